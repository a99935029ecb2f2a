"""Scoring each group of rows on its own, inside a pipeline."""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted

from .._core.arrays import Array, Floats, Mask
from .._core.limits import Limits
from .._input import parameters as check
from .._input.by import as_dense_table, resolve_by, scored_columns, split
from .._input.keys import key_of, label_of
from .._input.kinds import Kinds
from .._input.labels import FittedLabels, Labels, read_labels
from .._input.spelling import warn_of_like_spellings
from .._input.tables import read_numbers
from .._input.units import check_fuzz
from .._input.warnings import (
    warn,
    warn_of_empty_columns,
    warn_of_small_weights,
    warn_of_weightless_groups,
)
from .._input.weights import read_weights
from .._model.groups import GroupedModel, fit_groups, reaches, score_batch
from .._model.layouts import densify
from .._model.model import Model
from .._model.table import Kind, Table, describe_columns, first_few
from .base import (
    BaseScoreTransformer,
    check_columns,
    check_score_names,
    check_transformer,
    fitted_clone,
    limits_of,
    reading_of,
    settings_of,
)
from .estimator import ScoreEstimator
from .hiding import hidden_when
from .state import all_or_nothing

_UNSEEN_RULES = ("pooled", "nan", "raise")
_READ_AT_EACH_CALL = ("interpolation", "out_of_bounds", "limits", "tail_exponent", "n_jobs")


