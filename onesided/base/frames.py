"""Columns of any library as pandas Series, with every value, time zone and order of categories kept.

narwhals reads the frames of other libraries. It is imported only when one is met.
"""

import sys
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import as_float
from onesided.base.errors import InputError

_NATIVE = (pd.DataFrame, pd.Series, pd.Index, np.ndarray, Mapping, list, tuple, str)
_MISREAD = (np.float32, np.float16, type(np.ma.masked))  # by pandas, when they stand among other types


def as_pandas(given: Any) -> Any:
    """Return a table as a DataFrame, another library's column as a Series, and anything else as it is."""
    if isinstance(given, pd.DataFrame):
        return given
    names = column_names(given)
    if names is None:
        column = _foreign(given)
        return given if column is None else _from_foreign(column)
    if len(set(names)) < len(names):
        raise InputError("Some columns of the table have the same name. Rename all but one of them.")
    columns = read_columns(given, names)
    return pd.concat(columns, axis=1).set_axis(names, axis=1) if columns else pd.DataFrame()


def column_names(table: Any) -> list[Any] | None:
    """Return the names of a table's columns, or None for what is no table. No column is read."""
    if isinstance(table, pd.DataFrame):
        return table.columns.tolist()
    if hasattr(type(table), "toarray"):
        raise InputError("A sparse matrix is not supported. Make it dense with its toarray().")
    if isinstance(table, Mapping):
        return list(table)
    if isinstance(table, np.ndarray):
        return list(table.dtype.names) if table.dtype.names else None
    if _is_records(table):
        return list(dict.fromkeys(name for record in table for name in record))
    if _is_arrow(table, "Table", "RecordBatch"):
        return table.schema.names
    frame = _foreign(table)
    return frame.collect_schema().names() if hasattr(frame, "collect_schema") else None


def read_columns(table: Any, names: Sequence[Any]) -> list[pd.Series]:
    """Return the named columns of a table, on one index. The other columns are not touched."""
    if isinstance(table, pd.DataFrame):
        return [as_series(table[name], name) for name in names]
    if _is_records(table):
        return [as_series([record.get(name) for record in table], name) for name in names]
    if _is_arrow(table, "Table", "RecordBatch"):
        return _match_rows({name: _with_its_type(table[name], table.schema.field(name)) for name in names})
    if isinstance(table, Mapping | np.ndarray):
        return _match_rows({name: table[name] for name in names})
    frame = _foreign(table)
    if hasattr(frame, "collect"):
        patterns = any(name == "*" or name.startswith("^") for name in names)  # as polars would read them
        frame = (frame if patterns else frame.select(list(names))).collect()
    return [as_series(frame.get_column(name), name) for name in names]


def as_series(values: Any, name: Hashable = None) -> pd.Series:
    """Return one column as a Series, called `name` or else by its own name."""
    series = values if isinstance(values, pd.Series) else _to_series(values, name)
    if isinstance(series.dtype, pd.ArrowDtype):
        series = _from_foreign(_foreign(series.array.__arrow_array__())).set_axis(series.index)
    elif isinstance(series.dtype, pd.SparseDtype):
        series = series.sparse.to_dense().astype(series.dtype.subtype if series.dtype.kind == "f" else object)
    named = name is None or (type(series.name) is type(name) and series.name == name)
    return series if named else series.rename(name)


def know_pandas_types() -> None:
    """Teach Arrow pandas' periods and intervals, without which it reads the year 2015 as the number 45."""
    sys.modules["pyarrow"].array(pd.array([], dtype="period[D]"))


def _with_its_type(column: Any, field: Any) -> Any:
    """Restore periods and intervals that Arrow read from a file before it knew their types."""
    if not (field.metadata or {}).get(b"ARROW:extension:name", b"").startswith(b"pandas."):
        return column
    know_pandas_types()
    arrow = sys.modules["pyarrow"]
    return arrow.ipc.read_schema(arrow.schema([field]).serialize()).types[0].wrap_array(column)


def _to_series(values: Any, name: Hashable) -> pd.Series:
    if isinstance(values, pd.MultiIndex):
        values = values.to_flat_index()
    if isinstance(values, pd.Index | pd.api.extensions.ExtensionArray | range):
        return pd.Series(values)
    if isinstance(values, Mapping):
        return _from_list(list(values.values())).set_axis(list(values))
    if isinstance(values, list | tuple) and not (values and isinstance(values[0], list | np.ndarray)):
        return _from_list(values)
    values = as_pandas(values)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, pd.Series):
        return values
    array = np.asanyarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.ndim != 1 and array.shape[1:] != (1,):
        raise InputError(
            "fit takes a DataFrame, or one-dimensional values, groups and clusters; "
            f"{name or 'one'!r} is a {type(values).__name__} of shape {array.shape}."
        )
    return _from_array(array)


