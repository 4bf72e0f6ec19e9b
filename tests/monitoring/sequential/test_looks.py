import io
import json
import re

import numpy as np
import pandas as pd
import pytest

from onesided import InputError, MonitoringTest, OneSidedTest, OneSidedWarning
from onesided.base.errors import warn
from onesided.cli import main
from onesided.inequality.decided import pose
from onesided.monitoring.sequential.averages import overlap
from onesided.simulation import NormalClusters
from onesided.uncertainty import diagnostics

pytestmark = pytest.mark.filterwarnings("ignore::onesided.OneSidedWarning")


def years(means, seed=0, **design):
    generator = NormalClusters(means, 0.5, 1, **{"clusters": 16, "size": 6} | design)
    return generator(np.random.default_rng(seed)).rename(columns={"group": "year"}).eval("year = year + 2010")


def monitor(data, response="y", **options):
    test = MonitoringTest(response, "year", "cluster", **{"horizon": 6, "n_boot": 50} | options)
    return test.fit(data)


EARLY = years([10, 10, 9.6], rotation=1 / 3).assign(z=lambda data: np.sqrt(data["y"]) + data.index % 7 / 10)
NEXT = EARLY.query("year == 2012").assign(year=2013)
ADDITIONS = {
    "the same mills": NEXT,
    "mills that come back": NEXT.assign(cluster=NEXT["cluster"] % 5),
    "new mills with text labels": NEXT.assign(cluster="new " + NEXT["cluster"].astype(str)),
    "negative values": NEXT.assign(y=NEXT["y"] - 10),
    "missing values and labels": NEXT.mask(np.random.default_rng(0).uniform(size=NEXT.shape) < 0.1),
    "no values": NEXT.assign(y=np.nan),
    "one mill": NEXT.assign(cluster=1),
    "no mill labels": NEXT.assign(cluster=NEXT["cluster"].where(NEXT.index % 3 == 0)),
}


@pytest.fixture(scope="module")
def early():
    return monitor(EARLY)


@pytest.mark.parametrize("addition", ADDITIONS)
def test_a_new_year_leaves_the_earlier_rows_as_they_were(early, addition):
    table = pd.concat([EARLY, ADDITIONS[addition]]).sample(frac=1, random_state=0)
    rows = monitor(table).to_frame().iloc[:2]
    pd.testing.assert_frame_equal(rows, early.to_frame(), check_exact=True, check_index_type=False)


def test_a_new_year_leaves_the_commands_earlier_rows_as_they_were(tmp_path, capsys):
    def run(table, form):
        table.to_csv(tmp_path / "tests.csv", index=False)
        flags = f"--response y --group year --cluster cluster --horizon 6 --n-boot 50 --format {form}"
        assert main(["monitor", str(tmp_path / "tests.csv"), *flags.split()]) == 0
        return capsys.readouterr().out

    later = pd.concat([EARLY, ADDITIONS["missing values and labels"]])
    assert run(later, "csv").splitlines()[:-1] == run(EARLY, "csv").splitlines()
    assert json.loads(run(later, "json"))["groups"][:-1] == json.loads(run(EARLY, "json"))["groups"]


@pytest.mark.parametrize(
    "options",
    [
        {"contrast": "level", "value": [8, 10]},
        {"contrast": "ratio", "value": 0.99, "covariance": "sandwich"},
        {"response": ["y", "z"], "indices": "mean", "value": -0.01, "method": "pw"},
        {"constraints": "q0.5 - q0.05 <= 0", "method": "lrt", "covariance": "sandwich"},
        {"method": "adaptive", "basis": "normal", "small_sample": False, "random_state": 4},
    ],
)
def test_each_pvalue_is_that_of_the_data_up_to_its_group(options):
    report = monitor(EARLY, **options)
    for year in report.groups:
        alone = monitor(EARLY[EARLY["year"] <= year], **{"horizon": None, "random_state": 0} | options)
        assert report.pvalues[year] == alone.pvalues[year]
    assert report.adjusted_pvalues.iloc[0] == pytest.approx(min(6 * report.pvalues.iloc[0], 1))


def test_a_lasting_fall_is_found_where_no_single_year_shows_it():
    # Every year has the same values, in new lots, so that each comparison has about the same p-value.
    lots = years([10], clusters=30)
    table = pd.concat(
        lots.assign(year=2010 + k, cluster=lots["cluster"] + 100 * k, y=lots["y"] - 0.22 * (k >= 2))
        for k in range(6)
    )
    options = {"indices": ["mean", "std"], "alternative": ["less", "greater"], "covariance": "sandwich"}
    report = monitor(table, contrast="level", value=[lots["y"].mean(), 1.5], basis="empirical", **options)
    assert report.pvalues.min() > 0.05 / 6
    assert not report.alarms.loc[:2012].any() and report.alarms[2015]
    assert report.since[2015] == 2012 and report.since[2011] is None
    assert report.index_alarms.loc[2015].tolist() == [True, False]
    assert report.to_record().strata[0].comparisons[-1].since.label == 2012


