"""From a sheet of an xlsx workbook to a grid of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime
from itertools import islice
from typing import Any

import numpy as np

from onesided.base.errors import InputError, listing, warn
from onesided.base.messages import Message, Option
from onesided.data.files.grid import HEAD, UNSAVED, Grid, is_value, joined
from onesided.data.files.header import count_names
from onesided.data.files.request import Request
from onesided.data.files.source import check_shape, check_size
from onesided.data.names import fold

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell [^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_HIDDEN = re.compile(rb"<(?:\w+:)?row [^>]*?hidden=[\"'](?:1|true)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_STALE = re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)")
_DIGITS = re.compile(r'(?:"([^\W\d][^"]*)")?(?:#,##)?(0+)(?:\.(0+))?(?:_.)?')
_LAST_ROW = 1_048_576
_NO_RESULT = " "  # a formula's saved result that is the empty text


def read_workbook(data: bytes, request: Request) -> Grid:
    """Return the cells of the sheet that the caller names, or of the only one that holds the table."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about features that we do not read
            check_size(sum(part.file_size for part in archive.infolist()), "The workbook, once unpacked,")
            parts = [name for name in archive.namelist() if re.fullmatch(r"xl/workbook\d*\.xml", name)]
            if not parts:
                raise InputError(
                    "The file is a zip archive, or a spreadsheet of another kind than xlsx. "
                    "Unpack it, or save the table as xlsx or CSV."
                )
            with closing(_open(data, results=True)) as book:
                sheet = _choose_sheet(book.worksheets, request)
                markup = archive.read(sheet._worksheet_path)  # streaming, openpyxl tells nothing of merges
                formulas = _find_formulas(data, sheet.title) if _FORMULA.search(markup) else []
                grid = _read_sheet(sheet, formulas)
            if formulas:
                _mark_unsaved(grid, formulas, bool(_STALE.search(archive.read(parts[0]))))
            _fill_merged(grid, markup)
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have their own
        raise InputError(
            f"The workbook is damaged ({type(error).__name__}). Open it in a spreadsheet and save it again."
        ) from error
    if _HIDDEN.search(markup):
        warn(
            f"Sheet {sheet.title!r} has hidden or filtered rows. They are read like all others.",
            code="hidden-rows",
        )
    grid.cells[grid.cells == _NO_RESULT] = ""
    grid.cells[np.isin(grid.lines, request.skip_lines)] = ""
    return grid


def _open(data: bytes, results: bool) -> Any:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            "Reading xlsx needs openpyxl. Install it, or the extra onesided[excel], or save the sheet as CSV."
        ) from None
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)


def _rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    """Yield the line and the cells of each row that is not empty."""
    sheet.reset_dimensions()  # some programs state a size that leaves rows out
    for line, cells in enumerate(sheet.iter_rows(), 1):
        check_shape(line, len(cells))
        if line > _LAST_ROW:
            raise InputError(
                f"The sheet has more than the {_LAST_ROW:,} rows that xlsx allows. Save it as CSV."
            )
        used = [k for k, cell in enumerate(cells) if cell.value is not None or cell.data_type == "str"]
        if used:
            yield line, cells[: used[-1] + 1]


def _choose_sheet(sheets: list[Any], request: Request) -> Any:
    wanted = request.sheet
    if wanted is not None:
        named = [sheet for sheet in sheets if sheet.title == str(wanted)]
        named = named or [sheet for sheet in sheets if fold(sheet.title) == fold(str(wanted))]
        if isinstance(wanted, int) and 0 <= wanted < len(sheets):
            named = list(dict.fromkeys([sheets[wanted], *named]))
        if len(named) != 1:
            raise InputError(
                Option("sheet", wanted),
                " does not name one sheet. Give ",
                _choices(sheets),
                ".",
                code="no-such-sheet",
            )
        return named[0]
    ranks = {sheet: _rank(sheet, request) for sheet in sheets}
    best = max(ranks.values())
    found = [sheet for sheet in sheets if ranks[sheet] == best]
    if len(found) > 1 and any(best):
        raise InputError("Several sheets hold data. Choose one with ", _choices(found), ".")
    others = [repr(sheet.title) for sheet in sheets if sheet is not found[0] and ranks[sheet][1]]
    if others:
        warn(
            f"Only sheet {found[0].title!r} was read. There are also data in {listing(others)}; see ",
            Option("sheet"),
            ".",
            code="other-sheets",
        )
    return found[0]


