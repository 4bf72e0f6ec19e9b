"""The guarantee: of all permutations of a table's clusters, at most the share alpha raise an alarm."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from onesided import (
    ClusterBootstrap,
    ClusterSandwich,
    DensityRatioModel,
    MonitoringTest,
    NonInferiorityTest,
    OneSidedTest,
    SmallSampleWarning,
)
from onesided.distributions.variance import shrunken_variance
from onesided.simulation import NormalClusters
from onesided.uncertainty.permutation.scheme import Draws, scheme_of

pytestmark = pytest.mark.filterwarnings("ignore::onesided.OneSidedWarning")


def awkward(seed, lots=8):
    """Very skewed values in very unequal lots."""
    rng = np.random.default_rng(seed)
    lot = np.repeat(np.arange(lots), rng.choice([2, 5, 12, 30], lots))
    return pd.DataFrame(
        {"y": np.exp(rng.normal(size=lots)[lot] + 1.3 * rng.normal(size=len(lot))), "lot": lot}
    )


def splits(table, later):
    """Yield the table under each way to call so many of its lots the later group."""
    for chosen in combinations(range(table["lot"].nunique()), later):
        yield table.assign(g=table["lot"].isin(chosen) * 1)


def pvalue(table, indices, test, stage=ClusterSandwich, contrast="difference", **model):
    model = DensityRatioModel(**{"response": "y", "group": "g", "cluster": "lot"} | model).fit(table)
    return test.fit(stage(indices=indices, contrast=contrast).fit(model)).pvalue


def assert_valid(pvalues):
    """Each level below a half that the permutations reach is held, and some permutation is found extreme."""
    count = len(pvalues)
    levels = np.arange(1, count // 2) / count
    assert ((np.array(pvalues)[:, None] <= levels).mean(axis=0) <= levels + 1e-12).all()
    assert min(pvalues) < 0.5


def geometric_mean(values, weights):
    return np.exp(weights @ np.log(values))


@pytest.mark.parametrize(
    ("indices", "side"),
    [
        ("mean", "less"),
        ((0.05, 0.5), "less"),
        (0.95, "greater"),
        ("std", "greater"),
        ("below(0.4)", "greater"),
        ("above(5)", "greater"),
        ("tail_mean(0.8)", "less"),
        (geometric_mean, "less"),
    ],
)
def test_every_kind_of_index_holds_every_level(indices, side):
    assert_valid([pvalue(table, indices, OneSidedTest(alternative=side)) for table in splits(awkward(0), 2)])


@pytest.mark.parametrize("method", ["pw", "adaptive", "uit"])
def test_so_do_the_other_methods_with_the_bootstrap_and_two_responses(method):
    table = awkward(1).assign(z=lambda rows: np.random.default_rng(0).normal(rows["lot"] % 3))
    test = OneSidedTest(method, alternative="less")

    def stage(**options):
        return ClusterBootstrap(n_boot=20, random_state=0, **options)

    assert_valid([pvalue(one, "mean", test, stage, response=["y", "z"]) for one in splits(table, 2)])


def test_rounded_values_hold_every_level():
    table = awkward(2).assign(y=lambda rows: 2 * (20 + 2 * np.log(rows["y"])).round())
    assert_valid([pvalue(one, 0.5, OneSidedTest(alternative="less")) for one in splits(table, 2)])


def test_a_load_on_the_later_group_alone_holds_every_level():
    table, pvalues = awkward(3), []
    load = table.groupby("lot")["y"].quantile(0.8).max()
    for one in splits(table, 2):
        held = (one["g"] == 1) & (one["y"] > load)
        loaded = one.assign(y=one["y"].mask(held, load), held=held)
        pvalues.append(pvalue(loaded, 0.2, OneSidedTest(alternative="less"), censored="held"))
    assert_valid(pvalues)


@pytest.mark.parametrize(("contrast", "margin"), [("difference", 0.7), ("ratio", 1.3)])
def test_a_shift_or_scale_by_the_margin_holds_every_level(contrast, margin):
    table, test = awkward(4).assign(y=lambda rows: rows["y"] + 30), NonInferiorityTest("less", margin)
    move = np.add if contrast == "difference" else np.multiply
    moved = (one.assign(y=one["y"].mask(one["g"] == 1, move(one["y"], margin))) for one in splits(table, 2))
    assert_valid([pvalue(one, "mean", test, contrast=contrast) for one in moved])


def test_shared_clusters_hold_every_level_when_they_swap_their_parts():
    table = awkward(5, lots=10).assign(part=lambda rows: rows["lot"] % 2, lot=lambda rows: rows["lot"] // 2)
    swapped = (
        table.assign(g=table["part"] ^ np.array(swaps)[table["lot"]]) for swaps in product([0, 1], repeat=5)
    )
    assert_valid([pvalue(one, "mean", OneSidedTest(alternative="less")) for one in swapped])


@pytest.mark.parametrize("seed", range(4))
def test_for_a_mean_it_is_scipys_permutation_test_of_the_studentised_difference(seed):
    rng = np.random.default_rng(seed)
    baseline, later = rng.normal(1, 2, 7), rng.normal(0, 1, 5)
    pooled = np.r_[baseline, later]

    def variance_of_mean(values):
        own = values.var() + pooled.var() / len(values)
        noise = np.log1p((stats.kurtosis(pooled, fisher=False) - 1) / len(values))
        design_effect = max(values.var(ddof=1) / own, 1)
        return shrunken_variance(own, pooled.var(), noise) * design_effect / len(values)

    def studentised(a, b):
        return (a.mean() - b.mean()) / np.sqrt(variance_of_mean(a) + variance_of_mean(b))

    expected = stats.permutation_test((baseline, later), studentised, alternative="greater").pvalue
    report = MonitoringTest(indices="mean").fit(pooled, np.repeat([0, 1], [7, 5]))
    assert report[1].permutation_pvalue == pytest.approx(expected)


def scheme(lots, groups):
    table = pd.DataFrame({"lot": lots, "g": groups, "y": range(len(lots))})
    return scheme_of(DensityRatioModel("y", "g", "lot").fit(table)._sample, [[0], [1]])


def test_a_scheme_lists_each_permutation_once_and_draws_them_evenly(rng):
    """Two lots leave, two join, and two stay."""
    found = scheme([0, 1, 2, 3, 4, 4, 5, 5], [0, 0, 1, 1, 0, 1, 0, 1])
    listed = Draws(found, 0, 999)
    others = listed.batch(0, listed.count)
    assert found.restricted and found.total == special.comb(4, 2) * 2**2 == 1 + len(others)
    assert len(np.unique([found.arm, *others], axis=0)) == found.total
    counts = np.unique(found.draw(2400, rng), axis=0, return_counts=True)[1]
    assert len(counts) == found.total and stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize(("stay", "leave", "join"), [(5, 0, 0), (5, 2, 2), (5, 0, 4), (5, 3, 1), (0, 2, 7)])
def test_every_cell_has_the_same_chance_of_the_later_group(rng, stay, leave, join):
    """Otherwise a fall in the cells that seldom move would be in most permutations."""
    lots = np.r_[np.arange(stay + leave), np.arange(stay), stay + leave + np.arange(join)]
    groups = np.repeat([0, 1], [stay + leave, stay + join])
    found = scheme(lots, groups)
    assert found.restricted == (leave == join or not stay)
    assert found.draw(10_000, rng).mean(axis=0) == pytest.approx(groups.mean(), abs=0.02)  # 4 standard errors


@pytest.mark.parametrize("index", [0.05, 0.99, "mean", "tail_mean(0.05)"])
@pytest.mark.parametrize("lots", [(2, 2), (3, 3), (8, 40), (40, 4)])
def test_a_collapse_raises_an_alarm_with_any_number_of_lots(rng, lots, index):
    table = NormalClusters([50, 20], 1.5, 2, lots, 10)(rng)
    report = MonitoringTest("y", "group", "cluster", indices=index, n_boot=99, random_state=0).fit(table)
    assert report.reject


def test_the_number_of_permutations_follows_the_number_of_comparisons(rng):
    """Holm's first level for 50 groups is 0.001, which the usual 999 permutations would only just reach."""
    table = NormalClusters([50] * 50 + [30], 1.5, 2, 15, 4)(rng)
    test = MonitoringTest("y", "group", "cluster", indices="mean", covariance="sandwich")
    assert test.fit(table[table["group"] >= 49])[50].permutation_pvalue == 1 / 1000
    assert test.fit(table)[50].permutation_pvalue == 1 / 2000


