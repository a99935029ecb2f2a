"""Reading the argument of a function that works along any axis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, Floats
from ..._model.sparse import check_dense_output, densify, is_sparse
from ..amounts import advice_on_amounts
from ..checks import is_integer, refuse
from ..kinds import NUMBER, Kind
from ..wording import Names, describe_columns
from .containers import as_narwhals
from .input_table import InputTable
from .readers import as_dense, check_shape, read_table, with_coordinate


class AlongAxis(NamedTuple):
    """A table with a column for each line along the axis of an argument that had this `shape`."""

    table: InputTable
    shape: tuple[int, ...]
    #: Not negative.
    axis: int
    #: The labels of those lines, where the argument has any.
    names: Names

    @property
    def is_grid(self) -> bool:
        return len(self.shape) > 2

    @property
    def is_by_column(self) -> bool:
        """Say whether the table's columns are the argument's own."""
        return self.axis == 0 and not self.is_grid

    @property
    def shape_of_cells(self) -> tuple[int, ...]:
        return self.shape[: self.axis] + self.shape[self.axis + 1 :]

    @property
    def unit(self) -> str:
        """What the user calls the positions along the axis."""
        if self.is_grid:
            return f"positions along axis {self.axis}"
        return "columns" if self.axis else "rows"

    def describe(self, lines: Sequence[int]) -> str:
        """Name some of the table's columns in the argument's own terms."""
        if not self.is_grid:
            return describe_columns(self.names, lines, noun="row" if self.axis else "column")
        cells = np.transpose(np.unravel_index(lines, self.shape_of_cells)).tolist()
        return describe_columns([tuple(cell) for cell in cells], range(len(cells)), noun="cell")

    def shape_back(self, result: Floats) -> Floats:
        if self.is_by_column:
            return result.ravel() if len(self.shape) == 1 else result
        return np.moveaxis(result.reshape(len(result), *self.shape_of_cells), 0, self.axis)


def read_along_axis(
    data: object, axis: int, name: str = "x", any_vector: bool = False
) -> AlongAxis:
    """With `any_vector`, a vector is accepted whatever the axis."""
    if isinstance(data, np.ndarray) or is_sparse(data) or as_narwhals(data, name) is not None:
        return _read_along_axis(data, axis, name, any_vector)
    along = _read_along_axis(as_dense(data, name), axis, name, any_vector)
    return along._replace(table=with_coordinate(along.table, data, along.axis))


def _read_along_axis(data: object, axis: int, name: str, any_vector: bool) -> AlongAxis:
    if isinstance(data, np.ndarray) and data.ndim > 2:
        return _read_grid(data, axis, name)

    table = read_table(data, name, allow_vector=True)
    if not (any_vector and table.is_vector):
        check_axis(axis, 1 if table.is_vector else 2)
    check_dense_output(table.values)
    if table.is_vector:
        return AlongAxis(table, table.shape[:1], 0, table.names)
    if axis in (0, -2):
        return AlongAxis(table, table.shape, 0, table.names)
    # Of a pandas frame, the columns now label the rows, and the index names the columns.
    index = None if table.index is None else data.columns  # type: ignore[attr-defined]
    names = None if table.index is None else table.index.tolist()
    transposed = InputTable(table.values.T, index=index, kinds=_kinds_of_rows(table))
    return AlongAxis(transposed, table.shape, 1, names)


def _read_grid(grid: Array, axis: int, name: str) -> AlongAxis:
    check_axis(axis, grid.ndim)
    if not len(grid):
        check_shape(grid.shape, name)
    moved = np.moveaxis(grid, axis, 0)
    table = read_table(moved.reshape(len(moved), int(np.prod(moved.shape[1:]))), name)
    return AlongAxis(table, grid.shape, axis % grid.ndim, None)


def check_axis(axis: object, n_dimensions: int) -> None:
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
                f"{advice_on_amounts(kinds[0], kind)}"
            )
    if not kinds or kinds[0] == NUMBER:
        return {}
    return dict.fromkeys(range(table.shape[0]), kinds[0])
