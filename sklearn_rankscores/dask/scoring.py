"""Scoring a Dask collection lazily, one partition at a time."""

from __future__ import annotations

from copy import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from .._api.base_transformer import BaseScoreTransformer
from .._api.conventions import get_fitted
from .._input.parameters import read_options
from .._model.sparse import Matrix, densify, is_sparse, sparse_class_for
from .._model.table import ReferenceMap
from .._model.table_scoring import score_table
from .partitions import is_frame, read_partition
from .task_graph import dask

if TYPE_CHECKING:
    from pandas import DataFrame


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
