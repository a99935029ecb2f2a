"""The first step back from numbers: rounding them to a NumPy dtype, or to decimals."""

from collections.abc import Hashable
from decimal import Decimal
from math import isnan
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, Mask
from ..._core.numbers import as_plain, nearest_whole
from ..times import as_times
from .records import CODES, ColumnType


class Cast(NamedTuple):
    """A column in the NumPy dtype of its `type`. Missing integers are 0, and missing codes −1."""

    values: Array
    is_missing: Mask
    type: ColumnType
    categories: tuple[Hashable, ...]

    @property
    def has_no_room_for_gaps(self) -> bool:
        return self.values.dtype.kind in "biu" and bool(self.is_missing.any())

    def without_objects(self) -> Array:
        """Return the values, as floats if no one NumPy dtype held them exactly."""
        return self.values.astype(float) if self.values.dtype == object else self.values

    def as_decimals(self, scale: int) -> list[Decimal | None]:
        """Round each float's shortest form. A cast would show its binary error, or truncate."""
        return [
            None if isnan(value) else Decimal(f"{Decimal(repr(value)):.{scale}f}")
            for value in self.values.tolist()
        ]


def cast(values: Array, own: ColumnType, categories: tuple[Hashable, ...] = ()) -> Cast:
    """Round the result of an exact inverse: floats, or sums of a real and an imaginary part."""
    is_missing = np.isnan(values)
    if own.dtype == CODES:
        codes = nearest_whole(values, "i4").clip(0, len(categories) - 1)
        return Cast(np.where(is_missing, -1, codes), is_missing, own, categories)
    return Cast(_nearest(values, own), is_missing, own, categories)


def _nearest(values: Array, own: ColumnType) -> Array:
    dtype = np.dtype(own.dtype)
    if dtype.kind in "mM":
        return as_times(values, dtype)
    if dtype.kind == "b":
        return values.real > 0.5
    if dtype.kind in "iu":
        return nearest_whole(values, dtype)
    if not values.imag.any():
        return values.real.astype(dtype)
    if own.is_mixed:  # keep the integers that float64 would round
        return as_plain(values.real + 1j * np.rint(values.imag))
    return np.asarray(values.real + values.imag, dtype)
