"""A regressor that is fitted to the scores of its target, and predicts in the target's units."""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self, cast, get_args

import numpy as np
from sklearn.base import BaseEstimator, MetaEstimatorMixin, RegressorMixin
from sklearn.model_selection import GroupKFold, KFold, check_cv
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping
from sklearn.utils.validation import check_consistent_length, check_is_fitted

from .._api.base_transformer import BaseScoreTransformer, check_transformer
from .._api.conventions import Estimator, check_column_order, check_columns, run_fit, start_fits
from .._api.grouped import GroupedScoreTransformer
from .._api.transformers import NormalScoreTransformer
from .._compatibility import fit_clone
from .._core.arrays import Array, Floats, Indices, Mask
from .._input import checks as check
from .._input.alignment import check_rows
from .._input.annotations import By, Data, Number, Weights
from .._input.checks import is_number, refuse
from .._input.label_columns import ByColumns
from .._input.libraries import labels_along
from .._input.parameters import is_sequence
from .._input.tables import as_narwhals
from .._input.tensors import on_host
from .._input.weights import read_weights
from .._model.jobs import Progress
from .._saved.format_4 import LocalOfFormat4
from .folds import (
    LearningTask,
    is_a_number_of_folds,
    names_of_weights,
    predict_out_of_fold,
    predicted_scores,
    split_rows,
)
from .learner import (
    Params,
    check_learner,
    last_step_weights,
    own_name,
    read_target,
    route,
    with_scored_targets,
)
from .local import Local, fit_local
from .observations import (
    Training,
    collect_counts,
    collect_training,
    deal_counts,
    number_observations,
    tested_counts,
    unit_of_counts,
)
from .prediction import FittedMethod, Method, Predictor, report_rows_beyond_range
from .runs import warn_of_runs
from .scale import TargetGroups, fit_common_scale, scale_of
from .smearing import Residuals, Smearing


