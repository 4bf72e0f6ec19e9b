"""Cells as a file holds them, each with the line that it came from."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.messages import Message, Part
from onesided.data.names import tidy

HEAD = 200  # the header is sought among this many lines that are not empty
UNSAVED = "\x01formula"  # stands for a formula whose result a workbook lacks; XML cannot hold this text

_VALUE = re.compile(r"[-+−(<>]? ?[.,]?\d[-+\d.,/:' ’eETZ]*\)?")


@dataclass(frozen=True)
class Column:
    """A column as its distinct `texts` and, for each row, an index into them (-1 for a missing value).

    `stored` has, for each text, the number that a workbook keeps behind it, or NaN.
    """

    name: str
    texts: list[str]
    stored: Floats
    codes: Ints
    lines: Ints
    unit: str

    def where(self, index: int) -> str:
        """Begin a message with the first place of ``texts[index]``."""
        line = self.lines[np.argmax(self.codes == index)]
        return f"Column {self.name!r} has {quote(self.texts[index])} in {self.unit} {line}"

    def without(self, missing: Bools) -> "Column":
        """Make the flagged texts missing."""
        if not missing.any():
            return self
        moved = np.append(np.where(missing, -1, np.cumsum(~missing) - 1), -1)
        texts = [text for text, gone in zip(self.texts, missing.tolist(), strict=True) if not gone]
        return replace(self, texts=texts, stored=self.stored[~missing], codes=moved[self.codes])

    def counts(self) -> Ints:
        """Return the number of rows that hold each text."""
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.texts))

    def expand(self, values: NDArray[Any], fill: Any) -> NDArray[Any]:
        """Turn one value for each text into one for each row."""
        return np.append(values, np.array([fill], dtype=values.dtype))[self.codes]


@dataclass(frozen=True)
class Grid:
    """A rectangle of text `cells`, with the line number of each row.

    A text file has its `sep`, and the number of `fields` that each line held. A sheet has the numbers
    `stored` behind its cells, and for each column the lines `merged` with the cell above.
    """

    cells: NDArray[np.object_]
    lines: Ints
    unit: str = "line"
    sep: str | None = None
    fields: Ints | None = None
    stored: Floats | None = None
    merged: dict[int, list[int]] = field(default_factory=dict)

    def row(self, index: int) -> list[str]:
        """Return one row's cells without stray spaces."""
        return [tidy(cell) for cell in self.cells[index]]

    def place(self, index: int) -> str:
        """Name a row as an editor or a spreadsheet shows it."""
        return f"{self.unit} {self.lines[index]}"

    def used_rows(self) -> Ints:
        """Return the rows that are not empty."""
        empty = np.arange(len(self.lines))
        for cells in self.cells.T:
            empty = empty[~flags(str.strip, cells[empty].tolist())]
        return np.delete(np.arange(len(self.lines)), empty)

    def holds_values(self, position: int, rows: Ints) -> bool:
        """Tell whether a column is made of numbers or dates, judging by the first of `rows`."""
        cells = [cell.strip() for cell in self.cells[rows[:HEAD], position] if cell.strip()]
        return 2 * sum(map(is_value, cells)) > len(cells)

    def column(self, position: int, rows: Ints, name: str = "") -> Column:
        """Return part of a column."""
        cells = self.cells[rows, position]
        codes, texts = pd.factorize(cells)
        stored = np.full(len(texts), np.nan)
        if self.stored is not None:  # one text may stand for a number in one cell and be typed in another
            numbers = self.stored[rows, position]
            _, first, codes = np.unique(2 * codes + np.isnan(numbers), return_index=True, return_inverse=True)
            texts, stored = cells[first], numbers[first]
        return Column(name, _tidied(texts.tolist()), stored, codes, self.lines[rows], self.unit)


def _tidied(texts: list[str]) -> list[str]:
    joined = "".join(texts)
    return texts if joined.isascii() and joined.split(maxsplit=1) == [joined] else list(map(tidy, texts))


def flags(test: Callable[[str], Any], texts: Iterable[str]) -> Bools:
    """Return which of `texts` pass `test`."""
    return np.fromiter(map(bool, map(test, texts)), dtype=bool)


def is_value(text: str) -> bool:
    """Tell roughly whether a cell holds a number or a date, and so is unlikely to be a column's name."""
    return _VALUE.fullmatch(text) is not None


def quote(text: str) -> str:
    """Show a cell in a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def joined(parts: Iterable[Part], link: str) -> Message:
    """Join the parts of a message, as `str.join` would, without losing their options."""
    return Message(*[piece for part in parts for piece in (link, part)][1:])
