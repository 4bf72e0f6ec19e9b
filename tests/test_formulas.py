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
        ("I(y > x.fillna(0) / 4)", lambda y, x: (y > x / 4).where(y.notna())),
        ("y.where(y > 2)", lambda y, x: y.where(y > 2)),
        ("np.log(y.mask(y < 2))", lambda y, x: np.log(y.mask(y < 2))),
        ("y.rolling(2).mean()", lambda y, x: y.rolling(2).mean()),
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


@pytest.mark.parametrize("code", ["lab['x']", "lab.x", "lab[name]", "I(lab[name] + 0)", "lab.get('x')"])
def test_a_column_of_another_frame_is_matched_and_has_only_its_own_gaps(code):
    lab = TABLE.assign(comment=np.where(TABLE["x"] > 12, "wet", None))
    assert term(code, lab=lab, name="x") == pytest.approx(GAPS["x"].to_numpy())


@pytest.mark.parametrize("name", ["fmax", "diff", "mask"])
def test_a_columns_name_changes_nothing(name):
    table = GAPS.rename(columns={"y": name})
    assert term(f"I({name} > 3)", table) == pytest.approx(term("I(y > 3)"), nan_ok=True)
    with pytest.raises(InputError, match="although nothing is missing"):
        term(f"np.log({name} - 2)", table)


@pytest.mark.parametrize("code", ["lot.map(means)", "means[lot]", "means.loc[lot]"])
def test_a_series_may_be_a_lookup_table(code):
    means = TABLE.groupby("lot")["x"].mean()
    assert term(code, means=means) == pytest.approx(GAPS["lot"].map(means).to_numpy())


@pytest.mark.parametrize(
    "code",
    [
        "np.log(y - 2)",
        "np.sqrt(y - 2)",
        "I((y - 2) ** 0.5)",
        "np.log(y.replace(-999, np.nan) - 2)",
        "np.log(y - 2).diff()",
    ],
)
def test_a_value_that_a_term_cannot_take_is_not_missing(code):
    with pytest.raises(InputError, match="although nothing is missing"):
        term(code)


@pytest.mark.parametrize(
    ("code", "rises"),
    [
        ("np.log(y)", 1),
        ("I(y / x)", 1),
        ("standardize(y)", 1),
        ("I(y > 3)", 0),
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


@pytest.mark.parametrize("code", ["I(-y)", "I(1 / y)", "I(-lab.y)"])
def test_a_falling_term_is_refused_also_if_every_piece_survives(code):
    lab = TABLE.assign(y=30.0, held=True)
    with pytest.raises(InputError, match="does not rise"):
        DensityRatioModel.from_formula(f"{code} ~ year", lab, censored="held").fit()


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
    for role in ("response", "group", "covariates"):
        with pytest.raises(InputError, match=f"already gives the {role}"):
            MonitoringTest(formula="y ~ year + x", **{role: "lot"}).fit(TABLE)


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
