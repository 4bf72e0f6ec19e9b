"""Which index fell: p-values for each index that hold the familywise error.

References
----------
R. Marcus, E. Peritz and K. R. Gabriel (1976). On closed testing procedures with special reference to ordered
analysis of variance. Biometrika 63, 655-660.

S. Holm (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal of Statistics 6,
65-70.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from onesided.base.adjust import holm_steps
from onesided.base.arrays import Floats, Ints
from onesided.inequality.mlr import Tails, standardize
from onesided.inequality.null.methods import MARGINAL, combine_marginal, pvalues
from onesided.inequality.null.orthants import subsets
from onesided.inequality.null.projection import blocks

MAX_CLOSED = 8
Check = Callable[[float, Ints], float]
"""From the analytic p-value of a set of one estimate's indices to the one that counts."""


def index_pvalues(
    x: Floats, cov: Floats, tails: Tails, method: str, joint: Floats, check: Check | None = None
) -> Floats:
    """Return adjusted p-values (..., p), given the `joint` ones (...,); other shapes are as in `pvalues`.

    An index gets the largest p-value of any set of indices that contains it (closed testing). Past
    `MAX_CLOSED` indices it gets the larger of the joint p-value and Holm's, which holds the error by itself.
    """
    size = x.shape[-1]
    tails = Tails(np.asarray(tails.df)[..., None], tails.kind) if np.ndim(tails.df) else tails

    def confirmed(analytic: Floats, sets: Ints) -> Floats:
        if check is None:
            return analytic
        return np.array([check(one, rows) for one, rows in zip(analytic.tolist(), sets, strict=True)])

    if method in MARGINAL or size > MAX_CLOSED:
        single = tails.one_sided(standardize(x, cov)[0])
        return step_down(confirmed(single, subsets(size, 1)), method, joint)

    def test(sets: Ints) -> Floats:
        if sets.shape[1] == 1:  # every method is then the one-sided t test, with p = 1 on the good side
            z = x / np.sqrt(np.diagonal(cov, axis1=-2, axis2=-1))
            return np.where(z > 0, tails.one_sided(z), 1.0)
        if cov.ndim == 2 and x.ndim > 1:  # keep a shared covariance shared, so its weights are found once
            flat = Tails(tails.df[..., 0], tails.kind) if np.ndim(tails.df) else tails
            return np.stack([pvalues(x[..., s], cov[np.ix_(s, s)], flat, method) for s in sets], axis=-1)
        return pvalues(x[..., sets], blocks(cov, sets), tails, method)

    return _closed(lambda sets: confirmed(test(sets), sets), size, joint)


def step_down(single: Floats, method: str, joint: Floats) -> Floats:
    """Adjust p-values (..., p) as Holm (or Holm and Sidak), and raise them to the `joint` ones (...,)."""
    adjusted = holm_steps(single, partial(combine_marginal, method="sidak" if method == "sidak" else "uit"))
    return np.maximum(adjusted, np.asarray(joint)[..., None])


def _closed(test: Callable[[Ints], Floats], size: int, joint: Floats) -> Floats:
    adjusted = np.repeat(np.asarray(joint, dtype=float)[..., None], size, axis=-1)
    for k in range(1, size):
        sets = subsets(size, k)
        found = test(sets)
        for index in range(size):
            largest = found[..., (sets == index).any(axis=1)].max(axis=-1)
            adjusted[..., index] = np.maximum(adjusted[..., index], largest)
    return adjusted
