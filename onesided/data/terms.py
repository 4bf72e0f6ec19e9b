"""One term of a formula, evaluated so that each row keeps its place, its gaps and the side of its bound.

- A caller's Series is matched to the table by its index.
- A row that lacks one of the term's inputs is missing in the term, and takes no part in computing the others.
- A row that has all its inputs must get a value.
- A bound stays a bound on the same side only if the term rises with the censored input.
"""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import Bools, Floats
from onesided.base.errors import InputError
from onesided.data.values import name_rows
from onesided.io.unused_marks import gather

# A term with one of these words deals with missing values itself, or makes them on purpose.
_FILLS_GAPS = {
    "isna",
    "isnull",
    "notna",
    "notnull",
    "isnan",
    "isfinite",
    "fillna",
    "nan_to_num",
    "fmax",
    "fmin",
}
_FILLS_GAPS |= {"combine_first", "ffill", "bfill", "interpolate"}
_MAKES_GAPS = {"nan", "NA", "mask", "diff", "shift", "rolling", "pct_change"}
_LOOKS_UP = {"map", "replace", "isin"}  # a Series that these take is a lookup table, and not a column


@dataclass(frozen=True, eq=False)
class Term:
    """The `columns` of one term by name, and the `reference` of a term such as C(year, Treatment(2012)).

    `inputs` are the columns of which it is made, and `compute` makes its values from such inputs.
    """

    columns: dict[str, Any]
    reference: Any
    inputs: dict[str, Any]
    compute: Callable[[dict[str, Any]], Any]

    def keeps_side(self, marked: Bools) -> bool:
        """Say whether the term never falls as the input that is censored in the `marked` rows rises.

        Of several inputs, that is the one whose marked values gather at limits. If none do, all must pass.
        """
        numbers = {name: found for name, one in self.inputs.items() if (found := _floats(one)) is not None}
        censored = [name for name, values in numbers.items() if gather(values, marked)]
        return all(self._rises_with(name, numbers[name]) for name in censored or numbers)

    def _rises_with(self, name: str, values: Floats) -> bool:
        own = np.column_stack([np.asarray(one, dtype=float) for one in self.columns.values()])
        if len(self.inputs) == 1:
            known = np.flatnonzero(~np.isnan(values) & ~np.isnan(own).any(axis=1))
            changes = np.diff(own[known[np.argsort(values[known])]], axis=0)
        else:
            nudged = self.inputs[name] + 1e-6 * (np.nanstd(values) or 1.0)
            moved = self.compute(self.inputs | {name: nudged})
            changes = np.asarray(moved, dtype=float).reshape(own.shape) - own
        return not (changes < -1e-12 * np.nanmax(np.abs(own), initial=0)).any()


def names_in(code: str) -> list[str]:
    """Return the names that a term uses, with those that it quotes as in Q("test year")."""
    names = []
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Name):
            names.append(node.id)
        elif isinstance(node, ast.Call) and _called(node) == "Q":
            names += [
                one.value for one in node.args if isinstance(one, ast.Constant) and isinstance(one.value, str)
            ]
    return list(dict.fromkeys(names))


def evaluate_term(factor: Any, table: pd.DataFrame, scope: Mapping[str, Any]) -> Term:
    """Return one of patsy's factors as columns of the `table`. A column hides a name of the `scope`."""
    import patsy

    code, tree = factor.code, ast.parse(factor.code)
    words = {*names_in(code), *(node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute))}
    inputs = _inputs(code, table, scope)
    is_complete = np.ones(len(table), dtype=bool)
    if words.isdisjoint(_FILLS_GAPS):
        for name in inputs.keys() - _passed_through(tree):
            is_complete &= ~_gaps(inputs[name])
    is_plain = isinstance(tree.body[0].value, ast.Name)  # type: ignore[attr-defined]
    # A difference or a lag needs the rows to keep their neighbours.
    used = is_complete if words.isdisjoint(_MAKES_GAPS) and not is_plain else np.ones_like(is_complete)
    boxes = []  # what C(...) returns

    def compute(columns: dict[str, Any]) -> Any:
        value = _patsy_value(factor, {name: one[used] for name, one in columns.items()}, scope)
        if isinstance(value, patsy.categorical._CategoricalBox):
            boxes.append(value)
            value = value.data
        return _in_all_rows(_matched(code, value, table.index[used], bool(_lookups(tree))), used)

    value = compute(inputs)
    if np.ndim(value) == 1 and (is_left := ~is_complete & ~_gaps(value)).any():
        value = pd.Series(value).mask(is_left).array
    had_inputs = ~np.any([~is_complete, *map(_gaps, inputs.values())], axis=0)
    if words.isdisjoint(_MAKES_GAPS) and _floats(value, ndim=2) is not None:
        _refuse_new_gaps(code, _gaps(value) & had_inputs, table.index)
    if np.ndim(value) == 2:
        return Term({f"{code}[{k}]": column for k, column in enumerate(value.T)}, None, inputs, compute)
    name = _name(tree, code, table)
    if name != code:
        value = table[name].array
    if not boxes:
        return Term({name: value}, None, inputs, compute)
    levels, reference = boxes[0].levels, getattr(boxes[0].contrast, "reference", None)
    labels = pd.Categorical(value, levels, ordered=True if levels is not None else None)
    return Term({name: labels}, reference, inputs, compute)


