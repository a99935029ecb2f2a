"""What the two directions of reading a curve share.

Each input lies between a `left` and a `right` reference value. All are interpolated as
if they were well inside that gap, and the few that are not are then set right: those
in reach of either end, beyond the column's range, infinite or missing.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from .arrays import Array, Floats, Indices, Mask
from .fast.interpolating import Lines, interpolate_most
from .fast.search import locate
from .limits import Limits

Interpolation = Literal["linear", "quantile", "lower", "higher", "midpoint", "nearest"]
OutOfBoundsRule = Literal["clip", "nan", "raise", "extrapolate"]


Read = Callable[[Indices, Indices, Indices, Array], Array]


class OutOfBoundsError(Exception):
    """Its arguments are the column's number, and the input as the core saw it."""


class CurveOptions(NamedTuple):
    """How to read a curve between its reference values, and beyond them."""

    interpolation: Interpolation = "linear"
    out_of_bounds: OutOfBoundsRule = "clip"
    #: For the inverse alone.
    limits: Limits | None = None
    #: Also for the inverse: round no value to float32, and no large one to float64.
    is_exact: bool = False
    #: For new values: which of the curve's columns are given them in float32, if any is.
    is_float32: Mask | None = None

    @property
    def has_spans(self) -> bool:
        return self.interpolation == "quantile"

    @property
    def is_linear(self) -> bool:
        """Say if gaps are lines. "quantile" differs only in the curve that it reads."""
        return self.interpolation in ("linear", "quantile")

    @property
    def has_steps(self) -> bool:
        """Say if the score jumps at every reference value."""
        return self.interpolation in ("lower", "higher", "midpoint")

    @property
    def has_ends(self) -> bool:
        """Say if there are no scores beyond the outermost reference values."""
        return self.out_of_bounds in ("nan", "raise")

    def beyond(
        self, column: Indices, given: Array, clipped: Floats, extrapolated: Floats, sloped: Mask
    ) -> Floats:
        """Choose the results for inputs that are out of bounds."""
        if self.out_of_bounds == "raise":
            raise OutOfBoundsError(int(column[0]), given[:1])
        if self.out_of_bounds == "nan":
            return np.full(len(given), np.nan)
        return np.where(sloped & (self.out_of_bounds == "extrapolate"), extrapolated, clipped)


def read_curve(
    read: Read, lines: Lines, is_plain: bool, bounds: Indices, columns: Indices, block: Array
) -> Array:
    """Find each input's gap among the knots, and return ``read(column, left, right, input)``.

    ``block[i]`` holds the inputs for column ``columns[i]``. An empty column gives NaN.
    A curve `is_plain` if `read` just follows the `lines`, which can be done more quickly.
    """
    knots = lines.knots[0]
    most = interpolate_most(lines, bounds, columns, block) if is_plain else None
    if most is None:
        return _read_gaps(read, knots, bounds, columns, block)
    result, rest = most
    if rest.size and len(block) == 1:
        result.put(rest, _read_gaps(read, knots, bounds, columns, block[:, rest]))
    elif rest.size:
        own = columns[rest // block.shape[1]]
        result.put(rest, _read_gaps(read, knots, bounds, own, block.take(rest)[:, None]))
    return result


def _read_gaps(read: Read, knots: Array, bounds: Indices, columns: Indices, block: Array) -> Array:
    result = np.empty(block.shape)
    result[bounds[columns] == bounds[columns + 1]] = np.nan
    for chosen, rows, left in locate(knots, bounds, columns, block):
        column = columns[chosen, None]
        right = np.minimum(left + 1, bounds[column + 1] - 1)
        part = read(column, left, right, block[chosen, rows])
        result = result.astype(np.result_type(result, part), copy=False)  # it may be wide
        result[chosen, rows] = part
    return result
