"""Cutting the number line into cells that hold about equally many of a column's values.

A float's leading bits name a quarter of an octave. Each quarter gets cells in proportion
to the values in it, and the next bits say which of those cells a value is in. That is a
few integer operations, and suits skewed and heavy-tailed columns as well as even ones.
"""

import numpy as np

from ..arrays import Array, Floats, Indices
from ..numbers import difference, rounded

_QUARTER_BITS = 14
_FRACTION_BITS = 24


def origins(ordered: Floats) -> Floats:
    """Return the point from which the leading bits best tell each column's values apart.

    That is 0, unless the values lie in a narrow band as timestamps do.
    """
    lower, median, upper = (ordered[..., ordered.shape[-1] * i // 4, None] for i in (1, 2, 3))
    return np.where(upper - lower < np.abs(median), median, 0)


def offsets(values: Array, origin: Floats) -> Floats:
    """Return values − origin, with inf for NaN: its sign bit would put it at either end."""
    offset = difference(values, origin)
    return np.fmin(offset, np.inf, out=offset)


class Grid:
    """A non-decreasing map from values to ``range(size)``. NaN counts as inf.

    `probe` is an ascending part of the column, and each of its values earns some cells.
    """

    def __init__(self, probe: Array, cells_per_value: int) -> None:
        self.size = len(probe) * cells_per_value + 1
        self._origin = origins(rounded(probe))[0]
        quarter, _ = self._leading_bits(probe)
        width = cells_per_value * np.bincount(quarter, minlength=2**_QUARTER_BITS)

        # The second half of the bit patterns are the negative floats, which count backwards.
        positive, negative = np.split(width, 2)
        zero = negative.sum()
        start = np.append(zero + positive.cumsum() - positive, zero - negative.cumsum() + negative)
        self._slope = np.append(positive, -negative)
        self._intercept = (start - self._slope * np.arange(len(width))) << _FRACTION_BITS

    def cells(self, values: Array) -> Indices:
        quarter, position = self._leading_bits(values)
        # The product may wrap around, and then the sum wraps back.
        position *= self._slope.take(quarter, mode="clip")
        position += self._intercept.take(quarter, mode="clip")
        position >>= _FRACTION_BITS
        return position

    def _leading_bits(self, values: Array) -> tuple[Indices, Indices]:
        bits = offsets(rounded(values), self._origin).view(np.uint64)
        bits >>= 64 - _QUARTER_BITS - _FRACTION_BITS
        position = bits.view(np.int64)
        return position >> _FRACTION_BITS, position
