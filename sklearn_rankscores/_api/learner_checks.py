"""What a regressor's learner is made of, and what cannot be put on the scale of the scores."""

from collections.abc import Iterator

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from .validation_sets import Params, meaning_of

# As XGBoost, LightGBM, glum and CatBoost call them.
_OFFSETS = ("base_margin", "init_score", "offset", "baseline")
_FITTED_MODELS = ("init_model", "xgb_model")
# The parameters in which searches, ensembles and the like hold the learner that predicts for them.
_INNER_LEARNERS = ("estimator", "regressor", "final_estimator", "init")

_USE_AS_A_COLUMN = "give that model's predictions to the learner as a column of X"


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
