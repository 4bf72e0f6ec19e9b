"""False alarms, power and time under weights, sampling strata, covariates and detection limits.

python tests/benchmarks/sampling.py PART [--without] [--runs 2000] [--seed 0] [--n-boot 199]

The parts are levels, power, others, parts, steps, coverage and times. Each row has two simulated years of
mills with ten pieces each, and tests them at the 5% level with the options of their design. --without tests
the same data without them.
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd

from onesided import InputError, MonitoringTest, OneSidedWarning
from onesided.base.errors import collect_warnings


def mills(rng, regions, effects, fall=0.0, size=10, icc=0.15):
    """Return two years whose mills lie in these `regions`. Within a region the standard deviation is 8."""
    region, year = np.concatenate(regions), np.repeat([0, 1], list(map(len, regions)))
    mill = np.repeat(np.arange(len(year)), size(rng, len(year)) if callable(size) else size)
    own = np.sqrt(icc) * rng.normal(size=len(year))[mill]
    y = 45 + np.asarray(effects)[region[mill]] + 8 * (own + np.sqrt(1 - icc) * rng.normal(size=len(mill)))
    columns = {"year": year[mill], "mill": mill, "region": pd.Categorical(region[mill]), "own": own}
    return pd.DataFrame({"y": y - fall * year[mill], **columns})


def plain(rng, count=36, **options):
    return mills(rng, [np.zeros(count, dtype=int)] * 2, [0], **options)


def allocated(rng, before, later=None, share=0.15, **options):
    """So many mills in each region. The regions hold this `share` of the variance."""
    effects = np.arange(len(before)) - (len(before) - 1) / 2
    effects *= 8 * np.sqrt(share / (1 - share)) / effects.std()
    regions = [np.repeat(np.arange(len(before)), counts) for counts in (before, later or before)]
    return mills(rng, regions, effects, **options)


def restored(rng, before, later, **options):
    """The allocation changes, and weights restore the regions' equal shares."""
    table = allocated(rng, before, later, **options)
    return table.assign(weight=1 / table.groupby(["year", "region"], observed=True)["y"].transform("size"))


def wetter(rng, by=0.5, between=0.3, **options):
    """Moisture moves `by` so many standard deviations, and the share `between` of it varies by mill."""
    table = plain(rng, **options)
    in_mill = rng.normal(size=table["mill"].max() + 1)[table["mill"]]
    x = np.sqrt(between) * in_mill + np.sqrt(1 - between) * rng.normal(size=len(table)) + by * table["year"]
    return table.assign(moisture=12 + 2 * x, y=table["y"] - 4 * x)


def weighted(rng, draw=plain, spread=10.0, by_row=False, **options):
    """Weights that vary by the factor `spread`, from mill to mill or from row to row."""
    table = draw(rng, **options)
    weights = spread ** rng.random(len(table))
    return table.assign(weight=weights if by_row else weights[table["mill"]])


def newly_weighted(rng):
    table = weighted(rng, mills, spread=30, regions=[[0] * 56, [0] * 16], effects=[0])
    return table.assign(weight=table["weight"] ** table["year"])


def oversampled(rng, **options):
    """The later year has twice the share of weak mills, and weights that make up for it."""
    table = plain(rng, **options)
    strong = (table["own"] > 0) & (table["year"] == 1)
    flipped = strong & (rng.random(72) < 0.5)[table["mill"]]
    weak = (table["year"] == 1) & (~strong | flipped)
    return table.assign(y=table["y"] - 16 * table["own"] * flipped, weight=np.where(weak, 1 / 3, 1))


def returning(rng, **options):
    """The same mills in both years, by region and with their production as weights."""
    table = weighted(rng, partial(allocated, before=[6] * 6), **options)
    first = table.iloc[np.arange(len(table)) % 360]
    kept = {name: first[name].to_numpy() for name in ("mill", "weight")}
    return table.assign(y=table["y"] + 8 * (first["own"].to_numpy() - table["own"]), **kept)


def limited(rng, limits, draw=plain, **options):
    """Lognormal concentrations with a median of 1, and each year's detection limits, taken at random."""
    table = draw(rng, **options)
    y = np.exp((table["y"] - 45) / 8)
    limit = np.where(table["year"], *(rng.choice(limits[year], len(table)) for year in (1, 0)))
    return table.assign(y=np.maximum(y, limit), low=y < limit)


