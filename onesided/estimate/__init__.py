"""An estimate with its covariance, which is all that a test knows of its input, and the ways to get one."""

from onesided.estimate.estimate import DerivedEstimate, Estimate, GroupedEstimate, quantities_of
from onesided.estimate.inputs import Testable, as_estimate
from onesided.estimate.quantities import Comparison, Correction, Hidden, Quantities, Scale

__all__ = [
    "Comparison",
    "Correction",
    "DerivedEstimate",
    "Estimate",
    "GroupedEstimate",
    "Hidden",
    "Quantities",
    "Scale",
    "Testable",
    "as_estimate",
    "quantities_of",
]
