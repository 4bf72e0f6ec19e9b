"""Strata and looks in each form of the report. What was not tested never passes for no alarm."""

import csv
import io
import json
import re

import pandas as pd
import pytest

from onesided import datasets


@pytest.fixture(scope="module")
def data(yearly_tests):
    """Four grades: "Select" has fallen, "No. 3" lacks the baseline, and "No. 2" has one lot in the end."""
    data = yearly_tests(5, grades=4, fall=6)
    return data.query("(grade != 'No. 3' or year > 2011) and (grade != 'No. 2' or lot <= 80)")


@pytest.fixture(scope="module")
def report(quick, data):
    return quick(data, by="grade", baseline=[2010, 2011], horizon=8, indices="mean")


def test_the_overview_comes_first_and_worst_first(report):
    summary = report.summary()
    assert summary.tables[0]["verdict"].to_dict() == {
        "Select": "ALARM",
        "No. 2": "NOT TESTED",
        "No. 3": "NOT TESTED",
        "No. 1": "no alarm",
    }
    assert summary.tables[0].index[[0, -1]].tolist() == ["Select", "No. 1"]
    assert "2 strata could not be tested" in summary.verdict[-1]
    assert sum(note.startswith("Warning: No verdict for grade No. ") for note in summary.extra_txt) == 2


def test_csv_has_a_row_for_whatever_went_untested(report):
    rows = list(csv.DictReader(io.StringIO(report.to_csv())))
    gaps = [row for row in rows if row["status"] == "not tested"]
    assert [(row["grade"], row["group"], row["alarm"]) for row in gaps] == [
        ("No. 2", "2014", ""),
        ("No. 3", "", ""),
    ]
    assert all(row["reason"] for row in gaps)
    found = {(row["grade"], int(row["group"])): float(row["adjusted_pvalue"]) for row in rows if row["alarm"]}
    assert found == report.adjusted_pvalues.to_dict()
    assert (rows[-1]["look"], rows[-1]["since"], rows[-1]["named"]) == ("3", "2012", "mean")


def test_json_has_the_strata_the_looks_and_the_gaps(report):
    document = json.loads(report.to_json(), parse_constant=pytest.fail)
    assert (document["status"], document["horizon"], document["looks_left"]) == ("alarm", 8, 5)
    found = {(row["stratum"]["grade"], row["group"]): row["alarm"] for row in document["groups"]}
    assert found == report.alarms.to_dict()
    assert [stratum["alarm"] for stratum in document["strata"]] == [True, None, None, False]
    assert [(gap["stratum"]["grade"], gap["group"]) for gap in document["untested"]] == [
        ("No. 2", 2014),
        ("No. 3", None),
    ]
    assert document["strata"][0]["samples"][document["baseline"]]["pooled"] == [2010, 2011]


def test_gaps_without_an_alarm_make_the_report_incomplete(quick, data):
    for part, options in [("grade != 'Select'", {"by": "grade"}), ("grade == 'No. 2'", {})]:
        report = quick(data.query(part), baseline=2010, horizon=8, indices="mean", **options)
        assert report.summary().verdict[0].startswith("INCOMPLETE")
        assert json.loads(report.to_json())["status"] == "incomplete"


def test_a_stratum_column_cannot_hide_a_field(quick, data):
    report = quick(data.query("year < 2012").rename(columns={"grade": "alarm"}), by="alarm", indices="mean")
    assert report.to_csv().startswith("by_alarm,group,")


@pytest.mark.needs("matplotlib")
def test_the_chart_has_a_row_for_each_stratum_and_room_for_the_looks_left(report):
    import matplotlib.pyplot as plt

    axes = report.plot()[:, 0]
    plt.close(axes[0].figure)
    parts = [{artist.get_gid(): artist for artist in ax.get_children()} for ax in axes]
    assert [ax.get_title("left").split(":")[0][6:] for ax in axes] == ["Select", "No. 2", "No. 3", "No. 1"]
    assert "5 looks left" in [text.get_text() for text in axes[0].texts]
    average = report.by["Select"].estimate.params.mean()
    assert parts[0]["window"].get_segments()[0][0, 1] == pytest.approx(average)
    assert "skipped" in parts[1] and "estimate" not in parts[2] and "alarm" not in parts[3]


@pytest.mark.parametrize("horizon", [None, 8])
def test_a_stratum_without_the_latest_year_is_named_in_the_verdict(quick, yearly_tests, horizon):
    data = yearly_tests(5, grades=3, fall=0)
    data = data.query("(grade != 'No. 1' or year != 2014) and (grade != 'No. 2' or year != 2012)")
    summary = quick(data, by="grade", baseline=[2010, 2011], horizon=horizon, indices="mean").summary()
    assert "compared with years 2010 + 2011" in summary.verdict[0]
    assert "The latest year has no data for grade No. 1." in summary.verdict[-1]
    assert any("grade No. 2 in year 2012" in note for note in summary.extra_txt)
    assert "at worst" in summary.tables[0]


@pytest.mark.parametrize(
    ("margin", "reason"), [(-0.01, "itself misses"), (-6.5, "too few to tell"), (0, "with no margin")]
)
def test_the_verdict_says_why_a_margin_is_not_shown(quick, yearly_tests, margin, reason):
    data = yearly_tests(2, fall=0).query("year == 2010")
    data = pd.concat([data, data.assign(year=2011, lot=data["lot"] + 1000, mor=data["mor"] - 6.4)])
    report = quick(data, indices="mean", question="non-inferiority", value=margin)
    assert reason in report.summary().verdict[-1]


def in_bold(report):
    return sorted(map(float, re.findall(r"<strong>([\d.e-]+)</strong>", report.summary().as_html())))


def test_only_a_significant_pvalue_is_in_bold(quick):
    table = datasets.simulated_programme().query("grade == 'No. 2' and size == '2x4'")
    options = {"group": "tested", "period": "year", "cluster": "mill", "baseline": [2015, 2016, 2017]}
    report = quick(table, **options, horizon=10)
    named = report.index_pvalues.to_numpy()[report.index_alarms.to_numpy()]
    assert named.max() > 0.05 and in_bold(report) == pytest.approx(sorted(named[named <= 0.05]), abs=1e-4)
    unproven = quick(table, **options, question="non-inferiority", value=-1)
    assert unproven.index_alarms.any(axis=None) and not in_bold(unproven)


def test_the_glossary_is_left_to_the_page(report):
    assert "adjusted p:" not in str(report.summary()) and "<dt>adjusted p</dt>" in report.to_html()
