"""The scikit-learn estimator that the rank and the Normal transformer both are."""

from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Self, TypeVar, overload

import numpy as np
from sklearn.base import clone
from sklearn.utils import Tags

from .._compatibility import output_container
from .._core.arrays import Array, Floats
from .._fitted import Fitted, check_fit, with_types
from .._input import checks as check
from .._input.annotations import Data, SparseMatrix, Weights
from .._input.parameters import (
    NormalParameters,
    Parameters,
    check_units,
    read_options,
    read_settings,
)
from .._input.schema import Schema, types_of
from .._input.tables import InputTable, read_numbers, read_table
from .._input.weights import check_total_weight, read_weights
from .._model import fitting
from .._model.jobs import Progress
from .._model.model import FullModel, Model, ThinnedModel
from .._model.scoring import check_within_limits, score_table
from .._model.settings import Settings
from .._model.table import Matrix, check_dense_output, densify, is_sparse
from .._saved.state import restore_state, saved_state, without_callbacks
from .array_api import can_read_there, device_of, read_there
from .conventions import (
    ScoreEstimator,
    check_columns,
    check_order_of_scores,
    get_fitted,
    run_fit,
    store_fitted,
    unavailable_if,
)

Transformer = TypeVar("Transformer", bound="BaseScoreTransformer")


