"""Warnings about data that can be scored, but probably not as its owner expects."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.arrays import Array, Mask
from .._model.settings import Rule
from .._model.table import describe_columns

_RANKIT_OFFSET = 0.5
_SMALLEST_SOUND_MEAN_WEIGHT = 0.5


def warn_of_empty_columns(is_empty: Mask, names: Sequence[Any] | None, rule: Rule) -> None:
    if is_empty.any():
        kinds = "missing, zero" if rule.ignore_implicit_zeros else "missing"
        warn(
            f"Nothing to rank in {describe_columns(names, np.flatnonzero(is_empty).tolist())}: "
            f"every value is {kinds} or of weight 0. Scores there are NaN."
        )


def warn_of_small_weights(weights: Array | None, rule: Rule) -> None:
    is_declustering = rule.scores in ("rankit", _RANKIT_OFFSET) and rule.ties == "midrank"
    if weights is None or is_declustering or rule.ties == "dense":
        return
    mean = weights[weights > 0].mean()
    if mean < _SMALLEST_SOUND_MEAN_WEIGHT:
        warn(
            f"The positive values of sample_weight average {mean:.3g}, and weights count "
            f"as frequencies, so these scores are those of a sample of {weights.sum():.3g}. "
            "Rescale the weights to mean 1. (Normal scores with scores='rankit' and "
            "ties='midrank' do not depend on their scale.)"
        )


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the caller's line, however many frames of ours or scikit-learn's intervene."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("sklearn"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
