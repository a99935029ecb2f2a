"""A shortcut for the usual reading of a curve: floats, and straight lines between its knots."""

from typing import NamedTuple

import numpy as np

from .arrays import Array, Floats, Indices, Mask, is_one_long_column
from .numbers import are_floats, float32_rounding, narrow
from .search import locate

_BITS_OF_ONE = np.float64(1).view(np.uint64)
_MANY_INPUTS, _FEW_STRAYS = 2**13, 0.01


class Lines(NamedTuple):
    """A curve as the shortcut reads it, in one direction.

    Attributes
    ----------
    knots, heights
        The inputs and the results. Each has one row, or three like `Curve.scores` if ties have
        spans. A line goes from the last row at one place to the first row at the next.
    is_clipped
        Whether an input beyond an end gets that end's height.
    were_float32
        Whether an input that is a knot, but for float32's rounding, gets that knot's height.
    """

    knots: Array
    heights: Floats
    is_clipped: bool
    were_float32: bool = False


def interpolate_most(
    lines: Lines, bounds: Indices, columns: Indices, block: Array
) -> tuple[Floats, Indices] | None:
    """Read ``block[i]`` on column ``columns[i]`` of the ragged lines, as `np.interp` would.

    Also returns the flat places where that is still to be done, or just None if it is all.
    The arithmetic is that of `gaps`, so they agree to the last bit.
    """
    if is_one_long_column(block):  # it may be of floats among wide neighbours
        own = slice(*bounds[columns[0] : columns[0] + 2])
        lines = lines._replace(knots=narrow(lines.knots[:, own]), heights=lines.heights[:, own])
        bounds, columns = np.array([0, own.stop - own.start]), np.array([0])
    knots, heights = lines.knots[0], lines.heights[0]
    if len(knots) < 2 or not are_floats(knots, block):
        return None
    first, last = np.minimum(bounds[columns], len(knots) - 1), bounds[columns + 1] - 1
    is_finite = (knots[last] - knots[first]) + (heights[last] - heights[first]) < np.inf
    n_finite = np.count_nonzero(is_finite)  # for one row, that is quicker than `any`
    if not n_finite:
        return None

    result, is_pending = np.empty(block.shape), np.ones(block.shape, dtype=bool)
    for some, rows, left in locate(knots, bounds, columns, block, may_guess=True):
        x, end = block[some, rows], last[some, None]
        found, pending = _within_gaps(lines, x, left)
        pending |= left == end  # that line led into the next column
        pending &= x == x
        n_pending = np.count_nonzero(pending)
        # A few strays among many are cheaper to leave, as the rest are then all read in one call.
        if n_pending and (x.size < _MANY_INPUTS or n_pending > _FEW_STRAYS * x.size):
            _settle_the_ends(lines, x, first[some, None], end, found, pending)
        result[some, rows], is_pending[some, rows] = found, pending
    if n_finite < len(columns):
        is_pending[~is_finite] = True
    return result, is_pending.ravel().nonzero()[0]


def _within_gaps(lines: Lines, x: Floats, left: Indices) -> tuple[Floats, Mask]:
    """Interpolate from the knots at `left`, and mark the inputs that are not before the next."""
    x0, x1 = _start_and_stop(lines.knots, left)
    start, stop = _start_and_stop(lines.heights, left)
    past = x - x0
    share = np.subtract(x1, x0, out=x0)  # in place, to stay in the cache
    np.divide(past, share, out=share)
    if len(lines.knots) > 1:
        share[(past <= 0) & (x < x1) & (x >= lines.knots[0].take(left, mode="clip"))] = 0
    found = np.subtract(stop, start, out=None if lines.were_float32 else stop)
    found *= share
    found += start
    if len(lines.heights) > 1:
        np.copyto(found, lines.heights[1].take(left, mode="clip"), where=past == 0)
    if lines.were_float32:
        short = x1 - x
        rounded = np.flatnonzero(np.minimum(past, short) <= float32_rounding(x))
        is_nearer_stop = short.take(rounded) < past.take(rounded)
        found.put(rounded, np.where(is_nearer_stop, stop.take(rounded), start.take(rounded)))
    # One test for 0 ≤ share < 1: NaN and negative floats have larger bit patterns.
    return found, share.view(np.uint64) >= _BITS_OF_ONE


def _settle_the_ends(
    lines: Lines, x: Floats, first: Indices, last: Indices, found: Floats, pending: Mask
) -> None:
    """Write the results of the inputs that are on the last knot, or are clipped."""
    knots, heights = lines.knots, lines.heights
    top = knots[-1][last]
    is_settled = x >= knots[0][last]
    if not lines.is_clipped:
        is_settled &= x <= top
    np.copyto(found, heights[len(heights) // 2][last], where=is_settled)
    if lines.is_clipped:
        if len(heights) > 1:
            np.copyto(found, heights[-1][last], where=x > top)
        is_below = x < knots[0][first]
        np.copyto(found, heights[0][first], where=is_below)
        is_settled |= is_below
    pending &= ~is_settled


def _start_and_stop(rows: Floats, left: Indices) -> tuple[Floats, Floats]:
    return rows[-1].take(left, mode="clip"), rows[0, 1:].take(left, mode="clip")
