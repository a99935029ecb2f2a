"""Fit and transform tables that are Dask arrays or dataframes.

Each partition is reduced to values and counts, in bundles of columns. Each bundle is
merged over the partitions, and thinned if `max_error` is set. The client joins them.
"""

from collections.abc import Collection, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial, reduce
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np

from ._api.base import (
    BaseScoreTransformer,
    adopt,
    check_columns,
    check_transformer,
    kinds_of,
    model_of,
    reading_of,
    settings_of,
)
from ._api.extras import import_extra
from ._api.partitions import (
    check_weight_sums,
    compute,
    paired_weights,
    read_partition_weights,
    shares_tasks,
    weight_sums,
    within_a_partition,
)
from ._api.state import all_or_nothing
from ._core.arrays import slices
from ._input.kinds import Kinds
from ._input.parameters import check_flag
from ._input.tables import read_table
from ._input.weights import check_total_weight, simplest
from ._model import fitting
from ._model.layouts import densify, sparse_class_for
from ._model.model import Model
from ._model.settings import Settings
from ._model.table import Table, is_sparse

__all__ = ["fit", "transform"]

_dask = import_extra("dask", extra="dask")
_Transformer = TypeVar("_Transformer", bound=BaseScoreTransformer)
_MODELS_PER_MERGE = 8

# Workers decide by this size when to spill to disk.
import_extra("dask.sizeof", extra="dask").sizeof.register(Model, Model.nbytes)


