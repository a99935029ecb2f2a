"""Cutting dense or ragged columns into blocks: the units of work."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from . import ragged
from .arrays import BLOCK_SIZE, Array, Floats, Indices, Mask, slices
from .entries import Entries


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
        is_counted = np.equal(self.values, self.values, order="C")
        if self.weights is not None:
            is_counted &= self.weights > 0
        return np.asarray(np.count_nonzero(is_counted, axis=1))


def dense_blocks(columns: Array, weights: Array | None, size: int) -> Iterator[Block]:
    """Cut up an array of shape (n_columns, n_rows), whose columns have the same weights.

    The cuts depend on the shape alone, so results are the same for any number of jobs.
    """
    for chosen in slices(len(columns), size // columns.shape[1]):
        yield dense_block(columns, weights, chosen)


def dense_block(columns: Array, weights: Array | None, chosen: slice) -> Block:
    values = columns[chosen]
    return Block(
        BlockPosition(np.arange(chosen.start, chosen.stop), chosen),
        values,
        None if weights is None else np.broadcast_to(weights, values.shape),
    )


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
