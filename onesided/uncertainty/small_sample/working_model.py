"""How skewed an index's error is, and how its variance is shared out, under a working model of the clusters.

The working model gives each cluster a normal random effect on the scale of normal scores. It supplies only
small corrections, which vanish as clusters are added, so the test stays valid if it is wrong. Sample moments
could not serve: they are smallest in just those samples that lack an extreme cluster.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from onesided.base.arrays import Floats
from onesided.distributions.by_group import Groups
from onesided.indices import Index

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(48)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


class Clusters(NamedTuple):
    """Each kind of cluster's part of a group's values and of its variance (C, K), and its number (C, 1)."""

    sizes: Floats
    shares: Floats
    repeats: Floats


class Moments(NamedTuple):
    """An index's standard `error`, `skewness` and design `effects` in each group (K,), and its `clusters`."""

    error: Floats
    skewness: Floats
    effects: Floats
    clusters: Clusters


def error_moments(groups: Groups, index: Index, correlations: Floats) -> Moments:
    """Return the moments of the error of `index`, given the groups' `correlations` (K,) of normal scores."""
    data, steps = groups.data, [index.stepwise_influence(distribution) for distribution in groups.empirical]
    terms = np.column_stack(
        [_cumulant_terms(*step[:2], icc) for step, icc in zip(steps, correlations, strict=True)]
    )
    units = np.array([unit for *_, unit in steps])
    varies = terms[0] + terms[1] > 0
    terms[0, ~varies] = 1
    typical = data.typical_sizes
    second = data.effective_sizes * (terms[0] + typical * terms[1])
    third = data.effective_sizes * (terms[2] + typical * (terms[3] + typical * terms[4]))
    effects = second / data.effective_sizes / (terms[0] + terms[1])
    sizes, repeats = data.cluster_kinds
    clusters = Clusters(sizes / data.effective_sizes, sizes * (terms[0] + sizes * terms[1]) / second, repeats)
    error = varies * units * np.sqrt(second) / data.effective_sizes
    return Moments(error, third / second / np.sqrt(second), effects, clusters)


def log_chances_of_one_side(groups: Groups, index: Index, correlations: Floats) -> Floats:
    """Return the log chances (2, K) that all of a group's values lie below a quantile, and all above it.

    They are the least p-values of the sign test: p^n and (1 - p)^n, if the n values are independent.
    """
    data, cdf = groups.data, index.stepwise_influence(groups.empirical[0])[0]
    pairs = zip(data.typical_sizes, correlations, strict=True)
    whole_cluster = np.transpose([_WEIGHTS @ _chances(cdf, icc) ** size for size, icc in pairs])
    return np.log(whole_cluster.clip(1e-300)) * data.effective_sizes / data.typical_sizes


def influence_correlations(cdf: Floats, influence: Floats, correlations: Floats) -> Floats:
    """Return the correlation of two values' stepwise `influence` in one cluster, at several `correlations`.

    It is the variance of the influence's mean given the cluster's effect, over its whole variance.
    """
    if len(influence) < 2:
        return correlations
    chances = np.diff(np.r_[0, cdf, 1])
    means = _chances(cdf, correlations[:, None, None]) @ influence
    return (means**2 @ _WEIGHTS) / max(chances @ influence**2, 1e-300)


def _chances(cdf: Floats, correlation: Floats | float) -> Floats:
    """Return a value's chance (..., nodes, J) of each step of the `cdf`, given its cluster's effect."""
    edges = np.concatenate([[-np.inf], special.ndtri(cdf), [np.inf]])
    return np.diff(special.ndtr((edges - np.sqrt(correlation) * _NODES[:, None]) / np.sqrt(1 - correlation)))


def _cumulant_terms(cdf: Floats, influence: Floats, correlation: float) -> Floats:
    """Return five factors for the sum of a stepwise `influence` over m values of one cluster.

    They are those of m and m^2 in its variance, and of m, m^2 and m^3 in its third cumulant. Given the
    cluster's effect the values are independent, so these follow from the laws of total variance and total
    cumulance, with the effect integrated out by Gauss-Hermite quadrature.
    """
    if len(influence) < 2:
        return np.zeros(5)
    chances = _chances(cdf, correlation)
    mean = chances @ influence
    deviations = influence - mean[..., None]
    squares = chances * deviations * deviations
    variance, third = squares.sum(axis=1), (squares * deviations).sum(axis=1)
    return np.stack([variance, mean * mean, third, 3 * mean * variance, mean * mean * mean]) @ _WEIGHTS
