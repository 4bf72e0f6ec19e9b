"""The looks of a programme: each group is compared from the data up to it, and gets its share of alpha."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from onesided.base.arrays import Floats
from onesided.base.errors import InputError, OneSidedWarning, collect_warnings, issue, listing, warn
from onesided.base.messages import Note, Option
from onesided.base.parallel import progress_bar
from onesided.base.types import Label
from onesided.data.columns import Columns
from onesided.data.groups import Group, GroupOrder
from onesided.data.missing import empty_groups
from onesided.data.subsets import order_rows
from onesided.estimate import quantities_of
from onesided.monitoring.comparisons import (
    Look,
    StratumAnalysis,
    estimate_indices,
    problems_by_method,
    warn_of_untested,
)
from onesided.monitoring.plan import Plan
from onesided.monitoring.sequential.averages import (
    average_estimate,
    average_lengths,
    average_weights,
    overlap,
)
from onesided.monitoring.sequential.spending import Boundary
from onesided.monitoring.strata import Layout, StratumData, groups_to_test
from onesided.uncertainty.results import among_comparisons

# The codes of the notes that come with the estimates, but describe the data, as the model's notes do.
_ABOUT_THE_DATA = {"threshold-outside", "wrong-step"}


def look_by_look(plan: Plan, layout: Layout, data: StratumData, methods: Sequence[str]) -> StratumAnalysis:
    """Fit afresh for each group, so that nothing that comes after it can change its row."""
    order = order_rows(data.columns, layout.baseline, plan.has_baseline, plan.options["missing"])
    baseline, scheduled = layout.baseline, groups_to_test(plan, order)
    usable = [group for group in scheduled if group.place is not None]
    notes = [*order.notes, *_check_order(layout, order, usable)]
    used = order.place == 0 if plan.has_baseline else np.zeros(len(order.place), dtype=bool)
    looks, failed, warned = [], {}, []
    progress = False if layout.by else plan.options["progress"]
    with progress_bar(len(usable), unit="looks", progress=progress) as advance:
        for group in usable:
            rows = used | (order.place == group.place)
            try:
                with collect_warnings() as caught:
                    looks.append(_look(plan, layout, data, data.columns.take(rows), group.label, methods))
            except InputError as error:  # the group is left out of later looks too, which it would spoil
                failed[group.label] = error
            else:
                used = rows
                warned.append(caught)
            advance(1)
    if not looks:
        rows = np.any([used, *(order.place == group.place for group in usable)], axis=0)
        raise _why_no_look(plan, data.columns.take(rows), baseline, next(iter(failed.values())))
    notes += warn_of_untested(layout, failed)
    for warning in warned[-1]:
        if warning.note not in order.notes:
            issue(warning)
    notes += quantities_of(looks[-1].estimate).notes
    notes += _notes_of_earlier_looks(layout, looks, warned)
    skipped = failed | empty_groups(data.columns, scheduled)
    labels = tuple(group.label for group in scheduled)
    return StratumAnalysis(data.label, data.test, tuple(looks), labels, skipped, tuple(notes))


@dataclass(frozen=True, eq=False)
class OverLooks:
    """The `Adjustment` of a programme, in which each look of each stratum has its entry of `look_shares`.

    In a search for harm the share is spent on first false alarms, by that look's entry of `boundaries`, for
    as many independent quantities as its entry of `n_tested`. Non-inferiority is a claim about each group by
    itself, so it has no boundaries and takes Bonferroni's rule.
    """

    look_shares: Floats
    boundaries: Sequence[Boundary]
    n_tested: Sequence[float]

    @property
    def inexact(self) -> str:
        """The boundaries take the groups' errors as normal."""
        return "the looks are combined by a normal approximation" if self.boundaries else ""

    def shares(self, n_groups: int) -> Floats:
        """Return each look's share of alpha."""
        return self.look_shares

    def __call__(self, pvalues: Sequence[Floats]) -> list[Floats]:
        if not self.boundaries:
            return [np.minimum(one / share, 1) for one, share in zip(pvalues, self.look_shares, strict=True)]
        looks = zip(self.boundaries, pvalues, self.n_tested, strict=True)
        return [boundary.adjust(one, n_tested) for boundary, one, n_tested in looks]


