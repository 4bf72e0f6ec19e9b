import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.weightstats import DescrStatsW

from onesided.base.errors import InputError
from onesided.estimate import Estimate
from onesided.inequality import NonInferiorityTest


def test_the_pvalue_is_the_largest_of_the_t_tests(rng):
    rows = pd.DataFrame(rng.normal(size=(20, 2)), columns=["mor", "warp"])
    results = NonInferiorityTest(["greater", "less"], {"mor": -1, "warp": 0.5}).fit(rows)
    tests = [
        stats.ttest_1samp(rows.mor, -1, alternative="greater"),
        stats.ttest_1samp(rows.warp, 0.5, alternative="less"),
    ]
    assert_allclose(results.marginal_pvalues, [test.pvalue for test in tests])
    assert results.pvalue == pytest.approx(max(test.pvalue for test in tests))
    assert_allclose(results.bounds, [tests[0].confidence_interval().low, tests[1].confidence_interval().high])
    assert results.reject == (results.statistic > results.critical_value)
    assert results.alternative.to_dict() == {"mor": "greater", "warp": "less"}
    same = NonInferiorityTest(constraints="mor > -1, warp < 0.5").fit(rows)
    assert same.pvalue == pytest.approx(results.pvalue)


def test_an_interval_gives_two_one_sided_tests(rng):
    values = rng.normal(size=30)
    expected = DescrStatsW(values).ttost_mean(-0.4, 0.6)[0]
    assert NonInferiorityTest(constraints="-0.4 < x1 < 0.6").fit(values).pvalue == pytest.approx(expected)


def test_it_needs_no_joint_covariance(rng):
    assert NonInferiorityTest(value=-50).fit(rng.normal(size=(4, 10))).reject


def test_the_verdict_names_what_was_not_shown():
    estimate = Estimate(pd.Series({"mor": 0.0, "moe": -1.0}), np.eye(2))
    (verdict,) = NonInferiorityTest(value=-2).fit(estimate).summary().verdict
    assert verdict.startswith("Not shown") and "moe is above -2" in verdict and "mor" not in verdict
    assert NonInferiorityTest(value=-3).fit(estimate).summary().verdict[0].startswith("Shown")


def test_an_equality_cannot_be_shown():
    with pytest.raises(InputError, match="Give margins"):
        NonInferiorityTest(constraints="x1 = 0").fit(Estimate([0], [[1]]))
