"""Reading one vector or series as numbers, or refusing it in a message that guesses no cause."""

import datetime
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import chain
from numbers import Complex, Integral, Real

import narwhals.stable.v2 as nw
import numpy as np

from .._core.arrays import Array, Floats, Indices
from .._core.numbers import EXACT_INTEGER_LIMIT, as_numbers, from_exact, with_remainders
from .keys import canonical_label, is_missing, missing_types
from .kinds import (
    CATEGORY,
    NUMBER,
    ZONED_INSTANT,
    Column,
    Kind,
    is_time_type,
    kind_of_times,
    read_iso_texts,
    read_time,
    read_times,
)
from .libraries import Series, library_behind
from .messages import Names, describe_columns

_FLOATS = {nw.Float32, nw.Float64}
LONG_INTEGERS = {nw.Int64, nw.UInt64}
_INTEGERS = {nw.Int8, nw.Int16, nw.Int32, nw.UInt8, nw.UInt16, nw.UInt32, *LONG_INTEGERS}

#: The classes of dtype that NumPy holds as they are, nulls apart.
PLAIN_TYPES = {nw.Boolean, *_FLOATS, *_INTEGERS}
TIME_TYPES = {nw.Date, nw.Datetime, nw.Duration}

_WHAT_TO_CHECK = (
    "Check how the file was read: the separator, the decimal and thousands marks, the words for a "
    "missing value, and any title above the header. Convert dates with their format stated, as day "
    "and month can swap. Convert labels that have an order to ordered categories, listed from "
    "lowest to highest. Or leave the column out."
)
#: scikit-learn's checks look for the words in brackets.
COMPLEX_NUMBERS = "complex numbers (Complex data not supported)"
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}")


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
    keys = tuple(canonical_label(cell) for cell in position)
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


def read_series(series: Series, label: str, fitted_kind: str | None = None) -> Column:
    """Read a series as `read_vector` reads a vector."""
    series = unwrapped(series)
    dtype = series.dtype
    library = library_behind(series)
    if type(dtype) in _FLOATS:
        values = series.to_numpy()
        if values.dtype.kind == "f":
            return Column(values)
    n_nulls = series.null_count()
    if n_nulls == len(series):
        return Column(np.full(len(series), np.nan))
    if type(dtype) in PLAIN_TYPES:
        return Column(_read_beside_nulls(series) if n_nulls else as_numbers(series.to_numpy()))
    if type(dtype) in TIME_TYPES:
        times = read_vector(library.times_in_utc(series), label)
        is_zoned = isinstance(dtype, nw.Datetime) and dtype.time_zone is not None
        return Column(times.values, Kind(ZONED_INSTANT)) if is_zoned else times
    if dtype in (nw.Categorical, nw.Enum):
        ordered = library.ordered_categories(series, label)
        if ordered is not None:
            return ordered
        if fitted_kind == CATEGORY:
            return as_categories(library.objects(series))
        if fitted_kind is None:
            raise not_numbers(label, "unordered categorical values", library.objects(series))
    elif dtype.is_nested():
        raise not_numbers(label, f"values of type {dtype}", series.to_list())
    return read_vector(np.fromiter(library.objects(series), dtype=object), label, fitted_kind)


def unwrapped(series: Series) -> Series:
    return library_behind(series).unwrapped(series)


def _read_beside_nulls(series: Series) -> Array:
    """Take the nulls out first, or they would turn large integers into floats."""
    present = as_numbers(series.drop_nulls().to_numpy())
    values = np.full(len(series), np.nan, dtype=present.dtype)
    values[~series.is_null().to_numpy()] = present
    return values


class NotNumbersError(ValueError):
    """A column holds values that have no order."""

    def __str__(self) -> str:
        return f"{self.args[0]} {_WHAT_TO_CHECK}"

    def naming(self, others: Sequence[int], names: Names) -> "NotNumbersError":
        """Return this error, with the other columns that are like it."""
        if not others:
            return self
        return NotNumbersError(
            f"{self.args[0]} Nor can {describe_columns(names, others)} be ranked."
        )


def not_numbers(label: str, holds: str, cells: Sequence[object]) -> NotNumbersError:
    """Quote the first cell that is no number or, among dates, the first that is no date."""
    bad = [row for row, cell in enumerate(cells) if is_no_number(cell)]
    no_dates = [row for row in bad if not _DATE.match(str(cells[row]))]
    texts = [row for row, cell in enumerate(cells) if isinstance(cell, str | bytes)]
    present = (row for row, cell in enumerate(cells) if not is_missing(cell))
    row = next(chain(no_dates, bad, texts, present))
    return NotNumbersError(
        f"Cannot rank {label}: it holds {holds}, such as {cells[row]!r} in row {row}."
    )


def not_an_instant(label: str, text: str, row: int) -> ValueError:
    return ValueError(
        f"Cannot rank {label}: it held dates in the fit, and the text {text!r} in row {row} is no "
        "ISO 8601 date, such as '2024-12-31' or '2024-12-31T23:59:00'. Correct it, or mark it "
        "as missing."
    )


def read_each_column(read: Callable[[int], Column], n_columns: int, names: Names) -> list[Column]:
    """Read on after a column is refused, so that one error can name them all."""
    columns = []
    refusals: dict[int, NotNumbersError] = {}
    for j in range(n_columns):
        try:
            columns.append(read(j))
        except NotNumbersError as error:
            refusals[j] = error
        except (TypeError, ValueError):
            if not refusals:  # the first fault is the one to explain
                raise
    if refusals:
        first, *others = refusals
        raise refusals[first].naming(others, names)
    return columns


def is_no_number(cell: object) -> bool:
    """Say whether a cell is neither missing, nor a real number, nor the text of one."""
    if isinstance(cell, Complex) and not isinstance(cell, Real):
        return True
    try:
        float(cell)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return type(cell) not in missing_types()
    except OverflowError:
        pass
    return False
