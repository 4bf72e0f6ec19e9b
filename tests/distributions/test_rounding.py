"""Rounded values against the quantile of grouped data, and values that only look rounded."""

import numpy as np
import pytest

from onesided import ClusterSandwich, DensityRatioModel, InputError, MonitoringTest, OneSidedWarning


def estimate(values, basis="auto"):
    return ClusterSandwich().fit(DensityRatioModel(basis=basis).fit(values, np.arange(len(values)) % 2))


def grouped_quantile(values, step, p):
    distinct, counts = np.unique(values, return_counts=True)
    edges = np.ravel([distinct - step / 2, distinct + step / 2], order="F")
    return np.interp(p, np.repeat(np.r_[0, counts.cumsum()], 2)[1:-1] / len(values), edges)


@pytest.mark.parametrize("basis", ["auto", "empirical"])
@pytest.mark.parametrize("step", [0.5, 1, 3, 2 * 6.895])
def test_a_quantile_is_that_of_grouped_data(rng, basis, step):
    values = step * rng.normal(40, 3, 8000).round()
    expected = [grouped_quantile(values[group::2], step, [0.05, 0.5]) for group in (0, 1)]
    found = estimate(values, basis)
    assert found.levels.to_numpy() == pytest.approx(np.array(expected), abs=0.01 * step)
    assert f"steps of {step:.3g}" in str(found.summary())


@pytest.mark.parametrize("kind", ["ratings", "counts", "signed", "categories", "zeros", "cap"])
def test_ratings_counts_and_point_masses_keep_their_plain_quantile(rng, kind):
    values = {
        "ratings": rng.binomial(10, 0.7, 2000),
        "counts": rng.poisson(6, 2000),
        "signed": rng.binomial(6, 0.5, 2000) - 3,
        "categories": 25 * rng.binomial(4, 0.6, 2000),
        "zeros": (rng.lognormal(4, 1, 2000) * (rng.uniform(size=2000) < 0.3)).round(),
        "cap": np.minimum(rng.normal(110, 4, 2000), 100).round(),
    }[kind]
    found = estimate(values)
    plain = np.quantile(values.reshape(-1, 2), [0.05, 0.5], axis=0, method="inverted_cdf").T
    assert (found.levels.to_numpy() == plain).all()
    assert any(note.code == "steps" and "'mean' can" in note for note in found.notes)


def test_the_order_of_rows_changes_nothing_and_other_indices_see_the_recorded_values(rng):
    values, groups, lots = 2 * rng.normal(20, 3, 600).round(), np.arange(600) // 300, np.arange(600) // 10
    test, order = MonitoringTest(indices=[0.05, "mean", 0.5], n_boot=50, random_state=0), rng.permutation(600)
    first, second = test.fit(values, groups, lots), test.fit(values[order], groups[order], lots[order])
    assert first.bounds.equals(second.bounds) and first.pvalues.equals(second.pvalues)
    assert first.estimate.levels["mean"].tolist() == pytest.approx(values.reshape(2, -1).mean(axis=1))


def test_a_coarser_record_in_one_group_is_no_change(rng):
    values = rng.normal(40.9, 6, 8000)
    values[1::2] = 3 * (values[1::2] / 3).round()
    for side in ("less", "greater"):
        test = MonitoringTest(indices=0.5, alternative=side, covariance="sandwich")
        assert test.fit(values, np.arange(8000) % 2).pvalues[1] > 0.005


@pytest.mark.parametrize("step", [1, 0.5])
def test_a_stated_step_gives_the_quantile_of_grouped_data(rng, step):
    values = step * rng.normal(8, 0.8, 8000).round()
    model = DensityRatioModel(rounding=step).fit(values, np.arange(8000) % 2)
    expected = [grouped_quantile(values[group::2], step, [0.05, 0.5]) for group in (0, 1)]
    assert ClusterSandwich().fit(model).levels.to_numpy() == pytest.approx(np.array(expected), abs=0.01)


