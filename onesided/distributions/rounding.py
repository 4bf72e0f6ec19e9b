"""Rounded measurements, spread out again over their rounding steps.

A quantile of rounded values moves in steps, but the user means that of the values before rounding. Its
estimate is the quantile of grouped data, for which the CDF runs in a straight line across each step. Spacing
each group's tied values evenly over their step gives just that CDF.

Ratings and small counts are not rounded, and nor is a mass at zero, at a cap or at one point in between.

The straight line is biased in a tail, and a share at a threshold depends on the step too. Groups that have
the same step share that bias, so groups with different steps are compared at the coarsest.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from onesided.base import tuning
from onesided.base.arrays import Bools, Floats
from onesided.data.sample import Response

_GOLDEN = (np.sqrt(5) - 1) / 2


class Grid(NamedTuple):
    """The values `origin` + k `step`, for whole numbers k."""

    step: float
    origin: float


def unrounded(data: Response) -> Response | None:
    """Return the response with its rounded values spread out, or None if it has none."""
    if is_exact(data):
        return None
    values, ends = data.values.copy(), data.values[[0, -1]]
    for group in range(data.n_groups):
        rows = np.flatnonzero(_measured(data) & (data.group == group))
        values[rows] += _offsets(data.values[rows], data.weights[rows], ends, data.step)
    return _moved(data, values)


def at_one_step(data: Response) -> Response | None:
    """Return the response with all groups rounded to the step of the coarsest; None if none is coarser."""
    if is_exact(data) or not (np.diff(data.values) == 0).any():
        return None
    parts = data.group if data.member is None else data.group + data.n_groups * data.member
    positions = [np.flatnonzero(_measured(data) & (parts == part)) for part in np.unique(parts)]
    if (grid := coarsest_grid([data.values[rows] for rows in positions])) is None:
        return None
    multiples = (data.values - grid.origin) / grid.step
    on_grid = np.abs(multiples - multiples.round()) < 1e-6
    # A point of the grid keeps the number that was recorded for it, so that thresholds meet it exactly.
    recorded = dict(zip(multiples[on_grid].round(), data.values[on_grid], strict=True))
    values = data.values.copy()
    for rows in positions:
        points, tie = np.unique(_nearest_multiples(values[rows], grid), return_inverse=True)
        values[rows] = np.array([recorded.get(k, grid.origin + k * grid.step) for k in points])[tie]
    moved = _moved(data, values.clip(*data.values[[0, -1]]))
    return moved and replace(moved, step=grid.step, coarsened=True)


def _nearest_multiples(values: Floats, grid: Grid) -> Floats:
    """Return the k of each sorted value in the `grid`. Ties whose step straddles a boundary are divided."""
    own = _grid_of(values)
    within_step = np.arange(1, len(values) + 1) * _GOLDEN % 1 - 0.5  # evenly spread, in any run of ties
    spread = values + within_step * (own.step if own and own.step < 0.95 * grid.step else 1e-9 * grid.step)
    return np.round((spread - grid.origin) / grid.step)


def _measured(data: Response) -> Bools:
    """Mark the values (N,) that are not censored."""
    return np.ones(len(data.values), dtype=bool) if data.censored is None else ~data.censored


def _moved(data: Response, values: Floats) -> Response | None:
    """Return the response with these `values`, or None if they are its own."""
    if data.censored is not None:  # no value may pass a censoring point, which would change who is at risk
        points = np.r_[-np.inf, data.values[data.censored], np.inf]
        after = np.searchsorted(points, data.values, side="right" if data.left else "left")
        inside = values.clip(np.nextafter(points[after - 1], np.inf), np.nextafter(points[after], -np.inf))
        values = np.where(data.censored, values, inside)
    return None if (values == data.values).all() else replace(data, values=values).sorted()


def is_exact(data: Response) -> bool:
    """Say whether the values are taken as they stand: by the user's word, or else as categories or counts."""
    return is_discrete(data.values[_measured(data)]) if data.step is None else data.step == 0


def may_be_rounded(data: Response) -> bool:
    """Say whether values that were inferred to be exact may as well be rounded measurements.

    Rounded values lie on a grid. So do counts and ratings, but those start at 0 or 1.
    """
    values = data.values[_measured(data)]
    if data.step is not None or not is_discrete(values) or _grid_of(values) is None:
        return False
    return bool(values[len(values) // 100] > 1 or (values % 1).any())


def misses_its_step(data: Response) -> bool:
    """Say whether the user gave a step on which the values of no group lie."""
    groups = (data.values[_measured(data) & (data.group == group)] for group in range(data.n_groups))
    return data.step is not None and data.step > 0 and not any(_lies_on(one, data.step) for one in groups)


def typical_step(values: Floats) -> float:
    """Return the distance from the median value, of these sorted ones, to its nearest other."""
    distinct, counts = np.unique(values, return_counts=True)
    return float(np.median(np.repeat(_steps(distinct), counts)))


def coarsest_grid(groups: Sequence[Floats]) -> Grid | None:
    """Return the coarsest grid on which one group's values lie and that another's plainly miss, if any.

    Only values within that group's range count, since a series such as 10, 20, 40 has finer steps below.
    """
    grids = [(grid, values) for values in groups if (grid := _grid_of(values)) is not None]
    tried = set()
    for grid, values in sorted(grids, key=lambda pair: -pair[0].step):
        if (rounded := f"{grid.step:.6g}") in tried:
            continue
        tried.add(rounded)
        low, high = values.min(), values.max()
        in_range = (other[(low <= other) & (other <= high)] for other in groups)
        if any(_share_off_grid(other, grid.step) > tuning.OFF_THE_GRID for other in in_range):
            return grid
    return None


def _grid_of(values: Floats) -> Grid | None:
    """Return the grid of equal steps on which nearly all the values lie, if there is one."""
    distinct, counts = np.unique(values, return_counts=True)
    repeated = distinct[counts > 1]
    if len(repeated) < 3:  # any two values lie on some grid
        return None
    step = float(np.diff(repeated).min())
    return Grid(step, float(distinct[counts.argmax()])) if _lies_on(values, step) else None


def _lies_on(values: Floats, step: float) -> bool:
    return _share_off_grid(values, step) <= tuning.STRAYS_FROM_THE_GRID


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


def _offsets(values: Floats, weights: Floats, ends: Floats, step: float | None) -> Floats:
    """Return how far to move each of one group's sorted `values`, given the `ends` of all groups.

    Without a known `step`, a value that is an end or far outnumbers its neighbours is a mass, and stays. With
    one, only an end that does so stays, or an end of zero.
    """
    if not len(values):
        return values
    distinct, tie, counts = np.unique(values, return_inverse=True, return_counts=True)
    beside = np.r_[0, counts[:-1]] + np.r_[counts[1:], 0]
    is_heavy, is_end = counts > tuning.POINT_MASS * beside, np.isin(distinct, ends)
    is_mass = is_heavy | is_end if step is None else is_end & (is_heavy | (distinct == 0))
    widths = step if step and _lies_on(values, step) and typical_step(values) < 2 * step else _steps(distinct)
    # Ties come in the order of their clusters. Multiples of the golden ratio mix that order evenly, so that
    # no cluster gathers at one end of a step.
    order = np.lexsort([np.arange(len(values)) * _GOLDEN % 1, tie])
    totals, middles = np.bincount(tie, weights), np.empty(len(values))
    middles[order] = np.cumsum(weights[order]) - weights[order] / 2
    within = (middles - (np.cumsum(totals) - totals)[tie]) / totals[tie]
    return (within - 0.5) * np.where(is_mass | (counts == 1), 0, widths)[tie]
