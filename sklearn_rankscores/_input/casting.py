"""The first step back from numbers: rounding them to a NumPy dtype, to decimals or to periods."""

from __future__ import annotations

import datetime
import decimal
from collections.abc import Hashable, Sequence
from decimal import Decimal
from math import isfinite, isnan
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._core.arrays import Array, Floats, Indices, Mask
from .._core.numbers import are_floats, as_numbers, difference, nearest_whole, rounded
from .dtypes import CODES, OBJECTS, ColumnType
from .kinds import as_times, read_times

if TYPE_CHECKING:
    import pandas as pd

# Arrow's widest decimal has 76 digits.
_EXACT = decimal.Context(prec=100)


class Range(NamedTuple):
    """What `limits` allow: a number, or one for each column of a table. NaN is no limit."""

    low: Floats | float = np.nan
    high: Floats | float = np.nan

    def steps_back(self, nearest: Array, wanted: Array) -> Indices:
        """Return 1 or −1 where rounding took a value out past a limit, and 0 elsewhere.

        A reference value is not moved by rounding, so it stays even if it is a little outside.
        """
        moved = difference(nearest, wanted)
        is_below = (rounded(nearest) < self.low) & (moved < 0)
        is_above = (rounded(nearest) > self.high) & (moved > 0)
        return np.subtract(is_below, is_above, dtype=np.int8)


class Cast(NamedTuple):
    """A column in the NumPy dtype of its `type`. Missing integers are 0, and missing codes −1."""

    values: Array
    is_missing: Mask
    type: ColumnType
    categories: tuple[Hashable, ...]
    allowed: Range

    @property
    def has_no_room_for_gaps(self) -> bool:
        return self.values.dtype.kind in "biu" and bool(self.is_missing.any())

    def as_integers(self, lowest: int, highest: int) -> list[int | None]:
        """Return a column of `OBJECTS`, held within this range."""
        return [
            None if is_missing else min(max(value, lowest), highest)
            for value, is_missing in zip(self.values, self.is_missing, strict=True)
        ]

    def as_decimals(self, precision: int, scale: int) -> list[Decimal | None]:
        """Return the nearest decimals that have so many digits, and so many after the point."""
        quantum = Decimal((0, (1,), -scale))
        largest = Decimal((0, (9,) * precision, -scale))

        def nearest(value: float) -> Decimal:
            # The float's shortest form: a cast would show its binary error, or truncate.
            held = min(max(Decimal(repr(value)), largest.copy_negate()), largest)
            return _EXACT.quantize(held, quantum)

        decimals = [None if isnan(value) else nearest(value) for value in self.values.tolist()]
        steps = self.allowed.steps_back(np.array(decimals, dtype=float), self.values).tolist()
        return [
            None if each is None else _EXACT.fma(step, quantum, each)
            for each, step in zip(decimals, steps, strict=True)
        ]


def cast(
    values: Array, own: ColumnType, allowed: Range, categories: tuple[Hashable, ...] = ()
) -> Cast:
    """Round the result of an exact inverse: floats, or sums of a real and an imaginary part."""
    is_missing = np.isnan(values)
    if own.dtype == CODES:
        codes = _whole(values, np.dtype("i4"), allowed).clip(0, len(categories) - 1)
        held = np.where(is_missing, -1, codes)
    elif own.dtype == OBJECTS:
        held = np.asarray(np.frompyfunc(_as_object, 2, 1)(values, not own.is_mixed))
    else:
        held = _nearest(values, np.dtype(own.dtype), allowed)
    return Cast(held, is_missing, own, categories, allowed)


def _nearest(values: Array, dtype: np.dtype[np.generic], allowed: Range) -> Array:
    if dtype.kind in "mM":
        return _times(values, dtype, allowed)
    if dtype.kind == "b":
        return _whole(values, np.dtype("u1"), allowed) > 0
    if dtype.kind in "iu":
        return _whole(values, dtype, allowed)
    return np.asarray(values.real + values.imag, dtype)


def _whole(values: Array, dtype: np.dtype[np.generic], allowed: Range) -> Array:
    whole = nearest_whole(values, dtype)
    steps = allowed.steps_back(whole.astype(float), values)
    # From 2^53 on, every limit is whole, and so no rounding can pass one.
    steps[np.abs(values) >= 2**53] = 0
    return (
        nearest_whole(np.where(steps == 0, values, whole + steps), dtype) if steps.any() else whole
    )


def _times(values: Array, dtype: np.dtype[np.generic], allowed: Range) -> Array:
    times = as_times(values, dtype)
    if np.isnan(allowed.low).all() and np.isnan(allowed.high).all():
        return times
    nanoseconds = read_times(times.ravel()).reshape(times.shape)
    ticks = times.astype(np.int64) + allowed.steps_back(nanoseconds, values)
    return ticks.astype(dtype)


def _as_object(value: complex, is_whole: bool) -> int | float:
    """Return an integer if the column is of integers, or wherever a float would round."""
    if not isfinite(value.real) or not (is_whole or value.imag):
        return value.real
    return round(value.real) + round(value.imag)


def restore_array(column: Cast) -> Array:
    """Return one column, or a whole table of one type."""
    if column.type.zone:  # NumPy's times have none
        times = column.values.astype("M8[us]").astype(object)
        return np.asarray(np.frompyfunc(_in_utc, 1, 1)(times))
    if not column.has_no_room_for_gaps:
        return column.values
    if not are_floats(as_numbers(column.values)):
        if column.type.is_mixed:
            return np.where(column.is_missing, np.nan, column.values.astype(object))
        raise ValueError(
            "restore_types=True finds no dtype for an array that has both missing values and "
            "integers beyond 2^53. Fit on a dataframe, or leave restore_types out, for floats."
        )
    return np.where(column.is_missing, np.nan, column.values)


def restore_array_of_objects(columns: Sequence[Cast]) -> Array:
    """Return a table whose columns differ in type."""
    return np.column_stack([np.fromiter(restore_array(column), object) for column in columns])


def _in_utc(time: datetime.datetime | None) -> datetime.datetime | None:
    return None if time is None else time.replace(tzinfo=datetime.UTC)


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
