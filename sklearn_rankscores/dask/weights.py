"""Pairing the partitions of weights with those of a table, unless their orders may differ.

Dask does not keep the order of a dataframe's rows. A shuffle collects them as they arrive, and
X and the weights can each get a shuffle of their own.
"""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence, Sized
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._core.arrays import Floats
from .._extras import import_extra
from .._input.alignment import only_counts
from .._input.libraries import index_of
from .._input.weights import refuse_shape, weight_vector
from .partitions import is_frame, within_a_partition
from .task_graph import Graph, dask

if TYPE_CHECKING:
    from dask.delayed import Delayed
    from dask.task_spec import TaskRef

_SHUFFLE_TASKS = re.compile("diskshuffle|taskshuffle|shuffle-(partition|transfer)|hash-join")
# Data with these names is as the user gave it, so nothing has shuffled it.
_SOURCES = ("frompandas", "array")

_USE_A_COLUMN = (
    "Make the weights a column of the dataframe before any shuffle, join or sort, and pass that "
    "dataframe as X with the column's name, as in sample_weight='w'."
)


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


class Extent(NamedTuple):
    """A partition's length, and what its row labels say of its order."""

    n_rows: int
    #: The sums of the labels' hashes: plain, and by position.
    labels: int = 0
    order: int = 0
    #: Whether its index does more than count its rows.
    has_labels: bool = False


def extent_of(partition: Any) -> Extent:
    n_rows, index = np.shape(partition)[0], index_of(partition)
    if index is None:
        return Extent(n_rows)
    from pandas.util import hash_pandas_object

    hashes = hash_pandas_object(index).to_numpy()
    order = int(hashes @ np.arange(n_rows, dtype=np.uint64))
    return Extent(n_rows, int(hashes.sum()), order, not only_counts(index))


class Rows:
    """The `Extent` of all the rows of X or of the weights, however those are cut."""

    def __init__(self, extents: list[Extent]) -> None:
        self.edges = [0, *accumulate(extent.n_rows for extent in extents)]
        placed = zip(extents, self.edges[:-1], strict=True)
        self.labels = sum(extent.labels for extent in extents) % 2**64
        self.order = sum(extent.order + edge * extent.labels for extent, edge in placed) % 2**64
        self.has_labels = any(extent.has_labels for extent in extents)


def check_history(X: Any, sample_weight: Any) -> None:
    """Go by how the two were computed."""
    if is_frame(X):
        if not (is_frame(sample_weight) and _are_of_one_frame(X, sample_weight)):
            raise ValueError(
                "sample_weight is not a lazy series of the same dataframe as X, and Dask does not "
                f"keep the order of a dataframe's rows. {_USE_A_COLUMN}"
            )
    elif _possible_shuffles(X) != _possible_shuffles(sample_weight):
        raise ValueError(
            "X or sample_weight comes out of a shuffle, join or sort that the other does not "
            "share, or out of a persisted dataframe, which may hide one. That can leave rows in "
            f"another order in each run, and weights are matched by position. {_USE_A_COLUMN}"
        )


def check_labels(table: Rows, weights: Rows) -> None:
    """Go by the index, as a filter or a sample can part a series from its own dataframe."""
    is_telling = table.labels == weights.labels or (table.has_labels and weights.has_labels)
    if is_telling and table.order != weights.order:
        raise ValueError(
            f"sample_weight has other rows than X, or has them in another order. {_USE_A_COLUMN}"
        )


def _are_of_one_frame(*collections: Any) -> bool:
    expressions = []
    for collection in collections:
        expression = collection.expr
        while type(expression).__name__.startswith("Repartition"):  # which keeps the order
            expression = expression.frame
        expressions.append(expression)
    planner = import_extra("dask.dataframe.dask_expr._expr", extra="dask")
    return bool(planner.are_co_aligned(*expressions))


def _possible_shuffles(collection: Any) -> set[object]:
    """Find the tasks that shuffle, and the results of dataframe work that lost their history."""
    if not dask.is_dask_collection(collection):
        return set()
    graph = dict(collection.__dask_graph__())
    names = {key: dask.utils.key_split(key) for key in graph}
    keys = {key for key, name in names.items() if _SHUFFLE_TASKS.search(name)}
    # An array that was made from a dataframe has tasks of this name.
    if is_frame(collection) or any(name.endswith("values") for name in names.values()):
        keys |= {key for key in graph if _is_stored(graph[key]) and names[key] not in _SOURCES}
    return keys


def _is_stored(task: object) -> bool:
    is_future = hasattr(task, "result")
    return is_future or isinstance(task, np.ndarray) or index_of(task) is not None
