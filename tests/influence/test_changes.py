"""The table of influence, against new fits without each cluster."""

import numpy as np
import pandas as pd
import pytest

from onesided import (
    ClusterBootstrap,
    ClusterSandwich,
    DensityRatioModel,
    Estimate,
    InputError,
    NonInferiorityTest,
    OneSidedTest,
    OrderedTest,
)
from onesided.influence import jackknife

pytestmark = pytest.mark.filterwarnings("ignore::onesided.OneSidedWarning")
INDICES = [0.1, 0.5, "mean"]


def design(seed, panel=False):
    """Three years of 7 lots of unequal sizes, with weights that differ between and within the lots."""
    rng = np.random.default_rng(seed)
    visit = np.arange(21).repeat(rng.integers(3, 12, 21))
    y = np.exp(2 + rng.normal(0, 0.1, 21)[visit] + rng.normal(0, 0.25, len(visit)))
    w = rng.uniform(0.3, 3, 21)[visit] * rng.uniform(0.7, 1.3, len(visit))
    return pd.DataFrame({"y": y, "year": visit // 7, "lot": visit % 7 if panel else visit, "w": w})


def influence(table, indices=INDICES, **options):
    model = DensityRatioModel("y", "year", "lot", **options).fit(table)
    return OneSidedTest().fit(ClusterSandwich(indices).fit(model)).get_influence()


def refitted(table, frame, **options):
    """Return the change (rows of `frame`, 3) in each of `INDICES`, from a fit of the other lots."""

    def indices(rows):
        model = DensityRatioModel("y", "year", "lot", **options).fit(rows)
        return np.column_stack([model.quantile(INDICES[:2]), model.mean()])

    whole, without = indices(table), {lot: indices(table[table["lot"] != lot]) for lot in set(table["lot"])}
    return np.array([without[lot][year] - whole[year] for year, lot in frame.index])


@pytest.mark.parametrize("basis", ["empirical", "gamma"])
@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("panel", [False, True])
def test_a_change_is_that_of_a_fit_without_the_lot(basis, weights, panel):
    table = design(0, panel)
    frame = influence(table, basis=basis, weights=weights).summary_frame()
    right = refitted(table, frame, basis=basis, weights=weights)
    np.testing.assert_allclose(frame.filter(like="_change"), right, atol=1e-7)
    lots = table.assign(w=table["w"] if weights else 1.0).eval("total = w * y").groupby(["year", "lot"])
    assert frame["nobs"].to_dict() == lots.size().to_dict()
    assert frame["mean"].to_dict() == pytest.approx((lots["total"].sum() / lots["w"].sum()).to_dict())


def test_rounded_values_are_spread_anew_without_the_lot():
    table = design(4).assign(y=lambda rows: (5 * rows["y"] / 6).round() * 6)
    options = {"basis": "empirical", "rounding": 6}

    def medians(rows):
        boot = ClusterSandwich([0.5]).fit(DensityRatioModel("y", "year", "lot", **options).fit(rows))
        return boot.levels.iloc[:, 0]

    changes = influence(table, [0.5], **options).to_frame()["q0.5_change"]
    right = [(medians(table[table["lot"] != lot]) - medians(table))[year] for year, lot in changes.index[:7]]
    assert (np.abs(right) % 6 > 0.01).any() and changes.iloc[:7].tolist() == pytest.approx(right)


def test_the_defaults_changes_are_close_to_those_of_a_new_fit():
    table = design(1)
    frame = influence(table).summary_frame()
    ours, right = frame.filter(like="_change").to_numpy(), refitted(table, frame)
    assert (np.linalg.norm(ours - right, axis=0) < 0.2 * np.linalg.norm(right, axis=0)).all()
    np.testing.assert_allclose(ours[:, 2], right[:, 2], atol=1e-10)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_quantile_that_censoring_would_hide_has_no_change(sign):
    """Just enough pieces fail for the 30th percentile, so that it is hidden without some of the lots."""
    table = design(2)
    load = table.groupby("year")["y"].transform("quantile", 0.32)
    table = table.assign(y=sign * np.minimum(table["y"], load), bound=table["y"] > load)
    level, side = (0.3001, "censored") if sign > 0 else (0.6999, "left_censored")
    options = {"basis": "empirical", side: "bound"}
    changes = influence(table, [level], **options).summary_frame().iloc[:, -1]
    assert 0 < changes.isna().sum() < len(changes)
    for (year, lot), change in changes.items():
        own = table[table["year"] == year]
        whole, rest = (DensityRatioModel("y", **options).fit(rows) for rows in (own, own[own["lot"] != lot]))
        if np.isnan(change):
            with pytest.raises(InputError, match="do not determine"):
                rest.quantile(level)
        else:
            assert change == pytest.approx((rest.quantile(level) - whole.quantile(level)).iloc[0, 0])


def test_a_mix_is_held_without_the_lot_too():
    table = design(3)
    table["wet"] = np.random.default_rng(0).uniform(size=len(table)) < 0.2 + 0.6 * (table["lot"] % 2)
    table["y"] -= 3 * table["wet"]
    options = {"basis": "empirical", "covariates": "wet", "population": {"wet": {True: 0.5, False: 0.5}}}
    frame = influence(table, **options).summary_frame()
    right = refitted(table, frame, **options)[:, 2]
    assert np.linalg.norm(frame["mean_change"] - right) < 0.3 * np.linalg.norm(right)


def test_a_very_large_sample_takes_its_least_influential_lots_to_first_order(monkeypatch, mills):
    table = mills(weak=[0, 1]).set_axis(["year", "lot", "y"], axis=1)
    exact = influence(table)
    assert "first-order" not in [note.code for note in exact.notes]
    monkeypatch.setattr(jackknife, "_MOST_WORK", 1)
    rough = influence(table)
    assert "32 least influential" in rough.notes[-1]
    exact, rough = exact.to_frame(), rough.to_frame()
    np.testing.assert_allclose(rough["mean_change"], exact["mean_change"], atol=1e-10)
    pd.testing.assert_frame_equal(rough[rough["outlying"]], exact[exact["outlying"]])
    assert rough["q0.5_change"].corr(exact["q0.5_change"]) > 0.95


def test_every_kind_of_results_gives_the_same_table(mills, fit):
    table = mills(weak=[3], years=3)
    boot = ClusterBootstrap(n_boot=99, random_state=0).fit(
        DensityRatioModel("mor", "year", "mill").fit(table)
    )
    report = fit(table.sample(frac=1, random_state=0))
    whole = report.get_influence().summary_frame()
    assert whole.index.names == ["year", "mill"] and whole.loc[2020].index[:3].tolist() == ["M0", "M1", "M2"]
    for test in (OneSidedTest(), NonInferiorityTest(value=-5)):
        pd.testing.assert_frame_equal(test.fit(boot).get_influence().summary_frame(), whole)
    assert report[2022].get_influence().to_frame().to_dict() == whole.loc[[2020, 2022]].to_dict()
    ordered = OrderedTest("2021:q0.5 >= 2022:q0.5").fit(boot).get_influence().to_frame()
    pd.testing.assert_frame_equal(ordered.filter(like="change"), whole.filter(like="change"))


def test_an_estimate_that_came_from_no_table_has_no_influence():
    with pytest.raises(InputError, match="does not know its clusters"):
        OneSidedTest().fit(Estimate([1.0], [[1.0]])).get_influence()


def test_strata_have_the_tables_that_they_would_have_alone(mills, fit):
    parts = {"a": mills(), "b": mills(weak=[5], seed=1), "c": mills().head(30)}
    report = fit(pd.concat(parts, names=["grade"]).reset_index("grade"), by="grade")
    frame = report.get_influence().summary_frame()
    assert frame.index.names == ["grade", "year", "mill"] and list(report.untested) == ["c"]
    for grade in "ab":
        alone = fit(parts[grade]).get_influence().summary_frame()
        assert frame.loc[grade].to_dict() == alone.to_dict()
        pd.testing.assert_frame_equal(report.by[grade].get_influence().summary_frame(), alone)


def test_a_looks_rows_never_change(mills, fit):
    table = mills(years=4, panel=True)
    table.loc[(table["year"] == 2021) & (table["mill"] == "M7"), "mor"] /= 2
    early, late = (fit(rows, horizon=5).get_influence().to_frame() for rows in (table.head(720), table))
    pd.testing.assert_frame_equal(early.loc[2021], late.loc[2021])
    assert late.loc[(2021, "M7"), "outlying"]


def test_each_response_has_its_own_mean_and_side(mills, fit):
    table = mills(weak=[1]).assign(warp=mills(weak=[2], factor=1.5, seed=1)["mor"])
    table.loc[table["mill"] == "M40", "mor"] = np.nan
    options = {"response": ["mor", "warp"], "indices": "median", "worse": {"mor": "lower", "warp": "higher"}}
    frame = fit(table, **options).get_influence().summary_frame().loc[2021]
    assert [frame.index[frame[name]].tolist() for name in ("mor:outlying", "warp:outlying", "outlying")] == [
        ["M37"],
        ["M38"],
        ["M37", "M38"],
    ]
    assert frame["mean"].equals(frame["mor:mean"]) and np.isnan(frame.loc["M40", "mean"])
    assert frame.loc["M40", "nobs"] == 10 and frame.loc["M40", "mor:median_change"] == pytest.approx(
        0, abs=1e-9
    )


def test_without_clusters_each_row_has_a_line(mills, fit):
    table = mills().iloc[::8].rename(index="piece {}".format)
    report = fit(table, cluster=None, indices="mean")
    frame = report.get_influence().summary_frame()
    assert (
        frame.index.names == ["year", "row"]
        and frame["mean"].droplevel(0).to_dict() == table["mor"].to_dict()
    )
    assert "far out" not in str(report.summary())


@pytest.mark.parametrize(
    ("options", "label"),
    [
        ({"sampling_strata": "region"}, "M3 (south)"),
        ({"nested": True, "baseline": [2020, 2021]}, "M3 (2021)"),
    ],
)
def test_a_label_that_restarts_within_a_group_says_which_is_meant(mills, fit, outlying, options, label):
    table = mills(years=3, panel=True)
    seat = table["mill"].str[1:].astype(int)
    table.loc[(seat == 3) & (table["year"] == 2021), "mor"] /= 2
    if "sampling_strata" in options:
        table = table.assign(region=np.where(seat < 18, "south", "north"), mill="M" + (seat % 18).astype(str))
    report = fit(table, **options)
    assert report.get_influence().to_frame().index.is_unique
    assert [cluster for _, cluster in outlying(report)] == [label] and label in str(report.summary())
