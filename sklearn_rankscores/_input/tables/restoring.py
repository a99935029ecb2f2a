"""The way back from a table of numbers to the container and the dtypes that a fit was given."""

import datetime
from decimal import Decimal
from importlib import import_module
from typing import Any

import numpy as np

from ..._core.arrays import Array, Mask
from ..._core.numbers import as_plain, nearest_whole
from ..._model.jobs import quietly
from ..._model.table import NUMBER
from ..keys import key_of, label_of
from ..times import as_times
from .frames import arrow_objects
from .schema import Schema
from .types import CODES, PANDAS, ColumnType


@quietly
def restore(values: Array, schema: Schema, index: Any) -> Any:
    """Give the result of an exact inverse its types, and in pandas this index."""
    assert schema.types is not None
    library, labels, types = schema.types
    if library == "numpy" and len(set(types)) == 1:
        return _to_numpy(_cast(values, types[0], 0), np.isnan(values), types[0])
    columns = []
    for j, (column, own) in enumerate(zip(values.T, types, strict=True)):
        categories, is_missing = schema.kinds.get(j, NUMBER).categories, np.isnan(column)
        cast = _cast(column, own, len(categories))
        build = {"numpy": _to_numpy, PANDAS: _to_pandas, "polars": _to_polars}.get(library)
        if own.tag == "arrow" or build is None:
            columns.append(_to_arrow(cast, is_missing, own, categories, library))
        else:
            columns.append(build(cast, is_missing, own))
    if library == "numpy":
        return np.column_stack([np.fromiter(column, object) for column in columns])
    if library == PANDAS:
        frame = import_module("pandas").DataFrame(dict(enumerate(columns)))
        frame.columns = _index(labels)
        return frame if index is None else frame.set_axis(index)
    if library == "polars":
        return import_module("polars").DataFrame(dict(zip(labels, columns, strict=True)))
    pyarrow, (fields, arrays) = import_module("pyarrow"), zip(*columns, strict=True)
    named = [field.with_name(name) for field, name in zip(fields, labels, strict=True)]
    make = pyarrow.record_batch if library == "batch" else pyarrow.table
    return make(list(arrays), schema=pyarrow.schema(named))


def _cast(values: Array, own: ColumnType, n_categories: int) -> Array:
    """Return the nearest values of the NumPy dtype. Missing integers are 0, and codes −1."""
    if own.dtype == CODES:
        return np.where(np.isnan(values), -1, nearest_whole(values, "i4").clip(0, n_categories - 1))
    dtype = np.dtype(own.dtype)
    if dtype.kind in "mM":
        return as_times(values, dtype)
    if dtype.kind != "f":
        return values.real > 0.5 if dtype.kind == "b" else nearest_whole(values, dtype)
    if not values.imag.any():
        return values.real.astype(dtype)
    if own.is_mixed:  # keep the integers that float64 would round
        return as_plain(values.real + 1j * np.rint(values.imag))
    return np.asarray(values.real + values.imag, dtype)


def _to_numpy(values: Array, is_missing: Mask, own: ColumnType) -> Array:
    if own.zone:  # NumPy's times have none
        in_utc = np.frompyfunc(lambda time: time and time.replace(tzinfo=datetime.UTC), 1, 1)
        return np.asarray(in_utc(values.astype("M8[us]").astype(object)))
    needs_nan = values.dtype.kind in "biu" and is_missing.any()
    return np.where(is_missing, np.nan, values) if needs_nan else values


