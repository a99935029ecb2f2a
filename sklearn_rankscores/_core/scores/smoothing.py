"""Smoothed scores: a value's rank counts its neighbours by Φ of their distance.

The sum over all pairs takes linear time, in three steps. Distances are in kernel widths.

1. A column is cut into *stretches* wherever a gap is beyond the kernel's reach. So nothing
   depends on its range, and positions within a stretch keep their precision.
2. Of values that crowd within 1/256, only the first and the last stay, as *knots*. They
   take the others' weight, and the others' scores are interpolated between theirs.
3. The knots are summed as in the fast Gauss transform: each occupied cell has moments, and
   gets a Taylor series from those of the cells in reach.

Every operation stays within its column, so a score never depends on what else is scored.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import eval_hermitenorm, factorial, ndtr

from .. import ragged
from ..arrays import Array, Floats, Indices, Mask, in_chunks, slices
from ..entries import Entries
from ..numbers import difference, rounded
from .families import Family
from .fences import Fences, FiniteValues, find_fences

# Φ(−10) is 1e-23, which not even a weight of 10^15 can make count.
_REACH = 10
_CROWDS_PER_WIDTH = 256
_CELLS_PER_WIDTH, _TERMS = 2, 12
_CELLS_IN_REACH = _REACH * _CELLS_PER_WIDTH
_CELLS_AT_ONCE = 2**8
# Normal scores have reached their limit here. A wider kernel would only inflate roundings.
_LINEAR_BANDWIDTH = 1e10

Smoother = Callable[[Family, Entries, Floats, float], Floats]


def strictly_ascending(scores: Floats, bounds: Indices, highest: float) -> Floats:
    """Move each score as little as will put it above the last one, and not above `highest`.

    >>> parted = strictly_ascending(np.array([0.5, 0.5, 1.04, 1.08]), np.array([0, 4]), 1)
    >>> parted.tolist()
    [0.5, 0.5000000000000001, 0.9999999999999999, 1.0]
    """
    scores = np.minimum(scores, highest)
    if not find_stalls(scores, bounds).any():
        return scores
    places, sizes = _flip_negatives(scores.view(np.int64)), np.diff(bounds)
    to_last = (sizes - 1).repeat(sizes) - ragged.ranges(0, sizes)
    # Counting the steps still to come turns "above the last" into "not below the last".
    ends = ragged.running_maximum(places + to_last, bounds)
    np.minimum(ends, np.float64(highest).view(np.int64), out=ends)
    return _flip_negatives(ends - to_last).view(float)


def smoothed_scores(
    family: Family,
    tally: Entries,
    z: Floats,
    bandwidth: float,
    fences_of: Callable[[FiniteValues], Fences] = find_fences,
    make_distinct: Callable[[Floats, Indices, float], Floats] = strictly_ascending,
) -> Floats:
    """Score distinct values, whose Normal scores under `rankit` and `midrank` are `z`."""
    if not len(z):
        return z
    if family.normal:
        bandwidth = min(bandwidth, _LINEAR_BANDWIDTH)
    bounds = np.append(0, tally.bounds[1:][tally.sizes > 0])  # of the columns that have values
    weights = tally.all_weights().astype(float)
    finite = FiniteValues.of(tally.values, weights, z, bounds)
    position, opens_stretch = _positions(finite, fences_of(finite), z, bandwidth)
    inflation = np.hypot(1, bandwidth) if family.normal else 1

    # The errors of crowding are squares of its width, and are inflated too.
    crowds = _runs(np.floor(position * (_CROWDS_PER_WIDTH * np.sqrt(inflation))), opens_stretch)
    first, last, sizes = crowds[:-1], crowds[1:] - 1, crowds[1:] - crowds[:-1]
    width = position[last] - position[first]
    share = position - position[first].repeat(sizes)
    share /= np.where(width > 0, width, 1).repeat(sizes)
    upper = np.add.reduceat(weights * share, first)
    is_knot = np.column_stack([np.ones(len(first), dtype=bool), width > 0])
    knots = np.column_stack([first, last])[is_knot]
    knot_weights = np.column_stack([np.add.reduceat(weights, first) - upper, upper])[is_knot]

    at_knots = np.zeros(is_knot.shape)
    around = _weight_around(
        position[knots], knot_weights, opens_stretch[knots], knots.searchsorted(bounds)
    )
    # Calling the family would take shorter chunks, which cost time and save little memory here.
    at_knots[is_knot] = inflation * in_chunks(family.kernel, *around)
    share *= (at_knots[:, 1] - at_knots[:, 0]).repeat(sizes)
    share += at_knots[:, 0].repeat(sizes)
    highest = 1 if family.clipped or family.cumulative else np.inf
    return make_distinct(share, bounds, highest)


def _positions(
    finite: FiniteValues, fences: Fences, z: Floats, bandwidth: float
) -> tuple[Floats, Mask]:
    """Return each value's distance from the start of its stretch, and which values start one.

    A value that is to keep its mid-rank is a stretch of its own.
    """
    values, bounds = finite.values, finite.bounds
    ends = np.append(bounds[:-1], bounds[1:] - 1)
    infinite = ends[np.isinf(values[ends])]
    if infinite.size:
        values = values.copy()
        values[infinite] = 0
    # A power of two brings the inner values near 1 without rounding them. Wild ones may overflow.
    _, exponent = np.frexp(np.abs(rounded(values[[fences.low, fences.high]])).max(axis=0))
    values = values * ragged.for_each_entry(np.ldexp(1.0, np.clip(-exponent, -1000, 1000)), bounds)
    width = ragged.for_each_entry(_widths(values, z, bandwidth, finite, fences), bounds)

    opens = np.empty(len(values) + 1, dtype=bool)
    opens[1:-1] = ~(
        difference(values[1:], values[:-1]) < _REACH * (width if len(width) == 1 else width[1:])
    )
    opens[bounds] = opens[infinite] = opens[infinite + 1] = True
    stretches = np.flatnonzero(opens)
    position = difference(values, values[stretches[:-1]].repeat(stretches[1:] - stretches[:-1]))
    position /= width
    position[stretches[:-1]] = 0
    return position, opens[:-1]


def _widths(
    values: Array, z: Floats, bandwidth: float, finite: FiniteValues, fences: Fences
) -> Floats:
    """Return each column's kernel width: `bandwidth` × the slope of its fenced values on `z`."""
    weights, bounds = finite.weights, finite.bounds
    each = partial(ragged.for_each_entry, bounds=bounds)
    total = partial(ragged.sums, bounds=bounds)
    z = z - each(total(weights * z) / finite.totals)
    # From the middle value, all terms of the covariance have one sign and none cancel.
    middle = np.minimum(bounds[:-1] + total(z < 0), bounds[1:] - 1)
    fenced = difference(values, each(values[np.clip(middle, fences.low, fences.high)]))
    lowest, highest = fences.limits(fenced)
    np.clip(fenced, each(lowest), each(highest), out=fenced)
    fenced -= each(fenced[middle])
    weights = weights * z
    fenced *= weights
    z *= weights
    widths: Floats = bandwidth * total(fenced) / total(z)
    return widths


