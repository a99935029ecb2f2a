"""The mean score of a tie group, in time that does not grow with the group's weight.

A *run* is `count` ranks in a row, with weight `below` and `above` it. Short runs are
summed. Scores are analytic away from the two ends of the column, so on a run that is no
longer than its distance from them, a polynomial through 20 scores is exact to rounding,
and the Euler–Maclaurin formula sums that polynomial. Other runs are halved.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy.special import bernoulli, factorial

from .. import ragged
from ..arrays import Floats, Kernel, slices
from .families import Family

# These runs are summed rank by rank.
_SHORT_RUN = 64
_NEAR_AN_END = 256

_GROUPS_AT_ONCE = 2**14

# A run that is this many times its length from both ends needs only 8 scores.
_FAR = 32


def mean_scores(
    family: Family, kernel: Kernel, below: Floats, weight: Floats, above: Floats
) -> Floats:
    """Average over pieces of weight 1 cut from the bottom, the remainder last.

    `kernel` stands in for `family` on whole ranks, and may read a table.
    """
    scores = np.empty(len(weight))
    for chunk in slices(len(weight), _GROUPS_AT_ONCE):
        start, own, end = below[chunk], weight[chunk], above[chunk]
        count = np.floor(own)
        remainder = own - count
        if not remainder.any():
            scores[chunk] = _sum_folded(family, kernel, start, count, end) / own
            continue
        half = np.where(remainder > 0, remainder, 1) / 2  # any finite score will do for no piece
        means = family(start + count + half, end + half)
        runs = np.flatnonzero(count)
        rest = remainder[runs]
        total = _sum_folded(family, kernel, start[runs], count[runs], end[runs] + rest)
        means[runs] = (total + rest * means[runs]) / own[runs]
        scores[chunk] = means
    return scores


def _sum_folded(
    family: Family, kernel: Kernel, below: Floats, count: Floats, above: Floats
) -> Floats:
    """Sum runs. Normal scores that cancel across the median are never added up."""
    if family.linear:
        return count * kernel(below + count / 2, above + count / 2)
    if not family.normal:
        return _sum_runs(family, kernel, below, count, above)
    near, far = np.minimum(below, above), np.maximum(below, above)
    gap = far - near
    unpaired = np.where(np.floor(gap) == gap, np.minimum(count, gap), count)
    total = _sum_runs(family, kernel, near, unpaired, far + (count - unpaired))
    return np.where(below > above, -total, total)


def _sum_runs(
    family: Family, kernel: Kernel, below: Floats, count: Floats, above: Floats
) -> Floats:
    if count.max(initial=0) <= _SHORT_RUN:
        return _sum_each_rank(kernel, below, count, above)
    n_runs = len(count)
    pending = np.stack([np.arange(n_runs), below, count, above])
    pieces = []
    while pending.size:
        _, below, count, above = pending
        long = count > np.maximum(np.minimum(below, above), _NEAR_AN_END)
        pieces.append(pending[:, ~long])
        bottom, top = pending[:, long], pending[:, long]
        lower = np.floor(bottom[2] / 2)
        upper = bottom[2] - lower
        bottom[2], top[2] = lower, upper
        bottom[3] += upper
        top[1] += lower
        pending = np.concatenate([bottom, top], axis=1)

    owner, below, count, above = np.concatenate(pieces, axis=1)
    distance = np.minimum(below, above)
    short = (count <= _SHORT_RUN) | (distance < _NEAR_AN_END)
    far = distance >= _FAR * count
    totals = np.empty(len(count))
    totals[short] = _sum_each_rank(kernel, below[short], count[short], above[short])
    for chosen, n_nodes in [(~short & ~far, 20), (~short & far, 8)]:
        if chosen.any():
            run = below[chosen], count[chosen], above[chosen]
            totals[chosen] = _sum_polynomial(family.smooth or family, *run, n_nodes)
    return np.bincount(owner.astype(np.intp), weights=totals, minlength=n_runs).astype(float)


def _sum_each_rank(kernel: Kernel, below: Floats, count: Floats, above: Floats) -> Floats:
    sizes = count.astype(np.intp)
    offset = ragged.ranges(0, sizes) + 0.5
    from_top = np.repeat(count, sizes) - offset
    scores = kernel(np.repeat(below, sizes) + offset, np.repeat(above, sizes) + from_top)
    return ragged.sums(scores, ragged.bounds_of(sizes))


def _sum_polynomial(
    kernel: Kernel, below: Floats, count: Floats, above: Floats, n_nodes: int
) -> Floats:
    nodes, coefficients = _summation_rule(n_nodes)
    half = count[:, None] / 2
    below, above = below[:, None] + half, above[:, None] + half
    # Offsets that add without rounding keep the relative accuracy next to the median.
    coarse = 2 * np.minimum(below, above)
    offsets = (half * nodes + coarse) - coarse
    both_ways = np.stack([offsets, -offsets])
    scores = kernel((below + both_ways).ravel(), (above - both_ways).ravel())
    pairs = scores.reshape(both_ways.shape).sum(axis=0)

    weights = np.zeros_like(pairs)
    for coefficient in coefficients[::-1]:
        weights = weights / (half * half) + coefficient
    # The weights' own rounding then touches only the small deviations from one pair.
    mean = pairs[:, 0] / 2 + (weights * (pairs - pairs[:, :1])).sum(axis=1)
    totals: Floats = count * mean
    return totals


@cache
def _summation_rule(n_nodes: int) -> tuple[Floats, Floats]:
    """Return the positive Gauss nodes, and their weights as polynomials in h².

    The weights give a polynomial's mean over the midpoints of [−1, 1] cut into steps h.
    """
    nodes, gauss_weights = legendre.leggauss(n_nodes)
    cardinal = np.linalg.inv(legendre.legvander(nodes, n_nodes - 1))
    rows = [gauss_weights]
    for order in range(2, n_nodes, 2):
        at_ends = legendre.legval([-1, 1], legendre.legder(cardinal, order - 1))
        bernoulli_at_half = (2.0 ** (1 - order) - 1) * bernoulli(order)[-1]
        rows.append(bernoulli_at_half / factorial(order) * (at_ends[:, 1] - at_ends[:, 0]))
    positive = slice(n_nodes // 2, None)
    return nodes[positive], np.array(rows)[:, positive] / 2
