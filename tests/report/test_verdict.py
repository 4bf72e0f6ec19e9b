"""The verdict is short, leads with what needs action, and has the report's own numbers."""

from dataclasses import replace

import numpy as np
import pytest

from onesided import InputError
from onesided.report.naming import with_display
from onesided.report.record import Comparison, Display, Group, Quantity, Reading, Record, Standard, Stratum
from onesided.report.verdict import verdict


def words(report):
    return " ".join(report.summary().verdict)


@pytest.mark.parametrize("fall", [0, 9])
@pytest.mark.parametrize(
    ("years", "grades", "options"), [(2, 1, {}), (12, 1, {}), (4, 6, {"by": "grade", "horizon": 10})]
)
def test_the_verdict_has_at_most_80_words(quick, yearly_tests, years, grades, options, fall):
    report = quick(yearly_tests(years, grades, fall), **options)
    first = report.summary().as_text().splitlines()[2]
    assert len(words(report).split()) <= 80
    assert report.reject == first.startswith("ALARM") == bool(fall)
    assert "lower is worse" in first
    assert "went from" in words(report) and "at worst" in words(report)


def random_record(rng):
    """Return a record of any size, whose names have up to 30 words."""

    def name(number):
        return " ".join(["word"] * rng.integers(rng.choice([1, 3, 30])) + [str(number)])

    response, by, count = name("y"), tuple(name(k) for k in range(rng.integers(4))), rng.integers(1, 9)
    indices = tuple(
        Quantity(f"q{k}", f"the {k}th percentile of {response}", response, "quantile", f"{k}th percentile")
        for k in range(count)
    )
    standards = tuple(
        Standard(one, rng.choice([0, 1, -0.5]), rng.choice(["less", "greater"])) for one in indices
    )
    groups = tuple(Group(name(k), 50, 10, (1.0,) * count) for k in range(rng.integers(2, 20)))

    def comparison(group, alarm):
        readings = tuple(Reading(-0.1, 0.1, -0.3, 0.1, 0.02, alarm and rng.random() < 0.7) for _ in indices)
        decision = {"analytic_pvalue": 0.01, "permutation_pvalue": 0.005, "withheld": False}
        adjusted_pvalue = 0.02 if alarm else 0.2
        return Comparison(
            group, 3.0, 0.01, adjusted_pvalue, alarm, readings, since=groups[1], window=readings, **decision
        )

    risk, strata = rng.choice([0, 0.1, 1]), []
    for k in range(rng.integers(1, 9) if by else 1):
        comparisons = tuple(comparison(group, rng.random() < risk) for group in groups[1:])
        label = tuple(name(k) for _ in by)
        tested = Stratum(label, indices, standards, groups, comparisons)
        strata.append(Stratum(label, untested="No rows.") if k and rng.random() < 0.2 else tested)
    contrast = rng.choice(["difference", "ratio", "level"])
    record = Record(tuple(strata), name("g"), contrast, False, "mlr", 0.05, "holm", True, {}, 0, by=by)
    question, display = rng.choice(["harm", "non-inferiority"]), Display(units={response: name("u")})
    return replace(record, question=question, horizon=30, looks=len(groups) - 1, display=display)


def test_no_names_or_sizes_lengthen_it_or_hide_what_went_untested():
    rng = np.random.default_rng(0)
    for _ in range(150):
        record = random_record(rng)
        text = " ".join(verdict(record))
        assert len(text.split()) <= 80
        assert text.endswith(".") and " is worse" in text
        assert ("could not be tested" in text) == record.incomplete
        assert ("ALARM" in text or "NOT SHOWN" in text) == record.alarm


def test_without_an_alarm_it_leads_with_the_latest_group(quick, yearly_tests):
    report = quick(yearly_tests(12), indices="mean")
    means = yearly_tests(12).groupby("year")["mor"].mean()
    assert words(report).startswith("No fall detected in any year from 2011 to 2021")
    assert f"the mean of mor went from {means[2010]:.1f} to {means[2021]:.1f}" in words(report)
    assert f"at worst a fall of {-report.bounds.loc[2021, 'mean'] / means[2010]:.1%}." in words(report)


