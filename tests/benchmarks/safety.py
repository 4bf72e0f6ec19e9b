"""The default where a model could mislead: other shapes, coarse values, rare events and proof loads.

python tests/benchmarks/safety.py shapes|unseen|power|misfit|steps|censored [--runs 4000] [--lots 36]
python tests/benchmarks/safety.py real --file FILE --response COLUMN --group COLUMN
python tests/benchmarks/safety.py events
"""

import itertools
import warnings
from functools import cache, partial

import numpy as np
import pandas as pd
import shapes as shape
from scipy import special
from shapes import groups_of, matched, weibull
from studies import both_ways, cell, main, row, run

from onesided import ClusterBootstrap, DensityRatioModel, NonInferiorityTest, OneSidedTest, read_table
from onesided.base.errors import collect_warnings
from onesided.simulation import published_setting

THREE_TERMS = ["y", "y^2", "log(y)"]
NULLS = {
    "the same": weibull,
    "top 40% squeezed to 0.8": shape.top_scaled(0.8),
    "top 40% squeezed to 0.6": shape.top_scaled(0.6),
    "top 40% squeezed to 0.3": shape.top_scaled(0.3),
    "top 40% stretched to 2": shape.top_scaled(2),
    "a weak source": shape.two_sources(0.25, (36, 5), (58, 7)),
    "a strong source": shape.two_sources(0.3, (75, 8), (48, 7)),
}


def compare(options, name, first, second, seed, **indices):
    row(name, *both_ways(options, groups_of([first, second], options.lots), seed, **indices))


def shapes(options):
    row("shape", "as the later group", "as the baseline")
    for number, (name, other) in enumerate(NULLS.items()):
        compare(options, name, weibull, other, 2 * number)
    compare(options, "80% zeros, not 70%", shape.spending(0.7), shape.spending(0.8), 20, indices=0.9)


def real(options):
    """The last group of a file, shifted and scaled to the 5th percentile and the median of the first."""
    table = read_table(options.file, numbers=[options.response], labels=[options.group])
    first, *_, last = (
        shape.observed(part.dropna()) for _, part in table.groupby(options.group)[options.response]
    )
    compare(options, "real shapes", first, matched(last, first), 30)


def unseen(options):
    """Shapes and indices that played no part in choosing the constants."""
    row("shape and indices", "as the later group", "as the baseline")
    cases = [
        ("uniform", lambda u: u, (0.05, 0.5)),
        ("bottom 4% stretched to 3", shape.bottom_scaled(3, 0.04), (0.05, 0.5)),
        ("top half squeezed to 0.4", shape.top_scaled(0.4, 0.5), (0.05, 0.5)),
        ("exponential, quartiles", lambda u: -np.log1p(-u), (0.25, 0.75)),
        ("logistic, 10th and 90th", special.logit, (0.1, 0.9)),
    ]
    for number, (name, other, levels) in enumerate(cases):
        compare(options, name, weibull, matched(other, weibull, levels), 40 + 2 * number, indices=levels)


def power(options):
    """All three bases see the same data. Of a published setting, the row is that of group 2."""
    row("fall", "three terms", "auto", "empirical", "lead kept")
    falls = {"all - 3": lambda u: weibull(u) - 3, "all x 0.94": lambda u: 0.94 * weibull(u)}
    cases = {name: groups_of([weibull, fallen]) for name, fallen in falls.items()}
    cases |= {name: published_setting(name) for name in ("normal I", "gamma I")}
    for number, (name, generator) in enumerate(cases.items()):
        studies = [run(options, generator, 60 + number, basis=b) for b in (THREE_TERMS, "auto", "empirical")]
        pooled, auto, own = rates = [100 * study.rates["mlr"].iloc[-2:].iloc[0] for study in studies]
        row(name, *(f"{rate:.1f}" for rate in rates), f"{(auto - own) / (pooled - own):.0%}")


def misfit(options):
    row("later group", "false alarms", "warned", "false alarms with no warning")
    for number, (name, other) in enumerate(NULLS.items()):
        rng, outcomes = np.random.default_rng(70 + number), []
        for _ in range(options.runs):
            with collect_warnings() as caught:
                model = DensityRatioModel(basis=THREE_TERMS).fit(
                    *groups_of([weibull, other], options.lots)(rng)
                )
                estimate = ClusterBootstrap(n_boot=199, random_state=rng, progress=False).fit(model)
                alarm = OneSidedTest(alternative="less").fit(estimate).reject
            warned = any(warning.note.code == "misfit" for warning in caught)
            outcomes.append((alarm, warned, alarm and not warned))
        row(name, *(f"{100 * rate:.1f}" for rate in np.mean(outcomes, axis=0)))


