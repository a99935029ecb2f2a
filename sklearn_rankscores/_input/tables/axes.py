"""Reading the argument of a function that works along any axis."""

from collections.abc import Callable
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from ..._core.arrays import Floats
from ..._model.layouts import check_dense_output
from ..._model.table import NUMBER, Table, describe_columns, is_sparse
from ..parameters import is_integer, refuse
from .containers import as_narwhals, is_pandas
from .readers import as_dense, read_table


class AlongAxis(NamedTuple):
    """A table with a column for each line along the axis, and the way back for its results."""

    table: Table
    shape_back: Callable[[Floats], Floats]
    #: Whether those are the argument's own columns, which a message can name.
    is_by_column: bool


def read_along_axis(data: Any, axis: Any, name: str = "x", any_vector: bool = False) -> AlongAxis:
    """With `any_vector`, a vector is accepted whatever the axis."""
    is_array = isinstance(data, np.ndarray)
    if not (is_array or is_sparse(data)) and not isinstance(
        as_narwhals(data, name), nw.DataFrame | nw.Series
    ):
        data, is_array = as_dense(data, name), True
    if is_array and data.ndim > 2:
        _check_axis(axis, data.ndim)
        moved = np.moveaxis(data, axis, 0)
        table = read_table(moved.reshape(len(moved), int(np.prod(moved.shape[1:]))), name)
        return AlongAxis(table, lambda flat: np.moveaxis(flat.reshape(moved.shape), 0, axis), False)

    table = read_table(data, name, allow_vector=True)
    if not (any_vector and table.is_vector):
        _check_axis(axis, 1 if table.is_vector else 2)
    check_dense_output(table.values)
    if table.is_vector:
        return AlongAxis(table, np.ndarray.ravel, True)
    if axis in (0, -2):
        return AlongAxis(table, np.asarray, True)
    return AlongAxis(
        _transposed(table, data.columns if is_pandas(data) else None), np.transpose, False
    )


def _check_axis(axis: Any, n_dimensions: int) -> None:
    if not is_integer(axis) or not -n_dimensions <= axis < n_dimensions:
        axes = (*range(n_dimensions), *range(-n_dimensions, 0))
        refuse("axis", axis, f"one of {axes} for this input")


def _transposed(table: Table, index: Any) -> Table:
    """Make columns of the rows, whose cells must then be comparable."""
    filled = np.flatnonzero(~np.isnan(table.values).all(axis=0)).tolist() if table.kinds else []
    kinds = [table.kinds.get(j, NUMBER) for j in filled]
    for j, kind in zip(filled, kinds, strict=True):
        if kind != kinds[0]:
            raise ValueError(
                f"Cannot rank across {describe_columns(table.names, [filled[0], j])}: their kinds "
                f"('{kinds[0].name}' and '{kind.name}') or their categories differ."
            )
    of_rows = dict.fromkeys(range(table.shape[0]), kinds[0]) if set(kinds) - {NUMBER} else {}
    return Table(table.values.T, kinds=of_rows, index=index)
