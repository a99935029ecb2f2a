"""The rows that a fit reads: each partition as a weighted table, and what they all held."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._core.arrays import Array, Floats, quietly
from .._input.schema import Schema, types_of
from .._input.tables import InputTable
from .._input.weights import check_total_weight, simplest
from .._model.table import Table, is_sparse
from .partitions import Band, bands_of, header_of, is_frame, read_partition
from .task_graph import Graph
from .weights import paired_weights, read_partition_weights

if TYPE_CHECKING:
    from dask.task_spec import TaskRef


class Summary(NamedTuple):
    """What some partitions held: their columns' kinds, and their weight."""

    schema: Schema
    total: float


class Partition(NamedTuple):
    """Some rows of these `columns` of X, as they were `given` and as they were read."""

    given: object
    table: InputTable
    columns: range

    def some_columns(self, run: slice) -> Table:
        return Table(self.table.values[:, run], self.table.weights)

    def summary(self, totals: Array, n_columns: int) -> Summary:
        """Describe this partition, whose columns have these total weights, among all of X's."""
        start, stop = self.columns.start, self.columns.stop
        is_empty = np.ones(n_columns, dtype=bool)
        is_empty[start:stop] = totals == 0
        kinds = {start + j: kind for j, kind in self.table.kinds.items()}
        types = types_of(self.given, self.table)
        # The columns of other bands count as empty here, so any type will do for them.
        filler = types.columns[:1]
        padded = filler * start + types.columns + filler * (n_columns - stop)
        types = types._replace(columns=padded)
        schema = Schema(self.table.names, kinds, is_empty, types, self.table.is_float32)
        if start > 0:  # all bands have the same rows, so only the first counts them
            return Summary(schema, 0)
        weights = self.table.weights
        return Summary(schema, self.table.shape[0] if weights is None else _total(weights))


@dataclass(frozen=True)
class Source:
    """The bands of X, and for each row of partitions its weights, their name or None.

    `graph` has the tasks that give those weights. Each pass adds its own to a copy.
    """

    graph: Graph
    bands: list[Band]
    weights: Sequence[TaskRef | Hashable]

    def map(
        self,
        graph: Graph,
        band: Band,
        task: Callable[..., object],
        *args: object,
        if_empty: object = None,
    ) -> list[TaskRef]:
        """Add ``task(partition, *args)`` to the graph, for each `Partition` that has rows."""
        return [
            graph.call(_read_and_run, rows, weights, band.columns, if_empty, task, *args)
            for rows, weights in zip(graph.read(band.partitions), self.weights, strict=True)
        ]


def scored_header(X: Any, sample_weight: object) -> object:
    """Return `header_of` X, without a column of weights."""
    header = header_of(X)
    return header.drop(columns=[sample_weight]) if _names_a_column(X, sample_weight) else header


def open_source(X: Any, sample_weight: object, progress: bool) -> Source:
    # If optimised, a frame and its series would each get a shuffle with just its own columns.
    bands = list(bands_of(X, optimise=not is_frame(sample_weight)))
    columns, partitions = bands[0]
    graph = Graph()
    if sample_weight is None:
        return Source(graph, bands, [None] * len(partitions))
    if _names_a_column(X, sample_weight):
        return Source(graph, [Band(columns[:-1], partitions)], [sample_weight] * len(partitions))
    weights = paired_weights(graph, sample_weight, X, partitions, progress)
    return Source(graph, bands, weights)


def merge_summaries(*summaries: Summary) -> Summary:
    return Summary(
        reduce(Schema.merge, (summary.schema for summary in summaries)),
        sum(summary.total for summary in summaries),
    )


def no_rows() -> ValueError:
    return ValueError("X has no rows: every partition is empty.")


def check_summary(summary: Summary) -> Schema:
    check_total_weight(summary.total)
    return summary.schema


@quietly
def _total(weights: Array) -> float:
    return float(weights.sum())


def _names_a_column(X: Any, sample_weight: object) -> bool:
    return is_frame(X) and np.isscalar(sample_weight) and list(X.columns).count(sample_weight) == 1


def _read_and_run(
    rows: Any,
    weights_or_name: Floats | Hashable,
    columns: range,
    if_empty: object,
    task: Callable[..., object],
    *args: object,
) -> object:
    if weights_or_name is None or isinstance(weights_or_name, np.ndarray):
        weights = weights_or_name
    else:
        weights = read_partition_weights(rows[weights_or_name])
        rows = rows.drop(columns=[weights_or_name])
    table = read_partition(rows, columns)
    if table is None:
        return if_empty
    if weights is not None:
        if len(weights) != table.shape[0]:
            raise ValueError("A partition of X changed its length between passes. Persist X first.")
        if weights.any():  # one partition may have no weight
            check_total_weight(_total(weights))
        table = replace(table, weights=simplest(weights))
    if is_sparse(table.values):
        table = replace(table, values=table.values.tocsc())
    return task(Partition(rows, table, columns), *args)
