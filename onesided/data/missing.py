"""Rows with a missing value, label or mark: which are left out, and when too many are."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from onesided.base.arrays import Bools
from onesided.base.errors import InputError, warn
from onesided.base.messages import Note, Option, PythonOnly
from onesided.base.options import check_choice
from onesided.data.coding import Coded
from onesided.data.columns import Columns, Measured
from onesided.data.groups import Group
from onesided.data.sample import describe_group

# Labels are seldom lost by chance on such a scale. More often they are written only once, and the rows that
# are left are then no fair sample.
_SHARE_OF_TABLE, _SHARE_OF_GROUP, _FEWEST = 1 / 4, 1 / 2, 3


def known_values(response: Measured) -> Bools:
    """Mark the rows that have a value and, if it may be censored, say whether it is."""
    known = ~np.isnan(response.values)
    return known if response.marks is None else known & ~np.isnan(response.marks)


def usable_rows(columns: Columns) -> Bools:
    """Mark the rows that have their labels, at least one response, and a weight above zero."""
    return _complete_rows(columns) & ~_weightless_rows(columns)


def _complete_rows(columns: Columns) -> Bools:
    complete = np.any([known_values(response) for response in columns.responses], axis=0)
    for column in columns.labels:
        complete &= column.codes >= 0
    return complete


def _weightless_rows(columns: Columns) -> Bools:
    """Mark the rows that stand for no part of the population."""
    design, weightless = columns.design, np.zeros(len(columns), dtype=bool)
    if design.weights is not None:
        weightless |= design.weights.values == 0
    for one in design.covariates:
        if isinstance(one.target, np.ndarray):
            weightless |= one.target[one.column.codes] == 0
    return weightless


def account_for_missing(columns: Columns, usable: Bools, missing: str) -> list[Note]:
    """Say what a sample leaves out, or stop if it must not be left out."""
    counts = _count(columns, _missing_cells(columns), missing)
    for response in columns.responses:
        if response.marks is not None:
            _check_marks(columns, response)
    if not usable.any():
        raise why_unusable(columns)
    complete, notes = _complete_rows(columns), []
    if weightless := np.count_nonzero(complete & ~usable):
        text = f"{weightless} of {len(usable)} rows have a weight or a share of zero, and were left out."
        notes.append(Note(text, code="zero-weights"))
    if not counts:
        return notes
    for column in columns.labels:
        _check_labels(columns, column)
    text = f"Missing values ({counts})"
    text += "." if complete.all() else f": dropped {np.count_nonzero(~complete)} of {len(usable)} rows."
    if not all(known_values(response)[usable].all() for response in columns.responses):
        text += " A row that lacks only some responses is kept for the others."
    return [*notes, warn(text, code="missing-values")]


def account_for_labels(columns: Columns, labels: Sequence[Coded], missing: str) -> list[Note]:
    """Do the same for the labels by which a table is split, since a row that lacks one is in no stratum."""
    absent = [(column.name, column.codes < 0) for column in labels]
    if not (counts := _count(columns, absent, missing)):
        return []
    for column in labels:
        _check_labels(columns, column)
    dropped = np.count_nonzero(np.any([rows for _, rows in absent], axis=0))
    return [
        warn(f"Missing values ({counts}): dropped {dropped} of {len(columns)} rows.", code="missing-values")
    ]


def why_unusable(columns: Columns) -> InputError:
    """Return the error that says what these rows lack, none of which is usable."""
    counts = _count(columns, _missing_cells(columns), "drop")
    detail = f" (missing values: {counts})" if counts else ""
    if _weightless_rows(columns).all() and len(columns):
        detail = ": all have a weight or a share of zero"
    return InputError(f"No usable rows are left{detail}.", code="no-rows")


def empty_groups(columns: Columns, groups: Sequence[Group]) -> dict[Any, InputError]:
    """Return the `groups` that have rows but none that can be used, each with what its rows lack."""
    assert columns.group is not None
    return {
        group.label: why_unusable(columns.take(columns.group.codes == group.code))
        for group in groups
        if group.place is None
    }


def _missing_cells(columns: Columns) -> list[tuple[object, Bools]]:
    """Return the name of each column that a sample needs, with the rows that lack it."""
    unmarked: dict[object, Bools] = {}  # several responses may share one column of marks
    for response in columns.responses:
        if response.marks is not None:
            unmarked[response.marks_name] = unmarked.get(response.marks_name, False) | _unmarked(response)
    values = [(response.name, np.isnan(response.values)) for response in columns.responses]
    labels = [(column.name, column.codes < 0) for column in columns.labels]
    return [*values, *unmarked.items(), *labels]


def _unmarked(response: Measured) -> Bools:
    return ~np.isnan(response.values) & ~known_values(response)


def _count(columns: Columns, absent: list[tuple[object, Bools]], missing: str) -> str:
    """List how many cells each column lacks; that is an error unless they may be dropped."""
    check_choice(Option("missing"), missing, ("drop", "raise"))
    absent = [(name, rows) for name, rows in absent if rows.any()]
    if absent and missing == "raise":
        name, rows = absent[0]
        raise InputError(
            f"Column {name!r} has missing values in {columns.name_rows(rows)}. If they are missing by "
            "chance, and not for being high or low, use ",
            Option("missing", "drop"),
            " to leave them out.",
            code="missing-values",
        )
    return ", ".join(f"{np.count_nonzero(rows)} in {name!r}" for name, rows in absent)


def _check_labels(columns: Columns, column: Coded) -> None:
    measured = np.any([~np.isnan(response.values) for response in columns.responses], axis=0)
    lacking = measured & (column.codes < 0)
    if extent := _large_share(columns, lacking, measured):
        raise InputError(
            f"Column {column.name!r} has no label in {extent}, so a verdict on the rest could mislead. If a "
            "label is written only where it changes, repeat it downwards with ",
            PythonOnly("read_table's "),
            Option("fill_down", [column.name]),
            ". Otherwise fill the labels in, or remove those rows if they do not belong.",
            code="missing-labels",
        )


def _check_marks(columns: Columns, response: Measured) -> None:
    """Stop where an empty cell may stand for "false", since dropping those rows drops the failures."""
    lacking = _unmarked(response)
    if not lacking.any():
        return
    extent = _large_share(columns, lacking, ~np.isnan(response.values))
    if extent or not (np.any(response.marks == 0) and np.any(response.marks == 1)):
        raise InputError(
            f"Column {response.marks_name!r} is empty in {extent or columns.name_rows(lacking)}, so it is "
            f"not known whether those values of {response.name!r} are only {response.bounds}. Write true or "
            "false in every row.",
            code="missing-marks",
        )


def _large_share(columns: Columns, lacking: Bools, measured: Bools) -> str | None:
    """Describe the rows that lack something, if they are a large share of the table or of one group."""
    count, total = np.count_nonzero(lacking), np.count_nonzero(measured)
    if count < _FEWEST:
        return None
    if count >= _SHARE_OF_TABLE * total:
        return f"{count} of {total} rows ({columns.name_rows(lacking)})"
    if (group := columns.group) is None:
        return None
    counts, totals = (group.take(np.flatnonzero(rows)).counts() for rows in (lacking, measured))
    # A group with no row left gets no verdict, and has a warning of its own.
    thinned = (counts >= _FEWEST) & (counts >= _SHARE_OF_GROUP * totals) & (counts < totals)
    if not thinned.any():
        return None
    k = np.argmax(thinned)
    return f"{counts[k]} of the {totals[k]} rows of {describe_group(group.word, group.labels[k])}"