def _from_list(cells: Sequence[Any]) -> pd.Series:
    """Cells of several types stay as they are: among floats or None, long integers would be rounded."""
    types = set(map(type, cells))
    if len(types) > 1 and types & set(_MISREAD):
        cells = [as_float(cell) if isinstance(cell, _MISREAD) else cell for cell in cells]
    alike = len(types) == 1 and isinstance(cells[0], int | float | str | np.number)
    return pd.Series(cells, dtype=None if alike else object)


def _from_array(array: Any) -> pd.Series:
    """Convert an array of shape (n,) or (n, 1), in which masked entries are missing."""
    data, hidden = np.asarray(array).ravel(), np.ma.getmaskarray(array).ravel()
    if data.dtype.kind == "S":
        data = np.char.decode(data, "utf-8", "backslashreplace")
    if not data.dtype.isnative:
        data = data.astype(data.dtype.newbyteorder("="))
    if hidden.any() and data.dtype.kind not in "fmM":
        data = data.astype(object)
    series = pd.Series(data, dtype=object if data.dtype == object else None, copy=False)
    return series.mask(hidden) if hidden.any() else series


def _match_rows(given: Mapping[Any, Any]) -> list[pd.Series]:
    """Put separate columns on one index. Series are matched by their labels, and arrays by position."""
    columns = {name: as_series(values, name) for name, values in given.items()}
    labelled = [name for name, values in given.items() if isinstance(values, pd.Series | Mapping)]
    indexes = [columns[name].index for name in labelled]
    if not all(index.equals(indexes[0]) for index in indexes):
        # An array could follow any of the Series. A Series numbered 0, 1, ... beside an equally long one with
        # other labels was likely made from an array, so that its numbers are no labels.
        fresh = any(index.equals(pd.RangeIndex(len(index))) for index in indexes)
        common = indexes[0]
        for index in indexes:
            common = common.append(index[~index.isin(common)])
        unrelated = fresh and len(set(map(len, indexes))) == 1 and len(common) > len(indexes[0])
        if len(labelled) < len(given) or unrelated or not all(index.is_unique for index in indexes):
            raise InputError("The columns are Series with different indexes. Align them first.")
        return [_with_missing(column, common) for column in columns.values()]
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{length} in {name!r}" for name, length in lengths.items())
        raise InputError(f"The columns do not make a table, since their lengths differ: {found}.")
    return [column.set_axis(indexes[0]) if indexes else column for column in columns.values()]


def _with_missing(column: pd.Series, index: pd.Index) -> pd.Series:
    """Reindex, without turning integers into floats to make room for missing values."""
    if len(column) < len(index) and column.dtype.kind in "iu":
        column = column.convert_dtypes()
    return column.reindex(index)


def _is_records(table: Any) -> bool:
    return isinstance(table, list | tuple) and bool(table) and all(isinstance(row, Mapping) for row in table)


def _is_arrow(given: Any, *kinds: str) -> bool:
    arrow = sys.modules.get("pyarrow")
    return arrow is not None and isinstance(given, tuple(getattr(arrow, kind) for kind in kinds))


def _foreign(given: Any) -> Any:
    """Return another library's frame or column in narwhals' wrapping, and None for anything else."""
    if given is None or isinstance(given, _NATIVE):
        return None
    import narwhals as nw

    if _is_arrow(given, "Array"):
        given = sys.modules["pyarrow"].chunked_array([given])
    wrapped = nw.from_native(given, allow_series=True, pass_through=True)
    return wrapped if isinstance(wrapped, nw.DataFrame | nw.LazyFrame | nw.Series) else None


def _from_foreign(column: Any) -> pd.Series:
    """Convert a narwhals Series. Its own `to_pandas` needs Arrow, and rounds integers beside nulls."""
    import narwhals as nw

    dtype, name = column.dtype, column.name or None
    if column.implementation.is_pandas_like():
        return column.to_pandas()
    if dtype == nw.Enum:
        return pd.Series(pd.Categorical(column.to_list(), dtype.categories, ordered=True), name=name)
    if dtype == nw.Categorical and column.implementation.is_pyarrow():
        native = column.to_native()
        if getattr(native.type.value_type, "tz", None):  # as categories, the times would lose their zone
            return _from_foreign(_foreign(native.cast(native.type.value_type))).rename(name)
        return native.to_pandas().rename(name)  # only Arrow knows the order of its dictionary
    if column.implementation.is_pyarrow() and hasattr(column.to_native().type, "extension_name"):
        return column.to_native().to_pandas().rename(name)  # periods and intervals
    if dtype == nw.Datetime and dtype.time_zone is not None:
        universal = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.Series(universal, name=name).dt.tz_localize("UTC").dt.tz_convert(dtype.time_zone)
    if dtype.is_integer() and dtype not in (nw.Int128, nw.UInt128):
        numbers, nulls = column.fill_null(0).to_numpy(), column.is_null().to_numpy()
        return pd.Series(pd.arrays.IntegerArray(numbers, nulls) if nulls.any() else numbers, name=name)
    if dtype.is_float() or dtype in (nw.Datetime, nw.Date, nw.Duration, nw.String):
        return pd.Series(column.to_numpy(), name=name)
    return _from_list(column.to_list()).rename(name)
