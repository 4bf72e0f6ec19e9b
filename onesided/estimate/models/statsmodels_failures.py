"""How a fit of statsmodels shows that it failed, or that it was not a free fit."""

from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import Floats
from onesided.base.errors import warn
from onesided.base.messages import Note
from onesided.estimate.models.statsmodels_design import is_conditional, restrictions


def has_converged(results: Any) -> bool:
    """Read the fit's own flag, or judge from its last step where it keeps none."""
    model: Any = getattr(results, "model", None)
    history = getattr(results, "fit_history", None) or getattr(results, "history", None) or {}
    if "rho" in history:  # GLSAR stops after three rounds by default, and each round is a valid estimate
        return True
    search = getattr(getattr(results, "fit_details", None), "minimize_results", None)  # ARIMA by innovations
    flags = [
        (getattr(results, "mle_retvals", None) or {}).get("converged"),
        getattr(results, "converged", None),
        None if search is None else search.status != 1,  # 1 stands for too many iterations
    ]
    if flags := [flag for flag in flags if flag is not None]:
        return all(np.all(flag) for flag in flags)  # a hurdle model has a flag for each part
    if "params" in history:  # RLM and QuantReg
        steps = [np.inf, *history["params"]]
        return not (np.abs(steps[-1] - steps[-2]) > 1e-3 * np.asarray(results.bse)).any()
    if "gradnorm" in history:  # QIF stops when either of these is small
        return bool(min([history["gradnorm"][-1], *history["stepnorm"][-1:]]) < 1e-3)
    if is_conditional(model) and model.exog is not None:
        # Newton's next step has the squared length score' cov score, in standard errors.
        score = model.score(np.asarray(results.params))
        return not score @ np.asarray(results.cov_params()) @ score > 1e-3
    return True


def is_penalized(results: Any) -> bool:
    """Know the results of ``fit_regularized``, which each family marks in its own way or not at all."""
    model: Any = getattr(results, "model", None)
    if hasattr(results, "fe_params"):  # a mixed model leaves what it dropped without a variance
        dropped = np.isnan(np.asarray(results.bse_fe)) & (np.abs(np.asarray(results.fe_params)) <= 1e-4)
        return bool(dropped.any())
    if hasattr(results, "cov_robust"):  # only GEE's plain fit has a flag of convergence
        return not hasattr(results, "converged")
    if hasattr(model, "pen_weight") and not hasattr(model, "k_exog_linear"):  # a GAM penalizes only splines
        return bool(np.any(model.pen_weight))
    return hasattr(results, "trimmed") or getattr(results, "regularized", False)


def weight_notes(model: Any) -> list[Note]:
    """Warn of weights of zero, since weighted least squares counts those rows in its degrees of freedom."""
    weights = getattr(model, "weights", None) if hasattr(model, "wexog") else None
    if not isinstance(weights, np.ndarray) or weights.all():
        return []
    text = (
        f"The model counts {np.count_nonzero(weights == 0):,} rows of weight zero as data, which can make "
        "its standard errors too small. Drop those rows and refit."
    )
    return [warn(text, code="zero-weights")]


def fixed_parameters(results: Any, names: pd.Index | None, cov: Floats) -> list[int]:
    """Return the positions of parameters that a penalty dropped or a constraint set."""
    size = len(cov)
    fixed = np.zeros(size, dtype=bool)
    if hasattr(results, "trimmed"):
        fixed |= np.ravel(results.trimmed, order="F")
    elif is_penalized(results):
        fixed |= (np.asarray(results.params)[:size] == 0) | np.isnan(np.diag(cov))
    if hasattr(results, "keep_index"):  # the fit was repeated without the other columns
        fixed |= ~np.isin(np.arange(size), results.keep_index)
    if names is not None and getattr(results, "fixed_params", None):
        fixed |= names.isin(results.fixed_params)
    if len(held := restrictions(results, size)):  # the projection on their span leaves such an axis alone
        fixed |= np.diag(np.linalg.pinv(held) @ held) > 1 - 1e-12
    return np.flatnonzero(fixed).tolist()
