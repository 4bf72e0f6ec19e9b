"""One batch of a study's runs: draw the data, estimate, and test by every method."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
import pandas as pd

from onesided.base.arrays import Bools, Floats
from onesided.base.errors import InputError, OneSidedWarning, collect_warnings
from onesided.base.estimator import options_of
from onesided.base.types import Label
from onesided.estimate import as_estimate
from onesided.inequality import OneSidedTest
from onesided.inequality.decided import pose
from onesided.inequality.direction import Direction
from onesided.inequality.many import finish, is_plain, prepare
from onesided.inequality.null import methods
from onesided.inequality.null.methods import from_rows
from onesided.model.table_estimator import prepared
from onesided.monitoring.analysis import Analysis, analyse
from onesided.monitoring.monitor import MonitoringTest
from onesided.monitoring.plan import make_plan
from onesided.simulation.batch import orientation
from onesided.simulation.design import Generator
from onesided.simulation.generators import NormalRows

FIRST_RUNS = 25  # from which a study learns on which side of their standards the indices lie


@dataclass(frozen=True)
class Cells:
    """What each run tests: every group, in every stratum if the test has the columns `by`."""

    groups: tuple[Label, ...] = ("all",)
    strata: tuple[tuple[Label, ...], ...] = ((),)
    by: tuple[Label, ...] = ()

    @property
    def index(self) -> pd.Index:
        """The labels of the cells, stratum by stratum."""
        if not self.by:
            return pd.Index(self.groups, name="group", tupleize_cols=False)
        labels = [(*stratum, group) for stratum in self.strata for group in self.groups]
        return pd.MultiIndex.from_tuples(labels, names=[*self.by, "group"])

    def __str__(self) -> str:
        return f"{list(self.groups)}" + (f" in the strata {list(self.strata)}" if self.by else "")


@dataclass(frozen=True, eq=False)
class Batch:
    """The runs that gave a result, and the `errors` of the others.

    `pvalues`, `adjusted` and `alarms` have the shape (runs, strata, groups, methods). A cell that was not
    tested has p-values of NaN. If it was due, it is marked in `missed` (runs, strata, groups), and `gaps` has
    a reason from each such run. `doubts` lists the warnings of each run that had any. `cells` is None if no
    run gave a result. `harms` has, for each of a study's first runs, how many standard errors each tested
    quantity lay beyond its standard.
    """

    cells: Cells | None
    pvalues: Floats
    adjusted: Floats
    alarms: Bools
    missed: Bools
    errors: list[str] = field(default_factory=list)
    doubts: list[list[OneSidedWarning]] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    harms: list[dict[Any, float]] = field(default_factory=list)


def is_vectorised(generator: Generator, test: MonitoringTest | OneSidedTest) -> bool:
    """Say whether whole batches can be drawn and estimated at once."""
    return isinstance(generator, NormalRows) and isinstance(test, OneSidedTest) and is_plain(test)


def run_batch(
    generator: Generator, test: MonitoringTest | OneSidedTest, names: Sequence[str], seed: int, runs: range
) -> Batch:
    """Do the `runs` of a study, each from its own stream of random numbers."""
    if isinstance(generator, NormalRows) and is_vectorised(generator, test):
        return _normal_rows(generator, test, names, np.random.default_rng([seed, runs.start]), len(runs))
    outcomes: list[Any] = []
    outcome: Any
    warned, errors, gaps, harms, cells = [], [], [], [], None
    for run in runs:
        rng = np.random.default_rng([seed, run])
        data, found = generator(rng), Cells()
        try:
            with collect_warnings() as doubts:
                if isinstance(test, MonitoringTest):
                    analysis = _monitor(test, data, names, rng, in_full=run == 0)
                    found, outcome = _tabulate(analysis)
                    gaps += [str(why) for why in analysis.verdicts[0].untested.values()][:1]
                    tested = {label: one.problem for label, one in analysis.verdicts[0].tested.items()}
                else:
                    estimate = as_estimate(data)
                    outcome, tested = prepare(test, estimate, names), {}
                    if run < FIRST_RUNS and type(test) is OneSidedTest:  # a user's subclass has its own way
                        tested[None] = pose(test, estimate)
                outcomes.append(outcome)
        except InputError as error:
            errors.append(str(error))
            continue
        cells = same_cells(cells, found)
        if doubts:
            warned.append(doubts)
        if run < FIRST_RUNS:
            ratios = {cell: problem.hypothesis.standardized[0] for cell, problem in tested.items()}
            harms.append({(cell, k): z for cell, each in ratios.items() for k, z in enumerate(each.tolist())})
    if cells is None:
        return Batch(None, np.empty(0), np.empty(0), np.empty(0, dtype=bool), np.empty(0, dtype=bool), errors)
    if isinstance(test, MonitoringTest):
        pvalues, adjusted, alarms, missed = np.stack(outcomes, axis=1)
    else:
        pvalues = adjusted = finish(outcomes, names)[:, None, None]
        alarms, missed = pvalues <= test.alpha, np.zeros_like(pvalues)
    return Batch(cells, pvalues, adjusted, alarms == 1, missed[..., 0] == 1, errors, warned, gaps, harms)


def same_cells(known: Cells | None, found: Cells | None) -> Cells | None:
    """Return what is tested, which must not change from run to run."""
    if known and found and known != found:
        raise InputError(
            f"The generator must give the same groups in every run, not {known} and then {found}."
        )
    return known or found


def _normal_rows(
    generator: NormalRows, test: Any, names: Sequence[str], rng: np.random.Generator, runs: int
) -> Batch:
    means, cov, tails = from_rows(generator._batch(rng, runs))
    sign, values = orientation(means.shape[1], test.value, Direction(test.worse, test.alternative))
    found = [
        methods.pvalues(sign * (means - values), cov * np.outer(sign, sign), tails, name) for name in names
    ]
    pvalues = np.stack(found, axis=1)[:, None, None]
    ratios = (sign * (means - values) / np.sqrt(np.diagonal(cov, axis1=1, axis2=2)))[:FIRST_RUNS]
    harms = [dict(enumerate(run)) for run in ratios.tolist()]
    return Batch(
        Cells(), pvalues, pvalues, pvalues <= test.alpha, np.zeros((runs, 1, 1), dtype=bool), harms=harms
    )


def _monitor(
    test: MonitoringTest, data: Any, names: Sequence[str], rng: np.random.Generator, in_full: bool
) -> Analysis:
    """Analyse one run as the test's own `fit` does. A run `in_full` also warns of implausible options."""
    table = data if isinstance(data, tuple) else (data,)
    if not 1 <= len(table) <= 3:
        raise InputError(f"The generator must give (values, groups, clusters), not a tuple of {len(table)}.")
    values, groups, clusters = (*table, None, None)[:3]
    test, values, groups = prepared(test, values, groups)
    plan = make_plan(options_of(test) | {"random_state": rng, "n_jobs": 1, "progress": False})
    return analyse(plan, (values, groups, clusters), names, in_full)


