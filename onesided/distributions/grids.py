"""The grid of equal steps on which recorded values lie, and whether they are rounded or exact."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from onesided.base import tuning
from onesided.base.arrays import Floats

_NEAR_A_POINT = 0.05  # steps; a change of units, rounded again, leaves the steps slightly unequal
_SAME_POINT = 1e-6  # steps, within which two values differ only in their floating-point error


class Grid(NamedTuple):
    """The values `origin` + k `step`, for whole numbers k."""

    step: float
    origin: float


def grid_of(values: Floats) -> Grid | None:
    """Return the grid on which nearly all the values lie, with the least gap between repeated ones."""
    distinct, counts = np.unique(values, return_counts=True)
    repeated = distinct[counts > 1]
    if len(repeated) < 3:  # any two values lie on some grid
        return None
    step = float(np.diff(repeated).min())
    commonest = float(distinct[counts.argmax()])
    return Grid(step, commonest) if lies_on(values, step) else None


def coarsest_grid(groups: Sequence[Floats]) -> Grid | None:
    """Return the coarsest grid on which one group's values lie and that another's plainly miss, if any.

    Only values within that group's range count, since a series such as 10, 20, 40 has finer steps below.
    """
    grids = [(grid, values) for values in groups if (grid := grid_of(values)) is not None]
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


def lies_on(values: Floats, step: float) -> bool:
    """Say whether nearly all the values are a whole number of steps apart."""
    return _share_off_grid(values, step) <= tuning.STRAYS_FROM_THE_GRID


def _share_off_grid(values: Floats, step: float) -> float:
    """Return the share of the values whose distance from the commonest is no multiple of the `step`.

    The commonest value itself is not counted. It lies on every grid, and may be a large mass at zero.
    """
    if not len(values):
        return 0.0
    distinct, counts = np.unique(values, return_counts=True)
    multiples = (distinct - distinct[counts.argmax()]) / step
    is_other = np.abs(multiples) > _SAME_POINT
    nearest = multiples.round()
    is_off = (np.abs(multiples - nearest) > _NEAR_A_POINT) | (nearest == 0)
    return float(counts[is_other & is_off].sum() / max(counts[is_other].sum(), 1))


def is_discrete(values: Floats) -> bool:
    """Say whether sorted values are a few categories, ratings or small counts."""
    distinct = np.unique(values)
    if len(distinct) <= tuning.FEW_CATEGORIES:
        return True
    are_whole = not (distinct % 1).any() and np.diff(distinct).min() == 1
    is_scale_around_zero = max(-distinct[0], distinct[-1]) <= tuning.SMALL_COUNT / 2
    is_bounded = distinct[0] >= 0 or is_scale_around_zero
    return bool(are_whole and is_bounded and values[len(values) // 2] <= tuning.SMALL_COUNT)


def typical_step(values: Floats) -> float:
    """Return the median, over the values, of the distance from a value to the nearest different one."""
    distinct, counts = np.unique(values, return_counts=True)
    return float(np.median(np.repeat(nearest_gaps(distinct), counts)))


def nearest_gaps(distinct: Floats) -> Floats:
    """Return the distance from each of the `distinct` values to its nearest neighbour; 0 if it has none."""
    spacings = np.r_[np.inf, np.diff(distinct), np.inf]
    return np.nan_to_num(np.minimum(spacings[:-1], spacings[1:]), posinf=0)
