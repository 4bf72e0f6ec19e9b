"""The comparisons of one stratum's groups, from one fit of the model to them all."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from onesided.base.arrays import Floats
from onesided.base.errors import GroupError, InputError, OneSidedWarning, collect_warnings, issue, warn
from onesided.base.messages import Note
from onesided.base.parallel import counting_steps
from onesided.base.types import Label
from onesided.data.columns import Columns
from onesided.data.missing import empty_groups
from onesided.data.subsets import order_rows
from onesided.estimate import Estimate, quantities_of
from onesided.inequality import NonInferiorityResults, NonInferiorityTest, OneSidedResults, OneSidedTest
from onesided.inequality.decided import pose
from onesided.inequality.one_sided import harm_problems
from onesided.inequality.problems import Problem
from onesided.model.model import fit_model
from onesided.model.results import DensityRatioResults, sample_of
from onesided.monitoring.plan import Plan
from onesided.monitoring.strata import Layout, StratumData, groups_to_test
from onesided.uncertainty.results import IndexResults, among_comparisons, group_estimates


@dataclass(frozen=True, eq=False)
class Look:
    """The comparison of one group, and the analysis that it came from.

    `alone` is the group's own share of `estimate`. For each method, `problems` has the test of that group,
    and after it those of any moving averages. `overlap` (G, G) and `n_tested` are known where there are
    moving averages; see `sequential.averages.overlap`.
    """

    label: Label
    model: DensityRatioResults
    estimate: IndexResults
    alone: Estimate
    problems: tuple[tuple[Problem, ...], ...]
    overlap: Floats = field(default_factory=lambda: np.empty((0, 0)))
    n_tested: float = 0


@dataclass(frozen=True, eq=False)
class StratumAnalysis:
    """All that was found for one stratum, or for the whole table.

    `scheduled` are the groups that were up for a test, in their order. `skipped` has the error of each that
    could not be tested, and `error` is why none could. `results` has each look's test as users get it,
    which only reports need.
    """

    label: tuple[Label, ...]
    test: OneSidedTest | NonInferiorityTest
    looks: tuple[Look, ...] = ()
    scheduled: tuple[Label, ...] = ()
    skipped: dict[Label, InputError] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    error: InputError | None = None
    results: tuple[OneSidedResults | NonInferiorityResults, ...] = ()

    def due(self, method: int) -> dict[Label, Sequence[Problem] | InputError]:
        """Return each scheduled group's problems by the `method` of that number, or why it has none."""
        posed = {look.label: look.problems[method] for look in self.looks}
        return {label: posed.get(label) or self.skipped[label] for label in self.scheduled}


def compare_at_once(plan: Plan, layout: Layout, data: StratumData, methods: Sequence[str]) -> StratumAnalysis:
    """Compare each group of `data` by each of `methods`, or raise an error if no group can be tested."""
    looks, failed = _testable_looks(plan, layout, data, methods)
    labels, lost = tuple(look.label for look in looks), {}
    if data.columns.group is not None and (failed or sample_of(looks[0].model).n_dropped):
        with collect_warnings():  # the model has given them
            scheduled = groups_to_test(plan, order_rows(data.columns, layout.baseline, plan.has_baseline))
        labels, lost = tuple(group.label for group in scheduled), empty_groups(data.columns, scheduled)
    notes = (*warn_of_untested(layout, failed), *quantities_of(looks[0].estimate).notes)
    return StratumAnalysis(data.label, data.test, looks, labels, failed | lost, notes)


def _testable_looks(
    plan: Plan, layout: Layout, data: StratumData, methods: Sequence[str]
) -> tuple[tuple[Look, ...], dict[Label, InputError]]:
    """Compare the groups without those that a `GroupError` names, and return these errors too."""
    failed: dict[Label, InputError] = {}
    while True:
        try:
            with collect_warnings() as caught:
                looks = _looks(plan, layout, data, methods)
        except InputError as error:
            rest = _without_culprit(plan, data.columns, layout.baseline, error)
            if rest is None:
                _issue_all(caught)
                # Of errors of one kind, the first has seen all groups, so its advice suits them all.
                raise next((one for one in failed.values() if one.code == error.code), error) from None
            failed[rest[0]], data = error.with_traceback(None), replace(data, columns=rest[1])
        else:
            _issue_all(caught)
            return looks, failed


def _looks(plan: Plan, layout: Layout, data: StratumData, methods: Sequence[str]) -> tuple[Look, ...]:
    model, estimate = estimate_indices(plan, data.columns, layout.baseline)
    if layout.by:
        estimate = among_comparisons(estimate, sum(layout.n_strata[label] for label in layout.groups))
    looks = []
    for label, alone in zip(estimate.groups.tolist(), group_estimates(estimate), strict=True):
        try:
            problems = problems_by_method(data.test, [alone], methods)
        except InputError as error:
            if alone.df is None or alone.df >= len(quantities_of(alone).terms):
                raise
            # So few degrees of freedom may not allow a joint test of this group.
            raise GroupError(error.message, group=label, code=error.code) from None
        looks.append(Look(label, model, estimate, alone, problems))
    return tuple(looks)


def _without_culprit(
    plan: Plan, columns: Columns, baseline: Label, error: InputError
) -> tuple[Label, Columns] | None:
    """Return the group at fault and the other rows; None if there is none, or nothing to test without it."""
    if columns.group is None or not isinstance(error, GroupError):
        return None
    with collect_warnings():
        order = order_rows(columns, baseline, plan.has_baseline)
    usable = [group for group in groups_to_test(plan, order) if group.place is not None]
    for group in usable:
        if group.label == error.group and len(usable) > 1:
            return group.label, columns.take(order.place != group.place)
    return None


def _issue_all(warnings: Sequence[OneSidedWarning]) -> None:
    for warning in warnings:
        issue(warning)


def warn_of_untested(layout: Layout, failed: Mapping[Label, InputError]) -> list[Note]:
    """Give a warning for each group that has no verdict, with the reason."""
    return [
        warn(f"There is no verdict on {layout.describe(label)}. ", error.message, code="untested-group")
        for label, error in failed.items()
    ]


def estimate_indices(
    plan: Plan, columns: Columns, baseline: Label
) -> tuple[DensityRatioResults, IndexResults]:
    """Run the first two stages: the model, and the bootstrap or the sandwich."""
    stage = copy(plan.model)
    stage.baseline = baseline
    # The model and the sandwich count their steps together. The bootstrap has a bar of its own.
    with counting_steps(stage.progress) if plan.options["covariance"] == "sandwich" else nullcontext():
        model = fit_model(stage, columns, None, None, ordered=plan.has_baseline)
        return model, plan.uncertainty.transform(model)


def problems_by_method(
    test: OneSidedTest | NonInferiorityTest, estimates: Sequence[Estimate], methods: Sequence[str]
) -> tuple[tuple[Problem, ...], ...]:
    """Return, for each method, the problem that the test poses on each of the `estimates`."""
    if isinstance(test, NonInferiorityTest):
        return (tuple(pose(test, estimate) for estimate in estimates),)
    by_estimate = [harm_problems(test, estimate, methods) for estimate in estimates]
    return tuple(zip(*by_estimate, strict=True))
