"""Reading dataframes and series. What differs between their libraries is in `libraries`."""

from dataclasses import replace

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.dtypes import DType

from ..._core.arrays import Array
from ..._core.numbers import EXACT_INTEGER_LIMIT, as_numbers
from ..kinds import CATEGORY, NO_TEXT, ZONED_INSTANT, Column, Kind, TextColumns
from ..libraries.library import Frame, Series
from ..libraries.registry import library_behind
from ..wording import describe_columns
from .input_table import InputTable, table_of
from .refusals import not_numbers, read_each_column
from .vectors import as_categories, read_vector

_FLOATS = {nw.Float32, nw.Float64}
_LONG_INTEGERS = {nw.Int64, nw.UInt64}
_INTEGERS = {nw.Int8, nw.Int16, nw.Int32, nw.UInt8, nw.UInt16, nw.UInt32, *_LONG_INTEGERS}

#: The classes of dtype that NumPy holds as they are, nulls apart.
PLAIN_TYPES = {nw.Boolean, *_FLOATS, *_INTEGERS}
TIME_TYPES = {nw.Date, nw.Datetime, nw.Duration}


def read_frame(frame: Frame, as_text: TextColumns = NO_TEXT) -> InputTable:
    if 0 in frame.shape:
        return InputTable(np.empty(frame.shape))
    classes = library_behind(frame).dtype_classes(frame)
    table = _read_columns(frame, classes, as_text)
    if table.is_float32 or nw.Float32 not in classes:
        return table
    return replace(table, float32_columns=[j for j, cls in enumerate(classes) if cls is nw.Float32])


def _read_columns(frame: Frame, classes: list[type[DType]], as_text: TextColumns) -> InputTable:
    library = library_behind(frame)
    names = frame.columns
    index = library.index_of(frame.to_native())
    is_float32 = set(classes) == {nw.Float32}
    if set(classes) == {nw.Unknown} and (sparse := library.as_sparse(frame)):
        return InputTable(sparse.values, is_float32=sparse.is_float32, names=names, index=index)

    # One call for all the plain columns is far quicker than one for each.
    plain = [j for j, cls in enumerate(classes) if cls in PLAIN_TYPES]
    is_all_plain = len(plain) == len(names)
    read: dict[int, Array] = {}
    if plain:
        part = frame if is_all_plain else frame[:, plain]
        values = _as_one_array(part, {classes[j] for j in plain})
        if values is not None and is_all_plain:
            return InputTable(values, is_float32=is_float32, names=names, index=index)
        if values is not None:
            read = dict(zip(plain, as_numbers(values.T), strict=True))

    def read_column(j: int) -> Column:
        if j in read:
            return Column(read[j])
        label = describe_columns(names, [j])
        return read_series(frame.get_column(names[j]), label, as_text.get(j))

    return table_of(read_each_column(read_column, len(names), names), is_float32, names, index)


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


def _as_one_array(frame: Frame, classes: set[type[DType]]) -> Array | None:
    """Convert plain columns in one call, or return None if that could round some."""
    is_mixed = len(classes) > 1
    values = library_behind(frame).as_one_array(frame, is_mixed)
    if values.dtype.kind != "f":
        return values if values.dtype.kind in "biu" else None
    if is_mixed and values.dtype != np.float64:
        return frame.select(nw.all().cast(nw.Float64)).to_numpy()
    if not classes & _LONG_INTEGERS:
        return values
    largest = max(np.fmax.reduce(values, axis=None), -np.fmin.reduce(values, axis=None))
    return None if largest >= EXACT_INTEGER_LIMIT else values
