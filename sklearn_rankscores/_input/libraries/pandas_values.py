"""The values of pandas that turn up in any container: NA, NaT, times, periods and intervals.

Nothing here imports pandas to recognise a value, as there are none until the user has.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple, TypeGuard

import numpy as np
from narwhals.dependencies import get_pandas

if TYPE_CHECKING:
    import pandas as pd

Closed = Literal["left", "right", "both", "neither"]


class NumPyTime(NamedTuple):
    #: In UTC, if it has a zone.
    time: np.datetime64 | np.timedelta64
    is_zoned: bool


def missing_values() -> list[object]:
    pandas = get_pandas()
    return [] if pandas is None else [pandas.NA, pandas.NaT]


def is_na(value: object) -> bool:
    pandas = get_pandas()
    return pandas is not None and value is pandas.NA


def is_period_type(cls: type) -> bool:
    pandas = get_pandas()
    return pandas is not None and issubclass(cls, pandas.Period)


def is_interval(value: object) -> TypeGuard[pd.Interval[float]]:
    pandas = get_pandas()
    return pandas is not None and isinstance(value, pandas.Interval)


def as_numpy_time(value: object) -> NumPyTime | None:
    """Convert a time of pandas', which can have nanoseconds. A period is its start."""
    pandas = get_pandas()
    if pandas is None:
        return None
    if isinstance(value, pandas.Period):
        return NumPyTime(value.to_timestamp().asm8, is_zoned=False)
    if isinstance(value, pandas.Timestamp):
        return NumPyTime(value.asm8, is_zoned=value.tz is not None)
    if isinstance(value, pandas.Timedelta):
        return NumPyTime(value.asm8, is_zoned=False)
    return None


def timestamp_in_utc(time: np.datetime64) -> pd.Timestamp | None:
    """Return None if pandas is not in use."""
    pandas = get_pandas()
    return None if pandas is None else pandas.Timestamp(time, tz="UTC")


def interval(left: object, right: object, closed: Closed) -> pd.Interval[float] | None:
    """Return None if pandas is not in use."""
    pandas = get_pandas()
    if pandas is None:
        return None
    ends = pandas.Index([left, right], dtype=object).infer_objects()  # pandas' own times
    built: pd.Interval[float] = pandas.Interval(*ends, closed)
    return built
