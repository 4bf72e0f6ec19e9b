"""Pick the response, group and cluster columns out of a frame or out of separate arrays."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from onesided.base.arrays import Floats, as_pandas
from onesided.base.errors import InputError, listing
from onesided.base.messages import Option
from onesided.data.names import find_column


class Columns(NamedTuple):
    """The columns in use, equally long and matched by position."""

    responses: list[pd.Series]
    group: pd.Series | None
    cluster: pd.Series | None


def select_columns(data: Any, groups: Any, clusters: Any, response: Any, group: Any, cluster: Any) -> Columns:
    """Take named columns from a frame, or take `data`, `groups` and `clusters` as the columns themselves."""
    indexes = [
        given.index for given in (data, groups, clusters) if isinstance(given, pd.Series | pd.DataFrame)
    ]
    data = as_pandas(data)
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        raise InputError("fit takes a table, not a file name. Read the file with onesided.read_table first.")
    if isinstance(data, dict):
        data = pd.DataFrame({name: _series(values, name) for name, values in data.items()})
    if not isinstance(data, pd.DataFrame):
        if isinstance(response, list | tuple) and len(response) > 1:
            raise InputError("Several responses need a DataFrame with a column for each.")
        responses = [_series(data, response[0] if isinstance(response, list | tuple) else response, "y")]
        for name, values in ((group, groups), (cluster, clusters)):
            if name is not None and values is None:
                raise InputError(f"The column {name!r} was named, but fit got no table. Pass a DataFrame.")
        group_column = None if groups is None else _series(groups, group, "group")
        cluster_column = None if clusters is None else _series(clusters, cluster, "cluster")
    else:
        names = list(response) if isinstance(response, list | tuple) else [response]
        if response is None and data.shape[1] == 1:
            names = list(data.columns)
        if not names or names[0] is None:
            raise InputError(
                "Name the measured column with ",
                Option("response", ...),
                f" The columns are: {listing(data)}.",
            )
        responses = [_column(data, name) for name in names]
        group_column = _either(data, group, groups, "group")
        cluster_column = _either(data, cluster, clusters, "cluster")
        roles = [column for column in (*responses, group_column, cluster_column) if column is not None]
        used = pd.Index([column.name for column in roles])
        if not used.is_unique:
            raise InputError(
                f"Column {used[used.duplicated()][0]!r} is given twice. Each role needs its own."
            )
    for column in (group_column, cluster_column):
        if column is not None and len(column) != len(responses[0]):
            raise InputError(
                f"{responses[0].name!r} has {len(responses[0])} entries and {column.name!r} {len(column)}."
            )
    _check_indexes(indexes)
    return Columns(responses, group_column, cluster_column)


def read_numbers(column: pd.Series) -> Floats:
    """Return a response as floats with NaN where it is missing; text and infinities are errors."""
    if column.dtype.kind in "mMc":
        raise InputError(
            f"Column {column.name!r} holds {column.dtype} values, and a response must be numbers."
        )
    if column.dtype.kind in "iufb":
        values = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        cells = column.astype(object)
        values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        suspects = np.flatnonzero(np.isnan(values) & cells.notna().to_numpy())
        unread = [row for row in suspects if str(cells.iloc[row]).strip()]
        _refuse(column, unread, "values that are not numbers")
    _refuse(column, np.flatnonzero(np.isinf(values)), "infinite values")
    return values


def name_rows(column: pd.Series, rows: Any) -> str:
    """Name rows by their index labels, or by position where the index repeats."""
    if column.index.is_unique:
        return f"row{'s' * (len(rows) > 1)} {listing(column.index[rows], 5)}"
    return f"position{'s' * (len(rows) > 1)} {listing(rows, 5)} (counted from 0)"


def _refuse(column: pd.Series, rows: Any, what: str) -> None:
    if len(rows):
        raise InputError(
            f"Column {column.name!r} has {what}: {str(column.iloc[rows[0]])!r} is the first, in "
            f"{name_rows(column, rows)}. Correct them, or set them to missing if they are to be left out."
        )


def _column(frame: pd.DataFrame, name: Any) -> pd.Series:
    if not pd.api.types.is_hashable(name):
        raise InputError(
            f"A column is named by its label, not by a {type(name).__name__}. Pass arrays to fit."
        )
    if name not in frame.columns and name in frame.index.names:
        return pd.Series(frame.index.get_level_values(name), frame.index, name=name)
    column = frame[name if name in frame.columns else find_column(name, list(frame.columns))]
    if isinstance(column, pd.DataFrame):
        raise InputError(f"More than one column is called {name!r}. Rename or drop the others.")
    return column.rename(name) if column.name != name else column


def _either(frame: pd.DataFrame, name: Any, values: Any, role: str) -> pd.Series | None:
    if name is not None and values is not None:
        raise InputError("Give either ", Option(role, name), f" or an array of {role}s to fit, not both.")
    if name is not None:
        return _column(frame, name)
    return None if values is None else _series(values, None, role)


def _series(values: Any, name: Any, fallback: str = "") -> pd.Series:
    values = as_pandas(values)
    if not isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        shape = np.shape(np.asarray(values, dtype=object) if isinstance(values, list | tuple) else values)
        if len(shape) == 2 and shape[1] == 1:
            values = np.asarray(values)[:, 0]
        elif len(shape) != 1:
            raise InputError(
                f"fit takes a DataFrame, or one-dimensional values, groups and clusters; "
                f"{name or fallback!r} is a {type(values).__name__} of shape {shape}."
            )
    own = getattr(values, "name", None)
    return pd.Series(values, name=name if name is not None else fallback if own is None else own, copy=False)


def _check_indexes(indexes: list[pd.Index]) -> None:
    """Refuse pandas objects whose rows, matched by position, may not belong together."""
    for first, second in combinations(indexes, 2):
        plain = any(index.equals(pd.RangeIndex(len(index))) for index in (first, second))
        if not first.equals(second) and (not plain or set(first) == set(second)):
            raise InputError("The values, groups and clusters have different indexes. Align them first.")
