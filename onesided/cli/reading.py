"""The flags of the file reader, and the call of it.

The parser loads this module, so it imports the reader only when there is a file to read.
"""

import argparse
import io
import os
import sys
from collections.abc import Mapping, Sequence
from glob import glob
from pathlib import Path
from typing import TYPE_CHECKING, Any

from onesided.base.errors import InputError, collect_warnings, issue, listing, warn
from onesided.base.messages import Option
from onesided.base.names import fold

if TYPE_CHECKING:
    import pandas as pd

    from onesided.io.marks import Side

_OPTIONS = (
    "sheet",
    "all_sheets",
    "names",
    "wide",
    "fill_down",
    "encoding",
    "sep",
    "decimal",
    "dayfirst",
    "na_values",
    "header_line",
    "skip_lines",
    "keep_rows",
    "where",
    "exclude",
    "bound_column",
)
_LIST: dict[str, Any] = {"nargs": "+", "action": "extend"}  # a repeated flag adds to the list


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    """Add the files' argument and the reader's flags."""
    parser.add_argument(
        "file",
        nargs="+",
        metavar="FILE",
        help="a CSV or other text file, a workbook or a Parquet file, also packed, or - for standard input; "
        "several files are stacked, with their names in the column 'file'",
    )
    add = parser.add_argument_group("the layout of the file").add_argument
    add(
        "--all-sheets",
        action="store_true",
        default=None,
        help="stack the sheets that have the named columns, with their names in the column 'sheet'",
    )
    add(
        "--wide",
        **_LIST,
        metavar="COLUMN",
        help="columns with measurements side by side, which become the --response; their names become the "
        "--group, unless the file has that column",
    )
    add("--fill-down", **_LIST, metavar="COLUMN", help="labels in which an empty cell repeats the one above")
    add("--names", **_LIST, metavar="NAME", help="the column names of a file that has no header")
    add = parser.add_argument_group("choosing rows").add_argument
    condition: dict[str, Any] = {"action": "append", "metavar": "COLUMN=VALUE"}
    add("--where", **condition, help="use only the rows with this value; may be repeated")
    add("--exclude", **condition, help="leave out the rows with this value; may be repeated")
    add("--keep-rows", action="store_true", default=None, help="take no row for units, a summary or a note")
    add = parser.add_argument_group("reading the file (found out where not given)").add_argument
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or else by position from 0")
    add("--encoding", metavar="NAME", help="the code page, such as cp1252")
    add("--sep", metavar="CHARACTER", help="what stands between fields, such as ';' or tab")
    add("--decimal", metavar="MARK", help="'.' or ','; the other mark then separates thousands")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 03/04/2024 is in April")
    add("--na-values", nargs="*", action="extend", metavar="MARK", help="further marks for a missing value")
    add("--header-line", type=int, metavar="LINE", help="the line of the column names, counted from 1")
    add("--skip-lines", **_LIST, type=int, metavar="LINE", help="lines to leave out, counted from 1")


def input_paths(args: argparse.Namespace) -> list[str]:
    """Return the files that will be read. Patterns such as *.csv are expanded, as Windows does not."""
    return [
        path for word in args.file for path in ([] if os.path.exists(word) else sorted(glob(word))) or [word]
    ]


def data_name(args: argparse.Namespace) -> str:
    """Return what the report calls its data."""
    return listing(("standard input" if path == "-" else Path(path).name for path in input_paths(args)), 4)


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the reader's options that were given."""
    return {name: getattr(args, name) for name in _OPTIONS if getattr(args, name) is not None}


def read_file(
    args: argparse.Namespace,
    labels: Sequence[str],
    marks: Mapping["Side", Any],
    population: Mapping[str, Any],
) -> tuple["pd.DataFrame", dict[str, Any]]:
    """Read the responses, the clusters, the design and the columns of `labels`.

    `marks` has what each side's flag for censoring names. Without one, cells such as >45 or <0.5 get columns
    that mark them. So the options for censoring are returned with the table.
    """
    from onesided.cli.keywords import column_option  # it loads the statistics, which the parser must not

    made = {
        side: {name: f"{name} (cells with {side.example[0]})" for name in args.response} for side in marks
    }
    design = [
        *(args.sampling_strata or ()),
        *(args.covariates or ()),
        *population,
        *filter(None, [args.weights]),
    ]
    named = {fold(name) for name in [*args.response, *labels, *(args.cluster or ())]}
    options = {
        "numbers": args.response,
        "labels": list(labels),
        "ids": args.cluster,
        "others": list({fold(name): name for name in design if fold(name) not in named}.values()),
        "weights": args.weights,
        "for_test": True,
        "bound_column": column_option(args, "bound_column", "limit"),
        **{side.option: given or made[side] for side, given in marks.items()},
        **_conditions(args, [*design, *labels]),
    }
    _warn_of_cut_design(args, [*options["where"], *options["exclude"]])
    with collect_warnings() as warnings:
        table = _read(input_paths(args), reading_options(args) | options)
    for warning in warnings:
        side = next((side for side in marks if side.absent == warning.note.code), None)
        if side is None:
            issue(warning)
        elif marks[side] is not None:
            raise InputError(
                Option(side.option, marks[side]),
                f" names no column of the file, and no cell reads like {side.example}. Check the name.",
            )
    used = {side.option: given or _marked_cells(table, side, made[side]) for side, given in marks.items()}
    return table, {option: columns for option, columns in used.items() if columns}


