"""Samples of unequal length, end to end in one array.

Sample i lies at ``bounds[i]:bounds[i + 1]``, as a row does in a CSR matrix.
"""

from collections.abc import Iterator

import numpy as np

from .arrays import BLOCK_SIZE, Array, Floats, Indices, Mask, slices


def bounds_of(sizes: Indices) -> Indices:
    bounds = np.zeros(len(sizes) + 1, dtype=np.intp)
    np.cumsum(sizes, out=bounds[1:])
    return bounds


def ranges(starts: Indices | int, sizes: Indices) -> Indices:
    """Concatenate ``arange(start, start + size)`` for each start and size."""
    bounds = bounds_of(sizes)
    return np.arange(bounds[-1]) + np.repeat(starts - bounds[:-1], sizes)


def sums(values: Array, bounds: Indices) -> Array:
    """Sum each sample, as int64 or float64. Unlike in `reduceat`, it may be empty."""
    totals = np.zeros(len(bounds) - 1, float if values.dtype.kind == "f" else np.int64)
    filled = bounds[:-1] < bounds[1:]
    totals[filled] = np.add.reduceat(values, bounds[:-1][filled], dtype=totals.dtype)
    return totals


def neighbourhoods(bounds: Indices) -> Iterator[slice]:
    """Cut the samples into runs of about one block's worth of values."""
    block = bounds[:-1] // BLOCK_SIZE
    starts = np.flatnonzero(np.diff(block, prepend=-1))
    return map(slice, starts, [*starts[1:], len(block)])


def stacks(bounds: Indices) -> Iterator[Indices]:
    """Yield blocks' worth of samples of like length, which padding at most doubles."""
    sizes = np.diff(bounds)
    by_size = np.argsort(sizes, kind="stable")
    _, bit_length = np.frexp(sizes[by_size])
    for alike in np.split(by_size, np.flatnonzero(np.diff(bit_length)) + 1):
        for chosen in slices(len(alike), BLOCK_SIZE // max(sizes[alike[-1]], 1)):
            yield alike[chosen]


def padded_cells(bounds: Indices, samples: Indices) -> tuple[Indices, Mask]:
    """Return a row of positions for each sample, and which are not past its end."""
    sizes = bounds[samples + 1] - bounds[samples]
    offsets = np.arange(sizes.max(initial=1))
    return bounds[samples, None] + offsets, offsets < sizes[:, None]


def sums_around(weights: Array, bounds: Indices) -> tuple[Floats, Floats]:
    """Return the weight before and the weight after each entry, within its sample."""
    if weights.dtype.kind == "f":
        reverse = _sums_before(weights[::-1], bounds[-1] - bounds[::-1])
        return _sums_before(weights, bounds), reverse[::-1].copy()
    running, sizes = bounds_of(weights), np.diff(bounds)
    before = running[:-1] - np.repeat(running[bounds[:-1]], sizes)
    after = np.repeat(running[bounds[1:]], sizes) - running[1:]
    return before.astype(float), after.astype(float)


def running_maximum(values: Floats, bounds: Indices) -> Floats:
    """Apply ``np.maximum.accumulate`` to each sample."""
    sample = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
    # Complex numbers compare by real part first, so the maximum restarts at each sample.
    return np.maximum.accumulate(sample + 1j * values).imag


def _sums_before(weights: Floats, bounds: Indices) -> Floats:
    before = np.empty(len(weights))
    if not len(weights):
        return before
    for samples in stacks(bounds):
        cells, filled = padded_cells(bounds, samples)
        terms = weights.take(cells - 1, mode="clip")
        terms[:, 0] = 0
        running = terms.cumsum(axis=1)
        # A plain running sum drifts by n roundings. Knuth's two-sum recovers each one.
        added = running[:, 1:] - running[:, :-1]
        lost = (running[:, :-1] - (running[:, 1:] - added)) + (terms[:, 1:] - added)
        running[:, 1:] += lost.cumsum(axis=1)
        before[cells[filled]] = running[filled]
    return before
