"""Fit and transform tables that are Dask arrays or dataframes.

Each partition is reduced to values and counts, in bundles of columns. Each bundle is
merged over the partitions, and thinned if `max_error` is set. The client joins them.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np
from sklearn.utils.validation import validate_data

from ._api.base import (
    BaseScoreTransformer,
    adopt,
    all_or_nothing,
    model_of,
    reading_of,
    settings_of,
)
from ._api.extras import import_extra
from ._core.arrays import slices
from ._input.tables import read_table
from ._model import fitting
from ._model.model import Model
from ._model.settings import Settings
from ._model.table import Table, is_sparse

__all__ = ["fit", "transform"]

_dask = import_extra("dask", extra="dask")
_Transformer = TypeVar("_Transformer", bound=BaseScoreTransformer)
_MODELS_PER_MERGE = 8

# Workers decide by this size when to spill to disk.
import_extra("dask.sizeof", extra="dask").sizeof.register(Model, Model.nbytes)


def fit(estimator: _Transformer, X: Any) -> _Transformer:
    """Fit a transformer on a Dask collection, with the result of an in-memory fit.

    One column's distinct values must fit on one worker. Those of all the columns must fit
    on the client, unless the estimator has a `max_error`.

    Parameters
    ----------
    estimator : RankScoreTransformer or NormalScoreTransformer
        Fitted in place, and left as it was if the fit fails.
    X : Dask array or dataframe of shape (n_samples, n_features)
        The reference, partitioned in any way.

    Returns
    -------
    estimator : RankScoreTransformer or NormalScoreTransformer
        An ordinary fitted estimator.
    """
    header = _header(estimator, X)
    table = read_table(header)
    with all_or_nothing(estimator):
        validate_data(estimator, header, skip_check_array=True)
        settings = settings_of(estimator, header.shape[1])
        shared = _dask.delayed(settings, traverse=False)
        merged, columns = [], []
        for band, partitions in _bands(X):
            # With as many bundles as partitions, a merge is no larger than a partition.
            bundles = list(slices(len(band), max(len(band) // len(partitions), 1)))
            count = _dask.delayed(_count, nout=len(bundles))
            counted = [count(partition, shared, band, bundles) for partition in partitions]
            for bundle, models in zip(bundles, zip(*counted, strict=True), strict=True):
                merged.append(_merge_tree(models, settings.max_error))
                columns.append(np.array(band[bundle]))
        parts = _dask.compute(*merged)
        if parts[0] is None:
            raise ValueError("X has no rows: every partition is empty.")
        adopt(estimator, Model.join(parts, columns), table)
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
    header = _header(estimator, X)
    rule = model_of(estimator).rule
    validate_data(estimator, header, reset=False, skip_check_array=True)
    reading_of(estimator)
    dtype = rule.output_dtype(read_table(header).is_float32)
    model = _dask.delayed(copy(estimator), traverse=False)
    if _is_frame(X):
        meta = X._meta.astype(dtype)
        return X.map_partitions(_score_frame, model, dtype, meta=meta)
    return X.map_blocks(_score_block, model, dtype, meta=np.empty((0, 0), dtype))


def _is_frame(X: Any) -> bool:
    return hasattr(X, "map_partitions")


def _header(estimator: Any, X: Any) -> Any:
    """Check the arguments, and return one row that has the labels and float width of X."""
    if not isinstance(estimator, BaseScoreTransformer):
        raise TypeError(
            "estimator must be a RankScoreTransformer or a NormalScoreTransformer; "
            f"got a {type(estimator).__name__}."
        )
    if not (_dask.is_dask_collection(X) and (_is_frame(X) or hasattr(X, "map_blocks"))):
        raise TypeError(
            f"X must be a Dask array or dataframe; got a {type(X).__name__}. "
            "For a table in memory, call the estimator's own methods."
        )
    if X.ndim != 2:
        raise ValueError(
            f"X must be a table of 2 dimensions; got {X.ndim}. For one column, pass "
            "X[:, None] or X.to_frame()."
        )
    if _is_frame(X):
        return X._meta.reset_index(drop=True).reindex([0])
    if np.isnan(X.shape[1]):
        raise ValueError("X has an unknown number of columns. Call X.compute_chunk_sizes().")
    return np.zeros((1, X.shape[1]), X.dtype)


def _bands(X: Any) -> Iterator[tuple[range, Sequence[Any]]]:
    """Yield each range of columns that are chunked together, and its partitions."""
    if _is_frame(X):
        # Columns are read by position, so Dask must check that each partition has X's own.
        checked = X.map_partitions(lambda partition: partition, meta=X._meta, enforce_metadata=True)
        yield range(len(X.columns)), checked.to_delayed()
        return
    edges = pairwise(accumulate(X.chunks[1], initial=0))
    for (start, stop), partitions in zip(edges, X.to_delayed().T, strict=True):
        if start < stop:
            yield range(start, stop), partitions


def _count(
    partition: Any, settings: Settings, band: range, bundles: list[slice]
) -> list[Model | None]:
    if not partition.shape[0]:
        return [None] * len(bundles)
    values = read_table(partition).values
    values = values.tocsc() if is_sparse(values) else values
    rule, fuzz = settings.rule, settings.fuzz[band.start : band.stop]
    return [
        fitting.fit(Table(values[:, bundle]), Settings(rule, fuzz[bundle])) for bundle in bundles
    ]


def _merge_tree(models: Sequence[Any], max_error: float | None) -> Any:
    merge = _dask.delayed(_merge)
    while len(models) > _MODELS_PER_MERGE:
        runs = slices(len(models), _MODELS_PER_MERGE)
        models = [merge(None, *models[run]) for run in runs]
    return merge(max_error, *models)


def _merge(max_error: float | None, *models: Model | None) -> Model | None:
    filled = [model for model in models if model is not None]
    if not filled:
        return None
    merged = filled[0].merge(*filled[1:])
    merged.tally()
    return merged.thin(max_error)


def _score_frame(partition: Any, model: BaseScoreTransformer, dtype: str) -> Any:
    scores = _score(model, read_table(partition)) if len(partition) else None
    return type(partition)(scores, partition.index, partition.columns, dtype)


def _score_block(
    block: Any, model: BaseScoreTransformer, dtype: str, block_info: Any = None
) -> Any:
    if 0 in block.shape:
        return np.empty(block.shape, dtype)
    start, _ = block_info[0]["array-location"][1]
    return _score(model, replace(read_table(block), first_column=start))


def _score(estimator: BaseScoreTransformer, table: Table) -> Any:
    return model_of(estimator).score(table, reading_of(estimator), n_jobs=1)
