"""Cross-validating a regressor whose metadata is routed: the residuals of its test folds."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from sklearn import get_config
from sklearn.base import clone
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.model_selection import check_cv
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags, indexable
from sklearn.utils.metadata_routing import process_routing
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import has_fit_parameter

from .._core.arrays import Array, Floats, Indices
from .._input.tables.containers import as_narwhals
from .._model.jobs import Progress
from .compatibility import take

Params = dict[str, Any]


def route(owner: Any, weights: Array | None, params: Params) -> tuple[Params, Params]:
    """Return the parameters of `owner`'s splitter, and those of its regressor's `fit`."""
    step, prefix = owner.regressor, ""
    if get_config()["enable_metadata_routing"]:
        routed = process_routing(owner, "fit", **params)
        to_split, to_fit = dict(routed.splitter.split), dict(routed.regressor.fit)
        if weights is not None and _declines_weights(owner, weights):
            weights = None
    else:
        to_fit = dict(params)
        to_split = {"groups": to_fit.pop("groups")} if "groups" in to_fit else {}
        while isinstance(step, Pipeline):
            prefix, step = f"{prefix}{step.steps[-1][0]}__", step[-1]
    if weights is not None:
        if not _takes_weights(step):
            raise TypeError(f"sample_weight was given, but {type(step).__name__} does not take it.")
        to_fit.setdefault(f"{prefix}sample_weight", weights)
    return to_split, to_fit


def _takes_weights(regressor: Any) -> bool:
    names = "sample_weight", "params", "fit_params", "kwargs"
    return any(has_fit_parameter(regressor, name) for name in names)


def _declines_weights(owner: Any, weights: Array) -> bool:
    """Say whether the regressor could take weights, but has asked not to be sent these."""
    try:
        routed = process_routing(owner, "fit", sample_weight=weights)
    except UnsetMetadataPassedError:  # it has not said
        return False
    return "sample_weight" not in routed.regressor.fit and _takes_weights(owner.regressor)


def split_rows(cv: Any, X: Any, y: Floats, to_split: Params) -> list[Any]:
    splits = list(check_cv(cv).split(indexable(X)[0], y, **to_split))
    if not any(len(test) for _, test in splits):
        raise ValueError(f"cv must have some test rows, to find residuals in; got {cv!r}.")
    return splits


def out_of_fold_residuals(
    owner: Any, X: Any, scores: Floats, splits: list[Any], to_fit: Params, progress: Progress | None
) -> tuple[Indices, Floats]:
    """Return the rows in the test folds, in order, and their residuals."""
    X = indexable(X)[0]
    try:
        parallel = Parallel(owner.n_jobs, return_as="generator")
    except ValueError:  # this back end can only return a list
        parallel = Parallel(owner.n_jobs)
    folds = []
    for fold in parallel(
        delayed(_test_fold)(clone(owner.regressor), X, scores, to_fit, *split) for split in splits
    ):
        folds.append(fold)
        if progress is not None:
            progress(1 / len(splits))
    rows, residuals = map(np.concatenate, zip(*folds, strict=True))
    order = rows.argsort(kind="stable")
    return rows[order], residuals[order]


def predicted_scores(regressor: Any, X: Any) -> Floats:
    scores = np.asarray(regressor.predict(X), dtype=float)
    if scores.size != len(scores) or not np.isfinite(scores).all():
        raise ValueError(f"{type(regressor).__name__} must predict one finite number for each row.")
    return scores.ravel()


def _test_fold(
    regressor: Any, X: Any, scores: Floats, to_fit: Params, train: Any, test: Any
) -> tuple[Indices, Floats]:
    n_rows = len(scores)
    train, test = np.arange(n_rows)[train], np.arange(n_rows)[test]  # they may be masks or lists
    seen, new = _rows(X, train), _rows(X, test)
    if hasattr(regressor, "__sklearn_tags__") and get_tags(regressor).input_tags.pairwise:
        seen, new = (take(part, train, axis=1) for part in (seen, new))
    by_row = [name for name, value in to_fit.items() if _length(value) == n_rows]
    regressor.fit(seen, scores[train], **to_fit | {n: _rows(to_fit[n], train) for n in by_row})
    return test, scores[test] - predicted_scores(regressor, new)


def _length(value: Any) -> int | None:
    shape = (len(value),) if isinstance(value, list) else getattr(value, "shape", ())
    return shape[0] if shape else None


def _rows(data: Any, rows: Indices) -> Any:
    frame = as_narwhals(data, "X")
    is_arrow = isinstance(frame, nw.DataFrame) and frame.implementation.is_pyarrow()
    return data.take(rows) if is_arrow else take(data, rows)
