"""The distributions of one response in all groups."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from onesided.base import tuning
from onesided.base.arrays import Floats, Ints
from onesided.data.sample import Response
from onesided.distributions.empirical import Distribution, distribution_of
from onesided.distributions.grids import typical_step
from onesided.distributions.icc import Correlations, score_correlations


@dataclass(frozen=True, eq=False)
class Groups:
    """One response's `data` group by group. `strata` bounds the clusters that were sampled together.

    If the values were spread out over their rounding steps, `rounded` has them as they were recorded.
    """

    data: Response
    strata: Ints
    rounded: "Groups | None" = None

    @cached_property
    def positions(self) -> tuple[Ints, ...]:
        """Where each group's values stand among all N."""
        return tuple(np.flatnonzero(self.data.group == group) for group in range(self.data.n_groups))

    @cached_property
    def correlations(self) -> Correlations:
        """The groups' intraclass correlations of normal scores."""
        return score_correlations(self.data)

    @cached_property
    def design_effects(self) -> Floats:
        """Kish's 1 + (m - 1) ICC of each group (K,), for clusters of the typical size m."""
        correlations = self.correlations.shrunken(tuning.ICC_LEEWAY_IN_DESIGN_EFFECT)
        return 1 + correlations * np.maximum(self.data.typical_sizes - 1, 0)

    @cached_property
    def empirical(self) -> tuple[Distribution, ...]:
        """Each group's distribution with no model."""
        data, found = self.data, []
        for rows, effect in zip(self.positions, self.design_effects, strict=True):
            weights = data.weights[: len(rows)] if data.sampling_weights is None else data.weights[rows]
            censored = None if data.censored is None else data.censored[rows]
            found.append(
                distribution_of(data.points[rows], weights, data.cluster[rows], effect, censored, data.left)
            )
        return tuple(found)

    @cached_property
    def rounding_steps(self) -> Floats:
        """Each group's (K,) typical distance between neighbouring recorded values."""
        return np.array([typical_step(one.values) for one in (self.rounded or self).empirical])

    def empirical_influences(self, group: int, curves: Floats) -> Floats:
        """Return each cluster's influence (C, L) on a group's empirical means of `curves` (L, N)."""
        distribution = self.empirical[group]
        influences = distribution.influences(curves[:, self.positions[group]])
        return self.data.by_cluster(influences, distribution.clusters)
