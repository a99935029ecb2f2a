"""The training rows, and how much independent evidence they are.

A weight of 3 must give the result of three copies of the row. But neither says more about new
rows than one copy does, and taking them for three would make intervals too narrow. So rows
that are copies of each other are one *observation*, whose weight is their *grain*.
"""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, Floats, Indices, Mask

# Copies' predictions can differ by rounding. This is relative to the range of all of them.
_ROUNDING = 1e-9


class Tests(NamedTuple):
    """The rows that were in a test fold, and their predicted scores. A row may come twice."""

    rows: Indices
    predicted: Floats
    weights: Floats

    def select(self, chosen: Mask) -> "Tests":
        return Tests(self.rows[chosen], self.predicted[chosen], self.weights[chosen])


class Observations(NamedTuple):
    """The rows that have some weight.

    Attributes
    ----------
    columns
        The column of the `Scale` that serves each row.
    grains
        The weight of the observation that each row is a part of.
    is_tied
        Whether another observation has the same target, as with the zeros of a count.
    """

    targets: Floats
    columns: Indices
    weights: Floats
    grains: Floats
    is_tied: Mask
    tests: Tests

    def size_of(self, tests: Tests) -> float:
        """Return how many observations of equal weight would say as much as these (Kish)."""
        return float(tests.weights.sum() ** 2 / (tests.weights @ self.grains[tests.rows]))


def observe(
    targets: Floats, columns: Indices, weights: Array | None, tested: Indices, predicted: Floats
) -> Observations:
    """Take all the training rows, and the `predicted` scores of those that were `tested`."""
    given = np.ones(len(targets)) if weights is None else weights.astype(float)
    is_kept = given > 0
    targets, columns, given = targets[is_kept], columns[is_kept], given[is_kept]
    predicted = predicted[is_kept[tested]]
    tested = (is_kept.cumsum() - 1)[tested[is_kept[tested]]]

    grains, is_tied = _grains_and_ties(targets, columns, given, tested, predicted)
    unit = given.max()  # so that no product of weights can overflow
    times_tested = np.bincount(tested)[tested]
    tests = Tests(tested, predicted, given[tested] / unit / times_tested)
    return Observations(targets, columns, given / unit, grains / unit, is_tied, tests)


def runs(*keys: Array) -> tuple[Indices, Indices]:
    """Number the distinct combinations of keys, ascending. Also return one row of each.

    >>> [each.tolist() for each in runs(np.array([1, 0, 1]), np.array([5.0, 7.0, 5.0]))]
    [[1, 0, 1], [1, 0]]
    """
    order = np.lexsort(keys[::-1])
    is_new = np.zeros(len(order), dtype=bool)
    is_new[0] = True
    for key in keys:
        ordered = key[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    numbers = np.empty(len(order), dtype=np.intp)
    numbers[order] = is_new.cumsum() - 1
    return numbers, order[is_new]


def number_predictions(predicted: Floats) -> Indices:
    """Number the distinct predictions, ascending. Those that differ only by rounding are one."""
    order = predicted.argsort()
    is_apart = np.diff(predicted[order]) > _ROUNDING * np.ptp(predicted)
    numbers = np.empty(len(order), dtype=np.intp)
    numbers[order] = np.append(0, is_apart.cumsum())
    return numbers


def _grains_and_ties(
    targets: Floats, columns: Indices, weights: Floats, tested: Indices, predicted: Floats
) -> tuple[Floats, Mask]:
    """Rows are alike if they have the same group, target and prediction."""
    rows, first_test = np.unique(tested, return_index=True)
    prediction = np.full(len(targets), -1)
    prediction[rows] = number_predictions(predicted[first_test])
    kind, example = runs(targets, columns, prediction)
    total = np.bincount(kind, weights)
    _, value, n_kinds = np.unique(targets[example], return_inverse=True, return_counts=True)
    is_tied = n_kinds[value] > 1

    # Where X has few distinct rows and y few values, rows are alike without being copies.
    is_untested = prediction[example] < 0
    _, a_kind = runs(prediction[example], value)
    distinct = prediction[example[a_kind]]
    is_coarse = (np.diff(distinct[distinct >= 0]) == 0).any()
    are_apart = is_tied & (is_coarse | is_untested)
    n_observations = np.where(are_apart, np.maximum(total, np.bincount(kind)), 1)
    return (total / n_observations)[kind], is_tied[kind]
