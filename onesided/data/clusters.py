"""Each row's cluster and sampling stratum, and the clusters that were drawn but have no row.

A part of a stratified sample, such as one grade or the rows that have a value, is a *domain*. The design
fixes how many clusters each stratum has, but not how many of them fall in the domain. So the others stay in
the design, each with an influence of zero.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from onesided.base import tuning
from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.errors import listing, warn
from onesided.base.messages import Message, Note, Option
from onesided.base.summary import format_label
from onesided.data.columns import Columns
from onesided.data.numbering import dense_ranks, link_groups, shared_rows


@dataclass(frozen=True, eq=False)
class Units:
    """The codes of `cluster`, sampling `stratum` and `group`, and of the user's `own` group before pooling.

    There is an entry for each row in use. After those comes one for each cluster and group of the design that
    has no such row.
    """

    cluster: Ints
    stratum: Ints
    group: Ints
    own: Ints

    def take(self, entries: Ints | Bools) -> "Units":
        """Return some entries, with the clusters and the strata coded from 0 again."""
        cluster, stratum = dense_ranks(self.cluster[entries]), dense_ranks(self.stratum[entries])
        return Units(cluster, stratum, self.group[entries], self.own[entries])

    @property
    def member(self) -> Ints | None:
        """The user's groups within a pooled baseline, numbered from 0; None if nothing is pooled."""
        if not np.ptp(codes := self.own[self.group == 0]):
            return None
        member = np.zeros(len(self.group), dtype=np.intp)
        member[self.group == 0] = dense_ranks(codes)
        return member


def code_units(kept: Columns, drawn: Columns, group: Ints, nested: bool) -> Units:
    """Code the rows that are `kept` of those that were `drawn`, given the `group` (n,) of each kept one."""
    if not kept.design.strata or len(kept) == len(drawn):
        return _units(kept, group, nested)
    place = np.full(1 if kept.group is None else len(kept.group.labels) + 1, -1)
    place[_own_groups(kept)] = group
    is_outside = (place[_own_groups(drawn)] >= 0) & ~np.isin(drawn.rows, kept.rows)
    for column in (*drawn.design.strata, *([] if drawn.cluster is None else [drawn.cluster])):
        is_outside &= column.codes >= 0
    # The rows of `drawn` are in the table's order, so a kept row is found there by its position.
    rows = drawn.take(np.r_[np.searchsorted(drawn.rows, kept.rows), np.flatnonzero(is_outside)])
    units = _units(rows, place[_own_groups(rows)], nested)
    return units.take(_entries_that_matter(units, len(kept)))


def _own_groups(columns: Columns) -> Ints:
    return np.zeros(len(columns), dtype=np.intp) if columns.group is None else columns.group.codes


def _units(columns: Columns, group: Ints, nested: bool) -> Units:
    """Labels of clusters restart in each sampling stratum, and if `nested` in each of the user's groups."""
    stratum: Ints = np.zeros(len(columns), dtype=np.intp)
    for column in columns.design.strata:
        stratum = dense_ranks(stratum * len(column.labels) + column.codes)
    own = _own_groups(columns)
    if columns.cluster is None:
        return Units(np.arange(len(columns)), stratum, group, own)
    codes = columns.cluster.codes * (stratum.max() + 1) + stratum
    if nested:
        codes = codes * (own.max() + 1) + own
    return Units(dense_ranks(codes), stratum, group, own)


def _entries_that_matter(units: Units, n_kept: int) -> Bools:
    """Mark the first `n_kept` entries, and one for each further cluster and group that adds to a variance.

    A stratum with no kept row has only influences of zero. Where the kept rows lie in a single stratum, their
    influences have the mean zero already, so zeros would change nothing but the degrees of freedom.
    """
    is_kept = np.arange(len(units.group)) < n_kept
    is_first = np.zeros(len(is_kept), dtype=bool)
    is_first[np.unique(units.cluster * (units.own.max() + 1) + units.own, return_index=True)[1]] = True
    n_strata = units.stratum.max() + 1
    linked = link_groups(units.group, units.cluster, int(units.group.max()) + 1)[units.group]
    is_present = np.zeros((linked.max() + 1, n_strata), dtype=bool)
    is_present[linked[is_kept], units.stratum[is_kept]] = True
    is_stratified = is_present.sum(axis=1) > 1
    return is_kept | (is_first & is_present[linked, units.stratum] & is_stratified[linked])


