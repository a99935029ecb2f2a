"""Reading a curve: forwards from values to scores, and backwards from scores to values.

Each input lies between a `left` and a `right` reference value. All are interpolated as
if they were well inside that gap, and the few that are not are then set right: those
in reach of either end, beyond the column's range, infinite or missing.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from .arrays import Array, Floats, Indices, Mask
from .curve import Curve
from .interpolating import Lines, interpolate_most
from .limits import Limits
from .numbers import EXACT_INTEGER_LIMIT, difference, float32_rounding, rounded
from .search import locate

Interpolation = Literal["linear", "quantile", "lower", "higher", "midpoint", "nearest"]
OutOfBoundsRule = Literal["clip", "nan", "raise", "extrapolate"]


Read = Callable[[Indices, Indices, Indices, Array], Array]

# No integer or time is this large, and no difference of such values overflows.
_LARGEST_ORIGIN = 1e30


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
