"""Warnings about a regressor that runs, but whose numbers would be wrong."""

from .._core.arrays import Indices
from .._input.warnings import warn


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