def skewed(rng, draw, **options):
    table = draw(rng, **options)
    return table.assign(y=np.exp((table["y"] - 45) / 8))


def in_part(rng, outside, draw, share=0.6, by_row=False, **options):
    """Each mill, or each row, lies in the analysed part with the chance `share`."""
    table = draw(rng, **options)
    inside = (rng.random(len(table)) < share)[table.index if by_row else table["mill"]]
    return table.assign(
        grade=inside, weight=1.0 * inside, y=table["y"].where(inside | (outside != "missing"))
    )


def in_steps(rng, steps, **options):
    """Each year is rounded to its own step."""
    table = plain(rng, **options)
    step = np.array(steps)[table["year"]]
    return table.assign(y=(table["y"] / step).round() * step)


def in_gigapascals(rng, **options):
    """Whole numbers near 10, with a standard deviation of 1.6."""
    table = plain(rng, **options)
    return table.assign(y=(table["y"] / 5 + 1.3).round())


def spanning(rng, **options):
    """Every mill has pieces of five sizes, which are wrongly given as sampling strata."""
    table = plain(rng, **options)
    return table.assign(region=table.index % 5)


def proof_loaded(rng, load, **options):
    """The true 5th percentile is 31.84, and no piece is loaded beyond the `load`."""
    table = mills(rng, [np.zeros(options.pop("count"), dtype=int), np.zeros(0, dtype=int)], [0], **options)
    return table.assign(y=np.minimum(table["y"], load), held=table["y"] > load)


def unequal(rng, count):
    return rng.integers(2, 19, count)


