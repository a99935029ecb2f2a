"""The rows that a fit reads: each partition as a weighted table, and what they all held."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array
from .._input.tables.schema import Schema
from .._input.tables.types import types_of
from .._input.warnings import warn_of_small_total
from .._input.weights import check_total_weight, simplest
from .._model.jobs import quietly
from .._model.settings import Settings
from .._model.table import Table, is_sparse
from .pairing import paired_weights, read_partition_weights, shares_tasks
from .partitions import Band, bands_of, dask, header_of, is_frame, read_partition


@dataclass(frozen=True)
class Source:
    """The bands of X, and for each row of partitions its delayed weights, their name or None."""

    bands: list[Band]
    weights: Sequence[Any]

    def map(self, band: Band, task: Callable[..., Any], *args: Any, nout: int | None = None) -> Any:
        """Delay ``task(table, summarise, *args)`` for each partition. An empty one gives None."""
        run = dask.delayed(_read_and_run, nout=nout)
        pairs = zip(band.partitions, self.weights, strict=True)
        return [run(rows, weights, band.columns, nout, task, *args) for rows, weights in pairs]


class Summary(NamedTuple):
    """What some partitions held: their columns' kinds, their weight and their rows that weigh."""

    schema: Schema
    total: float
    n_positive: int


def scored_header(X: Any, sample_weight: Any) -> Any:
    """Return `header_of` X, without a column of weights."""
    header = header_of(X)
    return header.drop(columns=[sample_weight]) if _names_a_column(X, sample_weight) else header


def open_source(X: Any, sample_weight: Any, progress: bool) -> Source:
    optimise = not shares_tasks(X, sample_weight)
    bands = list(bands_of(X, optimise))
    columns, partitions = bands[0]
    if _names_a_column(X, sample_weight):
        bands = [Band(columns[:-1], partitions)]
    elif sample_weight is not None:
        return Source(bands, paired_weights(sample_weight, partitions, optimise, progress))
    return Source(bands, [sample_weight] * len(partitions))


def merge_summaries(*summaries: Summary) -> Summary:
    schemas, totals, n_positive = zip(*summaries, strict=True)
    return Summary(reduce(Schema.merge, schemas), sum(totals), sum(n_positive))


def check_summary(summary: Summary | None, settings: Settings) -> Schema:
    if summary is None:
        raise ValueError("X has no rows: every partition is empty.")
    check_total_weight(summary.total)
    warn_of_small_total(summary.total, summary.n_positive, settings)
    return summary.schema


def _summarise(rows: Any, table: Table, totals: Array, n_columns: int) -> Summary:
    """Describe a partition whose columns have these total weights, within all those of X."""
    assert table.columns is not None
    start, types = int(table.columns[0]), types_of(rows, table)
    is_empty = np.ones(n_columns, dtype=bool)
    is_empty[table.columns] = totals == 0
    kinds = {start + j: kind for j, kind in table.kinds.items()}
    # The columns of other bands count as empty here, so any type will do for them.
    padded = types.columns[:1] * start + types.columns + types.columns[:1] * n_columns
    schema = Schema(table.names, kinds, is_empty, types._replace(columns=padded[:n_columns]))
    n_rows = table.shape[0]
    sums = (n_rows, n_rows) if table.weights is None else _weight_sums(table.weights)
    return Summary(schema, *((0, 0) if start else sums))  # all bands have the same rows


@quietly
def _weight_sums(weights: Array) -> tuple[float, int]:
    return float(weights.sum()), int(np.count_nonzero(weights))


def _names_a_column(X: Any, sample_weight: Any) -> bool:
    return is_frame(X) and np.isscalar(sample_weight) and list(X.columns).count(sample_weight) == 1


def _read_and_run(
    rows: Any, weights: Any, columns: range, nout: int | None, task: Any, *args: Any
) -> Any:
    if np.isscalar(name := weights):
        rows, weights = rows.drop(columns=[name]), read_partition_weights(rows[name])
    table = read_partition(rows, columns)
    if table is None:
        return nout and [None] * nout
    if weights is not None:
        if len(weights) != table.shape[0]:
            raise ValueError("A partition of X changed its length between passes. Persist X first.")
        check_total_weight(_weight_sums(weights)[0] or 1)  # one partition may have no weight
        weights = simplest(weights)
    values = table.values.tocsc() if is_sparse(table.values) else table.values
    table = replace(table, values=values, weights=weights, columns=np.array(columns))
    return task(table, partial(_summarise, rows, table), *args)
