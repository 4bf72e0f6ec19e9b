"""Every row is analysed, or is counted once under a reason that is true of it. All data are simulated."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from onesided import InputError, MonitoringTest
from onesided.base.errors import collect_warnings
from onesided.cli import main


def random_design(seed):
    """Return a table with gaps of several kinds, the options that read it, and each row's true fate."""
    rng = np.random.default_rng(seed)
    size, grades = 12 * rng.integers(14, 20), rng.integers(1, 4)
    rows = np.arange(3 * size)
    table = pd.DataFrame({"year": 2020 + rows // size, "lot": rows // 6, "region": rows // 6 % 2})
    table["grade"] = np.array(["a", "b", "c"], dtype=object)[rows % grades]
    table["y"] = rng.lognormal(2, 0.4, len(rows)).round(4)
    options = {"response": "y", "group": "year", "cluster": "lot"}
    offered = {"by": "grade", "weights": "w", "sampling_strata": "region", "left_censored": "flag"}
    options |= {name: column for name, column in offered.items() if rng.random() < 0.5}
    table["w"] = rng.choice([0, 1, 2], len(rows), p=[0.05, 0.5, 0.45])
    if "left_censored" in options:
        table["flag"] = np.where(table["y"] < 4, rng.choice(["U", "<LOQ", "Not Detected"], len(rows)), "")
        table["y"] = table["y"].clip(lower=4)
    is_bound = table.get("flag", pd.Series("", rows)) != ""
    for name in ("y", "year", "lot", "region", "grade"):
        if rng.random() < 0.6:
            gaps = (rng.random(len(rows)) < 0.02) & ~(is_bound & (name == "y"))
            table[name] = table[name].convert_dtypes().mask(gaps)
    needed = [name for name in ("y", "year", "lot", "region", "grade") if name in options.values()]
    is_missing = table[needed].isna().any(axis=1)
    is_weightless = (table["w"] == 0) & ("weights" in options)
    fate = np.select([is_missing, is_weightless], ["missing", "weightless"], "analysed")
    return table, options, pd.Series(fate).value_counts().to_dict()


def told(notes, analysed):
    """Add up the rows that the notes count. A note on each of several strata counts once for each."""
    fates = {"analysed": analysed, "missing": 0, "weightless": 0}
    for note in dict.fromkeys(notes):
        times = 1 + each[1].count(";") if (each := re.search(r"each of ([^:]*):", note)) else 1
        for fate, pattern in (
            ("missing", r"dropped (\d+) of"),
            ("weightless", r"(\d+) of \d+ rows have a weight"),
        ):
            fates[fate] += times * sum(map(int, re.findall(pattern, note)))
    return {fate: count for fate, count in fates.items() if count}


@pytest.fixture
def command(tmp_path, capsys):
    def run(verb, table, options, *flags):
        table.to_csv(path := tmp_path / "rows.csv", index=False)
        words = [word for name, column in options.items() for word in ("--" + name.replace("_", "-"), column)]
        code = main([verb, str(path), *words, *flags, "--format", "json"])
        out, err = capsys.readouterr()
        return json.loads(out) if code == 0 else err

    return run


@pytest.mark.parametrize("seed", range(16))
def test_every_row_is_analysed_or_counted_once(seed, command):
    table, options, fates = random_design(seed)
    with collect_warnings():
        report = MonitoringTest(**options, indices=0.6, covariance="sandwich").fit(table)
    assert told(report.notes, report.nobs) == fates
    found = command("monitor", table, options, "--indices", "0.6", "--covariance", "sandwich")
    assert told(found["notes"], found["nobs"]) == fates
    found = command("limits", table, options, "--level", "0.6")
    assert told(found["notes"], sum(row["values"] for row in found["groups"])) == fates


def test_strata_that_lose_equally_many_rows_are_each_counted(command):
    rows = np.arange(240)
    table = pd.DataFrame(
        {"year": rows // 120, "grade": rows % 2, "y": np.where(rows < 4, np.nan, np.sin(rows))}
    )
    options = {"response": "y", "group": "year", "by": "grade"}
    with collect_warnings():
        report = MonitoringTest(**options, covariance="sandwich").fit(table)
    assert told(report.notes, report.nobs) == {"analysed": 236, "missing": 4}
    assert told(command("limits", table, options)["notes"], 236) == {"analysed": 236, "missing": 4}


@pytest.mark.parametrize("option", ["censored", "left_censored"])
@pytest.mark.parametrize("by", [{}, {"by": "grade"}])
def test_a_marked_row_without_a_value_stops_every_way_in(option, by, command):
    rows = np.arange(120)
    table = pd.DataFrame({"year": rows // 60, "grade": rows % 2, "y": np.sin(rows), "mark": rows == 70})
    table["y"] = table["y"].mask(table["mark"])
    options = {"response": "y", "group": "year", option: "mark", **by}
    with pytest.raises(InputError, match=r"'mark'.*row 70.*bound_column"):
        MonitoringTest(**options).fit(table)
    for verb in ("monitor", "limits"):
        assert re.search(r"'mark'.*line 72.*--bound-column", command(verb, table, options))


def test_limits_names_the_groups_of_a_warning_and_says_which_estimate_it_gives(command):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"year": np.repeat([2020, 2021, 2022], 60), "lot": np.arange(180) // 3})
    table["y"] = rng.normal(40, 4, 180).round(3)
    table.loc[70, "y"], table.loc[120:, "lot"] = -999, 99
    found = command("limits", table, {"response": "y", "group": "year", "cluster": "lot"})
    assert any("year 2021" in note and "-999" in note for note in found["notes"])
    first, _, last = found["groups"]
    assert first["estimate"] == np.sort(table["y"][:60])[2] and "plain quantile" in first["estimator"]
    assert (last["values"], last["clusters"], last["limit"]) == (60, 1, None)


def test_limits_asks_whether_whole_numbers_were_rounded(command):
    table = pd.DataFrame({"y": np.random.default_rng(0).normal(10, 1.6, 400).round()})
    assert "unsafe side: give --rounding 1" in " ".join(command("limits", table, {"response": "y"})["notes"])
    assert "unsafe" not in " ".join(command("limits", table, {"response": "y", "rounding": "1"})["notes"])


def test_worse_and_value_may_be_keyed_by_response(command):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"year": np.arange(300) // 100, "a": rng.normal(size=300), "b": rng.normal(size=300)}
    )
    test = MonitoringTest(["a", "b"], "year", indices={"a": [0.25, 0.5], "b": "mean"}, covariance="sandwich")
    wanted = test.set_params(worse=["lower", "lower", "higher"], value=[-0.1, 0, 0.2]).fit(table).pvalues
    keyed = test.set_params(worse={"a": "lower", "b": "higher"}, value={"a": 0, "a:0.25": -0.1, "b": 0.2})
    assert keyed.fit(table).pvalues.equals(wanted)
    listed = test.set_params(
        worse={"a": ["lower", "lower"], "b": "higher"}, value={"a": [-0.1, 0], "b": [0.2]}
    )
    assert listed.fit(table).pvalues.equals(wanted)
    flags = (
        "--response a b --indices a:0.25 a:0.5 b:mean --worse A=lower b=higher --value a=0 a:0.25=-0.1 b=0.2"
    )
    found = command("monitor", table, {"group": "year", "covariance": "sandwich"}, *flags.split())
    assert [group["pvalue"] for group in found["groups"]] == pytest.approx(wanted.tolist())
    with pytest.raises(InputError, match="value"):  # only a response has several indices
        test.set_params(value={"a:0.25": [0, -1], "a:0.5": [0, -1], "b": 0}).fit(table)
    test.set_params(value=0)
    with pytest.raises(InputError, match="no entry for b:mean"):
        test.set_params(worse={"a": "lower"}).fit(table)


def test_a_part_that_is_cut_out_of_a_stratified_sample_draws_a_warning(command):
    table = random_design(0)[0].dropna()
    options = {"response": "y", "group": "year", "cluster": "lot", "sampling_strata": "region"}
    for condition, is_warned in ("w=2", True), ("year=2021", False):
        notes = command("limits", table, options, "--exclude", condition)["notes"]
        assert any("--by w" in note for note in notes) == is_warned
