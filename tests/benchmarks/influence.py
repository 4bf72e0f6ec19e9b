"""Measure what a report says of its clusters, on simulated data.

Run as ``OPENBLAS_NUM_THREADS=1 python tests/benchmarks/influence.py [naming|breadth|changes|speed] [RUNS]``.

naming    How often a report names any cluster of clean data, and just the weak ones where there are some.
breadth   What it says of a fall, in percent of its alarms.
changes   How close the default's changes are to those of a new fit without the cluster.
speed     The time and memory of the sentences, against those of the rest of the report.
"""

import sys
import time
import timeit
import tracemalloc
import warnings
from collections import Counter
from unittest import mock

import numpy as np
import pandas as pd
from scipy import special

from onesided import DensityRatioModel, MonitoringTest
from onesided.monitoring import recording
from onesided.report.cluster_text import on_clusters

SANDWICH = {"covariance": "sandwich", "small_sample": False, "basis": "empirical"}  # naming needs no p-value


def draw(rng, lots=36, groups=2, icc=0.2, shape=None, unequal=False):
    """Return lots of 10 with a mean of 50 and a standard deviation of 7, or a `shape` of normal scores."""
    sizes = rng.geometric(0.1, lots * groups) if unequal else np.full(lots * groups, 10)
    lot = np.arange(lots * groups).repeat(sizes)
    scores = np.sqrt(icc) * rng.normal(size=len(sizes))[lot] + np.sqrt(1 - icc) * rng.normal(size=len(lot))
    values = 50 + 7 * scores if shape is None else shape(scores)
    return pd.DataFrame({"y": values, "year": 2020 + lot // lots, "lot": lot})


def weibull(shape):
    return lambda scores: (-np.log(special.ndtr(-scores))) ** (1 / shape)


def in_last_lots(table, count):
    return table["lot"] > table["lot"].max() - count


def scaled(factor, count):
    return lambda rng, table: table.assign(y=table["y"] * np.where(in_last_lots(table, count), factor, 1))


def loaded(load):
    return lambda table: table.assign(y=np.minimum(table["y"], load), survived=table["y"] > load)


def fit(table, **options):
    return MonitoringTest("y", "year", "lot", random_state=0, progress=False, **options).fit(table)


def named(report):
    findings = report.to_record().strata[0].clusters
    return {label for means in findings.far_out for label in means.labels[means.sides != 0]}


def naming(runs):
    higher = {"worse": "higher", "indices": "mean"}
    designs = {
        "normal": ({}, {}),
        "normal, ICC 0": ({"icc": 0}, {}),
        "normal, ICC 0.5": ({"icc": 0.5}, {}),
        "normal, unequal lots": ({"unequal": True}, {}),
        "normal, four years": ({"groups": 4}, {}),
        "normal, ten years": ({"groups": 10}, {}),
        "normal, 8 lots": ({"lots": 8}, {}),
        "normal, 300 lots": ({"lots": 300}, {}),
        "Weibull 3": ({"shape": weibull(3)}, {}),
        "Weibull 5": ({"shape": weibull(5)}, {}),
        "Weibull 5, ICC 0.5": ({"shape": weibull(5), "icc": 0.5}, {}),
        "Weibull 10": ({"shape": weibull(10)}, {}),
        "half survive a load": ({}, {"censored": "survived", "load": 50}),
        "85% survive a load": ({}, {"censored": "survived", "load": 42.75}),
        "lognormal 0.5, higher is worse": ({"shape": lambda scores: np.exp(scores / 2)}, higher),
        "2% defects": ({"shape": lambda scores: 1.0 * (scores > 2.05), "icc": 0.05}, higher),
    }
    print(f"{'':32}{'any':>6}{'3 at 50%':>10}{'3 at 70%':>10}")
    for name, (design, options) in designs.items():
        rng, options, hits = np.random.default_rng(0), dict(options), []
        observe = loaded(options.pop("load")) if "load" in options else lambda table: table
        factors = () if "worse" in options else (0.5, 0.7)
        for _ in range(runs):
            table = draw(rng, **design)
            count = min(3, design.get("lots", 36) // 8)
            weak = set(table["lot"][in_last_lots(table, count)])
            tables = [table, *(scaled(factor, count)(rng, table) for factor in factors)]
            try:
                clean, *others = (
                    named(fit(observe(one), **SANDWICH | {"indices": 0.05} | options)) for one in tables
                )
            except ValueError:  # no defect at all
                continue
            hits.append([bool(clean), *(found == weak for found in others)])
        rates = 100 * np.mean(hits, axis=0)
        print(f"{name:32}{rates[0]:6.1f}" + "".join(f"{rate:10.0f}" for rate in rates[1:]), flush=True)


def breadth(runs):
    def tail(rng, table):
        is_hit = in_last_lots(table, 36) & (rng.random(len(table)) < 0.1)
        return table.assign(y=table["y"] * np.where(is_hit, 0.6, 1))

    def spread(count, factor):
        def change(rng, table):
            means = table.groupby("lot")["y"].transform("mean")
            return table.assign(
                y=means + (table["y"] - means) * np.where(in_last_lots(table, count), factor, 1)
            )

        return change

    def chronic(rng, table):
        is_weak = table["lot"] % 36 < 3
        return table.assign(y=table["y"] - 25 * is_weak - 3 * in_last_lots(table, 36))

    def panel(count, fall):
        def change(rng, table):
            mill = table["lot"] % 36
            y = (
                100
                + rng.normal(0, 10, 36)[mill]
                + rng.normal(0, 3, len(mill))
                + rng.normal(0, 1, 72)[table["lot"]]
            )
            return table.assign(y=y - fall * in_last_lots(table, count), lot=mill)

        return change

    std = {"indices": "std", "worse": "higher"}
    level = {"contrast": "level", "value": [38.5, 50]}
    falls = {
        "all lots fall by 5%": (scaled(0.95, 36), {}),
        "all lots fall by 10%": (scaled(0.9, 36), {}),
        "a tenth of the pieces of all lots fall by 40%": (tail, {}),
        "18 lots fall by 20%": (scaled(0.8, 18), {}),
        "6 lots fall by 30%": (scaled(0.7, 6), {}),
        "6 lots fall by 50%": (scaled(0.5, 6), {}),
        "4 lots fall by 30%": (scaled(0.7, 4), {}),
        "4 lots fall by 50%": (scaled(0.5, 4), {}),
        "4 lots fall by 50%, and all by 10%": (
            lambda rng, table: scaled(0.5, 4)(rng, scaled(0.9, 36)(rng, table)),
            {},
        ),
        "12 lots fall by 30%": (scaled(0.7, 12), {}),
        "4 lots spread four times as much": (spread(4, 4), {}),
        "3 lots are always weak, and all fall by 6%": (chronic, {"indices": "mean"}),
        "a panel, all mills fall by 3%": (panel(36, 3), {}),
        "a panel, 6 mills fall by 20%": (panel(6, 20), {}),
        "a panel, 6 mills fall by 20%, the mean": (panel(6, 20), {"indices": "mean"}),
        "fixed standard, all lots fall by 5%": (scaled(0.95, 36), level),
        "fixed standard, 4 lots fall by 50%": (scaled(0.5, 4), level),
        "std, all lots spread by 30% more": (spread(36, 1.3), std),
        "std, 4 lots spread three times as much": (spread(4, 3), std),
    }
    kinds = ("broad", "unclear", "uneven", "outlying", "but broad")
    print(f"{'':48}{'alarms':>8}" + "".join(f"{kind:>10}" for kind in kinds))
    for name, (change, options) in falls.items():
        rng, said, alarms = np.random.default_rng(1), Counter(), 0
        for _ in range(runs):
            report = fit(change(rng, draw(rng)), n_boot=199, **options)
            if report.alarms[2021]:
                found = report.to_record().strata[0].clusters.breadth
                said.update([found.kind, *["but broad"] * (found.but_broad is not None)])
                alarms += 1
        shares = "".join(f"{100 * said[kind] / max(alarms, 1):10.0f}" for kind in kinds)
        print(f"{name:48}{100 * alarms / runs:8.0f}{shares}", flush=True)


def changes(runs):
    print(" " * 24 + "".join(f"{word:>14}" for word in ("correlation", "rms gap", "99% gap", "rms change")))
    designs = {
        "36 lots": {},
        "12 lots": {"lots": 12},
        "unequal": {"unequal": True},
        "Weibull": {"shape": weibull(5)},
    }
    for name, design in designs.items():
        rng, ours, refitted = np.random.default_rng(2), [], []
        for _ in range(max(runs // 50, 1)):
            table = draw(rng, **design)
            report = fit(table, contrast="level", value=0, n_boot=199)
            frame, errors = report.get_influence().to_frame().loc[2021], report.bse.loc[2021].to_numpy()
            for lot, row in frame.filter(like="_change").iterrows():
                without = DensityRatioModel("y", "year", "lot").fit(table[table["lot"] != lot]).quantile()
                refitted.append((without.to_numpy()[1] - report.params.loc[2021].to_numpy()) / errors)
                ours.append(row.to_numpy() / errors)
        for index, one, other in zip(
            ("q0.05", "q0.5"), np.transpose(ours), np.transpose(refitted), strict=True
        ):
            gaps = np.abs(one - other)
            sizes = np.corrcoef(one, other)[0, 1], np.sqrt(np.mean(gaps**2)), np.quantile(gaps, 0.99)
            print(f"{name:16}{index:8}" + "".join(f"{size:14.3f}" for size in (*sizes, other.std())))


def speed(runs):
    def seconds(table, options):
        start = time.process_time()
        str(fit(table, **options).summary())
        return time.process_time() - start

    print("  clusters  covariance  without, s   added  us a cluster  bytes a row")
    cases = [
        (36, "bootstrap"),
        (500, "bootstrap"),
        (5_000, "bootstrap"),
        (5_000, "sandwich"),
        (50_000, "sandwich"),
    ]
    for lots, covariance in cases:
        table = scaled(0.5, lots // 12)(None, scaled(0.9, lots)(None, draw(np.random.default_rng(3), lots)))
        options, repeats = {"covariance": covariance}, 15 if lots < 1_000 else 3
        with mock.patch.object(recording, "with_clusters", lambda record, _: record):
            without = np.median([seconds(table, options) for _ in range(repeats)])
            report = fit(table, **options)
            record = report.to_record()

        def tell(record=record, report=report):
            return on_clusters(recording.with_clusters(record, report._analysis.strata))

        added = np.median(timeit.repeat(tell, timer=time.process_time, number=1, repeat=repeats))
        tracemalloc.start()
        tell()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        figures = f"{added / without:8.1%}{1e6 * added / 2 / lots:14.1f}{peak / len(table):13.0f}"
        print(f"{2 * lots:10}{covariance:>12}{without:12.3f}{figures}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    studies = {study.__name__: study for study in (naming, breadth, changes, speed)}
    counts = [int(word) for word in sys.argv[1:] if word.isdecimal()]
    for name in [word for word in sys.argv[1:] if word in studies] or studies:
        studies[name](*counts or [2000])
