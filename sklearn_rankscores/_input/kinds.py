"""What a column's numbers stand for. Only columns of one kind can be compared.

Dates, timestamps and durations are exact nanoseconds, whatever their unit or zone.
"""

import datetime
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from functools import partial
from itertools import compress
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from narwhals.dependencies import get_pandas

from .._core.arrays import Array
from .._core.numbers import as_numbers, from_exact, nearest_whole, to_exact
from .._extras import import_extra

# These names are saved, and are shown in messages.
INSTANT = "instant"
ZONED_INSTANT = "instant with a time zone"
DURATION = "duration"
CATEGORY = "ordered category"

TIMES = (INSTANT, ZONED_INSTANT, DURATION)

_EPOCH = datetime.datetime(1970, 1, 1)
_DIGITS_AS_ZEROS = str.maketrans("123456789", "000000000")
_MICROSECOND = datetime.timedelta(microseconds=1)

# As durations, years and months have their mean Gregorian lengths, as in NumPy.
_SECONDS = {"Y": 31556952, "M": 2629746, "W": 604800, "D": 86400, "h": 3600, "m": 60, "s": 1}
_NANOSECONDS: dict[str, int | Fraction] = {
    **{unit: seconds * 10**9 for unit, seconds in _SECONDS.items()},
    **{"ms": 10**6, "us": 10**3, "ns": 1, "generic": 1},
    **{"ps": Fraction(1, 10**3), "fs": Fraction(1, 10**6), "as": Fraction(1, 10**9)},
}
_DTYPES_OF_PYTHON_TIMES: dict[type, str] = {
    datetime.date: "M8[D]",
    datetime.datetime: "M8[us]",
    datetime.timedelta: "m8[us]",
}


class Kind(NamedTuple):
    """Categories are listed by their keys, from lowest to highest."""

    name: str
    categories: tuple[Hashable, ...] = ()


NUMBER = Kind("number")

#: The columns that may come as text, by position, with the name of the kind that a fit saw.
TextColumns = Mapping[int, str]
NO_TEXT: TextColumns = MappingProxyType({})


class Column(NamedTuple):
    """A column as floats or a wide array, with NaN for what is missing."""

    values: Array
    kind: Kind = NUMBER


def read_times(times: Array) -> Array:
    """Return the nanoseconds of datetime64 or timedelta64 values, with NaN for NaT.

    >>> read_times(np.array(["1970-01-01T00:00:02", "NaT"], dtype="datetime64[s]"))
    array([2.e+09,    nan])
    """
    is_missing = np.isnat(times)
    ticks, tick = _ticks(times)
    ticks[is_missing] = 0
    # Beyond int64, as for the year 9999, Python's own integers do the multiplying.
    if isinstance(tick, int) and tick < 2**63:
        is_far = np.abs(ticks) > (2**63 - 1) // tick
        values = as_numbers(np.where(is_far, 0, ticks) * tick)
    else:
        is_far = ~is_missing
        values = np.zeros(len(ticks))
    if is_far.any():
        far = from_exact([count * tick for count in ticks[is_far].tolist()])
        values = values.astype(np.result_type(values, far))
        values[is_far] = far
    values[is_missing] = np.nan
    return values


def as_times(nanoseconds: Array, dtype: np.dtype[np.generic]) -> Array:
    """Undo `read_times`, to the nearest time of this dtype. NaN gives NaT."""
    unit, multiple = np.datetime_data(dtype.str)
    if dtype.kind == "M" and unit in "YM":
        days = as_times(nanoseconds, np.dtype("M8[D]"))
        start = days.astype(dtype)
        following = start + np.ones((), dtype=f"m8[{multiple}{unit}]")
        return np.where(days - start > following - days, following, start)
    # polars and Arrow count days in 32 bits. The least int64 would mean NaT.
    ticks = nearest_whole(
        nanoseconds, "i4" if unit == "D" else "i8", float(multiple * _NANOSECONDS[unit])
    )
    ticks = np.maximum(ticks.astype(np.int64), 1 - 2**63)
    return np.where(np.isnan(nanoseconds), np.int64(-(2**63)), ticks).astype(dtype)


