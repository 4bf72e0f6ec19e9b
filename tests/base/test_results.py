import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.iolib.summary2 import Summary as StatsmodelsSummary
from statsmodels.stats.multitest import multipletests

from onesided import Estimate, InputError
from onesided.base.adjust import ADJUSTMENTS, adjust_pvalues
from onesided.base.estimator import make_summary


def test_a_labelled_covariance_is_matched_by_name():
    cov = pd.DataFrame([[9.0, 1.0], [1.0, 4.0]], ["b", "a"], ["b", "a"])
    assert Estimate(pd.Series({"a": 0.0, "b": 1.0}), cov).bse.to_dict() == {"a": 2, "b": 3}


def test_intervals_are_t_intervals():
    assert Estimate([1.0], [[4.0]], df=7).conf_int(0.1)[0] == pytest.approx(stats.t(7, 1, 2).interval(0.9))


@pytest.mark.parametrize(
    ("params", "cov", "cause"),
    [
        ([0, 0], [[1, 0.5], [0.2, 1]], "not symmetric"),
        ([0, 0], [[1, 2], [2, 1]], "not positive definite"),
        ([0, 0], [[1e-20, 1], [1, 1e20]], "not positive definite"),
        ([0, np.nan], np.eye(2), "x2"),
        ([0, 0], np.eye(3), "2 by 2"),
        (["a", "b"], np.eye(2), "real numbers"),
    ],
)
def test_bad_estimates_are_refused(params, cov, cause):
    with pytest.raises(InputError, match=cause):
        Estimate(params, cov)


def test_results_cannot_be_changed():
    params = np.array([1.0, 2.0])
    estimate = Estimate(params, np.eye(2))
    params[0] = estimate.params[0] = estimate.cov_params()[0, 0] = 9
    with pytest.raises(AttributeError):
        estimate.df = 3
    copy = pickle.loads(pickle.dumps(estimate))
    assert copy.params.tolist() == [1, 2] and copy.bse.tolist() == [1, 1]


def test_users_text_stays_text_in_every_form():
    label = "<b>A&B</b> 50%_x"
    table = pd.DataFrame({label: [1.0]}, [label])
    summary = make_summary(label, verdict=[label], facts={label: label}, tables={label: table}, notes=[label])
    assert isinstance(summary, StatsmodelsSummary)
    assert summary.as_text().count(label) == 8
    assert summary.as_html().count("&lt;b&gt;A&amp;B&lt;/b&gt; 50%_x") == 8
    assert summary.as_latex().count(r"A\&B\textless{}/b\textgreater{} 50\%\_x") == 8


@pytest.mark.parametrize("method", ADJUSTMENTS)
def test_adjustments_equal_statsmodels(method):
    pvalues = np.random.default_rng(0).uniform(size=9) ** 3
    assert adjust_pvalues(pvalues, method) == pytest.approx(multipletests(pvalues, method=method)[1])


def test_results_cannot_be_changed_through_their_labels():
    estimate = Estimate(pd.Series({"a": 1.0}), [[1.0]])
    for table in (estimate.params, estimate.conf_int(), estimate.cov_params(), estimate.to_frame()):
        table.index.name = "changed"
    assert estimate.bse.index.name is None
