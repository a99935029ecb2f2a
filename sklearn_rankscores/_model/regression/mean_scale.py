"""The Normal scale on which "local" finds means.

Each target spans exactly its share of its group, and nothing lies beyond the ends. The way
back is a staircase, whose mean over all places is the group's own, so the totals are kept.
"""

from typing import NamedTuple

import numpy as np

from ..._core import ragged
from ..._core.arrays import Floats, Indices
from .polylines import Polylines
from .samples import Samples, Spans

# No span starts this far out, as its share would underflow.
_FAR = 40.0
# The outermost spans are endless, but hardly any of their share lies further than this.
_WIDEST = 6.0


class Staircases(NamedTuple):
    """Each line's smallest and largest target, and the area under its staircase.

    The steps are scaled to run from 0 to 1, so that differences of areas keep their digits.
    """

    ends: Floats
    areas: Polylines

    def mean_heights(self, lines: Indices, edges: Floats, shares: Floats) -> Floats:
        """Return each row's mean height, where `shares` lie evenly between its rising `edges`."""
        heights = np.diff(self.areas.read(lines, edges)) / np.diff(edges)
        # A product of matrices would round a row according to its place in the call.
        return np.asarray((heights * shares).sum(axis=1).clip(0, 1))

    def targets(self, lines: Indices, heights: Floats) -> Floats:
        low, high = self.ends[lines].T
        return np.asarray((low * (1 - heights) + high * heights).clip(low, high))


def tilt(heights: Floats, odds: float) -> Floats:
    """Multiply the odds of heights, which keeps them between 0 and 1."""
    return np.asarray(heights * odds / (heights * odds + (1 - heights)))


class MeanScale:
    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        sizes = samples.sizes[samples.lines]
        self._spans = Spans(samples.before / sizes, samples.weights / sizes, samples.after / sizes)
        values, bounds = samples.values, samples.bounds
        self._ends = np.column_stack([values[bounds[:-1]], values[bounds[1:] - 1]])
        low, high = self._ends[samples.lines].T
        self.heights = np.where(low < high, (values / 2 - low / 2) / (high / 2 - low / 2), 0)

    def from_scores(self) -> Polylines:
        return self._samples.from_scores(self._spans.means())

    def to_targets(self) -> Staircases:
        heights, bounds = self.heights, self._samples.bounds
        starts = ragged.running_maximum(self._spans.at(0).clip(-_FAR, _FAR), bounds)
        widths = np.diff(starts, append=0)  # a line's last is not used
        areas, _ = ragged.sums_around(heights * widths, bounds)
        slopes = np.column_stack([np.zeros(len(self._ends)), heights[bounds[1:] - 1]])
        return Staircases(self._ends, Polylines(starts, areas, bounds, slopes))

    def place(self, entries: Indices, phases: Floats) -> Floats:
        """Place targets `phases` of the way through their spans."""
        return self._spans.select(entries).at(phases)

    def widths(self, entries: Indices) -> Floats:
        spans = self._spans.select(entries)
        return np.minimum(spans.at(1) - spans.at(0), _WIDEST)
