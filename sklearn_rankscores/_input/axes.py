"""Reading the arguments of a function that works along any axes, and checking their labels."""

from collections.abc import Hashable, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array, Floats
from .._model.table import check_dense_output, densify, is_sparse
from .alignment import check_rows
from .checks import is_integer, refuse
from .keys import canonical_label
from .kinds import NUMBER, Kind
from .libraries import labels_along, library_of
from .messages import Names, describe_columns, first_few
from .tables import InputTable, as_dense, as_narwhals, check_shape, read_table, with_coordinate

_POOLING = "To treat several axes as one sample, as for an image, pass axis=(0, 1) or axis=None."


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


def read_axes(axis: object, n_dimensions: int, name: str = "x") -> tuple[int, ...]:
    if axis is None:
        return tuple(range(n_dimensions))
    given = axis if isinstance(axis, tuple) else (axis,)
    valid = [each for each in given if is_integer(each) and -n_dimensions <= each < n_dimensions]
    axes = {int(each) % n_dimensions for each in valid}
    if len(axes) < len(given):
        numbers = (*range(n_dimensions), *range(-n_dimensions, 0))
        refuse("axis", axis, f"one of {numbers} for {name}, a tuple of different axes, or None")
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
        axes = read_axes(axis, data.ndim, name)
        return AlongAxis(read_table(_pooled(data, axes), name), data.shape, axes)

    table = read_table(data, name, allow_vector=True)
    shape = table.shape[:1] if table.is_vector else table.shape
    axes = (0,) if any_vector and table.is_vector else read_axes(axis, len(shape), name)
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


def check_correspondence(x: object, along: AlongAxis, reference: object, target: AlongAxis) -> None:
    """A reference of one sample serves all those of x, whatever its name."""
    if target.table.shape[1] == 1:
        return
    _check_shapes(along, target)
    if len(along.other_axes) != len(target.other_axes):
        return
    check_dimensions(x, along.other_axes, reference, target.other_axes, "reference")
    dimensions = library_of(x).dimensions(x)
    for own_axis, given_axis in zip(along.other_axes, target.other_axes, strict=True):
        own, given = cell_labels(x, along, own_axis), cell_labels(reference, target, given_axis)
        if own is not None and given is not None and own != given:
            _refuse_moved_labels(own, given, dimensions[own_axis] if dimensions else None)


def cell_labels(data: object, along: AlongAxis, axis: int) -> list[Hashable] | None:
    if along.names is not None:
        return list(along.names)
    coordinate = labels_along(data, axis)
    return None if coordinate is None else list(coordinate)


def _check_shapes(along: AlongAxis, target: AlongAxis) -> None:
    if along.is_grid and target.is_grid and along.shape_of_cells != target.shape_of_cells:
        raise ValueError(
            f"The cells of x lie in the shape {along.shape_of_cells}, and those of reference in "
            f"{target.shape_of_cells}: x has shape {along.shape}, and reference {target.shape}. "
            f"To match cell by cell, transpose or regrid one of them. {_POOLING}"
        )
    n_columns, n_samples = along.table.shape[1], target.table.shape[1]
    if n_samples != n_columns:
        raise ValueError(
            f"reference must be one sample, or one for each of the {n_columns} in x; got "
            f"{n_samples}. Both are read along the same axis. {_POOLING}"
        )


def _refuse_moved_labels(own: list[Hashable], given: list[Hashable], dimension: Hashable) -> None:
    own_keys, given_keys = _keys(own), _keys(given)
    if list(range(len(own))) in (own_keys, given_keys):  # those only number the columns
        return
    places = {key: place for place, key in enumerate(given_keys)}
    moved = [j for j, key in enumerate(own_keys) if key in places and given_keys[j] != key]
    if not moved:
        return
    place = moved[0]
    noun, align = "name", f"put reference in the order of x ({first_few(own)})"
    if dimension is not None:
        noun = f"{dimension!r} coordinate"
        align = f"pass reference{_selecting(dimension, own_keys)}"
    if not places.keys() >= set(own_keys):
        align = "select the same ones in both, in one order"
    raise ValueError(
        f"The {noun} {own[place]!r} is at position {place} in x, and at {places[own_keys[place]]} "
        f"in reference, which is matched by position. To match by label, {align}. To match by "
        "position, pass np.asarray(reference)."
    )


def _selecting(dimension: Hashable, keys: list[Hashable]) -> str:
    """Floats may differ in their last digits, and only a sorted index can find the nearest."""
    wanted = f"{{{dimension!r}: x[{dimension!r}]}}"
    if any(type(key) is float for key in keys):
        return f".sortby({dimension!r}).sel({wanted}, method='nearest')"
    return f".sel({wanted})"


def _keys(labels: Sequence[Hashable]) -> list[Hashable]:
    """One file has its latitudes in float32, and another the same ones in float64."""
    keys = [canonical_label(label) for label in labels]
    with np.errstate(over="ignore"):
        narrowed = [float(np.float32(key)) if type(key) is float else key for key in keys]
    return narrowed if len(set(narrowed)) == len(set(keys)) else keys
