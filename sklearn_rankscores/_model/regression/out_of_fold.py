"""The training rows, their out-of-fold predictions, and how much independent evidence they are.

A row is one *observation*: a weight of 3 says no more about new rows than a weight of 1 does.
So are the copies of a row together, if `_api/copies.py` finds any. Only in a table of counts is
each unit of weight an observation. Sample sizes count those.
"""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, Floats, Indices, Mask

# Copies' predictions can differ by rounding. This is relative to the largest prediction.
_ROUNDING = 1e-9
# In median weights. A heavier row stands for several, as do the zeros of a table of counts.
_HEAVIEST_OBSERVATION = 10
# Time and memory grow with the observations, so beyond this several counts make one.
_MOST_COUNTED = 10**5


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
        """Return Kish's effective sample size of these rows, each counted once."""
        rows = np.flatnonzero(np.bincount(rows))
        weights = self.weights[rows]
        return float(weights.sum() ** 2 / (weights @ self.observation_weights[rows]))


def collect_training(
    targets: Floats,
    columns: Indices,
    weights: Array | None,
    observations: Indices,
    tested: OutOfFold,
    are_counts: bool = False,
) -> Training:
    """`observations` has a number for each row, which only its copies share."""
    given = np.ones(len(targets)) if weights is None else weights.astype(float)
    is_kept = given > 0
    targets, columns, observations = targets[is_kept], columns[is_kept], observations[is_kept]
    tested = tested.select(is_kept[tested.rows])
    tested = tested._replace(rows=(is_kept.cumsum() - 1)[tested.rows])

    unit = given.max()  # so that no product of weights can overflow
    given = given[is_kept] / unit
    _, example, observations = np.unique(observations, return_index=True, return_inverse=True)
    totals = np.bincount(observations, given)
    heaviest = _HEAVIEST_OBSERVATION * np.median(totals)
    if are_counts:
        heaviest = max(1 / unit, totals.sum() / _MOST_COUNTED)
    observation_weights = np.minimum(totals, heaviest)[observations]
    _, value = np.unique(targets, return_inverse=True)
    n_observations = np.bincount(value[example], np.maximum(totals / heaviest, 1))
    is_tied = n_observations[value] > 1 + _ROUNDING
    return Training(targets, columns, given, observation_weights, is_tied, tested)


def collect_counts(targets: Floats, columns: Indices, counts: Array, tested: OutOfFold) -> Training:
    """Make a training row of each part of a count that a fold tested."""
    rows, parts = tested.rows, np.arange(len(counts))
    of_parts = tested._replace(rows=parts)
    return collect_training(targets[rows], columns[rows], counts, parts, of_parts, are_counts=True)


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
