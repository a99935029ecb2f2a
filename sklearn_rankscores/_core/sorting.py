"""A stable argsort at close to the speed of a plain sort."""

import numpy as np

from .arrays import Array, Indices, slices
from .numbers import difference

_PIVOT_CANDIDATES = 7


def stable_sort(block: Array) -> tuple[Array, Indices]:
    """Sort each row, and return the sorted block and its flat positions in `block`.

    The order is that of ``np.argsort(block, kind="stable")``, except among NaNs.
    """
    order = _nearly_sorted_order(block)
    ordered = block.take(order)
    ascends = (ordered[:, :-1] <= ordered[:, 1:]) | np.isnan(ordered[:, 1:])
    if not ascends.all():
        # Timsort takes linear time on nearly sorted rows, and n log n at worst.
        repair = np.argsort(ordered, kind="stable")
        repair[1:] += np.arange(block.shape[1], block.size, block.shape[1])[:, None]
        ordered, order = ordered.take(repair), order.take(repair)
    return ordered, order


def _nearly_sorted_order(block: Array) -> Indices:
    """Sort integers that hold each value's leading bits, followed by its position."""
    # Measured from a typical value, the leading bits also tell timestamps apart.
    candidates = np.sort(block[:, :: block.shape[1] // _PIVOT_CANDIDATES + 1].real)
    pivot = candidates[:, [candidates.shape[1] // 2]]
    keys = difference(block, np.where(np.isfinite(pivot), pivot, 0)).view(np.int64)

    position_bits = (1 << (block.size - 1).bit_length()) - 1
    flat = keys.reshape(-1)
    for chunk in slices(flat.size):
        part = flat[chunk]
        part ^= (part >> 63) & np.iinfo(np.int64).max  # negative floats count backwards
        part &= ~position_bits
        part |= np.arange(chunk.start, chunk.stop)
    keys.sort()
    keys &= position_bits
    return keys
