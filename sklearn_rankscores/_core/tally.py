"""From a block to sorted rows, from those to distinct values, and from those to tie groups.

Dense rows, sparse entries, weights, chunks and partitions all reduce to a `Tally`.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from . import ragged
from .arrays import Array, Floats, Indices, Mask, quietly
from .blocks import ragged_blocks
from .entries import Entries, GrowingEntries, sorting_order, stack_rows
from .numbers import are_floats, as_numbers, difference
from .sorting import stable_sort

Pooled = TypeVar("Pooled", bound=Entries)


class TieGroups(Entries):
    """One entry for each tie group, ascending: its first value and its total weight."""


class Tally(Entries):
    """One entry for each distinct value, ascending, with how often it was seen."""

    def tie_groups(self, fuzz: Floats) -> tuple[TieGroups, Indices | None]:
        """Tie neighbours within each column's `fuzz`. Also count the values in each group."""
        if not np.count_nonzero(fuzz):
            return TieGroups(**vars(self)), None
        gaps = difference(self.values[1:], self.values[:-1])
        return pool(self, gaps > np.repeat(fuzz, self.sizes)[1:], TieGroups)


class SortedRows(Entries):
    """One entry for each row that is not missing and has some weight, ascending."""

    def tally(self) -> tuple[Tally, Indices | None]:
        """Pool equal values. Also count the rows that have each value."""
        return pool(self, self.values[1:] != self.values[:-1], Tally)


def sort_block(
    block: Array, weights: Array | None = None, margins: Floats | None = None
) -> tuple[SortedRows, Indices]:
    """Sort each column's rows, and also return their flat positions in the block."""
    ordered, order = stable_sort(block)
    kept = ~np.isnan(ordered) if np.count_nonzero(np.isnan(ordered[:, -1])) else None
    weights = None if weights is None else weights.take(order)
    if weights is not None and not weights.all():
        kept = weights > 0 if kept is None else kept & (weights > 0)
    bounds, flatten = _flattener(ordered, kept)
    weights = None if weights is None else flatten(weights)
    margins = None if margins is None else flatten(margins.take(order))
    return SortedRows(flatten(ordered), bounds, weights, margins), flatten(order)


def tally_block(block: Array, weights: Array | None = None, margins: Floats | None = None) -> Tally:
    """Return the distinct values of each column, with their weights."""
    if weights is not None or not are_floats(block):
        return sort_block(block, weights, margins)[0].tally()[0]
    ordered = np.sort(block)
    kept = ~np.isnan(ordered) if np.count_nonzero(np.isnan(ordered[:, -1])) else None
    bounds, flatten = _flattener(ordered, kept)
    return SortedRows(flatten(ordered), bounds).tally()[0]


@quietly
def merge_tallies(tallies: Sequence[Tally]) -> Tally:
    """Return the tally of the rows of several, which have the same columns."""
    if len(tallies) == 1:
        return tallies[0]
    rows = stack_rows(tallies)
    merged, columns = GrowingEntries(len(rows.values)), []
    for block in ragged_blocks(rows):
        merged.add(tally_block(as_numbers(block.values), block.weights, block.margins).compressed())
        columns.append(block.position.columns)
    tally, order = merged.finish(Tally), sorting_order(columns)
    return tally if order is None else tally.pick(*ragged.select(tally.bounds, order))


def _flattener(block: Array, kept: Mask | None) -> tuple[Indices, Callable[[Array], Array]]:
    """Return the bounds of the kept cells, and a function that takes them from a block."""
    if kept is None:
        return np.arange(0, block.size + 1, block.shape[1]), np.ndarray.ravel
    return ragged.bounds_of(np.count_nonzero(kept, axis=1)), lambda array: array[kept]


def pool(entries: Entries, are_apart: Mask, cls: type[Pooled]) -> tuple[Pooled, Indices | None]:
    """Make one entry of each run of neighbours that are not apart.

    Also returns how many entries went into each, or None if all stayed on their own.
    """
    opens = np.empty(len(entries.values) + 1, dtype=bool)
    opens[1:-1] = are_apart
    opens[entries.bounds] = True
    if np.count_nonzero(opens) == len(opens):  # quicker than `all` on a short column
        return cls(**vars(entries)), None
    edges = np.flatnonzero(opens)
    starts, counts = edges[:-1], edges[1:] - edges[:-1]
    weights = counts if entries.weights is None else ragged.sums(entries.weights, edges)
    margins = None if entries.margins is None else np.minimum.reduceat(entries.margins, starts)
    bounds = np.searchsorted(starts, entries.bounds)
    return cls(entries.values[starts], bounds, weights, margins), counts
