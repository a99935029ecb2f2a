"""The training rows, their out-of-fold predictions, and how much independent evidence they are.

A weight of 3 must give the result of three copies of the row. But neither says more about new
rows than one copy does, and taking them for three would make intervals too narrow. So rows that
are copies of each other are one *observation*, and sample sizes are counted in those.
"""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, Floats, Indices, Mask

# Copies' predictions can differ by rounding. This is relative to the largest prediction.
_ROUNDING = 1e-9


class OutOfFold(NamedTuple):
    """The rows that were in a test fold, ascending, with their predicted scores and that fold.

    A row comes once for each test fold that it was in.
    """

    rows: Indices
    predicted: Floats
    folds: Indices

    def select(self, chosen: Mask | Indices) -> "OutOfFold":
        return OutOfFold(self.rows[chosen], self.predicted[chosen], self.folds[chosen])


class Training(NamedTuple):
    """The rows that have some weight.

    Attributes
    ----------
    columns
        The column of the `Scale` that serves each row.
    observation_weights
        The weight of the observation that each row is a part of.
    is_tied
        Whether another observation has the same target, as with the zeros of a count.
    """

    targets: Floats
    columns: Indices
    weights: Floats
    observation_weights: Floats
    is_tied: Mask
    tested: OutOfFold

    def effective_size(self, rows: Indices) -> float:
        """Return Kish's effective sample size of these rows. A repeated one adds nothing."""
        rows = np.flatnonzero(np.bincount(rows))
        weights = self.weights[rows]
        return float(weights.sum() ** 2 / (weights @ self.observation_weights[rows]))


def collect_training(
    targets: Floats, columns: Indices, weights: Array | None, tested: OutOfFold
) -> Training:
    given = np.ones(len(targets)) if weights is None else weights.astype(float)
    is_kept = given > 0
    targets, columns, given = targets[is_kept], columns[is_kept], given[is_kept]
    tested = tested.select(is_kept[tested.rows])
    tested = tested._replace(rows=(is_kept.cumsum() - 1)[tested.rows])

    observation_weights, is_tied = _find_observations(targets, columns, given, tested)
    unit = given.max()  # so that no product of weights can overflow
    return Training(targets, columns, given / unit, observation_weights / unit, is_tied, tested)


def number_distinct(*keys: Array) -> tuple[Indices, Indices]:
    """Number the distinct combinations of keys, ascending. Also return one row of each.

    >>> [each.tolist() for each in number_distinct(np.array([1, 0, 1]), np.array([5, 7, 5]))]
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
    is_apart = np.diff(predicted[order]) > _ROUNDING * np.abs(predicted).max()
    numbers = np.empty(len(order), dtype=np.intp)
    numbers[order] = np.append(0, is_apart.cumsum())
    return numbers


def _find_observations(
    targets: Floats, columns: Indices, weights: Floats, tested: OutOfFold
) -> tuple[Floats, Mask]:
    """Return each row's observation weight, and whether its target is tied.

    Rows are of one *kind* if they have the same group, target and prediction.
    """
    rows, first_test = np.unique(tested.rows, return_index=True)
    prediction = np.full(len(targets), -1)  # for those that were never tested
    prediction[rows] = number_predictions(tested.predicted[first_test])
    kind, example = number_distinct(targets, columns, prediction)
    totals = np.bincount(kind, weights)
    _, value, n_kinds = np.unique(targets[example], return_inverse=True, return_counts=True)
    is_tied = n_kinds[value] > 1

    # Where X has few distinct rows and y few values, rows are alike without being copies. The
    # sign of that is a tied target whose prediction also comes with another target.
    _, pairs = number_distinct(prediction[example], value)
    n_targets = np.bincount(prediction[example[pairs]] + 1)
    may_be_many = is_tied & (n_targets[prediction[example] + 1] > 1)
    if may_be_many.any():
        usual = _usual_weight(value[kind[rows]], tested.folds[first_test], weights[rows])
        is_whole = (weights == np.floor(weights)).all()
        least = np.gcd.reduce(totals.astype(np.int64)) if is_whole else weights.mean()
        totals[may_be_many] = np.minimum(totals[may_be_many], max(usual, least))
    return totals[kind], is_tied[kind]


def _usual_weight(values: Indices, folds: Indices, weights: Floats) -> float:
    """Estimate an observation's weight from how unevenly the folds share each target.

    That is Pearson's dispersion of the table of targets by folds. Unlike a count of the rows, it
    is the same for a weight and for its copies, and it follows the scale of the weights.
    """
    cell, example = number_distinct(values, folds)
    by_value, by_fold = np.bincount(values, weights), np.bincount(folds, weights)
    cells = np.bincount(cell, weights)
    shares = cells / by_value[values[example]] * (cells / by_fold[folds[example]])
    freedom = (np.count_nonzero(by_value) - 1) * (np.count_nonzero(by_fold) - 1)
    return float(weights.sum() * (shares.sum() - 1) / freedom) if freedom else 0
