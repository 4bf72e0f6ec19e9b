"""The validated sample: plain arrays in an order that depends on the data alone."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.errors import InputError
from onesided.base.summary import format_label, plural
from onesided.data.coding import Coded, plain_labels
from onesided.data.labels import Pooled
from onesided.data.sampling_design import Design


@dataclass(frozen=True, eq=False)
class Response:
    """One measured property: its N values in rising order, and each value's group, cluster and row.

    `censored` (N,) marks the values that are only bounds, and is None if none is. They are lower bounds, and
    come last among equal values, unless the censoring is on the `left`. `sampling_weights` (N,) are None if
    all are 1. `member` (N,) tells apart the user's groups within a pooled baseline, if there is one.

    `step` is that of the rounding: 0 for exact values, and None if it is to be inferred. Some values are
    `at_other_step` than they were recorded in, if they were brought to the baseline's.

    Where the groups were reweighted to one mix, `balanced` (N, J) has the terms that were balanced. Under
    each group's weights they have the mean 0, and are orthonormal or 0. If E of their targets were estimated
    from the baseline, `target_errors` (N, E) has each value's influence on those, and `target_slopes` (N, E)
    turns an index's influences into its slopes in them.
    """

    name: Any
    values: Floats
    group: Ints
    cluster: Ints
    row: Ints
    n_groups: int
    n_clusters: int
    censored: Bools | None = None
    left: bool = False
    sampling_weights: Floats | None = None
    member: Ints | None = None
    step: float | None = None
    at_other_step: bool = False
    balanced: Floats | None = None
    target_errors: Floats | None = None
    target_slopes: Floats | None = None

    def take(self, positions: Ints) -> "Response":
        """Return the values at these `positions`, in that order."""
        arrays = {one.name: getattr(self, one.name) for one in fields(self)}
        taken: dict[str, Any] = {
            name: array[positions] for name, array in arrays.items() if isinstance(array, np.ndarray)
        }
        if "censored" in taken and not taken["censored"].any():
            taken["censored"] = None
        return replace(self, **taken)

    def sorted(self) -> "Response":
        """Return the values in rising order again, after they were moved."""
        return self.take(np.argsort(self.points, kind="stable"))

    @property
    def constant(self) -> bool:
        """Whether all values are the same."""
        return bool(self.values[0] == self.values[-1])

    @property
    def weights(self) -> Floats:
        """The weight (N,) of each value."""
        if self.sampling_weights is None:
            return np.broadcast_to(1.0, len(self.values))
        return self.sampling_weights

    @cached_property
    def points(self) -> Floats:
        """The values (N,), with each censored one moved just past its bound, so that it compares rightly."""
        if self.censored is None:
            return self.values
        beyond = np.nextafter(self.values, -np.inf if self.left else np.inf)
        return np.where(self.censored, beyond, self.values)

    @cached_property
    def uncensored_range(self) -> slice:
        """The values that come before the first censored one, or on the left after the last."""
        size = len(self.values)
        if self.censored is None:
            return slice(0, size)
        marked = np.flatnonzero(self.censored)
        return slice(int(marked[-1]) + 1, size) if self.left else slice(0, int(marked[0]))

    @property
    def nearest_bound(self) -> float:
        """The lowest censored value, or on the left the highest. It is NaN if none is censored."""
        if self.censored is None:
            return np.nan
        return self.values[self.uncensored_range.start - 1 if self.left else self.uncensored_range.stop]

    def is_lumped(self, points: Floats) -> Bools:
        """Mark the `points` beyond `nearest_bound`, which a density ratio model takes as one."""
        return points < self.nearest_bound if self.left else points > self.nearest_bound

    @property
    def capped(self) -> Floats:
        """The values (N,), with all those outside `uncensored_range` put at the nearest censoring point."""
        if self.censored is None:
            return self.values
        return (np.maximum if self.left else np.minimum)(self.values, self.nearest_bound)

    @cached_property
    def n_rows(self) -> Ints:
        """The number of values in each group, shape (K,)."""
        return np.bincount(self.group, minlength=self.n_groups)

    @cached_property
    def total_weights(self) -> Floats:
        """The sum of each group's weights, shape (K,)."""
        return np.bincount(self.group, self.sampling_weights, self.n_groups).astype(float)

    @cached_property
    def effective_sizes(self) -> Floats:
        """The number of equally weighted values that each group (K,) is worth: Kish's (sum w)^2 / sum w^2."""
        if self.sampling_weights is None:
            return self.total_weights
        return self.total_weights**2 / np.bincount(self.group, self.sampling_weights**2, self.n_groups)

    @cached_property
    def cluster_kinds(self) -> tuple[Floats, Floats]:
        """The sizes (J, K) of each kind of cluster in each group, and the number (J, 1) of that kind.

        A size is the cluster's share of its group's weight, times the group's effective size. Where no
        cluster has values in two groups, unweighted clusters of one group and size are one kind.
        """
        cluster, group, size = self._cells()
        if self.sampling_weights is not None or (cluster[1:] == cluster[:-1]).any():
            return self.cluster_weights * self.effective_sizes / self.total_weights, np.ones(
                (self.n_clusters, 1)
            )
        kinds, repeats = np.unique(size * self.n_groups + group, return_counts=True)
        size, group = np.divmod(kinds, self.n_groups)
        return size[:, None] * np.eye(self.n_groups)[group], repeats[:, None].astype(float)

    @property
    def cluster_weights(self) -> Floats:
        """The weight that each cluster has in each group, shape (C, K). With no cluster column C is N."""
        cells, shape = self.cluster * self.n_groups + self.group, (self.n_clusters, self.n_groups)
        return np.bincount(cells, self.sampling_weights, shape[0] * shape[1]).reshape(shape).astype(float)

    @cached_property
    def cluster_counts(self) -> Ints:
        """The number of clusters with values in each group, shape (K,)."""
        sizes, repeats = self.cluster_kinds
        return (repeats[:, 0] @ (sizes > 0)).astype(np.intp)

    @cached_property
    def typical_sizes(self) -> Floats:
        """The size of the cluster that a value lies in, on average, shape (K,).

        A group is worth about as much as one made of clusters of this size alone (Kish's rule).
        """
        sizes, repeats = self.cluster_kinds
        return repeats[:, 0] @ sizes**2 / self.effective_sizes

    @property
    def membership(self) -> Any:
        """Whether each value belongs to each group, shape (K, N)."""
        return self.group == np.arange(self.n_groups)[:, None]

    def by_cluster(self, rows: Iterable[Floats], clusters: Ints | None = None) -> Floats:
        """Add up each row within clusters: (R, N) to (C, R). Rows of fewer values need their `clusters`."""
        clusters = self.cluster if clusters is None else clusters
        return np.array([np.bincount(clusters, row, self.n_clusters) for row in rows], dtype=float).T

    def _cells(self) -> tuple[Ints, Ints, Ints]:
        """Return the cluster, group and number of rows of each pair that has values, sorted by cluster."""
        pairs, size = np.unique(self.cluster * self.n_groups + self.group, return_counts=True)
        cluster, group = np.divmod(pairs, self.n_groups)
        return cluster, group, size


