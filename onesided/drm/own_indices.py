"""Indices from each group's own values, which are right whatever the shapes of the groups.

This serves ``basis="empirical"`` as it is. For ``basis="auto"`` a quantile is the mean of a window of ranks,
and the pooled model then pulls it a little way towards its own estimate.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.parallel import step_done
from onesided.drm.covariance import centre
from onesided.drm.fit import Fit
from onesided.drm.gaps import Pull, errors_and_freedom, gap_influences
from onesided.drm.indices import Index, evaluate
from onesided.drm.influence import influence_curve
from onesided.drm.own import OwnSample
from onesided.drm.windows import Curve, Window, is_tied, own_sparsity, window_curve, window_for

_PASS = 200_000  # weights held at a time, to stay in the processor's cache
_MOST_CELLS = 20_000_000  # of the tables of influences that a pull needs; larger samples do without it


@dataclass(frozen=True, eq=False)
class OwnIndices:
    """The P `indices` of K groups, each from the group's own sample.

    `windows` [K][P] has None for an index that is computed as it is defined. `pull` is None without pooling.
    """

    samples: tuple[OwnSample, ...]
    indices: Sequence[Index]
    windows: list[list[Window | None]]
    effects: Floats
    n_clusters: int
    pull: Pull | None = None

    @property
    def smoothed(self) -> Bools:
        """Which indices (P,) are means of windows."""
        return np.array([any(column) for column in zip(*self.windows, strict=True)])

    def values(self) -> Floats:
        """Return the indices (K, P)."""
        result = np.empty((len(self.samples), len(self.indices)))
        for group, own in enumerate(self.samples):
            plain, windows = self._split(group)
            if plain:
                result[group, list(plain)] = evaluate(list(plain.values()), own.values, own.masses)[0]
            for column, window in windows.items():
                result[group, column] = window.mean(own.values, own.cdf)
        return result if self.pull is None else result + self.pull.moves(self.pull.gaps)

    def influences(self) -> Floats:
        """Return each cluster's influence on each index, (C, K, P)."""
        result = _zero_influences(self.n_clusters, len(self.samples), len(self.indices))
        for group, own in enumerate(self.samples):
            curves = np.stack([self._curve(group, column) for column in range(len(self.indices))])
            for column, row in enumerate(own.influences(curves)):
                result[own.members, group, column] = np.bincount(own.clusters, row)[own.members]
            step_done()
        if self.pull is not None:
            for group, slopes in enumerate(self.pull.slopes()):
                result[:, group] += slopes * self.pull.influences[:, group]
        return result

    def resampler(self) -> "OwnIndices":
        """Return what computes the replicates."""
        return self

    def __call__(self, counts: Floats) -> tuple[Floats, Bools]:
        """Return the indices (B, K, P) for `counts` (B, C), with NaN for a group that drew no cluster.

        The second result marks the replicates whose fit has no maximum: here, none.
        """
        result = np.full((len(counts), len(self.samples), len(self.indices)), np.nan)
        for group, own in enumerate(self.samples):
            step = max(1, _PASS // own.size)
            filled = np.flatnonzero(counts[:, own.members].any(axis=1))
            for low in range(0, len(filled), step):
                rows = filled[low : low + step]
                drawn = counts if len(rows) == len(counts) else counts[rows]
                result[rows, group] = self._replicates(group, drawn)
        if self.pull is not None:
            result += self.pull.resampled(counts)
        return result, np.zeros(len(counts), dtype=bool)

    def _replicates(self, group: int, counts: Floats) -> Floats:
        """Return one group's indices (B, P) for `counts` (B, C) that each draw some of its clusters."""
        own, (plain, windows) = self.samples[group], self._split(group)
        result = np.empty((len(counts), len(self.indices)))
        if plain:
            result[:, list(plain)] = evaluate(list(plain.values()), *own.resampled(counts))[0]
        if windows:
            values, cdf = own.resampled_cdf(counts)
            for column, window in windows.items():
                result[:, column] = window.mean(values, cdf)
        return result

    def _split(self, group: int) -> tuple[dict[int, Index], dict[int, Window]]:
        """Return, by column, one group's indices that are computed as they are defined, and its windows."""
        windows = {column: window for column, window in enumerate(self.windows[group]) if window is not None}
        return {column: index for column, index in enumerate(self.indices) if column not in windows}, windows

    def _curve(self, group: int, column: int) -> Floats:
        own, index, effect = self.samples[group], self.indices[column], self.effects[group]
        if (window := self.windows[group][column]) is not None:
            return window_curve(own, window, index.argument, effect)(own.values)
        slope = own_sparsity(own, index.argument, effect) if index.kind == "quantile" else None
        return influence_curve(index, own.values, own.masses, own.size, slope)


def _zero_influences(clusters: int, groups: int, indices: int) -> Floats:
    """Return zeros (C, K, P), laid out so that long runs of other groups' clusters never take up memory."""
    return np.zeros((groups, indices, clusters)).transpose(2, 0, 1)


def tied_indices(fit: Fit, indices: Sequence[Index]) -> Bools:
    """Mark the quantiles (P,) that ties hold in place in some group."""
    groups = [(own, fit.design_effects[group]) for group, own in enumerate(fit.own) if own.has_ties]
    return np.array(
        [
            index.kind == "quantile" and any(is_tied(own, index.argument, effect) for own, effect in groups)
            for index in indices
        ]
    )


def own_indices(fit: Fit, indices: Sequence[Index], tied: Bools, strata: Ints) -> OwnIndices:
    """Choose how each index is estimated. The `tied` (P,) quantiles stay plain, in all groups alike."""
    smooth = [fit.automatic and index.kind == "quantile" for index in indices] & ~tied
    windows = [
        [
            window_for(index.argument, own.size, own.highest_level) if wanted else None
            for index, wanted in zip(indices, smooth, strict=True)
        ]
        for own in fit.own
    ]
    estimator = OwnIndices(fit.own, indices, windows, fit.design_effects, fit.data.n_clusters)
    cells = fit.data.n_clusters * max(fit.beta.size, len(fit.own) * len(indices))
    if not fit.pooled or not estimator.smoothed.any() or cells > _MOST_CELLS:
        return estimator
    return replace(estimator, pull=_pull(fit, estimator, strata))


def _pull(fit: Fit, estimator: OwnIndices, strata: Ints) -> Pull:
    """Measure the gap between the model's and the own mean of each window."""
    values, shape = fit.data.values, (len(fit.own), len(estimator.indices))
    gaps = np.zeros(shape)
    influences = np.zeros((fit.data.n_clusters, *shape))
    own_influences = _zero_influences(fit.data.n_clusters, *shape)
    for group, own in enumerate(fit.own):
        highest = fit.highest_level(group)
        windows = {
            column: window
            for column, window in enumerate(estimator.windows[group])
            if window is not None and window.high <= highest
        }
        if not windows:
            continue
        gaps[group, list(windows)] = _gaps(fit, group, windows.values())
        curves = [
            window_curve(own, window, estimator.indices[column].argument, fit.design_effects[group])
            for column, window in windows.items()
        ]
        on_gaps, on_own = gap_influences(fit, group, _tabulate(curves, values))
        influences[:, group, list(windows)] = centre(on_gaps, strata)
        own_influences[own.members[:, None], group, list(windows)] = on_own[own.members]
    return Pull(gaps, influences, *errors_and_freedom(own_influences))


def _tabulate(curves: Sequence[Curve], values: Floats) -> Floats:
    """Return the table (L, N) of the curves at the values."""
    table = np.empty((len(curves), len(values)))
    for row, curve in zip(table, curves, strict=True):
        row[:] = curve(values)
    return table


def _gaps(fit: Fit, group: int, windows: Iterable[Window]) -> list[Floats]:
    """Return the model's mean of each of a group's windows, less that of its own values."""
    own, pooled_cdf = fit.own[group], fit.masses_of(group).cumsum()
    return [window.mean(fit.data.values, pooled_cdf) - window.mean(own.values, own.cdf) for window in windows]
