"""Where the library follows the conventions of statsmodels, R, Parquet and Arrow."""

import io

import pandas as pd
import pytest

from onesided import DensityRatioModel, Estimate, InputError, MonitoringTest, datasets, read_table


def test_a_summary_heeds_the_settings_of_an_added_table():
    summary = Estimate([1.0], [[1.0]]).summary()
    summary.add_df(
        pd.DataFrame({"heading": [1.23456789]}, ["row"]), index=False, header=False, float_format="%.6f"
    )
    summary.add_dict({"Grade": "Select", "Site": "North"})
    lines = [line.split() for line in summary.as_text().splitlines()]
    assert (
        ["1.234568"] in lines and ["Grade", "Select", "Site", "North"] in lines and ["heading"] not in lines
    )


def test_a_reports_summary_frame_takes_only_its_own_level():
    report = MonitoringTest("mor", "year", "lot", covariance="sandwich").fit(datasets.simulated_lumber())
    assert report.summary_frame(alpha=0.05).equals(report.to_frame())
    with pytest.raises(InputError, match="alpha=0.1"):
        report.summary_frame(alpha=0.1)


@pytest.mark.parametrize("sep", [" ", "\t", ","])
@pytest.mark.parametrize(("written", "meant"), [('2\\"x4', '2"x4'), ("C:\\", "C:\\")])
def test_a_backslash_escapes_a_quote_only_where_it_must(sep, written, meant):
    text = f'"size"{sep}"mor"\n"{written}"{sep}1.5\n"b"{sep}2.5\n'
    assert read_table(io.StringIO(text), numbers="mor", labels="size")["size"].tolist() == [meant, "b"]


@pytest.mark.needs("pyarrow")
def test_parquet_has_a_range_index_and_repeated_names():
    import pyarrow.parquet

    pd.DataFrame({"mor": [1.0, 2.0]}, pd.RangeIndex(2010, 2012, name="year")).to_parquet(file := io.BytesIO())
    assert read_table(io.BytesIO(file.getvalue()), numbers="mor", labels="year")["year"].tolist() == [
        2010,
        2011,
    ]
    pyarrow.parquet.write_table(pyarrow.table([[1.0], [3.0]], names=["v", "v"]), file := io.BytesIO())
    assert read_table(io.BytesIO(file.getvalue()), numbers="v (2)").to_numpy().tolist() == [[3.0]]


@pytest.mark.needs("pyarrow")
def test_a_dictionary_of_zoned_times_keeps_its_clock():
    import pyarrow

    times = (
        pd.to_datetime(["2019-12-31 22:00", "2020-12-31 23:30"]).tz_localize("America/Vancouver").repeat(3)
    )
    table = pyarrow.table(
        {"day": pyarrow.array(times).dictionary_encode(), "y": [1.5, 2.7, 3.1, 4.9, 2.2, 3.3]}
    )
    groups = DensityRatioModel("y", "day", period="year", basis="empirical").fit(table).groups
    assert list(map(str, groups)) == ["2019", "2020"]
