"""The reader's flags give the result of the clean file."""

import io
import sys

import pandas as pd
import pytest

CSV = "--format csv --covariance sandwich"


@pytest.fixture
def clean(monitor):
    return monitor(CSV).out


def pvalues(out):
    return pd.read_csv(io.StringIO(out))["pvalue"].tolist()


def test_several_files_by_a_pattern(monitor, lumber, clean):
    for year, part in lumber.groupby("year"):
        part[["lot", "mor"]].to_csv(f"{year}.csv", index=False)
    run = monitor(CSV, "--response mor --group file --cluster lot", "2*.csv")
    assert pvalues(run.out) == pvalues(clean)


def test_standard_input_without_header_or_repeated_labels(monitor, lumber, clean, monkeypatch):
    once = lumber[["year", "lot", "mor"]].astype(str)
    once["lot"] = once["lot"].mask(once["lot"].duplicated())
    monkeypatch.setattr(sys, "stdin", io.StringIO(once.to_csv(index=False, header=False)))
    assert pvalues(monitor(f"{CSV} --names year lot mor --fill-down lot", file="-").out) == pvalues(clean)


def test_cells_with_bounds_say_the_same_as_a_column(monitor, lumber, table):
    load = lumber["mor"].quantile(0.8)
    survived = lumber["mor"] > load
    lumber.assign(mor=lumber["mor"].clip(upper=load), survived=survived).to_csv("marked.csv", index=False)
    lumber.assign(mor=lumber["mor"].astype(str).mask(survived, f">{load}")).to_csv(table, index=False)
    cells = monitor("--format csv")
    assert f"{survived.sum()} of {len(lumber)} values" in cells.err and "censored" in cells.err
    assert pvalues(cells.out) == pvalues(monitor("--format csv --censored survived", file="marked.csv").out)
    assert monitor("--censored survivd", file="marked.csv").status == 2


def test_standards_under_names_that_are_numbers(tmp_path):
    from onesided.cli.reading import read_standards

    file = tmp_path / "design.csv"
    file.write_text("Grade;0,05;median\nNo. 1;30,5;41\nNo. 2;1,10;1,2\nStud;15,8;21,1\n")
    standards = read_standards(str(file), ["grade"])
    assert standards.to_dict("list") == {"0.05": [30.5, 1.1, 15.8], "median": [41, 1.2, 21.1]}
    assert standards.index.tolist() == ["No. 1", "No. 2", "Stud"]
