"""Split the selected columns into strata, or into the groups up to each look."""

from dataclasses import replace
from typing import Any

import numpy as np

from onesided.base.errors import InputError
from onesided.base.messages import Note, Option
from onesided.data.columns import Columns
from onesided.data.diagnostics import diagnose_labels
from onesided.data.groups import GroupOrder, arrange_groups
from onesided.data.missing import account_for_labels, account_for_missing, usable_rows


def split_strata(
    columns: Columns, missing: str = "drop"
) -> tuple[dict[tuple[Any, ...], Columns], tuple[Note, ...]]:
    """Return the rows of each combination of `by` labels that occurs, in order, and notes on the split."""
    if not columns.by:
        return {(): columns}, ()
    notes = [note for column in columns.by for note in diagnose_labels(column)]
    notes += account_for_labels(columns, columns.by, missing)
    codes = np.stack([column.codes for column in columns.by])
    rows = np.flatnonzero((codes >= 0).all(axis=0))
    if not len(rows):
        raise InputError("No usable rows are left.", code="no-rows")
    rows = rows[np.lexsort(codes[::-1, rows])]  # stable, so each stratum keeps the table's order
    starts = np.flatnonzero(np.diff(codes[:, rows]).any(axis=0)) + 1
    names, plain = [column.labels.tolist() for column in columns.by], replace(columns, by=())
    if columns.design.strata:
        plain = replace(plain, drawn=replace(plain, responses=()))
    strata = {}
    for part in np.split(rows, starts):
        label = tuple(labels[code] for labels, code in zip(names, codes[:, part[0]], strict=True))
        strata[label] = plain.take(part)
    return strata, tuple(notes)


def order_rows(
    columns: Columns, baseline: Any = None, ordered: bool = True, missing: str = "drop"
) -> GroupOrder:
    """Return the groups as a sample of all rows would have them, and each row's place among them."""
    if columns.group is None:
        raise InputError("There are no groups to put in order. Name their column with ", Option("group", ...))
    usable = usable_rows(columns)
    if not usable.any():
        account_for_missing(columns, usable, missing)  # raises, and says what is missing
    notes = account_for_labels(columns, [columns.group], missing)
    order = arrange_groups(columns.group, usable, baseline, ordered)
    return replace(order, notes=(*notes, *order.notes))
