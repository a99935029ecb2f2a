"""Expected Normal order statistics at the speed of a polynomial.

In the lower half, let t = log(above / below). The statistic is −t times a very smooth
function of t and of the rank, so dividing by t keeps its relative accuracy at the median.
That function is interpolated at Chebyshev nodes, on short pieces of t:

- outer ranks, if whole or half: a polynomial in t for each rank;
- other outer ranks, as weights and smoothing give: polynomials in t and in log(below);
- inner ranks: one polynomial in t and in 1 / rank for them all, and a shorter one
  for those far from the end.

Each piece is fitted when it is first needed, and all would take 3.5 MB. A score depends on its
own rank and total alone, so every path to it agrees to the last bit.
"""

from functools import partial

import numpy as np

from ..arrays import Floats, Indices, Kernel, Mask, in_chunks
from .normal_order import SERIES_FROM_RANK, by_quadrature, by_series
from .polynomials import PolynomialTable, horner, horner_in_two, nodes, through, through_in_two

# At rank 1 of the largest total weight, 10^15, |t| is 35.2.
_LARGEST_T = 36

_WHOLE_PIECES_PER_UNIT, _WHOLE_TERMS = 2, 11
_WHOLE_BELOW = np.arange(1, 2 * SERIES_FROM_RANK + 1) / 2

_REAL_PIECES_PER_UNIT = 4
_REAL_PIECES_OF_T = _LARGEST_T * _REAL_PIECES_PER_UNIT
_REAL_PIECES_OF_RANK = int(np.log(2 * SERIES_FROM_RANK) * _REAL_PIECES_PER_UNIT) + 1
# For each power of the rank's variable from the 0th up, the terms in t that still count.
_REAL_TERMS = (10, 9, 8, 7, 6, 5, 4, 3, 2, 1)

_INNER_PIECES_PER_UNIT = 64
_INNER_PIECES = _LARGEST_T * _INNER_PIECES_PER_UNIT
_FAR_RANK = 4096
_INNER_TERMS = {SERIES_FROM_RANK: (5, 4, 4, 3, 2, 1), _FAR_RANK: (5, 4, 3, 1)}  # by first rank


def expected_lower(below: Floats, above: Floats) -> Floats:
    """Return the expected order statistics of real ranks in the lower half."""
    return _either(below >= _FAR_RANK - 0.5, partial(_inner, _FAR_RANK), _near, below, above)


def _near(below: Floats, above: Floats) -> Floats:
    is_inner = below >= SERIES_FROM_RANK - 0.5
    return _either(is_inner, partial(_inner, SERIES_FROM_RANK), _any_outer, below, above)


def _any_outer(below: Floats, above: Floats) -> Floats:
    is_whole_or_half = np.maximum(np.floor(2 * below), 1) == 2 * below
    return _either(is_whole_or_half, _whole_outer, _other_outer, below, above)


def _other_outer(below: Floats, above: Floats) -> Floats:
    # Only a weight of less than 1 has a rank below the first.
    return _either(below > 0.5, _real_outer, by_quadrature, below, above)


def _either(chosen: Mask, kernel: Kernel, other: Kernel, below: Floats, above: Floats) -> Floats:
    count = np.count_nonzero(chosen)
    if count in (0, len(chosen)):
        return (kernel if count else other)(below, above)
    scores = np.empty_like(below)
    for some, function in (chosen, kernel), (~chosen, other):
        scores[some] = function(below[some], above[some])
    return scores


def _whole_outer(below: Floats, above: Floats) -> Floats:
    t = _log_odds(below, above)
    piece, x = _locate(t, _WHOLE_PIECES_PER_UNIT)
    piece = piece * len(_WHOLE_BELOW) + (2 * below - 1).astype(np.intp)
    return -t * horner(_WHOLE_TABLE.with_pieces(piece), piece, x)


