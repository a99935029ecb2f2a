"""Scoring each group of rows on its own, inside a pipeline."""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

from sklearn.base import clone
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import UNUSED

from .._core.arrays import Array, Floats
from .._input import parameters as check
from .._input.keys import label_of
from .._input.labels.by import as_dense_table, key_names, resolve_by, scored_columns, split
from .._input.labels.coding import FittedLabels, read_labels
from .._input.labels.spelling import warn_of_like_spellings
from .._input.options import check_units, read_options, read_settings
from .._input.tables.readers import read_numbers
from .._input.tables.restoring import restore
from .._input.tables.schema import Schema
from .._input.tables.types import types_of
from .._input.warnings import (
    warn,
    warn_of_empty_columns,
    warn_of_small_weights,
    warn_of_weightless_groups,
)
from .._input.weights import read_weights
from .._model.groups import Fallback, fit_groups, score_batch
from .._model.jobs import Progress
from .._model.layouts import densify
from .._model.table import Table
from .base_transformer import BaseScoreTransformer, check_transformer, fitted_clone
from .conventions import ScoreEstimator, check_columns, get_fitted, unavailable_if
from .fitted import Fitted
from .running import Reporter, run_fit

_READ_AT_EACH_CALL = ("interpolation", "out_of_bounds", "limits", "tail_exponent", "n_jobs")
_STORES_NOTHING = "With reference='batch', no group is stored and there is no inverse."


