"""The reports of a monitoring test: on one table or stratum, and on several strata."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError
from onesided.base.messages import Note, Option
from onesided.base.types import Label
from onesided.data.labels import find_label, find_stratum, locate
from onesided.inequality.verdicts import GroupVerdicts
from onesided.influence.results import InfluenceResults
from onesided.model.results import DensityRatioResults
from onesided.monitoring.alarms import Row, TestResults, rows_of
from onesided.monitoring.analysis import Analysis, in_strata, untested_warning
from onesided.monitoring.clusters import influence_of
from onesided.monitoring.comparisons import StratumAnalysis
from onesided.monitoring.presenting import Presented
from onesided.monitoring.recording import make_record, make_stratum, stand_alone
from onesided.report.record import Record, Stratum
from onesided.report.spreadsheet import as_frame
from onesided.uncertainty.results import IndexResults


@dataclass(frozen=True, eq=False, repr=False)
class GroupTable(Presented):
    """Results with a row for each tested group, labelled by `groups`."""

    _analysis: Analysis
    _verdicts: GroupVerdicts
    _rows: tuple[Row, ...]

    __iter__ = None

    @property
    @abstractmethod
    def groups(self) -> pd.Index:
        """The labels of the tested groups."""

    @property
    @abstractmethod
    def untested(self) -> dict[Label, str]:
        """What has no verdict, with the reason."""

    @property
    def alpha(self) -> float:
        """The chance of a false alarm that the report allows."""
        return self._analysis.plan.alpha

    @property
    def adjust(self) -> str | None:
        """The option that says how alarms allow for the number of groups. A horizon takes its place."""
        return self._analysis.plan.adjust

    @property
    def horizon(self) -> int | None:
        """The number of looks that share `alpha`, or None."""
        return self._analysis.plan.horizon

    @property
    def statistics(self) -> pd.Series:
        """The test statistic of each group's own comparison."""
        return self._series([row.results.statistic for row in self._rows], "statistic")

    @property
    def pvalues(self) -> pd.Series:
        """The p-value of each group's own comparison, taken by itself."""
        return self._series([row.results.pvalue for row in self._rows], "pvalue")

    @property
    def adjusted_pvalues(self) -> pd.Series:
        """The p-values that allow for all groups, looks and strata.

        With a horizon they also draw on earlier groups, so one can be smaller than the group's own p-value.
        """
        return self._series([row.verdict.adjusted_pvalue for row in self._rows], "adjusted_pvalue")

    @property
    def alarms(self) -> pd.Series:
        """Whether each group needs action.

        That is where the adjusted p-value is at most `alpha`. For non-inferiority it is the reverse: an alarm
        says that the group is *not* shown to meet its margins.
        """
        return self._series([row.verdict.alarm for row in self._rows], "alarm")

    @property
    def reject(self) -> bool:
        """Whether there is any alarm.

        For non-inferiority, True means that some group is *not* shown, which includes any that is untested.
        """
        return any(self._verdicts.alarms.values())

    @property
    def shown(self) -> pd.Series:
        """Whether each group is shown to meet all its margins. It exists for non-inferiority alone.

        An `untested` group has no row here, so a gate should read `reject`, which counts it as not shown.
        """
        if self._analysis.plan.question != "non-inferiority":
            raise AbsentError(
                "To find no harm is not to show that there is none. For that, fit with ",
                Option("question", "non-inferiority"),
                ".",
            )
        return self._series([row.verdict.rejected for row in self._rows], "shown")

    @property
    def since(self) -> pd.Series:
        """For each alarm, the group with which the harm most likely began; None where there is no alarm.

        Only a horizon lets an alarm rest on several groups. Without one, this is the group itself.
        """
        return self._series([row.since if row.verdict.alarm else None for row in self._rows], "since", object)

    @property
    def index_alarms(self) -> pd.DataFrame:
        """The indices that each alarm is put down to. An alarm may rest on several together and name none."""
        return self._frame([row.named for row in self._rows])

    @property
    def index_pvalues(self) -> pd.DataFrame:
        """A p-value for each group (rows) and index, which holds the familywise error within the group."""
        return self._frame([row.problem.index_pvalues for row in self._rows])

    @property
    def bounds(self) -> pd.DataFrame:
        """The worst that each index may be.

        A group's bounds hold together with confidence 1 - `alpha`, or for non-inferiority each by itself.
        """
        return self._frame([row.problem.bounds for row in self._rows])

    @property
    def opposite_bounds(self) -> pd.DataFrame:
        """The best that each index may be, with the same confidence. Non-inferiority leaves them NaN."""
        return self._frame([row.problem.opposite_bounds for row in self._rows])

    @property
    def by_group(self) -> pd.DataFrame:
        """Each group's `statistic`, `pvalue`, `adjusted_pvalue` and `alarm`, as in a pipeline.

        For non-inferiority, an `untested` group has a row too, with an alarm and no figures.
        """
        labels, groups = list(self._verdicts.alarms), self.groups
        if len(labels) > len(groups):
            groups = pd.Index(labels, tupleize_cols=groups.nlevels > 1).set_names(groups.names)
        return self._verdicts.to_frame(groups)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each tested group: the joint test, then each index's figures."""
        return as_frame(self.to_record()).set_axis(self.groups)

    def get_influence(self) -> InfluenceResults:
        """Return each cluster's mean and its effect on each index, and which clusters lie far out.

        With a horizon, a group's figures are those of its own look, and the baseline's those of the latest.

        Returns
        -------
        InfluenceResults
            It has ``summary()``, ``summary_frame()`` and ``plot()``.
        """
        analyses = list({row.stratum.label: row.stratum for row in self._rows}.values())
        return influence_of(self.to_record(), analyses)

    @cached_property
    def _index_names(self) -> pd.Index:
        return self._rows[0].results.value.index

    def _series(self, values: list[Any], name: str, dtype: type | None = None) -> pd.Series:
        return pd.Series(values, self.groups, dtype, name)

    def _frame(self, rows: list[Any]) -> pd.DataFrame:
        return pd.DataFrame(np.array(rows), self.groups, self._index_names.copy())


