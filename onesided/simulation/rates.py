"""The results of a power study."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import Bools, Floats
from onesided.base.estimator import Results, make_summary
from onesided.base.summary import Summary, format_label, format_percent
from onesided.simulation.runs import Cells

NON_INFERIORITY = "non-inferiority"


@dataclass(frozen=True, eq=False, repr=False)
class PowerResults(Results):
    """The outcome of a `PowerStudy`. Rates are shares of the runs that gave a result.

    For the question of non-inferiority, a rejection shows that a group meets its margins, and an alarm is a
    failure to show that. Its only column is called "non-inferiority".

    Attributes
    ----------
    methods : tuple of str
        The methods that were applied to every run.
    alpha : float
        The level of the test.
    adjust : str or None
        How the test's alarms allow for the number of groups, unless it has a horizon.
    horizon : int or None
        The number of looks that share `alpha`.
    n_failed : int
        The runs that ended in an error.
    warning_rate : float
        The share of runs with a `SmallSampleWarning`.
    seed : int
        The `random_state` that repeats the study.
    notes : tuple of str
        What went wrong or was doubtful in the runs.
    """

    _cells: Cells
    _pvalues: Floats  # (runs, strata, groups, methods)
    _adjusted: Floats
    _alarms: Bools
    _missed: Bools  # (runs, strata, groups): due, but not tested
    methods: tuple[str, ...]
    alpha: float
    adjust: str | None
    horizon: int | None
    n_failed: int
    warning_rate: float
    seed: int
    notes: tuple[str, ...]

    @property
    def n_runs(self) -> int:
        """The number of runs that gave a result."""
        return len(self._pvalues)

    @property
    def pvalues(self) -> pd.DataFrame:
        """Each comparison's own p-value: a row for each run, and a column for each group and method."""
        return pd.DataFrame(self._pvalues.reshape(self.n_runs, -1), columns=self._columns, copy=True)

    @property
    def adjusted_pvalues(self) -> pd.DataFrame:
        """The same, after the test has allowed for all groups, looks and strata."""
        return pd.DataFrame(self._adjusted.reshape(self.n_runs, -1), columns=self._columns, copy=True)

    @property
    def rates(self) -> pd.DataFrame:
        """How often each comparison by itself rejects: a row for each group, and a column for each method."""
        rates = (self._pvalues <= self.alpha).mean(axis=0)
        return pd.DataFrame(rates.reshape(-1, len(self.methods)), self._cells.index, self._methods)

    @property
    def errors(self) -> pd.DataFrame:
        """The Monte Carlo standard errors of `rates`."""
        return monte_carlo_error(self.rates, self.n_runs)

    @property
    def alarm_rates(self) -> pd.Series:
        """For each method, how often any group raised an alarm after the test's adjustment."""
        return pd.Series(self._alarmed[:, -1].mean(axis=0), self._methods, name="alarm_rate")

    @property
    def alarm_rates_by_look(self) -> pd.DataFrame:
        """How often there was an alarm by each group (rows): in it or an earlier one, in any stratum."""
        groups = pd.Index(self._cells.groups, name="group", tupleize_cols=False)
        return pd.DataFrame(self._alarmed.mean(axis=0), groups, self._methods)

    def to_frame(self) -> pd.DataFrame:
        """Return the rate and its Monte Carlo error, with a row for each group and method."""
        return pd.DataFrame(
            {"rate": self.rates.to_numpy().ravel(), "error": self.errors.to_numpy().ravel()}, self._columns
        )

    def summary(self) -> Summary:
        """Return the rates in percent."""
        rates, tables = self.rates, {}
        facts = {"Simulated runs": self.n_runs, "Level": format_percent(self.alpha), "Seed": self.seed}
        notes = ["Where nothing fell, a rate is that of false alarms."]
        if self.methods == (NON_INFERIORITY,):
            notes = ["A rejection shows that a group meets its margins. An alarm is a failure to show that."]
        elif len(self.methods) > 1:
            notes = [f"All methods saw the same simulated data. {notes[0]}"]
        if self._cells.by:
            labels = [", ".join(map(format_label, label)) for label in rates.index]
            rates = rates.set_axis(labels).rename_axis(", ".join(map(format_label, rates.index.names)))
        if self.horizon is not None:
            title = (
                f"Chance of an alarm by each of the first {len(self._cells.groups)} of {self.horizon} looks"
            )
            tables[f"{title}, in percent"] = self._in_percent(self.alarm_rates_by_look)
            notes.append("A rejection is that of one comparison by itself. Alarms allow for all the looks.")
        elif len(rates) > 1:
            any_alarm = self.alarm_rates.to_frame("any alarm").T
            rates = pd.concat([rates, any_alarm]).rename_axis(rates.index.name)
            notes.append(f'"any alarm" follows the adjustment across groups ({self.adjust or "none"}).')
        tables["Rejections in percent (Monte Carlo standard error)"] = self._in_percent(rates)
        return make_summary("Power study", facts=facts, tables=tables, notes=[*notes, *self.notes])

    @cached_property
    def _alarmed(self) -> Bools:
        """Whether each run had an alarm by each group, (runs, groups, methods)."""
        return np.logical_or.accumulate(self._alarms.any(axis=1), axis=1)

    @property
    def _methods(self) -> pd.Index:
        return pd.Index(self.methods, name="method")

    @property
    def _columns(self) -> pd.MultiIndex:
        cells = self._cells
        if not cells.by:
            return pd.MultiIndex.from_product([cells.index, self.methods], names=["group", "method"])
        labels = [(*label, method) for label in cells.index for method in self.methods]
        return pd.MultiIndex.from_tuples(labels, names=[*cells.index.names, "method"])

    def _in_percent(self, rates: pd.DataFrame) -> pd.DataFrame:
        errors = monte_carlo_error(rates, self.n_runs)
        return (100 * rates).map("{:.1f}".format) + (100 * errors).map(" ({:.1f})".format)


def monte_carlo_error(rates: Any, runs: int) -> Any:
    """Return the standard error of shares of `runs` runs."""
    return np.sqrt(rates * (1 - rates) / runs)