def _to_pandas(values: Array, is_missing: Mask, own: ColumnType) -> Any:
    pandas, tag, details = import_module("pandas"), own.tag, own.native[1:]
    if own.dtype == CODES:
        return pandas.Categorical.from_codes(values, _index(details[0]), ordered=details[1])
    if values.dtype.kind in "biu" and is_missing.any():
        nullable = pandas.arrays.BooleanArray if own.dtype == "|b1" else pandas.arrays.IntegerArray
        return nullable(values, is_missing)
    series = pandas.Series(values, dtype=object if values.dtype == object else None)
    if tag == "period":
        start = series.astype(details[0])
        before, after = (period.dt.to_timestamp() for period in (start, start + 1))
        return start.mask(series - before > after - series, start + 1)
    if own.zone:
        return series.dt.tz_localize("UTC").dt.tz_convert(own.zone)
    return series.astype(details[0]) if tag == "named" else series


def _to_polars(values: Array, is_missing: Mask, own: ColumnType) -> Any:
    polars = import_module("polars")
    series = polars.Series(values.astype(float) if values.dtype == object else values.copy())
    if not own.has_nan and values.dtype.kind not in "mM":  # NaT is null already
        series = series.scatter(np.flatnonzero(is_missing), None)
    if own.dtype == CODES:
        return polars.Series(own.native[1], dtype=polars.Enum(own.native[1])).gather(series)
    if own.zone:
        return series.dt.replace_time_zone("UTC").dt.convert_time_zone(own.zone)
    if not own.native:
        return series
    dtype = getattr(polars, own.native[1])(*own.native[2:])
    if dtype == polars.Decimal:
        return polars.Series(_decimals(values, dtype.scale), dtype=dtype)
    if dtype.is_integer() and own.is_mixed:  # of 128 bits
        return polars.Series([round(v) if v == v else None for v in values.tolist()], dtype=dtype)
    return (
        series.cast(dtype) if series.count() else polars.Series([None] * len(series), dtype=dtype)
    )


def _to_arrow(
    values: Array, is_missing: Mask, own: ColumnType, categories: Any, library: str
) -> Any:
    """Return a field and its array or, for a pandas frame, an Arrow-backed column."""
    pyarrow, tag = import_module("pyarrow"), own.tag
    if tag != "arrow":  # periods, or chunks of several types
        held = values.astype(float) if values.dtype == object else values
        periods = tag and pyarrow.array(_to_pandas(values, is_missing, own))
        array = periods or pyarrow.array(held, mask=is_missing)
        array = array.cast(pyarrow.timestamp(array.type.unit, own.zone)) if own.zone else array
        return pyarrow.field("", array.type), array
    empty = pyarrow.ipc.open_stream(own.native[1]).read_next_batch()
    field = empty.schema.field(0)
    if own.dtype == CODES:
        place = {key_of(label): i for i, label in enumerate(arrow_objects(empty[0].dictionary))}
        places = np.array([*map(place.get, categories), 0])[values]
        indices = pyarrow.array(places, field.type.index_type, mask=is_missing)
        array = pyarrow.DictionaryArray.from_arrays(
            indices, empty[0].dictionary, ordered=field.type.ordered
        )
    elif is_missing.all() and not own.has_nan:
        array = pyarrow.nulls(len(values), field.type)
    elif pyarrow.types.is_decimal(field.type):
        array = pyarrow.array(_decimals(values, field.type.scale), field.type)
    else:
        array = pyarrow.array(values, mask=None if own.has_nan else is_missing).cast(field.type)
    if library == PANDAS:
        return import_module("pandas").arrays.ArrowExtensionArray(array)
    return field.with_nullable(field.nullable or array.null_count > 0), array


def _decimals(values: Array, scale: int) -> list[Decimal | None]:
    """Round each float's shortest form. A cast would show its binary error, or truncate."""
    return [Decimal(f"{Decimal(repr(v)):.{scale}f}") if v == v else None for v in values.tolist()]


def _index(levels: Any) -> Any:
    pandas = import_module("pandas")
    indexes = [
        pandas.Index(list(map(label_of, keys)), dtype, name=label_of(name), tupleize_cols=False)
        for keys, dtype, name in levels
    ]
    return indexes[0] if len(indexes) == 1 else pandas.MultiIndex.from_arrays(indexes)