def test_a_moving_average_is_the_corrected_test_of_the_average():
    report = monitor(years([10, 8.7, 8.7]), indices=0.05, covariance="sandwich")
    average = OneSidedTest(constraints=[[0.5, 0.5]]).fit(report.estimate)
    assert report.since[2012] == 2011
    (reading,) = report.to_record().strata[0].comparisons[-1].window
    assert reading.estimate == pytest.approx(report.estimate.params.mean())
    assert reading.pvalue == pytest.approx(average.pvalue, rel=0.05)


def test_a_year_that_cannot_be_tested_is_listed_and_spoils_no_later_one():
    last = years([10], seed=1).assign(year=2014)
    with pytest.warns(OneSidedWarning, match="no verdict on year 2013.*only one"):
        report = monitor(pd.concat([EARLY, ADDITIONS["one mill"], last]))
    assert list(report.untested) == [2013] and report.groups.tolist() == [2011, 2012, 2014]
    assert report.pvalues.equals(monitor(pd.concat([EARLY, last])).pvalues)
    assert report.to_frame()["look"].tolist() == [1, 2, 4]
    with pytest.raises(InputError, match="no verdict on year 2013"):
        report[2013]


def test_a_warning_is_given_once_for_all_looks():
    with pytest.warns(OneSidedWarning) as caught:
        report = monitor(EARLY.assign(y=EARLY["y"].mask(EARLY.index % 50 == 0)))
    (missing,) = [warning.message.note for warning in caught if warning.message.note.code == "missing-values"]
    assert "dropped 6 of 288" in missing and report.notes.count(missing) == 1


def test_dates_are_cut_and_the_programme_starts_after_its_baseline():
    table = years([10] * 5)
    table["year"] = pd.to_datetime(table["year"].astype(str)) + pd.to_timedelta(table.index % 300, "D")
    with pytest.warns(OneSidedWarning, match="left out.*2010"):
        report = monitor(table, period="year", baseline=[2011, 2012], horizon=2)
    assert report.groups.tolist() == [2013, 2014] and report.nobs == 4 * 96
    with pytest.raises(InputError, match="baseline.*is not tested"):
        report[2011]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (EARLY, {"horizon": 1}, "2 groups to test.*ends with year 2011"),
        (EARLY, {"horizon": 2, "contrast": "level", "value": 8}, "3 groups to test"),
        (EARLY, {"horizon": 2.5}, "whole number"),
        (EARLY, {"adjust": "fdr_bh"}, "cannot be combined"),
        (EARLY, {"adjust": None}, "cannot be combined"),
        (EARLY, {"baseline": 2012}, "No group comes after the baseline"),
        (EARLY, {"basis": "cubic"}, "cubic"),
        (EARLY.assign(year="y" + EARLY["year"].astype(str)), {"baseline": "y2010"}, "with an order"),
        (pd.concat([EARLY, ADDITIONS["no values"]]), {"missing": "raise"}, "has missing values"),
    ],
)
def test_what_cannot_be_a_programme_is_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        monitor(table, **options)


def test_a_horizon_needs_groups():
    with pytest.raises(InputError, match="counts groups"):
        MonitoringTest("y", contrast="level", value=8, horizon=3).fit(EARLY)


def test_an_ordered_categorical_gives_the_order(early):
    seasons = pd.Categorical.from_codes(EARLY["year"] - 2010, ["winter", "spring", "autumn"], ordered=True)
    report = monitor(EARLY.assign(year=seasons))
    assert report.groups.tolist() == ["spring", "autumn"]
    assert report.adjusted_pvalues.tolist() == early.adjusted_pvalues.tolist()


@pytest.mark.parametrize("rotation", [0, 1])
def test_the_overlap_of_the_looks_follows_the_mills(rotation):
    # With fixed standards only returning mills link the years: 0.25 / (0.25 + 1 / 6) of a mill's variance.
    table = years([10, 10], clusters=400, rotation=rotation)
    report = monitor(table, indices="mean", contrast="level", value=10, covariance="sandwich")
    cov, _ = overlap(report.estimate, pose(OneSidedTest(value=10), report.estimate[2011]).hypothesis)
    assert cov[0, 1] / cov[0, 0] == pytest.approx(0.6 * (1 - rotation), abs=0.1)


def test_years_without_a_single_event_can_be_followed():
    table = years([0, 0, 0, 0, 2, 2], clusters=20).eval("y = 1 * (y > 3)")
    report = monitor(table, indices="mean", alternative="greater")
    assert not report.untested and table.query("year < 2014")["y"].sum() <= 2
    assert report.alarms.tolist()[:3] == [False] * 3 and report.alarms[2015]


