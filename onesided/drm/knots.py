"""Stand-ins for the sample: a few dozen knots on which sums of smooth functions come out nearly the same.

The likelihood needs only weighted sums of a smooth function of y. Interpolating that function from knots
moves each value's weight onto its nearest knots, so Newton steps cost the same for any sample size.
"""

from typing import NamedTuple

import numpy as np

from onesided.base.arrays import Floats, Ints
from onesided.drm.basis import ABOVE_LOAD, Basis

_ORDER = 8  # knots in each local interpolating polynomial


class Knots(NamedTuple):
    """The basis at M knots, (d, M); each value's nearest knots and its weights on them, both (order, N)."""

    q: Floats
    nearest: Ints
    weights: Floats


def place_knots(values: Floats, basis: Basis, count: int) -> Knots | None:
    """Choose about `count` of the sorted `values` as knots; None if that would save too little."""
    if len(values) < 5 * count or ABOVE_LOAD in basis.terms:  # that term is a step, and not smooth
        return None
    axis = np.log(values) if basis.logarithmic else values
    # Even steps in a blend of rank and distance keep knots close both in the bulk and in sparse tails.
    path = np.cumsum(np.r_[0, np.minimum(np.diff(axis), (axis[-1] - axis[0]) / count)])
    blend = 0.75 * path / path[-1] + np.linspace(0, 0.25, len(axis))
    chosen = np.searchsorted(blend, np.linspace(0, 1, count)).clip(max=len(axis) - 1)
    knots, first = np.unique(axis[chosen], return_index=True)
    order = min(_ORDER, len(knots))
    nearest = (np.searchsorted(knots, axis) - order // 2).clip(0, len(knots) - order) + np.arange(order)[
        :, None
    ]
    nodes = knots[nearest]
    weights = np.ones(nodes.shape)
    for k in range(order):
        others = np.arange(order) != k
        weights[others] *= (axis - nodes[k]) / (nodes[others] - nodes[k])
    return Knots(basis.q[:, chosen[first]], nearest, weights)
