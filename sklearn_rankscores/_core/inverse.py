"""Reading a curve backwards: from scores to values."""

from functools import partial

import numpy as np

from .arrays import Array, Floats, Indices
from .curve import Curve
from .curve_reading import CurveOptions, read_curve
from .fast.interpolating import Lines
from .numbers import EXACT_INTEGER_LIMIT, difference, float32_rounding, rounded

# No integer or time is this large, and no difference of such values overflows.
_LARGEST_ORIGIN = 1e30


def invert(
    curve: Curve, options: CurveOptions, were_float32: bool, columns: Indices, block: Array
) -> Array:
    """Undo `look_up`. A float32 score stands for all the scores that round to it.

    An exact result is complex: the sum of a reference value, and the way from there.
    """
    read = partial(_values, curve, options, were_float32)
    is_clipped = options.out_of_bounds == "clip" and options.limits is None
    lines = Lines(curve.scores, rounded(curve.tally.values)[None], is_clipped, were_float32)
    is_plain = options.is_linear and not options.is_exact and not curve.has_fuzz(columns)
    return read_curve(read, lines, is_plain, curve.tally.bounds, columns, rounded(block))


def _values(
    curve: Curve,
    options: CurveOptions,
    were_float32: bool,
    column: Indices,
    left: Indices,
    right: Indices,
    s: Floats,
) -> Array:
    rounding = float32_rounding(s) if were_float32 else 0
    x0, x1 = curve.tally.values[left], curve.tally.values[right]
    s0, s1 = curve.scores[-1][left], curve.scores[0][right]
    past, short = s - s0, s1 - s
    is_nearer_right = (short < past) & (past > 0)
    if options.is_exact:  # measure from the nearer value, where float64 would lose its last digits
        origin = np.where(is_nearer_right, x1, x0)
        origin[(np.abs(origin) < EXACT_INTEGER_LIMIT) | (np.abs(origin) > _LARGEST_ORIGIN)] = 0
        x0, x1 = difference(x0, origin), difference(x1, origin)
    x0, x1 = rounded(x0), rounded(x1)
    result = np.where(is_nearer_right, x1, x0)

    if options.is_linear:
        reach = np.minimum(curve.fuzz[column], x1 / 2 - x0 / 2)
        start, stop, share = x0 + reach, x1 - reach, past / (s1 - s0)
        between = start + share * (stop - start)
        huge = np.isinf(between)
        between[huge] = ((1 - share) * start + share * stop)[huge]
        inside = (np.minimum(past, short) > rounding) & np.isfinite(x0) & np.isfinite(x1)
        np.copyto(result, np.minimum(between, stop), where=inside)

    result[np.isnan(s)] = np.nan
    under = curve.scores[0][left] - s > rounding
    outside = under | ((past > rounding) & (left == right)) | np.isinf(s)
    if outside.any():
        column = np.broadcast_to(column, s.shape)[outside]
        ends = left[outside], x0[outside]
        result[outside] = _values_beyond(curve, options, column, *ends, s[outside])
    if not options.is_exact:
        return result
    is_measured = (origin != 0) & np.isfinite(result)
    return np.where(is_measured, origin + 1j * result, result)


def _values_beyond(
    curve: Curve, options: CurveOptions, column: Indices, end: Indices, clipped: Floats, s: Floats
) -> Floats:
    """Go beyond the curve's `end`, whose value is `clipped` when measured from some origin."""
    upper = s > curve.at_values[end]
    if options.limits is not None:
        side, start = upper.astype(int), curve.scores[np.where(upper, -1, 0), end]
        edge = curve.tally.values[end]
        values = options.limits.values(column, side, rounded(edge), start, s)
        from_the_edge = np.where(values == rounded(edge), 0, difference(values, edge))
        values = np.where(rounded(edge) == clipped, values, from_the_edge)
        free = np.isnan(options.limits.ends[column, side])
        if free.any():
            unlimited = options._replace(limits=None)
            rest = column[free], end[free], clipped[free], s[free]
            values[free] = _values_beyond(curve, unlimited, *rest)
        return values
    rise, run = curve.tails[column, upper.astype(int)].T
    rises = (s - curve.scores[np.where(upper, -1, 0), end]) / rise
    start = clipped + np.where(upper, 1, -1) * curve.fuzz[column]
    extrapolated = start + run * rises
    halved = start / 2 + run / 2 * rises
    extrapolated = np.where(np.isinf(extrapolated), 2 * halved, extrapolated)
    return options.beyond(column, s, clipped, extrapolated, rise > 0)
