"""A part of the selected columns gives the sample of a table that holds those rows alone."""

import numpy as np
import pandas as pd
import pytest

from onesided import InputError, OneSidedWarning
from onesided.data.build import build_sample
from onesided.data.labels import find_stratum
from onesided.data.subsets import order_rows, split_strata

pytestmark = pytest.mark.filterwarnings("ignore::onesided.OneSidedWarning")


def programme(seed, rows=400):
    rng = np.random.default_rng(seed)
    year, lot = rng.integers(2015, 2020, rows), rng.integers(8, size=rows)
    table = pd.DataFrame(
        {
            "mor": rng.normal(40, 3, rows).round(),
            "moe": rng.normal(9, 1, rows),
            "year": year,
            "lot": [f"L{number}" for number in lot + 8 * (year // (1 + seed % 3))],
            "grade": rng.choice(["No. 10", "No. 2"], rows),
            "size": rng.choice([4, 6], rows),
            "held": rng.random(rows) < 0.02,
        }
    )
    table.loc[rng.choice(rows, 2), "lot"] = "l3 "
    for name in ("mor", "moe", "lot"):
        table.loc[rng.choice(rows, 3), name] = None
    return table


@pytest.mark.parametrize("seed", range(6))
def test_strata_and_looks_depend_on_their_own_rows_alone(seed, select, build, content):
    table, reading = programme(seed), {"response": ["mor", "moe"], "censored": {"mor": "held"}}
    options = {"baseline": [2015, 2016] if seed % 2 else None, "nested": seed > 3}
    strata, _ = split_strata(select(table, by=["grade", "size"], **reading))
    assert list(strata) == [("No. 2", 4), ("No. 2", 6), ("No. 10", 4), ("No. 10", 6)]
    for (grade, size), part in strata.items():
        order = order_rows(part, options["baseline"])
        for look in (1, len(order.labels) - 1):
            own = (table["grade"] == grade) & (table["size"] == size) & (table["year"] <= order.labels[look])
            cut = build_sample(part.take(order.up_to(look)), **options)
            alone = build(table[own].sample(frac=1, random_state=seed), **options, **reading)
            assert content(cut) == content(alone)
            assert (cut.notes, cut.facts()) == (alone.notes, alone.facts())
            pd.testing.assert_index_equal(cut.labels, alone.labels)


def test_the_order_of_groups(pieces, select):
    order = order_rows(select(pieces), [2016, 2018])
    assert order.ranked and order.earlier == (2015, 2017)
    assert order.place[::20].tolist() == [1, 0, 2, 0, 3]
    assert not order_rows(select(pieces.assign(year="y" + pieces["year"].astype(str))), "y2015").ranked


def test_a_part_that_lacks_its_baseline(pieces, select):
    part = select(pieces).take((pieces["year"] > 2015).to_numpy())
    with pytest.warns(OneSidedWarning, match="lacks year 2015"):
        assert build_sample(part, baseline=[2015, 2016]).labels[0] == 2016
    with pytest.raises(InputError, match="year 2015, has no rows"):
        build_sample(part, baseline=2015)


def test_errors_in_a_part_name_the_rows_of_the_whole_table(pieces, select):
    pieces.loc[77, "mor"] = np.nan
    for table in (pieces, pieces.set_axis([0] * 100)):
        with pytest.raises(InputError, match="(row|position) 77"):
            build_sample(select(table).take(np.arange(50, 100)), missing="raise")


def test_rows_with_no_stratum_are_counted(pieces, select):
    graded = pieces.assign(grade=["A", "B"] * 49 + [None, " "])
    strata, notes = split_strata(select(graded, by="grade"))
    assert [len(part) for part in strata.values()] == [49, 49] and "dropped 2 of 100" in notes[0]
    with pytest.raises(InputError, match="no label in 50 of 100"):
        split_strata(select(pieces.assign(grade=["A", None] * 50), by="grade"))


def test_a_stratum_is_found_as_people_type_it():
    strata = [("No. 1", 4), ("No. 2", 4), ("No. 2", 6)]
    assert find_stratum(["no. 2", "6"], strata, ["grade", "size"]) == 2
    assert find_stratum("b", [("A",), ("B",)], ["grade"]) == 1
    for wrong in (("No. 1", 6), "No. 1"):
        with pytest.raises(InputError, match="no stratum"):
            find_stratum(wrong, strata, ["grade", "size"])
