"""The clusters of one analysis: their means, their influence, and what a report says of them."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from onesided.base.arrays import Floats, Ints
from onesided.base.summary import format_label
from onesided.data.sample import Sample
from onesided.influence.jackknife import Jackknife
from onesided.influence.labels import cluster_labels, label_order
from onesided.influence.outlying import GroupClusters, cluster_means, harmful_sides
from onesided.model.estimates import IndexEstimates
from onesided.report.clusters import Breadth, ClusterFindings, ClusterMeans, Effect


@dataclass(frozen=True, eq=False)
class Review:
    """The clusters behind some `estimates`. Each row of `harm` (m, P) weighs the indices by their harm.

    If it `has_baseline`, the other groups are compared with the first.
    """

    estimates: IndexEstimates
    harm: Floats
    has_baseline: bool
    _means: dict[int, tuple[ClusterMeans, ...]] = field(default_factory=dict, init=False)

    @property
    def sample(self) -> Sample:
        """The rows as they were sampled, before any mix of covariates was held."""
        return self.estimates.sample.unadjusted or self.estimates.sample

    @cached_property
    def jackknife(self) -> Jackknife:
        """What leaves clusters out."""
        return Jackknife(self.estimates)

    @cached_property
    def labels(self) -> pd.Index:
        """The label of each cluster (C,)."""
        return cluster_labels(self.sample)

    def means(self, group: int) -> tuple[ClusterMeans, ...]:
        """Return the means of one group's clusters in each response."""
        if group not in self._means:
            label, found = self.sample.labels.tolist()[group], []
            for data, first, sides in zip(
                self.sample.responses, self._first_group, self._harmful_sides, strict=True
            ):
                clusters = GroupClusters.of(data, group) if group else first
                baseline = first if group and self.has_baseline else None
                found.append(cluster_means(clusters, baseline, sides, label, self.labels))
            self._means[group] = tuple(found)
        return self._means[group]

    @property
    def users_errors(self) -> tuple[type[Exception], ...]:
        """What a user's index function may raise on unusual weights. A report goes on all the same."""
        return tuple(kind for column in self.estimates.columns for kind in column.index.may_raise)

    def findings(self, groups: Mapping[int, "Review"], breadth: Breadth | None) -> ClusterFindings:
        """Return what a report knows of some `groups`, which are given in the order of their importance.

        Each comes with the review of the estimates that the report prints for it.
        """
        far_out = [(group, one) for group in groups for one in self.means(group) if one.sides.any()]
        if breadth is not None:
            far_out.sort(key=lambda pair: pair[1].response not in breadth.responses)
        effect = None
        if far_out:
            group, means = far_out[0]
            with suppress(*self.users_errors):
                effect = groups[group]._effect(group, means.response)
        return ClusterFindings(
            column=self.sample.cluster_name,
            means=tuple(
                one for group in sorted(groups, key=self._place_in_time) for one in self.means(group)
            ),
            far_out=tuple(one for _, one in far_out),
            effect=effect,
            breadth=breadth,
        )

    def table(self, group: int) -> tuple[pd.DataFrame, int]:
        """Return a row for each cluster of one group, and the number of changes taken to first order."""
        each = self.means(group)
        clusters = np.unique(np.concatenate([one.numbers for one in each]))
        clusters = clusters[label_order(self.labels.take(clusters))]
        means = [pd.Series(one.means, one.numbers).reindex(clusters).to_numpy() for one in each]
        columns = {
            "nobs": self._n_rows(group)[clusters],
            "mean": means[0],
            "outlying": np.isin(clusters, np.concatenate([one.outlying for one in each])),
        }
        for one, own_means in zip(each, means, strict=True) if len(each) > 1 else ():
            columns[f"{format_label(one.response)}:mean"] = own_means
            columns[f"{format_label(one.response)}:outlying"] = np.isin(clusters, one.outlying)
        changes = self.jackknife.each(clusters, group)
        for term, column in zip(self.estimates.terms, changes.table.T, strict=True):
            columns[f"{term.name}_change"] = column
        return pd.DataFrame(columns, self.labels.take(clusters)), changes.n_approximate

    @cached_property
    def _first_group(self) -> list[GroupClusters]:
        return [GroupClusters.of(data, 0) for data in self.sample.responses]

    @cached_property
    def _harmful_sides(self) -> list[set[int]]:
        with suppress(*self.users_errors):
            return [harmful_sides(self.estimates, data.name, self.harm) for data in self.sample.responses]
        return [{-1, 1}] * len(self.sample.responses)

    def _place_in_time(self, group: int) -> float:
        """The baseline is numbered first, but some groups may come before it."""
        return group or (self.sample.earlier or 0) + 0.5

    def _n_rows(self, group: int) -> Ints:
        """Return the number (C,) of each cluster's rows in a group that have a value of any response."""
        cluster = np.full(self.sample.nobs, -1)
        for data in self.sample.responses:
            cluster[data.row[data.group == group]] = data.cluster[data.group == group]
        return np.bincount(cluster[cluster >= 0], minlength=len(self.labels))

    def _effect(self, group: int, response: Hashable) -> Effect | None:
        """Return the index that the outlying clusters together move the most, in units of its spread."""
        (means,) = (one for one in self.means(group) if one.response == response)
        (changes,) = self.jackknife.change_without([means.numbers[means.sides == means.leading_side]], group)
        columns = [k for k in self.estimates.columns_of(means.response) if abs(changes[k]) > 0]
        if not columns:
            return None
        spreads = np.array([self.estimates.scales[k].spread for k in columns])
        sizes = np.abs(changes[columns]) / np.where(spreads > 0, spreads, np.inf)
        index = columns[int(sizes.argmax())]
        return Effect(index, -float(changes[index]))
