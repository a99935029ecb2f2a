"""Tables of polynomials, one for each piece of a function, fitted as they are first read.

A piece's coefficients do not depend on which others are fitted with it, to the last bit.
"""

import threading
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ..arrays import Floats, Indices

# For so few, a call to NumPy costs more than its arithmetic.
_FEW_POINTS = 1000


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
        """Return the table, with at least these filled. A filled piece is never written again."""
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
    value: Floats = coefficients[-1].take(piece, mode="clip")
    for coefficient in coefficients[-2::-1]:
        value *= x
        value += coefficient.take(piece, mode="clip")
    return value


def horner_in_two(
    coefficients: Floats, n_terms: tuple[int, ...], piece: Indices, x: Floats, y: Floats
) -> Floats:
    """Evaluate polynomials in x and y, which have `n_terms` in x for each power of y."""
    if len(piece) <= _FEW_POINTS:
        return _horner_in_few_calls(coefficients, n_terms, piece, x, y)
    stop = len(coefficients) - n_terms[-1]
    value = horner(coefficients[stop:], piece, x)
    for n in n_terms[-2::-1]:
        value *= y
        value += horner(coefficients[stop - n : stop], piece, x)
        stop -= n
    return value


def _horner_in_few_calls(
    coefficients: Floats, n_terms: tuple[int, ...], piece: Indices, x: Floats, y: Floats
) -> Floats:
    """Take each step in x for all the powers of y at once. That rounds just as one by one."""
    own, starts = coefficients.take(piece, axis=1, mode="clip"), np.cumsum((0, *n_terms[:-1]))
    in_x = np.zeros((len(n_terms), len(piece)))
    for power in reversed(range(n_terms[0])):
        n_rows = sum(n > power for n in n_terms)  # the higher powers of y have fewer terms
        in_x[:n_rows] *= x
        in_x[:n_rows] += own[starts[:n_rows] + power]
    value: Floats = in_x[-1]
    for coefficient in in_x[-2::-1]:
        value *= y
        value += coefficient
    return value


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
    return _in_powers(_in_powers(series.swapaxes(0, 1)).swapaxes(0, 1))[is_kept]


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
