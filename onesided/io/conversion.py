"""Giving each column its type: numbers, dates or text."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.errors import InputError, listing, warn
from onesided.base.messages import Message, Option
from onesided.base.names import fold
from onesided.io.column import UNSAVED, Column, flags, quote
from onesided.io.dates import hides_dates, read_dates
from onesided.io.marks import SIDES
from onesided.io.numerals import Numerals
from onesided.io.request import Request, Role

_ERROR = re.compile(r"#(?:[A-ZÄÜ/]{3,}0?[!?]|#{2,})|Err:\d{3}")
_ROUNDED = re.compile(r"\d[.,]\d{1,5}E\+[1-9]\d")
_SIZE = re.compile(  # further words for a value that was too low or too high to measure
    r"[<>≤≥].*|nil|zero|tr(?:ace)?|tntc|absent|neg(?:ative)?|(?:below|above|under|over)\b.*", re.IGNORECASE
)
_TRUTHS = {"true": 1.0, "false": 0.0}


def as_numbers(column: Column, request: Request, others: Callable[[], set[str]], sep: str | None) -> Floats:
    """Return measurements. `others` gives the decimal marks that the file's other columns prove."""
    _check_errors(column, "numbers")
    if all(text.lower() in _TRUTHS for text in column.texts) and column.texts:
        return column.expand(np.array([_TRUTHS[text.lower()] for text in column.texts]), np.nan)
    numerals = Numerals(column)
    if not numerals.numeric.all():
        raise _not_a_number(column, ~numerals.numeric, request)
    return _parse(numerals, request.decimal or numerals.decimal_mark(others, sep))


def convert(
    column: Column, role: Role, request: Request, others: Callable[[], set[str]], sep: str | None
) -> Any:
    """Return labels, or a column with no role, in the type that loses nothing."""
    _check_errors(column, role)
    if not column.texts:
        return np.full(len(column.codes), np.nan)
    if role != "any":
        _check_rounded(column)
    if role == "ids":
        return _as_text(column, column.texts)
    if column.stored is not None and column.stored.dtype != object:
        return _as_typed(column.stored, column.codes)
    numerals = Numerals(column)
    if 2 * column.counts[numerals.numeric].sum() < column.counts.sum():
        return _as_dates(column, role, request.dayfirst)
    for index in np.flatnonzero(~numerals.numeric)[:9]:
        if column.texts[index].casefold() in ("none", "nil"):  # beside doses of 10 and 20, these are a group
            advice = "If it marks a missing value, give ", Option("na_values", [column.texts[index]]), "."
            warn(f"{column.where(index)}, which is read as a label. ", *advice, code="missing-mark")
    mark = request.decimal or numerals.decimal_mark(others, sep)
    if mark is None and role == "any" and numerals.numeric.all():
        raise numerals.ambiguity()
    if mark is None:
        return _as_text(column, column.texts)
    return _as_found(numerals, mark, role)


def _as_typed(values: pd.Index, codes: Ints) -> Any:
    """Spread a file's own values over the rows. Whole numbers stay whole beside missing ones."""
    array = pd.array(values.to_numpy()) if values.dtype.kind in "iub" and (codes < 0).any() else values.array
    return pd.Series(array.take(codes, allow_fill=True))


def _check_errors(column: Column, role: Role) -> None:
    joined = "".join(column.texts)
    if not any(sign in joined for sign in (UNSAVED, "#", "Err:")):
        return
    for index, text in enumerate(column.texts):
        if text == UNSAVED:
            place = column.where(index).replace(quote(text), "a formula")
            raise InputError(
                f"{place} whose result was not saved. Open the file in a spreadsheet and save it.",
                code="error-cell",
            )
        if _ERROR.fullmatch(text):
            message = Message(
                f"{column.where(index)}, a spreadsheet's error. Correct the cell. ", _if_unmeasured(text)
            )
            if role != "any":
                raise InputError(message, code="error-cell")
            warn(message, code="error-cell")


def _if_unmeasured(text: str) -> Message:
    return Message(
        "Only if it stands for something that was not recorded, whatever its size, count it as missing with ",
        Option("na_values", [text[:40]]),
        ".",
    )


def _not_a_number(column: Column, bad: Bools, request: Request) -> InputError:
    """Return the error for text among measurements. To drop values for their size would bias the test."""
    rows = np.flatnonzero(column.expand(bad, False))
    index = column.codes[rows[0]]
    text = column.texts[index]
    word = re.sub(r"[-+]?[\d.,]*\d|[()]", "", text)  # what is left of "0.5 U" or "ND (0.5)"
    side = next((side for side in SIDES if side.is_word(word) or side.is_code(word)), None)
    if side is not None and not bad.all():
        advice = Message(
            f"It is {side.bound}, and leaving it out would bias the test. Write its {side.limit} in each "
            f"such cell, as in {side.example}."
        )
        if request.marks_of(side.option):
            advice = Message(
                advice, " If another column has that, name it with ", Option("bound_column", ...)
            )
    elif _SIZE.fullmatch(text) and not bad.all():
        advice = Message(
            "It says something of the value's size, so leaving it out would bias the test. Write the number "
            "that it stands for."
        )
    elif any(map(str.isdigit, text)):
        advice = Message(
            "Write the number alone, without units or marks. If the row is not a piece, delete it."
        )
    elif bad.all():
        advice = Message(
            "The column holds no numbers at all, so check that it is the right one. To test a rate, write 1 "
            "where the event occurred and 0 where it did not."
        )
    else:
        advice = Message(
            "Correct it. A piece that was too weak or too strong to measure must stay in the data, with a "
            "number. ",
            _if_unmeasured(text),
            " If such rows are not pieces, leave them out ",
            request.leaving_out(column.lines[rows[:1]]),
            ".",
        )
    more = "" if len(rows) == 1 else f" (nor {'is' if len(rows) == 2 else 'are'} {len(rows) - 1} more)"
    return InputError(f"{column.where(index)}, which is not a number{more}. ", advice, code="not-numbers")


