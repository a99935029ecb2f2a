"""The saved form of the method "local": plain arrays, in dictionaries and lists."""

from typing import Any

import numpy as np

from ..._core.arrays import Array
from .bins import Bins
from .format_4 import LocalOfFormat4
from .local import Local, PredictiveDistribution
from .polylines import Polylines

# What the format calls the fields of `Polylines`, in their order.
_KEYS_OF_LINES = ("knots", "levels", "bounds", "slopes")


def saved_local(local: Local | LocalOfFormat4) -> dict[str, object]:
    distribution = local.distribution
    saved: dict[str, object] = {
        "line_of_column": distribution.reference_of_column,
        "class_of_line": distribution.category_of_reference,
        "to_quantile_scale": _saved_lines(distribution.to_normal),
        "from_quantile_scale": _saved_lines(distribution.to_targets),
        "quantile_windows": [bins._asdict() for bins in distribution.bins],
    }
    if isinstance(local, Local):
        return saved | {"mean_curves": _saved_lines(local.mean_curves)}
    return saved | {
        "to_mean_scale": _saved_lines(local.to_normal),
        "ends": local.ends,
        "areas": _saved_lines(local.areas),
        "mean_windows": [bins._asdict() for bins in local.bins],
        "odds": local.odds,
    }


def restore_local(saved: dict[str, Any]) -> Local | LocalOfFormat4:
    distribution = PredictiveDistribution(
        np.asarray(saved["line_of_column"]),
        np.asarray(saved["class_of_line"]),
        _restore_lines(saved["to_quantile_scale"]),
        _restore_lines(saved["from_quantile_scale"]),
        [Bins(**_arrays(bins)) for bins in saved["quantile_windows"]],
    )
    if "mean_curves" in saved:
        return Local(distribution, _restore_lines(saved["mean_curves"]))
    return LocalOfFormat4(
        distribution,
        _restore_lines(saved["to_mean_scale"]),
        np.asarray(saved["ends"]),
        _restore_lines(saved["areas"]),
        [Bins(**_arrays(bins)) for bins in saved["mean_windows"]],
        np.asarray(saved["odds"]),
    )


def _saved_lines(lines: Polylines) -> dict[str, Array]:
    return dict(zip(_KEYS_OF_LINES, lines, strict=True))


def _restore_lines(saved: dict[str, Array]) -> Polylines:
    arrays = _arrays(saved)
    return Polylines(*(arrays[key] for key in _KEYS_OF_LINES))


def _arrays(saved: dict[str, Array]) -> dict[str, Array]:
    """A plain view of a memory map is as lazy, and much quicker to index."""
    return {name: np.asarray(array) for name, array in saved.items()}