def kind_of_times(times: Array | np.generic) -> str:
    return INSTANT if times.dtype.kind == "M" else DURATION


def is_time_type(cls: type) -> bool:
    if issubclass(cls, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64):
        return True
    pandas = get_pandas()  # it has no values until the user has imported it
    return pandas is not None and issubclass(cls, pandas.Period)


def read_time(value: object) -> tuple[str, int | Fraction]:
    """Return the kind and the nanoseconds of one object of a type that `is_time_type`."""
    if hasattr(value, "to_timestamp"):  # a period is its start
        value = value.to_timestamp()
    if hasattr(value, "asm8"):  # pandas' own times, which can have nanoseconds
        kind, nanoseconds = read_time(value.asm8)
        return kind if getattr(value, "tz", None) is None else ZONED_INSTANT, nanoseconds
    if isinstance(value, np.generic):
        ticks, tick = _ticks(np.array([value]))
        return kind_of_times(value), int(ticks[0]) * tick
    if isinstance(value, datetime.timedelta):
        return DURATION, value // _MICROSECOND * 1000
    assert isinstance(value, datetime.date)
    if not isinstance(value, datetime.datetime):
        value = datetime.datetime(value.year, value.month, value.day)
    offset = value.utcoffset()
    since_epoch = value.replace(tzinfo=None) - _EPOCH - (offset or datetime.timedelta())
    return INSTANT if offset is None else ZONED_INSTANT, since_epoch // _MICROSECOND * 1000


def read_iso_texts(texts: Iterable[str]) -> dict[Hashable, tuple[str, int]]:
    """Return the kind and the nanoseconds of each text that pandas reads as ISO 8601.

    >>> read_iso_texts(["1970-01-01T01:00:00.000000001+01:00", "1/2/1970"]).popitem()[1]
    ('instant with a time zone', 1)
    """
    # Texts that differ only in their digits all have a zone or all lack one, so they can share a
    # call, which is far quicker than a call for each.
    by_layout = defaultdict(list)
    for text in filter(re.compile(r"\d").search, set(texts)):  # pandas would read "now" too
        by_layout[text.translate(_DIGITS_AS_ZEROS)].append(str(text))
    instants: dict[Hashable, tuple[str, int]] = {}
    for alike in by_layout.values():
        to_datetime = partial(import_extra("pandas", extra="pandas").to_datetime, format="ISO8601")
        in_utc = to_datetime(alike, utc=True, errors="coerce").tz_localize(None).to_numpy()
        is_read = ~np.isnat(in_utc)
        if read := list(compress(alike, is_read)):
            kind = INSTANT if to_datetime(read[0]).tz is None else ZONED_INSTANT
            nanoseconds = to_exact(read_times(in_utc[is_read]))
            instants |= {text: (kind, int(n)) for text, n in zip(read, nanoseconds, strict=True)}
    return instants


def dtype_of_time(value: object) -> str:
    """Return the NumPy dtype that holds such an object."""
    if type(value) in _DTYPES_OF_PYTHON_TIMES:
        return _DTYPES_OF_PYTHON_TIMES[type(value)]
    in_numpy = getattr(value, "asm8", value)  # pandas' own times have that
    return in_numpy.dtype.str if isinstance(in_numpy, np.generic) else "M8[ns]"


def _ticks(times: Array) -> tuple[Array, int | Fraction]:
    """Return a copy as int64, and the nanoseconds that one of its units lasts."""
    unit, multiple = np.datetime_data(times.dtype)
    if times.dtype.kind == "M" and unit in "YM":  # calendar years and months vary in length
        return _ticks(times.astype("datetime64[D]"))
    return times.astype(np.int64), multiple * _NANOSECONDS[unit]
