"""Learning the method "local" from the test folds."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..._core import ragged
from ..._core.arrays import Floats, Indices
from ..._core.quiet import quietly
from .local import Local, mean_heights
from .mean_scale import MeanScale, Staircases, tilt
from .observations import Observations, Tests, number_predictions, runs
from .polylines import Polylines
from .quantile_scale import QuantileScale
from .samples import Samples, collect_samples
from .scale import Scale
from .windows import Points, Windows, choose_width, fit_windows, is_informative, join_light_parts

_FEWEST_IN_A_CLASS = 60
# Sizes within a factor of 2 are one class, and so are all from this one up.
_LARGE_GROUP = 128
# A group of so many rows, and this share of them all, is a class of its own.
_ENOUGH_ALONE = 400
_LEAST_SHARE_ALONE = 1 / 32

# A target that spans some places is cut into pieces, about so many for a whole class.
_PIECES_IN_ALL = 2**13
_MOST_PIECES = 64
_WIDEST_PIECE = 0.005
# Multiples of this fall evenly between 0 and 1, however few or many are taken.
_GOLDEN_RATIO = (np.sqrt(5) - 1) / 2

# To add up the means, predictions within one such step of the Normal scale are taken together.
_STEP = 0.02
_MOST_ODDS = 10.0


class _Pieces(NamedTuple):
    """Parts of the tested rows, each of which goes `phases` of the way through its span."""

    entries: Indices
    predicted: Floats
    weights: Floats
    grains: Floats
    phases: Floats

    def points(self, samples: Samples, from_scores: Polylines, places: Floats) -> Points:
        centres = from_scores.read(samples.lines[self.entries], self.predicted[:, None])[:, 0]
        return Points(centres, places - centres, self.weights)


@quietly
def fit_local(scale: Scale, seen: Observations) -> Local:
    samples = collect_samples(scale, seen)
    quantile_scale, mean_scale = QuantileScale(samples), MeanScale(samples)
    to_quantile_scale, to_mean_scale = quantile_scale.from_scores(), mean_scale.from_scores()
    tests = seen.tests._replace(predicted=scale.ascending(seen.tests.predicted))
    class_of_line = _classes(samples, seen)
    classes = class_of_line[samples.lines[samples.own_entries[tests.rows]]]
    staircases = mean_scale.to_targets()

    quantile_windows, mean_windows, odds = [], [], []
    for class_ in range(class_of_line[-1] + 1):
        own, entries = tests.select(classes == class_), samples.own_entries
        if class_ == class_of_line[-1]:
            # An unseen group is like those too small for a line or, if they are few, like any.
            is_enough = len(own.rows) > 0 and seen.size_of(own) >= _FEWEST_IN_A_CLASS
            own, entries = own if is_enough else tests, samples.pooled_entries
        pieces = _cut(own, entries[own.rows], seen, samples, mean_scale)

        places = quantile_scale.place(pieces.entries, pieces.grains, pieces.phases)
        points = pieces.points(samples, to_quantile_scale, places)
        width, mean_width = _widths(points)
        points = _with_ends_missed(points, pieces.entries, samples)
        quantile_windows.append(fit_windows(points, width, are_for_new_rows=True))

        places = mean_scale.place(pieces.entries, pieces.phases)
        points = pieces.points(samples, to_mean_scale, places)
        mean_windows.append(fit_windows(points, mean_width, are_for_new_rows=False))

        height = np.average(mean_scale.heights[pieces.entries], weights=pieces.weights)
        lines = samples.lines[pieces.entries]
        odds.append(_odds(staircases, mean_windows[-1], lines, points, float(height)))

    return Local(
        samples.line_of_column,
        class_of_line,
        to_quantile_scale,
        quantile_scale.to_targets(),
        quantile_windows,
        to_mean_scale,
        staircases,
        mean_windows,
        np.array(odds),
    )


def _classes(samples: Samples, seen: Observations) -> Indices:
    """Return each line's class. The smaller a group, the more often it misses a new target."""
    tests = seen.tests
    lines = samples.lines[samples.own_entries[tests.rows]]
    counts = np.bincount(lines, tests.weights * samples.units[lines], len(samples.sizes))[:-1]
    is_alone = counts >= max(_ENOUGH_ALONE, _LEAST_SHARE_ALONE * counts.sum())
    n_alone = np.count_nonzero(is_alone)
    classes = is_alone.cumsum() - 1
    classes[~is_alone] = n_alone + _classes_by_size(
        samples.sizes[:-1][~is_alone], counts[~is_alone]
    )
    # Lines with no row in a test fold fall to the last class, which is that of all the rows.
    pooled_class = classes[counts > 0].max(initial=-1) + 1
    return np.append(np.minimum(classes, pooled_class), pooled_class)


