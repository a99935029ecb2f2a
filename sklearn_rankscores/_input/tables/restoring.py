"""Noting the container and the dtypes that a fit was given, and giving numbers back in them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import narwhals.stable.v2 as nw

from ..._core.arrays import Array
from ..._core.quiet import quietly
from ..._model.sparse import is_sparse
from ..._model.table import Table
from ..dtypes.casting import cast
from ..dtypes.records import NUMPY, SPARSE, ColumnType, Types
from ..kinds import NUMBER
from ..libraries.numpy_data import restore_array, restore_array_of_objects, types_of_array
from ..libraries.registry import PACKAGES, library_behind, library_named
from .containers import as_narwhals, as_native
from .readers import as_dense
from .schema import Schema

if TYPE_CHECKING:
    from pandas import Index


def types_of(X: object, table: Table, columns: Sequence[int] | None = None) -> Types:
    """Describe these columns of X, a frame or an array, which were read as `table`."""
    if is_sparse(table.values):
        return Types(SPARSE, [ColumnType("<f8")] * table.shape[1])
    if columns is None:
        columns = range(table.shape[1])
    frame = as_narwhals(X, "X")
    if isinstance(frame, nw.DataFrame):
        return library_behind(frame).types_of(as_native(X), frame, columns)
    return types_of_array(as_dense(X, "X"), columns)


@quietly
def restore(values: Array, schema: Schema, index: Index | None) -> object:
    """Give the result of an exact inverse its types, and in pandas this index."""
    types = schema.types
    assert types is not None  # `Schema.check_scores` has refused the rest
    if types.container == NUMPY and len(set(types.columns)) == 1:
        return restore_array(cast(values, types.columns[0]))
    columns = [
        cast(values[:, j], own, schema.kinds.get(j, NUMBER).categories)
        for j, own in enumerate(types.columns)
    ]
    if types.container == NUMPY:
        return restore_array_of_objects(columns)
    return library_named(PACKAGES[types.container]).restore(columns, types, index)
