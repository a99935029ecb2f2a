"""The saved form of a model: plain arrays, numbers and strings."""

from typing import Any, TypedDict

import numpy as np

from .._core.arrays import Array
from .._core.curve import Curve
from .._core.numbers import remainders, rounded, with_remainders
from .._core.tally import Tally
from .building import join
from .model import Curves, FullModel, Model, ThinnedModel
from .releases import FROM_1_0, FROM_1_2, RELEASES, Release
from .settings import Rule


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
    # A full column's scores follow from its weights, and would double the size.
    if isinstance(model, ThinnedModel) and not model.is_full.all():
        arrays["is_full"] = model.is_full if model.is_full.any() else None
        arrays |= _saved_curves(model.select(np.flatnonzero(~model.is_full)).curves)
    return {
        "rule": _saved_rule(model.rule),
        "max_error": model.max_error if isinstance(model, ThinnedModel) else None,
        "arrays": {name: array for name, array in arrays.items() if array is not None},
    }


def restore_model(saved: SavedModel) -> Model:
    """Undo `saved_model`, or what any earlier release had in its place."""
    # A plain view of a memory map is as lazy, and much quicker to index.
    arrays = {name: np.asarray(array) for name, array in saved["arrays"].items()}
    values = with_remainders(arrays["values"], arrays.get("remainders"))
    tally = Tally(values, arrays["bounds"], arrays.get("weights"), arrays.get("margins"))
    parameters = dict(saved["rule"])
    release = restore_release(parameters.pop("release", None), parameters.pop("is_current", None))
    rule = Rule(**parameters, release=release)
    # Before format 7, any weight counted as so many rows, and so none was rescaled.
    n_rows = arrays.get("n_rows", arrays["totals"])
    model = FullModel(rule, arrays["fuzz"], arrays["totals"], n_rows, tally)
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


def restore_release(since: str | None, is_current: bool | None) -> Release:
    """Find the rules that a saved model names.

    Formats 3 to 5 have only the flag `is_current`, for the rules of 1.2. Earlier ones have neither.
    """
    if since is not None:
        return RELEASES[since]
    return FROM_1_2 if is_current else FROM_1_0


def _saved_rule(rule: Rule) -> dict[str, object]:
    return vars(rule) | {"release": rule.release.since}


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
