"""The statistic and its null distribution under any linear constraints.

Equalities always bind, so the inequalities are taken given them. Where the inequalities cannot all bind at
once, as in 0 <= a <= 1, false alarms are likeliest at a corner; docs/inequality.md derives the bound used.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from onesided.base.arrays import Floats
from onesided.inequality.constraints.hypothesis import Hypothesis
from onesided.inequality.constraints.polyhedra import corners
from onesided.inequality.null.projection import project, project_dependent, root, standardize
from onesided.inequality.null.weights import Weights, weights_of

_MAX_CORNER_WORK = 2**16


@dataclass(frozen=True, eq=False)
class Geometry:
    """Where an estimate lies relative to the set that a hypothesis allows.

    `z` (m,) and `corr` (m, m) belong to the inequalities given the equalities, and `nearest` has the t ratios
    of all tested quantities at the restricted estimate.
    """

    hypothesis: Hypothesis
    z: Floats
    corr: Floats
    statistic: float
    nearest: Floats

    @cached_property
    def weights(self) -> Weights:
        """The chance that 0, 1, ... constraints bind; of several corners, the one where the most do."""
        if not self._corners:
            top = np.eye(self.hypothesis.rank + 1)[-1]
            return Weights(top, top[None]).shifted(self.hypothesis.equalities)
        options = [weights for weights, _ in self._corners]
        return max(options, key=lambda weights: weights.values @ np.arange(len(weights.values)))

    @property
    def searched(self) -> bool:
        """Whether the corners were few enough to be examined."""
        return bool(self._corners)

    def tail(self, t: float, method: str) -> float:
        """Return the largest chance under the hypothesis that the statistic exceeds `t`, by mlr or lrt."""
        tails, rank = self.hypothesis.tails, self.hypothesis.rank
        size = rank + self.hypothesis.equalities
        ceiling = float(tails.sf(t, size))
        if not rank:
            return ceiling
        if method == "lrt" and self.hypothesis.cone:
            return float(tails.least_favourable(t, size))
        chances = []
        for weights, gap in self._corners:
            # At a corner either only its own constraints bind (near), or another does, `gap` or more away,
            # and then the squared error is at least t + gap^2 (far). An interval's far side is known exactly.
            near = tails.least_favourable(t, size) if method == "lrt" else tails.mixture(t, weights.values)
            far = tails.one_sided(np.sqrt(t) + gap) if size == 1 else tails.sf(t + gap**2, size)
            chances.append(float(near + far))
        return min(max(chances, default=1.0), ceiling)

    @cached_property
    def _corners(self) -> list[tuple[Weights, float]]:
        """Each corner's weights, and its distance from the nearest constraint that is slack there."""
        if self.hypothesis.cone:
            return [(self._weights_at(self.corr), np.inf)]
        rank = self.hypothesis.rank
        slacks = corners(root(self.corr, rank), -self.z)
        if slacks is None or len(slacks) * 2 ** min(rank, 16) > _MAX_CORNER_WORK:
            return []
        return [
            (
                self._weights_at(self.corr[np.ix_(slack == 0, slack == 0)]),
                slack[slack > 0].min(initial=np.inf),
            )
            for slack in slacks
        ]

    def _weights_at(self, corr: Floats) -> Weights:
        return weights_of(corr).capped(self.hypothesis.rank).shifted(self.hypothesis.equalities)


def locate(hypothesis: Hypothesis) -> Geometry:
    """Project the estimate on the set that `hypothesis` allows."""
    ratios, full = hypothesis.standardized()
    equal, rest = (
        slice(hypothesis.equalities),
        slice(hypothesis.equalities, len(ratios) - hypothesis.equalities),
    )
    x, cov, statistic = ratios[rest], full[rest, rest], 0.0
    if hypothesis.equalities:
        # T is the equalities' own quadratic form, plus the distance of the residuals from regressing on them.
        solved = np.linalg.solve(full[equal, equal], np.column_stack([ratios[equal], full[equal, rest]]))
        statistic = float(ratios[equal] @ solved[:, 0])
        x, cov = x - full[rest, equal] @ solved[:, 0], cov - full[rest, equal] @ solved[:, 1:]
    z, corr = standardize(x, cov)
    nearest = np.zeros(len(ratios))
    if len(z):
        found = project(z[None], corr) if hypothesis.rank == len(z) else project_dependent(z, corr)
        nearest[rest] = found.nearest[0] * np.sqrt(np.diag(cov))
        statistic += float(found.statistic[0])
    return Geometry(hypothesis, z, corr, statistic, nearest)
