"""The quantiles of residuals, among rows whose predictions are similar."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..._core import ragged
from ..._core.arrays import Floats, Indices

# Quantiles are kept at evenly spaced Normal scores, so that the tails are as fine as the middle.
_Z = np.linspace(-5.5, 5.5, 221)
#: The shares of those quantiles. The outermost stand for the smallest and the largest residual.
SHARES = np.concatenate([[0], ndtr(_Z[1:-1]), [1]])

_FEWEST_IN_A_WINDOW = 30
_MOST_WINDOWS = 64
# The windows at the two ends are up to this many times narrower than those in the middle.
_NARROWING = 16
_MOST_CLUSTERS = 1024
# A small group can leave a residual far beyond this, which would swamp a mean or a variance.
_WILD = 3

# Widths are judged by the pinball loss at these shares, each scaled to count alike.
_JUDGED_Z = np.array([-1.645, -0.675, 0, 0.675, 1.645])
# Fitting one window more lowers the loss on n rows by about 2.2 / n of itself, by chance alone.
_COST_OF_A_WINDOW = 3.5


class Points(NamedTuple):
    """Predictions and their residuals, whose `weights` add up to their effective number."""

    predicted: Floats
    residuals: Floats
    weights: Floats


class Windows(NamedTuple):
    """For each window, its mean prediction, and its residuals' quantiles at `SHARES`."""

    centres: Floats
    quantiles: Floats

    def all_quantiles(self, predicted: Floats) -> Floats:
        """Return the residuals at all `SHARES`, for each prediction."""
        return _between(self.centres, self.quantiles, predicted)

    def some_quantiles(self, predicted: Floats, shares: Floats) -> Floats:
        z = ndtri(shares)
        chosen = np.array([np.interp(z, _Z, own) for own in self.quantiles])
        return _between(self.centres, chosen, predicted)


def fit_windows(points: Points, width: float, are_for_new_rows: bool) -> Windows:
    """Find the quantiles in windows of about `width` rows.

    Those `are_for_new_rows` are at rank q (k + 1) of k, below which a new row has the chance q.
    """
    return Windows(*_quantiles(points, _windows_of(points, width), SHARES, are_for_new_rows))


def is_informative(points: Points) -> bool:
    """Say whether targets rise with their predictions. If not, one window should serve all.

    Folds can leak the opposite of a row's target into its prediction, as when a group's mean is
    learned without it. Windows would undo that leak, which new rows do not have.
    """
    predicted, residuals, weights = points
    centred = predicted - np.average(predicted, weights=weights)
    return bool((weights * centred) @ (predicted + residuals) > 0)


def choose_width(points: Points) -> float:
    """Return the width of window that should serve new rows best. Infinity is one window."""
    predicted, residuals, weights = points
    shares = ndtr(_JUDGED_Z)
    size = float(weights.sum())

    def expected_loss(width: float) -> float:
        centres, quantiles = _quantiles(points, _windows_of(points, width), shares, False)
        errors = residuals[:, None] - _between(centres, quantiles, predicted)
        losses = weights @ (errors * (shares - (errors < 0)))
        loss = losses @ np.exp(_JUDGED_Z**2 / 2)
        return float(loss * (1 + _COST_OF_A_WINDOW * len(centres) / size))

    return min(_widths(size), key=expected_loss)


def cut_by_weight(predicted: Floats, weights: Floats, edges: Floats) -> Indices:
    """Number the parts that these shares of the weight make. Equal predictions stay together.

    >>> cut_by_weight(np.array([3.0, 1, 1, 1]), np.ones(4), edges=np.array([0.25, 0.5])).tolist()
    [1, 0, 0, 0]
    """
    _, value = np.unique(predicted, return_inverse=True)
    totals = np.bincount(value, weights)
    middles = (totals.cumsum() - totals / 2) / totals.sum()
    # A middle can lie exactly on an edge, where rounding must not choose its side.
    _, parts = np.unique(edges.searchsorted(middles + 1e-9), return_inverse=True)
    return np.asarray(parts[value])


