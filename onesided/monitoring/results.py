"""The report of a monitoring test on one table, or on one stratum of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from onesided.base.errors import InputError
from onesided.base.messages import Option
from onesided.base.types import Label
from onesided.data.labels import find_label, locate
from onesided.drm.results import DensityRatioResults
from onesided.monitoring.looks import Course
from onesided.monitoring.recording import make_record, make_stratum, stand_alone
from onesided.monitoring.rows import TestResults
from onesided.monitoring.table import AbsentError, GroupTable
from onesided.report.record import Record, Stratum
from onesided.uncertainty.results import IndexResults


@dataclass(frozen=True, eq=False, repr=False)
class MonitoringResults(GroupTable):
    """The outcome of a `MonitoringTest`.

    ``results[group]`` is that group's own comparison: `OneSidedResults`, or `NonInferiorityResults`. Its
    `reject` allows for no other group, so read the verdict from `alarms`.
    """

    _course: Course

    def __getitem__(self, group: Label) -> TestResults:
        name = self.groups.name
        if (position := locate(group, self.groups.tolist())) is None:
            self._explain_absence(group)
            position = find_label(group, self.groups, f"The tested group {group!r}", name)
        return self._rows[position].results

    @property
    def groups(self) -> pd.Index:
        """The labels of the tested groups."""
        return self.estimate.groups

    @property
    def model(self) -> DensityRatioResults:
        """The fitted model. With a horizon it is that of the latest look."""
        return self._course.looks[-1].model

    @property
    def estimate(self) -> IndexResults:
        """The indices with their covariance. With a horizon they are those of the latest look."""
        return self._course.looks[-1].estimate

    @property
    def by(self) -> Mapping[Label, "MonitoringResults"]:
        """Only a report on strata has this."""
        raise AbsentError("This report has no strata. Name their columns with ", Option("by", ...))

    @property
    def nobs(self) -> int:
        """The number of rows that were used."""
        return self.model.nobs

    @property
    def untested(self) -> dict[Label, str]:
        """The groups that had to be passed over, each with the reason. They have no verdict."""
        return {label: str(error) for label, error in self._course.skipped.items()}

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, dropped or doubtful."""
        return tuple(dict.fromkeys([*self._course.notes, *self._record.strata[0].notes]))

    def to_record(self) -> Record:
        return self._record

    @cached_property
    def _stratum(self) -> Stratum:
        return make_stratum(self._analysis, self._course, self._rows)

    @cached_property
    def _record(self) -> Record:
        record = make_record(self._analysis, [self._stratum], self._rows[0])
        return stand_alone(record, len(self._analysis.adjusted)) if record.by else record

    def _explain_absence(self, group: Label) -> None:
        """Raise an error if the group is in the data, but has no test."""
        layout, skipped = self._analysis.layout, self._course.skipped
        if (position := locate(group, list(skipped))) is not None:
            label, error = list(skipped.items())[position]
            raise InputError(f"There is no verdict on {layout.describe(label)}. ", error.message)
        baseline = self.model.groups[0]
        if self._analysis.plan.has_baseline and locate(group, [baseline]) is not None:
            raise InputError(
                f"The baseline, {layout.describe(baseline)}, is not tested: the other groups are "
                "compared with it. Its indices are in report.estimate.levels. To test it against fixed "
                "standards, use ",
                Option("contrast", "level"),
                ".",
                code="baseline-not-tested",
            )