@dataclass(frozen=True, eq=False, repr=False)
class MonitoringResults(GroupTable):
    """The outcome of a `MonitoringTest`.

    ``results[group]`` is that group's own comparison: `OneSidedResults`, or `NonInferiorityResults`. Its
    `reject` allows for no other group, so read the verdict from `alarms`.
    """

    _stratum: StratumAnalysis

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
        return self._stratum.looks[-1].model

    @property
    def estimate(self) -> IndexResults:
        """The indices with their covariance. With a horizon they are those of the latest look."""
        return self._stratum.looks[-1].estimate

    @property
    def params(self) -> pd.Series:
        """The tested estimates, group by group and then index by index. They are those of `estimate`."""
        return self.estimate.params

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`."""
        return self.estimate.bse

    @with_shared_options
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return a two-sided interval for each of `params` by itself. It plays no part in the verdict.

        Parameters
        ----------
        {alpha.interval}

        Returns
        -------
        DataFrame
            The columns "lower" and "upper".
        """
        return self.estimate.conf_int(alpha)

    @property
    def by(self) -> Mapping[Label, MonitoringResults]:
        """Only a report on strata has this."""
        raise AbsentError("This report has no strata. Name their columns with ", Option("by", ...))

    @property
    def nobs(self) -> int:
        """The number of rows that were used."""
        return self.model.nobs

    @property
    def untested(self) -> dict[Label, str]:
        """The groups that had to be passed over, each with the reason. They have no verdict."""
        return {label: str(error) for label, error in self._stratum.skipped.items()}

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, dropped or doubtful."""
        return tuple(dict.fromkeys([*self._stratum.notes, *self._record.strata[0].notes]))

    def to_record(self) -> Record:
        return self._record

    @cached_property
    def _recorded_stratum(self) -> Stratum:
        return make_stratum(self._analysis, self._stratum, self._rows)

    @cached_property
    def _record(self) -> Record:
        record = make_record(self._analysis, [self._recorded_stratum], self._rows[0])
        return stand_alone(record, len(self._analysis.tested)) if record.by else record

    def _explain_absence(self, group: Label) -> None:
        """Raise an error if the group is in the data, but has no test."""
        layout, skipped = self._analysis.layout, self._stratum.skipped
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


class StratumReports(Mapping[Label, MonitoringResults]):
    """The reports of the tested strata, by their labels. With several columns a label is a tuple."""

    def __init__(self, analysis: Analysis, reports: Mapping[tuple[Label, ...], MonitoringResults]) -> None:
        self._analysis = analysis
        self._reports = reports

    def __getitem__(self, label: Label) -> MonitoringResults:
        layout, strata = self._analysis.layout, self._analysis.strata
        try:
            stratum = strata[find_stratum(label, [stratum.label for stratum in strata], layout.by)]
        except InputError as error:
            raise NoReportError(error.message, code=error.code) from None
        if stratum.error is not None:
            raise NoReportError(untested_warning(layout, stratum).note.body, code="untested-stratum")
        return self._reports[stratum.label]

    def __iter__(self) -> Iterator[Label]:
        return map(_key, self._reports)

    def __len__(self) -> int:
        return len(self._reports)

    def __repr__(self) -> str:
        return f"<reports of the strata {list(self)!r}>"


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
        labels = [(*row.stratum.label, row.look.label) for row in self._rows]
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
    def params(self) -> pd.DataFrame:
        """The tested estimates, with a row for each stratum and group, and a column for each index."""
        return pd.DataFrame([row.look.alone.params for row in self._rows], self.groups)

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors of `params`."""
        return pd.DataFrame([row.look.alone.bse for row in self._rows], self.groups)

    @with_shared_options
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return a two-sided interval for each of `params` by itself. It plays no part in the verdict.

        Parameters
        ----------
        {alpha.interval}

        Returns
        -------
        DataFrame
            The columns "lower" and "upper", with a row for each stratum, group and index.
        """
        intervals = [row.look.alone.conf_int(alpha) for row in self._rows]
        return pd.concat(intervals, keys=self.groups.tolist(), names=[*self.groups.names, "index"])

    @property
    def nobs(self) -> int:
        """The number of rows that were used, in all strata."""
        return sum(report.nobs for report in self._reports.values())

    @property
    def untested(self) -> dict[Label, str]:
        """What has no verdict, with the reason: strata by their labels, and single groups as in `groups`."""
        reasons: dict[Label, str] = {}
        for stratum in self._analysis.strata:
            if stratum.error is not None:
                reasons[_key(stratum.label)] = str(stratum.error)
            reasons |= {(*stratum.label, group): str(error) for group, error in stratum.skipped.items()}
        return reasons

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, dropped or doubtful. A note that is not about all strata says which."""
        analysis, layout = self._analysis, self._analysis.layout
        notes = [untested_warning(layout, stratum).note for stratum in analysis.strata if stratum.error]
        where: dict[Note, list[tuple[Label, ...]]] = {}
        for stratum, recorded in zip(analysis.strata, self._recorded_strata, strict=True):
            for note in dict.fromkeys([*stratum.notes, *recorded.notes]):
                where.setdefault(note if isinstance(note, Note) else Note(note), []).append(stratum.label)
        for note, labels in where.items():
            lead = in_strata(layout, note, labels, len(self._reports))
            notes.append(Note(lead, note.body, code=note.code, severity=note.severity))
        return (*analysis.notes, *notes)

    def to_record(self) -> Record:
        return self._record

    @cached_property
    def _record(self) -> Record:
        return make_record(self._analysis, self._recorded_strata, self._rows[0])

    @cached_property
    def _recorded_strata(self) -> list[Stratum]:
        return [
            self._reports[stratum.label]._recorded_stratum
            if stratum.looks
            else make_stratum(self._analysis, stratum, ())
            for stratum in self._analysis.strata
        ]


class AbsentError(InputError, AttributeError):
    """A result that only other options give. Tools that list attributes pass over it."""


class NoReportError(InputError, KeyError):
    """A stratum is not in the table, or could not be tested."""

    __str__ = InputError.__str__  # a KeyError would put its message in quotes


def report_of(analysis: Analysis) -> MonitoringResults | StrataResults:
    """Return the report of an analysis whose strata were analysed in full."""
    reports = {}
    for stratum in analysis.tested:
        verdicts = analysis.verdicts_on(stratum)
        rows = rows_of(analysis.plan, stratum, verdicts)
        reports[stratum.label] = MonitoringResults(analysis, verdicts, rows, stratum)
    if not analysis.layout.by:
        return reports[()]
    rows = tuple(row for report in reports.values() for row in report._rows)
    return StrataResults(analysis, analysis.verdicts[0], rows, reports)


def _key(label: tuple[Label, ...]) -> Label:
    return label[0] if len(label) == 1 else label
