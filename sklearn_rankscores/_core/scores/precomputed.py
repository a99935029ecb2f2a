"""Tables of the scores of ranks 1 to n, which the columns of one size share.

A table holds what the family's kernel gives, so reading one never changes a result.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .. import ragged
from ..arrays import Floats, Indices, Kernel
from ..entries import Entries
from .averaging import SHORT_RUN
from .families import Family

# A table is worth making up to this many entries for each tie group that will read it.
_ENTRIES_PER_GROUP = 32
_MOST_CACHED_ENTRIES = 2**22
_MOST_COPIED_ENTRIES = 2**17
_MANY_COLUMNS = 2**10

#: Scores tie groups from a kernel for whole ranks, and their weight below, own and above.
ScoreTies = Callable[[Kernel, Floats, Floats, Floats], Floats]


@dataclass
class ScoreTables:
    """A family's tables, kept for one call to the library. Its threads may share them."""

    family: Family
    _cache: dict[int, Floats] = field(default_factory=dict)

    def untied(self, sizes: Indices) -> Floats:
        """Return the scores of ranks 1 to n for each size n, end to end. Do not write to them."""
        if self.family.linear and len(sizes) == 1:
            below = np.arange(0.5, sizes[0])
            return self.family(below, below[::-1])
        if len(sizes) < _MANY_COLUMNS:
            return self._joined(sizes)
        distinct, which = np.unique(sizes, return_inverse=True)
        return self._joined(distinct).take(ragged.ranges(ragged.bounds_of(distinct)[which], sizes))

    def tied(self, groups: Entries, score_ties: ScoreTies) -> Floats:
        """Score tie groups of whole weight, from tables in the columns that repay one."""
        weights, bounds, sizes = groups.all_weights(), groups.bounds, groups.sizes
        running = ragged.bounds_of(weights)
        edges = running[bounds]
        totals, which = np.unique(edges[1:] - edges[:-1], return_inverse=True)
        pays = totals <= _ENTRIES_PER_GROUP * np.bincount(which, weights=sizes)
        lengths = totals * pays
        table, starts = self._joined(lengths), ragged.bounds_of(lengths)[:-1]
        start_of_total = np.empty(lengths.max() + 1, dtype=np.intp)
        start_of_total[lengths] = starts

        def read(below: Floats, above: Floats) -> Floats:
            index = below.astype(np.intp)
            if len(totals) > 1:
                index += start_of_total.take((below + above).astype(np.intp))
            return table.take(index)

        # The score of its lowest rank is right for a group of weight 1. The others follow.
        lowest = running[:-1] + np.repeat(starts[which] - edges[:-1], sizes)
        scores = table.take(lowest, mode="clip") if table.size else np.empty(len(weights))
        has_table = np.repeat(pays[which], sizes)
        for is_chosen, kernel in (has_table & (weights > 1), read), (~has_table, self.family):
            chosen = np.flatnonzero(is_chosen)
            if chosen.size:
                counts = np.diff(np.searchsorted(chosen, bounds))
                below = running[chosen] - np.repeat(edges[:-1], counts)
                above = np.repeat(edges[1:], counts) - running[chosen + 1]
                around = (part.astype(float) for part in (below, weights[chosen], above))
                scores[chosen] = score_ties(kernel, *around)
        return scores

    def tied_means(self, groups: Entries, score_ties: ScoreTies) -> Floats:
        """Return `tied` for a rule that averages. Where ties are many and light, that is quicker.

        A column's groups then cut its table into runs, which one call adds up.
        """
        weights, totals = groups.all_weights(), groups.totals()
        n_tied = np.count_nonzero(weights > 1)
        # Each column gets its own copy of its table, so limit the memory of those copies.
        most = min(_ENTRIES_PER_GROUP * n_tied, totals.max() + _MOST_COPIED_ENTRIES)
        if totals.sum() > most or (totals == 0).any():
            return self.tied(groups, score_ties)
        table, edges = self.untied(totals), ragged.bounds_of(weights)
        starts, stops = edges[groups.bounds[:-1]], edges[groups.bounds[1:]]
        is_long = weights > SHORT_RUN
        if self.family.normal:
            # As in `averaging`, sum from the nearer end, and never across the median.
            sums = np.empty(len(weights))
            middles = edges.searchsorted((starts + stops) // 2, side="right") - 1
            is_long[middles] = True
            for first, middle, stop in zip(
                groups.bounds[:-1], middles, groups.bounds[1:], strict=True
            ):
                lower, upper = edges[first : middle + 1], edges[middle + 1 : stop + 1][::-1]
                own = table[lower[0] : upper[0]]
                np.add.reduceat(
                    own[: lower[-1] - lower[0]], lower[:-1] - lower[0], out=sums[first:middle]
                )
                sums[middle + 1 : stop][::-1] = np.add.reduceat(
                    own[::-1][: upper[0] - upper[-1]], upper[0] - upper[:-1]
                )
        else:
            sums = np.add.reduceat(table, edges[:-1])
        sums /= weights
        rest = np.flatnonzero(is_long)
        columns = groups.bounds.searchsorted(rest, side="right") - 1
        around = edges[rest] - starts[columns], weights[rest], stops[columns] - edges[rest + 1]
        sums[rest] = score_ties(self.family, *(part.astype(float) for part in around))
        return sums

    def _joined(self, sizes: Indices) -> Floats:
        wanted = sizes.tolist()
        # Another thread may empty the cache at any time.
        cached = {size: self._cache.get(size) for size in set(wanted)}
        tables = {size: table for size, table in cached.items() if table is not None}
        if missing := sorted(cached.keys() - tables.keys()):
            if sum(list(self._cache)) > _MOST_CACHED_ENTRIES:
                self._cache.clear()
            tables.update(zip(missing, self.family.tables(np.array(missing)), strict=True))
            self._cache.update(tables)
        return (
            tables[wanted[0]] if len(wanted) == 1 else np.concatenate([tables[n] for n in wanted])
        )
