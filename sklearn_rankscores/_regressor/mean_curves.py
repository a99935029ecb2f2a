"""Each group's mean, as a curve over the predicted score.

The way back from a Normal score is here the group's empirical quantile function: each target has
exactly its share of the levels, and nothing lies beyond the ends. So the mean over all levels is
the group's own, and totals are kept. That function is a flight of steps, and a row's mean is the
sum of their rises, each times the chance that the row's Normal score is beyond it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.special import ndtri

from .._core import ragged
from .._core.arrays import Floats, Indices
from .calibration import LEVELS, CalibrationSet, Pairs, fit_isotonic_bins
from .polylines import Polylines
from .references import LevelRanges, References

# A curve has a few knots for each observation of its group, evenly spaced in Normal scores.
_KNOTS_PER_OBSERVATION = 3
_MOST_KNOTS = 512
# The mean still rises beyond the outermost targets, so two more knots lie this far out.
_FAR = 10.0
# The chances are found at Normal scores this far apart, and are linear between those.
_STEP = 1 / 64
_MOST_ODDS = 10.0


class MeanCurves(NamedTuple):
    """The curves of some references. `knots` are ascending scores on the `Scale`.

    Both those and the `means` have a row for each reference.
    """

    references: Indices
    knots: Floats
    means: Floats


class MeanCurveFitter:
    def __init__(self, references: References, r_squared: float) -> None:
        self._references = references
        sizes = references.sizes[references.owners]
        self._ranges = LevelRanges(
            references.before / sizes, references.weights / sizes, references.after / sizes
        )
        self._to_normal = references.to_normal(self._ranges.mean_normal_scores(), r_squared)
        self._ends = references.ends
        # Targets are taken as heights from 0 to 1, so that no sum of them can overflow.
        low, high = self._ends[references.owners].T / 2
        self._heights = np.where(low < high, (references.values / 2 - low) / (high - low), 0)

    def fit_curves(self, members: Indices, calibration: CalibrationSet) -> MeanCurves:
        """Return the curves of the references that make up one category."""
        owners = self._references.owners[calibration.entries]
        predicted = self._to_normal.read(owners, calibration.predicted[:, None])[:, 0]
        actual = self._ranges.select(calibration.entries).normal_scores(calibration.randomisers)
        bins = fit_isotonic_bins(Pairs(predicted, actual, calibration.weights))

        centres = _centres_for(float(self._references.sizes[members].mean()))
        heights = self._mean_heights(members, centres[:, None] + bins.all_quantiles(centres))
        knots = self._to_normal.inverse().read(members, np.tile(centres, (len(members), 1)))
        heights = self._calibrated(members, knots, heights, calibration)
        low, high = self._ends[members].T[:, :, None]
        means = (low * (1 - heights) + high * heights).clip(low, high)
        return MeanCurves(members, knots, np.maximum.accumulate(means, axis=1))  # despite rounding

    def _mean_heights(self, members: Indices, quantiles: Floats) -> Floats:
        """Average each member's steps over each row of `quantiles`, which are at `LEVELS`."""
        entries, bounds = ragged.select(self._references.bounds, members)
        member = np.arange(len(members)).repeat(np.diff(bounds))
        rises = np.diff(self._heights[entries], prepend=0).clip(0)  # a member's first has none
        steps = self._ranges.select(entries).normal_scores(0).clip(-_FAR, _FAR) / _STEP

        # Each rise is shared between the two points of the grid on either side of its step.
        below = np.floor(steps)
        points, point = np.unique(np.append(below, below + 1), return_inverse=True)
        shared = np.append(rises * (below + 1 - steps), rises * (steps - below))
        rises_at_points = sparse.csr_array((shared, (np.tile(member, 2), point)))
        chances = [np.interp(points * _STEP, row, 1 - LEVELS) for row in quantiles]
        return np.asarray(rises_at_points @ np.column_stack(chances)).clip(0, 1)

    def _calibrated(
        self, members: Indices, knots: Floats, heights: Floats, calibration: CalibrationSet
    ) -> Floats:
        """Multiply the odds of the heights, so that the tested rows' means add up."""
        owners = self._references.owners[calibration.entries]
        weights = calibration.weights
        total = weights @ self._heights[calibration.entries]
        # A tested row's mean lies between two knots, so the total is a weighted sum of the knots'.
        counting = np.arange(knots.size, dtype=float).reshape(knots.shape)
        positions = as_polylines([MeanCurves(members, knots, counting)])
        lines = members.searchsorted(owners)
        position = positions.read(lines, calibration.predicted[:, None])[:, 0]
        left = position.astype(np.intp)
        on_knots = np.bincount(left, weights * (left + 1 - position), knots.size + 1)
        on_knots += np.bincount(left + 1, weights * (position - left), knots.size + 1)

        def excess(odds: float) -> float:
            return float(on_knots[:-1] @ _times_odds(heights, odds).ravel() - total)

        if not excess(1 / _MOST_ODDS) < 0 < excess(_MOST_ODDS):  # as when all the targets are equal
            return heights
        return _times_odds(heights, brentq(excess, 1 / _MOST_ODDS, _MOST_ODDS, xtol=1e-14))


def as_polylines(parts: list[MeanCurves]) -> Polylines:
    """Join the categories' curves, in the order of their references. Their ends are level."""
    references = np.concatenate([part.references for part in parts])
    sizes = np.concatenate([np.full(len(part.knots), part.knots.shape[1]) for part in parts])
    entries, bounds = ragged.select(ragged.bounds_of(sizes), references.argsort())
    knots = np.concatenate([part.knots.ravel() for part in parts])
    means = np.concatenate([part.means.ravel() for part in parts])
    return Polylines(knots[entries], means[entries], bounds, np.zeros((len(references), 2)))


def _centres_for(size: float) -> Floats:
    """Return the Normal scores at which the curve of a group of this size has its knots."""
    n_knots = int(min(_KNOTS_PER_OBSERVATION * size + 1e-6, _MOST_KNOTS))
    outermost = 1 - ndtri(0.5 / size)
    return np.concatenate([[-_FAR], np.linspace(-outermost, outermost, n_knots), [_FAR]])


def _times_odds(heights: Floats, odds: float) -> Floats:
    """Multiply the odds of heights, which keeps them in order and between 0 and 1."""
    return np.asarray(heights * odds / (heights * odds + (1 - heights)))
