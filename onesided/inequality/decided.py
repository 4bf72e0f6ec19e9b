"""What the one-sided and the non-inferiority test share: a decision, and a verdict on each group."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from onesided.base.arrays import Bools
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError, collect_warnings, issue
from onesided.base.messages import Note
from onesided.base.options import Unstated
from onesided.base.summary import Summary, format_check, format_pvalue, pvalue_words
from onesided.estimate import Estimate, GroupedEstimate, quantities_of
from onesided.estimate.quantities import Harm
from onesided.inequality.base import InequalityResults, InequalityTest, call_of
from onesided.inequality.decision import Decision
from onesided.inequality.direction import WORSE, Direction
from onesided.inequality.each_group import EachGroup, GroupResults
from onesided.inequality.hypothesis import Hypothesis, standards
from onesided.inequality.problems import MarginProblem, Problem
from onesided.inequality.verdicts import AtOnce, Verdict, judge


@dataclass(frozen=True, eq=False, repr=False)
class DecidedResults(InequalityResults):
    """The results that read one `Problem`. `_several` has each group's own, if there are several."""

    _problem: Problem
    _several: EachGroup | None

    @property
    def statistic(self) -> float:
        """The statistic of the analytic test."""
        return self._problem.statistic

    @property
    def critical_value(self) -> float | None:
        """The statistic above which the analytic test rejects. None where that alone does not decide it."""
        return self._problem.critical_value

    @property
    def pvalue(self) -> float:
        """The p-value that gives the verdict: the larger of `analytic_pvalue` and `permutation_pvalue`.

        It is the analytic one where no other permutation is as extreme as the data.
        """
        return self._decision.pvalue

    @property
    def analytic_pvalue(self) -> float:
        """The p-value of the analytic test, to which the statistic, critical value and bounds belong."""
        return self._decision.analytic_pvalue

    @property
    def permutation_pvalue(self) -> float | None:
        """The p-value of the permutation test that checks it, or None where nothing is permuted."""
        return self._decision.permutation_pvalue

    @property
    def by_group(self) -> pd.DataFrame:
        """Each group's `statistic`, `pvalue`, `adjusted_pvalue` (by Holm's method) and `alarm`.

        They are those of `MonitoringTest`, while `pvalue` and `reject` are about all groups in one test.
        """
        return self._each_group().by_group()

    @property
    def alarms(self) -> pd.Series:
        """Whether each group needs action: harm is detected, or non-inferiority is not shown."""
        return self.by_group["alarm"]

    def __getitem__(self, group: Any) -> DecidedResults:
        """Return the test of one group by itself."""
        return self._each_group().pick(group)

    __iter__ = None

    @with_shared_options
    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return a two-sided interval for each tested quantity by itself, from the test of its own group.

        Parameters
        ----------
        {alpha.interval}

        Returns
        -------
        DataFrame or array
            The lower and the upper limit, with a row for each entry of `value`.
        """
        if self._several is None:
            return super().conf_int(alpha)
        return self.summary_frame(alpha)[["lower", "upper"]]

    @with_shared_options
    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the estimates, standard errors and p-values of the summary, with `tvalues` and `conf_int`.

        With several groups, each row is from the test of its own group.

        Parameters
        ----------
        {alpha.interval}

        Returns
        -------
        DataFrame
            The columns "estimate", "std_err", "tvalue", "pvalue", "lower" and "upper".
        """
        if self._several is None:
            return super().summary_frame(alpha)
        table = self._several.stacked([one.summary_frame(alpha) for one in self._several.tested.values()])
        labels = self._hypothesis.tested.row_labels
        return table.set_axis(labels) if len(labels) == len(table) else table

    @with_shared_options
    def plot(self, ax: Any = None) -> Any:
        """Draw the estimates with their bounds and standards; group by group with alarms, if there are any.

        Parameters
        ----------
        {ax.indices}

        Returns
        -------
        Axes or array of Axes
            The panels that were drawn on.
        """
        return super().plot(ax) if self._groups is None else self._groups.plot(ax)

    @property
    def _decision(self) -> Decision:
        return self._problem.decision

    @property
    def _verdict(self) -> Verdict:
        """The verdict of this test by itself."""
        return judge({None: [self._problem]}, AtOnce(None)).tested[None]

    @property
    def _at_fault(self) -> Bools:
        return self._verdict.at_fault(self._problem)

    @property
    def _harm(self) -> Harm:
        return (self._several or self._verdict).harm()

    @cached_property
    def _groups(self) -> EachGroup | None:
        test, estimate = self._call
        if len(quantities_of(estimate).due) != 1:
            return self._several
        assert isinstance(test, DecidedTest)
        with collect_warnings():  # this test has given them
            return test._test_each_group(estimate)

    def _each_group(self) -> EachGroup:
        if self._groups is None:
            raise AttributeError(
                "Verdicts by group need what ClusterBootstrap or ClusterSandwich returns, and a hypothesis "
                "that each group can be tested on by itself."
            )
        return self._groups

    def _summarize(self) -> Summary:
        return super()._summarize() if self._several is None else self._several.summary(self.notes)

    def _decision_facts(self) -> dict[str, str]:
        decision, facts = self._decision, {}
        if decision.permutation_pvalue is not None:
            facts["Analytic p-value"] = format_pvalue(decision.analytic_pvalue)
            facts["Permutation p-value"] = format_check(decision.permutation_pvalue, decision.pvalue)
        guarantee = decision.guarantee.at_level(self.alpha).line(self.alpha)
        return facts | {"p-value": format_pvalue(decision.pvalue), "Guarantee": guarantee}

    def _withheld_sentences(self) -> list[str]:
        """Say so if the analytic test alone would have rejected."""
        decision = self._decision
        if not decision.withholds(self.alpha):
            return []
        what = "a pass" if isinstance(self._problem, MarginProblem) else "an alarm"
        return [
            f"The permutation check withheld {what} that the analytic test alone would give "
            f"({pvalue_words(decision.analytic_pvalue)}). "
            "The statistic and the bounds are the analytic test's."
        ]


