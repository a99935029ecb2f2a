"""The distinct targets of each group and of all rows, which both scales of "local" start from."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._core import ragged
from ..._core.arrays import Array, Floats, Indices, Mask
from .observations import Observations, runs
from .polylines import Polylines
from .scale import Scale

# With one of them left out, fewer would have no spread to place that one by.
_FEWEST_OBSERVATIONS = 2.5


class Samples(NamedTuple):
    """One entry for each distinct target of each *line*: each group, and last all the rows.

    Weights are counted in observations, so that a line's add up to its effective size.

    Attributes
    ----------
    values, scores, weights, is_tied, lines
        For each entry: the target, its ascending score on the `Scale`, and its line.
    before, after
        For each entry, the weight of its line's smaller and larger targets.
    bounds, sizes, units
        For each line: where its entries are, its weight, and what a row's weight counts there.
    line_of_column
        The line for each column of the `Scale`. Groups that are too small have the last.
    own_entries, pooled_entries
        For each row, its entry in its own line, and in the last.
    """

    values: Floats
    scores: Floats
    weights: Floats
    is_tied: Mask
    lines: Indices
    before: Floats
    after: Floats
    bounds: Indices
    sizes: Floats
    units: Floats
    line_of_column: Indices
    own_entries: Indices
    pooled_entries: Indices

    def from_scores(self, places: Floats) -> Polylines:
        """Return the functions that take each entry's score to its place on another scale."""
        first, last = self.bounds[:-1], self.bounds[1:] - 1
        rise, run = places[last] - places[first], self.scores[last] - self.scores[first]
        slopes = or_else_pooled(rise / run)
        return Polylines(self.scores, places, self.bounds, np.column_stack([slopes, slopes]))


class Spans(NamedTuple):
    """Parts of a Normal distribution, each given by the shares below it, in it and above it."""

    below: Floats
    inside: Floats
    above: Floats

    def at(self, phases: Floats | float) -> Floats:
        """Return the Normal quantiles that lie this far through each span, from 0 to 1."""
        below = self.below + phases * self.inside
        above = self.above + (1 - phases) * self.inside
        return np.where(below < above, 1.0, -1.0) * ndtri(np.minimum(below, above))

    def means(self) -> Floats:
        start, stop = self.at(0), self.at(1)
        means = (_density(start) - _density(stop)) / self.inside
        # In a narrow span that difference cancels, and the middle is as good.
        return np.where(stop - start < 1e-3, self.at(0.5), means)

    def select(self, chosen: Indices) -> "Spans":
        return Spans(self.below[chosen], self.inside[chosen], self.above[chosen])


def collect_samples(scale: Scale, seen: Observations) -> Samples:
    totals = np.bincount(seen.columns, seen.weights, scale.pooled + 1)
    squares = np.bincount(seen.columns, seen.weights * seen.grains, scale.pooled + 1)
    totals[-1], squares[-1] = seen.weights.sum(), seen.weights @ seen.grains
    has_line = totals**2 > _FEWEST_OBSERVATIONS * squares
    has_line[-1] = True
    columns = np.flatnonzero(has_line)
    pooled = len(columns) - 1
    line_of_column = np.where(has_line, has_line.cumsum() - 1, pooled)
    units = totals[columns] / squares[columns]

    # Every row is in the last line, and those of a group with a line are in that one too.
    n_rows = len(seen.targets)
    grouped = np.flatnonzero(line_of_column[seen.columns] != pooled)
    rows = np.append(np.arange(n_rows), grouped)
    row_lines = np.append(np.full(n_rows, pooled), line_of_column[seen.columns[grouped]])
    entries, example = runs(row_lines, seen.targets[rows])
    own_entries = entries[:n_rows].copy()
    own_entries[grouped] = entries[n_rows:]

    lines, values = row_lines[example], seen.targets[rows[example]]
    bounds = ragged.bounds_of(np.bincount(lines))
    weights = np.bincount(entries, seen.weights[rows]) * units[lines]
    before, after = ragged.sums_around(weights, bounds)
    return Samples(
        values=values,
        scores=scale.ascending(scale.clipping().score(values, columns[lines])),
        weights=weights,
        is_tied=seen.is_tied[rows[example]],
        lines=lines,
        before=before,
        after=after,
        bounds=bounds,
        sizes=totals[columns] * units,
        units=units,
        line_of_column=line_of_column,
        own_entries=own_entries,
        pooled_entries=entries[:n_rows],
    )


def or_else_pooled(slopes: Array) -> Floats:
    """Give a constant group, which has no slope, that of all the rows."""
    is_sloped = np.isfinite(slopes) & (slopes > 0)
    return np.where(is_sloped, slopes, slopes[-1] if is_sloped[-1] else 0)


def _density(z: Floats) -> Floats:
    return np.asarray(np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
