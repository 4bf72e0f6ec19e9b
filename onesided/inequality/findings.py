"""Sentences on which index fell and by how much, and on figures that seem to disagree with the verdict."""

import numpy as np

from onesided.base.arrays import Floats
from onesided.base.errors import listing
from onesided.base.summary import format_number, format_percent, pvalue_words
from onesided.inequality.hypothesis import Hypothesis, signs
from onesided.inequality.problems import HarmProblem

_HARM = {"less": "fall", "greater": "rise"}
_BEYOND = {"less": "below", "greater": "above"}


def harm(hypothesis: Hypothesis) -> str:
    """Name what the test looks for, such as a fall, a rise, or a violation of constraints."""
    if hypothesis.matrix is not None:
        return "violation"
    sides = set(hypothesis.directions)
    if any(_is_target(hypothesis, k) for k in range(len(hypothesis.values))):
        return "breach of the standard"
    return "change for the worse" if len(sides) > 1 else _HARM[sides.pop()]


def harm_in_words(hypothesis: Hypothesis, alarm: bool) -> str:
    """Say which direction counts as harm, unless the constraints or an alarm's own words have said it."""
    sides = set(hypothesis.directions)
    if hypothesis.matrix is not None or (alarm and harm(hypothesis) in _HARM.values()):
        return ""
    if len(sides) == 1:
        harmful, other = ("lower", "higher") if sides == {"less"} else ("higher", "lower")
        return f"Only {harmful} values count as harm: {other} ones raise no alarm."
    pairs = list(zip(hypothesis.tested.terms, hypothesis.directions, strict=True))
    lower, higher = (
        listing((term.phrase for term, harmful_side in pairs if harmful_side == side), 3) for side in _HARM
    )
    return f"Lower is worse for {lower}, and higher is worse for {higher}."


def _is_target(hypothesis: Hypothesis, k: int) -> bool:
    """Say whether index `k` can miss its standard without any change: it is a level, or demands a gain."""
    comparison = hypothesis.tested.comparison
    if comparison is None or comparison.kind == "level":
        return comparison is not None
    excess = hypothesis.values[k] - (1 if comparison.kind == "ratio" else 0)
    return bool(excess > 0 if hypothesis.directions[k] == "less" else excess < 0)


def findings(problem: HarmProblem) -> list[str]:
    """Return the sentences that follow a verdict: which index fell, or what remains possible."""
    hypothesis, alpha, pvalues = problem.hypothesis, problem.alpha, problem.index_pvalues
    alarm = problem.decision.pvalue <= alpha
    sign, terms = signs(hypothesis.directions), hypothesis.tested.terms
    subject = hypothesis.tested.who or hypothesis.source.subject
    subject = f" ({subject})" if subject and hypothesis.tested.repeats == 1 else ""
    kind = "index" if hypothesis.matrix is None else "constraint"
    excluded = sign * (problem.opposite_bounds - hypothesis.values) > 0
    named, sentences = np.zeros(len(sign), dtype=bool), []
    if alarm:
        named = pvalues <= alpha
        sentences += [_fell(hypothesis, k, subject, pvalues[k]) for k in np.flatnonzero(named).tolist()]
        if not named.any():
            leader = terms[int(hypothesis.standardized[0].argmax())]
            sentences.append(
                f"The joint test{subject} finds a {harm(hypothesis)}, but no single {kind} can be named: the "
                f"evidence lies in their combination. It is strongest for "
                f"{leader.phrase if kind == 'index' else leader.name}. The joint test gives the verdict."
            )
    else:
        sentences.append(_still_possible(hypothesis, problem.bounds, alpha, subject))
    withheld = problem.decision.withholds(alpha)  # which has a sentence of its own
    if (odd := np.flatnonzero(excluded & ~named)).size and not withheld:
        other = f"the test does not name that {kind}" if alarm else "the joint test raises no alarm"
        sentences.append(
            f"The confidence bound excludes the standard for {listing(terms[k].phrase for k in odd)}"
            f"{subject}, yet {other}. The two weigh the evidence differently, and the joint test alone gives "
            "the verdict."
        )
    if (odd := np.flatnonzero(named & ~excluded)).size:
        sentences.append(
            f"The confidence bound still includes the standard for {listing(terms[k].phrase for k in odd)}"
            f"{subject}: the bounds are more cautious than the test, which gives the verdict."
        )
    return sentences


def _fell(hypothesis: Hypothesis, k: int, subject: str, pvalue: float) -> str:
    term, side = hypothesis.tested.terms[k], hypothesis.directions[k]
    estimate, value = hypothesis.tested.params[k], hypothesis.values[k]
    lead = f"{_HARM[side].capitalize()} in {term.phrase}"
    if is_target := _is_target(hypothesis, k):
        lead = f"{term.phrase[0].upper()}{term.phrase[1:]} misses its standard"
    if k in hypothesis.tested.hidden:
        return f"{lead}{subject}: it has no estimate, but lies beyond its standard ({pvalue_words(pvalue)})."
    if change := hypothesis.tested.relative(estimate):
        if is_target:
            change += f", but the standard demands that it be {hypothesis.tested.relative(value)}"
        elif value != hypothesis.tested.null_value:
            change += f", and the standard is {hypothesis.tested.relative(value)}"
        return f"{lead}{subject}: it is {change} ({pvalue_words(pvalue)})."
    return (
        f"{lead if hypothesis.matrix is None else f'Violation of {term.name}'}{subject}: the estimate is "
        f"{format_number(estimate)}, which is {format_number(abs(estimate - value))} "
        f"{'below' if estimate < value else 'above'} the standard of {value + 0.0:.12g} "
        f"({pvalue_words(pvalue)})."
    )


def _still_possible(hypothesis: Hypothesis, bounds: Floats, alpha: float, subject: str) -> str:
    clauses = []
    rows = hypothesis.tested.terms, hypothesis.directions, hypothesis.values, bounds
    for term, side, value, bound in zip(*rows, strict=True):
        excess = value - bound if side == "less" else bound - value
        if not np.isfinite(bound):
            clauses.append(f"{term.phrase} may be {_BEYOND[side]} its standard by any amount")
        elif change := hypothesis.tested.relative(bound):
            clauses.append(f"at worst {term.phrase} is {change}")
        elif excess > 0:
            clauses.append(f"{term.phrase} may be up to {format_number(excess)} {_BEYOND[side]} its standard")
        else:
            clauses.append(f"{term.phrase} is not {_BEYOND[side]} its standard")
    shown = clauses[:8] + ["the table has the rest"] * (len(clauses) > 8)
    return f"With {format_percent(1 - alpha)} confidence{subject}: {'; '.join(shown)}."
