"""What summaries, pages and figures say of the clusters."""

import html
import pickle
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
        (ALL, 0.85, r"In year 2022, the fall in the \w.* is broad: .* No mill stands far apart"),
        (range(6), 0.5, r"In year 2022, the fall in the 5th percentile.* rests on a few mills"),
        ((), 1, None),
    ],
)
def test_the_one_call_and_the_stages_say_whether_a_fall_is_broad(mills, fit, weak, factor, words):
    table = mills(weak, factor, years=3)
    for text in (said(fit(table)), said(in_stages(table))):
        assert re.search(words, text) if words else not re.search("broad|far out|far below", text)


def test_mills_that_fell_are_named_by_their_own_change(mills, fit):
    """The mills differ so widely that those which fell still lie among the others."""
    table = mills(panel=True)
    seat = table["mill"].str[1:].astype(int)
    table["mor"] += 2 * seat - 20 * ((table["year"] == 2021) & seat.between(20, 25))
    text = said(fit(table, indices="mean"))
    named = re.search(r"is uneven: .* comes from mills (.*?) of year 2021", text)[1]
    assert sorted(re.findall(r"\d+", named)) == list(map(str, range(20, 26))) and "far below" not in text


@pytest.mark.parametrize("panel", [False, True])
def test_mills_that_were_always_weak_are_not_blamed_for_a_fall(mills, fit, panel):
    table = mills(panel=panel)
    table["mor"] -= 30 * (table.index % 360 < 30) + (2 if panel else 6) * (table["year"] == 2021)
    text = said(fit(table, indices="mean"))
    assert "the fall in the mean is broad" in text and "3 of the 36 mills lie far below" in text


def test_a_fall_from_a_few_strong_mills_of_the_baseline_names_those(mills, fit):
    table = mills()
    table.loc[:59, "mor"] += 40
    assert re.search(
        r"is uneven: .* comes from mills (M[0-5]\W+(and )?){6}of year 2020", said(fit(table, indices="mean"))
    )


def test_many_mills_far_out_are_all_counted_and_not_called_few(mills, fit):
    text = said(fit(mills(range(12), 0.3), contrast="level", value=36, indices=0.05))
    assert "rests on some of the mills" in text and "12 of the 36 mills" in text


def test_the_response_at_fault_is_told_first(mills, fit):
    table = mills(range(6)).assign(moe=mills([30], seed=1)["mor"])
    text = said(fit(table, response=["moe", "mor"], indices=0.05))
    assert "6 of the 36 mills lie far below the others in mor" in text and "mill M66 (low in moe)" in text


def test_an_earlier_looks_effect_is_that_of_its_table(mills, fit):
    table = pd.concat([mills([0]), mills(years=5, seed=1).query("year > 2021")])
    report = fit(table, horizon=5, basis="normal", indices=0.05)
    change = report.get_influence().to_frame().loc[(2021, "M36"), "q0.05_change"]
    assert f"With it, the 5th percentile is {change:.1f} lower" in said(report)


def test_an_index_function_that_fails_on_unusual_weights_stops_no_report(mills, fit):
    def fussy(values, weights):
        if weights.max() > 100 * weights.min():
            raise ValueError("These weights are too unequal.")
        return values @ weights

    assert "mill M36 (mean" in said(fit(mills([0]), indices=fussy))


def test_influence_can_be_pickled(mills, fit):
    influence = fit(mills([0])).get_influence()
    assert str(pickle.loads(pickle.dumps(influence))) == str(influence)


def test_a_few_mills_do_not_hide_a_broad_fall(mills, fit):
    table = mills(range(6), 0.2)
    table.loc[table["year"] == 2021, "mor"] -= 5
    text = said(fit(table))
    assert "median is broad" in text and "6 of the 36 mills lie far below" in text


def test_too_few_mills_do_not_tell(mills, fit):
    table = mills(ALL, 0.5, panel=True).query("mill in ['M0', 'M1', 'M2', 'M3']")
    assert "the data do not tell whether the fall" in said(fit(table, indices="mean"))


@pytest.mark.parametrize("margin", [-1, -0.1])
def test_a_margin_that_is_merely_not_shown_is_no_fall(mills, fit, margin):
    first = mills().head(360)
    later = first.assign(year=2021, mill=first["mill"] + "b", mor=first["mor"] - 0.5)
    report = fit(pd.concat([first, later]), question="non-inferiority", value=margin)
    assert report.reject and not re.search("broad|uneven|rests on", said(report))


def test_the_figures_of_the_sentences_are_true_with_no_alarm(mills, fit):
    table = mills([4, 9], 0.6)
    report = fit(table, indices="mean", units="MPa", display_names={"mor": "strength", "mill": "plant"})
    later = table[table["year"] == 2021]
    means = later.groupby("mill")["mor"].mean().sort_values()
    effect = later.loc[~later["mill"].isin(["M40", "M45"]), "mor"].mean() - later["mor"].mean()
    sentences = (
        f"In year 2021, 2 of the 36 plants lie far below the others in strength: plants {means.index[0]} "
        f"(mean {means.iloc[0]:.1f}) and {means.index[1]} ({means.iloc[1]:.1f}), against "
        f"{means.median():.1f} MPa for the middle plant. With them, the mean is {effect:.2f} MPa lower than "
        "in the other plants alone."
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
    assert all(f"mill M{36 + k} (mean" in text for k in range(1, 5)) and "for 2 more strata" in text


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
