"""The frames, series and indexes of pandas."""

from __future__ import annotations

import datetime
import re
from collections.abc import Hashable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from narwhals.dtypes import DType
from pandas.api.extensions import ExtensionArray
from scipy import sparse

from ..._core import ragged
from ..._core.arrays import Array, Floats, Indices
from ..._core.numbers import as_numbers
from ..._model.table import Table
from ..casting import Cast, nearest_periods
from ..dtypes import (
    CODES,
    PANDAS,
    ColumnType,
    Level,
    NativeDtype,
    Types,
    name_of_dateutil_zone,
    name_of_dtype,
    type_of_objects,
    type_of_periods,
)
from ..keys import canonical_label, original_label
from ..messages import warn
from . import Frame, Library, Series, classes_by_kind, wrap_series


class Pandas(Library):
    def for_narwhals(self, data: object) -> object:
        if isinstance(data, pd.DataFrame) and not data.columns.is_unique:
            return data.set_axis(range(data.shape[1]), axis=1)
        if isinstance(data, pd.Index):
            return pd.Series(data.to_flat_index())
        if isinstance(data, ExtensionArray):
            return pd.Series(data)
        return data

    def index_of(self, data: object) -> pd.Index | None:
        return data.index if isinstance(data, pd.DataFrame | pd.Series) else None

    def labels_along(self, data: object, axis: int) -> pd.Index | None:
        return data.axes[axis] if isinstance(data, pd.DataFrame | pd.Series) else None

    def column_labels(self, data: object, frame: Frame) -> list[Hashable]:
        assert isinstance(data, pd.DataFrame)
        return list(data.columns)

    def levels(self, data: object) -> list[object]:
        if not isinstance(data, pd.MultiIndex):
            return []
        return [data.get_level_values(i) for i in range(data.nlevels)]

    def dtype_classes(self, frame: Frame) -> list[type[DType]]:
        dtypes = frame.to_native().dtypes.tolist()
        if all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in set(dtypes)):
            return list(map(_class_of, dtypes))
        return classes_by_kind(frame, list(map(id, dtypes)))

    def as_sparse(self, frame: Frame) -> Table | None:
        """Return a matrix if the columns are all sparse, and filled with 0."""
        native = frame.to_native()
        if not all(_is_filled_with_zeros(dtype) for dtype in native.dtypes):
            return None
        arrays = [series.array for _, series in native.items()]
        stored = np.concatenate([as_numbers(array.sp_values) for array in arrays])
        rows = np.concatenate([array.sp_index.to_int_index().indices for array in arrays])
        bounds = ragged.bounds_of(np.array([len(array.sp_values) for array in arrays]))
        is_float32 = all(dtype.subtype == np.float32 for dtype in native.dtypes)
        return Table(sparse.csc_array((stored, rows, bounds), frame.shape), is_float32=is_float32)

    def as_one_array(self, frame: Frame, is_mixed: bool) -> Array:
        native: pd.DataFrame = frame.to_native()
        # For mixed or nullable columns, pandas would choose objects.
        is_one_dtype = not is_mixed and all(isinstance(own, np.dtype) for own in set(native.dtypes))
        return native.to_numpy(dtype=None if is_one_dtype else float)

    def unwrapped(self, series: Series) -> Series:
        native = series.to_native()
        if isinstance(native.dtype, pd.SparseDtype):
            return wrap_series(native.sparse.to_dense())
        if isinstance(native.dtype, pd.ArrowDtype):
            from .arrow_data import without_views

            return wrap_series(without_views(native.array.__arrow_array__()))
        return series

    def times_in_utc(self, series: Series) -> Array:
        native = series.to_native()
        if isinstance(native.dtype, pd.DatetimeTZDtype):
            native = native.dt.tz_convert(None)
        return np.asarray(native.to_numpy())

    def codes(self, series: Series) -> Indices | None:
        native = series.to_native()
        if isinstance(native.dtype, pd.CategoricalDtype):
            return np.asarray(native.array.codes, np.intp)
        # In Python's own strings, pandas would stop reading at a null character.
        if isinstance(native.dtype, pd.StringDtype) and native.dtype.storage != "python":
            from .arrow_data import codes_of

            return codes_of(native.array.__arrow_array__())
        return None

    def take_rows(self, data: object, rows: Indices) -> object | None:
        return data.take(rows) if isinstance(data, pd.DataFrame | pd.Series) else None

    def types_of(self, data: object, columns: Sequence[int]) -> Types:
        assert isinstance(data, pd.DataFrame)
        dtypes = data.dtypes.tolist()
        # Take a column out only if its dtype says too little, as that is slow in a wide frame.
        plain = {
            dtype: ColumnType(name_of_dtype(dtype))
            for dtype in set(dtypes)
            if isinstance(dtype, np.dtype) and dtype.kind != "O"
        }
        types = [plain.get(dtypes[j]) or _type_of(data.iloc[:, j]) for j in columns]
        labels = data.columns if len(columns) == len(dtypes) else data.columns[list(columns)]
        return Types(PANDAS, types, levels=_levels_of(labels))

    def like(self, data: object, scores: Floats) -> object:
        if isinstance(data, pd.Series):
            return pd.Series(scores, data.index, name=data.name)
        if isinstance(data, pd.DataFrame):
            return pd.DataFrame(scores, data.index, data.columns)
        return scores

    def restore(self, columns: Sequence[Cast], types: Types, index: pd.Index | None) -> object:
        frame = pd.DataFrame({j: _restore(column) for j, column in enumerate(columns)})
        frame.columns = _restore_index(types.levels)
        return frame if index is None else frame.set_axis(index)