def steps(options):
    ratings = shape.categories
    cases = {
        f"strengths rounded to {step}": (groups_of([shape.in_steps(weibull, step)] * 2), {})
        for step in (1, 2, 5)
    }
    edge = ratings(0.2, 0.295, 0.3, 0.205)
    cases["ratings; the later median is about to step down"] = (
        groups_of([ratings(0.2, 0.1, 0.4, 0.3), edge]),
        {},
    )
    cases["ratings; both medians are about to step"] = groups_of([edge, edge]), {}
    for sizes in ((3000, 50), (50, 3000), (500, 500)):
        generator = groups_of([shape.events(0.05, 1)] * 2, sizes, 1, 0)
        cases[f"mean of amounts, 95% zeros, {sizes[0]} and {sizes[1]} rows"] = generator, {"indices": "mean"}
    for number, (name, (generator, test)) in enumerate(cases.items()):
        row(name, cell(run(options, generator, 80 + number, **test)))


def _event_verdicts(data, difference):
    """Test a rise, a fall and non-inferiority, each against the true difference."""
    stage = ClusterBootstrap(["mean"], n_boot=99, random_state=0, progress=False)
    estimate = stage.fit(DensityRatioModel().fit(*data))
    tests = [OneSidedTest(alternative=side, value=difference) for side in ("greater", "less")]
    return [test.fit(estimate).reject for test in (*tests, NonInferiorityTest("less", difference))]


@cache
def _counted_verdicts(counts, sizes, difference):
    values = np.concatenate([np.arange(size) < count for count, size in zip(counts, sizes, strict=True)])
    return _event_verdicts((values.astype(float), np.repeat([0, 1], sizes)), difference)


def events(options):
    """A cell has the rates of a rise and of a fall; where the rates differ, that of non-inferiority."""
    warnings.simplefilter("ignore")
    pairs = [(0.005, 0.005), (0.02, 0.02), (0.05, 0.05), (0.005, 0.025), (0.04, 0.05)]
    designs = [(50, 50), (3000, 50), (500, 500), (3000, 3000)]
    row("rows", "lots", *(f"{a:.1%}, {b:.1%}" for a, b in pairs))
    for number, (clustered, sizes) in enumerate(itertools.product((False, True), designs)):
        cells = []
        for column, rates in enumerate(pairs):
            rng, difference = np.random.default_rng([90, number, column]), rates[1] - rates[0]
            if clustered:
                generator = groups_of([shape.events(rate) for rate in rates], np.array(sizes) // 10, 10, 0.3)
                verdicts = [_event_verdicts(generator(rng), difference) for _ in range(options.runs)]
            else:  # the counts are all that matters, so each pair of them is analysed once
                counts = rng.binomial(sizes, rates, (options.runs, 2)).tolist()
                verdicts = [_counted_verdicts(tuple(pair), sizes, difference) for pair in counts]
            rise, fall, shown = 100 * np.mean(verdicts, axis=0)
            cells.append(f"{shown:.1f}" if difference else f"{rise:.1f}, {fall:.1f}")
        row(f"{sizes[0]}, {sizes[1]}", "of 10" if clustered else "none", *cells)


def _proof_loaded(generator, loads, rng):
    values, groups, clusters = generator(rng)
    load = np.array(loads)[groups]
    return pd.DataFrame({"y": np.minimum(values, load), "g": groups, "c": clusters, "held": values > load})


def censored(options):
    """The 5th percentile, with a group proof loaded at its own 20th percentile."""
    row("later group", "later one censored", "baseline censored", "uncensored, empirical")
    columns = {"response": "y", "group": "g", "cluster": "c", "indices": 0.05}
    for number, (name, later) in enumerate(
        {"the same": weibull, "all - 4": lambda u: weibull(u) - 4}.items()
    ):
        generator = groups_of([weibull, later], options.lots)
        studies = [
            run(options, partial(_proof_loaded, generator, loads), 100 + number, censored="held", **columns)
            for loads in ([np.inf, later(0.2)], [weibull(0.2), np.inf])
        ]
        row(
            name,
            *map(cell, studies),
            cell(run(options, generator, 100 + number, indices=0.05, basis="empirical")),
        )


if __name__ == "__main__":
    main(__doc__, shapes, real, unseen, power, misfit, steps, events, censored)
