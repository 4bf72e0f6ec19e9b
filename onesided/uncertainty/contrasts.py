"""From the indices of all groups to what is tested: differences, ratios, or the levels themselves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from onesided.base.arrays import Floats, Ints

NULL_VALUES = {"difference": 0, "ratio": 1, "level": None}


@dataclass(frozen=True, eq=False)
class Contrast:
    """The indices of `groups`, held against those of the group `base` unless `kind` is "level".

    It has G rows of P components: a row for each of `groups`, or a single one if they are `averaged`.
    """

    kind: str
    groups: Ints
    base: int = 0
    averaged: bool = False

    @cached_property
    def rows(self) -> int:
        """The number G of rows."""
        return 1 if self.averaged else len(self.groups)

    def apply(self, levels: Floats) -> Floats:
        """Turn indices (..., K, P) into the contrast (..., G P), group by group."""
        own, base = self._own(levels), levels[..., [self.base], :]
        if self.kind != "level":
            own = own - base if self.kind == "difference" else own / base
        return own.reshape(*own.shape[:-2], -1)

    def slopes(self, levels: Floats) -> Floats:
        """Return the slope (K, G, P) of each component in the same index of each group."""
        slopes = np.zeros((len(levels), self.rows, levels.shape[1]))
        if self.averaged:
            slopes[self.groups] = 1 / len(self.groups)
        else:
            slopes[self.groups, np.arange(self.rows)] = 1
        if self.kind == "difference":
            slopes[self.base] = -1
        elif self.kind == "ratio":
            slopes /= levels[self.base]
            slopes[self.base] = -self._own(levels) / levels[self.base] ** 2
        return slopes

    def loadings(self, levels: Floats) -> Floats:
        """Return the slope (G P, K, P) of each component in every index of every group."""
        return _on_all_indices(self.slopes(levels))

    def tilts(self, levels: Floats) -> Floats:
        """Return how `loadings` change with the component's own value: only a ratio's do, in its baseline."""
        tilts = np.zeros((len(levels), self.rows, levels.shape[1]))
        if self.kind == "ratio":
            tilts[self.base] = -1 / levels[self.base]
        return _on_all_indices(tilts)

    def gross(self, levels: Floats, sizes: Floats, power: int = 1) -> Floats:
        """Add up `sizes` (K, P) of the indices into (G P,), by a `power` of the absolute slopes."""
        return np.einsum("kgp,kp->gp", np.abs(self.slopes(levels)) ** power, sizes).ravel()

    def carry(self, levels: Floats, changes: Floats) -> Floats:
        """Turn small `changes` (R, K, P) of the indices into changes (R, G P) of the contrast."""
        result = self._own(changes)
        if self.kind == "ratio":
            result = result / levels[self.base]
        if self.kind != "level":
            result = result + changes[:, [self.base]] * self.slopes(levels)[self.base]
        return result.reshape(len(changes), -1)

    def _own(self, levels: Floats) -> Floats:
        own = levels[..., self.groups, :]
        return own.mean(axis=-2, keepdims=True) if self.averaged else own


def _on_all_indices(slopes: Floats) -> Floats:
    """Spread slopes (K, G, P) in a component's own index over all indices, (G P, K, P)."""
    groups, _, size = slopes.shape
    return np.einsum("kgp,pq->gpkq", slopes, np.eye(size)).reshape(-1, groups, size)
