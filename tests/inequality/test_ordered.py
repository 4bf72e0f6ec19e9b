from math import factorial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.isotonic import isotonic_regression

from onesided.base.errors import InputError
from onesided.estimate import Estimate
from onesided.inequality import OrderedTest


@pytest.mark.parametrize("size", [2, 3, 5, 8])
def test_a_simple_order_is_bartholomews_test(size, rng):
    means = rng.normal(size=size) + np.linspace(0, 3, size)
    results, fitted = OrderedTest("increasing").fit(Estimate(means, np.eye(size))), isotonic_regression(means)
    stirling = np.abs(np.poly(np.arange(size))[-2::-1]) / factorial(size)
    statistic = ((fitted - means.mean()) ** 2).sum()
    assert_allclose(results.weights, stirling, atol=1e-9)
    assert_allclose(results.restricted_params, fitted)
    assert results.statistic == pytest.approx(statistic)
    assert results.pvalue == pytest.approx(stirling[1:] @ stats.chi2.sf(statistic, range(1, size)))
    assert OrderedTest("decreasing").fit(Estimate(-means, np.eye(size))).pvalue == pytest.approx(
        results.pvalue
    )


def test_rows_get_their_own_f_tails(rng, brute_force):
    n, k = 15, np.arange(1, 4)
    rows = rng.normal([0.8, -0.4, 0.3], size=(n, 3))
    mean, cov = rows.mean(axis=0), np.cov(rows.T, ddof=0) / n
    distance = brute_force(mean, cov, np.eye(3), np.zeros(3))[0]
    gain = mean @ np.linalg.solve(cov, mean) - distance
    results = OrderedTest(np.eye(3)).fit(rows)
    assert distance > 0 and results.statistic == pytest.approx(gain)
    tails = stats.f.sf(gain / (n + distance) * (n - 3) / k, k, n - 3)
    assert results.pvalue == pytest.approx(results.weights[1:] @ tails)
    assert OrderedTest(np.eye(3), results.pvalue).fit(rows).critical_value == pytest.approx(gain)


def test_equalities_are_assumed_or_added():
    means = Estimate(pd.Series({"a": 0.0, "b": 1.0, "c": 3.0}), np.eye(3))
    assumed = OrderedTest("a = b <= c").fit(means)
    assert assumed.pvalue == pytest.approx(stats.norm.sf(2.5 / 1.5**0.5))
    added = OrderedTest("a <= b", equalities="c = 0, a = b").fit(means)
    assert_allclose(added.weights, [0, 0.5, 0.5])
    assert added.pvalue == pytest.approx(stats.chi2.sf(9.5, [1, 2]).mean())


def test_a_partial_order_averages_the_simple_orders_in_it():
    results = OrderedTest("x1 <= x2 <= x4, x1 <= x3 <= x4").fit(Estimate([0, 2, 1, 3], np.eye(4)))
    assert len(results.weights) == 4 and results.weights[-1] == pytest.approx(2 / 24, abs=1e-5)
    assert results.statistic == pytest.approx(5)


def test_data_against_the_order():
    assert OrderedTest("increasing").fit(Estimate([3, 2, 1], np.eye(3))).pvalue == 1
    verdict = OrderedTest("increasing").fit(Estimate([0, 12, 7], np.eye(3))).summary().verdict
    assert verdict[0].startswith("Equality is rejected") and "contradict the order" in verdict[1]


@pytest.mark.parametrize("constraints", [None, "x1 = x2", "0 <= x1 <= 1", "rising"])
def test_what_is_no_order_is_refused(constraints):
    with pytest.raises(InputError):
        OrderedTest(constraints).fit(Estimate([0, 1], np.eye(2)))