def test_an_old_alarm_comes_before_a_quiet_latest_group(quick, yearly_tests):
    data = yearly_tests(4)
    data.loc[data["year"] == 2011, "mor"] -= 9
    assert words(quick(data)).startswith("ALARM: fall detected in year 2011 ")


def test_groups_with_no_order_lead_with_the_worst(quick, yearly_tests):
    data = yearly_tests(4)
    data["mor"] -= data["year"].map({2010: 0, 2011: 6, 2012: 12, 2013: 6})
    assert "In year c " in words(quick(data.replace({"year": dict(enumerate("abcd", 2010))}), baseline="a"))


@pytest.mark.parametrize(
    ("options", "expected", "absent"),
    [
        ({"value": 24}, "but the standard demands a rise of 24, to {plus_24}", "fall detected"),
        ({"value": -2}, "the margin allows a fall of 2, to {minus_2}", "demands"),
        ({"contrast": "ratio", "value": 0.05}, "the margin allows a fall of 95%", "demands"),
        ({"contrast": "ratio", "value": 5, "alternative": "greater"}, "allows a rise of 400%", "lower"),
        ({"contrast": "level", "value": 45}, "against a required minimum of 45", "fall"),
        ({"contrast": "level", "value": 45, "alternative": "greater"}, "required maximum of 45", "rise"),
        ({"value": -8.5}, "That may be chance", "ALARM"),
        ({"alternative": "greater"}, "No rise detected in year 2011 (higher is worse", "ALARM"),
        ({"question": "non-inferiority", "value": -20}, "Non-inferiority shown for year 2011", "ALARM"),
        ({"question": "non-inferiority", "value": -2}, "Non-inferiority NOT SHOWN", "ALARM"),
        ({"constraints": "mean >= -1"}, "against a required minimum of -1", "fall"),
    ],
)
def test_the_words_fit_the_question(quick, yearly_tests, options, expected, absent):
    data = yearly_tests(2, fall=9)
    text, mean = words(quick(data, indices="mean", **options)), data.query("year == 2010")["mor"].mean()
    assert expected.format(plus_24=f"{mean + 24:.1f}", minus_2=f"{mean - 2:.1f}") in text
    assert absent not in text


def test_a_lasting_fall_is_told_by_its_average(quick, yearly_tests):
    data = yearly_tests(7, fall=4)
    means = data.groupby("year")["mor"].mean()
    text = words(quick(data, indices="mean", horizon=10))
    assert "began around year 2014" in text and "look 6 of 10" in text
    assert f"from {means[2010]:.1f} to an average of {means.loc[2014:].mean():.1f}" in text


def test_units_and_names_reach_the_words_but_not_the_fields(quick, yearly_tests):
    display = {"title": "Spruce", "units": "MPa", "display_names": {"mor": "strength", "year": "season"}}
    report = quick(
        yearly_tests(2, fall=9), indices=["mean", "below(45)"], alternative=["less", "greater"], **display
    )
    summary = report.summary()
    assert summary.title == "Spruce"
    assert "season 2011" in words(report) and "mean of strength" in words(report)
    assert list(summary.tables[0].columns[:2]) == ["mean (MPa)", "share below 45"]
    assert "strength" not in report.to_csv()
    for wrong in ({"units": {"moe": "GPa"}}, {"display_names": {"mill": "site"}}, {"units": 3}, {"title": 3}):
        with pytest.raises(InputError, match=next(iter(wrong))):
            with_display(report.to_record(), wrong)


def test_the_calibration_is_mentioned_only_where_it_matters(quick, yearly_tests):
    data = yearly_tests(2, grades=6)
    assert "few clusters" in str(quick(data))
    assert "Calibration" not in str(quick(data.assign(lot=data.index // 2)))
