"""The columns of a Parquet file, through pyarrow."""

import io
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import widen
from onesided.base.errors import InputError
from onesided.base.frames import as_series, know_pandas_types
from onesided.base.messages import Option
from onesided.io.column import Column, flags, show, tidied
from onesided.io.extraction import Table, place_columns, unused_columns
from onesided.io.header import Header
from onesided.io.request import Request
from onesided.io.source import check_shape, check_size


def read_parquet(data: bytes, request: Request) -> Table:
    """Return the wanted columns."""
    for name in ("names", "header_line", "skip_lines"):
        if getattr(request, name):
            raise InputError(Option(name), " was given, but a Parquet file has no lines. Omit it.")
    try:
        import pyarrow
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError(
            "Reading Parquet needs pyarrow. Install it, or the extra onesided[parquet]."
        ) from None
    know_pandas_types()
    try:
        schema = ParquetFile(io.BytesIO(data)).schema_arrow
        known = [name for name in schema.names if not name.startswith("__index_level_")]
        # Text is kept as a dictionary, since a short file may repeat a long text in every row.
        texts = [field.name for field in schema if field.type in (pyarrow.string(), pyarrow.large_string())]
        file = ParquetFile(io.BytesIO(data), read_dictionary=texts)
        if not file.metadata.num_rows:
            raise InputError("The file has no rows of data. Save or export it again.")

        ranges = _named_ranges(schema, file.metadata.num_rows)
        names = [*known, *ranges]

        def cells_of(table: Any, position: int) -> Any:
            name = known[position]  # asking for a repeated name brings all its columns
            return table.column(table.schema.get_all_field_indices(name)[known[:position].count(name)])

        def sample(position: int) -> set[str]:
            if position >= len(known):
                return set(map(str, ranges[names[position]][:1000]))
            if pyarrow.types.is_nested(kind := schema.field(position).type) or pyarrow.types.is_binary(kind):
                return {str(kind)}  # it holds no words, and may be very large
            batch = next(file.iter_batches(1000, columns=[known[position]]))
            return {str(cell) for cell in cells_of(batch, position).to_pylist() if cell is not None}

        places = place_columns(Header(names, names), request, sample)
        check_shape(file.metadata.num_rows, len(places))
        _check_unpacked_size(file, [names[k] for k in places.values()])

        def read(position: int, name: str | None = None) -> Column:
            source = names[position]
            cells = ranges[source] if source in ranges else cells_of(file.read([source]), position)
            return _column(name or source, as_series(cells))

        def read_unused(position: int) -> Column:
            _check_unpacked_size(file, [names[position]])
            return read(position)

        columns = {name: read(k, name) for name, k in places.items()}
        return Table(columns, unused=unused_columns(names, places, request, sample, read_unused))
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"The Parquet file is damaged ({type(error).__name__}). Save it again.") from error


def _check_unpacked_size(file: Any, names: list[str]) -> None:
    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    chunks = (group.column(k) for group in groups for k in range(group.num_columns))
    used = (chunk for chunk in chunks if chunk.path_in_schema.split(".list.")[0] in names)
    check_size(sum(chunk.total_uncompressed_size for chunk in used), "The Parquet file, once unpacked,")


def _named_ranges(schema: Any, n_rows: int) -> dict[str, range]:
    """Return a named index of evenly spaced whole numbers, which pandas keeps in the metadata alone."""
    ranges = {}
    for index in (schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index.get("kind") == "range" and index.get("name") is not None:
            numbers = range(index["start"], index["stop"], index["step"])
            if len(numbers) == n_rows and str(index["name"]) not in schema.names:
                ranges[str(index["name"])] = numbers
    return ranges


def _column(name: str, values: pd.Series) -> Column:
    """Return typed values as they are. Text without an order is read like the text of any other file."""
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:
        raise InputError(
            f"Column {name!r} holds lists or records. Name only columns of plain values."
        ) from None
    if distinct.dtype.kind == "f":
        distinct = pd.Index(widen(distinct.to_numpy()))
    elif distinct.dtype == object or (isinstance(distinct, pd.CategoricalIndex) and not distinct.ordered):
        distinct = pd.Index(distinct.tolist())
    cells = distinct.tolist()
    if (
        cells
        and isinstance(cells[0], Decimal)
        and all(len(cell.normalize().as_tuple().digits) <= 15 for cell in cells)
    ):
        whole = all(cell == int(cell) and abs(cell) < 1e15 for cell in cells)
        distinct = pd.Index([int(cell) if whole else float(cell) for cell in cells])
    is_text = all(isinstance(cell, str) for cell in cells) and not isinstance(distinct, pd.CategoricalIndex)
    texts, lines = tidied([show(cell) for cell in cells]), np.arange(1, len(codes) + 1)
    column = Column(name, texts, codes, lines, ((len(codes), "row", ""),), None if is_text else distinct)
    return column.without(~flags(bool, texts))
