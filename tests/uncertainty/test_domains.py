"""Parts of a stratified sample, labels that span strata, and a population's mean. All data are simulated."""

import numpy as np
import pandas as pd
import pytest

from onesided import ClusterSandwich, DensityRatioModel, InputError, MonitoringTest, OneSidedWarning
from onesided.base.errors import collect_warnings


def survey(rng, panel=False):
    mill = np.arange(96).repeat(rng.integers(2, 6, 96))
    table = pd.DataFrame({"year": mill // 48, "region": mill % 4, "mill": mill % 48 if panel else mill})
    table["y"] = 5 * table["region"] + rng.normal(size=96)[table["mill"]] + rng.normal(size=len(mill))
    table["w"] = rng.uniform(1, 3, 96)[mill]
    table["inside"] = (rng.random(96) < 0.6)[mill] & (rng.random(len(mill)) < 0.9)
    return table


def linearised(table, panel):
    """The difference of two domain means, and its variance with all of a stratum's clusters."""
    weights = table["w"] * table["inside"]
    totals = weights.groupby(table["year"]).transform("sum")
    means = (weights * table["y"]).groupby(table["year"]).transform("sum") / totals
    scores = (2 * table["year"] - 1) * weights * (table["y"] - means) / totals
    strata = table["region"] + 4 * table["year"] * (not panel)
    sums = scores.groupby([strata, table["mill"]]).sum().groupby(level=0)
    return means.iloc[-1] - means.iloc[0], (sums.var() * sums.size()).sum()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("panel", [False, True])
@pytest.mark.parametrize("way", ["by", "weights", "missing"])
def test_a_domains_mean_and_error_are_the_textbooks(seed, panel, way):
    table = survey(np.random.default_rng(seed), panel)
    given = {
        "by": table,
        "weights": table.assign(w=table["w"] * table["inside"]),
        "missing": table.assign(y=table["y"].where(table["inside"])),
    }[way]
    test = MonitoringTest("y", "year", "mill", weights="w", sampling_strata="region", indices="mean")
    test.set_params(covariance="sandwich", small_sample=False, by="inside" if way == "by" else None)
    with collect_warnings():
        report = test.fit(given)
    report = report.by[True] if way == "by" else report
    difference, variance = linearised(table, panel)
    assert report.params.item() == pytest.approx(difference)
    assert report.bse.item() ** 2 == pytest.approx(variance * 47 / 48)  # the plain sandwich divides by n


def test_a_domain_is_permuted_with_the_clusters_outside_it(rng):
    table = survey(rng).assign(y=lambda rows: rows["y"].where(rows["inside"]))
    with collect_warnings():
        report = MonitoringTest("y", "year", "mill", sampling_strata="region", indices="mean", n_boot=99).fit(
            table
        )
    facts = report.summary().as_text()
    assert "exact" in facts and f"{table.query('inside')['mill'].nunique()} (mill)" in facts


def test_labels_that_span_the_strata_are_never_split_in_silence(rng):
    rows = np.arange(480)
    table = pd.DataFrame({"lot": rows // 12, "size": rows % 6, "y": rng.normal(size=480)})
    model = DensityRatioModel("y", cluster="lot", sampling_strata="size")
    assert [note.code for note in model.fit(table).notes] == ["split-clusters"]
    with pytest.warns(OneSidedWarning, match="alike across the strata"):
        model.fit(table.assign(y=table["y"] + rng.normal(size=40).repeat(12)))
    assert not model.fit(table.assign(size=table["lot"] % 6)).notes


def test_a_mill_that_changes_its_stratum_is_not_split_in_silence(rng):
    rows = np.arange(400)
    table = pd.DataFrame({"year": rows // 200, "mill": rows // 10 % 20, "y": rng.normal(size=400)})
    table["class"] = (table["mill"] + table["year"]) % 2
    model = DensityRatioModel("y", "year", "mill", sampling_strata="class")
    assert [note.code for note in model.fit(table).notes] == ["split-clusters"]
    assert not model.set_params(nested=True).fit(table).notes


def test_under_a_populations_mean_the_errors_are_the_jackknifes(rng):
    x = np.r_[rng.normal(0.3, 1, 150), rng.normal(-0.2, 1.3, 150)]
    table = pd.DataFrame({"year": np.arange(300) // 150, "x": x, "y": x + rng.normal(0, 0.3, 300)})
    model = DensityRatioModel("y", "year", population={"x": 0}, basis="empirical")
    errors = ClusterSandwich("std", contrast="level", small_sample=False).fit(model.fit(table)).bse
    left_out = np.array([model.fit(table.drop(index=row)).std() for row in table.index])
    assert errors.to_numpy() == pytest.approx(np.sqrt(299) * left_out.std(axis=0), rel=0.1)


def test_a_word_among_a_covariates_numbers_is_named(rng):
    table = pd.DataFrame({"y": rng.normal(size=60), "x": rng.normal(size=60).astype(object)})
    table.loc[7, "x"] = "n/a"
    with pytest.raises(InputError, match="'n/a' among its numbers, in row 7"):
        DensityRatioModel("y", covariates="x").fit(table)
    for labels in ["1", "2", "2a"], ["2.5", "3.5", "other"], [*map(str, range(101, 112)), "A7"]:
        assert DensityRatioModel("y", covariates="x").fit(table.assign(x=np.resize(labels, 60))).nobs == 60
