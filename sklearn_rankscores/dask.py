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

from ._api.base import BaseScoreTransformer
from ._api.extras import import_extra
from ._core.arrays import slices
from ._input.tables import is_sparse, read_table
from ._model.fitting import Fit
from ._model.model import Reference

__all__ = ["fit", "transform"]

_dask = import_extra("dask", extra="dask")
_Transformer = TypeVar("_Transformer", bound=BaseScoreTransformer)
_REFERENCES_PER_MERGE = 8

# Workers decide by this size when to spill to disk.
import_extra("dask.sizeof", extra="dask").sizeof.register(Reference, Reference.nbytes)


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
    names = read_table(header).names
    with estimator._all_or_nothing():
        validate_data(estimator, header, skip_check_array=True)
        settings = estimator._new_fit(header.shape[1])
        shared = _dask.delayed(settings, traverse=False)
        merged, columns = [], []
        for band, partitions in _bands(X):
            # With as many bundles as partitions, a merge is no larger than a partition.
            bundles = list(slices(len(band), max(len(band) // len(partitions), 1)))
            count = _dask.delayed(_count, nout=len(bundles))
            counted = [count(partition, shared, band, bundles) for partition in partitions]
            for bundle, references in zip(bundles, zip(*counted, strict=True), strict=True):
                merged.append(_merge_tree(references, settings.max_error))
                columns.append(np.array(band[bundle]))
        parts = _dask.compute(*merged)
        if parts[0] is None:
            raise ValueError("X has no rows: every partition is empty.")
        estimator._adopt(Reference.from_columns(parts, columns), names)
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
    estimator._check_is_fitted()
    validate_data(estimator, header, reset=False, skip_check_array=True)
    estimator._lookup_rules()
    dtype = estimator._output_dtype(read_table(header))
    model = _dask.delayed(copy(estimator).set_params(n_jobs=1), traverse=False)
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
    partition: Any, settings: Fit, band: range, bundles: list[slice]
) -> list[Reference | None]:
    if not partition.shape[0]:
        return [None] * len(bundles)
    values = read_table(partition).values
    values = values.tocsc() if is_sparse(values) else values
    rule, fuzz = settings.rule, settings.fuzz[band.start : band.stop]
    return [Fit(rule, fuzz[bundle]).count(values[:, bundle]) for bundle in bundles]


def _merge_tree(references: Sequence[Any], max_error: float | None) -> Any:
    merge = _dask.delayed(_merge)
    while len(references) > _REFERENCES_PER_MERGE:
        runs = slices(len(references), _REFERENCES_PER_MERGE)
        references = [merge(None, *references[run]) for run in runs]
    return merge(max_error, *references)


def _merge(max_error: float | None, *references: Reference | None) -> Reference | None:
    filled = [reference for reference in references if reference is not None]
    if not filled:
        return None
    merged = filled[0].with_rows(*filled[1:])
    merged.tally()
    return merged.compacted(max_error)


def _score_frame(partition: Any, model: BaseScoreTransformer, dtype: type) -> Any:
    scores = model._transform(read_table(partition)) if len(partition) else None
    return type(partition)(scores, partition.index, partition.columns, dtype)


def _score_block(
    block: Any, model: BaseScoreTransformer, dtype: type, block_info: Any = None
) -> Any:
    if 0 in block.shape:
        return np.empty(block.shape, dtype)
    start, stop = block_info[0]["array-location"][1]
    table = replace(read_table(block), names=range(start, stop))
    return model._transform(table, slice(start, stop))
