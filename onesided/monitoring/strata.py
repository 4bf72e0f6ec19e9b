"""The report of a monitoring test on several strata."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from onesided.base.errors import InputError
from onesided.base.messages import Note
from onesided.base.types import Label
from onesided.data.labels import find_stratum
from onesided.drm.results import DensityRatioResults
from onesided.monitoring.analysis import Analysis, in_strata, untested_warning
from onesided.monitoring.recording import make_record, make_stratum
from onesided.monitoring.results import MonitoringResults
from onesided.monitoring.rows import TestResults, rows_of
from onesided.monitoring.table import AbsentError, GroupTable
from onesided.report.record import Record, Stratum
from onesided.uncertainty.results import IndexResults


class StratumReports(Mapping[Label, MonitoringResults]):
    """The reports of the tested strata, by their labels. With several columns a label is a tuple."""

    def __init__(self, analysis: Analysis, reports: Mapping[tuple[Label, ...], MonitoringResults]) -> None:
        self._analysis = analysis
        self._reports = reports

    def __getitem__(self, label: Label) -> MonitoringResults:
        layout, courses = self._analysis.layout, self._analysis.courses
        try:
            course = courses[find_stratum(label, [course.label for course in courses], layout.by)]
        except InputError as error:
            raise NoReportError(error.message, code=error.code) from None
        if course.error is not None:
            raise NoReportError(untested_warning(layout, course).note.body, code="untested-stratum")
        return self._reports[course.label]

    def __iter__(self) -> Iterator[Label]:
        return map(_key, self._reports)

    def __len__(self) -> int:
        return len(self._reports)

    def __repr__(self) -> str:
        return f"<reports of the strata {list(self)!r}>"


class NoReportError(InputError, KeyError):
    """A stratum is not in the table, or could not be tested."""

    __str__ = InputError.__str__  # a KeyError would put its message in quotes


@dataclass(frozen=True, eq=False, repr=False)
class StrataResults(GroupTable):
    """The outcome of a `MonitoringTest` with `by`. Its rows are labelled by stratum and group.

    ``results.by[stratum]`` is one stratum's `MonitoringResults`, and ``results[stratum, group]`` one group's
    own comparison. What could not be tested has no row, and is listed in `untested`.
    """

    _reports: dict[tuple[Label, ...], MonitoringResults]

    def __getitem__(self, label: tuple[Label, ...]) -> TestResults:
        by = self._analysis.layout.by
        if not isinstance(label, tuple) or len(label) != len(by) + 1:
            names = ", ".join(map(str, self.groups.names))
            raise InputError(f"Use report[{names}] for one group, or report.by[...] for a stratum's report.")
        return self.by[label[:-1]][label[-1]]

    @property
    def by(self) -> Mapping[Label, MonitoringResults]:
        """Each stratum's report.

        Its `pvalues` are those of fitting it alone. Its adjusted p-values and alarms are the same as here, so
        they allow for all strata.
        """
        return StratumReports(self._analysis, self._reports)

    @property
    def groups(self) -> pd.Index:
        """The labels of the rows, with a level for each column of `by` and one for the group."""
        layout = self._analysis.layout
        labels = [(*row.course.label, row.look.label) for row in self._rows]
        name = "group" if layout.group_name is None else layout.group_name
        return pd.MultiIndex.from_tuples(labels, names=[*layout.by, name])

    @property
    def model(self) -> DensityRatioResults:
        """Each stratum has its own, in ``by[stratum].model``."""
        raise AbsentError("Each stratum has its own model: use report.by[stratum].model.")

    @property
    def estimate(self) -> IndexResults:
        """Each stratum has its own, in ``by[stratum].estimate``."""
        raise AbsentError("Each stratum has its own estimate: use report.by[stratum].estimate.")

    @property
    def nobs(self) -> int:
        """The number of rows that were used, in all strata."""
        return sum(report.nobs for report in self._reports.values())

    @property
    def untested(self) -> dict[Label, str]:
        """What has no verdict, with the reason: strata by their labels, and single groups as in `groups`."""
        reasons: dict[Label, str] = {}
        for course in self._analysis.courses:
            if course.error is not None:
                reasons[_key(course.label)] = str(course.error)
            reasons |= {(*course.label, group): str(error) for group, error in course.skipped.items()}
        return reasons

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, dropped or doubtful. A note that is not about all strata says which."""
        analysis, layout = self._analysis, self._analysis.layout
        notes = [untested_warning(layout, course).note for course in analysis.courses if course.error]
        where: dict[Note, list[tuple[Label, ...]]] = {}
        for course, stratum in zip(analysis.courses, self._strata, strict=True):
            for note in dict.fromkeys([*course.notes, *stratum.notes]):
                where.setdefault(note if isinstance(note, Note) else Note(note), []).append(course.label)
        for note, labels in where.items():
            lead = in_strata(layout, labels, len(self._reports))
            notes.append(Note(lead, note.body, code=note.code, severity=note.severity))
        return (*analysis.notes, *notes)

    def to_record(self) -> Record:
        return make_record(self._analysis, self._strata, self._rows[0])

    @cached_property
    def _strata(self) -> list[Stratum]:
        return [
            self._reports[course.label]._stratum if course.looks else make_stratum(self._analysis, course, ())
            for course in self._analysis.courses
        ]


def report_of(analysis: Analysis) -> MonitoringResults | StrataResults:
    """Return the report of an analysis whose strata were followed in full."""
    reports = {
        course.label: MonitoringResults(analysis, rows_of(analysis, course), course)
        for course in analysis.courses
        if course.looks
    }
    if not analysis.layout.by:
        return reports[()]
    return StrataResults(analysis, tuple(row for report in reports.values() for row in report._rows), reports)


def _key(label: tuple[Label, ...]) -> Label:
    return label[0] if len(label) == 1 else label
