"""Rejection rates by simulation."""

import inspect
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from onesided.base import limits
from onesided.base.adjust import adjust_pvalues, check_adjustment
from onesided.base.arrays import Floats
from onesided.base.errors import InputError, OneSidedWarning, SmallSampleWarning, warn
from onesided.base.estimator import Estimator, Results, make_summary
from onesided.base.messages import Note, Option
from onesided.base.options import check_choice, check_count, check_fraction, resolve_seed
from onesided.base.parallel import run_tasks
from onesided.base.summary import Summary, format_percent
from onesided.base.types import (
    RandomState,
)
from onesided.inequality import OneSidedTest
from onesided.inequality.null.methods import METHODS
from onesided.monitoring.monitor import MonitoringTest
from onesided.simulation.design import Clusters, Generator
from onesided.simulation.generators import NormalRows
from onesided.simulation.runs import Batch, is_vectorised, run_batch, same_groups

_BATCH = 25  # runs in a task: enough to outweigh the cost of sending it, few enough to share out evenly


@dataclass(frozen=True, eq=False, repr=False)
class PowerResults(Results):
    """The outcome of a `PowerStudy`. Rates are shares of the runs that gave a result.

    Attributes
    ----------
    rates, errors : DataFrame
        Rejection rates of each comparison by itself, and their Monte Carlo standard errors: a row for each
        tested group, and a column for each method.
    alarm_rates : Series
        For each method, how often any group raised an alarm after the test's adjustment.
    pvalues : DataFrame
        A row for each run, and a column for each group and method.
    n_runs, n_failed : int
        The runs that gave a result, and those that ended in an error.
    warning_rate : float
        The share of runs with a `SmallSampleWarning`.
    seed : int
        The `random_state` that repeats the study.
    """

    _pvalues: Floats
    _groups: pd.Index
    methods: tuple[str, ...]
    alpha: float
    adjust: str | None
    n_failed: int
    warning_rate: float
    seed: int
    notes: tuple[str, ...]

    @property
    def n_runs(self) -> int:
        return len(self._pvalues)

    @property
    def pvalues(self) -> pd.DataFrame:
        return pd.DataFrame(self._pvalues.reshape(self.n_runs, -1), columns=self._cells, copy=True)

    @property
    def rates(self) -> pd.DataFrame:
        rates = (self._pvalues <= self.alpha).mean(axis=0)
        return pd.DataFrame(rates, self._groups.copy(), pd.Index(self.methods, name="method"))

    @property
    def errors(self) -> pd.DataFrame:
        return monte_carlo_error(self.rates, self.n_runs)

    @cached_property
    def alarm_rates(self) -> pd.Series:
        adjusted = self._pvalues
        if len(self._groups) > 1 and self.adjust is not None:
            adjusted = np.apply_along_axis(adjust_pvalues, 1, adjusted, self.adjust)
        return pd.Series(
            (adjusted <= self.alpha).any(axis=1).mean(axis=0), self.rates.columns, name="alarm_rate"
        )

    @property
    def _cells(self) -> pd.MultiIndex:
        return pd.MultiIndex.from_product([self._groups, self.methods], names=["group", "method"])

    def to_frame(self) -> pd.DataFrame:
        """Return the rate and its Monte Carlo error, with a row for each group and method."""
        return pd.DataFrame(
            {"rate": self.rates.to_numpy().ravel(), "error": self.errors.to_numpy().ravel()}, self._cells
        )

    def summary(self) -> Summary:
        """Return the rates in percent."""
        rates = self.rates
        if len(rates) > 1:
            rates = pd.concat([rates, self.alarm_rates.to_frame("any alarm").T]).rename_axis("group")
        errors = monte_carlo_error(rates, self.n_runs)
        table = (100 * rates).map("{:.1f}".format) + (100 * errors).map(" ({:.1f})".format)
        facts = {"Simulated runs": self.n_runs, "Level": format_percent(self.alpha), "Seed": self.seed}
        notes = [
            "All methods saw the same simulated data. Where nothing fell, a rate is that of false alarms."
        ]
        if len(rates) > 1:
            notes.append(f'"any alarm" follows the adjustment across groups ({self.adjust or "none"}).')
        tables = {"Rejections in percent (Monte Carlo standard error)": table}
        return make_summary("Power study", facts=facts, tables=tables, notes=[*notes, *self.notes])


