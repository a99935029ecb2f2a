"""Noting the container and the dtypes that a fit was given, and giving numbers back in them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import narwhals.stable.v2 as nw
import numpy as np

from ..._core.arrays import Array
from ..._core.limits import Limits
from ..._core.quiet import quietly
from ..._model.sparse import is_sparse
from ..._model.table import Table
from ..dtypes.casting import Range, cast
from ..dtypes.records import NUMPY, PANDAS, SPARSE, ColumnType, Types
from ..dtypes.settling import settle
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
def restore(
    values: Array,
    schema: Schema,
    index: Index | None,
    limits: Limits | None,
    reference_of: Callable[[int], Array],
) -> object:
    """Give the result of an exact inverse its types, and in pandas this index.

    `reference_of` returns the training values of a column.
    """
    types = schema.types
    assert types is not None  # `Schema.check_scores` has refused the rest
    n_columns = len(types.columns)
    ends = np.full((n_columns, 2), np.nan) if limits is None else limits.ends
    holds_objects = types.container in (NUMPY, PANDAS)
    if types.is_one_array:
        own = types.columns[0]
        if own.is_mixed:
            reference = np.concatenate([reference_of(j) for j in range(n_columns)])
            own = settle(own, reference, "the array", holds_objects)
        return restore_array(cast(values, own, Range(*ends.T)))

    columns = []
    for j, own in enumerate(types.columns):
        if own.is_mixed:
            own = settle(own, reference_of(j), schema.name_of(j), holds_objects)
        categories = schema.kinds.get(j, NUMBER).categories
        columns.append(cast(values[:, j], own, Range(*ends[j]), categories))
    if types.container == NUMPY:
        return restore_array_of_objects(columns)
    return library_named(PACKAGES[types.container]).restore(columns, types, index)
