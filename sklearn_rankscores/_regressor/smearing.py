"""The method "smearing", which takes the residuals to be alike for all rows (Duan, 1983)."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array, Floats, Indices, quietly, slices
from .._core.gaps import CurveOptions
from .._core.ragged import sums_around
from .._model import fitting
from .._model.scoring import invert_table
from .._model.settings import Rule, Settings
from .._model.table import Table, densify
from .scale import Scale

_MOST_TO_KEEP = 1000

# A bin's weight, as a share of all the weight that lies further out. However steeply the
# target rises within a bin, the mean is then off by no more than about half of this.
_BIN_SHARE = 0.018

_SCORES_AT_ONCE = 2**20

_N_CELLS = 2**11
# Beyond each end of the training scores, as a share of their range.
_PADDING = 0.25
# How far a line may be from the mean, relatively. With the residuals' bins, that stays within 1%.
_TOLERANCE = 1e-3


class Residuals:
    def __init__(self, values: Floats, weights: Array | None) -> None:
        if weights is not None:  # light weights say only how the rows compare
            weights = weights / min(weights[weights > 0].mean(), 1)
        table = Table(values[:, None], weights=weights)
        self._ranks = fitting.fit(table, Settings(Rule(), np.zeros(1)))

    @property
    def are_many(self) -> bool:
        """Say whether there are so many that a mean over them may be approximate."""
        return len(self._ranks.tally().values) > _MOST_TO_KEEP

    def quantiles(self, levels: Floats) -> Floats:
        """Return `np.quantile`, where whole weights repeat their rows."""
        ranks = Table(1 + levels[:, None] * (self._ranks.totals - 1))
        return densify(invert_table(self._ranks, ranks, CurveOptions("quantile"), n_jobs=1)).ravel()

    @cached_property
    def for_smearing(self) -> tuple[Floats, Floats]:
        """The residuals and their shares of the weight or, if they are many, the means of bins.

        The bins narrow towards both tails, until each of the outermost residuals has its own.
        """
        tally = self._ranks.tally()
        shares = tally.all_weights() / self._ranks.totals
        if not self.are_many:
            return tally.values, shares
        before, after = sums_around(shares, tally.bounds)
        further_out = np.minimum(before, after) + shares / 2
        bins = np.floor(np.log(further_out) / _BIN_SHARE)
        starts = np.flatnonzero(np.diff(bins, prepend=np.nan))
        bin_shares = np.add.reduceat(shares, starts)
        return np.add.reduceat(shares * tally.values, starts) / bin_shares, bin_shares


class Smearing(NamedTuple):
    residuals: Residuals

    def means(self, scale: Scale, predicted: Floats, columns: Indices) -> Floats:
        return _send_back(scale, predicted, columns, *self.residuals.for_smearing)

    def tabulate(self, scale: Scale) -> "MeanTable | None":
        # A few residuals give the exact mean. And the table's own scores must not raise.
        if not self.residuals.are_many or scale.options.out_of_bounds == "raise":
            return None
        return MeanTable(self.means, scale, _TOLERANCE)

    def quantiles(
        self, scale: Scale, predicted: Floats, columns: Indices, levels: Floats
    ) -> Floats:
        offsets = self.residuals.quantiles(1 - levels if scale.is_descending else levels)
        return _send_back(scale, predicted, columns, offsets)


def _send_back(
    scale: Scale,
    predicted: Floats,
    columns: Indices,
    offsets: Floats,
    weights: Floats | None = None,
) -> Floats:
    """Invert each row's predicted score plus each offset. With `weights`, average those."""
    n_rows = len(predicted)
    result: Floats
    if weights is None:
        order = np.arange(n_rows)
        result = np.empty((n_rows, len(offsets)))
    else:
        # Rows that are alike read the same part of the reference, which then stays in the cache.
        order = np.lexsort((predicted, columns))
        result = np.empty(n_rows)
    for chunk in slices(n_rows, _SCORES_AT_ONCE // len(offsets)):
        rows = order[chunk]
        values = scale.invert(predicted[rows] + offsets[:, None], columns[rows])
        result[rows] = values.T if weights is None else weights @ values
    return result


class MeanTable:
    """The `means` of evenly spaced scores, with straight lines between them.

    Without groups, a mean depends on the predicted score alone. Scores beyond the table are
    computed in full, and so are those where the function bends too sharply for a line.
    """

    @quietly
    def __init__(
        self, means: Callable[[Scale, Floats, Indices], Floats], scale: Scale, tolerance: float
    ) -> None:
        self._compute = partial(means, scale)
        own_scores = scale.model.curve().at_values
        low, high = float(own_scores.min()), float(own_scores.max())
        width = (high - low) or 1
        self._first = low - _PADDING * width
        self._step = (1 + 2 * _PADDING) * width / _N_CELLS
        self.scores = self._first + self._step * np.arange(_N_CELLS + 1)
        self.means = self.compute(self.scores)
        self._rises = np.diff(self.means)
        size = np.minimum(np.abs(self.means[1:-1]), np.ptp(self.means))
        is_bent = np.abs(np.diff(self._rises)) > tolerance * size
        self._rises[1:][is_bent] = self._rises[:-1][is_bent] = np.nan
        # These two cells take all the scores that are beyond them, too.
        self._rises[[0, -1]] = np.nan

    def compute(self, scores: Floats) -> Floats:
        return self._compute(scores, np.zeros(len(scores), dtype=np.intp))

    def read_off_the_lines(self, scores: Floats) -> Floats:
        return self.compute(scores)

    @quietly
    def read(self, scores: Floats) -> Floats:
        places = ((scores - self._first) / self._step).clip(0, _N_CELLS - 1)
        cells = places.astype(np.intp)
        means: Floats = self.means[cells] + (places - cells) * self._rises[cells]
        rest = np.flatnonzero(~np.isfinite(means))
        if rest.size:
            means[rest] = self.read_off_the_lines(scores[rest])
        return means
