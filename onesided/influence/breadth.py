"""Whether the harm behind an alarm is broad, or rests on a few clusters. The rule is our own.

The harm is how far the estimate lies on the bad side of no change, or of a fixed standard. It is measured
again twice:

1. Without the tested groups' outlying clusters. If less than half of it remains, it rests on those.
2. With the middle three fifths of each group's clusters, the baseline's too. If less than half remains, the
   harm is uneven. If at least two thirds remain in both steps, it is broad.

The worst clusters of any sample pull an index down, which is why the best fifth goes with the worst. An index
of a tail still moves inwards. The baseline's does so too, but a fixed standard does not. So against one, a
small remainder does not show that the harm is uneven.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from onesided.base import tuning
from onesided.base.arrays import Floats, Ints
from onesided.estimate.contrasts import Contrast
from onesided.estimate.quantities import Harm
from onesided.influence.outlying import trend_of
from onesided.influence.review import Review
from onesided.report.clusters import Breadth, Leaders

_NAMED = 5  # of the worst clusters, where none lies far out


def breadth_of(review: Review, contrast: Contrast, harm: Harm) -> Breadth | None:
    """Judge the worst standard at fault that the estimate misses, and if that is not broad, the others."""
    is_missed = harm.matrix @ contrast.apply(review.estimates.values) > harm.limits
    each = (_OneStandard(review, contrast, harm, k).breadth() for k in harm.at_fault if is_missed[k])
    if (first := next(each, None)) is None or first.kind == "broad":
        return first
    return replace(first, but_broad=next((one.standard for one in each if one.kind == "broad"), None))


@dataclass(frozen=True, eq=False)
class _OneStandard:
    """The `harm` to the standard at position `k`, in one `contrast`."""

    review: Review
    contrast: Contrast
    harm: Harm
    k: int

    def breadth(self) -> Breadth:
        """Take the two steps."""
        labels = self.review.sample.labels.tolist()
        tested = [group for group in self.contrast.groups.tolist() if self._slopes[group].any()]
        unclear = Breadth("unclear", self.k, tuple(labels[group] for group in tested))
        without_outlying = self._remainder({group: self._outlying(group) for group in tested})
        if without_outlying < 1 / 2:
            return replace(unclear, kind="outlying")
        compared = tested if self.contrast.kind == "level" else [self.contrast.base, *tested]
        ranked = {group: self._worst_first(group) for group in compared}
        ends = {group: _both_ends(one.means.numbers[one.positions]) for group, one in ranked.items()}
        if not all(map(len, ends.values())):
            return unclear
        in_the_middle = self._remainder(ends)
        if in_the_middle >= tuning.BROAD_FROM and without_outlying >= tuning.BROAD_FROM:
            return replace(unclear, kind="broad")
        if self.contrast.kind == "level" or not in_the_middle < 1 / 2:
            return unclear
        worst, count = ranked[tested[-1]], min(_NAMED, len(ends[tested[-1]]) // 2)
        return replace(unclear, kind="uneven", leaders=replace(worst, positions=worst.positions[:count]))

    def _remainder(self, left_out: Mapping[int, Ints]) -> float:
        """Return the share of the harm that remains when each group does without its `left_out` clusters."""
        values = self.review.estimates.values.copy()
        if groups := [group for group, clusters in left_out.items() if len(clusters)]:
            without = self.review.jackknife.without([left_out[group] for group in groups])
            values[groups] = without[np.arange(len(groups)), groups]
        with np.errstate(divide="ignore", invalid="ignore"):  # a ratio may have lost its baseline
            return self._size(values) / self._size(self.review.estimates.values)

    def _size(self, values: Floats) -> float:
        """Return the harm, given the indices (K, P) of all groups."""
        return self.harm.matrix[self.k] @ self.contrast.apply(values) - self.harm.origins[self.k]

    @cached_property
    def _slopes(self) -> Floats:
        """The slope (K, P) of the harm in each index of each group."""
        return np.tensordot(self.harm.matrix[self.k], self.contrast.loadings(self.review.estimates.values), 1)

    @cached_property
    def _columns(self) -> Ints:
        """The indices that the standard is about."""
        return np.flatnonzero(self._slopes.any(axis=0))

    def _outlying(self, group: int) -> Ints:
        """Return the clusters of a group that lie far out in a response that the standard is about."""
        responses = [self.review.estimates.columns[k].groups.data.name for k in self._columns]
        each = [one for one in self.review.means(group) if one.response in responses]
        return np.unique(np.concatenate([one.numbers[one.sides != 0] for one in each]))

    def _worst_first(self, group: int) -> Leaders:
        """Return a group's clusters, from the worst to the best.

        They are ranked by their scaled means. Where those do not say which is worse, as for a standard
        deviation or a constraint on several indices, they are ranked by their influence on the harm.
        """
        column = self.review.estimates.columns[self._columns[0]]
        (means,) = (one for one in self.review.means(group) if one.response == column.groups.data.name)
        is_baseline = self.contrast.kind != "level" and group == self.contrast.base
        slopes = -self._slopes[group] if is_baseline else self._slopes[group]  # a weak baseline hides harm
        trend = trend_of(column.index, column.groups.data.values)
        by_mean = len(self._columns) == 1 and trend != 0
        if by_mean:
            badness = means.scores * trend * np.sign(slopes[self._columns[0]])
        else:
            badness = self.review.jackknife.influences[means.numbers, group] @ slopes
        return Leaders(means, np.argsort(-badness, kind="stable"), by_mean)


def _both_ends(ranked: Ints) -> Ints:
    """Return the first and the last fifth of the `ranked` clusters, which is none of fewer than five."""
    few = len(ranked) // tuning.FEW_CLUSTERS
    return np.r_[ranked[:few], ranked[len(ranked) - few :]]
