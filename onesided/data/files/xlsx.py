"""The sheets of an xlsx workbook, through openpyxl, which also tells errors, formulas and number formats."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np

from onesided.base.errors import InputError, warn
from onesided.data.files.grid import HEAD, UNSAVED
from onesided.data.files.sheet import Contents, Sheet, show
from onesided.data.files.source import check_shape

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell [^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_HIDDEN = re.compile(rb"<(?:\w+:)?row [^>]*?hidden=[\"'](?:1|true)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_STALE = re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)")
_DIGITS = re.compile(r'(?:"([^\W\d][^"]*)")?(?:#,##)?(0+)(?:\.(0+))?(?:_.)?')
_SHOWN_AS_BOUND = re.compile(r'["\\]?[>≥]')  # a format such as ">"0.0
_LAST_ROW = 1_048_576
_NO_RESULT = " "  # a formula's saved result that is the empty text


def open_xlsx(data: bytes, stack: ExitStack, advance: Callable[[int], None]) -> list[Sheet]:
    """Return the sheets, which can be read until `stack` is closed."""
    archive = stack.enter_context(zipfile.ZipFile(io.BytesIO(data)))
    book = stack.enter_context(closing(_open(data, results=True)))
    main = next(name for name in archive.namelist() if re.fullmatch(r"xl/workbook\d*\.xml", name))

    @cache
    def with_formulas() -> Any:
        return stack.enter_context(closing(_open(data, results=False)))

    def read(sheet: Any) -> Contents:
        markup = archive.read(sheet._worksheet_path)  # streaming, openpyxl tells nothing of merges
        formulas = _find_formulas(with_formulas()[sheet.title], advance) if _FORMULA.search(markup) else []
        contents = _read_sheet(sheet, formulas, _find_merged(markup), advance)
        if formulas:
            _mark_unsaved(contents, formulas, bool(_STALE.search(archive.read(main))))
        if _HIDDEN.search(markup):
            warn(
                f"Sheet {sheet.title!r} has hidden or filtered rows. They are read like all others.",
                code="hidden-rows",
            )
        return contents

    return [
        Sheet(sheet.title, sheet.sheet_state == "visible", partial(_head, sheet), partial(read, sheet))
        for sheet in book.worksheets
    ]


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


def _head(sheet: Any) -> list[list[str]]:
    return [[_show(cell)[0] for cell in cells] for _, cells in islice(_rows(sheet), HEAD)]


def _read_sheet(
    sheet: Any,
    formulas: list[tuple[int, int]],
    merged: list[tuple[int, int, int]],
    advance: Callable[[int], None],
) -> Contents:
    rows = {}
    height, width = map(int, np.max([(0, 0), *formulas], axis=0) + 1)
    check_shape(height, width)
    for line, cells in _rows(sheet):
        width = max(width, len(cells))
        check_shape(line, width)
        rows[line] = tuple(zip(*map(_show, cells), strict=True))
        advance(sum(map(len, rows[line][0])))
    height = max([height, *rows])
    texts, stored = np.full((height, width), "", dtype=object), np.full((height, width), np.nan)
    for line, (shown, numbers) in rows.items():
        texts[line - 1, : len(shown)], stored[line - 1, : len(shown)] = shown, numbers
    return Contents(texts, stored, merged)


def _show(cell: Any) -> tuple[str, float]:
    """Return a cell's text, and its number if it has one."""
    value = cell.value
    if value is None:
        return _NO_RESULT * (cell.data_type == "str"), np.nan
    text, number = show(value)
    if np.isnan(number):
        return re.sub("_x000[9AD]_", " ", text), number
    return _spell(value, cell.number_format), number


def _spell(value: float, style: str) -> str:
    """Write a number with the zeros that its format adds, as in 007 or 1.10, but never round it."""
    plain = repr(value).removesuffix(".0")
    if _SHOWN_AS_BOUND.match(style):
        return f">{plain}"
    match = _DIGITS.fullmatch(style.partition(";")[0]) if style != "General" else None
    if not match or "e" in plain:
        return plain
    prefix, digits, decimals = match.groups("")
    whole, _, fraction = plain.lstrip("-").partition(".")
    fraction = fraction.ljust(len(decimals), "0")
    return "-" * (value < 0) + prefix + whole.zfill(len(digits)) + "." * bool(fraction) + fraction


def _find_formulas(sheet: Any, advance: Callable[[int], None]) -> list[tuple[int, int]]:
    places = []
    for line, row in _rows(sheet):
        places += [(line - 1, k) for k, cell in enumerate(row) if cell.data_type == "f"]
        advance(0)
    return places


def _mark_unsaved(contents: Contents, places: list[tuple[int, int]], stale: bool) -> None:
    """Mark formulas without a result. Programs that cannot calculate save none, or 0 and a `stale` flag."""
    at = tuple(np.transpose(places))
    unsaved = contents.texts[at] == ""
    if stale and (unsaved | (contents.stored[at] == 0)).all():
        unsaved[:] = True
    at = tuple(axis[unsaved] for axis in at)
    contents.texts[at], contents.stored[at] = UNSAVED, np.nan


def _find_merged(markup: bytes) -> list[tuple[int, int, int]]:
    from openpyxl.utils import range_boundaries

    spans = (range_boundaries(span.decode()) for span in _MERGED.findall(markup))
    return [(left - 1, top - 1, bottom - 1) for left, top, _, bottom in spans]
