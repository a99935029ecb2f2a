"""How earlier releases smoothed scores under `bandwidth`, which their saved models keep.

A model's scores are computed once, when it is opened, and pinned. Only a `GroupedScoreTransformer`
under reference="batch", which stores no values, goes on calling its old smoother.
"""

from functools import partial

import numpy as np

from .._core import ragged
from .._core.arrays import Floats, Indices
from .._core.scores.fences import Fences, FiniteValues, fence_by_count
from .._core.scores.smoothing import Smoother, find_stalls, smoothed_scores


def _no_fences(finite: FiniteValues) -> Fences:
    return Fences(finite.first, finite.first, finite.last, finite.first, finite.last)


def _fence_by_count_alone(finite: FiniteValues) -> Fences:
    # As no value counts as wild, any centre will do for the median.
    return fence_by_count(finite.first, finite.first, finite.last)


def _ascending_as_in_1_1(scores: Floats, bounds: Indices, highest: float) -> Floats:
    """Part equal scores by roundings of the column's largest score, however large that is."""
    stalls = find_stalls(scores, bounds)
    if not stalls.any():
        return np.minimum(scores, highest)
    scores, sizes = ragged.running_maximum(scores, bounds), np.diff(bounds)
    largest = np.maximum.reduceat(np.abs(scores), bounds[:-1])
    step = (4 * np.spacing(largest) * (ragged.sums(stalls, bounds) > 0)).repeat(sizes)
    n_steps = (np.diff(scores, prepend=0) <= step).cumsum()
    parted: Floats = scores + step * (n_steps - n_steps[bounds[:-1]].repeat(sizes))
    return np.minimum(parted, highest)


#: By the name under which formats 6 and 7 save them.
OLD_SMOOTHERS: dict[str, Smoother] = {
    "1.0": partial(smoothed_scores, fences_of=_no_fences, make_distinct=_ascending_as_in_1_1),
    "1.2": partial(smoothed_scores, fences_of=_fence_by_count_alone),
}
