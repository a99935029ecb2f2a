"""Finding the columns of keys in the argument `groups`, whatever holds them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import narwhals.stable.v2 as nw
import numpy as np

from ..._core.arrays import Array
from ..alignment import check_rows
from ..libraries.library import Series
from ..libraries.registry import index_of, library_behind, library_of
from ..tables.axes import AlongAxis, shape_of
from ..tables.containers import as_narwhals
from ..tables.frames import unwrapped
from ..tables.readers import as_dense

if TYPE_CHECKING:
    from pandas import Index

KeyColumn = Array | Series

_MOST_KEYS = 5


def key_columns(
    groups: object, n_rows: int, index: Index | None, names: Sequence[str] = (), unit: str = "rows"
) -> list[KeyColumn]:
    """Return the columns that label a table with this pandas index.

    They are taken by these `names` if `groups` has them all, and otherwise by position.
    `unit` is what the user calls the table's rows.
    """
    if np.isscalar(groups):
        raise ValueError(
            f"groups must have one label for each of the {n_rows} {unit}; got {groups!r}. It takes "
            "the labels themselves, and not a column's name or a number of buckets (n_buckets)."
        )
    parts = [groups]
    if isinstance(groups, list | tuple) and _lists_columns(groups, n_rows):
        parts = list(groups)
    columns = [column for part in parts for column in _columns_in(part)]
    if not columns or any(column.shape != (n_rows,) for column in columns):
        shapes = [column.shape for column in columns if column.shape != (n_rows,)]
        shape = getattr(groups, "shape", shapes[0] if shapes else ())
        raise ValueError(
            f"groups must have one label for each of the {n_rows} {unit}; got shape {shape}."
        )
    has_warned = False
    for part in parts:
        has_warned |= check_rows(part, "groups", index, unit, may_differ=has_warned)
    return _by_name(parts, columns, names) if names else columns


def refuse_labels_of_cells(groups: object, along: AlongAxis) -> None:
    """Refuse a label for each cell of x, such as each asset's sector on each date.

    Along the first axis of a narrow table, that is read as a few keys for each row.
    """
    shape = along.shape
    if not along.shape_of_cells or shape_of(groups) != shape:
        return
    if along.is_by_column and shape[1] <= _MOST_KEYS:
        return
    if isinstance(groups, list) and _lists_columns(groups, along.table.shape[0]):
        return
    raise ValueError(
        f"groups has the shape of x, {shape}, but must have one label for each of the "
        f"{along.table.shape[0]} {along.unit}. For a label in each cell, as when ranking by date "
        "and sector in a table of dates × assets, pool the cells: dates = np.indices(x.shape)[0]; "
        "rank_scores(x, axis=None, groups=[dates, groups]). For several keys, pass a list of "
        "series or arrays."
    )


def struct_fields(column: KeyColumn) -> list[Series]:
    """Return the fields of a struct column, and none for any other column."""
    if isinstance(column, np.ndarray) or column.dtype != nw.Struct:
        return []
    column = unwrapped(column)
    assert isinstance(column.dtype, nw.Struct)
    fields = library_behind(column).struct_fields(column)
    return [
        _as_series(field).alias(described.name)
        for field, described in zip(fields, column.dtype.fields, strict=True)
    ]


def level_of(index: Index, level: int | str) -> Series:
    return _as_series(index.get_level_values(level))


def _as_series(column: object) -> Series:
    series = as_narwhals(column, "groups")
    assert isinstance(series, nw.Series)
    return series


def _lists_columns(groups: Sequence[object], n_rows: int) -> bool:
    """Tell ``[df.a, df.b]`` from a list that has a label, or a row of keys, for each row."""
    if not groups:
        return False
    first = groups[0]
    is_array = isinstance(first, np.ndarray) and first.shape == (n_rows,)
    if is_array and len(groups) == n_rows > 1:
        raise ValueError(
            f"groups is a list of {n_rows} arrays of {n_rows} keys, which could be its rows or "
            "its columns. Pass np.vstack(groups) for rows, or np.column_stack(groups) for columns."
        )
    return is_array or isinstance(as_narwhals(first, "groups"), nw.Series)


def _columns_in(part: object) -> list[KeyColumn]:
    if levels := library_of(part).levels(part):
        return [_as_series(level) for level in levels]
    native = as_narwhals(part, "groups")
    if isinstance(native, nw.DataFrame):
        return [native.get_column(name) for name in native.columns]
    if isinstance(native, nw.Series):
        return [native]
    # NumPy would make rows of a list of tuples, and equal text of 1 and "1".
    array = (
        np.fromiter(part, object) if isinstance(part, list | tuple) else as_dense(part, "groups")
    )
    return list(array.T) if array.ndim == 2 else [array]


def _by_name(
    parts: list[object], columns: list[KeyColumn], names: Sequence[str]
) -> list[KeyColumn]:
    fields = [field for column in columns for field in struct_fields(column)]
    levels = []
    for part in parts:
        index = index_of(part)
        if index is not None and any(index.names):
            levels += [level_of(index, i) for i in range(index.nlevels)]
    # Of two with one name the later wins, so a column comes before an index level.
    candidates: list[KeyColumn] = [*levels, *fields, *columns]
    named = {each.name: each for each in candidates if isinstance(each, nw.Series)}
    if all(name in named for name in names):
        return [named[name] for name in names]
    in_turn: Sequence[KeyColumn] = fields if fields and len(columns) == 1 else columns
    given = [column.name if isinstance(column, nw.Series) else None for column in in_turn]
    if any(own in names and own != name for own, name in zip(given, names, strict=False)):
        raise ValueError(
            f"groups has the keys {given}, and the fit had {list(names)}. Give it those names, "
            "or put its keys in that order."
        )
    return columns
