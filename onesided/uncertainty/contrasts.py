"""From the indices of all groups to what is tested: differences, ratios, or the levels themselves."""

from dataclasses import dataclass

import numpy as np

from onesided.base.arrays import Floats, Ints

NULL_VALUES = {"difference": 0, "ratio": 1, "level": None}


@dataclass(frozen=True, eq=False)
class Contrast:
    """The indices of `groups` (G,), held against those of the group `base` unless `kind` is "level"."""

    kind: str
    groups: Ints
    base: int = 0

    def apply(self, levels: Floats) -> Floats:
        """Turn indices (..., K, P) into the contrast (..., G P), group by group."""
        own, base = levels[..., self.groups, :], levels[..., [self.base], :]
        if self.kind != "level":
            own = own - base if self.kind == "difference" else own / base
        return own.reshape(*own.shape[:-2], -1)

    def slopes(self, levels: Floats) -> Floats:
        """Return the slope (K, G, P) of each component in the same index of each group."""
        slopes = np.zeros((len(levels), len(self.groups), levels.shape[1]))
        ratio = self.kind == "ratio"
        slopes[self.groups, np.arange(len(self.groups))] = 1 / levels[self.base] if ratio else 1
        if self.kind != "level":
            slopes[self.base] = -levels[self.groups] / levels[self.base] ** 2 if ratio else -1
        return slopes

    def loadings(self, levels: Floats) -> Floats:
        """Return the slope (G P, K, P) of each component in every index of every group."""
        return np.einsum("kgp,pq->gpkq", self.slopes(levels), np.eye(levels.shape[1])).reshape(
            -1, *levels.shape
        )

    def gross(self, levels: Floats, sizes: Floats, power: int = 1) -> Floats:
        """Add up `sizes` (K, P) of the indices into (G P,), by a `power` of the absolute slopes."""
        return np.einsum("kgp,kp->gp", np.abs(self.slopes(levels)) ** power, sizes).ravel()

    def carry(self, levels: Floats, changes: Floats) -> Floats:
        """Turn small `changes` (R, K, P) of the indices into changes (R, G P) of the contrast."""
        slopes = self.slopes(levels)
        result = changes[:, self.groups] * slopes[self.groups, np.arange(len(self.groups))]
        if self.kind != "level":
            result += changes[:, [self.base]] * slopes[self.base]
        return result.reshape(len(changes), -1)
