import numpy as np
import pandas as pd
import pytest

from onesided.base.terms import Term
from onesided.estimate import DerivedEstimate, Estimate, Quantities
from onesided.inequality import NonInferiorityTest, OneSidedTest, OrderedTest


def findings(results):
    return results.summary().verdict[1:]


def change(*params, **options):
    terms = [Term("q05", "the 5th percentile of mor"), Term("median", "the median of mor")]
    estimate = DerivedEstimate(
        Quantities(np.array(params), np.eye(2), terms, subject="year 2012 minus year 2010")
    )
    return OneSidedTest(**options).fit(estimate)


def test_a_fall_is_named_with_its_group_and_size():
    results = change(0.5, -4.0, value=-0.5)
    (sentence,) = findings(results)
    assert "Fall in the median of mor (year 2012 minus year 2010)" in sentence
    assert "3.500 below the standard of -0.5" in sentence
    assert results.summary().verdict == ["Fall detected (p = 0.0008, level 5%).", sentence]


def test_directions_choose_the_words():
    assert change(0.0, 4.0, alternative="greater").summary().verdict[0].startswith("Rise detected")
    mixed = change(-4.0, 4.0, alternative=["less", "greater"]).summary()
    assert [line.split()[0] for line in mixed.verdict] == ["Change", "Fall", "Rise"]
    assert mixed.facts["Null hypothesis"].endswith("is at least 0, and the median of mor is at most 0")


def test_a_quiet_report_says_what_remains_possible():
    verdict, possible = change(-1.0, 3.0).summary().verdict
    assert verdict.startswith("No fall detected") and "does not rule it out" in verdict
    assert "5th percentile of mor may be up to 2.960 below" in possible
    assert "median of mor is not below" in possible


def test_disagreements_are_spelled_out():
    assert "no single index can be named" in findings(change(-1.5, -1.6))[0]
    quiet = change(-2.0, 1.0)
    assert not quiet.reject and "bound excludes the standard for the 5th percentile" in findings(quiet)[1]
    assert "bound still includes the standard for the 5th" in findings(change(-1.8, -4.0))[-1]


@pytest.mark.parametrize(
    "test",
    [
        OneSidedTest(),
        OneSidedTest(constraints="`<b>A&B</b>` >= `50%_x` >= `=1+1`"),
        OrderedTest("increasing"),
        NonInferiorityTest(),
    ],
)
def test_labels_stay_text(test):
    params = pd.Series([-4.0, 0, 1], ["<b>A&B</b>", "50%_x", "=1+1"])
    summary = test.fit(Estimate(params, np.eye(3))).summary()
    assert "<b>A&B</b>" in summary.as_text()
    assert "<b>" not in summary.as_html() and "&lt;b&gt;A&amp;B" in summary.as_html()
    assert "50%_x" not in summary.as_latex() and r"50\%\_x" in summary.as_latex()
