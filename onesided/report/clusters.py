"""What a report knows of the clusters behind its verdict."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from onesided.base.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class ClusterMeans:
    """The c clusters of one `group`, with their `sizes` and their `means` in one `response`.

    A cluster has the same one of the `numbers` in every group. Its entry of `sides` is -1 if it lies far
    below the others and that is harmful, 1 if so far above, and else 0. Its entry of `bounds` is 1 if
    survivors make its mean too low, -1 if non-detects make it too high, and else 0.
    """

    group: Hashable
    response: Hashable
    numbers: Ints
    labels: pd.Index
    sizes: Ints
    means: Floats
    sides: Ints
    bounds: Ints

    @property
    def middle(self) -> float:
        """The median of the means."""
        return float(np.median(self.means))

    @property
    def outlying(self) -> Ints:
        """The `numbers` of the clusters that lie far out."""
        return self.numbers[self.sides != 0]

    @property
    def leading_side(self) -> int:
        """The side of the cluster that lies the farthest out."""
        positions = np.flatnonzero(self.sides)
        return int(self.sides[positions[np.abs(self.means[positions] - self.middle).argmax()]])

    def far_out(self, side: int) -> Ints:
        """Return the positions of the outlying clusters on one `side`, farthest first."""
        positions = np.flatnonzero(self.sides == side)
        return positions[np.argsort(-side * self.means[positions], kind="stable")]


@dataclass(frozen=True)
class Effect:
    """Some outlying clusters together move their group's `index`, given by its position, by `change`."""

    index: int
    change: float


@dataclass(frozen=True)
class Leaders:
    """The `labels` of the clusters of one `group` that add the most to some harm, in that order."""

    group: Hashable
    labels: tuple[Hashable, ...]


@dataclass(frozen=True)
class Breadth:
    """How the harm to one `standard`, given by its position, is spread over the clusters of some `groups`.

    Most of it may rest on the "outlying" clusters. It may be "uneven", and then has its `leaders`. Or it is
    "broad", or the data leave that "unclear". Where it is not broad, that to another standard may be, whose
    position is `but_broad`. The standard is about the `responses`.
    """

    kind: Literal["outlying", "uneven", "broad", "unclear"]
    standard: int
    groups: tuple[Hashable, ...]
    responses: tuple[Hashable, ...]
    leaders: Leaders | None = None
    but_broad: int | None = None


@dataclass(frozen=True, eq=False)
class ClusterFindings:
    """The clusters of one stratum, whose labels are in `column`.

    `means` has every group and response. `far_out` has those whose outlying clusters are to be named, most
    important first, and the `effect` is that of the first. Only an alarm has a `breadth`.
    """

    column: Hashable | None
    means: tuple[ClusterMeans, ...]
    far_out: tuple[ClusterMeans, ...] = ()
    effect: Effect | None = None
    breadth: Breadth | None = None


@dataclass(frozen=True)
class Words:
    """What sentences and figures call things.

    `cluster` and `group` name those two columns, and are empty if there is none. `groups` has the words for
    each group, as in "year 2012", and `at_fault` for those that a `Breadth` is about. `responses` and
    `indices` have the name and the unit of each. `harms` has the words for the harm to each standard, as in
    "the fall in the median".
    """

    cluster: str
    group: str
    groups: Mapping[Hashable, str]
    at_fault: str
    responses: Mapping[Hashable, tuple[str, str]]
    indices: Sequence[tuple[str, str]]
    harms: Sequence[str]
