"""Without groups, smearing's mean depends on the predicted score alone, so it can be tabulated."""

from collections.abc import Callable

import numpy as np

from ..._core.arrays import Floats
from ..._core.quiet import quietly

_N_CELLS = 2**11
# Beyond each end of the training scores, as a share of their range.
_PADDING = 0.25
# How far a line may be from the mean, relatively. With the residuals' bins, that stays within 1%.
_TOLERANCE = 1e-3
# Format 4's "local" means follow the gaps between targets, and lines may pass over that.
_LOCAL_TOLERANCE = 1e-2


class MeanTable:
    """The `means` of evenly spaced scores, with straight lines between them.

    Scores beyond the table are computed in full. So are those where the function bends too
    sharply for a line, unless it is given `finer_scores` that follow those bends.
    """

    @quietly
    def __init__(
        self,
        means: Callable[[Floats], Floats],
        low: float,
        high: float,
        finer_scores: Floats | None,
    ) -> None:
        self._compute = means
        width = (high - low) or 1
        self._first = low - _PADDING * width
        self._step = (1 + 2 * _PADDING) * width / _N_CELLS
        scores = self._first + self._step * np.arange(_N_CELLS + 1)
        self._means = means(scores)
        self._rises = np.diff(self._means)
        size = np.minimum(np.abs(self._means[1:-1]), np.ptp(self._means))
        tolerance = _TOLERANCE if finer_scores is None else _LOCAL_TOLERANCE
        is_bent = np.abs(np.diff(self._rises)) > tolerance * size
        self._rises[1:][is_bent] = self._rises[:-1][is_bent] = np.nan
        # These two cells take all the scores that are beyond them, too.
        self._rises[[0, -1]] = np.nan

        self._finer: tuple[Floats, Floats] | None = None
        if finer_scores is not None:
            knots, first = np.unique(np.append(scores, finer_scores), return_index=True)
            self._finer = knots, np.append(self._means, means(finer_scores))[first]

    @quietly
    def read(self, scores: Floats) -> Floats:
        places = ((scores - self._first) / self._step).clip(0, _N_CELLS - 1)
        cells = places.astype(np.intp)
        means: Floats = self._means[cells] + (places - cells) * self._rises[cells]
        rest = np.flatnonzero(~np.isfinite(means))
        if self._finer is not None:
            means[rest] = np.interp(scores[rest], *self._finer, left=np.nan, right=np.nan)
            rest = rest[~np.isfinite(means[rest])]
        if rest.size:
            means[rest] = self._compute(scores[rest])
        return means
