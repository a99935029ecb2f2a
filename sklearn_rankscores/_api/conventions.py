"""scikit-learn's conventions, as all our estimators follow them: fitting, saving and callbacks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial, wraps
from typing import Any, Literal, Protocol, Self, TypeVar, cast, overload

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from .. import _compatibility as compatibility
from .._compatibility import AutoRequestMixin, CallbackSupportMixin
from .._core.arrays import Array
from .._input.alignment import check_column_labels, column_labels
from .._input.annotations import Data
from .._input.libraries import library_of
from .._model.jobs import NO_PROGRESS, Progress
from .._saved.state import restore_state, saved_state

Result = TypeVar("Result")

# A step costs far more than a short column does.
_MOST_STEPS = 100

Fit = TypeVar("Fit")
Fit_co = TypeVar("Fit_co", covariant=True)
Method = TypeVar("Method", bound=Callable[..., object])


@contextmanager
def all_or_nothing(estimator: object) -> Iterator[None]:
    """Leave the estimator as it was if the block fails."""
    before = dict(vars(estimator))
    try:
        yield
    except BaseException:
        estimator.__dict__ = before
        raise


def losing_nothing(method: Callable[..., Result]) -> Callable[..., Result]:
    """Make a method `all_or_nothing`."""

    @wraps(method)
    def guarded(estimator: object, /, *args: object, **kwargs: object) -> Result:
        with all_or_nothing(estimator):
            return method(estimator, *args, **kwargs)

    return guarded


def run_fit(
    estimator: object,
    task: str,
    fit: Callable[[Progress], Result],
    X: object,
    y: object,
    sample_weight: object,
) -> Result:
    """Call `fit`, which does the work of the estimator's method named `task`."""
    with all_or_nothing(estimator):
        if not compatibility.has_callbacks(estimator):
            return fit(NO_PROGRESS)
        progress = _CallbackProgress(estimator, task, X, y, sample_weight)
        return compatibility.run_with_callbacks(estimator, partial(progress.run, fit))


def start_fits(progress: Progress, n_fits: int) -> list[object]:
    """Begin so many fits of a learner. Return, for each, the context that passes callbacks on."""
    if not isinstance(progress, _CallbackProgress):
        return [None] * n_fits
    progress.start_steps(n_fits)
    return progress.steps


class _CallbackProgress(Progress):
    """Turns shares of the work into equal steps, which are the subtasks of a fit."""

    def __init__(
        self, estimator: object, task: str, X: object, y: object, sample_weight: object
    ) -> None:
        self._estimator = estimator
        self._task = task
        self._X = X
        self._y = y
        self._sample_weight = sample_weight
        self._share_done = 0.0
        self._n_steps_done = 0

    def run(self, fit: Callable[[Progress], Result]) -> Result:
        result = fit(self)
        self._end_steps_up_to(self._n_steps)
        # No attributes are needed to rebuild the estimator, as it is now fitted.
        self._call_hook("on_fit_task_end", reconstruction_attributes={})
        return result

    def start(self, n_parts: int) -> None:
        self.start_steps(min(n_parts, _MOST_STEPS))

    def start_steps(self, n_steps: int) -> None:
        self._n_steps = n_steps
        self._context = compatibility.start_callbacks(self._estimator, self._task, n_steps)
        self._call_hook("on_fit_task_begin")
        self.steps = [self._context.subcontext(task_name="step") for _ in range(n_steps)]
        self.steps[0].call_on_fit_task_begin(estimator=self._estimator)

    def advance(self, share: float) -> None:
        self._share_done += share
        # The last step ends with the fit. Shares such as thirds add up to a little too little.
        n_steps = int(self._share_done * self._n_steps + 1e-6)
        self._end_steps_up_to(min(n_steps, self._n_steps - 1))

    def _end_steps_up_to(self, n_steps: int) -> None:
        while self._n_steps_done < n_steps:
            self.steps[self._n_steps_done].call_on_fit_task_end(estimator=self._estimator)
            self._n_steps_done += 1
            if self._n_steps_done < self._n_steps:
                self.steps[self._n_steps_done].call_on_fit_task_begin(estimator=self._estimator)

    def _call_hook(self, hook: str, **details: object) -> None:
        metadata = compatibility.metadata_for_hook(self._estimator, hook, self._sample_weight)
        call = getattr(self._context, f"call_{hook}")
        call(estimator=self._estimator, X=self._X, y=self._y, metadata=metadata, **details)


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
