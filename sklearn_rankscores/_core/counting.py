"""A shortcut for `np.unique` on columns of few values, which most real ones are: count, not sort.

Each row gets a *slot* in a small table, which it shares with just the rows of the same value. The
slot of a whole number is its distance from the least, and that of any other is a hash of its bits.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from . import ragged
from .arrays import BLOCK_SIZE, Array, Floats, Indices, Mask, is_one_long_column, slices
from .blocks import Block, BlockPosition, dense_block, dense_blocks
from .numbers import are_floats, as_numbers, narrow, rounded
from .sorting import stable_sort
from .tally import Tally, sort_block, tally_block

#: A shorter column is quicker to sort with its neighbours than to count alone.
SHORTEST_COUNTED = 2**13
# A column with fewer rows than this for each distinct value is sorted too.
_ROWS_PER_VALUE = 8
# A fit without weights needs only `np.sort`, so counting must have this many times more rows.
_GAIN_OF_A_PLAIN_SORT = 4

_SLOTS_PER_VALUE, _FEWEST_SLOTS = 8, 2**11
_ODD_MULTIPLIER = np.uint64(0xD6E8FEB86659FD93)
# Add 2^52 to a small whole number, and the sum's low bits are that number: a quick cast to int64.
_WHOLE = np.float64(2**52)

# A column with this many distinct values is quicker to look up alone than with the others.
_MANY_VALUES = 2**12
# Counted columns share a block, and so the fixed cost of scoring ties, up to so many cells.
_MOST_COUNTED_CELLS = 8 * BLOCK_SIZE


class Slots(NamedTuple):
    """``values[of_rows]`` is the column. Only NaN and unused values can be in several slots."""

    values: Array
    of_rows: Indices


def estimate_distinct(block: Array) -> Floats:
    """Estimate how many distinct values each column has. A wrong answer costs only time."""
    # Among 3 √n rows, enough values repeat to tell n / 8 distinct ones from n.
    stride = int(block.shape[1] ** 0.5) // 3 | 1
    probe = np.sort(rounded(block[:, ::stride]).astype(float, order="C"))
    repeats = probe[:, 1:] == probe[:, :-1]
    n_seen = (probe == probe).sum(axis=1) - repeats.sum(axis=1)
    n_repeated = repeats[:, 0] + (repeats[:, 1:] > repeats[:, :-1]).sum(axis=1)
    n_once = n_seen - n_repeated
    # After Chao (1984): the more of the probe's values occur only once, the more it has missed.
    estimates = n_seen + n_once * np.minimum(n_once / (2 * n_repeated + 1), stride)
    # Whole numbers in a small range need no hash and no sort, so each counts for less.
    spans = np.fmax.reduce(probe, axis=1) - probe[:, 0] + 1
    is_whole = ~(probe > np.floor(probe)).any(axis=1)
    return np.asarray(np.where(is_whole, np.fmin(estimates, spans / 4), estimates))


def counting_pays(n_distinct: Floats | float, n_rows: int) -> Mask:
    return np.asarray(n_distinct * _ROWS_PER_VALUE <= n_rows)


def find_slots(raw: Array, negate: bool, n_distinct: float) -> Slots | None:
    """Return the slots of ``as_numbers(raw, negate)``, or None if it has too many values."""
    if not counting_pays(n_distinct, len(raw)):
        return None
    raw = narrow(raw)
    if not are_floats(raw):
        return None
    # Whole numbers that lie further apart, as beside a code such as 9998, are quicker to hash.
    widest = len(raw) / _ROWS_PER_VALUE + _SLOTS_PER_VALUE * n_distinct
    slots = (_by_distance if raw.dtype.kind == "f" else _of_integers)(raw, widest)
    if slots is not None:
        return slots._replace(values=as_numbers(slots.values, negate))
    column = as_numbers(raw, negate)  # which has no −0.0, so equal numbers have equal bits
    return _by_hash(column, n_distinct) if are_floats(column) else None


def _of_integers(column: Array, widest: float) -> Slots | None:
    column = np.ascontiguousarray(column)
    low, high = int(column.min()), int(column.max())
    if high - low >= widest or high >= np.iinfo(np.intp).max:
        return None
    of_rows = column.astype(np.intp, copy=False)
    return Slots(np.arange(low, high + 1), of_rows - low if low else of_rows)


def _by_distance(column: Floats, widest: float) -> Slots | None:
    sample = column[:: len(column) // 64 + 1]
    if (sample > np.floor(sample)).any():
        return None
    column = np.ascontiguousarray(column, float)
    low, high = np.floor(np.fmin.reduce(column)), np.fmax.reduce(column)
    if not -_WHOLE / 2 < low <= high < min(low + widest, _WHOLE / 2):
        return None
    if np.isnan(column.min()):
        column = np.fmin(column, np.floor(high) + 1)  # the last slot
    shifted = column + (_WHOLE - low)
    if any((shifted[own] - (_WHOLE - low) != column[own]).any() for own in slices(len(column))):
        return None
    of_rows = shifted.view(np.int64)
    of_rows -= _WHOLE.view(np.int64)
    return Slots(np.append(np.arange(low, np.floor(high) + 1), np.nan), of_rows)


def _by_hash(column: Floats, n_distinct: float) -> Slots | None:
    n_bits = int(max(min(_SLOTS_PER_VALUE * n_distinct, len(column)), _FEWEST_SLOTS)).bit_length()
    bits = column.view(np.uint64)
    hashes = bits * _ODD_MULTIPLIER
    hashes >>= np.uint64(64 - n_bits)
    of_rows, values = hashes.view(np.int64), np.full(2**n_bits, np.nan)
    values[of_rows] = column
    # Of the values that collide, one has kept the slot. The others get new ones.
    kept = values.view(np.uint64)
    differs = [kept.take(of_rows[own], mode="clip") != bits[own] for own in slices(len(bits))]
    displaced = np.flatnonzero(np.concatenate(differs))
    if not displaced.size:
        return Slots(values, of_rows)
    if 3 * len(displaced) > len(column):
        return None
    (others,), (order,) = stable_sort(column[None, displaced])
    is_new = np.append(True, others[1:] != others[:-1])
    of_rows[displaced[order]] = len(values) - 1 + is_new.cumsum()
    return Slots(np.append(values, others[is_new]), of_rows)


class InverseIndex(NamedTuple):
    """What `np.unique` gives with `return_inverse`, as the slots of the values and of the rows."""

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

    Each column has the results of its values or, if it has no inverse index, those of its rows.
    """

    inverses: Sequence[InverseIndex | None]
    results: Sequence[Floats]
    n_rows: int

    def write(self, out: Floats) -> Floats:
        for inverse, results, row in zip(self.inverses, self.results, out, strict=True):
            if inverse is None:
                row[:] = results
            else:
                inverse.write(results, row)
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


