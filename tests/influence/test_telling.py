"""What summaries, pages and figures say of the clusters."""

import html
import re

import numpy as np
import pandas as pd
import pytest

from onesided import ClusterBootstrap, DensityRatioModel, MonitoringTest, OneSidedTest
from onesided.influence import jackknife, review
from onesided.simulation import NormalClusters, PowerStudy

ALL = range(36)


def said(results):
    return " ".join(str(results.summary()).split())


def in_stages(table):
    model = DensityRatioModel("mor", "year", "mill").fit(table)
    return OneSidedTest().fit(ClusterBootstrap(n_boot=99, random_state=0).fit(model))


@pytest.mark.filterwarnings("ignore::onesided.OneSidedWarning")
@pytest.mark.parametrize(
    ("weak", "factor", "words"),
    [
        (ALL, 0.85, r"In year 2022, the fall in the \w.* is broad: .* No mill lies far out"),
        (range(6), 0.5, r"In year 2022, the fall in the 5th percentile.* rests on a few mills"),
        ((), 1, None),
    ],
)
def test_the_one_call_and_the_stages_say_whether_a_fall_is_broad(mills, fit, weak, factor, words):
    table = mills(weak, factor, years=3)
    for text in (said(fit(table)), said(in_stages(table))):
        assert re.search(words, text) if words else not re.search("broad|far out|far below", text)


def test_a_fall_in_some_mills_that_are_not_far_out_is_uneven(fit):
    """The mills differ widely, and the same pieces return, so that the weakest seven alone have changed."""
    first = pd.DataFrame({"mill": np.arange(36).repeat(10), "year": 2020})
    first["mor"] = 50 + first["mill"] + np.tile(np.linspace(-3, 3, 10), 36)
    later = first.assign(year=2021, mor=first["mor"] - 15 * (first["mill"] < 7))
    text = said(fit(pd.concat([first, later]), indices="mean"))
    assert "is uneven" in text and "are mills 0 (mean 35), 1 (36), 2 (37), 3 (38) and 4 (39)," in text


def test_a_few_mills_do_not_hide_a_broad_fall(mills, fit):
    table = mills(range(6), 0.2)
    table.loc[table["year"] == 2021, "mor"] -= 5
    text = said(fit(table))
    assert "median is broad" in text and "6 of the 36 mills lie far below" in text


def test_too_few_mills_do_not_tell(mills, fit):
    table = mills(ALL, 0.5, panel=True).query("mill in ['M0', 'M1', 'M2', 'M3']")
    assert "the data do not tell whether the fall" in said(fit(table, indices="mean"))


def test_an_unproven_margin_that_the_estimate_meets_is_no_fall(mills, fit):
    first = mills().head(360)
    later = first.assign(year=2021, mill=first["mill"] + "b", mor=first["mor"] - 0.5)
    report = fit(pd.concat([first, later]), question="non-inferiority", value=-1)
    assert report.reject and "broad" not in said(report)


def test_the_figures_of_the_sentences_are_true_with_no_alarm(mills, fit):
    table = mills([4, 9], 0.6)
    report = fit(table, indices="mean", units="MPa", display_names={"mor": "strength", "mill": "plant"})
    later = table[table["year"] == 2021]
    means = later.groupby("mill")["mor"].mean().sort_values()
    effect = later.loc[~later["mill"].isin(["M40", "M45"]), "mor"].mean() - later["mor"].mean()
    sentences = (
        f"In year 2021, 2 of the 36 plants lie far below the others in strength: plants {means.index[0]} "
        f"(mean {means.iloc[0]:.1f}) and {means.index[1]} ({means.iloc[1]:.1f}), against "
        f"{means.median():.1f} MPa for the middle plant. Together they lower the mean by {effect:.2f} MPa."
    )
    assert not report.reject and sentences in said(report) and sentences in html.unescape(report.to_html())
    assert not any("far" in text for text in (*report.summary().verdict, *report.notes))


def test_the_mills_of_other_groups_and_of_the_baseline_are_named_too(mills, fit):
    table = mills([1], years=4, panel=True)
    table.loc[(table["mill"] == "M2") & (table["year"] < 2022), "mor"] /= 2
    text = said(fit(table, horizon=5))
    assert "mill M1 (mean" in text and "mill M2 in year 2020 and year 2021" in text


def test_every_stratum_with_a_mill_far_out_is_told(mills, fit):
    parts = {f"g{k}": mills([k] if k else ALL, 0.5, seed=k) for k in range(5)}
    report = fit(pd.concat(parts, names=["grade"]).reset_index("grade"), by="grade", indices="mean")
    text = said(report)
    assert text.index("For grade g0: in year 2021, the fall in the mean is broad") < text.index("adjusted p ")
    assert all(f"mill M{36 + k} (mean" in text for k in range(1, 5)) and "in 2 more strata" in text


def test_a_long_list_is_cut_short(fit, rng):
    lot = np.arange(400).repeat(3)
    table = pd.DataFrame(
        {"year": lot // 200, "mill": lot, "mor": rng.normal(50, 2, 1200) - 30 * (lot >= 385)}
    )
    assert re.search(r"15 of the 200 mills .* and 5 more, against", said(fit(table, covariance="sandwich")))


def test_a_report_leaves_no_single_cluster_out_and_a_study_describes_none(mills, fit, monkeypatch):
    monkeypatch.delattr(jackknife.Jackknife, "each")
    assert "M36" in said(fit(mills([0])))
    monkeypatch.delattr(review.Review, "means")
    study = PowerStudy(MonitoringTest(n_boot=50), n_runs=3, random_state=0, progress=False)
    assert study.fit(NormalClusters([10, 5], 0.5, 1, clusters=20, size=5)).n_failed == 0


@pytest.mark.needs("matplotlib")
class TestFigure:
    @pytest.fixture
    def ax(self):
        from matplotlib.figure import Figure

        return Figure().subplots()

    @staticmethod
    def parts(ax, role):
        return [artist for artist in ax.get_children() if artist.get_gid() == role]

    def test_each_group_is_in_order_and_the_outlying_are_labelled(self, mills, fit, ax):
        table = mills([0, 1, 2]).replace({"M36": "$\\frac$ <b>"})
        assert fit(table).get_influence().plot(ax) is ax
        points = np.vstack(
            [one.get_offsets() for role in ("cluster", "outlying") for one in self.parts(ax, role)]
        )
        means = table.groupby(["year", "mill"])["mor"].mean().reset_index().sort_values(["year", "mor"])
        np.testing.assert_allclose(points[points[:, 0].argsort(), 1], means["mor"])
        assert {text.get_text() for text in ax.texts} == {"$\\frac$ <b>", "M37", "M38"}
        assert not self.parts(ax, "path")
        ax.figure.draw_without_rendering()

    def test_a_line_follows_each_mill_of_a_panel(self, mills, fit, ax):
        table = mills([5], years=3, panel=True)
        fit(table, baseline=2021).get_influence().plot(ax)
        means = table.groupby(["mill", "year"])["mor"].mean().unstack()
        paths = sorted(line.get_ydata().tolist() for line in self.parts(ax, "path"))
        np.testing.assert_allclose(paths, sorted(means.to_numpy().tolist()))
        assert [text.get_text() for text in ax.texts] == ["M5"]

    def test_a_page_has_it_for_an_alarm_and_not_for_clean_data(self, mills, fit):
        assert 'alt="Means of the mills"' in fit(mills(ALL, 0.8)).to_html()
        assert "Means of the mills" not in fit(mills()).to_html()
