"""Reading a vector of any NumPy dtype, and saying what to do with cells that are no numbers."""

import datetime
from collections.abc import Sequence
from numbers import Complex, Integral, Real
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array, Floats, Indices
from ..._core.numbers import EXACT_INTEGER_LIMIT, as_numbers, from_exact, stack, with_remainders
from ..._model.table import NUMBER, Kind, Table
from ..keys import is_missing, key_of, missing_types
from ..times import is_time_type, kind_of_times, read_time, read_times
from ..warnings import warn

CATEGORY = "ordered category"

_BY_ORDER = (
    "ordered categories that are listed from lowest to highest "
    "(pandas.Categorical(..., categories=[...], ordered=True), or polars.Enum([...]))"
)
_ADVICE = {
    "text": f"Convert it to numbers, to dates, or to {_BY_ORDER}",
    "unordered categorical values": f"Convert it to {_BY_ORDER}",
    "complex": "Complex data not supported: take the real part or the modulus",
    "times of day": "Convert them to durations since midnight",
}
_NEARLY_NUMBERS = "Convert it to numbers, once such cells are corrected or marked as missing"


class Column(NamedTuple):
    """A column as floats or a wide array, with NaN for what is missing."""

    values: Array
    kind: Kind = NUMBER


def table_of(columns: Sequence[Column], is_float32: bool, names: Any, **details: Any) -> Table:
    kinds = {j: column.kind for j, column in enumerate(columns) if column.kind != NUMBER}
    vectors = [column.values for column in columns]
    values = vectors[0][:, None] if len(vectors) == 1 else stack(vectors).T
    return Table(values, is_float32, names, kinds=kinds, **details)


def read_vector(cells: Array, label: str, is_category: bool = False) -> Column:
    """Read a NumPy vector, which may be masked. `label` names it in messages.

    Text is refused, unless the fit saw that this column `is_category`.
    """
    if is_category and cells.dtype.kind in "OUT" and any(isinstance(c, str) for c in cells):
        return as_categories(cells.tolist())
    if isinstance(cells, np.ma.MaskedArray):
        is_masked, data = np.ma.getmaskarray(cells), np.asarray(cells.data)
        filled = data.copy()
        filled[is_masked] = None if data.dtype.kind == "O" else np.zeros((), data.dtype)
        values, kind = read_vector(filled, label)
        return Column(np.where(is_masked, np.nan, values), kind)
    if cells.dtype.kind in "mM":
        return Column(read_times(cells), Kind(kind_of_times(cells)))
    if cells.dtype.kind in "biuf":
        return Column(as_float64(cells, label) if cells.dtype.itemsize > 8 else as_numbers(cells))
    return _read_objects(cells.astype(object, copy=False), label)


def as_categories(cells: list[Any]) -> Column:
    """List labels in order of appearance. `Schema.conform` then gives them the fit's order."""
    position = {cell: i for i, cell in enumerate(dict.fromkeys(cells))}
    codes = np.fromiter(map(position.__getitem__, cells), float, len(cells))
    keys = tuple(map(key_of, position))
    codes[np.array([key is None for key in keys])[codes.astype(np.intp)]] = np.nan
    return Column(codes, Kind(CATEGORY, keys))


def as_float64(cells: Array, label: str, rows: Indices | None = None) -> Floats:
    """Convert long doubles or objects. Numbers beyond the range of float64 would tie."""
    try:
        values = cells.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        problem = TypeError if isinstance(error, TypeError) else ValueError
        raise problem(f"Cannot rank {label}: {error}. Convert it to numbers.") from error
    extreme = np.flatnonzero(np.isinf(values) | (values == 0))
    lost = extreme[cells[extreme] != values[extreme]]
    if lost.size:
        i = lost[np.argmax(np.isinf(values[lost]))]
        cell = f"{cells[i]!s} in row {i if rows is None else rows[i]}"
        advice = "Rescale the column, or take logarithms, which keep the ranks"
        if values[i]:
            raise ValueError(f"Cannot rank {label}: {cell} overflows float64. {advice}.")
        warn(f"In {label}, {cell} is too small for float64, and ties with 0. {advice}.")
    return values


def is_no_number(cell: Any) -> bool:
    """Say whether a cell is neither missing, nor a real number, nor the text of one."""
    if isinstance(cell, Complex) and not isinstance(cell, Real):
        return True
    try:
        float(cell)
    except (TypeError, ValueError):
        return type(cell) not in missing_types()
    except OverflowError:
        pass
    return False


def not_numbers(label: str, holds: str, cells: Sequence[Any]) -> ValueError:
    """Explain a column that cannot be ranked, quoting the cell that is most to blame."""
    is_bad = list(map(is_no_number, cells))
    present = [row for row, cell in enumerate(cells) if is_bad[row] or not is_missing(cell)]
    texts = (row for row in present if isinstance(cells[row], str | bytes))
    row = is_bad.index(True) if any(is_bad) else next(texts, present[0])
    advice = _ADVICE.get(holds, "Convert it to numbers")
    if holds == "text" and sum(is_bad) < len(present):
        advice = _NEARLY_NUMBERS if any(is_bad) else "Convert it to numbers"
    return ValueError(
        f"Cannot rank {label}: it holds {holds}{' numbers' * (holds == 'complex')}, such as "
        f"{cells[row]!r} in row {row}. {advice}; or leave the column out (ColumnTransformer)."
    )


def _read_objects(objects: Array, label: str) -> Column:
    types = set(map(type, objects))
    missing = types & missing_types()
    types -= missing
    if any(issubclass(cls, str | bytes) for cls in types):
        raise not_numbers(label, "text", objects.tolist())
    if any(issubclass(cls, Complex) and not issubclass(cls, Real) for cls in types):
        raise not_numbers(label, "complex", objects.tolist())
    if any(issubclass(cls, datetime.time) for cls in types):
        raise not_numbers(label, "times of day", objects.tolist())
    if any(map(is_time_type, types)):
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
    nanoseconds: list[Any] = [np.nan] * len(objects)
    first_rows: dict[str, int] = {}
    for row, value in enumerate(objects):
        if is_missing(value):
            continue
        kind = NUMBER.name
        if is_time_type(type(value)):
            kind, nanoseconds[row] = read_time(value)
        first_rows.setdefault(kind, row)
    if len(first_rows) > 1:
        found = (f"{objects[row]!r} in row {row} ({kind})" for kind, row in first_rows.items())
        raise ValueError(
            f"Cannot rank {label}: it mixes {' and '.join(found)}. Convert them to one kind."
        )
    if NUMBER.name in first_rows:  # the only times were NaT
        return _read_objects(np.where(list(map(is_missing, objects)), np.nan, objects), label)
    return Column(from_exact(nanoseconds), Kind(next(iter(first_rows), NUMBER.name)))