STRATA, WEIGHTS = {"sampling_strata": "region"}, {"weights": "weight"}
REGION, MOISTURE, LIMIT = {"covariates": "region"}, {"covariates": "moisture"}, {"left_censored": "low"}
UPPER, MEAN = {"indices": (0.5, 0.9), "alternative": "greater"}, {"indices": "mean"}
DRIFT = partial(allocated, before=[8, 28], later=[18, 18], share=0.25)
SIX, PAIRS = partial(allocated, before=[6] * 6), partial(allocated, before=[2] * 18)
FOUR = partial(allocated, before=[15] * 4, share=0.85)
BY, WEIGHTLESS = STRATA | {"by": "grade"}, STRATA | WEIGHTS
SURVIVORS = {"contrast": "level", "value": 31.841, "indices": 0.05, "question": "non-inferiority"}
# Each row has its generator, the options of the design, and the other options.
PARTS = {
    "levels": {
        "a weak region grows from 8 to 18 mills": (DRIFT, REGION, {}),
        "moisture rises by half a standard deviation": (wetter, MOISTURE, {}),
        "the mills' weights vary tenfold": (weighted, WEIGHTS, {}),
        "18 strata of two mills": (PAIRS, STRATA, {}),
        "the detection limit rises from 0.3 to 0.7": (partial(limited, limits=[[0.3], [0.7]]), LIMIT, UPPER),
    },
    "power": {
        "six regions, a fall of 2.55": (partial(SIX, fall=2.55), STRATA, {}),
    },
    "others": {
        "six regions, no fall": (SIX, STRATA, {}),
        "weights that vary tenfold, a fall of 2.55": (partial(weighted, fall=2.55), WEIGHTS, {}),
        "drier pieces hide a fall of 2.55": (partial(wetter, by=-0.5, fall=2.55), MOISTURE, {}),
        "six regions drift": (partial(SIX, later=[11, 9, 6, 4, 3, 3]), REGION, {}),
        "a weak region shrinks from 18 to 6 mills": (
            partial(DRIFT, before=[18, 18], later=[6, 30]),
            REGION,
            {},
        ),
        "a drift, as strata and covariate": (DRIFT, REGION | STRATA, {}),
        "a drift, with a named basis": (DRIFT, REGION, {"basis": "normal"}),
        "a drift, at given shares": (DRIFT, {"population": {"region": {0: 0.3, 1: 0.7}}}, {}),
        "a drift that weights undo": (
            partial(restored, before=[18, 18], later=[28, 8]),
            WEIGHTS | STRATA,
            {},
        ),
        "moisture by mill": (partial(wetter, between=1), MOISTURE, {}),
        "moisture by piece, one deviation": (partial(wetter, by=1, between=0), MOISTURE, {}),
        "moisture, 12 mills": (partial(wetter, count=12), MOISTURE, {}),
        "moisture, the mean": (wetter, MOISTURE, MEAN),
        "weights by row": (partial(weighted, by_row=True), WEIGHTS, {}),
        "weights that vary a hundredfold": (partial(weighted, spread=100), WEIGHTS, {}),
        "weights, a skewed mean": (partial(skewed, draw=weighted), WEIGHTS, MEAN),
        "weights, a fixed standard": (weighted, WEIGHTS, {"contrast": "level", "value": [31.841, 45]}),
        "weak mills oversampled": (oversampled, WEIGHTS, {}),
        "weights and strata of unequal mills": (
            partial(weighted, draw=PAIRS, size=unequal),
            WEIGHTS | STRATA,
            {},
        ),
        "weights, strata and returning mills": (returning, WEIGHTS | STRATA, {}),
        "strata of one to four mills": (partial(allocated, before=[1, 2, 1, 4, 1, 3] * 3), STRATA, {}),
        "strata of two, a fixed standard": (PAIRS, STRATA, MEAN | {"contrast": "level", "value": 45}),
        "strata that lose two mills": (partial(SIX, later=[6, 6, 6, 6, 5, 5]), STRATA, {}),
        "the limit falls from 0.7 to 0.3": (partial(limited, limits=[[0.7], [0.3]]), LIMIT, UPPER),
        "limits by sample, above the median": (partial(limited, limits=[[0.3], [0.4, 2]]), LIMIT, UPPER),
        "weights in the later year alone, of 16 mills": (newly_weighted, WEIGHTS, {}),
    },
    "parts": {
        "a part by zero weights": (partial(in_part, outside="weight", draw=FOUR), WEIGHTLESS, {}),
        "a part by missing values, the mean": (partial(in_part, outside="missing", draw=FOUR), STRATA, MEAN),
        "two parts by grade": (partial(in_part, outside="by", draw=FOUR, share=0.5), BY, {}),
        "a part of the rows": (partial(in_part, outside="missing", draw=FOUR, by_row=True), STRATA, {}),
        "a part of strata of two": (
            partial(in_part, outside="missing", draw=partial(PAIRS, share=0.7)),
            STRATA,
            {},
        ),
        "a part of returning mills": (partial(in_part, outside="missing", draw=returning), STRATA, {}),
        "a part, a fixed standard": (
            partial(in_part, outside="missing", draw=FOUR),
            STRATA,
            MEAN | {"contrast": "level", "value": 45},
        ),
        "steps of 0.1 and 7": (partial(in_steps, steps=[0.1, 7], icc=0.03), {}, {}),
        "steps of 7 and 0.1": (partial(in_steps, steps=[7, 0.1], icc=0.03), {}, {}),
        "steps of 2 and 5": (partial(in_steps, steps=[2, 5], count=100), {}, {}),
        "steps of 5 and 1, a share": (
            partial(in_steps, steps=[5, 1]),
            {},
            {"indices": "below(40)", "worse": "higher"},
        ),
        "wrongly shown, 100 survivors": (
            partial(proof_loaded, load=31.841, count=100, size=1),
            {"censored": "held"},
            SURVIVORS,
        ),
        "wrongly shown, survivors in 40 lots": (
            partial(proof_loaded, load=31.841, count=40, icc=0.5),
            {"censored": "held"},
            SURVIVORS,
        ),
        "steps of 1 near 10": (in_gigapascals, {"rounding": 1}, {}),
        "mills that span the strata, ICC 0.05": (partial(spanning, icc=0.05), STRATA, MEAN),
        "mills that span the strata, ICC 0.15": (spanning, STRATA, MEAN),
        "mills that span the strata, ICC 0.5": (partial(spanning, icc=0.5, count=20), STRATA, MEAN),
    },
    "steps": {
        "a fall of 2.5 in steps of 0.1": (partial(in_steps, steps=[0.1, 0.1], fall=2.5), {}, {}),
        "a fall of 2.5 in steps of 0.1 and 7": (partial(in_steps, steps=[0.1, 7], fall=2.5), {}, {}),
        "a fall of 2.5 in steps of 7 and 0.1": (partial(in_steps, steps=[7, 0.1], fall=2.5), {}, {}),
        "a fall of 2.5 in steps of 1 near 10": (partial(in_gigapascals, fall=2.5), {"rounding": 1}, {}),
    },
}


