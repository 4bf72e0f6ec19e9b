"""Which clusters lie far out."""

import numpy as np
import pytest

from onesided.influence.outlying import beyond_the_fence


def by_brute_force(scores):
    rising = np.sort(scores)
    for k in range((len(scores) - 1) // 4, 0, -1):
        lower, upper = np.quantile(rising[k:], [0.25, 0.75], method="weibull")
        if rising[k - 1] < lower - 3 * (upper - lower):
            return scores < lower - 3 * (upper - lower)
    return np.zeros(len(scores), dtype=bool)


def test_the_fence_is_tukeys_for_the_other_scores(rng):
    n_marked = 0
    for _ in range(300):
        scores = rng.standard_t(2, rng.integers(2, 60))
        marked = beyond_the_fence(scores, np.zeros(len(scores)))
        assert marked.tolist() == by_brute_force(scores).tolist()
        n_marked += marked.any()
    assert n_marked > 30


def test_several_low_scores_do_not_hide_each_other():
    scores = np.r_[np.linspace(-1, 1, 30), np.full(7, -4.2)]
    lower, upper = np.quantile(scores, [0.25, 0.75])
    assert scores.min() > lower - 3 * (upper - lower)
    assert beyond_the_fence(scores, np.zeros(37)).tolist() == [False] * 30 + [True] * 7


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({}, ["M36"]),
        ({"worse": "higher"}, ["M37"]),
        ({"indices": "below(40)", "worse": "higher"}, ["M36"]),
        ({"indices": "above(55)", "worse": "higher"}, ["M37"]),
        ({"indices": "above(55)", "worse": "lower"}, ["M36"]),
        ({"indices": lambda values, weights: -values @ weights, "worse": "higher"}, ["M36"]),
        ({"indices": "std", "worse": "higher"}, ["M36", "M37"]),
        ({"constraints": "q0.5 <= 1"}, ["M37"]),
        ({"constraints": "-1 <= q0.5 <= 1"}, ["M36", "M37"]),
        ({"question": "non-inferiority", "value": -3}, ["M36"]),
        ({"question": "non-inferiority", "value": 3, "worse": "higher"}, ["M37"]),
        ({"contrast": "level", "value": 30}, ["M36"]),
        ({"contrast": "ratio", "basis": "normal", "covariance": "sandwich"}, ["M36"]),
    ],
)
def test_only_the_harmful_side_counts(mills, fit, outlying, options, named):
    table = mills()
    table["mor"] += table["mill"].map({"M36": -30, "M37": 30}).fillna(0)
    assert outlying(fit(table, **options)) == [(2021, name) for name in named]


def test_neither_the_unit_nor_the_origin_matters(mills, fit, outlying):
    table = mills(weak=[0, 1, 2], factor=0.6)
    named = outlying(fit(table))
    assert named and outlying(fit(table.assign(mor=table["mor"] * 1e-6 - 7))) == named


def test_a_small_lot_may_lie_farther_out(mills, fit, outlying):
    table = mills()
    for mill in ("M36", "M37"):
        rows = table["mill"] == mill
        table.loc[rows, "mor"] += 28 - table.loc[rows, "mor"].mean()
    table.loc[370, "mor"] = 28
    assert outlying(fit(table.drop(range(371, 380)))) == [(2021, "M36")]


def test_one_defect_does_not_put_a_lot_far_out(mills, fit, outlying):
    table = mills().assign(mor=0.0)
    table.loc[[5, 100, 365, 400, 401], "mor"] = 1
    options = {"indices": "mean", "worse": "higher"}
    assert outlying(fit(table, **options)) == []
    table.loc[500:506, "mor"] = 1
    assert outlying(fit(table, **options)) == [(2021, "M50")]


@pytest.mark.parametrize(("sign", "side"), [(1, "censored"), (-1, "left_censored")])
def test_a_lot_that_survived_a_low_load_is_not_weak(mills, fit, outlying, sign, side):
    table = mills(weak=[0])
    load = np.where(table["mill"] == "M40", 20, 52)
    table = table.assign(mor=sign * np.minimum(table["mor"], load), bound=table["mor"] > load)
    options = {side: "bound", "indices": 0.5 - 0.3 * sign, "worse": "lower" if sign > 0 else "higher"}
    report = fit(table, **options)
    assert outlying(report) == [(2021, "M36")] and "count at their" in " ".join(str(report.summary()).split())
