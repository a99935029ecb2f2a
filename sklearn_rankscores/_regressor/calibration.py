"""Which out-of-fold residuals a new row gets: those of its Mondrian category and bin.

Groups of about one size are one *category*, as the smaller a group is, the more often a new target
falls outside its range. A large group is a category of its own. Within a category, rows whose
predictions are similar share a *bin*, which keeps the quantiles of their residuals.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import ndtr, ndtri

from .._core import ragged
from .._core.arrays import Floats, Indices
from .folds import OutOfFold
from .observations import Training, number_distinct, number_predictions
from .references import References

_FEWEST_IN_A_CATEGORY = 60
# Sizes within a factor of 2 are one category, and so are all from this one up.
_LARGE_GROUP = 128
# A group of so many rows, and this share of them all, is a category of its own.
_ENOUGH_ALONE = 400
_LEAST_SHARE_ALONE = 1 / 32

# Multiples of this fall evenly between 0 and 1, however few or many are taken.
_GOLDEN_RATIO = (np.sqrt(5) - 1) / 2

# Quantiles are kept at evenly spaced Normal scores, so that the tails are as fine as the middle.
_NORMAL_LEVELS = np.linspace(-5.5, 5.5, 221)
#: The levels of those quantiles. The outermost stand for the smallest and the largest residual.
LEVELS = np.concatenate([[0], ndtr(_NORMAL_LEVELS[1:-1]), [1]])

# Bins are cut at equal steps in the Normal scores of the predictions' ranks. With n observations,
# a step is this over the cube root of n.
_BIN_WIDTH = 3
# Quantiles need some rows beyond the outermost that are wanted. Means have no such need.
_FEWEST_FOR_QUANTILES = 40
_FEWEST_FOR_MEANS = 20
# A small group can leave a residual far beyond this, which would swamp a mean or a variance.
_WILD = 3
# A residual this large is beyond every target, and a larger one would swamp a running sum.
_LARGEST = 1e3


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


class Pairs(NamedTuple):
    """Predicted and actual Normal scores, whose `weights` count observations."""

    predicted: Floats
    actual: Floats
    weights: Floats

    def residuals(self, largest: float = _LARGEST) -> Floats:
        return (self.actual - self.predicted).clip(-largest, largest)


class Bins(NamedTuple):
    """For each bin, its mean prediction, and its residuals' quantiles at `LEVELS`."""

    centres: Floats
    quantiles: Floats

    @classmethod
    def restore(cls, saved: dict[str, Floats]) -> Self:
        return cls(np.asarray(saved["centres"]), np.asarray(saved["quantiles"]))

    def all_quantiles(self, predicted: Floats) -> Floats:
        """Return the residuals at all `LEVELS`, for each prediction."""
        return self._interpolate(self.quantiles, predicted)

    def some_quantiles(self, predicted: Floats, levels: Floats) -> Floats:
        wanted = ndtri(levels)
        chosen = np.array([np.interp(wanted, _NORMAL_LEVELS, own) for own in self.quantiles])
        return self._interpolate(chosen, predicted)

    def _interpolate(self, table: Floats, predicted: Floats) -> Floats:
        """Read between the table's rows, which belong to the centres."""
        position = np.interp(predicted, self.centres, np.arange(len(self.centres)))
        left = position.astype(np.intp)
        share = (position - left)[:, None]
        # In this form, rounding cannot make two columns cross.
        return np.asarray((1 - share) * table[left] + share * table.take(left + 1, 0, mode="clip"))


def fit_conformal_bins(pairs: Pairs) -> Bins:
    """Find each quantile q at rank q (k + 1) of k, which a new row is below with the chance q."""
    numbers: Indices = np.zeros(len(pairs.weights), dtype=np.intp)
    if _is_informative(pairs):
        numbers = _number_bins(pairs, _FEWEST_FOR_QUANTILES)
    sizes = np.bincount(numbers, pairs.weights)
    centres = np.bincount(numbers, pairs.weights * pairs.predicted) / sizes

    # Reading interpolates the residuals' trend between bins, so it must not count as spread too.
    trend = np.bincount(numbers, pairs.weights * pairs.residuals(_WILD)) / sizes
    residuals = pairs.residuals() - np.interp(pairs.predicted, centres, trend) + trend[numbers]
    ranks = LEVELS * (sizes[:, None] + 1) - 0.5
    return Bins(centres, _quantiles_by_bin(residuals, pairs.weights, numbers, ranks, window=1))


