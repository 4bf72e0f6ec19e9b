"""Searching a table for blocks of rows whose numbers are statistics of the rows beside them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from onesided.base.arrays import Bools, Ints
from onesided.data.files.grid import spread
from onesided.data.files.outline import Oddity, Outline, stretches
from onesided.data.files.statistics import Agreement, Measurements, Span, best_agreement

_TAIL = 8  # so many rows at the end of a run are tried, even if they look like pieces
_LONGEST = 24  # rows in a block
_FEW = 24  # more places of one kind than this are tried only if a sample of them holds summaries
_NEAR = 2000  # more pieces than this are summed up only where their run ends


@dataclass(frozen=True)
class Member:
    """A row of a block. `pieces` identifies the rows that it agrees with."""

    row: int
    oddity: Oddity
    agreement: Agreement | None = None
    pieces: tuple[int, ...] = ()

    @property
    def chance(self) -> float:
        """The chance that a true piece agrees as well. Most rows are tried against many statistics."""
        if self.agreement is None:
            return 1.0
        return min(self.agreement.chance * (1 if self.oddity.weight else 10), 0.99)


@dataclass(frozen=True)
class Block:
    """Rows that follow each other, of which some agree with a statistic.

    It is `at_edge` if a run begins or ends with it. It was found in one of so many `tries` at like places.
    """

    members: tuple[Member, ...]
    at_edge: bool
    tries: int

    def chance(self, start: int = 0) -> float:
        """Return the chance that true pieces agree as well as the rows from `start` on."""
        return prod(member.chance for member in self.members if member.row >= start)


class Search:
    """Goes down a table once. `pieces` flags the rows that are not taken for summaries so far."""

    def __init__(self, outline: Outline, columns: list[Measurements], pieces: Bools) -> None:
        self.outline, self.columns, self.pieces = outline, columns, pieces.copy()
        self.size = len(outline.rows)
        self._previous = 0  # one past the last block
        self._stretches = {k: stretches(odd) for k, odd in outline.misfits.items()}

    def run(self, advance: Callable[[int], None]) -> list[Block]:
        """Return the blocks, from the top."""
        blocks: list[Block] = []
        resume = 0
        for start in np.flatnonzero(self._places()).tolist():
            if start < resume or (found := self._block_at(start)) is None:
                continue
            for block in self._with_best_start(found):
                blocks.append(block)
                resume = block.members[-1].row + 1
                if block.chance() <= 1e-4 or any(member.oddity.weight > 2 for member in block.members):
                    self.pieces[[m.row for m in block.members if m.chance <= 1e-3 or m.oddity.worded]] = False
                    self._previous = resume
            advance(0)
        return blocks

    def _places(self) -> Bools:
        """Flag the rows at which a block may start: those that stand out, and the last of each run."""
        series = []
        for begins, ends in self._stretches.values():
            # Of a very long stretch, such as a year without lot numbers, only the end can be summaries.
            series.append((np.where(ends - begins > 1000, ends - _LONGEST, begins), ends))
        for bounds in self.outline.runs:
            long = np.diff(bounds) > 2
            series.append((np.maximum(bounds[:-1] + 2, bounds[1:] - _TAIL)[long], bounds[1:][long]))
        places = np.any([np.zeros(self.size, dtype=bool), *self.outline.words.values()], axis=0)
        for begins, ends in series:
            if len(begins) <= _FEW or self._is_promising(begins, ends):
                for begin, end in zip(begins.tolist(), ends.tolist(), strict=True):
                    places[begin:end] = True
        return places

    def _tries(self, start: int, end: int) -> int:
        """Count the places that are like that of a block: as unusual, or at the end of as long a run."""
        outline = self.outline
        counts = [len(begins) for k, (begins, _) in self._stretches.items() if outline.misfits[k][start]]
        ending = [len(bounds) - 1 for bounds in outline.runs if bounds[np.searchsorted(bounds, end)] == end]
        return min(counts or ending or [self.size])

    def _is_promising(self, begins: Ints, ends: Ints) -> bool:
        """Tell whether the places of one kind agree with statistics more often than by chance."""
        hits = 0
        for index in spread(np.arange(len(begins)), _FEW):
            starts = range(begins[index], min(ends[index], begins[index] + _TAIL))
            members = (self._member(start, self._spans_above(start)) for start in starts)
            hits += any(
                member.chance <= 0.05 and (member.oddity.weight or member.chance <= 1e-3)
                for member in members
            )
        return hits >= _FEW // 3

    def _with_best_start(self, block: Block) -> list[Block]:
        """Split off the first rows where the others agree just as well with those rows counted as pieces."""
        for count, member in enumerate(block.members[:-1], 1):
            valueless = all(np.isnan(column.values[member.row]) for column in self.columns)
            if member.oddity.worded and (member.agreement or valueless):
                break
            later = self._block_at(member.row + 1)
            if later and member.chance > 1e-3 and later.chance() <= 3 * block.chance(member.row + 1):
                first = replace(block, members=block.members[:count])
                return ([first] if first.chance() < 1 else []) + self._with_best_start(later)
        return [block]

    def _block_at(self, start: int) -> Block | None:
        """Return the rows from `start` on that agree with a statistic or stand out, within one run."""
        outline = self.outline
        for find_spans in (self._spans_above, self._spans_below):
            spans, members = find_spans(start), list[Member]()
            for row in range(start, min(start + _LONGEST, self.size)):
                if members and outline.starts_run[row]:
                    break
                member = self._member(row, spans)
                alike = not members or member.oddity.is_like(members[0].oddity)
                if not (alike and (member.agreement or member.oddity.weight)):
                    break
                members.append(member)
            while members and not members[-1].agreement:
                if outline.odd[members[-1].row] or outline.starts_run[members[-1].row + 1]:
                    break
                members.pop()
            if any(member.agreement for member in members):
                end = members[-1].row + 1
                at_edge = outline.starts_run[end] or outline.at_edge[start]
                return Block(_once_each(members), bool(at_edge), self._tries(start, end))
        return None

    def _member(self, row: int, spans: dict[tuple[int, ...], list[Span]]) -> Member:
        if self.outline.at_edge[row]:
            spans = spans | self._spans_named(row)
        found = [(best_agreement(columns, row), key) for key, columns in spans.items()]
        agreement, key = min(found, key=lambda pair: pair[0].chance if pair[0] else 1, default=(None, ()))
        return Member(row, self.outline.oddity(row, self.pieces), agreement, key)

    def _spans_above(self, start: int) -> dict[tuple[int, ...], list[Span]]:
        """Return the pieces that a block may sum up: a run, or all since the last block or like row."""
        begins = set()
        for bounds in self.outline.runs:
            index = int(np.searchsorted(bounds, start))
            ending = bounds[index] - start <= _LONGEST
            if index and (ending or start - bounds[index - 1] <= _NEAR):
                begins.add(int(bounds[index - 1]))
        since = [self._previous] if self._previous else []
        for position, (_, ends) in self._stretches.items():
            if self.outline.misfits[position][start] and (
                index := int(np.searchsorted(ends, start, "right"))
            ):
                since.append(int(ends[index - 1]))
        begins.update(begin for begin in since if start - begin <= _NEAR or self.outline.at_edge[start])
        if start > _NEAR and self.outline.odd[start] and self.size - start <= 1000:
            begins.add(0)
        usable = (begin for begin in begins if start - begin > 1 and not self.outline.odd[begin:start].all())
        return {(begin, start): self._spans(slice(begin, start)) for begin in usable}

    def _spans_below(self, start: int) -> dict[tuple[int, ...], list[Span]]:
        """Return the pieces that a block at the top of the table or of a run may sum up."""
        outline = self.outline
        if not outline.at_edge[start]:
            return {}
        begin = start + int(np.argmin(outline.odd[start : start + _LONGEST]))
        if begin == start:
            return {}
        runs = [bounds for bounds in outline.runs if bounds[np.searchsorted(bounds, start)] <= begin]
        ends = {int(bounds[np.searchsorted(bounds, begin, "right")]) for bounds in runs}
        # The next run's own summaries may lie at the end of this one.
        ends |= {end - int(np.argmin(outline.odd[begin:end][::-1])) for end in ends if end > begin}
        return {(begin, end): self._spans(slice(begin, end)) for end in ends}

    def _spans_named(self, row: int) -> dict[tuple[int, ...], list[Span]]:
        """Return the pieces of each group that a row at the end of the table names."""
        if self.size - row > 1000:
            return {}
        found: dict[tuple[int, ...], list[Span]] = {}
        end = row - int(np.argmin(self.outline.odd[:row][::-1])) if row else 0  # where the unusual rows begin
        for position, code in self.outline.groups_named(row):
            rows = np.flatnonzero(self.outline.column(position).codes[:end] == code)
            found[position, code, -1] = self._spans(rows)
        return found

    def _spans(self, rows: slice | Ints) -> list[Span]:
        kept = self.pieces[rows]
        return [Span(column, np.where(kept, column.values[rows], np.nan)) for column in self.columns]


def _once_each(members: list[Member]) -> tuple[Member, ...]:
    """No block gives one statistic of the same pieces twice, so the row that agrees less is a coincidence."""
    best: dict[object, Member] = {}
    for member in sorted(members, key=lambda member: (not member.oddity.worded, member.chance)):
        if member.agreement:
            best.setdefault((member.agreement.statistic, member.pieces), member)
    return tuple(member if member in best.values() else replace(member, agreement=None) for member in members)