def _choices(sheets: list[Any]) -> Message:
    return joined((Option("sheet", sheet.title) for sheet in sheets[:30]), ", ")


def _rank(sheet: Any, request: Request) -> tuple[bool, bool, bool, bool]:
    """Tell whether a sheet has the wanted columns, data, anything at all, and that in plain sight."""
    head = [[_show(cell)[0] for cell in cells] for _, cells in islice(_rows(sheet), HEAD)]
    named = any(count_names(row, request.roles) == len(request.roles) > 0 for row in head[:-1])
    data = sum(any(map(is_value, row)) for row in head) > 1
    return named, named or data, bool(head), bool(head) and sheet.sheet_state == "visible"


def _read_sheet(sheet: Any, formulas: list[tuple[int, int]]) -> Grid:
    rows = {}
    height, width = map(int, np.max([(0, 0), *formulas], axis=0) + 1)
    check_shape(height, width)
    for line, cells in _rows(sheet):
        width = max(width, len(cells))
        check_shape(line, width)
        rows[line] = tuple(zip(*map(_show, cells), strict=True))
    height = max([height, *rows])
    texts, stored = np.full((height, width), "", dtype=object), np.full((height, width), np.nan)
    for line, (shown, numbers) in rows.items():
        texts[line - 1, : len(shown)], stored[line - 1, : len(shown)] = shown, numbers
    return Grid(texts, np.arange(1, height + 1), unit="row", stored=stored)


def _show(cell: Any) -> tuple[str, float]:
    """Return a cell's text, and its number if it has one."""
    value = cell.value
    if value is None:
        return _NO_RESULT * (cell.data_type == "str"), np.nan
    if isinstance(value, bool):
        return str(value).upper(), np.nan
    if isinstance(value, int | float):
        return _spell(value, cell.number_format), float(value)
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00"), np.nan
    return re.sub("_x000[9AD]_", " ", str(value)), np.nan


def _spell(value: float, style: str) -> str:
    """Write a number with the zeros that its format adds, as in 007 or 1.10, but never round it."""
    plain = repr(value).removesuffix(".0")
    match = _DIGITS.fullmatch(style.partition(";")[0]) if style != "General" else None
    if not match or "e" in plain:
        return plain
    prefix, digits, decimals = match.groups("")
    whole, _, fraction = plain.lstrip("-").partition(".")
    fraction = fraction.ljust(len(decimals), "0")
    return "-" * (value < 0) + prefix + whole.zfill(len(digits)) + "." * bool(fraction) + fraction


def _find_formulas(data: bytes, title: str) -> list[tuple[int, int]]:
    with closing(_open(data, results=False)) as book:
        rows = _rows(book[title])
        return [(line - 1, k) for line, row in rows for k, cell in enumerate(row) if cell.data_type == "f"]


def _mark_unsaved(grid: Grid, places: list[tuple[int, int]], stale: bool) -> None:
    """Mark formulas without a result. Programs that cannot calculate save none, or 0 and a `stale` flag."""
    assert grid.stored is not None
    at = tuple(np.transpose(places))
    unsaved = grid.cells[at] == ""
    if stale and (unsaved | (grid.stored[at] == 0)).all():
        unsaved[:] = True
    at = tuple(axis[unsaved] for axis in at)
    grid.cells[at], grid.stored[at] = UNSAVED, np.nan


def _fill_merged(grid: Grid, markup: bytes) -> None:
    """Repeat a cell in the rows that it spans, where those hold anything else."""
    from openpyxl.utils import range_boundaries

    assert grid.stored is not None
    used = (grid.cells != "").any(axis=1)
    for span in _MERGED.findall(markup):
        left, top, _, bottom = range_boundaries(span.decode())
        rows = top + np.flatnonzero(used[top:bottom])
        if rows.size and left <= grid.cells.shape[1] and grid.cells[top - 1, left - 1]:
            for layer in (grid.cells, grid.stored):
                layer[rows, left - 1] = layer[top - 1, left - 1]
            grid.merged.setdefault(left - 1, []).extend(grid.lines[rows])
