"""Whether the design makes the cells exchangeable if nothing changed.

The level of the permutation test is exact only then. These findings decide what a report claims.
"""

import numpy as np

from onesided.base import tuning
from onesided.base.arrays import Floats
from onesided.uncertainty.permutation.pool import Pool
from onesided.uncertainty.permutation.scheme import Scheme


def why_not_exchangeable(pool: Pool) -> str:
    """Name a way in which the arms were plainly sampled or measured differently; empty if there is none."""
    scheme = pool.scheme
    if not scheme.restricted:
        return _why_unbalanced(scheme)
    if pool.data.sampling_weights is not None and not scheme.preserves(pool.mean_weights):
        return "their weights differ, and are scaled within each group"
    if _sizes_differ(pool):
        return "their sizes differ between the groups"
    if not _censored_alike(pool):
        return f"the groups have other {'detection limits' if pool.data.left else 'proof loads'}"
    return ""


def _why_unbalanced(scheme: Scheme) -> str:
    if scheme.is_proportional_in(scheme.stratum):
        return "some are in several groups, and the others are spread unevenly over the groups"
    return "the sampling strata have other shares of them in each group"


def _sizes_differ(pool: Pool) -> bool:
    """Say whether the sizes of an arm's cells lie apart from the baseline's, by Smirnov's statistic."""
    sizes, arm = pool.cell_sizes, pool.scheme.arm
    baseline = sizes[arm == 0]
    for number in range(1, len(pool.scheme.arm_sizes)):
        later = sizes[arm == number]
        points = np.union1d(baseline, later)
        gap = np.abs(_cdf(baseline, points) - _cdf(later, points)).max()
        # Smirnov's limit takes 1/4 for the largest F (1 - F). Where sizes are tied it can be less.
        pooled = _cdf(np.r_[baseline, later], points)
        variance = 4 * (pooled * (1 - pooled)).max() * (1 / len(baseline) + 1 / len(later))
        if gap == 1 or gap > tuning.UNLIKE_SIZES * np.sqrt(variance):
            return True
    return False


def _cdf(sample: Floats, points: Floats) -> Floats:
    """Return the empirical CDF of a `sample` at the `points`."""
    return np.searchsorted(np.sort(sample), points, side="right") / len(sample)


def _censored_alike(pool: Pool) -> bool:
    """Say whether one censoring point applied to every value, or all arms have the same points."""
    data = pool.data
    if data.censored is None:
        return True
    if len(np.unique(data.values[data.censored])) == 1:  # then no measured value may lie beyond it
        return bool(data.censored.sum() + len(data.values[data.uncensored_range]) == len(data.values))
    points = [np.unique(data.values[data.censored & (pool.arms == arm)]) for arm in np.unique(pool.arms)]
    return all(np.array_equal(one, points[0]) for one in points)
