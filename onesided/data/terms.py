"""One term of a formula, evaluated so that each row keeps its place, its gaps and the side of its bound.

- A caller's Series is matched to the table by its index.
- A row that lacks one of the term's inputs is missing in the term, and takes no part in computing the others.
- A row that has all its inputs must get a value, unless the term asks for the gap.
- A bound stays a bound on the same side only if the term rises with the censored input.
"""

import ast
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import Bools, Floats
from onesided.base.errors import InputError
from onesided.data import term_syntax as syntax
from onesided.data.values import name_rows
from onesided.io.unused_marks import gather

_NUDGE = 1e-6  # of an input's largest size


@dataclass(frozen=True, eq=False)
class Expression:
    """The term `code` as a `tree`. It reads `inputs` that have a value in each row, and the `scope`."""

    code: str
    tree: ast.expr
    inputs: dict[str, Any]
    scope: Mapping[str, Any]

    def value(self, rows: Any = slice(None)) -> Any:
        """Evaluate it on some of the `rows`, with patsy's transforms."""
        import patsy  # slow to load

        factor, state = patsy.EvalFactor(ast.unparse(self.tree)), dict[str, Any]()
        columns = {name: _take(one, rows) for name, one in self.inputs.items()}
        try:
            with np.errstate(all="ignore"):  # a value that is not a number is refused by its row
                for turn in range(factor.memorize_passes_needed(state, patsy.EvalEnvironment([self.scope]))):
                    factor.memorize_chunk(state, turn, columns)  # center(x) learns its mean
                    factor.memorize_finish(state, turn)
                return factor.eval(state, columns)
        except patsy.PatsyError as error:
            raise InputError(f"The term {self.code} cannot be evaluated: {error.message}.") from None


@dataclass(frozen=True, eq=False)
class Term:
    """The `columns` of one `expression` by name. C(year, Treatment(2012)) also has a `reference`."""

    columns: dict[str, Any]
    reference: Any
    expression: Expression

    def keeps_side(self, marked: Bools) -> bool:
        """Say whether the term rises with the input that is censored in the `marked` rows.

        Of several inputs, that is the one whose marked values gather at limits. If none do, all must pass.
        """
        inputs = self.expression.inputs
        numbers = {name: found for name, one in inputs.items() if (found := _floats(one)) is not None}
        censored = [name for name, values in numbers.items() if gather(values, marked)]
        return bool(numbers) and all(self._rises_with(name, marked) for name in censored or numbers)

    def _rises_with(self, name: str, marked: Bools) -> bool:
        """Nudge one input upwards. The term must fall in no row, and rise in each `marked` one.

        The rows and their nudged copies are evaluated together, so that they share a mean or a scale.
        """
        inputs = self.expression.inputs
        rows = np.flatnonzero(~np.any([_gaps(one) for one in inputs.values() if np.ndim(one) == 1], axis=0))
        twice = {key: _take(one, np.r_[rows, rows]) for key, one in inputs.items()}
        twice = {
            key: one if isinstance(one, np.ndarray) else one.reset_index(drop=True)
            for key, one in twice.items()
        }
        nudge = _NUDGE * (abs(twice[name]).max() or 1.0)
        twice[name] = twice[name] + np.repeat([0, nudge], len(rows))
        both = pd.DataFrame(replace(self.expression, inputs=twice).value()).to_numpy(float, na_value=np.nan)
        changes = both[len(rows) :] - both[: len(rows)]
        return not ((changes < 0).any() or (changes[marked[rows]] == 0).any())


def evaluate_term(code: str, table: pd.DataFrame, scope: Mapping[str, Any]) -> Term:
    """Return a term as columns of the `table`. A column hides a name of the `scope`."""
    import patsy

    expression = _with_inputs(code, table, scope)
    tree, inputs = expression.tree, expression.inputs
    is_complete = np.ones(len(table), dtype=bool)
    for name in inputs.keys() - syntax.names_whose_gaps_are_handled(tree):
        if np.ndim(inputs[name]) == 1:  # of a whole frame, the term may read only some columns
            is_complete &= ~_gaps(inputs[name])
    needs_all_rows = isinstance(tree, ast.Name) or syntax.reads_other_rows(tree)
    used = np.ones_like(is_complete) if needs_all_rows else is_complete
    value = expression.value(used)
    box = value if isinstance(value, patsy.categorical._CategoricalBox) else None  # what C(...) returns
    is_looked_up = bool(syntax.lookup_tables(tree, inputs))
    value = _matched(code, value if box is None else box.data, table.index[used], is_looked_up)
    if _floats(value, ndim=2) is not None:
        _refuse_undefined(expression, used, _gaps(value), table.index)
    value = _in_all_rows(value, used)
    if np.ndim(value) == 2:
        return Term({f"{code}[{k}]": column for k, column in enumerate(value.T)}, None, expression)
    if (is_left := ~is_complete & ~_gaps(value)).any():
        value = pd.Series(value).mask(is_left).array
    name = code
    if (column := syntax.bare_column(tree)) is not None and column in table.columns:
        name, value = column, table[column].array
    if box is None:
        return Term({name: value}, None, expression)
    labels = pd.Categorical(value, box.levels, ordered=True if box.levels is not None else None)
    return Term({name: labels}, getattr(box.contrast, "reference", None), expression)


