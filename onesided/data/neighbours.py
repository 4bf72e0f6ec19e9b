"""The columns of a table that no option names, but that bear on a response: its units and its marks."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from onesided.base.arrays import Floats
from onesided.base.errors import InputError
from onesided.base.frames import read_columns
from onesided.base.names import fold
from onesided.data.coding import Coded, code_labels
from onesided.io.units import find_units
from onesided.io.unused_marks import UnusedMarks, as_unused_marks, likely_marks

_SAMPLED = 1000  # cells of a column, to see what it holds


def units_of(table: Any, known: list[Any], response: Any) -> Coded | None:
    """Return a response's column of units. The columns of a dict need not be of the same rows."""
    if isinstance(table, Mapping) or (place := _place(response, known)) is None:
        return None

    def texts(position: int, by_name: bool) -> list[str]:
        # A lazy frame would have to compute the column, so there its name must speak for it.
        if known.count(known[position]) > 1 or not (by_name or isinstance(table, pd.DataFrame)):
            return []
        column = read_columns(table, [known[position]])[0]
        return [cell for cell in column.iloc[:: 1 + len(column) // _SAMPLED] if isinstance(cell, str)]

    found = find_units(list(map(str, known)), place, texts)
    return None if found is None else code_labels(read_columns(table, [known[found]])[0])


def unused_marks_of(
    table: Any, known: list[Any], in_use: list[Any], response: Any, values: Floats
) -> UnusedMarks | None:
    """Return the first column, of those that are not `in_use`, that plainly marks the response's bounds."""
    if (place := _place(response, known)) is None:
        return None
    taken = {fold(str(name)) for name in in_use}
    is_free = [fold(str(name)) not in taken for name in known]

    def texts(position: int) -> list[str] | None:
        if not isinstance(table, pd.DataFrame):  # as for units, only a column's name or place can speak
            return None
        if not is_free[position] or table.dtypes.iloc[position].kind in "iufcmM":
            return ["0"]
        cells = table.iloc[:: 1 + len(table) // _SAMPLED, position]
        return [cell for cell in cells.tolist() if isinstance(cell, str)]

    for position in likely_marks(list(map(str, known)), place, texts):
        if not is_free[position] or known.count(name := known[position]) > 1:
            continue
        try:
            codes, words = pd.factorize(read_columns(table, [name])[0])
        except (InputError, TypeError):  # its cells are lists or the like
            continue
        is_beside = abs(position - place) == 1
        if len(codes) == len(values) and (
            found := as_unused_marks(name, list(map(str, words)), codes, response, values, is_beside)
        ):
            return found
    return None


def _place(response: Any, known: list[Any]) -> int | None:
    names = [fold(str(name)) for name in known]
    return names.index(fold(str(response))) if fold(str(response)) in names else None
