"""Every supported family of models against its own one-sided test."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.discrete.conditional_models import ConditionalLogit, ConditionalPoisson
from statsmodels.discrete.truncated_model import HurdleCountModel, TruncatedLFPoisson
from statsmodels.gam.api import BSplines, GLMGam
from statsmodels.genmod.qif import QIF
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.othermod.betareg import BetaModel
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from onesided import OneSidedTest
from onesided.base.errors import collect_warnings


def library(name):
    return pytest.importorskip(name)


def x(d):
    return d[["const", "a", "b"]]


def panel(d):
    return d.set_index(["site", "period"])


def lives(d, *more):
    return d[["life", "a", "b", *more]]


def by_site(d):
    return {"cov_type": "cluster", "cov_kwds": {"groups": d.site}}


def multivariate(d):
    module = library("statsmodels.multivariate.multivariate_ols")
    if not hasattr(module, "MultivariateLS"):
        pytest.skip("this version of statsmodels has no MultivariateLS")
    return module.MultivariateLS.from_formula("c + y ~ a", d).fit()


def system(d, **options):
    return library("linearmodels").SUR.from_formula({"p": "y ~ 1 + a", "q": "c ~ 1 + b"}, d).fit(**options)


def factors(d, kind):
    returns = pd.DataFrame({k: d.a * k + d.b.shift(k, fill_value=0) + 0.1 * k for k in (1, 2, 3)})
    return getattr(library("linearmodels"), kind)(returns.add_prefix("r"), d[["a"]]).fit()


# The name in a constraint, its row in the model's own table, the clusters of its covariance, and the fit.
FAMILIES = {
    "OLS": ("a", 1, None, lambda d: smf.ols("y ~ a + b", d).fit()),
    "OLS on arrays": ("x1", 1, None, lambda d: sm.OLS(d.y.values, x(d).values).fit()),
    "OLS, HC3": ("a", 1, None, lambda d: sm.OLS(d.y, x(d)).fit(cov_type="HC3")),
    "OLS, HAC": ("a", 1, None, lambda d: sm.OLS(d.y, x(d)).fit(cov_type="HAC", cov_kwds={"maxlags": 2})),
    "OLS, clusters": ("a", 1, 20, lambda d: sm.OLS(d.y, x(d)).fit(**by_site(d))),
    "OLS, two ways": (
        "a",
        1,
        8,
        lambda d: sm.OLS(d.y, x(d)).fit(cov_type="cluster", cov_kwds={"groups": d[["site", "period"]]}),
    ),
    "OLS, panel HAC": (
        "a",
        1,
        20,
        lambda d: sm.OLS(d.y, x(d)).fit(cov_type="hac-panel", cov_kwds={"groups": d.site, "maxlags": 2}),
    ),
    "OLS, Driscoll-Kraay": (
        "a",
        1,
        8,
        lambda d: sm.OLS(d.y, x(d)).fit(
            cov_type="hac-groupsum", cov_kwds={"time": d.period.values, "maxlags": 1}
        ),
    ),
    "WLS": ("a", 1, None, lambda d: sm.WLS(d.y, x(d), weights=1 + d.period).fit()),
    "GLS": ("a", 1, None, lambda d: sm.GLS(d.y, x(d), sigma=np.eye(160) + 0.2).fit()),
    "GLSAR": ("a", 1, None, lambda d: sm.GLSAR(d.y, x(d), 1).iterative_fit()),
    "RecursiveLS": ("a", 1, None, lambda d: sm.RecursiveLS(d.y, x(d)).fit()),
    "MultivariateLS": ("y:a", 3, None, multivariate),
    "RLM": ("a", 1, None, lambda d: sm.RLM(d.y, x(d)).fit()),
    "QuantReg": ("a", 1, None, lambda d: sm.QuantReg(d.y, x(d)).fit(0.3)),
    "MixedLM": ("x1", 1, None, lambda d: sm.MixedLM(d.y.values, x(d).values, d.site).fit()),
    "GLM": ("a", 1, None, lambda d: sm.GLM(d.high, x(d), sm.families.Binomial()).fit()),
    "GLM, constrained": ("a", 1, 20, lambda d: sm.GLM(d.y, x(d)).fit_constrained("b = 0.3", **by_site(d))),
    "GLMGam": (
        "a",
        1,
        None,
        lambda d: GLMGam.from_formula("y ~ a", d, smoother=BSplines(d[["b"]], [4], [3]), alpha=1.0).fit(),
    ),
    "GEE": ("a", 1, 20, lambda d: sm.GEE(d.high, x(d), d.site, family=sm.families.Binomial()).fit()),
    "GEE, naive": ("a", 1, None, lambda d: sm.GEE(d.y, x(d), d.site).fit(cov_type="naive")),
    "OrdinalGEE": ("a", 2, 20, lambda d: smf.ordinal_gee("grade ~ 0 + a", "site", d).fit()),
    "NominalGEE": ("a[1.0]", 3, 10, lambda d: smf.nominal_gee("grade ~ a", "site", d[:80]).fit()),
    "QIF": ("a", 1, 20, lambda d: QIF.from_formula("y ~ a", "site", d).fit()),
    "Logit": ("a", 1, None, lambda d: sm.Logit(d.high, x(d)).fit(disp=0)),
    "Probit, clusters": ("a", 1, 20, lambda d: sm.Probit(d.high, x(d)).fit(disp=0, **by_site(d))),
    "MNLogit": ("2:a", 4, None, lambda d: sm.MNLogit(d.grade, x(d)).fit(disp=0)),
    "MNLogit, by title": ("`grade=2:a`", 4, None, lambda d: sm.MNLogit(d.grade, x(d)).fit(disp=0)),
    "MNLogit on arrays": ("5:x2", 2, None, lambda d: sm.MNLogit(5 * d.grade.values, x(d).values).fit(disp=0)),
    "OrderedModel": ("a", 0, None, lambda d: OrderedModel(d.grade, d[["a", "b"]]).fit(method="bfgs", disp=0)),
    "ConditionalLogit": ("a", 0, None, lambda d: ConditionalLogit(d.high, d[["a"]], groups=d.site).fit()),
    "ConditionalPoisson": ("a", 0, None, lambda d: ConditionalPoisson(d.n, d[["a"]], groups=d.site).fit()),
    "Poisson": ("a", 1, None, lambda d: sm.Poisson(d.n, x(d)).fit(disp=0)),
    "Poisson, constrained": ("a", 1, None, lambda d: sm.Poisson(d.n, x(d)).fit_constrained("b = 0", disp=0)),
    "NegativeBinomial": ("x1", 1, None, lambda d: sm.NegativeBinomial(d.n.values, x(d).values).fit(disp=0)),
    "NegativeBinomialP": ("a", 1, None, lambda d: sm.NegativeBinomialP(d.n, x(d)).fit(disp=0)),
    "GeneralizedPoisson": ("a", 1, None, lambda d: sm.GeneralizedPoisson(d.n, x(d)).fit(disp=0)),
    "ZeroInflatedPoisson": ("a", 2, None, lambda d: sm.ZeroInflatedPoisson(d.n, x(d)).fit(disp=0)),
    "TruncatedLFPoisson": ("a", 1, None, lambda d: TruncatedLFPoisson(d.n, x(d)).fit(disp=0)),
    "HurdleCountModel": ("zm_x1", 1, None, lambda d: HurdleCountModel(d.n, x(d)).fit(disp=0)),
    "BetaModel": ("a", 1, None, lambda d: BetaModel(d.share, x(d)).fit(disp=0)),
    "PHReg": ("a", 0, None, lambda d: smf.phreg("life ~ a + b", d).fit()),
    "PHReg, groups": ("a", 0, 20, lambda d: smf.phreg("life ~ a + b", d).fit(groups=d.site)),
    "margins": ("a", 0, 20, lambda d: sm.Logit(d.high, x(d)).fit(disp=0, **by_site(d)).get_margeff()),
    "margins of MNLogit": ("2:a", 4, None, lambda d: sm.MNLogit(d.grade, x(d)).fit(disp=0).get_margeff()),
    "margins of GEE": ("b", 1, 20, lambda d: sm.GEE(d.y, x(d), d.site).fit().get_margeff()),
    "ARIMA": ("x1", 1, None, lambda d: sm.tsa.ARIMA(d.y.values, d[["a"]].values, order=(1, 0, 0)).fit()),
    "ARIMA, constrained": (
        "a",
        1,
        None,
        lambda d: sm.tsa.ARIMA(d.y, d[["a"]], order=(1, 0, 0)).fit_constrained({"ar.L1": 0.2}),
    ),
    "SARIMAX": ("ar.L1", 1, None, lambda d: sm.tsa.SARIMAX(d.y.values, trend="c").fit(disp=0)),
    "UnobservedComponents": (
        "beta.a",
        2,
        None,
        lambda d: sm.tsa.UnobservedComponents(d.y, "llevel", exog=d[["a"]]).fit(disp=0),
    ),
    "ETSModel": ("initial_level", 1, None, lambda d: ETSModel(d.y + d.c.cumsum()).fit(disp=0)),
    "MarkovRegression": (
        "const[1]",
        3,
        None,
        lambda d: sm.tsa.MarkovRegression((d.c + 4 * (d.site % 2))[:48].values, 2).fit(),
    ),
    "AutoReg": ("x1", 2, None, lambda d: sm.tsa.AutoReg(d.y.values, 1, exog=d[["a"]].values).fit()),
    "ARDL": ("a.L0", 2, None, lambda d: sm.tsa.ARDL(d.y, 1, d[["a"]], 1).fit()),
    "VAR": ("a:L1.y", 4, None, lambda d: sm.tsa.VAR(d[["y", "a"]]).fit(1)),
    "VAR on arrays": ("y1:L1.y2", 2, None, lambda d: sm.tsa.VAR(d[["y", "a"]].values).fit(1)),
    "IV2SLS": ("a", 1, None, lambda d: library("linearmodels").IV2SLS(d.y, x(d), None, None).fit()),
    "IVLIML, debiased": (
        "a",
        1,
        None,
        lambda d: library("linearmodels").IVLIML(d.y, x(d), None, None).fit(debiased=True),
    ),
    "IVGMM, clusters": (
        "a",
        1,
        20,
        lambda d: (
            library("linearmodels").IVGMM(d.y, x(d), None, None).fit(cov_type="clustered", clusters=d.site)
        ),
    ),
    "RandomEffects": (
        "a",
        1,
        None,
        lambda d: library("linearmodels").RandomEffects(panel(d).y, x(panel(d))).fit(),
    ),
    "PanelOLS, clusters": (
        "a",
        1,
        20,
        lambda d: (
            library("linearmodels")
            .PanelOLS(panel(d).y, x(panel(d)), entity_effects=True)
            .fit(cov_type="clustered", cluster_entity=True)
        ),
    ),
    "PooledOLS, Driscoll-Kraay": (
        "a",
        1,
        8,
        lambda d: library("linearmodels").PooledOLS(panel(d).y, x(panel(d))).fit(cov_type="kernel"),
    ),
    "FamaMacBeth": ("a", 1, 8, lambda d: library("linearmodels").FamaMacBeth(panel(d).y, x(panel(d))).fit()),
    "SUR": ("p_a", 1, None, lambda d: system(d, debiased=True)),
    "SUR, clusters": ("p_a", 1, 20, lambda d: system(d, cov_type="clustered", clusters=d.site.values)),
    "TradedFactorModel": ("a", 0, None, lambda d: factors(d, "TradedFactorModel")),
    "LinearFactorModel": ("a", 0, None, lambda d: factors(d, "LinearFactorModel")),
    "CoxPHFitter": ("a", 0, None, lambda d: library("lifelines").CoxPHFitter().fit(lives(d), "life")),
    "CoxPHFitter, clusters": (
        "a",
        0,
        20,
        lambda d: library("lifelines").CoxPHFitter().fit(lives(d, "site"), "life", cluster_col="site"),
    ),
    "CoxTimeVaryingFitter": (
        "b",
        1,
        None,
        lambda d: (
            library("lifelines")
            .CoxTimeVaryingFitter()
            .fit(lives(d, "high").assign(start=0), "high", stop_col="life")
        ),
    ),
    "WeibullAFTFitter": (
        "lambda_:a",
        0,
        None,
        lambda d: library("lifelines").WeibullAFTFitter().fit(lives(d), "life"),
    ),
    "LogNormalAFTFitter": (
        "b",
        1,
        None,
        lambda d: library("lifelines").LogNormalAFTFitter().fit(lives(d), "life"),
    ),
    "LogNormalFitter": ("mu_", 0, None, lambda d: library("lifelines").LogNormalFitter().fit(d.life / 2.5)),
    "arch": (
        "a",
        1,
        None,
        lambda d: library("arch").arch_model(d.y, d[["a"]], "LS", vol="ARCH").fit(disp="off"),
    ),
    "DynamicOLS": (
        "a",
        0,
        None,
        lambda d: (
            library("arch.unitroot.cointegration").DynamicOLS(d.y, d[["a"]].cumsum(), lags=1, leads=1).fit()
        ),
    ),
    "feols": ("a", 1, None, lambda d: library("pyfixest").feols("y ~ a + b", d)),
    "feols, clusters": (
        "a",
        0,
        20,
        lambda d: library("pyfixest").feols("y ~ a | period", d, {"CRV1": "site"}),
    ),
    "fepois": ("a", 1, None, lambda d: library("pyfixest").fepois("n ~ a + b", d)),
    "feglm": ("a", 1, None, lambda d: library("pyfixest").feglm("high ~ a + b", d, family="logit")),
}


def own_table(fit):
    """Return the t ratios and two-sided p-values that the model itself reports."""
    if hasattr(fit, "risk_premia"):
        return fit.risk_premia_tstats, 2 * stats.norm.sf(abs(fit.risk_premia_tstats))
    if hasattr(fit, "variance_matrix_"):
        return fit.summary["z"], fit.summary["p"]
    if hasattr(fit, "tidy"):
        return fit.tstat(), fit.pvalue()
    return fit.tstats if hasattr(fit, "tstats") else fit.tvalues, fit.pvalues


@pytest.mark.parametrize("family", FAMILIES)
def test_one_constraint_is_the_models_own_one_sided_test(family, trial):
    name, row, clusters, make = FAMILIES[family]
    fit = make(trial)
    ratio, two_sided = (np.ravel(column, order="F")[row] for column in own_table(fit))
    expected = two_sided / 2 if clusters is None else stats.t.sf(abs(ratio), clusters - 1)
    with collect_warnings() as doubts:
        results = OneSidedTest(constraints=f"{name} {'>=' if ratio < 0 else '<='} 0").fit(fit)
    assert results.pvalue == pytest.approx(expected, rel=1e-6, abs=0)
    assert not doubts
    if clusters:
        assert (results.estimate.df, results.estimate.df_kind) == (clusters - 1, "wishart")


def test_equalities_on_clusters_give_hotellings_test(trial):
    """With clusters of one size, the model's sandwich is that of the clusters' means."""
    means = trial.groupby("site")[["a", "b", "c"]].mean()
    long = trial.melt("site", ["a", "b", "c"])
    options = {"groups": long.site, "use_correction": False}
    fit = sm.OLS(long.value, pd.get_dummies(long.variable, dtype=float)).fit(
        cov_type="cluster", cov_kwds=options
    )
    statistic = 20 * means.mean() @ np.linalg.solve(means.cov(ddof=0), means.mean())
    expected = stats.f.sf(statistic * 17 / (3 * 19), 3, 17)
    assert OneSidedTest(constraints="a = b = c = 0").fit(fit).pvalue == pytest.approx(expected)


def test_a_contrast_across_equations_uses_their_covariance(trial):
    fit = sm.MNLogit(trial.grade, x(trial)).fit(disp=0)
    rebased = sm.MNLogit(trial.grade.map({1: 0, 0: 1, 2: 2}), x(trial)).fit(disp=0)
    found = OneSidedTest(constraints="2:b = 1:b").fit(fit).pvalue
    assert found == pytest.approx(rebased.pvalues.loc["b"].iloc[1])


def test_any_object_with_params_and_a_covariance_is_taken():
    class Fit:
        params = pd.Series({"a": -2.0, "sigma2": 1.0})

        def cov_params(self):
            return pd.DataFrame(np.diag([4.0, 1.0]), ["sigma2", "a"], ["sigma2", "a"])

    results = OneSidedTest("uit").fit(Fit())
    assert results.pvalue == pytest.approx(2 * stats.norm.cdf(-2)) and not results.notes
