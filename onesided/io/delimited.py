"""From separated text to a grid of cells.

pandas splits the columns. It tells neither a row's line nor its number of fields, so those are counted here.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import Ints
from onesided.base.errors import InputError
from onesided.io.aligned import is_spaced, split_spaced
from onesided.io.column import is_value
from onesided.io.grid import HEAD, Grid
from onesided.io.header import count_names
from onesided.io.request import Request
from onesided.io.source import check_shape

_SEPARATORS = "\t;|,"  # on equal evidence the earlier wins: commas also stand in numbers and in prose
_NO_SEPARATOR = "\x1f"
_DECLARED = re.compile(rb'"?sep=([,;|:\t])"?[,;\t ]*\n', re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r'(?<![^,;\t\n])="([\w .-]*)"(?![^,;\t\n])')  # ="007" guards zeros against Excel


def read_delimited(data: bytes, request: Request) -> Grid:
    """Split UTF-8 text into cells, leaving out the lines that the caller excludes."""
    data = _plain_lines(data)
    declared = _DECLARED.match(data)
    first = max(request.header_line or 1, 2 if declared else 1)
    if first > 1 or request.skip_lines:
        skipped, lines = set(request.skip_lines), data.split(b"\n", max([first, *request.skip_lines]))
        data = b"\n".join(b"" if k < first or k in skipped else line for k, line in enumerate(lines, 1))
    filled = (line for line in io.BytesIO(data) if line.strip())
    head = [line[:-1][:20_000].decode(errors="ignore") for line in islice(filled, HEAD)]
    sep = request.sep or (declared[1].decode() if declared else _find_separator(head, request))
    data = _with_doubled_quotes(data, sep)
    quoted = 2 * sum(line.startswith('"') for line in head) > len(head)
    if sep == " " or not head:
        return Grid.of_rows(split_spaced(data.decode(), request), sep=sep, quoted=quoted)
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 10) + 1
    starts = np.append(0, ends)
    fields = _count_fields(data, sep, starts)
    lines_at = np.flatnonzero(fields)
    fields, starts, width = fields[lines_at], np.append(starts[lines_at], len(data)), int(fields.max())
    check_shape(len(fields), width)

    def read_row(index: int) -> list[str]:
        return _record(data[starts[index] : starts[index + 1]].decode(), sep)

    def read_columns(positions: list[int]) -> Any:
        whole = data
        if fields.min() < width:  # pandas' parser may overrun its buffer when it pads short rows itself
            at = np.repeat(starts[1:] - 1, width - fields)
            whole = np.insert(np.frombuffer(data, np.uint8), at, ord(sep)).tobytes()
        options = {"header": None, "na_filter": False, "skip_blank_lines": False, "skipinitialspace": True}
        frame = pd.read_csv(
            io.BytesIO(whole), sep=sep, names=range(width), usecols=positions, dtype=object, **options
        )
        return frame.to_numpy().T

    return Grid(read_row, read_columns, lines_at + 1, fields, width, sep, quoted)


def _plain_lines(data: bytes) -> bytes:
    """End every line with a line feed, and take out padding and the end-of-file mark of DOS."""
    data = data.rstrip(b"\x1a").replace(b"\0", b" ").replace(_NO_SEPARATOR.encode(), b" ")
    if b"\r" in data:
        plain = data.translate(None, b"\r")  # much quicker, and enough if every line ends as on Windows
        is_windows = len(data) - len(plain) == data.count(b"\r\n")
        data = plain if is_windows else data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"=" in data and b'="' in data:
        data = _KEPT_AS_TEXT.sub(r"\1", data.decode()).encode()
    return data if data.endswith(b"\n") else data + b"\n"


def _with_doubled_quotes(data: bytes, sep: str) -> bytes:
    """Double the quotes that R's write.table escapes with a backslash, if the file can be read no other way.

    A backslash may also end a cell, as it does in the name of a folder.
    """
    if b'\\"' not in data:
        return data
    gap = re.escape(sep.encode())

    def rows_of(quoted: bytes) -> re.Pattern[bytes]:
        cell = b'(?:"(?:%b)*"|[^"%b]*)' % (quoted, gap)
        return re.compile(b"%b(?:%b%b)*" % (cell, gap, cell))

    escaped, doubled = rows_of(rb'\\"|\\(?!")|[^"\\]'), rows_of(b'""|[^"]')
    lines = [line for line in data.split(b"\n") if b'\\"' in line]
    if all(map(escaped.fullmatch, lines)) and not all(map(doubled.fullmatch, lines)):
        return data.replace(b'\\"', b'""')
    return data


def _count_fields(data: bytes, sep: str, starts: Ints) -> Ints:
    """Return the fields of the row that starts in each line, or 0 where a quoted cell goes on."""
    # A line is reduced to its separators and quotes. Quotes that then stand in pairs hide no separator.
    others = bytes(set(range(256)) - {ord(sep), ord('"'), 10})
    marks = np.frombuffer(data.translate(None, others).replace(b'""', b""), np.uint8)
    ends = np.flatnonzero(marks == 10)
    fields = np.diff(ends, prepend=-1)
    span: list[str] = []  # the lines of the row that the csv module is reading
    line = 0

    def feed() -> Iterator[str]:
        while (at := line + len(span)) < len(ends):
            span.append(data[starts[at] : starts[at + 1]].decode())
            yield span[-1]
        raise _open_quote(line + 1)

    records = _records(feed(), sep)
    for line in np.unique(np.searchsorted(ends, np.flatnonzero(marks == ord('"')))).tolist():
        if fields[line]:
            span.clear()
            try:
                fields[line] = len(next(records))
            except csv.Error:
                problem = f"Line {line + 1} starts a cell of more than {csv.field_size_limit():,} characters."
                raise InputError(problem, ' Look there for a quote (") that is never closed.') from None
            if len(span) > 1:
                if _has_stray_quote(span, sep, fields[line]):
                    raise _open_quote(line + 1)
                fields[line + 1 : line + len(span)] = 0
    return fields


def _records(lines: Iterable[str], sep: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=sep, skipinitialspace=True, strict=strict)


def _record(text: str, sep: str) -> list[str]:
    try:
        return next(_records([text], sep)) if '"' in text else text.removesuffix("\n").split(sep)
    except csv.Error:  # a cell is longer than the csv module allows
        return text.split(sep)


def _find_separator(head: list[str], request: Request) -> str:
    """Choose the separator that brings out the column names and splits the most rows alike."""
    names, alike = {}, {}
    for sep in _SEPARATORS:
        rows = [row for line in head if sep in line and len(row := _record(line, sep)) > 1]
        lengths = Counter(map(len, rows))
        wordy = (row for row in rows if not any(is_value(cell.strip()) for cell in row))
        headed = max((lengths[len(row)] for row in wordy), default=0)
        named = max((count_names(row, request.sought) for row in rows), default=0)
        # Commas below a name that has none are the decimal commas of a single column.
        common = 2 * len(rows) > len(head) and (headed or sep != "," or len(rows) == len(head))
        if request.names is not None:
            named = headed = 0
            common = 2 * lengths[len(request.names)] > len(head) or (common and sep != ",")
        if named or common or headed > 1:
            throughout = headed == len(head) and ", " not in head[0]
            names[sep], alike[sep] = (named, headed > 1, throughout), max(lengths.values())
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
    rows = [line for line in span if line.strip()]  # in prose, a space follows each comma
    return fields > 1 and all(line.count(sep) == fields - 1 > line.count(", ") for line in rows)


def _open_quote(line: int) -> InputError:
    return InputError(
        f'A quote (") in line {line} is not closed on that line, and takes in what follows. '
        "Close or remove it."
    )
