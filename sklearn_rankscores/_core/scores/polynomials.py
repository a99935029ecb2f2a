"""Tables of polynomials, one for each piece of a function, fitted as they are first read.

A piece's coefficients do not depend on which others are fitted with it, to the last bit.
"""

import threading
from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from ..arrays import Floats, Indices

# For so few, a call to NumPy costs more than its arithmetic.
_FEW_POINTS = 1000
# Repeating a coefficient beats looking it up, where runs of one piece are this long on average.
_SHORTEST_RUNS = 16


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


def horner(coefficients: Floats, piece: Indices, x: Floats) -> Floats:
    return _horner((row.take(piece, mode="clip") for row in coefficients[::-1]), x)


def horner_in_two(
    coefficients: Floats, n_terms: tuple[int, ...], piece: Indices, x: Floats, y: Floats
) -> Floats:
    """Evaluate polynomials in x and y, which have `n_terms` in x for each power of y.

    The rows of `coefficients` are ordered by the power of x, and then by that of y.
    """
    starts = _first_rows(n_terms)
    if len(piece) <= _FEW_POINTS:
        # Take each step in x for all the powers of y at once. That rounds just as one by one.
        own, in_x = coefficients.take(piece, axis=1, mode="clip"), np.zeros((len(n_terms), len(x)))
        for start, stop in reversed(list(pairwise(starts))):
            some = in_x[: stop - start]  # the higher powers of y have fewer terms
            some *= x
            some += own[start:stop]
        return _horner(iter(in_x[::-1]), y)
    read = _reader(piece)

    def in_x_alone(power_of_y: int) -> Floats:
        rows = starts[: n_terms[power_of_y]][::-1]
        return _horner((read(coefficients[row + power_of_y]) for row in rows), x)

    return _horner(map(in_x_alone, reversed(range(len(n_terms)))), y)


def _horner(highest_first: Iterator[Floats], x: Floats) -> Floats:
    """Evaluate a polynomial in place, in its highest coefficient."""
    value = next(highest_first)
    for coefficient in highest_first:
        value *= x
        value += coefficient
    return value


@cache
def _first_rows(n_terms: tuple[int, ...]) -> list[int]:
    """Return where the coefficients of each power of x start, and where the last ones end."""
    return [sum(min(n, power) for n in n_terms) for power in range(n_terms[0] + 1)]


def _reader(piece: Indices) -> Callable[[Floats], Floats]:
    """Return ``row[piece]`` as a function. Ranks in order share pieces, and repeats are quicker."""
    starts = np.append(0, np.flatnonzero(piece[1:] != piece[:-1]) + 1)
    if _SHORTEST_RUNS * len(starts) > len(piece):
        return lambda row: row.take(piece, mode="clip")
    pieces, sizes = piece[starts], np.diff(starts, append=len(piece))
    return lambda row: row.take(pieces, mode="clip").repeat(sizes)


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
