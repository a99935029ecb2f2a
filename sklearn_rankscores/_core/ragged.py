"""Columns of unequal length, end to end in one array.

Column i lies at ``bounds[i]:bounds[i + 1]``, as a row does in a CSR matrix.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from .arrays import BLOCK_SIZE, Array, Floats, Indices, Mask, slices

_FEW_CODES = 2**10
_FEW_CELLS = 2**12
# A running sum may drift by so many roundings, at the very worst.
_SAFE_ROUNDINGS = 16


class GrowingArray:
    """Vectors put end to end as they come, so that each can then be freed.

    Memory is reserved for `capacity` entries, but touched only as it is filled.

    >>> array = GrowingArray(capacity=9)
    >>> array.add(None, 2), array.add(np.array([0.5]), 1), array.joined()
    (None, None, array([1. , 1. , 0.5]))
    """

    def __init__(self, capacity: int) -> None:
        self._capacity, self._length = capacity, 0
        self._entries: Array | None = None
        self._is_borrowed = True

    def add(self, vector: Array | None, length: int) -> None:
        """Append a vector of this length. None stands for ones."""
        start, entries = self._length, self._entries
        self._length += length
        if not start:
            self._entries = vector  # it may stay the only one
        elif entries is not None or vector is not None:
            dtype = np.result_type(*(a for a in (entries, vector) if a is not None))
            if entries is None or self._is_borrowed or dtype != entries.dtype:
                earlier = 1 if entries is None else entries[:start]
                entries = self._entries = np.empty(self._capacity, dtype)
                entries[:start], self._is_borrowed = earlier, False
            entries[start : self._length] = 1 if vector is None else vector

    def joined(self) -> Any:
        """Return all the entries, or None if every vector was."""
        if self._entries is not None and not self._is_borrowed:
            self._entries.resize(self._length, refcheck=False)
        return self._entries


def bounds_of(sizes: Indices) -> Indices:
    bounds = np.zeros(len(sizes) + 1, dtype=np.intp)
    sizes.cumsum(out=bounds[1:])
    return bounds


def ranges(starts: Indices | int, sizes: Indices) -> Indices:
    """Concatenate ``arange(start, start + size)`` for each start and size.

    >>> ranges(np.array([10, 20]), np.array([2, 3])).tolist()
    [10, 11, 20, 21, 22]
    """
    bounds = bounds_of(sizes)
    return np.arange(bounds[-1]) + (starts - bounds[:-1]).repeat(sizes)


def sums(values: Array, bounds: Indices) -> Array:
    """Sum each column, as int64 or float64. Unlike in `reduceat`, it may be empty."""
    totals = np.zeros(len(bounds) - 1, float if values.dtype.kind == "f" else np.int64)
    filled = bounds[:-1] < bounds[1:]
    totals[filled] = np.add.reduceat(values, bounds[:-1][filled], dtype=totals.dtype)
    return totals


def for_each_entry(per_column: Array, bounds: Indices) -> Array:
    """Repeat each column's number for its entries. A single column's is left to broadcast."""
    return per_column if len(per_column) == 1 else per_column.repeat(bounds[1:] - bounds[:-1])


def column_batches(bounds: Indices, size: int = BLOCK_SIZE) -> Iterator[slice]:
    """Cut the columns into runs of about so many values."""
    if bounds[-2] < size:
        return iter([slice(0, len(bounds) - 1)])
    block = bounds[:-1] // size
    starts = np.flatnonzero(np.diff(block, prepend=-1))
    return map(slice, starts, [*starts[1:], len(block)])


def stacks(bounds: Indices) -> Iterator[Indices]:
    """Yield blocks' worth of columns of like length, which padding at most doubles.

    Each block draws from a seed of its own, so **changing these cuts changes what a seed gives
    under ties="random"**, which is promised to stay.
    """
    sizes = np.diff(bounds)
    if 0 < len(sizes) * sizes.max(initial=0) <= _FEW_CELLS:  # padding costs less than more calls
        yield np.arange(len(sizes))
        return
    by_size = np.argsort(sizes, kind="stable")
    _, bit_length = np.frexp(sizes[by_size])
    for alike in np.split(by_size, np.flatnonzero(np.diff(bit_length)) + 1):
        for chosen in slices(len(alike), BLOCK_SIZE // max(sizes[alike[-1]], 1)):
            yield alike[chosen]


def padded_cells(bounds: Indices, columns: Indices) -> tuple[Indices, Mask]:
    """Return a block of the columns' positions, and which are not past a column's end."""
    sizes = bounds[columns + 1] - bounds[columns]
    offsets = np.arange(sizes.max(initial=1))
    return bounds[columns, None] + offsets, offsets < sizes[:, None]


def sums_around(weights: Array, bounds: Indices) -> tuple[Floats, Floats]:
    """Return the weight before and the weight after each entry, within its column.

    >>> sums_around(np.array([1, 2, 4, 9]), bounds=np.array([0, 3, 4]))
    (array([0., 1., 3., 0.]), array([6., 4., 0., 0.]))
    """
    if weights.dtype.kind == "f":
        return _real_sums_around(weights, bounds)
    running, sizes = bounds_of(weights), bounds[1:] - bounds[:-1]
    before = running[:-1] - running[bounds[:-1]].repeat(sizes)
    after = running[bounds[1:]].repeat(sizes) - running[1:]
    return before.astype(float), after.astype(float)


def running_maximum(values: Array, bounds: Indices) -> Array:
    """Apply ``np.maximum.accumulate`` to each column."""
    maxima = np.empty_like(values)
    for columns in stacks(bounds):
        cells, filled = padded_cells(bounds, columns)
        running = np.maximum.accumulate(values.take(cells, mode="clip"), axis=1)
        maxima[cells[filled]] = running[filled]
    return maxima


def select(bounds: Indices, columns: Indices) -> tuple[Indices, Indices]:
    """Return the positions of these columns' entries, in this order, and their new bounds."""
    starts = bounds[columns]
    sizes = bounds[columns + 1] - starts
    return ranges(starts, sizes), bounds_of(sizes)


