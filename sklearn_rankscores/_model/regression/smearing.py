"""The method "smearing", which takes the residuals to be alike for all rows (Duan, 1983)."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Floats, Indices, slices
from .residuals import Residuals
from .scale import Scale

_SCORES_AT_ONCE = 2**20


class Smearing(NamedTuple):
    residuals: Residuals

    def means(self, scale: Scale, predicted: Floats, columns: Indices) -> Floats:
        return _send_back(scale, predicted, columns, *self.residuals.for_smearing)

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