def join_light_parts(weights: Floats, least: float) -> Indices:
    """Join neighbouring parts until each has the `least` weight. Return their new numbers.

    >>> join_light_parts(np.array([1.0, 5, 3, 1]), least=3).tolist()
    [0, 0, 1, 1]
    """
    numbers = np.empty(len(weights), dtype=np.intp)
    number, so_far = 0, 0.0
    for part, weight in enumerate(weights):
        to_come = float(weights[part:].sum())
        if min(so_far, to_come) > least * (1 - 1e-9):  # rounding must not decide
            number, so_far = number + 1, 0.0
        numbers[part] = number
        so_far += float(weight)
    return numbers


def _widths(size: float) -> Iterator[float]:
    yield np.inf
    width = size
    while width >= max(size / _MOST_WINDOWS, _FEWEST_IN_A_WINDOW):
        yield width
        width /= 2


def _windows_of(points: Points, width: float) -> Indices:
    """Windows narrow towards both ends, where predictions are sparse and totals are made."""
    if np.isinf(width):
        return np.zeros(len(points.weights), dtype=np.intp)
    size = float(points.weights.sum())
    outer = []
    edge = narrowest = max(width / _NARROWING, _FEWEST_IN_A_WINDOW)
    while edge <= min(width, size / 3):
        outer.append(edge)
        edge *= 2
    start = outer[-1] if outer else 0
    n_inner = max(round((size - 2 * start) / width), 1)
    inner = np.linspace(start, size - start, n_inner + 1)[1:-1]
    edges = np.concatenate([outer, inner, size - np.array(outer[::-1])])
    windows = cut_by_weight(_clustered(points, narrowest), points.weights, edges / size)
    return join_light_parts(np.bincount(windows, points.weights), _FEWEST_IN_A_WINDOW / 2)[windows]


def _clustered(points: Points, n_rows: float) -> Floats:
    """Make predictions equal where a window of `n_rows` could not tell them apart.

    Where X has few distinct rows, the folds predict each a little differently. Windows between
    those would hold one fold each.
    """
    predicted, residuals, weights = points
    variance = np.average(residuals.clip(-_WILD, _WILD) ** 2, weights=weights)
    step = max(np.sqrt(variance / n_rows), np.ptp(predicted) / _MOST_CLUSTERS)
    ordered = np.sort(predicted)
    starts, place = [], 0
    while place < len(ordered):
        starts.append(ordered[place])
        place = int(ordered.searchsorted(ordered[place] + step, side="right"))
    return np.array(starts)[np.searchsorted(starts, predicted, side="right") - 1]


def _quantiles(
    points: Points, windows: Indices, shares: Floats, are_for_new_rows: bool
) -> tuple[Floats, Floats]:
    """Return each window's centre and quantiles."""
    predicted, residuals, weights = points
    sizes = np.bincount(windows, weights)
    centres = np.bincount(windows, weights * predicted) / sizes
    # Reading interpolates the drift between windows, which must not count as spread as well.
    levels = np.bincount(windows, weights * residuals.clip(-_WILD, _WILD)) / sizes
    drift = np.interp(predicted, centres, levels)
    residuals = residuals - drift + (np.bincount(windows, weights * drift) / sizes)[windows]

    order, bounds = ragged.group_by(windows, len(sizes))
    quantiles = []
    for own, size in zip(np.split(order, bounds[1:-1]), sizes, strict=True):
        rows = own[residuals[own].argsort()]
        ranks = shares * (size + 1) - 0.5 if are_for_new_rows else shares * size
        middles = weights[rows].cumsum() - weights[rows] / 2
        quantiles.append(np.interp(ranks, middles, residuals[rows]))
    return centres, np.array(quantiles)


def _between(centres: Floats, table: Floats, predicted: Floats) -> Floats:
    """Interpolate the table's rows, which belong to the centres."""
    place = np.interp(predicted, centres, np.arange(len(centres)))
    left = place.astype(np.intp)
    share = (place - left)[:, None]
    # In this form, rounding cannot make two columns cross.
    return np.asarray((1 - share) * table[left] + share * table.take(left + 1, 0, mode="clip"))
