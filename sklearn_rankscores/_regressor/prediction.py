"""Predicting with either method: quickly, and knowing which rows are beyond its range."""

from typing import Literal

import numpy as np

from .._core.arrays import Array, Floats, Indices
from .._input.messages import warn
from .._saved.format_4 import LocalOfFormat4
from .local import Local
from .scale import Scale
from .smearing import MeanTable, Smearing

FittedMethod = Literal["smearing", "local"]
Method = Literal["auto", FittedMethod]

_INTERVAL = np.array([0.05, 0.95])


class Predictor:
    """A method, and any table of its means under the settings that were last used."""

    def __init__(
        self, method: Smearing | Local | LocalOfFormat4, row_weights: Array | None
    ) -> None:
        self.method = method
        self._heaviest_row = 1 if row_weights is None else row_weights.max()
        self._tabulated: tuple[object, MeanTable | None] | None = None

    def means(self, scale: Scale, predicted: Floats, columns: Indices) -> Floats:
        table = self.table(scale)
        if table is None:
            return self.method.means(scale, predicted, columns)
        return table.read(predicted)

    def table(self, scale: Scale) -> MeanTable | None:
        """Return the table of means, if the method needs one and can have one."""
        if scale.pooled > 0:
            return None
        settings, tabulated = _settings_of(scale), self._tabulated
        if tabulated is None or tabulated[0] != settings:
            tabulated = self._tabulated = settings, self.method.tabulate(scale)
        return tabulated[1]

    def rows_beyond_range(self, scale: Scale, predicted: Floats, columns: Indices) -> Indices:
        """Find the rows whose whole 90% interval is cut down to an end value that is no tie."""
        no_rows = np.arange(0)
        if isinstance(self.method, Smearing) and scale.options.out_of_bounds != "clip":
            return no_rows
        if len(predicted) > 4 * (scale.pooled + 1):
            # If any row is that far out, so is its column's lowest or highest prediction.
            outermost = _outermost(predicted, columns, scale.pooled + 1)
            if not self._cut_down(scale, *outermost).size:
                return no_rows
        return self._cut_down(scale, predicted, columns) if len(predicted) else no_rows

    def _cut_down(self, scale: Scale, predicted: Floats, columns: Indices) -> Indices:
        low, high = self.method.quantiles(scale, predicted, columns, _INTERVAL).T
        rows = np.flatnonzero(low == high)
        # Smearing ends with a row's own group, and "local" with all the targets.
        own = columns[rows] if isinstance(self.method, Smearing) else np.array([scale.pooled])
        ends, weights = scale.ends(own)
        is_cut_down = (low[rows, None] == ends) & (weights <= self._heaviest_row)
        return np.asarray(rows[is_cut_down.any(axis=1)])


def _outermost(predicted: Floats, columns: Indices, n_columns: int) -> tuple[Floats, Indices]:
    """Return the lowest and the highest prediction of each column in use, and those columns."""
    if n_columns == 1:
        return np.array([predicted.min(), predicted.max()]), np.zeros(2, dtype=np.intp)
    lowest, highest = np.full(n_columns, np.inf), np.full(n_columns, -np.inf)
    np.minimum.at(lowest, columns, predicted)
    np.maximum.at(highest, columns, predicted)
    used = np.flatnonzero(lowest <= highest)
    return np.append(lowest[used], highest[used]), np.tile(used, 2)


def _settings_of(scale: Scale) -> object:
    """Return, in a form that can be compared, what a fitted transformer reads at each call."""
    options, limits = scale.options, scale.options.limits
    tails = None if limits is None else (limits.ends.tobytes(), limits.exponents.tobytes())
    return options.interpolation, options.out_of_bounds, tails


def report_rows_beyond_range(rows: Indices, n_rows: int, raises: bool) -> None:
    problem = (
        f"{len(rows)} of these {n_rows} rows lie so far beyond the range of the training targets "
        "that their whole 90% interval is cut down to its end."
    )
    advice = (
        "If a feature is extreme in those rows, score the features too, with a "
        "NormalScoreTransformer before the learner. If y has a trend, take that out first."
    )
    if raises:
        raise ValueError(
            f"{problem} The first is row {rows[0]}, and out_of_bounds='raise'. {advice}"
        )
    warn(f"{problem} Their predictions are that end, and not to be trusted. {advice}")
