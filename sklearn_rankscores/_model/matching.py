"""Giving columns the distribution of a reference, by way of their ranks."""

from typing import Literal, NamedTuple

import numpy as np

from .._core import ragged
from .._core.arrays import BLOCK_SIZE, Array, Floats, Indices, Mask, quietly, slices
from .._core.entries import Entries
from .._core.numbers import rounded
from .._core.scores.ties import TieRule
from .._core.tally import Tally
from . import fitting
from .settings import Rule, Settings
from .table import Table

#: Where a rank is read among the reference's order statistics, as `np.quantile` names it.
MatchingMethod = Literal["hazen", "linear"]

# A tie at an end of a reference is common if it is at least one in so many of its values.
_ONE_IN = 10


class SteppedOver(NamedTuple):
    """A common end value of the reference, and its share, that a column of the result lacks."""

    column: int
    value: float
    share: float


class Matched(NamedTuple):
    values: Floats
    #: For each column, whether the reference has no values for it. Its result is then NaN.
    lacks_reference: Mask
    stepped_over: SteppedOver | None


@quietly
def normalise(table: Table, ties: TieRule, method: MatchingMethod, seed: int) -> Floats:
    """Return each cell's quantile in the mean of the columns' distributions."""
    mean = _MeanQuantiles(*table.shape, method)
    ranks, counts = fitting.score_own_rows(table, _ranking(table, ties), seed, on_tally=mean.add)
    if counts.any():
        _replace_by_quantiles(
            ranks.T, counts, mean.as_sample(), np.zeros(len(counts), np.intp), method
        )
    return ranks


@quietly
def match(
    table: Table, reference: Table, ties: TieRule, method: MatchingMethod, seed: int
) -> Matched:
    """Return each cell's quantile in `reference`, which has one column or one for each."""
    result, counts = fitting.score_own_rows(table, _ranking(table, ties), seed)
    tally = fitting.fit(reference, _ranking(reference, "average")).tally()
    if not len(tally.values):
        raise ValueError("reference has only missing values, so there is nothing to match x to.")
    sample_of = np.arange(len(counts)) % len(tally.sizes)
    lacks_reference = tally.sizes[sample_of] == 0
    result[:, lacks_reference] = np.nan
    samples = _sorted_rows(tally)
    stepped_over = _first_stepped_over(result, counts, tally, samples, sample_of, method)
    _replace_by_quantiles(result.T, counts, samples, sample_of, method)
    return Matched(result, lacks_reference, stepped_over)


def _first_stepped_over(
    ranks: Floats,
    counts: Floats,
    reference: Tally,
    samples: Entries,
    sample_of: Indices,
    method: MatchingMethod,
) -> SteppedOver | None:
    """Find a common end value of a reference that a larger tie at that end of x steps over.

    All of a tie gets the one quantile at its middle. If eight days in ten are dry in x and three
    in the reference, that quantile is above 0, and the result has no dry day at all.
    """
    sizes, weights = samples.sizes[sample_of], reference.all_weights()
    for ends, outermost in (reference.bounds[:-1], np.fmin), (reference.bounds[1:] - 1, np.fmax):
        entries = ends[sample_of]
        n_tied = weights.take(entries, mode="clip").astype(np.int64)  # they may be 8 bits wide
        is_common = (n_tied > 1) & (_ONE_IN * n_tied >= sizes) & (sizes > 0)
        if not is_common.any():
            continue
        mid_ranks = outermost.reduce(ranks, axis=0)
        own_tied = 2 * np.minimum(mid_ranks, counts + 1 - mid_ranks) - 1
        is_larger = (own_tied > 1) & (own_tied * sizes > n_tied * counts)
        matched = _quantiles(samples, sample_of, mid_ranks[:, None], counts[:, None], method)[:, 0]
        values = rounded(reference.values.take(entries, mode="clip"))
        is_lost = is_common & is_larger & (matched != values)
        if is_lost.any():
            j = int(is_lost.argmax())
            return SteppedOver(j, values[j], n_tied[j] / sizes[j])
    return None


def _ranking(table: Table, ties: TieRule) -> Settings:
    return Settings(Rule("rank", ties), np.zeros(table.shape[1]))


def _replace_by_quantiles(
    ranks: Floats, counts: Floats, samples: Entries, columns: Indices, method: MatchingMethod
) -> None:
    """Overwrite ``ranks[i]``, which are among ``counts[i]`` values, from sample ``columns[i]``."""
    n_rows = ranks.shape[1]
    at_half_ranks = None
    if len(samples.sizes) == 1 and (counts == n_rows).any():  # columns with no gaps share these
        at_half_ranks = _quantiles(
            samples, columns[:1], np.arange(2 * n_rows + 1) / 2, n_rows, method
        )
    for run in slices(len(counts), BLOCK_SIZE // n_rows):
        if at_half_ranks is not None and (counts[run] == n_rows).all():
            ranks[run] = at_half_ranks.take((2 * ranks[run]).astype(np.intp))
        else:
            ranks[run] = _quantiles(samples, columns[run], ranks[run], counts[run, None], method)


def _sorted_rows(tally: Tally) -> Entries:
    values = ragged.spread(rounded(tally.values), tally.weights)
    return Entries(values, ragged.bounds_of(tally.totals()))


class _MeanQuantiles:
    """The mean of columns' quantiles at the ranks 1 to n, taken a few columns at a time.

    Columns are added up in runs of a fixed length, so that the sum rounds alike however the
    columns were cut into blocks.
    """

    def __init__(self, n_rows: int, n_columns: int, method: MatchingMethod) -> None:
        self._method = method
        self._scale = 0.5 ** n_columns.bit_length()  # so that no sum overflows
        self._run_length = max(BLOCK_SIZE // n_rows, 1)
        self._run = 0
        self._total, self._of_run = np.zeros(n_rows), np.zeros(n_rows)
        self._n_added = 0

    def add(self, tally: Tally, columns: Indices) -> None:
        samples = _sorted_rows(tally)
        n_rows = len(self._total)
        if (samples.sizes == n_rows).all():  # the sorted values are the quantiles
            quantiles = samples.values.reshape(-1, n_rows)
        else:
            ranks = np.arange(1.0, n_rows + 1)
            quantiles = _quantiles(
                samples, np.flatnonzero(samples.sizes), ranks, n_rows, self._method
            )
        runs = columns[samples.sizes > 0] // self._run_length
        for run in np.unique(runs):
            terms = self._scale * quantiles[slice(*runs.searchsorted([run, run + 1]))]
            if run == self._run:
                terms[0] += self._of_run
            else:
                self._total += self._of_run
            self._run, self._of_run = run, terms.sum(axis=0)
        self._n_added += len(quantiles)

    def as_sample(self) -> Entries:
        mean = (self._total + self._of_run) / (self._scale * self._n_added)
        return Entries(mean, np.array([0, len(mean)]))


def _quantiles(
    samples: Entries, columns: Indices, ranks: Floats, counts: Array | int, method: MatchingMethod
) -> Floats:
    """Return `np.quantile` of these sorted columns, at the levels of ranks among so many values."""
    start = samples.bounds[columns, None]
    last = samples.sizes[columns, None] - 1
    # Multiplying first keeps a whole position whole, so that it gives a value exactly.
    if method == "hazen":
        position = ((ranks - 0.5) * (last + 1) / counts - 0.5).clip(0, last)
    else:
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
