"""Rounded measurements, spread out again over their rounding steps.

A quantile of rounded values moves in steps, but the user means that of the values before rounding. Its
estimate is the quantile of grouped data, for which the CDF runs in a straight line across each step. Spacing
each group's tied values evenly over their step gives just that CDF.

Ratings and small counts are not rounded, and nor is a mass at zero, at a cap or at one point in between.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from onesided.base import tuning
from onesided.base.arrays import Floats
from onesided.data.sample import Response

_GOLDEN = (np.sqrt(5) - 1) / 2


def unrounded(data: Response) -> Response | None:
    """Return the response with its rounded values spread out, or None if it has none."""
    exact = np.ones(len(data.values), dtype=bool) if data.censored is None else ~data.censored
    if is_discrete(data.values[exact]):
        return None
    values, ends = data.values.copy(), data.values[[0, -1]]
    for group in range(data.n_groups):
        rows = np.flatnonzero(exact & (data.group == group))
        values[rows] += _offsets(data.values[rows], data.weights[rows], ends)
    if data.censored is not None:  # no value may pass a censoring point, which would change who is at risk
        points = np.r_[-np.inf, data.values[data.censored], np.inf]
        after = np.searchsorted(points, data.values, side="right" if data.left else "left")
        inside = values.clip(np.nextafter(points[after - 1], np.inf), np.nextafter(points[after], -np.inf))
        values = np.where(exact, inside, values)
    if (values == data.values).all():
        return None
    return replace(data, values=values, unrounded_from=np.arange(len(values))).sorted()


def typical_step(values: Floats) -> float:
    """Return the distance from the median value, of these sorted ones, to its nearest other."""
    distinct, counts = np.unique(values, return_counts=True)
    return float(np.median(np.repeat(_steps(distinct), counts)))


def steps_differ(groups: Sequence[Floats]) -> bool:
    """Say whether one group's values lie on a grid of equal steps that another's plainly miss."""
    for values in groups:
        distinct, counts = np.unique(values, return_counts=True)
        repeated = distinct[counts > 1]
        if len(repeated) < 3:  # any two values lie on some grid
            continue
        step = np.diff(repeated).min()
        if _share_off_grid(values, step) > tuning.STRAYS_FROM_THE_GRID:
            continue
        if any(_share_off_grid(other, step) > tuning.OFF_THE_GRID for other in groups):
            return True
    return False


def _share_off_grid(values: Floats, step: float) -> float:
    """Return the share of the values whose distance from the commonest is no multiple of the `step`."""
    if not len(values):
        return 0.0
    distinct, counts = np.unique(values, return_counts=True)
    multiples = (distinct - distinct[counts.argmax()]) / step
    # A change of units, rounded again, leaves the steps slightly unequal.
    is_off = np.abs(multiples - multiples.round()) > 0.05
    return float(counts @ is_off / len(values))


def is_discrete(values: Floats) -> bool:
    """Say whether sorted values are a few categories, ratings or small counts."""
    distinct = np.unique(values)
    if len(distinct) <= tuning.FEW_CATEGORIES:
        return True
    whole = not (distinct % 1).any() and np.diff(distinct).min() == 1
    bounded = (
        distinct[0] >= 0 or distinct[0] >= -tuning.SMALL_COUNT / 2 and distinct[-1] <= tuning.SMALL_COUNT / 2
    )
    return bool(whole and bounded and values[len(values) // 2] <= tuning.SMALL_COUNT)


def _steps(distinct: Floats) -> Floats:
    """Return the distance from each of the `distinct` values to its nearest neighbour; 0 if it has none."""
    spacings = np.r_[np.inf, np.diff(distinct), np.inf]
    return np.nan_to_num(np.minimum(spacings[:-1], spacings[1:]), posinf=0)


def _offsets(values: Floats, weights: Floats, ends: Floats) -> Floats:
    """Return how far to move each of one group's sorted `values`. Those at the `ends` of all groups stay."""
    if not len(values):
        return values
    distinct, tie, counts = np.unique(values, return_inverse=True, return_counts=True)
    beside = np.r_[0, counts[:-1]] + np.r_[counts[1:], 0]
    is_mass = (counts > tuning.POINT_MASS * beside) | np.isin(distinct, ends)
    # Ties come in the order of their clusters. Multiples of the golden ratio mix that order evenly, so that
    # no cluster gathers at one end of a step.
    order = np.lexsort([np.arange(len(values)) * _GOLDEN % 1, tie])
    totals, middles = np.bincount(tie, weights), np.empty(len(values))
    middles[order] = np.cumsum(weights[order]) - weights[order] / 2
    within = (middles - (np.cumsum(totals) - totals)[tie]) / totals[tie]
    return (within - 0.5) * np.where(is_mass | (counts == 1), 0, _steps(distinct))[tie]
