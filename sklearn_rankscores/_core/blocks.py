"""Cutting dense or ragged columns into blocks: the units of work."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from . import ragged
from .arrays import BLOCK_SIZE, Array, Floats, Indices, Mask, slices
from .entries import Entries

_COPIED_TOGETHER, _FEWEST_TO_COPY_FROM = 4, 16
_ROWS_PER_TILE = 2**11


class Place(NamedTuple):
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

    It has `margins` only if its cells stand for several rows each.
    """

    place: Place
    values: Array
    weights: Array | None = None
    margins: Floats | None = None


def dense_blocks(
    columns: Array, weights: Array | None = None, size: int = BLOCK_SIZE
) -> Iterator[Block]:
    """Cut up an array of shape (n_columns, n_rows), whose columns have the same weights.

    The cuts depend on the shape alone, so results are the same for any number of jobs.
    """
    for chosen, values in _in_runs(columns, max(size // columns.shape[1], 1)):
        yield Block(
            Place(np.arange(chosen.start, chosen.stop), chosen),
            values,
            None if weights is None else np.broadcast_to(weights, values.shape),
        )


def _in_runs(columns: Array, length: int) -> Iterator[tuple[slice, Array]]:
    """Return runs of columns. Long ones that lie across wide rows are copied out together.

    Reading one of those alone would load its neighbours into the cache as well, in vain.
    """
    is_interleaved = abs(columns.strides[0]) < abs(columns.strides[1])
    if length >= _COPIED_TOGETHER or len(columns) < _FEWEST_TO_COPY_FROM or not is_interleaved:
        return ((run, columns[run]) for run in slices(len(columns), length))
    return _in_copied_runs(columns, length)


def _in_copied_runs(columns: Array, length: int) -> Iterator[tuple[slice, Array]]:
    for band in slices(len(columns), _COPIED_TOGETHER * length):
        copied = np.empty(columns[band].shape, columns.dtype)
        for rows in slices(columns.shape[1], _ROWS_PER_TILE // length):
            copied[:, rows] = columns[band, rows]
        for run in slices(len(copied), length):
            yield slice(band.start + run.start, band.start + run.stop), copied[run]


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
        place = Place(columns, cells, filled)
        if not filled.any():
            yield Block(place, np.full(cells.shape, np.nan))
            continue
        padded = entries.pick(np.where(filled, cells, 0), entries.bounds)
        padded.values[~filled] = np.nan
        yield Block(place, padded.values, padded.weights, padded.margins)


def _view(entries: Entries, columns: Indices) -> Block:
    """Return the block of neighbouring columns that are equally long."""
    cells = slice(entries.bounds[columns[0]], entries.bounds[columns[-1] + 1])
    arrays = entries.values, entries.weights, entries.margins
    views: Any = [None if a is None else a[cells].reshape(len(columns), -1) for a in arrays]
    return Block(Place(columns, cells), *views)
