"""Splitting a table into the columns that label its groups and those to score."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from ..._core.arrays import Floats
from ..._model.jobs import quietly
from ..._model.layouts import densify
from ..._model.table import Table, first_few, is_sparse
from ..parameters import is_integer, refuse
from ..tables.containers import as_narwhals, column_labels, index_of, is_dask
from ..tables.frames import read_frame
from ..tables.readers import as_array, check_shape, read_array
from .coding import Labels, label_rows


def as_dense_table(X: Any) -> Any:
    """Return a narwhals frame or a 2-D array, whose columns may still hold anything."""
    if is_sparse(X):
        raise TypeError("Groups cannot be read from sparse input. Pass X.toarray().")
    if is_dask(X):
        raise TypeError("Groups cannot be read from a Dask collection. Pass X.compute().")
    native = as_narwhals(X, "X")
    table = native if isinstance(native, nw.DataFrame | nw.Series) else as_array(X, "X")
    check_shape(table.shape, "X")
    if isinstance(table, np.ndarray) and table.dtype.kind == "c":
        read_array(table, "X")  # to refuse it
    return table


def resolve_by(by: Any, X: Any, table: Any) -> list[int | str]:
    """Return the position of each column in `by`, or the name of each level of the index."""
    items = list(by) if isinstance(by, list | tuple) or np.ndim(by) == 1 else [by]
    if not items or not all(isinstance(item, str) or is_integer(item) for item in items):
        refuse("by", by, "a column's name or position, an index level's name, or a list of these")
    n_columns = table.shape[1]
    names = column_labels(X, table) if isinstance(table, nw.DataFrame) else []
    levels = [] if index_of(X) is None else [name for name in X.index.names if name is not None]
    resolved: list[int | str] = []
    for item in items:
        matches = names.count(item) or levels.count(item)  # a column comes before a level
        if is_integer(item) and -n_columns <= item < n_columns:
            resolved.append(int(item) % n_columns)
        elif isinstance(item, str) and matches > 1:
            raise ValueError(f"by names {item!r}, which X has more than once. Give a position.")
        elif isinstance(item, str) and matches:
            resolved.append(names.index(item) if item in names else str(item))
        else:
            has = f"the columns {first_few(names)}" if names else "no column names"
            has += f", the index levels {first_few(levels)}" if levels else ""
            raise ValueError(
                f"by names {item!r}, which is not in X. X has {has} and {n_columns} positions."
            )
    if len(set(resolved)) < len(resolved):
        refuse("by", by, "free of repeats")
    return resolved


def key_names(by: list[int | str], feature_names: Any) -> list[str]:
    """Return the names of the keys in `by`, or none unless they all have one."""
    if feature_names is None and not all(isinstance(item, str) for item in by):
        return []
    return [item if isinstance(item, str) else str(feature_names[item]) for item in by]


def scored_columns(by: list[int | str], n_columns: int) -> list[int]:
    return [j for j in range(n_columns) if j not in by]


@quietly
def split(
    X: Any, table: Any, by: list[int | str], categories: Collection[int] = ()
) -> tuple[Table, Labels]:
    """Read the columns to score, and the labels. `table` is `X` after `as_dense_table`."""
    scored, is_frame = scored_columns(by, table.shape[1]), isinstance(table, nw.DataFrame)
    if not scored:
        raise ValueError(f"No column is left to score: by takes all of X (n_features={len(by)}).")
    if is_frame:
        values = read_frame(
            table if len(scored) == table.shape[1] else table[:, scored], categories
        )
    else:
        values = read_array(table[:, scored], "X", scored, categories)
    if is_sparse(values.values):  # a frame of sparse columns
        values = replace(values, values=densify(values.values))
    return values, label_rows(keys_in(X, table, by))


def keys_in(X: Any, table: Any, by: list[int | str]) -> list[Any]:
    """Return the columns in `by`, as NumPy vectors or narwhals series."""
    columns, is_frame = [], isinstance(table, nw.DataFrame)
    for item in by:
        if isinstance(item, int):
            columns.append(table.get_column(table.columns[item]) if is_frame else table[:, item])
        elif index_of(X) is not None and item in X.index.names:
            columns.append(as_narwhals(X.index.get_level_values(item), "X"))
        else:
            raise ValueError(f"by names the index level {item!r}, which this X does not have.")
    return columns


def with_values(keys: list[Any], values: Floats) -> Any:
    """Return a table of the result of `keys_in`, and a last column of values."""
    if isinstance(keys[0], np.ndarray):
        is_exact = keys[0].dtype.kind == "f"  # NumPy would round other keys, or make text of values
        return np.column_stack([*(k if is_exact else np.fromiter(k, object) for k in keys), values])
    columns = {str(key.name): nw.maybe_reset_index(key) for key in keys}
    name = "y" if "y" not in columns else max(columns, key=len) + "_y"
    target = nw.new_series(name, values, backend=keys[0].implementation)
    return nw.from_dict(columns | {name: target}, backend=target.implementation).to_native()
