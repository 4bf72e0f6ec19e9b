"""Rounded measurements: spread out again over their steps, and brought to the baseline's step.

A quantile of rounded values moves in steps, but the user means that of the values before rounding. Its
estimate is the quantile of grouped data, for which the CDF runs in a straight line across each step. Spacing
each group's tied values evenly over their step gives just that CDF.

Ratings and small counts are not rounded, and nor is a mass at zero, at a cap or at one point in between.

The straight line is biased in a tail, and a share at a threshold depends on the step too. Groups that have
the same step share that bias. So each group is brought to the baseline's step before the two are compared.
"""

from dataclasses import replace

import numpy as np

from onesided.base import tuning
from onesided.base.arrays import Bools, Floats
from onesided.base.errors import warn
from onesided.base.messages import Note, Option
from onesided.data.sample import Response
from onesided.distributions.grids import (
    Grid,
    coarsest_grid,
    grid_of,
    is_discrete,
    lies_on,
    nearest_gaps,
    typical_step,
)

_GOLDEN = (np.sqrt(5) - 1) / 2


def unrounded(data: Response) -> Response | None:
    """Return the response with its rounded values spread out, or None if it has none."""
    if is_exact(data):
        return None
    values, ends = data.values.copy(), data.values[[0, -1]]
    for group in range(data.n_groups):
        rows = np.flatnonzero(_measured(data) & (data.group == group))
        values[rows] += _offsets(data.values[rows], data.weights[rows], ends, data.step)
    return _moved(data, values)


def at_baselines_step(data: Response) -> Response | None:
    """Return the response with every group at the baseline's step; None if all have that step already.

    A finer group is rounded to it. A coarser group's ties are spread over their step as the baseline's values
    are there, which is how they lie if nothing changed. So a comparison depends on its own two groups alone.
    The members of a pooled baseline are first rounded to the coarsest step among them.
    """
    if is_exact(data) or not (np.diff(data.values) == 0).any():
        return None
    values, is_measured = data.values.copy(), _measured(data)
    baseline = np.flatnonzero(is_measured & (data.group == 0))
    if data.member is not None:
        members = [baseline[data.member[baseline] == one] for one in np.unique(data.member[baseline])]
        if (grid := coarsest_grid([values[rows] for rows in members])) is not None:
            for rows in members:
                values[rows] = _rounded_to(grid, _before_rounding(values[rows], grid), data.values)
    reference, own_grid = np.sort(values[baseline]), grid_of(values[baseline])
    for group in range(1, data.n_groups):
        rows = np.flatnonzero(is_measured & (data.group == group))
        if (coarsest := coarsest_grid([reference, values[rows]])) is None:
            continue
        if coarsest == own_grid:
            values[rows] = _before_rounding(values[rows], coarsest)
        else:
            values[rows] = _spread_like(
                np.sort(_before_rounding(reference, coarsest)), values[rows], coarsest
            )
        if own_grid is not None:
            values[rows] = _rounded_to(own_grid, values[rows], reference)
    moved = _moved(data, values.clip(data.values[0], data.values[-1]))
    return moved and replace(moved, step=own_grid and own_grid.step, at_other_step=True)


def _evenly_spread(count: int) -> Floats:
    """Return numbers (n,) between 0 and 1 that are evenly spread in every run: a Weyl sequence."""
    return np.arange(1, count + 1) * _GOLDEN % 1


def _before_rounding(values: Floats, coarser: Grid) -> Floats:
    """Spread sorted ties over their own step, so that those on a boundary of a `coarser` grid are divided."""
    own = grid_of(values)
    if own is None or own.step > 0.95 * coarser.step:
        return values
    return values + (_evenly_spread(len(values)) - 0.5) * own.step


def _spread_like(reference: Floats, values: Floats, grid: Grid) -> Floats:
    """Spread sorted `values` over their steps of the `grid`, as the sorted `reference` lies in each step.

    The reference's m values in a step cut it into m + 1 pieces. Each piece takes an equal share of the ties.
    """
    spread, probabilities = values.copy(), _evenly_spread(len(values))
    distinct, starts, counts = np.unique(values, return_index=True, return_counts=True)
    for value, start, count in zip(distinct, starts, counts, strict=True):
        low, high = value - grid.step / 2, value + grid.step / 2
        inside = reference[slice(*np.searchsorted(reference, [low, high]))]
        cuts = np.r_[low, inside, high]
        ties = slice(start, start + count)
        spread[ties] = np.interp(probabilities[ties], np.linspace(0, 1, len(cuts)), cuts)
    return spread


def _rounded_to(grid: Grid, values: Floats, recorded: Floats) -> Floats:
    """Round to the `grid`. A point keeps the number `recorded` for it, so that thresholds meet it exactly."""
    multiples = (recorded - grid.origin) / grid.step
    on_grid = np.abs(multiples - multiples.round()) < 1e-6
    numbers = dict(zip(multiples[on_grid].round(), recorded[on_grid], strict=True))
    points, tie = np.unique(np.round((values - grid.origin) / grid.step), return_inverse=True)
    return np.array([numbers.get(k, grid.origin + k * grid.step) for k in points])[tie]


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
    if data.step is not None or not is_discrete(values) or grid_of(values) is None:
        return False
    return bool(values[len(values) // 100] > 1 or (values % 1).any())


def warn_of_unknown_step(data: Response, harm: str) -> Note:
    """Ask for the step of values that `may_be_rounded`, and say what `harm` it does to ignore it."""
    step = float(f"{typical_step(data.values):.6g}")
    return warn(
        f"The values of {data.name!r} are taken as exact, as counts are. If they are rounded measurements, "
        f"that can {harm}: give ",
        Option("rounding", int(step) if step.is_integer() else step),
        ". If they are exact, give ",
        Option("rounding", 0),
        ".",
        code="may-be-rounded",
    )


def wrong_step_notes(data: Response) -> list[Note]:
    """Warn if the user gave a step on which the values of no group lie."""
    groups = (data.values[_measured(data) & (data.group == group)] for group in range(data.n_groups))
    if not data.step or any(lies_on(one, data.step) for one in groups):
        return []
    problem = f" does not fit the values of {data.name!r}, so their steps were inferred. Check its unit."
    return [warn(Option("rounding", data.step), problem, code="wrong-step")]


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
    has_step = step and lies_on(values, step) and typical_step(values) < 2 * step
    widths = step if step and has_step else nearest_gaps(distinct)
    # Ties come in the order of their clusters. Multiples of the golden ratio mix that order evenly, so that
    # no cluster gathers at one end of a step.
    order = np.lexsort([np.arange(len(values)) * _GOLDEN % 1, tie])
    totals, middles = np.bincount(tie, weights), np.empty(len(values))
    middles[order] = np.cumsum(weights[order]) - weights[order] / 2
    within = (middles - (np.cumsum(totals) - totals)[tie]) / totals[tie]
    return (within - 0.5) * np.where(is_mass | (counts == 1), 0, widths)[tie]