class PowerStudy(Estimator):
    """Simulate data many times and count how often each method rejects.

    Parameters
    ----------
    test : MonitoringTest or OneSidedTest, optional
        The analysis of each run. For the library's generators it defaults to the plain test, and the column
        names may be left out. Its own `random_state`, `n_jobs` and `method` are not used.
    methods : list of str, optional
        The methods to apply to the same draws. The default is the test's own, then "lrt", "pw" and "mlr".
    n_runs : int
    random_state : int or numpy.random.Generator, optional
    n_jobs : int, optional
        Workers, as in joblib, on any of its back ends. They change the time, never the result.
    progress : bool, optional
        Whether to show a progress bar. By default it appears after two seconds.

    Examples
    --------
    >>> study = PowerStudy(n_runs=2000, random_state=0).fit(NormalRows([-0.3, -0.3], corr=0.5))
    >>> bool(study.rates.loc["all", "mlr"] > study.rates.loc["all", "lrt"])
    True
    """

    def __init__(
        self,
        test: MonitoringTest | OneSidedTest | None = None,
        *,
        methods: str | Sequence[str] | None = None,
        n_runs: int = 1000,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self.test = test
        self.methods = methods
        self.n_runs = n_runs
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(self, generator: Generator, y: object = None) -> PowerResults:
        """Run the study. `generator` takes a NumPy generator and returns what the test's `fit` takes.

        Arrays of values, groups and clusters are returned as a tuple. `y` is ignored.
        """
        self._forget()
        test = complete_test(self.test, generator)
        check_arguments(generator, "rng")
        wanted = (
            (test.method, "lrt", "pw", "mlr") if self.methods is None else np.ravel(self.methods).tolist()
        )
        names = tuple(dict.fromkeys(check_choice("Each method", name, METHODS) for name in wanted or [""]))
        n_runs, seed = (
            check_count(Option("n_runs"), self.n_runs, 1, limits.RUNS),
            resolve_seed(self.random_state),
        )
        step = _BATCH
        if isinstance(generator, NormalRows) and is_vectorised(generator, test):
            step = max(1, 500_000 // (generator.nobs * np.size(generator.mean)))
        parts = [range(low, min(low + step, n_runs)) for low in range(0, n_runs, step)]
        tasks, sizes = [(generator, test, names, seed, part) for part in parts], list(map(len, parts))
        batches: list[Batch] = []
        groups: list[Any] = []
        for batch in run_tasks(
            run_batch, tasks, sizes, n_jobs=self.n_jobs, progress=self.progress, unit="runs"
        ):
            groups = same_groups(groups, batch.groups)
            if not groups:
                raise InputError(f"The first {len(batch.errors)} runs all failed. {batch.errors[0]}")
            limits.check_limit(
                n_runs * len(groups) * len(names),
                limits.CELLS,
                "p-values to keep",
                "Lower ",
                Option("n_runs"),
                ".",
            )
            batches.append(batch)
        errors = [error for batch in batches for error in batch.errors]
        doubts = [run for batch in batches for run in batch.doubts]
        small = sum(any(isinstance(doubt, SmallSampleWarning) for doubt in run) for run in doubts)
        warning_rate = small / (n_runs - len(errors))
        self.results_ = PowerResults(
            np.concatenate([batch.pvalues for batch in batches if batch.groups]),
            pd.Index(groups, name="group", tupleize_cols=False),
            names,
            test.alpha,
            getattr(test, "adjust", None),
            len(errors),
            warning_rate,
            seed,
            _notes(errors, doubts, n_runs, warning_rate),
        )
        return self.results_


def complete_test(test: Any, generator: Any) -> Any:
    """Return a checked copy of `test` that knows the generator's columns."""
    if not callable(generator):
        raise InputError(
            f"fit takes a generator of data, such as NormalClusters(...), not a {type(generator).__name__}. "
            "To resample a table, use PilotClusters."
        )
    if test is None and isinstance(generator, Clusters | NormalRows):
        test = MonitoringTest() if isinstance(generator, Clusters) else OneSidedTest()
    if not isinstance(test, MonitoringTest | OneSidedTest):
        raise InputError(
            f"test must be the MonitoringTest or OneSidedTest to apply to each run, not {test!r}."
        )
    test = clone(test)
    check_fraction(Option("alpha"), test.alpha)
    check_adjustment(getattr(test, "adjust", None))
    if isinstance(generator, Clusters | NormalRows) and isinstance(generator, Clusters) != isinstance(
        test, MonitoringTest
    ):
        raise InputError("Clustered groups need a MonitoringTest, and NormalRows a OneSidedTest.")
    if isinstance(generator, Clusters):
        test.set_params(
            **{key: name for key, name in generator._columns().items() if getattr(test, key) is None}
        )
    return test


def check_arguments(generator: Any, *names: str) -> None:
    """Refuse a generator that cannot be called with the arguments `names`."""
    try:
        inspect.signature(generator).bind(*names)
    except TypeError as error:
        raise InputError(f"The generator must take ({', '.join(names)}): {error}.") from None


def monte_carlo_error(rates: Any, runs: int) -> Any:
    """Return the standard error of shares of `runs` runs."""
    return np.sqrt(rates * (1 - rates) / runs)


def _notes(
    errors: list[str], doubts: list[list[OneSidedWarning]], n_runs: int, warning_rate: float
) -> tuple[str, ...]:
    notes = []
    if errors:
        cause = Counter(errors).most_common(1)[0][0]
        notes.append(
            warn(
                f"{len(errors)} of {n_runs} runs failed and are left out of the rates. Most often: {cause}",
                code="failed-runs",
            )
        )
    if warning_rate:
        notes.append(
            Note(
                f"In {warning_rate:.1%} of the runs the test warned of too small a sample.",
                code="small-sample-runs",
            )
        )
    others = [[str(doubt) for doubt in run if not isinstance(doubt, SmallSampleWarning)] for run in doubts]
    if others := [run for run in others if run]:
        text = Counter(text for run in others for text in run).most_common(1)[0][0]
        note = f"{len(others)} of {n_runs} runs gave other warnings, such as: {text}"
        notes.append(
            warn(note, code="doubtful-runs")
            if len(others) > n_runs / 10
            else Note(note, code="doubtful-runs")
        )
    return tuple(notes)