@cache
def _class_of(dtype: np.dtype[Any]) -> type[DType]:
    return type(wrap_series(pd.Series([], dtype=dtype)).dtype)


def _type_of(series: pd.Series) -> ColumnType:
    dtype = series.dtype
    if isinstance(dtype, pd.ArrowDtype):
        from .arrow_data import type_of_pandas_array

        return type_of_pandas_array(series.array)
    if isinstance(dtype, pd.CategoricalDtype):
        return ColumnType(CODES, native=_categories_of(dtype))
    if isinstance(dtype, pd.DatetimeTZDtype):
        return ColumnType(f"<M8[{dtype.unit}]", _name_of_zone(dtype.tz))
    if isinstance(dtype, pd.PeriodDtype):
        return type_of_periods(str(dtype))
    if isinstance(dtype, np.dtype):
        return type_of_objects(series)
    if isinstance(dtype, pd.SparseDtype) and dtype.subtype.kind != "O":
        return ColumnType(
            name_of_dtype(dtype.subtype), native=("sparse", canonical_label(dtype.fill_value))
        )
    if isinstance(dtype, pd.SparseDtype):
        return type_of_objects(series)
    held = getattr(dtype, "numpy_dtype", np.dtype(float))  # a nullable dtype has that
    return ColumnType("<f8" if held.kind == "O" else held.str, native=("named", str(dtype)))


def _restore(column: Cast) -> object:
    """Return an array where it can, as a series for each column is slow in a wide frame."""
    values, own = column.values, column.type
    match own.native:
        case "arrow", _:
            from .arrow_data import restore_column

            return pd.arrays.ArrowExtensionArray(restore_column(column)[1])
        case "categorical", levels, ordered:
            return pd.Categorical.from_codes(values, _restore_index(levels), ordered)
        case "period", _:
            return nearest_periods(column)
        case _ if column.has_no_room_for_gaps:
            nullable = pd.arrays.BooleanArray if values.dtype == bool else pd.arrays.IntegerArray
            return nullable(values, column.is_missing)
        case "sparse", key:
            fill_value = np.array(original_label(key), values.dtype).flat[0]  # None gives NaN
            return pd.Series(values).astype(pd.SparseDtype(values.dtype, fill_value))
        case "named", name:
            return pd.Series(values).astype(name)
    if own.zone:
        return pd.DatetimeIndex(values, tz="UTC").tz_convert(_zone_named(own.zone))
    return pd.Series(values, dtype=object) if values.dtype == object else values


def _levels_of(index: pd.Index) -> tuple[Level, ...]:
    if index.nlevels == 1:
        return (_level_of(index),)
    return tuple(_level_of(index.get_level_values(i)) for i in range(index.nlevels))


def _level_of(index: pd.Index) -> Level:
    are_their_own_keys = index.inferred_type in ("string", "integer")
    keys = index.tolist() if are_their_own_keys else [canonical_label(label) for label in index]
    dtype = index.dtype
    labels, name = tuple(keys), canonical_label(index.name)
    if isinstance(dtype, pd.CategoricalDtype):
        return labels, "category", name, *_categories_of(dtype)
    if isinstance(dtype, pd.DatetimeTZDtype):
        return labels, f"datetime64[{dtype.unit}, {_name_of_zone(dtype.tz)}]", name
    return labels, "longdouble" if dtype.type is np.longdouble else str(dtype), name


def _categories_of(dtype: pd.CategoricalDtype) -> NativeDtype:
    return "categorical", _levels_of(dtype.categories), bool(dtype.ordered)


def _restore_index(levels: tuple[Level, ...]) -> pd.Index:
    indexes = [_restore_level(level) for level in levels]
    return indexes[0] if len(indexes) == 1 else pd.MultiIndex.from_arrays(indexes)


def _restore_level(level: Level) -> pd.Index:
    keys, dtype, name, *categorical = level
    labels, name = [original_label(key) for key in keys], original_label(name)
    if zoned := re.fullmatch(r"datetime64\[(\w+), (.+)\]", dtype):
        in_utc = pd.DatetimeIndex(labels, dtype=f"datetime64[{zoned[1]}, UTC]", name=name)
        return in_utc.tz_convert(_zone_named(zoned[2]))
    if not categorical:
        return pd.Index(labels, dtype=dtype, name=name, tupleize_cols=False)
    _, levels, ordered = categorical
    categories = _restore_index(levels)
    position = {canonical_label(category): i for i, category in enumerate(categories)}
    codes = [position.get(key, -1) for key in keys]
    return pd.CategoricalIndex(pd.Categorical.from_codes(codes, categories, ordered), name=name)


def _name_of_zone(zone: datetime.tzinfo) -> str:
    if file := re.fullmatch(r"tzfile\('(.*)'\)", str(zone)):
        return name_of_dateutil_zone(file[1])
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):  # zoneinfo or pytz
        return str(name)
    offset = zone.utcoffset(None)
    return str(zone if offset is None else datetime.timezone(offset))


def _zone_named(name: str) -> datetime.tzinfo:
    try:
        return pd.DatetimeTZDtype(tz=name).tz
    except (LookupError, TypeError, ValueError):
        warn(
            f"The time zone {name!r} of the fit is no name that pandas knows here, so its times "
            "come back in UTC. They are the same instants: convert them with .dt.tz_convert."
        )
        return datetime.UTC


def _is_filled_with_zeros(dtype: object) -> bool:
    if not isinstance(dtype, pd.SparseDtype):
        return False
    is_plain = dtype.subtype.kind in "biuf" and dtype.subtype.itemsize <= 8
    return bool(is_plain and canonical_label(dtype.fill_value) == 0)
