import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

from onesided.base.errors import InputError, OneSidedWarning
from onesided.inequality import NonInferiorityTest, OneSidedTest, OrderedTest

FORMULA = "y ~ C(dose) + age"
FITS = {
    "ols": lambda d: smf.ols(FORMULA, d).fit(),
    "robust": lambda d: smf.ols(FORMULA, d).fit(cov_type="HC3"),
    "cluster": lambda d: smf.ols(FORMULA, d).fit(cov_type="cluster", cov_kwds={"groups": d.lot}, use_t=True),
    "glm": lambda d: smf.glm("n ~ C(dose) + age", d, family=sm.families.Poisson()).fit(),
    "glm with t": lambda d: smf.glm(FORMULA, d).fit(use_t=True),
    "gee": lambda d: smf.gee(FORMULA, "lot", d, cov_struct=sm.cov_struct.Exchangeable()).fit(
        cov_type="naive"
    ),
    "mixed": lambda d: smf.mixedlm(FORMULA, d, groups="lot").fit(),
    "rlm": lambda d: smf.rlm(FORMULA, d).fit(),
}


@pytest.fixture
def data(rng):
    data = pd.DataFrame({"lot": np.arange(48) // 4, "dose": np.arange(48) % 3, "age": rng.normal(size=48)})
    y = data.dose - 0.5 * data.age + rng.normal(size=12)[data.lot] + rng.normal(size=48)
    return data.assign(y=y, n=rng.poisson(np.exp(y / 2)))


@pytest.mark.parametrize("kind", FITS)
def test_one_constraint_gives_the_models_own_one_sided_pvalue(kind, data):
    model = FITS[kind](data)
    expected = model.t_test(np.array([[0, 0, 1, -1.0]])).pvalue / 2
    results = OneSidedTest(constraints="C(dose)[T.2] <= age").fit(model)
    assert results.pvalue == pytest.approx(expected, rel=1e-9, abs=0)
    assert list(results.restricted_params.index) == list(model.params.index[:4])
    for test in (OrderedTest, NonInferiorityTest):
        assert test(constraints="C(dose)[T.2] >= age").fit(model).pvalue == pytest.approx(expected, 1e-9, 0)


def test_equalities_give_the_f_test_and_the_restricted_fit(data):
    model = FITS["ols"](data)
    results = OneSidedTest(constraints="C(dose)[T.1] = C(dose)[T.2] = 0").fit(model)
    small = smf.ols("y ~ age", data).fit()
    assert results.pvalue == pytest.approx(model.compare_f_test(small)[1], 1e-9, 0)
    assert_allclose(results.restricted_params[["Intercept", "age"]], small.params)


def test_maintained_equalities_give_the_smaller_models_estimates(data):
    model, small = FITS["ols"](data), smf.ols("y ~ age", data).fit()
    test = OneSidedTest(constraints="age >= 0", maintained="C(dose)[T.1] = C(dose)[T.2] = 0")
    results = test.fit(model)
    assert results.statistic == pytest.approx(small.tvalues["age"] ** 2 * small.scale / model.scale)
    with pytest.raises(InputError, match="no variance"):
        test.set_params(constraints="C(dose)[T.1] >= 1").fit(model)
    with pytest.raises(InputError, match="equalities only"):
        test.set_params(maintained="age >= 0").fit(model)


def test_a_maintained_mean_of_rows_is_a_covariate(data):
    results = OneSidedTest(constraints="y <= 0", maintained="age = 0").fit(data[["y", "age"]])
    assert results.pvalue == pytest.approx(smf.ols("y ~ age", data).fit().pvalues["Intercept"] / 2, 1e-9, 0)


def test_arrays_take_the_models_names(data):
    model = sm.OLS(data.y.to_numpy(), sm.add_constant(data.age.to_numpy())).fit()
    assert OneSidedTest(constraints="x1 >= 0").fit(model).pvalue == pytest.approx(model.pvalues[1] / 2)


def test_an_intercept_is_not_tested_by_accident(data):
    for test in (OneSidedTest(), NonInferiorityTest(), OrderedTest("increasing")):
        with pytest.raises(InputError, match="constraints"):
            test.fit(FITS["ols"](data))


@pytest.mark.filterwarnings("ignore:.*(rank|singular)")
def test_what_a_collinear_design_leaves_open_is_refused(data):
    model = smf.ols("y ~ dose + age + months", data.assign(months=12 * data.age)).fit()
    with pytest.raises(InputError, match="collinear"):
        OneSidedTest(constraints="age >= 0").fit(model)
    expected = smf.ols("y ~ dose + age", data).fit().pvalues["age"] / 2
    assert OneSidedTest(constraints="age + 12*months >= 0").fit(model).pvalue == pytest.approx(expected)


def test_a_fit_that_did_not_converge_is_flagged(data):
    model = smf.poisson("n ~ age", data).fit(maxiter=1, disp=0, warn_convergence=False)
    with pytest.warns(OneSidedWarning, match="did not converge"):
        OneSidedTest(constraints="age >= 0").fit(model)