def _warn_of_cut_design(args: argparse.Namespace, chosen_by: list[str]) -> None:
    """Whole groups and sampling strata may be left out, but any other part needs the rest of its sample."""
    whole = {fold(name) for name in [*(args.sampling_strata or ()), args.group or ""]}
    if args.sampling_strata and (cutting := [name for name in chosen_by if fold(name) not in whole]):
        warn(
            f"The rows were chosen by {listing(map(repr, cutting))}. If that leaves out some of the clusters "
            "that were drawn in a sampling stratum, the standard errors are too small. To keep the design "
            "whole, use ",
            Option("by", cutting),
            " instead.",
            code="cut-design",
        )


def _marked_cells(table: "pd.DataFrame", side: "Side", made: dict[str, str]) -> str | dict[str, str]:
    """Return the option that names those of the `made` columns which mark some cell, and say that they do."""
    used = {name: marks for name, marks in made.items() if table[marks].any()}
    for name, marks in used.items():
        warn(
            f"In column {name!r}, {table[marks].sum():,} of {table[name].count():,} values are written "
            f"with '{side.example[0]}' or a word for it. They are analysed as censored: each is only "
            f"{side.bound}.",
            code="bounds-read",
        )
    return next(iter(used.values())) if used and len(made) == 1 else used


def _conditions(args: argparse.Namespace, labels: Sequence[str]) -> dict[str, dict[str, list[str]]]:
    """Return the values of --where and --exclude by column, which is spelled as in the other flags."""
    spelled = {fold(name): name for name in labels}
    conditions: dict[str, dict[str, list[str]]] = {"where": {}, "exclude": {}}
    for flag, values in conditions.items():
        for word in getattr(args, flag) or ():
            name, equals, value = word.partition("=")
            if not (equals and name.strip()):
                raise InputError(
                    f"--{flag} has {word!r}. Give a column and a value, as in --{flag} year=2021."
                )
            values.setdefault(spelled.setdefault(fold(name), name), []).append(value)
    return conditions


def _read(paths: list[str], options: dict[str, Any]) -> "pd.DataFrame":
    """Call the reader. A number given as the sheet is a position only if no sheet has that name."""
    from onesided.io.loading import load
    from onesided.io.request import make_request
    from onesided.io.source import read_bytes

    by_position = options.get("sheet", "").isdecimal()
    # Standard input can be read only once, so it is kept for a second try.
    piped = read_bytes("-") if by_position and "-" in paths else None

    def attempt() -> "pd.DataFrame":
        sources: list[Any] = [io.BytesIO(piped) if piped and path == "-" else path for path in paths]
        watched = sys.stderr is not None and sys.stderr.isatty()
        stacked = len(sources) > 1
        return load(sources if stacked else sources[0], make_request(**options), None if watched else False)

    try:
        return attempt()
    except InputError as error:
        if not (by_position and error.code == "no-such-sheet"):
            raise
    options["sheet"] = int(options["sheet"])
    table = attempt()
    warn(
        f"No sheet is called {options['sheet']}, so the one at that position, counted from 0, was read.",
        code="sheet-by-position",
    )
    return table


def read_standards(path: str, by: Sequence[str], decimal: str | None = None) -> "pd.DataFrame":
    """Read a row of standards for each stratum, with a column for each index."""
    from onesided.io.loading import load_lookup
    from onesided.io.request import make_request

    return load_lookup(path, by, make_request(decimal=decimal).decimal)


def read_population(path: str, decimal: str | None = None) -> dict[str, Any]:
    """Read the mix to hold, from a file in any of the forms that `io.population` takes."""
    from onesided.io.population import load_population

    return load_population(path, decimal)
