"""An alarm needs both tests, and every figure beside it is true. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from onesided import (
    ClusterBootstrap,
    ClusterSandwich,
    DensityRatioModel,
    InputError,
    MonitoringTest,
    NonInferiorityTest,
    OneSidedTest,
)
from onesided.simulation import NormalClusters

pytestmark = pytest.mark.filterwarnings("ignore::onesided.OneSidedWarning")

QUICK = {"n_boot": 99, "random_state": 0}


def words(results):
    return " ".join(str(results.summary()).split())


def test_the_permutation_check_holds_the_level_where_the_analytic_test_does_not(rng):
    """A small group seldom has the rare large values, so its mean looks low."""
    groups, test = np.repeat([0, 1], [600, 60]), OneSidedTest(worse="lower")
    fits = (DensityRatioModel(basis="empirical").fit(rng.lognormal(0, 2, 660), groups) for _ in range(300))
    found = [test.fit(ClusterSandwich("mean").fit(model)) for model in fits]
    most_by_chance = stats.binom.ppf(0.99, 300, 0.05)
    assert sum(one.reject for one in found) <= most_by_chance
    assert sum(one.analytic_pvalue <= 0.05 for one in found) > most_by_chance
    withheld = [one for one in found if one.analytic_pvalue <= 0.05 < one.pvalue]
    assert all("The permutation check withheld an alarm" in words(one) for one in withheld[:3])
    assert "withheld" not in words(next(one for one in found if one.reject))


def test_the_analytic_test_holds_the_level_where_the_permutation_check_does_not(rng):
    """The 5th percentiles are equal, but the baseline is ten times as wide."""
    groups, test = np.repeat([0, 1], [60, 300]), OneSidedTest(worse="higher")
    draws = ((rng.normal(size=360) - stats.norm.ppf(0.05)) * np.where(groups, 1, 10) for _ in range(300))
    fits = (DensityRatioModel(basis="empirical").fit(values, groups) for values in draws)
    found = [test.fit(ClusterSandwich(0.05).fit(model)) for model in fits]
    most_by_chance = stats.binom.ppf(0.99, 300, 0.05)
    assert sum(one.reject for one in found) <= most_by_chance
    assert sum(one.permutation_pvalue <= 0.05 for one in found) > most_by_chance


def test_the_pvalue_is_the_larger_of_the_two_unless_the_check_has_no_objection_at_all(rng):
    test = MonitoringTest("y", "group", "cluster", **QUICK)
    falls = np.linspace(0, 4, 25)
    found = [test.fit(NormalClusters([15, 15 - fall], 1, 2, 12, 6)(rng))[1] for fall in falls]
    pairs = np.array([(one.analytic_pvalue, one.permutation_pvalue) for one in found])
    lowest = pairs[:, 1] == 1 / 1000
    assert [one.pvalue for one in found] == np.where(lowest, pairs[:, 0], pairs.max(axis=1)).tolist()
    assert lowest.any() and set(pairs[~lowest].argmax(axis=1)) == {0, 1}


def test_a_fixed_standard_has_no_permutation_pvalue(lumber):
    test = MonitoringTest("mor", "year", "lot", indices=0.5, contrast="level", value=5, **QUICK)
    found = test.fit(lumber)[2012]
    assert found.permutation_pvalue is None and found.pvalue == found.analytic_pvalue


def test_the_critical_value_follows_from_the_covariance_alone(lumber):
    change = ClusterBootstrap(**QUICK).fit(DensityRatioModel("mor", "year", "lot").fit(lumber))[2012]
    found = [OneSidedTest(value=value).fit(change).critical_value for value in (0, 0.2, 0.5)]
    assert found == pytest.approx([found[0]] * 3)


def growing_panel(rng, factor):
    """Twenty mills stay, and twenty join at `factor` times the strength."""
    mill = np.r_[np.arange(20), np.arange(40)].repeat(10)
    strength = 50 + rng.normal(0, 3, 40)[mill] + rng.normal(0, 6, 600)
    return np.where(mill < 20, strength, factor * strength), np.repeat([0, 1], [200, 400]), mill


def test_weak_mills_that_join_a_panel_raise_an_alarm(rng):
    assert all(MonitoringTest(**QUICK).fit(*growing_panel(rng, 0.5)).reject for _ in range(5))


def test_a_growing_panel_does_not_show_a_margin_that_it_only_touches(rng):
    test = MonitoringTest(indices="mean", question="non-inferiority", value=-2, covariance="sandwich")
    shown = sum(test.fit(*growing_panel(rng, 0.92)).shown.any() for _ in range(60))
    assert shown <= stats.binom.ppf(0.999, 60, 0.05)


def test_a_new_weak_sampling_stratum_raises_an_alarm(rng):
    lot = np.arange(130).repeat(10)
    table = pd.DataFrame({"lot": lot, "year": (lot >= 60) * 1, "region": np.where(lot < 120, lot % 2, 2)})
    table["y"] = (50 + rng.normal(0, 3, 130)[lot] + rng.normal(0, 6, 1300)) * np.where(lot < 120, 1, 0.5)
    assert MonitoringTest("y", "year", "lot", sampling_strata="region", **QUICK).fit(table).reject


def test_a_quantile_above_most_proof_loads_is_not_shown_too_often(rng):
    """Only 25 of 500 pieces were loaded as far as the true 5th percentile, which is the standard."""
    load, standard = np.where(np.arange(500) < 25, 60.0, 31.0), stats.norm.ppf(0.05, 50, 9)
    level = {"indices": 0.05, "contrast": "level", "value": standard}
    test = MonitoringTest("y", censored="held", question="non-inferiority", **level, **QUICK)
    tables = ({"y": np.minimum(y, load), "held": y > load} for y in rng.normal(50, 9, (80, 500)))
    assert sum(is_shown(test, table) for table in tables) <= stats.binom.ppf(0.999, 80, 0.05)


def is_shown(test, table):
    try:
        return test.fit(table).shown.any()
    except InputError:  # too few pieces broke to give the percentile
        return False


def test_a_share_cannot_rise_by_more_than_one(rng):
    lot, group = np.tile(np.arange(6).repeat(10), 2), np.repeat([0, 1], 60)
    test = MonitoringTest(indices="below(40)", worse="higher", **QUICK)
    report = test.fit(rng.normal(60, 2, 120) - 40 * group, group, lot)
    assert report.reject and report.bounds.to_numpy().max() == 1


def test_a_margin_in_tiny_units_is_still_a_margin(lumber):
    def pvalues(unit):
        test = MonitoringTest("mor", "year", "lot", value=-0.4 * unit, **QUICK)
        return test.fit(lumber.assign(mor=lumber["mor"] * unit)).pvalues.tolist()

    assert pvalues(2.0**-52) == pytest.approx(pvalues(1), rel=0.01)


@pytest.mark.parametrize("question", ["harm", "non-inferiority"])
def test_a_pipeline_gives_the_verdicts_of_the_one_call_and_exports_what_it_prints(lumber, question):
    table = lumber.assign(mor=lumber["mor"].mask(lumber["year"] == 2012))
    test = OneSidedTest() if question == "harm" else NonInferiorityTest(value=-1.5)
    found = test.fit(ClusterSandwich().fit(DensityRatioModel("mor", "year", "lot").fit(table)))
    call = MonitoringTest("mor", "year", "lot", question=question, value=test.value, covariance="sandwich")
    pd.testing.assert_frame_equal(found.by_group, call.fit(table).by_group)
    assert "There is no verdict on year 2012" in words(found)
    assert found.alarms.get(2012) == (None if question == "harm" else True)
    pd.testing.assert_frame_equal(found.summary_frame().loc[2013], call.results_[2013].summary_frame())


def test_a_report_on_strata_shows_both_pvalues_and_has_the_names_of_a_plain_one(lumber):
    table = lumber.assign(half=lumber.index % 2)
    report = MonitoringTest("mor", "year", "lot", by="half", **QUICK).fit(table)
    assert words(report).count("analytic p permutation p") == 2
    assert len(report.params) == len(report.bse) == len(report.conf_int()) / 2 == 6


@pytest.mark.parametrize("indices", ["mean", (0.05, 0.5)])
def test_a_new_allocation_to_weighted_strata_does_not_hide_a_fall(rng, indices):
    """Two regions far apart have 8 and 32 lots, and then 32 and 8. The weights keep them equal."""
    lot = np.arange(80).repeat(10)
    year, place = np.divmod(lot, 40)
    region = place < np.where(year, 32, 8)
    strength = 40 + 60 * region - 7 * year + rng.normal(0, 2.5, 80)[lot] + rng.normal(0, 5, 800)
    table = pd.DataFrame({"y": strength, "year": year, "lot": lot, "region": region})
    table["weight"] = 1 / table.groupby(["year", "region"])["y"].transform("size")
    design = {"sampling_strata": "region", "weights": "weight"}
    assert MonitoringTest("y", "year", "lot", indices=indices, **design, **QUICK).fit(table).reject


@pytest.mark.parametrize("covariance", ["bootstrap", "sandwich"])
@pytest.mark.parametrize("index", [0.01, 0.05])
def test_a_collapse_to_one_value_raises_an_alarm_on_a_low_quantile(rng, index, covariance):
    table = NormalClusters([40, 40], 2.5, 5, 12, 10)(rng).eval("y = y * (group == 0)")
    test = MonitoringTest("y", "group", "cluster", indices=index, covariance=covariance, **QUICK)
    assert test.fit(table).reject


def to_steps(step):
    return lambda y: (y / step).round() * step


@pytest.mark.parametrize(
    "recorded",
    [
        to_steps(1),
        to_steps(10),
        lambda y: to_steps(5)(y).mask(y == y.max(), 41.3),
        lambda y: (to_steps(5)(y) * 6.894757).round(1) / 6.894757,
    ],
    ids=["fine", "coarse", "with a stray", "through other units"],
)
def test_the_level_is_exact_only_if_the_groups_were_rounded_alike(rng, recorded):
    table = NormalClusters([40, 40], 2.5, 5, 20, 10)(rng)
    test, rounded = MonitoringTest("y", "group", "cluster", **QUICK), recorded(table["y"])
    assert "level is exact" in words(test.fit(table.assign(y=rounded)))
    later_alone = table.assign(y=rounded.where(table["group"] == 1, table["y"]))
    assert "rounded to different steps" in words(test.fit(later_alone))


def test_the_level_is_not_exact_if_half_of_the_later_lots_are_tiny(rng):
    table = NormalClusters([40, 40], 2.5, 5, 20, 40)(rng)
    kept = (table["group"] == 0) | (table["cluster"] % 2 == 0) | (table.groupby("cluster").cumcount() < 2)
    assert "their sizes differ" in words(MonitoringTest("y", "group", "cluster", **QUICK).fit(table[kept]))


def test_the_level_is_not_exact_for_margins_that_no_one_shift_gives(lumber):
    test = MonitoringTest("mor", "year", "lot", **QUICK)
    assert "level is exact" in words(test.set_params(value=[-0.2, -0.2]).fit(lumber))
    assert "no one shift" in words(test.set_params(value=[0, -0.2]).fit(lumber))
