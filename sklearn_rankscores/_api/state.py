"""An estimator's saved state, which is plain data.

A released format never changes. To save something else, raise `FORMAT_VERSION`, convert
older states in `restore_state`, and add fixtures: see docs/contributing.md.
"""

import inspect
from typing import Any

import numpy as np

from .._input.keys import key_of, label_of
from .._input.labels.by import scored_columns
from .._input.labels.coding import FittedLabels
from .._input.tables.schema import Schema
from .._input.tables.types import ColumnType, Types
from .._input.times import is_time_type
from .._model.groups import GroupedModel
from .._model.storage import plain_model, restore_model
from .._model.table import Kind
from .compatibility import CALLBACK_ATTRIBUTES, REQUESTS, Requests, plain_requests, set_requests
from .fitted import Fitted

FORMAT_VERSION = 3

# These may be times or a pandas index, which skops cannot open.
_MAY_HOLD_OBJECTS = ("fuzz", "limits", "by")


def plain_state(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return an estimator's attributes with no object of ours among them."""
    state = {name: each for name, each in attributes.items() if name not in CALLBACK_ATTRIBUTES}
    state["_format_version"] = FORMAT_VERSION
    if "_fitted" in state:
        state |= _plain_fit(state.pop("_fitted"), is_grouped="_by" in state)
    state |= {name: _plain_parameter(state[name]) for name in _MAY_HOLD_OBJECTS if name in state}
    if REQUESTS in state:
        # A request refers to its first owner, and would save that one's training values.
        state[REQUESTS] = plain_requests(state[REQUESTS])
    return state


def restore_state(estimator: object, state: dict[str, Any]) -> None:
    """Give an estimator the result of `plain_state`, or what an earlier release had instead."""
    attributes = dict(state)
    version = attributes.pop("_format_version", None)
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"This model was saved in format {version}, and this release of "
            f"sklearn-rankscores reads formats up to {FORMAT_VERSION}. "
            "Upgrade sklearn-rankscores to open a model from a newer release."
        )
    for name, parameter in inspect.signature(type(estimator)).parameters.items():
        if parameter.default is not parameter.empty:
            attributes.setdefault(name, parameter.default)
    if "_reference" in attributes or "_by" in attributes:
        attributes["_fitted"] = _restore_fit(attributes)
    for name in attributes.keys() & _MAY_HOLD_OBJECTS:
        attributes[name] = _restore_parameter(attributes[name])
    requests = _restore_requests(attributes.pop(REQUESTS, {}))
    vars(estimator).update(attributes)
    set_requests(estimator, requests)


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


def _restore_requests(saved: Any) -> Requests:
    if not isinstance(saved, dict):  # format 1 saved the request itself
        return plain_requests(saved)
    # Formats 2 and 3 have None for all that was never requested.
    return {
        method: {name: alias for name, alias in aliases.items() if alias is not None}
        for method, aliases in saved.items()
    }
