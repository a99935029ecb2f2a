"""Whether the test folds show smearing to be wrong."""

import numpy as np

from .observations import Observations
from .scale import Scale
from .smearing import Smearing
from .windows import cut_by_weight

_FEWEST_ROWS = 100
_SHARES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_N_PARTS = 5
# Of 25 comparisons, one is this far out by chance about once in 600 fits.
_STANDARD_ERRORS = 4


def suits_smearing(smearing: Smearing, scale: Scale, seen: Observations) -> bool:
    """Say whether the references are large, and the quantiles true in each fifth of the rows."""
    n_rows = np.bincount(seen.columns, minlength=scale.pooled + 1)
    n_rows[scale.pooled] = len(seen.columns)
    if n_rows[n_rows > 0].min() < _FEWEST_ROWS:
        return False

    tests = seen.tests
    columns = seen.columns[tests.rows]
    quantiles = smearing.quantiles(scale.clipping(), tests.predicted, columns, _SHARES)
    targets = seen.targets[tests.rows, None]
    edges = np.arange(1, _N_PARTS) / _N_PARTS
    parts = cut_by_weight(scale.ascending(tests.predicted), tests.weights, edges)
    for part in range(parts.max() + 1):
        is_in = parts == part
        own = tests.select(is_in)
        # A quantile that is a tied value is right anywhere between these two.
        below = np.average(targets[is_in] < quantiles[is_in], axis=0, weights=own.weights)
        not_above = np.average(targets[is_in] <= quantiles[is_in], axis=0, weights=own.weights)
        allowed = _STANDARD_ERRORS * np.sqrt(_SHARES * (1 - _SHARES) / seen.size_of(own))
        if (np.maximum(below - _SHARES, _SHARES - not_above) > allowed).any():
            return False
    return True
