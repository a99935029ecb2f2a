"""The saved form of the method "local": plain arrays, in dictionaries and lists."""

from typing import Any

import numpy as np

from ..._core.arrays import Array
from .bins import Bins
from .format_4 import LocalOfFormat4
from .local import Local, PredictiveDistribution
from .polylines import Polylines


def saved_local(local: Local | LocalOfFormat4) -> dict[str, object]:
    distribution = local.distribution
    saved: dict[str, object] = {
        "line_of_column": distribution.reference_of_column,
        "class_of_line": distribution.category_of_reference,
        "to_quantile_scale": distribution.to_normal._asdict(),
        "from_quantile_scale": distribution.to_targets._asdict(),
        "quantile_windows": [bins._asdict() for bins in distribution.bins],
    }
    if isinstance(local, Local):
        return saved | {"mean_curves": local.mean_curves._asdict()}
    return saved | {
        "to_mean_scale": local.to_normal._asdict(),
        "ends": local.ends,
        "areas": local.areas._asdict(),
        "mean_windows": [bins._asdict() for bins in local.bins],
        "odds": local.odds,
    }


def restore_local(saved: dict[str, Any]) -> Local | LocalOfFormat4:
    distribution = PredictiveDistribution(
        np.asarray(saved["line_of_column"]),
        np.asarray(saved["class_of_line"]),
        Polylines(**_arrays(saved["to_quantile_scale"])),
        Polylines(**_arrays(saved["from_quantile_scale"])),
        [Bins(**_arrays(bins)) for bins in saved["quantile_windows"]],
    )
    if "mean_curves" in saved:
        return Local(distribution, Polylines(**_arrays(saved["mean_curves"])))
    return LocalOfFormat4(
        distribution,
        Polylines(**_arrays(saved["to_mean_scale"])),
        np.asarray(saved["ends"]),
        Polylines(**_arrays(saved["areas"])),
        [Bins(**_arrays(bins)) for bins in saved["mean_windows"]],
        np.asarray(saved["odds"]),
    )


def _arrays(saved: dict[str, Array]) -> dict[str, Array]:
    """A plain view of a memory map is as lazy, and much quicker to index."""
    return {name: np.asarray(array) for name, array in saved.items()}
