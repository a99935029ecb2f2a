"""Computing Dask graphs, and pairing the partitions of weights with those of a table."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from narwhals.dependencies import get_pandas

from .._core.arrays import Floats
from .._input.containers import index_of, warn_of_matching_by_position
from .._input.warnings import warn_of_small_total
from .._input.weights import check_total_weight, refuse_shape, weight_vector
from .._model.jobs import quietly
from .._model.settings import Settings
from .extras import import_extra


def compute(tasks: Any, progress: bool) -> Any:
    """Compute nested lists of delayed objects, on whichever scheduler is active."""
    dask = import_extra("dask", extra="dask")
    client: Any = getattr(dask.base.get_scheduler(), "__self__", None)
    if progress and hasattr(client, "gather"):
        flat, nest = dask.base.unpack_collections(tasks)
        futures = client.compute(flat)
        import_extra("distributed", extra="dask").progress(futures, notebook=False)
        return nest(client.gather(futures))[0]
    with (
        import_extra("dask.diagnostics", extra="dask").ProgressBar() if progress else nullcontext()
    ):
        return dask.compute(tasks)[0]


@contextmanager
def within_a_partition(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        error.add_note(f"Positions are counted within one partition of {name}.")
        raise


def paired_weights(
    sample_weight: Any, partitions: Sequence[Any], settings: Settings, progress: bool
) -> list[Any]:
    """Check the weights, and return the delayed weights of each of a table's partitions.

    That takes a pass over the table, as Dask need not know how long its partitions are.
    """
    dask = import_extra("dask", extra="dask")
    if sample_weight is None:
        return [None] * len(partitions)
    is_lazy = dask.is_dask_collection(sample_weight)
    if is_lazy and getattr(sample_weight, "ndim", None) != 1:
        raise ValueError(
            f"sample_weight must be a Dask array or series of 1 dimension; got {sample_weight!r}."
        )
    if np.isscalar(sample_weight):
        raise ValueError(f"sample_weight must have a weight for each row; got {sample_weight!r}.")
    given = (
        list(sample_weight.to_delayed())
        if is_lazy
        else [dask.delayed(sample_weight, traverse=False)]
    )
    vectors = list(map(dask.delayed(_read), given))
    extents = [list(map(dask.delayed(_extent), parts)) for parts in (partitions, given)]
    (of_table, of_weights), sums = compute(
        [extents, list(map(dask.delayed(_sums), vectors))], progress
    )

    edges, own_edges = ([0, *accumulate(e.n_rows for e in side)] for side in (of_table, of_weights))
    if edges[-1] != own_edges[-1]:
        refuse_shape((own_edges[-1],), edges[-1])
    total, n_positive = map(sum, zip(*sums, strict=True))
    if edges[-1]:
        check_total_weight(total)
    warn_of_small_total(total, n_positive, settings)
    (labels, order), (own_labels, own_order) = (
        _index_sums(of_table, edges),
        _index_sums(of_weights, own_edges),
    )
    if labels and labels == own_labels and order != own_order:
        warn_of_matching_by_position("sample_weight")

    paired = []
    for start, stop in pairwise(edges):
        first, end = (
            np.searchsorted(own_edges, start, side="right") - 1,
            np.searchsorted(own_edges, stop),
        )
        rows = start - own_edges[first], stop - own_edges[first]
        paired.append(dask.delayed(_cut)(vectors[first:end], *rows))
    return paired


class _Extent(NamedTuple):
    """A partition's length, and the sums of its row labels' hashes: plain, and by position."""

    n_rows: int
    labels: int = 0
    order: int = 0


def _extent(partition: Any) -> _Extent:
    n_rows, index = np.shape(partition)[0], index_of(partition)
    if index is None:
        return _Extent(n_rows)
    hashes = get_pandas().util.hash_pandas_object(index).to_numpy()
    return _Extent(n_rows, int(hashes.sum()), int(hashes @ np.arange(n_rows, dtype=np.uint64)))


def _index_sums(extents: list[_Extent], edges: list[int]) -> tuple[int, int]:
    """Return the sums of `_Extent` for all the rows, which do not depend on the partitions."""
    order = sum(e.order + start * e.labels for e, start in zip(extents, edges, strict=False))
    return sum(e.labels for e in extents) % 2**64, order % 2**64


def _read(partition: Any) -> Floats:
    with within_a_partition("sample_weight"):
        return weight_vector(partition, len(partition)) if len(partition) else np.empty(0)


@quietly
def _sums(weights: Floats) -> tuple[float, int]:
    return float(weights.sum()), int(np.count_nonzero(weights))


def _cut(vectors: list[Floats], start: int, stop: int) -> Floats:
    return np.concatenate([np.empty(0), *vectors])[start:stop]
