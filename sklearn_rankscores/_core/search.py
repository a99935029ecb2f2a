"""Finding where values fall among sorted ones, with few cache misses.

Both searches return ``np.searchsorted(values, queries, side="right") - 1``, the last
value that is not above the query, or the first if there is none. NaN gets any place.
"""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from .arrays import CHUNK_SIZE, Array, Floats, Indices, chunk_size, slices
from .numbers import difference, narrow, rounded

_LONGEST_PROBE = 2**14
_CACHED_CELLS = 2**18

# From this many queries, a column is searched on its own.
_MANY_QUERIES = 2**13
# Up to this many in all, they are searched one by one.
_FEW_QUERIES = 100

# Making a directory costs about this many steps of bisection, and more for many values.
_STEPS_TO_REPAY = 2**16
_VALUES_PER_QUERY = 8

_QUARTER_BITS = 14
_FRACTION_BITS = 24


def bisect(values: Array, start: Indices, size: Indices, queries: Array) -> Indices:
    """Search ``values[start:start + size]``, which can differ from query to query.

    All the queries take each step together, so their cache misses overlap.
    """
    found = np.zeros(queries.shape, dtype=np.intp) + start
    if (
        queries.size <= _FEW_QUERIES
        and values.dtype == queries.dtype == float
        and values.flags.aligned
    ):
        return _bisect_each(values, found, found + size, queries)
    steps = np.arange(int(size.max() - 1).bit_length()).reshape(-1, *[1] * size.ndim)
    # Each step halves the size, rounding up. One call finds all the halves.
    for half in (((size - 1) >> steps) + 1) >> 1:
        found += half * (values.take(found + half, mode="clip") <= queries)
    return found


def _bisect_each(values: Floats, starts: Indices, stops: Indices, queries: Floats) -> Indices:
    """Search for one query after another, as a call to NumPy costs more than a whole search."""
    floats = values.view(np.float64).data  # a memoryview, whose items Python reads quickly
    arguments = (array.ravel().tolist() for array in (queries, starts + 1, stops))
    after = np.array(list(map(bisect_right, repeat(floats), *arguments)))
    return np.asarray(after.reshape(queries.shape) - 1)