def counting_sort(items: Array, codes: Indices, n_codes: int) -> tuple[Array, Indices]:
    """Return ``items[np.argsort(codes, kind="stable")]``, and the bounds of each code's."""
    # Turning a sparse row into columns does that, in one compiled pass.
    row: Any = items, codes, np.array([0, len(codes)], dtype=codes.dtype)
    columns = sparse.csr_array(row, shape=(1, n_codes)).tocsc()
    return columns.data, columns.indptr


def group_by(codes: Indices, n_groups: int) -> tuple[Indices, Indices]:
    """Return the positions of each code from 0 up, in their order, and the groups' bounds.

    >>> [array.tolist() for array in group_by(np.array([1, -1, 0, 1]), 2)]
    [[2, 0, 3], [0, 1, 3]]
    """
    order: Indices
    if len(codes) < _FEW_CODES:  # too few to repay building a sparse matrix
        order = codes.argsort(kind="stable")
        bounds = codes[order].searchsorted(np.arange(n_groups + 1))
    else:
        order, from_minus_one = counting_sort(np.arange(len(codes)), codes + 1, n_groups + 1)
        bounds = from_minus_one[1:].astype(np.intp)
    return order[bounds[0] :], bounds - bounds[0]


def spread(pooled: Array, counts: Indices | None) -> Array:
    """Repeat each result for the entries that were pooled into it. None stands for ones."""
    return pooled if counts is None else pooled.repeat(counts, axis=-1)


def _real_sums_around(weights: Floats, bounds: Indices) -> tuple[Floats, Floats]:
    before, after = np.empty((2, len(weights)))
    for columns in stacks(bounds) if len(weights) else ():
        if len(columns) * _FEW_CELLS <= (bounds[columns + 1] - bounds[columns]).sum():
            for start, stop in zip(bounds[columns], bounds[columns + 1], strict=True):
                _running_sums(weights[start:stop], before[start:stop], after[start:stop])
            continue
        cells, filled = padded_cells(bounds, columns)
        padded = np.empty((2, *cells.shape))
        _running_sums(weights.take(cells, mode="clip") * filled, *padded)
        before[cells[filled]], after[cells[filled]] = padded[0][filled], padded[1][filled]
    return before, after


def _running_sums(weights: Floats, before: Floats, after: Floats) -> None:
    """Fill `before` and `after`, along the last axis. Plain sums would drift by n roundings.

    Each weight is split into a coarse part, on a grid so wide that its sums are exact, and a
    fine part, which is seldom large enough for their drift to be seen.
    """
    # Unlike a sum, the count and the largest are exact, and so the same however they are padded.
    n_weights = np.count_nonzero(weights, axis=-1, keepdims=True)
    _, exponent = np.frexp(n_weights * weights.max(axis=-1, keepdims=True))
    beyond_total = np.ldexp(2.0, exponent)
    coarse = weights + beyond_total
    coarse -= beyond_total
    fine = weights - coarse
    coarse.cumsum(axis=-1, out=coarse)
    before[..., 0] = after[..., -1] = 0
    # One huge weight makes the grid so wide that a light weight lies mostly in its fine part.
    is_light = (weights > 0) & (weights < n_weights * np.spacing(beyond_total) / _SAFE_ROUNDINGS)
    may_drift = is_light.any(axis=-1, keepdims=True)
    _add_up(fine[..., :-1], before[..., 1:], may_drift)
    before[..., 1:] += coarse[..., :-1]
    _add_up(fine[..., :0:-1], after[..., -2::-1], may_drift)
    after += np.subtract(coarse[..., -1:].copy(), coarse, out=coarse)


def _add_up(terms: Floats, out: Floats, is_compensated: Mask) -> None:
    """Write running sums. In the chosen rows, add back what each step lost (Knuth's two-sum)."""
    np.cumsum(terms, axis=-1, out=out)
    if is_compensated.any():
        previous, current = out[..., :-1], out[..., 1:]
        added = current - previous
        lost = (previous - (current - added)) + (terms[..., 1:] - added)
        current += is_compensated * lost.cumsum(axis=-1)
