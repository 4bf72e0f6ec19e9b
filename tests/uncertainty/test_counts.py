"""Rare events, mostly constant values and tied quantiles, against the binomial distribution."""

import warnings

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone
from statsmodels.stats.proportion import score_test_proportions_2indep

from onesided import (
    ClusterBootstrap,
    ClusterSandwich,
    DensityRatioModel,
    MonitoringTest,
    NonInferiorityTest,
    OneSidedTest,
)
from onesided.uncertainty.results import average_groups
from onesided.uncertainty.small_sample.score_test import restricted_shares, score_ratio

STAGES = [ClusterBootstrap(n_boot=200, random_state=0), ClusterSandwich()]


def counted(events, sizes):
    """Groups of zeros with so many ones."""
    values = np.concatenate([np.arange(size) < count for count, size in zip(events, sizes, strict=True)])
    return values.astype(float), np.repeat(np.arange(len(sizes)), sizes)


def estimate(data, indices="mean", contrast="difference", kind=ClusterSandwich, basis="auto"):
    return kind(indices, contrast).fit(DensityRatioModel(basis=basis).fit(*data))


@pytest.mark.parametrize("kind", [ClusterBootstrap, ClusterSandwich])
@pytest.mark.parametrize("basis", ["auto", "empirical"])
@pytest.mark.parametrize(("index", "harm"), [("mean", "less"), ("below(0.5)", "greater"), ("std", "less")])
def test_no_event_in_a_small_group_is_no_evidence(kind, basis, index, harm):
    """Fisher's exact test gives 0.61."""
    found = estimate(counted([30, 0], [3000, 50]), index, kind=kind, basis=basis)
    assert OneSidedTest(alternative=harm).fit(found).pvalue > 0.3


@pytest.mark.parametrize("events", [0, 1, 3, 400])
@pytest.mark.parametrize("index", ["mean", lambda values, weights: weights @ values])
def test_a_shares_bounds_are_clopper_and_pearsons(events, index):
    found = estimate(counted([events], [400]), [index], "level")
    exact = stats.binomtest(events, 400).proportion_ci(0.9)
    lower, upper = found.conf_int(0.1).iloc[0]
    assert lower <= exact.low + 1e-12 and upper >= exact.high - 1e-12
    near_side, near_exact = (lower, exact.low) if events == 400 else (upper, exact.high)
    assert near_side == pytest.approx(near_exact, abs=6e-4)


def test_no_failure_in_a_small_group_does_not_show_non_inferiority():
    small, large = (estimate(counted([30, 0], [3000, size])) for size in (50, 500))
    test = NonInferiorityTest("less", 0.01)
    assert not test.fit(small).reject and test.fit(large).reject


@pytest.mark.parametrize(
    ("events", "sizes"), [((20, 48), (400, 400)), ((3, 11), (300, 300)), ((15, 3), (3000, 50))]
)
def test_a_real_rise_is_found_about_as_by_fishers_test(events, sizes):
    fisher = stats.fisher_exact([events, np.subtract(sizes, events)], "less").pvalue
    for contrast in ["difference", "ratio"][: 1 + (events[0] > 11)]:
        found = OneSidedTest(alternative="greater").fit(estimate(counted(events, sizes), contrast=contrast))
        assert fisher / 2 < found.pvalue < 0.05


def test_the_level_holds_exactly_with_a_small_group():
    """The chance of an alarm is summed over all likely counts, at the rate where one event matters most."""
    rate, chance = 0.005, 0.0
    for later in range(1, 4):
        for baseline in range(3, 30, 3):
            alarm = (
                OneSidedTest(alternative="greater")
                .fit(estimate(counted([baseline, later], [3000, 50])))
                .reject
            )
            chance += alarm * stats.binom.pmf(later, 50, rate) * 3 * stats.binom.pmf(baseline, 3000, rate)
    assert 0 < chance < 0.05


