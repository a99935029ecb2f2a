"""`Types` as the nested tuples that a model saves. Their order is part of the format."""

import re
from typing import Any

import numpy as np

from .records import (
    ArrowField,
    ColumnType,
    Level,
    NativeDtype,
    PandasCategories,
    PandasDtype,
    PandasPeriod,
    PandasSparse,
    PolarsDtype,
    PolarsEnum,
    Types,
)

Saved = tuple[Any, ...]


def saved_types(types: Types) -> Saved:
    """Save each distinct type once, as a wide table has few of them."""
    number_of = {column: i for i, column in enumerate(dict.fromkeys(types.columns))}
    numbers = [number_of[column] for column in types.columns]
    labels = _saved_levels(types.levels) or list(types.names) or None
    distinct = [_saved_column(column) for column in number_of]
    return types.container, labels, distinct, np.array(numbers, np.min_scalar_type(len(distinct)))


def types_from_saved(saved: Saved) -> Types:
    container, labels, saved_columns, numbers = saved
    distinct = [_restore_column(column) for column in saved_columns]
    columns = [distinct[number] for number in numbers]
    if isinstance(labels, tuple):
        return Types(container, columns, levels=_restore_levels(labels))
    return Types(container, columns, names=tuple(labels or ()))


def _saved_column(column: ColumnType) -> Saved:
    dtype = _saved_dtype(column.dtype)
    return dtype, column.zone, _saved_native(column.native), column.has_nan, column.is_mixed


def _restore_column(saved: Saved) -> ColumnType:
    dtype, zone, native, has_nan, is_mixed = saved
    return ColumnType(_restore_dtype(dtype), zone, _restore_native(native), has_nan, is_mixed)


def _saved_dtype(dtype: str) -> str:
    """Name long double by its letter, as its size differs between processors and systems."""
    return re.sub(r"(?<=^[<>])f(12|16)$", "g", dtype)


def _saved_name(dtype: str) -> str:
    return "longdouble" if dtype in ("float96", "float128") else dtype


def _restore_dtype(saved: str) -> str:
    dtype = _saved_dtype(saved)  # formats 3 and 4 saved its size
    return np.dtype(dtype).str if dtype in ("<g", ">g") else dtype


def _saved_native(native: NativeDtype | None) -> Saved:
    match native:
        case None:
            return ()
        case PandasDtype(name):
            return "named", name
        case PandasSparse(fill_value):
            return "sparse", fill_value
        case PandasPeriod(name):
            return "period", name
        case PandasCategories(levels, ordered):
            return "categorical", _saved_levels(levels), ordered
        case PolarsDtype(name, arguments):
            return "polars", name, *arguments
        case PolarsEnum(categories):
            return "enum", categories
        case ArrowField(stream):
            return "arrow", stream


def _restore_native(saved: Saved) -> NativeDtype | None:
    match saved:
        case ():
            return None
        case "sparse", fill_value:
            return PandasSparse(fill_value)
        case "named", name if name.startswith("Sparse") and name.endswith((", 0]", ", 0.0]")):
            return PandasSparse(0)  # format 3 has this name, which pandas cannot read
        case "named", name:
            return PandasDtype(name)
        case "period", name:
            return PandasPeriod(name)
        case "categorical", levels, ordered:
            return PandasCategories(_restore_levels(levels), ordered)
        case "polars", name, *arguments:
            return PolarsDtype(name, tuple(arguments))
        case "enum", categories:
            return PolarsEnum(categories)
        case "arrow", stream:
            return ArrowField(stream)
    raise ValueError(f"This saved model is damaged: {saved!r} describes no dtype.")


def _saved_levels(levels: tuple[Level, ...]) -> Saved:
    return tuple(
        (level.labels, _saved_name(level.dtype), level.name, *_saved_native(level.categories))
        for level in levels
    )


def _restore_levels(saved: Saved) -> tuple[Level, ...]:
    levels = []
    for labels, dtype, name, *rest in saved:
        categories = _restore_native(tuple(rest))
        assert categories is None or isinstance(categories, PandasCategories)
        levels.append(Level(labels, _saved_name(dtype), name, categories))
    return tuple(levels)
