"""Finding the columns of labels: in the argument `groups`, or in X by the parameter `by`."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from .._core.arrays import Array, quietly
from .._model.table import densify, is_sparse
from .alignment import check_rows
from .axes import AlongAxis, shape_of
from .checks import is_integer, refuse
from .kinds import NO_TEXT, TextColumns
from .labels import LabelColumn, Labels, as_series, label_rows, struct_fields
from .libraries import Frame, Series, index_of, library_of
from .messages import first_few
from .parameters import is_sequence
from .tables import (
    InputTable,
    as_array,
    as_dense,
    as_narwhals,
    check_shape,
    is_dask,
    read_array,
    read_frame,
    with_coordinate,
)
from .tensors import on_host

if TYPE_CHECKING:
    from pandas import Index

_MOST_KEYS = 5

#: The position of each column that labels the groups, or the name of a level of the index.
ByColumns = list[int | str]


def label_columns(
    groups: object, n_rows: int, index: Index | None, names: Sequence[str] = (), unit: str = "rows"
) -> list[LabelColumn]:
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


def level_of(index: Index, level: int | str) -> Series:
    return as_series(index.get_level_values(level))


def _lists_columns(groups: Sequence[object], n_rows: int) -> bool:
    """Tell ``[df.a, df.b]`` from a list that has a label, or a row of keys, for each row."""
    if not groups:
        return False
    first = on_host(groups[0])
    is_array = isinstance(first, np.ndarray) and first.shape == (n_rows,)
    if is_array and len(groups) == n_rows > 1:
        raise ValueError(
            f"groups is a list of {n_rows} arrays of {n_rows} keys, which could be its rows or "
            "its columns. Pass np.vstack(groups) for rows, or np.column_stack(groups) for columns."
        )
    return is_array or isinstance(as_narwhals(first, "groups"), nw.Series)


def _columns_in(part: object) -> list[LabelColumn]:
    if levels := library_of(part).levels(part):
        return [as_series(level) for level in levels]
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
    parts: list[object], columns: list[LabelColumn], names: Sequence[str]
) -> list[LabelColumn]:
    fields = [field for column in columns for field in struct_fields(column)]
    levels = []
    for part in parts:
        index = index_of(part)
        if index is not None and any(index.names):
            levels += [level_of(index, i) for i in range(index.nlevels)]
    # Of two with one name the later wins, so a column comes before an index level.
    candidates: list[LabelColumn] = [*levels, *fields, *columns]
    named = {each.name: each for each in candidates if isinstance(each, nw.Series)}
    if all(name in named for name in names):
        return [named[name] for name in names]
    in_turn: Sequence[LabelColumn] = fields if fields and len(columns) == 1 else columns
    given = [column.name if isinstance(column, nw.Series) else None for column in in_turn]
    if any(own in names and own != name for own, name in zip(given, names, strict=False)):
        raise ValueError(
            f"groups has the keys {given}, and the fit had {list(names)}. Give it those names, "
            "or put its keys in that order."
        )
    return columns


def read_labels(
    groups: object,
    n_rows: int,
    index: Index | None = None,
    names: Sequence[str] = (),
    unit: str = "rows",
) -> Labels:
    """Read the argument `groups`, as `label_columns` finds it."""
    return label_rows(label_columns(groups, n_rows, index, names, unit))


class LabelledTable(NamedTuple):
    """X as it was `given`, and its `cells`, whose columns may still hold anything."""

    given: object
    cells: Frame | Array

    def resolve(self, by: object) -> ByColumns:
        """Check the parameter `by`, and find what it names."""
        items = list(by) if is_sequence(by) else [by]
        if not items or not all(isinstance(item, str) or is_integer(item) for item in items):
            allowed = "a column's name or position, an index level's name, or a list of these"
            refuse("by", by, allowed)
        names, levels = self._column_names(), self._level_names()
        by_columns = [self._find(item, names, levels) for item in items]
        if len(set(by_columns)) < len(by_columns):
            refuse("by", by, "free of repeats")
        return by_columns

    @quietly
    def split(
        self, by_columns: ByColumns, as_text: TextColumns = NO_TEXT
    ) -> tuple[InputTable, Labels]:
        """Read the columns to score, and the labels."""
        cells = self.cells
        scored = scored_columns(by_columns, cells.shape[1])
        if not scored:
            raise ValueError(
                f"No column is left to score: by takes all of X (n_features={len(by_columns)})."
            )
        if isinstance(cells, np.ndarray):
            table = read_array(cells[:, scored], "X", scored, as_text)
            table = with_coordinate(table, self.given)
        else:
            is_all = len(scored) == cells.shape[1]
            table = read_frame(cells if is_all else cells[:, scored], as_text)
        if is_sparse(table.values):  # a frame of sparse columns
            table = replace(table, values=densify(table.values))
        return table, label_rows(self.label_columns(by_columns))

    def label_columns(self, by_columns: ByColumns) -> list[LabelColumn]:
        return [
            self._level(item) if isinstance(item, str) else self._column(item)
            for item in by_columns
        ]

    def names_of(self, by_columns: ByColumns) -> list[str]:
        return names_in_by(by_columns, self._column_names())

    def _column(self, position: int) -> LabelColumn:
        if isinstance(self.cells, np.ndarray):
            return self.cells[:, position]
        return self.cells.get_column(self.cells.columns[position])

    def _level(self, name: str) -> LabelColumn:
        index = index_of(self.given)
        if index is None or name not in index.names:
            raise ValueError(f"by names the index level {name!r}, which this X does not have.")
        return level_of(index, name)

    def _column_names(self) -> list[Hashable]:
        if isinstance(self.cells, np.ndarray):
            return []
        return library_of(self.given).column_labels(self.given, self.cells)

    def _level_names(self) -> list[Hashable]:
        index = index_of(self.given)
        return [] if index is None else [name for name in index.names if name is not None]

    def _find(self, item: object, names: list[Hashable], levels: list[Hashable]) -> int | str:
        n_columns = self.cells.shape[1]
        if is_integer(item) and -n_columns <= item < n_columns:
            return range(n_columns)[item]
        if isinstance(item, str) and (item in names or item in levels):
            is_column = item in names  # a column comes before a level
            if (names if is_column else levels).count(item) > 1:
                raise ValueError(f"by names {item!r}, which X has more than once. Give a position.")
            return names.index(item) if is_column else str(item)
        has = f"the columns {first_few(names)}" if names else "no column names"
        if levels:
            has += f", the index levels {first_few(levels)}"
        raise ValueError(
            f"by names {item!r}, which is not in X. X has {has} and {n_columns} positions."
        )


def read_labelled_table(X: object) -> LabelledTable:
    if is_sparse(X):
        raise TypeError("Groups cannot be read from sparse input. Pass X.toarray().")
    if is_dask(X):
        raise TypeError("Groups cannot be read from a Dask collection. Pass X.compute().")
    wrapped = as_narwhals(X, "X")
    if wrapped is not None:
        check_shape(wrapped.shape, "X")
        assert isinstance(wrapped, nw.DataFrame)  # a series has the wrong shape
        return LabelledTable(X, wrapped)
    array = densify(as_array(X, "X", allow_vector=False))
    check_shape(array.shape, "X")
    if array.dtype.kind == "c":
        read_array(array, "X")  # to refuse it
    return LabelledTable(X, array)


def names_in_by(by_columns: ByColumns, column_names: Sequence[Hashable]) -> list[str]:
    """Return the names of the by_columns, or none unless they all have one that is text."""
    columns = dict(enumerate(column_names))
    names = [item if isinstance(item, str) else columns.get(item) for item in by_columns]
    return list(map(str, names)) if all(isinstance(name, str) for name in names) else []


def scored_columns(by_columns: ByColumns, n_columns: int) -> list[int]:
    return [j for j in range(n_columns) if j not in by_columns]
