"""The monitoring chart draws the report's own numbers."""

import sys
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from onesided import Estimate, InputError, OneSidedTest
from onesided.plotting import (
    bootstrap_cloud,
    fitted_cdfs,
    fitted_densities,
    monitoring_chart,
    rejection_regions,
)
from onesided.plotting.chart import plot_chart
from onesided.plotting.small import small_charts
from onesided.simulation import NormalClusters

MIXED = {"response": ["mor", "moe"], "indices": {"mor": [0.05], "moe": ["mean", "std"]}, "contrast": "level"}


@pytest.mark.parametrize(
    ("options", "baseline", "standards"),
    [
        ({}, 0, None),
        ({"baseline": 2013, "alternative": "greater"}, 0, None),
        ({"contrast": "ratio", "value": [0.9, 0.95]}, 1, [0.9, 0.95]),
        (
            MIXED | {"value": [2.2, 1.4, 0.4], "alternative": ["less", "less", "greater"]},
            None,
            [2.2, 1.4, 0.4],
        ),
        ({"group": None, "contrast": "level", "indices": ["mean"], "value": 6}, None, [6]),
        ({"constraints": "q0.05 >= -0.1, q0.5 - q0.05 >= 0"}, None, [-0.1, 0]),
    ],
)
def test_points_bounds_lines_and_alarms(fit, parts, options, baseline, standards):
    report = fit(**options)
    axes = np.ravel(monitoring_chart(report))
    assert len(axes) == report.bounds.shape[1]
    for k, ax in enumerate(axes):
        rows = pd.DataFrame([report[group].to_frame().iloc[k] for group in report.groups])
        named = report.alarms.to_numpy() & (rows["pvalue"] <= 0.05).to_numpy()
        points = np.c_[np.arange(len(rows)), rows["estimate"]]
        np.testing.assert_array_equal(parts(ax, "named")[0].get_xydata(), points[named])
        np.testing.assert_array_equal(parts(ax, "estimate")[0].get_xydata(), points[~named])
        for column in ("bound", "opposite_bound"):
            ends = np.array(parts(ax, column)[0].get_segments())[:, :, 1]
            np.testing.assert_array_equal(ends, rows[["estimate", column]])
            assert ax.get_ylim()[0] < ends.min() < ends.max() < ax.get_ylim()[1]
        assert [line.get_ydata()[0] for line in parts(ax, "baseline")] == [baseline] * (baseline is not None)
        found = [line.get_segments()[0][0, 1] for line in parts(ax, "standard")]
        assert found == ([standards[k]] if standards else [])
        bands = [band.get_window_extent().transformed(ax.transData.inverted()) for band in parts(ax, "alarm")]
        assert [round(band.intervalx.mean()) for band in bands] == np.flatnonzero(report.alarms).tolist()
    assert [label.get_text() for label in axes[-1].get_xticklabels()] == list(map(str, report.groups))


def test_given_axes_are_used_and_returned(report, parts):
    single, *pair = plt.subplots(3)[1]
    assert report.plot(single) is single
    bounds = [np.array(bars.get_segments())[:, 1, 1] for bars in parts(single, "bound")]
    np.testing.assert_array_equal(bounds, report.bounds.T)
    assert list(monitoring_chart(report, pair)) == pair
    assert len(plt.get_fignums()) == 1
    with pytest.raises(InputError, match="2 matplotlib Axes"):
        report.plot([single, *pair])
    with pytest.raises(InputError, match="MonitoringTest"):
        monitoring_chart(report.model)


def test_thirty_dates_do_not_overlap(fit):
    data = NormalClusters([10] * 30, clusters=20)(np.random.default_rng(0))
    data["year"] = pd.date_range("2020-01-01", periods=30, freq="MS")[data["group"]]
    report = fit(data, response="y", cluster="cluster", indices=["mean"], covariance="sandwich")
    ax = report.plot()
    ax.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert ax.get_xticklabels()[0].get_text() == "2020-02-01"
    assert all(left.x1 <= right.x0 for left, right in zip(boxes, boxes[1:], strict=False))
    assert "6 of 30 groups" in fitted_densities(report).get_title("left")


