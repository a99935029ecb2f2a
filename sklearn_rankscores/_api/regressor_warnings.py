"""Warnings about a regressor that runs, but whose numbers would be wrong."""

from .._core.arrays import Indices
from .._input.warnings import warn
from .._model.regression.out_of_fold import Training
from .._model.regression.scale import Scale
from .._model.regression.smearing import Smearing, wrong_total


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
