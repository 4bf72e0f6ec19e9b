"""The rows of a report: each tested group with its full results, its alarm, and what the alarm rests on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from onesided.base.arrays import Bools
from onesided.base.types import Label
from onesided.inequality import NonInferiorityResults, OneSidedResults
from onesided.inequality.decided import pose
from onesided.inequality.problems import Problem
from onesided.inequality.verdicts import GroupVerdicts, Verdict
from onesided.monitoring.comparisons import Look, StratumAnalysis
from onesided.monitoring.plan import Plan
from onesided.monitoring.sequential.averages import average_estimate, average_lengths
from onesided.monitoring.sequential.dating import Cause, causes_of

TestResults = OneSidedResults | NonInferiorityResults
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Row:
    """One tested group, with its `verdict` and the `cause` that an alarm is put down to."""

    stratum: StratumAnalysis
    look: Look
    results: TestResults
    verdict: Verdict
    cause: Cause

    @property
    def problem(self) -> Problem:
        """The group's own comparison."""
        return self.verdict.problem

    @property
    def since(self) -> Label:
        """The first group of the moving average that an alarm is put down to."""
        length = self.cause.length
        return self.look.label if length == 1 else self.look.estimate.groups.tolist()[-length]

    @cached_property
    def average(self) -> Problem:
        """The test of that average."""
        return average_problem(self.stratum, self.look, self.cause.length)

    @cached_property
    def named(self) -> Bools:
        """The indices that the alarm is put down to."""
        if not self.verdict.alarm:
            return np.zeros(len(self.problem.hypothesis.values), dtype=bool)
        named = self.verdict.at_fault(self.average)
        return named if self.cause.length == 1 else named | self._alarming_alone()

    def _alarming_alone(self) -> Bools:
        """Mark the indices that would raise this group's alarm alone. A new fall is diluted in an average."""
        own, adjusted, alpha = self.verdict.pvalues[0], self.verdict.adjusted[0], self.problem.alpha
        factor = max(adjusted, _TINY) / max(own, _TINY)
        return (self.problem.index_pvalues * factor <= alpha) & bool(adjusted <= alpha)


def average_problem(stratum: StratumAnalysis, look: Look, length: int) -> Problem:
    """Return the test of the average of the `length` groups that end with a look."""
    lengths = average_lengths(length)
    if lengths[-1] == length:
        return look.problems[0][len(lengths) - 1]
    return pose(stratum.test, average_estimate(look.estimate, length))


def rows_of(plan: Plan, stratum: StratumAnalysis, verdicts: GroupVerdicts) -> tuple[Row, ...]:
    """Return the rows of a stratum that was analysed in full, given the `verdicts` on its groups."""
    each = [verdicts.tested[look.label] for look in stratum.looks]
    causes = causes_of(stratum.looks, each, plan.alpha) if plan.has_averages else [Cause()] * len(each)
    return tuple(
        Row(stratum, *cells) for cells in zip(stratum.looks, stratum.results, each, causes, strict=True)
    )
