"""Tie rules: the scores that a column's tie groups get."""

from dataclasses import dataclass, field

import numpy as np

from .. import ragged
from ..arrays import Floats, Indices, Kernel
from ..entries import Entries
from .averaging import mean_scores
from .families import Family

TIE_RULES = ("average", "midrank", "min", "max", "ordinal", "random", "dense")

#: The rules that give the rows of one tie group different scores.
SPLITTING_RULES = ("ordinal", "random")

# A table of all ranks is worth making up to this many entries for each group that will
# read it, and for each column, as the outer ranks of a column are slow to compute.
_ENTRIES_PER_GROUP = 8
_ENTRIES_PER_COLUMN = 2**14
_MOST_CACHED_ENTRIES = 2**22


@dataclass
class Scorer:
    """A family and a tie rule, with the score tables that columns of one size share.

    A scorer lasts for one call to the library, and its threads may use it at once.
    """

    family: Family
    ties: str
    _cache: dict[tuple[int, int], Floats] = field(default_factory=dict)

    @property
    def splits_ties(self) -> bool:
        return self.ties in SPLITTING_RULES

    def score(self, groups: Entries) -> Floats:
        """Score each entry as a tie group. The splitting rules give the average."""
        if groups.weights is None or self.ties == "dense":
            return self._untied(groups.sizes)
        weight = groups.weights.astype(float)
        below, above = ragged.sums_around(groups.weights, groups.bounds)
        kernel, family = self._kernel(groups), self.family
        if self.ties in ("min", "max"):
            scores = self._end(kernel, below, weight, above, np.minimum(weight, 1), self.ties)
        elif self.ties == "midrank" or (family.linear and (groups.is_whole or not family.clipped)):
            scores = kernel(below + weight / 2, above + weight / 2)
            if family.cumulative and not groups.is_whole:
                scores = np.where(weight < 1, _share(below + weight, above), scores)
        else:
            scores = mean_scores(family, kernel, below, weight, above)
        return _ascending(scores, groups.bounds)

    def spans(self, groups: Entries, scores: Floats) -> Floats:
        """Return two rows: the lowest and the highest score in each group's span.

        `scores` are those of `score`. Each lies in its own span, and no two spans overlap.
        """
        if groups.weights is None:
            return np.stack([scores, scores])
        weight = groups.weights.astype(float)
        below, above = ragged.sums_around(groups.weights, groups.bounds)
        kernel = self._kernel(groups)
        piece = np.minimum(weight, 1) if groups.margins is None else groups.margins
        lowest = np.minimum(self._end(kernel, below, weight, above, piece, "min"), scores)
        highest = np.maximum(self._end(kernel, below, weight, above, piece, "max"), scores)
        has_next = above[:-1] > 0
        np.minimum(highest[:-1], scores[1:], out=highest[:-1], where=has_next)
        np.maximum(lowest[1:], highest[:-1], out=lowest[1:], where=has_next)
        return np.stack([lowest, highest])

    def _end(
        self, kernel: Kernel, below: Floats, weight: Floats, above: Floats, piece: Floats, end: str
    ) -> Floats:
        """Score the `piece` of each group's weight that is at its "min" or its "max" end."""
        beyond: Floats
        near, far = piece / 2, weight - piece / 2
        if end == "min":
            scores = kernel(below + near, above + far)
            up_to, beyond = below + piece, above + (weight - piece)
        else:
            scores = kernel(below + far, above + near)
            up_to, beyond = below + weight, above
        if self.family.cumulative:
            return np.where(piece < 1, _share(up_to, beyond), scores)
        return scores

    def _untied(self, sizes: Indices) -> Floats:
        distinct, which = np.unique(sizes, return_inverse=True)
        tables = self._tables_for(distinct.tolist())
        if len(tables) == 1:
            return np.broadcast_to(tables[0], (len(sizes), sizes[0])).ravel()
        return np.concatenate(tables).take(ragged.ranges(ragged.bounds_of(distinct)[which], sizes))

    def _kernel(self, groups: Entries) -> Kernel:
        """Return the family, or a reader of tables of it if that is quicker."""
        if self.family.linear or not groups.is_whole:
            return self.family
        per_rank = 2 if self.ties == "midrank" else 1
        sizes = np.unique(groups.totals())
        worthwhile = _ENTRIES_PER_GROUP * len(groups.values)
        worthwhile += _ENTRIES_PER_COLUMN * min(len(groups.sizes), 64)
        if per_rank * sizes.sum(dtype=float) > worthwhile:
            return self.family

        tables = self._tables_for(sizes.tolist(), per_rank)
        scores = np.concatenate(tables)
        start_of_size = np.empty(sizes[-1] + 1, dtype=np.intp)
        start_of_size[sizes] = np.cumsum([0, *map(len, tables[:-1])])

        def read(below: Floats, above: Floats) -> Floats:
            index = ((below - 0.5) * per_rank).astype(np.intp)
            if len(sizes) > 1:
                index += start_of_size.take((below + above).astype(np.intp))
            return scores.take(index)

        return read

    def _tables_for(self, sizes: list[int], per_rank: int = 1) -> list[Floats]:
        # Another thread may replace the cache, but never removes a table from it.
        cache = self._cache
        if missing := sorted({size for size in sizes if (size, per_rank) not in cache}):
            if sum(map(len, list(cache.values()))) > _MOST_CACHED_ENTRIES:
                self._cache = {}
            for size, table in zip(
                missing, self.family.tables(np.array(missing), per_rank), strict=True
            ):
                cache[size, per_rank] = self._cache[size, per_rank] = table
        return [cache[size, per_rank] for size in sizes]


def _share(below: Floats, above: Floats) -> Floats:
    return below / (below + above)


def _ascending(scores: Floats, bounds: Indices) -> Floats:
    """Undo inversions by rounding, which a weight far below the total can cause."""
    falls = np.flatnonzero(scores[1:] < scores[:-1]) + 1
    within_a_column = bounds[np.searchsorted(bounds, falls)] != falls
    return ragged.running_maximum(scores, bounds) if within_a_column.any() else scores