def fit(
    estimator: _Transformer, X: Any, *, sample_weight: Any = None, progress: bool = False
) -> _Transformer:
    """Fit a transformer on a Dask collection, with the result of an in-memory fit.

    One column's distinct values must fit on one worker. Those of all the columns must fit
    on the client, unless the estimator has a `max_error`.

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

    Returns
    -------
    estimator : RankScoreTransformer or NormalScoreTransformer
        An ordinary fitted estimator.
    """
    header = _header(estimator, X)
    is_named = (
        _is_frame(X) and np.isscalar(sample_weight) and list(X.columns).count(sample_weight) == 1
    )
    header = header.drop(columns=[sample_weight]) if is_named else header
    table = read_table(header)
    with all_or_nothing(estimator):
        check_columns(estimator, header, reset=True)
        settings = settings_of(estimator, header.shape[1])
        shared = _dask.delayed(settings, traverse=False)
        progress, optimise = check_flag("progress", progress), not shares_tasks(X, sample_weight)
        bands = list(_bands(X, optimise))
        weights = [sample_weight] * len(bands[0][1])
        if is_named:
            bands = [(range(header.shape[1]), bands[0][1])]
        elif sample_weight is not None:
            weights = paired_weights(sample_weight, bands[0][1], optimise, progress)
        sums: list[Any] = []
        merged, columns = [], []
        kinds: list[Any] = []
        for band, partitions in bands:
            # With as many bundles as partitions, a merge is no larger than a partition.
            bundles = list(slices(len(band), max(len(band) // len(partitions), 1)))
            count = _dask.delayed(_count, nout=len(bundles) + 2)
            counted = [
                count(*rows, shared, band, bundles)
                for rows in zip(partitions, weights, strict=True)
            ]
            own_kinds, own_sums, *by_bundle = zip(*counted, strict=True)
            sums = sums or list(own_sums)
            kinds.extend(own_kinds)
            for bundle, models in zip(bundles, by_bundle, strict=True):
                merged.append(_merge_tree(models, settings.max_error))
                columns.append(np.array(band[bundle]))
        parts, kinds, sums = compute([merged, kinds, sums], progress)
        if parts[0] is None:
            raise ValueError("X has no rows: every partition is empty.")
        if sample_weight is not None:
            check_weight_sums(list(filter(None, sums)), settings)
        seen = reduce(partial(Kinds.merge, names=table.names), filter(None, kinds))
        capacity = sum(len(part.tally().values) for part in parts)
        adopt(
            estimator,
            Model.join(zip(columns, parts, strict=True), capacity),
            replace(table, kinds=seen.by_column),
        )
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
    check_columns(estimator, header, reset=False)
    reading_of(estimator)
    dtype = rule.output_dtype(read_table(header).is_float32)
    model = _dask.delayed(copy(estimator), traverse=False)
    if _is_frame(X):
        meta = _score_frame(X._meta, estimator, dtype)
        return X.map_partitions(_score_frame, model, dtype, meta=meta)
    meta = _no_scores(X._meta, (0, 0), estimator, dtype)
    return X.map_blocks(_score_block, model, dtype, meta=meta)


def _is_frame(X: Any) -> bool:
    return hasattr(X, "map_partitions")


def _header(estimator: Any, X: Any) -> Any:
    """Check the arguments, and return one row that has the labels and float width of X."""
    check_transformer(estimator, "estimator")
    if not (_dask.is_dask_collection(X) and hasattr(X, "_meta")):
        advice = "For a table in memory, call the estimator's own methods."
        if _dask.is_dask_collection(X) and hasattr(X, "dims"):
            advice = "Pass X.data, the Dask array inside an xarray DataArray."
        raise TypeError(f"X must be a Dask array or dataframe; got a {type(X).__name__}. {advice}")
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


def _bands(X: Any, optimise: bool) -> Iterator[tuple[range, Sequence[Any]]]:
    """Yield each range of columns that are chunked together, and its partitions."""
    if _is_frame(X):
        # Columns are read by position, so Dask must check that each partition has X's own.
        checked = X.map_partitions(lambda partition: partition, meta=X._meta, enforce_metadata=True)
        yield range(len(X.columns)), checked.to_delayed(optimize_graph=optimise)
        return
    edges = pairwise(accumulate(X.chunks[1], initial=0))
    for (start, stop), partitions in zip(edges, X.to_delayed().T, strict=True):
        if start < stop:
            yield range(start, stop), partitions


def _count(
    partition: Any, weights: Any, settings: Settings, band: range, bundles: list[slice]
) -> list[Any]:
    """Return a partition's kinds and a model for each bundle, or all None if it has no rows."""
    if np.isscalar(weights):
        partition, weights = (
            partition.drop(columns=[weights]),
            read_partition_weights(partition[weights]),
        )
    _check_width(partition, band)
    if not partition.shape[0]:
        return [None] * (len(bundles) + 2)
    table = _read_partition(partition)
    if weights is not None and len(weights) != table.shape[0]:
        raise ValueError("A partition of X changed its length between two passes. Persist X first.")
    sums = None if weights is None else weight_sums(weights)
    check_total_weight(sums[0] or 1 if sums else 1)
    weights = None if weights is None else simplest(weights)
    values = table.values.tocsc() if is_sparse(table.values) else table.values
    rule, fuzz = settings.rule, settings.fuzz[band.start : band.stop]
    models = [
        fitting.fit(Table(values[:, bundle], weights=weights), Settings(rule, fuzz[bundle]))
        for bundle in bundles
    ]
    is_empty = np.ones(len(settings.fuzz), dtype=bool)
    is_empty[band] = np.concatenate([model.totals == 0 for model in models])
    return [Kinds({band[j]: kind for j, kind in table.kinds.items()}, is_empty), sums, *models]


def _check_width(partition: Any, band: range) -> None:
    """Columns are known by position alone, and Dask does not check a block's shape."""
    if partition.shape[1:] != (len(band),):
        raise ValueError(
            f"X declares a block of {len(band)} columns, but the block has shape "
            f"{partition.shape}. Give map_blocks the right chunks, or call X.compute_chunk_sizes()."
        )


def _read_partition(partition: Any, categories: Collection[int] = ()) -> Table:
    with within_a_partition("X"):
        return read_table(partition, categories=categories)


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


def _score_frame(partition: Any, estimator: BaseScoreTransformer, dtype: str) -> Any:
    categories = kinds_of(estimator).category_columns
    scores = (
        densify(_score(estimator, _read_partition(partition, categories)))
        if len(partition)
        else None
    )
    return type(partition)(scores, partition.index, partition.columns, dtype)


def _score_block(
    block: Any, estimator: BaseScoreTransformer, dtype: str, block_info: Any = None
) -> Any:
    band = range(*block_info[0]["array-location"][1])
    _check_width(block, band)
    if 0 in block.shape:
        return _no_scores(block, block.shape, estimator, dtype)
    categories = {j - band.start for j in kinds_of(estimator).category_columns}
    return _score(estimator, replace(_read_partition(block, categories), columns=np.array(band)))


def _no_scores(
    block: Any, shape: tuple[int, int], estimator: BaseScoreTransformer, dtype: str
) -> Any:
    """Return an empty array of the class that the scores of such a block have."""
    stays_sparse = is_sparse(block) and model_of(estimator).rule.ignore_implicit_zeros
    return (sparse_class_for(block) if stays_sparse else np.empty)(shape, dtype=dtype)


def _score(estimator: BaseScoreTransformer, table: Table) -> Any:
    table = kinds_of(estimator).conform(table)
    return model_of(estimator).score(table, reading_of(estimator), n_jobs=1)
