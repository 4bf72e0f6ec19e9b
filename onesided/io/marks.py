"""The words and signs by which people mark a value as only a bound, in its own cell or in another column."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from onesided.base.arrays import Bools, Floats
from onesided.base.errors import InputError
from onesided.base.messages import Message, Option, Part, PythonOnly
from onesided.base.names import fold

_YES = ["1", "1.0", "true", "t", "yes", "y", "ja", "oui", "vrai", "wahr"]
_NO = ["0", "0.0", "false", "f", "no", "n", "nein", "nei", "nej", "non", "faux", "falsch"]
ANSWERS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)

_BEFORE_A_NUMBER = r" ?(?=[-+−]?[.,]?\d)"
_AT_LEAST, _AT_MOST = r"(?:> ?=|=>|[>≥⩾≧＞])", r"(?:< ?=|=<|[<≤⩽≦＜])"
_LIMIT = r"(?:lo[dqr]|lloq|m?[drq]l|pql|(?:method )?(?:detection|quanti\w+|reporting)(?: limit| level)?)"
_NOT_DETECTED = (
    r"(?:n\.? ?d\.?|n\.n\.|b[dqr]l|b?lo[dq]|blq|m?dl"
    rf"|\*?(?:not|non|un)\W?detect\w*(?: (?:at|above)(?: the)? {_LIMIT})?"
    rf"|(?:(?:present )?below|less than|{_AT_MOST}) ?{_LIMIT})"
)
# A laboratory's qualifiers are letters, alone or joined: U for undetected, J, NJ and E for an estimated
# value, B for a trace in the blank, and H for a sample that was held too long.
_QUALIFIER = r"(?:nj|[jebh])[-+*]?[ ,;]*"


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
    codes: re.Pattern[str]
    opposites: re.Pattern[str]
    remarks: re.Pattern[str] | None
    examples: str
    bound: str
    limit: str
    example: str
    column: str
    meaning: str
    absent: str

    def is_word(self, text: str) -> bool:
        """Say whether a text calls a value a bound without giving it, as ND and runout do."""
        return self.words.fullmatch(fold(text)) is not None

    def is_code(self, text: str) -> bool:
        """Say whether a text stands for a bound in a column of marks, as U and pass do."""
        return self.codes.fullmatch(fold(text)) is not None

    def is_opposite(self, text: str) -> bool:
        """Say whether a text calls a value exact, as detected and broke do."""
        return self.opposites.fullmatch(fold(text)) is not None

    def mark(self, text: str) -> float | None:
        """Return 1 if a mark stands for a bound, 0 if for an exact value, and None if it is no mark."""
        word = fold(text)
        if self.is_code(word) or self.is_word(word) or self.sign.match(word):
            return 1.0
        if self.is_opposite(word) or (self.remarks is not None and self.remarks.fullmatch(word)):
            return 0.0
        return ANSWERS.get(word)

    def empty_mark(self, texts: Iterable[str]) -> float:
        """Return what an empty cell means among these marks: 0, or NaN if that is not known.

        Laboratories qualify only the values that need it. But where a column answers yes or no, or names the
        exact values too, an empty cell is an answer that is lacking.
        """
        words = set(map(fold, texts)) - {""}
        has_answers = any(word in ANSWERS or self.is_opposite(word) for word in words)
        return 0.0 if words and not has_answers else np.nan

    def not_marks(self, place: str) -> InputError:
        """Return the error for a cell that is no mark."""
        return InputError(
            Option(self.option),
            f" needs a column of true and false, 1 and 0, yes and no, or words such as {self.examples}. "
            f"{place}. Write one of those there. True means that {self.meaning}, so that its value is only "
            f"{self.bound}.",
            code="not-marks",
        )

    def lacks_bound(
        self, response: object, marks: object, place: str, owners: Sequence[object], limits: str | None = None
    ) -> InputError:
        """Return the error for rows that are marked as bounds and have no value.

        `owners` are all the responses that the column of `marks` serves. `limits` is the column of bounds.
        """
        problem = (
            f"Column {marks!r} says that {self.meaning}, but {response!r} has no value there: {place}. Such "
            "a row is not missing, and leaving it out would bias the test. "
        )
        scope: list[Part] = []
        if others := [owner for owner in owners if owner != response]:
            only = Option(self.option, dict.fromkeys(others, marks))
            scope = [f"If the marks are not meant for {response!r}, give ", only, ". "]
        advice = self.how_to_give_bounds()
        if limits is not None:
            advice = Message(f"Column {limits!r} is empty there too, so write its {self.limit} in it.")
        return InputError(problem, *scope, advice, code="no-bound")

    def how_to_give_bounds(self) -> Message:
        """Say how a marked row without a value gets its bound."""
        return Message(
            f"Write its {self.limit} as the value, or name the column that has it with ",
            PythonOnly("read_table's "),
            Option("bound_column", ...),
        )


LOWER = Side(
    option="censored",
    sign=re.compile(_AT_LEAST + _BEFORE_A_NUMBER),
    words=re.compile(rf"{_AT_LEAST}|run\W?out|survived|survivor|(?:un|not )broken|no break"),
    codes=re.compile("censored|pass|passed|suspended|suspension|ro|gt|greater than"),
    opposites=re.compile("=|uncensored|failed|failure|fail|broke|broken"),
    remarks=None,
    examples="survived and broke",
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
    codes=re.compile(rf"censored|below|lt|less than|not present|u\*?[ ,;]*(?:{_QUALIFIER}){{0,2}}"),
    opposites=re.compile("=|uncensored|d|detect|detected(?: and quantified)?"),
    remarks=re.compile(f"(?:{_QUALIFIER}){{1,2}}"),
    examples="ND and detected",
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
