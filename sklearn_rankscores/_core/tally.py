"""The reference table: each sample's distinct values, and how often each was seen.

Dense rows, sparse entries, weights, chunks and partitions all reduce to a `Tally`, and
two tallies merge into the tally of all their rows.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from . import ragged
from .arrays import Array, Floats, Indices, Mask
from .fast.condensing import condense
from .fast.sorting import sort, stable_sort
from .numbers import difference, is_wide


@dataclass(frozen=True)
class Tally:
    """Weighted values of many samples, end to end as in `ragged`.

    Attributes
    ----------
    values
        Ascending within a sample once sorted, and distinct once pooled.
    bounds
        Where each sample starts, and where the last one ends.
    weights
        Integers if all are whole, else floats. None stands for ones.
    margins
        Only where ties are split among rows of fractional weight: see `margins_of`.
        None stands for ones.
    """

    values: Array
    bounds: Indices
    weights: Array | None = None
    margins: Floats | None = None

    @property
    def sizes(self) -> Indices:
        return np.diff(self.bounds)

    @property
    def is_whole(self) -> bool:
        return self.weights is None or self.weights.dtype.kind != "f"

    def all_weights(self) -> Array:
        ones = self.weights is None
        return np.ones(len(self.values), np.uint8) if ones else np.asarray(self.weights)

    def totals(self) -> Array:
        """Return each sample's total weight."""
        return self.sizes if self.weights is None else ragged.sums(self.weights, self.bounds)

    def pick(self, entries: Any, bounds: Indices) -> Self:
        """Keep the entries that this NumPy index picks, as samples with these bounds."""
        weights = None if self.weights is None else self.weights[entries]
        margins = None if self.margins is None else self.margins[entries]
        return type(self)(self.values[entries], bounds, weights, margins)

    def section(self, samples: slice) -> Self:
        """Return a view of neighbouring samples."""
        bounds = self.bounds[samples.start : samples.stop + 1]
        return self.pick(slice(bounds[0], bounds[-1]), bounds - bounds[0])

    def opens_group(self, fuzz: Floats | None = None) -> Mask:
        """Mark the sorted entries that start a tie group. `fuzz` has one per sample."""
        opens = np.ones(len(self.values) + 1, dtype=bool)
        np.not_equal(self.values[1:], self.values[:-1], out=opens[1:-1])
        if fuzz is not None and fuzz.any():
            gaps = difference(self.values[1:], self.values[:-1])
            opens[1:-1] &= gaps > np.repeat(fuzz, self.sizes)[1:]
        opens[self.bounds] = True
        return opens[:-1]

    def pool(self, fuzz: Floats | None = None) -> tuple[Self, Indices | None]:
        """Make one entry of each tie group, with its first value and its total weight.

        Also returns how many entries went into each, or None if nothing was tied.
        """
        opens = self.opens_group(fuzz)
        if opens.all():
            return self, None
        starts = np.flatnonzero(opens)
        edges = np.append(starts, len(opens))
        counts = np.diff(edges)
        weights = counts if self.weights is None else ragged.sums(self.weights, edges)
        margins = None if self.margins is None else np.minimum.reduceat(self.margins, starts)
        bounds = np.searchsorted(starts, self.bounds)
        return type(self)(self.values[starts], bounds, weights, margins), counts

    def compressed(self) -> Self:
        """Hold whole weights in the narrowest type, as they often outlive the fit."""
        if self.weights is None or not self.is_whole:
            return self
        largest = self.weights.max(initial=1)
        # A signed type, as uint64 with int64 would promote to float.
        narrowest = np.min_scalar_type(-int(largest) - 1)
        weights = None if largest == 1 else self.weights.astype(narrowest, copy=False)
        return type(self)(self.values, self.bounds, weights, self.margins)


def margins_of(weights: Array) -> Floats:
    """Return twice the least distance, in weight, from a row's score to the row's ends.

    The scores that `ordinal` and `random` give to a tie group's rows then stay between
    the scores at half the group's least margin inside its ends, where the inverse looks
    for them. That is the first and the last rank if weights are whole. The short last
    piece of a weight such as 1.1 can pull a row's score beyond its last whole rank.
    """
    return np.where(weights % 1 == 0, 1.0, np.where(weights < 1, weights, 0.5))


def sort_block(
    block: Array, weights: Array | None = None, margins: Floats | None = None
) -> tuple[Tally, Indices]:
    """Sort each sample's observations, and return their flat positions in the block.

    What is missing or has weight 0 is left out.
    """
    ordered, order = stable_sort(block)
    if weights is not None:
        weights = weights.take(order)
    if margins is not None:
        margins = margins.take(order)
    kept = None
    if np.isnan(ordered[:, -1]).any() or (weights is not None and not weights.all()):
        kept = ~np.isnan(ordered) if weights is None else ~np.isnan(ordered) & (weights > 0)
    bounds, flatten = _flattener(ordered, kept)
    rows = Tally(
        flatten(ordered),
        bounds,
        None if weights is None else flatten(weights),
        None if margins is None else flatten(margins),
    )
    return rows, flatten(order)


def tally_block(block: Array, weights: Array | None = None, margins: Floats | None = None) -> Tally:
    """Return the distinct values of each sample, with their weights."""
    if weights is None and (condensed := condense(block)):
        block, weights, _ = condensed
    if weights is None and not is_wide(block):
        ordered = sort(block)
        kept = ~np.isnan(ordered) if np.isnan(ordered[:, -1]).any() else None
        bounds, flatten = _flattener(ordered, kept)
        rows = Tally(flatten(ordered), bounds)
    else:
        rows, _ = sort_block(block, weights, margins)
    return rows.pool()[0]


def _flattener(block: Array, kept: Mask | None) -> tuple[Indices, Callable[[Array], Array]]:
    if kept is None:
        return np.arange(0, block.size + 1, block.shape[1]), np.ravel
    return ragged.bounds_of(np.count_nonzero(kept, axis=1)), lambda array: array[kept]


def assemble(parts: Sequence[Tally], samples: Sequence[Indices]) -> Tally:
    """Put tallies together. `samples` says which sample each of theirs belongs to.

    Entries that go to one sample follow each other, and are not sorted or pooled.
    """
    bounds, destinations = layout([part.sizes for part in parts], samples)

    def gather(arrays: list[Array | None]) -> Array | None:
        given = [array.dtype for array in arrays if array is not None]
        if not given:
            return None
        whole = np.empty(bounds[-1], dtype=np.result_type(*set(given)))
        for destination, array in zip(destinations, arrays, strict=True):
            whole[destination] = 1 if array is None else array
        return whole

    return Tally(
        np.asarray(gather([part.values for part in parts])),
        bounds,
        gather([part.weights for part in parts]),
        gather([part.margins for part in parts]),
    )


def layout(
    sizes: Sequence[Indices], samples: Sequence[Indices]
) -> tuple[Indices, list[Indices | slice]]:
    """Return the bounds of assembled samples, and where each part's entries go."""
    totals = np.bincount(np.concatenate(samples), weights=np.concatenate(sizes))
    bounds = ragged.bounds_of(totals.astype(np.intp))
    free = bounds[:-1].copy()
    destinations: list[Indices | slice] = []
    for size, sample in zip(sizes, samples, strict=True):
        starts = free[sample]
        free[sample] = stops = starts + size
        adjoining = np.array_equal(starts[1:], stops[:-1])
        whole = slice(starts[0], stops[-1])
        destinations.append(whole if adjoining else ragged.ranges(starts, size))
    return bounds, destinations
