"""The cells of a workbook's sheets.

python-calamine reads the values. It passes over errors, formulas and number formats, so for xlsx and ods
those are looked up in the file's XML.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any
from xml.etree import ElementTree

import numpy as np

from onesided.base.errors import InputError, warn
from onesided.io.column import UNSAVED, show
from onesided.io.grid import Grid
from onesided.io.number_formats import Shown, spell_number
from onesided.io.source import File, check_shape

# In xls, these are the records BOOLERR and FORMULA with the code of an error other than #N/A.
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\0.{6}[\0\x07\x0f\x17\x1d\x24]\x01|\x06\0.\0.{6}\x02\0[\0\x07\x0f\x17\x1d\x24]\0{3}\xff\xff",
    re.DOTALL,
)
_ERROR = re.compile(r"#[^\W\d][\w/]+[!?]?|Err:\d{3}")

Remarks = dict[tuple[int, int], Callable[[Any], str]]  # for some cells, what turns the value into its text


@dataclass(frozen=True, eq=False)
class Sheet:
    """A sheet, with a function that reads its `grid`."""

    title: str
    visible: bool
    grid: Callable[[], Grid]
    hides_rows: Callable[[], bool]


def open_sheets(file: File, skip_lines: Collection[int]) -> list[Sheet]:
    """Return the sheets of a workbook."""
    try:
        import python_calamine as calamine
    except ImportError:
        advice = "Install it, or the extra onesided[excel], or save the sheet as CSV."
        raise InputError(f"Reading {file.format} needs python-calamine. {advice}") from None
    scan = cache(_xlsx_scanner(file.data)) if file.format == "xlsx" else None
    errors = _ods_errors(file.data) if file.format == "ods" else {}
    if file.format == "xls" and _XLS_ERROR.search(file.data):
        warn(
            "The workbook has cells with errors such as #DIV/0!. In xls they cannot be told from empty "
            "cells, and are read as missing. Save it as xlsx to have them checked.",
            code="error-cell",
        )
    book = calamine.load_workbook(io.BytesIO(file.data))

    @cache
    def grid(title: str) -> Grid:
        remarks = scan(title)[0] if scan else errors.get(title, {})
        return _as_grid(book.get_sheet_by_name(title), remarks, skip_lines)

    def hides_rows(title: str) -> bool:
        return scan is not None and scan(title)[1]

    return [
        Sheet(
            about.name,
            about.visible == calamine.SheetVisibleEnum.Visible,
            partial(grid, about.name),
            partial(hides_rows, about.name),
        )
        for about in book.sheets_metadata
        if about.typ == calamine.SheetTypeEnum.WorkSheet
    ]


def _as_grid(sheet: Any, remarks: Remarks, skip_lines: Collection[int]) -> Grid:
    """Return the cells. A merged cell is repeated in those of its rows that hold anything else."""
    height, width = np.max([sheet.end or (0, 0), *remarks], axis=0) + 1
    check_shape(height, width)
    stored = np.full((height, width), "", dtype=object)
    for k, row in enumerate(sheet.to_python(skip_empty_area=False)):
        stored[k, : len(row)] = row
    texts = np.frompyfunc(show, 1, 1)(stored)
    for at, spell in remarks.items():
        text = spell(stored[at])
        texts[at] = str(text)
        if isinstance(text, Shown):
            stored[at] = ""
    stored[np.frompyfunc(lambda value: isinstance(value, str | bool), 1, 1)(stored).astype(bool)] = None
    used = (texts != "").any(axis=1)
    merged: dict[int, list[int]] = {}
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        rows = top + 1 + np.flatnonzero(used[top + 1 : bottom + 1])
        if rows.size and left < width and texts[top, left]:
            texts[rows, left], stored[rows, left] = texts[top, left], stored[top, left]
            merged.setdefault(left, []).extend(rows + 1)
    texts[[line - 1 for line in skip_lines if line <= height]] = ""
    return Grid.of_rows(texts, stored=stored, merged=merged)


def _xlsx_scanner(data: bytes) -> Callable[[str], tuple[Remarks, bool]]:
    """Return a function that finds the remarks of a sheet, and whether it has hidden rows."""
    archive = zipfile.ZipFile(io.BytesIO(data))

    def find(pattern: str, path: str) -> list[dict[str, str]]:
        names = [name for name in archive.namelist() if re.fullmatch(pattern, name)][:1]
        return [
            _attributes(one)
            for name in names
            for one in ElementTree.fromstring(archive.read(name)).iterfind(path)
        ]

    main, styles = r"xl/workbook\d*\.xml", r"xl/styles\d*\.xml"
    targets = {link["Id"]: link["Target"] for link in find(r"xl/_rels/workbook\d*\.xml\.rels", "*")}
    paths = {
        sheet["name"]: posixpath.join("/xl", targets[sheet["id"]])[1:] for sheet in find(main, "*/{*}sheet")
    }
    codes = {"2": "0.00", "4": "0.00"} | {
        one["numFmtId"]: one["formatCode"] for one in find(styles, "{*}numFmts/*")
    }
    formats = {
        str(k): codes.get(one.get("numFmtId", "")) for k, one in enumerate(find(styles, "{*}cellXfs/*"))
    }
    stale = any(one.get("fullCalcOnLoad") in ("1", "true") for one in find(main, "{*}calcPr"))

    def scan(title: str) -> tuple[Remarks, bool]:
        remarks: Remarks = {}
        results, hidden, line, width = {}, False, 0, 0
        for _, row in ElementTree.iterparse(archive.open(paths[title])):
            if not row.tag.endswith("}row"):
                continue
            line, column, space = int(row.get("r", line + 1)), 0, row.tag[:-3]
            hidden |= row.get("hidden") in ("1", "true")
            for cell in row:
                column = (
                    _column_number(cell.attrib["r"].rstrip("0123456789"))
                    if "r" in cell.attrib
                    else column + 1
                )
                if not len(cell):
                    continue
                at, value, width = (line - 1, column - 1), cell.findtext(space + "v"), max(width, column)
                check_shape(line, width)
                if cell.get("t") == "e":
                    remarks[at] = partial(_always, value or "#VALUE!")
                elif style := formats.get(cell.get("s", "")):
                    remarks[at] = partial(spell_number, style)
                if cell.find(space + "f") is not None:
                    results[at] = value or ("empty text" if cell.get("t") in ("str", "inlineStr") else None)
            row.clear()
        # Programs that cannot calculate save no result, or 0 and the flag that all is stale.
        zeros = stale and set(results.values()) <= {None, "0"}
        return remarks | {at: partial(_always, UNSAVED) for at in results if zeros or not results[at]}, hidden

    return scan


@cache
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _always(text: str, value: Any) -> str:
    return Shown(text)


def _ods_errors(data: bytes) -> dict[str, Remarks]:
    """Find each sheet's errors, which may be saved as 0. Refuse repeats that would unfold past the limit."""
    content = ElementTree.fromstring(zipfile.ZipFile(io.BytesIO(data)).read("content.xml"))
    errors: dict[str, Remarks] = {}
    cells = 0
    for table in content.iterfind(".//{*}spreadsheet/{*}table"):
        found = errors.setdefault(_attributes(table).get("name", ""), {})
        height = width = 0
        for lines, row in _unfolded(table.iterfind(".//{*}table-row"), "number-rows-repeated"):
            for columns, cell in _unfolded(row, "number-columns-repeated"):
                if len(cell) or any("value" in name for name in cell.attrib):
                    height, width = lines.stop, max(width, columns.stop)
                    check_shape(height + cells // width, width)
                    if _ERROR.fullmatch(text := cell.findtext("{*}p") or ""):
                        found |= {(line, k): partial(_always, text) for line in lines for k in columns}
        cells += height * width
    return errors


def _unfolded(elements: Any, repeats: str) -> Iterator[tuple[range, ElementTree.Element]]:
    start = 0
    for element in elements:
        stop = start + int(_attributes(element).get(repeats, 1))
        yield range(start, stop), element
        start = stop
