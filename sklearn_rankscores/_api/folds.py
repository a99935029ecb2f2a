"""Cross-validating a regressor whose metadata is routed: the residuals of its test folds."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from sklearn import get_config
from sklearn.base import clone
from sklearn.model_selection import check_cv
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing, get_tags, indexable
from sklearn.utils.metadata_routing import get_routing_for_object, process_routing
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import has_fit_parameter

from .._core.arrays import Array, Floats, Indices
from .._input.tables.containers import as_narwhals

Params = dict[str, Any]


def route(owner: Any, weights: Array | None, params: Params) -> tuple[Params, Params]:
    """Return the parameters of `owner`'s splitter, and those of its regressor's `fit`."""
    step, prefix = owner.regressor, ""
    if get_config()["enable_metadata_routing"]:
        routed = process_routing(owner, "fit", **params)
        to_split, to_fit = dict(routed.splitter.split), dict(routed.regressor.fit)
        requests = getattr(getattr(get_routing_for_object(step), "fit", None), "requests", {})
        weights = None if requests.get("sample_weight") is False else weights
    else:
        to_fit = dict(params)
        to_split = {"groups": to_fit.pop("groups")} if "groups" in to_fit else {}
        while isinstance(step, Pipeline):
            prefix, step = f"{prefix}{step.steps[-1][0]}__", step[-1]
    if weights is not None:
        if not any(
            has_fit_parameter(step, n) for n in ("sample_weight", "params", "fit_params", "kwargs")
        ):
            raise TypeError(f"sample_weight was given, but {type(step).__name__} does not take it.")
        to_fit.setdefault(f"{prefix}sample_weight", weights)
    return to_split, to_fit


def out_of_fold_residuals(
    owner: Any, X: Any, scores: Floats, to_split: Params, to_fit: Params
) -> tuple[Indices, Floats]:
    """Return the rows in the test folds of `owner`'s splitter, in order, and their residuals."""
    X = indexable(X)[0]
    splits = list(check_cv(owner.cv).split(X, scores, **to_split))
    if not any(len(test) for _, test in splits):
        raise ValueError(f"cv must have some test rows, to find residuals in; got {owner.cv!r}.")
    folds = Parallel(owner.n_jobs)(
        delayed(_test_fold)(clone(owner.regressor), X, scores, to_fit, *split) for split in splits
    )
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
        seen, new = (_safe_indexing(part, train, axis=1) for part in (seen, new))
    by_row = [name for name, value in to_fit.items() if _length(value) == n_rows]
    regressor.fit(seen, scores[train], **to_fit | {n: _rows(to_fit[n], train) for n in by_row})
    return test, scores[test] - predicted_scores(regressor, new)


def _length(value: Any) -> int | None:
    shape = (len(value),) if isinstance(value, list) else getattr(value, "shape", ())
    return shape[0] if shape else None


def _rows(data: Any, rows: Indices) -> Any:
    frame = as_narwhals(data, "X")
    is_arrow = isinstance(frame, nw.DataFrame) and frame.implementation.is_pyarrow()
    return data.take(rows) if is_arrow else _safe_indexing(data, rows)
