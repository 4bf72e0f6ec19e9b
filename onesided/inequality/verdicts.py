"""The verdicts on several groups: their decisions, adjusted for each other, and the groups that have none.

A pipeline, the one call and the studies all take their alarms from `judge`.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from onesided.base.adjust import adjust_pvalues
from onesided.base.arrays import Bools, Floats
from onesided.base.errors import InputError, listing
from onesided.base.summary import format_label
from onesided.estimate.quantities import Harm
from onesided.inequality.decision import Guarantee
from onesided.inequality.problems import MarginProblem, Problem


class Adjustment(Protocol):
    """How the p-values of n groups allow for each other."""

    @property
    def inexact(self) -> str:
        """Why it does not keep an exact level exact; empty if it does."""

    def shares(self, n_groups: int) -> Floats:
        """Return the least share (n,) of alpha that each group's p-value is held against."""

    def __call__(self, pvalues: Sequence[Floats]) -> list[Floats]:
        """Adjust the p-values (J,) of each group's problems. Raising one must not lower another."""


@dataclass(frozen=True)
class AtOnce:
    """The `Adjustment` by a `method` of statsmodels' ``multipletests``, for groups with one problem each."""

    method: str | None

    @property
    def inexact(self) -> str:
        """Only Bonferroni's inequality holds however the groups' p-values go together."""
        if self.method in (None, "holm", "bonferroni"):
            return ""
        return f"the adjustment {self.method} assumes how the groups' p-values go together"

    def shares(self, n_groups: int) -> Floats:
        """Return the share of alpha at the first step."""
        return np.full(n_groups, 1.0 if self.method is None else 1 / n_groups)

    def __call__(self, pvalues: Sequence[Floats]) -> list[Floats]:
        return list(adjust_pvalues(np.concatenate(pvalues), self.method)[:, None])


@dataclass(frozen=True, eq=False)
class Verdict:
    """The verdict on one group.

    The first of its `problems` is the group's own comparison. In a programme, the others are the moving
    averages that end with it. Each has an entry in `pvalues` and in `adjusted`. The check has `withheld` a
    rejection if the analytic p-values alone would have given one.
    """

    problems: tuple[Problem, ...]
    pvalues: Floats
    adjusted: Floats
    withheld: bool
    guarantee: Guarantee

    @property
    def problem(self) -> Problem:
        """The group's own comparison."""
        return self.problems[0]

    @property
    def adjusted_pvalue(self) -> float:
        """The p-value that decides, which is the least adjusted one."""
        return float(self.adjusted.min())

    @property
    def rejected(self) -> bool:
        """Whether the null hypothesis is rejected, allowing for all other groups."""
        return self.adjusted_pvalue <= self.problem.alpha

    @property
    def needs_proof(self) -> bool:
        """Whether the group must be shown to be good, as under non-inferiority."""
        return isinstance(self.problem, MarginProblem)

    @property
    def alarm(self) -> bool:
        """Whether the group needs action: harm is detected, or non-inferiority is not shown."""
        return self.rejected != self.needs_proof

    def harm(self) -> Harm:
        """Return the standards of the group's own comparison, with those that an alarm is put down to."""
        return (
            self.problem.harm(self.at_fault(self.problem)) if self.alarm else self.problem.hypothesis.harm()
        )

    def at_fault(self, cause: Problem) -> Bools:
        """Mark the quantities (m,) that an alarm is put down to, given the problem that is its `cause`."""
        pvalues, alpha = cause.index_pvalues, cause.alpha
        if not self.alarm:
            return np.zeros(len(pvalues), dtype=bool)
        if not self.needs_proof:
            return pvalues <= alpha
        # The largest p-value decides. The others count as failed if the same adjustment would fail them.
        largest = pvalues.max()
        return (pvalues == largest) | (pvalues * self.adjusted_pvalue > alpha * largest)


