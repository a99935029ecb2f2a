"""A label's canonical form, its *key*: plain data that is equal where the labels are equal.

A key is text, bytes, a number, or a tuple whose first item says what it stands for.
Labels of other types are their own keys.

>>> second = datetime.datetime(1970, 1, 1, 0, 0, 1)
>>> canonical_label(np.datetime64(second)) == canonical_label(second)
True
>>> canonical_label((np.str_("a"), datetime.timedelta(seconds=1)))
('tuple', 'a', ('duration', 1000000000))
"""

import datetime
from collections.abc import Hashable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, cast

import numpy as np
from narwhals.dependencies import get_pandas

from .kinds import DURATION, INSTANT, ZONED_INSTANT, is_time_type, read_iso_texts, read_time

TUPLE = "tuple"
_INTERVAL = "interval"


def missing_types() -> set[type]:
    """Return the types whose only value means "missing"."""
    pandas = get_pandas()  # it has no values until the user has imported it
    of_pandas = [] if pandas is None else [pandas.NA, pandas.NaT]
    return {type(value) for value in (None, np.ma.masked, *of_pandas)}


def is_missing(value: object) -> bool:
    if value is None or value is np.ma.masked or value is getattr(get_pandas(), "NA", None):
        return True
    return bool(value != value)


def canonical_label(label: object) -> Hashable:
    """Return a label's key, or None if the label or any part of it is missing."""
    if hasattr(label, "ndim") and not isinstance(label, np.generic):
        label = _unpacked(label)
    if isinstance(label, str):
        return str.__str__(label)  # plain text, also of a subclass or an enum member
    if isinstance(label, tuple):
        parts = [canonical_label(part) for part in label]
        if any(part is None for part in parts):
            return None
        return parts[0] if len(parts) == 1 else (TUPLE, *parts)
    if is_missing(label):
        return None
    if is_time_type(type(label)):
        kind, nanoseconds = read_time(label)
        # A float equals its integer, and tells `original_label` that this was a date.
        is_date = type(label) is datetime.date or getattr(label, "dtype", "") == "datetime64[D]"
        return kind, float(nanoseconds) if is_date else nanoseconds
    if isinstance(label, Decimal):
        if label.is_finite() and label == int(label):
            return int(label)
        return float(label) if Decimal(repr(float(label))) == label else label
    if (pandas := get_pandas()) and isinstance(label, pandas.Interval):
        return _INTERVAL, canonical_label(label.left), canonical_label(label.right), label.closed
    if isinstance(label, np.longdouble):  # `item` keeps it, and other processors lack it
        return int(label) if label.is_integer() else float(label)
    plain: Hashable = label.item() if isinstance(label, np.generic) else label
    return plain


def original_label(key: Hashable) -> Hashable:
    """Undo `canonical_label`. Times come back as Python's own wherever those can hold them."""
    if not isinstance(key, tuple):
        return key
    tag, *parts = key
    if tag == TUPLE:
        return tuple(original_label(part) for part in parts)
    if tag != _INTERVAL:
        return _time_of(tag, *parts)
    if (pandas := get_pandas()) is None:
        return (tag, *parts)
    left, right, closed = parts
    ends = pandas.Index([original_label(left), original_label(right)], dtype=object).infer_objects()
    interval: Hashable = pandas.Interval(*ends, closed)
    return interval


def with_instants(keys: Sequence[Hashable], like: Hashable) -> Sequence[Hashable]:
    """Read as instants the ISO 8601 texts in keys, at the places where `like` has instants."""
    if not isinstance(like, tuple):
        return keys
    if like[0] in (INSTANT, ZONED_INSTANT):
        instants = read_iso_texts(key for key in keys if isinstance(key, str))
        return [instants.get(key, key) for key in keys]
    rows = [key for key in keys if isinstance(key, tuple) and len(key) == len(like)]
    if like[0] != TUPLE or len(rows) < len(keys):
        return keys
    columns = map(with_instants, zip(*rows, strict=True), like)
    return list(zip(*columns, strict=True))


def kind_of(key: Hashable) -> str:
    """Name what a label is, so that labels which could never match are noticed."""
    if isinstance(key, tuple):
        tag, *parts = key
        return f"({', '.join(kind_of(part) for part in parts)})" if tag == TUPLE else str(tag)
    if isinstance(key, int | float | Decimal):
        return "number"
    return "text" if isinstance(key, str) else f"{type(key).__module__}.{type(key).__qualname__}"


def _unpacked(array: Any) -> object:
    """Return the value of a 0-d array or tensor, or the items of a longer one."""
    if array.ndim:
        return tuple(array)
    # `item` would turn NumPy's nanoseconds into an integer.
    return np.asanyarray(array)[()] if isinstance(array.dtype, np.dtype) else array.item()


def _time_of(kind: str, nanoseconds: int | Fraction | float) -> Hashable:
    microseconds, rest = divmod(int(nanoseconds), 1000)
    ticks, unit = (int(nanoseconds), "ns") if rest else (microseconds, "us")
    dtype = "timedelta64" if kind == DURATION else "datetime64"
    numpy_time = np.array([ticks], np.int64).astype(f"{dtype}[{unit}]")[0]
    python_time = numpy_time.item()
    if isinstance(python_time, int):  # too fine, or too far, for Python's types
        pandas = get_pandas() if kind == ZONED_INSTANT else None
        label = numpy_time if pandas is None else pandas.Timestamp(numpy_time, tz="UTC")
    elif kind == ZONED_INSTANT:
        label = python_time.replace(tzinfo=datetime.UTC)
    else:
        label = python_time.date() if isinstance(nanoseconds, float) else python_time
    return cast("Hashable", label)
