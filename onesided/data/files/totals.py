"""Rows that sum up other rows, and would otherwise count as one more piece."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.errors import InputError
from onesided.base.messages import Option
from onesided.data.files.grid import HEAD, Column, Grid, flags, is_value, quote
from onesided.data.names import fold

_WORD = re.compile(r"[^\s.:=()]+")


def _words(text: str) -> set[str]:
    return set(_WORD.findall(fold(text)))


_SUMS = _words(
    "total totals totale totaal totalt subtotal sub-total sous-total sum summa suma somme summe gesamt "
    "insgesamt gesamtsumme zwischensumme ergebnis gesamtergebnis razem celkem yhteensä итого всего "
    "合计 合計 总计 합계"
)
_MEANS = _words("mean average avg overall mittelwert durchschnitt moyenne promedio média среднее 平均")
_OTHERS = _words("median min minimum max maximum count n sd cv cov std stdev stddev dev deviation all")
_FILLERS = _words("grand sub st standard général general of for")
_WORDS = _SUMS | _MEANS | _OTHERS
_NUMBER_CHARACTERS = dict.fromkeys(b"0123456789.,-+/ ")


def find_summaries(grid: Grid, rows: Ints, used: Collection[int]) -> Bools:
    """Flag totals and means where a row's build confirms the word, and refuse where it is in doubt."""
    found = np.zeros(len(rows), dtype=bool)
    doubts: dict[int, str] = {}
    for position in sorted({*used, *range(min(3, grid.cells.shape[1]))}):
        cells = grid.cells[rows, position]
        if not "".join(cells.tolist()).translate(_NUMBER_CHARACTERS):
            continue
        distinct = {cell for cell in set(cells.tolist()) if not cell.replace(".", "").isdigit()}
        if _WORDS.isdisjoint(_words(" ".join(distinct))):
            continue
        worded = {cell for cell in distinct if _words(cell) & _WORDS}
        marked = flags(worded.__contains__, cells)
        if marked.all():
            continue
        suspects = np.flatnonzero(marked)
        odd = found[suspects] | _is_misfit(grid, position, rows[suspects], rows[~marked])
        texts = cells[suspects]
        twins = (np.diff(suspects) == 1) & (texts[1:] == texts[:-1]) & ~odd[1:] & ~odd[:-1]
        labels, counts = set(texts[1:][twins]), Counter(texts)  # no summary follows itself
        below = suspects > np.flatnonzero(~marked)[-1]
        for index, text, misfit, last in zip(suspects.tolist(), texts, odd, below, strict=True):
            if text in labels:
                continue
            words = _words(text)
            # "total failure" is no total, while "Mill A Total" below a row of Mill A is one.
            alone = words - _WORDS - _FILLERS <= _words(" ".join(grid.cells[rows[max(index - 1, 0)]]))
            if not (alone or (misfit and last and words & (_SUMS | _MEANS))):
                continue
            if misfit and (last or words & (_SUMS | _MEANS)):
                found[index] = True
            elif position in used and (
                words & _SUMS or (last and counts[text] == 1 and (words & _MEANS or below.sum() > 1))
            ):
                doubts[index] = text
    unsettled = sorted(index for index in doubts if not found[index])
    if unsettled:
        raise InputError(
            f"{quote(doubts[unsettled[0]])} in {grid.place(rows[unsettled[0]])} seems to sum up other rows. "
            "Leave such rows out with ",
            Option("skip_lines", grid.lines[rows[unsettled]].tolist()),
            ", or rename the label if they are data.",
        )
    return found


def _is_misfit(grid: Grid, position: int, suspects: Ints, others: Ints) -> Bools:
    """Tell which rows are not built like data, though they have something to the right of their word.

    Such a row lacks a label that nearly all others have, or starts with its word in a column of numbers.
    """
    sample = others[:HEAD]
    blank = grid.cells[suspects] == ""
    full = (grid.cells[sample] != "").mean(axis=0) > 0.9
    labelling = [
        not grid.holds_values(k, sample) or 2 * len(set(grid.cells[sample, k])) <= len(sample)
        for k in range(len(full))
    ]
    leading = blank[:, :position].all(axis=1)
    displaced = full[:position].any() or grid.holds_values(position, sample)
    misfit = (blank & full & labelling).any(axis=1) | (leading & displaced)
    misfit[misfit] = [any(map(is_value, grid.row(row)[position + 1 :])) for row in suspects[misfit]]
    return misfit


def check_last_value(column: Column, values: Floats) -> None:
    """Refuse a total that no known word marks: a last value that is the sum of those above."""
    present = np.flatnonzero(~np.isnan(values))
    above = values[present[:-1]]
    if len(above) >= 5 and above.min() > 0 and above.max() < 1e290:
        last = present[-1]
        if abs(values[last] - above.sum()) <= 1e-3 * above.sum() and values[last] > 2 * above.max():
            raise InputError(
                f"{column.where(column.codes[last])}, the sum of the values above it. "
                "Leave this total out with ",
                Option("skip_lines", [int(column.lines[last])]),
                ".",
            )