def alarm(table, rng, **options):
    """Return whether the test rejected and whether it did so with no warning, or NaN for no verdict."""
    with collect_warnings() as caught:
        try:
            test = MonitoringTest("y", "year", "mill", random_state=rng, progress=False, **options)
            # For non-inferiority, the test rejects its null hypothesis where there is no alarm.
            reject = test.fit(table).reject != (test.question == "non-inferiority")
        except InputError:
            return np.nan, np.nan
    return reject, reject and not caught


def print_rates(part, runs, seed, without, only, **common):
    print("| design | alarms | alarms with no warning | no verdict |")
    for number, (name, (generator, design, options)) in enumerate(PARTS[part].items()):
        if only not in name:
            continue
        rngs = (np.random.default_rng([seed, list(PARTS).index(part), number, run]) for run in range(runs))
        options = common | options | ({} if without else design)
        alarms = np.array([alarm(generator(rng), rng, **options) for rng in rngs], dtype=float)
        rates = [*np.nanmean(alarms, axis=0), np.isnan(alarms[:, 0]).mean()]
        print(f"| {name} |", *(f"{100 * rate:.1f} |" for rate in rates), flush=True)


def print_coverage(runs, seed, **common):
    """Hold two years at the true mean of a covariate that nearly decides the values, whose deviation is 1."""
    test = MonitoringTest(
        "y", "year", population={"x": 0}, contrast="level", value=0, worse="lower", **common
    )
    test.set_params(indices=["std", "mean", 0.05], progress=False)
    truth, covered = np.tile([1, 0, -1.644854], 2), []
    for run in range(runs):
        rng = np.random.default_rng([seed, run])
        x = rng.normal(size=400)
        table = {"year": np.arange(400) // 200, "x": x, "y": 0.96 * x + 0.28 * rng.normal(size=400)}
        limits = test.set_params(random_state=rng).fit(table).conf_int()
        covered.append((limits["lower"] <= truth) & (truth <= limits["upper"]))
    print((100 * pd.DataFrame(covered).mean()).round(1).to_string())


def print_times(seed, **common):
    print("| design | time as a multiple of that without the option |")
    rows = PARTS["levels"] | {"moisture, 1,000 mills": (partial(wetter, count=1000), MOISTURE, {})}
    rows["weights, 1,000 mills"] = partial(weighted, count=1000), WEIGHTS, {}
    rows["500 strata of two mills"] = partial(allocated, before=[2] * 500), STRATA, {}
    for name, (generator, design, options) in rows.items():
        seconds, run = np.zeros(2), 0
        while seconds[0] < 1 or run < 5:
            table, run = generator(np.random.default_rng([seed, run])), run + 1
            for k, one in enumerate(({}, design)):
                start = time.process_time()
                alarm(table, 0, **common, **options, **one)
                seconds[k] += time.process_time() - start
        print(f"| {name} | {seconds[1] / seconds[0]:.1f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="+", choices=[*PARTS, "coverage", "times"])
    parser.add_argument("--without", action="store_true")
    parser.add_argument("--only", default="", help="words in the names of the rows to run")
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--n-boot", type=int, default=199)
    parser.add_argument("--covariance", default="bootstrap")
    args = parser.parse_args()
    warnings.simplefilter("ignore", OneSidedWarning)
    for part in args.parts:
        if part == "times":
            print_times(args.seed, covariance=args.covariance)
        elif part == "coverage":
            print_coverage(args.runs, args.seed, n_boot=args.n_boot, covariance=args.covariance)
        else:
            print_rates(
                part,
                args.runs,
                args.seed,
                args.without,
                args.only,
                n_boot=args.n_boot,
                covariance=args.covariance,
            )
