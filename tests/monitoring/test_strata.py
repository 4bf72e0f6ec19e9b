import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

from onesided import InputError, MonitoringTest, OneSidedWarning
from onesided.simulation import NormalClusters, Strata

pytestmark = pytest.mark.filterwarnings("ignore::onesided.OneSidedWarning")

MEANS = {("A", 4): [12, 12, 12], ("A", 8): [11, 11, 10.7], ("B", 4): [10, 10, 8.5]}
GENERATORS = {label: NormalClusters(means, 0.5, 1, clusters=14, size=6) for label, means in MEANS.items()}
TABLE = Strata(GENERATORS, by=["grade", "size"])(np.random.default_rng(0))
DESIGN = pd.DataFrame({"grade": ["B", "C", "A", "A"], "size": [4, 4, 8, 4], "q0.05": [7, 6, 8, 9.0]})
DESIGN["median"] = DESIGN["q0.05"] + 2


def monitor(data=TABLE, **options):
    options = {"by": ["grade", "size"], "n_boot": 50, "random_state": 1, "progress": False} | options
    return MonitoringTest("y", "group", "cluster", **options).fit(data)


def against(standards, **options):
    return monitor(TABLE.query("group == 2"), contrast="level", value=standards, **options)


def cell(grade, size, table=TABLE):
    return table[(table["grade"] == grade) & (table["size"] == size)]


@pytest.fixture(scope="module")
def report():
    return monitor()


def test_each_stratum_has_the_pvalues_of_fitting_it_alone(report):
    assert list(report.by) == list(MEANS) and report.nobs == len(TABLE)
    for label, own in report.by.items():
        assert own.pvalues.equals(monitor(cell(*label), by=None).pvalues)
        assert own.alarms.tolist() == report.alarms[label].tolist()
    assert not hasattr(report, "model") and not hasattr(own, "by")
    assert report["B", 4, 2] is report.by["b", "4"][2]


def test_alarms_allow_for_all_strata(report):
    assert report.alarms.index.names == ["grade", "size", "group"]
    assert report.adjusted_pvalues.to_numpy() == pytest.approx(
        multipletests(report.pvalues, method="holm")[1]
    )
    assert report.alarms["B", 4, 2] and report.reject
    assert report.to_frame().index.equals(report.opposite_bounds.index)
    assert (report.bounds < report.opposite_bounds).all(axis=None)


def test_workers_row_order_and_pickling_change_nothing(report):
    with joblib.parallel_config("threading"):
        again = monitor(TABLE.sample(frac=1, random_state=0), n_jobs=2)
    assert pickle.loads(pickle.dumps(again)).to_frame().equals(report.to_frame())


def test_a_stratum_that_cannot_be_tested_is_listed_and_stops_no_other(report):
    lone = cell("A", 4).assign(grade="C", cluster=1)
    with pytest.warns(OneSidedWarning, match="no verdict on grade C, size 4.*only one"):
        found = monitor(pd.concat([TABLE, lone]))
    assert found.to_frame().equals(report.to_frame())
    assert list(found.untested) == [("C", 4)] and ("C", 4) not in found.by
    assert "not tested" in found.to_csv()
    with pytest.raises(InputError, match="only one"):
        found.by["C", 4]


def test_a_fault_of_all_strata_is_an_error():
    with pytest.raises(InputError, match="^'tail' is not an index"):
        monitor(indices="tail")
    with pytest.raises(InputError, match="baseline 7 is not among"):
        monitor(baseline=7)
    with pytest.raises(InputError, match="has missing values"):
        monitor(TABLE.assign(y=TABLE["y"].mask(TABLE.index == 3)), missing="raise")


def test_warnings_name_their_strata():
    with pytest.warns(OneSidedWarning, match="For grade A, size 4: Missing values") as caught:
        found = monitor(TABLE.assign(y=TABLE["y"].mask(TABLE.index == 3)))
    assert all(warning.message.note in found.notes for warning in caught)