def _check_rounded(column: Column) -> None:
    for index in np.flatnonzero(flags(_ROUNDED.fullmatch, column.texts))[:1]:
        warn(
            f"{column.where(index)}, a long number that a spreadsheet has rounded, so that different labels "
            "may have become one. Export the column again as text.",
            code="rounded-labels",
        )


def _parse(numerals: Numerals, mark: str | None) -> Floats:
    column = numerals.column
    if len(numerals.marks) > 1:
        point, comma = (column.where(np.argmin(numerals.fits[other])) for other in ",.")
        raise InputError(
            f"{point}, which is a number only if a point marks the decimals. {comma}, which is one only if a "
            "comma does. Write all one way."
        )
    if mark is None:
        raise numerals.ambiguity()
    for index in np.flatnonzero(~numerals.fits[mark])[:1]:
        raise InputError(
            f"{column.where(index)}, which is not a number with ",
            Option("decimal", mark),
            ". Give ",
            Option("decimal", numerals.marks[0]),
            ", or correct it.",
        )
    values = numerals.values(mark)
    for index in np.flatnonzero(np.isinf(values))[:1]:
        raise InputError(f"{column.where(index)}, which is too large for a number. Correct it.")
    return column.expand(values, np.nan)


def _as_found(numerals: Numerals, mark: str, role: Role) -> Any:
    """Return numbers if that loses nothing that a label would need, and else text."""
    column = numerals.column
    values = numerals.values(mark)
    numeric = np.isfinite(values)
    texts = column.texts
    if role == "any":  # in this spelling, a column that stays text can still serve as a response
        texts = np.where(numeric, np.array(numerals.plain(mark), object), np.array(texts, object)).tolist()
    serial = numerals.match(r"[-+]?(0[09].*|[09]{16,}|[09]+[eE][09]+)")  # 007, long numbers, 1E3
    if not numeric.all() or serial.any() or hides_dates(column.texts):
        return _as_text(column, texts)
    whole = (values % 1 == 0).all() and np.abs(values).max() < 1e15
    again = pd.Index(values + 0.0).duplicated()
    if again.any() and (~again).sum() < len(set(texts)):
        if whole:
            warn(
                f"{column.where(int(np.argmax(again)))}, and the same number in another spelling. "
                "The column is kept as text, in which they are two labels.",
                code="label-spellings",
            )
        return _as_text(column, texts)
    if whole:
        integers = column.expand(values.astype(np.int64), 0)
        return pd.arrays.IntegerArray(integers, column.codes < 0) if (column.codes < 0).any() else integers
    # A final zero is padding to fixed decimals, unless other values are shorter, as lot 1.2 is beside 1.10.
    padded = numerals.match(r".*[.,][09]+0") & ~(numerals.unclear & numerals.match(rf"[^{mark}]*"))
    if padded.any():
        decimals = np.array([len(text.partition(".")[2]) for text in texts])
        if role != "any" or decimals[padded].max() > decimals[decimals > 0].min(initial=99):
            return _as_text(column, texts)
    return column.expand(values, np.nan)


def _as_dates(column: Column, role: Role, dayfirst: bool | None) -> Any:
    """Return dates if all texts are dates, and else text."""
    try:
        dates = read_dates(column, dayfirst)
    except InputError as error:
        if role != "any":
            raise
        warn(error.message, " The column is kept as text.", code="unclear-dates")
        dates = None
    if dates is None:
        return _as_text(column, column.texts)
    if len(pd.unique(dates)) < len(set(map(str.casefold, column.texts))):
        again = int(np.argmax(pd.Index(dates).duplicated()))
        warn(
            f"{column.where(again)}, and the same date in another spelling. They are read as one.",
            code="label-spellings",
        )
    return column.expand(dates, None if dates.dtype == object else "NaT")


def _as_text(column: Column, texts: list[str]) -> Any:
    """Return text in which labels that differ only by case share their most frequent spelling."""
    spellings = np.array(texts, dtype=object)
    whole = "\n".join(texts)
    folded = whole.lower().split("\n") if whole.isascii() else list(map(fold, texts))
    keys, distinct = pd.factorize(np.array(folded, object))
    if len(distinct) < len(set(texts)):
        table = pd.DataFrame({"key": keys, "text": spellings, "rows": column.counts})
        table["rows"] = table.groupby("text")["rows"].transform("sum")
        usual = table["text"].to_numpy()[table.groupby("key")["rows"].idxmax().to_numpy()][keys]
        pairs = zip(spellings, usual, strict=True)
        merged = dict.fromkeys(f"{quote(old)} as {quote(new)}" for old, new in pairs if old != new)
        warn(
            f"In column {column.name!r}, labels that differ only by case are read as one: {listing(merged)}.",
            code="label-spellings",
        )
        spellings = usual
    return column.expand(spellings, np.nan)