def test_labels_are_not_mathematics(fit, lumber):
    labels = {2010: r"$\a$", 2011: r"$\b$", 2012: "50%_x", 2013: "a long name " * 20 + "line 1"}
    data = lumber.replace({"year": labels}).rename(columns={"year": "_era", "mor": r"$\c$"})
    report = fit(data, response=r"$\c$", group="_era", baseline=labels[2010])
    chart, densities = report.plot()[-1], fitted_densities(report)
    chart.figure.canvas.draw()  # mathtext would fail on these unknown commands
    densities.figure.canvas.draw()
    assert chart.get_xticklabels()[-1].get_text().endswith("1")
    assert densities.get_legend().get_texts()[0].get_text() == r"_era $\a$"


def test_a_figure_without_matplotlib_names_the_extra(report, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"onesided\[plot\]"):
        report.plot()


def test_a_bound_without_a_limit_runs_to_the_edge(report, parts):
    record = report.to_record()
    (stratum,) = record.strata
    first, *others = stratum.comparisons
    first = replace(first, readings=tuple(replace(one, bound=-np.inf) for one in first.readings))
    ax = plot_chart(replace(record, strata=(replace(stratum, comparisons=(first, *others)),)))[0]
    ax.figure.canvas.draw()
    assert [arrow.xy for arrow in parts(ax, "no-limit")] == [(0, 0)]


def test_a_group_keeps_its_colour_and_an_axis_of_changes_says_so(report):
    def colours(ax):
        legend = ax.get_legend() or ax.figure.legends[0]
        pairs = zip(legend.get_texts(), legend.legend_handles, strict=True)
        return {text.get_text(): line.get_color() for text, line in pairs if text.get_text()[:4] == "year"}

    everyone, cloud = colours(fitted_densities(report)), bootstrap_cloud(report)
    assert len(set(everyone.values())) == 4
    for ax in (cloud, fitted_cdfs(report, groups=[2013, 2011])):
        assert colours(ax) and colours(ax).items() <= everyone.items()
    for ax in (cloud, rejection_regions(report[2012])):
        assert ax.get_xlabel().endswith("difference from year 2010")
    assert report.plot()[0].get_ylabel() == "change\nfrom baseline"


@pytest.mark.parametrize("years", [3, 4, 5, 12])
def test_small_charts_share_a_scale_in_percent_and_their_dates_do_not_overlap(fit, yearly_tests, years):
    data = yearly_tests(years, grades=2, fall=9)
    means = data.query("grade == 'Select'").groupby("year")["mor"].mean().to_numpy()
    data["year"] = pd.to_datetime(data["year"].astype(str))
    report = fit(data, by="grade", indices="mean", basis="empirical", covariance="sandwich")
    (heading, ax), (_, other) = small_charts(report.to_record())[0]
    assert heading == "grade Select: ALARM" and ax.get_ylim() == other.get_ylim()
    np.testing.assert_allclose(ax.collections[-1].get_offsets()[:, 1], 100 * (means[1:] / means[0] - 1))
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert all(left.x1 <= right.x0 for left, right in zip(boxes, boxes[1:], strict=False))


def test_an_alarm_is_written_where_its_index_is(fit, lumber):
    """The upper values of 2011 are cut down, which leaves its 5th percentile as it was."""
    table = lumber.query("year < 2012")
    table = table.assign(
        mor=table["mor"].mask((table["year"] == 2011) & (table["mor"] > 3), 2.1 + 0.3 * table["mor"])
    )
    for indices, words in (([0.05, 0.5], [[], ["ALARM"]]), ([0.5, 0.05], [["ALARM"], []])):
        assert [[text.get_text() for text in ax.texts] for ax in fit(table, indices=indices).plot()] == words


def test_a_tests_figure_fills_the_points_that_the_chart_fills(report, parts):
    stages = OneSidedTest().fit(report.estimate)
    for ours, charts in zip(stages.plot(), report.plot(), strict=True):
        (filled,), (named,) = parts(ours, "named"), parts(charts, "named")
        assert filled.get_xdata().tolist() == named.get_xdata().tolist() == [2]
        assert filled.get_markerfacecolor() == named.get_markerfacecolor() != "white"
    (filled,) = parts(OneSidedTest().fit(Estimate([-9.0, 0.0], np.eye(2))).plot(), "named")
    assert filled.get_ydata().tolist() == [-9]


def test_the_model_draws_its_fitted_distributions(report, parts):
    ours, theirs = report.model.plot(groups=[2013]), fitted_cdfs(report, groups=[2013])
    np.testing.assert_array_equal(
        parts(ours, "fitted")[0].get_xydata(), parts(theirs, "fitted")[0].get_xydata()
    )
