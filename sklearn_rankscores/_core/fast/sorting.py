"""Sorting each column of a block: `np.sort`, and a stable argsort at close to its speed.

NumPy's AVX-512 sort is several times slower than it should be on AMD Zen 4, except on runs
of up to 256 values. Where that is so, a long column is first dealt into short cells.
"""

import timeit
from functools import cache, partial

import numpy as np

from .. import ragged
from ..arrays import PROBE_STRIDE, Array, Floats, Indices, is_one_long_column, slices
from ..numbers import rounded
from .grid import Grid, offsets, origins

_WINDOW = 256
_CELLS_PER_PROBED_VALUE = 2
_ORIGIN_CANDIDATES = 15
_KNOTS = 64
_SHORTEST_DEALT = 1500
_FEW_VALUES = 2**9


def sort(block: Floats) -> Floats:
    """Return ``np.sort(block)``."""
    return _sort_by_cells(block, block) if _cells_pay(block) else np.sort(block)


def stable_sort(block: Array) -> tuple[Array, Indices]:
    """Sort each column, and return the sorted block and its flat positions in `block`.

    The order is that of ``np.argsort(block, kind="stable")``, except among NaNs.
    """
    if block.size <= _FEW_VALUES or (is_one_long_column(block) and _looks_sorted(block[0])):
        order = _flat_argsort(block)  # timsort, which takes a run whole
        return block.take(order), order

    if _looks_like_counts(block):
        order = _flat_argsort(_as_int16(block))  # NumPy radix-sorts 16 bits
    else:
        order = _order_by_leading_bits(block)
    ordered = block.take(order)
    if not ((ordered[:, :-1] <= ordered[:, 1:]) | np.isnan(ordered[:, 1:])).all():
        # Some values differ only in the bits left out. Timsort mends that in linear time.
        repair = _flat_argsort(ordered)
        moved = np.flatnonzero(repair.ravel() != np.arange(block.size))
        for array in ordered, order:
            array.put(moved, array.take(repair.take(moved)))
    return ordered, order


def _order_by_leading_bits(block: Array) -> Indices:
    stand_in = _spread_out(block) if is_one_long_column(block) else block
    keys = _packed_keys(stand_in, block.size)
    if _cells_pay(block):
        keys = _sort_by_cells(keys, stand_in)
    elif block.shape[1] >= _SHORTEST_DEALT and _long_sorts_are_slow():
        keys = _sort_by_octaves(keys)
    else:
        keys.sort()
    keys &= _position_bits(block.size)
    return keys


def _flat_argsort(block: Array) -> Indices:
    order = block.argsort(kind="stable")
    if len(block) > 1:
        order += np.arange(0, block.size, block.shape[1])[:, None]
    return order


def _position_bits(n_positions: int) -> int:
    return (1 << (n_positions - 1).bit_length()) - 1


def _packed_keys(block: Array, n_positions: int) -> Indices:
    """Return integers that hold each value's leading bits, followed by its position."""
    candidates = np.sort(rounded(block[:, :: block.shape[1] // _ORIGIN_CANDIDATES + 1]))
    keys = offsets(block, origins(candidates)).view(np.int64)
    flat = keys.reshape(-1)
    for chunk in slices(flat.size):
        part = flat[chunk]
        part ^= (part >> 63) & np.iinfo(np.int64).max  # negative floats count backwards
        part &= ~_position_bits(n_positions)
        part |= np.arange(chunk.start, chunk.stop)
    return keys


def _looks_like_counts(block: Array) -> bool:
    """Say whether the columns seem to hold small whole numbers, and are worth a radix sort."""
    if block.shape[1] < _SHORTEST_DEALT:
        return False
    probe = block[:, ::PROBE_STRIDE]
    return bool(((_as_int16(probe) == probe) | np.isnan(probe)).all())


def _as_int16(block: Array) -> Indices:
    """Round towards 0 and clip. NaN becomes the largest."""
    limits = np.iinfo(np.int16)
    return np.maximum(np.fmin(rounded(block), limits.max), limits.min).astype(np.int16)


def _looks_sorted(column: Array) -> bool:
    probe = column[::PROBE_STRIDE]
    return bool((probe[1:] >= probe[:-1]).all() or (probe[1:] < probe[:-1]).all())


def _spread_out(block: Array) -> Array:
    """Return a long column or, if its leading bits say too little, its rough ranks."""
    probe = rounded(block[0, ::PROBE_STRIDE])
    knots = np.unique(probe[np.isfinite(probe)])
    if len(knots) < len(probe) // 4:
        return block
    leading = _packed_keys(knots[None], block.size)[0] | _position_bits(block.size)
    if np.count_nonzero(leading[1:] == leading[:-1]) < len(probe) // 4:
        return block
    ranks = np.linspace(0, len(knots) - 1, _KNOTS).astype(np.intp)
    return np.asarray(np.interp(rounded(block), knots[ranks], ranks))


def _sort_by_cells(keys: Array, block: Array) -> Array:
    """Sort one column of keys, which are in the order of the block's values."""
    values = block[0]
    grid = Grid(np.sort(rounded(values[::PROBE_STRIDE])), _CELLS_PER_PROBED_VALUE)
    index = np.int32 if len(values) < 2**31 else np.int64
    cells: Array = np.empty(len(values), dtype=index)
    for chunk in slices(len(values)):
        cells[chunk] = grid.cells(values[chunk])

    column, bounds = ragged.counting_sort(keys[0], cells, grid.size)
    sizes = np.diff(bounds)
    is_crowded = sizes > _WINDOW // 2
    crowded = ragged.ranges(bounds[:-1][is_crowded], sizes[is_crowded])
    column[crowded] = np.sort(column[crowded])

    return _sort_within_cells(column[None])


def _sort_by_octaves(keys: Indices) -> Indices:
    """Sort columns of `_packed_keys` that are too short to repay a `Grid` each."""
    # NumPy radix-sorts 16 bits: the sign, 5 for the octaves around the values, and 10 more.
    cells = (keys >> 42).astype(np.int32)
    sign = cells >> 31
    cells ^= sign
    probe = cells[:, ::PROBE_STRIDE]
    largest = probe.max(axis=1, keepdims=True, where=probe < (2047 << 10), initial=0)
    cells -= largest - (28 << 10)
    np.clip(cells, 0, 2**15 - 1, out=cells)
    cells ^= sign
    keys = _sort_within_cells(keys.take(_flat_argsort(cells.astype(np.int16))))
    for crowded in np.flatnonzero((keys[:, 1:] < keys[:, :-1]).any(axis=1)):
        keys[crowded].sort()
    return keys


def _sort_within_cells(dealt: Array) -> Array:
    """Sort in place. A cell of up to half a window lies whole in one of these windows."""
    for start in 0, _WINDOW // 2:
        n_windows = (dealt.shape[1] - start) // _WINDOW
        dealt[:, start : start + n_windows * _WINDOW].reshape(len(dealt), -1, _WINDOW).sort()
    dealt[:, -_WINDOW:].sort()
    return dealt


def _cells_pay(block: Array) -> bool:
    return is_one_long_column(block) and _long_sorts_are_slow()


@cache
def _long_sorts_are_slow() -> bool:
    """Time NumPy once, for about a millisecond. The answer changes no result."""
    row = np.random.default_rng(0).random(32 * _WINDOW)
    whole, in_windows = (
        min(timeit.repeat(partial(np.sort, rows), number=1, repeat=3))
        for rows in (row, row.reshape(-1, _WINDOW))
    )
    # The ratio is about 1.5 for a healthy sort, and about 10 on Zen 4.
    return whole > 5 * in_windows
