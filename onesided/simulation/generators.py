"""Generators of simulated data. Each is called with a NumPy generator and returns one data set."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from onesided.base import limits
from onesided.base.arrays import Floats, Ints, as_floats
from onesided.base.errors import InputError
from onesided.base.messages import Option
from onesided.base.options import check_choice, check_count
from onesided.base.types import (
    Numbers,
)
from onesided.estimate.checks import check_covariance

Counts = int | Sequence[int]
"""One number for all, or a list of them."""

Generator = Callable[..., Any]
"""A function that takes a NumPy generator and returns one data set."""

_MOST_ROWS = 10_000_000


@dataclass(frozen=True)
class NormalRows:
    """Independent rows from a multivariate normal distribution.

    Parameters
    ----------
    mean : array-like, shape (p,)
    corr : float or matrix
        The correlation of every two columns, or a full covariance matrix.
    nobs : int

    Examples
    --------
    >>> NormalRows([-0.2, 0.0], corr=0.5)(np.random.default_rng(0)).shape
    (50, 2)
    """

    mean: Numbers
    corr: Numbers = 0.0
    nobs: int = 50

    def __post_init__(self) -> None:
        size = len(self._factor())
        check_count(Option("nobs"), self.nobs, size + 1, _MOST_ROWS // size)

    def __call__(self, rng: np.random.Generator) -> Floats:
        return self._batch(np.random.default_rng(rng), 1)[0]

    def _resized(self, size: int) -> "NormalRows":
        return replace(self, nobs=size)

    def _batch(self, rng: np.random.Generator, runs: int) -> Floats:
        factor = self._factor()
        noise = rng.standard_normal((runs * self.nobs, len(factor))) @ factor.T
        return (noise + _numbers(self.mean, "mean")).reshape(runs, self.nobs, -1)

    def _factor(self) -> Floats:
        size, cov = len(_numbers(self.mean, "mean")), as_floats(self.corr, "corr")
        limits.check_limit(size, limits.INDICES, "indices", "Simulate fewer.")
        cov = cov if cov.ndim else np.where(np.eye(size), 1.0, cov)
        return np.linalg.cholesky(check_covariance(cov, [f"x{k + 1}" for k in range(size)]))


class Clusters(ABC):
    """A generator of frames with a cluster column, and a group column whose first label is the baseline."""

    clusters: Counts

    @abstractmethod
    def __call__(self, rng: np.random.Generator) -> pd.DataFrame:
        """Draw one data set."""

    def _columns(self) -> dict[str, Any]:
        """Return the options that tell a `MonitoringTest` where to look."""
        return {"response": "y", "group": "group", "cluster": "cluster"}

    def _resized(self, size: int) -> "Clusters":
        return replace(self, clusters=size)  # type: ignore[type-var]

    def _counts(self, groups: int, size: float) -> Ints:
        """Return the number of clusters of each group, if the data stay within the limits."""
        limits.check_limit(groups, limits.GROUPS, "groups", "Simulate fewer.")
        counts = [
            check_count(Option("clusters"), n, 2, _MOST_ROWS)
            for n in _for_groups(self.clusters, groups, "clusters")
        ]
        limits.check_limit(int(sum(counts) * size), _MOST_ROWS, "rows", "Simulate fewer or smaller clusters.")
        return np.array(counts)


class _Parametric(Clusters):
    size: Counts

    def __post_init__(self) -> None:
        self._layout()

    def __call__(self, rng: np.random.Generator) -> pd.DataFrame:
        rng = np.random.default_rng(rng)
        parameters, counts, sizes = self._layout()
        group = np.repeat(np.arange(len(counts)), counts)
        cluster = np.repeat(np.arange(len(group)), rng.choice(sizes, len(group)))
        values = self._draw(rng, cluster, *parameters[:, group])
        return pd.DataFrame({"y": values, "group": group[cluster], "cluster": cluster})

    def _layout(self) -> tuple[Floats, Ints, list[int]]:
        sizes = [
            check_count(Option("size"), size, 1, _MOST_ROWS)
            for size in np.atleast_1d(self.size).tolist() or [0]
        ]
        parameters = self._parameters()
        return parameters, self._counts(parameters.shape[1], max(sizes)), sizes

    @abstractmethod
    def _parameters(self) -> Floats:
        """Return the three parameters of each group, (3, K)."""

    @abstractmethod
    def _draw(self, rng: np.random.Generator, cluster: Ints, *parameters: Floats) -> Floats:
        """Return a value for each entry of `cluster`, given the parameters of each cluster."""


@dataclass(frozen=True)
class NormalClusters(_Parametric):
    """Groups of clusters with normal random effects; the columns are `y`, `group` (0, 1, ...) and `cluster`.

    Parameters
    ----------
    means : list of float
        One for each group, baseline first.
    between, within : float, or one for each group
        The standard deviations of a cluster's effect and of a value around it.
    clusters : int, or one for each group
    size : int or list of int
        The values in a cluster. From a list, each cluster's size is drawn at random.

    Examples
    --------
    >>> generator = NormalClusters([10, 9.5], between=1, within=2, clusters=[20, 30], size=5)
    >>> generator(np.random.default_rng(0)).shape
    (250, 3)
    """

    means: Numbers
    between: Numbers = 1.0
    within: Numbers = 1.0
    clusters: Counts = 20
    size: Counts = 5

    def _parameters(self) -> Floats:
        means = _numbers(self.means, "means")
        spreads = [
            _numbers(_for_groups(getattr(self, name), len(means), name), name)
            for name in ("between", "within")
        ]
        if np.min(spreads) < 0:
            raise InputError("between and within are standard deviations, so they cannot be negative.")
        return np.stack([means, *spreads])

    def _draw(self, rng: np.random.Generator, cluster: Ints, *parameters: Floats) -> Floats:
        means, between, within = parameters
        return rng.normal(means, between)[cluster] + within[cluster] * rng.standard_normal(len(cluster))


@dataclass(frozen=True)
class GammaClusters(_Parametric):
    """Groups of clusters with gamma values; the columns are `y`, `group` (0, 1, ...) and `cluster`.

    A cluster is one Gamma(a + b) factor times independent Beta(a, b) values. So each value is Gamma(a), and
    two of one cluster have correlation a / (a + b).

    Parameters
    ----------
    shapes : list of float
        The shape a of each group, baseline first.
    rates, b : float, or one for each group
    clusters, size
        As in `NormalClusters`.

    Examples
    --------
    >>> GammaClusters([8, 7], rates=[1, 1.05], b=14)(np.random.default_rng(0)).shape
    (200, 3)
    """

    shapes: Numbers
    rates: Numbers = 1.0
    b: Numbers = 14.0
    clusters: Counts = 20
    size: Counts = 5

    def _parameters(self) -> Floats:
        shapes = _numbers(self.shapes, "shapes")
        others = [
            _numbers(_for_groups(getattr(self, name), len(shapes), name), name) for name in ("rates", "b")
        ]
        if min(shapes.min(), np.min(others)) <= 0:
            raise InputError("shapes, rates and b must be positive.")
        return np.stack([shapes, *others])

    def _draw(self, rng: np.random.Generator, cluster: Ints, *parameters: Floats) -> Floats:
        shapes, rates, b = parameters
        return rng.gamma(shapes + b, 1 / rates)[cluster] * rng.beta(shapes[cluster], b[cluster])


_SETTINGS: dict[str, tuple[Any, ...]] = {
    "normal I": (NormalClusters, (15.5, 15.5, 14.7, 14.0), (1.2, 1.2, 1.0, 1.0), 2.0),
    "normal II": (NormalClusters, (15.5, 15.2, 15.0, 14.7), (2.0, 1.794, 1.653, 1.436), 1.0),
    "normal III": (NormalClusters, (15.5, 15.5, 15.5, 15.5), (1.0, 1.2, 1.4, 1.6), 1.0),
    "gamma I": (GammaClusters, (8, 8, 7, 6), (1, 1, 1.05, 1.10), 14),
    "gamma II": (GammaClusters, (8, 8.5, 9, 10), (1, 1.09, 1.18, 1.36), 14),
    "gamma III": (GammaClusters, (8, 7, 6, 5), (1, 0.87, 0.74, 0.61), 14),
}


def published_setting(name: str) -> NormalClusters | GammaClusters:
    """Return one of Zhu and Chen's settings: "normal" or "gamma", followed by "I", "II" or "III".

    In I both indices fall from group 2 on, in II the median falls, and in III the 5th percentile. The
    published procedure is ``MonitoringTest(basis=..., small_sample=False)`` with the family's own basis.

    Examples
    --------
    >>> published_setting("normal I").clusters
    (25, 30, 40, 40)
    """
    kind, *parameters = _SETTINGS[check_choice("The setting", name, _SETTINGS)]
    return kind(*parameters, clusters=(25, 30, 40, 40), size=5)


def _numbers(values: Any, what: str) -> Floats:
    array = np.atleast_1d(as_floats(values, what))
    if array.ndim != 1 or not array.size or not np.isfinite(array).all():
        raise InputError(f"{what} must be a list of finite numbers, not {values!r}.")
    return array


def _for_groups(option: Any, groups: int, what: str) -> list[Any]:
    values = np.ravel(option).tolist()
    if len(values) not in (1, groups):
        raise InputError(
            f"{what} has {len(values)} entries for {groups} groups. Give one for each, or one for all."
        )
    return values * (groups // len(values))
