"""Noticing where the rows of weights may be in another order than those of a table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._input.libraries.registry import index_of
from .._input.row_labels import counts_from, hashes_of, warn_of_matching_by_position
from .._input.warnings import warn
from .partitions import is_frame
from .task_graph import dask

if TYPE_CHECKING:
    from dask.delayed import Delayed

# The tasks of the shuffles that collect a partition's rows in the order in which they arrive.
_UNORDERED_TASKS = re.compile("diskshuffle|shuffle-transfer|hash-join-transfer")
# Data with these names is as the user gave it, so nothing has shuffled it.
_SOURCES = ("frompandas", "array")

_USE_A_COLUMN = "Keep the weights in the dataframe X, and pass their column's name"


class Extent(NamedTuple):
    """A partition's length, and what its row labels say of its order."""

    n_rows: int
    #: The sums of the labels' hashes: plain, and by position.
    labels: int = 0
    order: int = 0
    #: The first label, if the labels count up from it, and otherwise −1.
    start: int = 0
    is_unique: bool = False
    #: The first and the last label, if the labels rise throughout.
    rising_ends: tuple[Any, Any] | None = None


def extent_of(partition: Any) -> Extent:
    n_rows = np.shape(partition)[0]
    index = index_of(partition)
    if index is None or not n_rows:
        return Extent(n_rows)
    hashes = hashes_of(index)
    is_rising = index.is_unique and index.is_monotonic_increasing
    return Extent(
        n_rows,
        labels=int(hashes.sum()),
        order=int(hashes @ np.arange(n_rows, dtype=np.uint64)),
        start=index[0] if index.dtype.kind == "i" and counts_from(index, index[0]) else -1,
        is_unique=index.is_unique,
        rising_ends=(index[0], index[-1]) if is_rising else None,
    )


class Rows:
    """What is known of the rows of X or of the weights, however those are cut."""

    def __init__(
        self, collection: object, partitions: Sequence[Delayed], extents: list[Extent]
    ) -> None:
        self.edges = [0, *accumulate(extent.n_rows for extent in extents)]
        placed = list(zip(extents, self.edges[:-1], strict=True))
        self.labels = sum(extent.labels for extent in extents) % 2**64
        self.order = sum(extent.order + edge * extent.labels for extent, edge in placed) % 2**64
        #: Whether the index does more than count rows, throughout or in each partition.
        self.has_labels = any(extent.start not in (0, edge) for extent, edge in placed)
        self._filled = [extent for extent in extents if extent.n_rows]
        self._has_divisions = getattr(collection, "known_divisions", False)

        keys = partitions[0].__dask_graph__()
        self.shuffles = {key for key in keys if _UNORDERED_TASKS.search(dask.utils.key_split(key))}
        self.persisted = _persisted_keys(collection)

    @property
    def is_identified(self) -> bool:
        """Say whether each row of a partition has a label of its own."""
        return self.has_labels and all(extent.is_unique for extent in self._filled)

    @property
    def is_sorted(self) -> bool:
        """Say whether the index fixes the order. A join's index restarts in each partition."""
        ends = [extent.rising_ends for extent in self._filled if extent.rising_ends]
        if len(ends) < len(self._filled):
            return False
        if len(ends) == 1:
            return self.has_labels or self._has_divisions
        return all(last < first for (_, last), (first, _) in pairwise(ends))


def warn_of_another_order(table: Rows, weights: Rows) -> None:
    """Warn once, of the best evidence that position may pair the wrong rows."""
    is_reordered = table.labels != 0 and table.labels == weights.labels
    are_labelled = table.has_labels and weights.has_labels
    if table.shuffles != weights.shuffles:
        warn(
            "X or sample_weight comes out of a shuffle, join or sort that the other does not "
            "share. That can leave rows in another order in each run, and weights are matched by "
            f"position. {_USE_A_COLUMN}."
        )
    elif table.order != weights.order and (is_reordered or are_labelled):
        warn_of_matching_by_position("sample_weight", is_reordered)
    elif table.persisted != weights.persisted and not _is_confirmed(table, weights):
        warn(
            "X and sample_weight were not persisted as one dataframe, and their index cannot "
            "confirm that their rows are in the same order. After a shuffle, join or sort they "
            f"are not, and weights are matched by position. {_USE_A_COLUMN}, as in "
            "sample_weight='w'."
        )


def _is_confirmed(table: Rows, weights: Rows) -> bool:
    if table.is_identified and table.order == weights.order:
        return True
    return all(rows.is_sorted or not rows.persisted for rows in (table, weights))


def _persisted_keys(collection: Any) -> set[object]:
    """Find the results of dataframe work that were persisted, and so have lost their history."""
    if not dask.is_dask_collection(collection):
        return set()
    graph = dict(collection.__dask_graph__())
    names = {key: dask.utils.key_split(key) for key in graph}
    # An array that was made from a dataframe has tasks of this name.
    if not is_frame(collection) and not any(name.endswith("values") for name in names.values()):
        return set()
    return {key for key, task in graph.items() if _is_stored(task) and names[key] not in _SOURCES}


def _is_stored(task: object) -> bool:
    is_future = hasattr(task, "result")
    return is_future or isinstance(task, np.ndarray) or index_of(task) is not None
