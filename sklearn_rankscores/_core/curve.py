"""The fitted function of each column: a score at each reference value, and two tails."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from . import ragged
from .arrays import Floats, Indices
from .numbers import difference
from .ragged import spread
from .scores.ties import Scorer
from .tally import Tally, TieGroups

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
        One row, or three if ties are split: the score just below each value's reach,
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

    @property
    def at_values(self) -> Floats:
        return self.scores[len(self.scores) // 2]  # type: ignore[no-any-return]

    @classmethod
    def join(cls, parts: Sequence[Self], columns: Sequence[Indices]) -> Self:
        """Put together the curves of different columns, whose numbers are in `columns`."""
        tally = Tally.join([part.tally for part in parts], columns)
        scores = np.empty((len(parts[0].scores), len(tally.values)))
        _, destinations = ragged.layout([part.tally.sizes for part in parts], columns)
        for part, destination in zip(parts, destinations, strict=True):
            scores[:, destination] = part.scores
        order = np.argsort(np.concatenate(columns))
        fuzz = np.concatenate([part.fuzz for part in parts])[order]
        return cls(tally, scores, fuzz, np.concatenate([part.tails for part in parts])[order])

    def thinned(self, max_error: float) -> Self:
        """Drop values while no result moves by more than `max_error`.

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
        entries = np.flatnonzero(kept[:-1])
        tally = self.tally.pick(entries, np.searchsorted(entries, bounds)).compressed()
        return type(self)(tally, self.scores.take(entries, axis=1), self.fuzz, self.tails)


def build_curve(tally: Tally, fuzz: Floats, scorer: Scorer) -> Curve:
    scores = np.empty((3 if scorer.splits_ties else 1, len(tally.values)))
    tails = np.zeros((len(fuzz), 2, 2))
    for columns in ragged.neighbourhoods(tally.bounds):
        entries = slice(tally.bounds[columns.start], tally.bounds[columns.stop])
        part = tally.section(columns)
        groups, counts = part.tie_groups(fuzz[columns])
        if scorer.splits_ties:
            per_group = scorer.score_with_range(groups)
            scores[:, entries] = _spread_range(per_group, counts)
        else:
            per_group = scorer.score(groups)[None]
            scores[:, entries] = spread(per_group, counts)
        tails[columns] = _tails(part, groups, counts, per_group)
    return Curve(tally, scores, fuzz, tails)


def _spread_range(per_group: Floats, counts: Indices | None) -> Floats:
    """Give a group's lowest score to its first value and its highest to its last."""
    if counts is None:
        return per_group
    scores = spread(per_group[[1, 1, 1]], counts)
    edges = ragged.bounds_of(counts)
    scores[0, edges[:-1]], scores[2, edges[1:] - 1] = per_group[0], per_group[2]
    return scores


def _tails(tally: Tally, groups: TieGroups, counts: Indices | None, scores: Floats) -> Floats:
    """Return `Curve.tails`: chords over the outer quarter of the finite groups, or three."""
    tails = np.zeros((len(groups.sizes), 2, 2))
    columns = np.flatnonzero(groups.sizes)
    bottoms = groups.values
    tops = bottoms if counts is None else tally.values[counts.cumsum() - 1]
    first, last = groups.bounds[columns], groups.bounds[columns + 1] - 1
    first, last = first + np.isinf(bottoms[first]), last - np.isinf(tops[last])
    sloped = first < last
    columns, first, last = columns[sloped], first[sloped], last[sloped]

    steps = np.clip((last - first) // 4, 2, last - first)
    chords = [(bottoms, scores[0], first), (tops, scores[-1], last - steps)]
    for side, (values, levels, start) in enumerate(chords):
        left, right = values[start], values[start + steps]
        scale = np.where(np.isinf(difference(right, left)), 0.5, 1)
        tails[columns, side, 0] = scale * (levels[start + steps] - levels[start])
        tails[columns, side, 1] = difference(scale * right, scale * left)
    return tails
