"""From the state of each released format to that of the next: plain data to plain data.

A model that one release opened and saved again is in that release's format, with its old numbers.
So what only format 3 produced, say, can turn up in every later format.
"""

import re
from typing import Any

import numpy as np

from .._compatibility import REQUESTS, saved_requests
from .._core.arrays import Mask
from .._input.dtypes import SPARSE, Level, NativeDtype, name_of_dateutil_zone
from .models import SavedModel, restore_model
from .old_smoothing import OLD_SMOOTHERS

FORMAT_VERSION = 7

State = dict[str, Any]

# Relative. Releases 1.2 to 1.5 let a sum of weights fall this far short of `min_group_size`.
_ROUNDING_OF_A_SUM = 1e-10


def migrated(saved: State) -> State:
    """Return the state in today's format, without its number."""
    state = dict(saved)
    version = state.pop("_format_version", None)
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"This model was saved in format {version}, and this release of "
            f"sklearn-rankscores reads formats up to {FORMAT_VERSION}. "
            "Upgrade sklearn-rankscores to open a model from a newer release."
        )
    for own_version in range(version, FORMAT_VERSION):
        if own_version in _CHANGES:
            state = _CHANGES[own_version](state)
    return state


def _from_format_1(state: State) -> State:
    """Format 1 had only columns of numbers, and saved scikit-learn's request itself."""
    if "_reference" in state:
        state = state | {"_kinds": []}
    if REQUESTS in state:
        state = state | {REQUESTS: saved_requests(state[REQUESTS])}
    return state


def _from_format_3(state: State) -> State:
    """Format 3 had only smearing, and saved None for all that was never requested."""
    if "regressor" in state:
        state = state | {"method": "smearing", "min_group_size": 1}
    if "regressor_" in state:
        state = state | {"method_": "smearing", "_local": None, "_is_large": None}
    requests = {
        method: {name: alias for name, alias in aliases.items() if alias is not None}
        for method, aliases in state.get(REQUESTS, {}).items()
    }
    return state | {REQUESTS: requests}


def _from_format_5(state: State) -> State:
    """Format 6 names the release whose rules a model follows. Before, a flag stood for 1.2's."""

    def with_release(entries: State, prefix: str) -> State:
        entries = dict(entries)
        release = "1.2" if entries.pop(f"{prefix}is_current", False) else "1.0"
        return entries | {f"{prefix}release": release}

    if "_by" in state:
        state = with_release(state, "_")
    if "_reference" in state:
        model = state["_reference"]
        state = state | {"_reference": model | {"rule": with_release(model["rule"], "")}}
    return state


def _from_format_6(state: State) -> State:
    """Format 7 holds numbers where format 6 named old rules.

    It also counts rows. Where that count is absent, a weight counts as so many rows, as it did.
    """
    state = dict(state)
    if "_types" in state:
        state["_types"] = _with_portable_names(state["_types"])
    if "_kinds" in state:
        state["_is_float32"] = _may_be_float32(state.get("_types"))
    if "_reference" in state:
        state.pop("_release", None)
        state["_reference"] = _without_old_rules(state["_reference"], has_groups="_by" in state)
    if state.get("_keys") is not None and state["_is_large"] is None:
        state["_is_large"] = _groups_of_weight_1(state["transformer_"].__getstate__())
    return state


def _without_old_rules(saved: SavedModel, has_groups: bool) -> SavedModel:
    rule, arrays = dict(saved["rule"]), dict(saved["arrays"])
    release = rule.pop("release")
    totals = arrays["totals"]
    if has_groups and release != "1.0" and totals.dtype.kind == "f":
        arrays["n_rows"] = totals + np.minimum(_ROUNDING_OF_A_SUM * totals, 0.5)
    if rule.get("bandwidth") and release in OLD_SMOOTHERS and saved["max_error"] is None:
        old_rule = rule | {"smoother": OLD_SMOOTHERS[release]}
        model = restore_model({"rule": old_rule, "arrays": arrays, "max_error": None})
        arrays["pinned_scores"] = model.curve().at_values
    return {"rule": rule, "arrays": arrays, "max_error": saved["max_error"]}


def _groups_of_weight_1(grouped: State) -> Mask:
    """Say which groups had a scale of their own in a regressor of format 3."""
    arrays = grouped["_reference"]["arrays"]
    return np.asarray(arrays.get("n_rows", arrays["totals"])[: len(grouped["_groups"])] >= 1)


def _may_be_float32(types: tuple[Any, ...] | None) -> bool:
    """Only a model's types tell, and those of sparse input never did."""
    if types is None:
        return True
    container, _, columns, _ = types
    return container == SPARSE or all(dtype in ("<f4", ">f4") for dtype, *_ in columns)


def _with_portable_names(types: tuple[Any, ...]) -> tuple[Any, ...]:
    """Rename what formats 3 and 4 saved in a way that not every machine can read."""

    def name(text: str) -> str:
        text = re.sub(r"^([<>])f(12|16)$", r"\1g", text)
        text = re.sub(r"^float(96|128)$", "longdouble", text)
        return re.sub(r"dateutil/([^\]]+)", lambda path: name_of_dateutil_zone(path[1]), text)

    def level(labels: object, dtype: str, title: object, *categories: Any) -> Level:
        return labels, name(dtype), title, *native(categories)

    def native(dtype: NativeDtype) -> NativeDtype:
        match dtype:
            case "named", text if text.startswith("Sparse") and text.endswith((", 0]", ", 0.0]")):
                return "sparse", 0
            case "categorical", levels, ordered:
                return "categorical", tuple(level(*each) for each in levels), ordered
        return dtype

    container, labels, columns, numbers = types
    if isinstance(labels, tuple):
        labels = tuple(level(*each) for each in labels)
    columns = [
        (name(dtype), zone and name(zone), native(own), *flags)
        for dtype, zone, own, *flags in columns
    ]
    return container, labels, columns, numbers


# Formats 3 and 5 only added entries that a state may lack.
_CHANGES = {1: _from_format_1, 3: _from_format_3, 5: _from_format_5, 6: _from_format_6}
