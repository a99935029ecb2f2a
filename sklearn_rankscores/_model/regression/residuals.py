"""The distribution of a regressor's residuals: their quantiles, and a few that stand for all."""

from functools import cached_property

import numpy as np

from ..._core.arrays import Array, Floats
from ..._core.curve_reading import CurveOptions
from ..._core.ragged import sums_around
from .. import fitting
from ..settings import Rule, Settings
from ..sparse import densify
from ..table import Table
from ..table_scoring import invert_table

_MOST_TO_KEEP = 1000

# A bin's weight, as a share of all the weight that lies further out. However steeply the
# target rises within a bin, the mean is then off by no more than about half of this.
_BIN_SHARE = 0.018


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
