"""Telling the copies of a row, which are one observation, from rows that merely repeat.

Equal rows are common: a table of a few codes has little else. Each is evidence of its own, and the
folds part them. So a table has copies only if its folds keep all its equal rows together, as when
rows were drawn with replacement and `groups` says where each came from.
"""

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import indexable

from .._core.arrays import Floats, Indices
from .._model.regression.out_of_fold import OutOfFold, number_distinct, number_predictions
from .compatibility import take
from .folds import predicted_scores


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
