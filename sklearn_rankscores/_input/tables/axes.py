"""Reading the argument of a function that works along any axes."""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, Floats
from ..._model.sparse import check_dense_output, densify, is_sparse
from ..alignment import check_rows
from ..checks import is_integer, refuse
from ..kinds import NUMBER, Kind
from ..libraries.registry import labels_along, library_of
from ..wording import Names, describe_columns
from .containers import as_narwhals
from .input_table import InputTable
from .readers import as_dense, check_shape, read_table, with_coordinate


class AlongAxis(NamedTuple):
    """A table with a column for each sample of an argument that had this `shape`.

    A sample is pooled along the `axes`, and lies in one *cell* of the others.
    """

    table: InputTable
    shape: tuple[int, ...]
    #: Ascending, and not negative.
    axes: tuple[int, ...]
    #: The labels of the samples, where the argument has any.
    names: Names = None

    @property
    def is_grid(self) -> bool:
        return len(self.shape) > 2

    @property
    def is_by_column(self) -> bool:
        """Say whether the table's columns are the argument's own."""
        return self.axes == (0,) and not self.is_grid

    @property
    def other_axes(self) -> list[int]:
        return [axis for axis in range(len(self.shape)) if axis not in self.axes]

    @property
    def shape_of_cells(self) -> tuple[int, ...]:
        return tuple(self.shape[axis] for axis in self.other_axes)

    @property
    def shape_of_a_sample(self) -> tuple[int, ...]:
        return tuple(self.shape[axis] for axis in self.axes)

    @property
    def unit(self) -> str:
        """What the user calls the positions in a sample."""
        if len(self.axes) != 1:
            return f"positions along the axes {self.axes}"
        return _unit_of(self.axes[0], self.is_grid)

    def describe(self, samples: Sequence[int]) -> str:
        """Name some of the table's columns in the argument's own terms."""
        if not self.other_axes:
            return "x"
        if self.is_by_column:
            return describe_columns(self.names, samples)
        if self.axes == (1,) and not self.is_grid:
            return describe_columns(self.names, samples, noun="row")
        cells = np.transpose(np.unravel_index(samples, self.shape_of_cells)).tolist()
        return describe_columns([tuple(cell) for cell in cells], range(len(cells)), noun="cell")

    def shape_back(self, result: Floats) -> Floats:
        if self.is_by_column:
            return result.ravel() if len(self.shape) == 1 else result
        moved = result.reshape(*self.shape_of_a_sample, *self.shape_of_cells)
        return np.moveaxis(moved, range(len(self.axes)), self.axes)

    def flattened(self, argument: object, name: str, x: object) -> object:
        """Make vectors of weights or labels that come in the shape of a pooled sample of x."""
        if len(self.axes) < 2:
            return argument
        if shape_of(argument) == self.shape_of_a_sample:
            check_dimensions(x, self.axes, argument, range(len(self.axes)), name)
            for own, axis in enumerate(self.axes):
                unit = _unit_of(axis, self.is_grid)
                check_rows(argument, name, labels_along(x, axis), unit, axis=own)
            return np.ravel(as_dense(argument, name))
        if isinstance(argument, list) and shape_of(argument)[1:] == self.shape_of_a_sample:
            return [self.flattened(key, name, x) for key in argument]
        return argument


def read_along_axis(
    data: object, axis: object, name: str = "x", any_vector: bool = False
) -> AlongAxis:
    """With `any_vector`, a vector is accepted whatever the axis."""
    if isinstance(data, np.ndarray) or is_sparse(data) or as_narwhals(data, name) is not None:
        return _read_along_axis(data, axis, name, any_vector)
    along = _read_along_axis(as_dense(data, name), axis, name, any_vector)
    if len(along.axes) != 1:
        return along
    return along._replace(table=with_coordinate(along.table, data, along.axes[0]))


def read_axes(axis: object, n_dimensions: int) -> tuple[int, ...]:
    if axis is None:
        return tuple(range(n_dimensions))
    given = axis if isinstance(axis, tuple) else (axis,)
    valid = [each for each in given if is_integer(each) and -n_dimensions <= each < n_dimensions]
    axes = {int(each) % n_dimensions for each in valid}
    if len(axes) < len(given):
        numbers = (*range(n_dimensions), *range(-n_dimensions, 0))
        refuse("axis", axis, f"one of {numbers} for this input, a tuple of different axes, or None")
    return tuple(sorted(axes))


def shape_of(data: object) -> tuple[int, ...]:
    """Go by the first item of a list. A tuple is one label."""
    if isinstance(data, list) and data:
        return len(data), *shape_of(data[0])
    return tuple(getattr(data, "shape", ()))


def check_dimensions(
    x: object, axes: Sequence[int], argument: object, its_axes: Sequence[int], name: str
) -> None:
    """Refuse an xarray that has the dimensions of x in other places."""
    of_x, of_argument = library_of(x).dimensions(x), library_of(argument).dimensions(argument)
    if not (of_x and of_argument):
        return
    wanted, given = [of_x[i] for i in axes], [of_argument[i] for i in its_axes]
    if any(own != other and own in of_argument for own, other in zip(wanted, given, strict=True)):
        raise ValueError(f"Where x has the dimensions {wanted}, {name} has {given}. Transpose one.")


def _read_along_axis(data: object, axis: object, name: str, any_vector: bool) -> AlongAxis:
    if isinstance(data, np.ndarray) and data.ndim > 2:
        if not len(data):
            check_shape(data.shape, name)
        axes = read_axes(axis, data.ndim)
        return AlongAxis(read_table(_pooled(data, axes), name), data.shape, axes)

    table = read_table(data, name, allow_vector=True)
    shape = table.shape[:1] if table.is_vector else table.shape
    axes = (0,) if any_vector and table.is_vector else read_axes(axis, len(shape))
    check_dense_output(table.values)
    if axes == (0,):
        return AlongAxis(table, shape, axes, table.names)
    if axes == (1,):
        # Of a pandas frame, the columns now label the rows, and the index names the columns.
        index = None if table.index is None else labels_along(data, 1)
        names = None if table.index is None else table.index.tolist()
        transposed = InputTable(table.values.T, index=index, kinds=_shared_kind(table, shape[0]))
        return AlongAxis(transposed, shape, axes, names)
    values = _pooled(densify(table.values), axes)
    return AlongAxis(InputTable(values, kinds=_shared_kind(table, values.shape[1])), shape, axes)


def _pooled(array: Array, axes: tuple[int, ...]) -> Array:
    moved = np.moveaxis(array, axes, range(len(axes)))
    return moved.reshape(prod(moved.shape[: len(axes)]), prod(moved.shape[len(axes) :]))


def _unit_of(axis: int, is_grid: bool) -> str:
    if is_grid:
        return f"positions along axis {axis}"
    return "columns" if axis else "rows"


def _shared_kind(table: InputTable, n_samples: int) -> dict[int, Kind]:
    """Check that the columns can be compared, and give their kind to samples that cross them."""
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
    return dict.fromkeys(range(n_samples), kinds[0])
