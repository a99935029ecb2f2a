"""Refusing weights whose rows may be in another order than those of the table.

Dask does not keep the order of a dataframe's rows. A shuffle collects them as they arrive, and
X and the weights can each get a shuffle of their own.
"""

from __future__ import annotations

import re
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from .._extras import import_extra
from .._input.alignment import only_counts
from .._input.libraries.registry import index_of
from .partitions import is_frame
from .task_graph import dask

_SHUFFLE_TASKS = re.compile("diskshuffle|taskshuffle|shuffle-(partition|transfer)|hash-join")
# Data with these names is as the user gave it, so nothing has shuffled it.
_SOURCES = ("frompandas", "array")

_USE_A_COLUMN = (
    "Make the weights a column of the dataframe before any shuffle, join or sort, and pass that "
    "dataframe as X with the column's name, as in sample_weight='w'."
)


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
