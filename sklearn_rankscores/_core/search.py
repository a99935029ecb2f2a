"""Finding where values fall among sorted ones, with few cache misses.

Both searches return ``np.searchsorted(values, queries, side="right") - 1``, the last
value that is not above the query, or the first if there is none. NaN gets any place.
"""

from collections.abc import Iterator

import numpy as np

from .arrays import CHUNK_SIZE, Array, Floats, Indices, slices
from .numbers import narrow

_CELLS_PER_VALUE = 2
_FEWEST_CELLS = 2**12
_LINEAR_PROBES = 2

# A directory repays its making with this many queries, and one to this many values.
_MANY_QUERIES = 2**12
_VALUES_PER_QUERY = 2


def bisect(values: Array, start: Indices, size: Indices, queries: Array) -> Indices:
    """Search ``values[start:start + size]``, which can differ from query to query.

    All the queries take each step together, so their cache misses overlap.
    """
    found = np.zeros(queries.shape, dtype=np.intp) + start
    for _ in range(int(size.max() - 1).bit_length()):
        half = size >> 1
        found += half * (values.take(found + half) <= queries)
        size = size - half
    return found


class Directory:
    """An index of one sample by equally wide cells, for many queries.

    A query's cell gives its place to within a step or two. Queries in crowded cells are
    bisected, so no distribution makes this much slower than `bisect`.
    """

    def __init__(self, values: Array) -> None:
        # Trimming keeps outliers and infinities from stretching the cells.
        trim = len(values) // 256
        self._origin = values[trim].real
        n_cells = max(_CELLS_PER_VALUE * len(values), _FEWEST_CELLS)
        self._scale = n_cells / (values[-1 - trim].real - self._origin)
        self._last_cell = float(n_cells)

        filling = np.bincount(self._cells(values), minlength=n_cells + 1)
        self._probes = min(filling.max(), _LINEAR_PROBES)
        self._is_crowded = filling.max() > _LINEAR_PROBES
        # The first value needs no test, and NaN ends every scan.
        self._last_before = np.zeros(n_cells + 1, dtype=np.min_scalar_type(-len(values)))
        before = filling.cumsum()[:-1]
        np.maximum(before - 1, 0, out=self._last_before[1:], casting="unsafe")
        self._values = values
        self._next_values = np.append(values[1:], np.nan)

    def find(self, queries: Array) -> Indices:
        found = self._last_before.take(self._cells(queries)).astype(np.intp)
        for _ in range(self._probes):
            found += self._next_values.take(found) <= queries
        if self._is_crowded:
            rest = np.flatnonzero(self._next_values.take(found) <= queries)
            whole = np.array([0]), np.array([len(self._values)])
            found.ravel()[rest] = bisect(self._values, *whole, queries.take(rest))
        return found

    def _cells(self, values: Array) -> Indices:
        """Number the cells: any non-decreasing function of the value would be right."""
        position: Floats = values.real - self._origin
        position *= self._scale
        np.fmax(position, 0, out=position)
        np.fmin(position, self._last_cell, out=position)
        return position.astype(np.intp)


def locate(
    values: Array, bounds: Indices, samples: Indices, queries: Array
) -> Iterator[tuple[Indices | slice, slice, Indices]]:
    """Search a block of queries, a cache-sized piece at a time.

    Row i of `queries` is for sample ``samples[i]`` of the ragged `values`. Yields the
    rows and columns of each piece and its places in `values`. Skips empty samples.
    """
    start = bounds[samples, None]
    size = bounds[samples + 1, None] - start
    filled = np.flatnonzero(size)
    length = queries.shape[1]
    if length < _MANY_QUERIES:
        for chosen in slices(len(filled), CHUNK_SIZE // length):
            rows = chosen if len(filled) == len(samples) else filled[chosen]
            yield (rows, slice(None), bisect(values, start[rows], size[rows], queries[rows]))
        return

    for row in filled:
        rows, first, count = slice(row, row + 1), start[row, 0], size[row, 0]
        directory = None
        if count <= _VALUES_PER_QUERY * length:
            directory = Directory(narrow(values[first : first + count]))
        for chunk in slices(length):
            if directory:
                yield rows, chunk, directory.find(queries[rows, chunk]) + first
            else:
                yield (rows, chunk, bisect(values, start[rows], size[rows], queries[rows, chunk]))
