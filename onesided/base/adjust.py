"""Adjusting p-values for the number of comparisons."""

from collections.abc import Callable
from typing import Any

import numpy as np

from onesided.base.arrays import Floats, Ints
from onesided.base.choices import ADJUSTMENTS
from onesided.base.messages import Message, Option, PythonOnly
from onesided.base.options import check_choice


def check_adjustment(method: Any) -> None:
    """Accept None or one of `ADJUSTMENTS`."""
    if method is not None:
        check_choice(Message(Option("adjust"), PythonOnly(" (if not None)")), method, ADJUSTMENTS)


def holm_steps(pvalues: Floats, correct: Callable[[Floats, Ints], Floats]) -> Floats:
    """Adjust `pvalues` (..., n) from the smallest up, each by `correct` for the number that are left."""
    order = np.argsort(pvalues, axis=-1)
    ranked = correct(np.take_along_axis(pvalues, order, axis=-1), np.arange(pvalues.shape[-1], 0, -1))
    return np.take_along_axis(np.maximum.accumulate(ranked, axis=-1), np.argsort(order, axis=-1), axis=-1)


def adjust_pvalues(pvalues: Floats, method: str | None) -> Floats:
    """Return `pvalues` (n,) adjusted as statsmodels' ``multipletests`` does."""
    check_adjustment(method)
    if method is None or len(pvalues) == 1:
        return pvalues.copy()
    if method == "holm":  # statsmodels collects garbage on this path, which takes longer than a whole test
        return np.minimum(holm_steps(pvalues, np.multiply), 1)
    from statsmodels.stats.multitest import multipletests  # slow to load, and the default does without

    with np.errstate(divide="ignore"):
        return multipletests(pvalues, method=method)[1]
