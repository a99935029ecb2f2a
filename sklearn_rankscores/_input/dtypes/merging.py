"""Merging the types of several chunks. `settling` has the last word on those that differed."""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Mask
from .records import CODES, SPARSE, ColumnType, Types, name_of_dtype


def merge_types(earlier: Types, later: Types, was_empty: Mask, is_empty: Mask) -> Types:
    """Return types that hold later rows too. A column with no values has no say."""
    if later.columns == earlier.columns or is_empty.all():
        columns = earlier.columns
    elif earlier.is_one_array and later.is_one_array and was_empty.all():
        columns = later.columns
    elif _are_arrays_of_one_family(earlier, later):
        # An array has one dtype, which must hold the values of all its columns.
        columns = [_holding_both(earlier.columns[0], later.columns[0])] * len(later.columns)
    else:
        columns = list(earlier.columns)
        for j in np.flatnonzero(~is_empty):
            new = later.columns[j]
            if later.container != earlier.container:
                new = new._replace(native=())
            columns[j] = new if was_empty[j] else _holding_both(columns[j], new)
    container = SPARSE if later.container == SPARSE else earlier.container
    return earlier._replace(container=container, columns=columns)


def common_dtype(dtypes: Sequence[str]) -> str:
    if all(np.dtype(dtype).kind in "biu" for dtype in dtypes):
        common = np.result_type(*dtypes)
        return "<i8" if common.kind == "f" else common.str  # uint64 beside a signed one
    try:
        return name_of_dtype(np.result_type(*dtypes))
    except (TypeError, OverflowError):  # units with no common one, such as months and days
        return f"<{np.dtype(dtypes[0]).kind}8[ns]"


def _are_arrays_of_one_family(first: Types, second: Types) -> bool:
    if not (first.is_one_array and second.is_one_array):
        return False
    return _family(first.columns[0]) == _family(second.columns[0])


def _family(column: ColumnType) -> str:
    if column.dtype == CODES:
        return CODES
    kind = np.dtype(column.dtype).kind
    return kind if kind in "mM" else "numbers"


def _holding_both(first: ColumnType, second: ColumnType) -> ColumnType:
    if first == second or CODES in (first.dtype, second.dtype):  # the first chunk sets the order
        return first
    if _family(first) != _family(second):  # the later chunk gave its instants as text
        return first._replace(is_mixed=True)
    # Decimals and periods hold less than their NumPy dtype does, so only an equal one is kept.
    is_alike = first.native == second.native and first.dtype == second.dtype
    return ColumnType(
        common_dtype([first.dtype, second.dtype]),
        first.zone if first.zone == second.zone else "UTC",
        first.native if is_alike else (),
        has_nan=first.has_nan or second.has_nan,
        is_mixed=first.is_mixed or second.is_mixed or not is_alike,
    )
