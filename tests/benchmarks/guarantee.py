"""False alarms and power on hard designs: skewed, sparse, unlike and rounded groups, and panels.

python tests/benchmarks/guarantee.py PART [PART ...] [--margin] [--runs 2000] [--seed 0]

With --margin, the later group is made worse by just the margin of a non-inferiority test. The rate is that
of the index which is wrongly shown most often. The script uses public names only.
"""

import argparse
import warnings
from functools import partial

import numpy as np
from shapes import events, groups_of, in_steps, lognormal, normal, two_sources, weibull

from onesided import ClusterBootstrap, DensityRatioModel, NonInferiorityTest, OneSidedTest, OneSidedWarning

MEAN, RISE = {"indices": "mean"}, {"alternative": "greater"}


def heavy_users(rng, count):
    return np.minimum(1 + 3 * rng.pareto(1.2, count), 200).astype(int)


def lowered(fall):
    return lambda u: weibull(u) - fall


def rounded(mean, step):
    return in_steps(normal(mean, 6), step) if step else normal(mean, 6)


def sized(first, later):
    """Lots have the size `first` in the group of 10 lots, and `later` in the other."""
    return lambda rng, count: np.full(count, first if count == 10 else later)


def panel(stay, leave, join, rng, factor=1.0, shape=np.asarray):
    """Mills of ten normal pieces. Those that join have `factor` times the strength."""
    mills = np.r_[np.arange(stay + leave), np.arange(stay), stay + leave + np.arange(join)].repeat(10)
    years = np.repeat([0, 1], [10 * (stay + leave), 10 * (stay + join)])
    values = 50 + rng.normal(0, 3, mills.max() + 1)[mills] + rng.normal(0, 6, len(mills))
    return shape(np.where(mills < stay + leave, values, factor * values)), years, mills


PARTS = {
    "unchanged": {
        "36 lots": (groups_of([weibull] * 2), {}),
        "6 lots, ICC 0.26": (groups_of([weibull] * 2, 6, icc=0.26), {}),
        "8 and 40 lots, ICC 0.8": (groups_of([weibull] * 2, (8, 40), icc=0.8), {}),
        "lognormal mean, 600 and 60 rows": (groups_of([lognormal(1.5)] * 2, (600, 60), 1), MEAN),
        "lognormal std, 100 and 400 rows": (
            groups_of([lognormal(0.7)] * 2, (100, 400), 1),
            RISE | {"indices": "std"},
        ),
        "p99, 30 and 150 lots": (
            groups_of([lognormal(1)] * 2, (30, 150), icc=0.05),
            RISE | {"indices": 0.99},
        ),
        "rounded to 2": (groups_of([rounded(40, 2)] * 2), {}),
    },
    "same_indices": {
        "ICC 0.74 in 8 lots, 0.05 in 40": (groups_of([normal()] * 2, (8, 40), icc=(0.74, 0.05)), {}),
        "a baseline twice as wide": (groups_of([normal(1.645, 2), normal()], (10, 30)), {"indices": 0.05}),
        "a weak source": (groups_of([weibull, two_sources(0.25, (36, 5), (58, 7))]), {}),
        "a more skewed mean": (groups_of([lognormal(0.5), lognormal(1, np.exp(-0.375))], (300, 60), 1), MEAN),
    },
    "falls": {
        f"{lots} lots, a fall of {fall}": (groups_of([weibull, lowered(fall)], lots), {})
        for lots, fall in ((36, 3), (12, 5), (6, 7))
    },
    "sparse": {
        "events, 1% to 12%": (groups_of([events(0.01), events(0.12)], 10, icc=0.3), MEAN | RISE),
        "events, 0.2% to 4%": (groups_of([events(0.002), events(0.04)], (100, 10), icc=0.3), MEAN | RISE),
        "few heavy users": (
            groups_of([lognormal(1), lognormal(1, 1.5)], (180, 20), heavy_users, 0.3),
            RISE | {"indices": (0.5, 0.95)},
        ),
    },
    "rounded": {
        f"{lots} lots, step {step}": (groups_of([rounded(40, step), rounded(40 - fall, step)], lots), {})
        for lots, fall in ((36, 1.6), (200, 0.7))
        for step in range(4)
    },
    "standards": {
        f"sigma {sigma}, {rows} rows": (
            groups_of([lognormal(sigma)], rows, 1),
            MEAN | {"contrast": "level", "value": np.exp(sigma**2 / 2)},
        )
        for sigma in (1, 1.5)
        for rows in (30, 100, 300, 1000)
    },
    "unlike_designs": {
        "10 lots of 40, and 60 of 2": (groups_of([normal(40, 6)] * 2, (10, 60), sized(40, 2)), {}),
        "lognormal mean, 10 lots of 40 and 30 rows": (
            groups_of([lognormal(1)] * 2, (10, 30), sized(40, 1), 0),
            MEAN,
        ),
        "20 mills stay": (partial(panel, 20, 0, 0), {}),
        "20 mills stay, and 20 join": (partial(panel, 20, 0, 20), {}),
        "12 mills stay, 3 leave and 9 join": (partial(panel, 12, 3, 9), {}),
        "lognormal mean, 8 mills stay and 52 leave": (
            partial(panel, 8, 52, 0, shape=lambda y: np.exp(y / 5 - 10)),
            MEAN,
        ),
    },
    "unlike_falls": {
        "10 lots of 40, and 60 of 2, a fall of 2.4": (
            groups_of([normal(40, 6), normal(37.6, 6)], (10, 60), sized(40, 2)),
            {},
        ),
        "20 mills stay, and 20 join at half the strength": (partial(panel, 20, 0, 20, factor=0.5), {}),
        "19 stay, 1 leaves and 10 join at half the strength": (partial(panel, 19, 1, 10, factor=0.5), {}),
    },
}


