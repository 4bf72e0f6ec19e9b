"""From a table to the verdicts on every stratum. Reports and simulation studies both come through here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from onesided.base.errors import InputError, OneSidedWarning, collect_warnings, issue, warn
from onesided.base.messages import Message, Note, Option
from onesided.base.parallel import one_thread, run_tasks
from onesided.base.shared_notes import in_parts, some, warn_once
from onesided.base.summary import format_label
from onesided.base.types import Label
from onesided.inequality.decided import results_of_each
from onesided.inequality.verdicts import Adjustment, AtOnce, GroupVerdicts, judge
from onesided.model.results import sample_of
from onesided.monitoring.comparisons import StratumAnalysis, compare_at_once, warn_of_untested
from onesided.monitoring.plan import Plan
from onesided.monitoring.sequential.looks import look_by_look, over_looks
from onesided.monitoring.standards import describe_stratum
from onesided.monitoring.strata import Layout, StratumData, cut_table

Work = Callable[[StratumData], StratumAnalysis]


@dataclass(frozen=True, eq=False)
class Analysis:
    """What was found in all `strata`, in their order.

    `verdicts` has an entry for each method. A group's label there is that of its stratum, followed by its
    own. A stratum that could not be tested at all has None for the group.
    """

    plan: Plan
    layout: Layout
    strata: tuple[StratumAnalysis, ...]
    verdicts: tuple[GroupVerdicts, ...]
    notes: tuple[str, ...]

    def verdicts_on(self, stratum: StratumAnalysis) -> GroupVerdicts:
        """Return the first method's verdicts on a stratum that was tested, under its groups' own labels."""
        return self.verdicts[0].part({(*stratum.label, label): label for label in stratum.scheduled})

    @property
    def tested(self) -> list[StratumAnalysis]:
        """The strata that have a verdict."""
        return [stratum for stratum in self.strata if stratum.looks]


def analyse(plan: Plan, table: tuple[Any, ...], methods: Sequence[str], in_full: bool) -> Analysis:
    """Test the data, groups and clusters of `table`. A report needs each test's results `in_full`."""
    layout, inputs = cut_table(plan, *table)
    work = partial(_compare_in_full if in_full else _compare, plan, layout, methods)
    notes: list[str] = list(layout.notes)
    if layout.by:
        strata = _each_stratum(plan, layout, inputs, work)
        notes += [*_baseline_notes(plan, layout, strata), *_absence_notes(plan, layout, strata)]
    else:
        strata = [work(inputs[0])]
    with one_thread():
        adjustment = over_looks(plan, strata) if plan.horizon else AtOnce(plan.adjust)
        verdicts = tuple(_judge(strata, method, adjustment) for method in range(len(methods)))
    return Analysis(plan, layout, tuple(strata), verdicts, tuple(notes))


def _judge(strata: Sequence[StratumAnalysis], method: int, adjustment: Adjustment) -> GroupVerdicts:
    due: dict[Any, Any] = {}
    for stratum in strata:
        of_stratum = stratum.due(method) if stratum.error is None else {None: stratum.error}
        due |= {(*stratum.label, label): entry for label, entry in of_stratum.items()}
    return judge(due, adjustment)


def _compare(plan: Plan, layout: Layout, methods: Sequence[str], data: StratumData) -> StratumAnalysis:
    stratum = (look_by_look if plan.horizon else compare_at_once)(plan, layout, data, methods)
    with one_thread():
        for look in stratum.looks:  # every verdict needs this, and here a stratum's own worker can do it
            _ = look.problems[0][0].decision
    if plan.question == "harm" or not (missed := _due_but_missed(plan, layout, data, stratum)):
        return stratum
    turns = {label: turn for turn, label in enumerate(layout.groups)}
    return replace(
        stratum,
        scheduled=tuple(sorted([*stratum.scheduled, *missed], key=lambda label: turns.get(label, -1))),
        skipped=stratum.skipped | missed,
        notes=(*warn_of_untested(layout, missed), *stratum.notes),
    )


def _due_but_missed(
    plan: Plan, layout: Layout, data: StratumData, stratum: StratumAnalysis
) -> dict[Label, InputError]:
    """Return the groups that are up for a test in other strata but not in this one, each with the reason."""
    if not layout.by or (column := data.columns.group) is None:
        return {}
    labels = column.labels.tolist()
    present = [labels[code] for code in np.flatnonzero(column.counts())]
    # A programme's earlier looks never change, so a stratum that joins it owes nothing for them.
    earlier = labels[: labels.index(present[0])] if plan.horizon else []
    missed = {}
    for label in layout.groups:
        members = getattr(label, "members", (label,))
        if not any(member in present for member in members):
            if not all(member in earlier for member in members):
                missed[label] = InputError("The stratum has no rows in this group.", code="absent-group")
        elif plan.has_baseline and label not in stratum.scheduled:
            missed[label] = InputError(
                "The stratum has no earlier rows, so this group had to serve as its baseline.",
                code="absent-group",
            )
    return missed


