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


class Staircases(NamedTuple):
    """Each line's smallest and largest target, and the area under its staircase.

    The steps are scaled to run from 0 to 1, so that differences of areas keep their digits.
    """

    ends: Floats
    areas: Polylines

    def average(self, lines: Indices, edges: Floats, shares: Floats) -> Floats:
        """Return each row's mean target, where `shares` lie evenly between its rising `edges`."""
        heights = np.diff(self.areas.read(lines, edges)) / np.diff(edges)
        low, high = self.ends[lines].T
        # A product of matrices would round a row according to its place in the call.
        height = (heights * shares).sum(axis=1).clip(0, 1)
        return np.asarray((low * (1 - height) + high * height).clip(low, high))


class MeanScale:
    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        sizes = samples.sizes[samples.lines]
        self._spans = Spans(samples.before / sizes, samples.weights / sizes, samples.after / sizes)

    def from_scores(self) -> Polylines:
        return self._samples.from_scores(self._spans.means())

    def to_targets(self) -> Staircases:
        values, lines, bounds = self._samples.values, self._samples.lines, self._samples.bounds
        ends = np.column_stack([values[bounds[:-1]], values[bounds[1:] - 1]])
        low, high = ends[lines].T
        heights = np.where(low < high, (values / 2 - low / 2) / (high / 2 - low / 2), 0)
        starts = ragged.running_maximum(self._spans.at(0).clip(-_FAR, _FAR), bounds)
        widths = np.diff(starts, append=0)  # a line's last is not used
        areas, _ = ragged.sums_around(heights * widths, bounds)
        slopes = np.column_stack([np.zeros(len(ends)), heights[bounds[1:] - 1]])
        return Staircases(ends, Polylines(starts, areas, bounds, slopes))

    def place(self, entries: Indices, phases: Floats) -> Floats:
        """Place targets `phases` of the way through their spans."""
        return self._spans.select(entries).at(phases)

    def widths(self, entries: Indices) -> Floats:
        spans = self._spans.select(entries)
        return spans.at(1) - spans.at(0)
