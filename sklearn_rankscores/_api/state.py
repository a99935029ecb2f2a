"""An estimator's state: kept whole when a fit fails, and saved as plain data.

A released format never changes. To save something else, raise `FORMAT_VERSION`, convert
older states in `restore_state`, and add fixtures: see docs/contributing.md.
"""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import MetadataRequest

from .._input.keys import key_of, label_of
from .._input.labels import FittedLabels
from .._input.times import is_time_type
from .._model.storage import plain_model, restore_model
from .._model.table import Kind

FORMAT_VERSION = 3

# These may be times or a pandas index, which skops cannot open.
_MAY_HOLD_OBJECTS = ("fuzz", "limits", "by")


@contextmanager
def all_or_nothing(estimator: BaseEstimator) -> Iterator[None]:
    """Leave the estimator as it was if the block fails."""
    before = dict(vars(estimator))
    try:
        yield
    except BaseException:
        estimator.__dict__ = before
        raise


def plain_state(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return an estimator's attributes with no object of ours among them."""
    state = {**attributes, "_format_version": FORMAT_VERSION}
    if "_model" in state:
        state["_reference"] = plain_model(state.pop("_model"))
    if "_kinds" in state:
        state["_kinds"] = [(j, *kind) for j, kind in state["_kinds"].items()]
    if "_groups" in state:
        state["_groups"] = state["_groups"].keys
    state |= {name: _plain_parameter(state[name]) for name in _MAY_HOLD_OBJECTS if name in state}
    if "_metadata_request" in state:
        # A request refers to its first owner, and would save that one's training values.
        methods = vars(state["_metadata_request"]).items()
        state["_metadata_request"] = {
            name: dict(method.requests) for name, method in methods if name != "owner"
        }
    return state


def restore_state(state: dict[str, Any], cls: type) -> dict[str, Any]:
    """Undo `plain_state`, or what any earlier release had in its place."""
    attributes = dict(state)
    version = attributes.pop("_format_version", None)
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"This model was saved in format {version}, and this release of "
            f"sklearn-rankscores reads formats up to {FORMAT_VERSION}. "
            "Upgrade sklearn-rankscores to open a model from a newer release."
        )
    for name, parameter in inspect.signature(cls).parameters.items():
        if parameter.default is not parameter.empty:
            attributes.setdefault(name, parameter.default)
    if "_reference" in attributes:
        attributes["_model"] = restore_model(attributes.pop("_reference"))
        attributes.setdefault("_kinds", [])  # format 1 took only numbers
    if "_kinds" in attributes:
        attributes["_kinds"] = {j: Kind(*kind) for j, *kind in attributes["_kinds"]}
    if "_groups" in attributes:
        attributes["_groups"] = FittedLabels(attributes["_groups"])
    if "_by" in attributes:
        attributes.setdefault("_is_current", False)
    for name in attributes.keys() & _MAY_HOLD_OBJECTS:
        attributes[name] = _restore_parameter(attributes[name])
    # Format 1 saved the request itself.
    if isinstance(attributes.get("_metadata_request"), dict):
        attributes["_metadata_request"] = _restore_request(attributes["_metadata_request"], cls)
    return attributes


def _plain_parameter(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray) and value.dtype != object:
        return value
    if is_time_type(type(value)):
        return {"time": key_of(value)}
    if isinstance(value, list | tuple) or (hasattr(value, "__array__") and np.ndim(value)):
        return (tuple if isinstance(value, tuple) else list)(map(_plain_parameter, value))
    return value


def _restore_parameter(value: Any) -> Any:
    if isinstance(value, dict) and value.keys() == {"time"}:
        return label_of(value["time"])
    return type(value)(map(_restore_parameter, value)) if type(value) in (list, tuple) else value


def _restore_request(saved: dict[str, dict[str, Any]], cls: type) -> Any:
    request = MetadataRequest(owner=cls.__name__)
    for method, aliases in saved.items():
        for name, alias in aliases.items():
            getattr(request, method).add_request(param=name, alias=alias)
    return request
