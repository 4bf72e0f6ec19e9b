"""A formula keeps each row's place, its gaps and the side of its bound. All data are simulated."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

from onesided import DensityRatioModel, InputError, MonitoringTest
from onesided.data.formula import Scope, evaluate
from onesided.simulation import PilotClusters, PowerStudy

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame({"year": np.arange(240) // 120, "lot": np.arange(240) // 4, "x": RNG.normal(12, 1, 240)})
TABLE["y"] = RNG.lognormal(1, 0.4, 240)
GAPS = TABLE.assign(y=TABLE["y"].mask(TABLE.index % 7 == 0)).sample(frac=1, random_state=0)
QUICK = {"cluster": "lot", "covariance": "sandwich"}


def term(code, table=GAPS, **variables):
    found = evaluate(f"{code} ~ year", table, Scope(variables))
    return found.table[found.options["response"]].to_numpy(float, na_value=np.nan)


@pytest.mark.parametrize(
    ("code", "wanted"),
    [
        ("I(y > 3)", lambda y, x: (y > 3).where(y.notna())),
        ("np.where(y > 3, 1.0, 0.0)", lambda y, x: (y > 3).where(y.notna())),
        ("I(y.between(2, 3) | (x > 12))", lambda y, x: (y.between(2, 3) | (x > 12)).where(y.notna())),
        ("center(y)", lambda y, x: y - y.mean()),
        ("standardize(y)", lambda y, x: (y - y.mean()) / y.std(ddof=0)),
        ("I(y > np.median(y))", lambda y, x: (y > y.median()).where(y.notna())),
        ("y.fillna(0)", lambda y, x: y.fillna(0)),
        ("np.where(x > 12, x, y)", lambda y, x: x.where(x > 12, y)),
        ("y.diff()", lambda y, x: y.diff()),
        ("y.sort_values()", lambda y, x: y),
    ],
)
def test_a_term_is_missing_just_where_what_it_needs_is(code, wanted):
    assert term(code) == pytest.approx(wanted(GAPS["y"], GAPS["x"]).to_numpy(float), nan_ok=True)


@pytest.mark.parametrize("code", ["other", "center(other)", "np.where(x > 0, other, 0)", "I(other + 0 * x)"])
def test_a_series_is_matched_by_its_index(code):
    wanted = GAPS["x"] - TABLE["x"].mean() * code.startswith("center")
    assert term(code, other=TABLE["x"]) == pytest.approx(wanted.to_numpy())
    with pytest.raises(InputError, match="index"):
        term(code, other=TABLE["x"].set_axis(TABLE.index + 1))


@pytest.mark.parametrize("code", ["lot.map(means)", "means[lot]", "means.loc[lot]"])
def test_a_series_may_be_a_lookup_table(code):
    means = TABLE.groupby("lot")["x"].mean()
    assert term(code, means=means) == pytest.approx(GAPS["lot"].map(means).to_numpy())


@pytest.mark.parametrize("code", ["np.log(y - 2)", "np.sqrt(y - 2)", "I((y - 2) ** 0.5)"])
def test_a_value_that_a_term_cannot_take_is_not_missing(code):
    with pytest.raises(InputError, match="although nothing is missing"):
        term(code)


@pytest.mark.parametrize(
    ("code", "rises"),
    [
        ("np.log(y)", 1),
        ("I(y / x)", 1),
        ("I(-np.log(y))", 0),
        ("I(1 / y)", 0),
        ("I(x - y)", 0),
        ("abs(y - 3)", 0),
    ],
)
def test_a_censored_response_must_rise_with_its_values(code, rises):
    table = TABLE.assign(low=TABLE["y"] < 2, y=TABLE["y"].clip(2))
    model = DensityRatioModel.from_formula(f"{code} ~ year", table, left_censored="low")
    if rises:
        assert model.fit().nobs == 240
    else:
        with pytest.raises(InputError, match="does not rise"):
            model.fit()


def test_the_formula_is_a_parameter():
    test = MonitoringTest.from_formula("np.log(y) ~ year + center(x)", TABLE, **QUICK)
    report = test.fit()
    for options in (
        test.get_params(),
        json.loads(report.to_json())["options"],
        {"formula": test.formula, **QUICK},
    ):
        assert MonitoringTest(**options).fit(TABLE).pvalues.equals(report.pvalues)
    wanted = MonitoringTest("x", "year", **QUICK).fit(TABLE).pvalues
    assert test.set_params(formula="x ~ year").fit().pvalues.equals(wanted)
    with pytest.raises(InputError, match="already gives the response"):
        MonitoringTest("x", formula="y ~ year").fit(TABLE)


def test_a_study_evaluates_the_formula_in_each_run():
    pilot = TABLE.query("year == 0")
    studies = [
        (MonitoringTest.from_formula("np.log(y) ~ year + center(x)", TABLE, **QUICK), pilot),
        (MonitoringTest(formula="np.log(y) ~ year + center(x)", **QUICK), pilot),
        (MonitoringTest(covariates="x", **QUICK), pilot.assign(y=np.log(pilot["y"]))),
    ]
    found = [
        PowerStudy(test, n_runs=3, random_state=0).fit(PilotClusters(rows, "y", "lot", clusters=40)).pvalues
        for test, rows in studies
    ]
    assert np.asarray(found[:2]) == pytest.approx(np.asarray([found[2]] * 2))


def test_names_are_found_as_patsy_and_the_options_find_them():
    year = (k for k in range(3))  # noqa: F841  a column hides it, and it cannot be pickled
    model = DensityRatioModel.from_formula("y ~ I((year == 1) | (year == 2))", TABLE.set_index("year"))
    assert pickle.loads(pickle.dumps(model)).fit().groups.tolist() == [False, True]
    with pytest.raises(InputError, match="cannot be read"):
        DensityRatioModel.from_formula("y ~ .", TABLE)
