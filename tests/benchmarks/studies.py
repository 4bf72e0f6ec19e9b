"""What the studies of false alarms share: running one cell, and printing a table."""

import argparse

from onesided import MonitoringTest
from onesided.simulation import PowerStudy


def run(options, generator, seed, **test):
    test = MonitoringTest(**{"n_boot": 199, **test})
    study = PowerStudy(test, methods="mlr", n_runs=options.runs, random_state=seed, n_jobs=options.jobs)
    return study.set_params(progress=False).fit(generator)


def cell(results):
    """Write the rates in percent, and in brackets how often the test warned, where it did."""
    text = ", ".join(f"{100 * rate:.1f}" for rate in results.rates["mlr"])
    return f"{text} ({results.warning_rate:.0%})" if results.warning_rate >= 0.005 else text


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
