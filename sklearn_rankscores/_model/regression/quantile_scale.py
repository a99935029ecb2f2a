"""The Normal scale on which "local" finds quantiles.

Among n targets, the rth is at the share r / (n + 1), which is the chance that a new one is
below it. A tied target spans all its ranks, so the way back gives it its share. Beyond its
ends a line goes on straight, since a group of ten cannot hold a 90% interval in its own range.
"""

import numpy as np

from ..._core import ragged
from ..._core.arrays import Floats, Indices
from .polylines import Polylines
from .samples import Samples, Spans, or_else_pooled

# A tail's slope is that of a chord over a quarter of the values, or at least so many steps.
_FEWEST_STEPS = 8
# The chord of n values is steepened by 1 + this / n, as a t quantile exceeds a Normal one.
_SMALL_SAMPLE_ALLOWANCE = 3
# What is left of a weight after taking it from itself.
_ROUNDING = 1e-9


class QuantileScale:
    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self._first, self._last = samples.bounds[:-1], samples.bounds[1:] - 1
        self._spans = self._spans_of(np.arange(len(samples.values)))
        self._starts, self._stops = self._spans.at(0), self._spans.at(1)
        chords = self._chords(self._first, self._last, np.zeros(len(self._first)))
        self._slopes = np.column_stack([or_else_pooled(chord) for chord in chords])

    def from_scores(self) -> Polylines:
        return self._samples.from_scores(self._spans.means())

    def to_targets(self) -> Polylines:
        samples = self._samples
        # A tied value has a knot at either end of its span, and any other has one.
        is_knot = np.column_stack([np.ones_like(samples.is_tied), samples.is_tied])
        knots = np.column_stack([self._starts, self._stops])[is_knot]
        n_knots = is_knot.sum(axis=1)
        bounds = np.append(0, n_knots.cumsum())[samples.bounds]
        # Where two spans meet, rounding must not put their knots out of order.
        knots = ragged.running_maximum(knots, bounds)
        return Polylines(knots, samples.values.repeat(n_knots), bounds, self._slopes)

    def place(self, entries: Indices, grains: Floats, phases: Floats) -> Floats:
        """Place targets as new ones would be: on the line that lacks their own observation.

        A target whose value is still in that line goes `phases` of the way through its span.
        """
        samples = self._samples
        left_out = np.minimum(
            grains * samples.units[samples.lines[entries]], samples.weights[entries]
        )
        places = self._spans_of(entries, from_itself=left_out).at(phases)
        is_gone = left_out >= samples.weights[entries] * (1 - _ROUNDING)
        places[is_gone] = self._place_among_others(entries[is_gone])
        return places

    def _place_among_others(self, entries: Indices) -> Floats:
        samples = self._samples
        lines, left_out = samples.lines[entries], samples.weights[entries]
        first, last = self._first[lines], self._last[lines]
        left, right = np.maximum(entries - 1, first), np.minimum(entries + 1, last)
        start = self._spans_of(left, from_above=left_out * (left < entries)).at(1)
        stop = self._spans_of(right, from_below=left_out * (right > entries)).at(0)
        past = samples.values[entries] - samples.values[left]
        short = samples.values[right] - samples.values[entries]
        places: Floats = start + past / (past + short) * (stop - start)

        # An end value goes beyond the end of the whole line, which is where new ones start from.
        lowest = np.flatnonzero((entries == first) & (first < last))
        slope, _ = self._chords(right[lowest], last[lowest], left_out[lowest])
        places[lowest] = self._starts[first[lowest]] - short[lowest] / self._or_pooled(slope, 0)
        highest = np.flatnonzero((entries == last) & (first < last))
        _, slope = self._chords(first[highest], left[highest], -left_out[highest])
        places[highest] = self._stops[last[highest]] + past[highest] / self._or_pooled(slope, 1)
        places[first == last] = 0
        return places

    def _spans_of(
        self,
        entries: Indices,
        from_below: Floats | float = 0,
        from_itself: Floats | float = 0,
        from_above: Floats | float = 0,
    ) -> Spans:
        """Return the entries' spans, after taking some weight out of their lines."""
        samples = self._samples
        below = np.maximum(samples.before[entries] - from_below, 0) + 0.5
        weight = samples.weights[entries] - from_itself
        above = np.maximum(samples.after[entries] - from_above, 0) + 0.5
        total = below + weight + above
        inside = np.where(samples.is_tied[entries], weight, 0)
        margin = (weight - inside) / 2
        return Spans((below + margin) / total, inside / total, (above + margin) / total)

    def _chords(self, first: Indices, last: Indices, left_out: Floats) -> tuple[Floats, Floats]:
        """Return the slopes of the two tails of the entries from `first` to `last`.

        The weight `left_out` is from below them if it is positive, and otherwise from above.
        """
        values = self._samples.values
        taken = {"from_below": np.maximum(left_out, 0), "from_above": np.maximum(-left_out, 0)}
        size = self._samples.sizes[self._samples.lines[first]] - np.abs(left_out)
        steps = np.minimum(last - first, np.maximum((last - first + 1) // 4, _FEWEST_STEPS))

        def slope(low: Indices, high: Indices) -> Floats:
            run = self._spans_of(high, **taken).at(0.5) - self._spans_of(low, **taken).at(0.5)
            return (values[high] - values[low]) / run * (1 + _SMALL_SAMPLE_ALLOWANCE / size)

        return slope(first, first + steps), slope(last - steps, last)

    def _or_pooled(self, slopes: Floats, side: int) -> Floats:
        return or_else_pooled(np.append(slopes, self._slopes[-1, side]))[:-1]
