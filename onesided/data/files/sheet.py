"""A sheet of any kind of workbook."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onesided.base.arrays import Floats
from onesided.data.files.cells import pack_rows
from onesided.data.files.grid import Grid


@dataclass(frozen=True)
class Contents:
    """A sheet's `texts` and the numbers `stored` behind them, from its first row and column.

    Each `merged` range has its column, its first row and its last row, counted from 0.
    """

    texts: NDArray[np.object_]
    stored: Floats
    merged: list[tuple[int, int, int]]

    def as_grid(self, skip_lines: Collection[int]) -> Grid:
        """Return the cells. A merged cell is repeated in those of its rows that hold anything else."""
        texts, stored = self.texts.copy(), self.stored.copy()
        lines = np.arange(1, len(texts) + 1)
        used = ((texts != "") & (texts != " ")).any(axis=1)
        repeated: dict[int, list[int]] = {}
        for column, top, bottom in self.merged:
            rows = top + 1 + np.flatnonzero(used[top + 1 : bottom + 1])
            if rows.size and column < texts.shape[1] and texts[top, column]:
                texts[rows, column], stored[rows, column] = texts[top, column], stored[top, column]
                repeated.setdefault(column, []).extend(lines[rows])
        texts[np.isin(lines, list(skip_lines))] = ""
        return Grid(
            pack_rows(row.tolist() for row in texts), lines, unit="row", stored=stored, merged=repeated
        )


@dataclass(frozen=True)
class Sheet:
    """A sheet, with functions that read the `head` of its rows that are not empty, and all its `contents`."""

    title: str
    visible: bool
    head: Callable[[], list[list[str]]]
    contents: Callable[[], Contents]


def show(value: Any) -> tuple[str, float]:
    """Return the text of a typed value, and its number if it has one."""
    if isinstance(value, bool):
        return str(value).upper(), np.nan
    if isinstance(value, int | float):
        return repr(value).removesuffix(".0"), float(value)
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00"), np.nan
    return str(value), np.nan
