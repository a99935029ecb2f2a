"""The two fences that keep wild values from setting the width of the smoothing kernel.

- *By weight.* Going outwards from the median, a value is wild if it is over five times as far out
  as any before it, and few rows lie there or beyond. That finds a code such as 999 on a scale of
  1 to 5, where there are too few distinct values to drop a share of them.
- *By count.* Of the distinct values that are not wild, 1 in 50 is dropped at each end, and the
  fence lies two ranges beyond the rest. That tames a heavy tail, which has no such gap.

Both see only the finite values. docs/methods.md has the exact rules.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from .. import ragged
from ..arrays import Array, Floats, Indices
from ..numbers import difference
from ..search import bisect
from .families import ROUGH_RANKIT

_WILD_RATIO = 5
_MOST_WILD_SHARE = 1 / 4
_FENCE_RANGES = 2
_VALUES_PER_DROPPED = 50

# Rounding must not decide a comparison. Values may have been float32, and weights are long sums.
_DISTANCE_SLACK = 1 + 1e-6
_WEIGHT_SLACK = 1 + 1e-9
_HALF = 0.5 / _WEIGHT_SLACK


class Fences(NamedTuple):
    """For each column, the places of the values that set its fences.

    Attributes
    ----------
    median, first, last
        The centre of the fence by weight, and the least and the greatest value that is not wild.
    low, high
        The least and the greatest value that the fence by count has not dropped.
    """

    median: Indices
    first: Indices
    last: Indices
    low: Indices
    high: Indices

    def limits(self, values: Floats) -> tuple[Floats, Floats]:
        """Return what to clip each column's values to. They may have been shifted and scaled."""
        median, first, last, low, high = (values[places] for places in self)
        slack = _FENCE_RANGES * (high - low)
        # The fence by weight is as far out on either side. `fmin` passes over an overflow's NaN.
        lowest = np.fmin(first, 2 * median - last)
        highest = np.fmax(last, 2 * median - first)
        return np.maximum(lowest, low - slack), np.minimum(highest, high + slack)


class FiniteValues(NamedTuple):
    """Columns of distinct values, ascending, of which those from `first` to `last` are finite.

    An infinity has no weight here. `z` are the values' rankits, and `totals` the columns' weights.
    The weight beyond a value is read from those two, which is far quicker than a running sum.
    """

    values: Array
    weights: Floats
    z: Floats
    bounds: Indices
    first: Indices
    last: Indices
    totals: Floats

    @classmethod
    def of(cls, values: Array, weights: Floats, z: Floats, bounds: Indices) -> Self:
        """`z` are the rankits among all the values. No column is empty."""
        first, last = bounds[:-1], bounds[1:] - 1
        starts_infinite, ends_infinite = np.isinf(values[first]), np.isinf(values[last])
        if starts_infinite.any() or ends_infinite.any():
            weights = np.where(np.isinf(values), 0, weights)
            below, above = ragged.sums_around(weights, bounds)
            z = ROUGH_RANKIT(below + weights / 2, above + weights / 2)
            first = np.minimum(first + starts_infinite, last)
            last = np.maximum(last - ends_infinite, first)
        return cls(values, weights, z, bounds, first, last, ragged.sums(weights, bounds))

    def share_below(self, places: Indices, columns: Indices | slice) -> Floats:
        previous = places - 1
        shares = ndtr(self.z[previous]) + self.weights[previous] / self.totals[columns] / 2
        return np.where(places > self.first[columns], shares, 0)

    def share_outside(self, lowest: Indices, highest: Indices, columns: Indices | slice) -> Floats:
        following = np.minimum(highest + 1, self.last[columns])
        above = ndtr(-self.z[following]) + self.weights[following] / self.totals[columns] / 2
        return self.share_below(lowest, columns) + np.where(following > highest, above, 0)

    def medians(self) -> Indices:
        """Find the least value with half or more of the weight at or below it."""
        # The median is the last value whose mid-rank is in the lower half, or else the next value.
        sizes = self.last + 1 - self.first
        short = bisect(self.z, self.first, sizes, np.full(len(sizes), ndtri(_HALF)))
        is_next = (short < self.last) & (self.share_below(short + 1, slice(None)) < _HALF)
        return short + is_next


def find_fences(finite: FiniteValues) -> Fences:
    median = finite.medians()
    return fence_by_count(median, *_inlier_range(finite, median))


def fence_by_count(median: Indices, first: Indices, last: Indices) -> Fences:
    n_inliers = last + 1 - first
    n_dropped = np.where(n_inliers > 3, -(-n_inliers // _VALUES_PER_DROPPED), 0)
    return Fences(median, first, last, first + n_dropped, last - n_dropped)


def _inlier_range(finite: FiniteValues, median: Indices) -> tuple[Indices, Indices]:
    """Return the places of each column's least and greatest value that is not wild."""
    first, last = finite.first, finite.last
    offsets = _offsets_from(median, finite)
    # The nearest wild value is far beyond its own inner neighbour, and is in an outer quarter.
    # Few values meet both conditions, so each one that does is tried.
    ratios = offsets[1:] / offsets[:-1]
    is_jump = (ratios > _WILD_RATIO) | (ratios < 1 / _WILD_RATIO)
    is_jump[finite.bounds[1:-1] - 1] = False  # from one column to the next
    jumps = np.flatnonzero(is_jump)
    tried = jumps + (ratios[jumps] > 1)
    tried = tried[np.abs(finite.z[tried]) >= -ndtri(_MOST_WILD_SHARE * _WEIGHT_SLACK)]
    columns = finite.bounds.searchsorted(tried, side="right") - 1
    if not len(columns):
        return first, last

    distances = np.abs(offsets[tried])
    lowest, highest = _nearer_than(distances, offsets, first[columns], last[columns])
    reach = np.maximum(-offsets[lowest], offsets[highest])
    is_gap = (lowest < highest) & (distances > _WILD_RATIO * _DISTANCE_SLACK * reach)
    if not is_gap.any():
        return first, last

    off_the_median = finite.share_outside(median[columns], median[columns], columns)
    most = np.minimum(_MOST_WILD_SHARE, off_the_median / 2) * _WEIGHT_SLACK
    is_wild = is_gap & (finite.share_outside(lowest, highest, columns) <= most)
    first, last = first.copy(), last.copy()
    np.maximum.at(first, columns[is_wild], lowest[is_wild])  # of several gaps, the nearest counts
    np.minimum.at(last, columns[is_wild], highest[is_wild])
    return first, last


def _offsets_from(median: Indices, finite: FiniteValues) -> Floats:
    """Return each value less its column's median, or half that where some would overflow."""
    values = finite.values
    is_huge = np.isinf(difference(values[finite.last], values[finite.first]))
    if is_huge.any():
        values = values * ragged.for_each_entry(np.where(is_huge, 0.5, 1), finite.bounds)
    return difference(values, ragged.for_each_entry(values[median], finite.bounds))


def _nearer_than(
    distances: Floats, offsets: Floats, first: Indices, last: Indices
) -> tuple[Indices, Indices]:
    """Return the ends of the run of ``offsets[first:last + 1]`` that lies within each distance.

    >>> ends = np.array([0]), np.array([3])
    >>> np.ravel(_nearer_than(np.array([9.0]), np.array([-9.0, 0, 1, 9]), *ends)).tolist()
    [1, 2]
    """
    limits = np.stack([-distances, np.nextafter(distances, 0)])
    before, highest = bisect(offsets, first[None], (last + 1 - first)[None], limits)
    return before + (offsets[before] <= -distances), highest
