"""One response's values in all the arms of a comparison, pooled without regard to their groups."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from onesided.base.arrays import Floats, Ints
from onesided.data.sample import Response
from onesided.distributions.empirical import Distribution, distribution_of
from onesided.distributions.icc import normal_scores
from onesided.uncertainty.permutation.margins import Margin
from onesided.uncertainty.permutation.scheme import Scheme


@dataclass(frozen=True, eq=False)
class Pool:
    """The pooled values, with the cells of the `scheme` as the clusters of `data`."""

    data: Response
    scheme: Scheme

    @cached_property
    def distribution(self) -> Distribution:
        """The pooled distribution."""
        data = self.data
        return distribution_of(data.points, data.weights, data.cluster, 1.0, data.censored, data.left)

    @cached_property
    def arms(self) -> Ints:
        """The observed arm (N,) of each value."""
        return self.scheme.arm[self.data.cluster]

    @cached_property
    def cell_sizes(self) -> Floats:
        """The number (U,) of values in each cell."""
        return self.by_cell(np.ones(len(self.data.values)))

    @cached_property
    def cell_weights(self) -> Floats:
        """The weight (U,) of each cell."""
        return self.by_cell(self.data.weights)

    @property
    def mean_weights(self) -> Floats:
        """The mean weight (U,) of the values in each cell."""
        return self.cell_weights / np.maximum(self.cell_sizes, 1)

    @cached_property
    def normal_scores(self) -> Floats:
        """The normal scores (N,) of the values. All those beyond the nearest censoring point tie."""
        return normal_scores(self.data.capped)

    @cached_property
    def arm_size(self) -> float:
        """The effective size of an arm with average cells: the harmonic mean of the baseline and another."""
        counts = self.scheme.arm_sizes
        harmonic_mean = 2 / (1 / counts[0] + 1 / counts[1:].mean())
        return float(self.distribution.effective_size * harmonic_mean / counts.sum())

    @cached_property
    def censored_at_one_point(self) -> "Pool":
        """The pool as it would be if the nearest proof load or detection limit had applied to every value."""
        data = self.data
        if data.censored is None:
            return self
        beyond = np.ones(len(data.values), dtype=bool)
        beyond[data.uncensored_range] = False
        return Pool(replace(data, values=data.capped, censored=beyond), self.scheme)

    def by_cell(self, amounts: Floats) -> Floats:
        """Add up `amounts` (N,) within each cell, (U,)."""
        return np.bincount(self.data.cluster, amounts, len(self.scheme.arm)).astype(float)

    def within_strata(self, totals: Floats) -> Floats:
        """Take the mean of its sampling stratum from each cell's total (U,) of centred scores."""
        if not self.scheme.is_stratified:
            return totals
        stratum = self.scheme.stratum
        means = np.bincount(stratum, totals) / np.bincount(stratum)
        return totals - means[stratum]

    def counts_of(self, arm: Floats) -> Floats:
        """Return how much each cell counts (B, U) in the estimates of an `arm` (B, U) of zeros and ones.

        A free exchange mixes the sampling strata by chance, which the design does not. So a permuted arm is
        given the same share of every stratum's weight, and its estimate varies only as the cells do within
        their strata. The first row, which is the observed arm, stays as it is.
        """
        scheme = self.scheme
        if scheme.restricted or not scheme.is_stratified:
            return arm
        by_stratum = sparse.csr_matrix((self.cell_weights, (scheme.stratum, np.arange(len(scheme.arm)))))
        stratum_weights = np.bincount(scheme.stratum, self.cell_weights)
        arm_weights = (by_stratum @ arm.T).T  # (B, H)
        shares = arm_weights / np.maximum(stratum_weights, 1e-300)
        overall_share = arm_weights.sum(axis=1, keepdims=True) / stratum_weights.sum()
        counts = arm - shares[:, scheme.stratum] + overall_share
        counts[0] = arm[0]
        return counts


def pool_of(data: Response, cells: Ints, scheme: Scheme, margin: Margin) -> Pool:
    """Pool the values that have `cells` (N,), once the later arms have had their `margin` taken out."""
    rows = np.flatnonzero(cells >= 0)
    pooled = replace(data.take(rows), cluster=cells[rows], n_clusters=len(scheme.arm))
    arms = scheme.arm[pooled.cluster]
    if pooled.sampling_weights is not None:
        # The scale of a group's weights means nothing. Each arm's is set so that its cells' mean weights
        # average 1. Weights that a design fixes then come out the same, whatever the sizes of the clusters.
        means = Pool(pooled, scheme).mean_weights
        scales = np.bincount(scheme.arm, means) / np.bincount(scheme.arm, means > 0)
        pooled = replace(pooled, sampling_weights=pooled.sampling_weights / scales[arms])
    if not margin.is_zero:
        shifts = np.array([0.0, *margin.shifts])
        factors = np.array([1.0, *margin.factors])
        pooled = replace(pooled, values=(pooled.values - shifts[arms]) / factors[arms]).sorted()
    return Pool(pooled, scheme)
