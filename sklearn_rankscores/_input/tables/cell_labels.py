"""Checking that the samples of x and of a reference, which are matched by position, correspond."""

from collections.abc import Hashable, Sequence

import numpy as np

from ..keys import key_of
from ..libraries.registry import labels_along, library_of
from ..wording import first_few
from .axes import AlongAxis, check_dimensions

_POOLING = "To treat several axes as one sample, as for an image, pass axis=(0, 1) or axis=None."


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
    keys = [key_of(label) for label in labels]
    with np.errstate(over="ignore"):
        narrowed = [float(np.float32(key)) if type(key) is float else key for key in keys]
    return narrowed if len(set(narrowed)) == len(set(keys)) else keys
