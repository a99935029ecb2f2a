"""Splitting a table into the columns that label its groups and those to score."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from ..._core.arrays import Array
from ..._core.quiet import quietly
from ..._model.sparse import densify, is_sparse
from ..checks import is_integer, refuse
from ..kinds import NO_TEXT, TextColumns
from ..libraries.library import Frame
from ..libraries.registry import index_of, library_of
from ..tables.containers import as_narwhals, is_dask
from ..tables.frames import read_frame
from ..tables.input_table import InputTable
from ..tables.readers import as_array, check_shape, read_array, with_coordinate
from ..units import is_sequence
from ..wording import first_few
from .coding import Labels, label_rows
from .key_columns import KeyColumn, level_of

#: The position of each column that labels the groups, or the name of a level of the index.
Keys = list[int | str]


class KeyedTable(NamedTuple):
    """X as it was `given`, and its `cells`, whose columns may still hold anything."""

    given: object
    cells: Frame | Array

    def resolve(self, by: object) -> Keys:
        """Check the parameter `by`, and find what it names."""
        items = list(by) if is_sequence(by) else [by]
        if not items or not all(isinstance(item, str) or is_integer(item) for item in items):
            allowed = "a column's name or position, an index level's name, or a list of these"
            refuse("by", by, allowed)
        names, levels = self._column_names(), self._level_names()
        keys = [self._find(item, names, levels) for item in items]
        if len(set(keys)) < len(keys):
            refuse("by", by, "free of repeats")
        return keys

    @quietly
    def split(self, keys: Keys, as_text: TextColumns = NO_TEXT) -> tuple[InputTable, Labels]:
        """Read the columns to score, and the labels."""
        cells = self.cells
        scored = scored_columns(keys, cells.shape[1])
        if not scored:
            raise ValueError(
                f"No column is left to score: by takes all of X (n_features={len(keys)})."
            )
        if isinstance(cells, np.ndarray):
            table = read_array(cells[:, scored], "X", scored, as_text)
            table = with_coordinate(table, self.given)
        else:
            is_all = len(scored) == cells.shape[1]
            table = read_frame(cells if is_all else cells[:, scored], as_text)
        if is_sparse(table.values):  # a frame of sparse columns
            table = replace(table, values=densify(table.values))
        return table, label_rows(self.key_columns(keys))

    def key_columns(self, keys: Keys) -> list[KeyColumn]:
        return [self._level(key) if isinstance(key, str) else self._column(key) for key in keys]

    def names_of(self, keys: Keys) -> list[str]:
        return key_names(keys, self._column_names())

    def _column(self, position: int) -> KeyColumn:
        if isinstance(self.cells, np.ndarray):
            return self.cells[:, position]
        return self.cells.get_column(self.cells.columns[position])

    def _level(self, name: str) -> KeyColumn:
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


def read_keyed_table(X: object) -> KeyedTable:
    if is_sparse(X):
        raise TypeError("Groups cannot be read from sparse input. Pass X.toarray().")
    if is_dask(X):
        raise TypeError("Groups cannot be read from a Dask collection. Pass X.compute().")
    wrapped = as_narwhals(X, "X")
    if wrapped is not None:
        check_shape(wrapped.shape, "X")
        assert isinstance(wrapped, nw.DataFrame)  # a series has the wrong shape
        return KeyedTable(X, wrapped)
    array = densify(as_array(X, "X", allow_vector=False))
    check_shape(array.shape, "X")
    if array.dtype.kind == "c":
        read_array(array, "X")  # to refuse it
    return KeyedTable(X, array)


def key_names(keys: Keys, column_names: Sequence[Hashable]) -> list[str]:
    """Return the names of the keys, or none unless they all have one that is text."""
    columns = dict(enumerate(column_names))
    names = [key if isinstance(key, str) else columns.get(key) for key in keys]
    return list(map(str, names)) if all(isinstance(name, str) for name in names) else []


def scored_columns(keys: Keys, n_columns: int) -> list[int]:
    return [j for j in range(n_columns) if j not in keys]
