import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from onesided import ClusterBootstrap, ClusterSandwich, DensityRatioModel, OneSidedWarning
from onesided.simulation import GammaClusters


def test_means_get_the_cluster_robust_errors_of_least_squares(random_design):
    data = random_design(0)
    model = DensityRatioModel("y", "year", "lot").fit(data)
    robust = {"groups": data["lot"], "use_correction": False}
    ols = smf.ols("y ~ C(year)", data).fit(cov_type="cluster", cov_kwds=robust)
    sandwich = ClusterSandwich(["mean"], small_sample=False).fit(model)
    assert sandwich.cov_params().to_numpy() == pytest.approx(ols.cov_params().to_numpy()[1:, 1:], rel=1e-6)


@pytest.mark.parametrize("contrast", ["difference", "ratio", "level"])
@pytest.mark.parametrize("basis", ["auto", "empirical"])
def test_agrees_with_the_bootstrap_at_100_clusters_a_group(basis, contrast):
    rng, generator, ratios = np.random.default_rng(0), GammaClusters([8, 8, 7], clusters=100), []
    indices = [0.05, 0.5, "mean", "std", "below(5)"]
    for _ in range(6):
        model = DensityRatioModel("y", "group", "cluster", basis=basis).fit(generator(rng))
        boot = ClusterBootstrap(indices, contrast, n_boot=300, random_state=rng).fit(model)
        ratios.append(ClusterSandwich(indices, contrast).fit(model).bse.to_numpy() / boot.bse.to_numpy())
    assert np.reshape(ratios, (-1, 5)).mean(axis=0) == pytest.approx(1, abs=0.1)


def test_functions_get_the_errors_of_the_indices_that_they_imitate(lumber):
    def spread(values, weights):
        return np.sqrt(weights @ (values - weights @ values) ** 2)

    def middle(values, weights):
        return values[np.searchsorted(np.cumsum(weights), 0.5)]

    model = DensityRatioModel("mor", "year", "lot", basis=["y", "y^2", "log(y)"]).fit(lumber)
    own, named = (ClusterSandwich(indices).fit(model) for indices in ([spread, middle], ["std", 0.5]))
    assert own.params.to_numpy() == pytest.approx(named.params.to_numpy())
    assert own.bse.to_numpy()[::2] == pytest.approx(named.bse.to_numpy()[::2], rel=0.02)
    assert own.bse.to_numpy()[1::2] == pytest.approx(named.bse.to_numpy()[1::2], rel=0.25)


def test_nonrobust_ignores_the_clusters_and_says_so(sample):
    rows = ClusterSandwich().fit(DensityRatioModel("mor", "year", cov_type="nonrobust").fit(sample))
    with pytest.warns(OneSidedWarning, match="ignores the clusters"):
        told = ClusterSandwich().fit(
            DensityRatioModel("mor", "year", "lot", cov_type="nonrobust").fit(sample)
        )
    assert told.bse.to_numpy() == pytest.approx(rows.bse.to_numpy())


def test_pairwise_comparisons_of_symmetric_means_are_welch_tests():
    rng = np.random.default_rng(0)
    halves = [rng.normal(0, spread, size) for spread, size in ((1, 6), (2, 9), (3, 14))]
    groups = [shift + np.r_[half, -half] for shift, half in enumerate(halves)]
    labels = np.repeat([0, 1, 2], [len(group) for group in groups])
    table = (
        ClusterSandwich(["mean"])
        .fit(DensityRatioModel(basis="empirical").fit(np.concatenate(groups), labels))
        .pairwise("bonferroni")
    )
    for (group, versus, _), row in table.iterrows():
        welch = stats.ttest_ind(groups[group], groups[versus], equal_var=False)
        assert row[["statistic", "pvalue"]].tolist() == pytest.approx(
            [welch.statistic, welch.pvalue], rel=0.02
        )
        assert row["adjusted_pvalue"] == pytest.approx(min(1, 3 * row["pvalue"]))
