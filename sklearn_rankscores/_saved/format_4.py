"""The means of "local" models that were saved in format 4, by release 1.3. No new fit uses this.

Such a model must predict as it did, so nothing here may change a result. Its quantiles need no
code of their own. Its means average each group's empirical quantile function at each call.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from .._core.arrays import Floats, Indices, quietly, slices
from .._regressor.calibration import LEVELS, Bins
from .._regressor.local import PredictiveDistribution
from .._regressor.polylines import Polylines
from .._regressor.scale import Scale
from .._regressor.smearing import MeanTable

_ROWS_AT_ONCE = 512
_N_STEPS = 2**11
# The function is averaged between neighbouring quantiles, which therefore must not be equal.
_KEPT_APART = 1e-6 * np.arange(len(LEVELS))
# A prediction this far out is beyond every target. A larger one would round `_KEPT_APART` away.
_FARTHEST = 100
# The means follow the gaps between targets, and a table's lines may pass over that much.
_TOLERANCE = 1e-2


class LocalOfFormat4(NamedTuple):
    """What the method learned.

    Attributes
    ----------
    to_normal, ends, areas
        For each reference: from an ascending score to a Normal score; its smallest and largest
        target; and the area under its quantile function, scaled to run from 0 to 1.
    bins, odds
        For each category: the residuals, and the factor on the odds that makes the means add up.
    """

    distribution: PredictiveDistribution
    to_normal: Polylines
    ends: Floats
    areas: Polylines
    bins: list[Bins]
    odds: Floats

    def saved(self) -> dict[str, object]:
        return self.distribution.saved() | {
            "to_mean_scale": self.to_normal.saved(),
            "ends": self.ends,
            "areas": self.areas.saved(),
            "mean_windows": [bins._asdict() for bins in self.bins],
            "odds": self.odds,
        }

    @classmethod
    def restore(cls, saved: dict[str, Any]) -> Self:
        return cls(
            PredictiveDistribution.restore(saved),
            Polylines.restore(saved["to_mean_scale"]),
            np.asarray(saved["ends"]),
            Polylines.restore(saved["areas"]),
            [Bins.restore(bins) for bins in saved["mean_windows"]],
            np.asarray(saved["odds"]),
        )

    def quantiles(
        self, scale: Scale, predicted: Floats, columns: Indices, levels: Floats
    ) -> Floats:
        return self.distribution.quantiles(scale, predicted, columns, levels)

    @quietly
    def means(self, scale: Scale, predicted: Floats, columns: Indices) -> Floats:
        references = self.distribution.reference_of_column[columns]
        categories = self.distribution.category_of_reference[references]
        heights = np.empty(len(predicted))
        for category, bins in enumerate(self.bins):
            in_category = np.flatnonzero(categories == category)
            in_category = in_category[references[in_category].argsort(kind="stable")]
            for chunk in slices(len(in_category), _ROWS_AT_ONCE):
                rows = in_category[chunk]
                scores = scale.ascending(predicted[rows])
                heights[rows] = self._mean_heights(bins, references[rows], scores)
        odds = self.odds[categories]
        heights = heights * odds / (heights * odds + (1 - heights))
        low, high = self.ends[references].T
        means = (low * (1 - heights) + high * heights).clip(low, high)
        # A row beyond its group's targets moves with its median.
        medians = self.quantiles(scale, predicted, columns, np.array([0.5]))[:, 0]
        means += medians - medians.clip(low, high)
        return np.asarray(means.clip(*self.distribution.allowed_range(scale)))

    def tabulate(self, scale: Scale) -> MeanTable:
        scores, normal_scores = self.to_normal.knots, self.to_normal.heights
        steps = np.linspace(normal_scores[0], normal_scores[-1], _N_STEPS)
        return _FinerTable(self, scale, scale.ascending(np.interp(steps, normal_scores, scores)))

    def _mean_heights(self, bins: Bins, references: Indices, scores: Floats) -> Floats:
        centres = self.to_normal.read(references, scores[:, None]).clip(-_FARTHEST, _FARTHEST)
        edges = centres + bins.all_quantiles(centres[:, 0]) + _KEPT_APART
        heights = np.diff(self.areas.read(references, edges)) / np.diff(edges)
        # A product of matrices would round a row according to its place in the call.
        return np.asarray((heights * np.diff(LEVELS)).sum(axis=1).clip(0, 1))


class _FinerTable(MeanTable):
    """Where the means bend, it reads them among `finer_scores` too."""

    def __init__(self, method: LocalOfFormat4, scale: Scale, finer_scores: Floats) -> None:
        super().__init__(method.means, scale, _TOLERANCE)
        knots, first = np.unique(np.append(self.scores, finer_scores), return_index=True)
        self._finer = knots, np.append(self.means, self.compute(finer_scores))[first]

    def read_off_the_lines(self, scores: Floats) -> Floats:
        means = np.interp(scores, *self._finer, left=np.nan, right=np.nan)
        is_beyond = ~np.isfinite(means)
        if is_beyond.any():
            means[is_beyond] = self.compute(scores[is_beyond])
        return np.asarray(means)
