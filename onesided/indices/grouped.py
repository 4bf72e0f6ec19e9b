"""A quantile of any subset of the clusters, from a short table of their weights in classes of values.

The permutation test needs the estimate for thousands of subsets. So the pooled values are cut into classes,
which are narrow near the quantile and wide far from it. A subset's CDF at the edges is then a sum over its
clusters, and its quantiles are those of grouped data: the CDF runs in a straight line across each class. That
also spreads tied values over their step.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from onesided.base import tuning
from onesided.base.arrays import Floats, Ints
from onesided.distributions.empirical import Distribution
from onesided.distributions.functionals import normal_density
from onesided.distributions.variance import shrunken_variance

_CLASSES_ON_EACH_SIDE = 12
_POINTS = 5  # probabilities at which the quantile function is averaged


@dataclass(frozen=True, eq=False)
class GroupedQuantile:
    """The L-estimator of the quantile at `probability`: the mean of the quantiles at those in `window`.

    `below` (J + 1, C) has each cluster's weight below each of the `edges` (J + 1,) of the classes. The slope
    of the quantile function is measured between the two probabilities `flanks`.
    """

    probability: float
    window: Floats
    flanks: Floats
    edges: Floats
    below: Floats

    def __call__(self, counts: Floats) -> tuple[Floats, Floats]:
        """Return the estimates (B,) for `counts` (B, C) of the clusters, and the variances p (1 - p) / f^2.

        A subset's own 1 / f allows for groups of unlike spread, but is noisy, so it is shrunk towards the
        pooled one. As a mean of m spacings it has a relative variance of 1 / m, and its square one of 4 / m.
        """
        below = self.below @ counts[:, : self.below.shape[1]].T
        size = below[-1]
        quantiles = _grouped_quantiles(self.edges, below / size, np.r_[self.window, self.flanks])
        estimates = quantiles[:-2].mean(axis=0)
        n_spacings = size * (self.flanks[1] - self.flanks[0])
        own = self._sparsity(quantiles[-2:])
        squared_sparsity = shrunken_variance(own**2, self._pooled_sparsity**2, 4 / n_spacings)
        return estimates, self.probability * (1 - self.probability) * squared_sparsity

    @cached_property
    def _pooled_sparsity(self) -> Floats:
        below = self.below.sum(axis=1, keepdims=True)
        return self._sparsity(_grouped_quantiles(self.edges, below / below[-1], self.flanks))

    def _sparsity(self, at_flanks: Floats) -> Floats:
        """Return 1 / f from the quantiles (2, B) at the flanks. Their slope in normal scores is steadiest."""
        low, high, score = special.ndtri([*self.flanks, self.probability])
        slope = np.maximum(at_flanks[1] - at_flanks[0], 0) / (high - low)
        return slope / normal_density(score)


def grouped_quantile(
    pooled: Distribution, probability: float, low: float, high: float, size: float
) -> GroupedQuantile:
    """Return the estimator for subsets of about `size` values, which averages from `low` to `high`."""
    score = special.ndtri(probability)
    window = low + (high - low) * (np.arange(_POINTS) + 0.5) / _POINTS
    reach = tuning.SLOPE_REACH * size ** (-1 / 4)
    lowest, highest = pooled.determined.probabilities
    flanks = special.ndtr([score - reach, score + reach]).clip(lowest + 1e-12, highest - 1e-12)
    error = np.sqrt(probability * (1 - probability) / size) / normal_density(score)  # of the normal score
    starts = _class_starts(pooled, score, error)
    middles = (pooled.values[starts - 1] + pooled.values[starts]) / 2
    edges = np.r_[pooled.values[0], middles, pooled.values[-1]]
    return GroupedQuantile(probability, window, flanks, edges, _weights_below(pooled, starts))


def _class_starts(pooled: Distribution, score: float, error: float) -> Ints:
    """Return the position (J - 1,) of the first value in each class but the lowest.

    In normal scores the classes end at score + 2 error sinh(x), for evenly spaced x, out to a distance of 6.
    Tied values at the end of a class get a class of their own.
    """
    farthest = np.arcsinh(6 / (2 * error))
    steps = np.linspace(-farthest, farthest, 2 * _CLASSES_ON_EACH_SIDE + 1)
    ends = pooled.quantiles(special.ndtr(score + 2 * error * np.sinh(steps)).clip(1e-12, 1))
    before = np.searchsorted(pooled.values, ends, side="left")
    after = np.searchsorted(pooled.values, ends, side="right")
    starts = np.unique(np.r_[after, before[after - before > 1]])
    return starts[(starts > 0) & (starts < pooled.n_rows)]


def _weights_below(pooled: Distribution, starts: Ints) -> Floats:
    """Return each cluster's weight (J + 1, C) below the edges of the classes that have these `starts`.

    Under censoring it is the sum of the pseudo-values of the product-limit CDF: the pooled CDF, plus each
    value's influence on it.
    """
    positions, weights = np.arange(pooled.n_rows), np.bincount(pooled.clusters, pooled.weights)
    below = np.zeros((len(starts) + 2, len(weights)))
    if pooled.censored is None:
        classes = np.searchsorted(starts, positions, side="right")
        np.add.at(below, (classes + 1, pooled.clusters), pooled.weights)
        return below.cumsum(axis=0, out=below)
    for edge, start in enumerate([*starts, pooled.n_rows], 1):
        is_below = (positions < start).astype(float)
        influences = np.bincount(pooled.clusters, pooled.influences(is_below[None])[0])
        below[edge] = (pooled.masses @ is_below) * weights + influences * pooled.total_weight
    return below


def _grouped_quantiles(edges: Floats, cdf: Floats, probabilities: Floats) -> Floats:
    """Return the quantiles (L, B) of distributions whose `cdf` (J + 1, B) is straight between the `edges`."""
    n_distributions = cdf.shape[1]
    classes = (cdf[1:-1] < probabilities[:, None, None]).sum(axis=1, dtype=np.int8).astype(np.intp)
    places = classes * n_distributions + np.arange(n_distributions)
    at_start, at_end = cdf.take(places), cdf.take(places + n_distributions)
    fraction = (probabilities[:, None] - at_start) / np.maximum(at_end - at_start, 1e-12)
    return edges.take(classes) + fraction.clip(0, 1) * np.diff(edges).take(classes)