@pytest.mark.parametrize(
    ("lots", "options", "line"),
    [
        (12, {}, "the 5% level is exact if nothing changed"),
        (12, {"value": -1}, "exact if the values only shifted by the margin"),
        (12, {"value": 0.9, "contrast": "ratio"}, "exact if the values only scaled by the margin"),
        (2, {}, "approximate: a permutation test of the clusters is the check, but they have only 6"),
        (12, {"contrast": "level", "value": 10}, "none, since a fixed standard"),
        (12, {"small_sample": False}, "none, since the corrections for small samples are turned off"),
        (1100, {}, "none, since the sandwich does not permute"),
        (12, {"indices": "below(14)", "alternative": "greater", "value": 0.1}, "none, since no shift"),
    ],
)
def test_the_summary_says_whether_the_guarantee_holds(rng, lots, options, line):
    test = MonitoringTest("y", "group", "cluster", **{"covariance": "sandwich", "indices": "mean"} | options)
    report = test.fit(NormalClusters([15, 15], 1, 2, lots, 10)(rng))
    assert all(line in " ".join(str(one.summary()).split()) for one in (report, report[1]))


def test_skewed_values_draw_a_warning_only_where_the_analytic_pvalue_decides(rng):
    values, groups = rng.lognormal(0, 1.5, 660), np.repeat([0, 1], [600, 60])
    with pytest.warns(SmallSampleWarning, match="too skewed"):
        ClusterSandwich("mean", "level").fit(DensityRatioModel().fit(values[:100]))
    notes = ClusterSandwich("mean").fit(DensityRatioModel().fit(values, groups)).notes
    assert not [note for note in notes if note.code == "skewed"]


