"""What a report knows of the clusters behind its verdict."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from onesided.base.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class ClusterMeans:
    """The c clusters of one `group`, with their `sizes` and their `means` in one `response`.

    A cluster has the same one of the `numbers` in every group. Its score is the distance of its mean from the
    middle one, scaled for its size. Its entry of `sides` is -1 if it lies far below the others and that is
    harmful, 1 if so far above, and else 0. Under `censoring`, the means take each bound as a value.
    """

    group: Hashable
    response: Hashable
    numbers: Ints
    labels: pd.Index
    sizes: Ints
    means: Floats
    scores: Floats
    sides: Ints
    censoring: Literal["", "left", "right"] = ""

    @property
    def middle(self) -> float:
        """The median of the means."""
        return float(np.median(self.means))

    @property
    def leading_side(self) -> int:
        """The side of the cluster that lies the farthest out."""
        return int(self.sides[np.abs(self.scores * self.sides).argmax()])

    def far_out(self, side: int) -> Ints:
        """Return the positions of the outlying clusters on one `side`, farthest first."""
        positions = np.flatnonzero(self.sides == side)
        return positions[np.argsort(-side * self.means[positions], kind="stable")]


@dataclass(frozen=True)
class Effect:
    """Some outlying clusters together move their group's `index`, given by its position, by `change`."""

    index: int
    change: float


@dataclass(frozen=True, eq=False)
class Leaders:
    """The worst clusters of a group, by their `positions` in its `means`. They may be ranked `by_mean`."""

    means: ClusterMeans
    positions: Ints
    by_mean: bool


@dataclass(frozen=True)
class Breadth:
    """How the harm to one `standard`, given by its position, is spread over the clusters of some `groups`.

    Most of it may lie in the "outlying" clusters, or be "uneven" and miss the middle ones. The worst in
    the last group are then the `leaders`. Or it is "broad", or the data leave that "unclear". Where it is not
    broad, that to another standard may be, whose position is `but_broad`.
    """

    kind: Literal["outlying", "uneven", "broad", "unclear"]
    standard: int
    groups: tuple[Hashable, ...]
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

    `cluster` and `group` name those two columns. `groups` words a run of groups, as in "year 2012". `indices`
    has the phrase and the unit of each index, and `harms` the words for the harm to each standard, as in "the
    fall in the median".
    """

    cluster: str
    group: str
    groups: Callable[[Sequence[Hashable]], str]
    response: Callable[[Hashable], str]
    unit: Callable[[Hashable], str]
    indices: Sequence[tuple[str, str]]
    harms: Sequence[str]