class Directory:
    """An index of one column by the cells of a `Grid`, for many queries.

    A query's cell gives its place to within a few steps. Queries in crowded cells are
    bisected, so no distribution makes this much slower than `bisect`.
    """

    @staticmethod
    def pays(n_values: int, n_queries: int) -> bool:
        steps_saved = n_queries * (int(n_values).bit_length() - 2)
        return steps_saved >= _STEPS_TO_REPAY and n_values <= _VALUES_PER_QUERY * n_queries

    def __init__(self, values: Array) -> None:
        n = len(values)
        n_cells, self._steps = _cells_and_steps(n)
        probe = values[:: n // _LONGEST_PROBE + 1]
        self._grid = Grid(probe, n_cells // len(probe))
        self._values = values

        # Any value of an earlier cell is a sound place to start, so a few can be skipped.
        stride = max(self._steps[0] // 2, 1)
        starts = np.zeros(self._grid.size + 1, dtype=np.min_scalar_type(-n))
        for chunk in slices(n, stride * chunk_size()):
            cells = self._grid.cells(values[chunk][::stride])
            starts[1:][cells] = np.arange(chunk.start, chunk.stop, stride, dtype=starts.dtype)
        self._starts = np.maximum.accumulate(starts)  # in place, it would hold the GIL

    def guess(self, queries: Array) -> Indices:
        """Return places that are mostly right, and otherwise too low."""
        found = self._starts.take(self._grid.cells(queries), mode="clip").astype(np.intp)
        for step in self._steps:
            ahead = self._values[min(step, len(self._values) - 1) :].take(found, mode="clip")
            found += (ahead <= queries) * np.uint8(step)
        return np.minimum(found, len(self._values) - 1, out=found)

    def find(self, queries: Array) -> Indices:
        found, n = self.guess(queries), len(self._values)
        following = found + 1
        is_short = (following < n) & (self._values.take(following, mode="clip") <= queries)
        rest = np.flatnonzero(is_short)
        if rest.size:
            found.put(rest, bisect(self._values, np.array(0), np.array(n), queries.take(rest)))
        return found


def _cells_and_steps(n_values: int) -> tuple[int, tuple[int, ...]]:
    """Size a directory. Spare cells save steps, for as long as they fit in the cache."""
    for cells_per_value, steps in (16, (1,)), (4, (1,)), (1, (2, 1)):
        if cells_per_value * n_values <= _CACHED_CELLS:
            return cells_per_value * n_values, steps
    return n_values // 4, (4, 2, 1)


def locate(
    values: Array, bounds: Indices, columns: Indices, queries: Array, *, may_guess: bool = False
) -> Iterator[tuple[Indices | slice, slice, Indices]]:
    """Search a block of queries, a cache-sized piece at a time.

    ``queries[i]`` is for column ``columns[i]`` of the ragged `values`. Yields the two indices
    of each piece in `queries`, and its places in `values`. Skips empty columns.
    With `may_guess`, a few places can be too low.
    """
    start = bounds[columns, None]
    size = bounds[columns + 1, None] - start
    filled, _ = size.nonzero()
    length = queries.shape[1]
    if length < _MANY_QUERIES:
        is_mixed = length > 1 and queries.size > CHUNK_SIZE and size.max() > 16 * size.min()
        if is_mixed:  # a piece takes as many steps as its longest column
            filled = filled[np.argsort(size[filled, 0])]
        for chosen in slices(len(filled), chunk_size() // length):
            some = filled[chosen] if is_mixed or len(filled) < len(columns) else chosen
            yield some, slice(None), bisect(values, start[some], size[some], queries[some])
        return

    for i in filled:
        some, first, count = slice(i, i + 1), start[i, 0], size[i, 0]
        directory = None
        if Directory.pays(count, length):
            directory = Directory(narrow(values[first : first + count]))
        for chunk in slices(length):
            if directory:
                search = directory.guess if may_guess else directory.find
                yield some, chunk, search(queries[some, chunk]) + first
            else:
                yield some, chunk, bisect(values, start[some], size[some], queries[some, chunk])


def origins(ordered: Floats) -> Floats:
    """Return the point from which the leading bits best tell each column's values apart.

    That is 0, unless the values lie in a narrow band as timestamps do.
    """
    lower, median, upper = (ordered[..., ordered.shape[-1] * i // 4, None] for i in (1, 2, 3))
    return np.where(upper - lower < np.abs(median), median, 0)


def offsets(values: Array, origin: Floats) -> Floats:
    """Return values − origin, with inf for NaN: its sign bit would put it at either end."""
    offset = difference(values, origin)
    return np.fmin(offset, np.inf, out=offset)


class Grid:
    """A non-decreasing map from values to ``range(size)``. NaN counts as inf.

    `probe` is an ascending part of the column, and each of its values earns some cells.
    """

    def __init__(self, probe: Array, cells_per_value: int) -> None:
        self.size = len(probe) * cells_per_value + 1
        self._origin = origins(rounded(probe))[0]
        quarter, _ = self._leading_bits(probe)
        width = cells_per_value * np.bincount(quarter, minlength=2**_QUARTER_BITS)

        # The second half of the bit patterns are the negative floats, which count backwards.
        positive, negative = np.split(width, 2)
        zero = negative.sum()
        start = np.append(zero + positive.cumsum() - positive, zero - negative.cumsum() + negative)
        self._slope = np.append(positive, -negative)
        self._intercept = (start - self._slope * np.arange(len(width))) << _FRACTION_BITS

    def cells(self, values: Array) -> Indices:
        quarter, position = self._leading_bits(values)
        # The product may wrap around, and then the sum wraps back.
        position *= self._slope.take(quarter, mode="clip")
        position += self._intercept.take(quarter, mode="clip")
        position >>= _FRACTION_BITS
        return position

    def _leading_bits(self, values: Array) -> tuple[Indices, Indices]:
        bits = offsets(rounded(values), self._origin).view(np.uint64)
        bits >>= 64 - _QUARTER_BITS - _FRACTION_BITS
        position = bits.view(np.int64)
        return position >> _FRACTION_BITS, position
