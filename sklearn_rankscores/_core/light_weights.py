"""Weights that average below 1, such as shares of a total, which cannot be counts.

They are divided by their mean when they are scored, and not when they are read: more rows may
follow, and change that mean.
"""

import numpy as np

from .arrays import Array, Floats

# Weights that were already divided by their mean can average this much below 1.
ROUNDING = 1e-9


def light_means(totals: Array, n_rows: Array) -> Floats | None:
    """Return each column's mean weight where that is below 1, and else 1. None if all are 1.

    >>> light_means(np.array([1.0, 8.0]), n_rows=np.array([4, 4]))
    array([0.25, 1.  ])
    """
    if totals.dtype.kind != "f":
        return None
    is_light = totals < (1 - ROUNDING) * n_rows
    if not is_light.any():
        return None
    return np.divide(totals, n_rows, out=np.ones(len(totals)), where=is_light)
