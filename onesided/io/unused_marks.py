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
from onesided.base.messages import Note, Option
from onesided.base.names import fold
from onesided.io.marks import ANSWERS, LOWER, SIDES, UPPER, Side

_OF_REMARKS = re.compile(r"qual(?!ity)|flag|remark|rmk|condition|\bsign\b|relation|detect|cens(?!us)")
_OF_CENSORING = re.compile(r"\b(?:is ?)?cens?(?:or\w*)?\b|cen$")
_MOST_TEXTS = 50  # different ones in a column of marks


@dataclass(frozen=True, eq=False)
class UnusedMarks:
    """The column `name`, whose `word` marks some `rows` as bounds on one `side`."""

    name: object
    side: Side
    word: str
    rows: Bools

    def take(self, rows: Ints) -> "UnusedMarks":
        """Return the marks of some of the rows."""
        return replace(self, rows=self.rows[rows])

    def notes(self, response: object, values: Floats) -> list[Note]:
        """Warn of what becomes of the marked `values`, if there are any."""
        if not self.rows.any():
            return []
        are_empty = np.isnan(values[self.rows]).all()
        fate = "left out as missing" if are_empty else "taken as exact"
        advice = [" and that of their bounds with ", Option("bound_column", ...)] if are_empty else ["."]
        return [
            warn(
                f"Column {self.name!r} seems to mark censored values of {response!r}, with {self.word!r}. It "
                f"is not in use, so they are {fate}, which can cause a false alarm or hide a change. If so, "
                "name that column with ",
                Option(self.side.option, self.name),
                *advice,
                code="unused-marks",
            )
        ]


def likely_marks(names: Sequence[str], position: int, cells: Callable[[int], Iterable[str]]) -> list[int]:
    """Return the columns that are worth reading as marks of the response at `position`, the nearest first.

    `cells` gives some texts of a column. They may all be empty, since marks can be rare.
    """
    words = list(map(_words, names))

    def is_likely(k: int) -> bool:
        texts = set(map(fold, cells(k))) - {""}
        if len(texts) > _MOST_TEXTS:
            return False
        if any(side.is_word(text) or text in side.codes for side in SIDES for text in texts):
            return True
        if _names_censoring(words[k]):
            return True
        is_suggested = abs(k - position) == 1 or _OF_REMARKS.search(words[k]) is not None
        return is_suggested and all(_is_known(text) and text not in ANSWERS for text in texts)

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
    answers = any(fold(text) in ANSWERS for text in texts)
    if answers and not _names_censoring(heading):
        return None
    for side in (UPPER, LOWER):
        is_bound = np.array([side.mark(text) == 1 and not side.sign.match(text) for text in texts] + [False])
        rows = is_bound[codes]
        if not rows.any() or rows.all():
            continue
        word = texts[int(np.argmax(counts * is_bound[:-1]))]
        if answers or fold(word) == "censored":
            is_plain = _side_of(heading, values, rows) is side and (is_own or gather(values, rows))
        elif side.is_word(word):
            is_plain = is_own or is_suggested or gather(values, rows) or (is_beside and side is UPPER)
        else:
            is_plain = fold(word) in ("u", "uj") and (is_suggested or gather(values, rows))
        if is_plain:
            return UnusedMarks(name, side, word, rows)
    return None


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


def _names_censoring(heading: str) -> bool:
    return _named_side(heading) is not None or _OF_CENSORING.search(heading) is not None


def _side_of(heading: str, values: Floats, marked: Bools) -> Side:
    """Return the side of a column of true and false: by its name, or else by where the marked values lie."""
    if (named := _named_side(heading)) is not None:
        return named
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
