"""The saved state of a fitted estimator: plain arrays, numbers and strings.

A released format never changes. To save something else, raise `FORMAT_VERSION`, convert
older states in `restore_state`, and add a fixture: see docs/contributing.md.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from .._core.curve import Curve
from .._core.numbers import remainders, rounded, with_remainders
from .._core.tally import Tally
from .model import Model
from .settings import Rule

FORMAT_VERSION = 1


def plain_state(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return an estimator's attributes with no object of ours among them."""
    state = {**attributes, "_format_version": FORMAT_VERSION}
    if "_model" in state:
        state["_reference"] = _plain_model(state.pop("_model"))
    return state


def restore_state(state: dict[str, Any]) -> dict[str, Any]:
    """Undo `plain_state`."""
    attributes = dict(state)
    version = attributes.pop("_format_version", None)
    if version != FORMAT_VERSION:
        raise ValueError(
            f"This model was saved in format {version}, and this release of "
            f"sklearn-rankscores reads formats up to {FORMAT_VERSION}. "
            "Upgrade sklearn-rankscores to open a model from a newer release."
        )
    if "_reference" in attributes:
        attributes["_model"] = _restore_model(attributes.pop("_reference"))
    return attributes


def _plain_model(model: Model) -> dict[str, Any]:
    tally = model.tally()
    arrays = {
        "fuzz": model.fuzz,
        "totals": model.totals,
        "bounds": tally.bounds,
        "values": np.ascontiguousarray(rounded(tally.values)),
        "remainders": remainders(tally.values),
        "weights": tally.weights,
        "margins": tally.margins,
    }
    # A full model's scores follow from its weights, and would double the size.
    if model.max_error is not None:
        arrays |= {"scores": model.curve().scores, "tails": model.curve().tails}
    return {
        "rule": asdict(model.rule),
        "max_error": model.max_error,
        "arrays": {name: array for name, array in arrays.items() if array is not None},
    }


def _restore_model(saved: dict[str, Any]) -> Model:
    # A plain view of a memory map is as lazy, and much quicker to index.
    arrays = {name: np.asarray(array) for name, array in saved["arrays"].items()}
    values = with_remainders(arrays["values"], arrays.get("remainders"))
    tally = Tally(values, arrays["bounds"], arrays.get("weights"), arrays.get("margins"))
    rule = Rule(**saved["rule"])
    if saved["max_error"] is None:
        return Model(rule, arrays["fuzz"], arrays["totals"], [tally])
    curve = Curve(tally, arrays["scores"], arrays["fuzz"], arrays["tails"])
    return Model.thinned(rule, arrays["totals"], curve, saved["max_error"])