def _name(tree: Any, code: str, table: pd.DataFrame) -> str:
    """A column that is only quoted or marked as labels keeps its name."""
    node = tree.body[0].value
    if isinstance(node, ast.Call) and _called(node) == "C" and node.args:
        node = node.args[0]
    name = node.id if isinstance(node, ast.Name) else None
    if isinstance(node, ast.Call) and _called(node) == "Q" and node.args:
        name = getattr(node.args[0], "value", None)
    return name if isinstance(name, str) and name in table.columns else code


def _inputs(code: str, table: pd.DataFrame, scope: Mapping[str, Any]) -> dict[str, Any]:
    """Return the columns that a term uses, with the caller's variables that have a value for each row."""
    inputs, lookups = {}, _lookups(ast.parse(code))
    for name in names_in(code):
        variable = scope.get(name)
        if name in table.columns:
            if np.ndim(table[name]) > 1:
                raise InputError(f"More than one column is called {name!r}. Rename or drop the others.")
            inputs[name] = table[name]
        elif name in lookups or not isinstance(variable, pd.Series | pd.DataFrame | np.ndarray | list):
            continue
        elif np.shape(variable)[:1] == (len(table),):
            is_labelled = isinstance(variable, pd.Series | pd.DataFrame)
            inputs[name] = _by_index(name, variable, table.index) if is_labelled else np.asarray(variable)
    return inputs


def _by_index(name: str, labelled: Any, index: pd.Index) -> Any:
    """Return a Series or a frame in the order of the table's `index`, which must have the same labels."""
    if labelled.index.equals(index):
        return labelled
    if labelled.index.is_unique and index.is_unique and index.isin(labelled.index).all():
        return labelled.reindex(index)
    raise InputError(
        f"The index of {name} is not that of the table, so their rows cannot be matched. Make it a column of "
        "the table."
    )


def _patsy_value(factor: Any, columns: Mapping[str, Any], scope: Mapping[str, Any]) -> Any:
    import patsy

    state: dict[str, Any] = {}
    try:
        with np.errstate(all="ignore"):  # a value that is not a number is refused by its row
            for turn in range(factor.memorize_passes_needed(state, patsy.EvalEnvironment([scope]))):
                factor.memorize_chunk(
                    state, turn, columns
                )  # a transform such as center(x) learns its constants
                factor.memorize_finish(state, turn)
            return factor.eval(state, columns)
    except patsy.PatsyError as error:
        raise InputError(f"The term {factor.code} cannot be evaluated: {error.message}.") from None


def _matched(code: str, value: Any, index: pd.Index, is_looked_up: bool) -> Any:
    """Return a term's `value` as an array for the rows of `index`. A lookup has the labels of its keys."""
    if np.ndim(value) == 0 or len(value) != len(index):
        raise InputError(
            f"The term {code} does not have a value for each row of the table. A Series in it needs the "
            "table's index."
        )
    if isinstance(value, pd.Series | pd.DataFrame) and not is_looked_up:
        # A function that builds a new Series numbers its rows afresh.
        is_renumbered = value.index.equals(pd.RangeIndex(len(index))) and isinstance(
            value.index, pd.RangeIndex
        )
        value = value if is_renumbered and code.endswith(")") else _by_index(code, value, index)
    return (
        value.array if isinstance(value, pd.Series) else value if np.ndim(value) == 1 else np.asarray(value)
    )


def _in_all_rows(value: Any, used: Bools) -> Any:
    """Spread the `value` of the `used` rows over all, with gaps in the others."""
    if used.all():
        return value
    frame = pd.DataFrame(value) if np.ndim(value) == 2 else pd.Series(value)
    if frame.ndim == 1 and frame.dtype.kind in "biu":  # so that a label such as True or 3 stays what it is
        frame = frame.convert_dtypes()
    spread = frame.set_axis(np.flatnonzero(used)).reindex(range(len(used)))
    return spread.to_numpy() if spread.ndim == 2 else spread.array


def _refuse_new_gaps(code: str, is_new: Bools, index: pd.Index) -> None:
    if is_new.any():
        raise InputError(
            f"The term {code} has no value in {name_rows(index, np.flatnonzero(is_new))}, although nothing "
            "is missing there. A logarithm or a root has none below zero. To leave such rows out would bias "
            "the test, so use a term that takes every value, or the column itself.",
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


def _called(call: ast.Call) -> str:
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def _lookups(tree: ast.AST) -> set[str]:
    """Return the names of tables in which a term looks values up, as in lot.map(means) or means[lot]."""
    nodes: list[Any] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and _called(node) in _LOOKS_UP:
            nodes += node.args[-1:]
        elif isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Name):
            nodes.append(node.value.value if isinstance(node.value, ast.Attribute) else node.value)
    return {node.id for node in nodes if isinstance(node, ast.Name)}


def _passed_through(tree: ast.AST) -> set[str]:
    """Return the names that occur only as choices of np.where, where a gap matters only if it is chosen."""
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call) and _called(node) == "where"]
    choices = [one for call in calls for one in call.args[1:] if isinstance(one, ast.Name)]
    others = [node for node in ast.walk(tree) if isinstance(node, ast.Name) and node not in choices]
    return {one.id for one in choices} - {node.id for node in others}
