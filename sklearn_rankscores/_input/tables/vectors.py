"""Reading a vector of any NumPy dtype as numbers."""

import datetime
from collections.abc import Sequence
from fractions import Fraction
from numbers import Complex, Integral, Real

import numpy as np

from ..._core.arrays import Array, Floats, Indices
from ..._core.numbers import EXACT_INTEGER_LIMIT, as_numbers, from_exact, with_remainders
from ..keys import is_missing, key_of, missing_types
from ..kinds import CATEGORY, NUMBER, Column, Kind
from ..times import is_time_type, kind_of_times, read_iso_texts, read_time, read_times
from .refusals import COMPLEX_NUMBERS, not_an_instant, not_numbers


def read_vector(cells: Array, label: str, fitted_kind: str | None = None) -> Column:
    """Read a NumPy vector, which may be masked. `label` names it in messages.

    Text is refused, unless the `fitted_kind` is that of categories or of instants.
    """
    if fitted_kind and cells.dtype.kind in "OUT" and any(isinstance(c, str) for c in cells):
        if fitted_kind == CATEGORY:
            return as_categories(cells.tolist())
        return _read_time_objects(np.fromiter(cells.tolist(), object), label)
    if isinstance(cells, np.ma.MaskedArray):
        is_masked = np.ma.getmaskarray(cells)
        filled = np.array(cells.data)
        filled[is_masked] = None if filled.dtype.kind == "O" else np.zeros((), filled.dtype)
        values, kind = read_vector(filled, label)
        return Column(np.where(is_masked, np.nan, values), kind)
    if cells.dtype.kind in "mM":
        return Column(read_times(cells), Kind(kind_of_times(cells)))
    if cells.dtype.kind in "biuf":
        return Column(as_float64(cells, label) if cells.dtype.itemsize > 8 else as_numbers(cells))
    return _read_objects(cells.astype(object, copy=False), label)


def as_categories(cells: Sequence[object]) -> Column:
    """List labels in order of appearance. `Schema.conform` then gives them the fit's order."""
    position = {cell: i for i, cell in enumerate(dict.fromkeys(cells))}
    keys = tuple(key_of(cell) for cell in position)
    code_of = {
        cell: np.nan if key is None else position[cell]
        for cell, key in zip(position, keys, strict=True)
    }
    codes = np.array([code_of[cell] for cell in cells], dtype=float)
    return Column(codes, Kind(CATEGORY, keys))


def as_float64(cells: Array, label: str, rows: Indices | None = None) -> Floats:
    """Convert long doubles or objects. Numbers beyond the range of float64 would tie."""
    try:
        values = cells.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        error_class = TypeError if isinstance(error, TypeError) else ValueError
        raise error_class(f"Cannot rank {label}: {error}. Convert it to numbers.") from error
    extreme = np.flatnonzero(np.isinf(values) | (values == 0))
    lost = extreme[cells[extreme] != values[extreme]]
    if lost.size:
        i = lost[0]
        problem = "overflows float64" if values[i] else "is too small for float64, and would be 0"
        raise ValueError(
            f"Cannot rank {label}: {cells[i]!s} in row {i if rows is None else rows[i]} {problem}. "
            "Rescale the column, or take logarithms, which keep the ranks."
        )
    return values


def _read_objects(objects: Array, label: str) -> Column:
    types = set(map(type, objects))  # `map` is the quickest way through many cells
    missing = types & missing_types()
    types -= missing
    if any(issubclass(cls, str | bytes) for cls in types):
        raise not_numbers(label, "text", objects.tolist())
    if any(issubclass(cls, Complex) and not issubclass(cls, Real) for cls in types):
        raise not_numbers(label, COMPLEX_NUMBERS, objects.tolist())
    if any(issubclass(cls, datetime.time) for cls in types):
        raise not_numbers(label, "times of day", objects.tolist())
    if any(is_time_type(cls) for cls in types):
        return _read_time_objects(objects, label)
    if missing:
        objects = np.where([type(value) in missing for value in objects], np.nan, objects)

    values = as_float64(objects, label)
    remainders = np.zeros_like(values)
    for i in np.flatnonzero(np.abs(values) >= EXACT_INTEGER_LIMIT):
        if isinstance(objects[i], Integral):
            remainders[i] = int(objects[i]) - int(values[i])
    return Column(with_remainders(values, remainders))


def _read_time_objects(objects: Array, label: str) -> Column:
    instants = read_iso_texts(value for value in objects if isinstance(value, str))
    nanoseconds: list[int | Fraction | float] = [np.nan] * len(objects)
    first_rows: dict[str, int] = {}
    for row, value in enumerate(objects):
        if is_missing(value):
            continue
        kind = NUMBER.name
        if is_time_type(type(value)):
            kind, nanoseconds[row] = read_time(value)
        elif isinstance(value, str):
            if value not in instants:
                raise not_an_instant(label, value, row)
            kind, nanoseconds[row] = instants[value]
        first_rows.setdefault(kind, row)
    if len(first_rows) > 1:
        found = (f"{objects[row]!r} in row {row} ({kind})" for kind, row in first_rows.items())
        raise ValueError(
            f"Cannot rank {label}: it mixes {' and '.join(found)}. Convert them to one kind."
        )
    if NUMBER.name in first_rows:  # the only times were NaT
        is_gap = [is_missing(value) for value in objects]
        return _read_objects(np.where(is_gap, np.nan, objects), label)
    return Column(from_exact(nanoseconds), Kind(next(iter(first_rows), NUMBER.name)))
