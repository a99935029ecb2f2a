"""The scikit-learn estimator that both transformers are.

The functions at the end are how the package's other modules reach an estimator's model.
"""

from copy import deepcopy
from dataclasses import replace
from typing import Any, ClassVar, Self

from sklearn import get_config
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.arrays import Array
from .._core.limits import Limits
from .._core.reading import Reading
from .._input import parameters as check
from .._input.containers import unbatched
from .._input.kinds import Kinds
from .._input.tables import read_numbers, read_table
from .._input.units import check_fuzz, check_limits
from .._input.warnings import warn_of_empty_columns, warn_of_small_weights
from .._input.weights import check_total_weight, read_weights
from .._model import fitting
from .._model.model import Model
from .._model.settings import Settings
from .._model.table import Kind, Table, first_few, is_sparse
from .estimator import ScoreEstimator
from .hiding import hidden_when
from .state import all_or_nothing, plain_state, restore_state


def _why_no_partial_fit(estimator: Any) -> str | None:
    if estimator.max_error is None:
        return None
    return (
        "partial_fit needs the full reference, so it is not available once max_error is set. "
        "Fit the chunks with max_error=None, then call compact."
    )


class BaseScoreTransformer(ScoreEstimator):
    _is_normal: ClassVar[bool]
    _model: Model
    _kinds: dict[int, Kind]

    def __init__(
        self,
        scores: str | float,
        ties: str,
        fuzz: Any,
        descending: bool,
        bandwidth: float,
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
        self.bandwidth = bandwidth
        self.interpolation = interpolation
        self.out_of_bounds = out_of_bounds
        self.max_error = max_error
        self.ignore_implicit_zeros = ignore_implicit_zeros
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Store each column's reference values.

        Parameters
        ----------
        X : array-like, dataframe or sparse matrix of shape (n_samples, n_features)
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
        with all_or_nothing(self):
            table, settings = self._start_fit(X, sample_weight)
            adopt(self, fitting.fit(table, settings), table).curve(settings.reading.has_spans)
        return self

    @hidden_when(_why_no_partial_fit)
    def partial_fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Add rows to the reference. Any split of the rows gives the result of one `fit`.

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
        is_first = not self.__sklearn_is_fitted__()
        with all_or_nothing(self):
            table, settings = self._start_fit(X, sample_weight, reset=is_first)
            chunk = fitting.fit(table, settings)
            if is_first:
                adopt(self, chunk, table, is_final=False)
            else:
                self._kinds = kinds_of(self).extended(table.kinds)
                self._model = self._model.merge(chunk)
                check_fuzz(self.fuzz, table.shape[1], kinds_of(self), table.names)
                limits = limits_of(self, table.shape[1], kinds_of(self), table.names)
                chunk.check_limits(limits, table, is_final=False)
                check_total_weight(self._model.totals.max(initial=1))
        return self

    def fit_transform(self, X: Any, y: Any = None, sample_weight: Any = None) -> Any:
        """Fit, and return the scores of the same rows.

        Only this method splits ties under ``ties="ordinal"`` and ``ties="random"``.
        Under every other rule it equals ``fit(X).transform(X)`` bit for bit.

        Parameters
        ----------
        X : array-like, dataframe or sparse matrix of shape (n_samples, n_features)
            The reference. Missing values are left out.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies. A row of weight 0 is scored as a new value.

        Returns
        -------
        scores : ndarray or sparse matrix of shape (n_samples, n_features)
            NaN where `X` is missing. Sparse only with ``ignore_implicit_zeros=True``.
        """
        with all_or_nothing(self):
            table, settings = self._start_fit(X, sample_weight)
            seed = check.draw_seed(settings.rule, self.random_state)
            model, scores = fitting.fit_and_score(table, settings, seed)
            adopt(self, model, table)
        return self._ready_for_set_output(X, scores)

    def transform(self, X: Any) -> Any:
        """Score values against the reference, each on its own.

        Under ``ties="ordinal"`` and ``ties="random"`` a tied value gets its group's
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
        model, kinds = model_of(self), kinds_of(self)
        table = read_table(X, categories=kinds.category_columns)
        check_columns(self, X, reset=False)
        table, n_jobs = kinds.conform(table), check.check_n_jobs(self.n_jobs)
        return self._ready_for_set_output(X, model.score(table, reading_of(self), n_jobs))

    def inverse_transform(self, X: Any) -> Any:
        """Return the values that have these scores. Reference values come back exactly.

        For simulation, quantile mapping and quantile normalisation, set
        ``interpolation="quantile"``. Normal draws then give each tied value, such as a
        block of zeros, its own share. The default, "linear", returns a tied value only
        for its one score, and interpolates on both sides of it.

        Parameters
        ----------
        X : array-like, dataframe or sparse matrix of shape (n_samples, n_features)
            Scores. With ``ignore_implicit_zeros=True``, a 0 in a dense table stays 0.

        Returns
        -------
        values : ndarray or sparse matrix of shape (n_samples, n_features)
            Floats, so an integer beyond 2^53 comes back as the nearest one. Dates and
            durations are nanoseconds, and categories are positions from 0.
        """
        model, table = model_of(self), read_numbers(X, "X")
        names = getattr(self, "feature_names_in_", None)
        check_score_names(table, names, "X")
        if table.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {table.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )
        limits = limits_of(self, table.shape[1], kinds_of(self), names)
        reading = replace(reading_of(self), limits=limits)
        return model.invert(table, reading, check.check_n_jobs(self.n_jobs))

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
        current = model_of(self).max_error
        bound = check.check_positive("max_error", max_error)
        if current is not None and bound < current:
            allowed = f"at least {current}, to which this reference is already thinned"
            check.refuse("max_error", max_error, allowed)
        compacted = object.__new__(type(self))
        others = {name: value for name, value in vars(self).items() if name != "_model"}
        compacted.__dict__.update(restore_state(deepcopy(plain_state(others)), type(self)))
        compacted.max_error = max_error
        compacted._model = self._model.thin(bound)
        return compacted

    @property
    def reference_values_(self) -> list[Array]:
        """The distinct values kept for each column, ascending."""
        return model_of(self).values_by_column

    @property
    def reference_weights_(self) -> list[Array]:
        """How often each of `reference_values_` was seen."""
        return model_of(self).weights_by_column

    @property
    def reference_scores_(self) -> list[Array]:
        """What `transform` gives each of `reference_values_`."""
        return model_of(self).scores_by_column

    @property
    def n_samples_seen_(self) -> Array:
        """The number, or the total weight, of each column's values that are not missing."""
        return model_of(self).totals.copy()

    def __sklearn_is_fitted__(self) -> bool:
        return "_model" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        if self._is_normal:
            tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _start_fit(self, X: Any, sample_weight: Any, reset: bool = True) -> tuple[Table, Settings]:
        table = read_table(X, categories=() if reset else kinds_of(self).category_columns)
        check_columns(self, X, reset)
        settings = settings_of(self, table.shape[1])
        if not reset:
            self._model.check_extends(settings.rule, settings.fuzz)
            table = kinds_of(self).conform(table)
        weights = read_weights(sample_weight, table.shape[0], table.index, may_be_zero=not reset)
        table = replace(table, weights=weights)
        warn_of_small_weights(table, settings)
        return table, settings

    def _ready_for_set_output(self, X: Any, scores: Any) -> Any:
        """Densify the scores of a sparse frame for `set_output`, which refuses a matrix."""
        if not is_sparse(scores) or is_sparse(X):
            return scores
        chosen = vars(self).get("_sklearn_output_config", {})
        container = chosen.get("transform", get_config()["transform_output"])
        return scores if container == "default" else scores.toarray()


def check_score_names(table: Table, fitted: Any, name: str) -> None:
    """Check names only if both sides have them: `transform` may add or drop them."""
    given = table.names
    if fitted is None or given is None or not all(isinstance(each, str) for each in given):
        return
    if list(given) != list(fitted):
        by_position = f"to match them by position, pass np.asarray({name})"
        chosen = f"[{list(fitted)}]" if table.index is not None else f".select({list(fitted)})"
        by_name = f"to match them by name, pass {name}{chosen}"
        raise ValueError(
            f"{name} must have the {len(fitted)} scored columns, in the same order. The feature "
            f"names were {first_few(fitted)} in the fit, and are {first_few(given)} here: "
            f"{by_name if set(fitted) <= set(given) else by_position}."
        )


def check_transformer(estimator: Any, name: str) -> None:
    if not isinstance(estimator, BaseScoreTransformer):
        raise TypeError(
            f"{name} must be a RankScoreTransformer or a NormalScoreTransformer; "
            f"got a {type(estimator).__name__}."
        )


def settings_of(estimator: BaseScoreTransformer, n_columns: int) -> Settings:
    """Check every parameter."""
    e = estimator
    rule = check.check_rule(e.scores, e.ties, e.descending, e.ignore_implicit_zeros, e._is_normal)
    check.check_seed(e.random_state)
    fuzz = check_fuzz(e.fuzz, n_columns)
    rule = replace(rule, bandwidth=check.check_bandwidth(e.bandwidth, rule.ties, fuzz))
    limits_of(e, n_columns)
    max_error = None if e.max_error is None else check.check_positive("max_error", e.max_error)
    return Settings(rule, fuzz, max_error, reading_of(e), check.check_n_jobs(e.n_jobs))


def reading_of(estimator: BaseScoreTransformer) -> Reading:
    """Check the parameters that are read at each call, and so may change after a fit."""
    return check.check_reading(estimator.interpolation, estimator.out_of_bounds)


def limits_of(
    estimator: Any, n_columns: int, kinds: Kinds | None = None, names: Any = None
) -> Limits | None:
    """Check the parameters that `inverse_transform` alone reads at each call."""
    if not estimator._is_normal:
        return None
    return check_limits(estimator.limits, estimator.tail_exponent, n_columns, kinds, names)


def model_of(estimator: BaseScoreTransformer) -> Model:
    if not estimator.__sklearn_is_fitted__():
        check_is_fitted(estimator)
    return estimator._model


def kinds_of(estimator: BaseScoreTransformer) -> Kinds:
    return Kinds(estimator._kinds, estimator._model.totals == 0)


def check_columns(estimator: Any, X: Any, reset: bool) -> None:
    """Record, or check, the number and the names of the columns."""
    validate_data(estimator, unbatched(X), reset=reset, skip_check_array=True)


def fitted_clone(
    estimator: BaseScoreTransformer, model: Model, kinds: dict[int, Kind], names: Array | None
) -> Any:
    """Return an ordinary transformer with these parameters and this model."""
    fitted = clone(estimator)
    fitted._model, fitted._kinds = model, dict(kinds)
    fitted.n_features_in_ = len(model.totals)
    if names is not None:
        fitted.feature_names_in_ = names
    return fitted


def adopt(
    estimator: BaseScoreTransformer, model: Model, table: Table, is_final: bool = True
) -> Model:
    """Make the model of this table the estimator's own."""
    columns = len(model.totals), Kinds(table.kinds, model.totals == 0), table.names
    check_fuzz(estimator.fuzz, *columns)
    model.check_limits(limits_of(estimator, *columns), table, is_final)
    warn_of_empty_columns(model.totals == 0, table.names, model.rule)
    estimator._model, estimator._kinds = model, table.kinds
    return model
