"""Formulas such as "np.log(mor) ~ year + moisture", evaluated by patsy, statsmodels' formula engine.

A term becomes a column of the table, not of a design matrix, so that groups and covariates keep their labels.
"""

import ast
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.errors import InputError
from onesided.base.frames import column_names, read_columns
from onesided.data.term_syntax import names_in
from onesided.data.terms import Term, evaluate_term


@dataclass(frozen=True, eq=False)
class Scope:
    """The caller's `variables` and `modules` that a formula uses. Modules are kept by name."""

    variables: Mapping[str, Any] = field(default_factory=dict)
    modules: Mapping[str, str] = field(default_factory=dict)

    def names(self) -> dict[str, Any]:
        """Return them all. NumPy is always there as np."""
        modules = {name: import_module(module) for name, module in self.modules.items()}
        return {"np": np, **self.variables, **modules}


@dataclass(frozen=True, eq=False)
class Evaluated:
    """A `table` with a column for each term, the `options` that name those, and the `responses`' terms."""

    table: pd.DataFrame
    options: dict[str, Any]
    responses: list[Term]


def capture(text: Any, data: Any, caller: Mapping[str, Any]) -> Scope:
    """Take from the `caller` what a formula uses, other than the names that a column of `data` hides."""
    names = {name for side in _factors(text) for factor in side for name in names_in(ast.parse(factor.code))}
    names -= set(_as_frame(data).columns)
    used = {name: item for name, item in caller.items() if name in names}
    modules = {name: item.__name__ for name, item in used.items() if isinstance(item, ModuleType)}
    return Scope({name: used[name] for name in used.keys() - modules.keys()}, modules)


def evaluate(text: Any, data: Any, scope: Scope) -> Evaluated:
    """Evaluate each term of a formula in the table `data`."""
    factors, table, names = _factors(text), _as_frame(data), scope.names()
    left, right = ([evaluate_term(factor.code, table, names) for factor in side] for side in factors)
    responses, groups, covariates = _columns(left), _columns(right[:1]), _columns(right[1:])
    if len(groups) > 1:
        raise InputError(f"The first term after ~ names the groups, so it must be one column: {text}")
    options = {
        "response": list(responses) if len(responses) > 1 else next(iter(responses)),
        "group": next(iter(groups), None),
        "baseline": right[0].reference if right else None,
        "covariates": list(covariates) or None,
    }
    given = {name: option for name, option in options.items() if option is not None}
    return Evaluated(table.assign(**responses | groups | covariates), given, left)


def with_group(text: str, group: str) -> str:
    """Return the formula with the column `group` in place of its own groups."""
    left, right = ([factor.code for factor in side] for side in _factors(text))
    return f"{' + '.join(left)} ~ {' + '.join([group, *right[1:]])}"


def roles_of(text: str) -> list[str]:
    """Return the options for which a formula has terms."""
    return ["response", "group", "covariates"][: 1 + len(_factors(text)[1])]


def covariate_sources(text: str, columns: list[Any]) -> list[Any]:
    """Return those of the `columns` from which a formula's covariates are made."""
    names = {name for factor in _factors(text)[1][1:] for name in names_in(ast.parse(factor.code))}
    return [name for name in columns if name in names]


def _as_frame(data: Any) -> pd.DataFrame:
    """Return the table, with each named level of its index as a column too."""
    if (known := column_names(data)) is None:
        raise InputError(f"A formula needs a table with named columns, not a {type(data).__name__}.")
    if not isinstance(data, pd.DataFrame):
        return pd.DataFrame(dict(zip(known, read_columns(data, known), strict=True)))
    levels = [name for name in data.index.names if isinstance(name, str) and name not in known]
    return data.assign(**{name: data.index.get_level_values(name) for name in levels}) if levels else data


def _columns(terms: list[Term]) -> dict[str, Any]:
    return {name: column for term in terms for name, column in term.columns.items()}


def _factors(text: Any) -> tuple[list[Any], list[Any]]:
    """Return patsy's factors on the left and on the right. The intercept has none."""
    import patsy  # slow to load

    if not isinstance(text, str):
        raise InputError('The formula comes first, as in from_formula("mor ~ year", table, cluster="lot").')
    try:
        described = patsy.ModelDesc.from_formula(text)
        sides = described.lhs_termlist, described.rhs_termlist
        left, right = ([factor for term in side for factor in term.factors] for side in sides)
        trees = [ast.parse(factor.code, mode="eval").body for factor in (*left, *right)]
    except (patsy.PatsyError, SyntaxError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else error.message
        raise InputError(f"The formula {text!r} cannot be read: {reason}.") from None
    if any(isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.BitOr) for tree in trees[len(left) :]):
        raise InputError('Clusters are no part of the formula. Give them apart, as in cluster="lot".')
    if not left:
        raise InputError(f'The formula {text!r} has no response. Write it as in "mor ~ year".')
    if any(len(term.factors) > 1 for side in sides for term in side):
        raise InputError(
            f"The formula {text!r} has an interaction. Make one column of the combinations, or analyse the "
            'levels of a column apart with MonitoringTest(by="grade").'
        )
    return left, right