def test_values_that_are_said_to_be_exact_are_not_spread(rng):
    model = DensityRatioModel(rounding=0).fit(rng.normal(40, 3, 4000).round(), np.arange(4000) % 2)
    assert not (ClusterSandwich().fit(model).levels % 1).any(axis=None)


def test_whole_numbers_that_may_hide_a_fall_draw_a_warning(rng):
    values = rng.normal(np.tile([10.3, 9.7], 500), 1.6).round()
    with pytest.warns(OneSidedWarning, match="rounding=1"):
        estimate(values)


@pytest.mark.parametrize("step", [5, 1000])
def test_a_step_that_the_values_lack_is_questioned(rng, step):
    model = DensityRatioModel(rounding=step).fit(rng.normal(40, 3, 400).round(), np.arange(400) % 2)
    with pytest.warns(OneSidedWarning, match="does not fit"):
        assert ClusterSandwich(0.5).fit(model).levels.to_numpy() == pytest.approx(40, abs=1)
    with pytest.warns(OneSidedWarning, match="does not fit"):
        model.tolerance_limits(0.05)
    for bad in (-1, True, "1", {"other": 1}):
        with pytest.raises(InputError, match="rounding"):
            DensityRatioModel(rounding=bad).fit([1.0, 2.0, 3.0])


@pytest.mark.parametrize("steps", [(0.1, 5), (5, 0.1), (1, 2), (2, 5), (1e-9, 4)])
def test_the_same_pieces_in_other_steps_do_not_differ(rng, steps):
    exact = rng.normal(50, 6, 20_000)
    values = np.concatenate([(exact / step).round() * step for step in steps])
    model = DensityRatioModel(basis="empirical").fit(values, np.repeat([0, 1], 20_000))
    with pytest.warns(OneSidedWarning, match="share of .* is taken at the baseline's step"):
        found = ClusterSandwich([0.05, "below(44)", "std", "mean"]).fit(model)
    assert (found.params.abs() < 2 * found.bse).all() and "other steps" in found.summary().facts["Rounding"]
    assert found.levels["mean"].tolist() == pytest.approx(values.reshape(2, -1).mean(axis=1))


def test_a_coarse_group_changes_no_other_comparison(rng):
    values = np.r_[rng.normal(45, 6, 400).round(1), rng.normal(41, 6, 400).round(1)]
    coarse, groups = 5 * rng.normal(9, 1.2, 400).round(), np.arange(1200) // 400
    model, stage = DensityRatioModel(basis="empirical"), ClusterSandwich([0.05, "below(35)"])
    alone = stage.fit(model.fit(values, groups[:800])).levels
    with pytest.warns(OneSidedWarning, match="other steps"):
        beside = stage.fit(model.fit(np.r_[values, coarse], groups)).levels
    assert beside[:2].to_numpy() == pytest.approx(alone.to_numpy())


@pytest.mark.parametrize("seed", range(20))
def test_a_mass_at_zero_is_no_coarser_step(seed):
    rng = np.random.default_rng(seed)
    values = np.ceil(rng.lognormal(4, 1, 2000)) / 10 * (rng.random(2000) < np.repeat([0.02, 0.4], 1000))
    found = ClusterSandwich("above(0)").fit(
        DensityRatioModel(basis="empirical").fit(values, np.arange(2000) // 1000)
    )
    assert found.levels.iloc[:, 0].tolist() == pytest.approx((values > 0).reshape(2, -1).mean(axis=1))


def test_a_series_of_dilutions_is_not_taken_for_another_step(rng):
    values = 10 * 2 ** np.r_[rng.integers(1, 7, 300), rng.integers(0, 3, 300)]
    found = ClusterSandwich("below(15)").fit(DensityRatioModel().fit(values, np.repeat([0, 1], 300)))
    assert found.params.item() == pytest.approx(np.mean(values[300:] == 10))
