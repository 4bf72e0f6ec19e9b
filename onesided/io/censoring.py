"""The censoring of one file's responses: their marks, and the bounds that stand in another column."""

from dataclasses import dataclass, replace

import numpy as np

from onesided.base.arrays import Bools, Floats, Ints
from onesided.io import bounds
from onesided.io.column import Column, flags
from onesided.io.conversion import as_numbers
from onesided.io.extraction import Table
from onesided.io.marks import SIDES, Side, without_bound
from onesided.io.placeholders import is_placeholder
from onesided.io.request import Request
from onesided.io.unused_marks import as_unused_marks


@dataclass(frozen=True)
class Censoring:
    """The columns of `marks` by name, for the chosen `rows` of a `table`.

    The file itself has those that are `stated`, and the others come from signs among the values. `owners`
    lists each response with a side and its column of marks.
    """

    table: Table
    rows: Ints
    marks: dict[str, Floats]
    stated: frozenset[str]
    owners: list[tuple[str, Side, str]]

    @property
    def unmarked(self) -> frozenset[str]:
        """The columns of marks for which the file has neither a column nor a bound."""
        return frozenset(
            name for name, marks in self.marks.items() if name not in self.stated and not marks.any()
        )

    def marked(self, response: str) -> Bools:
        """Return the rows in which a response is censored on either side."""
        columns = [self.marks[name] == 1 for owner, _, name in self.owners if owner == response]
        return np.any([np.zeros(len(self.rows), dtype=bool), *columns], axis=0)

    def with_bounds(self, response: str, values: Floats, limits: Column, request: Request) -> Floats:
        """Give each marked row that has no value, or 0 in its place, its bound from the `limits`."""
        rows = np.flatnonzero(self.marked(response) & (np.isnan(values) | (values == 0)))
        cells = bounds.without_signs(limits.take(rows))
        found = as_numbers(cells, request, self.table.proven, self.table.sep)
        filled = values.copy()
        filled[rows] = np.where(np.isnan(found), values[rows], found)
        return filled

    def warn_of_unused(self, response: str, values: Floats) -> None:
        """Warn of the first unused column that marks further values, unless the response has its column."""
        if any(name in self.stated for owner, _, name in self.owners if owner == response):
            return
        is_alone = len(self.table.unused) == 1
        for whole, is_beside in self.table.unused[response]:
            column = whole.without(flags(is_placeholder, whole.texts)).take(self.rows)
            if found := as_unused_marks(column.name, column.texts, column.codes, response, values, is_beside):
                replace(found, rows=found.rows & ~self.marked(response)).notes(response, values, is_alone)
                return

    def check_bounds(self, values: dict[str, Floats], counted: Bools, limits: dict[str, str]) -> None:
        """Name the first line, of those that are `counted`, that is marked and has no value."""
        for response, side, name in self.owners:
            if len(lacking := np.flatnonzero(without_bound(values[response], self.marks[name]) & counted)):
                more = f" and {len(lacking) - 1} more" if len(lacking) > 1 else ""
                place = self.table.columns[response].place(self.rows[lacking[0]]) + more
                owners = [owner for owner, _, marks in self.owners if marks == name]
                marked_by = name if name in self.stated else response
                raise side.lacks_bound(response, marked_by, place, owners, limits.get(response))


def read_censoring(
    table: Table,
    rows: Ints,
    values: dict[str, Floats],
    signs: dict[str, dict[Side, Bools]],
    stated: dict[str, Column],
    request: Request,
) -> Censoring:
    """Join the `signs` among the `values` with the columns of marks that are `stated`."""
    marks: dict[str, Floats] = {}
    owners = []
    for side in SIDES:
        found = {name: both[side] for name, both in signs.items()}
        marks |= bounds.combine_marks(values, found, stated, len(rows), request, side)
        named = bounds.owners_of(getattr(request, side.option), list(values))
        owners += [(response, side, name) for response, name in named.items()]
    return Censoring(table, rows, marks, frozenset(stated), owners)
