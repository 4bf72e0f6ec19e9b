"""Whether the harm behind an alarm is broad, or rests on a few clusters. The rule is our own.

The harm is how far the estimate lies on the bad side of no change, or of a fixed standard. It is measured
again twice. Each time, a cluster leaves all the groups that are compared, the baseline too.

1. Without the outlying clusters. If less than half of the harm remains, it rests on those.
2. Without the fifth of the clusters that add the most to the harm, and the fifth that add the least. If less
   than half remains, it is uneven. If at least two thirds remain in both steps, it is broad.

What a cluster adds is its influence on the harm. So a mill that returns counts by its own change, and not by
its level. The most influential clusters of any sample pull an index one way, which is why both ends go. An
index of a tail still moves inwards. The baseline's does so too, but a fixed standard does not. So against
one, a small remainder does not show that the harm is uneven.
"""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from onesided.base import tuning
from onesided.base.arrays import Bools, Floats, Ints
from onesided.estimate.contrasts import Contrast
from onesided.estimate.quantities import Harm
from onesided.influence.review import Review
from onesided.report.clusters import Breadth, ClusterMeans, Leaders

_MOST_LEADERS = 6


def breadth_of(review: Review, contrast: Contrast, harm: Harm) -> Breadth | None:
    """Judge the worst standard at fault, and if that is not broad, the others."""
    each = (_OneStandard(review, contrast, harm, k).breadth() for k in harm.at_fault)
    with suppress(*review.users_errors):
        if (first := next(each, None)) is None or first.kind == "broad":
            return first
        return replace(first, but_broad=next((one.standard for one in each if one.kind == "broad"), None))
    return None


@dataclass(frozen=True, eq=False)
class _OneStandard:
    """The `harm` to the standard at position `k`, in one `contrast`."""

    review: Review
    contrast: Contrast
    harm: Harm
    k: int

    def breadth(self) -> Breadth:
        """Take the two steps."""
        groups = tuple(self.review.sample.labels.take(self._tested).tolist())
        unclear = Breadth("unclear", self.k, groups, tuple(self._responses))
        each = [means for group in self._compared for means in self._means(group)]
        outlying = np.concatenate([means.outlying for means in each])
        without_outlying = self._remainder(outlying)
        if without_outlying < 1 / 2:
            return replace(unclear, kind="outlying")
        if min(len(means.numbers) for means in each) < tuning.FEW_CLUSTERS:
            return unclear
        in_the_middle = self._remainder(self._both_ends())
        if in_the_middle >= tuning.BROAD_FROM and without_outlying >= tuning.BROAD_FROM:
            return replace(unclear, kind="broad")
        if in_the_middle < 1 / 2 and self.review.has_baseline:
            return replace(unclear, kind="uneven", leaders=self._leaders())
        return unclear

    def _remainder(self, left_out: Ints) -> float:
        """Return the share of the harm that remains without some clusters, or NaN if it cannot be told."""
        if not len(left_out):
            return 1.0
        (values,) = self.review.jackknife.without([left_out])
        values = np.where(self._slopes != 0, values, self.review.estimates.values)  # others may be left empty
        with np.errstate(divide="ignore", invalid="ignore"):  # a ratio's baseline may have become 0
            return self._size(values) / self._size(self.review.estimates.values)

    def _size(self, values: Floats) -> float:
        """Return the harm, given the indices (K, P) of all groups."""
        return self.harm.matrix[self.k] @ self.contrast.apply(values) - self.harm.origins[self.k]

    def _both_ends(self) -> Ints:
        """Return the fifth that adds the most to the harm and the fifth that adds the least.

        They are taken separately among the clusters of the baseline alone, of the tested groups alone, and of
        both, whose influences are not alike.
        """
        in_tested = self._is_in(self._tested)
        in_baseline = self._is_in([group for group in self._compared if group not in self._tested])
        ends = []
        for is_of_kind in (in_baseline & ~in_tested, in_tested & ~in_baseline, in_baseline & in_tested):
            clusters = np.flatnonzero(is_of_kind)
            ranked = clusters[np.argsort(self._additions[clusters], kind="stable")]
            few = round(len(ranked) / tuning.FEW_CLUSTERS)
            ends += [ranked[:few], ranked[len(ranked) - few :]]
        return np.concatenate(ends)

    def _leaders(self) -> Leaders:
        """Return the cluster that adds the most, and those of its latest group that add half as much."""
        additions = np.where(self._is_in(self._compared), self._additions, -np.inf)
        first = int(additions.argmax())
        group = next(group for group in reversed(self._compared) if self._is_in([group])[first])
        clusters = np.flatnonzero(self._is_in([group]) & (additions >= additions[first] / 2))
        ranked = clusters[np.argsort(-additions[clusters], kind="stable")]
        labels = self.review.labels.take(ranked[:_MOST_LEADERS])
        return Leaders(self.review.sample.labels.tolist()[group], tuple(labels.tolist()))

    @cached_property
    def _slopes(self) -> Floats:
        """The slope (K, P) of the harm in each index of each group."""
        return np.tensordot(self.harm.matrix[self.k], self.contrast.loadings(self.review.estimates.values), 1)

    @cached_property
    def _additions(self) -> Floats:
        """Each cluster's influence (C,) on the harm."""
        return np.einsum("ckp,kp->c", self.review.jackknife.influences, self._slopes)

    @cached_property
    def _compared(self) -> list[int]:
        """The groups that the harm depends on, with any baseline first."""
        return np.flatnonzero(self._slopes.any(axis=1)).tolist()

    @cached_property
    def _tested(self) -> list[int]:
        return [group for group in self._compared if group in self.contrast.groups]

    @cached_property
    def _responses(self) -> list[Hashable]:
        """The responses that the standard is about."""
        columns = self.review.estimates.columns
        return [columns[k].groups.data.name for k in np.flatnonzero(self._slopes.any(axis=0))]

    def _means(self, group: int) -> list[ClusterMeans]:
        return [means for means in self.review.means(group) if means.response in self._responses]

    def _is_in(self, groups: list[int]) -> Bools:
        """Mark the clusters (C,) that have values of those responses in any of the `groups`."""
        is_in = np.zeros(len(self.review.labels), dtype=bool)
        for group in groups:
            for means in self._means(group):
                is_in[means.numbers] = True
        return is_in
