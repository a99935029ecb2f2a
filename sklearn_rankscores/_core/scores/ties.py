"""Tie rules: the scores that a column's tie groups get."""

import numpy as np

from .. import ragged
from ..arrays import Floats, Indices, Kernel
from ..entries import Entries
from .averaging import mean_scores
from .families import FAMILIES, Family
from .smoothing import smoothed_scores
from .tables import ScoreTables

TIE_RULES = ("average", "midrank", "min", "max", "ordinal", "random", "dense")

#: The rules that give the rows of one tie group different scores.
SPLITTING_RULES = ("ordinal", "random")

# Among so few rows, the calls that make a table would cost more than it saves.
_FEW_ROWS = 2**10


class Scorer:
    """A family, a tie rule and a bandwidth, with the score tables that columns share."""

    def __init__(self, family: Family, ties: str, bandwidth: float = 0.0) -> None:
        self.family, self.ties, self.bandwidth = family, ties, bandwidth
        self._tables = ScoreTables(family)
        self._rankits = Scorer(FAMILIES["rankit"], "midrank") if bandwidth else None

    @property
    def splits_ties(self) -> bool:
        return self.ties in SPLITTING_RULES

    def score(self, groups: Entries) -> Floats:
        """Score each entry as a tie group. The splitting rules give the average."""
        if self._rankits is not None:
            return smoothed_scores(self.family, groups, self._rankits.score(groups), self.bandwidth)
        if groups.weights is None or self.ties == "dense":
            return self._tables.untied(groups.sizes)
        can_read_tables = groups.is_whole and not self.family.linear
        if can_read_tables and groups.weights.sum(dtype=float) > _FEW_ROWS:
            return _ascending(self._tables.tied(groups, self._by_rule), groups.bounds)
        below, above = ragged.sums_around(groups.weights, groups.bounds)
        scores = self._by_rule(self.family, below, groups.weights.astype(float), above)
        return _ascending(scores, groups.bounds)

    def spans(self, groups: Entries, scores: Floats) -> Floats:
        """Return two rows: the lowest and the highest score in each group's span.

        `scores` are those of `score`. Each lies in its own span, and no two spans overlap.
        """
        spans = np.stack([scores, scores])
        if groups.weights is None:
            return spans
        below, above = ragged.sums_around(groups.weights, groups.bounds)
        piece = np.minimum(groups.weights, 1.0) if groups.margins is None else groups.margins
        tied = np.flatnonzero(groups.weights > piece)
        around = [part[tied].astype(float) for part in (below, groups.weights, above, piece)]
        lowest, highest = spans
        lowest[tied] = np.minimum(self._end("min", *around), scores[tied])
        highest[tied] = np.maximum(self._end("max", *around), scores[tied])
        has_next = above[:-1] > 0
        np.minimum(highest[:-1], scores[1:], out=highest[:-1], where=has_next)
        np.maximum(lowest[1:], highest[:-1], out=lowest[1:], where=has_next)
        return spans

    def _by_rule(self, kernel: Kernel, below: Floats, weight: Floats, above: Floats) -> Floats:
        """Apply the tie rule. `kernel` stands in for the family where scores are summed."""
        family = self.family
        if self.ties in ("min", "max"):
            return self._end(self.ties, below, weight, above, np.minimum(weight, 1))
        if self.ties != "midrank" and not family.linear:
            return mean_scores(family, kernel, below, weight, above)
        scores = family(below + weight / 2, above + weight / 2)
        if family.clipped and self.ties != "midrank" and (is_cut := weight % 1 > 0).any():
            return np.where(is_cut, mean_scores(family, kernel, below, weight, above), scores)
        if family.cumulative:
            return np.where(weight < 1, _share(below + weight, above), scores)
        return scores

    def _end(self, end: str, below: Floats, weight: Floats, above: Floats, piece: Floats) -> Floats:
        """Score the `piece` of each group's weight that is at its "min" or its "max" end."""
        near, far = piece / 2, weight - piece / 2
        under, over = (near, far) if end == "min" else (far, near)
        scores = self.family(below + under, above + over)
        if not self.family.cumulative:
            return scores
        up_to = piece if end == "min" else weight
        return np.where(piece < 1, _share(below + up_to, above + (weight - up_to)), scores)


def _share(below: Floats, above: Floats) -> Floats:
    return below / (below + above)


def _ascending(scores: Floats, bounds: Indices) -> Floats:
    """Undo inversions by rounding, which a weight far below the total can cause."""
    falls = np.zeros(len(scores) + 1, dtype=bool)
    np.less(scores[1:], scores[:-1], out=falls[1:-1])
    falls[bounds] = False
    return ragged.running_maximum(scores, bounds) if falls.any() else scores
