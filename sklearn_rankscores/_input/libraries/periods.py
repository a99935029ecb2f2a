"""The periods of pandas, which Arrow can hold too. A period is ranked as its start."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..._core.numbers import rounded
from ..dtypes.casting import Cast
from ..dtypes.records import ColumnType
from ..times import read_times

if TYPE_CHECKING:
    import pandas as pd


def type_of_periods(name: str) -> ColumnType:
    unit = "ns" if name.endswith("ns]") else "us"
    return ColumnType(f"<M8[{unit}]", native=("period", name))


def nearest_periods(column: Cast) -> pd.Series[pd.Period]:
    """Return the periods whose starts are nearest to a column's times, and within its limits."""
    import pandas as pd

    _, name = column.type.native
    times = pd.Series(column.values)
    current = times.astype(pd.api.types.pandas_dtype(name))
    following = current + 1
    start, end = current.dt.to_timestamp(), following.dt.to_timestamp()
    is_late = (times - start > end - times).to_numpy()
    starts_too_early = (start < times) & (
        rounded(read_times(start.to_numpy())) < column.allowed.low
    )
    ends_too_late = rounded(read_times(end.to_numpy())) > column.allowed.high
    return current.mask((starts_too_early | is_late) & ~ends_too_late, following)
