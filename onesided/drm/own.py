"""One group's own values, and the distribution that they give with no model.

Without censoring that is the empirical distribution. With it, it is the product-limit estimate of Kaplan and
Meier (1958), which hands each survivor's weight on to the values above it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from onesided.base.arrays import Bools, Floats, Ints
from onesided.data.sample import Response
from onesided.drm.functionals import positions_reaching

_STAND_INS = 32  # values that stand for the survivors of the highest load
# With so few clusters, one product with a table of their cumulative sizes beats a cumulative sum.
_FEW_CLUSTERS = 100
_TABLE_CELLS = 200_000


@dataclass(frozen=True, eq=False)
class OwnSample:
    """The n sorted `values` of one group, with their `clusters` and their `positions` among all N values.

    `censored` (n,) marks lower bounds, and is None if there are none.
    """

    values: Floats
    clusters: Ints
    positions: Ints
    censored: Bools | None

    @property
    def size(self) -> int:
        """The number of values."""
        return len(self.values)

    @cached_property
    def masses(self) -> Floats:
        """The mass (n,) of each value. What no failure took stays on the last value."""
        return self.weighted(np.broadcast_to(1 / self.size, self.size))

    @property
    def cdf(self) -> Floats:
        """The running sum (n,) of `masses`."""
        return np.arange(1, self.size + 1) / self.size if self.censored is None else self.masses.cumsum()

    @cached_property
    def has_ties(self) -> bool:
        """Whether any two values are the same."""
        return bool((self.values[1:] == self.values[:-1]).any())

    @cached_property
    def highest_level(self) -> float:
        """The highest quantile level that the data determine."""
        if self.censored is None:
            return 1.0
        return float(self.masses[~self.censored].sum())

    @property
    def highest_value(self) -> float:
        """The value up to which the data determine the distribution function."""
        return float(self.values[-1]) if self.censored is not None and self.censored[-1] else np.inf

    def weighted(self, weights: Floats) -> Floats:
        """Return the masses (..., n) that `weights` (..., n) on the values give, up to a factor."""
        if self.censored is None:
            return weights
        at_risk = np.cumsum(weights[..., ::-1], axis=-1)[..., ::-1]
        hazards = np.where(self.censored, 0, weights / np.where(at_risk > 0, at_risk, 1))
        hazards[..., -1] = 1
        masses = hazards.copy()
        masses[..., 1:] *= np.cumprod(1 - hazards[..., :-1], axis=-1)
        return masses

    def influences(self, curves: Floats) -> Floats:
        """Return each value's influence (L, n) on the means of `curves` (L, n) under `masses`."""
        if self.censored is None:
            return (curves - curves.mean(axis=1, keepdims=True)) / self.size
        # A mean is curve[0] + sum_i (curve[i + 1] - curve[i]) S_i, and the survival function S_i is the
        # product of (R_j - 1) / R_j over the failures j <= i, with R_j values at risk. A value's weight is
        # part of R_j for each j up to itself, and of R_j - 1 for each j before itself.
        survival = 1 - self.cdf[:-1]
        above = np.cumsum((np.diff(curves) * survival)[:, ::-1], axis=1)[:, ::-1] * ~self.censored[:-1]
        at_risk = np.arange(self.size, 1, -1)
        gains = np.pad(np.cumsum(above / (at_risk - 1), axis=1), ((0, 0), (1, 0)))
        losses = np.pad(np.cumsum(above / at_risk, axis=1), ((0, 0), (0, 1)), mode="edge")
        return gains - losses

    def resampled(self, counts: Floats) -> tuple[Floats, Floats]:
        """Return values (M,) and masses (B, M) for these `counts` (B, C) of clusters, up to a factor."""
        return self._continued(self.weighted(counts.take(self.clusters, axis=1)))

    def resampled_cdf(self, counts: Floats) -> tuple[Floats, Floats]:
        """Return values (M,) and the CDF (B, M) at them. Each row of `counts` (B, C) must draw some value."""
        if self._cumulative_sizes is not None:
            drawn = counts[:, self.members]
            totals = drawn @ self._cumulative_sizes[:, -1:]
            return self.values, drawn / totals @ self._cumulative_sizes
        values, masses = self.resampled(counts)
        cdf = masses.cumsum(axis=1, out=masses)
        cdf *= 1 / cdf[:, -1:]
        return values, cdf

    @cached_property
    def members(self) -> Ints:
        """The clusters (c,) that have values here."""
        return np.flatnonzero(np.bincount(self.clusters))

    @cached_property
    def _cumulative_sizes(self) -> Floats | None:
        """How many values each of `members` has up to each value, (c, n), where that table is of use."""
        count = len(self.members)
        if self.censored is not None or count > _FEW_CLUSTERS or count * self.size > _TABLE_CELLS:
            return None
        return (self.clusters == self.members[:, None]).cumsum(axis=1, dtype=float)

    def _continued(self, masses: Floats) -> tuple[Floats, Floats]:
        """Return values (M,) and masses (B, M) in which the survivors of the highest load lie above it.

        A replicate's quantile can lie past the load although the sample's does not. Held at the load, it
        would make the error look too small. So, for replicates alone, the distribution goes on in a straight
        line in normal scores.
        """
        if self.highest_value == np.inf:
            return self.values, masses
        top = self.highest_level
        rest = (np.arange(_STAND_INS) + 0.5) / _STAND_INS
        rises = special.ndtri(top + (1 - top) * rest**2) - special.ndtri(top)  # squares crowd near the load
        values = np.r_[self.values[:-1], self.values[-1] + self.spread * rises]
        return values, np.hstack([masses[:, :-1], masses[:, -1:] * (2 * rest / _STAND_INS)])

    @cached_property
    def spread(self) -> float:
        """The standard deviation, or under censoring that of a normal distribution with a like lower part."""
        if self.censored is None:
            return float(self.values.std())
        levels = min(self.highest_level, 0.9) * np.array([0.2, 1.0])
        if not levels.all():
            return 0.0
        low, high = self.values[positions_reaching(self.cdf, levels)]
        return float((high - low) / np.diff(special.ndtri(levels))[0])


def split_groups(data: Response) -> tuple[OwnSample, ...]:
    """Return the own sample of each group."""
    samples = []
    for group in range(data.n_groups):
        positions = np.flatnonzero(data.group == group)
        censored = None if data.censored is None else data.censored[positions]
        if censored is not None and not censored.any():
            censored = None
        samples.append(OwnSample(data.values[positions], data.cluster[positions], positions, censored))
    return tuple(samples)