def _why_no_reference(estimator: Any) -> str | None:
    is_batch = (
        "_model" not in vars(estimator)
        if estimator.__sklearn_is_fitted__()
        else estimator.reference == "batch"
    )
    return (
        "With reference='batch', no group is stored and there is no inverse." if is_batch else None
    )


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

    _model: Model
    _transformer: BaseScoreTransformer
    _groups: FittedLabels
    _kinds: dict[int, Kind]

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
        with all_or_nothing(self):
            self._fit(X, sample_weight, score=False)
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
        with all_or_nothing(self):
            return self._fit(X, sample_weight, score=True)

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
        self._check_is_fitted()
        dense = as_dense_table(X)
        check_columns(self, X, reset=False)
        kinds = Kinds(self._kinds, self._is_empty)
        table, labels = split(X, dense, self._by, kinds.category_columns)
        table = kinds.conform(table)
        if _why_no_reference(self):
            warn_of_like_spellings(labels.keys)
            return self._score_batch(table, labels)
        scores = self._score(table, labels)
        is_any_fitted = any(map(self._groups.numbers.__contains__, labels.keys))
        if self.unseen == "pooled" and table.shape[0] > 1 and not is_any_fitted:
            warn(
                f"None of these {table.shape[0]} rows has a label that was seen in fit, so all "
                "are scored against all the training rows (unseen='pooled'). To score new "
                "groups, such as later dates, each among its own rows, use reference='batch'."
            )
        return scores

    @hidden_when(_why_no_reference)
    def inverse_transform(self, scores: Any, groups: Any) -> Any:
        """Return the values that have these scores in these groups.

        Parameters
        ----------
        scores : array-like or dataframe of shape (n_samples, n_scored)
            Scores, as `transform` returns them.
        groups : array-like of shape (n_samples,) or (n_samples, n_keys)
            The rows' labels, in any form that `rank_scores` takes. They are taken by name
            if it has the names in `by` (as columns, index levels, struct fields or named
            series), and otherwise by position.

        Returns
        -------
        values : ndarray of shape (n_samples, n_scored)
            As from the transformers' `inverse_transform`.
        """
        self._check_is_fitted()
        table = read_numbers(scores, "scores")
        self._check_score_columns(table)
        labels = read_labels(groups, table.shape[0], table.index, self._key_names())
        table = self._directed(replace(table, values=densify(table.values)), labels)
        inner = self._transformer
        limits = None if np.isnan(table.values).all() else self._limits()
        reading = replace(reading_of(inner), limits=limits)
        return self._model.invert(table, reading, check.check_n_jobs(inner.n_jobs))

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

    @hidden_when(_why_no_reference)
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
        self._check_is_fitted()
        number = self._groups.numbers.get(
            key_of(tuple(label) if isinstance(label, list) else label)
        )
        if number is None:
            raise ValueError(f"The group {label!r} was not seen in fit: see groups_.")
        model = self._model.select(self._grouped.columns_of(np.array([number])).ravel())
        names = self.get_feature_names_out() if hasattr(self, "feature_names_in_") else None
        return fitted_clone(self._transformer, model, self._kinds, names)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the columns that are not in `by`, given all those of `X`."""
        names = super().get_feature_names_out(input_features)
        return names[scored_columns(self._by, self.n_features_in_)]

    @property
    def groups_(self) -> list[Any]:
        """The labels seen in `fit`, in order of first appearance."""
        self._check_is_fitted()
        if why := _why_no_reference(self):
            raise AttributeError(why)
        return list(map(label_of, self._groups.keys))

    def __sklearn_is_fitted__(self) -> bool:
        return "_by" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        if isinstance(self.transformer, BaseScoreTransformer):
            tags.transformer_tags = get_tags(self.transformer).transformer_tags
        return tags

    @property
    def _grouped(self) -> GroupedModel:
        return GroupedModel(self._model, len(self._is_empty), max(len(self._groups.keys), 1))

    def _check_is_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            check_is_fitted(self)

    def _fit(self, X: Any, sample_weight: Any, score: bool) -> Any:
        check_transformer(self.transformer, "transformer")
        is_batch = check.check_option("reference", self.reference, ("fitted", "batch")) == "batch"
        unseen, min_size = self._rules()
        dense = as_dense_table(X)
        self._by = resolve_by(self.by, X, dense)
        table, labels = split(X, dense, self._by)
        check_columns(self, X, reset=True)
        self._transformer, self._kinds = clone(self.transformer), table.kinds
        settings = settings_of(self._transformer, table.shape[1])
        table = replace(table, weights=read_weights(sample_weight, table.shape[0], table.index))
        warn_of_small_weights(replace(table, groups=labels.groups), settings, labels.keys, min_size)
        warn_of_like_spellings(labels.keys)
        self._is_current = True
        if is_batch:
            self.__dict__.pop("_model", None)
            self.__dict__.pop("_groups", None)
            self._is_empty: Mask = np.isnan(table.values).all(axis=0)
            self._check_fuzz(table)
            warn_of_empty_columns(self._is_empty, table.names, settings.rule)
            return self._score_batch(table, labels) if score else None

        labels = labels.in_order_of_appearance()
        seed = check.draw_seed(settings.rule, self._transformer.random_state) if score else None
        # Rows of weight 0 can be out of bounds only where they end up: see below.
        lenient = replace(settings, reading=replace(settings.reading, out_of_bounds="clip"))
        grouped, scores = fit_groups(
            replace(table, groups=labels.groups), lenient, unseen == "pooled", seed
        )
        self._model, self._groups = grouped.model, FittedLabels(labels.keys)
        self._is_empty = grouped.is_empty()
        self._check_fuzz(table)
        if limits := self._limits():
            named = replace(table, describe=partial(self._describe, table.names))
            self._model.check_limits(limits, named, is_final=False)
            in_use = np.flatnonzero(reaches(self._model.totals, min_size))
            self._model.check_limits(limits, replace(named, columns=in_use))
        warn_of_empty_columns(self._is_empty, table.names, settings.rule)
        if not score:
            self._model.curve(settings.reading.has_spans)
            return None

        is_new = ~grouped.is_served(np.append(np.arange(len(labels.keys)), -1), min_size).T[
            labels.codes
        ]
        if table.weights is not None:
            is_new |= (table.weights == 0)[:, None]
        rows = np.flatnonzero(is_new.any(axis=1))
        if rows.size:
            some = replace(table, values=table.values[rows], weights=None)
            new = self._score(some, labels.of_rows(rows))
            scores[rows] = np.where(is_new[rows], new, scores[rows])
        return scores

    def _rules(self) -> tuple[str, float]:
        """Check the parameters that are read at each call."""
        unseen = check.check_option("unseen", self.unseen, _UNSEEN_RULES)
        return unseen, check.check_positive("min_group_size", self.min_group_size)

    def _limits(self) -> Limits | None:
        n_features, kinds = len(self._is_empty), Kinds(self._kinds, self._is_empty)
        names = self.get_feature_names_out() if hasattr(self, "feature_names_in_") else None
        limits = limits_of(self._transformer, n_features, kinds, names)
        return limits and limits.select(self._grouped.per_column(np.arange(n_features)))

    def _check_fuzz(self, table: Table) -> None:
        kinds = Kinds(self._kinds, self._is_empty)
        check_fuzz(self._transformer.fuzz, table.shape[1], kinds, table.names)

    def _score(self, table: Table, labels: Labels) -> Any:
        inner = self._transformer
        n_jobs = check.check_n_jobs(inner.n_jobs)
        return self._model.score(self._directed(table, labels), reading_of(inner), n_jobs)

    def _score_batch(self, table: Table, labels: Labels) -> Floats:
        settings = settings_of(self._transformer, table.shape[1])
        settings = replace(settings, rule=replace(settings.rule, is_current=self._is_current))
        table = replace(table, groups=labels.groups)
        warn_of_weightless_groups(table, labels.keys, settings.rule)
        seed = check.draw_seed(settings.rule, self._transformer.random_state)
        return score_batch(table, settings, seed, self._rules()[1])

    def _directed(self, table: Table, labels: Labels) -> Table:
        """Match a table's labels with the fitted ones, and apply `unseen`."""
        (unseen, min_size), grouped = self._rules(), self._grouped
        labels = labels.with_missing_as_a_group()
        groups = self._groups.match(labels)
        is_served = grouped.is_served(groups, min_size)
        if unseen == "pooled" and not grouped.has_pooled:
            raise ValueError(
                "unseen='pooled' needs the reference of all the rows, which a fit stores only "
                "under that setting. Fit again."
            )
        if unseen == "raise" and not is_served.all():
            feature, own = np.argwhere(~is_served)[0]
            label, column = label_of(labels.keys[own]), describe_columns(table.names, [feature])
            problem = (
                f"The group {label!r} had fewer than min_group_size={min_size:g} values in {column}"
            )
            if groups[own] < 0:
                problem = (
                    "A label is missing"
                    if label is None
                    else f"The group {label!r} was not seen in fit"
                )
            raise ValueError(
                f"{problem}, and unseen='raise'. The other rules are 'pooled' and 'nan'."
            )
        table = replace(table, groups=labels.groups, describe=partial(self._describe, table.names))
        return grouped.directed(table, groups, is_served, unseen == "pooled")

    def _describe(self, names: Any, column: int) -> str:
        feature, group = self._grouped.locate(column)
        which = "" if group is None else f" of group {label_of(self._groups.keys[group])!r}"
        return describe_columns(names, [feature]) + which

    def _check_score_columns(self, table: Table) -> None:
        expected = self.get_feature_names_out().tolist()
        check_score_names(table, expected if hasattr(self, "feature_names_in_") else None, "scores")
        if table.shape[1] != len(expected):
            raise ValueError(
                f"scores must have the {len(expected)} scored columns, in the same order: "
                f"{first_few(expected)}; got {first_few(table.names or range(table.shape[1]))}."
            )

    def _key_names(self) -> list[str]:
        """Return the names of the keys in `by`, or none unless they all have one."""
        names = getattr(self, "feature_names_in_", None)
        keys = [key if isinstance(key, str) or names is None else names[key] for key in self._by]
        return list(map(str, keys)) if all(isinstance(key, str) for key in keys) else []
