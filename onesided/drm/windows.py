"""A quantile estimated as the mean of the values ranked near it.

One order statistic jumps from sample to sample. The mean over a window of ranks varies less, and so does its
standard error. The window narrows at least as fast as the standard error does, so its bias vanishes faster
wherever the distribution is smooth.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from onesided.base.arrays import Floats
from onesided.drm.functionals import positions_reaching, sparsity
from onesided.drm.own import OwnSample

_WIDTH = 1.5  # the standard deviation of the levels in a window, in standard errors of a share
_FULL_UP_TO = 400  # values; the window of a larger group holds no more of them
_AMPLE = 150  # size level (1 - level), from which the plain quantile is steady enough by itself
_WIDEST = 0.6  # half of a window, in normal scores
_TIED = 2.0  # standard errors of a share, beyond which the values tied at one point hold a quantile in place
_ALWAYS_TIED = 0.25  # a share of tied values that does so in a sample of any size


class Window(NamedTuple):
    """The quantile levels from `low` to `high`."""

    low: float
    high: float

    def mean(self, values: Floats, cdf: Floats) -> Floats:
        """Average the quantile function of distributions with this `cdf` (..., N) at the sorted `values`."""
        # Only the values from `first` to `last` fall into the window of some distribution.
        rows = cdf.reshape(-1, len(values))
        first = int((rows >= self.low).any(axis=0).argmax())
        last = int((rows >= self.high).all(axis=0).argmax())
        # From the first value, the quantile function climbs each gap at the levels above the CDF there.
        above = self.high - cdf[..., first:last]
        above.clip(0, self.high - self.low, out=above)
        gaps = values[first + 1 : last + 1] - values[first:last]
        return values[first] + above @ gaps / (self.high - self.low)


class Curve(NamedTuple):
    """The influence curve of a window's mean: a straight line from `low` to `high`, and flat outside."""

    low: float
    high: float
    slope: float

    def __call__(self, values: Floats) -> Floats:
        return (values.clip(self.low, self.high) - self.low) * self.slope


def relative_width(size: Floats | int) -> Floats:
    """Return the standard deviation of a window's levels, in standard errors of a share of `size` values.

    Real distributions have kinks, which bias a window's mean, so in a large group it stops growing in values.
    """
    return _WIDTH * np.sqrt(np.minimum(1.0, _FULL_UP_TO / size))


@lru_cache(maxsize=4096)
def window_for(level: float, size: int, highest: float = 1.0) -> Window | None:
    """Return the window for a sample of `size` values, or None if the plain quantile is to be used.

    That is so if the window would hold only one value, or if the values are ample: then little is left to
    gain, while a kink in the distribution would still cost as much, in standard errors.
    It leaves out the two extreme values, which may be wild, and all levels above `highest`.
    """
    if size * level * (1 - level) > _AMPLE:
        return None
    score = special.ndtri(level)
    error = np.sqrt(level * (1 - level) / size) * np.sqrt(2 * np.pi) * np.exp(score**2 / 2)  # of the score
    half = min(np.sqrt(3) * float(relative_width(size)) * error, _WIDEST)
    while True:
        low, high = _centred(score, half)
        if high - low < 1 / size:
            return None
        if low >= 1 / size and high <= min(highest, 1 - 1 / size):
            return Window(float(low), float(high))
        half *= 0.95


def _centred(score: float, half: float) -> Floats:
    """Return the levels at the ends of a range of normal scores, 2 `half` wide, whose mean is `score`."""
    ends = score + np.array([-half, half])
    for _ in range(4):  # normal values crowd towards the inner end, so the range has to move outwards
        mean = -np.diff(np.exp(-(ends**2) / 2)) / np.diff(special.ndtr(ends)) / np.sqrt(2 * np.pi)
        ends += score - mean
    return special.ndtr(ends)


def window_curve(own: OwnSample, window: Window, level: float, effect: float) -> Curve:
    """Return the influence curve of the `window` around `level`, in a group with this design `effect`."""
    low, high = own.values[positions_reaching(own.cdf, np.array(window))]
    if low == high:
        return Curve(low, high, 0.0)
    # The curve should rise by the slope of the quantile function, which `sparsity` measures over a wider
    # and so steadier range. That ignores far-out values, but one inside the window does move the mean.
    rise = max(own_sparsity(own, level, effect), (high - low) / (window.high - window.low) / 2)
    return Curve(low, high, rise / (high - low))


def own_sparsity(own: OwnSample, level: float, effect: float) -> float:
    """Return the slope of a group's quantile function, from the values that are not censored."""
    masses = own.masses if own.censored is None else own.masses * ~own.censored
    return sparsity(own.values, masses, level, own.size, effect)


def is_tied(own: OwnSample, level: float, effect: float) -> bool:
    """Say whether the quantile moves in steps that are larger than its error, in a group with this `effect`.

    A window's mean would then estimate something between the steps, which is not the quantile.
    """
    error = np.sqrt(level * (1 - level) * effect / own.size)
    near = np.clip(level + np.array([-_TIED, _TIED]) * error, 1e-12, own.highest_level)
    first, last = positions_reaching(own.cdf, near)
    failures = own.values if own.censored is None else own.values[~own.censored]
    points = own.values[first : last + 1]
    repeats = np.searchsorted(failures, points, side="right") - np.searchsorted(failures, points) - 1
    return bool(repeats.max() / own.size > min(_TIED * error, _ALWAYS_TIED))
