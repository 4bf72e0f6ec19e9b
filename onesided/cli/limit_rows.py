"""From the columns of a table to a row of tolerance limits for each stratum, group and response."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np

from onesided.base.errors import GroupError, InputError, OneSidedWarning, collect_warnings, issue
from onesided.base.messages import Note
from onesided.base.shared_notes import in_parts, warn_once
from onesided.base.types import Label
from onesided.data.build import arrange_sample, check_clusters, diagnose_rows
from onesided.data.columns import Columns
from onesided.data.sample import Sample, describe_group
from onesided.data.subsets import split_strata
from onesided.distributions.rounding import may_be_rounded, warn_of_unknown_step, wrong_step_notes
from onesided.model.tolerance import Limits, group_limits

Row = dict[str, Any]


def limit_rows(columns: Columns, args: Namespace) -> tuple[list[Row], list[Note]]:
    """Return the rows, and the notes that are no warnings.

    The rows of a stratum are diagnosed together, as for a test. Each group is then a sample by itself, so
    that the fault of one stops no other.
    """
    rows: list[Row] = []
    of_strata, of_groups = _Findings(), _Findings()
    for stratum, part in split_strata(columns, args.missing)[0].items():
        with collect_warnings() as caught:
            notes = _diagnosed(part, args.missing)
        of_strata.add(describe_place(columns, stratum), caught, notes)
        for group, own in _groups(part):
            place = {"stratum": stratum, "group": group}
            try:
                with collect_warnings() as caught:
                    sample = arrange_sample(own, None, bool(args.nested), ordered=False)
                    _warn_of_steps(sample)
            except InputError as error:
                if error.code != "no-rows":
                    raise
                counts = {"values": 0, "clusters": None if own.cluster is None else 0}
                rows += [place | {"response": one.name} | counts | _no_limit(error) for one in own.responses]
                continue
            of_groups.add(describe_place(columns, stratum, group), caught, list(sample.notes))
            rows += [place | row for row in _rows(sample, args)]
    return rows, [*of_strata.told(), *of_groups.told()]


def describe_place(columns: Columns, stratum: tuple[Label, ...], *group: Label) -> str:
    """Name a stratum, or a `group` in it, in the user's words."""
    words = [describe_group(column.name, label) for column, label in zip(columns.by, stratum, strict=True)]
    if columns.group is not None:
        words += [describe_group(columns.group.word, label) for label in group]
    return ", ".join(words) or "the sample"


class _Findings:
    """The warnings and the other notes of several parts of a table."""

    def __init__(self) -> None:
        self._caught: list[tuple[str, list[OneSidedWarning]]] = []
        self._owners: dict[Note, list[str]] = {}

    def add(self, name: str, caught: list[OneSidedWarning], notes: list[Any]) -> None:
        self._caught.append((name, caught))
        for note in dict.fromkeys(note for note in notes if note.severity != "warning"):
            self._owners.setdefault(note, []).append(name)

    def told(self) -> list[Note]:
        """Give each warning once, and return the other notes. Each names the parts that it is about."""
        total = len(self._caught)
        warn_once(self._caught, total)
        owners = self._owners.items()
        return [Note(in_parts(note, names, total), note.body, code=note.code) for note, names in owners]


def _diagnosed(columns: Columns, missing: str) -> list[Note]:
    try:
        return diagnose_rows(columns, missing)
    except InputError as error:
        if error.code != "no-rows":
            raise
        issue(
            OneSidedWarning(f"All {len(columns)} rows are left out. ", error.message, code="missing-values")
        )
        return []


def _warn_of_steps(sample: Sample) -> None:
    """Warn if the step of the values is in doubt, since a limit on rounded values depends on it."""
    for data in sample.responses:
        wrong_step_notes(data)
        if may_be_rounded(data):
            warn_of_unknown_step(data, "put a limit on the unsafe side")


def _groups(columns: Columns) -> Iterator[tuple[Label, Columns]]:
    if columns.group is None:
        yield "all", columns
        return
    labels = columns.group.labels.tolist()
    for code in np.flatnonzero(columns.group.counts()):
        yield labels[code], columns.take(columns.group.codes == code)


def _rows(sample: Sample, args: Namespace) -> Iterator[Row]:
    """Yield a row for each response of one group."""
    for data in sample.responses:
        clusters = None if sample.cluster_name is None else len(np.unique(data.cluster))
        try:
            check_clusters(sample, data)
            found = group_limits(sample, data, 0, args.level, args.confidence)._asdict()
        except GroupError as error:
            found = _no_limit(error)
        yield {"response": data.name, "values": len(data.values), "clusters": clusters} | found


def _no_limit(error: InputError) -> Row:
    return Limits(np.nan, np.nan, np.nan, error.message)._asdict()
