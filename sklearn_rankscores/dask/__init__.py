"""Fit and transform tables that are Dask arrays or dataframes."""

from copy import copy
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .._api.base_transformer import BaseScoreTransformer, check_transformer
from .._api.conventions import check_columns, get_fitted, store_fitted
from .._api.fitted import check_fit
from .._api.running import all_or_nothing
from .._input.options import read_options, read_settings
from .._input.parameters import check_flag
from .._input.tables.readers import read_table
from .._model.layouts import densify, sparse_class_for
from .._model.table import is_sparse
from .exact import fit_exactly
from .low_memory import check_low_memory, fit_in_low_memory
from .partitions import dask, header_of, is_frame, read_partition
from .source import open_source, scored_header

__all__ = ["fit", "transform"]

_Transformer = TypeVar("_Transformer", bound=BaseScoreTransformer)


def fit(
    estimator: _Transformer,
    X: Any,
    *,
    sample_weight: Any = None,
    progress: bool = False,
    low_memory: bool = False,
) -> _Transformer:
    """Fit a transformer on a Dask collection.

    By default the result is that of an in-memory fit. One column's distinct values must then
    fit on one worker, and without `max_error` those of all the columns must fit on the client.

    Parameters
    ----------
    estimator : RankScoreTransformer or NormalScoreTransformer
        Fitted in place, and left as it was if the fit fails.
    X : Dask array or dataframe of shape (n_samples, n_features)
        The reference, partitioned in any way.
    sample_weight : str, or Dask array or series of shape (n_samples,), default=None
        Frequencies. Best is the name of a column of `X`, which is then not scored. An array
        or series is matched by position, may be partitioned in any way, and costs one more
        pass over `X`. A series from the same dataframe as `X` stays with its rows.
    progress : bool, default=False
        Show Dask's progress bar, on the local or the distributed scheduler.
    low_memory : bool, default=False
        Fit any number of rows, in memory that depends only on the size of a partition and of
        the model. `transform` is within the estimator's `max_error` of the full reference's
        result, but for the slope of "extrapolate". It reads `X` at least twice, and needs
        ``fuzz=0``, ``bandwidth=0`` and `ties` other than "dense".

    Returns
    -------
    estimator : RankScoreTransformer or NormalScoreTransformer
        An ordinary fitted estimator.
    """
    check_transformer(estimator, "estimator")
    header = scored_header(X, sample_weight)
    table, progress = read_table(header), check_flag("progress", progress)
    with all_or_nothing(estimator):
        check_columns(estimator, header, reset=True)
        settings = read_settings(estimator, table.shape[1])
        if check_flag("low_memory", low_memory):
            check_low_memory(settings)
        fit_source = fit_in_low_memory if low_memory else fit_exactly
        model, schema = fit_source(open_source(X, sample_weight, progress), settings, progress)
        table = replace(table, kinds=schema.kinds)
        store_fitted(estimator, check_fit(estimator, model, table, schema.types))
    return estimator


def transform(estimator: BaseScoreTransformer, X: Any) -> Any:
    """Score a Dask collection lazily. Each worker receives the model once.

    Parameters
    ----------
    estimator : RankScoreTransformer or NormalScoreTransformer
        A fitted transformer. Later changes to it do not affect the result.
    X : Dask array or dataframe of shape (n_samples, n_features)
        The values to score.

    Returns
    -------
    scores : Dask array or dataframe of shape (n_samples, n_features)
        With the partitions, the index and the column labels of `X`.
    """
    check_transformer(estimator, "estimator")
    header, rule = header_of(X), get_fitted(estimator).model.rule
    check_columns(estimator, header, reset=False)
    read_options(estimator)
    dtype = rule.output_dtype(read_table(header).is_float32)
    frozen = dask.delayed(copy(estimator), traverse=False)
    if is_frame(X):
        meta = _score_frame(X._meta, estimator, dtype)
        return X.map_partitions(_score_frame, frozen, dtype, meta=meta)
    meta = _no_scores(X._meta, (0, 0), estimator, dtype)
    return X.map_blocks(_score_block, frozen, dtype, meta=meta)


def _score_frame(partition: Any, estimator: Any, dtype: str) -> Any:
    scores = densify(_score(partition, range(partition.shape[1]), estimator))
    return type(partition)(scores, partition.index, partition.columns, dtype)


def _score_block(block: Any, estimator: Any, dtype: str, block_info: Any = None) -> Any:
    scores = _score(block, range(*block_info[0]["array-location"][1]), estimator)
    return _no_scores(block, block.shape, estimator, dtype) if scores is None else scores


def _no_scores(block: Any, shape: tuple[int, int], estimator: Any, dtype: str) -> Any:
    """Return an empty array of the class that the scores of such a block have."""
    stays_sparse = is_sparse(block) and get_fitted(estimator).model.rule.ignore_implicit_zeros
    return (sparse_class_for(block) if stays_sparse else np.empty)(shape, dtype=dtype)


def _score(partition: Any, columns: range, estimator: Any) -> Any:
    fitted = get_fitted(estimator)
    table = read_partition(partition, columns, fitted.schema.category_columns)
    if table is None:
        return None
    table = fitted.schema.conform(replace(table, columns=np.array(columns)))
    return fitted.model.score(table, read_options(estimator), n_jobs=1)
