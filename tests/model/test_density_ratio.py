"""The density ratio, the likelihood and the score, against statsmodels' multinomial logit."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold

from onesided import DensityRatioModel, InputError

BASES = [
    ("normal", lambda y: [y, y**2]),
    ("auto", lambda y: [y - 8, (y - 8) ** 2 / 10, np.log(y / 8)]),
    ("lognormal", lambda y: [np.log(y), np.log(y) ** 2]),
    (np.sqrt, lambda y: [np.sqrt(y)]),
]


@pytest.mark.parametrize(("basis", "terms"), BASES)
def test_they_are_those_of_the_logit(random_design, logit_masses, basis, terms):
    table = random_design(0)
    old, new = table.iloc[::2], table.iloc[1::2].query("year > 0")
    estimator = DensityRatioModel("y", "year", "lot", basis=basis)
    model, logit = estimator.fit(old), logit_masses(old["year"], terms(old["y"]))[1]
    shares = old["year"].value_counts(normalize=True).sort_index().to_numpy()
    chances = logit.predict(np.column_stack([np.ones(len(new)), *terms(new["y"])]))
    ratios = chances / shares / (chances[:, :1] / shares[0])
    np.testing.assert_allclose(model.density_ratio(new["y"]).T, ratios, rtol=1e-5)
    null = len(old) * shares @ np.log(shares)
    assert model.llf == pytest.approx(logit.llf - null)
    assert estimator.score(old) == pytest.approx(model.llf / model.nobs)
    own = (chances / shares)[np.arange(len(new)), new["year"]]
    assert estimator.score(new) == pytest.approx(np.log(own).mean(), abs=1e-7)


@pytest.mark.parametrize(
    "options",
    [
        {"weights": "w", "baseline": [2010, 2011]},
        {"baseline": 2012, "response": ["mor", "moe"]},
        {"covariates": "wet"},
        {"response": "load", "censored": "survived"},
        {"response": "limit", "left_censored": "undetected"},
        {"response": None, "group": None, "formula": "np.log(mor) ~ year"},
    ],
)
def test_the_score_of_the_fitted_rows_is_the_mean_likelihood(lumber, rng, options):
    table = lumber.assign(w=rng.uniform(1, 3, 1600), wet=rng.choice(["yes", "no"], 1600))
    table = table.assign(load=table["mor"].clip(upper=5), survived=table["mor"] > 5)
    table = table.assign(limit=table["mor"].clip(lower=3), undetected=table["mor"] < 3)
    estimator = DensityRatioModel(**{"response": "mor", "group": "year", "cluster": "lot"} | options)
    model = estimator.fit(table)
    assert estimator.score(table) == pytest.approx(model.llf / 1600)


def test_a_ratio_is_missing_where_the_model_has_none(lumber):
    table = lumber.assign(mor=lumber["mor"].clip(upper=5), survived=lumber["mor"] > 5)
    model = DensityRatioModel("mor", "year", "lot", censored="survived", basis="gamma").fit(table)
    ratios = model.density_ratio([-1, 0, 3, 6])
    assert ratios.index.equals(model.cdf(3).index) and ratios.loc[2010, 3] == 1
    assert ratios.isna().all().tolist() == [True, True, False, True]
    coefficients = model.params.loc[2013]
    assert ratios.loc[2013, 3] == pytest.approx(np.exp(coefficients @ [1, 3, np.log(3), 0]))


def test_what_cannot_be_scored_is_refused(lumber):
    estimator = DensityRatioModel("mor", "year", "lot", basis="gamma")
    with pytest.raises(NotFittedError):
        estimator.score(lumber)
    estimator.fit(lumber.query("year < 2013"))
    with pytest.raises(InputError, match="no group 2013"):
        estimator.score(lumber)
    with pytest.raises(InputError, match="no value at 'mor' = -1"):
        estimator.score(lumber.head(5).assign(mor=[1, 2, 3, 4, -1]))
    unpooled = estimator.set_params(basis="empirical").fit(lumber)
    assert np.isnan(unpooled.llf)
    with pytest.raises(InputError, match="does not pool"):
        unpooled.density_ratio(3)
    centred = estimator.set_params(basis=lambda y: (y - y.mean()) ** 2).fit(lumber)
    with pytest.raises(InputError, match="depend on all the values"):
        centred.density_ratio(3)


@pytest.mark.parametrize("routing", [False, True])
def test_a_grid_search_chooses_the_basis_that_follows_the_change(rng, routing):
    lot = np.arange(120).repeat(5)
    table = pd.DataFrame({"year": lot // 60, "lot": lot, "y": rng.normal(50, 3 + 4 * (lot // 60))})
    folds = list(StratifiedGroupKFold(3).split(table, table["year"], table["lot"]))
    with sklearn.config_context(enable_metadata_routing=routing):
        search = GridSearchCV(DensityRatioModel("y", "year", "lot"), {"basis": [["y"], "normal"]}, cv=folds)
        assert search.fit(table).best_params_ == {"basis": "normal"}
        scores = search.cv_results_["mean_test_score"].tolist()
        search.set_params(cv=StratifiedGroupKFold(3)).fit(table, table["year"], groups=table["lot"])
        assert search.cv_results_["mean_test_score"].tolist() == scores
