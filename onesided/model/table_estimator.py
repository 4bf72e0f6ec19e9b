"""What the two estimators that take a table share: formulas, routing, and messages for natural slips."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from sklearn.utils.metadata_routing import UNUSED

from onesided.base.errors import InputError
from onesided.base.estimator import Estimator
from onesided.base.frames import column_names
from onesided.base.messages import Option
from onesided.base.names import find_column, fold
from onesided.base.types import Table
from onesided.data.formula import Evaluated, Scope, capture, evaluate
from onesided.data.values import read_marks

Self = TypeVar("Self", bound="TableEstimator")
_MEANT = {"groups": "cluster", "clusters": "cluster", "data": ""}  # statsmodels' keywords


@dataclass(frozen=True, eq=False)
class _Call:
    """What `from_formula` was given besides the options, and the options that its formula `named`."""

    data: Any = None
    scope: Scope = Scope()
    named: Mapping[str, Any] = field(default_factory=dict)


class TableEstimator(Estimator):
    """An estimator whose options name the columns of a table."""

    response: Any
    group: Any
    formula: str | None
    _call: _Call | None = None

    # With scikit-learn's metadata routing on, a pipeline hands the clusters and the weights to this step
    # unasked. What it calls groups are the units that a splitter keeps whole, so those are not ours.
    __metadata_request__fit: ClassVar = {
        "data": UNUSED,
        "groups": False,
        "clusters": True,
        "sample_weight": True,
    }
    __metadata_request__transform: ClassVar = __metadata_request__fit
    __metadata_request__score: ClassVar = __metadata_request__fit

    def __new__(cls: type[Self], *args: Any, **options: Any) -> Self:
        """Explain the calls that Python would refuse with a bare TypeError."""
        if slips := [name for name in options if name in _MEANT]:
            if _MEANT[slips[0]]:
                raise _OptionError(
                    f"{cls.__name__} has no option {slips[0]!r}. Name the column of lots or other clusters "
                    'with cluster="lot", and that of the groups to compare with group="year".'
                )
            raise _OptionError(cls._right_call())
        if args and "response" in options:
            raise _OptionError(cls._right_call())
        return super().__new__(cls)

    @classmethod
    def from_formula(cls: type[Self], formula: str, data: Table, **options: Any) -> Self:
        """Set up the estimator from a formula and a table, so that ``fit()`` needs no data.

        Parameters
        ----------
        formula : str
            The responses, ``~``, the group and any covariates, as in ``"np.log(mor) ~ year + moisture"``.
            ``C(x)`` takes numbers as labels, and ``C(year, Treatment(2012))`` names the baseline.
        data : DataFrame or dict of columns
            The table in which the terms are evaluated. Another may be given to `fit`.
        **options
            Any other options of the estimator, such as ``cluster="lot"``.

        Returns
        -------
        Estimator
            The estimator, not yet fitted.
        """
        caller = sys._getframe(1)
        scope = capture(formula, data, {**caller.f_globals, **caller.f_locals})
        named = evaluate(formula, data, scope).options
        if twice := sorted(named.keys() & options.keys()):
            raise InputError(f"The formula already gives the {twice[0]}, so leave that option out.")
        estimator = cls(**named, **options, formula=formula)
        estimator._call = _Call(data, scope, named)
        return estimator

    def __sklearn_clone__(self: Self) -> Self:
        twin = super().__sklearn_clone__()
        if self._call is not None:
            twin._call = self._call
        return twin

    @classmethod
    def _right_call(cls) -> str:
        return (
            f'The options go to the constructor and the table to fit, as in {cls.__name__}(response="mor", '
            f'group="year", cluster="lot").fit(table). A formula goes to {cls.__name__}.from_formula('
            '"mor ~ year", table, cluster="lot").fit().'
        )

    def _check_call(self, data: Any, groups: Any) -> None:
        """Explain the natural slips in a call of `fit`."""
        known = None if data is None else column_names(data)
        is_formula = isinstance(self.response, str) and "~" in self.response
        if (
            data is None
            or hasattr(self.response, "columns")
            or (is_formula and self.response not in (known or ()))
        ):
            raise InputError(self._right_call())
        if groups is not None and self.group is not None and known is not None:
            raise InputError(
                f"The groups to compare are named already, by group={self.group!r}, so fit takes no groups "
                'or y. The response is a column of the table. Lots and other clusters go in cluster="lot", '
                "or in fit(table, clusters=...)."
            )
        if isinstance(self.response, str) and groups is None and self.group is not None:
            prefixed = [name for name in known or () if str(name).endswith(f"__{self.response}")]
            if (known is None and getattr(data, "ndim", 1) == 2) or (
                prefixed and self.response not in (known or ())
            ):
                raise InputError(
                    f"The column {self.response!r} was named, but fit got no table with that name. Pass a "
                    "DataFrame. After a ColumnTransformer, give that step verbose_feature_names_out=False "
                    'and call set_output(transform="pandas") on it or on the pipeline.'
                )


def prepared(estimator: Self, data: Any, groups: Any) -> tuple[Self, Any, Any]:
    """Return the estimator with the options that its formula gives, and the table and groups to analyse."""
    call = estimator._call or _Call()
    data = call.data if data is None else data
    if estimator.formula is not None and data is not None:
        found = evaluate(estimator.formula, data, call.scope)
        estimator, data = copy(estimator), found.table
        # What `from_formula` filled in follows the formula, which may have been changed since.
        for name in sorted(found.options.keys() | call.named.keys()):
            own, wanted = getattr(estimator, name), found.options.get(name)
            if own is None or np.array_equal(own, call.named.get(name, wanted)):
                setattr(estimator, name, wanted)
            elif name not in call.named:
                raise InputError(f"The formula already gives the {name}, so leave that option out.")
        for option in ("censored", "left_censored"):
            _check_side(found, option, getattr(estimator, option))
    if _repeats_column(groups, data, estimator.group):  # a stratified splitter needs it as y, and hands it on
        groups = None
    estimator._check_call(data, groups)
    return estimator, data, groups


def _repeats_column(cells: Any, data: Any, name: Any) -> bool:
    """Tell whether these `cells` are just those of the table's column of that `name`."""
    if (
        cells is None
        or not isinstance(data, pd.DataFrame)
        or not isinstance(name, Hashable)
        or name not in data
    ):
        return False
    return np.ndim(cells) == 1 and pd.Series(cells).tolist() == data[name].to_numpy(dtype=object).tolist()


def _check_side(found: Evaluated, option: str, marks: Any) -> None:
    """Refuse a response whose term would turn the side of the censoring that an `option` names."""
    for term in found.responses if marks is not None else ():
        for response in term.columns.keys() - term.expression.inputs.keys():
            name = marks
            if isinstance(marks, Mapping):
                name = next((one for key, one in marks.items() if fold(str(key)) == fold(response)), None)
            if name is None or fold(str(name)) not in [fold(str(one)) for one in found.table.columns]:
                continue
            column = found.table[find_column(name, found.table.columns)]
            marked = read_marks(column, option == "left_censored") == 1
            if marked.any() and not term.keeps_side(marked):
                raise InputError(
                    f"The term {response} does not rise with its censored values, so a bound of theirs is "
                    "not the same kind of bound in it. Use a term that rises, and give the direction of harm "
                    "with ",
                    Option("worse", ...),
                    ". Or make the term a column of the table, and name the side on which that is censored.",
                    code="falling-term",
                )


class _OptionError(InputError, TypeError):
    """A call that no signature fits."""
