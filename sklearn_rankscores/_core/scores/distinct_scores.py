"""Parting equal scores of distinct values by a few roundings, so that each value comes back."""

import numpy as np

from .. import ragged
from ..arrays import Array, Floats, Indices, Mask


def strictly_ascending(scores: Floats, bounds: Indices, highest: float) -> Floats:
    """Move each score as little as will put it above the last one, and not above `highest`.

    >>> parted = strictly_ascending(np.array([0.5, 0.5, 1.04, 1.08]), np.array([0, 4]), 1)
    >>> parted.tolist()
    [0.5, 0.5000000000000001, 0.9999999999999999, 1.0]
    """
    scores = np.minimum(scores, highest)
    if not find_stalls(scores, bounds).any():
        return scores
    places, sizes = _flip_negatives(scores.view(np.int64)), np.diff(bounds)
    to_last = (sizes - 1).repeat(sizes) - ragged.ranges(0, sizes)
    # Counting the steps still to come turns "above the last" into "not below the last".
    ends = ragged.running_maximum(places + to_last, bounds)
    np.minimum(ends, np.float64(highest).view(np.int64), out=ends)
    return _flip_negatives(ends - to_last).view(float)


def find_stalls(scores: Floats, bounds: Indices) -> Mask:
    stalls = np.append(False, scores[1:] <= scores[:-1])
    stalls[bounds[:-1]] = False
    return stalls


def _flip_negatives(bits: Array) -> Array:
    """Turn the bits of floats into integers that count the floats from 0, or back."""
    return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)
