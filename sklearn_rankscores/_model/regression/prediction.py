"""Predicting with either method: quickly, and knowing which rows are beyond its reach."""

from functools import partial
from typing import Literal

import numpy as np

from ..._core.arrays import Array, Floats, Indices
from .local import Local
from .mean_table import MeanTable
from .scale import Scale
from .smearing import Smearing

FittedMethod = Literal["smearing", "local"]
Method = Literal["auto", FittedMethod]

_INTERVAL = np.array([0.05, 0.95])


class Predictor:
    """A method, and the table of its means under the settings that were last used."""

    def __init__(self, method: Smearing | Local, row_weights: Array | None) -> None:
        self.method = method
        self._heaviest_row = 1 if row_weights is None else row_weights.max()
        self._tabulated: tuple[object, MeanTable] | None = None

    def means(self, scale: Scale, predicted: Floats, columns: Indices) -> Floats:
        table = self.table(scale)
        if table is None:
            return self.method.means(scale, predicted, columns)
        return table.read(predicted)

    def table(self, scale: Scale) -> MeanTable | None:
        """Return the table of means, if they can be read from one."""
        method = self.method
        if scale.pooled > 0:
            return None
        # A few residuals give the exact mean. And the table's own scores must not raise.
        if isinstance(method, Smearing) and (
            not method.residuals.are_many or scale.options.out_of_bounds == "raise"
        ):
            return None
        settings, tabulated = _settings_of(scale), self._tabulated
        if tabulated is None or tabulated[0] != settings:
            scores = scale.model.curve().at_values
            means = partial(_means_without_groups, method, scale)
            finer = method.even_steps(scale) if isinstance(method, Local) else None
            table = MeanTable(means, float(scores.min()), float(scores.max()), finer)
            tabulated = self._tabulated = settings, table
        return tabulated[1]

    def count_beyond_reach(self, scale: Scale, predicted: Floats, columns: Indices) -> int:
        """Count the rows whose whole 90% interval is cut down to an end value that is no tie."""
        if isinstance(self.method, Smearing) and scale.options.out_of_bounds != "clip":
            return 0
        if not len(predicted):
            return 0
        if scale.pooled == 0:  # if any row is that far out, so is one of these two
            outermost = np.array([predicted.min(), predicted.max()])
            if not self._count_cut_down(scale, outermost, np.zeros(2, dtype=np.intp)):
                return 0
        return self._count_cut_down(scale, predicted, columns)

    def _count_cut_down(self, scale: Scale, predicted: Floats, columns: Indices) -> int:
        low, high = self.method.quantiles(scale, predicted, columns, _INTERVAL).T
        rows = np.flatnonzero(low == high)
        # Smearing ends with a row's own group, and "local" with all the targets.
        own = columns[rows] if isinstance(self.method, Smearing) else np.array([scale.pooled])
        ends, weights = scale.ends(own)
        is_cut_down = (low[rows, None] == ends) & (weights <= self._heaviest_row)
        return int(is_cut_down.any(axis=1).sum())


def _means_without_groups(method: Smearing | Local, scale: Scale, predicted: Floats) -> Floats:
    return method.means(scale, predicted, np.zeros(len(predicted), dtype=np.intp))


def _settings_of(scale: Scale) -> object:
    """Return, in a form that can be compared, what a fitted transformer reads at each call."""
    options, limits = scale.options, scale.options.limits
    tails = None if limits is None else (limits.ends.tobytes(), limits.exponents.tobytes())
    return options.interpolation, options.out_of_bounds, tails
