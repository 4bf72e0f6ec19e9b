"""Numbers as people write them: decimal commas, thousands separators and typographic signs."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from onesided.base.arrays import Bools, Floats
from onesided.base.errors import InputError
from onesided.base.messages import Message, Option
from onesided.data.files.grid import Column, flags

_OTHER = {".": ",", ",": "."}
_TYPED = str.maketrans("０１２３４５６７８９．，－＋−–’", "0123456789.,-+--'")
_BATCH = 20_000  # texts that are copied at a time
_SHAPE = str.maketrans("12345678", "9" * 8)


def _grammar(mark: str) -> re.Pattern[str]:
    point, group = re.escape(mark), f"[{_OTHER[mark]} ']"
    thousands = rf"9[09]{{0,2}}({group})[09]{{3}}(?:\1[09]{{3}})*"
    lakhs = r"|9[09]?(?:,[09]{2})+,[09]{3}" if mark == "." else ""
    return re.compile(
        rf"[-+]?(?:(?:[09]+(?:{point}[09]*)?|{point}[09]+)(?:[eE][-+]?[09]+)?"
        rf"|(?:{thousands}{lakhs})(?:{point}[09]*)?)"
    )


_GRAMMAR = {mark: _grammar(mark) for mark in _OTHER}


class Numerals:
    """The texts of a column, seen as numbers under either decimal mark.

    Patterns are matched against shapes, in which every digit but 0 is a 9: a million values have few of them.
    """

    def __init__(self, column: Column) -> None:
        self.column = column
        self.typed = np.isnan(column.stored)
        self._shapes: dict[str, int] = {}
        self._shape_of = np.empty(len(column.texts), dtype=np.intp)
        for start in range(0, len(column.texts), _BATCH):
            shapes = "\n".join(column.texts[start : start + _BATCH]).translate(_TYPED).translate(_SHAPE)
            codes, distinct = pd.factorize(np.array(shapes.split("\n"), dtype=object))
            numbers = [self._shapes.setdefault(shape, len(self._shapes)) for shape in distinct]
            self._shape_of[start : start + _BATCH] = np.array(numbers)[codes]
        self.fits = {mark: self.match(grammar) | ~self.typed for mark, grammar in _GRAMMAR.items()}
        self.numeric = self.fits["."] | self.fits[","]

    def match(self, pattern: str | re.Pattern[str]) -> Bools:
        """Return which texts have a shape that matches `pattern`."""
        return flags(re.compile(pattern).fullmatch, self._shapes)[self._shape_of]

    @cached_property
    def marks(self) -> list[str]:
        """The decimal marks that some text proves."""
        return [mark for mark in _OTHER if (self.fits[mark] & ~self.fits[_OTHER[mark]]).any()]

    @cached_property
    def unclear(self) -> Bools:
        """Which texts are numbers of different size under the two marks."""
        return self.typed & self.match(r"[-+]?9[09]{0,2}[.,][09]{3}")

    def plain(self, mark: str) -> list[str]:
        """Return the texts with a decimal point and no thousands separators. Only numbers make sense so."""
        written = "\n".join(self.column.texts)
        joined = written.translate(_TYPED).translate(str.maketrans(mark, ".", _OTHER[mark] + " '"))
        if joined == written:
            return self.column.texts
        texts = joined.split("\n")
        for index in np.flatnonzero(~self.typed):
            texts[index] = self.column.texts[index]
        return texts

    def values(self, mark: str) -> Floats:
        """Return the value of each text, or NaN where it has none under `mark`."""
        values = np.array(self.column.stored, dtype=float)
        parse = self.fits[mark] & self.typed
        values[parse] = np.fromiter(map(float, compress(self.plain(mark), parse.tolist())), dtype=float)
        return values

    def testimony(self, declared: bool) -> list[str]:
        """Return the marks that this column proves for others. Lots such as 1.2 and 3.10 prove nothing."""
        if declared:
            return self.marks
        outline = self.match(r"9[09]*[.,]9[09]?|[09]+").all() and self.marks == ["."]
        return self.marks if self.numeric.all() and not outline else []

    def decimal_mark(self, others: Iterable[list[str]], sep: str | None) -> str | None:
        """Return the column's decimal mark, or None if it cannot be told.

        The column's own values count first, then the testimony of `others`, and last the separator.
        """
        if not self.unclear.any():
            return (self.marks or ["."])[0]
        if self.marks:
            return self.marks[0] if len(self.marks) == 1 and not self._leaps(self.marks[0]) else None
        used = [mark for mark in _OTHER if self.match(rf".*\{mark}.*")[self.unclear].any()]
        proven = {mark for marks in others for mark in marks}
        if not proven and sep == "," and used == ["."]:
            proven = {"."}
        if len(proven) != 1:
            return None
        mark = proven.pop()
        # 950 beside 7.250: a writer of decimals would have made that 950.000, or else 7.25.
        grouped = self.match("9[09]{2}").any() and (self.unclear & self.match(".*0")).any()
        return None if (used == [mark] and grouped) or self._leaps(mark) else mark

    def _leaps(self, mark: str) -> bool:
        """Tell whether thousands would dwarf all other values, as a mistyped 45,125 does beside 44.5."""
        grouped = self.unclear & self.match(rf".*\{_OTHER[mark]}.*")
        rest = self.fits[mark] & ~grouped
        if not (grouped.any() and rest.any()):
            return False
        sizes = np.abs(self.values(mark))
        return bool(sizes[grouped].min() / 50 > sizes[rest].max() > 0)

    def ambiguity(self) -> InputError:
        """Return the error for a column whose decimal mark cannot be told."""
        suspects = self.unclear & self.match(rf".*\{_OTHER[(self.marks or [','])[0]]}.*")
        index = int(np.argmax(suspects if suspects.any() else self.unclear))
        ways = [Message(Option("decimal", mark), f" for {self.values(mark)[index]:g}") for mark in _OTHER]
        return InputError(
            f"{self.column.where(index)}, where the mark may stand for decimals or for thousands. Give ",
            ways[0],
            " or ",
            ways[1],
            ".",
            code="unclear-decimal",
        )


def rough_values(column: Column, decimal: str | None) -> Floats:
    """Return each row's number as well as it can be told without checks, and NaN where it has none."""
    typed = [
        text for text, stored in zip(column.texts[:1000], column.stored, strict=False) if np.isnan(stored)
    ]
    sample = replace(column, texts=typed, stored=np.full(len(typed), np.nan))
    numerals = Numerals(sample)
    proven = {mark: (numerals.fits[mark] & ~numerals.fits[_OTHER[mark]]).sum() for mark in _OTHER}
    mark = decimal or max(proven, key=proven.__getitem__)
    plain = str.maketrans(mark, ".", _OTHER[mark] + " '%>=≥")
    values = np.empty(len(column.texts))
    for start in range(0, len(values), _BATCH):
        texts = "\n".join(column.texts[start : start + _BATCH]).translate(_TYPED).translate(plain).split("\n")
        values[start : start + _BATCH] = [_float_or_nan(text) for text in texts]
    values = np.where(np.isnan(column.stored), values, column.stored)
    return column.expand(np.where(np.isfinite(values), values, np.nan), np.nan)


def _float_or_nan(text: str) -> float:
    """Parse one number. pandas.to_numeric would crash the process on an exponent of many digits."""
    try:
        return float(text)
    except ValueError:
        return np.nan
