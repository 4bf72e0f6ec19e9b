"""What an estimate may carry to make its t ratios follow their reference distribution."""

from typing import Protocol

from onesided.base.arrays import Floats


class Correction(Protocol):
    """A rising map from each plain deviation, params - value, to the one that a test should use.

    `params` and `se` (p,) are those of the estimate that carries the correction.
    """

    @property
    def usual(self) -> "Correction":
        """The correction without any exact limits on counts, which may be this one."""

    def deviation(self, params: Floats, se: Floats, value: Floats) -> Floats:
        """Return the corrected params - value, for tested values (..., p)."""

    def limit(self, params: Floats, se: Floats, reach: Floats | float) -> Floats:
        """Invert `deviation`: return the values (p,) from which it is `reach` standard errors."""

    def combine(self, matrix: Floats, se: Floats) -> tuple["Correction", float | None]:
        """Return the correction of ``matrix @ params``, and the degrees of freedom of its covariance."""
