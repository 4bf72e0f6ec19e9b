"""From separated text to a grid of cells.

The text is split a block of lines at a time. `split_carefully` takes any block, through the csv module.
`split_quickly` gives the same cells without a step in Python for each line, and declines a block with odd
quotes.
"""

import csv
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np

from onesided.base.arrays import Ints
from onesided.base.errors import InputError
from onesided.data.files.aligned import is_spaced, split_aligned
from onesided.data.files.cells import BLANK_CONTROLS, END_OF_CELL, join_rows, pack, pack_rows
from onesided.data.files.grid import HEAD, Grid, is_value
from onesided.data.files.header import count_names
from onesided.data.files.request import Request
from onesided.data.files.source import check_shape

BLOCK = 2**18  # bytes; the temporary arrays of a block then fit the processor's cache

_SEPARATORS = "\t;|,"  # on equal evidence the earlier wins: commas also stand in numbers and in prose
_NO_SEPARATOR = END_OF_CELL
_LINE_END = re.compile(rb"\r\n|\n|\r")
_DECLARED = re.compile(rb'"?sep=([,;|:\t])"?[,;\t ]*(?:[\r\n]|$)', re.IGNORECASE)
_NO_BREAK = re.compile(r"(?<!\d)\xa0|\xa0(?!\d{3}\b)")  # but not the one in 7 250
_KEPT_AS_TEXT = re.compile(r'(?<![^,;\t\n])="([\w .-]*)"(?![^,;\t\n])')  # ="007" guards zeros against Excel


@dataclass(frozen=True)
class Block:
    """Whole lines of UTF-8 `text`, each ended by a line feed, and their `numbers` in the file."""

    text: bytes
    numbers: range

    def lines(self) -> list[str]:
        """Return the lines without their ends."""
        return self.text.decode(errors="replace").split("\n")[:-1]


def read_delimited(data: bytes, request: Request, advance: Callable[[int], None]) -> Grid:
    """Split UTF-8 text into cells, leaving out the lines that the caller excludes."""
    declared = _DECLARED.match(data)
    blank = [*request.skip_lines, 1] if declared else list(request.skip_lines)

    def blocks() -> Iterator[Block]:
        return _blocks(data, blank, request.header_line or 1)

    def lines() -> Iterator[str]:
        return chain.from_iterable(block.lines() for block in blocks())

    head = list(islice((line[:20_000] for line in lines() if line.strip()), HEAD))
    sep = request.sep or (declared[1].decode() if declared else _find_separator(head, request))
    if sep == " " and any("\xa0" in line for line in head):  # text copied from a web page
        data = _NO_BREAK.sub(" ", data.decode()).encode()
        head = [_NO_BREAK.sub(" ", line) for line in head]
    if sep == " " and (rows := split_aligned(lines(), head, request)):
        return Grid(pack_rows(rows), np.arange(1, len(rows) + 1), sep=sep)
    numbers: list[Ints] = [np.arange(0)]

    def packed() -> Iterator[bytes]:
        source = blocks()
        for block in source:
            text, starts = split_quickly(block, sep) or split_carefully(block, source, sep)
            numbers.append(starts)
            advance(len(text))
            yield text

    cells = pack(packed())
    quoted = 2 * sum(line.startswith('"') for line in head) > len(head)
    return Grid(cells, np.concatenate(numbers) if len(numbers) > 1 else np.array([1]), sep=sep, quoted=quoted)


def _blocks(data: bytes, blank: list[int], first: int) -> Iterator[Block]:
    """Cut the text into blocks. The lines in `blank`, and those before `first`, are made empty."""
    start, number, size = 0, 1, len(data)
    while size and data[size - 1] == 0x1A:  # the end-of-file mark of DOS
        size -= 1
    while start < size:
        found = _LINE_END.search(data, start + BLOCK, size)
        end = found.end() if found else size
        text = data[start:end]
        if b"\r" in text:
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"\0" in text:
            text = text.replace(b"\0", b" ")
        if not text.endswith(b"\n"):
            text += b"\n"
        if b"=" in text and b'="' in text:
            text = _KEPT_AS_TEXT.sub(r"\1", text.decode()).encode()
        numbers = range(number, number + np.count_nonzero(np.frombuffer(text, np.uint8) == 10))
        check_shape(numbers[-1], 1)
        gone = {*range(number, min(first, numbers.stop)), *(line for line in blank if line in numbers)}
        if gone:
            kept = (b"" if k in gone else line for k, line in enumerate(text.split(b"\n"), number))
            text = b"\n".join(kept)
        yield Block(text, numbers)
        start, number = end, numbers.stop