class NormalScoreRegressor(MetaEstimatorMixin, RegressorMixin, Estimator):
    """Fit a regressor to the Normal scores of a skewed target, and predict its mean or quantiles.

    Sending a predicted score straight back would give only the median. This learns from a
    cross-validation how the target is spread around each prediction, and so gives its mean and
    intervals too. They hold for **new rows that are like the training rows**.

    Parameters
    ----------
    regressor : estimator
        Any regressor or pipeline. It is cloned, and gets `X` as it came.
    transformer : RankScoreTransformer or NormalScoreTransformer, default=None
        Scores the target. None is ``NormalScoreTransformer(bandwidth=0.5)``.
    by : str, int or list of them, default=None
        Columns or index levels of `X`, as in `GroupedScoreTransformer`. The target is then
        scored within each group, and an unseen group among all rows, with a warning.
    cv : int, cross-validation splitter or iterable, default=5
        Its test folds give the residuals, and need not cover every row. A number is so many
        shuffled folds, with a fixed seed. **If new rows will come from new clusters** (cities,
        patients), pass `groups` to `fit`: a number then means `GroupKFold`. A search passes them
        on only under metadata routing. **For a forecast's intervals**, pass a splitter such as
        `TimeSeriesSplit`. That carries the bias of its test periods into the mean, which helps on
        a steady trend and can do much harm elsewhere.
    n_jobs : int, default=None
        How many folds are fitted at once.
    method : str, default="local"
        `"local"`, or `"auto"`, learns the residuals among rows with a similar prediction.
        `"smearing"` takes them to be alike for all rows, which is seldom true of ties such as
        zeros, or of an uneven spread.
    min_group_size : int, default=4
        A group with fewer rows, of any weight above 0, is scored among all the rows.
    quantile : float, default=None
        Makes `predict` return this quantile in place of the mean, for a pipeline, a search or
        a scorer. It is read at each call, so changing it needs no new fit.

    Attributes
    ----------
    regressor_ : estimator
        The regressor, fitted to the scores of all rows.
    transformer_ : estimator
        The transformer, fitted to the target. With `by`, it is inside a
        `GroupedScoreTransformer`.
    residuals_ : ndarray of shape (n_tested,)
        The scores less their predictions, for the rows in the test folds, in row order. A
        row comes once for each fold that tested it.
    method_ : str
        The method in use: "smearing" or "local".

    See Also
    --------
    sklearn.compose.TransformedTargetRegressor : With our transformers, predicts the median.

    Examples
    --------
    >>> from sklearn.linear_model import Ridge
    >>> from sklearn_rankscores import NormalScoreRegressor
    >>> model = NormalScoreRegressor(Ridge()).fit([[0], [1]] * 5, [1, 8, 2, 90, 1, 9, 3, 7, 2, 20])
    >>> model.predict([[0], [1]]).shape, model.predict_quantiles([[0]], [0.05, 0.95]).shape
    ((2,), (1, 2))
    """

    __module__ = "sklearn_rankscores"
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"sample_weight": True}

    transformer_: BaseScoreTransformer | GroupedScoreTransformer
    residuals_: Floats
    method_: FittedMethod
    _keys: ByColumns | None
    #: Which groups have a scale of their own.
    _is_large: Mask | None
    #: The weight of each of `residuals_`.
    _weights: Array | None
    _local: Local | LocalOfFormat4 | None
    #: The predictor is not saved. It is rebuilt from the attributes above.
    _predictor: Predictor

    def __init__(
        self,
        regressor: BaseEstimator,
        *,
        transformer: BaseScoreTransformer | None = None,
        by: By | None = None,
        cv: Any = 5,
        n_jobs: int | None = None,
        method: Method = "local",
        min_group_size: int = 4,
        quantile: float | None = None,
    ) -> None:
        self.regressor = regressor
        self.transformer = transformer
        self.by = by
        self.cv = cv
        self.n_jobs = n_jobs
        self.method = method
        self.min_group_size = min_group_size
        self.quantile = quantile

    def fit(self, X: Data, y: Data, sample_weight: Weights | None = None, **params: object) -> Self:
        """Score the target, find the residuals by cross-validation, and fit all rows.

        Parameters
        ----------
        X : array-like or dataframe of shape (n_samples, n_features)
            Whatever the regressor takes.
        y : array-like of shape (n_samples,)
            The target: finite numbers.
        sample_weight : array-like of shape (n_samples,), default=None
            Weighs the transformer, every fit of the regressor, and the residuals. The weights of a
            pipeline's last step serve in its place. In a table of counts, as from a `groupby` on
            `X` and `y`, a number as `cv` deals each count among the folds.
        **params : dict
            `groups` for the splitter, and parameters of the regressor's `fit`. They follow
            metadata routing, if that is enabled. The targets in `y_val`, `eval_y` and
            `eval_set` are scored as `y` is.

        Returns
        -------
        self : object
            The fitted regressor.
        """
        run_fit(self, "fit", partial(self._fit, X, y, sample_weight, params), X, y, sample_weight)
        return self

    def predict(self, X: Data) -> Floats:
        """Predict the mean of the target, or its `quantile` if that is set.

        Parameters
        ----------
        X : array-like or dataframe of shape (n_samples, n_features)
            Whatever the regressor takes.

        Returns
        -------
        values : ndarray of shape (n_samples,)
            In the target's units.
        """
        check_is_fitted(self)
        return self._predict(X, read_level(self.quantile)).ravel()

    def predict_quantiles(self, X: Data, quantiles: Number | Data) -> Floats:
        """Predict quantiles of the target. They never cross.

        Parameters
        ----------
        X : array-like or dataframe of shape (n_samples, n_features)
            Whatever the regressor takes.
        quantiles : float or array-like of shape (n_quantiles,)
            From 0 to 1. ``[0.05, 0.95]`` gives a 90% interval.

        Returns
        -------
        values : ndarray of shape (n_samples, n_quantiles), or (n_samples,) for one number
            In the target's units.
        """
        check_is_fitted(self)
        values = self._predict(X, read_levels(quantiles))
        return values if is_sequence(quantiles) else values[:, 0]

    def score(self, X: Data, y: Data, sample_weight: Weights | None = None) -> float:
        """Return the R² of `predict`.

        Parameters
        ----------
        X : array-like or dataframe of shape (n_samples, n_features)
            The rows to predict.
        y : array-like of shape (n_samples,)
            Their true targets.
        sample_weight : array-like of shape (n_samples,), default=None
            Their weights.

        Returns
        -------
        score : float
            The coefficient of determination.
        """
        return float(super().score(X, on_host(y), on_host(sample_weight)))

    def set_params(self, **params: object) -> Self:
        """Set parameters, those of `transformer` as ``transformer__<name>``.

        Where `transformer` is None, that changes one setting of the default and keeps the others.
        """
        is_default = params.get("transformer", self.transformer) is None
        if is_default and any(name.startswith("transformer__") for name in params):
            params["transformer"] = _default_transformer()
        super().set_params(**params)
        return self

    def get_metadata_routing(self) -> MetadataRouter:
        """Return the router of `fit`'s metadata to the splitter and the regressor."""
        to_fit = MethodMapping().add(caller="fit", callee="fit")
        to_split = MethodMapping().add(caller="fit", callee="split")
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        router.add(regressor=self.regressor, method_mapping=to_fit)
        splitter = self.cv
        if not hasattr(splitter, "split"):
            splitter = GroupKFold() if is_a_number_of_folds(self.cv) else KFold()
        return router.add(splitter=splitter, method_mapping=to_split)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if hasattr(self.regressor, "__sklearn_tags__"):
            tags.input_tags = replace(get_tags(self.regressor).input_tags)
        tags.input_tags.sparse &= self.by is None
        return tags

    def __getstate__(self) -> dict[str, object]:
        state = super().__getstate__()
        if state.pop("_predictor", None) and self._local is not None:
            state["_local"] = self._local.saved()
        return state

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(state)
        if saved := vars(self).get("_local"):
            self._local = (Local if "mean_curves" in saved else LocalOfFormat4).restore(saved)
        if "method_" in vars(self):
            # Not at the first call, when another thread may be walking through the attributes.
            self._make_predictor()

    @property
    def _groups(self) -> TargetGroups | None:
        if self._keys is None or self._is_large is None:
            return None
        return TargetGroups(
            cast("GroupedScoreTransformer", self.transformer_), self._keys, self._is_large
        )

    def _fit(
        self, X: object, y: object, sample_weight: object, params: Params, progress: Progress
    ) -> None:
        self._check_parameters()
        X, params = on_host(X), {name: on_host(value) for name, value in params.items()}
        target = read_target(y)
        frame = as_narwhals(X, "X")
        check_consistent_length(X if frame is None else frame, target)
        index = labels_along(X)
        check_rows(y, "y", index, may_differ=True)  # it is shifted for a forecast
        for name, value in (params | {"sample_weight": sample_weight}).items():
            if own_name(name) == "sample_weight":
                check_rows(
                    value, name, labels_along(y) if index is None else index, may_differ=True
                )
        check_learner(self.regressor, params)
        weights = _read_weights(sample_weight, len(target), index)
        to_split, to_fit = route(self, weights, params)
        if weights is None:
            weights = _read_weights(last_step_weights(self.regressor, params), len(target), index)
        check_rows(to_split.get("groups"), "groups", index)
        check_columns(self, X, reset=True)

        is_shuffled = is_a_number_of_folds(self.cv) and to_split.get("groups") is None
        may_deal = is_shuffled and bool(names_of_weights(self.regressor, to_fit, weights))
        unit = unit_of_counts(X, target, weights) if may_deal else None
        scores, columns = self._fit_scale(X, target, weights, unit)
        to_fit = with_scored_targets(self.regressor, to_fit, self._score_new_targets)
        task = LearningTask(self.regressor, X, scores, to_fit)
        if weights is not None and unit:
            splits = deal_counts(weights, unit, check_cv(self.cv).n_splits)
        else:
            splits = split_rows(self.cv, X, target, to_split)

        n_fits = len(splits) + 1
        *of_folds, of_last_fit = start_fits(progress, n_fits)
        progress = progress.stage(len(splits) / n_fits)
        tested = predict_out_of_fold(task, splits, self.n_jobs, progress, of_folds)
        self.residuals_ = scores[tested.rows] - tested.predicted
        self._weights = None if weights is None else weights[tested.rows]
        if self._weights is not None and not self._weights.any():
            raise ValueError("sample_weight is all zero in the test folds of cv.")
        if is_shuffled and not unit:
            warn_of_runs(task, self.residuals_, weights)

        self.regressor_ = fit_clone(self.regressor, X, scores, task.params, of_last_fit)
        if unit:
            self._weights = tested_counts(splits, tested)
            self._fit_method(collect_counts(target, columns, self._weights / unit, tested))
        else:
            observations = number_observations(self.regressor_, X, target, columns, tested)
            self._fit_method(collect_training(target, columns, weights, observations, tested))

    def _check_parameters(self) -> None:
        # An unfitted stack may hide its `predict`, which its class still shows.
        predicts = hasattr(self.regressor, "predict") or hasattr(type(self.regressor), "predict")
        if isinstance(self.regressor, type) or not predicts:
            check.refuse("regressor", self.regressor, "an estimator that has fit and predict")
        check.check_n_jobs(self.n_jobs)
        check.check_option("method", self.method, get_args(Method))
        if not check.is_integer(self.min_group_size) or self.min_group_size < 1:
            check.refuse("min_group_size", self.min_group_size, "an integer of 1 or more")
        read_level(self.quantile)
        if self.transformer is not None:
            check_transformer(self.transformer, "transformer")
            if self.transformer.ignore_implicit_zeros:
                check.refuse("ignore_implicit_zeros", True, "False for a target, whose zeros count")

    def _fit_scale(
        self, X: object, target: Floats, weights: Array | None, unit: float | None
    ) -> tuple[Floats, Indices]:
        """Return the rows' scores, and the column of the scale that serves each."""
        transformer = _default_transformer() if self.transformer is None else self.transformer
        if self.by is None:
            self.transformer_, scores = fit_common_scale(transformer, target, weights)
            self._keys = self._is_large = None
            return scores, np.zeros(len(target), dtype=np.intp)
        groups, scores, columns = TargetGroups.fit(
            transformer, target, weights, X, self.by, int(self.min_group_size), unit
        )
        self.transformer_, self._keys, self._is_large = groups
        return scores, columns

    def _score_new_targets(self, X: object, target: Floats) -> Floats:
        scale, groups = scale_of(self.transformer_).always_answering(), self._groups
        if groups is None:
            return scale.score(target, np.zeros(len(target), dtype=np.intp))
        try:
            check_columns(self, X, reset=False)
            columns = groups.columns_of(X, warns_of_unseen=False)
            check_consistent_length(columns, target)
        except (ValueError, TypeError) as error:
            raise ValueError(
                "With by, validation targets are scored within their groups, so eval_X, X_val and "
                f"the tables in eval_set need the columns of X, and a row for each target. {error}"
            ) from error
        return scale.score(target, columns)

    def _fit_method(self, training: Training) -> None:
        scale = scale_of(self.transformer_)
        self.method_ = "smearing" if self.method == "smearing" else "local"
        self._local = fit_local(scale, training) if self.method_ == "local" else None
        self._make_predictor()
        if self.quantile is None:
            self._predictor.table(scale)  # so that the first predict is as quick as the rest

    def _make_predictor(self) -> None:
        method = self._local or Smearing(Residuals(self.residuals_, self._weights))
        self._predictor = Predictor(method, self._weights)

    def _predict(self, X: object, levels: Floats | None) -> Floats:
        """Return the means, or else a column for each of these quantile levels."""
        X = on_host(X)
        if (groups := self._groups) is not None:
            check_columns(self, X, reset=False)
            columns = groups.columns_of(X)  # first, as the regressor may write into X
            predicted = predicted_scores(self.regressor_, X)
        else:
            check_column_order(self, X)
            predicted = predicted_scores(self.regressor_, X)
            columns = np.zeros(len(predicted), dtype=np.intp)

        scale, predictor = scale_of(self.transformer_), self._predictor
        if levels is None:
            values = predictor.means(scale, predicted, columns)
        else:
            values = predictor.method.quantiles(scale, predicted, columns, levels)
        beyond = predictor.rows_beyond_range(scale, predicted, columns)
        if beyond.size:
            # Smearing applies the rule itself, and a model of format 4 never did.
            rule = scale.options.out_of_bounds if isinstance(self._local, Local) else "clip"
            if rule == "nan":
                values[beyond] = np.nan
            else:
                report_rows_beyond_range(beyond, len(values), raises=rule == "raise")
        return values


def _read_weights(given: object, n_rows: int, index: Any) -> Array | None:
    """Keep weights of 1, which routing may expect."""
    weights = read_weights(given, n_rows, index)
    return np.ones(n_rows) if weights is None and given is not None else weights


def _default_transformer() -> NormalScoreTransformer:
    return NormalScoreTransformer(bandwidth=0.5)


def read_level(quantile: object) -> Floats | None:
    """Check the parameter `quantile`."""
    if quantile is None:
        return None
    if not is_number(quantile) or not 0 <= quantile <= 1:
        refuse("quantile", quantile, "None, for the mean, or a number from 0 to 1")
    return np.array([quantile], dtype=float)


def read_levels(quantiles: object) -> Floats:
    levels = np.array(on_host(quantiles), dtype=object, ndmin=1)
    if levels.ndim > 1 or not levels.size or not all(is_number(q) and 0 <= q <= 1 for q in levels):
        refuse("quantiles", quantiles, "a number from 0 to 1, or a list of them")
    return levels.astype(float)
