"""Validate the chosen columns and arrange them as a sample."""

from typing import Any

import numpy as np
import pandas as pd

from onesided.base import limits
from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.errors import InputError, listing, warn
from onesided.base.messages import Note, Option
from onesided.base.options import check_choice, check_flag
from onesided.base.summary import format_label
from onesided.data.columns import Columns, name_rows, read_numbers
from onesided.data.labels import code_labels, order_groups
from onesided.data.sample import Response, Sample, describe_group, link_groups, number_clusters


def build_sample(
    columns: Columns,
    *,
    baseline: Any = None,
    nested: bool = False,
    missing: str = "drop",
    ordered: bool = True,
) -> Sample:
    """Return the sample, or raise an error that names what is wrong with the columns.

    With ``ordered=False`` nothing depends on which group is first, so text labels need no `baseline`.
    """
    check_choice(Option("missing"), missing, ("drop", "raise"))
    check_flag(Option("nested"), nested)
    notes: list[str] = []
    values = np.stack([read_numbers(column) for column in columns.responses])
    group_name = None if columns.group is None else columns.group.name
    cluster_name = None if columns.cluster is None else columns.cluster.name
    rows = values.shape[1]
    group: Ints = np.zeros(rows, dtype=np.intp)
    labels = pd.Index(["all"], name="group")
    if columns.group is not None:
        group, labels = code_labels(columns.group, notes)
    elif baseline is not None:
        raise InputError(
            Option("baseline", baseline), " needs a group column. Name it with ", Option("group", ...)
        )
    cluster = np.arange(rows) if columns.cluster is None else code_labels(columns.cluster, notes)[0]
    keep = _usable_rows(columns, values, group, cluster, missing, notes)
    limits.check_limit(len(labels), limits.GROUPS, "groups", f"Is {group_name!r} the right column?")
    limits.check_limit(rows * len(labels), limits.CELLS, "rows times groups", "Fit fewer groups at a time.")
    values, group, cluster = values[:, keep], group[keep], cluster[keep]
    if columns.group is not None:
        group, labels = _arrange_groups(group, labels, baseline, group_name, ordered, notes)
    cluster = pd.factorize(cluster * len(labels) + group if nested else cluster)[0]
    stratum = link_groups(group, cluster, len(labels))
    cluster, strata = number_clusters(values, group, cluster, stratum[group])
    responses = []
    for column, row in zip(columns.responses, values, strict=True):
        order = np.lexsort([cluster, row])[: np.count_nonzero(~np.isnan(row))]
        codes = group[order], cluster[order], order
        responses.append(Response(column.name, row[order], *codes, len(labels), int(strata[-1])))
    notes += [note for response in responses for note in _wild_notes(response)]
    notes += _design_notes(labels, stratum, cluster_name)
    kept = len(group)
    sample = Sample(
        tuple(responses), labels, strata, group_name, cluster_name, kept, rows - kept, tuple(notes)
    )
    for response in responses:
        _check_response(sample, response)
    return sample


def _usable_rows(
    columns: Columns, values: Floats, group: Ints, cluster: Ints, missing: str, notes: list[str]
) -> Bools:
    """Keep rows that have their labels and at least one response, and say what was left out."""
    absent = np.isnan(values)
    keep = (group >= 0) & (cluster >= 0) & ~absent.all(axis=0)
    pairs = [*zip(columns.responses, absent, strict=True), (columns.group, group < 0)]
    pairs.append((columns.cluster, cluster < 0))
    gaps = [(column, np.flatnonzero(gap)) for column, gap in pairs if column is not None and gap.any()]
    if gaps and missing == "raise":
        column, rows = gaps[0]
        raise InputError(
            f"Column {column.name!r} has missing values in {name_rows(column, rows)}. Use ",
            Option("missing", "drop"),
            " to leave them out.",
            code="missing-values",
        )
    counts = ", ".join(f"{len(rows)} in {column.name!r}" for column, rows in gaps)
    if not keep.any():
        raise InputError(f"No usable rows are left{f' (missing values: {counts})' if gaps else ''}.")
    if gaps:
        partly = " A row that lacks only some responses is kept for the others." * int(absent[:, keep].any())
        dropped = f": dropped {(~keep).sum()} of {len(keep)} rows" * (not keep.all())
        notes.append(warn(f"Missing values ({counts}){dropped}.{partly}", code="missing-values"))
    return keep


def _arrange_groups(
    group: Ints, labels: pd.Index, baseline: Any, column: Any, ordered: bool, notes: list[str]
) -> tuple[Ints, pd.Index]:
    """Put the baseline first. It is chosen before empty groups go, so that losing it cannot pass unseen."""
    order, labels = order_groups(labels, baseline, column, ordered)
    group = np.argsort(order)[group]
    filled = np.bincount(group, minlength=len(labels)) > 0
    if ordered and not filled[0]:
        raise InputError(
            f"The baseline, {describe_group(column, labels[0])}, has only missing values. Name another with ",
            Option("baseline", ...),
            code="empty-baseline",
        )
    if not filled.all():
        lost = listing(describe_group(column, label) for label in labels[~filled])
        notes.append(warn(f"Not tested, because every row has a missing value: {lost}.", code="empty-groups"))
        group, labels = (np.cumsum(filled) - 1)[group], labels[filled]
    return group, labels


def _design_notes(labels: pd.Index, stratum: Ints, cluster_name: Any) -> list[str]:
    if cluster_name is None:
        return [
            Note(
                "No cluster column was given, so each row is its own cluster: the values are taken as "
                "independent. If they come in lots, false alarms are more frequent than stated.",
                code="no-clusters",
            )
        ]
    shared = np.bincount(stratum)[stratum] > 1
    if not shared.any():
        return []
    return [
        Note(
            f"Some labels of {cluster_name!r} occur in several groups "
            f"({listing(map(format_label, labels[shared]))}). Each label is one cluster, so those groups are "
            "resampled together. If the labels only restart in each group, set ",
            Option("nested", True),
            ".",
            code="shared-clusters",
        )
    ]


def _wild_notes(response: Response) -> list[str]:
    """Warn of a value so far out that it is likely a slip, or a code for a missing value."""
    values = response.values
    if len(values) < 20:
        return []
    low, middle, high = values[[len(values) // 10, len(values) // 2, -1 - len(values) // 10]]
    farthest = values[0] if middle - values[0] > values[-1] - middle else values[-1]
    if not 0 < 100 * (high - low) < abs(farthest - middle):
        return []
    return [
        warn(
            f"Column {response.name!r} has the value {farthest:g}, while most lie between {low:g} and "
            f"{high:g}. One such value can sway the whole fit; check that it is a true measurement.",
            code="wild-value",
        )
    ]


def _check_response(sample: Sample, response: Response) -> None:
    name = response.name
    for group, count in enumerate(np.count_nonzero(response.cluster_sizes, axis=0)):
        if count < 2:
            unit = "row" if sample.cluster_name is None else f"cluster ({format_label(sample.cluster_name)})"
            raise InputError(
                f"There is {'only one' if count else 'no'} {unit} with values of {name!r} in "
                f"{sample.describe(group)}, so its sampling error cannot be measured. Each group needs at "
                "least two: add data or leave the group out.",
                code="too-few-clusters",
            )
    if response.values[0] == response.values[-1]:
        raise InputError(
            f"Column {name!r} is constant ({response.values[0]:g}), so there is nothing to test.",
            code="constant",
        )
