"""One batch of a study's runs: draw the data, estimate, and test by every method."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from onesided.base.arrays import Floats
from onesided.base.errors import InputError, OneSidedWarning, collect_warnings
from onesided.estimate import Estimate, as_estimate, quantities_of
from onesided.inequality import OneSidedTest
from onesided.inequality.constraints.hypothesis import from_values
from onesided.inequality.null import methods
from onesided.inequality.null.tails import Tails, from_rows
from onesided.monitoring.monitor import MonitoringTest, stages_of
from onesided.simulation.batch import orientation
from onesided.simulation.generators import NormalRows
from onesided.uncertainty.results import group_estimates


@dataclass(frozen=True, eq=False)
class Batch:
    """The p-values (runs, G, methods) and warnings of the runs with a result, and the others' errors."""

    pvalues: Floats
    groups: list[Any]
    errors: list[str]
    doubts: list[list[OneSidedWarning]]


def is_vectorised(generator: Any, test: Any) -> bool:
    """Say whether whole batches can be drawn and estimated at once."""
    return isinstance(generator, NormalRows) and isinstance(test, OneSidedTest) and _is_plain(test)


def _is_plain(test: OneSidedTest) -> bool:
    """Say whether the test only holds each index against a standard, which can be done for many at once."""
    return type(test) is OneSidedTest and test.constraints is None and test.maintained is None


def run_batch(
    generator: Callable[..., Any], test: Any, names: Sequence[str], seed: int, runs: range
) -> Batch:
    """Do the `runs` of a study, each from its own stream of random numbers."""
    if isinstance(generator, NormalRows) and is_vectorised(generator, test):
        means, cov, tails = from_rows(generator._batch(np.random.default_rng([seed, runs.start]), len(runs)))
        sign, values = orientation(means.shape[1], test.value, test.alternative)
        found = [
            methods.pvalues(sign * (means - values), cov * np.outer(sign, sign), tails, name)
            for name in names
        ]
        return Batch(np.stack(found, axis=1)[:, None], ["all"], [], [])
    rows, warned, errors, groups = [], [], [], None
    last = stages_of(test).test if isinstance(test, MonitoringTest) else test
    for run in runs:
        rng = np.random.default_rng([seed, run])
        data = generator(rng)
        try:
            with collect_warnings() as doubts:
                labels, estimates = _estimate(test, data, rng)
                rows.append([_prepare(last, estimate, names) for estimate in estimates])
        except InputError as error:
            errors.append(str(error))
            continue
        warned += [doubts] * bool(doubts)
        groups = same_groups(groups, labels)
    if not groups:
        return Batch(np.empty((0, 0, len(names))), [], errors, [])
    flat = [item for row in rows for item in row]
    pvalues = _test_together(flat, names) if _is_plain(last) else np.array(flat)
    return Batch(pvalues.reshape(len(rows), len(groups), -1), groups, errors, warned)


def same_groups(known: list[Any] | None, found: list[Any]) -> list[Any]:
    """Return the tested groups, which must not change from run to run."""
    if known and found and known != found:
        raise InputError(
            f"The generator must give the same groups in every run, not {known} and then {found}."
        )
    return known or found


def _estimate(test: Any, data: Any, rng: np.random.Generator) -> tuple[list[Any], list[Estimate]]:
    if not isinstance(test, MonitoringTest):
        return ["all"], [as_estimate(data)]
    if isinstance(data, tuple) and not 1 <= len(data) <= 3:
        raise InputError(f"The generator must give (values, groups, clusters), not a tuple of {len(data)}.")
    test = copy(test)
    test.random_state, test.n_jobs, test.progress = rng, 1, False
    estimate = stages_of(test).estimate(*(data if isinstance(data, tuple) else (data,)))[1]
    return estimate.groups.tolist(), list(group_estimates(estimate))


def _prepare(test: OneSidedTest, estimate: Estimate, names: Sequence[str]) -> Any:
    """Return what the vectorised test needs, or the p-values of a test that has no such form."""
    if not _is_plain(test):
        return [copy(test).set_params(method=name).fit(estimate).pvalue for name in names]
    hypothesis = from_values(quantities_of(estimate), test.value, test.alternative)
    return (*hypothesis.standardized(), estimate.df or np.inf, estimate.df_kind)


def _test_together(prepared: list[Any], names: Sequence[str]) -> Floats:
    z, corr, df, kinds = zip(*prepared, strict=True)
    if len(set(kinds)) > 1 or len(set(map(len, z))) > 1:
        raise InputError(
            "The generator must give the same kind of estimate, of the same length, in every run."
        )
    tails = Tails(np.array(df), kinds[0])
    return np.stack([methods.pvalues(np.array(z), np.array(corr), tails, name) for name in names], axis=1)