def _real_outer(below: Floats, above: Floats) -> Floats:
    t = _log_odds(below, above)
    of_t, x = _locate(t, _REAL_PIECES_PER_UNIT)
    of_rank, y = _locate(np.log(2 * below), _REAL_PIECES_PER_UNIT)
    piece = of_rank * _REAL_PIECES_OF_T + of_t
    return -t * horner_in_two(_REAL_TABLE.with_pieces(piece), _REAL_TERMS, piece, x, y)


def _inner(first_rank: int, below: Floats, above: Floats) -> Floats:
    t = _log_odds(below, above)
    piece, x = _locate(t, _INNER_PIECES_PER_UNIT)
    y = (first_rank - 0.5) / below
    y -= 0.5
    # Asking for all the pieces up to the last is quicker than asking for each score's own.
    wanted = np.arange(min(piece.max(initial=0) + 1, _INNER_PIECES))
    coefficients = _INNER_TABLES[first_rank].with_pieces(wanted)
    ratio = horner_in_two(coefficients, _INNER_TERMS[first_rank], piece, x, y)
    ratio *= t
    return np.negative(ratio, out=ratio)


def _log_odds(below: Floats, above: Floats) -> Floats:
    odds: Floats = above - below
    odds /= below
    return np.log1p(odds, out=odds)


def _locate(variable: Floats, pieces_per_unit: int) -> tuple[Indices, Floats]:
    """Return each value's piece, and its place there from −1/2 to 1/2."""
    x = variable * pieces_per_unit
    start = np.floor(x)
    x -= start
    x -= 0.5
    return start.astype(np.intp), x


def _at_nodes(pieces: Indices, n_nodes: int, pieces_per_unit: int) -> Floats:
    """Undo `_locate`, with a row for each node."""
    return (pieces + 0.5 + nodes(n_nodes)[:, None]) / pieces_per_unit


def _fit_whole(pieces: Indices) -> Floats:
    of_t, rank = np.divmod(pieces, len(_WHOLE_BELOW))
    t = _at_nodes(of_t, _WHOLE_TERMS, _WHOLE_PIECES_PER_UNIT)
    return through(_ratios(by_quadrature, _WHOLE_BELOW[rank], t))


def _fit_real(pieces: Indices) -> Floats:
    of_rank, of_t = np.divmod(pieces, _REAL_PIECES_OF_T)
    t = _at_nodes(of_t, _REAL_TERMS[0], _REAL_PIECES_PER_UNIT)
    below = np.exp(_at_nodes(of_rank, len(_REAL_TERMS), _REAL_PIECES_PER_UNIT)) / 2
    return through_in_two(_ratios(by_quadrature, below[:, None], t), _REAL_TERMS)


def _fit_inner(first_rank: int, pieces: Indices) -> Floats:
    n_terms = _INNER_TERMS[first_rank]
    t = _at_nodes(pieces, n_terms[0], _INNER_PIECES_PER_UNIT)
    below = (first_rank - 0.5) / (nodes(len(n_terms)) + 0.5)
    return through_in_two(_ratios(by_series, below[:, None, None], t), n_terms)


def _ratios(kernel: Kernel, below: Floats, t: Floats) -> Floats:
    below, above = np.broadcast_arrays(below, below * np.exp(t))
    scores = in_chunks(kernel, below.ravel(), above.ravel()).reshape(below.shape)
    return -scores / _log_odds(below, above)


_WHOLE_TABLE = PolynomialTable(
    _WHOLE_TERMS, _LARGEST_T * _WHOLE_PIECES_PER_UNIT * len(_WHOLE_BELOW), _fit_whole, n_together=8
)
_REAL_TABLE = PolynomialTable(
    sum(_REAL_TERMS), _REAL_PIECES_OF_RANK * _REAL_PIECES_OF_T, _fit_real, n_together=1
)
_INNER_TABLES = {
    rank: PolynomialTable(sum(terms), _INNER_PIECES, partial(_fit_inner, rank), n_together=64)
    for rank, terms in _INNER_TERMS.items()
}
