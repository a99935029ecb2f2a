"""Without groups, the mean is a function of the predicted score alone, so it can be tabulated."""

from collections.abc import Callable

import numpy as np

from ..._core.arrays import Floats
from ..._core.quiet import quietly

_N_CELLS = 2**11
# Beyond each end of the training scores, as a share of their range.
_PADDING = 0.25


class MeanTable:
    """The `means` of evenly spaced scores, with straight lines between them.

    Scores beyond the table are computed in full. So are those where the function bends so
    sharply that a line might be off by more than `tolerance`, relative to the mean.
    """

    @quietly
    def __init__(
        self, means: Callable[[Floats], Floats], low: float, high: float, tolerance: float | None
    ) -> None:
        self._compute = means
        width = (high - low) or 1
        self._first = low - _PADDING * width
        self._step = (1 + 2 * _PADDING) * width / _N_CELLS
        self._means = means(self._first + self._step * np.arange(_N_CELLS + 1))
        self._rises = np.diff(self._means)
        if tolerance is not None:
            size = np.minimum(np.abs(self._means[1:-1]), np.ptp(self._means))
            is_bent = np.abs(np.diff(self._rises)) > tolerance * size
            self._rises[1:][is_bent] = self._rises[:-1][is_bent] = np.nan
        # These two cells take all the scores that are beyond them, too.
        self._rises[[0, -1]] = np.nan

    @quietly
    def read(self, scores: Floats) -> Floats:
        places = ((scores - self._first) / self._step).clip(0, _N_CELLS - 1)
        cells = places.astype(np.intp)
        means: Floats = self._means[cells] + (places - cells) * self._rises[cells]
        rest = np.flatnonzero(~np.isfinite(means))
        if rest.size:
            means[rest] = self._compute(scores[rest])
        return means