def estimate_of(data, rng, indices, contrast="difference"):
    model = DensityRatioModel(progress=False).fit(*data)
    return ClusterBootstrap(indices, contrast, 199, random_state=rng, progress=False).fit(model)


def alarms(data, rng, indices=(0.05, 0.5), contrast="difference", alternative="less", value=None):
    """Return whether the analytic test rejects, whether there is an alarm, and whether a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", OneSidedWarning)
        found = OneSidedTest(alternative=alternative, value=value).fit(
            estimate_of(data, rng, indices, contrast)
        )
        return found.analytic_pvalue <= 0.05, found.reject, bool(caught)


def shown_at_margin(data, rng, indices=(0.05, 0.5), alternative="less"):
    """Return whether each index is shown to be within a margin that it only touches."""
    values, groups, clusters = data
    if indices == "std":  # only the lognormal(0.7) row has one
        margin = 0.25 * np.sqrt(np.exp(0.49) * np.expm1(0.49))
        values = values * (1 + 0.25 * groups)
    else:
        margin = -2.0 if alternative == "less" else 2.0
        values = values + margin * groups
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OneSidedWarning)
        test = NonInferiorityTest(value=margin, worse="lower" if alternative == "less" else "higher")
        return test.fit(estimate_of((values, groups, clusters), rng, indices)).marginal_pvalues <= 0.05


def rates(generator, test, rngs, margin):
    """Return the cells of one row, in percent."""
    if margin:
        return [100 * np.mean([shown_at_margin(generator(rng), rng, **test) for rng in rngs], axis=0).max()]
    analytic, alarm, warned = np.transpose([alarms(generator(rng), rng, **test) for rng in rngs])
    return [100 * np.mean(marked) for marked in (analytic, alarm, warned, alarm & ~warned)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--margin", action="store_true")
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    columns = "shown" if options.margin else "analytic test alone | alarms | warned | alarms with no warning"
    print(f"| design | {columns} |")
    for part in options.parts:
        for number, (name, (generator, test)) in enumerate(PARTS[part].items()):
            # Rounded and unrounded rows share their data sets.
            stream = [options.seed, list(PARTS).index(part), 0 if part == "rounded" else number]
            rngs = (np.random.default_rng([*stream, run]) for run in range(options.runs))
            cells = (f"{rate:.1f}" for rate in rates(generator, test, rngs, options.margin))
            print(f"| {name} | {' | '.join(cells)} |", flush=True)
