"""The learner's side of a fit: which parameters reach it, which are scored, and which refused."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.exceptions import DataConversionWarning
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object, process_routing
from sklearn.utils.validation import has_fit_parameter

from .._compatibility import fit_requests
from .._core.arrays import Array, Floats
from .._core.numbers import rounded
from .._input.alignment import check_rows
from .._input.libraries import labels_along
from .._input.messages import warn
from .._input.tables import read_numbers
from .._input.tensors import on_host
from .._model.table import densify

# As XGBoost, LightGBM, glum and CatBoost call them.
_OFFSETS = ("base_margin", "init_score", "offset", "baseline")
_FITTED_MODELS = ("init_model", "xgb_model")
# The parameters in which searches, ensembles and the like hold the learner that predicts for them.
_INNER_LEARNERS = ("estimator", "regressor", "final_estimator", "init")

_USE_AS_A_COLUMN = "give that model's predictions to the learner as a column of X"

#: The keyword arguments of a regressor's `fit`.
Params = dict[str, object]
#: Takes a table, or None if there is none, and its targets. Gives their scores.
ScoreTargets = Callable[[object, Floats], Floats]

_KNOWN_NAMES = ("X_val", "y_val", "sample_weight_val", "eval_X", "eval_y", "eval_set")


def check_learner(learner: object, params: Params) -> None:
    if any(isinstance(each, FrozenEstimator) for _, each in _final_learners(learner)):
        raise ValueError(
            "regressor ends in a frozen learner, which would go on predicting in its own units, "
            f"and not the scores of y. Pass a learner that is fitted anew, and {_USE_AS_A_COLUMN}."
        )
    for name in (name for name, value in params.items() if value is not None):
        meaning = meaning_of(learner, name, _OFFSETS + _FITTED_MODELS)
        if meaning in _OFFSETS:
            raise ValueError(
                f"{name} is an offset in the units of y, or of its logarithm, but the learner is "
                "fitted to the scores of y, so the offset has no meaning there. Give it to the "
                "learner as a column of X. For an exposure, divide y by it and pass it as "
                "sample_weight."
            )
        if meaning in _FITTED_MODELS:
            raise ValueError(
                f"{name} continues from a fitted model, whose predictions are in other units than "
                f"the scores of y. Leave it out, or {_USE_AS_A_COLUMN}."
            )


def last_step_weights(learner: object, params: Params) -> object:
    """Return the weights that reach the final learner as ``step__sample_weight``, or an alias."""
    for prefix, final in _final_learners(learner):
        for name, value in params.items():
            is_alias = "__" not in name and meaning_of(final, name, ["sample_weight"]) != name
            if value is not None and (is_alias or name == f"{prefix}sample_weight"):
                return value
    return None


def _final_learners(learner: object, prefix: str = "") -> Iterator[tuple[str, object]]:
    """Yield the learners whose predictions come out as this one's, each with its steps' names."""
    if isinstance(learner, Pipeline):
        name, last = learner.steps[-1]
        yield from _final_learners(last, f"{prefix}{name}__")
        return
    yield prefix, learner
    inner = [getattr(learner, name, None) for name in _INNER_LEARNERS]
    if hasattr(learner, "estimators") and not hasattr(learner, "final_estimator"):  # a vote
        inner = [member for _, member in learner.estimators]
    for each in inner:
        if hasattr(each, "predict"):
            yield from _final_learners(each, prefix)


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


def is_for_validation(learner: object, name: str) -> bool:
    """Say whether a parameter is about other rows than X's, such as `X_val` or `eval_set`."""
    words = meaning_of(learner, name, _KNOWN_NAMES).split("_")
    return "val" in words or "eval" in words


def with_scored_targets(learner: object, params: Params, score: ScoreTargets) -> Params:
    given = {name: value for name, value in params.items() if value is not None}
    meanings = {name: meaning_of(learner, name, _KNOWN_NAMES) for name in given}

    def table_for(name: str, meaning: str) -> object:
        step = name.removesuffix(own_name(name))
        for other, value in given.items():
            if meanings[other] == meaning and other.startswith(step):
                return value
        return None

    scored = dict(params)
    for name, value in given.items():
        if meanings[name] == "y_val":
            scored[name] = _scored(table_for(name, "X_val"), value, name, score)
        elif meanings[name] == "eval_y":
            scored[name] = _scored_eval_y(table_for(name, "eval_X"), value, name, score)
        elif meanings[name] == "eval_set":
            scored[name] = _scored_pairs(value, name, score)
    return scored


def _scored(table: object, target: object, name: str, score: ScoreTargets) -> Floats:
    check_rows(target, name, labels_along(table), may_differ=True)
    return score(table, read_target(target, name))


def _scored_eval_y(tables: object, targets: object, name: str, score: ScoreTargets) -> object:
    """LightGBM takes one table and its targets, or a tuple of each."""
    if not isinstance(tables, tuple):
        return _scored(tables, targets, name, score)
    if not isinstance(targets, tuple) or len(targets) != len(tables):
        raise TypeError(f"eval_X is a tuple of {len(tables)} tables, so {name} must be one too.")
    pairs = zip(tables, targets, strict=True)
    return tuple(_scored(table, target, name, score) for table, target in pairs)


def _scored_pairs(given: object, name: str, score: ScoreTargets) -> object:
    """Score a pair (X, y), or a list of them."""
    if isinstance(given, list | tuple):
        if all(isinstance(item, tuple) for item in given):
            return [_scored_pairs(pair, name, score) for pair in given]
        if len(given) == 2 and isinstance(given, tuple):
            table, target = given
            return on_host(table), _scored(table, target, f"y in {name}", score)
    raise TypeError(
        f"{name} must be a tuple (X, y) or a list of such tuples, so that its targets can be "
        f"scored as y is; got a {type(given).__name__}."
    )


def own_name(name: str) -> str:
    """Drop the steps of a pipeline from ``step__name``."""
    return name.rpartition("__")[2]


def meaning_of(learner: object, name: str, meanings: Iterable[str]) -> str:
    """Return which of these a parameter is a routing alias of, or else its `own_name`."""
    if get_config()["enable_metadata_routing"]:
        for meaning in meanings:
            own, nested = fit_requests(learner, meaning)
            if name in (own, *nested):
                return meaning
    return own_name(name)


def read_target(y: object, name: str = "y") -> Floats:
    if y is None:
        raise ValueError("NormalScoreRegressor requires y to be passed, but the target y is None.")
    table = read_numbers(y, name, allow_vector=True)
    if table.shape[1] != 1:
        raise ValueError(
            f"{name} must be one column; got {table.shape[1]}. See MultiOutputRegressor."
        )
    if not table.is_vector and table.names is None:
        message = "A column-vector y was passed when a 1d array was expected. Pass y.ravel()."
        warn(message, DataConversionWarning)
    target = rounded(densify(table.values)[:, 0]).astype(float)
    is_bad = ~np.isfinite(target)
    if is_bad.any():
        row = is_bad.argmax()
        problem = "missing (NaN)" if np.isnan(target[row]) else "infinite"
        raise ValueError(f"The target {name} is {problem} in row {row}. Leave such rows out.")
    return target
