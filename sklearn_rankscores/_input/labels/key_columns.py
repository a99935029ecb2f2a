"""Finding the columns of keys in the argument `groups`, whatever holds them."""

from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.dependencies import get_pandas

from ..parameters import is_integer
from ..tables.containers import as_narwhals, index_of, is_pandas, warn_of_another_index
from ..tables.frames import unwrapped

_MOST_NAMES = 5


def key_columns(groups: Any, n_rows: int, index: Any, names: Sequence[str] = ()) -> list[Any]:
    """Return the NumPy vectors or narwhals series that label a table with this pandas index.

    They are taken by these `names` if `groups` has them all, and otherwise by position.
    """
    if is_integer(groups):
        raise ValueError(
            f"groups must have a label for each row; got {groups}. To cut the ranks into that "
            f"many buckets, as GROUPS= does in SAS, use rank_scores(x, n_buckets={groups})."
        )
    if _are_names(groups, n_rows):
        raise _not_labels(groups, n_rows, f"groups=df[{groups!r}]")
    parts = list(groups) if _lists_columns(groups, n_rows) else [groups]
    columns = [column for part in parts for column in _columns_in(part)]
    if not columns or any(column.shape != (n_rows,) for column in columns):
        shapes = [column.shape for column in columns if column.shape != (n_rows,)]
        shape = getattr(groups, "shape", shapes[0] if shapes else ())
        raise ValueError(
            f"groups must have one label for each of the {n_rows} rows; got shape {shape}."
        )
    warn_of_another_index(parts, "groups", index)
    return _by_name(parts, columns, names) if names else columns


def refuse_column_names(groups: Any, x: Any) -> None:
    """Refuse names in place of the labels of a frame, and give the call that works for it."""
    frame = as_narwhals(x, "x")
    if isinstance(frame, nw.DataFrame) and _are_names(groups, len(frame)):
        values, keys = f"drop({'columns=' * is_pandas(x)}{groups!r})", f"[{groups!r}]"
        if frame.implementation.is_pyarrow():
            values = f"drop_columns({groups!r})"
            keys = f".select({groups!r})" if isinstance(groups, list) else keys
        raise _not_labels(groups, len(frame), f"rank_scores(df.{values}, groups=df{keys})")


def struct_fields(column: Any) -> list[Any]:
    """Return the fields of a struct column as series, and none for any other column."""
    if not isinstance(column, nw.Series) or column.dtype != nw.Struct:
        return []
    column = unwrapped(column)
    native, is_polars = column.to_native(), column.implementation.is_polars()
    fields = native.struct.unnest().get_columns() if is_polars else native.flatten()
    return [
        nw.from_native(field, series_only=True).alias(described.name)
        for field, described in zip(fields, column.dtype.fields, strict=True)
    ]


def _are_names(groups: Any, n_rows: int) -> bool:
    is_few = isinstance(groups, list) and 0 < len(groups) <= _MOST_NAMES and len(groups) != n_rows
    return isinstance(groups, str) or (is_few and all(isinstance(g, str) for g in groups))


def _not_labels(names: Any, n_rows: int, call: str) -> ValueError:
    return ValueError(
        f"groups must have one label for each of the {n_rows} rows; got {names!r}. It takes "
        f"columns and not their names: {call}."
    )


def _lists_columns(groups: Any, n_rows: int) -> bool:
    """Tell ``[df.a, df.b]`` from a list that has a label, or a row of keys, for each row."""
    if not isinstance(groups, list | tuple) or not groups:
        return False
    first = as_narwhals(groups[0], "groups")
    is_array = isinstance(first, np.ndarray) and first.shape == (n_rows,)
    if is_array and len(groups) == n_rows > 1:
        raise ValueError(
            f"groups is a list of {n_rows} arrays of {n_rows} keys, which could be its rows or "
            "its columns. Pass np.vstack(groups) for rows, or np.column_stack(groups) for columns."
        )
    return is_array or isinstance(first, nw.Series)


def _columns_in(part: Any) -> list[Any]:
    if get_pandas() and isinstance(part, get_pandas().MultiIndex):
        return _levels(part)
    native = as_narwhals(part, "groups")
    if isinstance(native, nw.DataFrame):
        return list(native.iter_columns())
    if isinstance(native, nw.Series):
        return [native]
    # NumPy would make rows of a list of tuples, and equal text of 1 and "1".
    is_list = isinstance(part, list | tuple)
    array = np.fromiter(part, dtype=object) if is_list else np.asanyarray(part)
    return list(array.T) if array.ndim == 2 else [array]


def _levels(index: Any) -> list[Any]:
    return [as_narwhals(index.get_level_values(i), "groups") for i in range(index.nlevels)]


def _by_name(parts: list[Any], columns: list[Any], names: Sequence[str]) -> list[Any]:
    fields = [field for column in columns for field in struct_fields(column)]
    indexes = [index for index in map(index_of, parts) if index is not None and any(index.names)]
    levels = [level for index in indexes for level in _levels(index)]
    # Of two with one name the later wins, so a column comes before an index level.
    named = {each.name: each for each in levels + fields + columns if isinstance(each, nw.Series)}
    if all(name in named for name in names):
        return [named[name] for name in names]
    in_turn = fields if fields and len(columns) == 1 else columns
    given = [column.name if isinstance(column, nw.Series) else None for column in in_turn]
    if any(own in names and own != name for own, name in zip(given, names, strict=False)):
        raise ValueError(
            f"groups has the keys {given}, and the fit had {list(names)}. Give it those names, "
            "or put its keys in that order."
        )
    return columns