def _classes_by_size(sizes: Floats, counts: Floats) -> Indices:
    """Join neighbouring sizes of group, until each class has enough of the tested `counts`."""
    octaves = np.log2(np.minimum(sizes, _LARGE_GROUP) * (1 + 1e-9)).astype(np.intp)
    return join_light_parts(np.bincount(octaves, counts), _FEWEST_IN_A_CLASS)[octaves]


def _cut(
    tests: Tests, entries: Indices, seen: Observations, samples: Samples, mean_scale: MeanScale
) -> _Pieces:
    """Spread the tested rows evenly over their spans, with no random numbers."""
    size = seen.size_of(tests)
    # Rows that are alike are joined first, so that a weight gives the result of copies.
    predicted = tests.predicted
    kind, example = runs(entries, number_predictions(predicted))
    weights = np.bincount(kind, tests.weights) * size / tests.weights.sum()
    n_each = np.clip(_PIECES_IN_ALL // size, 1, _MOST_PIECES)
    # One kind can hold many observations, where X has few distinct rows.
    wanted = n_each * weights
    # The outermost targets have wide spans, and in a heavy tail they make much of the total.
    own = entries[example]
    widths = mean_scale.widths(own) * weights / samples.weights[own]
    in_tails = np.minimum(widths / _WIDEST_PIECE / len(np.unique(samples.lines[own])), _MOST_PIECES)
    n_pieces = np.ceil(np.maximum(wanted, in_tails) - 1e-6).clip(1, _PIECES_IN_ALL).astype(np.intp)
    kinds = np.arange(len(example)).repeat(n_pieces)
    offsets = ((0.5 + _GOLDEN_RATIO * kinds) % 1).clip(1e-3, 1 - 1e-3)
    phases = (ragged.ranges(0, n_pieces) + offsets) / n_pieces[kinds]
    rows = example[kinds]
    grains = seen.grains[tests.rows[rows]]
    return _Pieces(entries[rows], predicted[rows], (weights / n_pieces)[kinds], grains, phases)


def _widths(points: Points) -> tuple[float, float]:
    """Return the width of the windows for quantiles, and that of those for means."""
    if not is_informative(points):
        return np.inf, np.inf
    width = choose_width(points)
    # The ends make the total, so they get windows of their own whatever the loss says.
    return width, min(width, float(points.weights.sum()))


def _odds(
    staircases: Staircases, windows: Windows, lines: Indices, points: Points, height: float
) -> float:
    """Return the `tilt` that gives the points' means the mean `height` of their targets."""
    kind, example = runs(lines, (points.predicted / _STEP).round())
    weights = np.bincount(kind, points.weights)
    centres = np.bincount(kind, points.weights * points.predicted) / weights
    heights = mean_heights(staircases, windows, lines[example], centres)

    def excess(odds: float) -> float:
        return float(np.average(tilt(heights, odds), weights=weights)) - height

    if not excess(1 / _MOST_ODDS) < 0 < excess(_MOST_ODDS):  # as when all the targets are equal
        return 1.0
    return float(brentq(excess, 1 / _MOST_ODDS, _MOST_ODDS, xtol=1e-14))


def _with_ends_missed(points: Points, entries: Indices, samples: Samples) -> Points:
    """Give the smallest and the largest target of all the outermost residuals.

    As new rows, these two would have been beyond the range of the results, and so missed.
    """
    values, is_single = samples.values[entries], ~samples.is_tied[entries]
    residuals = points.residuals.copy()
    residuals[is_single & (values == samples.values[samples.bounds[-2]])] = residuals.min()
    residuals[is_single & (values == samples.values[-1])] = residuals.max()
    return points._replace(residuals=residuals)
