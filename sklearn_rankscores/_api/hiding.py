"""Methods that exist only under some settings."""

from collections.abc import Callable
from functools import partial
from typing import Any

Reason = Callable[[Any], str | None]


def hidden_when(reason: Reason) -> Callable[[Callable[..., Any]], Any]:
    """Hide a method from estimators that have a `reason`: `available_if`, but it says why."""
    return partial(_Hidden, reason)


class _Hidden:
    def __init__(self, reason: Reason, method: Callable[..., Any]) -> None:
        self._reason, self._method = reason, method

    def __get__(self, estimator: Any, owner: type) -> Any:
        if estimator is not None and (why := self._reason(estimator)):
            raise AttributeError(why)
        return self._method.__get__(estimator, owner)
