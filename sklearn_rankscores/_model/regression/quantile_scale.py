"""The Normal scores on which "local" finds quantiles.

Among n targets, the rth is at the quantile level r / (n + 1), which is the chance that a new one
is below it. A tied target covers the levels of all its ranks, so the way back gives it its share.
Beyond its ends a reference goes on straight, since a group of ten cannot hold a 90% interval in
its own range.
"""

import numpy as np

from ..._core import ragged
from ..._core.arrays import Floats, Indices
from .polylines import Polylines
from .references import LevelRanges, References, or_else_pooled

# A tail's slope is that of a chord over a quarter of the values, or at least so many steps.
_FEWEST_STEPS = 8


class QuantileScale:
    def __init__(self, references: References) -> None:
        self._references = references
        self._first, self._last = references.bounds[:-1], references.bounds[1:] - 1
        self._ranges = self._ranges_of(np.arange(len(references.values)))
        self._starts = self._ranges.normal_scores(0)
        self._stops = self._ranges.normal_scores(1)
        chords = self._chords(self._first, self._last, np.zeros(len(self._first)))
        self._slopes = np.column_stack([or_else_pooled(chord) for chord in chords])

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
        ranges = self._ranges_of(entries, from_itself=np.minimum(left_out, weights))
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
        values, owners = self._references.values, self._references.owners[entries]
        left_out = self._references.weights[entries]
        first, last = self._first[owners], self._last[owners]
        left, right = np.maximum(entries - 1, first), np.minimum(entries + 1, last)
        start = self._ranges_of(left, from_above=left_out * (left < entries)).normal_scores(1)
        stop = self._ranges_of(right, from_below=left_out * (right > entries)).normal_scores(0)
        past, short = values[entries] - values[left], values[right] - values[entries]
        scores: Floats = start + past / (past + short) * (stop - start)

        # The lowest and the highest target are extrapolated from the end of the other targets.
        # A new target would meet a reference of full size, so score that end as if the reference
        # had one more observation on the end's inner side.
        lowest = np.flatnonzero((entries == first) & (first < last))
        slope, _ = self._chords(right[lowest], last[lowest], left_out[lowest])
        end = self._ranges_of(right[lowest], from_below=left_out[lowest], from_above=-1)
        scores[lowest] = end.normal_scores(0) - short[lowest] / self._or_pooled(slope, 0)
        highest = np.flatnonzero((entries == last) & (first < last))
        _, slope = self._chords(first[highest], left[highest], -left_out[highest])
        end = self._ranges_of(left[highest], from_below=-1, from_above=left_out[highest])
        scores[highest] = end.normal_scores(1) + past[highest] / self._or_pooled(slope, 1)
        scores[first == last] = 0
        return scores

    def _ranges_of(
        self,
        entries: Indices,
        from_below: Floats | float = 0,
        from_itself: Floats | float = 0,
        from_above: Floats | float = 0,
    ) -> LevelRanges:
        """Return the entries' ranges, after taking some weight out of their references."""
        references = self._references
        below = np.maximum(references.before[entries] - from_below, 0) + 0.5
        weight = references.weights[entries] - from_itself
        above = np.maximum(references.after[entries] - from_above, 0) + 0.5
        total = below + weight + above
        inside = np.where(references.is_tied[entries], weight, 0)
        outside = (weight - inside) / 2
        return LevelRanges((below + outside) / total, inside / total, (above + outside) / total)

    def _chords(self, first: Indices, last: Indices, left_out: Floats) -> tuple[Floats, Floats]:
        """Return the slopes of the two tails of the entries from `first` to `last`.

        The weight `left_out` is from below them if it is positive, and otherwise from above.
        """
        references = self._references
        taken = {"from_below": np.maximum(left_out, 0), "from_above": np.maximum(-left_out, 0)}
        steps = np.minimum(last - first, np.maximum((last - first + 1) // 4, _FEWEST_STEPS))

        def slope(low: Indices, high: Indices) -> Floats:
            start, stop = (self._ranges_of(end, **taken).normal_scores(0.5) for end in (low, high))
            rise = references.values[high] - references.values[low]
            return rise / (stop - start)

        return slope(first, first + steps), slope(last - steps, last)

    def _or_pooled(self, slopes: Floats, side: int) -> Floats:
        return or_else_pooled(np.append(slopes, self._slopes[-1, side]))[:-1]
