"""Reading a curve: from new values to scores, and from scores back to values.

Each input lies between a `left` and a `right` reference value. All are interpolated as
if they were well inside that gap, and the few that are not are then set right: those
in reach of either end, beyond the sample, infinite or missing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .arrays import Array, Floats, Indices, Mask, is_one_long_sample
from .curve import Curve
from .fast.interpolating import interpolate_most
from .fast.search import locate
from .numbers import difference, narrow

INTERPOLATIONS = ("linear", "lower", "higher", "midpoint", "nearest")
OUT_OF_BOUNDS_RULES = ("clip", "nan", "raise", "extrapolate")


class OutOfBoundsError(Exception):
    """Its arguments are the sample's number, and the input as the core saw it."""


@dataclass(frozen=True)
class Lookup:
    curve: Curve
    interpolation: str = "linear"
    out_of_bounds: str = "clip"

    def scores(self, samples: Indices, block: Array) -> Floats:
        """Score row i of `block` on the curve of ``samples[i]``."""
        curve, values = self.curve, self.curve.tally.values
        is_plain = self.interpolation == "linear" and len(curve.scores) == 1
        if not (is_plain and is_one_long_sample(block) and curve.fuzz[samples[0]] == 0):
            return self._read(self._scores, values, samples, block)

        own = slice(*curve.tally.bounds[samples[0] : samples[0] + 2])
        result, rest = interpolate_most(narrow(values[own]), curve.at_values[own], block[0])
        if rest.size:
            result[rest] = self._read(self._scores, values, samples, block[:, rest])[0]
        return result[None]

    def values(self, samples: Indices, block: Floats, were_float32: bool) -> Floats:
        """Undo `scores`. A float32 score stands for all the scores that round to it."""
        read_piece = partial(self._values, were_float32)
        return self._read(read_piece, self.curve.scores[0], samples, block.real)

    def _read(
        self,
        read_piece: Callable[[Indices, Indices, Indices, Array], Floats],
        knots: Array,
        samples: Indices,
        block: Array,
    ) -> Floats:
        bounds = self.curve.tally.bounds
        result = np.empty(block.shape)
        result[bounds[samples] == bounds[samples + 1]] = np.nan
        for rows, columns, left in locate(knots, bounds, samples, block):
            sample = samples[rows, None]
            right = np.minimum(left + 1, bounds[sample + 1] - 1)
            result[rows, columns] = read_piece(sample, left, right, block[rows, columns])
        return result

    def _scores(self, sample: Indices, left: Indices, right: Indices, x: Array) -> Floats:
        curve, fuzz = self.curve, self.curve.fuzz[sample]
        x0, x1 = curve.tally.values[left], curve.tally.values[right]
        s0, s1 = curve.scores[-1][left], curve.scores[0][right]
        past, short = difference(x, x0), difference(x1, x)
        if self.interpolation == "linear":
            result = s0 + _share_of_gap(x, x0, x1, past, fuzz) * (s1 - s0)
            np.minimum(result, s1, out=result)
        elif self.interpolation == "nearest":
            result = np.where(short < past, s1, s0)
        elif self.interpolation == "midpoint":
            result = (s0 + s1) / 2
        else:
            result = s0 if self.interpolation == "lower" else s1

        rest = np.flatnonzero(~(np.minimum(past, short) > fuzz))
        if rest.size:
            sample = sample[rest // x.shape[1], 0]
            x, left, right = x.take(rest), left.take(rest), right.take(rest)
            past, short = past.take(rest), short.take(rest)
            fuzz = curve.fuzz[sample]
            scores = curve.at_values[np.where(short < past, right, left)]
            scores[np.isnan(x)] = np.nan
            outside = (past < -fuzz) | ((past > fuzz) & (left == right))
            if outside.any():
                scores[outside] = self._scores_beyond(sample[outside], left[outside], x[outside])
            result.put(rest, scores)
        return np.asarray(result)

    def _scores_beyond(self, sample: Indices, end: Indices, x: Array) -> Floats:
        edge = self.curve.tally.values[end]
        upper = x > edge
        clipped = self.curve.scores[np.where(upper, -1, 0), end]
        rise, run = self.curve.tails[sample, upper.astype(int)].T
        reach = np.where(upper, 1, -1) * self.curve.fuzz[sample]
        runs = (difference(x, edge) - reach) / run
        halved = (x.real / 2 - edge.real / 2 - reach / 2) / run
        extrapolated = clipped + rise * np.where(np.isinf(runs), 2 * halved, runs)
        return self._beyond(sample, x, clipped, extrapolated, rise > 0)

    def _values(
        self, were_float32: bool, sample: Indices, left: Indices, right: Indices, s: Floats
    ) -> Floats:
        curve = self.curve
        rounding = np.spacing(np.abs(s).astype(np.float32)) / 2 if were_float32 else 0
        x0, x1 = curve.tally.values[left].real, curve.tally.values[right].real
        s0, s1 = curve.scores[-1][left], curve.scores[0][right]
        past, short = s - s0, s1 - s
        result = np.where((short < past) & (past > 0), x1, x0)

        if self.interpolation == "linear":
            reach = np.minimum(curve.fuzz[sample], x1 / 2 - x0 / 2)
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
            sample = np.broadcast_to(sample, s.shape)[outside]
            result[outside] = self._values_beyond(sample, left[outside], s[outside])
        return result

    def _values_beyond(self, sample: Indices, end: Indices, s: Floats) -> Floats:
        clipped = self.curve.tally.values[end].real
        upper = s > self.curve.at_values[end]
        rise, run = self.curve.tails[sample, upper.astype(int)].T
        rises = (s - self.curve.scores[np.where(upper, -1, 0), end]) / rise
        start = clipped + np.where(upper, 1, -1) * self.curve.fuzz[sample]
        extrapolated = start + run * rises
        halved = start / 2 + run / 2 * rises
        extrapolated = np.where(np.isinf(extrapolated), 2 * halved, extrapolated)
        return self._beyond(sample, s, clipped, extrapolated, rise > 0)

    def _beyond(
        self, sample: Indices, given: Array, clipped: Floats, extrapolated: Floats, sloped: Mask
    ) -> Floats:
        if self.out_of_bounds == "raise":
            raise OutOfBoundsError(int(sample[0]), given[:1])
        if self.out_of_bounds == "nan":
            return np.full(len(given), np.nan)
        return np.where(sloped & (self.out_of_bounds == "extrapolate"), extrapolated, clipped)


def _share_of_gap(x: Array, x0: Array, x1: Array, past: Floats, fuzz: Floats) -> Floats:
    """Return how far x lies from the reach of x0 towards the reach of x1, from 0 to 1."""
    width = difference(x1, x0)
    share = (past - fuzz) / (width - 2 * fuzz) if fuzz.any() else past / width
    unbounded = np.isinf(width)
    if unbounded.any():
        x, x0, x1 = x.real / 2, x0.real / 2, x1.real / 2
        halved = (x - x0 - fuzz / 2) / (x1 - x0 - fuzz)
        # In the limit, every finite value lies at the finite end of an infinite gap.
        halved = np.where(np.isinf(x0), np.where(np.isinf(x1), 0.5, 1), halved)
        share = np.where(unbounded, halved, share)
    return share
