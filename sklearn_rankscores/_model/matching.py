"""Giving columns the distribution of a reference, by way of their ranks."""

from typing import NamedTuple

import numpy as np

from .._core import ragged
from .._core.arrays import BLOCK_SIZE, Array, Floats, Indices, Mask, slices
from .._core.entries import Entries
from .._core.numbers import rounded
from .._core.quiet import quietly
from .._core.scores.ties import TieRule
from .._core.tally import Tally
from . import fitting
from .settings import Rule, Settings
from .table import Table

# A value is common if it is at least one in so many of its column's.
_ONE_IN = 10


class CommonValues(NamedTuple):
    """An entry for each: its column, its share of that, and the quantiles that it covers."""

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


class Matched(NamedTuple):
    values: Floats
    #: For each column, whether the reference has no values for it. Its result is then NaN.
    lacks_reference: Mask
    stepped_over: SteppedOver | None


@quietly
def normalise(table: Table, ties: TieRule, seed: int) -> Floats:
    """Return each cell's quantile in the mean of the columns' distributions."""
    mean = _MeanQuantiles(*table.shape)
    ranks, counts = fitting.score_own_rows(table, _ranking(table, ties), seed, on_tally=mean.add)
    if counts.any():
        _replace_by_quantiles(ranks.T, counts, mean.as_sample(), np.zeros(len(counts), np.intp))
    return ranks


@quietly
def match(table: Table, reference: Table, ties: TieRule, seed: int) -> Matched:
    """Return each cell's quantile in `reference`, which has one column or one for each."""
    own_ties: list[CommonValues] = []

    def note_ties(tally: Tally, columns: Indices) -> None:
        own_ties.append(_common_values(tally, columns))

    on_tally = note_ties if ties == "average" else None
    result, counts = fitting.score_own_rows(table, _ranking(table, ties), seed, on_tally=on_tally)
    tally = fitting.fit(reference, _ranking(reference, "average")).tally()
    if not len(tally.values):
        raise ValueError("reference has only missing values, so there is nothing to match x to.")
    sample_of = np.arange(len(counts)) % len(tally.sizes)
    lacks_reference = tally.sizes[sample_of] == 0
    result[:, lacks_reference] = np.nan
    _replace_by_quantiles(result.T, counts, _sorted_rows(tally), sample_of)

    stepped_over = None
    if any(part.columns.size for part in own_ties):
        all_ties = CommonValues(*(np.concatenate(field) for field in zip(*own_ties, strict=True)))
        common = _common_values(tally, np.arange(len(tally.sizes)))
        stepped_over = _first_stepped_over(all_ties, common, sample_of, result)
    return Matched(result, lacks_reference, stepped_over)


def _ranking(table: Table, ties: TieRule) -> Settings:
    return Settings(Rule("rank", ties), np.zeros(table.shape[1]))


def _replace_by_quantiles(
    ranks: Floats, counts: Floats, samples: Entries, columns: Indices
) -> None:
    """Overwrite ``ranks[i]``, which are among ``counts[i]`` values, from sample ``columns[i]``."""
    n_rows = ranks.shape[1]
    at_half_ranks = None
    if len(samples.sizes) == 1 and (counts == n_rows).any():  # columns with no gaps share these
        at_half_ranks = _quantiles(samples, columns[:1], np.arange(2 * n_rows + 1) / 2, n_rows)
    for run in slices(len(counts), BLOCK_SIZE // n_rows):
        if at_half_ranks is not None and (counts[run] == n_rows).all():
            ranks[run] = at_half_ranks.take((2 * ranks[run]).astype(np.intp))
        else:
            ranks[run] = _quantiles(samples, columns[run], ranks[run], counts[run, None])


def _sorted_rows(tally: Tally) -> Entries:
    values = ragged.spread(rounded(tally.values), tally.weights)
    return Entries(values, ragged.bounds_of(tally.totals()))


class _MeanQuantiles:
    """The mean of columns' quantiles at 0, 1 / (n − 1), …, 1, taken a few columns at a time."""

    def __init__(self, n_rows: int, n_columns: int) -> None:
        self._scale = 0.5 ** n_columns.bit_length()  # so that no sum overflows
        self._total = np.zeros(n_rows)
        self._n_added = 0

    def add(self, tally: Tally, columns: Indices) -> None:
        samples = _sorted_rows(tally)
        n_rows = len(self._total)
        if (samples.sizes == n_rows).all():  # the sorted values are the quantiles
            quantiles = samples.values.reshape(-1, n_rows)
        else:
            ranks = np.arange(1.0, n_rows + 1)
            quantiles = _quantiles(samples, np.flatnonzero(samples.sizes), ranks, n_rows)
        self._total += (self._scale * quantiles).sum(axis=0)
        self._n_added += len(quantiles)

    def as_sample(self) -> Entries:
        if np.isnan(self._total).any():
            raise ValueError("x has no mean quantile where one column has inf and another −inf.")
        mean = self._total / (self._scale * self._n_added)
        return Entries(mean, np.array([0, len(mean)]))


def _quantiles(samples: Entries, columns: Indices, ranks: Floats, counts: Array | int) -> Floats:
    """Return `np.quantile` of these sorted columns at (rank − 1) / (count − 1), or at 1/2."""
    start = samples.bounds[columns, None]
    last = samples.sizes[columns, None] - 1
    # Multiplying first keeps a whole position whole, so that it gives a value exactly.
    position = (ranks - 1) * last / np.maximum(counts - 1, 1)
    position += np.where(counts == 1, last / 2, 0)  # a single value gets the median
    whole = np.floor(position)
    share = position - whole  # NaN stays in the share
    left = start + whole.astype(np.intp)
    low = samples.values.take(left, mode="clip")
    high = samples.values.take(left + (share > 0), mode="clip")
    result = low + share * (high - low)
    odd = ~np.isfinite(result) & ~np.isnan(share)  # infinities, or an overflow
    if odd.any():
        low, high, share = low[odd], high[odd], share[odd]
        weighted = (1 - share) * low + share * high
        result[odd] = np.where(np.isnan(weighted), np.where(share > 0.5, high, low), weighted)
    return np.asarray(result)


def _common_values(tally: Tally, columns: Indices) -> CommonValues:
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


def _first_stepped_over(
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
