"""From a table to the p-values of every stratum. Reports and simulation studies both come through here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from onesided.base.errors import InputError, OneSidedWarning, collect_warnings, issue, warn
from onesided.base.messages import Message, Note, Option
from onesided.base.parallel import one_thread, run_tasks
from onesided.base.summary import format_label
from onesided.base.types import Label
from onesided.drm.results import sample_of
from onesided.monitoring.adjusting import Adjusted, adjust_courses
from onesided.monitoring.looks import Course, follow
from onesided.monitoring.parts import Layout, Part, cut_table
from onesided.monitoring.plan import Plan
from onesided.monitoring.standards import describe_stratum

Follower = Callable[[Plan, Layout, Part, Sequence[str]], Course]


@dataclass(frozen=True, eq=False)
class Analysis:
    """The `courses` of all strata in their order, with the `adjusted` p-values of those that were tested."""

    plan: Plan
    layout: Layout
    courses: tuple[Course, ...]
    adjusted: dict[tuple[Label, ...], Adjusted]
    notes: tuple[str, ...]


def analyse(
    plan: Plan, table: tuple[Any, Any, Any], methods: Sequence[str], follower: Follower = follow
) -> Analysis:
    """Test the data, groups and clusters of `table`. `follower` does the work on one stratum."""
    layout, parts = cut_table(plan, *table)
    notes: list[str] = list(layout.notes)
    if layout.by:
        courses = _follow_strata(plan, layout, parts, methods, follower)
        notes += [*_baseline_notes(plan, layout, courses), *_absence_notes(plan, layout, courses)]
    else:
        courses = [follower(plan, layout, parts[0], methods)]
    tested = [course for course in courses if course.looks]
    with one_thread():
        adjusted = dict(zip((course.label for course in tested), adjust_courses(plan, tested), strict=True))
    return Analysis(plan, layout, tuple(courses), adjusted, tuple(notes))


def in_strata(layout: Layout, labels: Sequence[tuple[Label, ...]], total: int) -> str:
    """Say which of `total` tested strata a note is about, as the start of its text."""
    if len(labels) == total:
        return ""
    return f"For {_some([describe_stratum(layout.by, label) for label in labels])}: "


def untested_warning(layout: Layout, course: Course) -> OneSidedWarning:
    """Return the warning that a stratum has no verdict, with the reason."""
    assert course.error is not None
    name = describe_stratum(layout.by, course.label)
    return OneSidedWarning(f"There is no verdict on {name}. ", course.error.message, code="untested-stratum")


def _follow_strata(
    plan: Plan, layout: Layout, parts: list[Part], methods: Sequence[str], follower: Follower
) -> list[Course]:
    tasks = [(follower, plan, layout, part, methods) for part in parts]
    options = {name: plan.options[name] for name in ("n_jobs", "progress")}
    outcomes = list(run_tasks(_attempt, tasks, [1] * len(tasks), unit="strata", **options))
    courses = [course for course, _ in outcomes]
    failed = [course for course in courses if course.error is not None]
    if len(failed) == len(courses):
        raise _nothing_tested(layout, failed)
    for course in failed:
        issue(untested_warning(layout, course))
    # A doubt that many strata share is voiced once.
    shared: dict[tuple[type[OneSidedWarning], Note], list[tuple[Label, ...]]] = {}
    for course, doubts in outcomes:
        for kind in dict.fromkeys((type(doubt), doubt.note) for doubt in doubts):
            shared.setdefault(kind, []).append(course.label)
    for (category, note), labels in shared.items():
        warn(
            in_strata(layout, labels, len(courses) - len(failed)),
            note.body,
            code=note.code,
            category=category,
        )
    return courses


def _attempt(
    follower: Follower, plan: Plan, layout: Layout, part: Part, methods: Sequence[str]
) -> tuple[Course, list[OneSidedWarning]]:
    """Follow one stratum, whose failure must not stop the others."""
    try:
        with collect_warnings() as doubts:
            return follower(plan, layout, part, methods), doubts
    except InputError as error:
        return Course(part.label, part.test, error=error.with_traceback(None)), []


def _nothing_tested(layout: Layout, failed: list[Course]) -> InputError:
    errors = [course.error for course in failed if course.error is not None]
    if len({str(error) for error in errors}) == 1:  # the options are at fault, or the table as a whole
        return errors[0]
    first = describe_stratum(layout.by, failed[0].label)
    return InputError(f"No stratum can be tested. For {first}: ", errors[0].message, code=errors[0].code)


def _baseline_notes(plan: Plan, layout: Layout, courses: list[Course]) -> list[Note]:
    """Warn where a stratum began late, so that its first group had to serve as its baseline."""
    if layout.baseline is not None or not plan.has_baseline:
        return []
    firsts = {course.label: sample_of(course.looks[0].model).labels[0] for course in courses if course.looks}
    late = [label for label, first in firsts.items() if first in layout.groups]
    if not late:
        return []
    names = [f"{describe_stratum(layout.by, label)} ({format_label(firsts[label])})" for label in late]
    text = Message(
        "Some strata start later than the others, and have their own first group as the baseline: "
        f"{_some(names)}. To demand the same one of all, name it with ",
        Option("baseline", ...),
    )
    return [warn(text, code="late-baseline")]


def _absence_notes(plan: Plan, layout: Layout, courses: list[Course]) -> list[Note]:
    """Say which strata have no data in a programme's latest group, so that their verdict is an old one."""
    if plan.horizon is None:
        return []
    latest = layout.groups[-1]
    absent = [
        describe_stratum(layout.by, course.label)
        for course in courses
        if course.looks and course.looks[-1].label != latest and latest not in course.skipped
    ]
    group = layout.describe(latest)
    text = f"There are no data in {group} for {_some(absent)}, so that verdict is on earlier groups."
    return [Note(text, code="absent-strata")] if absent else []


def _some(strata: Sequence[str]) -> str:
    """List the first few strata, whose names may hold commas."""
    rest = f"; and {len(strata) - 3} more" if len(strata) > 3 else ""
    return "; ".join(strata[:3]) + rest
