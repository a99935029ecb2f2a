"""Reading a curve forwards: from values to scores."""

from functools import partial

import numpy as np

from .arrays import Array, Floats, Indices
from .curve import Curve
from .curve_reading import CurveOptions, read_curve
from .fast.interpolating import Lines
from .numbers import difference, rounded


def look_up(curve: Curve, options: CurveOptions, columns: Indices, block: Array) -> Floats:
    """Score the values ``block[i]`` on the curve of column ``columns[i]``."""
    copies = None
    if options.is_float32 is not None:
        copies = curve.float32_copies(options.has_steps, options.has_ends)
    read = partial(_scores, curve, options, copies)
    lines = Lines(curve.tally.values[None], curve.scores, options.out_of_bounds == "clip")
    is_plain = options.is_linear and not curve.has_fuzz(columns) and copies is None
    return read_curve(read, lines, is_plain, curve.tally.bounds, columns, block)


def _scores(
    curve: Curve,
    options: CurveOptions,
    copies: Floats | None,
    column: Indices,
    left: Indices,
    right: Indices,
    x: Array,
) -> Floats:
    fuzz = curve.fuzz[column]
    x0, x1 = curve.tally.values[left], curve.tally.values[right]
    if copies is not None and options.is_float32 is not None:
        meant = np.where(x == copies[left], x0, np.where(x == copies[right], x1, x))
        x = np.where(options.is_float32[column], meant, x)
    s0, s1 = curve.scores[-1][left], curve.scores[0][right]
    past, short = difference(x, x0), difference(x1, x)
    if options.is_linear:
        result = s0 + _share_of_gap(x, x0, x1, past, fuzz) * (s1 - s0)
        np.minimum(result, s1, out=result)
    elif options.interpolation == "nearest":
        result = np.where(short < past, s1, s0)
    elif options.interpolation == "midpoint":
        result = (s0 + s1) / 2
    else:
        result = s0 if options.interpolation == "lower" else s1

    rest = np.flatnonzero(~(np.minimum(past, short) > fuzz))
    if rest.size:
        column = column[rest // x.shape[1], 0]
        x, left, right = x.take(rest), left.take(rest), right.take(rest)
        past, short = past.take(rest), short.take(rest)
        fuzz = curve.fuzz[column]
        scores = curve.at_values[np.where(short < past, right, left)]
        scores[np.isnan(x)] = np.nan
        outside = (past < -fuzz) | ((past > fuzz) & (left == right))
        if outside.any():
            scores[outside] = _scores_beyond(
                curve, options, column[outside], left[outside], x[outside]
            )
        result.put(rest, scores)
    return np.asarray(result)


def _scores_beyond(
    curve: Curve, options: CurveOptions, column: Indices, end: Indices, x: Array
) -> Floats:
    edge = curve.tally.values[end]
    upper = x > edge
    clipped = curve.scores[np.where(upper, -1, 0), end]
    rise, run = curve.tails[column, upper.astype(int)].T
    reach = np.where(upper, 1, -1) * curve.fuzz[column]
    runs = (difference(x, edge) - reach) / run
    halved = (rounded(x) / 2 - rounded(edge) / 2 - reach / 2) / run
    extrapolated = clipped + rise * np.where(np.isinf(runs), 2 * halved, runs)
    return options.beyond(column, x, clipped, extrapolated, rise > 0)


def _share_of_gap(x: Array, x0: Array, x1: Array, past: Floats, fuzz: Floats) -> Floats:
    """Return how far x lies from the reach of x0 towards the reach of x1, from 0 to 1."""
    width = difference(x1, x0)
    share = (past - fuzz) / (width - 2 * fuzz) if fuzz.any() else past / width
    unbounded = np.isinf(width)
    if unbounded.any():
        x, x0, x1 = rounded(x) / 2, rounded(x0) / 2, rounded(x1) / 2
        halved = (x - x0 - fuzz / 2) / (x1 - x0 - fuzz)
        # In the limit, every finite value lies at the finite end of an infinite gap.
        halved = np.where(np.isinf(x0), np.where(np.isinf(x1), 0.5, 1), halved)
        share = np.where(unbounded, halved, share)
    return share
