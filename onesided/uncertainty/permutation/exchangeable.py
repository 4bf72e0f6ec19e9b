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
        by_chance = tuning.UNLIKE_SIZES * np.sqrt(1 / len(baseline) + 1 / len(later))
        if _largest_gap(baseline, later) >= min(by_chance, 1):
            return True
    return False


def _largest_gap(first: Floats, second: Floats) -> float:
    """Return the largest distance between the empirical CDFs of two samples."""
    points = np.union1d(first, second)
    first_cdf = np.searchsorted(np.sort(first), points, side="right") / len(first)
    second_cdf = np.searchsorted(np.sort(second), points, side="right") / len(second)
    return float(np.abs(first_cdf - second_cdf).max())


def _censored_alike(pool: Pool) -> bool:
    """Say whether one censoring point applied to every value, or all arms have the same points."""
    data = pool.data
    if data.censored is None:
        return True
    if len(np.unique(data.values[data.censored])) == 1:  # then no measured value may lie beyond it
        return bool(data.censored.sum() + len(data.values[data.uncensored_range]) == len(data.values))
    points = [np.unique(data.values[data.censored & (pool.arms == arm)]) for arm in np.unique(pool.arms)]
    return all(np.array_equal(one, points[0]) for one in points)
