"""Tests of inequalities on an estimate and its covariance."""

from onesided.inequality.noninferiority import NonInferiorityResults, NonInferiorityTest
from onesided.inequality.null.distribution import null_distribution
from onesided.inequality.one_sided import OneSidedTest
from onesided.inequality.one_sided_results import OneSidedResults
from onesided.inequality.ordered import OrderedResults, OrderedTest

__all__ = [
    "NonInferiorityResults",
    "NonInferiorityTest",
    "OneSidedResults",
    "OneSidedTest",
    "OrderedResults",
    "OrderedTest",
    "null_distribution",
]
