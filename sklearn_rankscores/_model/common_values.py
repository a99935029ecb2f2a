"""Noticing a common value of a reference, such as no rain, that a larger tie has stepped over."""

from typing import NamedTuple

import numpy as np

from .._core import ragged
from .._core.arrays import BLOCK_SIZE, Floats, Indices, slices
from .._core.numbers import rounded
from .._core.tally import Tally

# A value is common if it is at least one in so many of its column's.
_ONE_IN = 10


class CommonValues(NamedTuple):
    """The common values of some columns, one entry each.

    An entry has the value's column, its share of that column's rows, and the quantile levels at
    which its tie starts and ends.
    """

    columns: Indices
    values: Floats
    shares: Floats
    first_quantiles: Floats
    last_quantiles: Floats


class SteppedOver(NamedTuple):
    """A common value of the reference that is absent from a column of the result."""

    column: int
    value: float
    share: float


def common_values(tally: Tally, columns: Indices) -> CommonValues:
    """Describe a tally of these columns. Among fewer than ten values, only a tie is common."""
    totals = tally.totals()
    counts = tally.all_weights()
    if counts.max(initial=0) < totals.min() / _ONE_IN:  # the usual case, which needs no more
        entries = np.arange(0)
    else:
        least = np.where(totals < _ONE_IN, 2, totals / _ONE_IN)
        entries = np.flatnonzero(counts >= least.repeat(tally.sizes))
    own = tally.bounds.searchsorted(entries, side="right") - 1
    below = ragged.sums_around(counts, tally.bounds)[0][entries] if entries.size else np.zeros(0)
    count, total = counts[entries], totals[own]
    return CommonValues(
        columns[own],
        rounded(tally.values[entries]),
        count / total,
        below / (total - 1),
        (below + count - 1) / (total - 1),
    )


def first_stepped_over(
    ties: CommonValues, common: CommonValues, sample_of: Indices, result: Floats
) -> SteppedOver | None:
    """Pair each of x's `ties` with the `common` values of its column's sample, and find one.

    All of a tie in x gets the one quantile at its middle. If eight days in ten are dry in x and
    three in the reference, that quantile is above 0, and the result has no dry day at all.
    """
    bounds = common.columns.searchsorted(np.arange(sample_of.max() + 2))
    value, pairs = ragged.select(bounds, sample_of[ties.columns])
    tie = np.arange(len(ties.columns)).repeat(np.diff(pairs))
    is_covered = (
        (ties.shares[tie] > common.shares[value])
        & (ties.first_quantiles[tie] <= common.last_quantiles[value])
        & (ties.last_quantiles[tie] >= common.first_quantiles[value])
    )
    columns, value = ties.columns[tie[is_covered]], value[is_covered]
    for run in slices(len(columns), BLOCK_SIZE // len(result)):
        is_absent = (result[:, columns[run]] != common.values[value[run]]).all(axis=0)
        if is_absent.any():
            i = run.start + int(is_absent.argmax())
            return SteppedOver(int(columns[i]), common.values[value[i]], common.shares[value[i]])
    return None
