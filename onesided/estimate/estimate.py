"""An estimate with its covariance: what the first stages hand to the tests."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from onesided.base.arrays import Floats, as_floats
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError, listing
from onesided.base.estimator import Results, make_summary
from onesided.base.messages import Option
from onesided.base.options import check_choice, check_fraction
from onesided.base.summary import Summary, format_label, format_pvalue
from onesided.base.terms import INTERCEPTS, Term
from onesided.base.types import Numbers, Standards
from onesided.estimate.alignment import align
from onesided.estimate.quantities import Quantities

COEFFICIENT_COLUMNS = ["estimate", "std_err", "tvalue", "pvalue", "lower", "upper"]


@with_shared_options
@dataclass(frozen=True, eq=False, repr=False, init=False)
class Estimate(Results):
    """Estimated values and their covariance.

    Parameters
    ----------
    params : array-like, Series or dict, shape (p,)
        The estimates. Their labels become the names that options and constraints use.
    cov : array-like or DataFrame, shape (p, p)
        Their covariance, which must be symmetric and positive definite. A labelled frame is matched to
        labelled `params` by name.
    df : float, optional
        The degrees of freedom of `cov`. By default the covariance is taken as known.
    {df_kind}
    null_value : float, array-like or None, default 0
        What a test compares with when it is given no `value`. None makes `value` compulsory.

    Examples
    --------
    >>> Estimate([-0.166, -0.009], [[0.0081, 0.0156], [0.0156, 0.0545]]).bse.round(3)
    array([0.09 , 0.233])
    """

    _quantities: Quantities

    def __init__(
        self,
        params: Numbers | Mapping[Any, float],
        cov: Numbers,
        df: float | None = None,
        df_kind: str = "wishart",
        null_value: Standards | None = 0,
    ) -> None:
        object.__setattr__(self, "_quantities", _checked(params, cov, df, df_kind, null_value))

    @property
    def params(self) -> Any:
        """The estimates: a Series if they have labels, else an array."""
        return self._quantities.labelled(self._quantities.shown(self._quantities.params))

    @property
    def bse(self) -> Any:
        """The standard errors of the estimates."""
        return self._quantities.labelled(self._quantities.shown(self._quantities.se))

    @property
    def tvalues(self) -> Any:
        """Each estimate's distance from `null_value`, or from 0 if that is None, in standard errors."""
        quantities = self._quantities
        with np.errstate(divide="ignore", invalid="ignore"):
            return quantities.labelled(quantities.shown((quantities.params - self._null) / quantities.se))

    @property
    def pvalues(self) -> Any:
        """The two-sided p-value of each by itself. It has the small-sample correction of `conf_int`."""
        quantities = self._quantities
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = quantities.deviation(self._null) / quantities.se
        return quantities.labelled(2 * special.stdtr(quantities.df or np.inf, -np.abs(ratios)))

    @property
    def _null(self) -> Floats:
        value = 0 if self.null_value is None else self.null_value
        return as_floats(self._quantities.spread(value, Option("null_value")), "null_value")

    @property
    def df(self) -> float | None:
        """The degrees of freedom of the covariance, or None if it is taken as known."""
        return self._quantities.df

    @property
    def df_kind(self) -> str:
        """Whether `df` is that of the whole matrix ("wishart") or of a common factor ("scale")."""
        return self._quantities.df_kind

    @property
    def null_value(self) -> Standards | None:
        """What a test compares with when it is given no `value`."""
        return self._quantities.null_value

    @property
    def nobs(self) -> int | None:
        """The number of observations, where it is known."""
        return self._quantities.nobs

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, dropped or doubtful."""
        return self._quantities.notes

    def cov_params(self) -> Any:
        """Return the covariance of the estimates."""
        shown, labels = self._quantities.shown, self._quantities.labels
        cov = shown(shown(self._quantities.cov).T).T
        return cov.copy() if labels is None else pd.DataFrame(cov, labels.copy(), labels.copy(), copy=True)

    @with_shared_options
    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return a two-sided confidence interval for each estimate by itself.

        Parameters
        ----------
        {alpha.interval}

        Returns
        -------
        DataFrame or array
            The lower and the upper limit, with a row for each estimate.
        """
        quantities, tail = self._quantities, check_fraction(Option("alpha"), alpha) / 2
        half_width = -(special.ndtri(tail) if quantities.df is None else special.stdtrit(quantities.df, tail))
        limits = np.column_stack([quantities.limit(half_width), quantities.limit(-half_width)])
        return (
            limits
            if quantities.labels is None
            else pd.DataFrame(limits, quantities.row_labels, ["lower", "upper"])
        )

    def to_frame(self) -> pd.DataFrame:
        """Return estimates, standard errors and 95% intervals."""
        quantities = self._quantities
        table = np.column_stack([self.params, self.bse, self.conf_int()])
        return pd.DataFrame(table, quantities.row_labels, ["estimate", "std_err", "lower", "upper"])

    @with_shared_options
    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each estimate with its standard error, `tvalues`, `pvalues` and interval.

        Parameters
        ----------
        {alpha.interval}

        Returns
        -------
        DataFrame
            The columns "estimate", "std_err", "tvalue", "pvalue", "lower" and "upper".
        """
        table = np.column_stack([self.params, self.bse, self.tvalues, self.pvalues, self.conf_int(alpha)])
        return pd.DataFrame(table, self._quantities.row_labels, COEFFICIENT_COLUMNS)

    @with_shared_options
    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the estimates with their intervals and notes.

        Parameters
        ----------
        {alpha.interval}

        Returns
        -------
        Summary
            It has text, HTML, LaTeX and CSV forms.
        """
        table = coefficient_table(self.summary_frame(alpha), alpha, "estimate", "t" if self.df else "z")
        if self.null_value is None:  # nobody asks whether a strength is zero
            table = table.drop(columns=table.columns[2:4])
        return make_summary("Estimate", facts=self._facts(), tables={"": table}, notes=self.notes)

    def _facts(self) -> dict[str, Any]:
        facts = {
            "Estimate of": self._quantities.subject,
            "Observations": self.nobs,
            "Degrees of freedom": self.df,
        }
        return {name: value for name, value in facts.items() if value}


