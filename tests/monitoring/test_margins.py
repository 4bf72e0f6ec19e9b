"""The question of non-inferiority, from the one call."""

import numpy as np
import pandas as pd
import pytest

from onesided import InputError, MonitoringTest, NonInferiorityTest, OneSidedWarning
from onesided.simulation import NormalClusters

TABLE = NormalClusters([10, 10, 9], 0.5, 1, clusters=30, size=6)(np.random.default_rng(0))


def monitor(table=TABLE, **options):
    options = {"question": "non-inferiority", "covariance": "sandwich", "value": -1} | options
    return MonitoringTest("y", "group", "cluster", **options).fit(table)


def test_an_alarm_means_that_a_group_is_not_shown():
    report = monitor()
    stage = [NonInferiorityTest(value=-1).fit(report.estimate[group]) for group in (1, 2)]
    assert report.pvalues.tolist() == [results.pvalue for results in stage]
    assert report.bounds.loc[2].tolist() == stage[1].bounds.tolist()
    assert report.shown.tolist() == [True, False] and report.alarms.tolist() == [False, True]
    assert report.reject and report.index_alarms.any(axis=1).tolist() == [False, True]
    assert not monitor(value=-2).reject


@pytest.mark.parametrize("harm", [["less", "greater"], {"std": "greater", "mean": "less"}])
def test_alternative_is_still_the_direction_of_harm(harm):
    report = monitor(indices=["mean", "std"], alternative=harm, value=[-0.6, 0.5])
    assert report[1].alternative.tolist() == ["greater", "less"]
    assert report.index_alarms.to_numpy().tolist() == [[False, False], [True, False]]


def test_looks_share_alpha_but_a_good_year_does_not_carry_a_bad_one():
    report = monitor(horizon=5)
    assert report.adjusted_pvalues.to_numpy() == pytest.approx(np.minimum(5 * report.pvalues, 1))


def test_margins_and_directions_are_not_guessed():
    with pytest.raises(InputError, match="needs the margins"):
        monitor(value=None)
    with pytest.raises(InputError, match="State the direction"):
        monitor(indices="std")
    assert not hasattr(monitor(question="harm"), "shown")


def test_what_is_untested_is_not_shown():
    table = TABLE.assign(cluster=TABLE["cluster"].mask(TABLE["group"] == 2, -1))
    with pytest.warns(OneSidedWarning, match="no verdict on group 2"):
        report = monitor(table, horizon=2, value=-2)
    assert report.shown.all() and report.reject


@pytest.mark.parametrize(
    "margin",
    [
        {"value": 2},
        {"value": {"q0.05": -1, "q0.5": 2}},
        {"value": [1.1, 1.1], "contrast": "ratio"},
        {"value": pd.DataFrame({"q0.05": [-1], "q0.5": [2]})},
        {"value": pd.DataFrame({"margin": {"q0.05": -1, "q0.5": 2}})},
    ],
)
def test_a_margin_for_a_rise_needs_its_direction(lumber, margin):
    test = MonitoringTest("mor", "year", "lot", question="non-inferiority", covariance="sandwich", **margin)
    with pytest.raises(InputError, match="allows a rise, but by default lower is worse"):
        test.fit(lumber)


def test_the_margins_of_strata_need_their_direction_but_unused_cells_do_not():
    table = pd.concat([TABLE.assign(grade="A"), TABLE.assign(grade="B")])
    margins = pd.DataFrame({"mean": {"A": -1, "B": -2, "C": 3}, "revised": 2019})
    assert len(monitor(table, by="grade", indices="mean", value=margins).shown) == 4
    with pytest.raises(InputError, match="allows a rise"):
        monitor(table.replace({"grade": {"B": "C"}}), by="grade", indices="mean", value=margins)