def count_block(block: Block, negate: bool) -> tuple[Tally, list[InverseIndex]]:
    """Return what `tally_block` does, and each column's inverse index."""
    tallies, inverses = [], []
    for raw, weights, slots in _columns_of(block, negate):
        if slots is None:
            tally, slots = _by_sorting(as_numbers(raw, negate), weights)
            used: Indices = np.arange(len(tally.values))
        else:
            tally, used = _count_slots(slots, weights)
        tallies.append(tally)
        inverses.append(InverseIndex.of(slots, used, block))
    return Tally.concatenate(tallies), inverses


def tally_by_counting(block: Block, negate: bool) -> Tally:
    """Return just the tally of `count_block`, which a fit alone can have for less."""
    if block.weights is None and block.n_distinct is not None:
        block = block._replace(n_distinct=_GAIN_OF_A_PLAIN_SORT * block.n_distinct)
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
    inverses, results, few = [], {}, {}
    for i, (raw, _, slots) in enumerate(_columns_of(block, negate)):
        if slots is None:
            inverse, values = None, as_numbers(raw, negate)
        else:
            inverse = InverseIndex.of(slots, np.flatnonzero(slots.values == slots.values), block)
            values = slots.values[inverse.of_values]
        inverses.append(inverse)
        if len(values) < _MANY_VALUES:
            few[i] = values
        else:
            results[i] = read(columns[[i]], values[None])[0]
    if few:  # one search serves them all
        sizes = np.array([len(values) for values in few.values()])
        found = read(columns[list(few)].repeat(sizes), np.concatenate(list(few.values()))[:, None])
        results |= zip(few, np.split(found[:, 0], sizes.cumsum()[:-1]), strict=True)
    return ByValue(inverses, [results[i] for i in range(len(columns))], block.values.shape[1])


def blocks_for_counting(columns: Array, weights: Array | None, size: int) -> Iterator[Block]:
    """Return `dense_blocks` or, where columns have few values, larger blocks that are counted.

    A counted block holds about half as many distinct values as a dense one holds cells.
    """
    n_columns, n_rows = columns.shape
    n_distinct = _estimates_if_worthwhile(columns)
    if n_distinct is None:
        yield from dense_blocks(columns, weights, size)
        return
    pays = counting_pays(n_distinct, n_rows)
    loads = np.where(pays, n_distinct, np.maximum(n_distinct, n_rows / 2))
    start = 0
    while start < n_columns:
        running = loads[start : start + _MOST_COUNTED_CELLS // n_rows].cumsum()
        chosen = slice(start, start + max(int(running.searchsorted(size // 2)), 1))
        block = dense_block(columns, weights, chosen)
        yield block._replace(n_distinct=n_distinct[chosen]) if pays[chosen].any() else block
        start = chosen.stop


def with_estimates(block: Block) -> Block:
    """Mark a block to be counted, if that pays."""
    return block._replace(n_distinct=_estimates_if_worthwhile(block.values))


def _estimates_if_worthwhile(columns: Array) -> Floats | None:
    n_rows = columns.shape[1]
    if n_rows < SHORTEST_COUNTED:
        return None
    n_distinct = estimate_distinct(columns)
    # Short columns are quicker to sort together than one by one among those that are counted.
    least_share = 0 if is_one_long_column(columns[:1]) else 1 / 2
    return n_distinct if counting_pays(n_distinct, n_rows).mean() > least_share else None
