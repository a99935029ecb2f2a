"""The scikit-learn estimator that both transformers are."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.arrays import Array
from .._core.curve import Curve
from .._core.lookup import INTERPOLATIONS, OUT_OF_BOUNDS_RULES, Lookup, OutOfBoundsError
from .._core.numbers import as_plain
from .._core.scores.ties import SPLITTING_RULES
from .._input import parameters as check
from .._input.tables import (
    Table,
    check_total_weight,
    describe_columns,
    is_sparse,
    read_table,
    read_weights,
)
from .._input.warnings import warn_of_empty_columns, warn_of_small_weights
from .._model.fitting import Fit, look_up_scores, look_up_values
from .._model.layouts import check_dense_output, columns_to_score
from .._model.model import Reference
from .._model.storage import plain_state, restore_state


class _NeedsFullReference:
    """Hide a method while `max_error` is set: `available_if`, but the error says why."""

    def __init__(self, method: Callable[..., Any]) -> None:
        self._method = method

    def __get__(self, estimator: Any, owner: type) -> Any:
        if estimator is not None and estimator.max_error is not None:
            raise AttributeError(
                f"{self._method.__name__} needs the full reference, so it is not available "
                "once max_error is set. Fit the chunks with max_error=None, then call compact."
            )
        return self._method.__get__(estimator, owner)


class BaseScoreTransformer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    _is_normal: ClassVar[bool]
    _reference: Reference

    def __init__(
        self,
        scores: str | float,
        ties: str,
        fuzz: ArrayLike,
        descending: bool,
        interpolation: str,
        out_of_bounds: str,
        max_error: float | None,
        ignore_implicit_zeros: bool,
        random_state: check.RandomState,
        n_jobs: int | None,
    ) -> None:
        self.scores = scores
        self.ties = ties
        self.fuzz = fuzz
        self.descending = descending
        self.interpolation = interpolation
        self.out_of_bounds = out_of_bounds
        self.max_error = max_error
        self.ignore_implicit_zeros = ignore_implicit_zeros
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Store each column's reference sample.

        Parameters
        ----------
        X : {array-like, dataframe, sparse matrix} of shape (n_samples, n_features)
            The reference. Missing values are left out.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies: whole numbers give the result of repeating the rows.

        Returns
        -------
        self : object
            The fitted transformer.
        """
        with self._all_or_nothing():
            table, weights, fit = self._start_fit(X, sample_weight)
            self._adopt(fit.count(table.values, weights), table.names)
            self._reference.curve()
        return self

    @_NeedsFullReference
    def partial_fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Add rows to the reference. Any split of the rows gives the result of one `fit`.

        Not available once `max_error` is set: fit the chunks, then `compact`.

        Parameters
        ----------
        X : {array-like, dataframe, sparse matrix} of shape (n_samples, n_features)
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
        is_first = not self.__sklearn_is_fitted__()
        with self._all_or_nothing():
            table, weights, fit = self._start_fit(X, sample_weight, reset=is_first)
            chunk = fit.count(table.values, weights)
            if is_first:
                self._adopt(chunk, table.names)
            else:
                self._reference = self._reference.with_rows(chunk)
                check_total_weight(self._reference.totals.max())
        return self

    def fit_transform(self, X: Any, y: Any = None, sample_weight: Any = None) -> Any:
        """Fit, and return the scores of the same rows.

        Only this method splits ties under ``ties="ordinal"`` and ``ties="random"``.
        Under every other rule it equals ``fit(X).transform(X)`` bit for bit.

        Parameters
        ----------
        X : {array-like, dataframe, sparse matrix} of shape (n_samples, n_features)
            The reference. Missing values are left out.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies. A row of weight 0 is scored as a new value.

        Returns
        -------
        scores : {ndarray, sparse matrix} of shape (n_samples, n_features)
            NaN where `X` is missing. Sparse only with ``ignore_implicit_zeros=True``.
        """
        with self._all_or_nothing():
            table, weights, fit = self._start_fit(X, sample_weight)
            rule = fit.rule
            is_densified = is_sparse(table.values) and not rule.ignore_implicit_zeros
            if is_densified:
                check_dense_output(table.values)
            # Both of these must be scored against the reference as it is kept.
            if rule.ties not in SPLITTING_RULES and (is_densified or fit.max_error):
                self._adopt(fit.count(table.values, weights), table.names)
                return self._transform(table)

            samples = columns_to_score(table.values, rule, weights)
            seed = check.draw_seed(rule, self.random_state)
            with _naming_columns(table, rule.descending):
                reference, scores = fit.count_and_score(samples, seed, self._output_dtype(table))
            self._adopt(reference, table.names)
            return scores

    def transform(self, X: Any) -> Any:
        """Score values against the reference, each on its own.

        Under ``ties="ordinal"`` and ``ties="random"`` a tied value gets its group's
        ``"average"`` score: only `fit_transform` can split the ties of a sample.

        Parameters
        ----------
        X : {array-like, dataframe, sparse matrix} of shape (n_samples, n_features)
            The values to score.

        Returns
        -------
        scores : {ndarray, sparse matrix} of shape (n_samples, n_features)
            NaN where `X` is missing. Sparse only with ``ignore_implicit_zeros=True``.
        """
        self._check_is_fitted()
        table = read_table(X)
        validate_data(self, X, reset=False, skip_check_array=True)
        return self._transform(table)

    def inverse_transform(self, X: Any) -> Any:
        """Return the values that have these scores. Reference values come back exactly.

        Parameters
        ----------
        X : {array-like, dataframe, sparse matrix} of shape (n_samples, n_features)
            Scores. With ``ignore_implicit_zeros=True``, a 0 in a dense table stays 0.

        Returns
        -------
        values : {ndarray, sparse matrix} of shape (n_samples, n_features)
            Floats, so an integer beyond 2^53 comes back as the nearest one.
        """
        self._check_is_fitted()
        table = read_table(X)
        self._check_score_columns(X, table)
        rule = self._reference.rule
        samples = columns_to_score(table.values, rule, holds_scores=True)
        lookup = self._lookup_rules()(self._reference.curve())
        n_jobs = check.check_n_jobs(self.n_jobs)
        with _naming_columns(table, noun="score"):
            values = look_up_values(lookup, samples, rule.descending, table.is_float32, n_jobs)
        # float32 scores give float32 values, unless the values are too large for that.
        with np.errstate(over="ignore", under="ignore"):
            narrowed: Array = values.astype(self._output_dtype(table), copy=False)
        overflowed = narrowed is not values and (np.isinf(narrowed) != np.isinf(values)).any()
        return samples.to_table(values if overflowed else narrowed)

    def compact(self, max_error: float) -> Self:
        """Return a small copy whose `transform` is within `max_error` for every input.

        Parameters
        ----------
        max_error : float
            The largest absolute change in any score, measured from the full reference.

        Returns
        -------
        compacted : object
            A fitted transformer with this `max_error`. The original is unchanged.
        """
        self._check_is_fitted()
        bound = check.check_positive("max_error", max_error)
        current = self._reference.max_error
        if current is not None and bound < current:
            allowed = f"at least {current}, to which this reference is already thinned"
            check.refuse("max_error", max_error, allowed)
        compacted = object.__new__(type(self))
        compacted.__dict__.update(deepcopy(vars(self) | {"_reference": None}))
        compacted.max_error = max_error
        compacted._reference = self._reference.compacted(bound)
        return compacted

    @property
    def reference_values_(self) -> list[Array]:
        """The distinct values kept for each column, ascending."""
        self._check_is_fitted()
        return self._reference.values_by_column

    @property
    def reference_weights_(self) -> list[Array]:
        """How often each of `reference_values_` was seen."""
        self._check_is_fitted()
        return self._reference.weights_by_column

    @property
    def reference_scores_(self) -> list[Array]:
        """What `transform` gives each of `reference_values_`."""
        self._check_is_fitted()
        return self._reference.scores_by_column

    @property
    def n_samples_seen_(self) -> Array:
        """The number, or the total weight, of each column's values that are not missing."""
        self._check_is_fitted()
        return self._reference.totals.copy()

    def __sklearn_is_fitted__(self) -> bool:
        return "_reference" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.sparse = True
        if self._is_normal:
            tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return plain_state(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The format is ours alone, so a change of scikit-learn needs no warning.
        self.__dict__.update(restore_state(state))

    def _check_is_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            check_is_fitted(self)

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        before = dict(vars(self))
        try:
            yield
        except BaseException:
            self.__dict__ = before
            raise

    def _new_fit(self, n_columns: int) -> Fit:
        """Check every parameter."""
        rule = check.check_rule(
            self.scores, self.ties, self.descending, self.ignore_implicit_zeros, self._is_normal
        )
        check.check_seed(self.random_state)
        fuzz = check.check_fuzz(self.fuzz, n_columns)
        bound = self.max_error
        max_error = None if bound is None else check.check_positive("max_error", bound)
        return Fit(rule, fuzz, max_error, check.check_n_jobs(self.n_jobs), self._lookup_rules())

    def _lookup_rules(self) -> Callable[[Curve], Lookup]:
        between = check.check_option("interpolation", self.interpolation, INTERPOLATIONS)
        beyond = check.check_option("out_of_bounds", self.out_of_bounds, OUT_OF_BOUNDS_RULES)
        return partial(Lookup, interpolation=between, out_of_bounds=beyond)

    def _start_fit(
        self, X: Any, sample_weight: Any, reset: bool = True
    ) -> tuple[Table, Array | None, Fit]:
        table = read_table(X)
        validate_data(self, X, reset=reset, skip_check_array=True)
        fit = self._new_fit(table.shape[1])
        if not reset:
            self._reference.check_extends(fit.rule, fit.fuzz)
        weights = read_weights(sample_weight, table.shape[0])
        warn_of_small_weights(weights, fit.rule)
        return table, weights, fit

    def _adopt(self, reference: Reference, names: Any) -> None:
        warn_of_empty_columns(reference.totals == 0, names, reference.rule)
        self._reference = reference

    def _transform(self, table: Table, columns: slice | None = None) -> Any:
        """Score a table that has all the fitted columns, or these."""
        rule, n_jobs = self._reference.rule, check.check_n_jobs(self.n_jobs)
        samples = columns_to_score(table.values, rule)
        curve = self._reference.curve()
        lookup = self._lookup_rules()(curve if columns is None else curve.section(columns))
        with _naming_columns(table, rule.descending):
            return look_up_scores(
                lookup, samples, rule.descending, self._output_dtype(table), n_jobs
            )

    def _output_dtype(self, table: Table) -> type:
        return np.float32 if self._is_normal and table.is_float32 else np.float64

    def _check_score_columns(self, X: Any, table: Table) -> None:
        """Check names only if both sides have them: `transform` may add or drop them."""
        is_named = table.names is not None and all(isinstance(name, str) for name in table.names)
        if is_named and hasattr(self, "feature_names_in_"):
            validate_data(self, X, reset=False, skip_check_array=True)
        elif table.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {table.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )


@contextmanager
def _naming_columns(table: Table, negated: bool = False, noun: str = "value") -> Iterator[None]:
    """Put the core's complaint about an input out of bounds in the user's terms."""
    try:
        yield
    except OutOfBoundsError as error:
        column, given = error.args
        raise ValueError(
            f"The {noun} {as_plain(0.0 - given if negated else given)[0]} in "
            f"{describe_columns(table.names, [column])} is outside the fitted range, and "
            "out_of_bounds='raise'. The other rules are 'clip', 'nan' and 'extrapolate'."
        ) from None
