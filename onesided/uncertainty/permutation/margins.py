"""Taking a margin out of the later groups, so that they are like the baseline if they just meet it."""

from typing import NamedTuple

import numpy as np

from onesided.base.arrays import Floats
from onesided.distributions.empirical import Distribution
from onesided.indices import Index


class Margin(NamedTuple):
    """The values y of each later arm become (y - shift) / factor, with an entry of each for every such arm.

    A margin is `estimated` if it took the baseline's estimate to turn it into a shift or a factor.
    """

    shifts: tuple[float, ...]
    factors: tuple[float, ...]
    estimated: bool = False

    @property
    def move(self) -> str:
        """What it does to the values: "shifted", "scaled", or nothing."""
        if any(self.shifts):
            return "shifted"
        return "scaled" if any(factor != 1 for factor in self.factors) else ""

    @property
    def is_zero(self) -> bool:
        """Whether it leaves all values as they are."""
        return not self.move


def margin_of(index: Index, baseline: Distribution, changes: Floats, relative: bool) -> Margin | None:
    """Return the shift, or else the change of scale, that moves an index by the `changes` (A - 1,).

    They are shares of the baseline's index if they are `relative`, and a change of scale is then tried first.
    The result is None if neither moves the index by that much.
    """
    if not changes.any():
        return _shift(changes)
    if index.location:
        return _scale(changes) if relative else _shift(changes)
    before = float(index.value(baseline.values, baseline.masses))
    with np.errstate(all="ignore"):
        amounts = changes * before if relative else changes
        shares = changes if relative else changes / before
    by_shift = _shift(amounts, estimated=relative)
    by_scale = _scale(shares, estimated=not relative)
    arm = int(np.abs(changes).argmax())
    for margin in (by_scale, by_shift) if relative else (by_shift, by_scale):
        if margin is None:
            continue
        moved = baseline.values * margin.factors[arm] + margin.shifts[arm]
        with np.errstate(all="ignore"):  # a user's function may have no value there
            after = float(index.value(moved, baseline.masses))
        if np.isclose(after - before, amounts[arm], rtol=1e-6, atol=0):
            return margin
    return None


def _shift(amounts: Floats, estimated: bool = False) -> Margin:
    return Margin(tuple(amounts.tolist()), (1.0,) * len(amounts), estimated)


def _scale(shares: Floats, estimated: bool = False) -> Margin | None:
    if not np.isfinite(shares).all() or shares.min() <= -1:
        return None
    return Margin((0.0,) * len(shares), tuple((1 + shares).tolist()), estimated)
