"""What the studies of false alarms share: running one cell, and printing a table."""

import argparse

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from onesided import ClusterBootstrap, DensityRatioModel, MonitoringTest, OneSidedTest
from onesided.base.errors import collect_warnings
from onesided.simulation import PowerStudy

N_BOOT = 199


def run(options, generator, seed, **test):
    test = MonitoringTest(n_boot=N_BOOT, **test)
    study = PowerStudy(test, methods="mlr", n_runs=options.runs, random_state=seed, n_jobs=options.jobs)
    return study.set_params(progress=False).fit(generator)


def both_ways(options, generator, seed, indices=(0.05, 0.5)):
    """Return two cells for two groups: as they are, and with their roles swapped.

    The default treats the groups alike, so a rise in the later group is a fall with the roles swapped, and
    one analysis serves both cells.
    """
    parts = np.array_split(np.arange(options.runs), -(-options.runs // 100))
    batches = Parallel(options.jobs)(delayed(_both_ways)(generator, seed, part, indices) for part in parts)
    fall, rise, warned = np.hstack(batches).mean(axis=1)
    return [_cell([rate], warned) for rate in (fall, rise)]


def _both_ways(generator, seed, runs, indices):
    estimates, warned = [], []
    for number in runs:
        rng = np.random.default_rng([seed, number])
        data = generator(rng)
        data = data.T.to_numpy() if isinstance(data, pd.DataFrame) else data
        with collect_warnings() as caught:
            stage = ClusterBootstrap(indices, n_boot=N_BOOT, random_state=rng, progress=False)
            estimates.append(stage.fit(DensityRatioModel().fit(*data)))
        warned.append(any(warning.note.code == "small-sample" for warning in caught))
    tests = [OneSidedTest(alternative=side) for side in ("less", "greater")]
    with collect_warnings():
        return [*([test.fit(estimate).reject for estimate in estimates] for test in tests), warned]


def cell(results):
    return _cell(results.rates["mlr"], results.warning_rate)


def _cell(rates, warned):
    """Write the rates in percent, and in brackets how often the test warned, where it did."""
    text = ", ".join(f"{100 * rate:.1f}" for rate in rates)
    return f"{text} ({warned:.0%})" if warned >= 0.005 else text


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def main(description, *parts):
    """Run the part that the command line names."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("part", choices=named)
    parser.add_argument("--runs", type=int, default=4000)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--lots", type=int, default=36)
    for name in ("--file", "--response", "--group", "--cluster"):
        parser.add_argument(name)
    options = parser.parse_args()
    named[options.part](options)
