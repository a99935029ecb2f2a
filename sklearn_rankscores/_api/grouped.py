"""Scoring each group of rows on its own, inside a pipeline."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Literal, NamedTuple, Self, get_args, overload

import numpy as np
from sklearn.base import clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import UNUSED

from .._compatibility import has_requests
from .._core.arrays import Array, Floats
from .._fitted import BatchFit, GroupedFit, check_grouped_fit, with_types
from .._input import checks as check
from .._input.annotations import By, Data, Weights
from .._input.keys import original_label
from .._input.label_columns import (
    ByColumns,
    names_in_by,
    read_labelled_table,
    read_labels,
    scored_columns,
)
from .._input.labels import Labels, warn_of_like_spellings
from .._input.messages import warn, warn_of_empty_columns, warn_of_single_rows
from .._input.parameters import check_units, read_settings
from .._input.schema import Schema, types_of
from .._input.tables import InputTable, read_numbers
from .._input.weights import read_weights
from .._model.groups import (
    Fallback,
    GroupedModel,
    MatchedGroups,
    Unseen,
    fit_and_score_groups,
    fit_groups,
    score_batch,
)
from .._model.jobs import NO_PROGRESS, Progress
from .._model.settings import Settings
from .._model.table import NO_GROUP, Groups
from .base_transformer import BaseScoreTransformer, check_transformer, fitted_clone
from .conventions import (
    ScoreEstimator,
    check_columns,
    check_order_of_scores,
    get_fitted,
    run_fit,
    unavailable_if,
)

Reference = Literal["fitted", "batch"]

_READ_AT_EACH_CALL = ("interpolation", "out_of_bounds", "limits", "tail_exponent", "n_jobs")
_STORES_NOTHING = "With reference='batch', no group is stored and there is no inverse."

# Rare labels, such as job titles, have fewer rows each than new dates have.
_ROWS_OF_A_BATCH = 5


class _Training(NamedTuple):
    """The checked arguments of a fit."""

    by_columns: ByColumns
    table: InputTable
    labels: Labels
    settings: Settings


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
        `"fitted"` stores each group's training values, and gives a row what a transformer
        fitted on its group alone would. `"batch"` stores no values, and scores each group
        among its own rows in each call, as `rank_scores` does.

        **Under "batch", a row's score depends on the other rows of the call**, so pass
        whole groups. A missing label gives NaN, and there is no inverse.
    unseen : str, default="pooled"
        Under "fitted", what a row gets whose label is missing, was not seen, or had too
        few values in that column: `"pooled"`, its score as a new value among all the
        training rows; `"nan"`; or `"raise"`.
    min_group_size : float, default=None
        The fewest rows with a value that a group needs in a column. Below that it follows
        `unseen` or, under "batch", gives NaN. If all the weights are whole, a row counts as its
        weight. None is 2, as one row would give every value the same score; under "batch" it is 1.

    Attributes
    ----------
    groups_ : list
        The labels seen, in order of first appearance: tuples if `by` has several. Not
        available under "batch".
    n_features_in_ : int
        The number of columns seen in `fit`, those in `by` included.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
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
    __metadata_request__inverse_transform: ClassVar[dict[str, str]] = {"scores": UNUSED}

    n_features_in_: int
    feature_names_in_: Array
    _fitted: GroupedFit | BatchFit
    #: A copy of `transformer`, so that changing that object leaves a fitted model alone.
    _transformer: BaseScoreTransformer

    def __init__(
        self,
        transformer: BaseScoreTransformer,
        by: By,
        *,
        reference: Reference = "fitted",
        unseen: Unseen = "pooled",
        min_group_size: float | None = None,
    ) -> None:
        self.transformer = transformer
        self.by = by
        self.reference = reference
        self.unseen = unseen
        self.min_group_size = min_group_size

    def _is_batch(self) -> bool:
        if self.__sklearn_is_fitted__():
            return isinstance(self._fitted, BatchFit)
        return self.reference == "batch"

    def fit(self, X: Data, y: object = None, sample_weight: Weights | None = None) -> Self:
        """Store each group's training values or, under "batch", only check `X`.

        Parameters
        ----------
        X : array-like or dataframe of shape (n_samples, n_features)
            The labels and the values.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            As in the transformers. Refused under "batch", as `transform` can take none.

        Returns
        -------
        self : object
            The fitted transformer.
        """
        run_fit(self, "fit", partial(self._fit, X, sample_weight), X, y, sample_weight)
        return self

    def fit_transform(
        self, X: Data, y: object = None, sample_weight: Weights | None = None
    ) -> Floats:
        """Fit, and return the scores of the same rows.

        Parameters
        ----------
        X : array-like or dataframe of shape (n_samples, n_features)
            The labels and the values.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            As in `fit`.

        Returns
        -------
        scores : ndarray of shape (n_samples, n_scored)
            Those of the columns that are not in `by`.
        """
        fit = partial(self._fit_and_score, X, sample_weight)
        return run_fit(self, "fit_transform", fit, X, y, sample_weight)

    def transform(self, X: Data) -> Floats:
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
        fitted = get_fitted(self)
        labelled = read_labelled_table(X)
        check_columns(self, X, reset=False)
        table, labels = labelled.split(fitted.by_columns, fitted.schema.text_columns)
        table = fitted.schema.conform(table)
        if isinstance(fitted, BatchFit):
            # Misspelt labels can be why groups have one row, so one warning is enough.
            if not warn_of_like_spellings(labels.keys):
                warn_of_single_rows(labels.groups)
            return self._score_batch(fitted, table, labels.groups)
        matched = fitted.labels.match(labels)
        scores = fitted.score(table, matched, self._fallback(), self._transformer)
        if self.unseen == "pooled":
            _warn_of_new_labels(matched)
        return scores

    @overload
    def inverse_transform(
        self, scores: Data, groups: Data, *, restore_types: Literal[False] = False
    ) -> Floats: ...
    @overload
    def inverse_transform(self, scores: Data, groups: Data, *, restore_types: bool) -> Any: ...
    @unavailable_if(_is_batch, _STORES_NOTHING)
    def inverse_transform(
        self, scores: object, groups: object, *, restore_types: bool = False
    ) -> object:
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
        fitted = grouped_fit(self)
        table = read_numbers(scores, "scores")
        check.check_flag("restore_types", restore_types)
        fitted.schema.check_scores(table, "scores", restore_types)
        scored = scored_columns(fitted.by_columns, self.n_features_in_)
        check_order_of_scores(self, scores, "scores", scored)
        names = names_in_by(fitted.by_columns, getattr(self, "feature_names_in_", []))
        matched = fitted.labels.match(read_labels(groups, table.shape[0], table.row_labels, names))
        values = fitted.invert(table, matched, self._fallback(), self._transformer, restore_types)
        return with_types(values, table, fitted, self._transformer) if restore_types else values

    def set_params(self, **params: object) -> Self:
        """Set parameters, those of `transformer` as ``transformer__<name>``.

        The settings that a transformer reads at each call (`interpolation`, `out_of_bounds`,
        `limits`, `tail_exponent` and `n_jobs`) then apply to a fitted model too.
        """
        super().set_params(**params)
        if self.__sklearn_is_fitted__():
            changed = {
                name: params[f"transformer__{name}"]
                for name in _READ_AT_EACH_CALL
                if f"transformer__{name}" in params and hasattr(self._transformer, name)
            }
            # The first clone spares any copy of this model, and the second the caller's values.
            self._transformer = clone(clone(self._transformer).set_params(**changed))
        return self

    @unavailable_if(_is_batch, _STORES_NOTHING)
    def transformer_for(self, label: object) -> BaseScoreTransformer:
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
        fitted = grouped_fit(self)
        number = fitted.labels.number_of(label)
        if number is None:
            raise ValueError(f"The group {label!r} was not seen in fit: see groups_.")
        return fitted_clone(self._transformer, fitted.schema, fitted.model.select_group(number))

    def get_feature_names_out(self, input_features: Data | None = None) -> Array:
        """Return the names of the columns that are not in `by`, given all those of `X`."""
        names = super().get_feature_names_out(input_features)
        return names[scored_columns(self._fitted.by_columns, self.n_features_in_)]

    @property
    def groups_(self) -> list[Hashable]:
        """The labels seen in `fit`, in order of first appearance."""
        return [original_label(key) for key in grouped_fit(self).labels.keys]

    def get_metadata_routing(self) -> Any:
        """Return the metadata that this estimator requests, which under "batch" is no weights."""
        routing = super().get_metadata_routing()
        if self.reference == "batch" and not has_requests(self):
            routing.fit.add_request(param="sample_weight", alias=False)
        return routing

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if isinstance(self.transformer, BaseScoreTransformer):
            tags.transformer_tags = get_tags(self.transformer).transformer_tags
        return tags

    def _fit(self, X: object, sample_weight: object, progress: Progress) -> None:
        training = self._start_fit(X, sample_weight, progress)
        if self.reference == "batch":
            self._store_batch_fit(training)
            return
        _, table, labels, settings = training
        model = fit_groups(table, labels.groups, settings, self._fallback(), progress)
        self._store_grouped_fit(X, training, model)

    def _fit_and_score(self, X: object, sample_weight: object, progress: Progress) -> Floats:
        training = self._start_fit(X, sample_weight, progress)
        _, table, labels, settings = training
        if self.reference == "batch":
            return self._score_batch(
                self._store_batch_fit(training), table, labels.groups, progress
            )
        seed = check.draw_seed(settings.rule, self._transformer.random_state)
        model, scores = fit_and_score_groups(
            table, labels.groups, settings, self._fallback(), seed, table.name_of, progress
        )
        self._store_grouped_fit(X, training, model)
        return scores

    def _start_fit(self, X: object, sample_weight: object, progress: Progress) -> _Training:
        check_transformer(self.transformer, "transformer")
        check.check_option("reference", self.reference, get_args(Reference))
        self._fallback()
        if self.reference == "batch" and sample_weight is not None:
            raise ValueError(
                "reference='batch' takes no sample_weight: transform cannot be given any, so it "
                "would score on another scale than fit_transform. Leave the weights out of this "
                "step, or score the table with rank_scores(x, groups=..., sample_weight=...)."
            )
        labelled = read_labelled_table(X)
        by_columns = labelled.resolve(self.by)
        table, labels = labelled.split(by_columns)
        check_columns(self, X, reset=True)
        self._transformer = clone(self.transformer)
        settings = read_settings(self._transformer, table.shape[1])
        if self.reference == "fitted":
            labels = labels.in_order_of_appearance()
        weights = read_weights(sample_weight, table.shape[0], table.row_labels)
        warn_of_like_spellings(labels.keys)
        progress.start(table.shape[1] * labels.groups.n_groups)
        return _Training(by_columns, replace(table, weights=weights), labels, settings)

    def _store_grouped_fit(self, X: object, training: _Training, model: GroupedModel) -> None:
        by_columns, table, labels, _ = training
        types = types_of(X, table, scored_columns(by_columns, self.n_features_in_))
        schema = Schema.of(table, model.is_empty(), types)
        self._fitted = check_grouped_fit(
            self._transformer, by_columns, schema, model, labels, self._fallback()
        )

    def _store_batch_fit(self, training: _Training) -> BatchFit:
        schema = Schema.of(training.table)
        check_units(self._transformer, schema)
        warn_of_empty_columns(schema.is_empty, schema.names, training.settings.rule)
        self._fitted = BatchFit(training.by_columns, schema)
        return self._fitted

    def _score_batch(
        self, fitted: BatchFit, table: InputTable, groups: Groups, progress: Progress = NO_PROGRESS
    ) -> Floats:
        settings = read_settings(self._transformer, table.shape[1])
        settings = replace(settings, rule=replace(settings.rule, smoother=fitted.smoother))
        seed = check.draw_seed(settings.rule, self._transformer.random_state)
        min_size = self._fallback(default_size=1).min_size
        return score_batch(table, groups, settings, min_size, seed, table.name_of, progress)

    def _fallback(self, default_size: int = 2) -> Fallback:
        unseen = check.check_option("unseen", self.unseen, get_args(Unseen))
        size = default_size if self.min_group_size is None else self.min_group_size
        return Fallback(unseen, check.check_positive("min_group_size", size))


def grouped_fit(transformer: GroupedScoreTransformer) -> GroupedFit:
    """Return the groups' references, which a transformer does not have under "batch"."""
    fitted = get_fitted(transformer)
    if isinstance(fitted, BatchFit):
        raise AttributeError(_STORES_NOTHING)
    return fitted