def cluster_notes(columns: Columns, units: Units, nested: bool) -> list[Note]:
    """Say how the labels of the clusters were read, where that is in doubt."""
    if columns.cluster is None:
        text = (
            "No cluster column was given, so each row is its own cluster: the values are taken as "
            "independent. If they come in lots, false alarms are more frequent than stated."
        )
        return [Note(text, code="no-clusters")]
    if len(units.group) > len(columns):
        units = units.take(np.arange(len(columns)))
    return [*_shared_notes(columns, units), *_split_notes(columns, units, nested)]


def _shared_notes(columns: Columns, units: Units) -> list[Note]:
    if columns.group is None or columns.cluster is None:
        return []
    own = units.own  # before pooling, since labels may also restart within the baseline
    shared = np.flatnonzero(np.bincount(np.concatenate(shared_rows(own, units.cluster)))).tolist()
    if not shared:
        return []
    shared = sorted(shared, key=lambda code: units.group[np.argmax(own == code)])  # the baseline's first
    some = len(shared) < np.count_nonzero(columns.group.counts())  # else all strata can share one note
    which = f" ({listing(map(format_label, columns.group.labels.take(shared)))})" if some else ""
    return [
        Note(
            f"Some labels of {columns.cluster.name!r} occur in several groups{which}. Each label is one "
            "cluster, so those groups are resampled together. If the labels only restart in each group, set ",
            Option("nested", True),
            ".",
            code="shared-clusters",
        )
    ]


def _split_notes(columns: Columns, units: Units, nested: bool) -> list[Note]:
    """Tell of labels that occur in several sampling strata, and warn if their parts are alike.

    Surveys number the clusters anew in each stratum, and the parts of a label are then unrelated.
    """
    if columns.cluster is None or not units.stratum.any():
        return []
    label = dense_ranks(columns.cluster.codes * (units.own.max() + 1) + units.own)
    part = dense_ranks(label * (units.stratum.max() + 1) + units.stratum)
    unsplit = label if nested else dense_ranks(columns.cluster.codes)
    if units.cluster.max() == unsplit.max():
        return []
    strata = listing(repr(column.name) for column in columns.design.strata)
    fact = (
        f"Some labels of {columns.cluster.name!r} occur in several sampling strata of {strata}, and count as "
        "another cluster in each. "
    )
    advice = Message(
        "a label is one cluster throughout, the standard errors are wrong: leave out ",
        Option("sampling_strata"),
        ". A test can hold the strata's mix with ",
        Option("covariates", [column.name for column in columns.design.strata]),
        ".",
    )
    cell = dense_ranks(units.own * (units.stratum.max() + 1) + units.stratum)
    pvalues = (_pvalue_of_labels(one.values, units.own, cell, label, part) for one in columns.responses)
    if min(pvalues) < tuning.PARTS_ARE_ALIKE:
        return [
            warn(
                fact,
                "But the values of one label are alike across the strata. If ",
                advice,
                code="split-clusters",
            )
        ]
    return [
        Note(fact, "That is right if the labels restart in each stratum. If ", advice, code="split-clusters")
    ]


def _pvalue_of_labels(values: Floats, own: Ints, cell: Ints, label: Ints, part: Ints) -> float:
    """Test whether the parts of one `label` are alike, by an analysis of variance of their mean ranks.

    The means are centred in their `cell`, which is a stratum within one of the user's `own` groups.
    """
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        return 1.0
    _, first, part = np.unique(part[known], return_index=True, return_inverse=True)
    own, cell, label = (dense_ranks(codes[known][first]) for codes in (own, cell, label))
    means = np.bincount(part, dense_ranks(values[known])) / np.bincount(part)
    means -= (np.bincount(cell, means) / np.bincount(cell))[cell]
    of_label = (np.bincount(label, means) / np.bincount(label))[label]
    between, within = np.sum(of_label**2), np.sum((means - of_label) ** 2)
    between_df = label.max() - own.max()
    within_df = len(means) - (cell.max() + 1) - between_df
    if min(between_df, within_df) < 1 or not between:
        return 1.0
    return float(special.betainc(within_df / 2, between_df / 2, within / (within + between)))  # the F test
