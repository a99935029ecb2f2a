"""Tie rules: the scores that a column's tie groups get."""

from dataclasses import dataclass, field

import numpy as np

from .. import ragged
from ..arrays import Floats, Indices, Kernel
from ..entries import Entries
from .averaging import mean_scores
from .families import FAMILIES, Family
from .smoothing import smoothed_scores

TIE_RULES = ("average", "midrank", "min", "max", "ordinal", "random", "dense")

#: The rules that give the rows of one tie group different scores.
SPLITTING_RULES = ("ordinal", "random")

# A table of all ranks is worth making up to this many entries for each group that will
# read it, but not for ties among so few rows that the calls are all the cost.
_ENTRIES_PER_GROUP = 32
_FEW_ROWS = 2**10
_MOST_CACHED_ENTRIES = 2**22


@dataclass
class Scorer:
    """A family and a tie rule, with the score tables that columns of one size share.

    A scorer lasts for one call to the library, and its threads may use it at once.
    """

    family: Family
    ties: str
    bandwidth: float = 0.0
    _cache: dict[int, Floats] = field(default_factory=dict)

    @property
    def splits_ties(self) -> bool:
        return self.ties in SPLITTING_RULES

    def score(self, groups: Entries) -> Floats:
        """Score each entry as a tie group. The splitting rules give the average."""
        if self.bandwidth:
            return smoothed_scores(self.family, groups, self._rankits.score(groups), self.bandwidth)
        if groups.weights is None or self.ties == "dense":
            return self._untied(groups.sizes)
        if (
            groups.is_whole
            and not self.family.linear
            and groups.weights.sum(dtype=float) > _FEW_ROWS
        ):
            return _ascending(self._from_tables(groups), groups.bounds)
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
        wide = np.flatnonzero(groups.weights > piece)
        around = (
            below[wide],
            groups.weights[wide].astype(float),
            above[wide],
            piece[wide].astype(float),
        )
        lowest, highest = spans
        lowest[wide] = np.minimum(self._end("min", *around), scores[wide])
        highest[wide] = np.maximum(self._end("max", *around), scores[wide])
        has_next = above[:-1] > 0
        np.minimum(highest[:-1], scores[1:], out=highest[:-1], where=has_next)
        np.maximum(lowest[1:], highest[:-1], out=lowest[1:], where=has_next)
        return spans

    @property
    def _rankits(self) -> "Scorer":
        """Smoothing reads no tables of its own family, so these can have the cache."""
        return Scorer(FAMILIES["rankit"], "midrank", _cache=self._cache)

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
        scores = self.family(
            *((below + near, above + far) if end == "min" else (below + far, above + near))
        )
        if not self.family.cumulative:
            return scores
        up_to = piece if end == "min" else weight
        return np.where(piece < 1, _share(below + up_to, above + (weight - up_to)), scores)

    def _untied(self, sizes: Indices) -> Floats:
        if self.family.linear and len(sizes) == 1:
            below = np.arange(0.5, sizes[0])
            return self.family(below, below[::-1])
        tables = self._tables_for(sizes.tolist()) if len(sizes) < _FEW_ROWS else None
        if tables is not None:
            return tables[0] if len(tables) == 1 else np.concatenate(tables)
        distinct, which = np.unique(sizes, return_inverse=True)
        joined = np.concatenate(self._tables_for(distinct.tolist()))
        return joined.take(ragged.ranges(ragged.bounds_of(distinct)[which], sizes))

    def _from_tables(self, groups: Entries) -> Floats:
        """Score groups of whole weight, from tables in the columns that repay one."""
        weights, bounds, sizes = groups.all_weights(), groups.bounds, groups.sizes
        running = ragged.bounds_of(weights)
        edges = running[bounds]
        totals, which = np.unique(edges[1:] - edges[:-1], return_inverse=True)
        pays = totals <= _ENTRIES_PER_GROUP * np.bincount(which, weights=sizes)
        lengths = totals * pays
        tables, starts = self._tables_for(lengths.tolist()), ragged.bounds_of(lengths)[:-1]
        table = tables[0] if len(tables) == 1 else np.concatenate(tables)

        def read(below: Floats, above: Floats) -> Floats:
            index = below.astype(np.intp)
            if len(totals) > 1:
                index += start_of_total.take((below + above).astype(np.intp))
            return table.take(index)

        start_of_total = np.empty(lengths.max() + 1, dtype=np.intp)
        start_of_total[lengths] = starts

        # That is right for a group of weight 1. The others are overwritten.
        lowest_rank = running[:-1] + np.repeat(starts[which] - edges[:-1], sizes)
        scores = table.take(lowest_rank, mode="clip") if table.size else np.empty(len(weights))
        is_in_table = np.repeat(pays[which], sizes)
        for is_chosen, kernel in (is_in_table & (weights > 1), read), (~is_in_table, self.family):
            chosen = np.flatnonzero(is_chosen)
            if chosen.size:
                counts = np.diff(np.searchsorted(chosen, bounds))
                below = running[chosen] - np.repeat(edges[:-1], counts)
                above = np.repeat(edges[1:], counts) - running[chosen + 1]
                around = (a.astype(float) for a in (below, weights[chosen], above))
                scores[chosen] = self._by_rule(kernel, *around)
        return scores

    def _tables_for(self, sizes: list[int]) -> list[Floats]:
        # Another thread may empty the cache at any time.
        cached = {size: self._cache.get(size) for size in set(sizes)}
        tables = {size: table for size, table in cached.items() if table is not None}
        if missing := sorted(cached.keys() - tables.keys()):
            if sum(list(self._cache)) > _MOST_CACHED_ENTRIES:
                self._cache.clear()
            tables.update(zip(missing, self.family.tables(np.array(missing)), strict=True))
            self._cache.update(tables)
        return [tables[size] for size in sizes]


def _share(below: Floats, above: Floats) -> Floats:
    return below / (below + above)


def _ascending(scores: Floats, bounds: Indices) -> Floats:
    """Undo inversions by rounding, which a weight far below the total can cause."""
    falls = np.zeros(len(scores) + 1, dtype=bool)
    np.less(scores[1:], scores[:-1], out=falls[1:-1])
    falls[bounds] = False
    return ragged.running_maximum(scores, bounds) if falls.any() else scores
