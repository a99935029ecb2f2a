"""Cutting dense or ragged samples into blocks: the units of work."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from . import ragged
from .arrays import BLOCK_SIZE, Array, Floats, Indices, Mask, slices
from .tally import Tally


class Place(NamedTuple):
    """Where a block came from: its samples, and its cells in the array that held it."""

    samples: Indices
    cells: Indices | slice
    filled: Mask | None = None

    def store(self, result: Floats, out: Floats) -> None:
        if self.filled is None or isinstance(self.cells, slice):
            out[self.cells] = result
        else:
            out[self.cells[self.filled]] = result[self.filled]


class Block(NamedTuple):
    """One sample in each row. The values are as given, in any dtype and layout."""

    place: Place
    values: Array
    weights: Array | None = None
    margins: Floats | None = None


def dense_blocks(
    samples: Array, weights: Array | None = None, margins: Floats | None = None
) -> Iterator[Block]:
    """Cut up the rows of `samples`, which all have the same weights.

    The cuts depend on the shape alone, so results are the same for any number of jobs.
    """
    for rows in slices(len(samples), BLOCK_SIZE // samples.shape[1]):
        values = samples[rows]
        yield Block(
            Place(np.arange(rows.start, rows.stop), rows),
            values,
            None if weights is None else np.broadcast_to(weights, values.shape),
            None if margins is None else np.broadcast_to(margins, values.shape),
        )


def ragged_blocks(entries: Tally) -> Iterator[Block]:
    """Cut up samples of unequal length, padded with missing values."""
    for samples in ragged.stacks(entries.bounds):
        start, stop = entries.bounds[samples[0] : samples[0] + 2]
        if len(samples) == 1 and start < stop:  # a view will do, and saves much memory
            alone = entries.pick(np.s_[None, start:stop], entries.bounds)
            yield Block(
                Place(samples, slice(start, stop)), alone.values, alone.weights, alone.margins
            )
            continue
        cells, filled = ragged.padded_cells(entries.bounds, samples)
        place = Place(samples, cells, filled)
        if not filled.any():
            yield Block(place, np.full(cells.shape, np.nan))
            continue
        padded = entries.pick(np.where(filled, cells, 0), entries.bounds)
        padded.values[~filled] = np.nan
        yield Block(place, padded.values, padded.weights, padded.margins)
