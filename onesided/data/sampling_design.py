"""The columns that say how a sample was drawn: its weights, its sampling strata and its covariates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from onesided.base import tuning
from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.errors import InputError, listing
from onesided.base.messages import Option, PythonOnly
from onesided.base.summary import format_label
from onesided.data.coding import Coded, code_labels, in_order
from onesided.data.labels import locate
from onesided.data.values import name_rows
from onesided.io.placeholders import is_placeholder

_ROUNDED_SHARES = 0.02  # by which shares that were typed to two decimals may miss a total of 1


@dataclass(frozen=True, eq=False)
class Weights:
    """The column `name` of sampling weights, with the weight of each row as `values`."""

    name: Any
    values: Floats


@dataclass(frozen=True, eq=False)
class Covariate:
    """A `column` whose mix is held fixed. If its labels may be measurements, `numbers` has each as one.

    The `target` is the population's share of each label, or its mean. None stands for the baseline's.
    """

    column: Coded
    numbers: Floats | None = None
    target: Floats | float | None = None

    def take(self, rows: Ints) -> "Covariate":
        """Return the column for some of the rows."""
        return replace(self, column=self.column.take(rows))


@dataclass(frozen=True, eq=False)
class Design:
    """How the rows were drawn. `inner` are the units that lie within the clusters."""

    weights: Weights | None = None
    strata: tuple[Coded, ...] = ()
    covariates: tuple[Covariate, ...] = ()
    inner: tuple[Coded, ...] = ()

    @property
    def labels(self) -> list[Coded]:
        """The columns in which a usable row must have a label."""
        columns = [*self.strata, *(one.column for one in self.covariates)]
        return list({column.name: column for column in columns}.values())

    def take(self, rows: Ints) -> "Design":
        """Return the columns for some of the rows."""
        return Design(
            weights=self.weights and replace(self.weights, values=self.weights.values[rows]),
            strata=tuple(column.take(rows) for column in self.strata),
            covariates=tuple(one.take(rows) for one in self.covariates),
            inner=tuple(column.take(rows) for column in self.inner),
        )


def read_weights(column: pd.Series, measured: Bools) -> Weights:
    """Return the weights, which must be finite and at least 0 in each row that is `measured`."""
    is_number = column.dtype.kind not in "mMc"
    numbers = pd.to_numeric(column, errors="coerce") if is_number else pd.Series(np.nan, column.index)
    values = numbers.to_numpy(dtype=float, na_value=np.nan)
    absent = column.isna().to_numpy()
    faults = {
        "no weight": absent,
        "a weight that is not a number": np.isnan(values) & ~absent,
        "an infinite weight": np.isinf(values),
        "a negative weight": values < 0,
    }
    for fault, rows in faults.items():
        if (rows & measured).any():
            raise InputError(
                f"Column {column.name!r} has {fault} in "
                f"{name_rows(column.index, np.flatnonzero(rows & measured))}. Give every measured row a "
                "weight of zero or more, in proportion to the part of the population that it stands for.",
                code="bad-weights",
            )
    return Weights(column.name, np.where(measured | (values == 0), values, 1.0))


def read_population(population: Any) -> dict[Any, Any]:
    """Return the option `population` as a dict by column."""
    if population is None:
        return {}
    if not isinstance(population, Mapping):
        raise InputError(
            Option("population"),
            " takes a dict with the shares of each column of labels, and the mean of each column of numbers, "
            'as in {"region": {"north": 0.2, "south": 0.8}, "moisture": 12}.',
            code="population",
        )
    return dict(population)


def read_covariate(column: pd.Series, target: Any, is_stratum: bool) -> Covariate:
    """Code a covariate, and match the population's `target` for it to its labels."""
    coded = in_order(code_labels(column))
    if isinstance(target, Mapping | pd.Series):
        return Covariate(coded, target=_shares(coded, dict(target)))
    numbers = _numbers(coded)
    if numbers is None and not is_stratum and not isinstance(column.dtype, pd.CategoricalDtype):
        _refuse_words_among_numbers(coded, column.index)
    if target is None:
        # Whole numbers that are stored as text, categories or true and false are codes.
        is_code = numbers is not None and column.dtype.kind not in "iuf" and not (numbers % 1).any()
        is_label = is_code or is_stratum or isinstance(column.dtype, pd.CategoricalDtype)
        return Covariate(coded, None if is_label else numbers)
    if numbers is None or not isinstance(target, Real) or not np.isfinite(float(target)):
        wanted = "a dict with the share of each label" if numbers is None else "its mean, a finite number"
        raise InputError(
            Option("population"),
            f" has {target!r} for {column.name!r}, but needs {wanted}.",
            code="population",
        )
    return Covariate(coded, numbers, float(target))


def _numbers(column: Coded) -> Floats | None:
    """Return the labels as numbers, if all are."""
    numbers = _as_numbers(column)
    return numbers if np.isfinite(numbers).all() else None


def _as_numbers(column: Coded) -> Floats:
    """Return the labels as numbers, with NaN for each that is none."""
    if column.labels.dtype.kind in "mM":
        return np.full(len(column.labels), np.nan)
    return pd.to_numeric(pd.Series(column.labels.tolist(), dtype=object), errors="coerce").to_numpy(float)


def _refuse_words_among_numbers(column: Coded, index: pd.Index) -> None:
    """Stop where a few words would turn measurements into labels.

    Codes such as 1, 2 and 2a are labels. So are many whole numbers, unless the word marks a missing value.
    """
    numbers, counts = _as_numbers(column), column.counts()
    is_number = np.isfinite(numbers)
    if np.count_nonzero(is_number) <= tuning.FEW_CODES or 2 * counts[is_number].sum() <= counts.sum():
        return
    is_stray = ~is_number
    if not (numbers[is_number] % 1).any():
        is_stray &= [is_placeholder(str(label)) for label in column.labels]
    if not is_stray.any():
        return
    first = int(np.argmax(is_stray))
    raise InputError(
        f"The covariate {column.name!r} has {column.labels[first]!r} among its numbers, in "
        f"{name_rows(index, np.flatnonzero(column.codes == first))}. Correct it, or empty the cell if "
        "nothing was measured. If the numbers are labels, ",
        PythonOnly("make the column categorical, or "),
        "give their shares in ",
        Option("population"),
        ".",
        code="not-numbers",
    )


def _shares(column: Coded, given: dict[Any, Any]) -> Floats:
    """Return the population's share of each label of a column. Totals, such as production, are scaled."""

    def fault(text: str) -> InputError:
        return InputError(Option("population"), f" {text}", code="population")

    labels, shares = column.labels.tolist(), np.full(len(column.labels), np.nan)
    for label, share in given.items():
        if not isinstance(share, Real) or not 0 <= float(share) < np.inf:
            raise fault(
                f"has {share!r} for {label!r} of {column.name!r}. A share is a number of zero or more."
            )
        if (place := locate(label, labels)) is not None:
            shares[place] = np.nan_to_num(shares[place]) + float(share)
        elif share:
            known = listing(map(format_label, labels))
            raise fault(f"has a share for {label!r}, but no row of {column.name!r} does. It has: {known}.")
    if lacking := [label for label, share in zip(labels, shares, strict=True) if np.isnan(share)]:
        raise fault(
            f"has no share for {listing(map(format_label, lacking))} of {column.name!r}. Give one, or 0 to "
            "leave those rows out."
        )
    total = shares.sum()
    if shares.max() < 1 and abs(total - 1) > _ROUNDED_SHARES + 1e-9:
        raise fault(f"has shares of {column.name!r} that add up to {total:g}. They must add up to 1.")
    return shares / total
