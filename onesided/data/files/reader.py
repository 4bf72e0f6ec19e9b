"""The one public call, which joins the steps from a file to a frame."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import Ints
from onesided.base.errors import InputError, warn
from onesided.base.messages import Option
from onesided.data.files import request as options
from onesided.data.files.body import find_data
from onesided.data.files.columns import convert
from onesided.data.files.decoding import Decoded, decode
from onesided.data.files.delimited import read_delimited
from onesided.data.files.grid import Grid
from onesided.data.files.header import find_header
from onesided.data.files.missing import drop_missing
from onesided.data.files.numerals import Numerals
from onesided.data.files.request import Request, Role
from onesided.data.files.source import is_archive, read_bytes
from onesided.data.files.workbook import read_workbook
from onesided.data.names import find_column


def read_table(
    path: str | os.PathLike[str],
    *,
    numbers: str | Iterable[str] | None = None,
    labels: str | Iterable[str] | None = None,
    ids: str | Iterable[str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    na_values: str | float | Iterable[str | float] | None = None,
    header_line: int | None = None,
    skip_lines: int | Iterable[int] | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV or xlsx file as people save it, without guessing where it is ambiguous.

    Parameters
    ----------
    path : str or path
        A file of at most 250 MB. Its content tells the format. xlsx needs the extra ``excel``.
    numbers : list of str, optional
        Columns of measurements, returned as floats. Any other text in them is an error.
    labels : list of str, optional
        Columns of groups, returned as numbers or dates where those lose nothing, and else as text.
    ids : list of str, optional
        Columns of labels whose order does not matter, such as lots. They are always returned as text.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0.
    encoding : str, optional
        The code page of a text file that has no byte-order mark, such as ``"cp1252"``.
    sep : str, optional
        The character between fields, or ``"tab"``.
    decimal : {".", ","}, optional
        The decimal mark. The other one then separates thousands.
    dayfirst : bool, optional
        Whether 03/04/2024 is in April (True) or in March (False).
    na_values : list, optional
        Further marks for a missing value. Once it is given, "NA" among text labels is a label unless listed.
    header_line : int, optional
        The line of the column names, counted from 1 as in an editor or a spreadsheet.
    skip_lines : list of int, optional
        Lines to leave out, counted in the same way.

    Returns
    -------
    DataFrame
        The columns named in `numbers`, `labels` and `ids`, spelled as they are there; the file may differ in
        spaces and letter case. If none is named, all columns, each with the type that its content allows.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous. The message names the line, and the option that settles it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> file = pathlib.Path(folder.name, "tests.csv")
    >>> _ = file.write_text("Bending tests\\n\\nYear;Lot;MOR\\n2010;1.1;7.250,5\\n2011;1.10;6.990\\n")
    >>> read_table(file, numbers=["mor"], labels=["year", "lot"])
          mor  year   lot
    0  7250.5  2010   1.1
    1  6990.0  2011  1.10
    >>> folder.cleanup()
    """
    request = Request(
        roles=options.check_roles(numbers, labels, ids),
        sheet=options.check_sheet(sheet),
        encoding=options.check_encoding(encoding),
        sep=options.check_sep(sep),
        decimal=options.check_decimal(decimal),
        dayfirst=options.check_dayfirst(dayfirst),
        na_values=options.check_marks(na_values),
        header_line=None if header_line is None else options.check_lines("header_line", [header_line])[0],
        skip_lines=options.check_lines("skip_lines", skip_lines),
    )
    grid, decoded = _read_grid(read_bytes(path), request)
    rows = grid.used_rows()
    start = find_header(grid, rows, request)
    header, rows = int(rows[start]), rows[start + 1 :]
    places = _place_columns(grid, header, rows, request)
    roles = {position: request.roles.get(name, "any") for name, position in places.items()}
    rows = find_data(grid, header, rows, roles, [k for k, role in roles.items() if role == "numbers"])
    if decoded and not request.roles:
        for position in roles:
            decoded.check(grid.column(position, np.array([header]), f"number {position + 1}"), True)
    return pd.DataFrame(dict(_read_columns(grid, rows, places, request, decoded)))


def _read_grid(data: bytes, request: Request) -> tuple[Grid, Decoded | None]:
    if is_archive(data):
        return read_workbook(data, request), None
    if request.sheet is not None:
        raise InputError(
            Option("sheet", request.sheet), " was given, but the file is text and has no sheets. Omit it."
        )
    decoded = decode(data, request.encoding, request.roles)
    return read_delimited(decoded.text, request), replace(decoded, text="")


def _place_columns(grid: Grid, header: int, rows: Ints, request: Request) -> dict[str, int]:
    """Return the position of each wanted column, by its name in the result."""
    if request.roles:
        names = list(grid.cells[header])
        known = [name for name in names if name.strip()]
        return {name: names.index(find_column(name, known)) for name in request.roles}
    places: dict[str, int] = {}
    for position, name in enumerate(grid.row(header)):
        if name in places:
            warn(
                f"The column name {name!r} occurs again, and becomes '{name} ({position + 1})'.",
                code="repeated-name",
            )
        if name or any(map(str.strip, grid.cells[rows, position])):
            name = name or f"column {position + 1}"
            while name in places:
                name += f" ({position + 1})"
            places[name] = position
    return places


def _read_columns(
    grid: Grid, rows: Ints, places: dict[str, int], request: Request, decoded: Decoded | None
) -> Iterator[tuple[str, Any]]:
    roles = {places[name]: role for name, role in request.roles.items()}

    @cache
    def testimony(position: int) -> list[str]:
        column = drop_missing(grid.column(position, rows), request.na_values, numeric=True)
        return Numerals(column).testimony(declared=position in roles)

    witnesses = [k for k in range(grid.cells.shape[1]) if roles.get(k, "numbers") == "numbers"]
    for name, position in places.items():
        role = request.roles.get(name, "any")
        column = drop_missing(grid.column(position, rows, name), request.na_values, role == "numbers")
        if decoded:
            decoded.check(column, spelling_matters=role in ("labels", "any"))
        _check_merged(grid, rows, position, name, role)
        yield name, convert(column, role, request, map(testimony, witnesses), grid.sep)


def _check_merged(grid: Grid, rows: Ints, position: int, name: str, role: Role) -> None:
    """A label that spans rows belongs to each, but a measurement must not count twice."""
    merged = rows[np.isin(grid.lines[rows], grid.merged.get(position, []))]
    if merged.size and grid.stored is not None:
        message = f"In column {name!r}, {grid.place(merged[0])} is merged with the cell above"
        if role == "numbers":
            raise InputError(f"{message}. Unmerge the cells, so that each value has its own row.")
        if role == "any" and not np.isnan(grid.stored[merged, position]).all():
            warn(f"{message}. The number is repeated in each row that it spans.", code="merged-cells")
