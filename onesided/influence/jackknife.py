"""The cluster jackknife: each group's indices without one cluster, or without a few.

Leaving clusters out is one more vector of counts, which are all 0 or 1. So the bootstrap's estimators serve.

References
----------
J. G. MacKinnon, M. O. Nielsen and M. D. Webb. Leverage, influence, and the jackknife in clustered regression
models. arXiv:2205.03288.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from onesided.base.arrays import Floats, Ints
from onesided.base.errors import InputError
from onesided.data.sample import Sample, normalised
from onesided.distributions.rounding import unrounded
from onesided.drm import solver
from onesided.indices import evaluate
from onesided.model.estimates import IndexEstimates, choose_estimator
from onesided.model.estimators import IndexEstimator, ModelBased

_BATCH = 1_000_000  # values, times the vectors of counts that are held at a time
_MOST_WORK = 500_000_000  # values, times the clusters that are left out in turn: some ten seconds
_WORK_OF_A_REFIT = 10  # for each group, in passes over the values
_WORK_OF_A_CALL = 100_000  # what a whole new estimate costs besides
_FEWEST_EXACT = 20  # clusters of each group


@dataclass(frozen=True, eq=False)
class Changes:
    """A group's estimates without each of c clusters, less those with it, as `table` (c, P).

    So many of them, `n_approximate`, are taken to first order.
    """

    table: Floats
    n_approximate: int


@dataclass(frozen=True, eq=False)
class Jackknife:
    """Computes the `estimates` again with some clusters left out."""

    estimates: IndexEstimates

    def without(self, left_out: Sequence[Ints], respread: bool = False) -> Floats:
        """Return the indices (B, K, P) without each of B sets of clusters, which leave all their groups.

        As in the bootstrap, a mix of covariates is held to first order, and a quantile may be carried on
        past the last censoring point. Rounded values stay where they were spread, unless they are `respread`.
        """
        counts = np.ones((len(left_out), self.estimates.sample.strata[-1]))
        for row, clusters in zip(counts, left_out, strict=True):
            row[clusters] = 0
        tables = [
            _respread(self.estimates.sample, one, counts)
            if respread and one.groups.rounded
            else _indices(one, counts)
            for one in self.estimates.estimators
        ]
        values = np.concatenate(tables, axis=2)
        if self._explained is not None:
            values -= np.tensordot(counts - 1, self._explained, 1)
        return self.estimates.in_order(values.reshape(-1, values.shape[2])).reshape(values.shape)

    def change_without(self, left_out: Sequence[Ints], group: int) -> Floats:
        """Return how one group's indices change (B, P). It is NaN where censoring hides a quantile."""
        values = self.without(left_out, respread=True)[:, group]
        for k, column in enumerate(self.estimates.columns):
            if not column.index.smooth:
                lowest, highest = column.estimator.determined[group].values
                is_hidden = (values[:, k] <= lowest) | (values[:, k] >= highest)
                values[is_hidden | (self.estimates.beyond[group, k] != 0), k] = np.nan
        return values - self.estimates.values[group]

    def each(self, clusters: Ints, group: int) -> Changes:
        """Leave each of a group's `clusters` (c,) out in turn.

        That takes a pass over the values for each. So in a very large sample only the most influential
        clusters are left out in earnest. The others then move an index so little that a first-order change
        serves, which for a mean or a share is exact.
        """
        table: Floats = np.empty((len(clusters), len(self.estimates.columns)))
        exact = np.arange(len(clusters))
        n_exact = max(_MOST_WORK // self._work // len(self.estimates.sample.labels), _FEWEST_EXACT)
        if len(clusters) > n_exact:
            table = self._first_order(clusters, group)
            sizes = np.nan_to_num(np.abs(table))
            relative_sizes = sizes / np.maximum(np.linalg.norm(sizes, axis=0), 1e-300)
            exact = np.argsort(-relative_sizes.max(axis=1), kind="stable")[:n_exact]
        step = max(1, _BATCH // self._work)
        for start in range(0, len(exact), step):
            rows = exact[start : start + step]
            table[rows] = self.change_without(list(clusters[rows, None]), group)
        return Changes(table, len(clusters) - len(exact))

    @cached_property
    def influences(self) -> Floats:
        """Each cluster's influence (C, K, P): to first order, what it adds to each index."""
        table = np.concatenate([one.influences() for one in self.estimates.estimators], axis=2)
        return table if self._explained is None else table - self._explained

    def _first_order(self, clusters: Ints, group: int) -> Floats:
        """Return -influence / (1 - h) (c, P), where h is a cluster's share of its group's weight."""
        table = -self.influences[clusters, group]
        for k, column in enumerate(self.estimates.columns):
            data, rows = column.groups.data, column.groups.positions[group]
            weights = np.bincount(data.cluster[rows], data.weights[rows], data.n_clusters)
            table[:, k] /= 1 - weights[clusters] / data.total_weights[group]
            if column.tied:  # it moves in steps, and so little a cluster does not take it to the next
                table[:, k] = 0
        return np.where(self.estimates.beyond[group] != 0, np.nan, table)

    @cached_property
    def _explained(self) -> Floats | None:
        return self.estimates.explained

    @property
    def _work(self) -> int:
        """The number of values that are visited to leave one set of clusters out."""
        sample = self.estimates.sample
        refit = sample.nobs * _WORK_OF_A_REFIT * len(sample.labels)
        if any(column.groups.rounded for column in self.estimates.columns):
            return refit + _WORK_OF_A_CALL
        return refit if any(column.model_based for column in self.estimates.columns) else sample.nobs


def _respread(sample: Sample, estimator: IndexEstimator, counts: Floats) -> Floats:
    """Estimate afresh (B, K, P) from the rounded values that are left, spread over their steps anew.

    The values of one step are spread in no particular order. So it would be chance from which part of the
    step a cluster's values were taken away.
    """
    assert estimator.groups.rounded is not None
    data = estimator.groups.rounded.data
    values = np.full((len(counts), data.n_groups, len(estimator.indices)), np.nan)
    for row, is_kept in zip(values, counts.astype(bool), strict=True):
        rest = data.take(np.flatnonzero(is_kept[data.cluster]))
        if not rest.n_rows.all():
            continue
        rest = replace(rest, sampling_weights=normalised(rest.weights, rest.group))
        with suppress(InputError):  # a named basis may have no maximum without the cluster
            anew = choose_estimator(sample, unrounded(rest) or rest, estimator.basis)
            row[:] = replace(anew, indices=estimator.indices).values()
    return values


def _indices(estimator: IndexEstimator, counts: Floats) -> Floats:
    """Return one estimator's indices (B, K, P) for `counts` (B, C) of 0 and 1."""
    if isinstance(estimator, ModelBased):
        return _refitted(estimator, counts)
    data = estimator.groups.data
    has_values = np.bincount(data.cluster, minlength=data.n_clusters) > 0  # the others change nothing
    return estimator.resampler()(np.where(has_values, counts, 1))[0]


def _refitted(estimator: ModelBased, counts: Floats) -> Floats:
    """Fit the model again to the rows that are left, and return its indices (B, K, P), or NaN if it fails.

    A fit scales each group's sampling weights to a mean of 1. A bootstrap replicate keeps the scale of the
    whole sample, so its fit would differ a little from that of a table without the cluster.
    """
    fit, data = estimator.fit, estimator.fit.data
    is_kept = counts[:, data.cluster]
    weights = is_kept * data.weights
    targets = np.empty((len(counts), data.n_groups, len(fit.basis.q)))
    for group, rows in enumerate(estimator.groups.positions):
        mean_weight = weights[:, rows].sum(axis=1) / np.maximum(is_kept[:, rows].sum(axis=1), 1)
        weights[:, rows] /= np.where(mean_weight > 0, mean_weight, 1)[:, None]
        targets[:, group] = weights[:, rows] @ fit.basis.q[:, rows].T
    values = np.full((len(counts), data.n_groups, len(estimator.indices)), np.nan)
    filled = np.flatnonzero(targets[..., 0].all(axis=1))  # the basis starts with ones
    if len(filled):
        solution = solver.maximise(fit.basis.q, weights[filled], targets[filled, 1:], fit.logit)
        masses = solver.probabilities(solution.beta, fit.basis.q)[0] * weights[filled]
        found = evaluate(estimator.indices, data.points, masses)[0].transpose(1, 0, 2)
        values[filled[solution.converged]] = found[solution.converged]
    return values
