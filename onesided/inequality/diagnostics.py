"""Checks that give warnings: an implausible standard, a rise where a fall was tested, an inexact p-value.

A standard on the wrong scale or the wrong direction gives a confident answer to another question. It is never
an error, since an odd standard may be meant.
"""

from collections.abc import Sequence

import numpy as np

from onesided.base.errors import warn
from onesided.base.messages import Message, Note, Option
from onesided.estimate import Scale
from onesided.inequality.geometry import Geometry
from onesided.inequality.hypothesis import Hypothesis
from onesided.inequality.null.chi_bar import MAX_INTEGRATED

_CHANCE = 1e-3  # of a warning about the direction where nothing changed, over all indices and groups
_AS_LEVEL = Message("If it is a fixed level, such as a design value, set ", Option("contrast", "level"), ".")
_AS_RATIO = Message("If it is a share of the baseline, set ", Option("contrast", "ratio"), ".")


def check_standards(hypothesis: Hypothesis) -> list[Note]:
    """Warn of standards that are implausible for their contrast. The words are alike for all groups."""
    comparison, tested = hypothesis.source.comparison, hypothesis.tested
    if comparison is None or not comparison.scales:
        return []
    judge = {"difference": _as_difference, "ratio": _as_ratio, "level": _as_level}[comparison.kind]
    found: dict[tuple[Message, float], list[str]] = {}
    for row, column, value, harm in _single_standards(hypothesis):
        baseline, scale = comparison.baseline_levels[column], comparison.scales[column]
        # A baseline among censored values has no size by which a standard could be judged.
        if not np.isnan(baseline) and (problem := judge(value, harm, baseline, scale)):
            words = f"{tested.terms[row].phrase}, which is {baseline:.4g} in {comparison.baseline}"
            found.setdefault((problem, value), []).append(words)
    return [
        warn(
            f"The standard {value + 0.0:.12g} was read as a {comparison.kind}, for {_several(phrases)}. ",
            problem,
            code="implausible-standard",
        )
        for (problem, value), phrases in list(found.items())[:3]
    ]


def _several(phrases: list[str]) -> str:
    rest = f", and {len(phrases) - 2} more" if len(phrases) > 2 else ""
    return ", and ".join(phrases[:2]) + rest


def _single_standards(hypothesis: Hypothesis) -> list[tuple[int, int, float, str]]:
    """List the row, index, standard and direction of harm of each statement about one index by itself."""
    matrix, size = hypothesis.matrix, len(hypothesis.values)
    pairs = [(row, row) for row in range(size)]
    if matrix is not None:
        rows = range(hypothesis.equalities, size - hypothesis.equalities)
        alone = [row for row in rows if np.count_nonzero(matrix[row]) == 1 and matrix[row].sum() == 1]
        pairs = [(row, int(matrix[row].argmax())) for row in alone]
    return [(row, k, float(hypothesis.values[row]), hypothesis.directions[row]) for row, k in pairs]


def _as_difference(value: float, harm: str, baseline: float, scale: Scale) -> Message | None:
    if not value:
        return None
    # A margin is a fraction of the values' spread, or at least of the index. Both sizes are needed, since
    # the index may lie near zero. An unknown spread is NaN, and makes this false.
    large = abs(value) > scale.spread and abs(baseline) > scale.spread / 2
    if scale.is_share and abs(value) >= 1:
        return Message("A share lies between 0 and 1, so write 5 percentage points as 0.05.")
    if (value > 0) == (harm == "less"):
        change, side = ("rise", "fall") if harm == "less" else ("fall", "rise")
        return Message(
            f"It demands a {change} of {abs(value):.12g}, so an unchanged group falls short of it. ",
            Message(_AS_LEVEL, " ") if value * baseline > 0 else "",
            Message(_AS_RATIO, " ") if 0.5 <= value <= 1 else "",
            f"To allow a {side} of that size, write {-value:.12g}. ",
            _other_direction(harm),
        )
    if scale.is_share and _is_lax(abs(value), baseline):
        return _in_percent(abs(value), "percentage points")
    if large and value / baseline > 0.5:
        return Message("It allows a change about as large as the index itself. ", _AS_LEVEL)
    if large and value / baseline <= -1:
        return Message("It allows a change larger than the index itself. Give it in the data's units.")
    return None


def _as_ratio(value: float, harm: str, baseline: float, scale: Scale) -> Message | None:
    usual = "0.95 for 5% lower" if harm == "less" else "1.05 for 5% higher"
    advice = Message(f"A ratio is 1 for no change, and {usual}. ", _AS_LEVEL)
    like_level = 0.5 < value / baseline < 2
    if value < 0.5 or value > (2 if like_level else 4):
        return Message(f"It stands for {100 * value:.12g}% of that. ", advice)
    if value != 1 and (value > 1) == (harm == "less"):
        change = "rise" if harm == "less" else "fall"
        return Message(
            f"It demands a {change} of {100 * abs(value - 1):.6g}%, so an unchanged group misses it. ",
            advice,
            " ",
            _other_direction(harm),
        )
    return None


def _other_direction(harm: str) -> Message:
    taken, other = ("lower", "higher") if harm == "less" else ("higher", "lower")
    return Message(f"The test takes {taken} as worse. If {other} is worse, set ", Option("worse", other), ".")


