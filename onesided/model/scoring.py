"""How well a fitted model accounts for new rows, by which cross-validation chooses a basis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from onesided.base.arrays import Ints
from onesided.base.errors import InputError, collect_warnings, listing
from onesided.base.messages import Option
from onesided.base.summary import format_label
from onesided.data.build import arrange_sample
from onesided.data.columns import Columns
from onesided.data.labels import locate
from onesided.data.missing import account_for_missing, usable_rows
from onesided.data.sample import Response, Sample
from onesided.distributions.reweighting import reweighted
from onesided.drm.fit import Fit
from onesided.model.estimators import IndexEstimator


def fit_of(estimator: IndexEstimator) -> Fit:
    """Return a response's fitted model, or say why it has none."""
    if estimator.fit is not None:
        return estimator.fit
    data = estimator.groups.data
    lack = f"No density ratio was fitted to {data.name!r}, since "
    if data.n_groups == 1:
        raise InputError(lack, "there is only one group.", code="no-fit")
    if estimator.unpooled:
        raise InputError(lack, f"{estimator.unpooled}.", code="no-fit")
    raise InputError(lack, Option("basis", "empirical"), " does not pool the groups.", code="no-fit")


def score_rows(fitted: Sample, estimators: Sequence[IndexEstimator], columns: Columns, missing: str) -> float:
    """Return the mean dual log likelihood of the rows in `columns`, summed over the responses."""
    fits = [fit_of(estimator) for estimator in estimators]
    if (names := [one.name for one in columns.responses]) != [fit.data.name for fit in fits]:
        raise InputError(f"The model was fitted to other responses than {listing(names)}. Fit it again.")
    with collect_warnings():  # they are doubts about a sample, and these rows may be any part of one
        account_for_missing(columns, usable_rows(columns), missing)
        new = _as_sample(fitted, columns)
    groups = np.array([_fitted_group(fitted, label) for label in new.labels])
    pairs = zip(fits, new.responses, strict=True)
    return sum(mean_log_likelihood(fit, data, groups[data.group]) for fit, data in pairs)


def mean_log_likelihood(fit: Fit, data: Response, group: Ints) -> float:
    """Return the weighted mean of the terms of `likelihood.dual_log_likelihood`, for new values y_i:

        beta_(group of i)' q(y_i) - log sum_r rho_r exp(beta_r' q(y_i)).

    The coefficients beta and the groups' shares rho are those of the `fit`, in which each value of `data`
    belongs to the `group` (N,). A value that is censored short of the fit's own nearest bound may lie on
    either side of it, so it is left out.
    """
    is_known = np.ones(len(data.values), dtype=bool)
    if data.censored is not None:
        is_known = ~data.censored | fit.data.is_lumped(data.points)
    if not is_known.any():
        raise InputError(f"The new rows have no value of {data.name!r} that can be scored.", code="no-rows")
    points = data.points[is_known]
    log_ratios = fit.log_density_ratios(points)
    if (outside := np.isnan(log_ratios).any(axis=0)).any():
        raise InputError(
            f"The basis {fit.basis.label} has no value at {data.name!r} = {points[outside][0]:g}, so these "
            "rows cannot be scored. Choose a basis that suits all values, such as ",
            Option("basis", "normal"),
            ".",
            code="basis-not-finite",
        )
    shares = fit.data.total_weights / fit.data.total_weights.sum()
    log_mixture = special.logsumexp(log_ratios, axis=0, b=shares[:, None])
    own_log_ratio = log_ratios[group[is_known], np.arange(len(points))]
    return float(np.average(own_log_ratio - log_mixture, weights=data.weights[is_known]))


def _as_sample(fitted: Sample, columns: Columns) -> Sample:
    """Arrange new rows as the `fitted` ones were: with the same baseline, and at one mix of covariates."""
    if columns.group is None:
        raise InputError("The new rows need their groups, as those of the fit had.")
    present = columns.group.labels[columns.group.counts() > 0].tolist()
    baseline = [label for label in present if _fitted_group(fitted, label) == 0]
    if not baseline and columns.design.covariates:
        raise InputError(f"The new rows need some of {fitted.describe(0)}, at whose mix they are held.")
    return reweighted(arrange_sample(columns, baseline or None, nested=False, ordered=False))


def _fitted_group(fitted: Sample, label: Any) -> int:
    """Return the position of a new row's group among those of the fit."""
    if (position := locate(getattr(label, "members", label), fitted.labels.tolist())) is None:
        raise InputError(
            f"The fit has no group {format_label(label)}, so its rows cannot be scored. Every fold needs "
            "every group, as scikit-learn's StratifiedGroupKFold gives it.",
            code="no-label",
        )
    return position
