"""Simulated designs in which no tested index differs between groups, for the studies of false alarms."""

from functools import partial

import numpy as np

from onesided.simulation import GammaClusters, NormalClusters

SIZES = [2, 3, 5, 8, 10, 12, 15, 25]


def null(family, clusters, icc, size=10):
    """Groups with the baseline distribution of the published settings."""
    groups = len(clusters)
    if family == "gamma":
        return GammaClusters([8] * groups, 1, 8 / icc - 8, clusters, size)
    return NormalClusters([15.5] * groups, 2.33 * np.sqrt(icc), 2.33 * np.sqrt(1 - icc), clusters, size)


def spanning(family, clusters, shared, icc):
    """Two groups of `clusters`, of which the first `shared` are the same clusters in both."""
    return partial(_spanning, family, clusters, shared, icc)


def _spanning(family, clusters, shared, icc, rng):
    total = sum(clusters) - shared
    values = null(family, [total], icc, size=20)(rng)["y"].to_numpy().reshape(total, 2, 10)
    labels = np.r_[np.arange(clusters[0]), np.arange(shared), np.arange(clusters[0], total)]
    group = np.repeat([0, 1], clusters)
    return values[labels, group].ravel(), np.repeat(group, 10), np.repeat(labels, 10)


def split(values, labels, clusters):
    """Real clusters, drawn at random into two groups of `clusters` each."""
    return partial(_split, np.asarray(values), np.unique(labels, return_inverse=True)[1], clusters)


def _split(values, labels, clusters, rng):
    place = rng.permutation(labels.max() + 1)[labels]
    kept = place < 2 * clusters
    return values[kept], place[kept] // clusters, labels[kept]
