"""The words and signs by which people mark a value as only a bound, in its own cell or in another column."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from onesided.base.arrays import Bools, Floats
from onesided.base.errors import InputError
from onesided.base.messages import Option, PythonOnly
from onesided.base.names import fold

_YES = ["1", "1.0", "true", "t", "yes", "y", "ja", "oui", "vrai", "wahr"]
_NO = ["0", "0.0", "false", "f", "no", "n", "nein", "nei", "nej", "non", "faux", "falsch"]
ANSWERS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)

_BEFORE_A_NUMBER = r" ?(?=[-+−]?[.,]?\d)"
_AT_LEAST, _AT_MOST = r"(?:> ?=|=>|[>≥⩾≧＞])", r"(?:< ?=|=<|[<≤⩽≦＜])"
_LIMIT = r"(?:lo[dqr]|lloq|m?[drq]l|pql|(?:method )?(?:detection|quanti\w+|reporting)(?: limit| level)?)"
_NOT_DETECTED = (
    r"(?:n\.? ?d\.?|n\.n\.|b[dqr]l|b?lo[dq]|blq|m?dl|\*?(?:not|non|un)\W?detect\w*"
    rf"|(?:(?:present )?below|{_AT_MOST}) ?{_LIMIT})"
)


@dataclass(frozen=True, eq=False)
class Side:
    """One side on which values are censored: its `option`, and the `sign` before such a value's number.

    `words` say by themselves that a value is a bound. `codes` say so only in a column that is known to hold
    marks, where `opposites` say that it is exact, and `remarks` leave it exact but say something else. The
    rest is for messages; `absent` is the code of the warning that a file has no such bound.
    """

    option: str
    sign: re.Pattern[str]
    words: re.Pattern[str]
    codes: frozenset[str]
    opposites: frozenset[str]
    remarks: frozenset[str]
    bound: str
    limit: str
    example: str
    column: str
    meaning: str
    absent: str

    def is_word(self, text: str) -> bool:
        """Say whether a text calls a value a bound without giving it, as ND and runout do."""
        return self.words.fullmatch(fold(text)) is not None

    def mark(self, text: str) -> float | None:
        """Return 1 if a mark stands for a bound, 0 if for an exact value, and None if it is no mark."""
        word = fold(text)
        if word in self.codes or self.is_word(word) or self.sign.match(word):
            return 1.0
        return 0.0 if word in self.opposites | self.remarks else ANSWERS.get(word)

    def empty_mark(self, texts: Iterable[str]) -> float:
        """Return what an empty cell means among these marks: 0, or NaN if that is not known.

        Laboratories qualify only the values that need it. But where a column answers yes or no, or names the
        exact values too, an empty cell is an answer that is lacking.
        """
        words = set(map(fold, texts)) - {""}
        return 0.0 if words and words.isdisjoint([*ANSWERS, *self.opposites]) else np.nan

    def not_marks(self, place: str) -> InputError:
        """Return the error for a cell that is no mark."""
        return InputError(
            Option(self.option),
            f" needs a column of true and false, 1 and 0, or yes and no. {place}. True means that "
            f"{self.meaning}, so that its value is only {self.bound}.",
            code="not-marks",
        )

    def lacks_bound(self, response: object, marks: object, place: str) -> InputError:
        """Return the error for rows that are marked as bounds and have no value."""
        return InputError(
            f"Column {marks!r} says that {self.meaning}, but {response!r} has no value there: {place}. Such "
            "a row is not missing, and leaving it out would bias the test. Write its "
            f"{self.limit} as the value, or name the column that has it with ",
            PythonOnly("read_table's "),
            Option("bound_column", ...),
            code="no-bound",
        )


LOWER = Side(
    option="censored",
    sign=re.compile(_AT_LEAST + _BEFORE_A_NUMBER),
    words=re.compile(rf"{_AT_LEAST}|run\W?out|survived|survivor|unbroken"),
    codes=frozenset(["censored", "pass", "passed"]),
    opposites=frozenset(["=", "uncensored", "failed", "failure", "fail", "broke", "broken"]),
    remarks=frozenset(),
    bound="a lower bound",
    limit="proof load",
    example=">45",
    column="survived",
    meaning="the piece survived",
    absent="no-bounds",
)
UPPER = Side(
    option="left_censored",
    sign=re.compile(rf"(?:{_NOT_DETECTED} ?)?{_AT_MOST}{_BEFORE_A_NUMBER}", re.IGNORECASE),
    words=re.compile(f"{_AT_MOST}|{_NOT_DETECTED}"),
    codes=frozenset(["censored", "u", "uj", "below"]),
    opposites=frozenset(["=", "uncensored", "d", "detect", "detected"]),
    remarks=frozenset(["j", "j+", "j-", "nj", "e"]),  # detected, with a value that is estimated
    bound="an upper bound",
    limit="detection limit",
    example="<0.5",
    column="below",
    meaning="the sample lay below its detection limit",
    absent="no-upper-bounds",
)
SIDES = LOWER, UPPER


def without_bound(values: Floats, marks: Floats) -> Bools:
    """Flag the rows that are marked as bounds and have no value."""
    return (marks == 1) & np.isnan(values)
