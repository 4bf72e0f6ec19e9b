"""False alarms, power and speed of a programme of ten looks, with the default indices, basis and test.

python tests/benchmarks/programme.py [strata fixed few lasting sudden limit speed] [--runs 2000]

The simulated lots have 10 pieces and an ICC of 0.26, and the baseline is one year. Rates are in percent, with
their Monte Carlo standard errors.
"""

import argparse
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from designs import null
from scipy import stats

from onesided import MonitoringTest
from onesided.monitoring.spending import Boundary
from onesided.monitoring.windows import window_weights
from onesided.simulation import PowerStudy, Strata, batch_pvalues

LOOKS, ONSET, ALPHA, ICC = 10, 4, 0.05, 0.26
MEAN, STD, LEVELS = 15.5, 2.33, [0.05, 0.5]
BATCH = 50


def lots(family="normal", clusters=36, groups=LOOKS + 1, rotation=1):
    return replace(null(family, [clusters] * groups, ICC), rotation=rotation)


def study(args, name, generator, **options):
    """Return the own and the adjusted p-values (runs, cells). A batch found in `--keep` is not run again."""
    options = {"horizon": LOOKS, "n_boot": args.n_boot, "covariance": args.covariance} | options
    power = PowerStudy(
        MonitoringTest(**options), methods="mlr", n_runs=BATCH, n_jobs=args.jobs, progress=False
    )
    batches = []
    for number in range(-(-args.runs // BATCH)):
        file = args.keep and args.keep / f"{name}-{args.covariance}-{args.n_boot}-{number}.npy"
        if file and file.exists():
            batches.append(np.load(file))
            continue
        results = power.set_params(random_state=10_000 * list(STUDIES).index(name) + number).fit(generator)
        assert not results.n_failed and results.pvalues.notna().all(axis=None)
        batches.append(np.array([results.pvalues, results.adjusted_pvalues]))
        if file:
            np.save(file, batches[-1])
    return np.concatenate(batches, axis=1)


def rate(alarms):
    alarms = np.ravel(alarms)
    return f"{100 * alarms.mean():.2f} ({100 * alarms.std() / np.sqrt(len(alarms)):.2f})"


def strata(args):
    """Six strata in one report: three with new lots each year, and three with a panel that rotates."""
    families = ["normal", "gamma", "normal"]
    designs = [lots(family, rotation=rotation) for rotation in (1, 1 / 3) for family in families]
    own, adjusted = study(args, "strata", Strata(dict(enumerate(designs))))
    smallest = adjusted.reshape(-1, 6, LOOKS).min(axis=2)
    print("6 strata:", rate(smallest.min(axis=1) <= ALPHA))
    # Each stratum has a sixth of alpha, so by itself it would raise an alarm at six times the level.
    alone = smallest <= 6 * ALPHA
    print("new lots:", rate(alone[:, :3]), " of which gamma:", rate(alone[:, 1]))
    print("a panel that rotates by a third:", rate(alone[:, 3:]), " of which gamma:", rate(alone[:, 4]))
    own = own.reshape(-1, 6, LOOKS)[:, :3]
    print("new lots, each year tested by itself:", rate(own.min(axis=2) <= ALPHA))


def fixed(args):
    truth = stats.norm(MEAN, STD).ppf(LEVELS)
    _, adjusted = study(args, "fixed", lots(groups=LOOKS), contrast="level", value=truth)
    print("fixed standards:", rate(adjusted.min(axis=1) <= ALPHA))


def few(args):
    _, adjusted = study(args, "few", lots(clusters=12))
    print("12 lots a year:", rate(adjusted.min(axis=1) <= ALPHA))


def fallen(errors, looks):
    """Lower both quantiles from the fourth look on, each by `errors` standard errors of a year's own."""
    rng, year = np.random.default_rng(0), lots(groups=1)
    low, middle = errors * np.std([np.quantile(year(rng)["y"], LEVELS) for _ in range(5000)], axis=0)
    wider = 1 + (low - middle) / (STD * stats.norm.isf(LEVELS[0]))
    later, base = np.arange(looks + 1) >= ONSET, lots(groups=looks + 1)
    scale = np.where(later, wider, 1)
    return replace(
        base, means=MEAN - middle * later, between=base.between * scale, within=base.within * scale
    )


def power(args, name, errors, looks):
    own, adjusted = study(args, name, fallen(errors, looks))
    ours = np.logical_or.accumulate(adjusted <= ALPHA, axis=1)
    theirs = np.logical_or.accumulate(own <= ALPHA / LOOKS, axis=1)
    for look in sorted({ONSET, min(ONSET + 2, looks), looks}):
        a, b = ours[:, look - 1], theirs[:, look - 1]
        lead = rate(a.astype(int) - b)
        print(f"a fall of {errors}, by look {look}: {rate(a)}, Bonferroni {rate(b)}, lead {lead}")


def lasting(args):
    power(args, "lasting", 2, LOOKS)


def sudden(args):
    power(args, "sudden", 4, ONSET)


def limit(args, runs=50_000):
    """The same rule where estimates are normal with a known covariance: two indices, correlated by 0.5."""
    corr, own = np.array([[1, 0.5], [0.5, 1]]), np.eye(LOOKS)
    designs = {
        "a baseline of one year": own + 1,
        "a baseline of three years": own + 1 / 3,
        "fixed standards": own,
        "three large years, then small ones": np.diag([0.1] * 3 + [5] * 7) + 1,
    }
    for name, cov in designs.items():
        noise = np.random.default_rng(0).standard_normal((runs, LOOKS, 2))
        noise = np.linalg.cholesky(cov) @ noise @ np.linalg.cholesky(corr).T
        cells = []
        for errors, looks in ((0, LOOKS), (2, LOOKS), (4, ONSET)):
            changes = noise - errors * (np.arange(1, LOOKS + 1) >= ONSET)[:, None]
            boundary, ours, theirs = Boundary(), False, False
            for look in range(1, looks + 1):
                weights, known = window_weights(look), cov[:look, :look]
                ratios = weights @ changes[:, :look] / np.sqrt(np.diag(weights @ known @ weights.T))[:, None]
                pvalues = batch_pvalues(ratios.reshape(-1, 2), corr).reshape(runs, -1)
                boundary = boundary.after(weights, known, 1 / LOOKS)
                ours = ours | (boundary.adjust(pvalues, 2).min(axis=1) <= ALPHA)
                theirs = theirs | (pvalues[:, 0] <= ALPHA / LOOKS)
            cells.append(
                f"fall {errors} by look {looks}: {100 * np.mean(ours):.1f} ({100 * np.mean(theirs):.1f})"
            )
        print(f"{name} (Bonferroni in brackets):", "; ".join(cells))


def seconds(generator, repeats, summary=False, **options):
    """Return the median CPU time of the default report, on new data each time."""
    times = []
    for seed in range(repeats):
        data, test = (
            generator(np.random.default_rng(seed)),
            MonitoringTest("y", "group", "cluster", **options),
        )
        start = time.process_time()
        report = test.set_params(progress=False).fit(data)
        if summary:
            str(report)
        times.append(time.process_time() - start)
    return np.median(times)


def speed(args):
    for name, generator in {"new lots": lots(), "a panel": lots(rotation=1 / 3)}.items():
        for summary in (False, True):
            once, looks = (seconds(generator, 7, summary, horizon=horizon) for horizon in (None, LOOKS))
            what = f"{name}, {'with its summary' if summary else 'the fit alone'}"
            print(f"{what}: {once:.3f} s, ten looks {looks:.3f} s, ratio {looks / once:.1f}")
    for horizon in (None, LOOKS):
        six, sixty = (
            seconds(Strata(dict.fromkeys(range(count), lots())), repeats, True, by="stratum", horizon=horizon)
            for count, repeats in ((6, 3), (60, 1))
        )
        print(f"horizon {horizon}: 6 strata {six:.2f} s, 60 strata {sixty:.2f} s, ratio {sixty / six:.1f}")


STUDIES = {part.__name__: part for part in (strata, fixed, few, lasting, sudden, limit, speed)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--n-boot", type=int, default=999)
    parser.add_argument("--covariance", default="bootstrap")
    parser.add_argument("--keep", type=Path, help="a folder for finished batches, so that a study can resume")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for wanted in arguments.studies:
        STUDIES[wanted](arguments)
