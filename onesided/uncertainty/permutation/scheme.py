"""Which permutations of the group labels a design allows, and how they are drawn.

A *cell* is the part of one cluster that lies in one of the user's groups. The *arms* of a comparison are the
baseline, which is arm 0, and what is compared with it. A permutation deals the arms out to the cells afresh.

The restricted scheme follows the design. Within a sampling stratum, clusters with the same number of cells
exchange their arms, and each then shuffles them among its own cells. So a lot moves whole, and a mill that is
in both groups swaps its two parts.

A scheme sees only what it moves: mills that have just joined a panel would stay in the later arm, and their
fall would be in every permutation. So the restricted scheme is used only if it is *balanced*, which means
that every cell has the same chance of each arm. Otherwise all cells are exchanged freely.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from onesided.base.arrays import Floats, Ints
from onesided.data.sample import Sample

_LABELS_IN_A_BATCH = 200_000
_REPEATS_ARE_RARE = 1000  # permutations for each one that is drawn


@dataclass(frozen=True, eq=False)
class Scheme:
    """The `cluster`, sampling `stratum` and observed `arm` (U,) of each cell, sorted by cluster.

    `cells` has the cell of each of the sample's rows, or -1 for a group that takes no part.
    """

    cluster: Ints
    stratum: Ints
    arm: Ints
    cells: Ints
    restricted: bool = True

    @cached_property
    def arm_sizes(self) -> Ints:
        """The number of cells in each arm."""
        return np.bincount(self.arm)

    @cached_property
    def shared(self) -> Ints:
        """The cells whose cluster has others."""
        return np.flatnonzero(self._cells_in_cluster > 1)

    @property
    def is_stratified(self) -> bool:
        """Whether the cells lie in more than one sampling stratum."""
        return bool(np.ptp(self.stratum))

    @property
    def is_balanced(self) -> bool:
        """Whether every cell has the same chance of each arm."""
        return self.is_proportional_in(self._classes)

    def is_proportional_in(self, classes: Ints) -> bool:
        """Say whether the arms have the same shares of the cells in each of the `classes` (U,)."""
        counts = np.zeros((classes.max() + 1, len(self.arm_sizes)), dtype=np.intp)
        np.add.at(counts, (classes, self.arm), 1)
        class_sizes = counts.sum(axis=1, keepdims=True)
        return bool((counts * len(self.arm) == class_sizes * self.arm_sizes).all())

    @cached_property
    def total(self) -> float:
        """The number of distinct permutations, the observed one included.

        Each class contributes the orders of its clusters' patterns of arms, times the orders of the arms
        within each cluster. Both are multinomial coefficients.
        """
        log_total = 0.0
        for cells in self._blocks:
            n_classes, n_clusters, _ = cells.shape
            in_arm = self.arm[cells][..., None] == np.arange(len(self.arm_sizes))
            patterns = in_arm.sum(axis=2).reshape(n_classes * n_clusters, -1)
            log_total += _log_multinomial(patterns).sum()
            classes = np.arange(n_classes).repeat(n_clusters)
            repeats = np.unique(np.column_stack([classes, patterns]), axis=0, return_counts=True)[1]
            log_total += n_classes * special.gammaln(n_clusters + 1) - special.gammaln(repeats + 1).sum()
        return float(round(math.exp(min(log_total, 700))))

    def preserves(self, amounts: Floats) -> bool:
        """Say whether only cells with equal `amounts` (U,) change places."""
        for cells in self._blocks:
            patterns = np.sort(self.arm[cells], axis=2)
            clusters_stay = (patterns == patterns[:, :1]).all(axis=(1, 2))
            range_in_clusters = np.ptp(amounts[cells], axis=2).max(axis=1)
            range_in_class = np.ptp(amounts[cells], axis=(1, 2))
            if np.where(clusters_stay, range_in_clusters, range_in_class).max() > 1e-9 * amounts.max():
                return False
        return True

    def draw(self, size: int, rng: np.random.Generator) -> Ints:
        """Return the arms (size, U) of the cells in independent random permutations."""
        arms = np.empty((size, len(self.arm)), dtype=np.int8)
        for cells in self._blocks:
            observed = self.arm[cells]
            n_classes, n_clusters, n_cells = cells.shape
            if n_cells == 1:
                arms[:, cells[..., 0]] = _shuffled(observed[..., 0], size, rng)
            elif n_cells == 2 and (observed == observed[0, 0]).all():  # pairs, which only swap
                swapped = rng.integers(2, size=(size, n_classes, n_clusters), dtype=np.int8)
                arms[:, cells[..., 0]] = observed[0, 0][swapped]
                arms[:, cells[..., 1]] = observed[0, 0][1 - swapped]
            else:
                order = rng.permuted(np.tile(np.arange(n_clusters), (size, n_classes, 1)), axis=2)
                exchanged = observed[np.arange(n_classes)[:, None], order]
                arms[:, cells] = rng.permuted(exchanged, axis=3)
        return arms

    @cached_property
    def _cells_in_cluster(self) -> Ints:
        """For each cell (U,), the number of cells that its cluster has."""
        return np.bincount(self.cluster)[self.cluster]

    @cached_property
    def _classes(self) -> Ints:
        """The class (U,) of each cell. Only clusters of one class exchange their arms."""
        if not self.restricted:
            return np.zeros_like(self.arm)
        codes = self.stratum * (self._cells_in_cluster.max() + 1) + self._cells_in_cluster
        return np.unique(codes, return_inverse=True)[1]

    @cached_property
    def _blocks(self) -> list[Ints]:
        """The cells of the classes, with the H classes of n clusters of r cells stacked as (H, n, r)."""
        if not self.restricted:
            return [np.arange(len(self.arm)).reshape(1, -1, 1)]
        by_class = np.argsort(self._classes, kind="stable")
        class_sizes = np.bincount(self._classes)[self._classes][by_class]
        cluster_sizes = self._cells_in_cluster[by_class]
        blocks = []
        shapes = set(zip(class_sizes.tolist(), cluster_sizes.tolist(), strict=True))
        for class_size, n_cells in sorted(shapes):
            cells = by_class[(class_sizes == class_size) & (cluster_sizes == n_cells)]
            blocks.append(cells.reshape(-1, class_size // n_cells, n_cells))
        return blocks


@dataclass(frozen=True, eq=False)
class Draws:
    """A fixed sequence of up to `most` permutations of a `scheme`, which `seed` repeats."""

    scheme: Scheme
    seed: int
    most: int

    @property
    def count(self) -> int:
        """The length B of the sequence. With the observed permutation, it may hold all that there are."""
        return int(min(self.most, self.scheme.total - 1))

    def batch(self, start: int, end: int) -> Ints:
        """Return the arms (b, U) of the permutations from `start` on, up to `end` or as memory allows."""
        end = min(end, start + max(_LABELS_IN_A_BATCH // len(self.scheme.arm), 16))
        if self.scheme.total < _REPEATS_ARE_RARE * self.most:
            return self._without_replacement[start:end]
        return self.scheme.draw(end - start, np.random.default_rng((self.seed, start, 1)))

    @cached_property
    def _without_replacement(self) -> Ints:
        """Distinct permutations (B, U), none of which is the observed one."""
        rng = np.random.default_rng((self.seed, 0, 1))
        found = self.scheme.arm[None].astype(np.int8)
        while len(found) <= self.count:
            drawn = np.vstack([found, self.scheme.draw(2 * self.count, rng)])
            as_bytes = drawn.view(f"V{drawn.shape[1]}").ravel()
            first_places = np.unique(as_bytes, return_index=True)[1]
            found = drawn[np.sort(first_places)]
        return found[1 : self.count + 1]


def scheme_of(sample: Sample, arms: Sequence[Sequence[int]]) -> Scheme:
    """Return the scheme for the groups that are listed in each of the `arms`."""
    n_groups = len(sample.labels)
    arm_of_group = np.full(n_groups, -1)
    for arm, groups in enumerate(arms):
        arm_of_group[list(groups)] = arm
    # A pooled baseline keeps a cell for each of its members, since those are what a later group is like.
    members = [np.zeros_like(data.group) if data.member is None else data.member for data in sample.responses]
    parts = [
        (data.cluster, data.group, member) for data, member in zip(sample.responses, members, strict=True)
    ]
    if sample.sampling_strata is not None:  # a cluster outside the analysed part is a cell without values
        cluster, group, member = sample.sampling_strata.outside.T
        parts.append((cluster, group, member))
    n_members = max(int(member.max(initial=0)) for _, _, member in parts) + 1
    keys = []
    for cluster, group, member in parts:
        key = (cluster * n_groups + group) * n_members + member
        keys.append(np.where(arm_of_group[group] < 0, -1, key))
    distinct = np.unique(np.concatenate([key[key >= 0] for key in keys]))
    cluster, group = np.divmod(distinct // n_members, n_groups)
    cells = np.full(sample.nobs, -1)
    for data, key in zip(sample.responses, keys, strict=False):
        cells[data.row] = np.where(key < 0, -1, np.searchsorted(distinct, key))
    stratum = np.zeros_like(cluster)
    if sample.sampling_strata is not None:
        stratum = np.unique(sample.sampling_strata.of_clusters[cluster], return_inverse=True)[1]
    restricted = Scheme(cluster, stratum, arm_of_group[group], cells)
    return restricted if restricted.is_balanced else replace(restricted, restricted=False)


def _shuffled(arms: Ints, size: int, rng: np.random.Generator) -> Ints:
    """Return `size` copies of `arms` (H, n), with each row in a random order of its own.

    Each arm, which is below 128, rides in the low bits of a random key. Sorting is faster than shuffling.
    """
    keys = rng.integers(2**56, size=(size, *arms.shape)) << 7 | arms
    keys.sort(axis=2)
    return keys & 127


def _log_multinomial(counts: Ints) -> Floats:
    """Return the log of the number of orders of items that come in these `counts` (..., J) of each kind."""
    return special.gammaln(counts.sum(axis=-1) + 1) - special.gammaln(counts + 1).sum(axis=-1)
