"""An estimate improved by equalities that are taken as true."""

from dataclasses import replace
from typing import Any

import numpy as np

from onesided.base.errors import InputError
from onesided.base.messages import Note, Option
from onesided.estimate import Quantities
from onesided.inequality.constraints.geometry import locate
from onesided.inequality.constraints.hypothesis import from_constraints, joined
from onesided.inequality.constraints.linear import read_equalities


def conditioned(estimate: Quantities, maintained: Any) -> Quantities:
    """Return the estimate given that the equalities `maintained` hold. Its covariance is singular."""
    if estimate.correction is not None:
        raise InputError(
            Option("maintained"),
            " cannot be combined with the calibrated estimate of a bootstrap or sandwich. Leave it "
            "out, or pass Estimate(params, cov) for a large-sample test.",
        )
    if not estimate.correlated:
        raise InputError(
            Option("maintained"), " needs a whole covariance, and this fit keeps only its diagonal."
        )
    held = from_constraints(estimate, read_equalities(maintained, estimate, Option("maintained")))
    assert held.matrix is not None
    rows = (held.matrix / held.tested.se[:, None])[: held.equalities]
    geometry, spread = locate(held), estimate.cov @ rows.T
    # Given R params, the covariance is V - V R' inv(R V R') R V. A parameter that is fixed keeps only
    # rounding.
    cov = estimate.cov - spread @ np.linalg.solve(rows @ spread, spread.T)
    free = np.diag(cov) > 1e-12 * np.diag(estimate.cov)
    tails, factor = held.tails.given(geometry.statistic, held.equalities)
    note = Note(
        f"Assumed in the estimates and under both hypotheses: {joined(held.statements())}.", code="maintained"
    )
    return replace(
        estimate,
        params=held.restricted(geometry.nearest),
        cov=factor * (cov + cov.T) / 2 * np.outer(free, free),
        df=tails.df,
        df_kind=tails.kind,
        notes=(*estimate.notes, *held.notes, note),
        row_means=False,
    )
