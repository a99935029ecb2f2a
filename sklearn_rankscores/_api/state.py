"""An estimator's saved state, which is plain data.

A released format never changes. To save something else, raise `FORMAT_VERSION`, convert
older states in `restore_state`, and add fixtures: see docs/contributing.md.
"""

import copy
import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.arrays import Mask
from .._input.dtypes.records import SPARSE, Types
from .._input.dtypes.saving import saved_types, types_from_saved
from .._input.keys import key_of, label_of
from .._input.kinds import Kind
from .._input.labels.by import scored_columns
from .._input.labels.coding import FittedLabels
from .._input.tables.schema import Schema
from .._input.times import is_time_type
from .._input.units import is_sequence
from .._model.groups import GroupedModel
from .._model.regression.local_storage import restore_local, saved_local
from .._model.storage import restore_model, restore_release, saved_model
from .compatibility import (
    CALLBACK_ATTRIBUTES,
    REQUESTS,
    Requests,
    has_callbacks,
    saved_requests,
    set_requests,
)
from .fitted import BatchFit, Fitted, GroupedFit

FORMAT_VERSION = 7

# These may be times or a pandas index, which skops cannot open, or may hold long doubles.
_MAY_HOLD_OBJECTS = ("fuzz", "limits", "by", "tail_exponent")


def saved_state(attributes: dict[str, Any]) -> dict[str, object]:
    """Return an estimator's attributes with no object of ours among them.

    An unfitted one keeps its callbacks, as that is how they reach the workers of a search.
    """
    state: dict[str, Any] = {name: _without_long_double(each) for name, each in attributes.items()}
    if "_fitted" in state or "regressor_" in state:
        state = without_callbacks(state)
    state["_format_version"] = FORMAT_VERSION
    if "_fitted" in state:
        state |= _saved_fit(state.pop("_fitted"))
    if state.get("_local") is not None:
        state["_local"] = saved_local(state["_local"])
    state |= {name: _saved_parameter(state[name]) for name in _MAY_HOLD_OBJECTS if name in state}
    if REQUESTS in state:
        # A request refers to its first owner, and would save that one's training values.
        state[REQUESTS] = saved_requests(state[REQUESTS])
    return state


def restore_state(estimator: object, state: dict[str, Any]) -> None:
    """Give an estimator the result of `saved_state`, or what an earlier release had instead."""
    attributes = dict(state)
    version = attributes.pop("_format_version", None)
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"This model was saved in format {version}, and this release of "
            f"sklearn-rankscores reads formats up to {FORMAT_VERSION}. "
            "Upgrade sklearn-rankscores to open a model from a newer release."
        )
    if version == 3 and "regressor" in attributes:
        _upgrade_regressor(attributes)
    for name, parameter in inspect.signature(type(estimator)).parameters.items():
        if parameter.default is not parameter.empty:
            attributes.setdefault(name, parameter.default)
    if "_by" in attributes:
        attributes["_fitted"] = _restore_grouped_fit(attributes)
    elif "_reference" in attributes:
        attributes["_fitted"] = _restore_fit(attributes)
    if attributes.get("_local") is not None:
        attributes["_local"] = restore_local(attributes["_local"])
    for name in attributes.keys() & _MAY_HOLD_OBJECTS:
        attributes[name] = _restore_parameter(attributes[name])
    requests = _restore_requests(attributes.pop(REQUESTS, {}), version)
    vars(estimator).update(attributes)
    set_requests(estimator, requests)


def without_callbacks(attributes: dict[str, Any]) -> dict[str, Any]:
    """Leave out an estimator's callbacks, and those of the unfitted transformers that it holds."""
    kept = {name: each for name, each in attributes.items() if name not in CALLBACK_ATTRIBUTES}
    for name in "transformer", "_transformer":
        if name in kept and kept[name] is not None and has_callbacks(kept[name]):
            kept[name] = copy.copy(kept[name])
            kept[name].__dict__ = without_callbacks(vars(kept[name]))
    return kept


