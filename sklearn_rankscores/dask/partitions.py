"""The partitions of a Dask collection: finding them, reading them, and scoring them lazily."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._api.base_transformer import BaseScoreTransformer
from .._api.conventions import get_fitted
from .._input.annotations import Shaped
from .._input.kinds import NO_TEXT, TextColumns
from .._input.parameters import read_options
from .._input.tables import InputTable, read_table
from .._model.scoring import score_table
from .._model.table import Matrix, ReferenceMap, densify, is_sparse, sparse_class_for
from .task_graph import dask

if TYPE_CHECKING:
    from dask.delayed import Delayed
    from pandas import DataFrame


class Band(NamedTuple):
    """Columns that are chunked together, and their delayed partitions."""

    columns: range
    partitions: Sequence[Delayed]


def is_frame(X: object) -> bool:
    return hasattr(X, "map_partitions")


def header_of(X: Any) -> Any:
    """Check X, and return one row that has the labels and float width of X."""
    if not (dask.is_dask_collection(X) and hasattr(X, "_meta")):
        advice = "For a table in memory, call the estimator's own methods."
        if dask.is_dask_collection(X) and hasattr(X, "dims"):
            advice = "Pass X.data, the Dask array inside an xarray DataArray."
        raise TypeError(f"X must be a Dask array or dataframe; got a {type(X).__name__}. {advice}")
    if not hasattr(X, "to_delayed"):
        raise TypeError(
            "X is an array of Dask's query planning, which cannot yet hand over its partitions. "
            "Call dask.config.set({'array.query-planning': False}) before dask.array is imported, "
            "or pass a Dask dataframe."
        )
    if X.ndim != 2:
        raise ValueError(
            f"X must be a table of 2 dimensions; got {X.ndim}. For one column, pass "
            "X[:, None] or X.to_frame()."
        )
    if is_frame(X):
        return X._meta.reset_index(drop=True).reindex([0])
    if np.isnan(X.shape[1]):
        raise ValueError("X has an unknown number of columns. Call X.compute_chunk_sizes().")
    return np.zeros((1, X.shape[1]), X.dtype)


def bands_of(X: Any, optimise: bool) -> Iterator[Band]:
    if is_frame(X):
        # Columns are read by position, so Dask must check that each partition has X's own.
        checked = X.map_partitions(lambda partition: partition, meta=X._meta, enforce_metadata=True)
        yield Band(range(len(X.columns)), checked.to_delayed(optimize_graph=optimise))
        return
    edges = pairwise(accumulate(X.chunks[1], initial=0))
    for (start, stop), partitions in zip(edges, X.to_delayed().T, strict=True):
        if start < stop:
            yield Band(range(start, stop), partitions)


def read_partition(
    partition: Shaped, columns: range, as_text: TextColumns = NO_TEXT
) -> InputTable | None:
    """Read a partition of these columns of X, or return None if it has no cells."""
    # Columns are known by position alone, and Dask does not check a block's shape.
    if partition.shape[1:] != (len(columns),):
        raise ValueError(
            f"X declares a block of {len(columns)} columns, but the block has shape "
            f"{partition.shape}. Give map_blocks the right chunks, or call X.compute_chunk_sizes()."
        )
    if 0 in partition.shape:
        return None
    with within_a_partition("X"):
        return read_table(
            partition, as_text={j - columns.start: kind for j, kind in as_text.items()}
        )


@contextmanager
def within_a_partition(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        error.add_note(f"Positions are counted within one partition of {name}.")
        raise


def map_scores(estimator: BaseScoreTransformer, X: Any, dtype: str) -> Any:
    frozen = dask.delayed(copy(estimator), traverse=False)
    if is_frame(X):
        meta = _score_frame(X._meta, estimator, dtype)
        return X.map_partitions(_score_frame, frozen, dtype, meta=meta)
    return X.map_blocks(
        _score_block, frozen, dtype, meta=_no_scores(X._meta, (0, 0), estimator, dtype)
    )


def _score_frame(partition: DataFrame, estimator: BaseScoreTransformer, dtype: str) -> DataFrame:
    scores = _score(partition, range(partition.shape[1]), estimator)
    values = None if scores is None else densify(scores)
    return type(partition)(values, partition.index, partition.columns, dtype)


def _score_block(
    block: Matrix, estimator: BaseScoreTransformer, dtype: str, block_info: Any = None
) -> Matrix:
    _, (start, stop) = block_info[0]["array-location"]
    scores = _score(block, range(start, stop), estimator)
    return _no_scores(block, block.shape, estimator, dtype) if scores is None else scores


def _no_scores(
    block: Matrix, shape: tuple[int, ...], estimator: BaseScoreTransformer, dtype: str
) -> Matrix:
    """Return an empty array of the class that the scores of such a block have."""
    scores = np.empty(shape, dtype=dtype)
    if is_sparse(block) and get_fitted(estimator).model.rule.ignore_implicit_zeros:
        return sparse_class_for(block)(scores)
    return scores


def _score(
    partition: Matrix | DataFrame, columns: range, estimator: BaseScoreTransformer
) -> Matrix | None:
    """Return the scores of a partition of these columns of X, or None if it has no cells."""
    fitted = get_fitted(estimator)
    table = read_partition(partition, columns, fitted.schema.text_columns)
    if table is None:
        return None
    table = fitted.schema.conform(table, columns.start)
    reference_map = ReferenceMap(columns=np.array(columns))
    return score_table(
        fitted.model, table, read_options(estimator), 1, table.name_of, reference_map
    )
