"""Quantiles, moments, CDFs and densities of distributions given as masses on sorted values."""

from functools import lru_cache

import numpy as np
from scipy import special

from onesided.base.arrays import Floats, Ints

_ROUNDING = 1e-9  # of a cumulative sum: the 5% point of 200 equal masses is the 10th


def positions_reaching(cdf: Floats, levels: Floats) -> Ints:
    """Find the first value (L,) at which one distribution's `cdf` (N,) reaches each level."""
    return cdf.searchsorted(cdf[-1] * (levels - np.minimum(_ROUNDING, levels / 2)))


def quantile_positions(masses: Floats, levels: Floats) -> tuple[Ints, Floats]:
    """Find the first value at which each cumulative mass reaches each level.

    `masses` (..., N) need not add up to 1. Returns positions (..., L), and how far the level lies from
    tipping to a neighbour, in probability. Block sums narrow the search, as a full cumulative sum is slow.
    """
    size = masses.shape[-1]
    flat = masses.reshape(-1, size)
    width = int(np.sqrt(size / len(levels))) + 1
    # The R distributions go on the last axis from here on, which keeps NumPy's loops long.
    whole, rows, ones = size // width, np.arange(len(flat)), np.ones(width, dtype=flat.dtype)
    sums = np.zeros((whole + 2, len(flat)))
    sums[1:-1] = flat[:, : whole * width].reshape(len(flat), whole, width).transpose(1, 0, 2) @ ones
    sums[-1] = flat[:, whole * width :] @ ones[: size % width]
    edges = _running_sums(sums)
    goal = (levels - np.minimum(_ROUNDING, levels / 2))[:, None] * edges[-1]  # (L, R)
    block = (edges[1:-1, None] < goal).sum(axis=0, dtype=np.int32)
    inside = flat.take(block * width + rows * size + np.arange(width)[:, None, None], mode="clip")
    inside = inside.reshape(width, -1).astype(float, copy=False)
    excess = _running_sums(inside)
    excess += (edges[block, rows] - goal).ravel()
    offset = (excess[:-1] < 0).sum(axis=0, dtype=np.int32)
    found = offset, np.arange(len(offset))
    above = excess[found]
    margins = np.minimum(above, inside[found] - above).reshape(goal.shape) / edges[-1]
    positions = np.minimum(block * width + offset.reshape(goal.shape), size - 1, dtype=np.intp)
    shape = (*masses.shape[:-1], len(levels))
    return positions.T.reshape(shape), margins.T.reshape(shape)


def _running_sums(table: Floats) -> Floats:
    """Return the cumulative sums down a table. For a wide one, a matrix product is the quicker way."""
    return _triangle(len(table)) @ table if len(table) <= min(table.shape[1], 256) else table.cumsum(axis=0)


@lru_cache(maxsize=16)
def _triangle(size: int) -> Floats:
    return np.tri(size)


def mean_and_std(values: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Return means and standard deviations (...) under `masses` (..., N), which need not add up to 1."""
    centre = values[len(values) // 2]
    sums = masses @ np.vander(values - centre, 3, increasing=True)
    shift = sums[..., 1] / sums[..., 0]
    return centre + shift, np.sqrt(np.maximum(sums[..., 2] / sums[..., 0] - shift**2, 0))


def cdf(values: Floats, masses: Floats, points: Floats) -> Floats:
    """Return the mass at or below each point: (K, N) and (X,) to (K, X)."""
    cumulative = np.pad(np.cumsum(masses, axis=1), ((0, 0), (1, 0)))
    return (cumulative / cumulative[:, -1:])[:, np.searchsorted(values, points, side="right")]


def corners(values: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Return the distinct values that have mass under `masses` (N,), and the CDF at each of them."""
    support = np.unique(values[masses > 0])
    return support, cdf(values, masses[None], support)[0]


def bandwidths(values: Floats, masses: Floats, sizes: Floats) -> Floats:
    """Return Silverman's bandwidth for each group: masses (K, N) and sample sizes (K,) to (K,)."""
    std = mean_and_std(values, masses)[1]
    quartiles = values[quantile_positions(masses, np.array([0.25, 0.75]))[0]]
    robust = np.diff(quartiles, axis=1)[:, 0] / 1.349
    return 0.9 * np.where(robust > 0, np.minimum(std, robust), std) * sizes**-0.2


def density(values: Floats, masses: Floats, bandwidth: float, points: Floats) -> Floats:
    """Return the Gaussian kernel density of `masses` (N,) at `points` (X,)."""
    result = np.empty(len(points))
    for k, point in enumerate(points):
        near = slice(*np.searchsorted(values, [point - 9 * bandwidth, point + 9 * bandwidth]))
        result[k] = masses[near] @ np.exp(-0.5 * ((values[near] - point) / bandwidth) ** 2)
    return result / (bandwidth * np.sqrt(2 * np.pi))


def slope_bandwidth(level: float, size: Floats | float, effect: Floats | float) -> Floats:
    """Return the width, in levels, over which `sparsity` averages for `size` values with a design `effect`.

    It is close to that of Hall and Sheather (1988), and at least one standard error of a share.
    """
    height = np.exp(-(special.ndtri(level) ** 2) / 2) / np.sqrt(2 * np.pi)
    return np.maximum(
        1.25 * (effect / size) ** (1 / 3) * height, np.sqrt(level * (1 - level) * effect / size)
    )


def sparsity(values: Floats, masses: Floats, level: float, size: float, effect: float = 1) -> float:
    """Return the slope of the quantile function at `level`, for `masses` (N,) that rest on `size` values.

    The slope is averaged on the scale of normal scores, where it is nearly constant; a kernel density would
    be biased in a tail.
    """
    score = special.ndtri(level)
    height = np.exp(-score * score / 2) / np.sqrt(2 * np.pi)
    width = slope_bandwidth(level, size, effect) / height
    present = masses > 0
    values, ranks = values[present], (masses.cumsum() - masses / 2)[present]
    scores = special.ndtri(ranks.clip(0.25 / size, 1 - 0.25 / size))
    weights = np.exp(-0.5 * (((scores[1:] + scores[:-1]) / 2 - score) / width) ** 2)
    beyond_its_range = (ranks[1:] < 0.25 / size) | (ranks[:-1] > 1 - 0.25 / size)  # other groups' values
    weights[beyond_its_range] = 0
    low, high = np.interp([score - width, score + width], scores, values)
    reach = 2 * (high - low) or np.inf  # a far-out value says nothing about the slope here
    gaps = np.diff(values.clip(low - reach, high + reach))
    return float(weights @ gaps / max(weights @ np.diff(scores), 1e-300) / height)
