"""Labels as keys: plain data that is equal where the labels are, whatever their types.

A key is text, bytes, a number, or a tuple whose first item says what it stands for.
Labels of other types are their own keys.

>>> key_of(np.datetime64("1970-01-01T00:00:01")) == key_of(datetime.datetime(1970, 1, 1, 0, 0, 1))
True
>>> key_of((np.str_("a"), datetime.timedelta(seconds=1))), key_of(("a", None))
(('tuple', 'a', ('duration', 1000000000)), None)
"""

import datetime
from collections.abc import Hashable
from decimal import Decimal
from typing import Any

import numpy as np
from narwhals.dependencies import get_pandas

from .times import DURATION, ZONED_INSTANT, is_time_type, read_time

TUPLE = "tuple"
_INTERVAL = "interval"


def missing_types() -> set[type]:
    """Return the types whose only value means "missing"."""
    pandas = get_pandas()
    return set(map(type, [None, np.ma.masked, *([pandas.NA, pandas.NaT] if pandas else [])]))


def is_missing(value: Any) -> bool:
    pandas = get_pandas()
    if value is None or value is np.ma.masked or (pandas and value is pandas.NA):
        return True
    return bool(value != value)


def key_of(label: Any) -> Hashable:
    """Return a label's key, or None if the label or any part of it is missing."""
    if isinstance(label, str):
        return str.__str__(label)
    if isinstance(label, tuple):
        parts = [key_of(part) for part in label]
        if any(part is None for part in parts):
            return None
        return parts[0] if len(parts) == 1 else (TUPLE, *parts)
    if is_missing(label):
        return None
    if is_time_type(type(label)):
        kind, nanoseconds = read_time(label)
        # A float equals its integer, and tells `label_of` that this was a date.
        is_date = type(label) is datetime.date or getattr(label, "dtype", "") == "datetime64[D]"
        return kind, float(nanoseconds) if is_date else nanoseconds
    if isinstance(label, Decimal):
        if label.is_finite() and label == int(label):
            return int(label)
        return float(label) if Decimal(repr(float(label))) == label else label
    if get_pandas() and isinstance(label, get_pandas().Interval):
        return _INTERVAL, key_of(label.left), key_of(label.right), label.closed
    plain: Hashable = label.item() if isinstance(label, np.generic) else label
    return plain


def label_of(key: Any) -> Any:
    """Undo `key_of`. Times come back as Python's own wherever those can hold them."""
    if not isinstance(key, tuple):
        return key
    tag, *parts = key
    if tag == TUPLE:
        return tuple(map(label_of, parts))
    if tag == _INTERVAL:
        pandas, ends = get_pandas(), list(map(label_of, parts[:2]))
        return (
            pandas.Interval(*pandas.Index(ends, dtype=object).infer_objects(), parts[2])
            if pandas
            else key
        )
    return _time_of(tag, *parts)


def kind_of(key: Any) -> str:
    """Name what a label is, so that labels which could never match are noticed."""
    if isinstance(key, tuple):
        return f"({', '.join(map(kind_of, key[1:]))})" if key[0] == TUPLE else str(key[0])
    if isinstance(key, int | float | Decimal):
        return "number"
    return "text" if isinstance(key, str) else f"{type(key).__module__}.{type(key).__qualname__}"


def _time_of(kind: str, nanoseconds: Any) -> Any:
    microseconds, rest = divmod(int(nanoseconds), 1000)
    unit: Any = "ns" if rest else "us"
    time = np.int64(nanoseconds if rest else microseconds)
    numpy_time = time.astype(f"{'m' if kind == DURATION else 'M'}8[{unit}]")
    python_time = numpy_time.item()
    if isinstance(python_time, int):  # too fine, or too far, for Python's types
        is_zoned = kind == ZONED_INSTANT and get_pandas()
        return get_pandas().Timestamp(numpy_time, tz="UTC") if is_zoned else numpy_time
    if kind == ZONED_INSTANT:
        return python_time.replace(tzinfo=datetime.UTC)
    return python_time.date() if isinstance(nanoseconds, float) else python_time
