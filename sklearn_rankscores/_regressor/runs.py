"""Noticing rows that come in runs, such as clusters or time, to which shuffled folds are too kind.

A shuffled fold has neighbours of each test row to learn from. Rows of a new run will not.
"""

import math

import numpy as np

from .._core.arrays import Array, Floats, Indices, quietly
from .._input.messages import warn
from .folds import LearningTask, Split, predict_fold

# Every fifth of so many runs is held out, so the learner has as many rows as in a usual fold.
_N_RUNS = 50
_N_LONG_RUNS = 10
_HELD_OUT_EVERY = 5
# Shuffled rows' neighbours correlate by this many standard errors once in 30,000 fits.
_CORRELATED = 4
# Runs whose means correlate this much with their neighbours' are parts of larger clusters.
_PARTS_OF_CLUSTERS = 0.35
# Unless the table is sorted: the means correlate with their positions, or most rows are in order.
_TRENDING = 0.7
_SORTED_IN_STRETCHES = 0.85
# The ratio of errors that is worth a warning, and the standard errors that rule out chance.
_PLAINLY_WORSE = 1.25
_SURELY_WORSE = 3


def warn_of_runs(task: LearningTask, residuals: Floats, weights: Array | None) -> None:
    """Warn if the learner does plainly worse on whole runs than its shuffled `residuals` say."""
    rows = np.arange(len(residuals)) if weights is None else np.flatnonzero(weights)
    if len(rows) < _N_RUNS or not _neighbours_are_alike(task.scores[rows]):
        return
    runs = _number_runs(task.scores[rows])
    # Neither end is held out, as sorted rows would then have to be extrapolated.
    is_held_out = runs % _HELD_OUT_EVERY == _HELD_OUT_EVERY // 2
    train, test = rows[~is_held_out], rows[is_held_out]
    try:
        predicted = predict_fold(task, Split(train, test))
    except Exception:
        return  # as from an encoder that refuses a new city, so that none can pass unnoticed

    ratio = _plain_worsening(
        residuals[test], task.scores[test] - predicted, None if weights is None else weights[test]
    )
    if ratio is not None:
        warn(
            "The rows of X come in runs, such as clusters or time: where whole runs are held out, "
            f"the learner's errors are {ratio:.2g} times those in cv's shuffled folds. So the "
            "intervals will be too narrow for rows of new runs. For new clusters, pass groups= to "
            "fit; a search or a cross-validation passes them on only under "
            "sklearn.set_config(enable_metadata_routing=True). For a forecast's intervals, pass a "
            "splitter for time, such as cv=TimeSeriesSplit(); that carries its test periods' bias "
            "into the mean, so compare it with this fit on the latest rows. If new rows will come "
            "from these same runs, pass cv=KFold(shuffle=True, random_state=0), which silences "
            "this."
        )


def _neighbours_are_alike(scores: Floats) -> bool:
    """Say whether neighbouring scores correlate, other than by being sorted."""
    if _share_in_order(scores) == 1:
        return False
    return _correlation(scores[1:], scores[:-1]) > _CORRELATED / math.sqrt(len(scores))


def _number_runs(scores: Floats) -> Indices:
    """Cut the rows into runs that are long enough to hold whole clusters."""
    positions = np.arange(len(scores))
    runs = positions * _N_RUNS // len(scores)
    means = np.bincount(runs, scores) / np.bincount(runs)
    is_trending = abs(_correlation(means, np.arange(_N_RUNS))) > _TRENDING
    is_sorted = is_trending or _share_in_order(scores) > _SORTED_IN_STRETCHES
    if _correlation(means[1:], means[:-1]) > _PARTS_OF_CLUSTERS and not is_sorted:
        return positions * _N_LONG_RUNS // len(scores)
    return runs


def _share_in_order(scores: Floats) -> float:
    steps = np.diff(scores)
    return float(max(np.mean(steps >= 0), np.mean(steps <= 0)))


@quietly
def _correlation(first: Array, second: Array) -> float:
    return float(np.corrcoef(first, second)[0, 1])


@quietly
def _plain_worsening(before: Floats, after: Floats, weights: Array | None) -> float | None:
    """Return the ratio of the same rows' mean errors, if it is large and beyond chance."""
    shares = np.full(len(before), 1 / len(before)) if weights is None else weights / weights.sum()
    rises = np.abs(after) - np.abs(before)
    rise = shares @ rises
    standard_error = np.sqrt(shares**2 @ (rises - rise) ** 2)
    ratio = 1 + rise / (shares @ np.abs(before))
    is_plain = ratio > _PLAINLY_WORSE and rise > _SURELY_WORSE * standard_error
    return float(ratio) if is_plain else None
