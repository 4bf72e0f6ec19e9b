"""The columns of a Parquet file, through pyarrow."""

import io
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.errors import InputError
from onesided.data.files.grid import Column, Origin, tidied
from onesided.data.files.sheet import show
from onesided.data.files.source import check_shape, check_size


def read_parquet(data: bytes, choose: Callable[[list[str]], dict[str, int]]) -> dict[str, Column]:
    """Return the columns that `choose` picks from the file's names, under the names that it gives them."""
    try:
        import pyarrow
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError(
            "Reading Parquet needs pyarrow. Install it, or the extra onesided[parquet], or save the table "
            "as CSV."
        ) from None
    try:
        file = ParquetFile(io.BytesIO(data))
        known = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        wanted = {name: known[position] for name, position in choose(known).items()}
        _check_limits(file.metadata, wanted.values())
        # Text is kept as a dictionary, since a short file may repeat a long text in every row.
        texts = [
            field.name
            for field in file.schema_arrow
            if field.type in (pyarrow.string(), pyarrow.large_string())
        ]
        table = ParquetFile(io.BytesIO(data), read_dictionary=texts).read(
            list(dict.fromkeys(wanted.values()))
        )
        return {
            name: _column(name, table.column(source).to_pandas(integer_object_nulls=True))
            for name, source in wanted.items()
        }
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"The Parquet file is damaged ({type(error).__name__}). Save it again.") from error


def _check_limits(metadata: Any, names: Iterable[str]) -> None:
    wanted = set(names)
    check_shape(metadata.num_rows, len(wanted))
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(k) for group in groups for k in range(group.num_columns))
    size = sum(
        chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema.split(".list.")[0] in wanted
    )
    check_size(size, "The Parquet file, once unpacked,")


def _column(name: str, values: pd.Series) -> Column:
    """Return typed values as they are. Text without an order is read like the text of any other file."""
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:
        raise InputError(
            f"Column {name!r} holds lists or records. Name only columns of plain values."
        ) from None
    if distinct.dtype == np.float32:  # 30.3 is meant, and not 30.299999237
        distinct = pd.Index(distinct.to_numpy().astype(str).astype(float))
    if distinct.dtype == object:
        distinct = pd.Index(distinct.tolist())
    shown = [show(value) for value in distinct.tolist()]
    is_typed = (
        distinct.ordered if isinstance(distinct, pd.CategoricalIndex) else distinct.dtype.kind in "iufbM"
    )
    return Column(
        name,
        tidied([text for text, _ in shown]),
        np.array([number for _, number in shown], dtype=float),
        codes,
        np.arange(1, len(codes) + 1),
        (Origin("row", len(codes)),),
        distinct if is_typed else None,
    )
