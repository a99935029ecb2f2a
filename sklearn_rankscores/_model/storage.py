"""The saved form of a model: plain arrays, numbers and strings."""

from dataclasses import asdict
from typing import Any

import numpy as np

from .._core.curve import Curve
from .._core.numbers import remainders, rounded, with_remainders
from .._core.tally import Tally
from .model import FullModel, Model, ThinnedModel
from .settings import Rule


def plain_model(model: Model) -> dict[str, Any]:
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
    if isinstance(model, ThinnedModel):
        arrays |= {"scores": model.curve().scores, "tails": model.curve().tails}
        if spanned := model.curves.get(True):
            lowest, highest = spanned.scores[[0, -1]]
            tied = np.flatnonzero((lowest != spanned.at_values) | (highest != spanned.at_values))
            spans = np.stack([lowest[tied], highest[tied]])
            arrays |= {"tied": tied, "spans": spans, "spanned_tails": spanned.tails}
    return {
        "rule": asdict(model.rule),
        "max_error": model.max_error if isinstance(model, ThinnedModel) else None,
        "arrays": {name: array for name, array in arrays.items() if array is not None},
    }


def restore_model(saved: dict[str, Any]) -> Model:
    """Undo `plain_model`, or what any earlier release had in its place."""
    # A plain view of a memory map is as lazy, and much quicker to index.
    arrays = {name: np.asarray(array) for name, array in saved["arrays"].items()}
    values = with_remainders(arrays["values"], arrays.get("remainders"))
    tally = Tally(values, arrays["bounds"], arrays.get("weights"), arrays.get("margins"))
    rule = Rule(**{"is_current": False, **saved["rule"]})
    if saved["max_error"] is None:
        return FullModel(rule, arrays["fuzz"], arrays["totals"], [tally])
    curves = {False: Curve(tally, arrays["scores"], arrays["fuzz"], arrays["tails"])}
    if "spans" in arrays:
        scores = arrays["scores"]
        if arrays["tied"].size:
            scores = np.tile(scores, (3, 1))
            scores[::2, arrays["tied"]] = arrays["spans"]
        curves[True] = Curve(tally, scores, arrays["fuzz"], arrays["spanned_tails"])
    return ThinnedModel(rule, arrays["totals"], curves, saved["max_error"])
