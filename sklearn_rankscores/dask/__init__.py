"""Fit and transform tables that are Dask arrays or dataframes."""

from dataclasses import replace
from typing import TypeVar

from .._api.base_transformer import BaseScoreTransformer, Transformer, check_transformer
from .._api.conventions import all_or_nothing, check_columns, get_fitted, store_fitted
from .._fitted import check_fit
from .._input.checks import check_flag
from .._input.parameters import read_options, read_settings
from .._input.tables import read_table
from .exact import fit_exactly
from .low_memory import check_low_memory, fit_in_low_memory
from .partitions import header_of, map_scores
from .source import open_source, scored_header

__all__ = ["fit", "transform"]

_Collection = TypeVar("_Collection")


def fit(
    estimator: Transformer,
    X: object,
    *,
    sample_weight: object = None,
    progress: bool = False,
    low_memory: bool = False,
) -> Transformer:
    """Fit a transformer on a Dask collection.

    By default the result is that of an in-memory fit. One column's distinct values must then
    fit on one worker, and without `max_error` those of all the columns must fit on the client.

    Parameters
    ----------
    estimator : RankScoreTransformer or NormalScoreTransformer
        Fitted in place, and left as it was if the fit fails.
    X : Dask array or dataframe of shape (n_samples, n_features)
        The training values, partitioned in any way.
    sample_weight : str, or Dask array or series of shape (n_samples,), default=None
        For a dataframe, the name of one of its columns, which is then not scored, or a lazy
        series of the same dataframe. For an array, a vector that is matched by position and may
        be partitioned in any way. All but a name cost one more pass over `X`.
    progress : bool, default=False
        Show Dask's progress bar, on the local or the distributed scheduler.
    low_memory : bool, default=False
        Fit any number of rows, in memory that depends only on the size of a partition and of
        the model. `transform` is within the estimator's `max_error` of the full model's
        result, but for the slope of "extrapolate". It reads `X` at least twice, and needs
        ``fuzz=0``, ``bandwidth=0`` and `ties` other than "dense".

    Returns
    -------
    estimator : RankScoreTransformer or NormalScoreTransformer
        An ordinary fitted estimator.
    """
    check_transformer(estimator, "estimator")
    header = scored_header(X, sample_weight)
    table = read_table(header)
    check_flag("progress", progress)
    with all_or_nothing(estimator):
        check_columns(estimator, header, reset=True)
        settings = read_settings(estimator, table.shape[1])
        if check_flag("low_memory", low_memory):
            check_low_memory(settings)
        fit_source = fit_in_low_memory if low_memory else fit_exactly
        model, schema = fit_source(open_source(X, sample_weight, progress), settings, progress)
        schema = replace(schema, names=table.names, is_empty=model.totals == 0)
        store_fitted(estimator, check_fit(estimator, model, schema))
    return estimator


def transform(estimator: BaseScoreTransformer, X: _Collection) -> _Collection:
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
    header = header_of(X)
    rule = get_fitted(estimator).model.rule
    check_columns(estimator, header, reset=False)
    read_options(estimator)
    dtype = rule.output_dtype(read_table(header).is_float32)
    scores: _Collection = map_scores(estimator, X, dtype)
    return scores
