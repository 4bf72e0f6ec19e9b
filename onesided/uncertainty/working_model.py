"""How skewed an index's error is, and how its variance is shared out, under a working model of the clusters.

The working model gives each cluster a normal random effect on the scale of normal scores. It supplies only
small corrections, which vanish as clusters are added, so the test stays valid if it is wrong. Sample moments
could not serve: they are smallest in just those samples that lack an extreme cluster.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from onesided.base.arrays import Floats
from onesided.drm.fit import Fit
from onesided.drm.indices import Index
from onesided.drm.influence import influence_curve, narrow_bins
from onesided.drm.own import OwnSample

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(48)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


class Clusters(NamedTuple):
    """Each kind of cluster's part of a group's values and of its variance (C, K), and its number (C, 1)."""

    sizes: Floats
    shares: Floats
    repeats: Floats


class Shape(NamedTuple):
    """An index's standard `error`, `skewness` and design `effects` in each group (K,), and its `clusters`."""

    error: Floats
    skewness: Floats
    effects: Floats
    clusters: Clusters


def shape_of(fit: Fit, index: Index, correlations: Floats) -> Shape:
    """Return the shape of the error of `index`, given the groups' `correlations` (K,) of normal scores."""
    data = fit.data
    if index.kind == "quantile":
        # The influence is a step at the level, times the slope of the quantile function. That slope is a
        # normal distribution's, since a local estimate would share the quantile's own error.
        level = index.argument
        terms = _cumulant_terms(np.array([level]), np.array([level - 1, level]), correlations)
        units = (
            np.array([own.spread for own in fit.own])
            * np.sqrt(2 * np.pi)
            * np.exp(special.ndtri(level) ** 2 / 2)
        )
    else:
        each = zip(fit.own, correlations[:, None], strict=True)
        terms = np.hstack([_cumulant_terms(*_pieces(index, own), correlation) for own, correlation in each])
        units = np.ones(data.n_groups)
    varies = terms[0] + terms[1] > 0
    terms[0, ~varies] = 1
    typical = data.typical_sizes
    second = data.sizes * (terms[0] + typical * terms[1])
    third = data.sizes * (terms[2] + typical * (terms[3] + typical * terms[4]))
    effects = second / data.sizes / (terms[0] + terms[1])
    sizes, repeats = data.cluster_kinds
    clusters = Clusters(sizes / data.sizes, sizes * (terms[0] + sizes * terms[1]) / second, repeats)
    error = varies * units * np.sqrt(second) / data.sizes
    return Shape(error, third / second / np.sqrt(second), effects, clusters)


def _pieces(index: Index, own: OwnSample) -> tuple[Floats, Floats]:
    """Cut a distribution into J pieces: return the CDF between them (J - 1,) and their influences (J,)."""
    masses = own.masses
    curve = influence_curve(index, own.values, masses, own.size)
    piece = curve == 0 if index.kind == "below" else narrow_bins(masses)
    shares, sums = np.bincount(piece, masses), np.bincount(piece, masses * (curve - curve @ masses))
    return np.cumsum(shares[shares > 0])[:-1].clip(max=1), sums[shares > 0] / shares[shares > 0]


def _cumulant_terms(cdf: Floats, influence: Floats, correlations: Floats) -> Floats:
    """Return five factors (5, K) for a sum of the influences of m values of one cluster, at K `correlations`.

    They are those of m and m^2 in its variance, and of m, m^2 and m^3 in its third cumulant. Given the
    cluster's effect the values are independent, so these follow from the laws of total variance and total
    cumulance, with the effect integrated out by Gauss-Hermite quadrature.
    """
    if len(influence) < 2:
        return np.zeros((5, len(correlations)))
    edges, correlations = np.r_[-np.inf, special.ndtri(cdf), np.inf], correlations[:, None, None]
    chances = np.diff(
        special.ndtr((edges - np.sqrt(correlations) * _NODES[:, None]) / np.sqrt(1 - correlations))
    )
    mean = chances @ influence
    deviations = influence - mean[..., None]
    squares = chances * deviations * deviations
    variance, third = squares.sum(axis=2), (squares * deviations).sum(axis=2)
    return np.stack([variance, mean * mean, third, 3 * mean * variance, mean * mean * mean]) @ _WEIGHTS