def _tabulate(analysis: Analysis) -> tuple[Cells, Floats]:
    """Return the cells and a table (4, strata, groups, methods): p-values, adjusted ones, alarms and gaps."""
    strata = tuple(stratum.label for stratum in analysis.strata)
    groups = analysis.layout.groups or analysis.strata[0].scheduled
    rows = {label: row for row, label in enumerate(strata)}
    columns: dict[Any, int | slice] = {label: column for column, label in enumerate(groups)}
    columns[None] = slice(None)  # a stratum that could not be tested at all
    table = np.full((4, len(strata), len(groups), len(analysis.verdicts)), np.nan)
    for method, verdicts in enumerate(analysis.verdicts):
        alarms = verdicts.alarms
        for label in verdicts.due:
            *stratum, group = cast(tuple[Any, ...], label)
            # Only a pooled first group, under fixed standards, has a label that the whole table lacks.
            cell = rows[tuple(stratum)], columns.get(group, 0), method
            if (verdict := verdicts.tested.get(label)) is not None:
                table[(0, *cell)], table[(1, *cell)] = verdict.pvalues[0], verdict.adjusted_pvalue
            table[(2, *cell)], table[(3, *cell)] = alarms.get(label, False), verdict is None
    return Cells(groups, strata, analysis.layout.by), table
