"""Summaries of one column whose size does not grow with its rows, and which can be merged.

A *sketch* keeps the values at ranks that are evenly spaced in score. Each takes the weight of
those dropped after it, so a merged sketch has only rough ranks. It serves to choose *cuts*.

A *lumped* tally has exact ranks. It keeps the cuts, and the first and the last value between
each two of them. The others there become one entry, a *lump*. What is first or last among all
the rows is so in every part that has it, so lumping the merged parts again loses nothing.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from .._core.arrays import Array, Floats, Indices, Mask, slices
from .._core.numbers import narrow, remainders, rounded
from .._core.scores.families import Family
from .._core.tally import Tally, pool

_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def sketch(tally: Tally, family: Family, spacing: float) -> Tally:
    """Keep the two ends, and a value every `spacing` in score, or in share if scores are linear.

    Steps of one size in score are a concave function of the share in weight. So values that are
    close in score within every part are close in score among all the rows too.
    """
    n, weights = len(tally.values), tally.weights
    if n < 3:
        return tally
    total = tally.totals()[0]
    least = max((1 if weights is None else min(weights[0], weights[-1])) / total, 1e-300)
    reach = 0.5 if family.linear else -ndtri(least) if family.normal else max(-np.log(least), 1)
    if reach >= n * spacing:
        return tally
    steps = np.arange(0, reach, spacing)
    if family.normal or family.linear:
        from_below = from_above = ndtr(-steps) if family.normal else 0.5 - steps
    else:  # Savage scores, which are −log of the share above
        from_below, from_above = 0.5 - steps[steps < 1] / 2, np.exp(-steps) / 2
    is_kept = np.zeros(n, dtype=bool)
    is_kept[_holding(weights, total * from_below)] = is_kept[-1] = True
    is_kept[::-1][_holding(None if weights is None else weights[::-1], total * from_above)] = True
    return pool(tally, is_kept[1:], Tally)[0]


def lump(tally: Tally, cuts: Array) -> tuple[Tally, Mask]:
    """Return the lumped tally, and which of its entries are lumps.

    >>> lumped, is_lump = lump(Tally(np.arange(8.0), np.array([0, 8])), cuts=np.array([2.0]))
    >>> lumped.values.tolist(), lumped.weights.tolist(), lumped.values[is_lump].tolist()
    ([0.0, 1.0, 2.0, 3.0, 4.0, 7.0], [1, 1, 1, 1, 3, 1], [4.0])
    """
    values = narrow(tally.values)
    is_edge = np.zeros(len(values) + 1, dtype=bool)
    is_edge[[0, -1]] = is_edge[values.searchsorted(cuts)] = True
    is_edge[values.searchsorted(cuts, side="right")] = True
    is_first, is_exact = is_edge[:-1], is_edge[:-1] | is_edge[1:]
    opens = is_exact.copy()
    opens[1:] |= is_first[:-1]
    return pool(tally, opens[1:], Tally)[0], ~is_exact[opens]


def checksum(tally: Tally) -> float:
    """Return a number that adds up over parts, and changes if a value or its weight does."""
    total = 0.0
    for chunk in slices(len(tally.values)):
        bits, rest = rounded(tally.values[chunk]).view(np.uint64), remainders(tally.values[chunk])
        bits = bits if rest is None else bits ^ rest.view(np.uint64)
        hashes = np.square((bits * _ODD_MULTIPLIER).view(np.int64).astype(float))
        total += (hashes if tally.weights is None else hashes * tally.weights[chunk]).sum()
    return total


def _holding(weights: Array | None, below: Floats) -> Indices:
    """Return the entries that hold the points with so much weight below them."""
    return below.astype(np.intp) if weights is None else weights.cumsum().searchsorted(below)