class BaseScoreTransformer(ScoreEstimator, Parameters):
    n_features_in_: int
    feature_names_in_: Array
    _fitted: Fitted

    def fit(self, X: Data, y: object = None, sample_weight: Weights | None = None) -> Self:
        """Store each column's training values.

        Parameters
        ----------
        X : array-like, dataframe or sparse matrix of shape (n_samples, n_features)
            The training values. Missing values are left out.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies: whole numbers give the result of repeating the rows. Weights that
            average below 1 in a column are divided by their mean, except for plain ranks.

        Returns
        -------
        self : object
            The fitted transformer.
        """
        run_fit(self, "fit", partial(self._fit, X, sample_weight), X, y, sample_weight)
        return self

    @unavailable_if(
        lambda self: self.max_error is not None,
        "partial_fit needs the full reference, so it is not available once max_error is set. "
        "Fit the chunks with max_error=None, then call compact.",
    )
    def partial_fit(self, X: Data, y: object = None, sample_weight: Weights | None = None) -> Self:
        """Add training rows. Any split of the rows gives the result of one `fit`.

        Not available once `max_error` is set: fit the chunks, then `compact`.

        Parameters
        ----------
        X : array-like, dataframe or sparse matrix of shape (n_samples, n_features)
            The next chunk of rows.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            The frequencies of the chunk's rows.

        Returns
        -------
        self : object
            The fitted transformer.
        """
        fit = self._add_rows if self.__sklearn_is_fitted__() else partial(self._fit, is_final=False)
        run_fit(self, "partial_fit", partial(fit, X, sample_weight), X, y, sample_weight)
        return self

    # Whether the scores of a sparse matrix are sparse depends on a parameter.
    @overload
    def fit_transform(
        self, X: SparseMatrix, y: object = None, sample_weight: Weights | None = None
    ) -> Any: ...
    @overload
    def fit_transform(
        self, X: Data, y: object = None, sample_weight: Weights | None = None
    ) -> Floats: ...
    def fit_transform(self, X: object, y: object = None, sample_weight: object = None) -> object:
        """Fit, and return the scores of the same rows.

        Only this method splits ties under ``ties="ordinal"`` and ``ties="random"``.
        Under every other rule it equals ``fit(X).transform(X)`` bit for bit.

        Parameters
        ----------
        X : array-like, dataframe or sparse matrix of shape (n_samples, n_features)
            The training values. Missing values are left out.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies. A row of weight 0 is scored as a new value.

        Returns
        -------
        scores : ndarray or sparse matrix of shape (n_samples, n_features)
            NaN where `X` is missing. Sparse only with ``ignore_implicit_zeros=True``.
        """
        fit = partial(self._fit_and_score, X, sample_weight)
        scores = run_fit(self, "fit_transform", fit, X, y, sample_weight)
        return self._as_output(X, scores)

    @overload
    def transform(self, X: SparseMatrix) -> Any: ...
    @overload
    def transform(self, X: Data) -> Floats: ...
    def transform(self, X: object) -> object:
        """Score values against the training values, each on its own.

        Under ``ties="ordinal"`` and ``ties="random"`` a tied value gets its
        ``"average"`` score: only `fit_transform` can split ties.

        Parameters
        ----------
        X : array-like, dataframe or sparse matrix of shape (n_samples, n_features)
            The values to score.

        Returns
        -------
        scores : ndarray or sparse matrix of shape (n_samples, n_features)
            NaN where `X` is missing. Sparse only with ``ignore_implicit_zeros=True``.
        """
        fitted, options = get_fitted(self), read_options(self)
        if (device := device_of(self, X)) and can_read_there(device, X, fitted, options):
            check_columns(self, X, reset=False)
            return read_there(device, X, fitted, options, is_inverse=False)
        table = self._read_later_table(X)
        n_jobs = check.check_n_jobs(self.n_jobs)
        return self._as_output(X, score_table(fitted.model, table, options, n_jobs, table.name_of))

    # What `restore_types` gives depends on what `fit` was given.
    @overload
    def inverse_transform(self, X: SparseMatrix, *, restore_types: bool = False) -> Any: ...
    @overload
    def inverse_transform(self, X: Data, *, restore_types: Literal[False] = False) -> Floats: ...
    @overload
    def inverse_transform(self, X: Data, *, restore_types: bool) -> Any: ...
    def inverse_transform(self, X: object, *, restore_types: bool = False) -> object:
        """Return the values that have these scores. Training values come back exactly.

        For simulation, set ``interpolation="quantile"``. Normal draws then give each tied
        value, such as a block of zeros, its own share. The default, "linear", returns a tied
        value only for its one score, and interpolates on both sides of it.

        Parameters
        ----------
        X : array-like, dataframe or sparse matrix of shape (n_samples, n_features)
            Scores. With ``ignore_implicit_zeros=True``, a 0 in a dense table stays 0.
        restore_types : bool, default=False
            Return what `fit` was given in place of floats: a frame of the same library, with
            the same column labels and dtypes, or an array of the same dtype. Integers, times
            and categories are rounded to the nearest, and training values are exact.

        Returns
        -------
        values : ndarray, dataframe or sparse matrix of shape (n_samples, n_features)
            Without `restore_types`, floats: dates and durations are then nanoseconds,
            categories are positions from 0, and an integer beyond 2^53 is rounded.
        """
        fitted, device = get_fitted(self), device_of(self, X)
        if device and restore_types is False:
            options = read_options(self, fitted.schema)
            if can_read_there(device, X, fitted, options):
                return read_there(device, X, fitted, options, is_inverse=True)
        scores = read_numbers(X, "X")
        fitted.schema.check_scores(scores, "X", check.check_flag("restore_types", restore_types))
        check_order_of_scores(self, X, "X", range(self.n_features_in_))
        values = fitted.invert(scores, self, is_exact=restore_types)
        result = with_types(values, scores, fitted, self) if restore_types else values
        if device and isinstance(result, np.ndarray) and result.dtype.kind in "biuf":
            return device.send(result)
        return result

    def compact(self, max_error: float) -> Self:
        """Return a small copy whose `transform` is within `max_error` for every input.

        Parameters
        ----------
        max_error : float
            The largest absolute change in any score, measured from the full model's.

        Returns
        -------
        compacted : object
            A fitted transformer with this `max_error`. The original is unchanged.
        """
        model = get_fitted(self).model
        bound = check.check_positive("max_error", max_error)
        if isinstance(model, ThinnedModel) and bound < model.max_error:
            allowed = f"at least {model.max_error}, to which this reference is already thinned"
            check.refuse("max_error", max_error, allowed)
        compacted = object.__new__(type(self))
        others = {name: value for name, value in vars(self).items() if name != "_fitted"}
        restore_state(compacted, deepcopy(saved_state(without_callbacks(others))))
        compacted.max_error = max_error
        store_fitted(compacted, replace(self._fitted, model=model.thin(bound)))
        return compacted

    @property
    def reference_values_(self) -> list[Array]:
        """The distinct values kept for each column, ascending."""
        return get_fitted(self).model.values_by_column

    @property
    def reference_weights_(self) -> list[Array]:
        """How often each of `reference_values_` was seen."""
        return get_fitted(self).model.weights_by_column

    @property
    def reference_scores_(self) -> list[Array]:
        """What `transform` gives each of `reference_values_`."""
        return get_fitted(self).model.scores_by_column

    @property
    def n_samples_seen_(self) -> Array:
        """The number, or the total weight, of each column's values that are not missing."""
        return get_fitted(self).model.totals.copy()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.array_api_support = True
        if isinstance(self, NormalParameters):
            tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _fit(
        self, X: object, sample_weight: object, progress: Progress, is_final: bool = True
    ) -> None:
        """Fit anew. More rows may follow, if the fit is not final."""
        table, settings = self._start_fit(X, sample_weight)
        progress.start(table.shape[1])
        model = fitting.fit(table, settings, progress)
        self._fitted = check_fit(self, model, _schema_of(X, table, model), is_final)
        if is_final:
            model.curve(settings.options.has_spans)  # so that serving starts quickly

    def _fit_and_score(self, X: object, sample_weight: object, progress: Progress) -> Matrix:
        table, settings = self._start_fit(X, sample_weight)
        if self._needs_dense_scores(X, table.values):
            check_dense_output(table.values)
        seed = check.draw_seed(settings.rule, self.random_state)
        progress.start(table.shape[1])
        model, scores = fitting.fit_and_score(table, settings, seed, table.name_of, progress)
        self._fitted = check_fit(self, model, _schema_of(X, table, model))
        return scores

    def _start_fit(self, X: object, sample_weight: object) -> tuple[InputTable, Settings]:
        table = read_table(X)
        check_columns(self, X, reset=True)
        settings = read_settings(self, table.shape[1])
        weights = read_weights(sample_weight, table.shape[0], table.row_labels)
        return replace(table, weights=weights), settings

    def _read_later_table(self, X: object) -> InputTable:
        schema = self._fitted.schema
        table = read_table(X, as_text=schema.text_columns)
        check_columns(self, X, reset=False)
        return schema.conform(table)

    def _add_rows(self, X: object, sample_weight: object, progress: Progress) -> None:
        model = self._fitted.model
        table = self._read_later_table(X)
        if not isinstance(model, FullModel):
            raise ValueError(
                "partial_fit needs the full reference, but this one was thinned by "
                "max_error or compact. Call fit to start again."
            )
        settings = read_settings(self, table.shape[1])
        model.check_extends(settings.rule, settings.fuzz)
        weights = read_weights(sample_weight, table.shape[0], table.row_labels, may_be_zero=True)
        table = replace(table, weights=weights)
        progress.start(table.shape[1])
        chunk = fitting.fit(table, settings, progress)
        assert isinstance(chunk, FullModel)  # `max_error` hides `partial_fit`
        schema = self._fitted.schema.extended(_schema_of(X, table, chunk))
        check_within_limits(chunk, check_units(self, schema), table.name_of, is_final=False)
        self._fitted = Fitted(schema, model.merge(chunk))
        check_total_weight(self._fitted.model.totals.max(initial=1))

    def _as_output(self, X: object, scores: Matrix) -> object:
        if device := device_of(self, X):
            return device.send(densify(scores))
        return densify(scores) if self._needs_dense_scores(X, scores) else scores

    def _needs_dense_scores(self, X: object, matrix: Matrix) -> bool:
        """Say whether X is a sparse frame whose scores go to `set_output`, which needs an array."""
        return is_sparse(matrix) and not is_sparse(X) and output_container(self) != "default"


def _schema_of(X: object, table: InputTable, model: Model) -> Schema:
    return Schema.of(table, model.totals == 0, types_of(X, table))


def check_transformer(estimator: object, name: str) -> None:
    if not isinstance(estimator, BaseScoreTransformer):
        raise TypeError(
            f"{name} must be a RankScoreTransformer or a NormalScoreTransformer; "
            f"got a {type(estimator).__name__}."
        )


def fitted_clone(transformer: Transformer, schema: Schema, model: Model) -> Transformer:
    """Return an ordinary transformer with these parameters and this model."""
    fitted: Transformer = clone(transformer)
    store_fitted(fitted, Fitted(replace(schema, is_empty=model.totals == 0), model))
    fitted.n_features_in_ = schema.n_columns
    if schema.feature_names is not None:
        fitted.feature_names_in_ = schema.feature_names
    return fitted
