"""The reference distributions: the distinct targets of each group, and last those of all rows."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._core import ragged
from .._core.arrays import Array, Floats, Indices, Mask
from .observations import Training, number_distinct
from .polylines import Polylines
from .scale import Scale

# With one of them left out, fewer would have no spread to score that one by.
_FEWEST_OBSERVATIONS = 2.5


class References(NamedTuple):
    """One entry for each distinct target of each reference, ascending.

    Weights are counted in observations, so that a reference's add up to its effective size.

    Attributes
    ----------
    values, scores, weights, is_tied, owners
        For each entry: the target, its ascending score on the `Scale`, and its reference.
    before, after
        For each entry, the weight of its reference's smaller and larger targets.
    bounds, sizes, units
        For each reference: where its entries are, its effective size, and how many observations
        a row's weight of 1 counts for.
    of_column
        The reference for each column of the `Scale`. Groups that are too small have the last.
    own_entries, pooled_entries
        For each row, its entry in its own reference, and in the last.
    """

    values: Floats
    scores: Floats
    weights: Floats
    is_tied: Mask
    owners: Indices
    before: Floats
    after: Floats
    bounds: Indices
    sizes: Floats
    units: Floats
    of_column: Indices
    own_entries: Indices
    pooled_entries: Indices

    @property
    def ends(self) -> Floats:
        """Each reference's smallest and largest target, in shape (n_references, 2)."""
        return np.column_stack([self.values[self.bounds[:-1]], self.values[self.bounds[1:] - 1]])

    def to_normal(self, normal_scores: Floats, r_squared: float) -> Polylines:
        """Return the functions that take a predicted score to the Normal score to expect.

        A perfect learner predicts an entry's own score, which should lead to its Normal score. A
        weak one predicts the mean of many, to which the regression line applies. The difference
        is large beside a tie, where smoothing gives other values nearly the tie's score. The two
        are mixed by the learner's `r_squared`.
        """
        shares = self.weights / self.sizes[self.owners]

        def means(values: Floats) -> Floats:
            return np.bincount(self.owners, shares * values)

        centred = self.scores - means(self.scores)[self.owners]
        slopes = or_else_pooled(means(centred * normal_scores) / means(centred**2))
        on_line = means(normal_scores)[self.owners] + slopes[self.owners] * centred
        mixed = r_squared * normal_scores + (1 - r_squared) * on_line
        return Polylines(self.scores, mixed, self.bounds, np.column_stack([slopes, slopes]))


class LevelRanges(NamedTuple):
    """Ranges of quantile levels, each given by the probability below it, in it and above it."""

    below: Floats
    inside: Floats
    above: Floats

    def normal_scores(self, randomisers: Floats | float) -> Floats:
        """Return the Normal scores that lie this far through each range, from 0 to 1."""
        below = self.below + randomisers * self.inside
        above = self.above + (1 - randomisers) * self.inside
        return np.where(below < above, 1.0, -1.0) * ndtri(np.minimum(below, above))

    def mean_normal_scores(self) -> Floats:
        start, stop = self.normal_scores(0), self.normal_scores(1)
        means = (_density(start) - _density(stop)) / self.inside
        # In a narrow range that difference cancels, and the middle is as good.
        return np.where(stop - start < 1e-3, self.normal_scores(0.5), means)

    def select(self, chosen: Indices) -> "LevelRanges":
        return LevelRanges(self.below[chosen], self.inside[chosen], self.above[chosen])


def collect_references(scale: Scale, training: Training) -> References:
    columns, weights = training.columns, training.weights
    totals = np.bincount(columns, weights, scale.pooled + 1)
    squares = np.bincount(columns, weights * training.observation_weights, scale.pooled + 1)
    totals[-1], squares[-1] = weights.sum(), weights @ training.observation_weights
    # A size of exactly 2.5 is common with whole weights, and rounding must not decide it.
    has_its_own = totals**2 > _FEWEST_OBSERVATIONS * (1 + 1e-9) * squares
    has_its_own[-1] = True
    column_of_reference = np.flatnonzero(has_its_own)
    pooled = len(column_of_reference) - 1
    of_column = np.where(has_its_own, has_its_own.cumsum() - 1, pooled)
    units = totals[column_of_reference] / squares[column_of_reference]

    # Every row is in the last reference, and also in its group's if that has one.
    n_rows = len(columns)
    grouped = np.flatnonzero(of_column[columns] != pooled)
    rows = np.append(np.arange(n_rows), grouped)
    reference_of_row = np.append(np.full(n_rows, pooled), of_column[columns[grouped]])
    entries, example = number_distinct(reference_of_row, training.targets[rows])
    own_entries = entries[:n_rows].copy()
    own_entries[grouped] = entries[n_rows:]

    owners, values = reference_of_row[example], training.targets[rows[example]]
    bounds = ragged.bounds_of(np.bincount(owners))
    entry_weights = np.bincount(entries, weights[rows]) * units[owners]
    before, after = ragged.sums_around(entry_weights, bounds)
    return References(
        values=values,
        scores=scale.ascending(scale.clipping().score(values, column_of_reference[owners])),
        weights=entry_weights,
        is_tied=training.is_tied[rows[example]],
        owners=owners,
        before=before,
        after=after,
        bounds=bounds,
        sizes=totals[column_of_reference] * units,
        units=units,
        of_column=of_column,
        own_entries=own_entries,
        pooled_entries=entries[:n_rows],
    )


def or_else_pooled(slopes: Array) -> Floats:
    """Give a constant group, which has no slope, that of all the rows."""
    is_sloped = np.isfinite(slopes) & (slopes > 0)
    return np.where(is_sloped, slopes, slopes[-1] if is_sloped[-1] else 0)


def _density(z: Floats) -> Floats:
    return np.asarray(np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
