"""Reading a curve with NumPy: forwards from values to scores, and backwards from scores to values.

Most inputs take the shortcut in `interpolating`, and the rest follow the rules in `gaps`. What only
the host can do is added here: raising an error, following `limits`, and keeping wide values exact.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .arrays import Array, Floats, Indices, Mask
from .curve import Curve
from .gaps import CurveOptions, Gaps, Knots, gaps_at, scores_in, scores_outside, values_in
from .interpolating import Lines, interpolate_most
from .limits import Limits
from .numbers import EXACT_INTEGER_LIMIT, difference, float32_rounding, rounded
from .search import locate

Read = Callable[[Indices, Indices, Indices, Array], Array]

# No integer or time is this large, and no difference of such values overflows.
_LARGEST_ORIGIN = 1e30


class OutOfBoundsError(Exception):
    """Its arguments are the column's number, and the input as the core saw it."""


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


def look_up(curve: Curve, options: CurveOptions, columns: Indices, block: Array) -> Floats:
    """Score the values ``block[i]`` on the curve of column ``columns[i]``."""
    copies = None
    if options.is_float32 is not None:
        copies = curve.float32_copies(options.has_steps, options.has_ends)
    fuzz = curve.fuzz if curve.has_fuzz(columns) else None
    knots = Knots(curve.tally.values, curve.scores, fuzz, curve.tails, copies)
    read = partial(_scores, knots, options)
    lines = Lines(curve.tally.values[None], curve.scores, options.out_of_bounds == "clip")
    is_plain = options.is_linear and fuzz is None and copies is None
    return read_curve(read, lines, is_plain, curve.tally.bounds, columns, block)


def invert(
    curve: Curve, options: CurveOptions, were_float32: bool, columns: Indices, block: Array
) -> Array:
    """Undo `look_up`. A float32 score stands for all the scores that round to it.

    An exact result is complex: the sum of a reference value, and the way from there.
    """
    fuzz = curve.fuzz if curve.has_fuzz(columns) else None
    knots = Knots(curve.tally.values, curve.scores, fuzz, curve.tails)
    read = partial(_values, knots, options, were_float32)
    is_clipped = options.out_of_bounds == "clip" and options.limits is None
    lines = Lines(curve.scores, rounded(curve.tally.values)[None], is_clipped, were_float32)
    is_plain = options.is_linear and not options.is_exact and fuzz is None
    return read_curve(read, lines, is_plain, curve.tally.bounds, columns, rounded(block))


def _scores(
    knots: Knots, options: CurveOptions, column: Indices, left: Indices, right: Indices, x: Array
) -> Floats:
    scores, is_outside = scores_in(gaps_at(np, knots, column, left, right), options, x)
    if options.out_of_bounds == "raise" and is_outside is not None:
        _refuse_any(is_outside, column, x)
    return np.asarray(scores)


def _values(
    knots: Knots,
    options: CurveOptions,
    were_float32: bool,
    column: Indices,
    left: Indices,
    right: Indices,
    s: Floats,
) -> Array:
    rounding = float32_rounding(s) if were_float32 else 0
    gaps = gaps_at(np, knots, column, left, right)
    x0, x1 = gaps.x0, gaps.x1
    if options.is_exact:  # measure from the nearer value, where float64 would lose its last digits
        origin = np.where((gaps.s1 - s < s - gaps.s0) & (s > gaps.s0), x1, x0)
        origin[(np.abs(origin) < EXACT_INTEGER_LIMIT) | (np.abs(origin) > _LARGEST_ORIGIN)] = 0
        x0, x1 = difference(x0, origin), difference(x1, origin)
    gaps = gaps._replace(x0=rounded(x0), x1=rounded(x1))
    values: Array = values_in(gaps, options, s, rounding)
    if options.limits is not None or options.out_of_bounds == "raise":
        is_outside = scores_outside(gaps, s, rounding)
        if options.limits is not None:
            _follow_limits(gaps, options.limits, s, is_outside, values)
        if options.out_of_bounds == "raise":
            _refuse_any(is_outside, column, s)
    if not options.is_exact:
        return values
    is_measured = (origin != 0) & np.isfinite(values)
    return np.where(is_measured, origin + 1j * values, values)


def _follow_limits(gaps: Gaps, limits: Limits, s: Floats, is_outside: Mask, values: Floats) -> None:
    """Write the `values` of the scores beyond an end that has a limit, and unmark those."""
    places = np.flatnonzero(is_outside)
    if not places.size:
        return
    column = gaps.column[places // s.shape[1], 0]
    side = (s.take(places) > gaps.s0.take(places)).astype(int)
    has_limit = ~np.isnan(limits.ends[column, side])
    places, column, side = places[has_limit], column[has_limit], side[has_limit]
    end = gaps.left.take(places)
    edge, start = gaps.knots.values[end], gaps.knots.scores[np.where(side, -1, 0), end]
    found = limits.values(column, side, rounded(edge), start, s.take(places))
    # A wide value is measured from an origin, which beyond an end is the edge itself.
    from_the_edge = np.where(found == rounded(edge), 0, difference(found, edge))
    values.put(places, np.where(rounded(edge) == gaps.x0.take(places), found, from_the_edge))
    is_outside.put(places, False)


def _refuse_any(is_outside: Mask, column: Indices, given: Array) -> None:
    if is_outside.any():
        i, j = np.argwhere(is_outside)[0]
        raise OutOfBoundsError(int(column[i, 0]), given[i, j : j + 1])
