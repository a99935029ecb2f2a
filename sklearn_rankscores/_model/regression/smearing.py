"""The method "smearing", which takes the residuals to be alike for all rows (Duan, 1983)."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Floats, Indices, slices
from ..._core.quiet import quietly
from .out_of_fold import Training
from .residuals import Residuals
from .scale import Scale

_SCORES_AT_ONCE = 2**20

# A total is wrong if it is this far out, after allowing so many standard errors for chance.
_TOTAL_TOLERANCE = 0.1
_STANDARD_ERRORS = 2
# Each row checked costs hundreds of inversions.
_MOST_ROWS_CHECKED = 5000


class Smearing(NamedTuple):
    residuals: Residuals

    def means(self, scale: Scale, predicted: Floats, columns: Indices) -> Floats:
        return _send_back(scale, predicted, columns, *self.residuals.for_smearing)

    def quantiles(
        self, scale: Scale, predicted: Floats, columns: Indices, levels: Floats
    ) -> Floats:
        offsets = self.residuals.quantiles(1 - levels if scale.is_descending else levels)
        return _send_back(scale, predicted, columns, offsets)


@quietly
def wrong_total(smearing: Smearing, scale: Scale, training: Training) -> tuple[float, float] | None:
    """Return the test folds' mean prediction and mean target, if they plainly differ."""
    rows, predicted, _ = training.tested
    targets, weights = training.targets[rows], training.weights[rows]
    # The mean prediction comes from an even sample of the rows, and the mean target from all.
    sample, counts = np.arange(len(rows)), weights
    if len(rows) > _MOST_ROWS_CHECKED:
        order = np.lexsort((predicted, training.columns[rows]))
        edges = weights[order].cumsum() / weights.sum()
        levels = (np.arange(_MOST_ROWS_CHECKED) + 0.5) / _MOST_ROWS_CHECKED
        sample = order[edges.searchsorted(levels)]
        counts = np.ones(_MOST_ROWS_CHECKED)
    means = smearing.means(
        scale.always_answering(), predicted[sample], training.columns[rows[sample]]
    )

    predicted_mean = float(np.average(means, weights=counts))
    true_mean = float(np.average(targets, weights=weights))
    variance = np.average((means - targets[sample]) ** 2, weights=counts)
    by_chance = np.sqrt(variance / min(training.effective_size(rows), _MOST_ROWS_CHECKED))
    # A target of either sign can have a total near 0, of which any error would be a tenth.
    allowed = _TOTAL_TOLERANCE * np.average(np.abs(targets), weights=weights)
    is_wrong = abs(predicted_mean - true_mean) > allowed + _STANDARD_ERRORS * by_chance
    return (predicted_mean, true_mean) if is_wrong else None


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
