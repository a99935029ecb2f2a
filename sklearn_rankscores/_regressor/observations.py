"""How much independent evidence the training rows are. Sample sizes count *observations*.

A row is one observation: a weight of 3 says no more about new rows than a weight of 1 does. There
are two exceptions.

- *Copies* of a row are one observation together. Equal rows are common, as a table of a few codes
  has little else, and each is evidence of its own. So a table has copies only if its folds keep all
  its equal rows together, as when rows were drawn with replacement and `groups` says where from.
- In a *table of counts*, as from a `groupby` on X and y, each unit of weight is an observation. A
  fold that held such a row out whole would take all the zeros of a kind of row with it, say. So
  each count is dealt among the folds. A survey weight must not be: its one observation would be on
  both sides of a fold.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import indexable

from .._core.arrays import Array, Floats, Indices, Mask
from .._input.label_columns import read_labelled_table
from .._input.labels import label_rows
from .._input.weights import MAX_TOTAL_WEIGHT
from .._model.table import is_sparse
from .folds import OutOfFold, Split, predicted_scores, take

# Copies' predictions can differ by rounding. This is relative to the largest prediction.
_ROUNDING = 1e-9
# In median weights. A heavier row stands for several, as do the zeros of a table of counts.
_HEAVIEST_OBSERVATION = 10
# Time and memory grow with the observations, so beyond this several counts make one.
_MOST_COUNTED = 10**5

# Half would take twice as many real tables with survey weights for counts.
_MOST = 0.75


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


def number_observations(
    fitted: BaseEstimator, X: object, targets: Floats, columns: Indices, tested: OutOfFold
) -> Indices:
    """Give each row a number of its own, which only its copies share.

    X can be anything, so its rows count as equal where the learner predicts them alike. If that
    is so for rows that differ in target, in group or in fold, then no row is a copy.
    """
    each_its_own = np.arange(len(targets))
    rows, first_tests = np.unique(tested.rows, return_index=True)
    _, predicted, folds = tested.select(first_tests)
    numbers = number_predictions(predicted)
    n_sets = numbers.max() + 1
    if n_sets == len(rows):
        return each_its_own
    _, examples = number_distinct(numbers, targets[rows], columns[rows], folds)
    if len(examples) > n_sets:
        return each_its_own
    # Each fold has a learner of its own, so only the last one can compare rows across folds.
    one_of_each = take(indexable(X)[0], rows[examples])
    across_folds = number_predictions(predicted_scores(fitted, one_of_each))
    if across_folds.max() + 1 < n_sets:
        return each_its_own
    observations = each_its_own.copy()
    observations[rows] = rows[examples][numbers]
    return observations


def unit_of_counts(X: object, targets: Floats, weights: Array | None) -> float | None:
    """Return the weight of one observation if this is a table of counts, or of their shares.

    No two rows of such a table are equal. And where observations coincide in X and y together,
    others coincide with them in X alone and in y alone. So most repeats, the counts above 1, lie in
    rows whose X and whose y are each in other rows too. Or else they lie in one block of rows, such
    as zeros, and some other row has the count 1, which no population has.
    """
    if weights is None:
        return None
    rows = np.flatnonzero(weights)
    unit = 1 if weights.dtype.kind == "i" else weights[rows].min()
    if weights.sum() > unit * MAX_TOTAL_WEIGHT:
        return None
    counts = np.rint(weights[rows] / unit)
    if not np.allclose(counts, weights[rows] / unit, rtol=1e-9):
        return None
    repeats, targets = counts - 1, targets[rows]
    enough = _MOST * repeats.sum()
    is_one_block = weights[rows].min() == 1 and repeats.max() > repeats.sum() / 2
    shares_y = _is_shared(targets)
    if not (is_one_block or repeats @ shares_y > enough):  # most tables need no reading of X
        return None
    features = [column[rows] for column in _comparable_columns(X)]
    if not features:
        return None
    kinds, examples = number_distinct(*features)
    _, distinct_rows = number_distinct(kinds, targets)
    # Where X has few kinds of row, one kind may still have a single target, as sunny days are dry.
    shares_x = _is_shared(kinds) | (2 * len(examples) <= len(rows))
    are_shared = repeats @ (shares_y & shares_x) > enough
    return unit if len(distinct_rows) == len(rows) and (is_one_block or are_shared) else None


def deal_counts(weights: Array, unit: float, n_folds: int) -> list[Split]:
    """Send each observation to a random fold, with a fixed seed."""
    draws = np.random.RandomState(0)  # whose draws are the same in every release of NumPy
    counts = np.rint(weights / unit).astype(np.int64)
    splits, undealt = [], counts
    for n_to_come in range(n_folds, 0, -1):
        # On Windows a draw takes only 32 bits, so the rest of a larger count is dealt evenly.
        drawn = np.minimum(undealt, np.iinfo(np.int32).max)
        tested = draws.binomial(drawn, 1 / n_to_come) + (undealt - drawn) // n_to_come
        undealt = undealt - tested
        train, test = np.flatnonzero(counts - tested), np.flatnonzero(tested)
        if train.size and test.size:
            held_out = tested * (weights / np.maximum(counts, 1))
            splits.append(Split(train, test, (weights, held_out)))
    return splits


def tested_counts(splits: list[Split], tested: OutOfFold) -> Array:
    """Return the part of its row's weight that each out-of-fold prediction is for."""
    by_fold = np.array([split.dealt[1] for split in splits if split.dealt is not None])
    return np.asarray(by_fold[tested.folds, tested.rows])


def _is_shared(values: Array) -> Array:
    _, numbers, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(counts[numbers] > 1)


def _comparable_columns(X: object) -> list[Indices]:
    """Return columns that are equal where the rows of X are, or none if X is no table."""
    if is_sparse(X):
        mixture = np.random.default_rng(0).random(X.shape[1])
        return [sparse.csr_array(X).sorted_indices() @ mixture]
    try:
        table = read_labelled_table(X)
        columns = table.label_columns(list(range(table.cells.shape[1])))
        return [label_rows([column]).codes for column in columns]
    except (TypeError, ValueError):  # a learner can take anything, such as texts or images
        return []
