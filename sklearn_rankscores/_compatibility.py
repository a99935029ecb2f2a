"""All that differs between versions of scikit-learn, and every use of its private names.

None of those is imported, or used by a plain `fit`, so a change to one cannot stop either.
tests/api/test_compatibility.py says what each part assumes, and fails when that changes.
"""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any, TypeVar

from sklearn import config_context, get_config
from sklearn.base import clone
from sklearn.utils import metadata_routing

try:
    from sklearn.callback import CallbackSupportMixin, with_callbacks
except ImportError:  # before scikit-learn 1.9

    class CallbackSupportMixin:  # type: ignore[no-redef]
        """Stands in where there are no callbacks."""


try:
    from sklearn.utils.metadata_routing import AutoRequestMixin
except ImportError:  # before scikit-learn 1.10

    class AutoRequestMixin:  # type: ignore[no-redef]
        """Stands in where weights must be requested by hand."""


__all__ = ["AutoRequestMixin", "CallbackSupportMixin"]

Result = TypeVar("Result")

#: What was asked of a piece of metadata: True, False, None or an alias.
Request = bool | str | None
#: For each method, the request for each piece of metadata.
Requests = dict[str, dict[str, Request]]

#: The attribute in which an estimator keeps its requests. Our saved state has the same key.
REQUESTS = "_metadata_request"

#: The attributes that hold callbacks, and the state of a fit that is reporting to them.
CALLBACK_ATTRIBUTES = (
    "_skl_callbacks",
    "_skl_callbacks_to_teardown",
    "_callback_fit_ctx",
    "_parent_callback_ctx",
)


def saved_requests(request: object) -> Requests:
    """Return the requests that were made in a `MetadataRequest`, without its owner.

    It may have been pickled under another version, so none of its methods is called.
    """
    requests = {}
    for method, of_method in vars(request).items():
        if type(of_method).__name__ == "MethodMetadataRequest":
            # From 1.10, a None that was asked for stops an automatic request.
            explicit = vars(of_method).get("_explicit_requests", ())
            requests[method] = {
                name: alias
                for name, alias in of_method.requests.items()
                if alias is not None or name in explicit
            }
    return {method: aliases for method, aliases in requests.items() if aliases}


def has_requests(estimator: object) -> bool:
    """Say whether the user has called one of its `set_..._request` methods."""
    return REQUESTS in vars(estimator)


def set_requests(estimator: object, requests: Requests) -> None:
    """Undo `saved_requests`."""
    with config_context(enable_metadata_routing=True):
        for method, aliases in requests.items():
            if aliases:
                getattr(estimator, f"set_{method}_request")(**aliases)


def fit_requests(estimator: object, name: str) -> tuple[Request, list[Request]]:
    """Return an estimator's request for this metadata in `fit`, and its inner estimators'."""
    return _fit_requests(metadata_routing.get_routing_for_object(estimator), name)


def _fit_requests(routing: Any, name: str) -> tuple[Request, list[Request]]:
    if not isinstance(routing, metadata_routing.MetadataRouter):
        return routing.fit.requests.get(name), []
    own, nested = None, []
    for child, pair in routing:
        request, within = _fit_requests(pair.router, name)
        if child == "$self_request":
            own = request
        else:
            nested += [request, *within]
    return own, nested


def fit_clone(
    estimator: Any, X: object, y: object, params: Mapping[str, object], context: Any = None
) -> Any:
    """Fit a clone, which the `CallbackContext` of a step passes its callbacks on to."""
    fitted = clone(estimator)
    # In 1.9, a `LassoCV` that has declined weights fails even without any.
    has_declined = (
        get_config()["enable_metadata_routing"]
        and "sample_weight" not in params
        and fit_requests(fitted, "sample_weight")[0] is False
        and hasattr(fitted, "set_fit_request")
    )
    if has_declined:
        fitted.set_fit_request(sample_weight=True)
    is_heard = context is not None and hasattr(fitted, "set_callbacks")
    with context.propagate_callback_context(fitted) if is_heard else nullcontext():
        fitted.fit(X, y, **params)
    if has_declined:
        fitted.set_fit_request(sample_weight=False)
    return fitted


def output_container(estimator: object) -> str:
    """Return what `set_output` has chosen, or else the global setting."""
    chosen = vars(estimator).get("_sklearn_output_config", {})
    return str(chosen.get("transform", get_config()["transform_output"]))


def has_callbacks(estimator: object) -> bool:
    return "_skl_callbacks" in vars(estimator)


def run_with_callbacks(estimator: object, fit: Callable[[], Result]) -> Result:
    """Call `fit`, and then tear down the callbacks that it set up, even if it failed."""
    result: Result = with_callbacks(lambda _: fit())(estimator)
    return result


def start_callbacks(estimator: Any, task: str, n_steps: int) -> Any:
    """Set up the callbacks, and return the `CallbackContext` of the whole fit."""
    return estimator._init_callback_context(task_name=task, max_subtasks=n_steps)  # noqa: SLF001


def metadata_for_hook(estimator: object, hook: str, sample_weight: object) -> Mapping[str, object]:
    """Return the weights as metadata for a hook, unless routing would refuse them there."""
    if sample_weight is None:
        return {}
    callbacks = vars(estimator)["_skl_callbacks"]
    # From 1.10, callbacks take part in routing.
    if get_config()["enable_metadata_routing"] and hasattr(callbacks, "get_metadata_routing"):
        routing = metadata_routing.get_routing_for_object(callbacks)
        if not routing.consumes(hook, ["sample_weight"]):
            return {}
    return {"sample_weight": sample_weight}