def _with_inputs(code: str, table: pd.DataFrame, scope: Mapping[str, Any]) -> Expression:
    """Find the columns that a term uses, and the caller's variables that have a value for each row."""
    tree, parts = syntax.with_parts_named(ast.parse(code, mode="eval").body, table.columns, scope)
    variables = {**scope, **parts}
    inputs, lookups = {}, syntax.lookup_tables(tree, table.columns)
    for name in syntax.names_in(tree):
        variable = variables.get(name)
        if name in table.columns:
            if np.ndim(table[name]) > 1:
                raise InputError(f"More than one column is called {name!r}. Rename or drop the others.")
            inputs[name] = table[name]
        elif name in lookups or not isinstance(variable, pd.Series | pd.DataFrame | np.ndarray | list):
            continue
        elif np.shape(variable)[:1] == (len(table),):
            is_labelled = isinstance(variable, pd.Series | pd.DataFrame)
            inputs[name] = _by_index(code, variable, table.index) if is_labelled else np.asarray(variable)
    return Expression(code, tree, inputs, variables)


def _take(column: Any, rows: Any) -> Any:
    return column[rows] if isinstance(column, np.ndarray) else column.iloc[rows]


def _by_index(code: str, labelled: Any, index: pd.Index) -> Any:
    """Return a Series or a frame in the order of the table's `index`, which must have the same labels."""
    if labelled.index.equals(index):
        return labelled
    if labelled.index.is_unique and index.is_unique and index.isin(labelled.index).all():
        return labelled.reindex(index)
    raise InputError(
        f"A Series in the term {code} has another index than the table, so their rows cannot be matched. "
        "Make it a column of the table."
    )


def _matched(code: str, value: Any, index: pd.Index, is_looked_up: bool) -> Any:
    """Return a term's `value` as an array for the rows of `index`. A lookup has the labels of its keys."""
    if np.ndim(value) == 0 or len(value) != len(index):
        raise InputError(
            f"The term {code} does not have a value for each row of the table. A Series in it needs the "
            "table's index."
        )
    if isinstance(value, pd.Series | pd.DataFrame) and not is_looked_up:
        # A function that builds a new Series numbers its rows afresh.
        is_renumbered = isinstance(value.index, pd.RangeIndex) and value.index.equals(
            pd.RangeIndex(len(index))
        )
        value = value if is_renumbered and code.endswith(")") else _by_index(code, value, index)
    if isinstance(value, pd.Series):
        return value.array
    return value if np.ndim(value) == 1 else np.asarray(value)


def _in_all_rows(value: Any, used: Bools) -> Any:
    """Spread the `value` of the `used` rows over all, with gaps in the others."""
    if used.all():
        return value
    frame = pd.DataFrame(value) if np.ndim(value) == 2 else pd.Series(value)
    if frame.ndim == 1 and frame.dtype.kind in "biu":  # so that a label such as True or 3 stays what it is
        frame = frame.convert_dtypes()
    spread = frame.set_axis(np.flatnonzero(used)).reindex(range(len(used)))
    return spread.to_numpy() if spread.ndim == 2 else spread.array


def _refuse_undefined(expression: Expression, used: Bools, is_gap: Bools, index: pd.Index) -> None:
    """Stop if a gap, among those of the `used` rows, arises in a step that was not asked to make one."""

    def gaps_of(node: ast.expr) -> Bools:
        try:
            value = replace(expression, tree=node).value(used)
        except InputError:  # a part such as a function's body means nothing by itself
            value = None
        is_column = (
            isinstance(value, pd.Series | pd.DataFrame | np.ndarray) and value.shape[:1] == is_gap.shape
        )
        return _gaps(value) if is_column else np.zeros_like(is_gap)

    def undefined(node: ast.expr) -> Bools:
        operands = syntax.operands(node)
        is_new = gaps_of(node) & bool(operands) & (not syntax.makes_gaps(node))
        for operand in operands:
            is_new &= ~gaps_of(operand)
        return np.any([is_new, *map(undefined, operands)], axis=0)

    if is_gap.any() and (is_lost := is_gap & undefined(expression.tree)).any():
        raise InputError(
            f"The term {expression.code} has no value in {name_rows(index, np.flatnonzero(used)[is_lost])}, "
            "although nothing is missing there. A logarithm or a root has none below zero. To leave such "
            "rows out would bias the test, so use a term that takes every value, or the column itself.",
            code="not-numbers",
        )


def _gaps(values: Any) -> Bools:
    """Mark the rows (n,) in which anything is missing."""
    cells = np.asarray(pd.isna(values))
    return np.asarray(cells.any(axis=1)) if cells.ndim > 1 else cells


def _floats(values: Any, ndim: int = 1) -> Floats | None:
    """Return numbers of at most `ndim` dimensions as floats, and None for anything else."""
    if np.ndim(values) > ndim or getattr(getattr(values, "dtype", None), "kind", "O") not in "iuf":
        return None
    return values.astype(float) if isinstance(values, np.ndarray) else values.to_numpy(float, na_value=np.nan)
