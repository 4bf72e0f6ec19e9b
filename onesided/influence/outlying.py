"""The clusters that lie far out: Tukey's outer fence, on cluster means that are scaled for their sizes.

This is a description and no test. A test at a stated level would depend on the shape of the cluster means.
"""

from collections.abc import Collection, Hashable
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from onesided.base import tuning
from onesided.base.arrays import Bools, Floats, Ints
from onesided.data.sample import Response
from onesided.distributions.empirical import distribution_of
from onesided.distributions.icc import anova_correlation, normal_scores
from onesided.indices import Index
from onesided.model.estimates import IndexEstimates
from onesided.report.clusters import ClusterMeans


@dataclass(frozen=True, eq=False)
class GroupClusters:
    """One group's `own` values, with each one's position among the group's c clusters as `cluster`."""

    own: Response
    numbers: Ints
    cluster: Ints

    @classmethod
    def of(cls, data: Response, group: int) -> "GroupClusters":
        """Return the clusters of one group of a response."""
        own = data.take(np.flatnonzero(data.group == group))
        return cls(own, *np.unique(own.cluster, return_inverse=True))

    def means(self, values: Floats | Bools) -> Floats:
        """Return each cluster's weighted mean (c,) of `values` (n,)."""
        return np.bincount(self.cluster, self.own.weights * values) / np.bincount(
            self.cluster, self.own.weights
        )

    @cached_property
    def sizes(self) -> Floats:
        """Each cluster's (c,) effective size: Kish's (sum w)^2 / sum w^2."""
        weights = self.own.weights
        return np.bincount(self.cluster, weights) ** 2 / np.bincount(self.cluster, weights**2)

    @cached_property
    def correlation(self) -> float:
        """The intraclass correlation of normal scores, which outlying clusters move the least."""
        return float(
            np.nan_to_num(anova_correlation(normal_scores(self.own.values), self.cluster)).clip(0, 1)
        )

    @cached_property
    def deviations(self) -> Floats:
        """Each cluster's mean (c,), less the median of the means."""
        means = self.means(self._completed)
        return means - np.median(means)

    @cached_property
    def steps(self) -> Floats:
        """By how much one value typically moves each cluster's mean (c,)."""
        return _typical_range(self._completed, self.cluster) / self.sizes

    @cached_property
    def _completed(self) -> Floats:
        return _with_censored_replaced(self.own)


def cluster_means(
    clusters: GroupClusters,
    baseline: GroupClusters | None,
    harmful: Collection[int],
    group_label: Hashable,
    labels: pd.Index,
) -> ClusterMeans:
    """Return the mean of each of a group's `clusters`, and mark those that lie far out.

    A mean of n values with the intraclass correlation r has a variance in proportion to r + (1 - r) / n. So a
    cluster's score is

        z = (its mean - the median of its group's means) / sqrt(r + (1 - r) / n).

    It is outlying if z lies `beyond_the_fence` on one of the `harmful` sides, -1 for low and 1 for high. The
    quartiles of a few dozen scores are unsteady. So the fence is drawn a second time, with the scores of the
    `baseline` among them, and either one counts. Nothing depends on a third group.
    """
    r = clusters.correlation
    both = [clusters] if baseline is None else [clusters, baseline]
    relative_errors = np.sqrt(r + (1 - r) / np.concatenate([one.sizes for one in both]))
    scores = np.concatenate([one.deviations for one in both]) / relative_errors
    steps = np.concatenate([one.steps for one in both]) / relative_errors
    count, own = len(clusters.numbers), clusters.own
    sides = np.zeros(count, dtype=np.intp)
    for side, n_scores in product(harmful, {count, len(scores)}):
        is_outlying = beyond_the_fence(-side * scores[:n_scores], steps[:n_scores])
        sides[is_outlying[:count]] = side
    is_bound = np.zeros(count, dtype=bool) if own.censored is None else clusters.means(own.censored) > 0
    return ClusterMeans(
        group=group_label,
        response=own.name,
        numbers=clusters.numbers,
        labels=labels.take(clusters.numbers),
        sizes=np.bincount(clusters.cluster),
        means=clusters.means(own.values),
        sides=sides,
        bounds=is_bound * (-1 if own.left else 1),
    )


def beyond_the_fence(scores: Floats, steps: Floats) -> Bools:
    """Mark the `scores` (c,) that lie below Tukey's outer fence of the others, Q1 - 3 (Q3 - Q1).

    Several low scores would widen the quartiles and so hide each other. So the fence is that of all but the k
    lowest, for the largest k below a quarter of all at which those k lie beyond it.

    Where most clusters have the same mean, as with rare defects, Q3 - Q1 is 0 and a single defect would lie
    beyond the fence. So it is taken as at least the `steps` (c,) by which one value moves each cluster's
    score. Both amendments are our own.
    """
    order = np.argsort(scores, kind="stable")
    rising, count = scores[order], len(scores)
    k = np.arange(1, (count - 1) // 4 + 1)
    # Of m values, the quartiles have the ranks (m + 1) / 4 and 3 (m + 1) / 4, counted from 1.
    lower, upper = (np.interp(k + p * (count - k + 1), np.arange(1, count + 1), rising) for p in (0.25, 0.75))
    rounding = 1e-9 * np.abs(scores).max()

    def fences(steps: Floats, k: Ints | int) -> Floats:
        spreads = np.maximum(upper[k - 1] - lower[k - 1], steps)
        return lower[k - 1] - tuning.OUTER_FENCE * spreads - rounding

    beyond = k[rising[k - 1] < fences(steps[order[k - 1]], k)]
    return scores < fences(steps, beyond[-1]) if len(beyond) else np.zeros(count, dtype=bool)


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


def _with_censored_replaced(own: Response) -> Floats:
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
        trend = _trend(column.index, column.groups.data.values)
        sides.update((trend * np.sign(matrix[:, k])).astype(int).tolist())
    return (sides - {0} or {-1, 1}) if tested else set()


def _trend(index: Index, values: Floats) -> int:
    """Return 1 if an index rises with the sorted `values`, -1 if it falls, and 0 if it does neither.

    It is compared between the distributions of the smaller of two draws, of one draw, and of the larger.
    """
    if index.location:
        return 1
    ranks = np.arange(len(values)) + 0.5
    estimates = index.value(values, np.stack([ranks[::-1], np.ones(len(values)), ranks]))
    return int(np.sign(np.nansum(np.sign(np.diff(estimates)))))
