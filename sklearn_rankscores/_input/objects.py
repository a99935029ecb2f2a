"""Reading columns of Python objects, and saying what to do with those that are no numbers."""

import datetime
from numbers import Complex, Integral, Real
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.numbers import EXACT_INTEGER_LIMIT, with_remainders

# pandas.NA, pandas.NaT and numpy.ma.masked: by name, as pandas may not be installed.
_MISSING_TYPES = {"NoneType", "NAType", "NaTType", "MaskedConstant"}
_DATE_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)

_ADVICE = {
    "text": "text. Convert it to numbers, or encode it (OrdinalEncoder)",
    "dates": "dates, times or durations. Convert them to numbers, such as int64 timestamps",
    "categories": "categorical values. Encode them as numbers (OrdinalEncoder)",
    "complex": "complex numbers. Complex data not supported: take the real part or modulus",
}


def not_numbers(label: str, kind: str) -> ValueError:
    advice = _ADVICE.get(kind, f"values of type {kind}. Convert them to numbers")
    return ValueError(
        f"Cannot rank {label}: it holds {advice}, or leave the column out (ColumnTransformer)."
    )


def is_missing(value: Any) -> bool:
    return type(value).__name__ in _MISSING_TYPES or bool(value != value)


def read_objects(objects: Array, label: str) -> Array:
    """Return a vector of objects as floats, or as a wide array if integers need it."""
    types = set(map(type, objects))
    missing_types = {cls for cls in types if cls.__name__ in _MISSING_TYPES}
    for cls in types - missing_types:
        if issubclass(cls, str | bytes):
            raise not_numbers(label, "text")
        if issubclass(cls, _DATE_TYPES):
            raise not_numbers(label, "dates")
        if issubclass(cls, Complex) and not issubclass(cls, Real):
            raise not_numbers(label, "complex")
    if missing_types:
        objects = np.where([type(value) in missing_types for value in objects], np.nan, objects)

    try:
        values = objects.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        problem = TypeError if isinstance(error, TypeError) else ValueError
        raise problem(f"Cannot rank {label}: {error}. Convert it to numbers.") from error
    remainders = np.zeros_like(values)
    for i in np.flatnonzero(np.abs(values) >= EXACT_INTEGER_LIMIT):
        if isinstance(objects[i], Integral):
            remainders[i] = int(objects[i]) - int(values[i])
    return with_remainders(values, remainders)