Outcome = TypeVar("Outcome", bound=DecidedResults)


class DecidedTest(InequalityTest[Outcome]):
    """A test that poses a `Problem` on an estimate, and one on each of its groups if it has several."""

    value: Any
    constraints: Any
    _results_class: ClassVar[type[DecidedResults]]

    def _direction(self) -> Direction:
        raise NotImplementedError

    def _pose(self, estimate: Estimate) -> Problem:
        raise NotImplementedError

    def _check_options(self, hypotheses: Sequence[Hypothesis]) -> list[Note]:
        """Warn, once for all of a run's `hypotheses`, of options that are implausible."""
        raise NotImplementedError

    def _tested(self, given: Estimate) -> Estimate:
        """Return the estimate under whatever the test takes as true."""
        return given

    def _test(self, given: Estimate) -> DecidedResults | GroupResults:
        with collect_warnings() as caught:
            several = self._test_each_group(given) if len(quantities_of(given).due) > 1 else None
        of_groups = {warning.note: warning for warning in caught}
        try:
            estimate = self._tested(given)
            problem = self._pose(estimate)
        except InputError as error:
            if several is None:
                raise
            for warning in of_groups.values():
                issue(warning)
            why = Note("The groups cannot be joined in one statistic. ", error.message, code="groups-alone")
            notes = dict.fromkeys(note for one in several.tested.values() for note in one.notes)
            return GroupResults(given, (why, *notes), several)
        notes_before = self._check_options([problem.hypothesis])
        if several is None:
            return self._results_of(given, estimate, problem, notes_before, problem.pvalue_notes)
        # The test of all groups together is costly and seldom read, so it waits until it is.
        doubts = dict.fromkeys(note for one in several.tested.values() for note in one._problem.pvalue_notes)
        for note in doubts.keys() & of_groups.keys():
            issue(of_groups[note])
        return self._results_of(given, estimate, problem, notes_before, list(doubts), several)

    def _results_of(
        self,
        given: Estimate,
        estimate: Estimate,
        problem: Problem,
        notes_before: Sequence[Note],
        notes_after: Sequence[Note],
        several: EachGroup | None = None,
    ) -> Any:
        hypothesis = problem.hypothesis
        notes = (*notes_before, *estimate.notes, *hypothesis.notes, *notes_after)
        call = call_of(self, given)
        return self._results_class(problem.alpha, notes, estimate, hypothesis, problem, several, _call=call)

    def _test_each_group(self, estimate: Estimate) -> EachGroup | None:
        """Test each group by itself; None if none can be, as when the constraints tie groups together."""
        if not isinstance(estimate, GroupedEstimate):
            return None
        quantities = quantities_of(estimate)
        tested: dict[Hashable, Any] = {}
        untested = dict(quantities.untested)
        for label, test in zip(estimate.groups.tolist(), self._for_groups(estimate), strict=True):
            try:
                tested[label] = test._test(estimate[label])
            except InputError as error:
                untested[label] = error.with_traceback(None)
        return EachGroup(estimate, quantities.due, tested, untested) if tested else None

    def _for_groups(self, estimate: GroupedEstimate) -> list[DecidedTest[Any]]:
        """Return a copy of the test for each group, with that group's standards and directions."""
        if self.constraints is not None:
            return [self] * len(estimate.groups)
        direction = self._direction()
        values, sides = standards(quantities_of(estimate), self.value, direction)
        words = np.reshape([WORSE[side] for side in sides], (len(estimate.groups), -1))
        tests = [copy(self).set_params(value=value) for value in values.reshape(words.shape).tolist()]
        if direction.stated:
            for test, worse in zip(tests, words.tolist(), strict=True):
                test.set_params(worse=worse, alternative=Unstated())
        return tests


def pose(test: DecidedTest[Any], estimate: Estimate) -> Problem:
    """Return the problem that a test poses on an estimate, without asking if its options are plausible."""
    return test._pose(estimate)


def results_of_each(
    test: DecidedTest[Outcome], estimates: Sequence[Estimate], problems: Sequence[Problem]
) -> tuple[Outcome, ...]:
    """Return the results of one run's `problems`. The options are checked once, and each has those notes."""
    notes = test._check_options([problem.hypothesis for problem in problems])
    return tuple(
        test._results_of(estimate, estimate, problem, notes, problem.pvalue_notes)
        for estimate, problem in zip(estimates, problems, strict=True)
    )