def test_a_programme_follows_proof_loads_that_change_from_year_to_year():
    table = years([10, 10, 10, 8.8], clusters=30, proof_load=[None, 10, 8, 9.5])
    options = {"censored": "censored", "indices": [0.15]}
    report = monitor(table, **options)
    # A load of 8 breaks about 4% of the pieces, which cannot show the 15th percentile.
    assert list(report.untested) == [2012] and "highest" in report.untested[2012]
    assert report.alarms.to_dict() == {2011: False, 2013: True}
    assert report.to_frame().iloc[:1].equals(monitor(table.query("year < 2012"), **options).to_frame())
    alone = monitor(table.query("year != 2012"), horizon=None, random_state=0, **options)
    assert report.pvalues[2013] == pytest.approx(alone.pvalues[2013])


def test_the_highest_level_that_a_refusal_names_suits_every_year():
    table = years([10] * 4, clusters=30, proof_load=[None, 9.5, 8.8, 9.2])
    with pytest.raises(InputError, match="in year 2012") as refusal:
        monitor(table, censored="censored")
    level = float(re.search(r"in every group is (0\.\d+)", str(refusal.value))[1])
    assert monitor(table, censored="censored", indices=level).untested == {}


@pytest.mark.parametrize("horizon", [None, 6])
@pytest.mark.parametrize("contrast", [{}, {"contrast": "level", "value": [7, 9]}])
def test_a_year_without_a_usable_row_is_untested_and_keeps_its_place(horizon, contrast):
    table = years([10] * 5)
    table["y"] = table["y"].mask(table["year"].isin([2012, 2014]))
    report = monitor(table.assign(grade="A"), by="grade", horizon=horizon, **contrast)
    assert list(report.untested) == [("A", 2012), ("A", 2014)]
    rows = pd.read_csv(io.StringIO(report.to_csv())).set_index("group")["status"].loc[2011:]
    assert rows.to_dict() == {2011: "no alarm", 2012: "not tested", 2013: "no alarm", 2014: "not tested"}
    assert json.loads(report.to_json())["status"] == "incomplete"
    assert list(monitor(table, horizon=horizon, **contrast).untested) == [2012, 2014]


@pytest.mark.parametrize("options", [{}, {"horizon": None, "by": "grade"}])
def test_an_empty_year_of_a_pooled_baseline_is_no_group_to_test(options):
    table = years([10] * 4).assign(grade="A")
    table["y"] = table["y"].mask(table["year"] == 2011)
    with pytest.warns(OneSidedWarning, match="The baseline lacks year 2011"):
        report = monitor(table, baseline=[2010, 2011], **options)
    assert not report.untested and len(report.alarms) == 2


def test_a_plain_report_names_an_empty_year_but_keeps_to_the_tested_rows():
    table = years([10] * 7)
    report = monitor(table.assign(y=table["y"].mask(table["year"] == 2013)), horizon=None)
    assert "INCOMPLETE: There is no verdict on year 2013" in str(report) and "from 2011" not in str(report)
    rows = pd.read_csv(io.StringIO(report.to_csv()))
    assert rows["group"].tolist() == [2011, 2012, 2014, 2015, 2016] and "status" not in rows


def test_later_looks_make_up_for_a_gap_in_a_search_for_harm_alone():
    table = years([10] * 4)
    table["y"] = table["y"].mask(table["year"] == 2012)
    reports = monitor(table), monitor(table, question="non-inferiority", value=-4)
    assert [json.loads(report.to_json())["status"] for report in reports] == ["no alarm", "incomplete"]


def test_what_later_data_made_untrue_is_no_longer_said():
    table = years([10, 10, 7])
    options = {"indices": "below(6)", "worse": "higher"}
    assert "threshold-outside" in [note.code for note in monitor(table.query("year < 2012"), **options).notes]
    assert "In every group" not in str(monitor(table, **options).summary())


def test_a_doubt_about_an_earlier_look_stays_with_its_date(monkeypatch):
    def misfit_notes(estimates):
        return [warn("It misfits.", code="misfit")] if len(estimates.sample.labels) == 2 else []

    monkeypatch.setattr(diagnostics, "misfit_notes", misfit_notes)
    with pytest.warns(OneSidedWarning, match="look at year 2011, and the data up to it. It misfits."):
        report = monitor(EARLY)
    assert ["year 2011" in note for note in report.notes if note.code == "misfit"] == [True]


def test_a_note_on_an_earlier_looks_steps_stays_with_its_date():
    table = years([10, 10, 10], size=12)
    table["y"] = table["y"].where(
        table["year"] == 2012, 10 * (table["y"] / 10).round() + 10 * (table["y"] > 11)
    )
    first, later = (monitor(rows, indices=0.5) for rows in (table.query("year < 2012"), table))
    (note,) = (note for note in first.notes if note.code == "steps")
    assert any(note in other for other in later.notes)
