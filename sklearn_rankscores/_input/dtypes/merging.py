"""Finding types that hold the values of several chunks."""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Mask
from .records import CODES, SPARSE, ColumnType, Types


def merge_types(earlier: Types, later: Types, was_empty: Mask, is_empty: Mask) -> Types:
    """Return types that hold later rows too. A column with no values has no say."""
    columns = list(earlier.columns)
    if later.columns != columns:
        for j in np.flatnonzero(~is_empty):
            new = later.columns[j]
            if later.container != earlier.container:
                new = new._replace(native=None)
            columns[j] = new if was_empty[j] else _holding_both(columns[j], new)
    container = SPARSE if later.container == SPARSE else earlier.container
    return earlier._replace(container=container, columns=columns)


def common_dtype(dtypes: Sequence[str]) -> str:
    try:
        return np.result_type(*dtypes).str
    except (TypeError, OverflowError):  # units with no common one, such as months and days
        return f"<{np.dtype(dtypes[0]).kind}8[ns]"


def _holding_both(first: ColumnType, second: ColumnType) -> ColumnType:
    if first == second or CODES in (first.dtype, second.dtype):  # the first chunk sets the order
        return first
    # Decimals and periods hold less than their NumPy dtype does, so only an equal one is kept.
    is_alike = first.native == second.native and first.dtype == second.dtype
    return ColumnType(
        common_dtype([first.dtype, second.dtype]),
        first.zone,
        first.native if is_alike else None,
        has_nan=first.has_nan or second.has_nan,
        is_mixed=first.is_mixed or not is_alike,
    )
