"""A stable argsort of each column of a block, at close to the speed of `np.sort`.

NumPy sorts plain numbers several times faster than it finds their order. So each value's leading
bits are packed with its position into one integer, and those are sorted. Values that differ only in
the bits left out may then be out of order, which a last pass mends.
"""

import numpy as np

from .arrays import PROBE_STRIDE, Array, Indices, is_one_long_column, slices
from .numbers import rounded
from .search import offsets, origins

# So few are sorted soonest by a single call.
_FEW_VALUES = 2**9
_SHORTEST_FOR_RADIX_SORT = 1500
# How many values are sampled to find a column's origin, and to find its rough ranks.
_ORIGIN_CANDIDATES = 15
_KNOTS = 64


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
    keys = _packed_keys(_spread_out(block) if is_one_long_column(block) else block, block.size)
    keys.sort()
    keys &= _position_bits(block.size)
    return keys


def _flat_argsort(block: Array) -> Indices:
    order = block.argsort(kind="stable")
    if len(block) > 1:
        order += np.arange(0, block.size, block.shape[1])[:, None]
    return order


def _position_bits(n_positions: int) -> int:
    """Return a mask of the low bits that can hold any of so many positions."""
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
    if block.shape[1] < _SHORTEST_FOR_RADIX_SORT:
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
    """Return a long column or, if its leading bits say too little, its rough ranks.

    Those are in the same order, and tell apart the values of a tight cluster far from the rest.
    """
    probe = rounded(block[0, ::PROBE_STRIDE])
    knots = np.unique(probe[np.isfinite(probe)])
    if len(knots) < len(probe) // 4:  # mostly ties, which nothing can tell apart
        return block
    leading = _packed_keys(knots[None], block.size)[0] | _position_bits(block.size)
    n_confused = np.count_nonzero(leading[1:] == leading[:-1])
    if n_confused < len(probe) // 4:
        return block
    ranks = np.linspace(0, len(knots) - 1, _KNOTS).astype(np.intp)
    return np.asarray(np.interp(rounded(block), knots[ranks], ranks))
