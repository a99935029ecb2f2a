"""Pairing the partitions of weights with those of a table."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence, Sized
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.arrays import Floats
from .._input.weights import refuse_shape, weight_vector
from .order import Rows, check_history, check_labels, extent_of
from .partitions import is_frame, within_a_partition
from .task_graph import Graph, dask

if TYPE_CHECKING:
    from dask.delayed import Delayed
    from dask.task_spec import TaskRef


def paired_weights(
    graph: Graph,
    sample_weight: Any,
    X: object,
    partitions: Sequence[Delayed],
    progress: bool,
) -> list[TaskRef]:
    """Add to the graph the weights of each of a table's partitions.

    That takes a pass over the table, as Dask need not know how long its partitions are.
    """
    is_lazy = dask.is_dask_collection(sample_weight)
    if is_lazy and getattr(sample_weight, "ndim", None) != 1:
        raise ValueError(
            f"sample_weight must be a Dask array or series of 1 dimension; got {sample_weight!r}."
        )
    if np.isscalar(sample_weight):
        raise ValueError(
            "sample_weight must have a weight for each row, or name one column of a dataframe X; "
            f"got {sample_weight!r}."
        )
    check_history(X, sample_weight)
    if is_lazy:
        given = list(sample_weight.to_delayed(optimize_graph=not is_frame(X)))
    else:
        given = [dask.delayed(sample_weight, traverse=False)]
    first_pass = Graph()
    parts = first_pass.read(partitions) + first_pass.read(given)
    extents = first_pass.compute([first_pass.call(extent_of, part) for part in parts], progress)
    of_table, of_weights = extents[: len(partitions)], extents[len(partitions) :]
    table, weights = Rows(of_table), Rows(of_weights)
    if table.edges[-1] != weights.edges[-1]:
        refuse_shape((weights.edges[-1],), table.edges[-1])
    check_labels(table, weights)

    vectors = [graph.call(read_partition_weights, part) for part in graph.read(given)]
    paired = []
    for start, stop in pairwise(table.edges):
        first = bisect_right(weights.edges, start) - 1
        end = bisect_left(weights.edges, stop)
        offset = weights.edges[first]
        paired.append(graph.call(_cut, start - offset, stop - offset, *vectors[first:end]))
    return paired


def read_partition_weights(partition: Sized) -> Floats:
    with within_a_partition("sample_weight"):
        return weight_vector(partition, len(partition)) if len(partition) else np.empty(0)


def _cut(start: int, stop: int, *vectors: Floats) -> Floats:
    """Return ``np.concatenate(vectors)[start:stop]``, and copy no more than that."""
    pieces: list[Floats] = [np.empty(0)]
    for vector in vectors:
        pieces.append(vector[max(start, 0) : stop])
        start -= len(vector)
        stop -= len(vector)
    return np.concatenate(pieces)
