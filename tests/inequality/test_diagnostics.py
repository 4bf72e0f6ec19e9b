import json

import numpy as np
import pandas as pd
import pytest

from onesided import (
    ClusterSandwich,
    DensityRatioModel,
    Estimate,
    MonitoringTest,
    NonInferiorityTest,
    OneSidedTest,
    OneSidedWarning,
)
from onesided.base.errors import collect_warnings
from onesided.inequality.decided import pose, results_of_each
from onesided.inequality.many import finish, prepare


def table(rise=0.0, groups=2):
    """Strengths near 40 with a standard deviation of 6."""
    values = np.random.default_rng(0).normal(40, 6, (groups, 300))
    values[1:] += rise
    return pd.DataFrame({"y": values.ravel(), "g": np.repeat(np.arange(groups), 300)})


def estimate(contrast, index=0.05, rise=0.0, shift=0.0):
    data = table(rise)
    model = DensityRatioModel("y", "g", basis="normal").fit(data.assign(y=data.y + shift))
    return ClusterSandwich([index], contrast).fit(model)[1]


def codes(test, data):
    with collect_warnings() as caught:
        results = test.fit(data)
    assert all(warning.note in results.notes for warning in caught)
    return [warning.note.code for warning in caught]


@pytest.mark.parametrize(
    ("contrast", "index", "harm", "slips", "sound"),
    [
        ("difference", 0.05, "less", [24, 2, 0.95, -95], [0, -0.05, -2, -10]),
        ("difference", 0.95, "greater", [55, 95, -2], [0, 2, 10]),
        ("difference", "below(30)", "greater", [5, -0.01], [0, 0.02, 0.1]),
        ("ratio", 0.05, "less", [24, 5, 0.05, -0.05, 95, 0, 1.05], [1, 0.95, 0.5]),
        ("ratio", 0.95, "greater", [55, 5, 0.05, 105, 0.95], [1, 1.05, 2]),
        ("level", 0.05, "less", [0, -2, 2, 0.95, 24000], [14, 24, 30, 45, 80]),
        ("level", "std", "greater", [0, -1], [3, 6, 12]),
        ("level", "below(30)", "greater", [0, 5], [0.001, 0.05]),
    ],
)
def test_a_standard_is_judged_by_its_contrast(contrast, index, harm, slips, sound):
    given, good = estimate(contrast, index), {"less": "greater", "greater": "less"}[harm]
    for value in (*slips, *sound):
        expected = ["implausible-standard"] if value in slips else []
        constraint = f"`{given.params.index[0]}` {'>=' if harm == 'less' else '<='} {value}"
        assert codes(OneSidedTest(alternative=harm, value=value), given) == expected, value
        assert codes(NonInferiorityTest(good, value), given) == expected, value
        assert codes(OneSidedTest(constraints=constraint), given) == expected, value


def test_an_index_near_zero_may_have_any_standard():
    assert not codes(OneSidedTest(alternative="less", value=-8), estimate("difference", "mean", shift=-39))
    assert not codes(OneSidedTest(alternative="less", value=0), estimate("level", "mean", shift=-39))


def test_the_verdict_shows_a_level_that_was_given_as_a_difference():
    with pytest.warns(OneSidedWarning, match='contrast="level"'):
        first, second = OneSidedTest(value=24).fit(estimate("difference")).summary().verdict
    assert "fall" not in (first + second).lower()
    assert "the standard demands that it be 24.00 above that of g 0" in second


def test_a_clear_rise_under_the_default_direction_draws_a_warning():
    risen = estimate("difference", 0.95, rise=8)
    assert codes(OneSidedTest(), risen) == ["direction"]
    assert codes(OneSidedTest(), estimate("ratio", 0.95, rise=8)) == ["direction"]
    assert codes(OneSidedTest(), Estimate([5.0], [[1.0]])) == ["direction"]
    assert not codes(OneSidedTest(alternative="less"), risen)
    assert "Only lower values count as harm" in OneSidedTest("mlr", "less").fit(risen).summary().verdict[0]


def test_to_be_well_within_a_margin_or_above_a_design_value_is_no_rise():
    assert not codes(OneSidedTest(value=-8), estimate("difference"))
    assert not codes(OneSidedTest(value=20), estimate("level"))
    assert not codes(OneSidedTest(value=20), Estimate([30.0], [[1.0]]))
    assert codes(OneSidedTest(value=40), estimate("level", 0.95)) == ["direction"]


def test_the_warning_allows_for_the_number_of_groups():
    """3.5 standard errors have a chance of 0.0002, which is rare once but not in thirty tries."""
    risen, flat = Estimate([3.5], [[1.0]]), Estimate([0.0], [[1.0]])
    assert codes(OneSidedTest(), risen) == ["direction"]
    test, thirty = OneSidedTest(), [risen, *[flat] * 29]
    assert not results_of_each(test, thirty, [pose(test, one) for one in thirty])[0].notes


@pytest.mark.parametrize(("options", "code"), [({}, "direction"), ({"value": 24}, "implausible-standard")])
def test_the_one_call_warns_once_for_all_groups(options, code):
    test = MonitoringTest("y", "g", indices=[0.05], covariance="sandwich", **options)
    assert codes(test, table(rise=8, groups=4)).count(code) == 1


def test_non_inferiority_says_which_way_is_worse():
    test = NonInferiorityTest(["greater", "less"], [-3, 3])
    direction = test.fit(Estimate([0.0, 0.0], np.eye(2))).summary().facts["Direction"]
    assert direction == "lower is worse for x1; higher is worse for x2"


@pytest.mark.parametrize("kind", [OneSidedTest, NonInferiorityTest])
def test_a_default_direction_survives_json_beside_constraints(kind):
    test, given = kind(constraints="x1 >= 0"), Estimate([-1.0], [[1.0]])
    assert kind(**json.loads(json.dumps(test.get_params()))).fit(given).pvalue == test.fit(given).pvalue


@pytest.mark.parametrize("options", [{"value": 0.5}, {"constraints": "x1 >= x2, x2 >= 0"}])
def test_many_estimates_get_the_pvalues_of_single_fits(options, rng):
    estimates = [Estimate(rng.normal(size=2), [[1, 0.4], [0.4, 2]], df) for df in (None, 5, 9, 30)]
    names = ["mlr", "pw"]
    single = [[OneSidedTest(name, **options).fit(own).pvalue for name in names] for own in estimates]
    prepared = [prepare(OneSidedTest(**options), own, names) for own in estimates]
    assert finish(prepared, names) == pytest.approx(np.array(single))


@pytest.mark.parametrize(
    ("contrast", "slips", "sound"),
    [("difference", [20, 0.5, 0.1], [0.005, 0.05]), ("level", [0.5, 2], [0.01])],
)
def test_a_standard_for_a_rare_event_is_not_in_percent(contrast, slips, sound):
    data = pd.DataFrame({"error": np.arange(2000) % 250 == 0, "g": np.arange(2000) // 1000})
    given = ClusterSandwich(["mean"], contrast).fit(DensityRatioModel("error", "g").fit(data))[1]
    for value in (*slips, *sound):
        assert ("implausible-standard" in codes(NonInferiorityTest("less", value), given)) == (value in slips)


@pytest.mark.parametrize(("contrast", "value"), [("difference", 2), ("ratio", 1.1)])
def test_a_margin_on_the_good_side_may_mean_the_wrong_direction(contrast, value):
    with pytest.warns(OneSidedWarning, match="If higher is worse, set worse"):
        NonInferiorityTest(value=value).fit(estimate(contrast, 0.95, rise=8))
