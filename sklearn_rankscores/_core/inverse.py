"""Reading a curve backwards: from scores to values."""

from dataclasses import replace
from functools import partial

import numpy as np

from .arrays import Array, Floats, Indices
from .curve import Curve
from .numbers import rounded
from .reading import CurveOptions, read_curve


def invert(
    curve: Curve, options: CurveOptions, were_float32: bool, columns: Indices, block: Array
) -> Floats:
    """Undo `look_up`. A float32 score stands for all the scores that round to it."""
    read = partial(_values, curve, options, were_float32)
    is_plain = options.is_linear and curve.is_polyline(columns) and not were_float32
    levels = rounded(curve.tally.values) if is_plain else None
    return read_curve(read, curve.scores[0], levels, curve.tally.bounds, columns, rounded(block))


def _values(
    curve: Curve,
    options: CurveOptions,
    were_float32: bool,
    column: Indices,
    left: Indices,
    right: Indices,
    s: Floats,
) -> Floats:
    rounding = _float32_rounding(s) if were_float32 else 0
    x0, x1 = rounded(curve.tally.values[left]), rounded(curve.tally.values[right])
    s0, s1 = curve.scores[-1][left], curve.scores[0][right]
    past, short = s - s0, s1 - s
    result = np.where((short < past) & (past > 0), x1, x0)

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
        result[outside] = _values_beyond(curve, options, column, left[outside], s[outside])
    return result


def _float32_rounding(scores: Floats) -> Floats:
    # The spacing at the largest float32 would be infinite.
    sizes = np.minimum(np.abs(scores), 2.0**127).astype(np.float32)
    return np.asarray(np.spacing(sizes) / 2)


def _values_beyond(
    curve: Curve, options: CurveOptions, column: Indices, end: Indices, s: Floats
) -> Floats:
    clipped = rounded(curve.tally.values[end])
    upper = s > curve.at_values[end]
    if options.limits is not None:
        side, start = upper.astype(int), curve.scores[np.where(upper, -1, 0), end]
        values = options.limits.values(column, side, clipped, start, s)
        free = np.isnan(options.limits.ends[column, side])
        if free.any():
            unlimited = replace(options, limits=None)
            values[free] = _values_beyond(curve, unlimited, column[free], end[free], s[free])
        return values
    rise, run = curve.tails[column, upper.astype(int)].T
    rises = (s - curve.scores[np.where(upper, -1, 0), end]) / rise
    start = clipped + np.where(upper, 1, -1) * curve.fuzz[column]
    extrapolated = start + run * rises
    halved = start / 2 + run / 2 * rises
    extrapolated = np.where(np.isinf(extrapolated), 2 * halved, extrapolated)
    return options.beyond(column, s, clipped, extrapolated, rise > 0)
