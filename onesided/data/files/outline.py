"""How a table's rows are built: which labels come in runs, and which rows stand out from the rest."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from onesided.base.arrays import Bools, Ints
from onesided.data.files.cells import EMPTY, WORD, first_rows
from onesided.data.files.grid import Column, Grid, fill, flags, spread
from onesided.data.files.missing import is_mark

_SAMPLE = 1000
_LEADING = 4  # so many columns at the left may identify a piece, even if they are not wanted
_LAPSE = 8  # more rows than this, with no word to tell them apart, are no block of summaries
_FRACTION = re.compile(r"[-+]?\d*[.,]\d+")


@dataclass(frozen=True)
class Oddity:
    """How one row differs from a piece.

    `worded` are the columns in which it has a word where pieces have a number or a code. `weight` counts 2
    for that, and 1 each for a lacking label and for another unusual cell. `label` is what stands out,
    without the parts that name a group, so that it is the same under each group.
    """

    weight: int
    worded: frozenset[int]
    label: tuple[tuple[int, str], ...]

    def is_like(self, other: "Oddity") -> bool:
        """Tell whether two rows stand out in the same way, as those of one block of summaries do."""
        return (self.weight, self.worded) == (other.weight, other.worded)


class Outline:
    """The build of the `rows` of a grid. All row numbers here are positions in `rows`.

    `numbers` are the columns of measurements, and `labels` the wanted labels. In those that are
    `filled_down`, the file leaves a cell empty to repeat the one above.

    Attributes
    ----------
    runs : list of arrays
        For each way in which rows come in runs, such as by year or between empty lines, the rows at which
        a run starts, and last the number of rows. A row that stands out belongs to the run above it.
    misfits : dict
        For each column, which rows have an unusual cell in it.
    odd, twice_odd : arrays
        Which rows have an unusual cell, and which have several.
    """

    def __init__(
        self,
        grid: Grid,
        rows: Ints,
        numbers: Collection[int],
        labels: dict[int, Column],
        filled_down: Collection[int],
    ) -> None:
        self.grid, self.rows, self.numbers, self.filled_down = grid, rows, numbers, filled_down
        self.wanted = set(labels)
        self.keys = sorted({*labels, *range(min(_LEADING, max(numbers)))} - {*numbers})
        self._columns = dict(labels)
        self._sample = spread(rows, _SAMPLE)
        self._coded = {k for k in range(grid.width) if self._is_coded(k)}
        self.repeating = [k for k in self.keys if self._repeats(k)]
        self._in_runs = [k for k in self.repeating if self._comes_in_runs(k)]
        others = [k for k in range(grid.width) if k not in numbers]
        self.misfits = self._without_lapses({k: odd for k in others if (odd := self._find_misfits(k)).any()})
        self.odd, self.twice_odd = np.zeros((2, len(rows)), dtype=bool)
        for odd in self.misfits.values():
            self.twice_odd |= self.odd & odd
            self.odd |= odd
        self.runs = [np.array([0, len(rows)])]
        for k in self._in_runs:
            codes = fill(self.column(k).codes, self.misfits[k]) if k in self.misfits else self.column(k).codes
            self.runs.append(np.r_[0, np.flatnonzero(np.diff(codes)) + 1, len(rows)])
        gaps = np.flatnonzero(np.diff(rows) > 1) + 1
        self.gaps = (
            set(gaps.tolist()) if 3 * len(gaps) <= len(rows) + 1 else set()
        )  # some files skip every other line
        if self.gaps:
            self.runs.append(np.r_[0, gaps, len(rows)])
        self.starts_run = np.zeros(len(rows) + 1, dtype=bool)
        self.starts_run[np.concatenate(self.runs)] = True
        self._first_rows: dict[int, Ints] = {}

    def column(self, position: int) -> Column:
        """Return a whole column of labels."""
        if position not in self._columns:
            self._columns[position] = self.grid.column(position, self.rows)
        return self._columns[position]

    def _repeats(self, position: int) -> bool:
        if position in self.wanted:
            return len(self.column(position).texts) < len(self.rows)
        head = self.grid.column(position, self.rows[:_SAMPLE])
        return len(head.texts) <= 0.8 * len(head.codes)

    def _comes_in_runs(self, position: int) -> bool:
        """Tell whether a label follows itself clearly more often than it would in shuffled rows."""
        codes = self.column(position).codes
        if position not in self.filled_down:
            codes = codes[self.grid.kinds(position, self.rows) > (WORD if position in self._coded else EMPTY)]
        if len(codes) < 3:
            return False
        counts = np.bincount(codes).astype(float)
        by_chance = counts @ (counts - 1) / (len(codes) * (len(codes) - 1))
        return bool(np.mean(codes[1:] == codes[:-1]) - by_chance > 0.15 * (1 - by_chance) or by_chance == 1)

    def _filled_share(self, position: int) -> float:
        return (
            1.0
            if position in self.filled_down
            else float(np.mean(self.grid.kinds(position, self._sample) != EMPTY))
        )

    def _is_coded(self, position: int) -> bool:
        """Tell whether pieces have a number or a code here. Summaries may be most of the rows."""
        kinds = self.grid.kinds(position, self._sample)
        share = np.mean(kinds[kinds != EMPTY] > WORD) if kinds.any() else 0
        return bool(share >= 0.2 and (position in self.filled_down or np.mean(kinds > WORD) >= 0.2))

    def _find_misfits(self, position: int) -> Bools:
        kinds = self.grid.kinds(position, self.rows)
        odd = np.zeros(len(kinds), dtype=bool)
        if position in self._coded:
            sample = self.grid.kinds(position, self._sample)
            odd = (kinds != EMPTY) & (kinds != np.bincount(sample[sample > WORD]).argmax())
        elif self._filled_share(position) < 0.5 and position not in self.wanted:
            odd = kinds != EMPTY
        elif position in self.keys:  # names of one length, such as "Mill A" and "Mill B", are codes too
            sizes = self.grid.cells.sizes[:, position][self.rows]
            unlike = sizes != sizes[0]
            if sizes[0] == sizes[1] and unlike.sum() <= max(2, len(sizes) // 10):
                odd = unlike & (kinds != EMPTY)
        if odd.any():
            odd[odd] = ~self._are_labels(position, np.flatnonzero(odd))
        if position in self._in_runs:
            codes = _ignoring_case(self.column(position))
            changes = np.r_[True, codes[1:] != codes[:-1], True]
            odd |= changes[:-1] & changes[1:]
        if position in self.keys and position not in self.filled_down and self._filled_share(position) >= 0.4:
            odd |= kinds == EMPTY
        return odd

    def _without_lapses(self, misfits: dict[int, Bools]) -> dict[int, Bools]:
        """Clear the rows of a time in which columns were not kept, such as a year without lot numbers.

        They are more than a block of summaries has, and nothing else sets them apart. Their values may well
        lie far from the others, where they would agree with a percentile by no rare chance.
        """
        empty = {k: odd & (self.grid.kinds(k, self.rows) == EMPTY) for k, odd in misfits.items()}
        long = {k: _in_long_stretches(rows, rows) for k, rows in empty.items()}
        plain = ~np.any([odd & ~long[k] for k, odd in misfits.items()], axis=0)
        kept = {k: odd & ~(plain & _in_long_stretches(long[k], plain)) for k, odd in misfits.items()}
        return {k: odd for k, odd in kept.items() if odd.any()}

    def _are_labels(self, position: int, suspects: Ints) -> Bools:
        """Tell harmless cells: marks for a missing value, and labels of several like rows."""
        column = self.grid.column(position, self.rows[suspects])
        harmless = flags(is_mark, column.texts) & (position not in self.keys)
        twins = (np.diff(suspects) == 1) & (np.diff(_ignoring_case(column)) == 0)
        for k in set(self.repeating) - {position}:
            twins &= np.diff(self.column(k).codes[suspects]) == 0
        harmless[column.codes[1:][twins]] = harmless[column.codes[:-1][twins]] = True
        return harmless[column.codes]

    @cached_property
    def at_edge(self) -> Bools:
        """Which rows are in a stretch of unusual rows that begins or ends where a run does."""
        edge = np.zeros(len(self.rows), dtype=bool)
        for odd in self.misfits.values():
            begins, ends = stretches(odd)
            borders = np.cumsum(self.starts_run)
            touches = borders[ends] - borders[begins] + self.starts_run[begins] > 0
            edge[odd] |= np.repeat(touches, ends - begins)
        return edge

    @cached_property
    def words(self) -> dict[int, Bools]:
        """For each column of numbers or codes, which rows have a word there that is only found at edges."""
        found = {}
        for position, odd in self.misfits.items():
            if position not in self._coded or position > max(self.numbers):
                continue
            column = self.grid.column(position, self.rows[odd])
            usual = self.grid.column(position, spread(self.rows[~odd], 50)).texts
            known = {word for text in usual for word in text.split()}
            is_word = np.array([_is_word(text, known) for text in column.texts])
            is_word[column.codes[~self.at_edge[odd]]] = False
            found[position] = np.zeros(len(odd), dtype=bool)
            found[position][odd] = is_word[column.codes]
            if position not in self.wanted and 2 * flags(_FRACTION.fullmatch, usual).sum() > len(usual):
                # Among other measurements, a word such as "broken" counts only at the start of its row.
                found[position] &= ~self.grid.cells.kinds[self.rows, :position].any(axis=1)
        return found

    def oddity(self, row: int, pieces: Bools) -> Oddity:
        """Describe how a row stands out. `pieces` flags the rows that are not taken for summaries."""
        cells = self.grid.row(self.rows[row])
        worded = frozenset(k for k, words in self.words.items() if words[row])
        odd = {k for k, misfits in self.misfits.items() if misfits[row]} - worded
        lacking = {k for k in odd if not cells[k] or is_mark(cells[k])}
        new = {k for k in self.keys if k not in self._coded and cells[k] and self._is_new(k, row, pieces)}
        unusual = (odd | new) - lacking
        # Beside a word, another group's label is no further sign: "2010, Mean" may follow the last year.
        weight = 2 + bool(lacking) if worded else bool(lacking) + bool(unusual)
        above = " ".join(self.grid.row(self.rows[row - 1])).split() if row else []
        label = tuple(
            (k, " ".join(word for word in cells[k].split() if word not in above and not _has_digit(word)))
            for k in sorted(worded or unusual or lacking)
        )
        return Oddity(weight, worded, label)

    def count_like(self, row: int, position: int) -> int:
        """Count the rows that have the same cell in a column."""
        codes = self.column(position).codes
        return int(np.count_nonzero(codes == codes[row]))

    def _is_new(self, position: int, row: int, pieces: Bools) -> bool:
        codes = self.column(position).codes
        if position not in self._first_rows:
            self._first_rows[position] = first_rows(codes)
        first = self._first_rows[position][codes[row]]
        return bool(first == row or not pieces[first])

    def groups_named(self, row: int) -> list[tuple[int, int]]:
        """Return the column and the code of each group that a row names, as "Mean 2010" does."""
        cells = self.grid.row(self.rows[row])
        text = f" {' '.join(cells)} ".replace(":", " ")
        return [
            (k, code)
            for k in self.repeating
            if len(self.column(k).texts) <= _SAMPLE
            for code, label in enumerate(self.column(k).texts)
            if label and f" {label} " in text
        ]


def stretches(flagged: Bools) -> tuple[Ints, Ints]:
    """Return where each stretch of flagged rows begins, and one past its end."""
    changes = np.flatnonzero(np.diff(flagged, prepend=False, append=False))
    return changes[::2], changes[1::2]


def _in_long_stretches(flagged: Bools, counted: Bools) -> Bools:
    """Keep the stretches of flagged rows in which most rows, and more than `_LAPSE`, are `counted`."""
    begins, ends = stretches(flagged)
    before = np.r_[0, np.cumsum(counted)]
    counts, lengths = before[ends] - before[begins], ends - begins
    kept = flagged.copy()
    kept[flagged] = np.repeat((counts > _LAPSE) & (2 * counts > lengths), lengths)
    return kept


def _ignoring_case(column: Column) -> Ints:
    """Return codes by which a label that is typed in another case does not stand out."""
    texts = np.array([text.casefold() for text in column.texts], dtype=object)
    return pd.factorize(texts)[0][column.codes]


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def _is_word(text: str, known: set[str]) -> bool:
    """Tell "Mean", "s", "L1 total" and "5%" from another code, such as "12b"."""
    if is_mark(text) or not _has_digit(text):
        return not is_mark(text)
    return "%" in text or any(
        len(word) > 2 and word not in known and not _has_digit(word) for word in text.split()
    )
