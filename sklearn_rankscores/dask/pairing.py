"""Pairing the partitions of weights with those of a table."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence, Sized
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._core.arrays import Floats
from .._input.libraries.registry import index_of
from .._input.row_labels import counts_from, hashes_of, warn_of_matching_by_position
from .._input.warnings import warn
from .._input.weights import refuse_shape, weight_vector
from .partitions import compute, dask, is_frame, within_a_partition

if TYPE_CHECKING:
    from dask.delayed import Delayed

# The tasks of the shuffles that collect a partition's rows in the order in which they arrive.
_UNORDERED_TASKS = re.compile("diskshuffle|shuffle-transfer|hash-join-transfer")


def shares_tasks(X: Any, sample_weight: Any) -> bool:
    """Say whether the weights are a series that is computed from the same rows as the frame X.

    Neither may then be optimised. Each would get a shuffle of its own, with just its own
    columns, and two shuffles need not leave a partition's rows in the same order.
    """
    if not (is_frame(X) and is_frame(sample_weight)):
        return False
    return not set(X.__dask_graph__()).isdisjoint(sample_weight.__dask_graph__())


def _warn_of_separate_shuffles(partitions: Sequence[Delayed], weights: Sequence[Delayed]) -> None:
    def shuffles(delayed: Delayed) -> set[object]:
        keys = delayed.__dask_graph__()
        return {key for key in keys if _UNORDERED_TASKS.search(dask.utils.key_split(key))}

    if shuffles(partitions[0]) != shuffles(weights[0]):
        warn(
            "X or sample_weight comes out of a shuffle, join or sort that the other does not "
            "share. That can leave rows in another order in each run, and weights are matched by "
            "position. Keep the weights in the dataframe X, and pass their column's name."
        )


def paired_weights(
    sample_weight: Any, partitions: Sequence[Delayed], optimise: bool, progress: bool
) -> list[Delayed]:
    """Return the delayed weights of each of a table's partitions.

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
    if is_lazy:
        given = list(sample_weight.to_delayed(optimize_graph=optimise))
    else:
        given = [dask.delayed(sample_weight, traverse=False)]
    _warn_of_separate_shuffles(partitions, given)
    measure = dask.delayed(_extent)
    extents = [[measure(part) for part in partitions], [measure(part) for part in given]]
    of_table, of_weights = (_Extents(each) for each in compute(extents, progress))
    edges, own_edges = of_table.edges, of_weights.edges
    if edges[-1] != own_edges[-1]:
        refuse_shape((own_edges[-1],), edges[-1])
    _warn_of_another_index(of_table, of_weights)

    vectors = [dask.delayed(read_partition_weights)(part) for part in given]
    paired = []
    for start, stop in pairwise(edges):
        first, end = bisect_right(own_edges, start) - 1, bisect_left(own_edges, stop)
        rows = start - own_edges[first], stop - own_edges[first]
        paired.append(dask.delayed(_cut)(vectors[first:end], *rows))
    return paired


class _Extent(NamedTuple):
    """A partition's length, and the sums of its row labels' hashes: plain, and by position."""

    n_rows: int
    labels: int = 0
    order: int = 0
    #: The first label, if the labels count up from it, and otherwise −1.
    start: int = 0


class _Extents:
    """What the `_Extent`s say of all the rows, which does not depend on how they are cut."""

    def __init__(self, parts: list[_Extent]) -> None:
        self.edges = [0, *accumulate(part.n_rows for part in parts)]
        placed = list(zip(parts, self.edges[:-1], strict=True))
        self.labels = sum(part.labels for part in parts) % 2**64
        self.order = sum(part.order + edge * part.labels for part, edge in placed) % 2**64
        #: Whether the index does more than count rows, throughout or in each partition.
        self.has_labels = any(part.start not in (0, edge) for part, edge in placed)


def _extent(partition: Any) -> _Extent:
    n_rows = np.shape(partition)[0]
    index = index_of(partition)
    if index is None or not n_rows:
        return _Extent(n_rows)
    hashes = hashes_of(index)
    start = index[0] if index.dtype.kind == "i" and counts_from(index, index[0]) else -1
    by_position = hashes @ np.arange(n_rows, dtype=np.uint64)
    return _Extent(n_rows, int(hashes.sum()), int(by_position), start)


def _warn_of_another_index(table: _Extents, weights: _Extents) -> None:
    is_reordered = table.labels != 0 and table.labels == weights.labels
    are_labelled = table.has_labels and weights.has_labels
    if table.order != weights.order and (is_reordered or are_labelled):
        warn_of_matching_by_position("sample_weight", is_reordered)


def read_partition_weights(partition: Sized) -> Floats:
    with within_a_partition("sample_weight"):
        return weight_vector(partition, len(partition)) if len(partition) else np.empty(0)


def _cut(vectors: list[Floats], start: int, stop: int) -> Floats:
    return np.concatenate([np.empty(0), *vectors])[start:stop]