def fit_isotonic_bins(pairs: Pairs) -> Bins:
    """Find the residuals' own quantiles, and make each one's Normal score rise from bin to bin.

    The mean of any rising function of that score then rises with the prediction too.
    """
    numbers = _number_bins(pairs, _FEWEST_FOR_MEANS)
    sizes = np.bincount(numbers, pairs.weights)
    centres = np.bincount(numbers, pairs.weights * pairs.predicted) / sizes
    ranks = LEVELS * sizes[:, None]
    residuals = _quantiles_by_bin(pairs.residuals(), pairs.weights, numbers, ranks, window=0.01)
    rising = [isotonic_regression(centres + level, weights=sizes).x for level in residuals.T]
    return Bins(centres, np.column_stack(rising) - centres[:, None])


def join_light_parts(weights: Floats, least: float) -> Indices:
    """Join neighbouring parts until each has the `least` weight. Return their new numbers.

    >>> join_light_parts(np.array([1.0, 5, 3, 1]), least=3).tolist()
    [0, 0, 1, 1]
    """
    numbers = np.empty(len(weights), dtype=np.intp)
    number, so_far = 0, 0.0
    for part, weight in enumerate(weights):
        to_come = float(weights[part:].sum())
        if min(so_far, to_come) > least * (1 - 1e-9):  # rounding must not decide
            number, so_far = number + 1, 0.0
        numbers[part] = number
        so_far += float(weight)
    return numbers


def _is_informative(pairs: Pairs) -> bool:
    """Say whether targets rise with their predictions. If not, one bin should serve all.

    Folds can leak the opposite of a row's target into its prediction, as when a group's mean is
    learned without it. Bins would exploit that leak, which new rows do not have.
    """
    centred = pairs.predicted - np.average(pairs.predicted, weights=pairs.weights)
    return bool((pairs.weights * centred) @ (pairs.predicted + pairs.residuals(_WILD)) > 0)


def _number_bins(pairs: Pairs, fewest: int) -> Indices:
    """Bins narrow towards both ends, where predictions are sparse and totals are made."""
    # Predictions that even the smallest bin could not tell apart stay together. Where X has few
    # distinct rows, each fold predicts them a little differently, and would get its own bin.
    variance = np.average(pairs.residuals(_WILD) ** 2, weights=pairs.weights)
    step = max(np.sqrt(variance / fewest) / 2, 1e-6)
    _, cells = np.unique(np.round(pairs.predicted / step), return_inverse=True)

    totals = np.bincount(cells, pairs.weights)
    levels = (totals.cumsum() - totals / 2) / totals.sum()
    width = _BIN_WIDTH / np.cbrt(totals.sum())
    _, parts = np.unique(np.round(ndtri(levels.clip(0, 1)) / width), return_inverse=True)
    return join_light_parts(np.bincount(parts, totals), fewest)[parts[cells]]


def _quantiles_by_bin(
    residuals: Floats, weights: Floats, numbers: Indices, ranks: Floats, window: float
) -> Floats:
    order, bounds = ragged.group_by(numbers, len(ranks))
    by_bin = zip(np.split(order, bounds[1:-1]), ranks, strict=True)
    return np.array(
        [_weighted_quantiles(residuals[rows], weights[rows], own, window) for rows, own in by_bin]
    )


def _weighted_quantiles(values: Floats, weights: Floats, ranks: Floats, window: float) -> Floats:
    """Average the empirical quantile function over a `window` about each rank, from 0 up.

    With weights of 1 and a window of 1, that is linear interpolation. Unlike interpolation, it
    does not depend on the order of equal values, or jump where rounding swaps two.

    >>> _weighted_quantiles(np.array([7.0, 1]), np.array([3.0, 1]), np.array([0, 1, 2]), window=1)
    array([1., 4., 7.])
    """
    order = values.argsort(kind="stable")
    edges = np.append(0, weights[order].cumsum())
    areas = np.append(0, (weights * values)[order].cumsum())
    starts = (ranks - window / 2).clip(0, edges[-1] - window)
    means = (np.interp(starts + window, edges, areas) - np.interp(starts, edges, areas)) / window
    return np.maximum.accumulate(means)  # rounding must not make two cross
