"""The flag --influence."""

import csv
import io

import pandas as pd
import pytest

from onesided import MonitoringTest


def test_it_saves_the_librarys_table_and_changes_nothing_else(monitor, lumber):
    plain, asked = monitor("--fail-on-alarm"), monitor("--fail-on-alarm --influence lots.csv")
    assert asked == plain and asked.status == 1
    frame = MonitoringTest("mor", "year", "lot", covariance="sandwich").fit(lumber).get_influence().to_frame()
    saved = pd.read_csv("lots.csv", index_col=[0, 1])
    assert saved.index.tolist() == frame.index.tolist()
    pd.testing.assert_frame_equal(saved.reset_index(drop=True), frame.reset_index(drop=True))


def test_labels_stay_text_and_the_console_names_a_weak_lot(monitor, lumber):
    formula = '=HYPERLINK("x"),1'
    lumber.loc[lumber["lot"] == "2011-01", ["lot", "mor"]] = formula, -9.0
    lumber.to_csv("tests.csv", index=False)
    assert formula in monitor("--output report.txt --influence lots.csv").out
    rows = list(csv.reader(io.StringIO(monitor("--output report.txt --influence -").out)))
    assert rows[0][:5] == ["year", "lot", "nobs", "mean", "outlying"] and len(rows) == 161
    assert [row[1] for row in rows if row[4] == "True"] == [f"'{formula}"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--influence tests.csv", "is the input file"),
        ("--influence a.csv --output ./a.csv", "where the report goes"),
        ("--influence -", "where the report goes"),
        ("--influence lots.xlsx", "Name a .csv file"),
        ("--influence nowhere/lots.csv", "no folder"),
    ],
)
def test_a_file_that_will_not_do_is_refused_first(monitor, table, words, cause):
    status, out, err = monitor(words)
    assert (status, out) == (2, "") and "--influence" in err and cause in err
    assert list(table.parent.iterdir()) == [table]
