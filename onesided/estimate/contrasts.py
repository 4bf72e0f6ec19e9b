"""From the indices of all groups to what is tested: differences, ratios, or the indices as they are."""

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

    def apply(self, values: Floats) -> Floats:
        """Turn indices (..., K, P) into the contrast (..., G P), group by group."""
        tested, base = self._tested(values), values[..., [self.base], :]
        if self.kind != "level":
            tested = tested - base if self.kind == "difference" else tested / base
        return tested.reshape(*tested.shape[:-2], -1)

    def slopes(self, values: Floats) -> Floats:
        """Return the slope (K, G, P) of each component in the same index of each group."""
        slopes = np.zeros((len(values), self.rows, values.shape[1]))
        if self.averaged:
            slopes[self.groups] = 1 / len(self.groups)
        else:
            slopes[self.groups, np.arange(self.rows)] = 1
        if self.kind == "difference":
            slopes[self.base] = -1
        elif self.kind == "ratio":
            slopes /= values[self.base]
            slopes[self.base] = -self._tested(values) / values[self.base] ** 2
        return slopes

    def loadings(self, values: Floats) -> Floats:
        """Return the slope (G P, K, P) of each component in every index of every group."""
        return _on_all_indices(self.slopes(values))

    def tilts(self, values: Floats) -> Floats:
        """Return how `loadings` change with the component's value: only a ratio's do, in its baseline."""
        tilts = np.zeros((len(values), self.rows, values.shape[1]))
        if self.kind == "ratio":
            tilts[self.base] = -1 / values[self.base]
        return _on_all_indices(tilts)

    def gross(self, values: Floats, magnitudes: Floats, power: int = 1) -> Floats:
        """Add up `magnitudes` (K, P) of the indices into (G P,), by a `power` of the absolute slopes."""
        return np.einsum("kgp,kp->gp", np.abs(self.slopes(values)) ** power, magnitudes).ravel()

    def carry(self, values: Floats, changes: Floats) -> Floats:
        """Turn small `changes` (R, K, P) of the indices into changes (R, G P) of the contrast."""
        result = self._tested(changes)
        if self.kind == "ratio":
            result = result / values[self.base]
        if self.kind != "level":
            result = result + changes[:, [self.base]] * self.slopes(values)[self.base]
        return result.reshape(len(changes), -1)

    def _tested(self, values: Floats) -> Floats:
        tested = values[..., self.groups, :]
        return tested.mean(axis=-2, keepdims=True) if self.averaged else tested


def _on_all_indices(slopes: Floats) -> Floats:
    """Spread slopes (K, G, P) in each component's index over all indices, (G P, K, P)."""
    groups, _, size = slopes.shape
    return np.einsum("kgp,pq->gpkq", slopes, np.eye(size)).reshape(-1, groups, size)
