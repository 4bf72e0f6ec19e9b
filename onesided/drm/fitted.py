"""What a fitted model says of each group's distribution."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from onesided.base.arrays import Floats, as_floats
from onesided.base.errors import InputError
from onesided.base.estimator import Results
from onesided.base.messages import Option
from onesided.base.options import check_flag, check_fraction
from onesided.base.parallel import one_thread
from onesided.base.types import (
    Numbers,
)
from onesided.data.sample import Sample
from onesided.drm import functionals
from onesided.drm.censoring import check_determined, determined_values
from onesided.drm.clustering import intraclass_correlations
from onesided.drm.distributions import group_masses
from onesided.drm.estimation import plan_estimation
from onesided.drm.fit import Fit
from onesided.drm.indices import parse_indices

_OVERVIEW: dict[str, float | str] = {"q0.05": 0.05, "median": 0.5, "mean": "mean", "std": "std"}


@dataclass(frozen=True, eq=False, repr=False)
class FittedDistributions(Results):
    """The groups' quantiles, moments and distribution functions, for each response."""

    _sample: Sample
    _fits: tuple[Fit, ...]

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
        return (*self._sample.notes, *(note for fit in self._fits for note in fit.basis.notes))

    def quantile(self, levels: Numbers = (0.05, 0.5), *, interpolate: bool = False) -> pd.DataFrame:
        """Return each group's quantiles.

        With a named basis or a single group, that is the smallest value at which the fitted CDF reaches the
        level. With "auto" it is the tests' estimate, a mean of the values ranked near that one.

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
        at = [check_fraction("A quantile level", level) for level in _points(levels, "levels").tolist()]

        def interpolated(fit: Fit) -> list[Floats]:
            check_determined(self._sample, fit, parse_indices(max(at), [fit.data.name])[0])
            return [np.interp(at, cdf, x) for x, cdf in _corners(fit)]

        if check_flag(Option("interpolate"), interpolate):
            return self._table(interpolated, at)
        return self._table(lambda fit: np.transpose([self._index(fit, level) for level in at]), at)

    def mean(self) -> Any:
        """Return each group's fitted mean."""
        return self._series("mean", lambda fit: self._index(fit, "mean"))

    def std(self) -> Any:
        """Return each group's fitted standard deviation."""
        return self._series("std", lambda fit: self._index(fit, "std"))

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
            A row for each group, and a column for each point. Above the load of censored data it is NaN.
        """
        at, joined = _points(x, "x"), check_flag(Option("interpolate"), interpolate)

        def shares(fit: Fit) -> Floats:
            if joined:
                rows = [np.interp(at, *corners, left=0) for corners in _corners(fit)]
            else:
                rows = [functionals.cdf(fit.data.values, masses[None], at)[0] for masses in group_masses(fit)]
            return _where_determined(fit, at, rows)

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
            A row for each group, and a column for each point. Above the load of censored data it is NaN.
        """
        at = _points(x, "x")
        if bandwidth is not None and not (isinstance(bandwidth, Real) and 0 < bandwidth < np.inf):
            raise InputError(f"bandwidth must be a positive number, not {bandwidth!r}.")

        def densities(fit: Fit) -> Floats:
            values, rows = fit.data.values, []
            for group, (masses, top) in enumerate(
                zip(group_masses(fit), determined_values(fit), strict=True)
            ):
                width = bandwidth or functionals.bandwidths(values, masses[None], fit.data.sizes[group])[0]
                if not width:
                    raise InputError(f"{self._sample.describe(group)} is constant. Give a bandwidth.")
                # Near the load a part of the kernel falls where nothing is seen; the rest is scaled up.
                seen = np.maximum(special.ndtr((top - at) / width), 0.5)
                rows.append(functionals.density(values, masses * (values < top), width, at) / seen)
            return _where_determined(fit, at, rows)

        return self._table(densities, at)

    def icc(self) -> Any:
        """Return each group's intraclass correlation: the share of variance between its clusters."""
        if self._sample.cluster_name is None:
            raise InputError(
                "An intraclass correlation needs clusters. Name their column with ", Option("cluster", ...)
            )
        return self._series("icc", lambda fit: intraclass_correlations(fit.data))

    def to_frame(self) -> pd.DataFrame:
        """Return each group's size, fitted 5th percentile, median, mean and standard deviation."""
        return self._each(self._overview)

    def _index(self, fit: Fit, index: float | str) -> Floats:
        """Return one index of every group, (K,)."""
        (indices,) = parse_indices(index, [fit.data.name])
        if len(self._sample.labels) == 1:  # a single sample is described as it is
            fit = replace(fit, automatic=False)
        with one_thread():
            return plan_estimation(self._sample, fit, indices).estimator.values()[:, 0]

    def _overview(self, fit: Fit) -> pd.DataFrame:
        data = fit.data
        table = pd.DataFrame(np.nan, self.groups, list(_OVERVIEW))
        for name, index in _OVERVIEW.items():
            with suppress(InputError):  # censored data do not determine them all
                table[name] = self._index(fit, index)
        table.insert(0, "values", data.sizes.astype(int))
        if self._sample.cluster_name is not None:
            table.insert(1, "clusters", data.cluster_counts)
            table["icc"] = intraclass_correlations(data)
        return table

    def _each(self, table: Callable[[Fit], Any]) -> Any:
        if len(self._fits) == 1:
            return table(self._fits[0])
        return pd.concat({fit.data.name: table(fit) for fit in self._fits}, axis=1)

    def _table(self, cells: Callable[[Fit], Any], columns: Any) -> pd.DataFrame:
        return self._each(lambda fit: pd.DataFrame(np.array(cells(fit)), self.groups, columns))

    def _series(self, name: str, cells: Callable[[Fit], Any]) -> Any:
        return self._each(lambda fit: pd.Series(cells(fit), self.groups, name=name))


def _points(points: Any, what: str) -> Floats:
    array = np.atleast_1d(as_floats(points, what))
    if array.ndim != 1 or not array.size or np.isnan(array).any():
        raise InputError(f"{what} must be a number or a list of numbers, with none missing.")
    return array


def _corners(fit: Fit) -> list[tuple[Floats, Floats]]:
    return [functionals.corners(fit.data.values, masses) for masses in group_masses(fit)]


def _where_determined(fit: Fit, points: Floats, rows: Sequence[Floats]) -> Floats:
    tops = np.array(determined_values(fit))[:, None]
    return np.where((points < tops) | np.isinf(tops), rows, np.nan)