def store_groups(
    transformer: GroupedScoreTransformer, fitted: GroupedFit, feature_names: list[str] | None
) -> None:
    """Make a transformer fitted, with groups that were fitted elsewhere."""
    transformer.__dict__.update(_fitted=fitted, _transformer=clone(transformer.transformer))
    transformer.n_features_in_ = len(fitted.by_columns) + fitted.schema.n_columns
    if feature_names is not None:
        transformer.feature_names_in_ = np.array(feature_names, dtype=object)


def settings_of(transformer: GroupedScoreTransformer) -> BaseScoreTransformer:
    """Return the copy of its `transformer` that a fitted one reads at each call."""
    copy: BaseScoreTransformer = vars(transformer)["_transformer"]
    return copy


def _warn_of_new_labels(matched: MatchedGroups) -> None:
    """Warn where pooling serves most of a call, whose labels look like new dates."""
    codes = matched.groups.codes
    is_new = matched.numbers == NO_GROUP
    if is_new.all():
        if len(codes) == 1:
            return
        problem = f"None of these {len(codes)} rows has a label that was seen in fit, so all are"
    elif is_new.any():
        sizes = matched.groups.sizes()[is_new]
        if 2 * sizes.sum() <= len(codes) or sizes.mean() < _ROWS_OF_A_BATCH:
            return
        example = matched.groups.name_of(int(is_new.argmax()))
        problem = (
            f"{sizes.sum()} of these {len(codes)} rows have a label that was not seen in fit, "
            f"such as {example}, so they are"
        )
    else:
        return
    warn(
        f"{problem} scored against all the training rows (unseen='pooled'). To score new groups, "
        "such as later dates, each among its own rows, use reference='batch'."
    )
