"""Cutting dense or ragged columns into blocks: the units of work."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from . import ragged
from .arrays import BLOCK_SIZE, Array, Floats, Indices, Mask, is_one_long_column, slices
from .entries import Entries
from .fast.counting import SHORTEST_COUNTED, counting_pays, estimate_distinct

# Counted columns share a block, and so the fixed cost of scoring ties, up to so many cells.
_MOST_COUNTED_CELLS = 8 * BLOCK_SIZE


class BlockPosition(NamedTuple):
    """Where a block came from: its columns, and its cells in the array that held it."""

    columns: Indices
    cells: Indices | slice
    filled: Mask | None = None

    def store(self, result: Floats, out: Floats) -> None:
        if self.filled is None or isinstance(self.cells, slice):
            out[self.cells] = result if out.ndim > 1 else result.ravel()
        else:
            out[self.cells[self.filled]] = result[self.filled]


class Block(NamedTuple):
    """Values of shape (n_columns, n_rows), as given: in any dtype and memory order.

    It has `margins` and `row_counts` only if its cells stand for several rows each. It has
    `n_distinct`, an estimate for each column, only if it is to be counted and not sorted.
    """

    position: BlockPosition
    values: Array
    weights: Array | None = None
    margins: Floats | None = None
    n_distinct: Floats | None = None
    row_counts: Indices | None = None

    def n_rows(self) -> Indices:
        """Count each column's rows that have a value and some weight."""
        if self.row_counts is not None:
            return self.row_counts
        is_counted = self.values == self.values
        if self.weights is not None:
            is_counted &= self.weights > 0
        return np.asarray(np.count_nonzero(is_counted, axis=1))


def dense_blocks(
    columns: Array, weights: Array | None = None, size: int = BLOCK_SIZE
) -> Iterator[Block]:
    """Cut up an array of shape (n_columns, n_rows), whose columns have the same weights.

    The cuts depend on the shape alone, so results are the same for any number of jobs.
    """
    for chosen in slices(len(columns), size // columns.shape[1]):
        yield _dense_block(columns, weights, chosen)


def _dense_block(columns: Array, weights: Array | None, chosen: slice) -> Block:
    values = columns[chosen]
    return Block(
        BlockPosition(np.arange(chosen.start, chosen.stop), chosen),
        values,
        None if weights is None else np.broadcast_to(weights, values.shape),
    )


def blocks_for_counting(columns: Array, weights: Array | None, size: int) -> Iterator[Block]:
    """Return `dense_blocks` or, where columns have few values, larger blocks that are counted.

    A counted block holds about ``size / 2`` distinct values, where a dense one holds `size` cells.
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
        block = _dense_block(columns, weights, chosen)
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


def ragged_blocks(entries: Entries) -> Iterator[Block]:
    """Cut up columns of unequal length, padded with missing values."""
    sizes = entries.sizes
    if sizes[0] and (sizes == sizes[0]).all():  # as in a balanced panel: views will do
        for run in slices(len(sizes), BLOCK_SIZE // sizes[0]):
            yield _view(entries, np.arange(run.start, run.stop))
        return
    for columns in ragged.stacks(entries.bounds):
        if len(columns) == 1 and sizes[columns[0]]:  # a view saves much memory
            yield _view(entries, columns)
            continue
        cells, filled = ragged.padded_cells(entries.bounds, columns)
        position = BlockPosition(columns, cells, filled)
        if not filled.any():
            yield Block(position, np.full(cells.shape, np.nan))
            continue
        padded = entries.pick(np.where(filled, cells, 0), entries.bounds)
        padded.values[~filled] = np.nan
        yield Block(position, padded.values, padded.weights, padded.margins)


def _view(entries: Entries, columns: Indices) -> Block:
    """Return the block of neighbouring columns that are equally long."""
    cells = slice(entries.bounds[columns[0]], entries.bounds[columns[-1] + 1])
    arrays = entries.values, entries.weights, entries.margins
    views: Any = [None if a is None else a[cells].reshape(len(columns), -1) for a in arrays]
    return Block(BlockPosition(columns, cells), *views)