def over_looks(plan: Plan, strata: Sequence[StratumAnalysis]) -> OverLooks:
    """Return the adjustment for the looks of all strata, in their order.

    Each look has an equal share of alpha, which is split among the strata that are tested at that look. So a
    stratum that comes or goes later changes no earlier share.
    """
    assert plan.horizon is not None
    n_strata = Counter(look.label for stratum in strata for look in stratum.looks)
    shares, boundaries, n_tested = [], [], []
    for stratum in strata:
        boundary = Boundary()
        for look in stratum.looks:
            shares.append(1 / (plan.horizon * n_strata[look.label]))
            if plan.has_averages:
                boundary = boundary.after(average_weights(len(look.overlap)), look.overlap, shares[-1])
                boundaries.append(boundary)
                n_tested.append(look.n_tested)
    return OverLooks(np.array(shares), boundaries, n_tested)


def _why_no_look(plan: Plan, columns: Columns, baseline: Label, first: InputError) -> InputError:
    """Return the `first` look's error, unless it names a highest quantile, which must suit all groups."""
    if first.code == "not-determined":
        try:
            with collect_warnings():
                estimate_indices(plan, columns, baseline)
        except InputError as error:
            return error if error.code == first.code else first
    return first


def _check_order(layout: Layout, order: GroupOrder, usable: list[Group]) -> list[str]:
    baseline = layout.describe(order.labels[0])
    if not usable:
        raise InputError(
            f"No group comes after the baseline, {baseline}, with a usable row, so "
            "there is nothing to test yet.",
            code="horizon-groups",
        )
    if not order.earlier:
        return []
    earlier = listing(map(layout.describe, order.earlier))
    return [
        warn(
            f"The programme starts after its baseline, {baseline}, so this is left out: {earlier}. To use "
            "it, list it in ",
            Option("baseline"),
            ".",
            code="before-baseline",
        )
    ]


def _look(
    plan: Plan, layout: Layout, data: StratumData, columns: Columns, label: Label, methods: Sequence[str]
) -> Look:
    assert plan.horizon is not None
    model, estimate = estimate_indices(plan, columns, layout.baseline)
    estimate = among_comparisons(estimate, plan.horizon * max(layout.n_strata[label], 1))
    alone = estimate[label]
    if not plan.has_averages:
        return Look(label, model, estimate, alone, problems_by_method(data.test, [alone], methods))
    longer = [average_estimate(estimate, length) for length in average_lengths(len(estimate.groups))[1:]]
    problems = problems_by_method(data.test, [alone, *longer], methods)
    return Look(label, model, estimate, alone, problems, *overlap(estimate, problems[0][0].hypothesis))


def _notes_of_earlier_looks(
    layout: Layout, looks: Sequence[Look], warned: Sequence[Sequence[OneSidedWarning]]
) -> list[Note]:
    """Return the last note of each kind that only an earlier look made on its estimates, with its date.

    The latest look has seen all the data, so what it says of them replaces what earlier looks said. But an
    earlier look's verdict still stands, and so does a doubt about it. One that was a warning is given again.
    """
    by_look = [[note for note in look.estimate.notes if isinstance(note, Note)] for look in looks]
    seen, kept = {note.code for note in by_look[-1]} | _ABOUT_THE_DATA, []
    for look, notes, warnings in reversed(list(zip(looks, by_look, warned, strict=True))):
        date = f"This is about the look at {layout.describe(look.label)}, and the data up to it. "
        categories = {warning.note: type(warning) for warning in warnings}
        for note in notes:
            if note.code in seen or note in look.model.notes:
                continue
            if note in categories:
                kept.append(warn(date, note.body, code=note.code, category=categories[note]))
            else:
                kept.append(Note(date, note.body, code=note.code))
        seen |= {note.code for note in notes}
    return kept
