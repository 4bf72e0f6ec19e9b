"""The flags of the file reader, and the call of it.

The parser loads this module, so it imports the reader only when there is a file to read.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from onesided.base.errors import InputError, warn

if TYPE_CHECKING:
    import pandas as pd

READING = ("sheet", "encoding", "sep", "decimal", "dayfirst", "na_values", "header_line", "skip_lines")


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    """Add the file's argument and the reader's flags."""
    parser.add_argument("file", metavar="FILE", help="a CSV, TSV or xlsx file")
    add = parser.add_argument_group("reading the file (found out where not given)").add_argument
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or else by position from 0")
    add("--encoding", metavar="NAME", help="the code page, such as cp1252")
    add("--sep", metavar="CHARACTER", help="what stands between fields, such as ';' or tab")
    add("--decimal", metavar="MARK", help="'.' or ','; the other mark then separates thousands")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 03/04/2024 is in April")
    add("--na-values", nargs="*", action="extend", metavar="MARK", help="further marks for a missing value")
    add("--header-line", type=int, metavar="LINE", help="the line of the column names, counted from 1")
    add(
        "--skip-lines",
        nargs="+",
        action="extend",
        type=int,
        metavar="LINE",
        help="lines to leave out, counted from 1",
    )


def input_paths(args: argparse.Namespace) -> list[str]:
    """Return the files that will be read, which the report must not overwrite."""
    return [args.file]


def data_name(args: argparse.Namespace) -> str:
    """Return what the report calls its data."""
    return Path(args.file).name


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options of `read_table` that were given."""
    return {name: getattr(args, name) for name in READING if getattr(args, name) is not None}


def read_file(args: argparse.Namespace, labels: Sequence[str]) -> "pd.DataFrame":
    """Read the responses, the clusters and the columns of `labels`.

    A number given as the sheet is a position only if no sheet has that name.
    """
    from onesided.data.files import read_table

    options = reading_options(args) | {"numbers": args.response, "labels": list(labels), "ids": args.cluster}
    try:
        return read_table(args.file, **options)
    except InputError as error:
        if not (str(error).startswith("sheet=") and args.sheet.isdecimal()):
            raise
    options["sheet"] = int(args.sheet)
    table = read_table(args.file, **options)
    warn(
        f"No sheet is called {args.sheet}, so the one at that position, counted from 0, was read.",
        code="sheet-by-position",
    )
    return table


def read_standards(path: str, by: Sequence[str]) -> "pd.DataFrame":
    """Read a row of standards for each stratum."""
    from onesided.data.files import read_table

    table = read_table(path)
    return table.set_index(list(by)) if by else table
