"""Finding the row of column names below titles and export details."""

import re
from collections.abc import Collection
from statistics import median_low

import numpy as np

from onesided.base.arrays import Bools, Ints
from onesided.base.errors import InputError
from onesided.base.messages import Option
from onesided.data.files.grid import HEAD, Grid, is_value
from onesided.data.files.missing import is_mark
from onesided.data.files.request import Request
from onesided.data.names import fold


def count_names(row: list[str], names: Collection[str]) -> int:
    """Count the `names` that a row holds."""
    cells = set(map(fold, row)) if names else ()
    return sum(fold(name) in cells for name in names)


def find_header(grid: Grid, rows: Ints, request: Request) -> int:
    """Return which of the grid's `rows` is the header, as a position in `rows`."""
    if request.header_line is not None:
        found = np.flatnonzero(grid.lines[rows] == request.header_line)
        if not found.size:
            raise InputError(
                Option("header_line", request.header_line),
                f" points to an empty {grid.unit}. "
                f"Give the {grid.unit} of the column names, counting from 1.",
            )
        return int(found[0])
    if not len(rows):
        raise InputError("The file is empty. Save or export it again.")
    head = [grid.row(row) for row in rows[:HEAD]]
    usual = median_low(_filled(row) for row in head[len(head) // 2 :])
    best = _by_looks(head, usual, np.diff(rows[:HEAD], prepend=-1) > 1)
    named = [count_names(row, request.roles) for row in head]
    if max(named) and (best is None or named[best] < max(named)):
        best = named.index(max(named))
    if best is None:
        raise InputError(
            f"No {grid.unit} near the top looks like column names. Add a {grid.unit} of names above the "
            "data, or point to it, as in ",
            Option("header_line", int(grid.lines[rows[0]])),
            ".",
        )
    below = {_pattern(row) for row in head[best + 1 :]}
    for index, row in enumerate(head[:best]):
        if _filled(row) >= usual and any(_pattern(row)) and _pattern(row) in below:
            raise InputError(
                f"The column names seem to be in {grid.place(rows[best])}, but {grid.place(rows[index])} "
                "above them looks like data. Give ",
                Option("header_line", int(grid.lines[rows[best]])),
                " to start there, or put one row of names above all the data.",
            )
    return best


def _by_looks(head: list[list[str]], usual: int, after_gap: Bools) -> int | None:
    """Take the first full row of words, unless a better one follows before the data begin."""
    best, names, values = None, set[str](), 0
    for index, row in enumerate(head):
        distinct = set(map(fold, row)) - {""}
        if not _is_wordy(row):
            values += _filled(row) >= usual and (best is not None or usual > 2)
            if values > 2:
                break
        elif 2 * _filled(row) > usual and not row[0].startswith("```"):
            followed = index + 1 < len(head) and not _is_wordy(head[index + 1])
            fuller = len(distinct) > len(names) and (followed or 2 * len(names) <= usual + 1)
            afresh = after_gap[index] and followed and len(distinct) == len(names) and distinct != names
            if best is None or ((fuller or afresh) and not _is_data(row, head[index + 1 :])):
                best, names, values = index, distinct, 0
    return best


def _is_data(row: list[str], below: list[list[str]]) -> bool:
    """Tell data with a word in place of a number from a header, by a missing mark or a label that recurs."""
    if any(map(is_mark, filter(None, row))):
        return True
    return any(cell and cell == other[k] for other in below if other != row for k, cell in enumerate(row))


def _is_wordy(row: list[str]) -> bool:
    values = [cell for cell in row if is_value(cell)]
    if len(values) < 2 or len(values) == _filled(row):
        return not values
    return len(set(values)) == len(values) and all(re.fullmatch(r"(19|20)\d\d", cell) for cell in values)


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _pattern(row: list[str]) -> tuple[int, ...]:
    """Return for each cell 0 if it is text, 1 if a number, and 2 if a date or a time."""
    return tuple(is_value(cell) and 1 + bool(re.search(r"\d[-/:]\d", cell)) for cell in row)
