"""Non-decreasing functions made of straight lines, one for each group."""

from typing import NamedTuple, Self

import numpy as np

from .._core.arrays import Array, Floats, Indices, quietly
from .._core.search import locate

# What the saved format calls the fields of `Polylines`, in their order.
_SAVED_NAMES = ("knots", "levels", "bounds", "slopes")


class Polylines(NamedTuple):
    """Line i has the `knots` and `heights` at ``bounds[i]:bounds[i + 1]``.

    Two equal knots make a jump. Beyond its ends a line goes on with its two `slopes`.

    >>> line = Polylines(np.array([0.0, 1]), np.array([0.0, 5]), np.array([0, 2]), np.ones((1, 2)))
    >>> line.read(np.array([0]), np.array([[-1, 0.5, 3]]))
    array([[-1. ,  2.5,  7. ]])
    """

    knots: Floats
    heights: Floats
    bounds: Indices
    slopes: Floats

    def saved(self) -> dict[str, Array]:
        return dict(zip(_SAVED_NAMES, self, strict=True))

    @classmethod
    def restore(cls, saved: dict[str, Array]) -> Self:
        # A plain view of a memory map is as lazy, and much quicker to index.
        return cls(*(np.asarray(saved[name]) for name in _SAVED_NAMES))

    def ends_of(self, lines: Indices) -> Indices:
        """Return where these lines' first and last knots are, in shape (len(lines), 2)."""
        return np.column_stack([self.bounds[:-1][lines], self.bounds[1:][lines] - 1])

    @quietly
    def inverse(self) -> "Polylines":
        slopes = np.where(self.slopes > 0, 1 / self.slopes, 0)
        return Polylines(self.heights, self.knots, self.bounds, slopes)

    @quietly
    def read(self, lines: Indices, block: Floats) -> Floats:
        """Return the heights of ``block[i]`` on the line ``lines[i]``."""
        shape = block.shape
        if (lines == lines[0]).all():  # one long search is quicker than many short ones
            lines, block = lines[:1], block.reshape(1, -1)
        result = np.empty(block.shape)
        for some, cells, left in locate(self.knots, self.bounds, lines, block):
            line = lines[some, None]
            right = np.minimum(left + 1, self.bounds[line + 1] - 1)
            past = block[some, cells] - self.knots[left]
            start, stop = self.heights[left], self.heights[right]
            share = past / (self.knots[right] - self.knots[left])
            heights = np.minimum(start + share * (stop - start), stop)
            is_beyond = (past < 0) | (left == right)
            if is_beyond.any():
                slope = np.where(past < 0, self.slopes[line, 0], self.slopes[line, 1])
                np.copyto(heights, start + past * slope, where=is_beyond)
            result[some, cells] = heights
        return result.reshape(shape)
