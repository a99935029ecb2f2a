"""An estimator's saved state, which is plain data.

A released format never changes. To save something else, raise `FORMAT_VERSION`, convert
older states in `restore_state`, and add fixtures: see docs/contributing.md.
"""

import inspect
from typing import Any

import numpy as np
from sklearn.utils.metadata_routing import MetadataRequest

from .._input.keys import key_of, label_of
from .._input.labels.by import scored_columns
from .._input.labels.coding import FittedLabels
from .._input.tables.schema import Schema
from .._input.tables.types import ColumnType, Types
from .._input.times import is_time_type
from .._model.groups import GroupedModel
from .._model.storage import plain_model, restore_model
from .._model.table import Kind
from .fitted import Fitted

FORMAT_VERSION = 3

# These may be times or a pandas index, which skops cannot open.
_MAY_HOLD_OBJECTS = ("fuzz", "limits", "by")


def plain_state(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return an estimator's attributes with no object of ours among them."""
    state = {**attributes, "_format_version": FORMAT_VERSION}
    if "_fitted" in state:
        state |= _plain_fit(state.pop("_fitted"), is_grouped="_by" in state)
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
    if "_reference" in attributes or "_by" in attributes:
        attributes["_fitted"] = _restore_fit(attributes)
    for name in attributes.keys() & _MAY_HOLD_OBJECTS:
        attributes[name] = _restore_parameter(attributes[name])
    # Format 1 saved the request itself.
    if isinstance(attributes.get("_metadata_request"), dict):
        attributes["_metadata_request"] = _restore_request(attributes["_metadata_request"], cls)
    return attributes


def _plain_fit(fitted: Fitted[Any], is_grouped: bool) -> dict[str, Any]:
    schema, model = fitted.schema, fitted.model
    state: dict[str, Any] = {"_kinds": [(j, *kind) for j, kind in schema.kinds.items()]}
    if schema.types is not None:
        library, labels, columns = schema.types
        number = {column: i for i, column in enumerate(dict.fromkeys(columns))}
        numbers = np.array([number[column] for column in columns], np.min_scalar_type(len(number)))
        state["_types"] = library, labels, list(map(tuple, number)), numbers
    if is_grouped:
        state["_is_empty"] = schema.is_empty
    if fitted.labels is not None:
        state["_groups"], model = fitted.labels.keys, model.model
    if model is not None:
        state["_reference"] = plain_model(model)
    return state


def _restore_fit(state: dict[str, Any]) -> Fitted[Any]:
    """Take the entries of `_plain_fit` out of the state."""
    model = restore_model(state.pop("_reference")) if "_reference" in state else None
    kinds = {j: Kind(*kind) for j, *kind in state.pop("_kinds", [])}  # format 1 had only numbers
    names = list(state.get("feature_names_in_", range(state["n_features_in_"])))
    types = None
    if "_types" in state:
        library, labels, distinct, numbers = state.pop("_types")
        types = Types(library, labels, [ColumnType(*distinct[i]) for i in numbers])
    if model is not None and "_by" not in state:
        return Fitted(Schema(names, kinds, model.totals == 0, types), model)
    state.setdefault("_is_current", False)
    names = [names[j] for j in scored_columns(state["_by"], len(names))]
    schema = Schema(names, kinds, state.pop("_is_empty"), types)
    if model is None:
        return Fitted(schema, None)
    labels = FittedLabels(state.pop("_groups"))
    grouped = GroupedModel(model, len(names), max(len(labels.keys), 1), labels.name_of)
    return Fitted(schema, grouped, labels)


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
