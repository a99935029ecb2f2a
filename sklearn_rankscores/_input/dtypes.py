"""The container and the dtypes that a fit was given, which `restore_types` gives back.

Where chunks differed, their dtypes alone cannot say which holds them all: int64 beside float64
needs one or the other, by the size of the integers. So `settle` goes by the values.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import takewhile
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, Mask
from .._core.numbers import (
    as_plain,
    difference,
    narrow,
    remainders,
    rounded,
)
from .keys import is_missing
from .kinds import ZONED_INSTANT, as_times, dtype_of_time, is_time_type, read_time, read_times

#: In place of a NumPy dtype: the positions of categories.
CODES = "codes"
#: Python's integers or, in a column that `is_mixed`, its integers and floats. It is never saved.
OBJECTS = "|O"

# What `Types.container` can be, other than the name of a library that we cannot build.
NUMPY = "numpy"
SPARSE = "sparse"
PANDAS = "pd"
POLARS = "polars"
ARROW_TABLE = "pyarrow"
ARROW_BATCH = "batch"


#: A library's own dtype, as plain data that can be saved. It is one of:
#:
#: ()                                  the NumPy dtype and the zone say it all
#: ("named", name)                     pandas: any dtype that has a name, such as "Int16"
#: ("sparse", fill_value)              pandas
#: ("period", name)                    pandas, and Arrow's extension for it
#: ("categorical", levels, ordered)    pandas
#: ("polars", name, *arguments)        polars
#: ("enum", categories)                polars
#: ("arrow", stream)                   a column of no rows, in Arrow's IPC format
NativeDtype = tuple[Any, ...]
#: One level of a pandas index: (labels, dtype, name), and then any "categorical" dtype's items.
Level = tuple[Any, ...]

#: Any extension type, such as a period that pandas wrote to Parquet. It cannot be restored.
POLARS_EXTENSION = "polars", "Extension"

_UNITS_FROM_FINEST = ("ns", "us", "ms", "s")
#: The most digits that polars and Arrow hold exactly.
WIDEST_INTEGER_DIGITS = 38


class ColumnType(NamedTuple):
    #: The NumPy dtype that holds the values, or `CODES`.
    dtype: str
    zone: str | None = None
    native: NativeDtype = ()
    #: Whether a polars or Arrow column marked what is missing as NaN, and not as null.
    has_nan: bool = False
    #: Whether the dtype stands for several, and so may not hold all their values: see `settle`.
    is_mixed: bool = False

    @property
    def is_period(self) -> bool:
        return self.native[:1] == ("period",)


class Types(NamedTuple):
    container: str
    columns: list[ColumnType]
    #: The column labels of a pandas frame.
    levels: tuple[Level, ...] = ()
    #: The column names of any other frame.
    names: tuple[str, ...] = ()

    @property
    def is_one_array(self) -> bool:
        return self.container == NUMPY and len(set(self.columns)) == 1


def name_of_dtype(dtype: np.dtype[Any]) -> str:
    """Name long double by its letter, as its size differs between processors and systems."""
    return f"{dtype.str[0]}g" if dtype.type is np.longdouble else dtype.str


def name_of_dateutil_zone(path: str) -> str:
    """Name a zone by the end of its file's path, which differs between machines.

    >>> name_of_dateutil_zone("/usr/share/zoneinfo/posix/Europe/London")
    'dateutil/Europe/London'
    """
    end = takewhile(lambda part: part[:1].isupper(), reversed(re.split(r"[\\/]+", path)))
    return "dateutil/" + ("/".join(reversed(list(end))) or "unnamed")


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


def type_of_periods(name: str) -> ColumnType:
    unit = "ns" if name.endswith("ns]") else "us"
    return ColumnType(f"<M8[{unit}]", native=("period", name))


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