def test_a_look_is_shared_among_the_strata_that_it_tests_and_later_ones_change_nothing():
    early = TABLE.query("group < 2")
    newcomer = cell("A", 4).query("group == 2").assign(grade="New")
    spoilt = cell("A", 8).query("group == 2").assign(cluster=1)
    later = pd.concat([early, cell("B", 4).query("group == 2"), spoilt, newcomer])
    before, after = monitor(early, horizon=2), monitor(later, horizon=2)
    assert before.adjusted_pvalues.to_numpy() == pytest.approx(np.minimum(2 * 3 * before.pvalues, 1))
    assert after.to_frame().loc[before.groups].equals(before.to_frame())
    assert set(after.untested) == {("New", 4), ("A", 8, 2)}
    assert any("grade A, size 4" in note for note in after.notes if note.code == "absent-strata")


def test_a_stratum_that_starts_late_has_its_own_baseline_unless_one_is_named():
    table = TABLE.query("grade == 'A' or group > 0")
    with pytest.warns(OneSidedWarning, match=r"own first group as the baseline: grade B, size 4 \(1\)"):
        assert monitor(table).by["B", 4].groups.tolist() == [2]
    assert list(monitor(table, baseline=0).untested) == [("B", 4)]


@pytest.mark.parametrize(
    "standards",
    [
        DESIGN,
        DESIGN.set_index(["size", "grade"]).iloc[::-1, ::-1],
        DESIGN.set_index(["grade", "size"]).rename_axis([None, None]).set_axis([0.05, 0.5], axis=1),
        DESIGN.astype(str).rename(columns={"grade": "Grade ", "median": "y:Median"}).assign(source="table 4"),
        *(
            DESIGN.set_index(["grade", "size"]).set_axis(names, axis=1)
            for names in (
                ["5th Percentile", "50%"],
                ["P05", "q0.50"],
                ["5 %", "0.50"],
                ["y:5%", "50th percentile"],
            )
        ),
    ],
)
def test_standards_are_matched_by_name(standards):
    found = against(standards, covariance="sandwich")
    assert [own[2].value.tolist() for own in found.by.values()] == [[9, 11], [8, 10], [7, 9]]


def test_standards_may_go_by_some_of_the_columns_or_serve_one_table():
    found = against(DESIGN.iloc[:3].drop(columns="size"), covariance="sandwich")
    assert [own[2].value.iloc[0] for own in found.by.values()] == [8, 8, 7]
    one = against(pd.DataFrame({"y": [8.0]}), by=None, indices=0.05, covariance="sandwich")
    assert one[2].value.tolist() == [8]


@pytest.mark.parametrize(
    ("standards", "message"),
    [
        (DESIGN.iloc[1:], "no row for grade B, size 4"),
        (pd.concat([DESIGN, DESIGN]), "2 rows for grade A, size 4"),
        (DESIGN.drop(columns="median"), "no column for the median of y"),
        (DESIGN.assign(**{"0.5": 1}), "more than one column"),
        (DESIGN.assign(median=[9, 8, None, 11]), "no value for q0.5 in grade A, size 8"),
        (DESIGN.assign(median=[9, 8, "high", 11]), "not numbers"),
        (DESIGN.query("size == 4").rename(columns={"size": "width"}), "no column 'size', but 'width' holds"),
        (DESIGN.drop(columns=["grade", "size"]), "which stratum each row is for"),
    ],
)
def test_a_gap_in_the_standards_is_an_error(standards, message):
    with pytest.raises(InputError, match=message):
        against(standards)


def test_one_column_of_standards_does_not_serve_two_responses():
    test = MonitoringTest(
        ["y", "z"], "group", "cluster", by=["grade", "size"], contrast="level", value=DESIGN
    )
    with pytest.raises(InputError, match="for both the 5th percentile of y and the 5th percentile of z"):
        test.fit(TABLE.assign(z=TABLE["y"] / 4))


def test_results_keep_the_options_as_they_were():
    by, standards = ["grade", "size"], DESIGN.copy()
    found = against(standards, by=by, covariance="sandwich", title="Design values", units="MPa")
    by.pop()
    standards["median"] = 0
    options = found.to_record().options
    assert options["by"] == ["grade", "size"] and options["value"].equals(DESIGN)
    assert "Design values" in str(found) and "MPa" in str(found.by["A", 4])
    with pytest.raises(InputError, match="display_names names 'strength'"):
        against(DESIGN, covariance="sandwich", display_names={"strength": "bending strength"})
