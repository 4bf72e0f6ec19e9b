"""Read a column as measured values, or as the marks of those that are only bounds."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import LONGEST_EXACT, Floats, as_float, as_floats
from onesided.base.errors import InputError, listing
from onesided.base.messages import Option, Part, PythonOnly
from onesided.base.names import find_column
from onesided.io.marks import LOWER, UPPER
from onesided.io.placeholders import is_placeholder


def read_numbers(column: pd.Series) -> Floats:
    """Return a response as floats with NaN where it is missing; text and infinities are errors."""
    if column.dtype.kind in "mMc":
        raise InputError(
            f"Column {column.name!r} holds {column.dtype} values, and a response must be numbers.",
            code="not-numbers",
        )
    cells = np.asarray(column.array)
    if cells.dtype.kind in "iufb":
        values = as_floats(cells, f"Column {column.name!r}")
    else:
        numbers = [_number(cell) for cell in cells]
        unread = [row for row, number in enumerate(numbers) if number is None]
        _refuse(column, unread, "values that are not numbers")
        values = np.array(numbers, dtype=float)
    if (np.abs(values) >= LONGEST_EXACT).any():
        _refuse(column, np.flatnonzero(np.isinf(values)), "infinite values")
        if column.dtype.kind != "f" and pd.Series(values).nunique() < column[~np.isnan(values)].nunique():
            raise InputError(
                f"Column {column.name!r} has numbers that differ only past their 16th digit, where a "
                "computer's arithmetic cannot tell them apart. Subtract one common amount from the values "
                "and from any fixed standard.",
                code="long-numbers",
            )
    return values


def read_marks(column: pd.Series, left: bool) -> Floats:
    """Return 1 where a column says that the value is only a bound, 0 where it says not, and else NaN."""
    side = UPPER if left else LOWER
    if column.dtype == bool:
        return column.to_numpy(dtype=float)
    codes, words = pd.factorize(column.astype(str).where(column.notna()))
    words = [str(word) for word in words]
    empty = side.empty_mark(word for word in words if not is_placeholder(word.strip()))
    marks = [side.mark(word) if not is_placeholder(word.strip()) else empty for word in words]
    if None in marks:
        rows = np.flatnonzero(codes == marks.index(None))
        word = words[marks.index(None)]
        raise side.not_marks(f"Column {column.name!r} has {word!r} in {name_rows(column.index, rows)}")
    return np.array([*marks, empty])[codes]


def read_steps(rounding: Any, responses: list[Any]) -> dict[Any, float]:
    """Return the option `rounding` by response, for those that it gives a step."""
    given = rounding if isinstance(rounding, Mapping) else dict.fromkeys(responses, rounding)
    steps = {}
    for key, step in given.items():
        try:
            response = find_column(key, responses)
        except InputError:
            problem = f" is given for {listing(given)}, but the responses are {listing(responses)}."
            raise InputError(Option("rounding"), problem) from None
        if step is None:
            continue
        if isinstance(step, bool) or not isinstance(step, Real) or not 0 <= float(step) < np.inf:
            raise InputError(
                Option("rounding"),
                f" takes the step of the values, such as 0.5, or 0 if they are exact, not {step!r}.",
            )
        steps[response] = float(step)
    return steps


def name_rows(index: pd.Index, rows: Any) -> str:
    """Name rows by their index labels, or by position where the index repeats."""
    plural = "s" if len(rows) > 1 else ""
    if index.is_unique:
        return f"row{plural} {listing(index[rows], 5)}"
    return f"position{plural} {listing(rows, 5)} (counted from 0)"


def _number(cell: Any) -> float | None:
    """Return a cell's number, NaN if it is empty, and None if it is anything else."""
    if isinstance(cell, str):
        if not cell.strip():
            return np.nan
        if "_" in cell or "nan" in cell.lower():  # Python would read 1_0 as 10
            return None
    try:
        return as_float(cell)
    except (TypeError, ValueError, OverflowError):
        return None


def _refuse(column: pd.Series, rows: Any, what: str) -> None:
    if not len(rows):
        return
    first = str(column.iloc[rows[0]])
    advice: list[Part] = [
        "Correct them. Set a cell to missing only if nothing was measured: to leave out values because they "
        "are too high or too low would bias the result."
    ]
    if re.match(r"\s*[>≥]", first):
        advice = [
            "Such a value is a lower bound, and leaving it out would cause false alarms. Put the bound "
            "itself in the cell, mark those rows as true in another column, and name that column with ",
            Option("censored", ...),
            PythonOnly(f". read_table(path, censored={{{column.name!r}: 'survived'}}) makes such a table."),
        ]
    elif UPPER.sign.match(first.strip()):
        advice = [
            "Such a value is an upper bound, and leaving it out would bias the result. Put the limit itself "
            "in the cell, mark those rows as true in another column, and name that column with ",
            Option("left_censored", ...),
            PythonOnly(f". read_table(path, left_censored={{{column.name!r}: 'below'}}) makes such a table."),
        ]
    raise InputError(
        f"Column {column.name!r} has {what}: {first!r} is the first, in {name_rows(column.index, rows)}. ",
        *advice,
        code="not-numbers",
    )
