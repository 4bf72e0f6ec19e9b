"""What the syntax tree of a formula's term says: which names it reads, and how it treats missing values."""

import ast
from collections.abc import Container, Mapping
from typing import Any

import numpy as np
import pandas as pd

_SEES_GAPS = {"isna", "isnull", "notna", "notnull", "isnan", "isfinite"}
_FILLS_GAPS = {"fillna", "nan_to_num", "fmax", "fmin", "combine_first", "ffill", "bfill", "interpolate"}
_READS_OTHER_ROWS = {"diff", "shift", "rolling", "pct_change"}
_MAKES_GAPS = {"where", "mask", "replace", "select", "to_numeric", *_READS_OTHER_ROWS}
_LOOKS_UP = {"map", "replace", "isin"}  # a Series that these take is a lookup table, and not a column


def names_in(tree: ast.AST) -> list[str]:
    """Return the names that a term uses, with those that it quotes as in Q("test year")."""
    names = (node.id if isinstance(node, ast.Name) else _quoted(node) for node in ast.walk(tree))
    return list(dict.fromkeys(name for name in names if name is not None))


def bare_column(tree: ast.expr) -> str | None:
    """Return the name in a term that only names or quotes a column, or marks it as labels with C."""
    if isinstance(tree, ast.Call) and _called(tree) == "C" and tree.args:
        tree = tree.args[0]
    return tree.id if isinstance(tree, ast.Name) else _quoted(tree)


def with_parts_named(
    tree: ast.expr, columns: Container[Any], scope: Mapping[str, Any]
) -> tuple[ast.expr, dict[str, Any]]:
    """Give a name of its own to each array that is a part of a caller's variable, such as lab["mor"].

    Returns the tree with those names, and their values.
    """
    parts: dict[str, Any] = {}

    class Namer(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> Any:
            is_callers = all(name in scope and name not in columns for name in names_in(node))
            if not (isinstance(node, ast.Attribute | ast.Subscript) and is_callers):
                return self.generic_visit(node)
            try:
                value = eval(ast.unparse(node), dict(scope))
            except Exception:  # patsy says what is wrong, when it evaluates the whole term
                return node
            if not isinstance(value, pd.Series | pd.DataFrame | np.ndarray):
                return self.generic_visit(node)
            parts[name := f"_part_{len(parts)}"] = value
            return ast.Name(name, ast.Load())

    return Namer().visit(tree), parts


def lookup_tables(tree: ast.AST, columns: Container[Any]) -> set[str]:
    """Return the names in which a term looks up one of the `columns`, as in lot.map(means) or means[lot]."""
    nodes: list[ast.expr] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and _called(node) in _LOOKS_UP:
            nodes += node.args[-1:]
        elif isinstance(node, ast.Subscript) and any(name in columns for name in names_in(node.slice)):
            nodes.append(node.value.value if isinstance(node.value, ast.Attribute) else node.value)
    return {node.id for node in nodes if isinstance(node, ast.Name) and node.id not in columns}


def names_whose_gaps_are_handled(tree: ast.AST) -> set[str]:
    """Return the names whose gaps the term tests or fills, and those that are only choices of np.where."""
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    handled = {name for call in calls if _called(call) in _SEES_GAPS | _FILLS_GAPS for name in names_in(call)}
    # A gap in a choice matters only where it is chosen, and then it stays a gap.
    choices = [one for call in calls if _called(call) == "where" for one in call.args[1:]]
    elsewhere = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and node not in choices}
    return handled | {one.id for one in choices if isinstance(one, ast.Name)} - elsewhere


def reads_other_rows(tree: ast.AST) -> bool:
    """Say whether a term has a difference or a lag, for which the rows must keep their neighbours."""
    return any(_called(node) in _READS_OTHER_ROWS for node in ast.walk(tree))


def makes_gaps(node: ast.expr) -> bool:
    """Say whether a step asks for missing values, as mor.where(mor > -999) and a rolling mean do."""
    return _called(node) in _MAKES_GAPS or any(_called(one) == "rolling" for one in operands(node))


def operands(node: ast.expr) -> list[ast.expr]:
    """Return the expressions from which a step computes its value. A quoted column has none."""
    if not isinstance(node, ast.Call):
        return [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]
    if _quoted(node) is not None:
        return []
    receiver = [node.func.value] if isinstance(node.func, ast.Attribute) else []
    return [*receiver, *node.args, *(keyword.value for keyword in node.keywords)]


def _called(node: ast.AST) -> str:
    """Return the name of the function or method that a node calls, if it is a call."""
    if not isinstance(node, ast.Call):
        return ""
    return getattr(node.func, "attr", None) or getattr(node.func, "id", "")


def _quoted(node: ast.AST) -> str | None:
    """Return the name in Q("test year")."""
    if not isinstance(node, ast.Call) or _called(node) != "Q" or not node.args:
        return None
    name = getattr(node.args[0], "value", None)
    return name if isinstance(name, str) else None
