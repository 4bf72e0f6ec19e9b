"""Telling the rows of data from the other rows below a header."""

import re
from collections.abc import Collection

import numpy as np

from onesided.base.arrays import Bools, Ints
from onesided.base.errors import InputError, listing, warn
from onesided.base.messages import Option
from onesided.data.files.grid import HEAD, Grid, flags, is_value, quote
from onesided.data.files.totals import find_summaries
from onesided.data.names import fold

_UNIT = re.compile(
    r"[(\[][^\d<>].*[)\]]|units?:?|%|°[CF]|[-:–]+|years?|yyyy\S*|psi|ksi|pcf|lbf?s?|in|ft|min|[hs]"
    r"|[µmckMG]?(?:[Pp]a|[Ngml])[23²³]?(?:/\w+\^?[23²³]?)?"
)
_WHOLE = re.compile(r"-?\d+")


def find_data(grid: Grid, header: int, rows: Ints, used: Collection[int], numbers: Collection[int]) -> Ints:
    """Return those of `rows` that hold data. `used` and `numbers` are positions of columns."""
    rows = _without_headers(grid, header, rows)
    if len(rows) > 1 and _is_units(grid, rows):
        _left_out(grid, rows[:1], "units")
        rows = rows[1:]
    if len(rows):
        rows = _without_notes(grid, header, rows, numbers)
        summaries = find_summaries(grid, rows, used)
        if summaries.any():
            _left_out(grid, rows[summaries], "totals or other summaries")
            rows = _without_notes(grid, header, rows[~summaries], numbers)
    if not len(rows):
        raise InputError(
            f"There are no rows of data below the column names in {grid.place(header)}. Check the file, or "
            "give ",
            Option("header_line", ...),
            " if the names are elsewhere.",
        )
    _check_lengths(grid, header, rows, used, numbers)
    return rows


def _left_out(grid: Grid, rows: Ints, what: str) -> None:
    shown = (f"{grid.place(row)} ({quote(' '.join(filter(None, grid.row(row))))})" for row in rows[:20])
    more = f" ({len(rows)} in all)" * (len(rows) > 20)
    warn(f"Left out as {what}, not data: {listing(shown, 20)}{more}.", code="rows-left-out")


def _without_headers(grid: Grid, header: int, rows: Ints) -> Ints:
    """Drop the header where it comes again, as it does in files that were joined."""
    names = [fold(name) for name in grid.row(header)]
    known = set(names) - {""}
    first = next((k for k, name in enumerate(names) if name), 0)
    column = grid.column(first, rows)
    again = []
    for index in np.flatnonzero(flags(lambda text: text.casefold() in known, column.texts)[column.codes]):
        cells = [fold(cell) for cell in grid.row(rows[index])]
        if cells == names:
            again.append(index)
        elif len(known) > 1 and set(cells) - {""} == known:
            raise InputError(
                f"The column names come again in {grid.place(rows[index])}, in another order. "
                "Bring the columns of both parts into one order."
            )
        elif sum(cell == name != "" for cell, name in zip(cells, names, strict=True)) > max(
            1, len(known) / 2
        ):
            raise InputError(
                f"Another table, with other column names, starts in {grid.place(rows[index])}. "
                "Give each table its own file or sheet, or make the names the same."
            )
    return np.delete(rows, again)


def _is_units(grid: Grid, rows: Ints) -> bool:
    cells = {k: cell for k, cell in enumerate(grid.row(rows[0])) if cell}
    return all(map(_UNIT.fullmatch, cells.values())) and (
        all(grid.holds_values(k, rows[1:]) or not cell.isalpha() for k, cell in cells.items())
        or cells.get(0, "").lower().startswith("unit")
    )


def _without_notes(grid: Grid, header: int, rows: Ints, numbers: Collection[int]) -> Ints:
    """Drop remarks below the table: lone cells of text at the start of a row."""
    names = [k for k, name in enumerate(grid.row(header)) if name]
    end = len(rows)
    while len(names) > 1 and end > max(1, len(rows) - HEAD):
        row = rows[end - 1]
        cells = {k: cell for k, cell in enumerate(grid.row(row)) if cell}
        position, text = next(iter(cells.items()), (0, ""))
        if (len(cells) > 1 and not text.startswith("# ")) or position > names[0] or is_value(text):
            break
        if any(text.count(sep) >= max(2, len(names) - 1) for sep in ",;|") and ", " not in text:
            break  # a row of data with another separator
        prose = " " in text or text.startswith(("#", "```", "*"))
        misfit = position not in numbers and grid.holds_values(position, rows[: end - 1])
        if not (prose or misfit) or (grid.cells[rows[: end - 1], position] == text).any():
            break
        end -= 1
    if end < len(rows):
        _left_out(grid, rows[end:], "notes below the table")
    return rows[:end]


def _may_be_split(grid: Grid, position: int, rows: Ints) -> Bools:
    """Tell where a column and the one before may be the halves of a number with an unquoted comma."""
    if grid.sep != "," or not position:
        return np.zeros(len(rows), dtype=bool)
    return flags(str.isdigit, grid.cells[rows, position]) & flags(
        _WHOLE.fullmatch, grid.cells[rows, position - 1]
    )


def _check_lengths(
    grid: Grid, header: int, rows: Ints, used: Collection[int], numbers: Collection[int]
) -> None:
    """Refuse rows with too many or too few fields, unless no value can have slipped into another column."""
    if grid.fields is None:
        return
    fields, width = grid.fields[rows], int(grid.fields[header])
    if (fields == width).all():
        return
    named = max((k + 1 for k, name in enumerate(grid.row(header)) if name), default=width)
    filled = grid.cells[rows] != ""
    long = filled[:, width:].any(axis=1) | ((fields != width) & filled[:, named:].any(axis=1))
    if len(set(fields)) > 1 and not filled[:, named - 1].all():  # an empty last cell may have been pushed out
        long |= fields > max(width, fields.min())
    if named - 2 in numbers and named - 1 not in used and _may_be_split(grid, named - 1, rows).all():
        long |= fields > width
    needed = [
        k
        for k in range(fields.min(), named)
        if 2 * filled[:, k].sum() >= len(rows)
        or (k in used and len(used) < named)
        or _may_be_split(grid, k, rows).any()
    ]
    short = fields <= max(needed, default=0)
    for index in np.flatnonzero(long | short)[:1]:
        row, count = rows[index], f"{fields[index]} field" + "s" * int(fields[index] > 1)
        cure = (
            "Put quotes around a value that holds the separator"
            if long[index]
            else "Add a separator for each empty cell"
        )
        raise InputError(
            f"Line {grid.lines[row]} has {count}, but the header in {grid.place(header)} has "
            f"{width}. {cure}, leave the line out with ",
            Option("skip_lines", [int(grid.lines[row])]),
            ", or check ",
            Option("sep"),
            " and ",
            Option("header_line"),
            ".",
        )