def _without_long_double(value: object) -> object:
    """Narrow a parameter that another processor would misread. It is used as float64 anyway."""
    if isinstance(value, np.generic | np.ndarray) and value.dtype.type is np.longdouble:
        return value.astype(float)
    return value


def _upgrade_regressor(state: dict[str, object]) -> None:
    """Give a regressor of format 3 the parameters that it followed without having them."""
    state |= {"method": "smearing", "min_group_size": 1}
    if "regressor_" in state:
        state |= {"method_": "smearing", "_local": None, "_is_large": None}


def _saved_fit(fitted: Fitted | GroupedFit | BatchFit) -> dict[str, object]:
    schema = fitted.schema
    state: dict[str, object] = {"_kinds": [(j, *kind) for j, kind in schema.kinds.items()]}
    state["_is_float32"] = schema.is_float32
    if schema.types is not None:
        state["_types"] = saved_types(schema.types)
    if isinstance(fitted, Fitted):
        return state | {"_reference": saved_model(fitted.model)}
    state |= {"_by": fitted.keys, "_is_empty": schema.is_empty}
    if isinstance(fitted, BatchFit):
        return state | {"_release": fitted.release.since}
    return state | {"_groups": fitted.labels.keys, "_reference": saved_model(fitted.model.model)}


def _restore_fit(state: dict[str, Any]) -> Fitted:
    """Take the entries of `_saved_fit` out of the state."""
    model = restore_model(state.pop("_reference"))
    schema = _restore_schema(state, range(state["n_features_in_"]), model.totals == 0)
    return Fitted(schema, model)


def _restore_grouped_fit(state: dict[str, Any]) -> GroupedFit | BatchFit:
    keys = state.pop("_by")
    release = restore_release(state.pop("_release", None), state.pop("_is_current", None))
    scored = scored_columns(keys, state["n_features_in_"])
    schema = _restore_schema(state, scored, state.pop("_is_empty"))
    if "_reference" not in state:
        return BatchFit(keys, schema, release)
    labels = FittedLabels(state.pop("_groups"))
    model = restore_model(state.pop("_reference"))
    grouped = GroupedModel(model, len(scored), max(len(labels.keys), 1), labels.name_of)
    return GroupedFit(keys, schema, grouped, labels)


def _restore_schema(state: dict[str, Any], scored: Sequence[int], is_empty: Mask) -> Schema:
    other_labels = state.get("_column_keys") or range(state["n_features_in_"])
    all_names = state.get("feature_names_in_", other_labels)
    kinds = {j: Kind(*kind) for j, *kind in state.pop("_kinds", [])}  # format 1 had only numbers
    types = types_from_saved(state.pop("_types")) if "_types" in state else None
    is_float32 = state.pop("_is_float32") if "_is_float32" in state else _may_be_float32(types)
    return Schema([all_names[j] for j in scored], kinds, is_empty, types, is_float32)


def _may_be_float32(types: Types | None) -> bool:
    """Before format 7, only a model's types tell, and those of sparse input never did."""
    if types is None or types.container == SPARSE:
        return True
    return all(column.dtype in ("<f4", ">f4") for column in types.columns)


def _saved_parameter(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray) and value.dtype != object:
        return _without_long_double(value)
    if is_time_type(type(value)):
        return {"time": key_of(value)}
    if is_sequence(value) and not isinstance(value, range):
        items = [_saved_parameter(item) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    return value


def _restore_parameter(value: object) -> object:
    if isinstance(value, dict) and value.keys() == {"time"}:
        return label_of(value["time"])
    if isinstance(value, list | tuple):
        items = [_restore_parameter(item) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    return value


def _restore_requests(saved: object, version: int) -> Requests:
    if not isinstance(saved, dict):  # format 1 saved the request itself
        return saved_requests(saved)
    if version >= 4:
        return saved
    # Formats 2 and 3 have None for all that was never requested.
    return {
        method: {name: alias for name, alias in aliases.items() if alias is not None}
        for method, aliases in saved.items()
    }
