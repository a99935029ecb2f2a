"""Giving columns the distribution of a reference, by way of their mid-ranks."""

from typing import Any

import numpy as np

from .._core import ragged
from .._core.arrays import BLOCK_SIZE, Floats, Indices, slices
from .._core.entries import Entries
from .._core.numbers import rounded
from . import fitting
from .jobs import quietly
from .model import Model
from .settings import Rule, Settings
from .table import Table


@quietly
def match(table: Table, reference: Table | None) -> Floats:
    """Return each cell's quantile in `reference`, which has one column or one for each."""
    settings = Settings(Rule(), np.zeros(table.shape[1]))
    if reference is None:
        model, ranks = fitting.fit_and_score(table, settings, seed=0)
        counts, samples = model.totals, _mean_quantiles(_sorted_rows(model), table.shape[0])
    else:
        ranks, counts = fitting.score_own_rows(table, settings, seed=0)
        samples = _sorted_rows(
            fitting.fit(reference, Settings(Rule(), np.zeros(reference.shape[1])))
        )
    columns = np.arange(len(counts)) % len(samples.sizes)
    for j in np.flatnonzero((samples.sizes[columns] == 0) & (counts > 0))[:1]:
        raise ValueError(f"reference has only missing values to match {table.name_of(j)} to.")
    n_rows, by_column = len(ranks), ranks.T
    at_half_ranks = None
    if len(samples.sizes) == 1 and (counts == n_rows).any():  # columns with no gaps share these
        at_half_ranks = _quantiles(samples, columns[:1], np.arange(2 * n_rows + 1) / 2, n_rows)
    for run in slices(len(counts) if counts.any() else 0, BLOCK_SIZE // n_rows):
        if at_half_ranks is not None and (counts[run] == n_rows).all():
            by_column[run] = at_half_ranks.take((2 * by_column[run]).astype(np.intp))
        else:
            by_column[run] = _quantiles(samples, columns[run], by_column[run], counts[run, None])
    return np.asarray(ranks)


def _sorted_rows(model: Model) -> Entries:
    tally = model.tally()
    return Entries(
        ragged.spread(rounded(tally.values), tally.weights), ragged.bounds_of(model.totals)
    )


def _mean_quantiles(samples: Entries, n_rows: int) -> Entries:
    """Return the columns' mean quantile at 0, 1 / (n − 1), …, 1, as one column."""
    filled, ranks = np.flatnonzero(samples.sizes), np.arange(1.0, n_rows + 1)
    scale, total = 0.5 ** len(filled).bit_length(), np.zeros(n_rows)  # so no sum overflows
    for run in slices(len(filled), BLOCK_SIZE // n_rows):
        start, stop = samples.bounds[[filled[run][0], filled[run][-1] + 1]]
        if (samples.sizes[filled[run]] == n_rows).all():  # the sorted values are the quantiles
            quantiles = samples.values[start:stop].reshape(-1, n_rows)
        else:
            quantiles = _quantiles(samples, filled[run], ranks, n_rows)
        total += (scale * quantiles).sum(axis=0)
    if np.isnan(total).any():
        raise ValueError("x has no mean quantile where one column has inf and another −inf.")
    return Entries(total / (scale * len(filled)), np.array([0, n_rows]))


def _quantiles(samples: Entries, columns: Indices, ranks: Floats, counts: Any) -> Floats:
    """Return `np.quantile` of these sorted columns at (rank − 1) / (count − 1), or at 1/2."""
    start, last = samples.bounds[columns, None], samples.sizes[columns, None] - 1
    # Multiplying first keeps a whole position whole, so that it gives a value exactly.
    position = (ranks - 1) * last / np.maximum(counts - 1, 1) + (counts == 1) * last / 2
    whole = np.floor(position)
    left, share = start + whole.astype(np.intp), position - whole  # NaN stays in the share
    low, high = (samples.values.take(i, mode="clip") for i in (left, left + (share > 0)))
    result = low + share * (high - low)
    if (odd := ~np.isfinite(result) & ~np.isnan(share)).any():  # infinities, or an overflow
        low, high, share = low[odd], high[odd], share[odd]
        weighted = (1 - share) * low + share * high
        result[odd] = np.where(np.isnan(weighted), np.where(share > 0.5, high, low), weighted)
    return np.asarray(result)
