"""A rectangle of text cells in one buffer, so that only the cells in use become Python strings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from onesided.base.arrays import Ints
from onesided.data.files.source import check_shape

END_OF_CELL = "\x1f"
# Within packed text, the only control characters are those that end a cell or a row.
BLANK_CONTROLS = bytes(32 if byte < 32 and byte != 10 else byte for byte in range(256))
_KEEP_ENDS = BLANK_CONTROLS[:31] + END_OF_CELL.encode() + BLANK_CONTROLS[32:]

# A cell's kind is told by its first and last character. "Mean" is a WORD, "L12" is WORD | ENDS_IN_DIGIT,
# and "-4.5" has all three bits.
EMPTY, WORD, STARTS_AS_NUMBER, ENDS_IN_DIGIT = 0, 1, 2, 4
_BY_FIRST = np.array([EMPTY] * 33 + [WORD] * 223, dtype=np.uint8)
_BY_FIRST[list(b"0123456789+-.<>")] |= STARTS_AS_NUMBER
_BY_LAST = np.zeros(256, dtype=np.uint8)
_BY_LAST[list(b"0123456789")] = ENDS_IN_DIGIT
_LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype=np.uint64)


@dataclass(frozen=True, eq=False)
class Cells:
    """UTF-8 `text` in which one byte ends each cell.

    Each row has the offset at which it `starts` and its number of `fields`. `sizes` in bytes and `kinds`
    have the shape (rows, columns), with zeros past the end of a short row.
    """

    text: bytearray
    starts: Ints
    fields: Ints
    sizes: NDArray[np.unsignedinteger]
    kinds: NDArray[np.uint8]

    def row(self, index: int) -> list[str]:
        """Return one row, padded to the full width."""
        start = self.starts[index]
        cells = self.text[start : self.text.index(b"\n", start)].decode().split(END_OF_CELL)
        return [cell.lstrip(" ") for cell in cells] + [""] * (self.sizes.shape[1] - len(cells))

    def factorize(self, position: int, rows: Ints) -> tuple[Ints, list[str]]:
        """Return a code for the cell of each of `rows`, and the distinct texts in order of appearance."""
        # Most calls want nearly all rows, and a slice is much faster than a list of them.
        chosen = slice(rows[0], rows[-1] + 1) if len(rows) and (np.diff(rows) == 1).all() else rows
        sizes = self.sizes[chosen, position].astype(np.intp)
        starts = self.starts[chosen] + position
        for before in self.sizes.T[:position]:
            starts += before[chosen]
        codes, distinct = pd.factorize(self._words(starts, sizes))
        taken, unread = len(distinct), np.flatnonzero(sizes > 8)
        for offset in range(8, int(sizes.max(initial=0)), 8):
            unread = unread[sizes[unread] > offset]
            found, words = pd.factorize(self._words(starts[unread] + offset, sizes[unread] - offset))
            found, pairs = pd.factorize(codes[unread] * len(words) + found)
            codes[unread] = taken + found
            taken += len(pairs)
        if taken > len(distinct):
            codes = _renumber(codes, taken)
        first = first_rows(codes)
        texts: list[str] = []
        for batch in np.array_split(first, 1 + int(sizes[first].sum()) // 2**18):
            texts += self._texts(starts[batch], sizes[batch])
        return codes, texts

    def _words(self, starts: Ints, sizes: Ints) -> NDArray[np.uint64]:
        """Return up to eight bytes of each cell as one integer, by which cells are compared."""
        from_each_offset = np.ndarray(len(self.text) - 7, "<u8", self.text, strides=1)
        words = from_each_offset[np.minimum(starts, len(from_each_offset) - 1)]
        return words & _LOW_BYTES.take(sizes, mode="clip")

    def _texts(self, starts: Ints, sizes: Ints) -> list[str]:
        """Gather cells with a line feed after each, so that one call decodes them all."""
        ends = np.cumsum(sizes + 1)
        places = np.repeat(starts + sizes + 1 - ends, sizes + 1)
        places += np.arange(len(places))
        # A cell past the end of a short row is empty, and may lie beyond the text.
        gathered = np.frombuffer(self.text, dtype=np.uint8).take(places, mode="clip")
        gathered[ends - 1] = 10
        return gathered.tobytes().decode().split("\n")[:-1]


def _renumber(codes: Ints, count: int) -> Ints:
    """Number codes below `count` in order of appearance. This needs no hashing, unlike pandas.factorize."""
    rows = np.arange(len(codes))
    first = np.full(count, len(codes))
    np.minimum.at(first, codes, rows)
    first = first[codes]
    return (np.cumsum(first == rows) - 1)[first]


def first_rows(codes: Ints) -> Ints:
    """Return the first row of each code, for codes that are numbered in order of appearance."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def join_rows(rows: Iterable[Sequence[str]]) -> bytes:
    """Return rows of text in the form that `pack` takes."""
    lines = []
    for row in rows:
        line = END_OF_CELL.join(row)
        if line.count(END_OF_CELL) >= len(row):
            line = END_OF_CELL.join(cell.replace(END_OF_CELL, " ") for cell in row)
        lines.append(line.replace("\n", " ") + "\n")
    return "".join(lines).encode(errors="replace").translate(_KEEP_ENDS)


