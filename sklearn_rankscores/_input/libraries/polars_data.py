"""The frames and series of polars."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import polars as pl
from narwhals.dtypes import DType

from ..._core.arrays import Floats, Indices, Mask
from ..casting import Cast
from ..dtypes import (
    CODES,
    OBJECTS,
    POLARS,
    POLARS_EXTENSION,
    WIDEST_INTEGER_DIGITS,
    ColumnType,
    NativeDtype,
    Types,
    type_of_objects,
)
from ..kinds import Column
from . import (
    Frame,
    Library,
    Series,
    classes_by_kind,
    column_of_codes,
    names_at,
    type_of_series,
    wrap_series,
)

if TYPE_CHECKING:
    from pandas import Index


class Polars(Library):
    def dtype_classes(self, frame: Frame) -> list[type[DType]]:
        return classes_by_kind(frame, list(map(type, frame.to_native().dtypes)))

    def codes(self, series: Series) -> Indices | None:
        native: pl.Series = series.to_native()
        if native.dtype == pl.String:
            native = native.cast(pl.Enum(native.unique().drop_nulls()))
        if not isinstance(native.dtype, pl.Enum | pl.Categorical):
            return None
        return native.to_physical().cast(pl.Int64).fill_null(-1).to_numpy()

    def ordered_categories(self, series: Series, label: str) -> Column | None:
        native: pl.Series = series.to_native()
        if not isinstance(native.dtype, pl.Enum):
            return None
        codes = native.to_physical().to_numpy().astype(float)
        return column_of_codes(codes, native.dtype.categories.to_list())

    def struct_fields(self, series: Series) -> list[object]:
        return list(series.to_native().struct.unnest().get_columns())

    def types_of(self, data: object, columns: Sequence[int]) -> Types:
        assert isinstance(data, pl.DataFrame)
        every_series = data.get_columns()
        # Describing a dtype is slow, and a wide frame has few.
        known: dict[pl.DataType, ColumnType] = {}
        types = []
        for series in (every_series[j] for j in columns):
            dtype = series.dtype
            if dtype not in known or isinstance(dtype, pl.Object):
                known[dtype] = _type_of(series)
            has_nan = dtype.is_float() and not series.null_count() and _has_nan(series)
            types.append(known[dtype]._replace(has_nan=True) if has_nan else known[dtype])
        return Types(POLARS, types, names=names_at(data.columns, columns))

    def like(self, data: object, scores: Floats) -> object:
        if not isinstance(data, pl.DataFrame):
            return super().like(data, scores)
        return _frame_of(map(_scores_like, data.get_columns(), scores.T))

    def new_series(self, given: Series, scores: Floats, is_null: Mask) -> Series:
        return wrap_series(_with_nulls(pl.Series(scores.copy()), is_null))

    def restore(self, columns: Sequence[Cast], types: Types, index: Index | None) -> object:
        pairs = zip(types.names, columns, strict=True)
        return pl.DataFrame({name: _restore(column) for name, column in pairs})


def _frame_of(columns: Iterable[pl.Series]) -> pl.DataFrame:
    # Given a list, polars would rename a column that is called "".
    return pl.DataFrame({series.name: series for series in columns})


def _has_nan(series: pl.Series) -> bool:
    return bool(np.isnan(series.to_numpy()).any())  # polars would plan a query for it


def _scores_like(given: pl.Series, scores: Floats) -> pl.Series:
    """Return what `Library.like` does for a column, without narwhals' cost for each."""
    is_null = np.isnan(scores)
    if given.dtype.is_float() and is_null.any():
        is_null &= ~np.isnan(given.to_numpy()) | given.is_null().to_numpy()
    return _with_nulls(pl.Series(given.name, scores.copy()), is_null)


def _with_nulls(series: pl.Series, is_null: Mask) -> pl.Series:
    return series.scatter(np.flatnonzero(is_null), None) if is_null.any() else series


def _type_of(series: pl.Series) -> ColumnType:
    dtype = series.dtype
    if isinstance(dtype, pl.Enum):
        return ColumnType(CODES, native=("enum", tuple(dtype.categories)))
    if isinstance(dtype, pl.Object):
        return type_of_objects(series)
    native: NativeDtype = "polars", type(dtype).__name__
    if isinstance(dtype, pl.Decimal):
        native += dtype.precision, dtype.scale
    elif isinstance(dtype, pl.BaseExtension):
        native = POLARS_EXTENSION
    elif dtype.is_temporal() or dtype.is_nested():
        native = ()
    return type_of_series(wrap_series(series), native)


def _restore(column: Cast) -> pl.Series:
    own = column.type
    match own.native:
        case "polars", "UInt128":
            return pl.Series(column.as_integers(0, 2**128 - 1), dtype=pl.UInt128)
        case _ if own.dtype == OBJECTS:
            return pl.Series(column.as_integers(-(2**127), 2**127 - 1), dtype=pl.Int128)
        case "polars", "Decimal", precision, scale:
            decimals = column.as_decimals(precision or WIDEST_INTEGER_DIGITS, scale)
            return pl.Series(decimals, dtype=pl.Decimal(precision, scale))
    series = pl.Series(column.values.copy())
    is_time = column.values.dtype.kind in "mM"  # NaT is null already
    if not own.has_nan and not is_time:
        series = _with_nulls(series, column.is_missing)
    match own.native:
        case "enum", categories:
            return pl.Series(categories, dtype=pl.Enum(categories)).gather(series)
        case "polars", name if series.null_count() == len(series):  # not every dtype is cast to
            return pl.Series([None] * len(series), dtype=getattr(pl, name))
        case "polars", name:
            return series.cast(getattr(pl, name))
    if own.zone:
        return series.dt.replace_time_zone("UTC").dt.convert_time_zone(own.zone)
    return series
