"""The frames, series and indexes of pandas."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from narwhals.dtypes import DType
from pandas.api.extensions import ExtensionArray
from scipy import sparse

from ..._core import ragged
from ..._core.arrays import Array, Floats, Indices
from ..._core.numbers import as_numbers
from ..._model.table import Table
from ..dtypes.casting import Cast
from ..dtypes.records import (
    CODES,
    PANDAS,
    ArrowField,
    ColumnType,
    Level,
    PandasCategories,
    PandasDtype,
    PandasPeriod,
    PandasSparse,
    Types,
)
from ..keys import key_of, label_of
from .library import Frame, Library, Series, classes_by_kind, wrap_series
from .numpy_data import type_of_objects
from .periods import nearest_periods, type_of_periods
from .zones import name_of_zone, zone_named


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
        return classes_by_kind(frame, list(map(id, frame.to_native().dtypes.tolist())))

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
        if not all(isinstance(dtype, np.dtype) for dtype in set(native.dtypes)):
            return native.to_numpy(dtype=float, na_value=np.nan)
        return native.to_numpy(dtype=float if is_mixed else None)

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

    def types_of(self, data: object, frame: Frame, columns: Sequence[int]) -> Types:
        assert isinstance(data, pd.DataFrame)
        dtypes = data.dtypes.tolist()
        # Take a column out only if its dtype says too little, as that is slow in a wide frame.
        plain = {
            dtype: ColumnType(dtype.str)
            for dtype in set(dtypes)
            if isinstance(dtype, np.dtype) and dtype.kind != "O"
        }
        types = [plain.get(dtypes[j]) or _type_of(data.iloc[:, j]) for j in columns]
        return Types(PANDAS, types, levels=_levels_of(data.columns[list(columns)]))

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


def _type_of(series: pd.Series) -> ColumnType:
    dtype = series.dtype
    if isinstance(dtype, pd.ArrowDtype):
        from .arrow_data import type_of_pandas_array

        return type_of_pandas_array(series.array)
    if isinstance(dtype, pd.CategoricalDtype):
        return ColumnType(CODES, native=_categories_of(dtype))
    if isinstance(dtype, pd.DatetimeTZDtype):
        return ColumnType(f"<M8[{dtype.unit}]", name_of_zone(dtype.tz))
    if isinstance(dtype, pd.PeriodDtype):
        return type_of_periods(str(dtype))
    if isinstance(dtype, np.dtype):
        return type_of_objects(series)
    if isinstance(dtype, pd.SparseDtype) and dtype.subtype.kind != "O":
        return ColumnType(dtype.subtype.str, native=PandasSparse(key_of(dtype.fill_value)))
    if isinstance(dtype, pd.SparseDtype):
        return type_of_objects(series)
    held = getattr(dtype, "numpy_dtype", np.dtype(float))  # a nullable dtype has that
    return ColumnType("<f8" if held.kind == "O" else held.str, native=PandasDtype(str(dtype)))


def _restore(column: Cast) -> object:
    values, native, zone = column.values, column.type.native, column.type.zone
    if isinstance(native, ArrowField):
        from .arrow_data import restore_column

        _, array = restore_column(column)
        return pd.arrays.ArrowExtensionArray(array)
    if isinstance(native, PandasCategories):
        return pd.Categorical.from_codes(values, dtype=_restore_categories(native))
    if isinstance(native, PandasPeriod):
        return nearest_periods(column, native)
    if column.has_no_room_for_gaps:
        nullable = pd.arrays.BooleanArray if values.dtype == bool else pd.arrays.IntegerArray
        return nullable(values, column.is_missing)
    if native is None and not zone and values.dtype != object:
        return values  # a series for each column would be slow in a wide frame
    series = pd.Series(values, dtype=object if values.dtype == object else None)
    if zone:
        return series.dt.tz_localize("UTC").dt.tz_convert(zone_named(zone))
    if isinstance(native, PandasSparse):
        fill_value = np.array(label_of(native.fill_value), values.dtype).flat[0]  # None gives NaN
        return series.astype(pd.SparseDtype(values.dtype, fill_value))
    if isinstance(native, PandasDtype):
        return series.astype(pd.api.types.pandas_dtype(native.name))
    return series


def _levels_of(index: pd.Index) -> tuple[Level, ...]:
    if index.nlevels == 1:
        return (_level_of(index),)
    return tuple(_level_of(index.get_level_values(i)) for i in range(index.nlevels))


def _level_of(index: pd.Index) -> Level:
    are_their_own_keys = index.inferred_type in ("string", "integer")
    keys = index.tolist() if are_their_own_keys else [key_of(label) for label in index]
    level = Level(tuple(keys), str(index.dtype), key_of(index.name))
    if isinstance(index.dtype, pd.CategoricalDtype):
        return level._replace(categories=_categories_of(index.dtype))
    if isinstance(index.dtype, pd.DatetimeTZDtype):
        zone = name_of_zone(index.dtype.tz)
        return level._replace(dtype=f"datetime64[{index.dtype.unit}, {zone}]")
    return level


def _categories_of(dtype: pd.CategoricalDtype) -> PandasCategories:
    return PandasCategories(_levels_of(dtype.categories), bool(dtype.ordered))


def _restore_categories(native: PandasCategories) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(_restore_index(native.levels), native.ordered)


def _restore_index(levels: tuple[Level, ...]) -> pd.Index:
    indexes = [_restore_level(level) for level in levels]
    return indexes[0] if len(indexes) == 1 else pd.MultiIndex.from_arrays(indexes)


def _restore_level(level: Level) -> pd.Index:
    labels = [label_of(key) for key in level.labels]
    name = label_of(level.name)
    if zoned := re.fullmatch(r"datetime64\[(\w+), (.+)\]", level.dtype):
        in_utc = pd.DatetimeIndex(labels, dtype=f"datetime64[{zoned[1]}, UTC]", name=name)
        return in_utc.tz_convert(zone_named(zoned[2]))
    if level.categories is None:
        return pd.Index(labels, dtype=level.dtype, name=name, tupleize_cols=False)
    dtype = _restore_categories(level.categories)
    position = {key_of(category): i for i, category in enumerate(dtype.categories)}
    codes = [position.get(key, -1) for key in level.labels]
    return pd.CategoricalIndex(pd.Categorical.from_codes(codes, dtype=dtype), name=name)


def _is_filled_with_zeros(dtype: object) -> bool:
    if not isinstance(dtype, pd.SparseDtype):
        return False
    is_plain = dtype.subtype.kind in "biuf" and dtype.subtype.itemsize <= 8
    return bool(is_plain and key_of(dtype.fill_value) == 0)
