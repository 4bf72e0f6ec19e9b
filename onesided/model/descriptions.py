"""What a fitted model says of each group's distribution."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from onesided.base.arrays import Floats, as_floats
from onesided.base.errors import InputError
from onesided.base.estimator import Results
from onesided.base.messages import Option
from onesided.base.names import find_column
from onesided.base.options import check_flag, check_fraction
from onesided.base.parallel import one_thread
from onesided.base.types import (
    Numbers,
)
from onesided.data.sample import Sample
from onesided.distributions import functionals
from onesided.distributions.icc import intraclass_correlations
from onesided.drm.likelihood import fitted_cdf
from onesided.indices import parse_indices, rearranged
from onesided.model.estimates import estimators_for
from onesided.model.estimators import Empirical, IndexEstimator, Smoothed
from onesided.model.tolerance import COLUMNS, check_request, warned_limits
from onesided.model.undetermined import with_indices

Self = TypeVar("Self", bound="GroupDescriptions")
_OVERVIEW: dict[str, float | str] = {"q0.05": 0.05, "median": 0.5, "mean": "mean", "std": "std"}


@dataclass(frozen=True, eq=False, repr=False)
class GroupDescriptions(Results):
    """The groups' quantiles, moments and distribution functions, for each response."""

    _sample: Sample
    _estimators: tuple[IndexEstimator, ...]

    def __getitem__(self: Self, response: Any) -> Self:
        names = [data.name for data in self._sample.responses]
        one = self._estimators[names.index(find_column(response, names))]
        return replace(self, _sample=replace(self._sample, responses=(one.groups.data,)), _estimators=(one,))

    __iter__ = None

    @property
    def nobs(self) -> int:
        """The number of rows that were used."""
        return self._sample.nobs

    @property
    def groups(self) -> pd.Index:
        """The labels of the groups, baseline first."""
        return self._sample.labels.copy()

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, dropped or doubtful."""
        return (
            *self._sample.notes,
            *(note for one in self._estimators if one.fit for note in one.fit.basis.notes),
        )

    def quantile(self, levels: Numbers = (0.05, 0.5), *, interpolate: bool = False) -> pd.DataFrame:
        """Return each group's quantiles.

        With a named basis or a single group, that is the smallest value at which the fitted CDF reaches the
        level. With "auto" it is the tests' estimate, a mean of the values ranked near that one, and
        rounded values count as spread over their steps.

        Parameters
        ----------
        levels : float or list of float, default (0.05, 0.5)
            The levels, between 0 and 1. The 5th percentile has the level 0.05.
        interpolate : bool, default False
            Whether to read the level off the CDF whose corners are joined by straight lines.

        Returns
        -------
        DataFrame
            A row for each group, and a column for each level.
        """
        at = [check_fraction("A quantile level", level) for level in read_points(levels, "levels").tolist()]

        def interpolated(estimator: IndexEstimator) -> list[Floats]:
            for level in (min(at), max(at)):  # refuses one that the data do not determine
                with_indices(self._sample, estimator, parse_indices(level, [estimator.groups.data.name])[0])
            return [np.interp(at, cdf, x) for x, cdf in _corners(estimator)]

        if check_flag(Option("interpolate"), interpolate):
            return self._table(interpolated, at)
        return self._table(lambda one: self._indices(one, at), at)

    def tolerance_limits(self, level: float, confidence: float = 0.75) -> pd.DataFrame:
        """Return each group's confidence limit on a quantile, such as a design value to publish.

        A limit rests on its group's own values, whatever the basis. It allows for clusters, weights and
        censoring. Where a group is too small, it is NaN, and a warning gives the size that would do. Small
        whole numbers are taken as counts, unless the model's `rounding` says otherwise.

        Parameters
        ----------
        level : float
            The quantile's level, such as 0.05. Up to 0.5 the limit is a lower one, and above it an upper one.
        confidence : float, default 0.75
            The chance that the quantile lies on the safe side of the limit.

        Returns
        -------
        DataFrame
            A row for each group, with its own quantile as "estimate", the "limit", and as "classical" the
            order statistic that takes the values as independent and equally weighted.
        """
        request = check_request(level, confidence)
        return self._table(lambda one: warned_limits(self._sample, one.groups.data, *request), list(COLUMNS))

    def mean(self) -> Any:
        """Return each group's fitted mean."""
        return self._series("mean", lambda one: self._indices(one, ["mean"])[:, 0])

    def std(self) -> Any:
        """Return each group's fitted standard deviation."""
        return self._series("std", lambda one: self._indices(one, ["std"])[:, 0])

    def cdf(self, x: Numbers, *, interpolate: bool = False) -> pd.DataFrame:
        """Return each group's fitted distribution function: the share of values up to each point.

        Parameters
        ----------
        x : float or list of float
            The points, in the units of the response.
        interpolate : bool, default False
            Whether to join the corners of the steps by straight lines.

        Returns
        -------
        DataFrame
            A row for each group, and a column for each point. Where censoring hides the values it is NaN.
        """
        at, joined = read_points(x, "x"), check_flag(Option("interpolate"), interpolate)

        def shares(estimator: IndexEstimator) -> Floats:
            if joined:
                rows = [np.interp(at, *corners, left=0) for corners in _corners(estimator)]
            else:
                rows = [
                    fitted_cdf(masses[None], estimator.groups.data.points, at)[0]
                    for masses in _masses(estimator)
                ]
            return _where_determined(estimator, at, rows)

        return self._table(shares, at)

    def pdf(self, x: Numbers, *, bandwidth: float | None = None) -> pd.DataFrame:
        """Return Gaussian kernel densities of the fitted distributions.

        Parameters
        ----------
        x : float or list of float
            The points, in the units of the response.
        bandwidth : float, optional
            The standard deviation of the kernel. The default follows Silverman's rule.

        Returns
        -------
        DataFrame
            A row for each group, and a column for each point. Where censoring hides the values it is NaN.
        """
        at = read_points(x, "x")
        if bandwidth is not None and not (isinstance(bandwidth, Real) and 0 < bandwidth < np.inf):
            raise InputError(f"bandwidth must be a positive number, not {bandwidth!r}.")

        def densities(estimator: IndexEstimator) -> Floats:
            data, rows = estimator.groups.data, []
            for group, (masses, part) in enumerate(
                zip(_masses(estimator), estimator.determined, strict=True)
            ):
                size, (bottom, top) = data.effective_sizes[group], part.values
                width = bandwidth or functionals.bandwidths(data.points, masses[None], size)[0]
                if not width:
                    raise InputError(f"{self._sample.describe(group)} is constant. Give a bandwidth.")
                # Near a censoring point some of the kernel falls where nothing is seen, so scale it up.
                seen = np.maximum(special.ndtr(np.minimum(top - at, at - bottom) / width), 0.5)
                known = masses * ((data.points > bottom) & (data.points < top))
                rows.append(functionals.density(data.points, known, width, at) / seen)
            return _where_determined(estimator, at, rows)

        return self._table(densities, at)

    def icc(self) -> Any:
        """Return each group's intraclass correlation: the share of variance between its clusters."""
        if self._sample.cluster_name is None:
            raise InputError(
                "An intraclass correlation needs clusters. Name their column with ", Option("cluster", ...)
            )
        return self._series("icc", lambda one: intraclass_correlations(one.groups.data))

    def to_frame(self) -> pd.DataFrame:
        """Return each group's size, fitted 5th percentile, median, mean and standard deviation."""
        return self._each(self._overview)

    def _indices(self, estimator: IndexEstimator, items: Sequence[float | str]) -> Floats:
        """Return indices (K, P) of every group."""
        indices = [parse_indices(item, [estimator.groups.data.name])[0][0] for item in items]
        if len(self._sample.labels) == 1:  # a single sample is described as it is
            estimator = Empirical(estimator.groups, "empirical", None)
        with one_thread():
            runs = estimators_for(self._sample, estimator, indices, isinstance(estimator, Smoothed))
            return rearranged(indices, np.hstack([run.values() for run in runs]))

    def _overview(self, estimator: IndexEstimator) -> pd.DataFrame:
        data = estimator.groups.data
        table = pd.DataFrame(np.nan, self.groups, list(_OVERVIEW))
        for name, index in _OVERVIEW.items():
            with suppress(InputError):  # censored data do not determine them all
                table[name] = self._indices(estimator, [index])[:, 0]
        table.insert(0, "values", data.n_rows)
        if self._sample.cluster_name is not None:
            table.insert(1, "clusters", data.cluster_counts)
            table["icc"] = intraclass_correlations(data)
        return table

    def _each(self, table: Callable[[IndexEstimator], Any]) -> Any:
        if len(self._estimators) == 1:
            return table(self._estimators[0])
        return pd.concat(
            {estimator.groups.data.name: table(estimator) for estimator in self._estimators}, axis=1
        )

    def _table(self, cells: Callable[[IndexEstimator], Any], columns: Any) -> pd.DataFrame:
        return self._each(lambda one: pd.DataFrame(np.array(cells(one)), self.groups, columns))

    def _series(self, name: str, cells: Callable[[IndexEstimator], Any]) -> Any:
        return self._each(lambda one: pd.Series(cells(one), self.groups, name=name))


def read_points(points: Any, what: str) -> Floats:
    """Return the number or numbers that a user gave as `what`, as a flat array."""
    array = np.atleast_1d(as_floats(points, what))
    if array.ndim != 1 or not array.size or np.isnan(array).any():
        raise InputError(f"{what} must be a number or a list of numbers, with none missing.")
    return array


def _masses(estimator: IndexEstimator) -> Iterator[Floats]:
    return map(estimator.masses, range(estimator.groups.data.n_groups))


def _corners(estimator: IndexEstimator) -> list[tuple[Floats, Floats]]:
    return [functionals.corners(estimator.groups.data.points, masses) for masses in _masses(estimator)]


def _where_determined(estimator: IndexEstimator, points: Floats, rows: Sequence[Floats]) -> Floats:
    bottoms, tops = np.array([part.values for part in estimator.determined]).T[:, :, None]
    return np.where(
        ((points > bottoms) | np.isinf(bottoms)) & ((points < tops) | np.isinf(tops)), rows, np.nan
    )
