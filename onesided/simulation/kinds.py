"""Changing a pilot's values while they stay of their kind: events, counts, ratings or rounded measurements.

Half an event is no event, and a test treats events differently from measurements. So a change only sets what
each row is expected to be. A `Redraw` then finds a value of the right kind, afresh in each data set.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import optimize, special

from onesided.base import tuning
from onesided.base.arrays import Floats, Ints
from onesided.base.errors import InputError
from onesided.data.sample import Response
from onesided.distributions.grids import is_discrete
from onesided.distributions.icc import anova_correlation

_DECIMALS = 8  # the most that a rounding step is looked for in


class Redraw(Protocol):
    """The changed values of a pilot's rows."""

    def __call__(self, rng: np.random.Generator, positions: Ints) -> Floats:
        """Draw the values at these `positions` among the response's sorted ones."""


@dataclass(frozen=True, eq=False)
class _Either:
    """Each value is `low` or `high`, the latter with its `chance`."""

    low: Floats
    high: Floats
    chance: Floats

    def __call__(self, rng: np.random.Generator, positions: Ints) -> Floats:
        is_high = rng.random(len(positions)) < self.chance[positions]
        return np.where(is_high, self.high[positions], self.low[positions])


@dataclass(frozen=True, eq=False)
class _Thinned:
    """Each counted event is kept with the same `chance`, so Poisson and negative binomial counts stay so."""

    counts: Ints
    chance: float

    def __call__(self, rng: np.random.Generator, positions: Ints) -> Floats:
        return rng.binomial(self.counts[positions], self.chance).astype(float)


@dataclass(frozen=True, eq=False)
class _Added:
    """Each count gains Poisson events, at a rate that is gamma with its `shape` and its `mean`."""

    counts: Floats
    shape: Floats
    mean: Floats

    def __call__(self, rng: np.random.Generator, positions: Ints) -> Floats:
        shape = self.shape[positions]
        return self.counts[positions] + rng.poisson(rng.gamma(shape, self.mean[positions] / shape))


def has_floor(values: Floats) -> bool:
    """Say whether sorted values are amounts, of which several are zero. A change leaves those at zero."""
    return bool(values[0] == values[1] == 0)


def has_own_scale(values: Floats) -> bool:
    """Say whether sorted values are events, ratings or small counts."""
    return bool((np.diff(values) == 0).any()) and is_discrete(values)


def with_mean(data: Response, mean: float) -> Redraw:
    """Change events, ratings or counts so that they have the expected `mean`."""
    values, levels = data.values, _levels(data.values)
    if levels is None:
        return _counts(data, mean)
    if not levels[0] <= mean <= levels[-1]:
        raise _out_of_range(data, mean, f"from {levels[0]:g} to {levels[-1]:g}")
    if len(levels) == 2:
        return _events(data, (mean - levels[0]) / np.ptp(levels))
    span = float(np.ptp(levels))  # all ratings move alike, until they reach an end of the scale
    shift = _solve(lambda shift: (values + shift).clip(levels[0], levels[-1]).mean() - mean, -span, span)
    return _between(levels, values + shift)


def near(values: Floats, targets: Floats) -> Redraw | None:
    """Round the `targets` at random, up or down, as the sorted `values` are; None if those are not rounded.

    Rounding matters only through ties, so values without any count as exact.
    """
    discrete = has_own_scale(values)
    if discrete and (levels := _levels(values)) is not None:
        return _between(levels, targets)
    if not (np.diff(values) == 0).any() or (step := _step(values)) is None:
        return None
    steps = np.round(((targets.clip(0) if discrete else targets) - values[0]) / step, 9)
    below = np.floor(steps)
    points = values[0] + step * np.stack([below, below + 1])
    # A rounded value must equal the pilot's own to the last bit, or it would not tie with it.
    known = values[np.searchsorted(values, points - step / 4).clip(max=len(values) - 1)]
    low, high = np.where(np.abs(known - points) < step / 4, known, points.round(_DECIMALS + 4))
    return _Either(low, high, steps - below)


