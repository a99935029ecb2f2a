"""The calibration sets: which out-of-fold predictions each group learns its residuals from.

Groups of about one size are one Mondrian category, as the smaller a group is, the more often a
new target falls outside its range. A large group is a category of its own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._core import ragged
from ..._core.arrays import Floats, Indices
from .bins import join_light_parts
from .out_of_fold import OutOfFold, Training, number_distinct, number_predictions
from .references import References

_FEWEST_IN_A_CATEGORY = 60
# Sizes within a factor of 2 are one category, and so are all from this one up.
_LARGE_GROUP = 128
# A group of so many rows, and this share of them all, is a category of its own.
_ENOUGH_ALONE = 400
_LEAST_SHARE_ALONE = 1 / 32

# Multiples of this fall evenly between 0 and 1, however few or many are taken.
_GOLDEN_RATIO = (np.sqrt(5) - 1) / 2


class CalibrationSet(NamedTuple):
    """Draws of the tested rows, whose weights add up to their effective size.

    A target covers a range of quantile levels, which is wide for a tie. The probability integral
    transform picks a level in it by a uniform randomiser. Ours are evenly spaced instead.

    Attributes
    ----------
    entries
        Each draw's target, as an entry of the `References`.
    predicted
        Its out-of-fold score, ascending.
    """

    entries: Indices
    predicted: Floats
    weights: Floats
    observation_weights: Floats
    randomisers: Floats


def categorise(references: References, training: Training) -> Indices:
    """Return each reference's category. The last is that of all the rows, and has no other."""
    rows = np.unique(training.tested.rows)
    owners = references.owners[references.own_entries[rows]]
    counted = training.weights[rows] * references.units[owners]
    n_tested = np.bincount(owners, counted, len(references.sizes))[:-1]
    # Whole sizes can lie exactly on a bound, where rounding must not choose their side.
    is_alone = n_tested * (1 + 1e-9) >= max(_ENOUGH_ALONE, _LEAST_SHARE_ALONE * n_tested.sum())
    sizes = np.minimum(references.sizes[:-1][~is_alone], _LARGE_GROUP)
    octaves = np.log2(sizes * (1 + 1e-9)).astype(np.intp)
    by_size = join_light_parts(np.bincount(octaves, n_tested[~is_alone]), _FEWEST_IN_A_CATEGORY)

    categories = is_alone.cumsum() - 1
    categories[~is_alone] = np.count_nonzero(is_alone) + by_size[octaves]
    # If none of the smaller groups had a row in a test fold, they fall to the last category.
    pooled = categories[n_tested > 0].max(initial=-1) + 1
    return np.append(np.minimum(categories, pooled), pooled)


def calibration_sets(
    references: References, training: Training, categories: Indices
) -> Iterator[CalibrationSet]:
    """Yield the set of each category in turn."""
    tested, pooled = training.tested, categories[-1]
    category_of_test = categories[references.owners[references.own_entries[tested.rows]]]
    for category in range(pooled):
        own = tested.select(category_of_test == category)
        yield _draw(own, references.own_entries, training)

    # An unseen group gets the small groups' residuals or, if those are too few, all residuals.
    own = tested.select(category_of_test == pooled)
    if not len(own.rows) or training.effective_size(own.rows) < _FEWEST_IN_A_CATEGORY - 1e-6:
        own = tested
    yield _draw(own, references.pooled_entries, training)


def _draw(tested: OutOfFold, entry_of_row: Indices, training: Training) -> CalibrationSet:
    entries, weights = entry_of_row[tested.rows], training.weights[tested.rows]
    size = training.effective_size(tested.rows)
    # Rows that are alike are joined first, so that a weight gives the result of copies.
    kind, example = number_distinct(entries, number_predictions(tested.predicted))
    weights = np.bincount(kind, weights) * size / weights.sum()
    n_draws = np.ceil(weights - 1e-6).clip(1).astype(np.intp)  # one for each observation

    kinds = np.arange(len(example)).repeat(n_draws)
    offsets = ((0.5 + _GOLDEN_RATIO * kinds) % 1).clip(1e-3, 1 - 1e-3)
    tests = example[kinds]
    return CalibrationSet(
        entries[tests],
        tested.predicted[tests],
        (weights / n_draws)[kinds],
        training.observation_weights[tested.rows[tests]],
        (ragged.ranges(0, n_draws) + offsets) / n_draws[kinds],
    )
