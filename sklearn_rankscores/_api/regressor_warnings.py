"""Warnings about a regressor that runs, but whose numbers would be wrong."""

import numpy as np
from sklearn.frozen import FrozenEstimator

from .._core.arrays import Floats, Indices
from .._core.quiet import quietly
from .._input.warnings import warn
from .._model.regression.out_of_fold import OutOfFold, Training
from .._model.regression.scale import Scale
from .._model.regression.smearing import Smearing, wrong_total
from .folds import LearningTask, predict_fold
from .validation_sets import meaning_of, own_name

# As XGBoost, LightGBM, glum and CatBoost call them.
_OFFSETS = {"base_margin", "init_score", "offset", "baseline"}
_FITTED_MODELS = {"init_model", "xgb_model"}

# In standard deviations of the scores. Even a learner of the 99% quantile misses by less.
_PLAINLY_OFF = 3


def of_unscored_parameters(task: LearningTask, has_weights: bool) -> None:
    """Warn of what goes to the learner's `fit` and cannot be put on the scale of the scores."""
    given = [name for name, value in task.params.items() if value is not None]
    for name in given:
        meaning = meaning_of(task.learner, name, [*_OFFSETS, *_FITTED_MODELS, "sample_weight"])
        if meaning in _OFFSETS:
            warn(
                f"{name} is an offset in the units of y, or of its logarithm, but the learner is "
                "fitted to the scores of y, so the offset has no meaning there. Give it to the "
                "learner as a column of X. For an exposure, divide y by it and pass it as "
                "sample_weight."
            )
        elif meaning in _FITTED_MODELS:
            warn(
                f"{name} continues from a fitted model, whose predictions are in other units than "
                "the scores of y that the learner is now fitted to. Leave it out, or give that "
                "model's predictions to the learner as a column of X."
            )
        elif not has_weights and meaning == "sample_weight":
            warn(
                f"The weights in {name} reach the learner alone, so the scores, the means and the "
                "intervals are those of unweighted rows. Pass them as sample_weight, which "
                "reaches the learner too."
            )


def of_other_units(task: LearningTask, targets: Floats, tested: OutOfFold) -> None:
    """Warn if the learner's predictions are plainly not scores."""
    if any(
        own_name(name) in _OFFSETS | _FITTED_MODELS and each is not None
        for name, each in task.params.items()
    ):
        return  # that has its own warning
    error = _relative_error(tested.predicted, task.scores[tested.rows])
    parts = [task.learner, *task.learner.get_params().values()]
    if any(isinstance(part, FrozenEstimator) and hasattr(part, "predict") for part in parts):
        is_off = (
            error > _PLAINLY_OFF
            or _relative_error(tested.predicted, targets[tested.rows]) < 0.95 * error
        )
    elif error > _PLAINLY_OFF:
        # A learner that only overfits can be as far off, but not on its own training rows.
        rows = np.arange(len(targets))
        is_off = _relative_error(predict_fold(task, rows, rows), task.scores) > _PLAINLY_OFF
    else:
        is_off = False
    if is_off:
        warn(
            f"{type(task.learner).__name__}'s predictions are in other units than the scores of "
            f"y, which it was given to fit: they average {tested.predicted.mean():.3g}, and the "
            f"scores {task.scores.mean():.3g}. That happens if a learner is frozen, continues from "
            "a fitted model, or diverges. Pass a learner that is fitted anew. A fitted model's "
            "predictions can be a column of X."
        )


def of_a_wrong_total(smearing: Smearing, scale: Scale, training: Training) -> None:
    means = wrong_total(smearing, scale, training)
    if means is not None:
        warn(
            f"Under method='smearing', the total is wrong: the test folds' predictions average "
            f"{means[0]:.4g}, and their targets {means[1]:.4g}. The residuals are not alike for "
            "all rows, as smearing takes them to be. Use method='local'."
        )


def of_rows_beyond_range(rows: Indices, n_rows: int, raises: bool) -> None:
    problem = (
        f"{len(rows)} of these {n_rows} rows lie so far beyond the range of the training targets "
        "that their whole 90% interval is cut down to its end."
    )
    advice = (
        "If a feature is extreme in those rows, score the features too, with a "
        "NormalScoreTransformer before the learner. If y has a trend, take that out first."
    )
    if raises:
        raise ValueError(
            f"{problem} The first is row {rows[0]}, and out_of_bounds='raise'. {advice}"
        )
    warn(f"{problem} Their predictions are that end, and not to be trusted. {advice}")


@quietly
def _relative_error(predicted: Floats, actual: Floats) -> float:
    """Return the root mean squared error over that of a constant, or NaN if that has none."""
    spread = actual.std()
    return float(np.sqrt(np.mean((predicted - actual) ** 2)) / spread) if np.ptp(actual) else np.nan
