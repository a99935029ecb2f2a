"""The mean score of a tie group that is light beside its distance from the column's ends.

It is the score at the group's mean rank, plus a Taylor series in the moments of its ranks about
that. The derivatives follow from the score itself, so one score is enough for any weight.
"""

import numpy as np

from ..arrays import Floats, Mask
from .families import FAMILIES, Family

# With the ends this many times its weight away, a group's sixth moment adds less than a rounding.
_FAR = 128
# What else is left out is of the order of (weight / distance²)². This keeps that as small.
_FAR_SQUARED = 2e6


def is_far_from_the_ends(below: Floats, weight: Floats, above: Floats) -> Mask:
    """Say where `excess_of_mean` is exact to rounding. `below` and `above` are of the mean rank."""
    distance = np.minimum(below, above)
    return (distance >= _FAR * weight) & (distance * distance >= _FAR_SQUARED * weight)


def excess_of_mean(
    family: Family, scores: Floats, below: Floats, weight: Floats, above: Floats
) -> Floats:
    """Return how far each group's mean score is above the `scores` of its mean rank."""
    second, third, fourth = _moments(weight)
    if not family.normal:
        # Savage's score is −log(above) − 1 / (24 above²), and a constant.
        step = 1 / above
        higher = third / 3 + step * (fourth / 4 - second / 8)
        return step * step * (second / 2 + step * higher)

    total = below + above
    squares = scores * scores
    padding = 0.0 if family is FAMILIES["exact"] else 1 - 2 * family.offset
    # The derivatives of z = Φ⁻¹ are s, z s², (1 + 2z²) s³ and z (7 + 6z²) s⁴, for s = 1 / φ(z).
    slope = np.exp(squares / 2) * (np.sqrt(2 * np.pi) / (total + padding))
    of_square, of_cube = second / 2, third / 6
    of_fourth_power = fourth * (squares / 4 + 7 / 24)
    if family is FAMILIES["exact"]:
        # An exact score is the rankit plus a curved term in 1 / n (David and Johnson's series).
        share = of_square / total
        of_fourth_power += share * below * above * (3 + 2 * squares)
        of_cube += share * (above - below)
        of_square -= 3 * share
    higher = (1 + 2 * squares) * of_cube + slope * scores * of_fourth_power
    excess: Floats = slope * slope * (scores * of_square + slope * higher)
    return excess


def _moments(weight: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the central moments of the ranks of pieces of weight 1, and of a remainder on top.

    >>> np.round(_moments(np.array([2.0])), 9).ravel().tolist()
    [0.25, 0.0, 0.0625]
    """
    count = np.floor(weight)
    remainder = weight - count
    squares, cube = weight * weight, remainder * remainder * remainder
    shortfall = (remainder - cube) / weight
    second = (squares - 1 + shortfall) / 12
    # The moments are an even spread's over the whole weight, less the spread within the pieces.
    within = count * (
        (count * count - 1) / 24 + remainder * (remainder + count * remainder * remainder) / 8
    )
    fourth = (
        squares * squares / 80 - (within + (count + cube * remainder * remainder) / 80) / weight
    )
    return second, count * shortfall / 8, fourth
