"""False alarms of the default monitoring test on true nulls, with few clusters and far out in the tail.

python tests/benchmarks/calibration.py grid|designs [--runs 4000] [--jobs 2]
python tests/benchmarks/calibration.py tail --lots 12 --runs 40000
python tests/benchmarks/calibration.py real --file FILE --response COLUMN --cluster COLUMN
"""

import itertools

from designs import SIZES, null, spanning, split
from shapes import groups_of, weibull
from studies import both_ways, cell, main, row, run

from onesided import read_table
from onesided.simulation import NormalClusters

CLUSTERS = [(6, 6), (10, 10), (20, 20), (8, 40), (25, 30, 40, 40)]
CORRELATIONS = [0.05, 0.26, 0.8]
FAMILIES = ["normal", "gamma"]
DESIGNS = {
    "the same 20 clusters in both groups: gamma, ICC 0.8": spanning("gamma", (20, 20), 20, 0.8),
    "unlike ICCs: normal, 8 at 0.74 and 40 at 0.05": NormalClusters(
        [15.5] * 2, [2, 0.5], [1.2, 2.2782], (8, 40), 10
    ),
    "the same 10 clusters in both groups: normal, ICC 0.26": spanning("normal", (10, 10), 10, 0.26),
    "10 of 20 clusters in both groups: gamma, ICC 0.26": spanning("gamma", (20, 20), 10, 0.26),
    "unequal sizes: normal, 10 and 10, ICC 0.26": null("normal", (10, 10), 0.26, SIZES),
    "unequal sizes: gamma, 8 and 40, ICC 0.26": null("gamma", (8, 40), 0.26, SIZES),
    "unequal sizes: normal, 20 and 20, ICC 0.8": null("normal", (20, 20), 0.8, SIZES),
    "no clusters: normal, 60 and 60 rows": null("normal", (60, 60), 0.05, 1),
}


def grid(options):
    columns = list(itertools.product(CORRELATIONS, FAMILIES))
    row("clusters", *(f"{family}, ICC {icc}" for icc, family in columns))
    for line, clusters in enumerate(CLUSTERS):
        cells = [(null(family, clusters, icc), 10 * line + k) for k, (icc, family) in enumerate(columns)]
        name = ", ".join(map(str, clusters))
        if len(clusters) > 2:
            row(name, *(cell(run(options, *each)) for each in cells))
            continue
        forward, swapped = zip(*(both_ways(options, *each) for each in cells), strict=True)
        row(name, *forward)
        if clusters[0] != clusters[1]:
            row(", ".join(map(str, clusters[::-1])), *swapped)


def designs(options):
    row("design", "as stated", "groups swapped")
    for number, (name, generator) in enumerate(DESIGNS.items()):
        row(name, *both_ways(options, generator, 100 + number))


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
