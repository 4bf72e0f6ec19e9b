"""The contents of an estimate, as the library's own packages use them.

`Quantities` holds the values and their covariance. It may also carry a small-sample `Correction`, the
`Comparison` of groups that it came from, and `Caveat`s on the parameters of a fitted model.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd

from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.errors import InputError, listing, warn
from onesided.base.messages import Note, Option
from onesided.base.summary import format_number
from onesided.base.terms import Term, spread
from onesided.base.types import Standards


class Correction(Protocol):
    """A rising map from each plain deviation, params - value, to the one that a test should use.

    It makes the t ratios follow their reference distribution. `params` and `se` (p,) are those of the
    estimate that carries the correction.
    """

    @property
    def usual(self) -> "Correction":
        """The correction without any exact limits on counts, which may be this one."""

    def deviation(self, params: Floats, se: Floats, value: Floats) -> Floats:
        """Return the corrected params - value, for tested values (..., p)."""

    def limit(self, params: Floats, se: Floats, half_width: Floats | float, /) -> Floats:
        """Invert `deviation`: return the values (p,) from which it is `half_width` standard errors."""

    def combine(self, matrix: Floats, se: Floats) -> tuple["Correction", float | None]:
        """Return the correction of ``matrix @ params``, and the degrees of freedom of its covariance."""


@dataclass(frozen=True, eq=False)
class Caveat:
    """Something that is wrong with every combination of parameters that changes along some `directions`.

    Attributes
    ----------
    directions : array of shape (k, p)
        Orthonormal rows, in the coordinates ``params * lengths``.
    lengths : array of shape (p,)
        They put the parameters in comparable units, so that rounding can be told from a true part.
    text : str
        What is wrong and what to do. The affected statements take the place of ``{}``.
    code : str
    fatal : bool
        Whether it is an error, and not a warning.
    """

    directions: Floats
    lengths: Floats
    text: str
    code: str
    fatal: bool = False

    def touches(self, matrix: Floats) -> Bools:
        """Mark the rows of `matrix` (m, p) that it concerns."""
        scaled = matrix / self.lengths
        return np.linalg.norm(scaled @ self.directions.T, axis=1) > 1e-7 * np.linalg.norm(scaled, axis=1)


def caveat_on(positions: Iterable[int], size: int, text: str, code: str, fatal: bool = False) -> list[Caveat]:
    """Return a caveat on some of `size` parameters, in a list that is empty if there are no `positions`."""
    chosen = list(positions)
    return [Caveat(np.eye(size)[chosen], np.ones(size), text, code, fatal)] if chosen else []


def check_caveats(caveats: Sequence[Caveat], matrix: Floats, names: Sequence[str]) -> list[Note]:
    """Raise or warn for the rows of `matrix` (m, p), called `names`, that a caveat concerns."""
    notes = []
    for caveat in sorted(caveats, key=lambda caveat: not caveat.fatal):
        if (touched := caveat.touches(matrix)).any():
            text = caveat.text.replace("{}", listing(np.array(names)[touched]), 1)
            if caveat.fatal:
                raise InputError(text, code=caveat.code)
            notes.append(warn(text, code=caveat.code))
    return notes


@dataclass(frozen=True)
class Scale:
    """What sizes are ordinary for an index, so that a standard can be judged. NaN stands for unknown.

    `spread` is the scatter of single values, and the index lies between `lowest` and `highest` in any part
    of the data. `is_upper` marks a quantile above the median. No population could have an index outside the
    `possible` range.
    """

    spread: float = np.nan
    lowest: float = np.nan
    highest: float = np.nan
    is_share: bool = False
    is_upper: bool = False
    possible: tuple[float, float] = (-np.inf, np.inf)


@dataclass(frozen=True, eq=False)
class Comparison:
    """How indices of groups were turned into an estimate.

    `kind` is "difference", "ratio" or "level". `baseline` names the group that the first two compare with,
    as in "year 2010", and `baseline_levels` (p,) has its index for each component, or NaN if that has no
    estimate. `scales` has one entry for each component, or none. `earlier` is the number of the estimate's
    groups that come before the baseline, or None if their labels have no order.
    """

    kind: str
    baseline: str
    baseline_levels: Floats
    scales: tuple[Scale, ...] = ()
    earlier: int | None = None

    def within_range(self, values: Floats) -> Floats:
        """Move `values` (p,) of the components into the range that is possible for them."""
        if not self.scales:
            return values
        least, most = np.transpose([scale.possible for scale in self.scales])
        if self.kind == "difference":
            return values.clip(least - most, most - least)
        if self.kind == "ratio":
            return values.clip(np.where(least >= 0, 0, -np.inf), np.inf)
        return values.clip(least, most)


@dataclass(frozen=True, eq=False)
class Hidden:
    """A component that has no estimate, but is known to lie on one `side` of its value: 1 above, -1 below.

    It can be tested only against values that fall short of that. For others the `error` says why not. An
    average has none, since its groups have their own tests.
    """

    side: float
    error: InputError | None


class Permuted(Protocol):
    """The z ratios of m components, as observed and with the clusters permuted."""

    @property
    def available(self) -> Bools:
        """Which components (m,) have ratios. That needs a shift or a change of scale to give the margin."""

    @property
    def observed(self) -> Floats:
        """The ratios (m,) of the groups as they are."""

    @property
    def corr(self) -> Floats:
        """Their correlation (m, m), which is the same for all permutations."""

    @property
    def n_first(self) -> int:
        """The number of permutations that every test draws. Whole batches make it up."""

    @property
    def n_most(self) -> int:
        """The largest number that a test draws."""

    @property
    def is_complete(self) -> bool:
        """Whether those, with the observed one, are all that there are."""

    def premise(self, rows: Ints) -> str:
        """Word what must be true of the groups for the clusters behind these `rows` to be exchangeable."""

    def inexact(self, rows: Ints) -> str:
        """Say why the clusters behind the components `rows` are not exchangeable; empty if they are."""

    def batch(self, number: int) -> Floats:
        """Return the ratios (b, m) in a batch of permutations. The batches are taken in their order."""


class Permutations(Protocol):
    """What an estimate carries if the clusters of its groups can be permuted."""

    @property
    def clustered(self) -> bool:
        """Whether clusters were named. If not, each row is its own."""

    def ratios(self, matrix: Floats, values: Floats) -> Permuted:
        """Return the z ratios of ``matrix @ params - values``."""


@dataclass(frozen=True, eq=False)
class Harm:
    """What a test takes as harm: for each of m standards, its entry of ``matrix @ params - origins``.

    `matrix` is (m, p). Its parameters are those of the estimate's `group` at that position, or with None all
    of them. A sentence calls each harm by its entry of `subjects`. An alarm has found the harm to the
    standards `at_fault`, worst first.
    """

    matrix: Floats
    origins: Floats
    subjects: tuple[str, ...]
    at_fault: tuple[int, ...] = ()
    group: int | None = None


class Clusters(Protocol):
    """What an estimate carries if it came from the rows of a table."""

    def paragraphs(self, harm: Harm) -> list[str]:
        """Say whether the harm behind an alarm is broad, and name the clusters that lie far out."""

    def influence(self, harm: Harm) -> Any:
        """Return the results of ``get_influence``."""


@dataclass(frozen=True, eq=False)
class Quantities:
    """Estimated values with all that is known of them. Nothing is checked, so `cov` may be singular.

    Attributes
    ----------
    params, cov : arrays of shape (p,) and (p, p)
    terms : tuple of Term
        What each component is called.
    labels : Index or None
        The labels of results. None gives users plain arrays.
    df, df_kind, null_value, nobs, notes
        As in `Estimate`.
    correction : Correction or None
        None takes the t ratios as they are.
    permutations : Permutations or None
        None leaves the p-values unchecked. An estimate of groups gives the reason in `not_permuted`.
    clusters : Clusters or None
        The clusters behind an estimate of groups.
    subject, who : str
        What is estimated ("year 2012 minus year 2010"), and for whom ("year 2012").
    repeats : int
        The number of groups over which the same indices repeat.
    due, untested : tuple, and dict
        The labels of the groups that need a verdict, and why each of them that has no estimate has none.
    comparison : Comparison or None
        It is known for the estimates of the bootstrap and the sandwich.
    row_means : bool
        Whether these are the column means of independent rows.
    caveats : tuple of Caveat
        The parts of a fitted model that cannot be tested, or only with a warning.
    correlated : bool
        False if only the diagonal of `cov` can be trusted.
    hidden : dict of Hidden
        By position, the components whose entry of `params` is only a bound.
    """

    params: Floats
    cov: Floats
    terms: tuple[Term, ...]
    labels: pd.Index | None = None
    df: float | None = None
    df_kind: str = "wishart"
    null_value: Standards | None = 0
    nobs: int | None = None
    notes: tuple[Note | str, ...] = ()
    correction: Correction | None = None
    permutations: Permutations | None = None
    not_permuted: str = ""
    clusters: Clusters | None = None
    subject: str = ""
    who: str = ""
    repeats: int = 1
    due: tuple[Hashable, ...] = ()
    untested: Mapping[Hashable, InputError] = field(default_factory=dict)
    comparison: Comparison | None = None
    row_means: bool = False
    caveats: tuple[Caveat, ...] = ()
    correlated: bool = True
    hidden: Mapping[int, Hidden] = field(default_factory=dict)

    def shown(self, figures: Floats) -> Floats:
        """Return `figures` (p, ...) of the components as users get them: NaN for one that has no estimate."""
        figures = np.array(figures, dtype=float)
        figures[list(self.hidden)] = np.nan
        return figures

    def check_hidden(self, values: Floats) -> None:
        """Refuse tested `values` (p,) that lie where a component with no estimate may be."""
        for k, one in self.hidden.items():
            if one.error is not None and one.side * (values[k] - self.params[k]) > 0:
                raise one.error

    @cached_property
    def se(self) -> Floats:
        """The standard errors (p,)."""
        return np.sqrt(self.cov.diagonal())

    @property
    def names(self) -> list[str]:
        """The short name of each component."""
        return [term.name for term in self.terms]

    @property
    def row_labels(self) -> pd.Index:
        """The index of a table with a row for each component."""
        return pd.Index(self.names) if self.labels is None else self.labels.copy()

    def labelled(self, values: Any) -> Any:
        """Return one value for each component as users get it: a new Series, or an array without labels."""
        return np.array(values) if self.labels is None else pd.Series(values, self.labels.copy(), copy=True)

    def spread(self, option: Any, name: Option) -> list[Any]:
        """Expand an option to one value for each component."""
        return spread(option, self.terms, name, self.repeats)

    def relative(self, value: float) -> str:
        """Word a value of a contrast, as in "0.5 below that of year 2010"; empty for other estimates."""
        if self.comparison is None or self.comparison.kind == "level":
            return ""
        is_ratio, baseline = self.comparison.kind == "ratio", f"that of {self.comparison.baseline}"
        change = value - 1 if is_ratio else value
        if not change:
            return baseline
        size = f"{100 * abs(change):.3g}%" if is_ratio else format_number(abs(change))
        return f"{size} {'below' if change < 0 else 'above'} {baseline}"

    def deviation(self, value: Floats) -> Floats:
        """Return params - value as a test must use it, for tested values (..., p)."""
        if self.correction is None:
            return self.params - value
        return self.correction.deviation(self.params, self.se, value)

    def limit(self, half_width: Floats | float) -> Floats:
        """Invert `deviation`: return the values (p,) from which it is `half_width` standard errors."""
        if self.correction is None:
            return self.params - half_width * self.se
        limits = self.correction.limit(self.params, self.se, half_width)
        return limits if self.comparison is None else self.comparison.within_range(limits)

    def combine(self, matrix: Floats, terms: Sequence[Term]) -> "Quantities":
        """Return the quantities ``matrix @ params``, named by `terms`."""
        correction, df = None, self.df
        if self.correction is not None:
            correction, df = self.correction.combine(matrix, self.se)
        return Quantities(
            matrix @ self.params,
            matrix @ self.cov @ matrix.T,
            tuple(terms),
            pd.Index([term.name for term in terms]),
            df=df,
            df_kind=self.df_kind,
            nobs=self.nobs,
            notes=self.notes,
            correction=correction,
            subject=self.subject,
            hidden=self._hidden_in(matrix),
        )

    def _hidden_in(self, matrix: Floats) -> dict[int, Hidden]:
        """A combination is known to lie on one side only if all its hidden parts move it that way."""
        combined: dict[int, Hidden] = {}
        for k, one in self.hidden.items():
            for row in np.flatnonzero(matrix[:, k]).tolist():
                side = one.side * np.sign(matrix[row, k])
                if combined.setdefault(row, Hidden(side, one.error)).side != side and one.error is not None:
                    raise one.error
        return combined
