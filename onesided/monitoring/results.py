"""The report of a monitoring test."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.adjust import adjust_pvalues
from onesided.data.labels import find_label
from onesided.drm.results import DensityRatioResults
from onesided.inequality import OneSidedResults
from onesided.monitoring.presenting import Presented
from onesided.monitoring.recording import make_record
from onesided.report.record import Record
from onesided.report.spreadsheet import as_frame
from onesided.uncertainty.results import IndexResults


@dataclass(frozen=True, eq=False, repr=False)
class MonitoringResults(Presented):
    """The outcome of a `MonitoringTest`. ``results[group]`` is that group's `OneSidedResults`.

    Attributes
    ----------
    pvalues, statistics : Series
        One for each tested group, each comparison taken by itself.
    adjusted_pvalues : Series
        The p-values, allowing for the number of groups.
    alarms : Series of bool
        Where the adjusted p-value is at most `alpha`.
    reject : bool
        Whether there is any alarm.
    model : DensityRatioResults
    estimate : IndexResults
        The results of the first and the middle stage.
    notes : tuple of str
        What was assumed, dropped or doubtful.
    """

    model: DensityRatioResults
    estimate: IndexResults
    adjust: str | None
    _tests: tuple[OneSidedResults, ...]
    _options: dict[str, Any]

    def __getitem__(self, group: Any) -> OneSidedResults:
        return self._tests[find_label(group, self.groups, f"The tested group {group!r}", self.groups.name)]

    __iter__ = None

    @property
    def groups(self) -> pd.Index:
        return self.estimate.groups

    @property
    def alpha(self) -> float:
        return self._tests[0].alpha

    @property
    def nobs(self) -> int:
        return self.model.nobs

    @property
    def notes(self) -> tuple[str, ...]:
        return self._record.strata[0].notes

    @property
    def statistics(self) -> pd.Series:
        return pd.Series([test.statistic for test in self._tests], self.groups, name="statistic")

    @property
    def pvalues(self) -> pd.Series:
        return pd.Series([test.pvalue for test in self._tests], self.groups, name="pvalue")

    @cached_property
    def adjusted_pvalues(self) -> pd.Series:
        return pd.Series(
            adjust_pvalues(self.pvalues.to_numpy(), self.adjust), self.groups, name="adjusted_pvalue"
        )

    @property
    def alarms(self) -> pd.Series:
        return (self.adjusted_pvalues <= self.alpha).rename("alarm")

    @property
    def reject(self) -> bool:
        return bool(self.alarms.any())

    @property
    def index_pvalues(self) -> pd.DataFrame:
        """A p-value for each group (rows) and index, which holds the familywise error within the group."""
        return self._by_index("index_pvalues")

    @property
    def bounds(self) -> pd.DataFrame:
        """The worst that each index may be. A group's bounds hold together with confidence 1 - `alpha`."""
        return self._by_index("bounds")

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each tested group: the joint test, then each index's figures."""
        return as_frame(self._record).set_axis(self.groups)

    def to_record(self) -> Record:
        return self._record

    @cached_property
    def _record(self) -> Record:
        adjusted = self.adjusted_pvalues.tolist()
        return make_record(self.model, self.estimate, self._tests, adjusted, self._options)

    def _by_index(self, name: str) -> pd.DataFrame:
        rows = [getattr(test, name) for test in self._tests]
        return pd.DataFrame(np.array(rows), self.groups, rows[0].index)
