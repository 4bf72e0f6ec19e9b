"""What every index knows. A new kind overrides `parse`, `value` and `influence`, and what else differs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np

from onesided.base import tuning
from onesided.base.arrays import Floats
from onesided.base.terms import Term
from onesided.distributions.by_group import Groups
from onesided.distributions.empirical import Determined, Distribution
from onesided.distributions.functionals import narrow_bins
from onesided.estimate import Scale
from onesided.indices.exact_limits import ExactLimits, mostly_constant_limits
from onesided.indices.l_estimator import LEstimator

NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
ROUNDING = 1e-9  # of a sum of masses
_PASS = 400_000  # masses held at a time

SubsetEstimator = Callable[[Floats], tuple[Floats, Floats | None]]
"""From the counts (B, C) of clusters to an index (B,), up to a constant.

The second result is the variance of one value's influence, or None if the pooled influences show that.
"""


@dataclass(frozen=True)
class Index(ABC):
    """A functional of a distribution.

    `argument` is its probability, threshold or function. `name` is its short label, and `words` are those of
    a sentence, as in "5th percentile". `term` joins them to a response. Two indices are equal if they are the
    same functional.
    """

    argument: Any
    name: str = field(compare=False)
    words: str = field(compare=False)
    term: Term = field(default=Term("", ""), compare=False)

    usage: ClassVar[str]
    """How a user asks for it."""
    smooth: ClassVar[bool] = True
    """Whether its influence needs no density. One that does has a noisier standard error."""
    location: ClassVar[bool] = False
    """Whether it is a measure of location: that of a + b Y is a + b times that of Y, for b > 0."""
    linear: ClassVar[bool] = False
    """Whether it is the mean of a fixed function of the values."""
    feels_rounding: ClassVar[bool] = True
    """Whether rounding to the nearest step biases it, so that groups must be compared at the same step."""
    in_units: ClassVar[bool] = True
    """Whether it has the unit of the response."""
    needs_direction: ClassVar[bool] = False
    """Whether "lower is worse" must not be assumed."""
    glossary: ClassVar[dict[str, str]] = {}
    """What a report's reader needs to know of it."""
    why_constant: ClassVar[str] = "the data are too coarse for it (too many ties), or all clusters are alike"
    """Why it may be the same in every replicate."""
    power: ClassVar[int] = 1
    """The power of a value's distance from the others by which it moves the index."""
    may_raise: ClassVar[tuple[type[Exception], ...]] = ()
    """What `value` may raise on masses that are far from the sample's."""

    # Its names.

    @classmethod
    @abstractmethod
    def parse(cls, item: Any) -> "Index | None":
        """Return the index that a number, function or lower-case text asks for, if it is of this kind."""

    def phrase(self, column: str) -> str:
        """Name it in a sentence, for the response `column`."""
        return f"the {self.words} of {column}"

    @property
    def aliases(self) -> list[Hashable]:
        """Other keys by which an option may address it."""
        return []

    @property
    def headings(self) -> list[str]:
        """The ways in which people head its column in a table of standards."""
        return [self.words]

    # Its value and its sampling error.

    @abstractmethod
    def value(self, values: Floats, masses: Floats) -> Floats:
        """Return the index (...) under `masses` (..., N) on sorted `values`, which need not add up to 1."""

    @classmethod
    def values_of(cls, indices: Sequence["Index"], values: Floats, masses: Floats) -> tuple[Floats, Floats]:
        """Return several indices of this kind (..., P), and the least change in a CDF that moves one."""
        return np.stack([index.value(values, masses) for index in indices], axis=-1), np.ones(
            masses.shape[:-1]
        )

    @abstractmethod
    def influence(self, distribution: Distribution) -> Floats:
        """Return its influence function at the distribution's values (n,), up to a constant."""

    def score(self, pooled: Distribution, size: float) -> Floats:
        """Return the scores (n,) of the `pooled` values, by which groups of about `size` are compared."""
        return self.influence(pooled)

    def subset_estimator(self, pooled: Distribution, size: float) -> SubsetEstimator:
        """Return what estimates it from subsets of the `pooled` clusters, with about `size` values each."""
        if not self.linear:
            return partial(_index_of_subsets, self, pooled)
        influences = pooled.influences(self.influence(pooled)[None])[0] * pooled.total_weight
        totals = np.bincount(pooled.clusters, influences).astype(float)
        weights = np.bincount(pooled.clusters, pooled.weights).astype(float)
        return partial(_mean_of_subsets, totals, weights)

    @classmethod
    def in_order(cls, indices: Sequence["Index"], estimates: Floats) -> Floats:
        """Return the `estimates` (K, P) of several indices of this kind, in any order that they must keep."""
        return estimates

    def stepwise_influence(self, distribution: Distribution) -> tuple[Floats, Floats, float]:
        """Return the centred influence function as J steps: the CDF between, the heights and a unit."""
        return (
            *as_steps(self.influence(distribution), distribution.masses, narrow_bins(distribution.masses)),
            1.0,
        )

    @property
    def tail_probability(self) -> float:
        """The probability of the tail that decides it."""
        return 0.5

    def tail_shares(self, estimates: Floats) -> Floats | float:
        """Return the share of the values that decide it, in groups with these `estimates`."""
        return self.tail_probability

    def exact_limits(self, groups: Groups, estimates: Floats, tied: bool) -> ExactLimits | None:
        """Return the exact limits around each group's estimate, or None if the index rests on no count."""
        return mostly_constant_limits(groups, self.value, self.power, 0.5)

    # What only an index that is not `smooth` has.

    def l_estimator(self, distribution: Distribution) -> LEstimator | None:
        """Return a steadier estimator than `value`, if there is one."""
        return None

    def is_tied(self, distribution: Distribution, errors: float = tuning.TIED_ERRORS) -> bool:
        """Say whether ties make it move in steps that are larger than so many standard `errors`."""
        return False

    def distance_to_step(self, distribution: Distribution, estimate: float) -> tuple[float, float]:
        """Return by how many standard errors the CDF must move for the `estimate` to step down, and up."""
        return 0.0, 0.0

    def finer_index(self, estimate: float) -> str:
        """Name an index that sees changes which leave this one at its `estimate`."""
        return "mean"

    def remainder_variance(self, distribution: Distribution, error: float) -> float:
        """Return the variance that its influence function misses, given its standard `error`."""
        return 0.0

    # What the data allow.

    def is_determined(self, part: Determined) -> bool:
        """Say whether it depends on the determined `part` of a distribution alone."""
        return all(part.tails)

    def scale(self, values: Floats, baseline: float) -> Scale:
        """Say what sizes are ordinary for it, given the sorted `values` of all groups and its `baseline`."""
        return Scale(robust_std(values), float(values[0]), float(values[-1]))

    def caution(self, values: Floats) -> str:
        """Say why it tells nothing about these sorted `values` of all groups, if that is so."""
        return ""