@dataclass(frozen=True, eq=False)
class SamplingStrata:
    """The user's sampling strata. Their `bounds` (H + 1,) cut each of the sample's `strata` further.

    `codes` (H,) say which of the user's strata each is, since those recur in every group.
    Where only a part of the sample is analysed, each row of `outside` (U, 3) has a cluster, a group and a
    member of a pooled baseline, in which that cluster was drawn but has no row.
    """

    bounds: Ints
    codes: Ints
    outside: Ints = field(default_factory=lambda: np.empty((0, 3), dtype=np.intp))

    @property
    def sizes(self) -> Ints:
        """The number (H,) of clusters in each."""
        return np.diff(self.bounds)

    @property
    def of_clusters(self) -> Ints:
        """The code (C,) of each cluster's stratum."""
        return np.repeat(self.codes, self.sizes)


@dataclass(frozen=True, eq=False)
class RowLabels:
    """The user's `cluster` and `group` of each row in use, and its position among those of the `index`."""

    cluster: Coded | None
    group: Coded | None
    index: pd.Index
    positions: Ints


@dataclass(frozen=True, eq=False)
class Sample:
    """Responses measured on the same groups and clusters.

    `labels` has the baseline first. Clusters are numbered stratum by stratum, with `strata` holding the
    S + 1 boundaries. A stratum is the clusters of one group, or of several groups that share clusters.
    `design` has the columns of the design for the `nobs` rows. A sample that was reweighted to one mix has
    the sample as it was in `unadjusted`.
    """

    responses: tuple[Response, ...]
    labels: pd.Index
    strata: Ints
    group_name: Any
    cluster_name: Any
    nobs: int
    n_dropped: int
    notes: tuple[str, ...]
    period: str | None = None
    design: Design = Design()
    sampling_strata: SamplingStrata | None = None
    unadjusted: "Sample | None" = None
    earlier: int | None = None
    """The number of groups that come before the baseline, or None if the labels have no order."""
    all_labels: tuple[Any, ...] = ("all",)
    """The labels of all groups in the table, with those of the `empty` ones in their places."""
    empty: Mapping[Any, InputError] = field(default_factory=dict)
    """The groups that have rows but none that can be used, each with what its rows lack."""
    row_labels: RowLabels | None = None
    """What the user calls the rows, their clusters and their groups."""

    @property
    def is_simple(self) -> bool:
        """Whether each group is a simple random sample of clusters, which is taken as it is."""
        plain = all(data.sampling_weights is None and data.balanced is None for data in self.responses)
        return plain and self.sampling_strata is None

    @property
    def n_clusters(self) -> int:
        """The number of clusters that have rows. The design may have more."""
        if self.sampling_strata is None or not len(self.sampling_strata.outside):
            return int(self.strata[-1])
        return len(np.unique(np.concatenate([data.cluster for data in self.responses])))

    @property
    def later_labels(self) -> pd.Index:
        """The labels after the baseline's."""
        return self.labels_at(np.arange(1, len(self.labels)))

    def labels_at(self, groups: Ints) -> pd.Index:
        """Return some groups' labels, in their own type even if a pooled baseline's is text."""
        return plain_labels(self.labels.take(groups))

    def as_rows(self) -> "Sample":
        """Return the same sample with each row as its own cluster."""
        group = np.zeros(self.nobs, dtype=np.intp)
        for data in self.responses:
            group[data.row] = data.group
        cluster = np.argsort(np.argsort(group, kind="stable"))
        responses = tuple(
            replace(data, cluster=cluster[data.row], n_clusters=self.nobs) for data in self.responses
        )
        strata = np.r_[0, np.cumsum(np.bincount(group))]
        return replace(self, responses=responses, strata=strata, cluster_name=None, sampling_strata=None)

    def facts(self) -> dict[str, Any]:
        """Return what a summary says about the data."""
        clusters = "none given"
        if self.cluster_name is not None:
            inner = "".join(f", with {format_label(one.name)} within" for one in self.design.inner)
            clusters = f"{self.n_clusters} ({format_label(self.cluster_name)}{inner})"
        weightless = any(getattr(note, "code", "") == "zero-weights" for note in self.notes)
        why = "left out" if weightless else "dropped as missing"
        rows = f"{self.nobs}" + (f" ({self.n_dropped} {why})" if self.n_dropped else "")
        names = ", ".join(format_label(data.name) for data in self.responses)
        facts = {"Response": names, "Rows": rows, "Clusters": clusters}
        for left, heading in enumerate(("Survivors (censored)", "Non-detects (censored)")):
            if counts := [
                f"{np.count_nonzero(data.censored)} of {len(data.values)}"
                + (f" ({format_label(data.name)})" if len(self.responses) > 1 else "")
                for data in self.responses
                if data.censored is not None and data.left == left
            ]:
                facts[heading] = ", ".join(counts)
        return facts | self.design_facts()

    def design_facts(self) -> dict[str, str]:
        """Return what a summary says about the weights, the sampling strata and the covariates."""
        design, facts = self.design, {}
        if design.weights is not None:
            facts["Weights"] = format_label(design.weights.name)
        if design.strata:
            count = len(np.unique([column.codes for column in design.strata], axis=1).T)
            facts["Sampling strata"] = (
                f"{count} ({', '.join(format_label(one.name) for one in design.strata)})"
            )
            if self.n_clusters < self.strata[-1]:
                facts["Sampling strata"] += (
                    f", with {self.strata[-1] - self.n_clusters} more clusters outside this part"
                )
        if design.covariates:
            places = {True: f"as in {self.describe(0)}", False: "as in the given population"}
            held = [
                f"{format_label(one.column.name)} {places[one.target is None]}" for one in design.covariates
            ]
            facts["Mix held fixed"] = "; ".join(held)
        return facts

    def describe(self, group: int) -> str:
        """Name a group in the user's words, such as "year 2012"."""
        return describe_group(self.period or self.group_name, self.labels[group])


def normalised(weights: Floats, group: Ints) -> Floats | None:
    """Scale the weights to a mean of 1 in each group, so their scale means nothing; None if all are 1."""
    weights = weights / weights.max(initial=0)
    weights = weights * np.bincount(group)[group] / np.bincount(group, weights)[group]
    return weights if (np.abs(weights - 1) > 1e-9).any() else None


def describe_group(column: Any, label: Any) -> str:
    """Name a group in the user's words; with no group column there is only "the sample"."""
    if column is None:
        return "the sample"
    word = format_label(column)
    return f"{plural(word) if isinstance(label, Pooled) else word} {format_label(label)}"