class DerivedEstimate(Estimate):
    """An estimate that the library worked out itself. A test checks the part that it uses."""

    def __init__(self, quantities: Quantities) -> None:
        object.__setattr__(self, "_quantities", quantities)


class GroupedEstimate(DerivedEstimate):
    """An estimate of the same indices in each of its `groups`."""

    @property
    @abstractmethod
    def groups(self) -> pd.Index:
        """The labels of the groups."""

    @abstractmethod
    def __getitem__(self, group: Any) -> GroupedEstimate:
        """Return the estimate of one group."""


def coefficient_table(frame: pd.DataFrame, alpha: float, first: str, ratio: str) -> pd.DataFrame:
    """Head a frame of `COEFFICIENT_COLUMNS` as statsmodels does. `ratio` is "t" or "z"."""
    headings = [first, "std err", ratio, f"P>|{ratio}|", f"[{alpha / 2:.6g}", f"{1 - alpha / 2:.6g}]"]
    return frame.assign(pvalue=frame["pvalue"].map(format_pvalue)).set_axis(headings, axis=1)


def quantities_of(estimate: Estimate) -> Quantities:
    """Return the contents of an estimate. The arrays are its own, and must not be changed."""
    return estimate._quantities


def _checked(params: Any, cov: Any, df: Any, df_kind: str, null_value: Any) -> Quantities:
    labels, params, cov = align(params, cov)
    values = np.atleast_1d(as_floats(params, "params"))
    if values.ndim != 1 or not values.size:
        raise InputError(f"params must be a list of one or more numbers, not of shape {values.shape}.")
    if labels is not None and len(labels) != len(values):  # they came from a covariance of the wrong size
        labels = None
    terms = plain_terms(labels, len(values))
    if not np.isfinite(values).all():
        bad = listing(term.name for term, ok in zip(terms, np.isfinite(values), strict=True) if not ok)
        raise InputError(f"params is missing or infinite for {bad}. Leave those out or refit.")
    matrix = as_floats(cov, "The covariance")
    if matrix.shape == values.shape and len(values) > 1:
        raise InputError(
            f"The covariance must be {len(values)} by {len(values)}. For independent estimates with the "
            "standard errors se, give np.diag(se**2)."
        )
    matrix = check_covariance(np.atleast_2d(matrix), [t.name for t in terms])
    check_choice(Option("df_kind"), df_kind, ("wishart", "scale"))
    least = len(values) - 1 if df_kind == "wishart" else 0
    if df is not None and not (isinstance(df, Real) and float(df) > least):
        raise InputError(
            Option("df"), f" must be None or a number above {least} for these indices, not {df!r}."
        )
    df = None if df is None or float(df) == np.inf else float(df)
    return Quantities(values, matrix, terms, labels, df=df, df_kind=df_kind, null_value=deepcopy(null_value))


def plain_terms(labels: pd.Index | None, size: int) -> tuple[Term, ...]:
    """Name components by their labels, or x1, x2, ... when they have none."""
    if labels is None:
        return tuple(Term(f"x{k + 1}", f"x{k + 1}") for k in range(size))
    if not labels.is_unique:
        raise InputError(
            f"The label {labels[labels.duplicated()][0]!r} occurs twice. Make the labels unique."
        )
    names = [format_label(label) for label in labels]
    return tuple(
        Term(name, name, (label,), role="intercept" if name in INTERCEPTS else "effect")
        for name, label in zip(names, labels, strict=True)
    )


def check_covariance(cov: Floats, names: Sequence[str]) -> Floats:
    """Return `cov` made exactly symmetric, if it is a covariance of full rank in whatever units."""
    size = len(names)
    if cov.shape != (size, size):
        raise InputError(f"The covariance must be {size} by {size} to match the estimates, not {cov.shape}.")
    if not np.isfinite(cov).all():
        raise InputError("The covariance has missing or infinite entries. Check the fit that produced it.")
    variances = np.diag(cov)
    if (variances <= 0).any():
        flat = listing(name for name, variance in zip(names, variances, strict=True) if variance <= 0)
        raise InputError(f"The covariance is not positive definite: {flat} has no variance. Leave it out.")
    corr = cov / np.outer(np.sqrt(variances), np.sqrt(variances))
    if np.abs(corr - corr.T).max() > 1e-6:
        raise InputError(
            "The covariance is not symmetric. Give the whole matrix, and check for a typing error."
        )
    values, vectors = np.linalg.eigh(corr)
    if values[0] < 1e-12:
        tied = listing(name for name, part in zip(names, vectors[:, 0], strict=True) if abs(part) > 1e-3)
        raise InputError(
            f"The covariance is not positive definite: a combination of {tied} has no positive variance. "
            "Leave out an index that the others determine, or check the matrix."
        )
    return (cov + cov.T) / 2
