"""Reading the argument of a function that works along any axis."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, Floats
from ..._model.sparse import check_dense_output, densify, is_sparse
from ..kinds import NUMBER, Kind
from ..libraries.registry import index_of
from ..parameters import is_integer, refuse
from ..wording import describe_columns
from .containers import as_narwhals
from .input_table import InputTable
from .readers import as_dense, read_table


class AlongAxis(NamedTuple):
    """A table with a column for each line along the axis, and the way back for its results."""

    table: InputTable
    shape_back: Callable[[Floats], Floats]
    #: Whether those are the argument's own columns, which a message can name.
    is_by_column: bool


def read_along_axis(
    data: object, axis: int, name: str = "x", any_vector: bool = False
) -> AlongAxis:
    """With `any_vector`, a vector is accepted whatever the axis."""
    if not isinstance(data, np.ndarray) and not is_sparse(data) and as_narwhals(data, name) is None:
        data = as_dense(data, name)
    if isinstance(data, np.ndarray) and data.ndim > 2:
        return _read_grid(data, axis, name)

    table = read_table(data, name, allow_vector=True)
    if not (any_vector and table.is_vector):
        _check_axis(axis, 1 if table.is_vector else 2)
    check_dense_output(table.values)
    if table.is_vector:
        return AlongAxis(table, np.ndarray.ravel, is_by_column=True)
    if axis in (0, -2):
        return AlongAxis(table, np.asarray, is_by_column=True)
    # Of a pandas frame, the columns now label the rows.
    index = None if index_of(data) is None else data.columns  # type: ignore[attr-defined]
    transposed = InputTable(table.values.T, index=index, kinds=_kinds_of_rows(table))
    return AlongAxis(transposed, np.transpose, is_by_column=False)


def _read_grid(grid: Array, axis: int, name: str) -> AlongAxis:
    _check_axis(axis, grid.ndim)
    moved = np.moveaxis(grid, axis, 0)
    n_cells = int(np.prod(moved.shape[1:]))

    def shape_back(flat: Floats) -> Floats:
        return np.moveaxis(flat.reshape(moved.shape), 0, axis)

    table = read_table(moved.reshape(len(moved), n_cells), name)
    return AlongAxis(table, shape_back, is_by_column=False)


def _check_axis(axis: object, n_dimensions: int) -> None:
    if not is_integer(axis) or not -n_dimensions <= axis < n_dimensions:
        axes = (*range(n_dimensions), *range(-n_dimensions, 0))
        refuse("axis", axis, f"one of {axes} for this input")


def _kinds_of_rows(table: InputTable) -> dict[int, Kind]:
    """Check that the cells of a row can be compared, and give each row their kind."""
    if not table.kinds:
        return {}
    filled = np.flatnonzero(~np.isnan(densify(table.values)).all(axis=0)).tolist()
    kinds = [table.kinds.get(j, NUMBER) for j in filled]
    for j, kind in zip(filled, kinds, strict=True):
        if kind != kinds[0]:
            raise ValueError(
                f"Cannot rank across {describe_columns(table.names, [filled[0], j])}: their kinds "
                f"('{kinds[0].name}' and '{kind.name}') or their categories differ."
            )
    if not kinds or kinds[0] == NUMBER:
        return {}
    return dict.fromkeys(range(table.shape[0]), kinds[0])