def _compare_in_full(
    plan: Plan, layout: Layout, methods: Sequence[str], data: StratumData
) -> StratumAnalysis:
    """Compare a stratum's groups, and add each one's full results with the warnings about the test."""
    stratum = _compare(plan, layout, methods, data)
    estimates = [look.alone for look in stratum.looks]
    problems = [look.problems[0][0] for look in stratum.looks]
    results: Sequence[Any]
    with collect_warnings() as caught:
        results = results_of_each(data.test, estimates, problems)
    for warning in {warning.note: warning for warning in caught}.values():
        issue(warning)
    # The notes of the estimates are in the stratum already.
    of_tests = [note for one in results for note in one.notes if note not in one.estimate.notes]
    first = [note for note in of_tests if getattr(note, "code", "") in ("implausible-standard", "direction")]
    notes = tuple(dict.fromkeys([*first, *stratum.notes, *of_tests]))
    return replace(stratum, results=tuple(results), notes=notes)


def in_strata(layout: Layout, note: str, labels: Sequence[tuple[Label, ...]], total: int) -> str:
    """Say which of `total` tested strata a note is about, as the start of its text."""
    return in_parts(note, [describe_stratum(layout.by, label) for label in labels], total)


def untested_warning(layout: Layout, stratum: StratumAnalysis) -> OneSidedWarning:
    """Return the warning that a stratum has no verdict, with the reason."""
    assert stratum.error is not None
    name = describe_stratum(layout.by, stratum.label)
    return OneSidedWarning(f"There is no verdict on {name}. ", stratum.error.message, code="untested-stratum")


def _each_stratum(plan: Plan, layout: Layout, inputs: list[StratumData], work: Work) -> list[StratumAnalysis]:
    tasks = [(work, data) for data in inputs]
    options = {name: plan.options[name] for name in ("n_jobs", "progress")}
    outcomes = list(run_tasks(_attempt, tasks, [1] * len(tasks), unit="strata", **options))
    strata = [stratum for stratum, _ in outcomes]
    failed = [stratum for stratum in strata if stratum.error is not None]
    if len(failed) == len(strata):
        raise _nothing_tested(layout, failed)
    for stratum in failed:
        issue(untested_warning(layout, stratum))
    caught = [(describe_stratum(layout.by, stratum.label), warnings) for stratum, warnings in outcomes]
    warn_once(caught, len(strata) - len(failed))
    return strata


def _attempt(work: Work, data: StratumData) -> tuple[StratumAnalysis, list[OneSidedWarning]]:
    """Analyse one stratum, whose failure must not stop the others."""
    try:
        with collect_warnings() as caught:
            return work(data), caught
    except InputError as error:
        return StratumAnalysis(data.label, data.test, error=error.with_traceback(None)), []


def _nothing_tested(layout: Layout, failed: list[StratumAnalysis]) -> InputError:
    errors = [stratum.error for stratum in failed if stratum.error is not None]
    if len({str(error) for error in errors}) == 1:  # the options are at fault, or the table as a whole
        return errors[0]
    first = describe_stratum(layout.by, failed[0].label)
    return InputError(f"No stratum can be tested. For {first}: ", errors[0].message, code=errors[0].code)


def _baseline_notes(plan: Plan, layout: Layout, strata: list[StratumAnalysis]) -> list[Note]:
    """Warn where a stratum began late, so that its first group had to serve as its baseline."""
    if layout.baseline is not None or not plan.has_baseline:
        return []
    firsts = {
        stratum.label: sample_of(stratum.looks[0].model).labels[0] for stratum in strata if stratum.looks
    }
    late = [label for label, first in firsts.items() if first in layout.groups]
    if not late:
        return []
    names = [f"{describe_stratum(layout.by, label)} ({format_label(firsts[label])})" for label in late]
    text = Message(
        "Some strata start later than the others, and have their own first group as the baseline: "
        f"{some(names)}. To demand the same one of all, name it with ",
        Option("baseline", ...),
    )
    return [warn(text, code="late-baseline")]


def _absence_notes(plan: Plan, layout: Layout, strata: list[StratumAnalysis]) -> list[Note]:
    """Say which strata have no data in a programme's latest group, so that their verdict is an old one."""
    if plan.horizon is None:
        return []
    latest = layout.groups[-1]
    absent = [
        describe_stratum(layout.by, stratum.label)
        for stratum in strata
        if stratum.looks and stratum.looks[-1].label != latest and latest not in stratum.skipped
    ]
    group = layout.describe(latest)
    text = f"There are no data in {group} for {some(absent)}, so that verdict is on earlier groups."
    return [Note(text, code="absent-strata")] if absent else []