@dataclass(frozen=True, eq=False)
class GroupVerdicts:
    """The verdicts on the `tested` groups, and the reason why each of the `untested` has none.

    `due` has the labels of both, in their order.
    """

    due: tuple[Hashable, ...]
    tested: Mapping[Hashable, Verdict]
    untested: Mapping[Hashable, InputError]

    @property
    def needs_proof(self) -> bool:
        """Whether a group must be shown to be good. One that was not tested then needs action."""
        return next(iter(self.tested.values())).needs_proof

    @property
    def alarms(self) -> dict[Hashable, bool]:
        """Whether each group needs action. In a search for harm, an untested group has no entry."""
        labels = self.due if self.needs_proof else self.tested
        return {label: label in self.untested or self.tested[label].alarm for label in labels}

    def part(self, labels: Mapping[Hashable, Hashable]) -> "GroupVerdicts":
        """Return the verdicts on some of the groups. `labels` maps their labels here to their new ones."""
        tested = {new: self.tested[old] for old, new in labels.items() if old in self.tested}
        untested = {new: self.untested[old] for old, new in labels.items() if old in self.untested}
        return GroupVerdicts(tuple(labels.values()), tested, untested)

    def to_frame(self, index: pd.Index) -> pd.DataFrame:
        """Return the table `by_group`, with an `index` for the entries of `alarms`."""
        figures = np.full((len(index), 3), np.nan)
        for row, label in enumerate(self.alarms):
            if (verdict := self.tested.get(label)) is not None:
                figures[row] = verdict.problem.statistic, verdict.pvalues[0], verdict.adjusted_pvalue
        table = pd.DataFrame(figures, index, ["statistic", "pvalue", "adjusted_pvalue"])
        return table.assign(alarm=list(self.alarms.values()))


def judge(due: Mapping[Hashable, Sequence[Problem] | InputError], adjustment: Adjustment) -> GroupVerdicts:
    """Give the verdicts on the groups that are `due`. Each has its problems, or the reason it has none."""
    untested = {label: entry for label, entry in due.items() if isinstance(entry, InputError)}
    posed = {label: tuple(entry) for label, entry in due.items() if not isinstance(entry, InputError)}
    groups = list(posed.values())
    analytic = [np.array([problem.analytic_pvalue for problem in problems]) for problems in groups]
    if_unchecked = adjustment(analytic)
    pvalues, adjusted = _checked(groups, analytic, adjustment)
    shares, tested = adjustment.shares(len(groups)), {}
    for k, (label, problems) in enumerate(posed.items()):
        alpha, guarantee = problems[0].alpha, problems[0].decision.guarantee
        if shares[k] < 1:
            guarantee = guarantee.approximate(adjustment.inexact)
        withheld = bool(if_unchecked[k].min() <= alpha < adjusted[k].min())
        tested[label] = Verdict(
            problems, pvalues[k], adjusted[k], withheld, guarantee.at_level(alpha * shares[k])
        )
    return GroupVerdicts(tuple(due), tested, untested)


def _checked(
    groups: Sequence[Sequence[Problem]], analytic: Sequence[Floats], adjustment: Adjustment
) -> tuple[list[Floats], list[Floats]]:
    """Return each group's p-values (J,), as they are and adjusted, once all that matter have been checked.

    A check can only raise a p-value. So once a group's least adjusted p-value is a checked one, checking its
    other averages could not change it. Those keep their analytic p-values, which saves their permutations.
    """
    pvalues = [one.copy() for one in analytic]
    pending, done = {(group, 0) for group in range(len(groups))}, set[tuple[int, int]]()
    while pending:
        for group, number in pending:
            pvalues[group][number] = groups[group][number].decision.pvalue
        done |= pending
        adjusted = adjustment(pvalues)
        pending = {(group, int(one.argmin())) for group, one in enumerate(adjusted)} - done
    return pvalues, adjusted


def guarantee_line(verdicts: Mapping[Hashable, Verdict]) -> str:
    """Word the guarantee of these groups, and name them where it differs between them."""
    groups_by_line: dict[str, list[str]] = {}
    for label, verdict in verdicts.items():
        line = verdict.guarantee.line(verdict.problem.alpha)
        groups_by_line.setdefault(line, []).append(format_label(label))
    if len(groups_by_line) == 1:
        return next(iter(groups_by_line))
    return "; ".join(f"for {listing(labels)}, {line}" for line, labels in groups_by_line.items())
