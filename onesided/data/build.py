"""Validate the chosen columns and arrange them as a sample."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from onesided.base import limits
from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.errors import GroupError, InputError, listing, warn
from onesided.base.messages import Note, Option
from onesided.base.options import check_flag
from onesided.base.summary import format_label
from onesided.data.clusters import Units, cluster_notes, code_units
from onesided.data.columns import Columns, Measured
from onesided.data.diagnostics import (
    diagnose_design,
    diagnose_labels,
    diagnose_marks,
    diagnose_units,
    diagnose_values,
)
from onesided.data.groups import arrange_groups
from onesided.data.missing import account_for_missing, empty_groups, known_values, usable_rows, why_unusable
from onesided.data.numbering import (
    dense_ranks,
    link_groups,
    number_clusters,
    rank_values,
    sort_rows,
)
from onesided.data.sample import Response, RowLabels, Sample, SamplingStrata, normalised


def build_sample(
    columns: Columns,
    *,
    baseline: Any = None,
    nested: bool = False,
    missing: str = "drop",
    ordered: bool = True,
) -> Sample:
    """Return the sample, or raise an error that names what is wrong with the columns.

    A list of groups as `baseline` is pooled into one. With ``ordered=False`` nothing depends on which group
    is first, so text labels need no `baseline`.
    """
    check_flag(Option("nested"), nested)
    if columns.group is None and baseline is not None:
        raise InputError(
            Option("baseline", baseline), " needs a group column. Name it with ", Option("group", ...)
        )
    notes = diagnose_rows(columns, missing)
    sample = arrange_sample(columns, baseline, nested, ordered)
    for response in sample.responses:
        check_clusters(sample, response)
    return replace(sample, notes=(*notes, *sample.notes))


def diagnose_rows(columns: Columns, missing: str) -> list[Note]:
    """Say which rows are left out and what is doubtful about the others, or stop if they must not be."""
    usable = usable_rows(columns)
    notes = [note for column in columns.labels for note in diagnose_labels(column)]
    notes += diagnose_marks(columns.responses)
    notes += account_for_missing(columns, usable, missing)
    kept = columns if usable.all() else columns.take(usable)
    notes += [note for response in kept.responses for note in diagnose_units(response)]
    return notes + _shared_marks(kept)


def arrange_sample(columns: Columns, baseline: Any, nested: bool, ordered: bool) -> Sample:
    """Return the usable rows as a sample, with notes on its groups, its values and its design."""
    usable, notes = usable_rows(columns), list[Note]()
    if not usable.any():
        raise why_unusable(columns)
    kept = columns if usable.all() else columns.take(usable)

    if columns.group is None:
        group: Ints = np.zeros(len(kept), dtype=np.intp)
        labels, earlier = pd.Index(["all"], name="group"), None
        all_labels, empty = tuple(labels), {}
    else:
        order = arrange_groups(columns.group, usable, baseline, ordered)
        group, labels = order.place[usable], order.labels
        notes += order.notes
        all_labels = tuple(one.label for one in order.groups)
        empty = empty_groups(columns, order.groups)
        earlier = sum(one.early and one.place is not None for one in order.groups) if order.ranked else None
    way_out = "Use longer periods or fewer groups, or a random choice of whole clusters."
    limits.check_limit(len(kept) * len(labels), limits.CELLS, "rows times groups", way_out)

    units = code_units(kept, columns.drawn or columns, group, nested)
    responses, strata, sampling_strata = _arrange_responses(kept, units, len(labels))
    notes += [note for response in responses for note in diagnose_values(response)]
    notes += cluster_notes(kept, units, nested)
    sample = Sample(
        responses=responses,
        labels=labels,
        strata=strata,
        group_name=None if columns.group is None else columns.group.name,
        cluster_name=None if columns.cluster is None else columns.cluster.name,
        nobs=len(kept),
        n_dropped=len(columns) - len(kept),
        notes=tuple(notes),
        period=None if columns.group is None else columns.group.period,
        earlier=earlier,
        all_labels=all_labels,
        empty=empty,
        design=kept.design,
        sampling_strata=sampling_strata,
        row_labels=RowLabels(kept.cluster, kept.group, kept.index, kept.rows),
    )
    if not all(response.n_rows.all() for response in responses):  # `check_clusters` will refuse it
        return sample
    return replace(sample, notes=(*notes, *diagnose_design(sample, kept.cluster)))


def refuse_constant(sample: Sample, but_for: tuple[float, ...] = ()) -> None:
    """Raise an error if a response has only one value, unless that is censored or in `but_for`."""
    for response in sample.responses:
        if response.constant and response.values[0] not in but_for and response.censored is None:
            raise InputError(
                f"Column {response.name!r} is constant ({response.values[0]:g}), so there is nothing to "
                "test.",
                code="constant",
            )


def _arrange_responses(
    columns: Columns, units: Units, n_groups: int
) -> tuple[tuple[Response, ...], Ints, SamplingStrata | None]:
    """Return each response with its values in order, and the boundaries of the strata of clusters."""
    group = units.group[: len(columns)]
    design, cells = columns.design, [_values_and_marks(response) for response in columns.responses]
    lefts = [one.left and marks is not None for one, (_, marks) in zip(columns.responses, cells, strict=True)]
    ranks = [rank_values(*cell, left) for cell, left in zip(cells, lefts, strict=True)]
    # Left-censored values get the draws that their negatives would get under right censoring.
    mirrored = [
        rank_values(-values, censored) if left else rank
        for (values, censored), left, rank in zip(cells, lefts, ranks, strict=True)
    ]
    others = [one.column.codes for one in design.covariates]
    weights = None if design.weights is None else design.weights.values
    if weights is not None:
        others.append(dense_ranks(dense_ranks(weights) + group * len(group)))
    cluster, strata, finer = _number_units(units, mirrored, others, n_groups)
    responses, member = [], units.member
    for column, (values, censored), rank, left in zip(columns.responses, cells, ranks, lefts, strict=True):
        rows = sort_rows(rank, cluster, group, others)[: np.count_nonzero(~np.isnan(values))]
        responses.append(
            Response(
                name=column.name,
                values=values[rows],
                group=group[rows],
                cluster=cluster[rows],
                row=rows,
                n_groups=n_groups,
                n_clusters=int(strata[-1]),
                censored=None if censored is None else censored[rows],
                left=left,
                sampling_weights=None if weights is None else normalised(weights[rows], group[rows]),
                member=None if member is None else member[rows],
                step=column.step,
            )
        )
    return tuple(responses), strata, finer


def _number_units(
    units: Units, ranks: list[Ints], others: list[Ints], n_groups: int
) -> tuple[Ints, Ints, SamplingStrata | None]:
    """Return each row's cluster, the boundaries of the strata of clusters, and any finer sampling strata.

    `ranks` and `others` are as for `number_clusters`. A cluster without rows has no values, so it comes last.
    """
    n_rows, n_outside = len(ranks[0]), len(units.group) - len(ranks[0])
    if n_outside:
        ranks, others = (
            [np.pad(codes, (0, n_outside), constant_values=codes.max() + 1) for codes in some]
            for some in (ranks, others)
        )
    linked = link_groups(units.group, units.cluster, n_groups)[units.group]
    n_strata = units.stratum.max() + 1
    cluster, bounds = number_clusters(
        ranks, units.group, units.cluster, linked * n_strata + units.stratum, others
    )
    filled = np.flatnonzero(np.diff(bounds))
    strata = np.r_[bounds[:-1:n_strata], bounds[-1]]
    if len(filled) < len(strata) and not n_outside:
        return cluster, strata, None
    member = np.zeros_like(cluster) if units.member is None else units.member
    outside = np.column_stack([cluster, units.group, member])[n_rows:]
    return cluster[:n_rows], strata, SamplingStrata(np.unique(bounds), filled % n_strata, outside)


def _values_and_marks(response: Measured) -> tuple[Floats, Bools | None]:
    """Return the values that can be used, and which are only bounds, or None if none is."""
    if response.marks is None:
        return response.values, None
    known = known_values(response)
    censored = known & (response.marks == 1)
    return np.where(known, response.values, np.nan), censored if censored.any() else None


def _shared_marks(columns: Columns) -> list[Note]:
    """Warn where one column censors several responses, since a proof load leaves stiffness fully measured."""
    marked = [
        response for response in columns.responses if response.marks is not None and response.marks.any()
    ]
    if len(marked) < 2 or len({response.marks_name for response in marked}) > 1:
        return []
    return [
        warn(
            f"Column {marked[0].marks_name!r} marks the values of all of "
            f"{listing(repr(response.name) for response in marked)} as {marked[0].bounds}. If some were "
            "measured in full, that biases them. Name only those that are censored, as in ",
            Option(marked[0].side.option, {marked[0].name: marked[0].marks_name}),
            ".",
            code="shared-marks",
        )
    ]


def check_clusters(sample: Sample, response: Response) -> None:
    """Refuse a response of which some group has fewer than two clusters."""
    for group, count in enumerate(response.cluster_counts.tolist()):
        if count < 2:
            unit = "row" if sample.cluster_name is None else f"cluster ({format_label(sample.cluster_name)})"
            raise GroupError(
                f"There is {'only one' if count else 'no'} {unit} with values of {response.name!r} in "
                f"{sample.describe(group)}, so its sampling error cannot be measured. Each group needs at "
                "least two.",
                group=sample.labels[group],
                code="too-few-clusters",
            )
