"""The saved form of a model: plain arrays, numbers and strings."""

from typing import Any, TypedDict

import numpy as np

from .._core.arrays import Array
from .._core.curve import Curve
from .._core.numbers import remainders, rounded, with_remainders
from .._core.tally import Tally
from .._model.model import Curves, FullModel, Model, ThinnedModel, join
from .._model.settings import Rule


class SavedModel(TypedDict):
    rule: dict[str, Any]
    max_error: float | None
    arrays: dict[str, Array]


def saved_model(model: Model) -> SavedModel:
    tally = model.tally()
    arrays = {
        "fuzz": model.fuzz,
        "totals": model.totals,
        "n_rows": None if np.array_equal(model.n_rows, model.totals) else model.n_rows,
        "bounds": tally.bounds,
        "values": np.ascontiguousarray(rounded(tally.values)),
        "remainders": remainders(tally.values),
        "weights": tally.weights,
        "margins": tally.margins,
    }
    if isinstance(model, FullModel) and model.pinned:
        arrays["pinned_scores"] = model.curve().at_values
    # A full column's scores follow from its weights, and would double the size.
    if isinstance(model, ThinnedModel) and not model.is_full.all():
        arrays["is_full"] = model.is_full if model.is_full.any() else None
        arrays |= _saved_curves(model.select(np.flatnonzero(~model.is_full)).curves)
    return {
        "rule": {name: value for name, value in vars(model.rule).items() if name != "smoother"},
        "max_error": model.max_error if isinstance(model, ThinnedModel) else None,
        "arrays": {name: array for name, array in arrays.items() if array is not None},
    }


def restore_model(saved: SavedModel) -> Model:
    """Undo `saved_model`."""
    # A plain view of a memory map is as lazy, and much quicker to index.
    arrays = {name: np.asarray(array) for name, array in saved["arrays"].items()}
    values = with_remainders(arrays["values"], arrays.get("remainders"))
    tally = Tally(values, arrays["bounds"], arrays.get("weights"), arrays.get("margins"))
    rule, totals = Rule(**saved["rule"]), arrays["totals"]
    model = FullModel(rule, arrays["fuzz"], totals, arrays.get("n_rows", totals), tally)
    if "pinned_scores" in arrays:
        model.scores, model.pinned = [arrays["pinned_scores"]], True
    max_error = saved["max_error"]
    if max_error is None:
        return model
    if "scores" not in arrays:
        return model.unthinned(max_error)
    if "is_full" not in arrays:
        return _with_saved_curves(model, arrays, max_error)
    full, thinned = np.flatnonzero(arrays["is_full"]), np.flatnonzero(~arrays["is_full"])
    of_full = model.select(full).unthinned(max_error)
    of_thinned = _with_saved_curves(model.select(thinned), arrays, max_error)
    return join([(full, of_full), (thinned, of_thinned)])


def _saved_curves(curves: Curves) -> dict[str, Array]:
    """Save the plain curve whole, and of the spanned one only the ties."""
    plain, spanned = curves
    arrays: dict[str, Array] = {"scores": plain.scores, "tails": plain.tails}
    if spanned is not None:
        tied = np.flatnonzero(spanned.has_span)
        arrays["tied"] = tied
        arrays["spans"] = np.stack([spanned.scores[0, tied], spanned.scores[-1, tied]])
        arrays["spanned_tails"] = spanned.tails
    return arrays


def _with_saved_curves(kept: FullModel, arrays: dict[str, Array], max_error: float) -> ThinnedModel:
    curves = _restore_curves(kept.tally(), kept.fuzz, arrays)
    is_full = np.zeros(len(kept.totals), dtype=bool)
    return ThinnedModel(kept.rule, kept.totals, kept.n_rows, curves, max_error, is_full)


def _restore_curves(tally: Tally, fuzz: Array, arrays: dict[str, Array]) -> Curves:
    scores = arrays["scores"]
    plain = Curve(tally, scores, fuzz, arrays["tails"])
    if "spans" not in arrays:
        return Curves(plain, None)
    tied = arrays["tied"]
    if tied.size:
        scores = np.tile(scores, (3, 1))
        scores[0, tied], scores[-1, tied] = arrays["spans"]
    return Curves(plain, Curve(tally, scores, fuzz, arrays["spanned_tails"]))
