"""The ordinary sizes of each index, by which a test judges whether a standard is plausible."""

import numpy as np

from onesided.base.arrays import Floats
from onesided.drm.indices import Index
from onesided.estimate import Scale


def scale_of(index: Index, values: Floats, level: float) -> Scale:
    """Describe an index that is `level` in the baseline, given the sorted `values` of all groups."""
    if index.kind == "function":  # its units are unknown
        return Scale()
    if index.kind == "below":
        return Scale(float(np.sqrt(abs(level * (1 - level)))), 0.0, 1.0, is_share=True)
    # Normal quartiles are 1.349 standard deviations apart, and wild values move neither.
    spread = float((values[3 * len(values) // 4] - values[len(values) // 4]) / 1.349 or values.std())
    if index.kind == "std":
        return Scale(spread, 0.0, float(values[-1] - values[0]))
    if index.kind == "mean" and values[0] >= 0 and values[-1] <= 1 and not (values % 1).any():  # a rate
        return Scale(spread, 0.0, 1.0, is_share=True)
    is_upper = index.kind == "quantile" and index.argument > 0.5
    return Scale(spread, float(values[0]), float(values[-1]), is_upper=is_upper)