def pack_rows(rows: Iterable[Sequence[str]]) -> Cells:
    """Pack rows of text."""
    source = iter(rows)
    return pack(iter(lambda: join_rows(islice(source, 1000)), b""))


def pack(blocks: Iterable[bytes]) -> Cells:
    """Gather blocks of rows, with `END_OF_CELL` between cells and a line feed after each row."""
    text, kinds = bytearray(), bytearray()
    starts, fields, sizes = [], [], []
    height = width = 0
    for block in blocks:
        data = np.frombuffer(block, dtype=np.uint8)
        ends = np.flatnonzero(data < 32)
        begins = np.append(0, ends[:-1] + 1)
        last_cells = np.flatnonzero(data.take(ends) == 10)
        counts = np.diff(last_cells, prepend=-1)
        height, width = height + len(counts), max(width, int(counts.max()))
        check_shape(height, width)
        starts.append(len(text) + begins[last_cells - counts + 1])
        fields.append(counts)
        lengths = ends - begins
        sizes.append(lengths.astype(np.min_scalar_type(lengths.max())))
        first, last = _nearest(data, begins, 1), _nearest(data, ends - 1, -1)
        kinds += (_BY_FIRST.take(first) | _BY_LAST.take(last)).tobytes()
        text += block
    if not height:
        return pack([b"\n"])
    text += bytes(8)  # room for the last cell's word
    counts = np.concatenate(fields)
    size_table = _rectangle(np.concatenate(sizes), counts)
    kind_table = _rectangle(np.frombuffer(kinds, dtype=np.uint8), counts)
    return Cells(text, np.concatenate(starts), counts, size_table, kind_table)


def _nearest(data: NDArray[np.uint8], places: Ints, step: int) -> NDArray[np.uint8]:
    """Return the first byte that is no space, going from each of `places` in the direction `step`."""
    found = data.take(places)
    blank = np.flatnonzero(found == 32)
    places = places[blank]
    while blank.size:
        places += step
        found[blank] = data.take(places)
        still = found[blank] == 32
        blank, places = blank[still], places[still]
    return found


def _rectangle(flat: NDArray[Any], fields: Ints) -> NDArray[Any]:
    """Lay out a value for each cell by rows and columns, with each column in one piece of memory."""
    shape = len(fields), int(fields.max())
    if flat.size == shape[0] * shape[1]:
        return np.asfortranarray(flat.reshape(shape))
    table = np.zeros(shape, dtype=flat.dtype, order="F")
    table[np.arange(shape[1]) < fields[:, None]] = flat
    return table
