"""The Normal scores on which "local" finds quantiles.

Among n targets, the rth is at the quantile level r / (n + 1), which is the chance that a new one
is below it. A tied target covers the levels of all its ranks, so the way back gives it its share.
Beyond its ends a reference goes on straight, since a group of ten cannot hold a 90% interval in
its own range.
"""

import numpy as np

from .._core import ragged
from .._core.arrays import Floats, Indices
from .polylines import Polylines
from .references import LevelRanges, References, or_else_pooled

# A tail's slope is that of a chord over a quarter of the values, or at least so many steps.
_FEWEST_STEPS = 8

#: Weight that is added to a reference. Leaving a target out adds minus its weight.
Change = Floats | float


class TargetScores:
    def __init__(self, references: References) -> None:
        self._references = references
        self._first, self._last = references.bounds[:-1], references.bounds[1:] - 1
        self._ranges = self._ranges_of(np.arange(len(references.values)))
        self._starts = self._ranges.normal_scores(0)
        self._stops = self._ranges.normal_scores(1)
        slopes = self._tail_slopes(self._first, self._last)
        self._slopes = np.column_stack([or_else_pooled(side) for side in slopes])

    def to_normal(self, r_squared: float) -> Polylines:
        return self._references.to_normal(self._ranges.mean_normal_scores(), r_squared)

    def to_targets(self) -> Polylines:
        references = self._references
        # A tied value has a knot at either end of its range, and any other has one.
        is_knot = np.column_stack([np.ones_like(references.is_tied), references.is_tied])
        knots = np.column_stack([self._starts, self._stops])[is_knot]
        n_knots = is_knot.sum(axis=1)
        bounds = np.append(0, n_knots.cumsum())[references.bounds]
        # Where two ranges meet, rounding must not put their knots out of order.
        knots = ragged.running_maximum(knots, bounds)
        return Polylines(knots, references.values.repeat(n_knots), bounds, self._slopes)

    def leave_one_out(
        self, entries: Indices, observation_weights: Floats, randomisers: Floats
    ) -> Floats:
        """Score targets as new ones would be: in the reference that lacks their own observation.

        A target whose value is still there goes `randomisers` of the way through its range.
        """
        references = self._references
        weights = references.weights[entries]
        left_out = observation_weights * references.units[references.owners[entries]]
        is_gone = left_out >= weights * (1 - 1e-9)  # rounding can leave a little
        ranges = self._ranges_of(entries, own=-np.minimum(left_out, weights))
        normal_scores = ranges.normal_scores(randomisers)
        normal_scores[is_gone] = self._score_among_others(entries[is_gone])
        return normal_scores

    def weights_as_new(self, entries: Indices, weights: Floats) -> Floats:
        """Weigh the left-out targets so that they fall beyond an end as often as new ones do.

        Of n targets, two are beyond the range of the others, but only 2 in n + 1 new ones are.
        """
        references = self._references
        owners = references.owners[entries]
        is_at_an_end = (entries == self._first[owners]) | (entries == self._last[owners])
        others = np.maximum(references.sizes[owners] - 1, 2)
        corrected = weights * (1 - (is_at_an_end & ~references.is_tied[entries]) / others)
        return np.asarray(corrected * (weights.sum() / corrected.sum()))

    def _score_among_others(self, entries: Indices) -> Floats:
        """Score targets whose value is gone from their reference once they are left out."""
        owners = self._references.owners[entries]
        first, last = self._first[owners], self._last[owners]
        scores = np.zeros(len(entries))  # for a target that was its reference's only value
        is_inner = (first < entries) & (entries < last)
        is_lowest = (first == entries) & (entries < last)
        is_highest = (first < entries) & (entries == last)
        scores[is_inner] = self._interpolate(entries[is_inner])
        scores[is_lowest] = self._extrapolate_down(entries[is_lowest], last[is_lowest])
        scores[is_highest] = self._extrapolate_up(entries[is_highest], first[is_highest])
        return scores

    def _interpolate(self, entries: Indices) -> Floats:
        """Read each target on the line between its two neighbours."""
        values, left_out = self._references.values, self._references.weights[entries]
        start = self._ranges_of(entries - 1, above=-left_out).normal_scores(1)
        stop = self._ranges_of(entries + 1, below=-left_out).normal_scores(0)
        past, short = values[entries] - values[entries - 1], values[entries + 1] - values[entries]
        return np.asarray(start + past / (past + short) * (stop - start))

    def _extrapolate_down(self, lowest: Indices, last: Indices) -> Floats:
        """Read each lowest target on the lower tail of the others.

        A new target would meet a reference of full size. So the tail starts where it would with
        one more observation on its inner side.
        """
        values, left_out = self._references.values, self._references.weights[lowest]
        slope, _ = self._tail_slopes(lowest + 1, last, below=-left_out)
        start = self._ranges_of(lowest + 1, below=-left_out, above=1).normal_scores(0)
        distance = values[lowest + 1] - values[lowest]
        return np.asarray(start - distance / _or_else(slope, self._slopes[-1, 0]))

    def _extrapolate_up(self, highest: Indices, first: Indices) -> Floats:
        """Do the same for each highest target."""
        values, left_out = self._references.values, self._references.weights[highest]
        _, slope = self._tail_slopes(first, highest - 1, above=-left_out)
        start = self._ranges_of(highest - 1, below=1, above=-left_out).normal_scores(1)
        distance = values[highest] - values[highest - 1]
        return np.asarray(start + distance / _or_else(slope, self._slopes[-1, 1]))

    def _ranges_of(
        self, entries: Indices, below: Change = 0, own: Change = 0, above: Change = 0
    ) -> LevelRanges:
        """Return the entries' ranges of levels, after adding weight `below`, at and `above` each.

        With weight B below it and A above, a tie of weight w runs from the level (B + 1/2) / T to
        (B + w + 1/2) / T, where T = B + w + A + 1. Any other target is at the middle of that.
        """
        references = self._references
        lower = np.maximum(references.before[entries] + below, 0) + 0.5
        weight = references.weights[entries] + own
        upper = np.maximum(references.after[entries] + above, 0) + 0.5
        total = lower + weight + upper
        inside = np.where(references.is_tied[entries], weight, 0)
        outside = (weight - inside) / 2
        return LevelRanges((lower + outside) / total, inside / total, (upper + outside) / total)

    def _tail_slopes(
        self, first: Indices, last: Indices, below: Change = 0, above: Change = 0
    ) -> tuple[Floats, Floats]:
        """Return the slopes of the lower and the upper tail of the entries `first` to `last`."""
        values = self._references.values
        steps = np.minimum(last - first, np.maximum((last - first + 1) // 4, _FEWEST_STEPS))

        def chord(low: Indices, high: Indices) -> Floats:
            start = self._ranges_of(low, below, above=above).normal_scores(0.5)
            stop = self._ranges_of(high, below, above=above).normal_scores(0.5)
            return (values[high] - values[low]) / (stop - start)

        return chord(first, first + steps), chord(last - steps, last)


def _or_else(slopes: Floats, pooled: float) -> Floats:
    return or_else_pooled(np.append(slopes, pooled))[:-1]
