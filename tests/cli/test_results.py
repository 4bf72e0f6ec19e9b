"""The command's numbers are the library's, in every format."""

import csv
import io
import json
import shlex

import pandas as pd
import pytest

from onesided import MonitoringTest, __version__

BOTH = {"response": ["mor", "moe"], "indices": {"mor": [0.05], "moe": ["mean"]}}
LEVELS = BOTH | {"contrast": "level", "value": [2.4, 1.55]}


def library(lumber, **options):
    shared = {"response": "mor", "group": "year", "cluster": "lot", "random_state": 3, "n_boot": 99}
    return MonitoringTest(**shared | options).fit(lumber)


def assert_same(out, report):
    header, *rows = csv.reader(io.StringIO(out))
    expected = report.to_frame()
    assert header == ["group", *expected.columns]
    found = [(row[0], *(json.loads(cell.lower()) for cell in row[1:])) for row in rows]
    assert found == list(expected.rename(index=str).itertuples(name=None))


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("", {}),
        ("--baseline 2012 --method pw --basis gamma", {"baseline": 2012, "method": "pw", "basis": "gamma"}),
        (
            "--indices 0.1 --indices mean --basis y sqrt(y)",
            {"indices": [0.1, "mean"], "basis": ["y", "sqrt(y)"]},
        ),
        ("--value -1e-1 -.2", {"value": [-0.1, -0.2]}),
        ("--value median=-0.2 0.05=-0.1", {"value": [-0.1, -0.2]}),
        ("--contrast ratio --value 0.95", {"contrast": "ratio", "value": 0.95}),
        ("--alpha 0.2 --adjust none", {"alpha": 0.2, "adjust": None}),
        ("--adjust bonferroni --nested --jobs 1", {"adjust": "bonferroni", "nested": True}),
        ("--covariance sandwich --no-small-sample", {"covariance": "sandwich", "small_sample": False}),
        ("--constraints 'q0.05 >= -0.1, q0.5 >= 0'", {"constraints": "q0.05 >= -0.1, q0.5 >= 0"}),
        (
            "--indices mean below(3) --alternative below(3)=greater mean=less",
            {"indices": ["mean", "below(3)"], "alternative": ["less", "greater"]},
        ),
        ("--response moe --indices mor:0.05 MOE:mean", BOTH),
        (
            "--response moe --basis moe:normal mor:gamma",
            {"response": ["mor", "moe"], "basis": {"mor": "gamma", "moe": "normal"}},
        ),
        (
            "--response moe --indices mor:0.05 moe:mean --contrast level --value MOE:mean=1.55 mor:0.05=2.4",
            LEVELS,
        ),
        ("--response moe --indices moe:mean mor:0.05 --contrast level --value 1.55 2.4", LEVELS),
        (
            "--response moe --indices moe:mean mor:0.05 --alternative greater less",
            BOTH | {"alternative": ["less", "greater"]},
        ),
    ],
)
def test_csv_holds_the_librarys_numbers(monitor, lumber, words, options):
    status, out, err = monitor(f"{words} --format csv")
    assert status == 0, err
    assert_same(out, library(lumber, **options))


def test_a_single_sample_against_fixed_values(monitor, lumber):
    out = monitor("--contrast level --value 2.3 4.5 --format csv", "--response mor --cluster lot").out
    assert_same(out, library(lumber, group=None, contrast="level", value=[2.3, 4.5]))


def test_json_records_the_run_and_its_seed_repeats_it(run, table, lumber):
    words = "monitor tests.csv --response mor --group year --cluster lot --n-boot 99 --sep , --format json"
    found = strict(run(words).out)
    report = library(lumber, random_state=found["seed"])
    assert (found["version"], found["baseline"], found["alarm"]) == (__version__, 2010, report.reject)
    assert {"sep": ",", "n_boot": 99, "random_state": found["seed"]}.items() <= found["options"].items()
    assert {row["group"]: row["pvalue"] for row in found["groups"]} == report.pvalues.to_dict()
    assert [index["bound"] for index in found["groups"][1]["indices"]] == report[2012].bounds.tolist()
    assert found["levels"]["2010"] == report.estimate.levels.loc[2010].to_dict()
    assert found["notes"] == report.summary().extra_txt


def test_csv_without_a_seed_names_the_one_it_used(run, table):
    words = "monitor tests.csv --response mor --group year --cluster lot --n-boot 99 --format csv"
    first = run(words)
    assert run(f"{words} --seed {first.err.split('--seed ')[1].split()[0]}").out == first.out


