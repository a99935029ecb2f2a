"""An estimator's saved state, which is plain data.

A released format never changes. To save something else, add a migration and fixtures: see
CONTRIBUTING.md.
"""

import copy
import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._compatibility import (
    CALLBACK_ATTRIBUTES,
    REQUESTS,
    has_callbacks,
    saved_requests,
    set_requests,
)
from .._core.arrays import Mask
from .._core.scores.smoothing import smoothed_scores
from .._fitted import BatchFit, Fitted, GroupedFit
from .._input.dtypes import ColumnType, Types
from .._input.keys import canonical_label, original_label
from .._input.kinds import Kind, is_time_type
from .._input.label_columns import scored_columns
from .._input.labels import FittedLabels
from .._input.parameters import is_sequence
from .._input.schema import Schema
from .._input.tensors import on_host
from .._model.groups import GroupedModel
from .migrations import FORMAT_VERSION, migrated
from .models import restore_model, saved_model
from .old_smoothing import OLD_SMOOTHERS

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
    state |= {name: _saved_parameter(state[name]) for name in _MAY_HOLD_OBJECTS if name in state}
    if REQUESTS in state:
        # A request refers to its first owner, and would save that one's training values.
        state[REQUESTS] = saved_requests(state[REQUESTS])
    return state


def restore_state(estimator: object, state: dict[str, Any]) -> None:
    """Give an estimator the result of `saved_state`, or what an earlier release had instead."""
    attributes = migrated(state)
    for name, parameter in inspect.signature(type(estimator)).parameters.items():
        if parameter.default is not parameter.empty:
            attributes.setdefault(name, parameter.default)
    if "_by" in attributes:
        attributes["_fitted"] = _restore_grouped_fit(attributes)
    elif "_reference" in attributes:
        attributes["_fitted"] = _restore_fit(attributes)
    for name in attributes.keys() & _MAY_HOLD_OBJECTS:
        attributes[name] = _restore_parameter(attributes[name])
    requests = attributes.pop(REQUESTS, {})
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


def _saved_fit(fitted: Fitted | GroupedFit | BatchFit) -> dict[str, object]:
    schema = fitted.schema
    state: dict[str, object] = {"_kinds": [(j, *kind) for j, kind in schema.kinds.items()]}
    state["_is_float32"] = schema.is_float32
    if schema.types is not None:
        state["_types"] = _saved_types(schema.types)
    if isinstance(fitted, Fitted):
        return state | {"_reference": saved_model(fitted.model)}
    state |= {"_by": fitted.by_columns, "_is_empty": schema.is_empty}
    if isinstance(fitted, BatchFit):
        names = {smoother: name for name, smoother in OLD_SMOOTHERS.items()}
        return state | {"_release": names.get(fitted.smoother)}
    return state | {"_groups": fitted.labels.keys, "_reference": saved_model(fitted.model.model)}


def _restore_fit(state: dict[str, Any]) -> Fitted:
    """Take the entries of `_saved_fit` out of the state."""
    model = restore_model(state.pop("_reference"))
    schema = _restore_schema(state, range(state["n_features_in_"]), model.totals == 0)
    return Fitted(schema, model)


def _restore_grouped_fit(state: dict[str, Any]) -> GroupedFit | BatchFit:
    by_columns = state.pop("_by")
    scored = scored_columns(by_columns, state["n_features_in_"])
    schema = _restore_schema(state, scored, state.pop("_is_empty"))
    if "_reference" not in state:
        return BatchFit(
            by_columns, schema, OLD_SMOOTHERS.get(state.pop("_release"), smoothed_scores)
        )
    labels = FittedLabels(state.pop("_groups"))
    model = restore_model(state.pop("_reference"))
    grouped = GroupedModel(model, len(scored), max(len(labels.keys), 1), labels.name_of)
    return GroupedFit(by_columns, schema, grouped, labels)


def _restore_schema(state: dict[str, Any], scored: Sequence[int], is_empty: Mask) -> Schema:
    other_labels = state.get("_column_keys") or range(state["n_features_in_"])
    all_names = state.get("feature_names_in_", other_labels)
    kinds = {j: Kind(*kind) for j, *kind in state.pop("_kinds")}
    types = _restore_types(state.pop("_types")) if "_types" in state else None
    is_float32 = state.pop("_is_float32")
    return Schema([all_names[j] for j in scored], kinds, is_empty, types, is_float32)


def _saved_parameter(value: object) -> object:
    value = on_host(value)
    if isinstance(value, np.generic | np.ndarray) and value.dtype != object:
        return _without_long_double(value)
    if is_time_type(type(value)):
        return {"time": canonical_label(value)}
    if is_sequence(value) and not isinstance(value, range):
        items = [_saved_parameter(item) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    return value


def _restore_parameter(value: object) -> object:
    if isinstance(value, dict) and value.keys() == {"time"}:
        return original_label(value["time"])
    if isinstance(value, list | tuple):
        items = [_restore_parameter(item) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    return value


def _saved_types(types: Types) -> tuple[object, ...]:
    """Save each distinct type once, as a wide table has few of them."""
    number_of = {column: i for i, column in enumerate(dict.fromkeys(types.columns))}
    numbers = np.array(
        [number_of[each] for each in types.columns], np.min_scalar_type(len(number_of))
    )
    labels = types.levels or list(types.names) or None
    return types.container, labels, [tuple(column) for column in number_of], numbers


def _restore_types(saved: tuple[Any, ...]) -> Types:
    container, labels, saved_columns, numbers = saved
    distinct = [ColumnType(*column) for column in saved_columns]
    columns = [distinct[number] for number in numbers]
    if isinstance(labels, tuple):
        return Types(container, columns, levels=labels)
    return Types(container, columns, names=tuple(labels or ()))
