"""The mean score of a tie group, in time that does not grow with the group's weight.

Far from the ends of its column, a group's mean follows from its *moments*: it is the score at
the mean rank, plus a Taylor series whose derivatives follow from that score. Elsewhere a group is
made of *runs*: `count` ranks in a row, with weight `below` and `above` them. Short runs are
summed. Scores are analytic away from the two ends of the column, so on a run that is no
longer than its distance from them, the Euler–Maclaurin sum of a polynomial through 16 scores
is exact to rounding. Other runs are halved.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy.special import bernoulli, factorial

from .. import ragged
from ..arrays import Array, Floats, Kernel, Mask, slices
from .families import Family

# These runs are summed rank by rank, as are all those of a short column.
_SHORT_RUN, SHORT_COLUMN = 64, 2**11
_NEAR_AN_END = 256

_GROUPS_AT_ONCE = 2**15
_RANKS_AT_ONCE = 2**14

_N_NODES = 16
# Royston's `smooth` has a kink at the median, so its sums depend on the nodes, by 1e-7. To keep
# saved models' scores it has its own: fewer for a run this many times its length from both ends.
_ROYSTON_FAR, _ROYSTON_NODES, _ROYSTON_FAR_NODES = 32, 20, 8

# From this rank on, a sum of scores can be interpolated to rounding among these neighbours.
_SMOOTH_FROM = 18
_STENCIL = np.arange(-7, 9)

# Among so few ranks, too few groups are far from the ends to repay the series.
_FEW_RANKS = 2**16
# With the ends this many times its weight away, a group's sixth moment adds less than a rounding.
_FAR_FOR_MOMENTS = 128
# What else is left out is of the order of (weight / distance²)². This keeps that as small.
_FAR_SQUARED = 2e6


def is_summed_by_rank(count: Array, total: Array) -> Mask:
    return (count <= _SHORT_RUN) | (total <= SHORT_COLUMN)


def mean_scores(
    family: Family, by_rank: Kernel, below: Floats, weight: Floats, above: Floats
) -> Floats:
    """Average over pieces of weight 1, the remainder last. `by_rank` may read a table."""
    if family.linear or family.smooth is not None:  # the series needs a curve with no corners
        return _by_runs(family, by_rank, below, weight, above)
    # Which way a group goes depends on it alone, so that every path to its score agrees.
    is_cheap = (weight <= _SHORT_RUN) | (below + above <= _FEW_RANKS)
    is_summed = is_cheap & (weight == np.floor(weight))
    if is_summed.all():
        return _by_runs(family, by_rank, below, weight, above)
    scores = np.empty(len(weight))
    others = np.flatnonzero(~is_summed)
    for chunk in slices(len(others), _GROUPS_AT_ONCE):
        chosen = chunk if len(others) == len(weight) else others[chunk]
        around = below[chosen], weight[chosen], above[chosen]
        scores[chosen], is_summed[chosen] = _by_moments(family, *around)
    rest = np.flatnonzero(is_summed)
    scores[rest] = _by_runs(family, by_rank, below[rest], weight[rest], above[rest])
    return scores


def _by_moments(
    family: Family, below: Floats, weight: Floats, above: Floats
) -> tuple[Floats, Mask]:
    """Return the mean scores, and which are too near an end to be right."""
    half = weight / 2
    below, above = below + half, above + half
    has_pieces = weight > 1  # a single piece has the score of its middle
    distance = np.minimum(below, above)
    is_far = (distance >= _FAR_FOR_MOMENTS * weight) & (distance**2 >= _FAR_SQUARED * weight)
    is_too_near = has_pieces & ~is_far
    if is_too_near.all():  # as in a short column, where a call of the kernel is a large cost
        return np.empty(len(weight)), is_too_near
    means = family(below, above)
    far = np.flatnonzero(has_pieces & is_far)
    means[far] += _excess_of_mean(family, means[far], below[far], weight[far], above[far])
    return means, is_too_near


def _by_runs(
    family: Family, by_rank: Kernel, below: Floats, weight: Floats, above: Floats
) -> Floats:
    scores = np.empty(len(weight))
    for chunk in slices(len(weight), _GROUPS_AT_ONCE):
        start, own, end = below[chunk], weight[chunk], above[chunk]
        count = np.floor(own)
        remainder = own - count
        if not remainder.any():
            scores[chunk] = _sum_folded(family, by_rank, start, count, end) / own
            continue
        half = np.where(remainder > 0, remainder, 1) / 2  # any finite score will do for no piece
        means = family(start + count + half, end + half)
        runs = np.flatnonzero(count)
        rest = remainder[runs]
        total = _sum_folded(family, by_rank, start[runs], count[runs], end[runs] + rest)
        means[runs] = (total + rest * means[runs]) / own[runs]
        scores[chunk] = means
    return scores


def _sum_folded(
    family: Family, by_rank: Kernel, below: Floats, count: Floats, above: Floats
) -> Floats:
    """Sum runs. Normal scores that cancel across the median are never added up."""
    if family.linear:
        return count * family(below + count / 2, above + count / 2)
    if not family.normal:
        return _sum_runs(family, by_rank, below, count, above)
    near, far = np.minimum(below, above), np.maximum(below, above)
    gap = far - near
    is_whole = np.floor(gap) == gap
    unpaired = np.where(is_whole, np.minimum(count, gap), count)
    is_across = ~is_whole & (count > gap + 4 * _SMOOTH_FROM) & (family.smooth is None)
    unpaired[is_across] = np.floor(gap[is_across])
    total = _sum_runs(family, by_rank, near, unpaired, far + (count - unpaired))
    if is_across.any():
        rest = (near + unpaired)[is_across], (count - unpaired)[is_across], far[is_across]
        total[is_across] += _sum_nearly_even(family, *rest)
    return np.where(below > above, -total, total)


def _sum_nearly_even(family: Family, below: Floats, count: Floats, above: Floats) -> Floats:
    """Sum runs across the median that have less than one rank more above them than below.

    Let H(x) be the sum of the Normal scores up to the weight x. It is symmetric about the median,
    so such a run adds up to H(above) − H(below). That is interpolated among H(below + j) for
    whole j, once ranks are taken off both ends to leave those points where H is smooth.
    """
    n_taken = np.ceil(np.maximum(_SMOOTH_FROM - below, 0))
    total = _sum_each_rank(family, below, n_taken, above + (count - n_taken))
    total -= _sum_each_rank(family, above, n_taken, below + (count - n_taken))

    middles = n_taken + (_STENCIL[:-1, None] + 0.5)
    scores = family((below + middles).ravel(), (above + (count - middles)).ravel())
    differences = scores.reshape(middles.shape)
    # Newton's series, with the points in the order 0, 1, −1, 2, −2 and so on.
    fraction, factor = above - below, np.ones(len(count))
    for order in range(1, len(_STENCIL)):
        newest = order // 2 if order % 2 == 0 else -(order // 2)
        factor *= (fraction - newest) / order
        total += factor * differences[-_STENCIL[0] - order // 2]
        differences = np.diff(differences, axis=0)
    return total


def _sum_runs(
    family: Family, by_rank: Kernel, below: Floats, count: Floats, above: Floats
) -> Floats:
    # A short column is summed by rank only at whole ranks: elsewhere Royston's sums would move.
    is_whole = (np.floor(below) == below) & (np.floor(above) == above)
    is_short = is_summed_by_rank(count, np.where(is_whole, below + count + above, np.inf))
    if is_short.all():
        return _sum_each_rank(by_rank, below, count, above)
    runs = np.array([np.arange(len(count)), below, count, above])
    owner, below, count, above = np.hstack([runs[:, is_short], *_halved(runs[:, ~is_short])])
    owner = owner.astype(np.intp)
    short = is_short[owner] | (count <= _SHORT_RUN) | (np.minimum(below, above) < _NEAR_AN_END)
    totals, rules = np.empty(len(count)), {_N_NODES: ~short}
    totals[short] = _sum_each_rank(by_rank, below[short], count[short], above[short])
    if family.smooth is not None:
        is_far = np.minimum(below, above) >= _ROYSTON_FAR * count
        rules = {_ROYSTON_NODES: ~short & ~is_far, _ROYSTON_FAR_NODES: ~short & is_far}
    for n_nodes, chosen in rules.items():
        part = below[chosen], count[chosen], above[chosen]
        totals[chosen] = _sum_polynomial(family.smooth or family, *part, n_nodes)
    return np.bincount(owner, totals).astype(float)


def _halved(runs: Floats) -> Iterator[Floats]:
    """Yield parts that are short enough. The rows of both are: owner, below, count and above."""
    while runs.size:
        _, below, count, above = runs
        is_long = count > np.maximum(np.minimum(below, above), _NEAR_AN_END)
        yield runs[:, ~is_long]
        runs = runs[:, is_long].repeat(2, axis=1)
        bottom, top = runs[:, ::2], runs[:, 1::2]
        bottom[2] //= 2
        top[2] -= bottom[2]
        bottom[3] += top[2]
        top[1] += bottom[2]


def _sum_each_rank(kernel: Kernel, below: Floats, count: Floats, above: Floats) -> Floats:
    all_sizes, totals = count.astype(np.intp), np.empty(len(count))
    if not len(count):
        return totals
    for runs in ragged.column_batches(ragged.bounds_of(all_sizes), _RANKS_AT_ONCE):
        sizes = all_sizes[runs]
        offset = ragged.ranges(0, sizes) + 0.5
        from_top = count[runs].repeat(sizes) - offset
        offset += below[runs].repeat(sizes)
        from_top += above[runs].repeat(sizes)
        totals[runs] = ragged.sums(kernel(offset, from_top), ragged.bounds_of(sizes))
    return totals


def _sum_polynomial(kernel: Kernel, below: Floats, count: Floats, above: Floats, n: int) -> Floats:
    nodes, coefficients = _summation_rule(n)
    half = count[:, None] / 2
    below, above = below[:, None] + half, above[:, None] + half
    # Offsets that add without rounding keep the relative accuracy next to the median.
    coarse = 2 * np.minimum(below, above)
    offsets = (half * nodes + coarse) - coarse
    both_ways = np.stack([offsets, -offsets])
    scores = kernel((below + both_ways).ravel(), (above - both_ways).ravel())
    pairs = scores.reshape(both_ways.shape).sum(axis=0)

    weights = polynomial.polyval(1 / (half * half), coefficients, tensor=False)
    # The weights' own rounding then touches only the small deviations from one pair.
    mean: Floats = pairs[:, 0] / 2 + (weights * (pairs - pairs[:, :1])).sum(axis=1)
    return count * mean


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


def _excess_of_mean(
    family: Family, scores: Floats, below: Floats, weight: Floats, above: Floats
) -> Floats:
    """Return how far each group's mean score is above the `scores` of its mean rank."""
    second, third, fourth = _moments(weight)
    if not family.normal:
        # Savage's score is −log(above) − 1 / (24 above²), and a constant.
        step = 1 / above
        higher = third / 3 + step * (fourth / 4 - second / 8)
        return step * step * (second / 2 + step * higher)

    total = below + above
    squares = scores * scores
    padding = 0.0 if family.exact else 1 - 2 * family.offset
    # The derivatives of z = Φ⁻¹ are s, z s², (1 + 2z²) s³ and z (7 + 6z²) s⁴, for s = 1 / φ(z).
    slope = np.exp(squares / 2) * (np.sqrt(2 * np.pi) / (total + padding))
    of_square, of_cube = second / 2, third / 6
    of_fourth_power = fourth * (squares / 4 + 7 / 24)
    if family.exact:
        # An exact score is the rankit plus a curved term in 1 / n (David and Johnson's series).
        share = of_square / total
        of_fourth_power += share * below * above * (3 + 2 * squares)
        of_cube += share * (above - below)
        of_square -= 3 * share
    higher = (1 + 2 * squares) * of_cube + slope * scores * of_fourth_power
    excess: Floats = slope * slope * (scores * of_square + slope * higher)
    return excess


def _moments(weight: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the central moments of the ranks of pieces of weight 1, and of a remainder on top.

    >>> np.round(_moments(np.array([2.0])), 9).ravel().tolist()
    [0.25, 0.0, 0.0625]
    """
    count = np.floor(weight)
    remainder = weight - count
    squares, cube = weight * weight, remainder * remainder * remainder
    shortfall = (remainder - cube) / weight
    second = (squares - 1 + shortfall) / 12
    # The moments are an even spread's over the whole weight, less the spread within the pieces.
    within = count * (
        (count * count - 1) / 24 + remainder * (remainder + count * remainder * remainder) / 8
    )
    fourth = (
        squares * squares / 80 - (within + (count + cube * remainder * remainder) / 80) / weight
    )
    return second, count * shortfall / 8, fourth
