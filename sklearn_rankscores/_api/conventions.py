"""scikit-learn's conventions, as all our estimators follow them."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.arrays import Array
from .._input.tables.containers import unbatched
from .compatibility import AutoRequestMixin, CallbackSupportMixin
from .fitted import Fitted
from .state import plain_state, restore_state


class Estimator(CallbackSupportMixin, AutoRequestMixin, BaseEstimator):
    """Is saved as plain data. Takes callbacks and requests weights, where scikit-learn can."""

    def get_metadata_routing(self) -> Any:
        """Return the metadata that this estimator requests."""
        # The mixin would ask for the callbacks' metadata too, which `fit` does not take.
        return BaseEstimator.get_metadata_routing(self)

    def __getstate__(self) -> dict[str, Any]:
        return plain_state(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The format is ours alone, so a change of scikit-learn needs no warning.
        restore_state(self, state)


class ScoreEstimator(OneToOneFeatureMixin, TransformerMixin, Estimator):
    # The first two only bring scikit-learn's methods into the manual.
    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose the container that `transform` and `fit_transform` return.

        Parameters
        ----------
        transform : str, default=None
            `"default"` for an array, `"pandas"` for a dataframe with the index of `X`, or
            `"polars"`. None changes nothing.

        Returns
        -------
        self : object
            This transformer.
        """
        super().set_output(transform=transform)
        return self

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the scored columns, which are those that they had in `X`.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of all the columns of `X`, if it had none. None gives x0, x1 and so on.

        Returns
        -------
        feature_names_out : ndarray of str objects
            One for each column of the output.
        """
        names: Array = super().get_feature_names_out(input_features)
        return names

    def __sklearn_is_fitted__(self) -> bool:
        return "_fitted" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def get_fitted(estimator: Any) -> Fitted[Any]:
    """Return what an estimator learned, or raise scikit-learn's error if it is not fitted."""
    if "_fitted" not in vars(estimator):
        check_is_fitted(estimator)
    return vars(estimator)["_fitted"]  # type: ignore[no-any-return]


def store_fitted(estimator: Any, fitted: Fitted[Any]) -> None:
    vars(estimator)["_fitted"] = fitted


def check_columns(estimator: Any, X: Any, reset: bool) -> None:
    """Record, or check, the number and the names of the columns."""
    is_unnamed = isinstance(X, np.ndarray) and not hasattr(estimator, "feature_names_in_")
    if not reset and is_unnamed and X.shape[1:] == (estimator.n_features_in_,):
        return  # scikit-learn's check would take as long as scoring a row does
    validate_data(estimator, unbatched(X), reset=reset, skip_check_array=True)


def unavailable_if(condition: Callable[[Any], bool], why: str) -> Callable[[Any], Any]:
    """Hide a method under some settings, as `available_if` does, but say why."""
    return partial(_SometimesAvailable, condition, why)


class _SometimesAvailable:
    def __init__(self, condition: Callable[[Any], bool], why: str, method: Any) -> None:
        self._is_hidden, self._why, self._method = condition, why, method

    def __get__(self, estimator: Any, owner: type) -> Any:
        if estimator is not None and self._is_hidden(estimator):
            raise AttributeError(self._why)
        return self._method.__get__(estimator, owner)
