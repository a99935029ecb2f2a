"""A regressor that is fitted to the scores of its target, and predicts in the target's units."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, MetaEstimatorMixin, RegressorMixin, clone
from sklearn.model_selection import check_cv
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping
from sklearn.utils.validation import check_consistent_length, check_is_fitted

from .._core.arrays import Array, Floats, slices
from .._input import parameters as check
from .._input.annotations import By, Data, Number, Weights
from .._input.labels.by import Keys
from .._input.libraries.registry import index_of
from .._input.tables.containers import as_narwhals
from .._input.targets import read_shares, read_target
from .._input.units import is_sequence
from .._input.weights import read_weights
from .._model.jobs import part_of
from .._model.residuals import Residuals
from .base_transformer import BaseScoreTransformer, check_transformer
from .conventions import Estimator, check_columns
from .folds import out_of_fold_residuals, predicted_scores, route, split_rows
from .grouped import GroupedScoreTransformer
from .running import Reporter, run_fit
from .target_scales import TargetScale, fitted_scale, new_scale
from .transformers import NormalScoreTransformer

_SCORES_AT_ONCE = 2**20


class NormalScoreRegressor(MetaEstimatorMixin, RegressorMixin, Estimator):
    """Fit a regressor to the Normal scores of a skewed target, and predict its mean or quantiles.

    Sending a predicted score straight back would give the median. This adds the residuals of
    a cross-validation to it first, which assumes that **they are spread alike for all rows**
    on the scale of the scores.

    Parameters
    ----------
    regressor : estimator
        Any regressor or pipeline. It is cloned, and gets `X` as it came.
    transformer : RankScoreTransformer or NormalScoreTransformer, default=None
        Scores the target. None is ``NormalScoreTransformer(bandwidth=0.5)``.
    by : str, int or list of them, default=None
        Columns or index levels of `X`, as in `GroupedScoreTransformer`. The target is then
        scored within each group, and an unseen group among all rows.
    cv : int, cross-validation splitter or iterable, default=5
        Its test folds give the residuals, and need not cover every row. An integer does not
        shuffle.
    n_jobs : int, default=None
        How many folds are fitted at once.

    Attributes
    ----------
    regressor_ : estimator
        The regressor, fitted to the scores of all rows.
    transformer_ : estimator
        The transformer, fitted to the target. With `by`, it is inside a
        `GroupedScoreTransformer`.
    residuals_ : ndarray of shape (n_tested,)
        The scores less their predictions, for the rows in the test folds, in row order.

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
    _keys: Keys | None
    _weights: Array | None

    def __init__(
        self,
        regressor: BaseEstimator,
        *,
        transformer: BaseScoreTransformer | None = None,
        by: By | None = None,
        cv: Any = 5,
        n_jobs: int | None = None,
    ) -> None:
        self.regressor = regressor
        self.transformer = transformer
        self.by = by
        self.cv = cv
        self.n_jobs = n_jobs

    def fit(self, X: Data, y: Data, sample_weight: Weights | None = None, **params: object) -> Self:
        """Score the target, find the residuals by cross-validation, and fit all rows.

        Parameters
        ----------
        X : array-like or dataframe of shape (n_samples, n_features)
            Whatever the regressor takes.
        y : array-like of shape (n_samples,)
            The target: finite numbers.
        sample_weight : array-like of shape (n_samples,), default=None
            Weighs the transformer, every fit of the regressor, and the residuals.
        **params : dict
            `groups` for the splitter, and parameters of the regressor's `fit`. They follow
            metadata routing, if that is enabled.

        Returns
        -------
        self : object
            The fitted regressor.
        """
        run_fit(self, "fit", partial(self._fit, X, y, sample_weight, params), X, y, sample_weight)
        return self

    def predict(self, X: Data) -> Floats:
        """Predict the mean of the target, by Duan's smearing over the residuals.

        Parameters
        ----------
        X : array-like or dataframe of shape (n_samples, n_features)
            Whatever the regressor takes.

        Returns
        -------
        means : ndarray of shape (n_samples,)
            In the target's units.
        """
        check_is_fitted(self)
        return self._send_back(X, *self._residuals.for_smearing)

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
        shares = read_shares(quantiles)
        offsets = self._residuals.quantiles(1 - shares if self._scale.is_descending else shares)
        values = self._send_back(X, offsets)
        return values if is_sequence(quantiles) else values[:, 0]

    def get_metadata_routing(self) -> MetadataRouter:
        """Return the router of `fit`'s metadata to the splitter and the regressor."""
        to_fit = MethodMapping().add(caller="fit", callee="fit")
        to_split = MethodMapping().add(caller="fit", callee="split")
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        router.add(regressor=self.regressor, method_mapping=to_fit)
        splitter = self.cv if hasattr(self.cv, "split") else check_cv()
        return router.add(splitter=splitter, method_mapping=to_split)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if hasattr(self.regressor, "__sklearn_tags__"):
            tags.input_tags = replace(get_tags(self.regressor).input_tags)
        tags.input_tags.sparse &= self.by is None
        return tags

    def __getstate__(self) -> dict[str, object]:
        return {name: each for name, each in super().__getstate__().items() if name != "_residuals"}

    @cached_property
    def _residuals(self) -> Residuals:
        return Residuals(self.residuals_, self._weights)

    @property
    def _scale(self) -> TargetScale:
        return fitted_scale(self.transformer_, self._keys)

    def _fit(
        self,
        X: object,
        y: object,
        sample_weight: object,
        params: dict[str, object],
        reporter: Reporter,
    ) -> None:
        self._check_parameters()
        target = read_target(y)
        frame = as_narwhals(X, "X")
        check_consistent_length(X if frame is None else frame, target)
        weights = read_weights(sample_weight, len(target), index_of(X))
        if weights is None and sample_weight is not None:
            weights = np.ones(len(target))  # routing may expect them
        to_split, to_fit = route(self, weights, params)
        check_columns(self, X, reset=True)
        scores = self._score_target(X, target, weights)
        splits = split_rows(self.cv, X, scores, to_split)
        n_fits = len(splits) + 1
        progress = part_of(reporter.start(n_fits), len(splits) / n_fits)
        rows, self.residuals_ = out_of_fold_residuals(self, X, scores, splits, to_fit, progress)
        self._weights = None if weights is None else weights[rows]
        self._residuals = Residuals(self.residuals_, self._weights)
        self.regressor_ = clone(self.regressor)
        self.regressor_.fit(X, scores, **to_fit)

    def _check_parameters(self) -> None:
        if isinstance(self.regressor, type) or not hasattr(self.regressor, "predict"):
            check.refuse("regressor", self.regressor, "an estimator that has fit and predict")
        check.check_n_jobs(self.n_jobs)
        if self.transformer is not None:
            check_transformer(self.transformer, "transformer")
            if self.transformer.ignore_implicit_zeros:
                check.refuse("ignore_implicit_zeros", True, "False for a target, whose zeros count")

    def _score_target(self, X: object, target: Floats, weights: Array | None) -> Floats:
        transformer = self.transformer
        if transformer is None:
            transformer = NormalScoreTransformer(bandwidth=0.5)
        scale = new_scale(transformer, self.by, X)
        self.transformer_, self._keys = scale.transformer, scale.keys
        return scale.fit_and_score(X, target, weights)

    def _send_back(self, X: object, offsets: Floats, weights: Floats | None = None) -> Floats:
        """Invert each row's predicted score plus each offset. With `weights`, average those."""
        scores = predicted_scores(self.regressor_, X)
        scale = self._scale
        if scale.keys is not None:  # otherwise, the columns concern only the regressor
            check_columns(self, X, reset=False)
        numbers = scale.group_numbers(X, len(scores))
        # Rows that are alike read the same part of the reference, which then stays in the cache.
        order = np.lexsort((scores, numbers))
        result = np.empty((len(scores), len(offsets)) if weights is None else len(scores))
        for chunk in slices(len(scores), _SCORES_AT_ONCE // len(offsets)):
            rows = order[chunk]
            values = scale.invert(scores[rows] + offsets[:, None], numbers[rows])
            result[rows] = values.T if weights is None else weights @ values
        return result
