"""The fitted function of each column: a score at each reference value, and two tails."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from . import ragged
from .arrays import Array, Floats, Indices, Mask
from .numbers import difference, rounded
from .ragged import spread
from .scores.ties import Scorer
from .tally import Tally

# Thinning keeps a value in each band of scores. Bands a little narrower than the error
# allowed leave room for the step from one band to the next.
_BAND_WIDTH = 7 / 8


@dataclass(frozen=True)
class Curve:
    """A non-decreasing function for each column, given at its reference values.

    Attributes
    ----------
    tally
        The reference values. A `fuzz` group is several values with one score.
    scores
        One row, or three if ties have spans: the score just below each value's reach,
        at the value, and just above its reach.
    fuzz
        For each column, how far a value's score reaches.
    tails
        For each column, and for its lower and its upper tail, a rise in score and a run
        in value: the slope that extrapolates, which as one number could overflow. Both
        are 0 for a constant column.
    """

    tally: Tally
    scores: Floats
    fuzz: Floats
    tails: Floats
    _copies: dict[tuple[bool, bool], Floats | None] = field(default_factory=dict, init=False)

    @property
    def at_values(self) -> Floats:
        return self.scores[len(self.scores) // 2]  # type: ignore[no-any-return]

    @property
    def has_span(self) -> Mask:
        """Mark the values beside which the score jumps to an end of their span."""
        return np.asarray((self.scores != self.at_values).any(axis=0))

    def jumps(self, has_steps: bool, has_ends: bool) -> Mask:
        """Mark the values that must not be missed by a rounding: the curve jumps or ends there."""
        bounds, sizes = self.tally.bounds, self.tally.sizes
        jumps = self.has_span
        if has_steps:
            jumps |= sizes.repeat(sizes) > 1
        if has_ends:
            jumps[bounds[:-1][sizes > 0]] = jumps[bounds[1:][sizes > 0] - 1] = True
        return jumps

    def float32_copies(self, has_steps: bool, has_ends: bool) -> Floats | None:
        """Return the float32 that stands for each of the `jumps`, and NaN for the other values.

        Of several values with one copy, it stands for the nearest. None if no value needs a copy.
        """
        if not (has_steps or has_ends or len(self.scores) > 1):
            return None
        settings = has_steps, has_ends
        if settings not in self._copies:
            self._copies[settings] = _float32_copies(self.tally, self.jumps(*settings))
        return self._copies[settings]

    def has_fuzz(self, columns: Indices) -> bool:
        return bool(np.count_nonzero(self.fuzz[columns]))

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """Put the parts' columns one after another."""
        n_rows = max(len(part.scores) for part in parts)
        scores = np.hstack([part.scores.repeat(n_rows // len(part.scores), 0) for part in parts])
        tally = Tally.concatenate([part.tally for part in parts])
        fuzz = np.concatenate([part.fuzz for part in parts])
        return cls(tally, scores, fuzz, np.concatenate([part.tails for part in parts]))

    def select(self, columns: Indices) -> Self:
        entries, bounds = ragged.select(self.tally.bounds, columns)
        tally, scores = self.tally.pick(entries, bounds), self.scores.take(entries, axis=1)
        return type(self)(tally, scores, self.fuzz[columns], self.tails[columns])

    def needed_within(self, max_error: float) -> Mask:
        """Mark the values to keep, so that no result moves by more than `max_error`.

        Values go only from between two that stay and whose scores are that close. Both
        curves are monotone and agree at those two, so the bound holds between them
        under every interpolation. Thinning again does not add to the error.
        """
        scores, bounds = self.at_values, self.tally.bounds
        opens_band = np.ones(len(scores) + 1, dtype=bool)
        band = np.floor(scores / (_BAND_WIDTH * max_error))
        opens_band[1:-1] = (band[1:] != band[:-1]) | (np.diff(scores) > max_error)
        opens_band[bounds] = True
        edges = np.flatnonzero(opens_band)
        first, last = edges[:-1], edges[1:] - 1

        kept = np.zeros(len(scores) + 1, dtype=bool)
        kept[last] = kept[bounds] = True
        kept[first[1:][np.diff(scores[last]) > max_error]] = True
        return kept[:-1]

    def keep(self, is_kept: Mask) -> Self:
        entries = np.flatnonzero(is_kept)
        tally = self.tally.pick(entries, np.searchsorted(entries, self.tally.bounds)).compressed()
        return type(self)(tally, self.scores.take(entries, axis=1), self.fuzz, self.tails)


def score_values(tally: Tally, fuzz: Floats, scorer: Scorer) -> Floats:
    """Return the score of each distinct value."""
    scores = np.empty(len(tally.values))
    for columns, entries in _column_batches(tally):
        groups, counts = tally.section(columns).tie_groups(fuzz[columns])
        scores[entries] = spread(scorer.score(groups), counts)
    return scores


def build_curve(tally: Tally, fuzz: Floats, at_values: Floats, span_scorer: Scorer | None) -> Curve:
    """Add tails to the result of `score_values` and, with a `span_scorer`, the spans of ties."""
    if tally.weights is None and not fuzz.any():
        span_scorer = None
    scores = at_values[None] if span_scorer is None else np.tile(at_values, (3, 1))
    tails = np.zeros((len(fuzz), 2, 2))
    for columns, entries in _column_batches(tally):
        part, own = tally.section(columns), scores[:, entries]
        groups, counts = part.tie_groups(fuzz[columns])
        # A group's lowest score goes to its first value, and its highest to its last.
        first: Indices | slice = slice(None) if counts is None else counts.cumsum() - counts
        last: Indices | slice = slice(None) if counts is None else counts.cumsum() - 1
        if span_scorer is not None:
            own[0, first], own[2, last] = span_scorer.spans(groups, own[1, first])
        bottoms, tops = (groups.values, own[0, first]), (part.values[last], own[-1, last])
        tails[columns] = _tails(groups.bounds, bottoms, tops)
    return Curve(tally, scores, fuzz, tails)


def _float32_copies(tally: Tally, jumps: Mask) -> Floats | None:
    copies = rounded(tally.values).astype(np.float32).astype(float)
    distances = np.abs(difference(tally.values, copies))
    if not (distances > 0).any():
        return None
    # Values that have one copy are neighbours.
    opens = np.append(True, copies[1:] != copies[:-1])
    opens[tally.bounds[:-1][tally.sizes > 0]] = True
    starts, run = np.flatnonzero(opens), opens.cumsum() - 1
    is_nearest = distances == np.minimum.reduceat(distances, starts)[run]
    has_a_jump = np.logical_or.reduceat(jumps, starts)[run]
    is_needed = is_nearest & has_a_jump & (distances > 0) & np.isfinite(copies)
    return np.where(is_needed, copies, np.nan) if is_needed.any() else None


def _column_batches(tally: Tally) -> Iterator[tuple[slice, slice]]:
    """Yield about a block's worth of columns at a time, and where their entries are."""
    for columns in ragged.column_batches(tally.bounds):
        yield columns, slice(tally.bounds[columns.start], tally.bounds[columns.stop])


def _tails(bounds: Indices, bottoms: tuple[Array, Floats], tops: tuple[Array, Floats]) -> Floats:
    """Return `Curve.tails`: chords over the outer quarter of the finite groups, or three.

    `bottoms` and `tops` hold the value and the score at either end of each tie group.
    """
    tails = np.zeros((len(bounds) - 1, 2, 2))
    columns = np.flatnonzero(bounds[:-1] < bounds[1:])
    first, last = bounds[columns], bounds[columns + 1] - 1
    first, last = first + np.isinf(bottoms[0][first]), last - np.isinf(tops[0][last])
    sloped = first < last
    columns, first, last = columns[sloped], first[sloped], last[sloped]

    steps = np.clip((last - first) // 4, 2, last - first)
    chords = [(*bottoms, first), (*tops, last - steps)]
    for side, (values, scores, start) in enumerate(chords):
        left, right = values[start], values[start + steps]
        scale = np.where(np.isinf(difference(right, left)), 0.5, 1)
        tails[columns, side, 0] = scale * (scores[start + steps] - scores[start])
        tails[columns, side, 1] = difference(scale * right, scale * left)
    return tails
