"""Choosing the dtype of a column whose chunks differed, by the values that it must hold.

The dtypes alone cannot say: int64 beside float64 needs one or the other, by the size of the
integers, and microseconds beside nanoseconds, by the range of the years.
"""

import numpy as np

from ..._core.arrays import Array
from ..._core.numbers import as_plain, difference, narrow, remainders, rounded
from ..times import as_times, read_times
from .records import OBJECTS, ColumnType

_UNITS_FROM_FINEST = ("ns", "us", "ms", "s")
#: The most digits that polars and Arrow hold exactly.
WIDEST_INTEGER_DIGITS = 38


def settle(own: ColumnType, reference: Array, label: str, holds_objects: bool) -> ColumnType:
    """Return a type that holds the `reference` values of a column that `is_mixed`, if any does."""
    if np.dtype(own.dtype).kind in "mM":
        return _settle_times(own, reference, label)
    if own.native:  # integers that are wider than NumPy's
        return own._replace(dtype=OBJECTS, is_mixed=False)
    if own.dtype not in ("<i8", "<f8") or remainders(narrow(reference)) is None:
        return own
    nearest = rounded(reference)
    if (np.abs(nearest) < 10.0**WIDEST_INTEGER_DIGITS).all() and not (nearest % 1).any():
        dtype = as_plain(reference).dtype
        return ColumnType(dtype.str, is_mixed=dtype.kind != "O")
    if holds_objects:
        return ColumnType(OBJECTS, is_mixed=True)
    raise _no_dtype(label, "it has integers beyond 2^53 beside other floats")


def _settle_times(own: ColumnType, reference: Array, label: str) -> ColumnType:
    kind = np.dtype(own.dtype).kind
    for dtype in own.dtype, *(f"<{kind}8[{unit}]" for unit in _UNITS_FROM_FINEST):
        held = read_times(as_times(reference, np.dtype(dtype)))
        if not difference(held, reference).any():
            is_kept = dtype == own.dtype or own.is_period
            return own if is_kept else own._replace(dtype=dtype, native=())
    raise _no_dtype(label, "some times lie too far out for the precision of others")


def _no_dtype(label: str, cause: str) -> ValueError:
    return ValueError(
        f"restore_types=True finds no dtype that holds all the values of {label}: {cause}. "
        "Convert the chunks to one dtype and fit again, or leave restore_types out, for floats."
    )
