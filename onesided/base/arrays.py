"""Array types, and the conversion of user input to plain floats."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from onesided.base.errors import InputError

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

LONGEST_EXACT = 2.0**53
"""Floats tell whole numbers apart only up to this size."""

_CACHED = 100_000  # numbers in a temporary array


def widen(array: Floats) -> Floats:
    """Return floats in double precision, as the decimals that they print as.

    In single precision 30.3 is stored as 30.299999237. A plain cast would keep that, and put the value below
    a threshold of 30.3. Distinct values stay distinct, and in order.

    Examples
    --------
    >>> widen(np.array([30.3], dtype=np.float32)).tolist()
    [30.3]
    """
    if array.dtype.itemsize >= 8:
        return array.astype(float)
    distinct, codes = np.unique(array.ravel(), return_inverse=True)
    return distinct.astype("S24").astype(float)[codes].reshape(array.shape)


def as_float(cell: Any) -> float:
    """Return one number as a float, or NaN for a missing mark. Anything else is a TypeError or ValueError."""
    if type(cell) is float:
        return cell
    if isinstance(cell, np.float32 | np.float16):
        return float(str(cell))
    if cell is np.ma.masked or pd.isna(cell) is True:
        return np.nan
    if isinstance(cell, np.datetime64 | np.timedelta64 | np.complexfloating):
        raise TypeError(f"found {cell.dtype} values")
    return float(cell)


def as_floats(values: Any, what: str) -> Floats:
    """Return a float64 copy of `values`, with NaN for every kind of missing mark."""
    try:
        return _floats(values)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must hold real numbers only ({error}).") from None


def _floats(values: Any) -> Floats:
    if isinstance(values, pd.DataFrame) and values.dtypes.nunique() > 1:  # one array would cast them all
        return np.column_stack([_floats(column) for _, column in values.items()])
    if isinstance(values, np.ma.MaskedArray):
        shown = ~np.ma.getmaskarray(values)
        filled = np.full(values.shape, np.nan)
        filled[shown] = _floats(np.asarray(values.data)[shown])
        return filled
    array = np.asarray(values)
    if array.dtype.kind in "cmM":
        raise TypeError(f"found {array.dtype} values")
    if array.dtype.kind == "f":
        return widen(array)
    if array.dtype == object:
        return np.array([as_float(cell) for cell in array.flat], dtype=float).reshape(array.shape)
    return array.astype(float)


def spans(length: int, width: int) -> list[slice]:
    """Cut `length` items of `width` numbers each into parts that fit the processor's cache."""
    step = max(256, _CACHED // width)
    return [slice(low, min(low + step, length)) for low in range(0, length, step)]