def split_quickly(block: Block, sep: str) -> tuple[bytes, Ints] | None:
    """Return packed rows and the line of each, unless the block needs the csv module."""
    text, window = block.text, csv.field_size_limit() // 2
    if sep == " " or any(text.find(b"\n", at, at + window) < 0 for at in range(0, len(text), window)):
        return None
    lines = np.arange(block.numbers.start, block.numbers.stop)
    if b'"' not in text:
        table = bytearray(BLANK_CONTROLS)
        table[ord(sep)] = ord(END_OF_CELL)
        return text.translate(table), lines
    # Every pair of quotes must enclose a whole cell, within one line.
    data = np.frombuffer(text, dtype=np.uint8)
    is_quote, is_sep, is_end = data == ord('"'), data == ord(sep), data == 10
    inside = np.logical_xor.accumulate(is_quote)
    quotes = np.flatnonzero(is_quote)
    beside = np.append(quotes[::2] - 1, quotes[1::2] + 1)
    if (inside & is_end).any() or not (is_sep[beside] | is_end[beside]).all():
        return None
    marked = np.frombuffer(text.translate(BLANK_CONTROLS), dtype=np.uint8).copy()
    marked[np.flatnonzero(is_sep & ~inside)] = ord(END_OF_CELL)
    return marked.tobytes().translate(None, b'"'), lines


def split_carefully(block: Block, later: Iterator[Block], sep: str) -> tuple[bytes, Ints]:
    """Return packed rows and the first line of each. A quoted cell may go on into the `later` blocks."""
    waiting = deque(block.lines())
    span: list[str] = []  # the lines of the record being read
    rows, starts = [], [block.numbers.start]

    def feed() -> Iterator[str]:
        while True:
            if not waiting:
                if (following := next(later, None)) is None:
                    raise _open_quote(starts[-1])
                waiting.extend(following.lines())
            span.append(waiting.popleft().strip(" ") if sep == " " else waiting.popleft())
            yield span[-1] + "\n"

    try:
        for record in _records(feed(), sep):
            if len(span) > 1 and _has_stray_quote(span, sep, len(record)):
                raise _open_quote(starts[-1])
            rows.append(record)
            starts.append(starts[-1] + len(span))
            span.clear()
            if not waiting:
                break
    except csv.Error:
        raise InputError(
            f"Line {starts[-1]} starts a cell of more than {csv.field_size_limit():,} characters. "
            'Look there for a quote (") that is never closed.'
        ) from None
    return join_rows(rows), np.array(starts[:-1])


def _records(lines: Iterable[str], sep: str, strict: bool = False) -> Any:
    return csv.reader(lines, delimiter=sep, skipinitialspace=True, strict=strict)


def _find_separator(head: list[str], request: Request) -> str:
    """Choose the separator that brings out the column names and splits the most rows alike."""
    names, alike = {}, {}
    for sep in _SEPARATORS:
        rows = [[cell.strip() for cell in next(_records([line], sep))] for line in head if sep in line]
        rows = [row for row in rows if len(row) > 1]
        lengths = Counter(map(len, rows))
        headed = max((lengths[len(row)] for row in rows if not any(map(is_value, row))), default=0)
        named = max((count_names(row, request.sought) for row in rows), default=0)
        # Commas below a name that has none are the decimal commas of a single column.
        common = 2 * len(rows) > len(head) and (headed or sep != "," or len(rows) == len(head))
        if request.names is not None:
            named = headed = 0
            common = 2 * lengths[len(request.names)] > len(head) or (common and sep != ",")
        if named or common or headed > 1:
            names[sep], alike[sep] = (named, headed > 1), max(lengths.values())
    best = [sep for sep in names if names[sep] == max(names.values())]
    most = max((alike[sep] for sep in best), default=0)
    found = next((sep for sep in best if alike[sep] >= 0.8 * most), None)
    if found is None and is_spaced(head, request):
        return " "
    if found is None and request.names is not None and len(request.names) > 1:
        return ","  # the wrong number of fields is then reported
    return found or _NO_SEPARATOR


def _has_stray_quote(span: list[str], sep: str, fields: int) -> bool:
    """Tell stray quotes that pair up across lines, and so swallow the rows between them."""
    try:
        list(_records(span, sep, strict=True))
    except csv.Error:
        return True
    whole_rows = sum(line.count(sep) >= fields - 1 for line in span if line)
    return whole_rows > 1 and fields > 1


def _open_quote(line: int) -> InputError:
    return InputError(
        f'A quote (") in line {line} is not closed on that line, and takes in what follows. '
        "Close or remove it."
    )
