"""Tables of counts, as from a `groupby` on X and y, whose rows each stand for many observations.

A fold that holds such a row out whole takes all the zeros of a kind of row with it, say, and its
learner is then far off. So each count is dealt among the folds, as its observations would be. A
survey weight must not be dealt: its one observation would be on both sides of a fold.
"""

import numpy as np
from scipy import sparse

from .._core.arrays import Array, Floats, Indices
from .._input.labels.by import read_keyed_table
from .._input.labels.coding import label_rows
from .._model.regression.out_of_fold import OutOfFold, number_distinct
from .._model.sparse import is_sparse
from .folds import Split

# Half would take twice as many real tables with survey weights for counts.
_MOST = 0.75


def is_table_of_counts(X: object, targets: Floats, weights: Array | None) -> bool:
    """Tell counts from other whole weights, by where the repeats lie: the counts above 1.

    Where observations coincide in X and y together, others coincide with them in X alone and in y
    alone. So most repeats lie in rows whose X and whose y are each in another row too, or else in
    one row, such as a block of zeros. And no two rows of such a table are equal.
    """
    if weights is None or weights.dtype.kind != "i":
        return False
    rows = np.flatnonzero(weights)
    repeats, targets = weights[rows] - 1, targets[rows]
    enough = _MOST * repeats.sum()
    is_one_block = repeats.max() > repeats.sum() / 2
    shares_y = _is_shared(targets)
    if not (is_one_block or repeats @ shares_y > enough):  # most tables need no reading of X
        return False
    features = [column[rows] for column in _comparable_columns(X)]
    if not features:
        return False
    kinds, _ = number_distinct(*features)
    _, distinct_rows = number_distinct(kinds, targets)
    are_shared = repeats @ (shares_y & _is_shared(kinds)) > enough
    return len(distinct_rows) == len(rows) and bool(is_one_block or are_shared)


def deal_counts(counts: Array, n_folds: int) -> list[Split]:
    """Send each observation to a random fold, with a fixed seed."""
    draws = np.random.RandomState(0)  # whose draws are the same in every release of NumPy
    splits, undealt = [], counts
    for n_to_come in range(n_folds, 0, -1):
        tested = draws.binomial(undealt, 1 / n_to_come)
        undealt = undealt - tested
        train, test = np.flatnonzero(counts - tested), np.flatnonzero(tested)
        if train.size and test.size:
            splits.append(Split(train, test, (counts, tested)))
    return splits


def tested_counts(splits: list[Split], tested: OutOfFold) -> Array:
    """Return the part of its row's count that each out-of-fold prediction is for."""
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
        table = read_keyed_table(X)
        columns = table.key_columns(list(range(table.cells.shape[1])))
        return [label_rows([column]).codes for column in columns]
    except (TypeError, ValueError):  # a learner can take anything, such as texts or images
        return []
