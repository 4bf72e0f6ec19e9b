"""From each comparison's own p-values to those that allow for all groups, looks and strata."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from onesided.base.adjust import adjust_pvalues
from onesided.base.arrays import Floats
from onesided.monitoring.looks import Course
from onesided.monitoring.plan import Plan
from onesided.monitoring.spending import Boundary
from onesided.monitoring.windows import window_weights


class Adjusted(NamedTuple):
    """A stratum's adjusted p-values: for each of n looks, those (M, J) of M methods and J windows."""

    by_window: list[Floats]

    @property
    def pvalues(self) -> Floats:
        """Each look's own (n, M), which is that of its strongest window."""
        return np.array([look.min(axis=1) for look in self.by_window])


def adjust_courses(plan: Plan, courses: Sequence[Course]) -> list[Adjusted]:
    """Adjust the looks of all the strata that were tested."""
    if plan.horizon is None:
        own = np.array([look.pvalues[:, 0] for course in courses for look in course.looks])
        adjusted = np.stack([adjust_pvalues(column, plan.adjust) for column in own.T], axis=1)
        ends = np.cumsum([len(course.looks) for course in courses])[:-1]
        return [Adjusted(list(part[:, :, None])) for part in np.split(adjusted, ends)]
    # Each look has an equal share of alpha, which is split among the strata that are tested at that look.
    # So a stratum that comes or goes later changes no earlier share.
    strata = Counter(look.label for course in courses for look in course.looks)
    adjust = _spend if plan.has_windows else _divide
    return [
        adjust(course, [1 / (plan.horizon * strata[look.label]) for look in course.looks])
        for course in courses
    ]


def _spend(course: Course, shares: list[float]) -> Adjusted:
    """Hold each look's windows against a boundary that spends its share on first false alarms."""
    boundary, by_window = Boundary(), []
    for look, share in zip(course.looks, shares, strict=True):
        boundary = boundary.after(window_weights(len(look.overlap)), look.overlap, share)
        by_window.append(boundary.adjust(look.pvalues, look.n_tested))
    return Adjusted(by_window)


def _divide(course: Course, shares: list[float]) -> Adjusted:
    """Give each look its share as Bonferroni does, for claims that are each about one group alone."""
    pairs = zip(course.looks, shares, strict=True)
    return Adjusted([np.minimum(look.pvalues / share, 1) for look, share in pairs])
