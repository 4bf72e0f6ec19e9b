"""The calibration as a correction, which an estimate carries to whatever test it is given to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from onesided.base.arrays import Floats
from onesided.uncertainty.calibration import Calibration

_REACH = 3.0  # standard errors, beyond which an expansion is no guide and the factor stays as it is


@dataclass(frozen=True, eq=False)
class CalibratedRatios:
    """The `Correction` of D combinations of indices, whose `loadings` (D, K, P) are their slopes.

    A ratio first takes its standard error at the tested value, as in Fieller's method. `denominator` (2, D)
    holds what that needs, and is zero for other contrasts. Then each t ratio is bent to remove skewness.
    """

    calibration: Calibration
    loadings: Floats
    denominator: Floats

    @cached_property
    def bend(self) -> Floats:
        """The a (D,) of t + a t^2."""
        return self.calibration.net_bend(self.loadings)

    def deviation(self, params: Floats, se: Floats, value: Floats) -> Floats:
        """Return the corrected params - value."""
        (along, whole), ratios = self.denominator, (params - value) / se
        ratios = np.where(along * ratios > 1, 1 / np.where(along, along, 1), ratios)  # beyond, it turns back
        ratios = ratios / np.sqrt(np.maximum(1 - 2 * along * ratios + (whole * ratios) ** 2, 1e-12))
        return se * ratios * self._factor(ratios)

    def limit(self, params: Floats, se: Floats, reach: Floats | float) -> Floats:
        """Return the values from which the corrected deviation is `reach` standard errors."""
        # The factor lies between 1/2 and 3/2 and the bent ratio rises with the plain one: bisect.
        low, high = np.full((2, len(params)), [[2 / 3], [2.0]])
        for _ in range(50):
            middle = (low + high) / 2
            short = middle * self._factor(middle * reach) < 1
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        along, whole = self.denominator * (reach * high)
        square = 1 + along**2 - whole**2
        divisor = (square > 0) * np.maximum(along + np.sqrt(np.abs(square)), 0)
        with np.errstate(divide="ignore"):  # a ratio has no bound where the baseline could be zero
            return params - reach * high / divisor * se

    def combine(self, matrix: Floats, se: Floats) -> tuple["CalibratedRatios", float]:
        """Return the correction of ``matrix @ params``, and its degrees of freedom."""
        parts = matrix * se
        parts /= np.maximum(np.linalg.norm(parts, axis=1, keepdims=True), 1e-300)
        along, whole = parts**3 @ self.denominator[0], np.sqrt(parts**4 @ self.denominator[1] ** 2)
        loadings = np.tensordot(matrix, self.loadings, 1)
        combined = CalibratedRatios(self.calibration, loadings, np.stack([along, whole]))
        return combined, self.calibration.df(loadings)

    def _factor(self, ratios: Floats) -> Floats:
        """Return 1 + a t, held within bounds so that a larger fall always gives a smaller p-value."""
        return 1 + np.tanh(2 * self.bend * np.clip(ratios, -_REACH, _REACH)) / 2
