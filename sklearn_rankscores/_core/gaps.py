"""The rules for reading a curve, in either direction, on the arrays of any library.

Each input lies in the gap between a `left` and a `right` reference value. Every rule is computed
for every input, and `where` chooses among them. Nothing is masked or written, so the same code
serves NumPy, the array API and a compiled PyTorch graph. `xp` is the library's namespace.
"""

from math import nan
from typing import Any, Literal, NamedTuple

import numpy as np

from .arrays import Mask
from .limits import Limits
from .numbers import difference, rounded

Interpolation = Literal["linear", "quantile", "lower", "higher", "midpoint", "nearest"]
OutOfBoundsRule = Literal["clip", "nan", "raise", "extrapolate"]

#: An array of any library, or that library's namespace.
Tensor = Any
Namespace = Any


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


class Knots(NamedTuple):
    """The arrays of a `Curve`. `fuzz` is None if it is 0, and `copies` if none is needed."""

    values: Tensor
    scores: Tensor
    fuzz: Tensor | None
    tails: Tensor
    copies: Tensor | None = None
    #: Whether every gap is known to have a finite width.
    is_bounded: bool = False

    @property
    def has_spans(self) -> bool:
        return bool(self.scores.shape[0] > 1)

    @property
    def just_below(self) -> Tensor:
        return self.scores[0, ...]

    @property
    def at_values(self) -> Tensor:
        return self.scores[self.scores.shape[0] // 2, ...]

    @property
    def just_above(self) -> Tensor:
        return self.scores[-1, ...]


class Gaps(NamedTuple):
    """For each input, its column and its gap: a line from (x0, s0) to (x1, s1).

    An input below all the values has the first gap. One from the last value up has left == right.
    """

    xp: Namespace
    knots: Knots
    column: Tensor
    left: Tensor
    right: Tensor
    fuzz: Tensor
    x0: Tensor
    x1: Tensor
    s0: Tensor
    s1: Tensor

    def tail(self, is_upper: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the score at which a tail starts, and its rise in score over its run in value."""
        where, tails = self.xp.where, self.knots.tails
        start = where(is_upper, self.s0, self.knots.just_below[self.left])
        rise = where(is_upper, tails[:, 1, 0][self.column], tails[:, 0, 0][self.column])
        run = where(is_upper, tails[:, 1, 1][self.column], tails[:, 0, 1][self.column])
        return start, rise, run

    def reach(self, is_upper: Tensor) -> Tensor:
        """Return the fuzz, with the sign of the way outwards."""
        return 0.0 if self.knots.fuzz is None else self.xp.where(is_upper, self.fuzz, -self.fuzz)


def gaps_at(xp: Namespace, knots: Knots, column: Tensor, left: Tensor, right: Tensor) -> Gaps:
    fuzz = 0.0 if knots.fuzz is None else knots.fuzz[column]
    values = _gather(knots.values, left), _gather(knots.values, right)
    scores = _gather(knots.just_above, left), _gather(knots.just_below, right)
    return Gaps(xp, knots, column, left, right, fuzz, *values, *scores)


def scores_in(gaps: Gaps, options: CurveOptions, x: Tensor) -> tuple[Tensor, Tensor | None]:
    """Return the scores of values. Unless those are clipped, also mark the ones out of bounds."""
    xp, knots, column, left, right, fuzz, x0, x1, s0, s1 = gaps
    if knots.copies is not None and options.is_float32 is not None:
        meant = xp.where(x == knots.copies[left], x0, xp.where(x == knots.copies[right], x1, x))
        x = xp.where(options.is_float32[column], meant, x)
    past, short = difference(x, x0), difference(x1, x)
    if options.is_linear:
        between = xp.minimum(s0 + _share_of_gap(gaps, x, past) * (s1 - s0), s1)
    elif options.interpolation == "nearest":
        between = xp.where(short < past, s1, s0)
    elif options.interpolation == "midpoint":
        between = (s0 + s1) / 2
    else:
        between = s0 if options.interpolation == "lower" else s1

    in_reach = knots.at_values[left] if knots.has_spans else s0
    if knots.fuzz is not None or knots.copies is not None:  # else nothing is in reach of the right
        at_right = knots.at_values[right] if knots.has_spans else s1
        in_reach = xp.where(short < past, at_right, in_reach)
    scores = xp.where((past > fuzz) & (short > fuzz), between, in_reach)
    is_missing = xp.isnan(x)
    if _may_be_any(is_missing):
        scores = xp.where(is_missing, nan, scores)
    if options.out_of_bounds == "clip" and not knots.has_spans:  # the nearest score is the end's
        return scores, None
    is_outside = (past < -fuzz) | ((past > fuzz) & (left == right))
    if _may_be_any(is_outside):
        scores = xp.where(is_outside, _scores_beyond(gaps, options, x, past), scores)
    return scores, is_outside


def values_in(gaps: Gaps, options: CurveOptions, s: Tensor, rounding: Tensor) -> Tensor:
    """Return the values of scores. A score within `rounding` of a value's own is that one."""
    xp, knots, _, _, _, fuzz, x0, x1, s0, s1 = gaps
    past, short = s - s0, s1 - s
    values = xp.where((short < past) & (past > 0), x1, x0)
    if options.is_linear:
        start, stop, share = x0, x1, past / (s1 - s0)
        if knots.fuzz is not None:
            reach = xp.minimum(fuzz, x1 / 2 - x0 / 2)
            start, stop = x0 + reach, x1 - reach
        between = start + share * (stop - start)
        is_inside = (past > rounding) & (short > rounding)
        if not knots.is_bounded:
            is_inside = is_inside & xp.isfinite(x0) & xp.isfinite(x1)
            overflows = is_inside & xp.isinf(between)
            if _may_be_any(overflows):
                between = xp.where(overflows, (1 - share) * start + share * stop, between)
        values = xp.where(is_inside, xp.minimum(between, stop), values)
    is_missing = xp.isnan(s)
    if _may_be_any(is_missing):
        values = xp.where(is_missing, nan, values)
    if options.out_of_bounds in ("nan", "extrapolate"):
        is_outside = scores_outside(gaps, s, rounding)
        if _may_be_any(is_outside):
            values = xp.where(is_outside, _values_beyond(gaps, options, s), values)
    return values


def scores_outside(gaps: Gaps, s: Tensor, rounding: Tensor) -> Tensor:
    is_under = gaps.knots.just_below[gaps.left] - s > rounding
    is_over = (s - gaps.s0 > rounding) & (gaps.left == gaps.right)
    return is_under | is_over | gaps.xp.isinf(s)


def _share_of_gap(gaps: Gaps, x: Tensor, past: Tensor) -> Tensor:
    """Return how far x lies from the reach of x0 towards the reach of x1, from 0 to 1."""
    xp, fuzz = gaps.xp, gaps.fuzz
    width = difference(gaps.x1, gaps.x0)
    share = past / width if gaps.knots.fuzz is None else (past - fuzz) / (width - 2 * fuzz)
    if gaps.knots.is_bounded or not _may_be_any(xp.isinf(width)):
        return share
    x, x0, x1 = rounded(x) / 2, rounded(gaps.x0) / 2, rounded(gaps.x1) / 2
    halved = (x - x0 - fuzz / 2) / (x1 - x0 - fuzz)
    # In the limit, every finite value lies at the finite end of an infinite gap.
    halved = xp.where(xp.isinf(x0), xp.where(xp.isinf(x1), 0.5, xp.ones_like(x0)), halved)
    return xp.where(xp.isinf(width), halved, share)


def _scores_beyond(gaps: Gaps, options: CurveOptions, x: Tensor, past: Tensor) -> Tensor:
    xp, is_upper = gaps.xp, past > 0
    if options.out_of_bounds == "clip":
        return xp.where(is_upper, gaps.s0, gaps.knots.just_below[gaps.left])
    if options.out_of_bounds != "extrapolate":
        return nan
    start, rise, run = gaps.tail(is_upper)
    reach = gaps.reach(is_upper)
    runs = (past - reach) / run
    halved = (rounded(x) / 2 - rounded(gaps.x0) / 2 - reach / 2) / run
    extrapolated = start + rise * xp.where(xp.isinf(runs), 2 * halved, runs)
    return xp.where(rise > 0, extrapolated, start)


def _values_beyond(gaps: Gaps, options: CurveOptions, s: Tensor) -> Tensor:
    if options.out_of_bounds != "extrapolate":
        return nan
    xp, is_upper = gaps.xp, s > gaps.s0
    start, rise, run = gaps.tail(is_upper)
    rises, edge = (s - start) / rise, gaps.x0 + gaps.reach(is_upper)
    extrapolated = edge + run * rises
    halved = edge / 2 + run / 2 * rises
    return xp.where(rise > 0, xp.where(xp.isinf(extrapolated), 2 * halved, extrapolated), gaps.x0)


def _gather(vector: Tensor, places: Tensor) -> Tensor:
    """Return ``vector[places]``, by the quicker method where a library has it."""
    return vector.take(places) if hasattr(vector, "take") else vector[places]


def _may_be_any(marks: Tensor) -> bool:
    """Only NumPy is asked, so that it can skip a rule. Others would wait for their device."""
    return not isinstance(marks, np.ndarray) or bool(np.count_nonzero(marks))
