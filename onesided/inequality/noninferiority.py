"""The test of whether every index can be shown to be on the good side of its margin."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError, listing
from onesided.base.messages import Note, Option
from onesided.base.options import GREATER, check_fraction, mark_default
from onesided.base.summary import format_percent
from onesided.base.types import ConstraintsLike, Directions, Standards
from onesided.estimate import Estimate, quantities_of
from onesided.inequality.base import Layout
from onesided.inequality.constraints import read_constraints
from onesided.inequality.decided import DecidedResults, DecidedTest
from onesided.inequality.decision import Decision, Guarantee
from onesided.inequality.diagnostics import check_standards
from onesided.inequality.direction import OPPOSITE, WORSE, Direction
from onesided.inequality.hypothesis import Hypothesis, from_constraints, from_values, joined
from onesided.inequality.problems import MarginProblem


@dataclass(frozen=True, eq=False, repr=False)
class NonInferiorityResults(DecidedResults):
    """The outcome of a `NonInferiorityTest`, in which `reject` means that every index meets its margin.

    `statistic` is the least distance of an index from its margin, in standard errors, and is negative on the
    wrong side. `pvalue` is the largest of `marginal_pvalues`, or 1 if a group has no values.

    With several groups, `by_group`, `alarms`, `summary()`, `summary_frame()`, `conf_int()` and `plot()` are
    about each group, and an alarm says that a group is *not* shown to meet its margins. The p-values,
    `reject`, the statistic, the bounds and `to_frame()` are those of one test of all groups together.

    Attributes
    ----------
    alpha : float
        The level of the test.
    notes : tuple of str
        What was assumed, dropped or doubtful.
    estimate : Estimate
        The estimates and the covariance that were tested.

    Examples
    --------
    >>> from onesided import Estimate
    >>> NonInferiorityTest(value=-3).fit(Estimate([0.0, -1.0], np.eye(2))).bounds.round(3)
    array([-1.645, -2.645])
    """

    @property
    def alternative(self) -> Any:
        """The side of its margin on which each index is to be shown: "greater" or "less"."""
        return self._hypothesis.tested.labelled([OPPOSITE[side] for side in self._hypothesis.directions])

    @property
    def _decision(self) -> Decision:
        if self._several is not None and self._several.untested:  # nothing is shown of a group with no test
            return Decision(1.0, None, 1.0, Guarantee())
        return self._problem.decision

    @property
    def marginal_pvalues(self) -> Any:
        """The one-sided p-value of each index by itself, not adjusted for the others."""
        return self._hypothesis.tested.labelled(self._problem.index_pvalues)

    @property
    def pvalues(self) -> Any:
        """The same as `marginal_pvalues`, under statsmodels' name."""
        return self.marginal_pvalues

    @property
    def bounds(self) -> Any:
        """The worst that each index may be, each by itself with confidence 1 - `alpha`."""
        return self._hypothesis.tested.labelled(self._problem.bounds)

    def to_frame(self) -> pd.DataFrame:
        """Return each index's estimate, standard error, margin, direction, bound and unadjusted p-value."""
        return self._frame(alternative=self.alternative, bound=self.bounds, pvalue=self.marginal_pvalues)

    def _hypotheses(self) -> dict[str, str]:
        claims = joined(self._hypothesis.statements(strict=True))
        direction = {} if self._hypothesis.matrix is not None else {"Direction": _direction(self._hypothesis)}
        return {"To be shown": claims, "Null hypothesis": "at least one part of that is false", **direction}

    def _layout(self) -> Layout:
        legend = f"Each bound holds by itself with {format_percent(1 - self.alpha)} confidence."
        return Layout("Non-inferiority test", "intersection-union", ("margin", "at worst", "p-value"), legend)

    def _sentences(self) -> list[str]:
        hypothesis = self._hypothesis
        claims = hypothesis.statements(strict=True)
        if self.reject:
            verdict = f"Shown ({self._pvalue_and_alpha()}): {joined(claims)}."
        else:
            unshown = listing(claims[k] for k in np.flatnonzero(self.marginal_pvalues > self.alpha))
            verdict = (
                f"Not shown ({self._pvalue_and_alpha()}). The data do not establish that {unshown}. "
                "This is no proof of the opposite."
            )
        return [verdict, *self._withheld_sentences()]


def _direction(hypothesis: Hypothesis) -> str:
    """Say which way is worse."""
    pairs = list(zip(hypothesis.tested.terms, hypothesis.directions, strict=True))
    parts = []
    for harm, word in WORSE.items():
        if phrases := [term.phrase for term, side in pairs if side == harm]:
            which = "" if len(phrases) == len(pairs) else f" for {listing(phrases, 3)}"
            parts.append(f"{word} is worse{which}")
    return "; ".join(parts)


@with_shared_options
class NonInferiorityTest(DecidedTest[NonInferiorityResults]):
    """Test whether *every* index can be shown to be above its margin (an intersection-union test).

    Parameters
    ----------
    alternative : {"greater", "less"}, or list or dict of these, default "greater"
        Another way to give `worse`, which here names the *good* side: "greater" if lower is worse. Prefer
        `worse`, which means the same in every test.
    value : float, list or dict, optional
        The margins, on the estimate's own scale: -2 for "less than 2 lower", or 0.95 for a ratio. None takes
        the estimate's `null_value`, which asks for superiority.
    {alpha}
    constraints : str, array-like or tuple, optional
        The inequalities to be shown, written as for `OneSidedTest`, in place of `value` and `worse`. A
        two-sided bound gives a test of equivalence.
    {worse}

    Attributes
    ----------
    results_ : NonInferiorityResults
        The results of the last `fit`.

    References
    ----------
    R. L. Berger (1982). Multiparameter hypothesis testing and acceptance sampling. Technometrics 24, 295-300.

    Examples
    --------
    >>> from onesided import Estimate
    >>> change = Estimate([-0.166, -0.009], [[0.0081, 0.0156], [0.0156, 0.0545]])
    >>> round(NonInferiorityTest(value=-0.5).fit(change).pvalue, 4)
    0.0177
    """

    _results_class = NonInferiorityResults

    def __init__(
        self,
        alternative: Directions = GREATER,
        value: Standards | None = None,
        alpha: float = 0.05,
        constraints: ConstraintsLike | None = None,
        *,
        worse: Directions | None = None,
    ) -> None:
        self.alternative = mark_default(alternative)
        self.value = value
        self.alpha = alpha
        self.constraints = constraints
        self.worse = worse

    def _direction(self) -> Direction:
        return Direction(self.worse, self.alternative, good_side=True)

    def _pose(self, estimate: Estimate) -> MarginProblem:
        alpha = check_fraction(Option("alpha"), self.alpha)
        quantities, direction = quantities_of(estimate), self._direction()
        if self.constraints is None:
            return MarginProblem(from_values(quantities, self.value, direction, joint=False), alpha)
        direction.refuse_with_constraints(self.value)
        claim = from_constraints(quantities, read_constraints(self.constraints, quantities), joint=False)
        if claim.equalities:
            raise InputError("An equality cannot be shown from data. Give margins, as in -1 <= a <= 1.")
        return MarginProblem(claim, alpha)

    def _check_options(self, hypotheses: Sequence[Hypothesis]) -> list[Note]:
        return check_standards(hypotheses[0])
