"""A column that marks censored values, but that no option names.

Its words may show that it does, as "<" and "Not Detected" do. Codes such as U, and true or false, show it
only together with the column's name, or because the marked values gather at a few limits.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.errors import warn
from onesided.base.messages import Note, Option, Part
from onesided.base.names import fold
from onesided.io.marks import ANSWERS, LOWER, SIDES, UPPER, Side

_OF_REMARKS = re.compile(r"qual(?!ity)|flag|remark|rmk|condition|\bsign\b|relation|detect|cens(?!us)")
_OF_CENSORING = re.compile(r"\b(?:is ?)?cens?(?:or\w*)?\b|cen$")
_MOST_TEXTS = 50  # different ones in a column of marks


@dataclass(frozen=True, eq=False)
class UnusedMarks:
    """The column `name`, whose `word` marks some `rows` as bounds on one `side`.

    It `is_reversed` if it is true for the exact values, as a column "detected" is.
    """

    name: object
    side: Side
    word: str
    rows: Bools
    is_reversed: bool = False

    def take(self, rows: Ints) -> "UnusedMarks":
        """Return the marks of some of the rows."""
        return replace(self, rows=self.rows[rows])

    def notes(self, response: object, values: Floats, is_alone: bool) -> list[Note]:
        """Warn of what becomes of the marked `values` of a `response`, which may be one of several."""
        if not self.rows.any():
            return []
        are_empty = np.isnan(values[self.rows]).all()
        fate = "left out as missing" if are_empty else "taken as exact"
        option = Option(self.side.option, self.name if is_alone else {response: self.name})
        advice: list[Part] = ["name that column with ", option, "."]
        if self.is_reversed:
            opposite = f"add a column that is true where it has {self.word!r}, and name the new one with "
            advice = [opposite, Option(self.side.option), "."]
        if are_empty:
            advice += [" Each such row needs its bound. ", self.side.how_to_give_bounds()]
        return [
            warn(
                f"Column {self.name!r} seems to mark censored values of {response!r}, with {self.word!r}. It "
                f"is not in use, so they are {fate}, which can cause a false alarm or hide a change. If so, ",
                *advice,
                code="unused-marks",
            )
        ]


def likely_marks(
    names: Sequence[str], position: int, cells: Callable[[int], Iterable[str] | None]
) -> list[int]:
    """Return the columns that are worth reading as marks of the response at `position`, the nearest first.

    `cells` gives some texts of a column. They may all be empty or of exact values, since marks can be rare.
    Where it gives None, the cells are costly to get, and the column's name or place must speak for it.
    """
    words = list(map(_words, names))

    def is_likely(k: int) -> bool:
        is_named = _names_censoring(words[k]) or _named_opposite(words[k]) is not None
        if (found := cells(k)) is None:
            return is_named or abs(k - position) == 1 or _OF_REMARKS.search(words[k]) is not None
        texts = set(map(fold, found)) - {""}
        if len(texts) > _MOST_TEXTS:
            return False
        if is_named or any(side.is_word(text) or side.is_code(text) for side in SIDES for text in texts):
            return True
        return all(_is_known(text) and text not in ANSWERS for text in texts)

    def is_of_another(k: int) -> bool:
        others = [own for own in words if own != words[k] and not _is_named_after(words[position], own)]
        named_after = [
            own for own in others if _is_named_after(words[k], own) and not _OF_REMARKS.search(own)
        ]
        return bool(named_after) and not _is_named_after(words[k], words[position])

    found = [k for k in range(len(names)) if k != position and is_likely(k) and not is_of_another(k)]
    return sorted(found, key=lambda k: (not _is_named_after(words[k], words[position]), abs(k - position)))


def as_unused_marks(
    name: object, texts: Sequence[str], codes: Ints, response: object, values: Floats, is_beside: bool
) -> UnusedMarks | None:
    """Return a column as marks of the `values`, if it plainly is that. `codes` has -1 for an empty cell."""
    if len(texts) > _MOST_TEXTS:
        return None
    heading = _words(str(name))
    counts = np.bincount(codes + 1, minlength=len(texts) + 1)[1:]
    n_other = sum(count for text, count in zip(texts, counts, strict=True) if not _is_known(text))
    is_suggested = _OF_REMARKS.search(heading) is not None
    # "ND" is also North Dakota, among other states. Laboratories have further qualifiers of their own.
    if n_other > (0.5 if is_suggested else 0.02) * len(codes):
        return None
    is_own = _is_named_after(heading, _words(str(response)))
    has_answers = any(fold(text) in ANSWERS for text in texts)
    if has_answers and not _names_censoring(heading):
        return _as_reversed_marks(name, texts, codes, values)
    for side in (UPPER, LOWER):
        is_bound = np.array([side.mark(text) == 1 for text in texts] + [False])
        rows = is_bound[codes]
        if not rows.any() or rows.all():
            continue
        word = texts[int(np.argmax(counts * is_bound[:-1]))]
        if has_answers or fold(word) == "censored":
            is_plain = _side_of(heading, values, rows) is side and (is_own or gather(values, rows))
        elif side.is_word(word):
            is_plain = is_own or is_suggested or gather(values, rows) or (is_beside and side is UPPER)
        elif side.sign.match(word):  # <10 may also be a class, beside 10-20 or >10
            is_plain = all(side.mark(text) is not None for text in texts if text) and gather(values, rows)
        else:
            is_plain = (is_suggested and side is UPPER and fold(word) != "below") or _at_limits(
                side, values, rows
            )
        if is_plain:
            return UnusedMarks(name, side, word, rows)
    return None


def _as_reversed_marks(name: object, texts: Sequence[str], codes: Ints, values: Floats) -> UnusedMarks | None:
    """Return a column such as "detected" or "broke" as marks, if the rows where it is false lie at limits."""
    if (side := _named_opposite(_words(str(name)))) is None:
        return None
    is_false = np.array([ANSWERS.get(fold(text)) == 0 for text in texts] + [False])
    rows = is_false[codes]
    if not rows.any() or rows.all() or not _at_limits(side, values, rows):
        return None
    return UnusedMarks(name, side, texts[int(np.argmax(is_false))], rows, is_reversed=True)


def _at_limits(side: Side, values: Floats, marked: Bools) -> bool:
    """Say whether the `marked` rows gather, and are empty or lie where the bounds of this `side` do."""
    are_empty = bool(np.isnan(values[marked]).all())
    return gather(values, marked) and (are_empty or _side_by_rank(values, marked) is side)


def _words(name: str) -> str:
    """Return the words of a name, also of one such as ResultDetectionConditionText."""
    return " ".join(re.findall(r"[^\W_]+", fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", name))))


def _is_named_after(heading: str, other: str) -> bool:
    return bool(other) and f" {other} " in f" {heading} "


def _is_known(text: str) -> bool:
    return not text.strip() or any(side.mark(text) is not None for side in SIDES)


def _named_side(heading: str) -> Side | None:
    """Return the side that a name such as "zinc nondetect" speaks of."""
    words = heading.split()
    phrases = [*words, *map(" ".join, zip(words, words[1:], strict=False))]
    named = (side for side in SIDES if heading == side.column or any(map(side.is_word, phrases)))
    return next(named, None)


def _named_opposite(heading: str) -> Side | None:
    """Return the side whose exact values a name such as "detect flag" or "broke" speaks of."""
    words = [word for word in heading.split() if len(word) > 1]
    return next((side for side in SIDES if any(map(side.is_opposite, words))), None)


def _names_censoring(heading: str) -> bool:
    return _named_side(heading) is not None or _OF_CENSORING.search(heading) is not None


def _side_of(heading: str, values: Floats, marked: Bools) -> Side:
    """Return the side of a column of true and false: by its name, or else by where the marked values lie."""
    return _named_side(heading) or _side_by_rank(values, marked)


def _side_by_rank(values: Floats, marked: Bools) -> Side:
    """Lower bounds lie above the other values on average, and upper bounds below them."""
    ranks = pd.Series(values).rank()
    return LOWER if ranks[marked].mean() > ranks[~marked].mean() else UPPER


def gather(values: Floats, marked: Bools) -> bool:
    """Say whether the `marked` rows are the empty ones, or gather at a few values, as they do at limits.

    If a share p of the rows were marked at random, a value that occurs n times would be among them with the
    chance 1 - (1 - p)^n. The marked rows gather if they have less than a third as many different values.
    """
    is_empty = np.isnan(values)
    if is_empty[marked].all():
        return bool(is_empty[~marked].mean() < 0.5)
    occurrences = np.unique(values, return_counts=True)[1]
    expected = np.sum(1 - (1 - marked.mean()) ** occurrences)
    return bool(3 * len(np.unique(values[marked])) < expected)
