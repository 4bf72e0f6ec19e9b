"""From clusters' influences (C, D) to a covariance and its degrees of freedom.

`strata` (S + 1,) bounds the sets of clusters that were sampled together.
"""

import numpy as np

from onesided.base import tuning
from onesided.base.arrays import Floats, Ints
from onesided.data.sample import SamplingStrata


def centre(influences: Floats, strata: Ints) -> Floats:
    """Subtract each stratum's mean, since its number of clusters is fixed by design."""
    return influences - np.repeat(stratum_means(influences, strata), np.diff(strata), axis=0)


def stratum_means(influences: Floats, strata: Ints) -> Floats:
    """Return the mean (S, ...) over each stratum's clusters."""
    return (np.add.reduceat(influences, strata[:-1]).T / np.diff(strata)).T


def stratum_scales(strata: Ints, finer: SamplingStrata) -> Floats:
    """Return the factor (H,) on the centred influences in each of the `finer` sampling strata.

    Centring n_h clusters leaves (n_h - 1) / n_h of their variance, which is half with two. The factor puts
    that right, but for the (n - 1) / n that an unstratified sample of n also lacks. A lone cluster has 1.
    """
    sizes, whole = finer.sizes, np.diff(strata)[np.searchsorted(strata, finer.bounds[1:]) - 1]
    return np.where(sizes > 1, np.sqrt(sizes / np.maximum(sizes - 1, 1) * (whole - 1) / whole), 1.0)


def within_strata(influences: Floats, strata: Ints, finer: SamplingStrata) -> Floats:
    """Centre and scale within the `finer` sampling strata. A lone cluster keeps the overall centre."""
    means = (stratum_means(influences, finer.bounds).T * (finer.sizes > 1)).T
    centred = influences - np.repeat(means, finer.sizes, axis=0)
    return (centred.T * np.repeat(stratum_scales(strata, finer), finer.sizes)).T


def bessel_corrected(centred: Floats, strata: Ints) -> Floats:
    """Undo what centring takes from the sum of squares: scale it by n / (n - 1) in each stratum."""
    counts = np.diff(strata)
    return (centred.T * np.repeat(np.sqrt(counts / (counts - 1)), counts)).T


def shrunken_variance(own: Floats, pooled: Floats | float, noise: Floats) -> Floats:
    """Shrink a group's `own` variance towards the `pooled` one, given the variance `noise` of its logarithm.

    This is the empirical Bayes estimate on the log scale, if the groups' true log variances differ with the
    variance tau^2: the pooled one has the weight noise / (tau^2 + noise). The move is limited to one standard
    error (Efron and Morris's limited translation), so a group that is plainly unlike the rest keeps its own.
    """
    gap = np.log(np.maximum(pooled, 1e-300)) - np.log(np.maximum(own, 1e-300))
    move = gap * noise / (tuning.LOG_VARIANCES_DIFFER + noise)
    return own * np.exp(np.clip(move, -np.sqrt(noise), np.sqrt(noise)))


def effective_df(centred: Floats, strata: Ints) -> float:
    """Return the degrees of freedom of the Wishart matrix most like ``centred.T @ centred``.

    This is the multivariate Satterthwaite rule of Krishnamoorthy and Yu (2004). It weighs each stratum by
    its measured share of the covariance, and ignores units and combinations that have no variance.
    """
    lengths = np.linalg.norm(centred, axis=0)
    scaled = centred / np.where(lengths > 0, lengths, 1)
    values, vectors = np.linalg.eigh(scaled.T @ scaled)
    kept = values > 1e-10
    whitening, rank = vectors[:, kept] / np.sqrt(values[kept]), int(kept.sum())
    if not rank:
        return float(np.diff(strata).min() - 1)
    noise = 0.0
    for low, high in zip(strata[:-1], strata[1:], strict=True):
        white = scaled[low:high] @ whitening
        share = white.T @ white if high - low > rank else white @ white.T
        noise += ((share * share).sum() + np.trace(share) ** 2) / (high - low - 1)
    return float(rank * (rank + 1) / noise)
