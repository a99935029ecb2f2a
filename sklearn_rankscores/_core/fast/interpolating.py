"""A shortcut for the usual look-up: many floats, between two reference values each."""

import numpy as np

from ..arrays import Array, Floats, Indices, slices
from ..numbers import are_floats
from .search import Directory

_BITS_OF_ONE = np.float64(1).view(np.uint64)


def interpolate_most(values: Array, scores: Floats, x: Array) -> tuple[Floats, Indices]:
    """Return ``np.interp(x, values, scores)``, and the places where it is still to be done.

    The arithmetic is that of `lookup`, so the two agree to the last bit.
    """
    result, is_pending = np.empty(len(x)), np.ones(len(x), dtype=bool)
    pays = are_floats(values, x) and Directory.pays(len(values) - 1, len(x))
    if pays and values[-1] - values[0] < np.inf:
        directory = Directory(values)
        for chunk in slices(len(x)):
            left = directory.guess(x[chunk])
            x0, width = _start_and_step(values, left)
            share = x[chunk] - x0
            share /= width
            # One test for 0 ≤ share < 1: NaN and negative floats have larger bit patterns.
            np.greater_equal(share.view(np.uint64), _BITS_OF_ONE, out=is_pending[chunk])
            s0, rise = _start_and_step(scores, left)
            rise *= share
            np.add(s0, rise, out=result[chunk])
    return result, np.flatnonzero(is_pending)


def _start_and_step(knots: Floats, left: Indices) -> tuple[Floats, Floats]:
    start, step = knots.take(left, mode="clip"), knots[1:].take(left, mode="clip")
    step -= start
    return start, step