def _levels(values: Floats) -> Floats | None:
    """Return all that discrete values can be, or None for counts, which have no end."""
    distinct = np.unique(values)
    if len(distinct) == 2 or (distinct % 1).any() or np.diff(distinct).min() != 1:
        return distinct
    # Poisson counts of this mean would have passed the highest value, unless that is the top of a scale.
    if distinct[0] >= 0 and special.pdtr(distinct[-1], values.mean()) ** len(values) > tuning.SCALE_ENDS:
        return None
    return np.arange(distinct[0], distinct[-1] + 1) if len(distinct) > tuning.FEW_CATEGORIES else distinct


def _step(values: Floats) -> float | None:
    """Return the largest step of a grid that holds all the values, such as 0.1, 5 or 1/3."""
    gaps = np.diff(np.unique(values))
    for decimals in range(_DECIMALS + 1):
        scaled = gaps * 10**decimals
        if scaled.max() < 1e12 and scaled.min() > 0.5 and np.abs(scaled - scaled.round()).max() < 1e-3:
            return float(np.gcd.reduce(scaled.round().astype(np.int64)) / 10**decimals)
    multiples = gaps / gaps.min()
    return float(gaps.min()) if np.abs(multiples - multiples.round()).max() < 1e-3 else None


def _between(levels: Floats, targets: Floats) -> Redraw:
    above = np.searchsorted(levels, targets).clip(1, len(levels) - 1)
    low, high = levels[above - 1], levels[above]
    return _Either(low, high, (targets - low) / (high - low))


def _events(data: Response, rate: float) -> Redraw:
    """Turn rows from one outcome to the other, until the higher one has the expected `rate`."""
    values = data.values
    is_high = values == values[-1]
    rises = rate > is_high.mean()
    gaining = is_high if rises else ~is_high
    share, wanted = gaining.mean(), rate if rises else 1 - rate
    # A cluster's rate of the rarer outcome changes by a factor. So new rare outcomes gather as the old do.
    rates = _cluster_means(data, gaining.astype(float))
    odds = rates / (1 - rates) if share < 0.5 else np.ones(len(values))

    def chances(factor: float) -> Floats:
        return np.where(gaining, 1.0, np.minimum(factor * odds, 1))

    chance = chances(_solve(lambda factor: chances(factor).mean() - wanted, 0, 2 / odds.min()))
    low, high = (np.full(len(values), end) for end in values[[0, -1]])
    return _Either(low, high, chance if rises else 1 - chance)


def _counts(data: Response, mean: float) -> Redraw:
    """Multiply each row's own rate of events by one factor."""
    values = data.values
    if mean < 0:
        raise _out_of_range(data, mean, "from 0 upwards")
    if mean <= values.mean():
        return _Thinned(values.astype(np.intp), mean / values.mean())
    # If a row's rate is Gamma(a) around its cluster's mean m, then given its count y it is Gamma(a + y) with
    # the scale m / (a + m). The variance beyond Poisson's is m^2 / a.
    means = _cluster_means(data, values)
    prior = np.mean(means**2) / max(np.mean((values - means) ** 2 - means), 1e-9 * values.mean())
    rates = (prior + values) * means / (prior + means)
    return _Added(values, prior + values, rates * (mean - values.mean()) / rates.mean())


def _cluster_means(data: Response, values: Floats) -> Floats:
    """Predict the true mean of each value's cluster, by shrinking its own towards that of all."""
    order = np.argsort(values, kind="stable")
    correlation = np.clip(np.nan_to_num(anova_correlation(values[order], data.cluster[order])), 0, 1 - 1e-6)
    sizes, totals = (np.bincount(data.cluster, weights)[data.cluster] for weights in (None, values))
    reliability = sizes * correlation / (1 + (sizes - 1) * correlation)
    return values.mean() + reliability * (totals / sizes - values.mean())


def _solve(excess: Callable[[float], float], low: float, high: float) -> float:
    """Find the zero of an increasing function, which may lie at an end."""
    if excess(low) >= 0 or excess(high) <= 0:
        return low if excess(low) >= 0 else high
    return float(optimize.brentq(excess, low, high, xtol=1e-14, maxiter=500))


def _out_of_range(data: Response, mean: float, scale: str) -> InputError:
    return InputError(
        f"This fall would take the mean of {data.name!r} from {data.values.mean():.3g} to {mean:.3g}, but "
        f"its values run {scale}. State a smaller one. A negative fall is a rise."
    )