def test_text_is_the_summary(monitor, lumber):
    assert monitor() == (0, f"Data: tests.csv\n\n{library(lumber).summary().as_text()}\n", "")


def test_the_page_lists_options_that_repeat_the_run(monitor, run, table):
    words = (
        "--response moe --indices moe:mean mor:below(3) --alternative less greater --value -0.1 0.01 --nested"
    )
    page = monitor(f"{words} --format html").out.split("<h2>Options</h2>")[1]
    listed = [line[4:-5].replace("</dt><dd>", " ") for line in page.splitlines() if line.startswith("<dt>")]
    again = " ".join(listed).replace("&#34;", '"').replace(" yes", "")
    assert run(f"monitor tests.csv {again} --format csv").out == monitor(f"{words} --format csv").out != ""


@pytest.mark.parametrize("form", ["text", "csv", "json", "html"])
def test_warnings_go_to_stderr_and_into_the_report(monitor, lumber, form):
    lumber.loc[0, "mor"] = None
    lumber["lot"] = "a" + lumber["lot"]
    lumber.loc[1, "lot"] = lumber.loc[1, "lot"].upper()
    lumber.to_csv("tests.csv", index=False)
    status, out, err = monitor(f"--format {form}")
    assert status == 0
    assert [line[:18] for line in err.splitlines()].count("onesided: warning:") == 2
    assert all(line.startswith("onesided: ") for line in err.splitlines())
    assert "onesided: " not in out
    for warning in ("A2010-01", "dropped 1 of 800"):  # of the file reader, and of the test
        assert warning in err
        assert (warning in out) == (form != "csv")


def test_csv_does_not_hide_that_clusters_were_ignored(monitor):
    assert "note: No cluster column" in monitor("--format csv", "--response mor --group year").err


def test_reading_options(monitor, lumber):
    text = lumber.assign(year="0" + (lumber["year"] - 2009).astype(str) + "/01/2024", mill="S\xe8te").to_csv(
        sep="|", decimal=",", index=False
    )
    text = f"1|2|3|4|5\n{text}junk|a|7|7|x\n01/01/2024|2010-01|-999|1|x\n"
    with open("odd.txt", "w", encoding="cp1252", newline="") as file:
        file.write(text)
    words = (
        "--encoding cp1252 --sep | --decimal , --dayfirst --header-line 2 --skip-lines 803 --na-values -999"
    )
    groups = strict(monitor(f"{words} --baseline 2024-01-01 --format json", file="odd.txt").out)["groups"]
    assert [row["group"] for row in groups] == ["2024-01-02", "2024-01-03", "2024-01-04"]
    assert [row["pvalue"] for row in groups] == library(lumber).pvalues.tolist()


def test_a_sheet_is_found_by_name_before_position(monitor, lumber):
    early = lumber[lumber["year"] < 2012]
    with pd.ExcelWriter("book.xlsx") as book:
        early.to_excel(book, sheet_name="1", index=False)
        lumber.to_excel(book, sheet_name="all", index=False)
    assert_same(monitor("--sheet 1 --format csv", file="book.xlsx").out, library(early))
    by_position = monitor("--sheet 0 --format csv", file="book.xlsx")
    assert_same(by_position.out, library(early))
    assert "counted from 0" in by_position.err
    assert "--sheet all" in monitor(file="book.xlsx").err


def test_labels_stay_text(monitor, lumber):
    labels = {2010: "$5 to $9", 2011: "<b>A&B</b>", 2012: "50%_x", 2013: "=1+1"}
    lumber.replace({"year": labels}).to_csv("tests.csv", index=False)
    baseline = f"--baseline {shlex.quote(labels[2010])}"
    rows = list(csv.DictReader(io.StringIO(monitor(f"{baseline} --format csv").out)))
    assert {row["group"] for row in rows} == {"<b>A&B</b>", "50%_x", "'=1+1"}
    groups = strict(monitor(f"{baseline} --format json").out)["groups"]
    assert {row["group"] for row in groups} == {"<b>A&B</b>", "50%_x", "=1+1"}


@pytest.mark.parametrize("form", ["text", "csv", "json", "html"])
def test_the_demo_says_that_its_data_are_simulated(run, form):
    status, out, err = run(f"demo --format {form}")
    assert status == 0
    assert "simulated" in (err if form == "csv" else out)
