"""Speed and memory, as ratios within one run on one thread.

python tests/benchmarks/speed.py [--against COMMIT] [PART ...]

Times are processor seconds, and leave out the imports except in the part "startup". Memory is the peak of a
fresh process, with its imports and its data. All data are simulated.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import reading as read_benchmark
from sklearn.pipeline import make_pipeline
from statsmodels.api import MNLogit
from threadpoolctl import threadpool_limits
from timing import Case, Timer, environment, measure

from onesided import ClusterBootstrap, DensityRatioModel, MonitoringTest, OneSidedTest
from onesided.drm import solver
from onesided.drm.refit import Refitter
from onesided.indices import evaluate, parse_indices
from onesided.simulation import GammaClusters, NormalClusters, PowerStudy, Strata, published_setting
from onesided.uncertainty.bootstrap import draw_counts

HERE = Path(__file__).resolve().parents[2]
COLUMNS = {"response": "y", "group": "group", "cluster": "cluster"}
SANDWICH = {"covariance": "sandwich"}
NAMED = {"basis": "normal"}


def show(title, case, checkouts, repeats=1):
    """Print the cost of a case here, and beside it that in the other checkout if there is one."""
    ours, *others = measure(case, checkouts, repeats)
    beside = "".join(f"; {ours.seconds / cost.seconds:.2f} of the other's time ({cost})" for cost in others)
    print(f"{title}: {ours}{beside}", flush=True)
    return ours


def command_seconds(checkout, flag):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "onesided", flag]
    subprocess.run(command, cwd=checkout, env=environment(checkout), capture_output=True, check=False)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def startup(checkouts):
    for flag in ("--help", "--version", "--no-such-flag"):
        rounds = [[command_seconds(checkout, flag) for checkout in checkouts] for _ in range(2)]
        ours, *others = np.min(rounds, axis=0)
        beside = "".join(f"; {ours / other:.2f} of the other's time ({other:.2f} s)" for other in others)
        print(f"onesided {flag}: {ours:.2f} s{beside}", flush=True)


def usual(checkouts):
    show("2 groups of 10 lots of 5", Case(2, 10, 5), checkouts, 15)
    show("4 groups of 36 lots of 10", Case(), checkouts, 9)
    show("4 groups of 250 lots of 10", Case(4, 250), checkouts, 5)


def groups(checkouts):
    show("30 groups of 36 lots of 10", Case(30), checkouts)
    show("30 groups of 3 lots of 28", Case(30, 3, 28), checkouts)
    show("30 groups of 36 lots of 10, normal basis", Case(30, options=NAMED), checkouts)
    show("100 groups of 36 lots of 10", Case(100), checkouts, 3)


def seconds_of(run):
    start = time.process_time()
    str(run().summary())
    return time.process_time() - start


def verdicts(_):
    """Time a programme with and without a fall, and a pipeline against the one call."""
    rng = np.random.default_rng(0)
    programme = MonitoringTest(**COLUMNS, by="stratum", horizon=10, random_state=0, progress=False)
    steady, falling = (NormalClusters([15.5] * 4 + [later] * 7, 1.2, 2, 36, 10) for later in (15.5, 13))
    for n_strata in (6, 18):
        times = []
        for n_fallen in (0, 1, n_strata):
            table = Strata({k: falling if k < n_fallen else steady for k in range(n_strata)})(rng)
            times.append(seconds_of(partial(programme.fit, table)))
        one, every = np.divide(times[1:], times[0])
        print(f"{n_strata} strata: {times[0]:.1f} s; times {one:.2f} if one fell, and {every:.2f} if all did")
    table, options = Case(40).data(), {"random_state": 0, "progress": False}
    pipeline = make_pipeline(DensityRatioModel(**COLUMNS), ClusterBootstrap(**options), OneSidedTest())
    staged = seconds_of(lambda: pipeline.fit(table)[-1])
    one_call = seconds_of(lambda: MonitoringTest(**COLUMNS, **options).fit(table))
    print(f"40 groups: a pipeline takes {staged / one_call:.2f} of the one call's time")


def million(checkouts):
    case = Case(10, 10_000, options=SANDWICH)
    show("A million rows in ten groups, sandwich", case, checkouts)
    show("The same with no clusters", replace(case, options=SANDWICH | {"cluster": None}), checkouts)


def reading(checkouts):
    read_benchmark.reading(beside=checkouts[1] if len(checkouts) > 1 else None)


def growth(checkouts):
    pairs = {
        "rows": (Case(4, 250), Case(4, 2500)),
        "rows, sandwich": (Case(10, 1000, options=SANDWICH), Case(10, 10_000, options=SANDWICH)),
        "groups": (Case(10), Case(100)),
        "replicates": (Case(), Case(options={"n_boot": 9990})),
    }
    for what, (small, large) in pairs.items():
        (before,), (after,) = measure(small, checkouts[:1], 3), measure(large, checkouts[:1])
        factor = after.seconds / before.seconds
        print(f"Ten times the {what}: {factor:.1f} times as long, from {before} to {after}", flush=True)


def logit_seconds(data, rng, fits):
    """Return the time of MNLogit fits on resampled rows, without that of the resampling."""
    y, group = data["y"].to_numpy(), data["group"].to_numpy()
    lots = [np.flatnonzero(group == k).reshape(-1, 5) for k in range(4)]
    y = (y - y.mean()) / y.std()
    design, total = np.column_stack([y**0, y, y**2]), 0
    for _ in range(fits):
        rows = np.concatenate([lot[rng.integers(len(lot), size=len(lot))].ravel() for lot in lots])
        start = time.process_time()
        MNLogit(group[rows], design[rows]).fit(disp=0)
        total += time.process_time() - start
    return total


def loop(checkouts):
    """Time the published procedure against 999 fits of MNLogit, taken in nine turns, on five samples."""
    rng, logit, times = np.random.default_rng(0), np.zeros(5), np.zeros((5, 9, 2, len(checkouts)))
    with ExitStack() as stack:
        timers = [stack.enter_context(Timer(checkout)) for checkout in checkouts]
        for seed, turn in np.ndindex(5, 9):
            case = Case(published="normal I", seed=seed, summary=False)
            logit[seed] += logit_seconds(case.data(), rng, 111)
            for place, timer in enumerate(timers):
                for flag in (True, False):
                    cost = timer.run(replace(case, options=NAMED | {"small_sample": flag}))
                    times[seed, turn, int(flag), place] = cost.seconds
    print(f"normal I: the MNLogit loop takes {np.median(logit):.2f} s")
    for name, (plain, calibrated) in zip(("ours", "the other"), np.median(times, axis=1).T, strict=False):
        print(
            f"  {name}: {1000 * np.median(plain):.0f} ms, {np.median(logit / plain):.0f} times as fast "
            f"{np.round(logit / plain)}; calibrated, {np.median(calibrated / plain):.2f} times as long",
            flush=True,
        )


def accuracy(_):
    """Hold the quick refits against Newton's method on all values, in double precision."""
    rng, indices = np.random.default_rng(0), parse_indices([0.05, 0.5], ["y"])[0]
    cases = [(published_setting(f"{f} {n}"), f) for f in ("normal", "gamma") for n in ("I", "II", "III")]
    cases += [
        (GammaClusters([8, 8], 1, 2, (8, 40), 10), ["y", "y^2", "log(y)"]),
        (GammaClusters([8, 7], clusters=600), ["y", "y^2", "log(y)"]),
    ]
    same, gaps = [], []
    for generator, basis in cases:
        model = DensityRatioModel(**COLUMNS, basis=basis).fit(generator(rng))
        fit, counts = model._estimators[0].fit, draw_counts(model._sample.strata, 999, rng)
        fast, exact = Refitter(fit, indices)(counts)[0], []
        for weights in np.array_split(counts[:, fit.data.cluster], 40):
            targets = np.einsum("bn,kn,dn->bkd", weights, fit.data.membership[1:], fit.basis.q, optimize=True)
            beta = solver.maximise(fit.basis.q, weights, targets, fit.logit, tolerance=1e-18).beta
            masses = solver.probabilities(beta, fit.basis.q)[0] * weights
            exact.append(evaluate(indices, fit.data.values, masses)[0].transpose(1, 0, 2))
        exact = np.concatenate(exact)
        same.append((fast == exact).mean())
        gaps.append(np.abs(fast.std(axis=0) / exact.std(axis=0) - 1).max())
    print(
        f"against float64 refits, at worst: {min(same):.3%} identical, standard errors within {max(gaps):.4%}"
    )


def workers(_):
    """Time a study by the wall clock, which needs two idle cores."""
    study = PowerStudy(MonitoringTest(), n_runs=100, random_state=0, progress=False, n_jobs=2)
    study.fit(published_setting("normal I"))  # starts the workers
    times, pvalues = [], []
    for jobs in (1, 2):
        start = time.perf_counter()
        pvalues.append(study.set_params(n_runs=1000, n_jobs=jobs).fit(published_setting("normal I")).pvalues)
        times.append(time.perf_counter() - start)
    print(
        f"two workers: {times[0] / times[1]:.2f} times the speed; identical: {pvalues[0].equals(pvalues[1])}"
    )


def export(commit, folder):
    """Write the package as it was at `commit` into `folder`."""
    archive = subprocess.run(
        ["git", "archive", commit, "onesided"], cwd=HERE, stdout=subprocess.PIPE, check=True
    )
    subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
    return Path(folder)


if __name__ == "__main__":
    every = startup, usual, groups, verdicts, million, reading, loop, growth, accuracy, workers
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--against", metavar="COMMIT", help="another version to measure in the same run")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        checkouts = [HERE, export(args.against, folder)] if args.against else [HERE]
        for name in args.parts or parts:
            parts[name](checkouts)
