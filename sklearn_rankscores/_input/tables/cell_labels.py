"""Checking that two arguments whose columns or cells are matched by position label them alike."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from ..keys import key_of
from ..libraries.registry import library_of
from ..warnings import warn
from ..wording import first_few
from .axes import AlongAxis


def check_cell_labels(x: object, along: AlongAxis, reference: object, target: AlongAxis) -> None:
    """Refuse labels in another order, and warn of those that only partly agree."""
    own_axes = [axis for axis in range(len(along.shape)) if axis != along.axis]
    given_axes = [axis for axis in range(len(target.shape)) if axis != target.axis]
    if target.table.shape[1] == 1 or len(own_axes) != len(given_axes):
        return
    _check_dimensions(x, own_axes, reference, given_axes)
    for own_axis, given_axis in zip(own_axes, given_axes, strict=True):
        own, given = _labels(x, along, own_axis), _labels(reference, target, given_axis)
        if own is not None and given is not None and own != given:
            dimensions = library_of(x).dimensions(x)
            _compare(own, given, dimensions[own_axis] if dimensions else None)


def _check_dimensions(
    x: object, own_axes: list[int], reference: object, given_axes: list[int]
) -> None:
    of_x, of_reference = library_of(x).dimensions(x), library_of(reference).dimensions(reference)
    if not (of_x and of_reference):
        return
    own, given = [of_x[i] for i in own_axes], [of_reference[i] for i in given_axes]
    if any(name != other and name in of_reference for name, other in zip(own, given, strict=True)):
        raise ValueError(
            f"The cells of x lie along {own}, and those of reference along {given}. Transpose one."
        )


def _labels(data: object, along: AlongAxis, axis: int) -> list[Hashable] | None:
    if along.names is not None:
        return list(along.names)
    coordinate = library_of(data).labels_along(data, axis)
    return None if coordinate is None else list(coordinate)


def _compare(own: list[Hashable], given: list[Hashable], dimension: Hashable) -> None:
    own_keys, given_keys = _keys(own), _keys(given)
    if own_keys == given_keys:
        return
    noun, way = "names", f"Put them in the order of x ({first_few(own)})"
    if dimension is not None:
        noun = f"{dimension!r} coordinates"
        way = f"Put them in the order of x, with reference{_selecting(dimension, own_keys)}"
    if Counter(own_keys) == Counter(given_keys):
        raise ValueError(
            f"reference has the {noun} of x in another order, and is matched by position. {way}, "
            "or pass np.asarray(reference)."
        )
    if list(range(len(own))) in (own_keys, given_keys):  # those only number the columns
        return
    places = {key: place for place, key in enumerate(given_keys)}
    for place, key in enumerate(own_keys):
        if key in places and given_keys[place] != key:
            warn(
                f"The {noun} of x and of reference only partly agree: {own[place]!r} is at "
                f"position {place} in x, and at {places[key]} in reference. They are matched by "
                "position. Select the same ones in both, or pass np.asarray(reference)."
            )
            return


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
