"""Columns of marks and of bounds, whether or not an option names them. All data are simulated."""

import io

import numpy as np
import pandas as pd
import pytest

from onesided import DensityRatioModel, InputError, OneSidedWarning, read_table
from onesided.base.errors import collect_warnings


def read(table, **options):
    return read_table(io.StringIO(table.to_csv(index=False)), numbers="zinc", **options)


def wells(size=300):
    zinc = np.random.default_rng(0).lognormal(0, 0.6, size).round(3)
    return pd.DataFrame({"zinc": zinc.clip(0.6), "depth": np.arange(size) % 37}), zinc < 0.6


def codes(table):
    """Return the kinds of warning of the reader and of the model."""
    with collect_warnings() as of_file:
        read(table)
    with collect_warnings() as of_frame:
        DensityRatioModel("zinc").fit(table)
    return [{one.note.code for one in caught} - {"missing-values"} for caught in (of_file, of_frame)]


@pytest.mark.parametrize(
    "word",
    [
        "Not Detected",
        "n.d.",
        "U",
        "UJ",
        "<LOQ",
        "< MDL",
        "BDL",
        "<",
        "≤",
        "<0.6",
        "LT",
        "U,H",
        "Not Detected at Reporting Limit",
    ],
)
@pytest.mark.parametrize("other", ["", "JB", "-"])
def test_a_file_and_a_frame_take_the_same_marks(word, other):
    table, low = wells()
    table["flag"] = np.where(low, word, np.where(table["zinc"] < 0.7, other, None))
    assert read(table, left_censored="flag")["flag"].tolist() == low.tolist()
    summary = DensityRatioModel("zinc", left_censored="flag").fit(table).summary()
    assert summary.facts["Non-detects (censored)"] == f"{low.sum()} of 300"


@pytest.mark.parametrize("word", ["runout", "Run-out", ">", "survived"])
def test_the_words_for_a_survivor(word):
    table = pd.DataFrame({"zinc": [3, 5, 5], "end": ["", word, word]})
    assert read(table, censored="end")["end"].tolist() == [False, True, True]
    with pytest.raises(InputError, match="true and false"):
        read(table, left_censored="end")


def test_a_bound_comes_from_its_column_only_where_the_value_lacks_it():
    cells = ["", "0", "ND", "<0.3", "0.4", "2.5", ""]
    table = pd.DataFrame(
        {"zinc": cells, "flag": ["U", "U", "", "", "U", "", ""], "limit": [0.5] * 5 + ["x"] * 2}
    )
    found = read(table, left_censored="flag", bound_column="limit")
    assert found["zinc"].tolist() == pytest.approx([0.5, 0.5, 0.5, 0.3, 0.4, 2.5, np.nan], nan_ok=True)
    assert found["flag"].tolist() == [True] * 5 + [False] * 2 and list(found) == ["zinc", "flag"]
    with pytest.raises(InputError, match="left_censored"):
        read(table, bound_column="limit")
    with pytest.raises(InputError, match="no column 'lod'"):
        read(table, left_censored="flag", bound_column="lod")


def test_a_limit_of_zero_is_questioned_only_among_positive_values():
    table, low = wells()
    table = table.assign(low=low, zinc=table["zinc"].mask(low, 0))
    with pytest.warns(OneSidedWarning, match="limit of 0"):
        DensityRatioModel("zinc", left_censored="low").fit(table)
    assert (
        DensityRatioModel("zinc", left_censored="low").fit(table.assign(zinc=table["zinc"] - 0.1)).nobs == 300
    )


@pytest.mark.parametrize(
    ("name", "marks"),
    [
        ("x", ("<", "")),
        ("x", ("<", "=")),
        ("x", ("Not Detected", "")),
        ("lab flag", ("U", "J")),
        ("censored", (1, 0)),
        ("x", ("LT", "")),
        ("x", ("<0.6", "")),
        ("x", ("U", "B")),
        ("detect_flag", ("N", "Y")),
        ("Detected", (False, True)),
    ],
)
@pytest.mark.parametrize("is_empty", [False, True])
def test_an_unused_column_of_marks_draws_a_warning(name, marks, is_empty):
    table, low = wells()
    table[name] = np.where(low, *marks)
    table["zinc"] = table["zinc"].mask(low & is_empty)
    assert codes(table) == [{"unused-marks"}] * 2


@pytest.mark.parametrize(("name", "marks"), [("result", ("Pass", "Fail")), ("broke", (0, 1))])
@pytest.mark.parametrize("is_empty", [False, True])
def test_an_unused_column_of_survivors_draws_a_warning(name, marks, is_empty):
    table = wells()[0]
    held = table["zinc"] > 1.5
    table[name] = np.where(held, *marks)
    table["zinc"] = table["zinc"].mask(held, np.nan if is_empty else 1.5)
    assert codes(table) == [{"unused-marks"}] * 2


def test_marks_that_begin_far_down_are_found_in_any_column():
    table, low = wells(5000)
    table["x"] = np.where(low & (table.index > 4950), "<", "")
    assert codes(table) == [{"unused-marks"}] * 2


def test_the_advice_on_several_responses_names_each_one():
    table, low = wells()
    table = table.assign(zinc_flag=np.where(low, "<", ""))
    with pytest.warns(OneSidedWarning, match="left_censored={'zinc': 'zinc_flag'}"):
        DensityRatioModel(["zinc", "depth"]).fit(table)
    table["depth"] = table["depth"].mask(low)
    with pytest.raises(InputError, match="not meant for 'depth', give left_censored={'zinc': 'zinc_flag'}"):
        DensityRatioModel(["zinc", "depth"], left_censored="zinc_flag").fit(table)


@pytest.mark.parametrize(
    "columns",
    [
        {"state": ["ND", "SD", "MN"]},
        {"sex": ["U", "F", "M"]},
        {"area": ["U", "", ""]},
        {"survived": [1, 0, 0]},
        {"inspection": ["pass", "fail", "pass"]},
        {"detected": ["yes", "no", "no"]},
        {"class": ["<10", "10-20", ">20"]},
        {"lead": [1.5, 2, 3], "lead flag": ["<", "", ""]},
    ],
)
def test_other_columns_draw_none(columns):
    table = wells()[0]
    for name, cells in columns.items():
        table.insert(1, name, cells * 100)
    assert codes(table) == [set(), set()]


@pytest.mark.needs("openpyxl")
@pytest.mark.parametrize(
    ("stored", "style", "limit"),
    [(0.2, '[<0.5]"<0.5";0.00', 0.5), (0, '0.0;-0.0;"<0.1"', 0.1), (-0.5, '0.0;"<"0.0', 0.5)],
)
def test_a_workbook_is_read_as_its_number_format_shows_a_limit(stored, style, limit):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["site", "lead"])
    for row, value in enumerate([stored, 3.1], 2):
        book.active.append([f"s{row}", value])
        book.active.cell(row, 2).number_format = style
    book.save(file := io.BytesIO())
    table = read_table(io.BytesIO(file.getvalue()), numbers="lead", left_censored="below")
    assert table.to_numpy().tolist() == [[limit, True], [3.1, False]]
