"""The dtypes of arrays and of Python objects, and the way back to an array."""

import datetime
from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np

from ..._core.arrays import Array
from ..._core.numbers import are_floats, as_numbers
from ..dtypes.casting import Cast
from ..dtypes.merging import common_dtype
from ..dtypes.records import NUMPY, ColumnType, Types, name_of_dtype
from ..keys import is_missing
from ..kinds import ZONED_INSTANT
from ..times import dtype_of_time, is_time_type, read_time


def types_of_array(array: Array, columns: Sequence[int]) -> Types:
    if array.dtype.kind in "biufmM":
        return Types(NUMPY, [ColumnType(name_of_dtype(array.dtype))] * len(columns))
    return Types(NUMPY, [type_of_objects(array[:, j]) for j in columns])


def type_of_objects(cells: Iterable[object]) -> ColumnType:
    """Return the dtype that Python objects are read as."""
    present = [cell for cell in cells if not is_missing(cell)]
    classes = {type(cell) for cell in present}
    if not classes:
        return ColumnType("<f8", is_mixed=True)
    if all(is_time_type(cls) for cls in classes):
        kind, _ = read_time(present[0])
        dtypes = sorted({np.dtype(dtype_of_time(time)).str for time in present})
        zone = "UTC" if kind == ZONED_INSTANT else None
        return ColumnType(common_dtype(dtypes), zone, is_mixed=len(dtypes) > 1)
    if classes <= {bool, np.bool_}:
        return ColumnType("|b1")
    if all(issubclass(cls, Integral) for cls in classes):
        integers = np.array(present, dtype=object)
        if integers.min() >= -(2**63) and integers.max() < 2**63:
            return ColumnType("<i8")
    return ColumnType("<f8", is_mixed=True)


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
