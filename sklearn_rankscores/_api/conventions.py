"""scikit-learn's conventions, as all our estimators follow them."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, Protocol, Self, TypeVar, cast, overload

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from .._compatibility import AutoRequestMixin, CallbackSupportMixin
from .._core.arrays import Array
from .._input.alignment import check_column_labels, column_labels
from .._input.annotations import Data
from .._input.libraries.registry import library_of
from .._saved.state import restore_state, saved_state
from .fit_runner import losing_nothing

Fit = TypeVar("Fit")
Fit_co = TypeVar("Fit_co", covariant=True)
Method = TypeVar("Method", bound=Callable[..., object])


class _HasFit(Protocol[Fit_co]):
    @property
    def _fitted(self) -> Fit_co: ...


class Estimator(CallbackSupportMixin, AutoRequestMixin, BaseEstimator):
    """A base that saves plain data and, where scikit-learn can, takes callbacks and weights."""

    def get_metadata_routing(self) -> Any:
        """Return the metadata that this estimator requests."""
        # The mixin would ask for the callbacks' metadata too, which `fit` does not take.
        return BaseEstimator.get_metadata_routing(self)

    def __getstate__(self) -> dict[str, object]:
        return saved_state(self.__dict__)

    def __setstate__(self, state: dict[str, object]) -> None:
        # The format is ours alone, so a change of scikit-learn needs no warning.
        restore_state(self, state)


class ScoreEstimator(OneToOneFeatureMixin, TransformerMixin, Estimator):
    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # `set_output` has just wrapped the method, and can fail after the fit is stored.
        if "fit_transform" in vars(cls):
            cls.fit_transform = losing_nothing(cls.fit_transform)

    # The first two only give scikit-learn's methods types, and bring them into the manual.
    @overload
    def set_output(self, *, transform: Literal["default"] | None = None) -> Self: ...
    # `transform` is annotated as giving an array, which then no longer holds.
    @overload
    def set_output(self, *, transform: Literal["pandas", "polars"]) -> Any: ...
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

    def get_feature_names_out(self, input_features: Data | None = None) -> Array:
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

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def get_fitted(estimator: _HasFit[Fit]) -> Fit:
    """Return what an estimator learned, or raise scikit-learn's error if it is not fitted."""
    if "_fitted" not in vars(estimator):
        check_is_fitted(estimator)
    return estimator._fitted  # noqa: SLF001


def store_fitted(estimator: _HasFit[Fit], fitted: Fit) -> None:
    vars(estimator)["_fitted"] = fitted


def check_columns(estimator: Estimator, X: object, reset: bool) -> None:
    """Record, or check, the number and the names of the columns."""
    needs_no_names = not reset and not hasattr(estimator, "feature_names_in_")
    if needs_no_names and isinstance(X, np.ndarray) and X.shape[1:] == (estimator.n_features_in_,):
        return  # scikit-learn's check would take as long as scoring a row does
    validate_data(estimator, library_of(X).for_scikit_learn(X), reset=reset, skip_check_array=True)
    if reset:
        keys = None if hasattr(estimator, "feature_names_in_") else column_labels(X)
        estimator.__dict__["_column_keys"] = keys
    else:
        check_column_order(estimator, X)


def check_column_order(estimator: Estimator, X: object) -> None:
    """Refuse a table that has the fit's labels in another order."""
    labels = vars(estimator).get("_column_keys")
    if labels is not None:
        check_column_labels(X, "X", labels)


def check_order_of_scores(
    estimator: Estimator, scores: object, name: str, scored: Sequence[int]
) -> None:
    """Do the same for scores. If they come from an array, their labels 0, 1, 2 say nothing."""
    labels = vars(estimator).get("_column_keys")
    if labels is not None and column_labels(scores) != list(range(len(scored))):
        check_column_labels(scores, name, [labels[j] for j in scored])


def unavailable_if(is_hidden: Callable[..., bool], why: str) -> Callable[[Method], Method]:
    """Return scikit-learn's `available_if`, with types, and with `why` as its error's cause."""

    def is_available(estimator: object) -> bool:
        if is_hidden(estimator):
            raise AttributeError(why)
        return True

    return cast("Callable[[Method], Method]", available_if(is_available))
