"""A shortcut for the usual reading of a curve: floats, between two knots each."""

import numpy as np

from ..arrays import Array, Floats, Indices, is_one_long_column
from ..numbers import are_floats, narrow
from .search import locate

_BITS_OF_ONE = np.float64(1).view(np.uint64)


def interpolate_most(
    knots: Array, levels: Floats, bounds: Indices, columns: Indices, block: Array
) -> tuple[Floats, Indices] | None:
    """Return ``np.interp(block[i], knots, levels)`` on column ``columns[i]`` of ragged knots.

    Also returns the flat places where that is still to be done, or just None if it is all.
    The arithmetic is that of `lookup` and of `inverse`, so they agree to the last bit.
    """
    if is_one_long_column(block):  # it may be of floats among wide neighbours
        own = slice(*bounds[columns[0] : columns[0] + 2])
        knots, levels = narrow(knots[own]), levels[own]
        bounds, columns = np.array([0, len(knots)]), np.array([0])
    if len(knots) < 2 or not are_floats(knots, block):
        return None
    first, last = np.minimum(bounds[columns], len(knots) - 1), bounds[columns + 1] - 1
    is_finite = (knots[last] - knots[first]) + (levels[last] - levels[first]) < np.inf
    if not is_finite.any():
        return None

    result, is_pending = np.empty(block.shape), np.ones(block.shape, dtype=bool)
    for some, rows, left in locate(knots, bounds, columns, block, may_guess=True):
        x, end = block[some, rows], last[some, None]
        x0, width = _start_and_step(knots, left)
        share = x - x0
        share /= width
        start, rise = _start_and_step(levels, left)
        rise *= share
        rise += start
        # One test for 0 ≤ share < 1: NaN and negative floats have larger bit patterns.
        pending = share.view(np.uint64) >= _BITS_OF_ONE
        pending &= x == x
        if (is_last := left == end).any():  # its step led into the next column
            top = knots[end]
            np.copyto(rise, levels[end], where=x == top)
            np.copyto(pending, x != top, where=is_last & (x == x))
        result[some, rows], is_pending[some, rows] = rise, pending
    is_pending[~is_finite] = True
    return result, np.flatnonzero(is_pending)


def _start_and_step(knots: Floats, left: Indices) -> tuple[Floats, Floats]:
    start, step = knots.take(left, mode="clip"), knots[1:].take(left, mode="clip")
    step -= start
    return start, step
