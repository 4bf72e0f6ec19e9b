"""Values that are only bounds: cells such as >45 and <0.5, and a column that marks them."""

from dataclasses import replace

import numpy as np

from onesided.base.arrays import Bools, Floats
from onesided.base.errors import InputError, listing, warn
from onesided.base.messages import Option, PythonOnly
from onesided.base.names import find_column, fold
from onesided.io.column import Column, flags, is_value
from onesided.io.marks import LOWER, SIDES, UPPER, Side
from onesided.io.request import Request

_TICKS = frozenset("x*+✓")
_ADVICE = (
    ", a lower bound. Leaving such pieces out would cause false alarms. Give ",
    Option("censored", "survived"),
    " to read the bound as the value, with a column of that name which marks it",
    PythonOnly(", and give the test the same option"),
    ".",
)


def find_bounds(column: Column, side: Side) -> Bools:
    """Flag the texts that are bounds on one side."""
    whole = "".join(column.texts)
    if side.example[0] not in whole and whole.isascii():
        return np.zeros(len(column.texts), dtype=bool)
    return flags(side.sign.match, column.texts)


def has_measured_bounds(column: Column, side: Side) -> bool:
    """Tell measurements with bounds on one side from classes such as "<10", "10-20" and ">20"."""
    if not find_bounds(column, side).any() or any(
        find_bounds(column, other).any() for other in SIDES if other is not side
    ):
        return False
    return all(is_value(text) and "-" not in text[2:] for text in without_signs(column).texts)


def split_bounds(column: Column, request: Request) -> tuple[Column, dict[Side, Bools]]:
    """Return the column without the signs, and which rows had one of each side.

    Where another column has the bounds, a word such as ND is a marked row without a value.
    """
    found = {side: find_bounds(column, side) for side in SIDES}
    if found[LOWER].any() and request.censored is None:
        raise InputError(column.where(int(np.argmax(found[LOWER]))), *_ADVICE, code="lower-bounds")
    if found[UPPER].any() and request.left_censored is None:
        raise InputError(
            column.where(int(np.argmax(found[UPPER]))),
            ", which is not a number but an upper bound. Leaving such values out would bias the test. ",
            PythonOnly(
                'Give left_censored="below" to read the limit as the value, with a column of that name which '
                "marks it, and give the test the same option.",
                "Here it must be a plain number.",
            ),
            code="not-numbers",
        )
    bare = np.zeros(len(column.texts), dtype=bool)
    for side in SIDES:
        if request.bound_column is not None and request.marks_of(side.option):
            words = flags(side.is_word, column.texts)
            found[side] |= words
            bare |= words
    rows = {side: column.expand(bounds, False) for side, bounds in found.items()}
    return without_signs(column).without(bare), rows


def keep_bounds(column: Column) -> Column:
    """Say that a column with no role stays text, and make sure that it does."""
    bounds = find_bounds(column, LOWER)
    warn("Kept as text: ", column.where(int(np.argmax(bounds))), *_ADVICE, code="lower-bounds")
    return replace(column, stored=None)


def without_signs(column: Column) -> Column:
    """Return the column with each bound as a plain number."""
    for side in SIDES:
        if (bounds := find_bounds(column, side)).any():
            pairs = zip(column.texts, bounds, strict=True)
            column = replace(
                column, texts=[side.sign.sub("", text, 1) if is_ else text for text, is_ in pairs]
            )
    return column


def both_sides(response: object) -> InputError:
    """Return the error for a response that has both lower and upper bounds."""
    return InputError(
        f"Column {response!r} has both lower and upper bounds, and only one kind can be analysed at a time. "
        "For an upper percentile, write each upper bound, such as <0.5, as its plain number; for a lower "
        "one, each lower bound. That is safe only if the percentiles lie clear of those numbers.",
        code="both-sides",
    )


def _read_marks(column: Column, side: Side) -> Floats:
    """Return the marks. In a file, a column in which no cell says false marks only the bounds."""
    marks = [1.0 if fold(text) in _TICKS else side.mark(text) for text in column.texts]
    if None in marks:
        raise side.not_marks(column.where(marks.index(None)))
    return column.expand(np.array(marks, dtype=float), side.empty_mark(column.texts) if 0 in marks else 0)


def owners_of(names: str | dict[str, str] | None, responses: list[str]) -> dict[str, str]:
    """Return the column that an option names for each response, given one for all or a dict."""
    if isinstance(names, dict):
        return {find_column(response, responses): name for response, name in names.items()}
    return {} if names is None else dict.fromkeys(responses, names)


def combine_marks(
    values: dict[str, Floats],
    bounds: dict[str, Bools],
    stated: dict[str, Column],
    size: int,
    request: Request,
    side: Side,
) -> dict[str, Floats]:
    """Return one side's columns of marks, from the `bounds` among the `values` and what is `stated`."""
    owners: dict[str, list[str]] = {name: [] for name in request.marks_of(side.option)}
    for response, name in owners_of(getattr(request, side.option), list(values)).items():
        owners[name].append(response)
    for response in values:
        if bounds[response].any() and not any(response in responses for responses in owners.values()):
            raise InputError(
                f"Column {response!r} has {side.bound}, but ", Option(side.option), " names no column for it."
            )
    marks = {}
    for name, responses in owners.items():
        marked = np.any([bounds[response] for response in responses], axis=0) if responses else np.False_
        if name in stated:
            said = _read_marks(stated[name], side)
            for row in np.flatnonzero(marked & (said == 0) & (stated[name].codes >= 0))[:1]:
                raise InputError(
                    f"Column {name!r} says false in {stated[name].place(row)}, where the value is written as "
                    f"{side.bound}. Correct one of them: true means that {side.meaning}."
                )
        else:
            said = np.zeros(size)
        exact = [
            key for key in responses if (marked & (said != 1) & ~bounds[key] & ~np.isnan(values[key])).any()
        ]
        if exact:
            raise InputError(
                f"Some rows have {side.bound} in one response and an exact value in "
                f"{listing(map(repr, exact))}, so one column cannot mark them. Give ",
                Option(side.option, {key: f"{key} {side.column}" for key in responses}),
                ".",
                code="bounds-differ",
            )
        marks[name] = np.where(marked, 1.0, said)
    return marks