def _runs(labels: Array, opens: Mask) -> Indices:
    """Return the bounds of the runs of equal labels, which also end where `opens` is set."""
    is_edge = np.append(opens, True)
    is_edge[1:-1] |= labels[1:] != labels[:-1]
    return np.flatnonzero(is_edge)


def _weight_around(
    position: Floats, weights: Floats, opens_stretch: Mask, bounds: Indices
) -> tuple[Floats, Floats]:
    """Return Σ w Φ(distance) and Σ w Φ(−distance): the smoothed weight below and above."""
    cell = np.rint(position * _CELLS_PER_WIDTH)
    offset = position - cell / _CELLS_PER_WIDTH
    edges = _runs(cell, opens_stretch)
    first, sizes = edges[:-1], edges[1:] - edges[:-1]
    moments, term = np.empty((_TERMS, len(first))), weights.copy()
    for moment in moments:
        moment[:] = np.add.reduceat(term, first)
        term *= offset

    # One line holds all the cells, with stretches just out of each other's reach.
    steps = np.where(opens_stretch[first], _CELLS_IN_REACH + 1, cell[first] - cell[first - 1])
    series = _taylor_series(moments, steps.astype(np.intp).cumsum())
    shift = np.zeros(len(position))
    for coefficient in series[::-1]:
        shift *= offset
        shift += coefficient.repeat(sizes)
    below, above = ragged.sums_around(moments[0], first.searchsorted(bounds))
    half = moments[0] / 2
    return (below + half).repeat(sizes) + shift, (above + half).repeat(sizes) - shift


def _taylor_series(moments: Floats, place: Indices) -> Floats:
    """Return, about each cell's centre, how far smoothing moves a rank from the cell's middle."""
    series, reach = np.empty_like(moments), _CELLS_IN_REACH
    padded = np.hstack([moments, np.zeros((_TERMS, 1))])
    # Seen in a mirror, a cell on the right is one on the left, so the two share their products.
    mirrored = padded * (-1.0) ** np.arange(_TERMS)[:, None]
    distances = np.arange(reach + 1)[:, None]
    to_even_powers, to_odd_powers = _translations()
    for cells in slices(len(place), _CELLS_AT_ONCE):
        near = np.arange(max(cells.start - reach, 0), min(cells.stop + reach, len(place)))
        origin = place[near[0]] - reach
        cell_at = np.full(place[near[-1]] + reach + 1 - origin, len(place))  # the padding
        cell_at[place[near] - origin] = near
        own = place[cells] - origin
        left = padded.take(cell_at[own - distances], axis=1).reshape(-1, len(own))
        right = mirrored.take(cell_at[own + distances], axis=1).reshape(-1, len(own))
        series[0::2, cells] = to_even_powers @ (left - right)
        left += right
        series[1::2, cells] = to_odd_powers @ left
    return series


@cache
def _translations() -> tuple[Any, Any]:
    """Return the maps from the moments of the cells on the left to a series' even and odd terms.

    The series is of Φ less a step, which leaves only the tails and so keeps their relative
    accuracy. The matrices are sparse as BLAS would round a cell differently beside other cells.
    """
    distance = np.arange(_CELLS_IN_REACH + 1) / _CELLS_PER_WIDTH
    order = np.arange(2 * _TERMS - 2)[:, None]
    density = np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi)
    tails = -np.sign(distance) * ndtr(-distance)
    derivatives = np.vstack([tails, eval_hermitenorm(order, -distance) * density])
    derivatives[:, 0] /= 2  # a cell is both on its own left and on its own right
    power, moment = np.indices((_TERMS, _TERMS))
    factors = (-1.0) ** moment / (factorial(power) * factorial(moment))
    matrix = (derivatives[power + moment] * factors[..., None]).reshape(_TERMS, -1)
    return sparse.csr_array(matrix[0::2]), sparse.csr_array(matrix[1::2])


def find_stalls(scores: Floats, bounds: Indices) -> Mask:
    stalls = np.append(False, scores[1:] <= scores[:-1])
    stalls[bounds[:-1]] = False
    return stalls


def _flip_negatives(bits: Array) -> Array:
    """Turn the bits of floats into integers that count the floats from 0, or back."""
    return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)
