"""The distribution of a regressor's residuals: their quantiles, and a few that stand for all."""

from functools import cached_property

import numpy as np

from .._core.arrays import Array, Floats
from .._core.reading import CurveOptions
from . import fitting
from .settings import Rule, Settings
from .sparse import densify
from .table import Table

_MOST_TO_SMEAR = 1000


class Residuals:
    def __init__(self, values: Floats, weights: Array | None) -> None:
        if weights is not None and not weights.any():
            raise ValueError("sample_weight is all zero in the test folds of cv.")
        if weights is not None:  # light weights say only how the rows compare
            weights = weights / min(weights[weights > 0].mean(), 1)
        table = Table(values[:, None], weights=weights)
        self._ranks = fitting.fit(table, Settings(Rule(), np.zeros(1)))

    def quantiles(self, shares: Floats) -> Floats:
        """Return `np.quantile`, where whole weights repeat their rows."""
        ranks = Table(1 + shares[:, None] * (self._ranks.totals - 1))
        return densify(self._ranks.invert(ranks, CurveOptions("quantile"), n_jobs=1)).ravel()

    @cached_property
    def for_smearing(self) -> tuple[Floats, Floats]:
        """The residuals and their shares of the weight or, if many, evenly spaced quantiles."""
        tally, n = self._ranks.tally(), _MOST_TO_SMEAR
        if len(tally.values) <= n:
            return tally.values, tally.all_weights() / self._ranks.totals
        return self.quantiles((np.arange(n) + 0.5) / n), np.full(n, 1 / n)
