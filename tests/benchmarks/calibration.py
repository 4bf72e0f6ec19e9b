"""False alarms of the default monitoring test on true nulls, with few clusters and far out in the tail.

python tests/benchmarks/calibration.py grid|designs [--runs 4000] [--jobs 2]
python tests/benchmarks/calibration.py tail --lots 12 --runs 40000
python tests/benchmarks/calibration.py real --file FILE --response COLUMN --cluster COLUMN
"""

import itertools

import numpy as np
from designs import SIZES, null, spanning, split
from shapes import groups_of, weibull
from studies import cell, main, row, run

from onesided import read_table
from onesided.simulation import NormalClusters

CLUSTERS = [(6, 6), (10, 10), (20, 20), (8, 40), (40, 8), (25, 30, 40, 40)]
CORRELATIONS = [0.05, 0.26, 0.8]
FAMILIES = ["normal", "gamma"]
DESIGNS = {
    "unequal sizes: normal, 10 and 10, ICC 0.26": null("normal", (10, 10), 0.26, SIZES),
    "unequal sizes: gamma, 20 and 20, ICC 0.26": null("gamma", (20, 20), 0.26, SIZES),
    "unequal sizes: normal, 20 and 20, ICC 0.8": null("normal", (20, 20), 0.8, SIZES),
    "unequal sizes: gamma, 8 and 40, ICC 0.26": null("gamma", (8, 40), 0.26, SIZES),
    "the same 10 clusters in both groups: normal, ICC 0.26": spanning("normal", (10, 10), 10, 0.26),
    "the same 20 clusters in both groups: gamma, ICC 0.8": spanning("gamma", (20, 20), 20, 0.8),
    "10 of 20 clusters in both groups: gamma, ICC 0.26": spanning("gamma", (20, 20), 10, 0.26),
    "no clusters: normal, 60 and 60 rows": null("normal", (60, 60), 0.05, 1),
    "unlike ICCs: normal, 8 at 0.74 and 40 at 0.05": NormalClusters(
        [15.5] * 2, [2, 0.5], [1.2, 2.2782], (8, 40), 10
    ),
    "unlike ICCs: normal, 8 at 0.05 and 40 at 0.74": NormalClusters(
        [15.5] * 2, [0.5, 2], [2.2782, 1.2], (8, 40), 10
    ),
}


def grid(options):
    columns, rates = list(itertools.product(CORRELATIONS, FAMILIES)), []
    row("clusters", *(f"{family}, ICC {icc}" for icc, family in columns))
    for line, clusters in enumerate(CLUSTERS):
        studies = [run(options, null(f, clusters, icc), 10 * line + k) for k, (icc, f) in enumerate(columns)]
        rates += [study.rates["mlr"].mean() for study in studies]
        row(", ".join(map(str, clusters)), *map(cell, studies))
    print(f"\nMean {np.mean(rates):.2%}.")


def designs(options):
    for number, (name, generator) in enumerate(DESIGNS.items()):
        row(name, cell(run(options, generator, 100 + number)))


def real(options):
    table = read_table(options.file, numbers=[options.response], ids=[options.cluster])
    row(
        "two groups of 12",
        cell(run(options, split(table[options.response], table[options.cluster], 12), 200)),
    )


def tail(options):
    row("clusters a group", "p < 0.05", "p < 0.005", "p < 0.001")
    pvalues = run(options, groups_of([weibull] * 2, options.lots), 300).pvalues.to_numpy()
    row(str(options.lots), *(f"{100 * (pvalues < level).mean():.3f}" for level in (0.05, 0.005, 0.001)))


if __name__ == "__main__":
    main(__doc__, grid, designs, real, tail)
