"""The saved state of a fitted estimator: plain arrays, numbers and strings.

A released format never changes. To save something else, raise `FORMAT_VERSION`, convert
older states in `restore_state`, and add a fixture: see docs/contributing.md.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from .._core.curve import Curve
from .._core.numbers import is_wide
from .._core.tally import Tally
from .._input.parameters import Rule
from .model import Reference

FORMAT_VERSION = 1


def plain_state(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return an estimator's attributes with no object of ours among them."""
    state = {**attributes, "_format_version": FORMAT_VERSION}
    if "_reference" in state:
        state["_reference"] = _plain_reference(state["_reference"])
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
        attributes["_reference"] = _restore_reference(attributes["_reference"])
    return attributes


def _plain_reference(reference: Reference) -> dict[str, Any]:
    tally = reference.tally()
    arrays = {
        "fuzz": reference.fuzz,
        "totals": reference.totals,
        "bounds": tally.bounds,
        "values": np.ascontiguousarray(tally.values.real),
        "remainders": tally.values.imag.copy() if is_wide(tally.values) else None,
        "weights": tally.weights,
        "margins": tally.margins,
    }
    # A full reference's scores follow from its weights, and would double the size.
    if reference.max_error is not None:
        arrays |= {"scores": reference.curve().scores, "tails": reference.curve().tails}
    return {
        "rule": asdict(reference.rule),
        "max_error": reference.max_error,
        "arrays": {name: array for name, array in arrays.items() if array is not None},
    }


def _restore_reference(saved: dict[str, Any]) -> Reference:
    # A plain view of a memory map is as lazy, and much quicker to index.
    arrays = {name: np.asarray(array) for name, array in saved["arrays"].items()}
    values = arrays["values"]
    if "remainders" in arrays:
        values = values + 1j * arrays["remainders"]
    tally = Tally(values, arrays["bounds"], arrays.get("weights"), arrays.get("margins"))
    rule = Rule(**saved["rule"])
    if saved["max_error"] is None:
        return Reference(rule, arrays["fuzz"], arrays["totals"], [tally])
    curve = Curve(tally, arrays["scores"], arrays["fuzz"], arrays["tails"])
    return Reference.thinned(rule, arrays["totals"], curve, saved["max_error"])
