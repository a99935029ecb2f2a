"""Tie rules: the scores that a column's tie groups get, from tables where those pay."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, TypeVar

import numpy as np

from .. import ragged
from ..arrays import Array, Floats, Indices, Kernel, Mask, slices
from ..entries import Entries
from .averaging import SHORT_COLUMN, is_summed_by_rank, mean_scores
from .families import ROUGH_RANKIT, Family
from .smoothing import Smoother, smoothed_scores

# Weights that were already divided by their mean can average this much below 1.
ROUNDING = 1e-9

# A table is worth making up to this many entries for each tie group that will read it.
_ENTRIES_PER_GROUP = 32
_MOST_CACHED_ENTRIES = 2**22
_MANY_COLUMNS = 2**10

TieRule = Literal["average", "midrank", "min", "max", "ordinal", "random", "dense"]
Weighted = TypeVar("Weighted", bound=Entries)

#: The rules that give the rows of one tie group different scores.
SPLITTING_RULES = ("ordinal", "random")

# Among so few rows, the calls that make a table would cost more than it saves.
_FEW_ROWS = 2**10

# Above Blom's offset, scores climb so steeply past rank n that `Scorer.margins` must allow for it.
_STEEP_OFFSET = 3 / 8
# A row heavier than 1 then has at least this margin, and from this weight on its margin rises.
_LEAST_STEEP_MARGIN = 0.9489
_PAST_THE_LEAST = 1.1


def light_means(totals: Array, n_rows: Array) -> Floats | None:
    """Return each column's mean weight where that is below 1, and else 1. None if all are 1.

    Such weights cannot be counts, so they are divided by it. That is done when they are scored, and
    not when they are read: more rows may follow, and change the mean.

    >>> light_means(np.array([1.0, 8.0]), n_rows=np.array([4, 4]))
    array([0.25, 1.  ])
    """
    if totals.dtype.kind != "f":
        return None
    is_light = totals < (1 - ROUNDING) * n_rows
    if not is_light.any():
        return None
    return np.divide(totals, n_rows, out=np.ones(len(totals)), where=is_light)


@dataclass
class ScoreTables:
    """A family's tables, kept for one call to the library. Its threads may share them.

    A table has the scores of ranks 1 to n, as the kernel gives them, so it never changes a result.
    """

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

    def tied(self, groups: Entries, score_ties: Callable[..., Floats], averages: bool) -> Floats:
        """Score tie groups of whole weight: from tables where they pay, or else by `score_ties`."""
        weights, bounds, sizes = groups.all_weights(), groups.bounds, groups.sizes
        running = ragged.bounds_of(weights)
        edges = running[bounds]
        totals, which = np.unique(edges[1:] - edges[:-1], return_inverse=True)
        pays = totals <= _ENTRIES_PER_GROUP * np.bincount(which, weights=sizes)
        pays |= averages & (totals <= SHORT_COLUMN)
        table, starts = self._joined(totals * pays), ragged.bounds_of(totals * pays)[which]

        # The score of its lowest rank is right for a group of weight 1. The others follow.
        lowest = running[:-1] + ragged.for_each_entry(starts - edges[:-1], bounds)
        scores = table.take(lowest, mode="clip") if table.size else np.empty(len(weights))
        has_table = ragged.for_each_entry(pays[which], bounds)
        is_pending = (weights > 1) | ~has_table
        if averages and table.size:
            by_rank = is_summed_by_rank(weights, ragged.for_each_entry(totals[which], bounds))
            is_read = is_pending & by_rank & has_table
            is_pending ^= is_read
            mirrors = 2 * starts + totals[which]
            table = table if self.family.normal else np.append(table, 0)  # for the last run's stop
            for own, column in _chosen_in_chunks(is_read, bounds):
                scores[own] = self._means(table, lowest[own], weights[own], mirrors[column])
        # Long ties read a table too, for the ranks near an end, if all the columns share one.
        is_shared = len(totals) == 1 and table.size
        kernel = (lambda below, _: table.take(below.astype(np.intp))) if is_shared else self.family
        for own, column in _chosen_in_chunks(is_pending, bounds):
            below, above = running[own] - edges[column], edges[column + 1] - running[own + 1]
            around = (part.astype(float) for part in (below, weights[own], above))
            scores[own] = score_ties(kernel, *around)
        return scores

    def _means(self, table: Floats, start: Indices, weight: Indices, mirror: Indices) -> Floats:
        """Average runs of tables, to the bit as `mean_scores` does.

        `mirror` is the sum of the places where a run's table starts and stops.
        """
        if not self.family.normal:
            return _sums_of_runs(table, start, weight) / weight
        # Sum in the lower half, and leave out the scores that cancel across the median.
        mirrored = mirror - start - weight
        unpaired = np.minimum(weight, np.abs(start - mirrored))
        means = _sums_of_runs(table, np.minimum(start, mirrored), unpaired) / weight
        return np.abs(means) * np.sign(start - mirrored)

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
        parts = [tables[size] for size in wanted]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


class Scorer:
    """A family, a tie rule and a bandwidth, with the score tables that columns share."""

    def __init__(
        self,
        family: Family,
        ties: TieRule,
        bandwidth: float = 0.0,
        smoother: Smoother = smoothed_scores,
    ) -> None:
        self.family = family
        self.ties = ties
        self.bandwidth = bandwidth
        self._smoother = smoother
        self._tables = ScoreTables(family)
        self._rankits = Scorer(ROUGH_RANKIT, "midrank") if bandwidth else None

    @property
    def splits_ties(self) -> bool:
        return self.ties in SPLITTING_RULES

    def rescaled(self, entries: Weighted, totals: Array, n_rows: Array) -> Weighted:
        """Give a mean weight of 1 to the columns whose `n_rows` weigh less than that."""
        means = None if self.family.keeps_unit else light_means(totals, n_rows)
        if means is None:
            return entries
        divisors = means.repeat(entries.sizes)
        weights = entries.all_weights() / divisors
        if entries.margins is None:
            return replace(entries, weights=weights)
        lightest = entries.margins / divisors
        margins = self.margins(lightest)
        assert margins is not None
        if self.family.offset > _STEEP_OFFSET:
            # Only a tie's lightest row is known, so allow for the worst of any heavier ones.
            is_uneven = (means < 1) & (ragged.sums(lightest < 1 - ROUNDING, entries.bounds) > 0)
            may_be_worse = (weights > 2 * lightest) & (lightest < _PAST_THE_LEAST)
            may_be_worse &= is_uneven.repeat(entries.sizes)
            margins[may_be_worse] = np.minimum(margins[may_be_worse], _LEAST_STEEP_MARGIN)
        return replace(entries, weights=weights, margins=margins)

    def score(self, groups: Entries) -> Floats:
        """Score each entry as a tie group. The splitting rules give the average."""
        if self._rankits is not None:
            z = self._rankits.score(groups)
            return self._smoother(self.family, groups, z, self.bandwidth)
        if groups.weights is None or self.ties == "dense":
            return self._tables.untied(groups.sizes)
        can_read_tables = groups.is_whole and not self.family.linear
        if can_read_tables and groups.weights.sum(dtype=float) > _FEW_ROWS:
            averages = self.ties not in ("min", "max", "midrank")
            return _ascending(self._tables.tied(groups, self._by_rule, averages), groups.bounds)
        below, above = ragged.sums_around(groups.weights, groups.bounds)
        scores = self._by_rule(self.family, below, groups.weights.astype(float), above)
        return _ascending(scores, groups.bounds)

    def margins(self, weights: Array | None) -> Floats | None:
        """Return how far each row can widen the span of a tie that is split, or None.

        A span runs from the score of a tie's lowest unit of weight to that of its highest.
        But any row can come first or last, and one of weight 0.4 then scores further out.
        A row's *margin* is the size of an end piece that scores as far out as the row can.

        >>> from .families import FAMILIES
        >>> Scorer(FAMILIES["rank"], "ordinal").margins(np.array([3, 0.4, 1.1]))
        array([1. , 0.4, 1. ])
        """
        if weights is None or weights.dtype.kind != "f" or not self.splits_ties:
            return None
        margins = np.where(weights > 0, np.minimum(weights, 1), 1)
        if self.family.offset > _STEEP_OFFSET:
            # The short last piece of a weight such as 1.05 can lift its row's mean score. The
            # steepest tail is −log(t + padding), for weight t above, so that gives a bound.
            rows = (weights > 1) & (weights < 2)
            rest, padding = weights[rows] - 1, 0.5 - self.family.offset
            logs = np.log(rest + 0.5 + padding) + rest * np.log(rest / 2 + padding)
            margins[rows] = np.minimum(2 * (np.exp(logs / (1 + rest)) - padding), 1)
        return margins

    def spans(self, groups: Entries, scores: Floats) -> Floats:
        """Return two rows: the lowest and the highest score in each group's span.

        `scores` are those of `score`. Each lies in its own span, and no two spans overlap.
        """
        spans = np.stack([scores, scores])
        if groups.weights is None:
            return spans
        below, above = ragged.sums_around(groups.weights, groups.bounds)
        piece = np.minimum(groups.weights, 1.0)
        if groups.margins is not None:
            # A tie of two rows weighs at least twice its margin, and a light row alone weighs just
            # its margin. 1.5 tells those apart, however the sum was rounded.
            piece = np.where(groups.weights > 1.5 * groups.margins, groups.margins, piece)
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


def _chosen_in_chunks(is_chosen: Mask, bounds: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Yield the places of some of the chosen entries, and their columns."""
    chosen = np.flatnonzero(is_chosen)
    for chunk in slices(len(chosen)):
        own = chosen[chunk]
        yield own, ragged.for_each_entry(np.arange(len(bounds) - 1), own.searchsorted(bounds))


def _sums_of_runs(table: Floats, starts: Indices, sizes: Indices) -> Floats:
    """`reduceat` adds up what lies between the runs too, which is dropped."""
    edges = np.empty(2 * len(starts), np.intp)
    edges[::2], edges[1::2] = starts, starts + sizes
    return np.add.reduceat(table[: edges.max() + 1], edges)[::2]


def _ascending(scores: Floats, bounds: Indices) -> Floats:
    """Undo inversions by rounding, which a weight far below the total can cause."""
    falls = np.zeros(len(scores) + 1, dtype=bool)
    np.less(scores[1:], scores[:-1], out=falls[1:-1])
    falls[bounds] = False
    return ragged.running_maximum(scores, bounds) if falls.any() else scores