def stratified(table, later=(0, 1, 2)):
    """Yield each way to call one lot of each of three regions, with three lots each, the later group."""
    table = table.assign(region=table["lot"] // 3, weight=4.0 ** (table["lot"] // 3))
    for chosen in product(later, repeat=3):
        yield table.assign(
            y=table["y"] + 3 * table["region"], g=table["lot"].isin([0, 3, 6] + np.array(chosen)) * 1
        )


@pytest.mark.parametrize("weights", [None, "weight"])
@pytest.mark.parametrize("indices", ["mean", (0.2, 0.5), "std"])
def test_sampling_strata_and_their_weights_hold_every_level(indices, weights):
    test, design = OneSidedTest(alternative="less"), {"sampling_strata": "region", "weights": weights}
    assert_valid([pvalue(one, indices, test, **design) for one in stratified(awkward(6, lots=9))])


def test_a_detection_limit_on_the_later_group_alone_holds_every_level():
    table, pvalues = awkward(3), []
    limit = table.groupby("lot")["y"].quantile(0.2).min()
    for one in splits(table, 2):
        low = (one["g"] == 1) & (one["y"] < limit)
        limited = one.assign(y=one["y"].mask(low, limit), low=low)
        pvalues.append(pvalue(limited, 0.8, OneSidedTest(alternative="greater"), left_censored="low"))
    assert_valid(pvalues)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"sampling_strata": "region", "weights": "by_region"}, "exact if nothing changed"),
        ({"weights": "by_lot"}, "is the check, but their weights differ"),
        ({"sampling_strata": "uneven", "weights": "by_lot"}, "is the check, but the sampling strata"),
        ({"covariates": "region"}, "none, since the groups are reweighted"),
        ({"response": "limited", "left_censored": "low", "indices": 0.9}, "exact if nothing changed"),
        ({"response": "limited", "left_censored": "low", "indices": 0.5}, "other detection limits"),
    ],
)
def test_the_guarantee_says_what_the_design_allows(options, said):
    rng, lot = np.random.default_rng(0), np.repeat(np.arange(40), 8)
    table = pd.DataFrame({"y": rng.normal(size=320), "g": lot // 20, "lot": lot, "region": lot % 2})
    limit = np.where((table["g"] == 1) & (lot % 2 == 1), 0.3, -1)
    table = table.assign(by_region=1 + lot % 2, by_lot=1 + lot % 7, uneven=lot % 3)
    table = table.assign(limited=table["y"].clip(limit), low=table["y"] < limit)
    plain = {"response": "y", "group": "g", "cluster": "lot", "indices": 0.5, "covariance": "sandwich"}
    assert said in " ".join(MonitoringTest(**plain | options).fit(table)[1].summary().as_text().split())
