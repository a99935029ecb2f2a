"""Expected Normal order statistics at the speed of a polynomial.

In the lower half, let t = log(above / below). The statistic is −t times a very smooth
function of t and of the rank, so dividing by t keeps its relative accuracy at the median.
That function is interpolated at Chebyshev nodes, on short pieces of t:

- outer ranks, if whole or half: a polynomial in t for each rank;
- inner ranks: one polynomial in t and in 1 / rank for them all, and a shorter one
  for those far from the end.

The pieces are fitted when first needed, and take under 3 MB. A score depends on its own
rank and total alone, so every path to it agrees to the last bit.
"""

from functools import cache, partial

import numpy as np
from numpy.polynomial import chebyshev

from ..arrays import Floats, Indices, Kernel, Mask, in_chunks
from .normal_order import SERIES_FROM_RANK, by_quadrature, by_series

# That of rank 1 in the largest total weight, 10^15, is 35.2.
_LARGEST_T = 36

_OUTER_PIECES_PER_UNIT, _OUTER_TERMS = 2, 11
_OUTER_BELOW = np.arange(1, 2 * SERIES_FROM_RANK - 1) / 2
_outer_is_fitted = np.zeros(_LARGEST_T * _OUTER_PIECES_PER_UNIT, dtype=bool)
_outer_coefficients = np.zeros((_OUTER_TERMS, len(_outer_is_fitted), len(_OUTER_BELOW)))

_INNER_PIECES_PER_UNIT = 64
_FAR_RANK = 4096
# By first rank: for each power of 1 / rank from the 0th up, the terms in t that still count.
_INNER_TERMS = {SERIES_FROM_RANK: (5, 4, 4, 3, 2, 1), _FAR_RANK: (5, 4, 3, 1)}


def expected_lower(below: Floats, above: Floats) -> Floats:
    """Return the expected order statistics of real ranks in the lower half."""
    return _either(below >= _FAR_RANK - 0.5, partial(_inner, _FAR_RANK), _near, below, above)


def _near(below: Floats, above: Floats) -> Floats:
    is_inner = below >= SERIES_FROM_RANK - 0.5
    return _either(is_inner, partial(_inner, SERIES_FROM_RANK), _any_outer, below, above)


def _any_outer(below: Floats, above: Floats) -> Floats:
    is_whole_or_half = np.maximum(np.floor(2 * below), 1) == 2 * below
    return _either(is_whole_or_half, _outer, by_quadrature, below, above)


def _either(chosen: Mask, kernel: Kernel, other: Kernel, below: Floats, above: Floats) -> Floats:
    count = np.count_nonzero(chosen)
    if count in (0, len(chosen)):
        return (kernel if count else other)(below, above)
    scores = np.empty_like(below)
    for some, function in (chosen, kernel), (~chosen, other):
        scores[some] = function(below[some], above[some])
    return scores


def _outer(below: Floats, above: Floats) -> Floats:
    t, piece, x = _locate(below, above, _OUTER_PIECES_PER_UNIT)
    is_fitted = _outer_is_fitted[piece]
    if not is_fitted.all():
        _fit_outer(np.unique(piece[~is_fitted]))
    row = piece * len(_OUTER_BELOW) + (2 * below - 1).astype(np.intp)
    return -t * _horner(_outer_coefficients.reshape(_OUTER_TERMS, -1), row, x)


def _inner(first_rank: int, below: Floats, above: Floats) -> Floats:
    t, piece, x = _locate(below, above, _INNER_PIECES_PER_UNIT)
    y = (2 * first_rank - 1) / below
    y -= 1
    *others, last = _inner_coefficients(first_rank)
    ratio = _horner(last, piece, x)
    for coefficients in reversed(others):
        ratio *= y
        ratio += _horner(coefficients, piece, x)
    ratio *= t
    return np.negative(ratio, out=ratio)


def _locate(below: Floats, above: Floats, pieces_per_unit: int) -> tuple[Floats, Indices, Floats]:
    """Return t, its piece, and its place there from −1/2 to 1/2."""
    t = _log_odds(below, above)
    x = t * pieces_per_unit
    start = np.floor(x)
    x -= start
    x -= 0.5
    return t, start.astype(np.intp), x


def _log_odds(below: Floats, above: Floats) -> Floats:
    odds: Floats = above - below
    odds /= below
    return np.log1p(odds, out=odds)


def _horner(coefficients: Floats, row: Indices, x: Floats) -> Floats:
    value: Floats = coefficients[-1].take(row, mode="clip")
    for coefficient in coefficients[-2::-1]:
        value *= x
        value += coefficient.take(row, mode="clip")
    return value


def _fit_outer(pieces: Indices) -> None:
    """Fit these pieces for every outer rank. Threads that race to do so write equal numbers."""
    for piece in pieces:
        t = (piece + 0.5 + _nodes(_OUTER_TERMS) / 2) / _OUTER_PIECES_PER_UNIT
        ratios = _ratios(by_quadrature, _OUTER_BELOW, t[:, None])
        _outer_coefficients[:, piece] = _in_powers(_chebyshev_terms(ratios), 2)
        _outer_is_fitted[piece] = True


@cache
def _inner_coefficients(first_rank: int) -> list[Floats]:
    """Return, for each power of the rank's variable, its polynomial in t on each piece."""
    n_terms = _INNER_TERMS[first_rank]
    starts = np.arange(_LARGEST_T * _INNER_PIECES_PER_UNIT)
    t = (starts + 0.5 + _nodes(n_terms[0])[:, None] / 2) / _INNER_PIECES_PER_UNIT
    below = (2 * first_rank - 1) / (_nodes(len(n_terms)) + 1)
    by_rank = _in_powers(_chebyshev_terms(_ratios(by_series, below[:, None, None], t)), 1)
    return [
        _in_powers(_chebyshev_terms(values)[:terms], 2)
        for values, terms in zip(by_rank, n_terms, strict=True)
    ]


def _ratios(kernel: Kernel, below: Floats, t: Floats) -> Floats:
    below, above = np.broadcast_arrays(below, below * np.exp(t))
    scores = in_chunks(kernel, below.ravel(), above.ravel()).reshape(below.shape)
    return -scores / _log_odds(below, above)


def _nodes(n_nodes: int) -> Floats:
    return chebyshev.chebpts1(n_nodes)


def _chebyshev_terms(values: Floats) -> Floats:
    """Return the series through values at `_nodes`, along the first axis."""
    # Deviations from one value are small, and so are the errors of summing them.
    basis = chebyshev.chebvander(_nodes(len(values)), len(values) - 1) * (2 / len(values))
    terms: Floats = np.einsum("ik,i...->k...", basis, values - values[0])
    terms[0] = terms[0] / 2 + values[0]
    return terms


def _in_powers(terms: Floats, scale: float) -> Floats:
    """Turn a Chebyshev series in ``scale * x``, along the first axis, into powers of x."""
    powers = np.zeros_like(terms)
    for k in reversed(range(len(terms))):
        for j, factor in enumerate(chebyshev.cheb2poly(np.eye(k + 1)[k])):
            powers[j] += factor * scale**j * terms[k]
    return powers