def test_events_that_fill_one_cluster_count_as_one():
    values, groups = counted([5, 8], [1000, 200])
    spread, clumped = np.arange(1200) % 20 + 20 * (np.arange(1200) // 200), np.arange(1200) // 10
    test = MonitoringTest(indices="mean", alternative="greater", random_state=0)
    assert test.fit(values, groups, spread).reject and test.fit(values, groups, clumped).pvalues[1] > 0.1


def test_large_amounts_among_zeros_are_not_taken_for_slips():
    values = np.r_[np.zeros(895), 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, np.linspace(5, 90, 99)]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert DensityRatioModel().fit(values).mean().iloc[0] == pytest.approx(values.mean())


def test_few_small_amounts_are_no_evidence_of_a_fall():
    values, groups = counted([150, 2], [3000, 60])
    amounts = np.r_[np.random.default_rng(0).lognormal(3, 1, 3000), np.full(60, 2.0)]
    for shift, sign, harm in ((0, 1, "less"), (100, -1, "greater")):  # a mass at zero, and one at a cap
        found = estimate((shift + sign * values * amounts, groups))
        assert OneSidedTest(alternative=harm).fit(found).pvalue > 0.1


def test_when_every_piece_passes_there_is_no_alarm_and_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        report = MonitoringTest(indices=["mean", 0.5], random_state=0).fit(*counted([300, 300], [300, 300]))
    assert report.pvalues[1] == 1
    assert report.bounds.iloc[0, 0] == pytest.approx(0.025 ** (1 / 300) - 1, rel=0.03)


def ratings(*rows):
    values = np.concatenate([np.repeat([1.0, 2, 3, 4], row) for row in rows])
    return values, np.repeat(np.arange(len(rows)), np.sum(rows, axis=1))


@pytest.mark.parametrize("kind", [ClusterBootstrap, ClusterSandwich])
@pytest.mark.parametrize("contrast", ["difference", "ratio"])
@pytest.mark.parametrize("low", [205, 215, 225])
def test_a_step_in_a_median_is_judged_by_the_sign_test(kind, contrast, low):
    found = estimate(ratings([40, 40, 240, 80], [40, low - 40, 320 - low, 80]), 0.5, contrast, kind)
    assert found.levels.iloc[:, 0].tolist() == [3, 2]
    exact = stats.binomtest(low, 400, alternative="greater").pvalue
    assert exact <= OneSidedTest().fit(found).pvalue < 1.5 * exact


def test_an_average_of_unsure_steps_is_unsure():
    found = estimate(ratings([40, 40, 240, 80], *[[40, 163, 117, 80]] * 3), 0.5)
    average = average_groups(found, 0)
    assert average.params.iloc[0] == -1 and OneSidedTest().fit(average).pvalue > 0.2
    assert OneSidedTest(constraints=[[1, 1, 1]]).fit(found).pvalue > 0.2


@pytest.mark.parametrize("contrast", ["difference", "ratio", "level"])
@pytest.mark.filterwarnings("ignore:The standard .* was read as")
def test_exact_bounds_invert_the_test(contrast):
    found = estimate(counted([40, 2], [1000, 150]), contrast=contrast)[1]
    lower, upper = found.conf_int(0.1).iloc[0]
    assert OneSidedTest(value=upper).fit(found).pvalue == pytest.approx(0.05, rel=1e-4)
    assert OneSidedTest(value=lower, alternative="greater").fit(found).pvalue == pytest.approx(0.05, rel=1e-4)


@pytest.mark.parametrize("stage", STAGES)
@pytest.mark.parametrize("seed", range(12))
def test_coarse_data_are_never_refused_or_warned_of(stage, seed):
    rng = np.random.default_rng(seed)
    values = [
        rng.poisson(rng.choice([0.1, 2, 9]), 400),
        rng.normal(50, 10, 400).round(-1),
        np.minimum(rng.normal(98, 5, 400), 100),
        rng.lognormal(0, 1, 400) * (rng.uniform(size=400) < 0.1),
    ][seed % 4]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = DensityRatioModel().fit(values, np.repeat([0, 1], 200), np.arange(400) // 5)
        results = OneSidedTest(alternative="less").fit(stage.fit(model))
    assert results.pvalue > 0.001 and (results.bounds < results.params).all()


@pytest.mark.parametrize("stage", STAGES)
@pytest.mark.parametrize("failures", [(1, 1), (1, 2), (2, 1), (6, 9)])
@pytest.mark.filterwarnings("ignore:.*too few rows:onesided.SmallSampleWarning")
def test_pass_or_fail_takes_any_indices_at_any_size(stage, failures):
    values, groups = counted(failures, [4 * failures[0]] * 2)
    found = (
        clone(stage)
        .set_params(indices=[0.05, 0.5, 0.9, "mean"])
        .fit(DensityRatioModel().fit(1 - values, groups))
    )
    assert OneSidedTest().fit(found).pvalue > 0.1


def test_indices_that_move_against_each_other_make_no_evidence_together():
    """With fewer events both the mean and the spread fall, which is harm in one and good in the other."""
    values, groups = counted([14, 8], [400, 400])
    amounts = values * np.random.default_rng(0).uniform(0.9, 1.1, 800)
    both = OneSidedTest(alternative=["less", "greater"]).fit(estimate((amounts, groups), ["mean", "std"]))
    assert both.pvalue > OneSidedTest().fit(estimate((amounts, groups))).pvalue > 0.1


@pytest.mark.parametrize(
    ("events", "trials"), [((3, 14), (100, 90)), ((0, 6), (50, 60)), ((40, 52), (70, 70))]
)
@pytest.mark.parametrize("distance", [0.02, 0.1, 0.3])
def test_the_score_test_takes_the_likeliest_shares_under_the_hypothesis(events, trials, distance):
    shares, sizes, loadings = np.divide(events, trials), np.array(trials, float), np.array([1.0, -1.0])
    difference = shares @ loadings + distance
    second = np.linspace(max(0, -difference), min(1, 1 - difference), 100_001)
    grid = np.column_stack([second + difference, second])
    likelihoods = stats.binom.logpmf(events, trials, grid).sum(axis=1)
    likeliest = grid[np.nanargmax(likelihoods)]
    assert restricted_shares(shares, sizes, loadings, distance) == pytest.approx(likeliest, abs=1e-5)
    score = distance / np.sqrt(likeliest @ ((1 - likeliest) / sizes))
    likelihood_root = np.sqrt(2 * (stats.binom.logpmf(events, trials, shares).sum() - np.nanmax(likelihoods)))
    found = score_ratio(shares, sizes, loadings, distance, overlap=1, added_variance=0)
    assert found == pytest.approx(min(score, likelihood_root), rel=1e-4)


def test_the_score_test_of_equal_shares_is_statsmodels():
    expected = score_test_proportions_2indep(3, 100, 14, 90, correction=False).statistic
    shares, sizes = np.array([3 / 100, 14 / 90]), np.array([100.0, 90.0])
    found = score_ratio(shares, sizes, np.array([1.0, -1.0]), np.ptp(shares), overlap=1, added_variance=0)
    assert found == pytest.approx(-expected)
