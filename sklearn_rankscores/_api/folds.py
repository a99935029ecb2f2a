"""Cross-validating a regressor whose metadata is routed: the predictions for its test folds."""

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.model_selection import check_cv
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags, indexable
from sklearn.utils.metadata_routing import get_routing_for_object, process_routing
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import has_fit_parameter

from .._core.arrays import Array, Floats, Indices
from .._input.libraries.registry import library_of
from .._model.jobs import Progress
from .compatibility import fit_clone, fit_requests, take
from .validation_sets import Params, is_for_validation

#: The positions of the training rows and of the test rows.
Split = tuple[Indices, Indices]


def route(owner: BaseEstimator, weights: Array | None, params: Params) -> tuple[Params, Params]:
    """Return the parameters of `owner`'s splitter, and those of its regressor's `fit`."""
    step = owner.regressor
    prefix = ""
    if get_config()["enable_metadata_routing"]:
        routed = process_routing(owner, "fit", **params)
        to_split, to_fit = dict(routed.splitter.split), dict(routed.regressor.fit)
        if weights is not None and _declines_weights(step):
            weights = None
    else:
        to_fit = dict(params)
        to_split = {"groups": to_fit.pop("groups")} if "groups" in to_fit else {}
        while isinstance(step, Pipeline):
            name, step = step.steps[-1]
            prefix += f"{name}__"
    if weights is not None:
        if not _takes_weights(step):
            raise TypeError(
                f"sample_weight was given, but {type(step).__name__} does not take it. If you gave "
                "none, then an ensemble such as BaggingRegressor did, as its way to resample: put "
                "the ensemble inside NormalScoreRegressor instead. Copies of a row would also "
                "land on both sides of cv's folds, and make the residuals too small."
            )
        to_fit.setdefault(f"{prefix}sample_weight", weights)
    return to_split, to_fit


def _takes_weights(regressor: BaseEstimator) -> bool:
    names = "sample_weight", "params", "fit_params", "kwargs"
    return any(has_fit_parameter(regressor, name) for name in names)


def _declines_weights(regressor: BaseEstimator) -> bool:
    """Say whether the regressor has asked not to be sent weights, or to be sent other ones."""
    own, nested = fit_requests(regressor, "sample_weight")
    if own is not None:
        return own is not True
    if get_routing_for_object(regressor).consumes("fit", ["sample_weight"]):
        return False
    return any(request is not None for request in nested)


def split_rows(cv: object, X: object, y: Floats, to_split: Params) -> list[Split]:
    rows = np.arange(len(y))
    given = check_cv(cv).split(indexable(X)[0], y, **to_split)
    splits = [(rows[train], rows[test]) for train, test in given]  # they may be masks or lists
    if not any(len(test) for _, test in splits):
        raise ValueError(f"cv must have some test rows, to find residuals in; got {cv!r}.")
    return splits


def predict_out_of_fold(
    owner: BaseEstimator,
    X: object,
    scores: Floats,
    splits: list[Split],
    to_fit: Params,
    progress: Progress | None,
) -> tuple[Indices, Floats]:
    """Return the rows in the test folds, in order, and their predicted scores."""
    X = indexable(X)[0]
    try:
        parallel = Parallel(owner.n_jobs, return_as="generator")
    except ValueError:  # this back end can only return a list
        parallel = Parallel(owner.n_jobs)
    folds = []
    for fold in parallel(
        delayed(_test_fold)(owner.regressor, X, scores, to_fit, *split) for split in splits
    ):
        folds.append(fold)
        if progress is not None:
            progress(1 / len(splits))
    rows = np.concatenate([tested for tested, _ in folds])
    predicted = np.concatenate([own for _, own in folds])
    order = rows.argsort(kind="stable")
    return rows[order], predicted[order]


def predicted_scores(regressor: BaseEstimator, X: object) -> Floats:
    scores = np.asarray(regressor.predict(X), dtype=float)
    if scores.size != len(scores) or not np.isfinite(scores).all():
        raise ValueError(f"{type(regressor).__name__} must predict one finite number for each row.")
    return scores.ravel()


def _test_fold(
    regressor: BaseEstimator,
    X: object,
    scores: Floats,
    to_fit: Params,
    train: Indices,
    test: Indices,
) -> tuple[Indices, Floats]:
    seen, new = _rows(X, train), _rows(X, test)
    if hasattr(regressor, "__sklearn_tags__") and get_tags(regressor).input_tags.pairwise:
        seen, new = (take(part, train, axis=1) for part in (seen, new))
    own_params = {
        name: _rows(value, train) if _is_for_each_row(name, value, len(scores)) else value
        for name, value in to_fit.items()
    }
    return test, predicted_scores(fit_clone(regressor, seen, scores[train], own_params), new)


def _is_for_each_row(name: str, value: object, n_rows: int) -> bool:
    shape = (len(value),) if isinstance(value, list) else getattr(value, "shape", ())
    return tuple(shape[:1]) == (n_rows,) and not is_for_validation(name)


def _rows(data: object, rows: Indices) -> object:
    taken = library_of(data).take_rows(data, rows)
    return take(data, rows) if taken is None else taken
