"""Cross-validating a regressor's learner: its folds, and its predictions for their test rows."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.model_selection import GroupKFold, KFold, check_cv
from sklearn.utils import get_tags, indexable
from sklearn.utils.parallel import Parallel, delayed

from .._compatibility import fit_clone
from .._core.arrays import Array, Floats, Indices, Mask
from .._input.checks import is_integer
from .._input.libraries import library_of
from .._model.jobs import Progress
from .._model.table import is_sparse
from .learner import Params, is_for_validation, meaning_of


class Split(NamedTuple):
    """The positions of the training rows and of the test rows.

    In a table of counts a row can be in both, and `dealt` has every row's count and the part of it
    that is held out.
    """

    train: Indices
    test: Indices
    dealt: tuple[Array, Array] | None = None


class OutOfFold(NamedTuple):
    """The rows that were in a test fold, ascending, with their predicted scores and that fold.

    A row comes once for each test fold that it was in.
    """

    rows: Indices
    predicted: Floats
    folds: Indices

    def select(self, chosen: Mask | Indices) -> "OutOfFold":
        return OutOfFold(self.rows[chosen], self.predicted[chosen], self.folds[chosen])


class LearningTask(NamedTuple):
    """An unfitted learner, all its training rows and their scores, and its `fit`'s parameters."""

    learner: BaseEstimator
    X: object
    scores: Floats
    params: Params


def is_a_number_of_folds(cv: object) -> bool:
    return cv is None or is_integer(cv)  # to scikit-learn, None is 5


def split_rows(cv: object, X: object, y: Floats, to_split: Params) -> list[Split]:
    splitter, groups = check_cv(cv), to_split.get("groups")
    if is_a_number_of_folds(cv) and groups is None:
        splitter = KFold(splitter.n_splits, shuffle=True, random_state=0)
    elif is_a_number_of_folds(cv):
        splitter = GroupKFold(min(splitter.n_splits, _count_groups(groups)))
    rows = np.arange(len(y))
    given = splitter.split(indexable(X)[0], y, **to_split)
    splits = [Split(rows[train], rows[test]) for train, test in given]  # they may be masks
    if not any(len(split.test) for split in splits):
        raise ValueError(f"cv must have some test rows, to find residuals in; got {cv!r}.")
    return splits


def _count_groups(groups: object) -> int:
    try:
        labels = np.unique(np.asarray(groups))
    except TypeError as error:
        raise ValueError(
            "groups must be labels of one type, with none missing, so that cv can keep each "
            "group in one fold. Give the rows that have no label one of their own."
        ) from error
    if len(labels) < 2:
        raise ValueError(
            "groups must hold two labels or more, so that cv can hold some out. If new rows will "
            "come from this one group, leave groups out."
        )
    return len(labels)


def predict_out_of_fold(
    task: LearningTask,
    splits: list[Split],
    n_jobs: int | None,
    progress: Progress,
    contexts: list[object],
) -> OutOfFold:
    """Each of the `contexts` passes callbacks on to one fold's learner."""
    try:
        parallel = Parallel(n_jobs, return_as="generator")
    except ValueError:  # this back end can only return a list
        parallel = Parallel(n_jobs)
    by_fold = []
    jobs = zip(splits, contexts, strict=True)
    for predicted in parallel(delayed(predict_fold)(task, split, each) for split, each in jobs):
        by_fold.append(predicted)
        progress.advance(1 / len(splits))
    rows = np.concatenate([split.test for split in splits])
    folds = np.arange(len(splits)).repeat([len(split.test) for split in splits])
    return OutOfFold(rows, np.concatenate(by_fold), folds).select(rows.argsort(kind="stable"))


def predicted_scores(regressor: BaseEstimator, X: object) -> Floats:
    scores = np.asarray(regressor.predict(X), dtype=float)
    if scores.size != len(scores) or not np.isfinite(scores).all():
        raise ValueError(f"{type(regressor).__name__} must predict one finite number for each row.")
    return scores.ravel()


def predict_fold(task: LearningTask, split: Split, context: object = None) -> Floats:
    """Fit the learner to some rows, and return its predicted scores for others."""
    learner, X, scores, params = task
    train, test, dealt = split
    X = indexable(X)[0]
    seen, new = take(X, train), take(X, test)
    if hasattr(learner, "__sklearn_tags__") and get_tags(learner).input_tags.pairwise:
        seen, new = (take(part, train, axis=1) for part in (seen, new))
    own_params = {
        name: take(value, train) if _is_for_each_row(task, name) else value
        for name, value in params.items()
    }
    if dealt is not None:
        counts, held_out = dealt
        own_params |= dict.fromkeys(
            names_of_weights(learner, params, counts), (counts - held_out)[train]
        )
    return predicted_scores(fit_clone(learner, seen, scores[train], own_params, context), new)


def names_of_weights(learner: BaseEstimator, params: Params, weights: Array | None) -> list[str]:
    """Return the parameters by which these weights reach the learner."""
    return [
        name
        for name, value in params.items()
        if meaning_of(learner, name, ["sample_weight"]) == "sample_weight"
        and np.array_equal(np.asarray(value), np.asarray(weights))
    ]


def _is_for_each_row(task: LearningTask, name: str) -> bool:
    value = task.params[name]
    shape = (len(value),) if isinstance(value, list) else getattr(value, "shape", ())
    return tuple(shape[:1]) == task.scores.shape and not is_for_validation(task.learner, name)


def take(data: Any, positions: Any, axis: int = 0) -> object:
    """Return these rows, or columns, of anything that scikit-learn can cross-validate.

    Its own function for that is private.
    """
    if axis == 1:
        return data.iloc[:, positions] if hasattr(data, "iloc") else _as_table(data)[:, positions]
    if isinstance(data, list | tuple | range):
        return [data[position] for position in positions]
    taken = library_of(data).take_rows(data, positions)
    if taken is not None:
        return taken
    if hasattr(data, "iloc"):  # a frame that imitates pandas
        return data.iloc[positions]
    if is_sparse(data):
        return data.tocsr()[positions]
    return data[positions] if hasattr(data, "shape") else [data[each] for each in positions]


def _as_table(data: Any) -> Any:
    return data if is_sparse(data) else np.asarray(data)
