import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from onesided import (
    ClusterBootstrap,
    ClusterSandwich,
    DensityRatioModel,
    MonitoringTest,
    OneSidedTest,
    SmallSampleWarning,
)
from onesided.distributions.icc import score_correlations
from onesided.indices import parse_indices
from onesided.simulation import NormalClusters, PowerStudy
from onesided.uncertainty.small_sample.calibration import _residual_moments
from onesided.uncertainty.small_sample.working_model import error_moments


def fitted(clusters, icc, size=10, seed=0):
    generator = NormalClusters([15] * len(clusters), 2 * icc**0.5, 2 * (1 - icc) ** 0.5, clusters, size)
    return DensityRatioModel("y", "group", "cluster").fit(generator(np.random.default_rng(seed)))


def test_the_working_models_skewness_equals_a_simulation():
    rng = np.random.default_rng(0)
    scores = 0.5**0.5 * (rng.normal(size=(400_000, 1)) + rng.normal(size=(400_000, 10)))
    above = (scores > stats.norm.ppf(0.05)).sum(axis=1)
    shape = error_moments(
        fitted([8, 32], 0.5)._estimators[0].groups, parse_indices([0.05], ["y"])[0][0], np.full(2, 0.5)
    )
    assert shape.skewness == pytest.approx(stats.skew(above) / np.sqrt([8, 32]), rel=0.02)


def test_groups_share_a_correlation_unless_they_clearly_differ():
    rng = np.random.default_rng(0)
    between = np.sqrt([0.2, 0.2, 0.2, 0.9])
    data = NormalClusters([9] * 4, between, np.sqrt(1 - between**2), (60, 60, 60, 10), 10)(rng)
    model = DensityRatioModel("y", "group", "cluster").fit(data)
    found, own = score_correlations(model._estimators[0].groups.data).shrunken(2), model.icc()
    assert own[:3].min() < found[0] == pytest.approx(found[1])
    assert (found[0] + own[3]) / 2 < found[3] < own[3]
    alike = [
        score_correlations(fitted([8, 40], 0.3, seed=seed)._estimators[0].groups.data).shrunken(2)
        for seed in range(50)
    ]
    assert np.isclose(*np.transpose(alike)).mean() > 0.8  # two standard errors cover about 95%


def test_residual_moments_equal_the_matrices_written_out():
    sizes, shares = np.random.default_rng(0).dirichlet(np.ones(7), (2, 2)).transpose(0, 2, 1)
    centring = [np.eye(7) - sizes[:, [group]] for group in range(2)]
    covariances = [
        matrix @ np.diag(share) @ matrix.T for matrix, share in zip(centring, shares.T, strict=True)
    ]
    kept, noise = _residual_moments(sizes, shares)
    assert kept == pytest.approx([np.trace(matrix) for matrix in covariances])
    assert noise[0, 1] == pytest.approx((covariances[0] * covariances[1]).sum() / kept.prod())


def test_degrees_of_freedom_for_one_mean_are_welchs(sample):
    mirrored = sample.assign(mor=2 * sample.groupby("year")["mor"].transform("mean") - sample["mor"])
    sample = pd.concat([sample, mirrored.assign(lot=-sample["lot"])])  # so that nothing is skewed
    model = DensityRatioModel("mor", "year", "lot", basis="empirical").fit(sample)
    estimate = ClusterSandwich(["mean"]).fit(model)[2012]
    lots = sample.groupby(["year", "lot"])["mor"].mean()
    variances, counts = lots.groupby("year").sem()[[2010, 2012]] ** 2, np.array([32, 48])
    assert estimate.bse.iloc[0] == pytest.approx(np.sqrt(variances.sum()), rel=1e-3)
    assert estimate.df == pytest.approx(variances.sum() ** 2 / (variances**2 / (counts - 1)).sum(), rel=0.01)


@pytest.mark.parametrize("contrast", ["difference", "ratio", "level"])
@pytest.mark.filterwarnings("ignore:The standard .* was read as")
def test_intervals_invert_the_test_and_larger_falls_get_smaller_pvalues(contrast):
    estimate = ClusterBootstrap([0.05], contrast, random_state=0).fit(fitted([8, 40], 0.3))[1]
    lower, upper = estimate.conf_int(0.1).iloc[0]
    for side, sign, limit in (("less", 1, upper), ("greater", -1, lower)):
        test = OneSidedTest(value=limit, alternative=side)
        assert test.fit(estimate).analytic_pvalue == pytest.approx(0.05)
        values = estimate.params.iloc[0] + sign * estimate.bse.iloc[0] * np.linspace(0.1, 12, 40)
        found = [test.set_params(value=value).fit(estimate) for value in values]
        analytic = np.array([one.analytic_pvalue for one in found])
        # A level's p-value stops at the sign test's, once the standard lies beyond every value.
        at_floor = (contrast == "level") & (analytic[:-1] == analytic[-1])
        assert (np.diff(analytic)[~at_floor] < 0).all() and at_floor.sum() < 5
        # The check pools the values anew for each standard, so a few permutations may change sides.
        alarms = [one.reject for one in found]
        assert alarms == sorted(alarms) and found[-1].pvalue < 1e-3


@pytest.mark.filterwarnings("ignore:The standard .* was read as")
def test_constraints_carry_the_calibration():
    estimate = ClusterBootstrap(random_state=0).fit(fitted([8, 40], 0.3))[1]
    by_value = OneSidedTest(value=[1.5, 0.5]).fit(estimate).pvalue
    assert OneSidedTest(constraints="-2 * q0.05 <= -3, q0.5 >= 0.5").fit(estimate).pvalue == pytest.approx(
        by_value
    )


def test_a_ratio_of_one_is_tested_nearly_as_a_difference_of_zero(lumber):
    ratio, difference = (
        MonitoringTest("mor", "year", "lot", contrast=kind, covariance="sandwich").fit(lumber).pvalues[2012]
        for kind in ("ratio", "difference")
    )
    assert ratio == pytest.approx(difference, rel=0.02)


def test_false_alarms_with_a_small_baseline():
    generator, rates = NormalClusters([15.5, 15.5], 1.2, 2, clusters=(8, 40), size=10), {}
    for small_sample in (False, True):
        test = MonitoringTest(n_boot=99, small_sample=small_sample)
        study = PowerStudy(test, methods="mlr", n_runs=700, random_state=0, progress=False).fit(generator)
        rates[small_sample] = study.rates.loc[1, "mlr"]
    error = np.sqrt(0.05 * 0.95 / 700)
    assert abs(rates[True] - 0.05) < 3 * error < rates[False] - 0.05


@pytest.mark.parametrize(
    ("clusters", "icc", "size", "cause"),
    [
        ((3, 30), 0.1, 30, "too few clusters in group 0"),
        ((30, 12), 0.1, 3, "fewer than 3 values decide the 5th percentile of y in group 1"),
        ((6, 40), 0.8, 10, "5th percentile of y rests on one or two clusters in group 0"),
    ],
)
def test_small_samples_are_warned_of(clusters, icc, size, cause):
    with pytest.warns(SmallSampleWarning, match=cause):
        boot = ClusterBootstrap(n_boot=50, random_state=0).fit(fitted(clusters, icc, size))
    assert cause in " ".join(boot.notes)


@pytest.mark.parametrize("icc", [0.05, 0.8])
def test_twenty_clusters_a_group_are_not_warned_of(icc):
    with warnings.catch_warnings():
        warnings.simplefilter("error", SmallSampleWarning)
        for seed in range(10):
            assert ClusterBootstrap(n_boot=30, random_state=0).fit(fitted((20, 20), icc, seed=seed)).df > 15
