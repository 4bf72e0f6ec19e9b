"""A quantile that lies among the censored values has a verdict, but no estimate. All data are simulated."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from onesided import InputError, MonitoringTest
from onesided.base.errors import collect_warnings

SHOW = {"contrast": "level", "question": "non-inferiority", "n_boot": 99, "random_state": 0}


def boards(broken, size=200):
    return pd.DataFrame({"y": np.r_[np.linspace(20, 24, broken), [30.0] * (size - broken)]}).eval(
        "held = y == 30"
    )


def years(rng, means, loads):
    y, load = np.concatenate([rng.normal(mean, 5, 200) for mean in means]), np.repeat(loads, 200)
    return pd.DataFrame({"year": np.arange(len(y)) // 200, "y": np.minimum(y, load), "held": y > load})


@pytest.mark.parametrize("covariance", ["bootstrap", "sandwich"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("broken", [0, 2, 3, 6, 9])
def test_the_verdict_is_the_binomial_tests(covariance, sign, broken):
    side = {"censored": "held"} if sign > 0 else {"left_censored": "held", "worse": "higher"}
    test = MonitoringTest(
        "y", indices=0.5 - 0.45 * sign, value=30 * sign, covariance=covariance, **side, **SHOW
    )
    report = test.fit(boards(broken).eval(f"y = y * {sign}"))
    exact = stats.binom.cdf(broken, 200, 0.05)
    assert report.shown.item() == (exact < 0.05) and exact <= report.pvalues.item() < 3.5 * exact
    assert (
        report.params.isna().all()
        and report.bse.isna().all()
        and report.estimate.levels.isna().all(axis=None)
    )
    assert '"estimate": null' in json.dumps(json.loads(report.to_json())) and "no estimate" in str(report)


def test_survivors_in_few_lots_count_for_little():
    test = MonitoringTest("y", cluster="lot", censored="held", indices=0.05, value=25, **SHOW)
    assert not test.fit(boards(0).assign(lot=np.arange(200) // 10)).shown.item()
    assert test.fit(boards(0).assign(lot=np.arange(200) // 2)).shown.item()


def test_survivors_do_not_borrow_how_another_group_clusters(rng):
    table = years(rng, [60, 36], [30, 30]).assign(lot=np.arange(400) // 10)
    test = MonitoringTest("y", "year", "lot", censored="held", indices=0.05, value=25, **SHOW)
    with collect_warnings():
        assert test.fit(table).pvalues[0] >= stats.binom.cdf(0, 20, 0.05)


def test_two_clean_years_do_not_hide_a_third_ones_alarm(rng):
    with collect_warnings():
        report = MonitoringTest("y", "year", censored="held", indices=0.05).fit(
            years(rng, [60, 60, 30], [30] * 3)
        )
    assert report.alarms.to_dict() == {2: True} and list(report.untested) == [1]


def test_a_standard_far_above_the_detection_limit_is_not_questioned():
    test = MonitoringTest("y", left_censored="held", indices=0.95, value=1000, worse="higher", **SHOW)
    assert test.fit(boards(0)).shown.item()


@pytest.mark.parametrize("standard", [{"value": 31}, {"constraints": "q0.05 > 31"}])
def test_a_standard_beyond_the_load_is_refused(standard):
    with pytest.raises(InputError, match="do not determine"):
        MonitoringTest("y", censored="held", indices=0.05, **standard, **SHOW).fit(boards(0))


@pytest.mark.parametrize("contrast", ["difference", "ratio"])
def test_a_group_of_survivors_is_compared_where_the_direction_is_known(rng, contrast):
    test = MonitoringTest(
        "y", "year", censored="held", indices=0.05, contrast=contrast, n_boot=99, worse="lower"
    )
    assert not test.fit(years(rng, [33, 60], [99, 30])).reject
    assert test.fit(years(rng, [60, 30], [30, 99])).reject
    for means, loads in ([60, 60], [30, 30]), ([45, 60], [99, 30]):
        with pytest.raises(InputError, match="do not determine"):
            test.fit(years(rng, means, loads))


def test_clean_years_do_not_keep_a_programme_from_a_later_alarm(rng):
    test = MonitoringTest("y", "year", censored="held", indices=0.05, contrast="level", value=29, horizon=4)
    assert test.fit(years(rng, [60, 60, 27], [30] * 3)).alarms.tolist() == [False, False, True]


@pytest.mark.parametrize("seed", range(8))
def test_no_note_advises_an_index_that_is_refused(seed):
    rng = np.random.default_rng(seed)
    y = rng.poisson(3, 400)
    table = pd.DataFrame(
        {"year": np.arange(400) % 2, "y": y.clip(1, 5), "mark": y >= 5 if seed % 2 else y <= 1}
    )
    side = {"censored" if seed % 2 else "left_censored": "mark"}
    test = MonitoringTest("y", "year", indices=[0.3, 0.7], worse="lower", n_boot=99, **side)
    with collect_warnings():
        (note,) = [note for note in test.fit(table).notes if note.code == "steps"]
        advised = note.split("'")[1::2]
        assert advised and "mean" not in advised and test.set_params(indices=advised).fit(table).nobs == 400
