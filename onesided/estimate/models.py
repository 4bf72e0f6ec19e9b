"""The parameters of a fitted model, as an estimate."""

from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import as_floats
from onesided.base.errors import InputError, warn
from onesided.base.messages import Note
from onesided.estimate.checks import align, plain_terms
from onesided.estimate.quantities import Quantities


def read_model(results: Any) -> Quantities:
    """Read a fit, with the tail that its own ``t_test`` uses."""
    try:
        labels, cov = align(results.params, results.cov_params())
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"These results give no usable params and cov_params() ({error}).") from None
    params, cov = np.atleast_1d(as_floats(results.params, "params")), as_floats(cov, "The covariance")
    cov = np.atleast_2d(cov)
    if params.ndim != 1 or not params.size or cov.shape != (len(params), len(params)):
        raise InputError(
            f"params of shape {params.shape} and a covariance of shape {cov.shape} do not make one list of "
            "estimates. Pass Estimate(params, cov) for the parameters to be tested."
        )
    model = getattr(results, "model", None)
    # A mixed model lists its variance parameters last, on another scale; its own t_test leaves them out.
    size = len(results.fe_params) if hasattr(results, "fe_params") else len(params)
    names = list(getattr(model, "exog_names", None) or ())
    named = pd.Index(names[:size]) if labels is None and len(names) in (size, len(params)) else None
    labels = None if labels is None else labels[:size]
    terms = plain_terms(named if labels is None else labels, size)
    df = None
    if getattr(results, "use_t", False):
        df = float(getattr(results, "df_resid_inference", None) or results.df_resid)
    notes = []
    converged = (getattr(results, "mle_retvals", None) or {}).get("converged", True)
    if not (converged and getattr(results, "converged", True)):
        notes.append(
            warn(
                "The model's fit did not converge, so its estimates and this test may be wrong.",
                code="not-converged",
            )
        )
    if isinstance(getattr(results, "cov_type", None), str):
        notes.append(
            Note(f"The covariance is the model's own ({results.cov_type}).", code="model-covariance")
        )
    regression = model is not None or any(term.name in ("Intercept", "const") for term in terms)
    nobs = getattr(results, "nobs", None)
    nobs = int(nobs) if nobs is not None and np.ndim(nobs) == 0 else None
    return Quantities(
        params[:size],
        cov[:size, :size],
        terms,
        labels,
        df=df,
        df_kind="scale",
        notes=tuple(notes),
        null_value=None if regression else 0,
        nobs=nobs,
        design=getattr(model, "exog", None),
    )
