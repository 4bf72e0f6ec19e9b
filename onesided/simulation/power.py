"""Rejection rates by simulation."""

from __future__ import annotations

import inspect
from collections import Counter
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from onesided.base import limits, tuning
from onesided.base.choices import METHODS
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError, OneSidedWarning, SmallSampleWarning, issue, warn
from onesided.base.estimator import Estimator, options_of
from onesided.base.messages import Note, Option
from onesided.base.options import check_choice, check_count, check_fraction, resolve_seed
from onesided.base.parallel import run_tasks
from onesided.base.types import RandomState
from onesided.data.formula import roles_of, with_group
from onesided.inequality import OneSidedTest
from onesided.monitoring.monitor import MonitoringTest
from onesided.monitoring.plan import make_plan
from onesided.simulation.design import Clusters, Generator
from onesided.simulation.generators import NormalRows
from onesided.simulation.rates import NON_INFERIORITY, PowerResults
from onesided.simulation.runs import FIRST_RUNS, Batch, Cells, is_vectorised, run_batch, same_cells

_BATCH = 25  # runs in a task: enough to outweigh the cost of sending it, few enough to share out evenly
_PROGRAMMES = 5  # the same, where each run has many fits


@with_shared_options
class PowerStudy(Estimator):
    """Simulate data many times and count how often each method rejects.

    Parameters
    ----------
    {test}
    methods : list of str, optional
        The methods to apply to the same draws. The default is the test's own, then "lrt", "pw" and "mlr".
    n_runs : int, default 1000
        The number of simulated data sets.
    {random_state} {n_jobs} {progress}

    Attributes
    ----------
    results_ : PowerResults
        The results of the last `fit`.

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

    @with_shared_options
    def fit(self, generator: Generator, y: object = None) -> PowerResults:
        """Run the study, and return the rates.

        Parameters
        ----------
        generator : callable
            One of the library's generators, or a function that takes a NumPy generator and returns what the
            test's `fit` takes. Arrays of values, groups and clusters are returned as a tuple.
        {y}

        Returns
        -------
        PowerResults
            The rates, which are also kept as ``results_``.
        """
        self._forget()
        generator = generator._drawn_for(self.test) if isinstance(generator, Clusters) else generator
        test = complete_test(self.test, generator)
        check_arguments(generator, "rng")
        names = self._method_names(test)
        n_runs = check_count(Option("n_runs"), self.n_runs, 1, limits.RUNS)
        seed = resolve_seed(self.random_state)
        cells, batches = self._run(generator, test, names, n_runs, seed)
        errors = [error for batch in batches for error in batch.errors]
        doubts = [run for batch in batches for run in batch.doubts]
        small = sum(any(isinstance(doubt, SmallSampleWarning) for doubt in run) for run in doubts)
        warning_rate = small / (n_runs - len(errors))
        self.results_ = PowerResults(
            cells,
            np.concatenate([batch.pvalues for batch in batches if batch.cells]),
            np.concatenate([batch.adjusted for batch in batches if batch.cells]),
            np.concatenate([batch.alarms for batch in batches if batch.cells]),
            np.concatenate([batch.missed for batch in batches if batch.cells]),
            methods=names,
            alpha=test.alpha,
            adjust=getattr(test, "adjust", None),
            horizon=getattr(test, "horizon", None),
            n_failed=len(errors),
            warning_rate=warning_rate,
            seed=seed,
            notes=(*_obstacles(test, batches, n_runs), *_notes(errors, doubts, n_runs, warning_rate)),
        )
        return self.results_

    def _method_names(self, test: MonitoringTest | OneSidedTest) -> tuple[str, ...]:
        wanted = (
            [test.method, "lrt", "pw", "mlr"] if self.methods is None else np.ravel(self.methods).tolist()
        )
        names = tuple(dict.fromkeys(check_choice("Each method", name, METHODS) for name in wanted or [""]))
        return (NON_INFERIORITY,) if shows_margins(test) else names

    def _run(
        self, generator: Generator, test: Any, names: Sequence[str], n_runs: int, seed: int
    ) -> tuple[Cells, list[Batch]]:
        step = (
            _PROGRAMMES if getattr(test, "horizon", None) or getattr(test, "by", None) is not None else _BATCH
        )
        if isinstance(generator, NormalRows) and is_vectorised(generator, test):
            step = max(1, 500_000 // (generator.nobs * np.size(generator.mean)))
        parts = [range(low, min(low + step, n_runs)) for low in range(0, n_runs, step)]
        tasks, sizes = [(generator, test, names, seed, part) for part in parts], list(map(len, parts))
        batches: list[Batch] = []
        cells = None
        for batch in run_tasks(
            run_batch, tasks, sizes, n_jobs=self.n_jobs, progress=self.progress, unit="runs"
        ):
            cells = same_cells(cells, batch.cells)
            batches.append(batch)
            if cells is not None:
                kept = n_runs * len(cells.strata) * len(cells.groups) * len(names)
                limits.check_limit(kept, limits.CELLS, "p-values to keep", "Lower ", Option("n_runs"), ".")
            elif (failed := sum(sizes[: len(batches)])) >= min(_BATCH, n_runs):
                raise InputError(f"The first {failed} runs all failed. {batches[0].errors[0]}")
        assert cells is not None
        return cells, batches


def shows_margins(test: MonitoringTest | OneSidedTest) -> bool:
    """Say whether the test asks for non-inferiority, so that success is the absence of an alarm."""
    return isinstance(test, MonitoringTest) and test.question == NON_INFERIORITY


def complete_test(test: Any, generator: Any) -> MonitoringTest | OneSidedTest:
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
    if isinstance(generator, Clusters if isinstance(test, OneSidedTest) else NormalRows):
        raise InputError("Clustered groups need a MonitoringTest, and NormalRows a OneSidedTest.")
    test = copy(test).set_params(**options_of(test))
    if hasattr(test, "results_"):  # which would be sent to every worker
        del test.results_
    check_fraction(Option("alpha"), test.alpha)
    if isinstance(generator, Clusters):
        columns = generator._columns()
        unnamed = {role: name for role, name in columns.items() if getattr(test, role) is None}
        if isinstance(test, MonitoringTest) and test.formula is not None:
            test.formula = with_group(test.formula, columns["group"])
            unnamed = {role: name for role, name in unnamed.items() if role not in roles_of(test.formula)}
        test.set_params(**unnamed | {"group": columns["group"], "period": None})
    if isinstance(test, MonitoringTest):
        make_plan(options_of(test) | {"random_state": 0})  # so that a bad option is refused as such
    return test


def check_arguments(generator: Any, *names: str) -> None:
    """Refuse a generator that cannot be called with the arguments `names`."""
    try:
        inspect.signature(generator).bind(*names)
    except TypeError as error:
        raise InputError(f"The generator must take ({', '.join(names)}): {error}.") from None


def _obstacles(test: MonitoringTest | OneSidedTest, batches: list[Batch], n_runs: int) -> list[Note]:
    """Name what takes the power away at any sample size: comparisons that are not made, or a wrong side."""
    notes = []
    if gaps := [gap for batch in batches for gap in batch.gaps]:
        outcome = "is not shown" if shows_margins(test) else "raises no alarm"
        text = f"In {len(gaps)} of {n_runs} runs a comparison could not be tested, so it {outcome}. "
        notes.append(warn(text, "Most often: ", Counter(gaps).most_common(1)[0][0], code="untested-runs"))
    ratios = pd.DataFrame([run for batch in batches for run in batch.harms][:FIRST_RUNS])
    scores = ratios.sum() / np.sqrt(ratios.count())  # standard normal for an index that is at its standard
    harmed, spared = (bool((sign * scores > tuning.CLEAR_SIDE).any()) for sign in (1, -1))
    if shows_margins(test) and harmed:
        text = "A simulated index is worse than its margin, so no sample size can show that it meets it. "
    elif spared and not harmed and not shows_margins(test):
        text = (
            "The simulated change points away from harm, or stays within the margin, so no sample size can "
            "detect it. "
        )
    else:
        return notes
    advice = "Check the sign of the change, ", Option("worse"), " and ", Option("value"), "."
    return [*notes, Note(text, *advice, code="wrong-side")]


def _notes(
    errors: list[str], doubts: list[list[OneSidedWarning]], n_runs: int, warning_rate: float
) -> tuple[Note, ...]:
    # Only the first run looks for slips in the options, which are the same in all runs.
    slips = [doubt for run in doubts[:1] for doubt in run if doubt.note.code == "implausible-standard"]
    notes = [issue(doubt) for doubt in slips]
    if errors:
        cause = Counter(errors).most_common(1)[0][0]
        text = f"{len(errors)} of {n_runs} runs failed and are left out of the rates. Most often: {cause}"
        notes.append(warn(text, code="failed-runs"))
    if warning_rate:
        text = f"In {warning_rate:.1%} of the runs the test warned of too small a sample."
        notes.append(Note(text, code="small-sample-runs"))
    others = [
        [
            str(doubt)
            for doubt in run
            if not isinstance(doubt, SmallSampleWarning)
            and doubt not in slips
            and doubt.note.code not in ("untested-group", "untested-stratum")
        ]
        for run in doubts
    ]
    if others := [run for run in others if run]:
        commonest = Counter(text for run in others for text in run).most_common(1)[0][0]
        text = f"{len(others)} of {n_runs} runs gave other warnings, such as: {commonest}"
        voice = warn if len(others) > n_runs / 10 else Note
        notes.append(voice(text, code="doubtful-runs"))
    return tuple(notes)
