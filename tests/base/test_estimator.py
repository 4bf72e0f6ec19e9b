"""Every estimator keeps scikit-learn's contracts, as far as they apply."""

import copy
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import sklearn.utils
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from onesided import (
    ClusterBootstrap,
    ClusterSandwich,
    DensityRatioModel,
    MonitoringTest,
    NonInferiorityTest,
    OneSidedTest,
    OrderedTest,
)
from onesided.base.estimator import options_of
from onesided.simulation import NormalRows, PowerStudy, SampleSize

pytestmark = pytest.mark.filterwarnings("ignore::onesided.OneSidedWarning")

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {"mor": RNG.normal(40, 5, 120), "year": np.arange(120) // 60, "lot": np.arange(120) // 5}
)
ROWS = RNG.normal(size=(30, 2))
QUICK = {"covariance": "sandwich", "basis": "empirical", "indices": ("mean",)}
MODEL = DensityRatioModel(["mor"], "year", "lot", basis=("y", "y^2"))
CASES = {
    "MonitoringTest": (MonitoringTest("mor", "year", "lot", baseline=(0,), **QUICK), lambda: TABLE),
    "DensityRatioModel": (MODEL, lambda: TABLE),
    "ClusterBootstrap": (ClusterBootstrap(n_boot=20, random_state=0), lambda: MODEL.transform(TABLE)),
    "ClusterSandwich": (ClusterSandwich(indices={"mor": (0.25, "mean")}), lambda: MODEL.transform(TABLE)),
    "OneSidedTest": (OneSidedTest(constraints=(((1, 0), (-1, 1)), (0, 0.5))), lambda: ROWS),
    "OrderedTest": (OrderedTest(("x1 <= x2",)), lambda: ROWS),
    "NonInferiorityTest": (NonInferiorityTest(value=(-0.5, -0.4)), lambda: ROWS),
    "PowerStudy": (PowerStudy(n_runs=10, random_state=0), lambda: NormalRows([0, 0])),
    "SampleSize": (SampleSize(n_runs=10, max_clusters=6, random_state=0), lambda: NormalRows([-3])),
}

_WORDING = "A bad matrix gets an InputError in our own words, where it asks for scikit-learn's."
_RESULTS = "transform returns results, and not an array with a row for each row."
_FEATURES = "Columns are chosen by name and role, and there is no later predict to hold to their number."
CANNOT_APPLY = {
    "check_estimators_fit_returns_self": "fit returns the results, as in statsmodels.",
    "check_readonly_memmap_input": "It also asks that fit return the estimator.",
    "check_n_features_in": _FEATURES,
    "check_n_features_in_after_fitting": _FEATURES,
    "check_fit1d": "A single column is valid input.",
    "check_complex_data": _WORDING,
    "check_dtype_object": _WORDING,
    "check_estimators_empty_data_messages": _WORDING,
    "check_fit2d_1sample": _WORDING,
}
CANNOT_APPLY_TO_STAGES = {
    "check_fit2d_predict1d": "A single column is valid input.",
    "check_transformer_general": _RESULTS,
    "check_transformer_data_not_an_array": _RESULTS,
    "check_transformers_unfitted_stateless": _RESULTS,
    "check_methods_sample_order_invariance": _RESULTS,
    "check_methods_subset_invariance": _RESULTS,
    "check_fit_idempotent": _RESULTS,
    "check_estimators_pickle": _RESULTS,
    "check_pipeline_consistency": _RESULTS,
}
needs_tags = pytest.mark.skipif(not hasattr(sklearn.utils, "Tags"), reason="needs scikit-learn 1.6")


def failed_checks(estimator):
    outcomes = check_estimator(estimator, on_fail=None, on_skip=None)
    return {one["check_name"] for one in outcomes if one["status"] == "failed"}


@needs_tags
def test_scikit_learns_checks_on_the_test_of_rows():
    assert failed_checks(OneSidedTest(method="sidak")) <= set(CANNOT_APPLY)


@needs_tags
@pytest.mark.parametrize("name", CASES)
def test_scikit_learns_checks(name, monkeypatch):
    """The checks pass a random matrix. Each estimator is handed its own kind of input in its place."""
    estimator, given = CASES[name][0], CASES[name][1]()

    def fed(method):
        return lambda self, X, y=None, *rest, **keywords: method(self, given)

    for method in {"fit", "transform", "fit_transform", "score"} & set(dir(estimator)):
        monkeypatch.setattr(type(estimator), method, fed(getattr(type(estimator), method)))
    excused = {"check_estimator_sparse_tag", *CANNOT_APPLY}  # its sparse matrix is replaced, so not refused
    if hasattr(estimator, "transform"):
        excused |= set(CANNOT_APPLY_TO_STAGES)
    assert failed_checks(estimator) <= excused


def through_json(estimator):
    return type(estimator)(**json.loads(json.dumps(estimator.get_params(deep=False))))


@pytest.mark.parametrize("name", CASES)
def test_options_and_results_survive_copying(name):
    estimator, given = clone(CASES[name][0]), CASES[name][1]()
    expected = estimator.fit(given).to_frame()
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(estimator)).results_.to_frame(), expected)
    for again in (estimator, clone(estimator), copy.deepcopy(estimator), through_json(estimator)):
        pd.testing.assert_frame_equal(again.fit(given).to_frame(), expected)


def empty(option):
    """Clear every list and dict, as a user might who goes on to use them for something else."""
    if isinstance(option, list | dict):
        for inner in option.values() if isinstance(option, dict) else option:
            empty(inner)
        option.clear()


@pytest.mark.parametrize("name", CASES)
def test_results_do_not_follow_later_changes_to_options_or_data(name):
    estimator, given = through_json(CASES[name][0]), copy.deepcopy(CASES[name][1]())
    expected, results = clone(estimator).fit(given), estimator.fit(given)
    empty(estimator.get_params())
    if isinstance(given, np.ndarray):
        given[:] = 0
    elif isinstance(given, pd.DataFrame):
        given.iloc[:, :] = 0
    assert str(results.summary()) == str(expected.summary())


def test_the_kept_options_are_copies_at_every_depth():
    test = MonitoringTest(indices={"mor": [0.05, np.median]}, value=pd.Series([1.0]))
    kept = options_of(test)
    test.indices["mor"].clear()
    test.value[0] = 2.0
    assert kept["indices"] == {"mor": [0.05, np.median]} and kept["value"][0] == 1.0


def test_a_pipeline_that_is_asked_for_frames():
    stages = clone(MODEL), ClusterSandwich(), OneSidedTest()
    expected = make_pipeline(*stages).fit(TABLE)[-1].results_.pvalue
    assert make_pipeline(*stages).set_output(transform="pandas").fit(TABLE)[-1].results_.pvalue == expected


def test_fits_in_threads_agree():
    def pvalue(seed):
        return MonitoringTest("mor", "year", "lot", n_boot=50, random_state=seed).fit(TABLE).pvalues.iloc[0]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(pvalue, range(4))) == list(map(pvalue, range(4)))
