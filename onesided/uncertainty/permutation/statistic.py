"""The statistic that is permuted: the difference of two arms' estimates of an index, over its standard error.

An arm's estimate has the variance of Rao and Scott, s^2 d / n. Here s^2 is the variance of one value's
influence, n is the arm's effective size, and d is its design effect. That is the larger of the measured one,
and the one that normal cluster effects give at the arm's own intraclass correlation. The measured one alone
is very noisy where large and small clusters are mixed.

s^2 is the arm's own, shrunk towards the pooled one as far as it is noisy. With the pooled one alone, the
check would withhold many true alarms for a small group that is narrower than the baseline.

The influences are those at the pooled distribution, so every part of d is a sum over the arm's cells. All the
permutations of a batch then take a few products with the matrix of their labels.

Studentising keeps the test near its level, and keeps its power, where the groups differ in more than the
tested index (Chung and Romano 2013).

References
----------
E. Chung and J. P. Romano (2013). Exact and asymptotically robust permutation tests. Annals of Statistics 41,
484-507.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from onesided.base.arrays import Floats
from onesided.distributions.variance import shrunken_variance
from onesided.indices import Index
from onesided.indices.base import SubsetEstimator
from onesided.uncertainty.permutation.pool import Pool
from onesided.uncertainty.small_sample.working_model import influence_correlations

_TINY = 1e-300
_LATENT_CORRELATIONS = np.linspace(0, 0.95, 8)


class _Sums(NamedTuple):
    """Sums over the cells of an arm, each (B,). A value has the weight w and the influence s.

    A cell has n values, the weight W = sum w, and the total S = sum w s.
    """

    cells: Floats
    weight: Floats  # W
    total: Floats  # S
    weight_squared: Floats  # W^2
    total_times_weight: Floats  # S W
    total_squared: Floats  # S^2
    w2: Floats  # sum w^2
    w2_s: Floats  # sum w^2 s
    w2_s2: Floats  # sum w^2 s^2
    size: Floats  # n
    size_squared: Floats  # n^2
    normal_total: Floats  # Z, the sum of the normal scores
    normal_between: Floats  # Z^2 / n
    normal_within: Floats  # their sum of squares about the cell's mean


@dataclass(frozen=True, eq=False)
class Difference:
    """The studentised difference of one `index` between each later arm of a `pool` and the baseline."""

    pool: Pool
    index: Index

    @cached_property
    def influences(self) -> Floats:
        """Each value's centred influence (N,). Under censoring it is its jackknife pseudo-value."""
        pooled = self.pool.distribution
        curve = self.index.score(pooled, self.pool.arm_size)
        return pooled.influences(curve[None])[0] / pooled.weights * pooled.total_weight

    @cached_property
    def totals(self) -> Floats:
        """Each cell's weighted sum (U,) of the influences, centred in its sampling stratum."""
        pool = self.pool
        return pool.within_strata(pool.by_cell(pool.data.weights * self.influences))

    def studentise(self, arms: Sequence[Floats]) -> tuple[Floats, Floats]:
        """Return each later arm's estimate less the baseline's, and its standard error, both (B, A - 1).

        Each of the `arms` (B, U) is 1 for its cells and 0 for the others. The first row is the observed one.
        """
        sums = [_Sums(*(self._table @ arm.T)) for arm in arms]
        estimates, variances = [], []
        for arm, arm_sums in zip(arms, sums, strict=True):
            estimate, unit_variance = self._estimator(self.pool.counts_of(arm))
            estimates.append(estimate)
            variances.append(self._variance(arm_sums, unit_variance))
        differences = np.column_stack(estimates[1:]) - estimates[0][:, None]
        variance = np.column_stack(variances[1:]) + variances[0][:, None]
        if len(self.pool.scheme.shared):
            variance *= self._overlap_factors(arms, sums)
        return differences, np.sqrt(variance + self._least_variance)

    @cached_property
    def _estimator(self) -> SubsetEstimator:
        return self.index.subset_estimator(self.pool.distribution, self.pool.arm_size)

    def _variance(self, sums: _Sums, unit_variance: Floats | None) -> Floats:
        """Return s^2 d / n for one arm (B,). s^2 is that of its influences, unless `unit_variance` has it."""
        weight = np.maximum(sums.weight, 1e-100)
        size = weight**2 / np.maximum(sums.w2, _TINY)  # Kish's effective size
        mean = sums.total / weight
        own_variance = (sums.w2_s2 - 2 * mean * sums.w2_s) / np.maximum(sums.w2, _TINY) + mean**2
        # One value's worth of the pooled variance keeps that of an arm with no events above zero.
        own_variance = np.maximum(own_variance, 0) + self._pooled_variance / size
        if unit_variance is None:
            # A variance has the relative variance (kurtosis - 1) / n. Taken as lognormal, its log has this.
            noise = np.log1p((self._kurtosis - 1) / size)
            unit_variance = shrunken_variance(own_variance, self._pooled_variance, noise)
        measured_variance = _sandwich(sums) * sums.cells / np.maximum(sums.cells - 1, 1)
        measured_effect = measured_variance / (own_variance / size)
        typical_size = np.maximum(sums.weight_squared / np.maximum(sums.w2, _TINY), 1)
        correlation = np.interp(_anova_correlation(sums), _LATENT_CORRELATIONS, self._influence_correlations)
        modelled_effect = 1 + (typical_size - 1) * correlation
        return unit_variance * np.maximum(measured_effect, modelled_effect) / size

    def _overlap_factors(self, arms: Sequence[Floats], sums: Sequence[_Sums]) -> Floats:
        """Return the factors (B, A - 1) by which clusters with several cells change a difference's variance.

        A cell has the residual (S - m W) / sum W about its arm's mean m, and with the opposite sign in the
        baseline. The factor is the sandwich with the residuals added up by cluster, over that by cell.
        """
        shared, cluster_sums = self.pool.scheme.shared, self._cluster_sums
        totals, weights = self.totals[shared, None], self.pool.cell_weights[shared, None]
        residuals = []
        for arm, arm_sums in zip(arms, sums, strict=True):
            weight = np.maximum(arm_sums.weight, 1e-100)
            by_cell = (totals - weights * (arm_sums.total / weight)) / weight
            residuals.append(by_cell * arm.T[shared])
        factors = []
        for later in range(1, len(arms)):
            signed = residuals[later] - residuals[0]
            cross_products = _sum_of_squares(cluster_sums @ signed) - _sum_of_squares(signed)
            by_cell = _sandwich(sums[later]) + _sandwich(sums[0])
            factors.append(1 + cross_products / (by_cell + self._least_variance))
        return np.maximum(np.column_stack(factors), 0)

    @cached_property
    def _cluster_sums(self) -> sparse.csr_matrix:
        """The matrix that adds up the shared cells by cluster."""
        scheme = self.pool.scheme
        cluster = np.unique(scheme.cluster[scheme.shared], return_inverse=True)[1]
        return sparse.csr_matrix((np.ones(len(cluster)), (cluster, np.arange(len(cluster)))))

    @cached_property
    def _table(self) -> Floats:
        """Each cell's part of the `_Sums`, (14, U)."""
        pool, influences = self.pool, self.influences
        squared_weights, sizes = pool.data.weights**2, np.maximum(pool.cell_sizes, 1)
        scores = pool.normal_scores - pool.normal_scores.mean()
        score_totals = pool.by_cell(scores)
        centred_totals = pool.within_strata(score_totals)
        sums = _Sums(
            cells=np.sign(pool.cell_sizes),
            weight=pool.cell_weights,
            total=self.totals,
            weight_squared=pool.cell_weights**2,
            total_times_weight=self.totals * pool.cell_weights,
            total_squared=self.totals**2,
            w2=pool.by_cell(squared_weights),
            w2_s=pool.by_cell(squared_weights * influences),
            w2_s2=pool.by_cell(squared_weights * influences**2),
            size=pool.cell_sizes,
            size_squared=pool.cell_sizes**2,
            normal_total=centred_totals,
            normal_between=centred_totals**2 / sizes,
            normal_within=pool.by_cell(scores**2) - score_totals**2 / sizes,
        )
        return np.array(sums)

    @cached_property
    def _influence_correlations(self) -> Floats:
        """The correlation of two influences in one cluster, at each of the `_LATENT_CORRELATIONS`."""
        cdf, heights, _ = self.index.stepwise_influence(self.pool.distribution)
        return influence_correlations(cdf, heights, _LATENT_CORRELATIONS)

    @cached_property
    def _pooled_variance(self) -> float:
        """The variance of the influences of all values."""
        return float(np.average(self.influences**2, weights=self.pool.data.weights**2)) + _TINY

    @cached_property
    def _kurtosis(self) -> float:
        """The kurtosis of those influences."""
        squares = self.influences**2 / self._pooled_variance
        return max(float(np.average(squares**2, weights=self.pool.data.weights**2)), 1.0)

    @property
    def _least_variance(self) -> float:
        """A floor, whose only use is to order the permutations that have no variance at all."""
        return 1e-9 * self._pooled_variance / len(self.influences)


def _sandwich(sums: _Sums) -> Floats:
    """Return the variance (B,) of an arm's mean influence m: sum (S - m W)^2 / (sum W)^2 over its cells."""
    weight = np.maximum(sums.weight, 1e-100)
    mean = sums.total / weight
    squares = sums.total_squared - 2 * mean * sums.total_times_weight + mean**2 * sums.weight_squared
    return np.maximum(squares, 0) / weight**2


def _anova_correlation(sums: _Sums) -> Floats:
    """Return the intraclass correlation (B,) of an arm's normal scores, by a one-way analysis of variance."""
    size, between_df = np.maximum(sums.size, 1), np.maximum(sums.cells - 1, 1)
    between = (sums.normal_between - sums.normal_total**2 / size) / between_df
    within = sums.normal_within / np.maximum(sums.size - sums.cells, 1)
    average_size = (size - sums.size_squared / size) / between_df
    return (between - within) / np.maximum(between + (average_size - 1) * within, 1e-12)


def _sum_of_squares(rows: Floats) -> Floats:
    return np.einsum("ub,ub->b", rows, rows)
