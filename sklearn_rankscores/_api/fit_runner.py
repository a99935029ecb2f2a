"""Running a fit: all or nothing, and in steps that scikit-learn's callbacks hear of."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, wraps
from typing import TypeVar

from .. import _compatibility as compatibility
from .._model.progress import NO_PROGRESS, Progress

Result = TypeVar("Result")

# A step costs far more than a short column does.
_MOST_STEPS = 100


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
