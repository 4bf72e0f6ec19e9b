"""Rows that sum up other rows, and would otherwise count as more pieces.

No word is looked up. A row is left out only if it is built unlike a piece and its numbers are statistics of
the pieces beside it. The less it stands out, the less likely the agreement must be to be a coincidence. A row
with only one of the two signs stays, and draws a warning or an error.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from math import comb, log

import numpy as np

from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.errors import InputError, warn
from onesided.data.files.blocks import Block, Member, Search
from onesided.data.files.grid import Grid, spread
from onesided.data.files.outline import Outline
from onesided.data.files.request import Request
from onesided.data.files.statistics import Measurements

# The greatest chance of a coincidence at which rows are taken for summaries, by the weight of their oddity.
# Rows of weight 0 look like pieces, so they are never left out: the reader stops.
_SURE = (1e-7, 1e-5, 2e-3, 0.5)
_NOTABLE = 1e-4  # rows that look like pieces draw a warning from here on


@dataclass(frozen=True)
class Summaries:
    """The rows of a grid that are `found` to be summaries, are `suspect`, or of these `likely` so."""

    found: Ints
    suspect: Ints
    likely: Ints

    def speak_of_doubts(self, grid: Grid, request: Request) -> None:
        """Refuse the rows that are likely summaries, or else warn of those that may be."""
        if len(self.likely):
            raise InputError(
                f"These rows seem to sum up others, as a mean or a total does: {grid.show(self.likely)}. If "
                "so, leave them out ",
                request.leaving_out(grid.lines[self.likely]),
                ". If they are pieces, label them like the others, or move them up among those.",
                code="possible-summaries",
            )
        if len(self.suspect):
            warn(
                f"Read as data, though they may sum up other rows: {grid.show(self.suspect)}. If they are "
                "not pieces, leave them out ",
                request.leaving_out(grid.lines[self.suspect]),
                ".",
                code="possible-summaries",
            )


def find_summaries(
    outline: Outline, values: list[Floats], declared: bool, advance: Callable[[int], None]
) -> Summaries:
    """Judge the rows, given the `values` of each measured column, which the caller may have `declared`."""
    plain = spread(np.flatnonzero(~outline.odd), 2000)
    columns = [Measurements(column, column[plain]) for column in values]
    found, suspect, likely = _judge(Search(outline, columns, np.ones(len(outline.rows), dtype=bool)), advance)
    if found.any() and suspect.any():  # a mean of all can be checked only once the means of lots are out
        more, suspect, likely = _judge(Search(outline, columns, ~found), advance)
        found |= more
        suspect &= ~found
    if declared and suspect.any():
        likely |= _is_extreme(values, suspect, ~suspect & ~found)
    return Summaries(outline.rows[found], outline.rows[suspect], outline.rows[suspect & likely])


def _judge(search: Search, advance: Callable[[int], None]) -> tuple[Bools, Bools, Bools]:
    """Flag the rows that are summaries, those that may be, and of these the ones that likely are."""
    outline, blocks = search.outline, search.run(advance)
    recurring = _recurring(blocks, outline)
    found, suspect, likely = np.zeros((3, len(outline.rows)), dtype=bool)
    for block in blocks:
        sure = _is_sure(block, outline) or any(member.row in recurring for member in block.members)
        if sure:
            found[_summaries(block)] = True
        for member in block.members:
            weight = _weight(member, block, outline)
            if member.agreement:
                stands_out = weight > 0 and (outline.odd[member.row] or block.chance() <= 0.06)
                suspect[member.row] = stands_out or block.chance() * block.tries <= _NOTABLE
                telling = weight > 1 and member.chance <= 0.01
                likely[member.row] = telling or member.row in recurring or (sure and member.chance <= 1e-3)
            elif sure:
                suspect[member.row] = True
    _extend(found, outline)
    for row in np.flatnonzero(outline.twice_odd & outline.at_edge & ~found)[:1000].tolist():
        suspect[row] |= outline.oddity(row, search.pieces).weight > 1
    for row in np.flatnonzero(np.any([found, *outline.words.values()], axis=0) & ~found).tolist():
        lacks_labels = outline.oddity(row, search.pieces).weight > 2
        if all(np.isnan(column.values[row]) for column in search.columns):
            found[row] = lacks_labels and _sums_up_other_columns(outline, row)
        else:
            suspect[row] |= len(found) >= 10 or lacks_labels
            likely[row] |= lacks_labels
    return found, (suspect | likely) & ~found, likely


def _weight(member: Member, block: Block, outline: Outline) -> int:
    """Return how far a row stands out. In the middle of a run, unusual cells are everyday faults."""
    if not block.at_edge:
        return 0
    set_apart = block.members[0].row in outline.gaps
    return min(member.oddity.weight + set_apart, 3)


def _is_sure(block: Block, outline: Outline) -> bool:
    weight = max(_weight(member, block, outline) for member in block.members if member.agreement)
    if weight < 2 and any(member.oddity.weight for member in block.members):
        weight = 1
    if any(member.oddity.worded for member in block.members if member.agreement):
        return block.chance() <= _SURE[weight]
    return block.chance() * block.tries <= (_SURE[weight] if weight < 2 else 1e-4)


def _recurring(blocks: list[Block], outline: Outline) -> set[int]:
    """Return the rows whose label or place stands for the same statistic too often to be chance."""
    series: dict[object, list[tuple[Member, Block]]] = defaultdict(list)
    for block in blocks:
        for member in block.members:
            if member.agreement and (member.oddity.weight or block.at_edge):
                mark = member.oddity.label or (block.tries, block.members[-1].row - member.row)
                series[mark, member.agreement.statistic].append((member, block))
    rows: set[int] = set()
    words: set[object] = set()
    for pairs in filter(lambda pairs: len(pairs) > 1, series.values()):
        first = pairs[0][0]
        named = [outline.count_like(first.row, position) for position, word in first.oddity.label if word]
        tries = max(len(pairs), min(named) if named else max(block.tries for _, block in pairs))
        weight = min(m.oddity.weight if m.oddity.worded else min(m.oddity.weight, 1) for m, _ in pairs)
        # The chance that any k of n tries agree is at most (n choose k) times the product of their chances.
        chance = log(comb(tries, len(pairs))) + sum(log(member.chance) for member, _ in pairs)
        limit = _SURE[weight] if weight or named else _SURE[0] / 100
        if (2 if named else 1.25) * len(pairs) >= tries and chance <= log(limit):
            rows.update(member.row for member, _ in pairs)
            if named:
                words.add(first.oddity.label)
    # Now and then a mean happens to be still closer to another statistic.
    return rows | {m.row for pairs in series.values() for m, _ in pairs if m.oddity.label in words}


def _summaries(block: Block) -> list[int]:
    """Return the rows of a block of summaries, but for any at its ends that may be pieces beside it."""
    agreeing = [member.row for member in block.members if member.agreement]
    return [
        member.row
        for member in block.members
        if member.oddity.worded or (member.oddity.weight and agreeing[0] <= member.row <= agreeing[-1])
    ]


def _extend(found: Bools, outline: Outline) -> None:
    """Flag the neighbours of summaries that have the same unusual cells in several columns."""
    for step in (1, -1):
        for row in np.flatnonzero(outline.twice_odd & outline.at_edge & ~found)[::step].tolist():
            if 0 <= row - step < len(found) and found[row - step]:
                alike = all(odd[row] == odd[row - step] for odd in outline.misfits.values())
                found[row] = alike and outline.oddity(row, ~found).weight > 1


def _sums_up_other_columns(outline: Outline, row: int) -> bool:
    """Tell a row that has numbers only in columns that are not wanted, so that no piece goes with it."""
    kinds = outline.grid.cells.kinds[outline.rows[row]]
    return bool(not kinds[list(outline.numbers)].any() and np.count_nonzero(kinds) > 1)


def _is_extreme(values: list[Floats], suspect: Bools, pieces: Bools) -> Bools:
    """Flag the rows that lie so far outside all pieces that they would sway a verdict."""
    extreme = np.zeros(len(suspect), dtype=bool)
    for column in values:
        known = column[pieces & np.isfinite(column)]
        if len(known) >= 8:
            margin = known.max() / 4 - known.min() / 4
            extreme |= suspect & ((column < known.min() - margin) | (column > known.max() + margin))
    return extreme