def _is_lax(allowed: float, share: float) -> bool:
    """Tell whether what is `allowed` dwarfs a rare event's share, as when 0.5 is written for 0.5%."""
    return allowed >= 0.1 and allowed > 20 * min(share, 1 - share)


def _in_percent(value: float, unit: str) -> Message:
    return Message(
        f"It stands for {100 * value:.6g} {unit}. For {value:.6g} {unit}, write {value / 100:.6g}."
    )


def _as_level(value: float, harm: str, baseline: float, scale: Scale) -> Message | None:
    if scale.is_share:
        if not 0 < value < 1:
            return Message("A share lies between 0 and 1, so write 5% as 0.05.")
        lax = harm == "greater" and baseline < value and _is_lax(value - baseline, baseline)
        return _in_percent(value, "percent") if lax else None
    # A standard beyond all the values is common enough. It is a mistake only if it is also of another size.
    outside = value <= scale.lowest or value >= scale.highest
    if (
        outside
        and (value * baseline <= 0 or abs(value) < abs(baseline) / 3)
        and abs(baseline) > scale.spread / 2
    ):
        return Message(
            "It lies beyond all the data. If it is a change from the baseline, set ",
            Option("contrast", "difference"),
            ". ",
            _AS_RATIO if value > 0 else "Otherwise give the level that the index must keep.",
        )
    if abs(value) > 10 * max(abs(scale.lowest), abs(scale.highest)):
        return Message("It is over ten times the size of any value. Check that it is in the data's units.")
    return None


def check_direction(hypotheses: Sequence[Hypothesis]) -> list[Note]:
    """Warn, once for all of a run's tests, where an index rose clearly and only a fall was looked for.

    It is for tests whose direction was left at its default.
    """
    count = sum(len(hypothesis.values) for hypothesis in hypotheses)
    risen = [words for hypothesis in hypotheses for words in _clear_rises(hypothesis, _CHANCE / count)]
    if not risen:
        return []
    return [
        warn(
            f"Only a fall was tested, which is the default, and there is a clear rise in {_several(risen)}. "
            "If higher is better, all is well, and stating ",
            Option("worse", "lower"),
            " removes this message. If higher is worse, as for a delay or a cost, test with ",
            Option("worse", "higher"),
            ".",
            code="direction",
        )
    ]


def _clear_rises(hypothesis: Hypothesis, tail: float) -> list[str]:
    """Name the indices that lie above both "no change" and their standard, by a one-sided test at `tail`."""
    tested, values = hypothesis.tested, hypothesis.values
    comparison = tested.comparison
    # To be well above a fixed level is the normal state of a good product, and no movement. The exception is
    # an upper quantile, which is seldom watched for a fall.
    if comparison is None:
        watched = (values == 0) & (tested.null_value is not None)
    elif comparison.kind == "level":
        watched = np.array([scale.is_upper for scale in comparison.scales] or [False] * len(values))
    else:
        watched = np.ones(len(values), dtype=bool)
        values = np.maximum(values, 1.0 if comparison.kind == "ratio" else 0.0)
    if not (watched := watched & (tested.params > values)).any():
        return []
    clear = watched & (tested.deviation(values) / tested.se > hypothesis.tails.critical_ratio(tail))
    where = f" ({tested.who})" if tested.who and tested.repeats == 1 else ""
    return [tested.terms[k].phrase + where for k in np.flatnonzero(clear)]


def check_pvalue(geometry: Geometry, method: str, pvalue: float, alpha: float) -> list[Note]:
    """Say where the p-value is only a bound, or may be too small."""
    hypothesis, lowest, notes = geometry.hypothesis, geometry.corr.min(initial=1.0), []
    if method == "sidak" and lowest < 0:
        text = "Some indices are negatively correlated, where sidak can pass its level slightly."
        notes.append(Note(text, code="negative-correlation"))
    if method == "pw" and lowest < -0.7:
        text = "Some indices have a strong negative correlation, where pw can pass its level."
        notes.append(Note(text, code="negative-correlation"))
    if not hypothesis.cone and method != "uit":
        text = (
            "The constraints cannot all bind at once, so the p-value is an upper bound over their corners."
            if geometry.searched
            else "The constraints have too many corners to examine, so the p-value is a cautious upper bound."
        )
        notes.append(Note(text, code="upper-bound"))
    elif method == "mlr" and geometry.statistic > 0 and hypothesis.rank > 3:
        error = np.abs(hypothesis.tails.mixture(geometry.statistic, geometry.weights.variants) - pvalue).max()
        if error > 1e-4 * pvalue:
            text = f"The weights are found numerically, so the p-value may be off by about {error:.1g}."
            close = abs(pvalue - alpha) < error
            notes.append(
                warn(f"{text} That could change the verdict.", code="numerical-weights")
                if close
                else Note(text, code="numerical-weights")
            )
    elif method == "adaptive" and geometry.statistic > 0 and hypothesis.rank > MAX_INTEGRATED:
        text = "The weights may have been found by sampling, so the p-value may be off by a few percent."
        notes.append(Note(text, code="numerical-weights"))
    return notes