class GroupedScoreTransformer(ScoreEstimator):
    """Score each group of rows on its own: within each date, sector, cohort or sex.

    The columns in `by` hold the labels, and are left out of the output. All the other
    columns are scored. Labels match by value, whatever their container or dtype.

    Parameters
    ----------
    transformer : RankScoreTransformer or NormalScoreTransformer
        Gives the settings. It is cloned, and its settings for each column count the
        scored columns only.
    by : str, int or list of them
        A column's name or position, or the name of a level of a pandas index.
    reference : str, default="fitted"
        `"fitted"` stores a reference for each group, and gives a row what a transformer
        fitted on its group alone would. `"batch"` stores no values, and scores each group
        among its own rows in each call, as `rank_scores` does.

        **Under "batch", a row's score depends on the other rows of the call**, so pass
        whole groups. A missing label gives NaN, and there is no inverse.
    unseen : str, default="pooled"
        Under "fitted", what a row gets whose label is missing, was not seen, or had too
        few values in that column: `"pooled"`, its score as a new value among all the
        training rows; `"nan"`; or `"raise"`.
    min_group_size : float, default=1
        The fewest values, or the least total weight, that a group needs in a column.
        Below that it follows `unseen` or, under "batch", gives NaN.

    Attributes
    ----------
    groups_ : list
        The labels seen, in order of first appearance: tuples if `by` has several. Not
        available under "batch".
    n_features_in_ : int
        The number of columns seen in `fit`, those in `by` included.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if `X` had names that are all strings.

    See Also
    --------
    rank_scores : Scores groups once, outside a pipeline.

    Examples
    --------
    >>> from sklearn_rankscores import GroupedScoreTransformer, RankScoreTransformer
    >>> ranks = GroupedScoreTransformer(RankScoreTransformer(), by=0)
    >>> ranks.fit_transform([["a", 1], ["a", 2], ["b", 20], ["b", 10]]).ravel()
    array([1., 2., 2., 1.])
    >>> ranks.transform([["b", 15], ["new", 15]]).ravel()
    array([1.5, 3.5])
    """

    __module__ = "sklearn_rankscores"
    # Routing takes every argument that is not called X or y for metadata.
    __metadata_request__inverse_transform: ClassVar[dict[str, Any]] = {"scores": UNUSED}

    _fitted: Fitted[Any]
    #: A copy of `transformer`, so that changing that object leaves a fitted model alone.
    _transformer: BaseScoreTransformer
    _by: list[int | str]

    def __init__(
        self,
        transformer: BaseScoreTransformer,
        by: str | int | list[str | int],
        *,
        reference: str = "fitted",
        unseen: str = "pooled",
        min_group_size: float = 1,
    ) -> None:
        self.transformer = transformer
        self.by = by
        self.reference = reference
        self.unseen = unseen
        self.min_group_size = min_group_size

    def _is_batch(self) -> bool:
        is_fitted = self.__sklearn_is_fitted__()
        return self._fitted.model is None if is_fitted else self.reference == "batch"

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Store each group's reference values or, under "batch", only check `X`.

        Parameters
        ----------
        X : array-like or dataframe of shape (n_samples, n_features)
            The labels and the values.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies, as in the transformers.

        Returns
        -------
        self : object
            The fitted transformer.
        """
        fit = partial(self._fit, X, sample_weight, score=False)
        run_fit(self, "fit", fit, X, y, sample_weight)
        return self

    def fit_transform(self, X: Any, y: Any = None, sample_weight: Any = None) -> Any:
        """Fit, and return the scores of the same rows.

        Parameters
        ----------
        X : array-like or dataframe of shape (n_samples, n_features)
            The labels and the values.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies. Under "batch" they count in this call alone.

        Returns
        -------
        scores : ndarray of shape (n_samples, n_scored)
            Those of the columns that are not in `by`.
        """
        fit = partial(self._fit, X, sample_weight, score=True)
        return run_fit(self, "fit_transform", fit, X, y, sample_weight)

    def transform(self, X: Any) -> Any:
        """Score each row within its group.

        Parameters
        ----------
        X : array-like or dataframe of shape (n_samples, n_features)
            The labels and the values.

        Returns
        -------
        scores : ndarray of shape (n_samples, n_scored)
            Those of the columns that are not in `by`.
        """
        fitted, dense = get_fitted(self), as_dense_table(X)
        check_columns(self, X, reset=False)
        table, labels = split(X, dense, self._by, fitted.schema.category_columns)
        table = replace(fitted.schema.conform(table), groups=labels.groups)
        if fitted.labels is None:
            warn_of_like_spellings(labels.keys)
            return self._score_batch(table)
        numbers, options = fitted.labels.match(labels), read_options(self._transformer)
        scores = fitted.model.score(table, numbers, self._fallback(), options, self._n_jobs())
        if self.unseen == "pooled" and table.shape[0] > 1 and (numbers < 0).all():
            warn(
                f"None of these {table.shape[0]} rows has a label that was seen in fit, so all "
                "are scored against all the training rows (unseen='pooled'). To score new "
                "groups, such as later dates, each among its own rows, use reference='batch'."
            )
        return scores

    @unavailable_if(_is_batch, _STORES_NOTHING)
    def inverse_transform(self, scores: Any, groups: Any, *, restore_types: bool = False) -> Any:
        """Return the values that have these scores in these groups.

        Parameters
        ----------
        scores : array-like or dataframe of shape (n_samples, n_scored)
            Scores, as `transform` returns them.
        groups : array-like of shape (n_samples,) or (n_samples, n_keys)
            The rows' labels, in any form that `rank_scores` takes. They are taken by name
            if it has the names in `by` (as columns, index levels, struct fields or named
            series), and otherwise by position.
        restore_types : bool, default=False
            Return the scored columns in the container and the dtypes that `fit` was given.

        Returns
        -------
        values : ndarray or dataframe of shape (n_samples, n_scored)
            As from the transformers' `inverse_transform`.
        """
        fitted, table = get_fitted(self), read_numbers(scores, "scores")
        assert fitted.labels is not None
        options = read_options(self._transformer, fitted.schema, restore_types)
        fitted.schema.check_scores(table, "scores", restore_types)
        names = key_names(self._by, getattr(self, "feature_names_in_", None))
        labels = read_labels(groups, table.shape[0], table.index, names)
        table = replace(table, values=densify(table.values), groups=labels.groups)
        numbers = fitted.labels.match(labels)
        values = fitted.model.invert(table, numbers, self._fallback(), options, self._n_jobs())
        return restore(values, fitted.schema, table.index) if restore_types else values

    def set_params(self, **params: Any) -> Self:
        """Set parameters, those of `transformer` as ``transformer__<name>``.

        The settings that a transformer reads at each call (`interpolation`, `out_of_bounds`,
        `limits`, `tail_exponent` and `n_jobs`) then apply to a fitted model too.
        """
        super().set_params(**params)
        if self.__sklearn_is_fitted__():
            names = [name for name in _READ_AT_EACH_CALL if hasattr(self._transformer, name)]
            changed = {n: params[key] for n in names if (key := f"transformer__{n}") in params}
            self._transformer = clone(clone(self._transformer).set_params(**changed))
        return self

    @unavailable_if(_is_batch, _STORES_NOTHING)
    def transformer_for(self, label: Any) -> Any:
        """Return one group's own fitted transformer.

        Parameters
        ----------
        label : hashable
            One of `groups_`, or anything of equal value.

        Returns
        -------
        transformer : RankScoreTransformer or NormalScoreTransformer
            As if fitted on the scored columns of that group's rows alone.
        """
        fitted = get_fitted(self)
        assert fitted.labels is not None
        number = fitted.labels.number_of(label)
        if number is None:
            raise ValueError(f"The group {label!r} was not seen in fit: see groups_.")
        return fitted_clone(self._transformer, fitted.schema, fitted.model.select_group(number))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the columns that are not in `by`, given all those of `X`."""
        names = super().get_feature_names_out(input_features)
        return names[scored_columns(self._by, self.n_features_in_)]

    @property
    def groups_(self) -> list[Any]:
        """The labels seen in `fit`, in order of first appearance."""
        labels = get_fitted(self).labels
        if labels is None:
            raise AttributeError(_STORES_NOTHING)
        return list(map(label_of, labels.keys))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        if isinstance(self.transformer, BaseScoreTransformer):
            tags.transformer_tags = get_tags(self.transformer).transformer_tags
        return tags

    def _fit(self, X: Any, sample_weight: Any, reporter: Reporter, score: bool) -> Any:
        check_transformer(self.transformer, "transformer")
        is_batch = check.check_option("reference", self.reference, ("fitted", "batch")) == "batch"
        fallback, dense = self._fallback(), as_dense_table(X)
        self._by, self._is_current = resolve_by(self.by, X, dense), True
        table, labels = split(X, dense, self._by)
        check_columns(self, X, reset=True)
        inner = self._transformer = clone(self.transformer)
        settings = read_settings(inner, table.shape[1])
        labels = labels if is_batch else labels.in_order_of_appearance()
        weights = read_weights(sample_weight, table.shape[0], table.index)
        table = replace(table, weights=weights, groups=labels.groups)
        warn_of_small_weights(table, settings, fallback.min_size)
        warn_of_like_spellings(labels.keys)

        progress = reporter.start(table.shape[1] * labels.groups.n_groups)
        if is_batch:
            self._fitted = Fitted(Schema.of(table), None)
            check_units(inner, self._fitted.schema)
            scores = self._score_batch(table, progress) if score else None
        else:
            seed = check.draw_seed(settings.rule, inner.random_state) if score else None
            model, scores = fit_groups(table, settings, fallback, seed, progress)
            types = types_of(X, table, scored_columns(self._by, dense.shape[1]))
            schema = Schema.of(table, model.is_empty(), types)
            model.check_limits(check_units(inner, schema), table, fallback.min_size)
            self._fitted = Fitted(schema, model, FittedLabels(labels.keys))
        warn_of_empty_columns(self._fitted.schema.is_empty, table.names, settings.rule)
        return scores

    def _score_batch(self, table: Table, progress: Progress | None = None) -> Floats:
        settings = read_settings(self._transformer, table.shape[1])
        rule = replace(settings.rule, is_current=self._is_current)
        warn_of_weightless_groups(table, rule)
        seed = check.draw_seed(rule, self._transformer.random_state)
        return score_batch(
            table, replace(settings, rule=rule), seed, self._fallback().min_size, progress
        )

    def _fallback(self) -> Fallback:
        unseen = check.check_option("unseen", self.unseen, ("pooled", "nan", "raise"))
        return Fallback(unseen, check.check_positive("min_group_size", self.min_group_size))

    def _n_jobs(self) -> int | None:
        return check.check_n_jobs(self._transformer.n_jobs)
