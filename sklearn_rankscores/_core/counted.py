"""Blocks that are counted: their tally, and the way from their values' results back to the rows."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from . import ragged
from .arrays import Array, Floats, Indices
from .blocks import Block, BlockPosition
from .fast.counting import Slots, find_slots
from .fast.sorting import stable_sort
from .numbers import as_numbers
from .tally import Tally, sort_block, tally_block

# A column with this many distinct values is quicker to look up alone than with the others.
_MANY_VALUES = 2**12


class WayBack(NamedTuple):
    """The way from a column's distinct values back to its rows: the slots of both."""

    of_values: Indices
    of_rows: Indices
    n_slots: int

    @classmethod
    def of(cls, slots: Slots, used: Indices, block: Block) -> Self:
        # A block of several columns holds all their rows' slots at once, so use a small dtype.
        dtype = np.min_scalar_type(len(slots.values)) if len(block.values) > 1 else np.intp
        return cls(used, slots.of_rows.astype(dtype, copy=False), len(slots.values))

    def write(self, at_values: Array, out: Array, missing: float = np.nan) -> Array:
        """Give each row the result of its value."""
        at_slots = np.full(self.n_slots, missing, out.dtype)
        at_slots[self.of_values] = at_values
        return at_slots.take(self.of_rows, out=out, mode="clip")


class ByValue(NamedTuple):
    """A block's results, kept once for each distinct value to save memory.

    Each column has the results of its values or, if it has no way back, those of its rows.
    """

    ways_back: Sequence[WayBack | None]
    results: Sequence[Floats]
    n_rows: int

    def write(self, out: Floats) -> Floats:
        for way_back, results, row in zip(self.ways_back, self.results, out, strict=True):
            if way_back is None:
                row[:] = results
            else:
                way_back.write(results, row)
        return out


def by_row(results: Floats | ByValue) -> Floats:
    if not isinstance(results, ByValue):
        return results
    return results.write(np.empty((len(results.results), results.n_rows)))


def store(results: Floats | ByValue, position: BlockPosition, out: Floats) -> None:
    if isinstance(results, ByValue) and isinstance(position.cells, slice):
        results.write(out[position.cells].reshape(len(position.columns), -1))
    else:
        position.store(by_row(results), out)


def count_block(block: Block, negate: bool) -> tuple[Tally, list[WayBack]]:
    """Return what `tally_block` does, and the way back to the rows of each column."""
    tallies, ways_back = [], []
    for raw, weights, slots in _columns_of(block, negate):
        if slots is None:
            tally, slots = _by_sorting(as_numbers(raw, negate), weights)
            used: Indices = np.arange(len(tally.values))
        else:
            tally, used = _count_slots(slots, weights)
        tallies.append(tally)
        ways_back.append(WayBack.of(slots, used, block))
    return Tally.concatenate(tallies), ways_back


def tally_by_counting(block: Block, negate: bool) -> Tally:
    """Return just the tally of `count_block`, which a fit alone can have for less."""
    tallies = []
    for raw, weights, slots in _columns_of(block, negate):
        if slots is None:
            tallies.append(tally_block(as_numbers(raw, negate)[None], weights))
        else:
            tallies.append(_count_slots(slots, weights)[0])
    return Tally.concatenate(tallies)


def _columns_of(block: Block, negate: bool) -> Iterator[tuple[Array, Array | None, Slots | None]]:
    """Yield each column, its weights, which are all above 0, and its slots if it has few values."""
    assert block.n_distinct is not None
    for i, raw in enumerate(block.values):
        weights = None if block.weights is None else block.weights[i]
        yield raw, weights, find_slots(raw, negate, block.n_distinct[i])


def _count_slots(slots: Slots, weights: Array | None) -> tuple[Tally, Indices]:
    """Return a column's tally, and the slot of each of the tally's values."""
    values, of_rows = slots
    if weights is not None and weights.dtype.kind == "f":
        # Each value's weights are added up as after a sort, and so are rounded alike.
        totals = ragged.sums(*ragged.counting_sort(weights, of_rows, len(values)))
    else:
        totals = np.bincount(of_rows, weights, len(values)).astype(np.int64, copy=False)
    used = np.flatnonzero((totals > 0) & (values == values))
    if (values[used[1:]] < values[used[:-1]]).any():
        used = used[stable_sort(values[None, used])[1][0]]
    return Tally(values[used], np.array([0, len(used)]), totals[used]), used


def _by_sorting(column: Array, weights: Array | None) -> tuple[Tally, Slots]:
    rows, positions = sort_block(column[None], weights)
    tally, rows_per_value = rows.tally()
    of_rows = np.full(len(column), len(tally.values))
    of_rows[positions] = ragged.spread(np.arange(len(tally.values)), rows_per_value)
    return tally, Slots(np.append(tally.values, np.nan), of_rows)


def read_each_value_once(
    read: Callable[[Indices, Array], Floats], columns: Indices, block: Block, negate: bool
) -> ByValue:
    """Return ``read(columns, block.values)``. `read` may also get values that no row has."""
    ways_back, results, few = [], {}, {}
    for i, (raw, _, slots) in enumerate(_columns_of(block, negate)):
        if slots is None:
            way_back, values = None, as_numbers(raw, negate)
        else:
            way_back = WayBack.of(slots, np.flatnonzero(slots.values == slots.values), block)
            values = slots.values[way_back.of_values]
        ways_back.append(way_back)
        if len(values) < _MANY_VALUES:
            few[i] = values
        else:
            results[i] = read(columns[[i]], values[None])[0]
    if few:  # one search serves them all
        sizes = np.array([len(values) for values in few.values()])
        found = read(columns[list(few)].repeat(sizes), np.concatenate(list(few.values()))[:, None])
        results |= zip(few, np.split(found[:, 0], sizes.cumsum()[:-1]), strict=True)
    return ByValue(ways_back, [results[i] for i in range(len(columns))], block.values.shape[1])
