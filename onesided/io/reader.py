"""The one public call, which checks its options and loads the files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import pandas as pd

from onesided.io.loading import load
from onesided.io.request import make_request
from onesided.io.source import Source


def read_table(
    path: Source | Iterable[Source],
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
    all_sheets: bool = False,
    wide: Iterable[str | int] | None = None,
    fill_down: str | Iterable[str] | None = None,
    names: Iterable[str] | None = None,
    censored: str | Mapping[str, str] | None = None,
    progress: bool | None = None,
    keep_rows: bool = False,
    left_censored: str | Mapping[str, str] | None = None,
    bound_column: str | Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read a table from files as people save them, without guessing where they are ambiguous.

    Parameters
    ----------
    path : str, path, open file, or a list of these
        A text file such as CSV, a workbook (such as xlsx or ods) or a Parquet file, which may be packed with
        gzip or zip. The content tells the format, and ``"-"`` is standard input. The files of a list are
        stacked, and the column ``file`` holds each name without its ending.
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
    all_sheets : bool, default False
        Whether to stack all sheets that have the named columns. The column ``sheet`` holds their names.
    wide : list of str, optional
        Columns that hold measurements side by side, which become one column. `numbers` names it (default
        ``"value"``). The one of `labels` that the file lacks, if any, holds the names of those columns
        (default ``"group"``).
    fill_down : list of str, optional
        Columns of labels in which an empty cell repeats the one above.
    names : list of str, optional
        The column names of a file that has no header, in order.
    censored : str or dict, optional
        The name of a column that is true where a value is only a lower bound, or such names by response. A
        cell such as ``>45`` is read as 45 and marked there. If the file has this column, it is read as well.
    progress : bool, optional
        Whether to show progress. By default it appears once reading has taken two seconds.
    keep_rows : bool, default False
        Whether to read every row below the header, so that none is taken for units, a summary or a note.
    left_censored : str or dict, optional
        As `censored`, for values that are only upper bounds. A cell such as ``<0.5`` or ``ND<0.5`` is read
        as 0.5 and marked.
    bound_column : str or dict, optional
        The column that has the detection limit or proof load of each marked row without a value, or such
        columns by response. It also serves a row whose value is 0, or a word such as ``ND``.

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
    request = make_request(
        numbers,
        labels,
        ids,
        sheet=sheet,
        encoding=encoding,
        sep=sep,
        decimal=decimal,
        dayfirst=dayfirst,
        na_values=na_values,
        header_line=header_line,
        skip_lines=skip_lines,
        all_sheets=all_sheets,
        wide=wide,
        fill_down=fill_down,
        names=names,
        censored=censored,
        keep_rows=keep_rows,
        left_censored=left_censored,
        bound_column=bound_column,
    )
    return load(path, request, progress)
