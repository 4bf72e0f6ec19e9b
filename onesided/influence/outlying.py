"""The clusters that lie far out: Tukey's outer fence, on cluster means that are scaled for their sizes.

This is a description and no test. A test at a stated level would depend on the shape of the cluster means.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from onesided.base import tuning
from onesided.base.arrays import Floats, Ints
from onesided.data.sample import Response
from onesided.distributions.empirical import distribution_of
from onesided.distributions.icc import anova_correlation, normal_scores
from onesided.indices import Index
from onesided.model.estimates import IndexEstimates
from onesided.report.clusters import ClusterMeans


def cluster_means(
    data: Response, group: int, group_label: object, labels: pd.Index, harmful: Collection[int]
) -> ClusterMeans:
    """Return the weighted mean of each cluster of one `group`, and mark those beyond the fence.

    The `harmful` sides are -1 for low values and 1 for high ones. A mean of n values with the intraclass
    correlation r has a variance in proportion to r + (1 - r) / n. So a cluster's score is

        z = (its mean - the median of the means) / sqrt(r + (1 - r) / n),

    and it is outlying if z lies more than three interquartile ranges beyond the quartile on a harmful side.
    Nothing depends on another group.
    """
    own = data.take(np.flatnonzero(data.group == group))
    numbers, cluster = np.unique(own.cluster, return_inverse=True)
    totals = np.bincount(cluster, own.weights)
    sizes = totals**2 / np.bincount(cluster, own.weights**2)  # Kish's effective sizes
    values = _completed(own)
    means = np.bincount(cluster, own.weights * values) / totals
    # The correlation is that of normal scores, which the outlying clusters can hardly move.
    correlation = np.nan_to_num(anova_correlation(normal_scores(own.values), cluster)).clip(0, 1)
    relative_errors = np.sqrt(correlation + (1 - correlation) / sizes)
    scores = (means - np.median(means)) / relative_errors
    least_spreads = _typical_range(values, cluster) / sizes / relative_errors
    sides = _beyond_the_fence(scores, least_spreads)
    return ClusterMeans(
        group=group_label,
        response=data.name,
        numbers=numbers,
        labels=labels.take(numbers),
        sizes=np.bincount(cluster),
        means=np.bincount(cluster, own.weights * own.values) / totals,
        scores=scores,
        sides=np.where(np.isin(sides, list(harmful)), sides, 0),
        censoring="" if own.censored is None else "left" if own.left else "right",
    )


def _beyond_the_fence(scores: Floats, least_spreads: Floats) -> Ints:
    """Return -1 for the `scores` below Tukey's lower outer fence, 1 for those above the upper one, else 0.

    Where most clusters have the same mean, as with rare defects, the interquartile range is 0 and a single
    defect would lie beyond the fence. So it is taken as at least the `least_spreads`: the step by which one
    value moves each cluster's score. That floor is our own.
    """
    lower, upper = np.quantile(scores, [0.25, 0.75])
    rounding = 1e-9 * np.abs(scores).max()
    reach = tuning.OUTER_FENCE * np.maximum(upper - lower, least_spreads) + rounding
    return (scores > upper + reach).astype(np.intp) - (scores < lower - reach)


def _typical_range(values: Floats, cluster: Ints) -> float:
    """Return the median range of the `values` within a cluster, among the clusters whose values differ.

    If there is no such cluster, it is the least distance between two values.
    """
    lowest = np.full(cluster.max() + 1, np.inf)
    highest = np.full(cluster.max() + 1, -np.inf)
    np.minimum.at(lowest, cluster, values)
    np.maximum.at(highest, cluster, values)
    ranges = (highest - lowest)[highest > lowest]
    if len(ranges):
        return float(np.median(ranges))
    gaps = np.diff(np.unique(values))
    return float(gaps.min()) if len(gaps) else 0.0


def _completed(own: Response) -> Floats:
    """Return one group's values (n,), with each censored one replaced by the mean of what lies beyond it.

    A lot whose pieces all survived a low proof load is then not taken for a weak one. The mean is that of the
    Kaplan-Meier estimate, which past the last censoring point goes on as it does for the bootstrap.
    """
    if own.censored is None:
        return own.values
    distribution = distribution_of(own.points, own.weights, own.cluster, 1.0, own.censored, own.left)
    support, (masses,) = distribution.resampled(np.ones((1, own.n_clusters)))
    sign = -1 if own.left else 1  # on the left, work on the negated values
    support, masses = sign * support[::sign], masses[::sign]
    mass_beyond = np.cumsum(masses[::-1])[::-1]
    sum_beyond = np.cumsum((masses * support)[::-1])[::-1]
    first_beyond = np.searchsorted(support, sign * own.points[own.censored])
    values = own.values.copy()
    values[own.censored] = sign * sum_beyond[first_beyond] / mass_beyond[first_beyond]
    return values


def harmful_sides(estimates: IndexEstimates, response: object, matrix: Floats) -> set[int]:
    """Return the sides, -1 for low and 1 for high, on which the values of a `response` do harm.

    Each row of `matrix` (m, P) is a combination of the indices that is harmful when it is high. If the
    response has only indices that follow neither side, such as a standard deviation, both sides do harm.
    """
    sides: set[int] = set()
    tested = [k for k in estimates.columns_of(response) if matrix[:, k].any()]
    for k in tested:
        column = estimates.columns[k]
        trend = trend_of(column.index, column.groups.data.values)
        sides.update((trend * np.sign(matrix[:, k])).astype(int).tolist())
    return (sides - {0} or {-1, 1}) if tested else set()


def trend_of(index: Index, values: Floats) -> int:
    """Return 1 if an index rises with the sorted `values`, -1 if it falls, and 0 if it does neither.

    It is compared between the distributions of the smaller of two draws, of one draw, and of the larger.
    """
    if index.location:
        return 1
    ranks = np.arange(len(values)) + 0.5
    estimates = index.value(values, np.stack([ranks[::-1], np.ones(len(values)), ranks]))
    return int(np.sign(np.nansum(np.sign(np.diff(estimates)))))
