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

import threading
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from ..arrays import Floats, Indices, Kernel, Mask, in_chunks
from .normal_order import SERIES_FROM_RANK, by_quadrature, by_series

# Repeating a coefficient beats looking it up, where runs of one piece are this long on average.
_SHORTEST_RUNS = 16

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


class PolynomialTable:
    """`fit` takes the numbers of some pieces, and gives a column of coefficients for each.

    Each call of it has a fixed cost, so pieces are fitted in runs of `n_together` neighbours.
    """

    def __init__(
        self, n_terms: int, n_pieces: int, fit: Callable[[Indices], Floats], n_together: int
    ) -> None:
        self._coefficients = np.zeros((n_terms, n_pieces))
        self._is_fitted = np.zeros(n_pieces, dtype=bool)
        self._fit = fit
        self._n_together = n_together
        # Without it and the GIL, a thread on ARM could see a piece's flag before its coefficients.
        self._lock = threading.Lock()

    def with_pieces(self, pieces: Indices) -> Floats:
        """Return the table with these pieces filled. A filled piece is never written again."""
        with self._lock:
            is_fitted = self._is_fitted[pieces]
        if is_fitted.all():
            return self._coefficients
        runs = np.unique(pieces[~is_fitted] // self._n_together)
        new = (runs[:, None] * self._n_together + np.arange(self._n_together)).ravel()
        coefficients = self._fit(new)
        with self._lock:
            is_still_new = ~self._is_fitted[new]  # another thread may have been quicker
            self._coefficients[:, new[is_still_new]] = coefficients[:, is_still_new]
            self._is_fitted[new] = True
        return self._coefficients


def horner_in_two(
    coefficients: Floats, n_terms: tuple[int, ...], piece: Indices, x: Floats, y: Floats
) -> Floats:
    """Evaluate polynomials in x and y, which have `n_terms` in x for each power of y.

    The rows of `coefficients` are ordered by the power of x, and then by that of y.
    """
    read, rows = _reader(piece), list(pairwise(_first_rows(n_terms)))
    in_x = read(coefficients[slice(*rows[-1])])
    # Take each step in x for all the powers of y at once. The higher ones have fewer terms.
    for start, stop in rows[-2::-1]:
        in_x *= x
        higher, in_x = in_x, read(coefficients[start:stop])
        in_x[: len(higher)] += higher
    return _horner(in_x, y)


def _horner(coefficients: Floats, x: Floats) -> Floats:
    """Evaluate a polynomial in place, in its last and highest coefficient."""
    value: Floats = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value *= x
        value += coefficient
    return value


@cache
def _first_rows(n_terms: tuple[int, ...]) -> list[int]:
    """Return where the coefficients of each power of x start, and where the last ones end."""
    return [sum(min(n, power) for n in n_terms) for power in range(n_terms[0] + 1)]


def _reader(piece: Indices) -> Callable[[Floats], Floats]:
    """Return ``rows[:, piece]`` as a function. Ranks in order share pieces, which it repeats."""
    (changes,) = (piece[1:] != piece[:-1]).nonzero()
    if _SHORTEST_RUNS * (len(changes) + 1) > len(piece):
        return lambda rows: rows.take(piece, axis=1, mode="clip")
    ends = np.concatenate([[-1], changes, [len(piece) - 1]])
    pieces, sizes = piece[ends[1:]], ends[1:] - ends[:-1]
    return lambda rows: rows.take(pieces, axis=1, mode="clip").repeat(sizes, axis=1)


def nodes(n_nodes: int) -> Floats:
    """Return the Chebyshev nodes from −1/2 to 1/2."""
    return chebyshev.chebpts1(n_nodes) / 2


def through(values: Floats) -> Floats:
    """Return the polynomials through values at `nodes`, along the first axis."""
    return _in_powers(_series(values))


def through_in_two(values: Floats, n_terms: tuple[int, ...]) -> Floats:
    """Return the coefficients for `horner_in_two`. The first axis is y's, and the second x's."""
    series = _series(_series(values.swapaxes(0, 1)).swapaxes(0, 1))
    is_kept = np.arange(values.shape[1]) < np.array(n_terms)[:, None]
    series[~is_kept] = 0
    in_powers = _in_powers(_in_powers(series.swapaxes(0, 1)).swapaxes(0, 1))
    return in_powers.swapaxes(0, 1)[is_kept.T]


def _series(values: Floats) -> Floats:
    # Deviations from one value are small, and so are the errors of summing them.
    series = _apply(_to_series(len(values)), values - values[0])
    series[0] += values[0]
    return series


def _in_powers(series: Floats) -> Floats:
    return _apply(_to_powers(len(series)), series)


def _apply(matrix: Floats, vectors: Floats) -> Floats:
    """Multiply along the first axis. BLAS would round a vector according to its neighbours."""
    product = np.zeros(vectors.shape)
    for column, vector in zip(matrix.T, vectors, strict=True):
        product += np.multiply.outer(column, vector)
    return product


@cache
def _to_series(n: int) -> Floats:
    matrix: Floats = chebyshev.chebvander(2 * nodes(n), n - 1).T * (2 / n)
    matrix[0] /= 2
    return matrix


@cache
def _to_powers(n: int) -> Floats:
    """Column k has the powers of x in the Chebyshev polynomial T_k(2x)."""
    matrix = np.diag(np.append(1.0, np.full(n - 1, 2.0)))
    for k in range(2, n):
        matrix[:, k] = 4 * np.roll(matrix[:, k - 1], 1) - matrix[:, k - 2]
    return matrix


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
    return -t * _horner(_WHOLE_TABLE.with_pieces(piece).take(piece, axis=1, mode="clip"), x)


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
