"""The method "local": how the target is spread among rows with a similar prediction.

A predicted score is carried to a Normal scale, gains the residuals of its neighbours in the test
folds, and goes back to the target's units. Quantiles and means each have a scale of their own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Floats, Indices, slices
from ..._core.quiet import quietly
from .mean_scale import Staircases, tilt
from .polylines import Polylines
from .scale import Scale
from .windows import SHARES, Windows

_PLACES_AT_ONCE = 2**17
_N_STEPS = 2**11
_HALF = np.array([0.5])

# A staircase is averaged between neighbouring quantiles, which therefore must not be equal.
_KEPT_APART = 1e-6 * np.arange(len(SHARES))
# A prediction this far out is beyond every target, and further would lose those digits.
_FARTHEST = 100


class Local(NamedTuple):
    """What the method learned. See `Samples` for what a line is.

    Attributes
    ----------
    line_of_column, class_of_line
        Lines of about one size are a class, and share their residuals.
    to_quantile_scale, to_mean_scale
        For each line, from an ascending score to its place on that scale.
    from_quantile_scale, from_mean_scale
        For each line, from a place to the target.
    quantile_windows, mean_windows
        For each class, the residuals on that scale.
    odds
        For each class, the `tilt` with which the test folds' means add up to their targets.
    """

    line_of_column: Indices
    class_of_line: Indices
    to_quantile_scale: Polylines
    from_quantile_scale: Polylines
    quantile_windows: list[Windows]
    to_mean_scale: Polylines
    from_mean_scale: Staircases
    mean_windows: list[Windows]
    odds: Floats

    @quietly
    def quantiles(
        self, scale: Scale, predicted: Floats, columns: Indices, shares: Floats
    ) -> Floats:
        result = np.empty((len(predicted), len(shares)))
        for rows, lines, class_ in self._chunks(columns, len(shares)):
            centres = self.to_quantile_scale.read(lines, scale.ascending(predicted[rows, None]))
            places = centres + self.quantile_windows[class_].some_quantiles(centres[:, 0], shares)
            values = self.from_quantile_scale.read(lines, places)
            self._follow_the_limits(scale, lines, places, values)
            result[rows] = values
        return result.clip(*self._range(scale), out=result)

    @quietly
    def means(self, scale: Scale, predicted: Floats, columns: Indices) -> Floats:
        means = np.empty(len(predicted))
        for rows, lines, class_ in self._chunks(columns, 1):
            centres = self.to_mean_scale.read(lines, scale.ascending(predicted[rows, None]))
            heights = mean_heights(self.from_mean_scale, self.mean_windows[class_], lines, centres)
            means[rows] = self.from_mean_scale.targets(lines, tilt(heights, self.odds[class_]))
        # The staircase ends with its group's targets. A row beyond those moves with its median.
        medians = self.quantiles(scale, predicted, columns, _HALF)[:, 0]
        means += medians - medians.clip(*self.from_mean_scale.ends[self.line_of_column[columns]].T)
        return means.clip(*self._range(scale))

    def even_steps(self, scale: Scale) -> Floats:
        """Return scores that are evenly spaced on the mean's scale, for a fit without groups.

        They crowd beside a large tie, where smoothing gives other values nearly the tie's score.
        """
        scores, places = self.to_mean_scale.knots, self.to_mean_scale.levels
        steps = np.linspace(places[0], places[-1], _N_STEPS)
        return scale.ascending(np.interp(steps, places, scores))

    def _chunks(self, columns: Indices, width: int) -> Iterator[tuple[Indices, Indices, int]]:
        """Yield some rows of one class at a time, with their lines and that class."""
        lines = self.line_of_column[columns]
        classes = self.class_of_line[lines]
        for class_ in range(len(self.quantile_windows)):
            rows = np.flatnonzero(classes == class_)
            rows = rows[lines[rows].argsort(kind="stable")]
            for chunk in slices(len(rows), _PLACES_AT_ONCE // width):
                yield rows[chunk], lines[rows[chunk]], class_

    def _range(self, scale: Scale) -> Floats:
        """Return the lowest and the highest result that the transformer's settings allow."""
        ends = self.from_mean_scale.ends[-1]
        if scale.options.out_of_bounds == "extrapolate":
            ends = np.array([-np.inf, np.inf])
        if scale.options.limits is not None:
            limits = scale.options.limits.ends[-1]
            ends = np.where(np.isnan(limits), ends, limits)
        return np.asarray(ends)

    def _follow_the_limits(
        self, scale: Scale, lines: Indices, places: Floats, values: Floats
    ) -> None:
        """Give the line of all rows the transformer's tails. A group's are only cut off."""
        limits = scale.options.limits
        if limits is None:
            return
        line = self.from_quantile_scale
        is_pooled = lines[:, None] == len(self.class_of_line) - 1
        for side, end in enumerate([line.bounds[-2], line.bounds[-1] - 1]):
            is_beyond = places > line.knots[end] if side else places < line.knots[end]
            is_in_tail = is_pooled & is_beyond & ~np.isnan(limits.ends[-1, side])
            values[is_in_tail] = limits.values(
                np.array(-1), np.array(side), line.levels[end], line.knots[end], places[is_in_tail]
            )


def mean_heights(stairs: Staircases, windows: Windows, lines: Indices, centres: Floats) -> Floats:
    """Average each line's staircase over the residuals around a centre."""
    centres = centres.ravel().clip(-_FARTHEST, _FARTHEST)
    heights = np.empty(len(centres))
    for rows in slices(len(centres), _PLACES_AT_ONCE // len(SHARES)):
        edges = centres[rows, None] + windows.all_quantiles(centres[rows]) + _KEPT_APART
        heights[rows] = stairs.mean_heights(lines[rows], edges, np.diff(SHARES))
    return heights
