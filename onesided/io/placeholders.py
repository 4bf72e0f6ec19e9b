"""Placeholders: the marks that stand for a missing value."""

import re

from onesided.base.errors import warn
from onesided.base.messages import Option
from onesided.base.names import fold
from onesided.io.column import Column, flags, is_value
from onesided.io.grid import HEAD
from onesided.io.marks import LOWER

# What says something of a value's size, as "nil", "none" and "n.d." do, is absent on purpose.
_MARKS = {"", "n/a", "n.a.", "n.a", "#n/a", "#na", "#nv", "#n/d", "#н/д", "<na>", "k.a.", "(blank)", "(null)"}
_MARKS |= {"-", "--", "---", "–", "—", "−", ".", "..", "...", "?", "\\n", "-nan"}
_CODES = {"NA", "NaN", "nan", "NaT", "NULL", "null"}  # what programs write, and people may mean as a label
_WORDS = {"na", "nan", "nat", "null", "missing"}
_ALL = _MARKS | _WORDS


def is_placeholder(text: str) -> bool:
    """Tell whether `text` is one of the usual marks for a missing value."""
    return text.casefold() in _ALL


def drop_missing(column: Column, extra: tuple[str, ...] | None, numeric: bool) -> Column:
    """Make the marks for a missing value missing, sparing words that may be labels unless `numeric`."""
    for index, text in enumerate(column.texts if extra and any(map(LOWER.sign.match, extra)) else ()):
        if LOWER.sign.match(text) and _plain(text) in map(_plain, extra or ()):
            warn(
                f"{column.where(index)}, a lower bound, which ",
                Option("na_values"),
                " makes missing. Leaving out the strongest pieces causes false alarms, so take it off "
                "that list.",
                code="bounds-dropped",
            )
    column = drop_listed(column, extra)
    whole = "".join(column.texts)
    if _ALL.isdisjoint(column.texts if whole == whole.casefold() else map(str.casefold, column.texts)):
        return column
    found = set(filter(is_placeholder, column.texts))
    if not numeric:
        found -= _labels(column, found, extra is not None)
    return column.without(flags(found.__contains__, column.texts))


def drop_listed(column: Column, marks: tuple[str, ...] | None) -> Column:
    """Make the caller's own `marks` missing. -999 also stands for -999.0."""
    listed = set(map(_plain, marks or ()))
    return column.without(flags(lambda text: _plain(text) in listed, column.texts)) if listed else column


def _plain(text: str) -> str:
    return re.sub(r"(?<=\d)[.,]00?$", "", fold(text))


def _labels(column: Column, found: set[str], stated: bool) -> set[str]:
    """Return which of the marks `found` in a column are labels there, and say so when it is in doubt."""
    peers = [text for text in column.texts if text not in found]
    among_values = all(map(is_value, peers[:HEAD]))
    among_codes = all(re.fullmatch("[A-Z]{2,5}", text) for text in peers[:HEAD])
    labels = found & {"-", "--", "−"} if {"+", "++"} & set(peers) else set()
    for word in sorted(text for text in found if text.casefold() in _WORDS and not among_values):
        place = column.where(column.texts.index(word))
        if word in _CODES and not stated and not (word == "NA" and among_codes):
            warn(
                f"{place}, which is read as missing. If it is a label, give ",
                Option("na_values", []),
                " to keep it.",
                code="missing-mark",
            )
            continue
        labels.add(word)
        if word in _CODES or word.casefold() == "missing":
            warn(
                f"{place}, which is read as a label. If it marks a missing value, give ",
                Option("na_values", [word]),
                ".",
                code="missing-mark",
            )
    return labels
