"""From the grid of one file or sheet to the wanted columns of its rows of data."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import islice

import numpy as np

from onesided.base.arrays import Ints
from onesided.base.errors import InputError, listing, warn
from onesided.base.messages import Message, Option
from onesided.base.names import fold, tidy
from onesided.io import body
from onesided.io.column import Column, flags, make_column
from onesided.io.decoding import Decoded
from onesided.io.grid import Grid, holds_values
from onesided.io.header import Header, find_header
from onesided.io.numerals import Numerals
from onesided.io.placeholders import is_placeholder
from onesided.io.request import Request
from onesided.io.selection import chosen_rows
from onesided.io.summaries import judge
from onesided.io.suspects import find_suspects
from onesided.io.units import find_units, units_name
from onesided.io.unused_marks import likely_marks

_LEADING = 4  # a summary's name is sought in so many columns at the left, and in those in use


@dataclass(frozen=True)
class Table:
    """The wanted `columns` as the file spells them, by their names in the result.

    `proven` gives the decimal marks that its measurements prove, and `sep` is a text file's separator.
    `unused` has the other columns that may mark a response's bounds, and whether each stands beside it.
    """

    columns: dict[str, Column]
    proven: Callable[[], set[str]] = set
    sep: str | None = None
    unused: dict[str, list[tuple[Column, bool]]] = field(default_factory=dict)


def place_columns(header: Header, request: Request, sample: Callable[[int], Iterable[str]]) -> dict[str, int]:
    """Return the position of each wanted column, by its name in the result. `sample` gives some cells."""
    titles = _titles(header)
    new = [*request.named("labels"), *request.named("numbers")] if request.wide else []  # these may be made
    found = {}
    for name in [*request.sought, *request.fill_down, *request.marks, *new, *request.where, *request.exclude]:
        if name not in request.made and (positions := _positions(name, header.names, header.full, titles)):
            found[name] = positions
        elif name not in [*request.made, *request.marks, *new]:
            known = listing((repr(title) for title, own in zip(titles, header.full, strict=True) if own), 30)
            problem = f"There is no column {name!r}. The columns are: {known}."
            raise InputError(problem, _hint(name, header.names, request), code="no-column")
    # Of tables side by side, with an empty column between them, the one with the other columns is meant.
    table_of = np.cumsum([not name for name in header.names])
    tables = {table_of[positions[0]] for positions in found.values() if len(positions) == 1}
    places = {}
    for name, positions in found.items():
        near = [k for k in positions if table_of[k] in tables] or positions
        if len(near) > 1:
            choices = listing(repr(titles[k] if titles[k] != name else f"{name} ({k + 1})") for k in near)
            problem = f"The name {name!r} fits {len(near)} columns. Call the one that you mean as: {choices}."
            raise InputError(problem, code="ambiguous-column")
        if not (request.wide and request.roles.get(name) == "numbers") or name in request.wide:
            places[name] = near[0]
    if request.everything:
        named = {
            k: name for name, k in places.items() if name in request.roles or name not in request.fill_down
        }
        for k, title in enumerate(titles):
            if k not in named and header.names[k] and title not in (header.names[k], header.full[k]):
                repeat = f"The column name {header.names[k]!r} occurs again, and becomes {title!r}."
                warn(repeat, code="repeated-name")
        return {named.get(k, title): k for k, title in enumerate(titles) if not (header.row_names and k == 0)}
    for name in request.named("numbers")[:1] if request.wide else request.named("numbers"):
        position = places[request.wide[0] if request.wide else name]
        if (units := find_units(header.full, position, lambda k, _: sample(k))) is not None:
            places[units_name(name)] = units
    return places


def unused_columns(
    names: list[str],
    places: dict[str, int],
    request: Request,
    sample: Callable[[int], Iterable[str]],
    read: Callable[[int], Column],
) -> dict[str, list[tuple[Column, bool]]]:
    """Return `Table.unused`, given the `places` of the wanted columns."""
    in_use = {k for name, k in places.items() if name in request.roles or name in request.marks}
    unused = {}
    for response in [] if request.wide else request.named("numbers"):
        position = places[response]
        likely = likely_marks(names, position, sample)
        unused[response] = [(read(k), abs(k - position) == 1) for k in likely if names[k] and k not in in_use]
    return unused


def _titles(header: Header) -> list[str]:
    """Give each column a name of its own: with its heading, or else with its number, where it needs one."""
    names, full = Counter(header.names), Counter(header.full)
    titles: dict[str, None] = {}
    for k, (name, whole) in enumerate(zip(header.names, header.full, strict=True)):
        title = f"column {k + 1}" if not name else whole if names[name] > 1 == full[whole] else name
        while title in titles:
            title += f" ({k + 1})"
        titles[title] = None
    return list(titles)


def _positions(name: str, *choices: list[str]) -> list[int]:
    """Return the columns that `name` fits best. "site (5)" is the fifth column, if that is called site."""
    for names in (*choices, [f"{own} ({k + 1})" for k, own in enumerate(choices[0])]):
        for form in (str, tidy, fold):
            wanted = form(name)
            if found := [k for k, own in enumerate(names) if form(own) == wanted]:
                return found
    return []


def _hint(name: str, known: list[str], request: Request) -> Message:
    """Name the option that a layout needs, where the absent column suggests one."""
    if fold(name) == "sheet":
        return Message(" That column is made by ", Option("all_sheets", True), ".")
    if fold(name) == "file":
        return Message(" That column is made where several files are read.")
    if request.made and request.roles.get(name) == "labels":
        made = "sheet" if request.all_sheets else "file"
        return Message(f" If the {made}s are the groups, use the column {made!r}, which holds their names.")
    if request.roles.get(name) == "numbers" and sum(map(bool, known)) > 1:
        return Message(
            " If the values stand side by side in several columns, list those in ", Option("wide"), "."
        )
    return Message()


def read_grid(grid: Grid, decoded: Decoded | None, request: Request) -> Table:
    """Find the table in a grid. `decoded` tells how a text file was decoded."""
    header = find_header(grid, request)
    first = grid.head(header.end)
    units = 0 if request.keep_rows else body.count_units(list(first.values()))
    head = list(first.values())[units:]
    places = place_columns(header, request, lambda k: {row[k] for row in head})
    if not head:
        advice = "Check the file, or give ", Option("header_line", ...), " if the names are elsewhere."
        raise InputError("There are no rows of data below the column names. ", *advice)
    body.left_out(grid, np.array(list(first)[:units]), "units")
    numbers = [k for name, k in places.items() if name in (request.wide or request.named("numbers"))]
    leading = _leading(header, head, numbers)
    rows = np.arange(list(first)[units], len(grid.lines))
    read = grid.columns(dict.fromkeys(leading, "") | {k: name for name, k in places.items()}, rows)

    kept = np.any([column.codes >= 0 for column in read.values()], axis=0)
    kept[~kept] = [any(grid.row(row)) for row in rows[~kept].tolist()]
    for position in [k for k in read if header.names[k]][:1]:
        kept &= ~body.find_headers(grid, header, rows, read[position])
    at = np.flatnonzero(kept)
    if not request.keep_rows:
        columns = {k: column.take(at) for k, column in read.items()}
        at = at[_pieces(grid, header, rows[at], columns, leading, head, places, request)]
    if not len(at):
        raise InputError("There are no rows of data below the column names. Check the file.")
    rows, wanted = rows[at], {name: replace(read[k].take(at), name=name) for name, k in places.items()}
    if request.everything:  # a column with neither a name nor content is a margin
        places = {name: k for name, k in places.items() if header.names[k] or wanted[name].texts}
    body.check_lengths(grid, header, rows, set(places.values()), numbers, request)
    for name, k in places.items():
        _check_merged(wanted[name], grid.merged.get(k, []), k in numbers, name in request.roles)
        if decoded and name not in request.roles and request.everything:
            decoded.check(wanted[name].filled_with(f"number {k + 1}", name), spelling_matters=True)
        if decoded:
            decoded.check(
                wanted[name],
                k not in numbers and request.roles.get(name, "any" if request.everything else "ids") != "ids",
            )

    @cache
    def proven_marks() -> set[str]:
        marks = set()
        for k in set(range(grid.width)) - {k for name, k in places.items() if name in request.roles} | {
            *numbers
        }:
            cells = np.array([row[k] for row in head], dtype=object)
            stored = None if grid.stored is None else grid.stored[list(first)[units:], k]
            column = read[k].take(at) if k in read else make_column("", cells, rows, grid.unit, stored)
            column = column.without(flags(is_placeholder, column.texts))
            marks.update(Numerals(column).testimony(declared=k in numbers))
        return marks

    def read_unused(k: int) -> Column:
        return grid.columns({k: header.names[k]}, rows)[k]

    unused = unused_columns(header.names, places, request, lambda k: {row[k] for row in head}, read_unused)
    return Table({name: wanted[name] for name in places}, proven_marks, grid.sep, unused)


def _leading(header: Header, head: list[list[str]], numbers: list[int]) -> list[int]:
    """Return the columns in which a summary may be named: the first few, and those just before a response."""
    used = (k for k, name in enumerate(header.names) if name or any(row[k] for row in head))
    last = max(numbers, default=len(header.names) - 1)
    first = [k for k in islice(used, _LEADING) if k < last or not holds_values(head, k)]
    return sorted({*first, *(k - 1 for k in numbers if k)} - {*numbers})


def _pieces(
    grid: Grid,
    header: Header,
    rows: Ints,
    columns: dict[int, Column],
    leading: list[int],
    head: list[list[str]],
    places: dict[str, int],
    request: Request,
) -> Ints:
    """Return the positions in `rows` of all but the notes and the summaries."""
    numbers = [places[name] for name in request.wide or request.named("numbers")]
    at = np.arange(len(rows) - body.count_notes(grid, header, rows, head, numbers))
    columns = {k: column.take(at) for k, column in columns.items()}
    filled_down = {places[name] for name in request.fill_down if name in places}
    in_use = {k for name, k in places.items() if name in request.roles} - {*numbers} - filled_down
    # A row that is asked for by its label is wanted, whatever that label says.
    asked = {places[name] for name in request.where if name in places}
    labels = {k: columns[k] for k in sorted({*leading, *in_use, *filled_down} - asked)}
    proven: list[int] = []
    if labels and (suspects := find_suspects(labels, in_use)):
        measured = numbers or islice((k for k in columns if k not in in_use and holds_values(head, k)), 20)
        proven, doubtful = judge(suspects, list(labels.values()), [columns[k] for k in measured], request)
        chosen = chosen_rows({name: columns[k] for name, k in places.items()}, request)
        if doubtful := [row for row in doubtful if chosen[row]]:
            raise InputError(
                f"These rows may sum up others, as a mean or a total does: {grid.show(rows[doubtful])}. "
                "If so, leave them out ",
                request.leaving_out(grid.lines[rows[doubtful + proven]]),
                ". If they are pieces, give ",
                Option("keep_rows", True),
                ".",
                code="possible-summaries",
            )
    summaries, at = at[proven], np.delete(at, proven)
    if len(summaries):  # a heading may have stood above them
        at = at[: len(at) - body.count_notes(grid, header, rows[at], head, numbers)]
    body.left_out(grid, rows[summaries], "totals or other summaries")
    body.left_out(grid, np.delete(rows, np.append(at, summaries)), "notes below the table")
    return at


def _check_merged(column: Column, merged: list[int], measured: bool, named: bool) -> None:
    """A label that spans rows belongs to each, but a measurement must not count twice."""
    for row in np.flatnonzero(np.isin(column.lines, merged))[:1] if merged else ():
        message = f"In column {column.name!r}, {column.place(row)} is merged with the cell above"
        if measured:
            raise InputError(f"{message}. Unmerge the cells, so that each value has its own row.")
        if not named and not np.isnan(column.numbers).all():
            warn(f"{message}. The number is repeated in each row that it spans.", code="merged-cells")
