"""One file or sheet as rows of pieces, and the stacking of several.

Measurements get their values file by file, since each may write numbers in its own way. Labels get their type
only once they are stacked, so that "007" in one file and "7" in another stay two labels.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import Bools, Floats
from onesided.base.errors import InputError, listing, warn
from onesided.base.messages import Option
from onesided.base.names import fold
from onesided.io import bounds
from onesided.io.censoring import read_censoring
from onesided.io.column import Column, concatenate, quote
from onesided.io.conversion import as_numbers, convert
from onesided.io.extraction import Table
from onesided.io.marks import LOWER, SIDES, Side
from onesided.io.numerals import Numerals
from onesided.io.placeholders import drop_missing
from onesided.io.request import Request
from onesided.io.selection import check_conditions, chosen_rows
from onesided.io.units import units_name, warn_of_mixed_units


@dataclass(frozen=True)
class Pieces:
    """The chosen rows of a `table`, whose `columns` are floats for measurements and marks, and else cells.

    `unmarked` are the columns of marks for which it has neither a column nor a bound.
    """

    table: Table
    columns: dict[str, Column | Floats]
    size: int
    unmarked: frozenset[str]


def read_pieces(table: Table, made: Mapping[str, str], request: Request) -> Pieces:
    """Read the measurements of a table, with a row for each piece. `made` has its file and its sheet."""
    filled_down = set(map(fold, request.fill_down))
    columns = {
        name: one.filled_down() if fold(name) in filled_down else one for name, one in table.columns.items()
    }
    for name, text in made.items():
        if fold(name) in map(fold, columns):
            raise InputError(
                f"The table has a column {name!r} of its own, where the names would go. Rename it."
            )
        columns[name] = next(iter(columns.values())).filled_with(name, text)
    measured = request.named("numbers")
    if request.wide:
        measured = measured or ["value"]
        columns = _lengthen(columns, measured[0], request)
    rows = np.flatnonzero(chosen_rows(columns, request))
    limits = request.marks_of("bound_column")
    wanted = {*request.roles, *request.marks, *limits, *made, *map(units_name, measured), *measured}
    wanted |= {"group"} if request.wide and not request.named("labels") else set()
    cells: dict[str, Column] = {}
    values: dict[str, Floats] = {}
    signs: dict[str, dict[Side, Bools]] = {}
    for name in (name for name in columns if request.everything or name in wanted):
        column = columns[name].take(rows)
        if name not in made:
            column = drop_missing(
                column, request.na_values, numeric=name in [*measured, *request.marks, *limits]
            )
        sides = [side for side in SIDES if name not in wanted and bounds.has_measured_bounds(column, side)]
        if name in measured or (sides and request.marks_of(sides[0].option) and not request.wide):
            column, signs[name] = bounds.split_bounds(column, request)
            values[name] = as_numbers(column, request, table.proven, table.sep)
        else:
            cells[name] = bounds.keep_bounds(column) if LOWER in sides else column
    stated = {name: cells.pop(name) for name in request.marks if name in cells}
    table = replace(table, columns=columns)
    censoring = read_censoring(table, rows, values, signs, stated, request)
    limits_of = bounds.owners_of(request.bound_column, list(values))
    for response, name in limits_of.items():
        values[response] = censoring.with_bounds(response, values[response], cells[name], request)
    for response in table.unused:
        censoring.warn_of_unused(response, values[response])
    counted = np.ones(len(rows), dtype=bool)
    if request.weights in cells:
        weights = _read_weights(cells.pop(request.weights), list(values.values()), table, request)
        values[request.weights], counted = weights, weights != 0
    if request.for_test:
        censoring.check_bounds(values, counted, limits_of)
    read: dict[str, Column | Floats] = {**cells, **values, **censoring.marks}
    order = [*(() if request.everything else request.roles), *columns, *censoring.marks]
    in_order = {name: read[name] for name in order if name in read and name not in limits}
    return Pieces(table, in_order, len(rows), censoring.unmarked)


def _read_weights(column: Column, values: list[Floats], table: Table, request: Request) -> Floats:
    """Return the weights, or name the first line that has one of the `values` and no fit weight."""
    numeric = Numerals(column).numeric
    weights = as_numbers(column.without(~numeric), request, table.proven, table.sep)
    for row in np.flatnonzero(~(weights >= 0) & ~np.isnan(values).all(axis=0))[:1]:
        cell = "no weight" if column.codes[row] < 0 else quote(column.texts[column.codes[row]])
        raise InputError(
            f"Column {column.name!r} has {cell} in {column.place(row)}. Give every measured row a weight of "
            "zero or more, in proportion to the part of the population that it stands for.",
            code="bad-weights",
        )
    return weights


def _lengthen(columns: dict[str, Column], response: str, request: Request) -> dict[str, Column]:
    """Turn the columns `wide` into a row for each piece. An empty cell is no piece."""
    labels = request.named("labels")
    absent = [name for name in labels if name not in columns] if labels else ["group"]
    if len(absent) > 1:
        problem = f" makes at most one new column of groups, but the file lacks {listing(map(repr, absent))}."
        raise InputError(Option("wide"), problem)
    others = {name: column for name, column in columns.items() if name not in request.wide}
    for name in {*absent, response} & others.keys():
        raise InputError(
            Option("wide"), f" makes a column {name!r}, but the file has one. Choose another name."
        )
    for name in others.keys() & request.marks:
        problem = (
            f", a row holds several pieces, so {name!r} cannot mark them. Write each bound as in >45 or <0.5."
        )
        raise InputError("With ", Option("wide"), problem)
    if empty := [repr(name) for name in request.wide if not columns[name].texts]:
        warn(f"These columns are empty, so they give no pieces: {listing(empty)}.", code="empty-groups")
    long: dict[str, dict[str, Column]] = {name: {} for name in [*others, *absent, response]}
    for source in request.wide:
        rows = np.flatnonzero(columns[source].codes >= 0)
        groups = {name: columns[source].filled_with(name, source) for name in absent}
        for name, column in {**others, **groups, response: columns[source]}.items():
            long[name][f"column {source!r}"] = column.take(rows)
    return {name: concatenate(name, stacked) for name, stacked in long.items()}


def stack(tables: Mapping[str, Pieces], request: Request) -> pd.DataFrame:
    """Return the pieces of all files and sheets, which are keyed by their titles, as one frame."""
    check_conditions([pieces.table.columns for pieces in tables.values()], request)
    if (request.where or request.exclude) and not any(pieces.size for pieces in tables.values()):
        raise InputError(
            "No row is left by ", Option("where"), " and ", Option("exclude"), ".", code="no-rows"
        )
    for side in SIDES:
        _warn_of_unmarked(tables, request.marks_of(side.option), side)
    seps = {pieces.table.sep for pieces in tables.values()}
    sep = seps.pop() if len(seps) == 1 else None
    units = {units_name(name): name for name in request.named("numbers")}

    def proven() -> set[str]:
        return {mark for pieces in tables.values() for mark in pieces.table.proven()}

    frame: dict[str, Any] = {}
    for name, columns in _align(tables, optional=units).items():
        if not all(isinstance(column, Column) for column in columns.values()):
            # With no roles, a column may have been read as measurements only where it has bounds.
            floats = np.concatenate(
                [
                    as_numbers(one, request, proven, sep) if isinstance(one, Column) else one
                    for one in columns.values()
                ]
            )
            frame[name] = _as_truth(floats) if name in request.marks else floats
            continue
        column = concatenate(name, columns)
        if name not in units:
            own = replace(request, decimal=".") if name in request.made else request
            frame[name] = convert(column, request.roles.get(name, "any"), own, proven, sep)
        elif request.for_test:
            frame[name] = column.expand(np.array(column.texts, dtype=object), None)
        else:
            warn_of_mixed_units(units[name], zip(column.texts, column.counts, strict=True))
    return pd.DataFrame(frame, copy=False)


def _warn_of_unmarked(tables: Mapping[str, Pieces], marks: list[str], side: Side) -> None:
    for name in marks:
        lacking = [title for title, pieces in tables.items() if name in pieces.unmarked]
        if len(lacking) == len(tables):
            text = f"There is no column {name!r} and no cell such as {side.example}"
            warn(f"{text}, so all values are taken as exact.", code=side.absent)
        elif lacking and side is LOWER:  # a year may well have no non-detect
            text = (
                f"No value is marked as a lower bound in {listing(lacking)}, so all there are taken as exact."
            )
            warn(text, code="some-unmarked")


def _as_truth(marks: Floats) -> Any:
    unknown = np.isnan(marks)
    return pd.arrays.BooleanArray(marks == 1, unknown) if unknown.any() else marks == 1


def _align(tables: Mapping[str, Pieces], optional: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """Return each column's cells by table. Case does not matter, and a lacking column is missing."""
    spellings: dict[str, str] = {}
    found: dict[str, dict[str, Any]] = {}
    for title, pieces in tables.items():
        for name, column in pieces.columns.items():
            usual = spellings.setdefault(fold(name), name)
            found.setdefault(name if usual in pieces.columns else usual, {})[title] = column
    for name, columns in found.items():
        lacking = [title for title in tables if title not in columns]
        if lacking and name not in optional:
            warn(
                f"There is no column {name!r} in {listing(lacking)}, so it is missing there.",
                code="column-lacking",
            )
        for title in lacking:
            nothing = np.full(tables[title].size, -1)
            columns[title] = Column(name, [], nothing, nothing, ((len(nothing), "row", ""),))
        found[name] = {title: columns[title] for title in tables}
    return found
