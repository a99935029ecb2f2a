"""The rows that a learner is given to stop early by, whose targets must be scored as y is."""

from collections.abc import Callable, Iterable

from sklearn import get_config

from .._core.arrays import Floats
from .._input.targets import read_target
from .compatibility import fit_requests

#: The keyword arguments of a regressor's `fit`.
Params = dict[str, object]
#: Takes a table, or None if there is none, and its targets. Gives their scores.
ScoreTargets = Callable[[object, Floats], Floats]

_KNOWN_NAMES = ("X_val", "y_val", "sample_weight_val", "eval_X", "eval_y", "eval_set")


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
            scored[name] = score(table_for(name, "X_val"), read_target(value, name))
        elif meanings[name] == "eval_y":
            scored[name] = _scored_eval_y(table_for(name, "eval_X"), value, name, score)
        elif meanings[name] == "eval_set":
            scored[name] = _scored_pairs(value, name, score)
    return scored


def _scored_eval_y(tables: object, targets: object, name: str, score: ScoreTargets) -> object:
    """LightGBM takes one table and its targets, or a tuple of each."""
    if not isinstance(tables, tuple):
        return score(tables, read_target(targets, name))
    if not isinstance(targets, tuple) or len(targets) != len(tables):
        raise TypeError(f"eval_X is a tuple of {len(tables)} tables, so {name} must be one too.")
    pairs = zip(tables, targets, strict=True)
    return tuple(score(table, read_target(target, name)) for table, target in pairs)


def _scored_pairs(given: object, name: str, score: ScoreTargets) -> object:
    """Score a pair (X, y), or a list of them."""
    if isinstance(given, list | tuple):
        if all(isinstance(item, tuple) for item in given):
            return [_scored_pairs(pair, name, score) for pair in given]
        if len(given) == 2 and isinstance(given, tuple):
            table, target = given
            return table, score(table, read_target(target, f"y in {name}"))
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
