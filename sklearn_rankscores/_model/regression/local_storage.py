"""The saved form of the method "local": plain arrays, in dictionaries and lists."""

from typing import Any

import numpy as np

from ..._core.arrays import Array
from .local import Local
from .mean_scale import Staircases
from .polylines import Polylines
from .windows import Windows


def plain_local(local: Local) -> dict[str, object]:
    return {
        "line_of_column": local.line_of_column,
        "class_of_line": local.class_of_line,
        "to_quantile_scale": local.to_quantile_scale._asdict(),
        "from_quantile_scale": local.from_quantile_scale._asdict(),
        "quantile_windows": [windows._asdict() for windows in local.quantile_windows],
        "to_mean_scale": local.to_mean_scale._asdict(),
        "ends": local.from_mean_scale.ends,
        "areas": local.from_mean_scale.areas._asdict(),
        "mean_windows": [windows._asdict() for windows in local.mean_windows],
        "odds": local.odds,
    }


def restore_local(saved: dict[str, Any]) -> Local:
    return Local(
        np.asarray(saved["line_of_column"]),
        np.asarray(saved["class_of_line"]),
        Polylines(**_arrays(saved["to_quantile_scale"])),
        Polylines(**_arrays(saved["from_quantile_scale"])),
        [Windows(**_arrays(windows)) for windows in saved["quantile_windows"]],
        Polylines(**_arrays(saved["to_mean_scale"])),
        Staircases(np.asarray(saved["ends"]), Polylines(**_arrays(saved["areas"]))),
        [Windows(**_arrays(windows)) for windows in saved["mean_windows"]],
        np.asarray(saved["odds"]),
    )


def _arrays(saved: dict[str, Array]) -> dict[str, Array]:
    """A plain view of a memory map is as lazy, and much quicker to index."""
    return {name: np.asarray(array) for name, array in saved.items()}
