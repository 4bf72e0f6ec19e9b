"""What the user calls each cluster."""

import numpy as np
import pandas as pd

from onesided.base.arrays import Bools, Ints
from onesided.base.summary import format_label
from onesided.data.coding import code_labels, in_order
from onesided.data.numbering import dense_ranks
from onesided.data.sample import Sample


def cluster_labels(sample: Sample) -> pd.Index:
    """Return the label of each cluster (C,). With no column of clusters, it is its row's in the table.

    Labels may restart in each sampling stratum, and in each year of a pooled baseline. Where one then stands
    for several clusters of a group, the stratum or the year is added to it, as in "M1 (north)".
    """
    named = sample.row_labels
    assert named is not None
    row = _row_of_each(sample)
    if named.cluster is None:
        return named.index.take(named.positions[row]).to_flat_index()
    codes = named.cluster.codes[row]
    labels = named.cluster.labels.take(codes)
    clusters, groups = _pairs_with_values(sample)
    for column in filter(None, [*sample.design.strata, named.group]):
        if not (is_ambiguous := _is_ambiguous(codes, clusters, groups)).any():
            break
        cells = labels.to_numpy(dtype=object, copy=True)
        pairs = zip(cells[is_ambiguous], column.labels.take(column.codes[row[is_ambiguous]]), strict=True)
        cells[is_ambiguous] = [f"{format_label(label)} ({format_label(place)})" for label, place in pairs]
        labels = pd.Index(cells, dtype=object, tupleize_cols=False)
        codes = dense_ranks(codes * (len(column.labels) + 1) + (column.codes[row] + 1) * is_ambiguous)
    return labels


def label_order(labels: pd.Index) -> Ints:
    """Return the positions of the `labels` in the order in which a person would list them."""
    return np.argsort(in_order(code_labels(pd.Series(labels))).codes, kind="stable")


def _row_of_each(sample: Sample) -> Ints:
    """Return a row (C,) of each cluster. One that was drawn but has no row gets the first."""
    row = np.zeros(sample.strata[-1], dtype=np.intp)
    for data in sample.responses:
        row[data.cluster] = data.row
    return row


def _pairs_with_values(sample: Sample) -> tuple[Ints, Ints]:
    """Return the cluster and the group of every pair of them that has values."""
    n_groups = len(sample.labels)
    pairs = np.concatenate([data.cluster * n_groups + data.group for data in sample.responses])
    return np.divmod(pd.unique(pairs), n_groups)


def _is_ambiguous(codes: Ints, clusters: Ints, groups: Ints) -> Bools:
    """Mark the clusters (C,) whose label, coded in `codes` (C,), is also another's in one of their groups."""
    is_repeated = pd.Index(codes[clusters] * (groups.max() + 1) + groups).duplicated(keep=False)
    is_ambiguous = np.zeros(len(codes), dtype=bool)
    is_ambiguous[clusters[is_repeated]] = True
    return is_ambiguous