def evaluate(indices: Sequence[Index], values: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Compute indices from `masses` (..., N) on sorted `values`, which need not add up to 1.

    Returns the indices (..., P), and the least change in a CDF (...) that would make one of them jump.
    """
    result, slack = np.empty((*masses.shape[:-1], len(indices))), np.ones(masses.shape[:-1])
    for kind, columns in _by_kind(indices).items():
        result[..., columns], least = kind.values_of([indices[k] for k in columns], values, masses)
        slack = np.minimum(slack, least)
    return result, slack


def rearranged(indices: Sequence[Index], estimates: Floats) -> Floats:
    """Return the `estimates` (K, P) of one response's indices, with no quantile below a lower one."""
    result = estimates.copy()
    for kind, columns in _by_kind(indices).items():
        result[:, columns] = kind.in_order([indices[k] for k in columns], estimates[:, columns])
    return result


def _by_kind(indices: Sequence[Index]) -> dict[type[Index], list[int]]:
    columns: dict[type[Index], list[int]] = {}
    for column, index in enumerate(indices):
        columns.setdefault(type(index), []).append(column)
    return columns


def _mean_of_subsets(totals: Floats, weights: Floats, counts: Floats) -> tuple[Floats, None]:
    """Return the means (B,) for `counts` (B, C) of clusters that have these `totals` and `weights`."""
    counts = counts[:, : len(totals)]
    return (counts @ totals) / (counts @ weights), None


def _index_of_subsets(index: Index, pooled: Distribution, counts: Floats) -> tuple[Floats, None]:
    """Return the index (B,) of the distributions that these `counts` (B, C) of clusters give."""
    n_batches = min(1 + len(counts) * pooled.n_rows // _PASS, len(counts))
    batches = np.array_split(np.maximum(counts, 0), n_batches)
    return np.concatenate([index.value(*pooled.resampled(batch)) for batch in batches]), None


def as_steps(curve: Floats, masses: Floats, steps: Any) -> tuple[Floats, Floats]:
    """Return the CDF (J - 1,) between the numbered `steps` (n,), and the centred `curve`'s mean on each."""
    shares, sums = np.bincount(steps, masses), np.bincount(steps, masses * (curve - curve @ masses))
    return np.cumsum(shares[shares > 0])[:-1].clip(max=1), sums[shares > 0] / shares[shares > 0]


def robust_std(values: Floats) -> float:
    """Return the scatter of sorted `values`. Normal quartiles are 1.349 standard deviations apart."""
    return float((values[3 * len(values) // 4] - values[len(values) // 4]) / 1.349 or values.std())
