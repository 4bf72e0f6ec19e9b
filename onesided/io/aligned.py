"""Columns that stand apart by spaces, as programs print them."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from onesided.base.names import fold
from onesided.io.column import is_value
from onesided.io.grid import HEAD
from onesided.io.header import count_names
from onesided.io.request import Request
from onesided.io.source import check_shape

_TOKEN = re.compile(r'"(?:[^"]|"")*"|[^ \t]+')
_NO_BREAK = re.compile(r"(?<!\d)\xa0|\xa0(?!\d{3}\b)")  # as a web page has them, but not the one in 7 250
_GROUPED = re.compile(r"[-+>]? ?\d{1,3}(?:\s\d{3})*(?:[.,]\d+)?")  # 7 250,5 is one number


def is_spaced(head: list[str], request: Request) -> bool:
    """Tell whether lines with no other separator hold several columns, and not one."""
    if request.names is not None:
        return len(request.names) > 1 and 2 * sum(len(line.split()) > 1 for line in head) > len(head)
    if request.sought and any(count_names([line], request.sought) == len(request.sought) for line in head):
        return False
    rows = [line.strip() for line in head if _is_row(line)]
    several = [
        row
        for row in rows
        if len(row.split()) > 1 and (len(request.sought) > 1 or not _GROUPED.fullmatch(row))
    ]
    # Below a name of one word, "Mill 4" or a date with its time is a single cell.
    above = [line for line in head if not _is_row(line)]
    named = not above or bool(request.sought) or any(len(line.split()) > 1 for line in above)
    return named and 2 * len(several) > len(rows)


def split_spaced(text: str, request: Request) -> list[list[str]]:
    """Return the cells of each line."""
    lines = _NO_BREAK.sub(" ", text).split("\n")
    rows = _split_aligned(lines, [line for line in lines if line.strip()][:HEAD], request)
    rows = rows or [[_unquoted(word) for word in _TOKEN.findall(line)] for line in lines]
    check_shape(len(rows), max(map(len, rows)))
    return rows


def _unquoted(word: str) -> str:
    is_quoted = len(word) > 1 and word[0] == word[-1] == '"'
    return word[1:-1].replace('""', '"') if is_quoted else word.strip('"')


def _split_aligned(lines: list[str], head: list[str], request: Request) -> list[list[str]] | None:
    """Cut lines at the blank gutters that run down the table, so that cells may be empty or hold spaces.

    Return None where splitting at every space does as well, or where the columns are not lined up.
    """
    header = _find_names(head, request)
    if header is None or any('"' in line for line in head):
        return None
    lines = [line.expandtabs().rstrip() for line in lines]
    header = header.expandtabs().rstrip()
    start = lines.index(header) if header in lines else len(lines)
    rows = [line for line in lines[start:] if _is_row(line) and line != header]
    if request.names is not None:
        rows.insert(0, header)
    counts = Counter(len(line.split()) for line in rows)
    if not rows or set(counts) == {len(request.names or header.split())}:
        return None
    # Where every line has the same number of words, any gutters may be chance: "a 10", "b 12".
    if len(counts) == 1 and not any("  " in line for line in [header, *rows[:HEAD]]):
        return None
    edges = _edges(header, rows, named=request.names is None)
    table = [[line[left:right].strip() for left, right in pairwise(edges)] for line in [header, *rows[:HEAD]]]
    crammed = any("  " in cell or _holds_two_values(cell) for row in table for cell in row)
    lacking = request.names is None and count_names(table[0], request.sought) < len(request.sought)
    if len(edges) < 3 or crammed or lacking:
        return None
    check_shape(len(lines), len(edges) - 1)
    return [_cut(line, edges) if number >= start else [line] for number, line in enumerate(lines)]


def _is_row(line: str) -> bool:
    """Tell a line of data: it has a number, and is no sentence."""
    words = _TOKEN.findall(line)
    values = sum(is_value(word.strip('"')) for word in words)
    return values > 0 and (5 * values >= len(words) or "  " in line)


def _find_names(head: list[str], request: Request) -> str | None:
    """Return the line of the column names, or the first line of data if there is none."""
    if request.names is not None or request.header_line is not None:
        return next(iter(head), None)
    if request.sought:
        named = (
            line for line in head if all(f" {fold(name)} " in f" {fold(line)} " for name in request.sought)
        )
        return next(named, None)
    usual = Counter(len(line.split()) for line in head).most_common(1)[0][0] if head else 0
    for above, line in pairwise(line for line in head if re.search(r"\w", line)):
        if _is_row(line) and len(line.split()) >= usual - 1:
            return above
    return None


def _edges(header: str, rows: list[str], named: bool) -> list[int]:
    """Return the offsets at which the columns start, and one past the longest line."""
    width = max(map(len, [header, *rows])) + 1
    check_shape(1, width)
    in_header, in_rows = _ink([header], width), _ink(rows, width)
    changes = np.flatnonzero(np.diff(in_header | in_rows, prepend=False)).tolist()
    pieces = list(zip(changes[::2], changes[1::2], strict=True))
    edges = [0]
    for (_, end), (start, stop) in pairwise(pieces):
        # One space lies within a cell, as in "Mill A" or "MOR (MPa)", unless both sides are whole columns.
        before, after = slice(edges[-1], end), slice(start, stop)
        whole = bool(in_rows[before].any() and in_rows[after].any())
        if named:
            whole &= bool(in_header[after].any() and (in_header[before].any() or len(edges) == 1))
        if whole or start - end > 1:
            edges.append(start)
    return [*edges, width]


def _ink(lines: list[str], width: int) -> np.ndarray:
    """Flag the offsets at which any line has something other than a space."""
    ink = np.zeros(width, dtype=bool)
    for start in range(0, len(lines), 1000):
        letters = np.array(lines[start : start + 1000], dtype=f"U{width}").view(np.uint32)
        ink |= (letters.reshape(-1, width) > 32).any(axis=0)
    return ink


def _holds_two_values(cell: str) -> bool:
    return sum(map(is_value, cell.split())) > 1 and not _GROUPED.fullmatch(cell) and ":" not in cell


def _cut(line: str, edges: list[int]) -> list[str]:
    """Return a line's cells. A remark that runs across a gutter stays in one piece."""
    if len(line) >= edges[-1] or any(line[edge - 1 : edge].strip() for edge in edges[1:-1]):
        return [line]
    return [line[left:right].strip() for left, right in pairwise(edges)]
