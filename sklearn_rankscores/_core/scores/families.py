"""Score families: the score of a real rank in a column of real total weight.

A rank r of n is passed as the weight on either side of it, ``below = r − 1/2`` and
``above = n − r + 1/2``. Neither tail then comes from subtracting two large numbers,
tiny weights are not lost beside the 1/2, and a mirror image is a swap of arguments.

Every kernel is elementwise, to the last bit: a score never depends on what else is
scored in the same call. It must also increase with the rank.
To add a family, write its kernel, and name and list it in this module.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.special import ndtri

from .. import ragged
from ..arrays import Floats, Indices, Kernel, chunk_size, in_chunks, slices
from . import normal_order, normal_pieces, royston

RankFamilyName = Literal["rank", "fraction", "percent_rank", "hazen", "uniform", "savage"]
NormalFamilyName = Literal["exact", "royston", "blom", "tukey", "waerden", "rankit"]
FamilyName = Literal[RankFamilyName, NormalFamilyName]

# ψ(x) ~ log x − 1/(2x) − Σ c_k / x^(2k), to full precision from this x on.
_DIGAMMA_SERIES_FROM = 16
_DIGAMMA_COEFFICIENTS = [-691 / 32760, 1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12, 0]


@dataclass(frozen=True)
class Family:
    kernel: Kernel
    #: Linear in the rank, so that the mean of scores is the score of the mean rank.
    linear: bool = False
    #: On the Normal scale, and so antisymmetric about the median.
    normal: bool = False
    #: The expected Normal order statistics themselves.
    exact: bool = False
    #: Kept within [0, 1], and so linear only from rank 1 to rank n.
    clipped: bool = False
    #: Scores a group of weight below 1 as the share of the weight up to its top.
    cumulative: bool = False
    #: For a `kernel` with corners: a smooth function that meets it at whole ranks.
    smooth: Kernel | None = None
    #: The c of the scores Φ⁻¹((r − c) / (n + 1 − 2c)), and 0 for the other families.
    offset: float = 0.0
    #: In the weights' own unit, however light they are.
    keeps_unit: bool = False

    def __call__(self, below: Floats, above: Floats) -> Floats:
        return in_chunks(self.kernel, below, above, chunk_size() // 4)  # it holds twenty arrays

    def all_scores(self, n: int) -> Floats:
        """Return the scores of ranks 1 to n."""
        return self.tables(np.array([n]))[0]

    def tables(self, sizes: Indices) -> list[Floats]:
        """Return, for each size n, the scores of ranks 1 to n.

        Short tables share their calls to the kernel.
        """
        computed = sizes - sizes // 2 if self.normal else sizes
        tables = [np.empty(size) for size in sizes.tolist()]
        for run in ragged.column_batches(ragged.bounds_of(computed)):
            for chunk in slices(int(computed[run].max())):
                counts = np.clip(computed[run], chunk.start, chunk.stop) - chunk.start
                below = ragged.ranges(chunk.start, counts) + 0.5
                scores = self(below, np.repeat(sizes[run], counts) - below)
                edges = pairwise(ragged.bounds_of(counts).tolist())
                for table, (start, stop) in zip(tables[run], edges, strict=True):
                    table[chunk][: stop - start] = scores[start:stop]
        for table, done in zip(tables, computed.tolist(), strict=True):
            np.negative(table[: len(table) - done][::-1], out=table[done:])
        return tables


def get_family(scores: FamilyName | float) -> Family:
    """Return the family of this name, or the Normal family with this offset."""
    return FAMILIES[scores] if isinstance(scores, str) else _offset_family(scores)


def _rank(below: Floats, above: Floats) -> Floats:
    return below + 0.5


def _fraction(below: Floats, above: Floats) -> Floats:
    return (below + 0.5) / (below + above)


def _percent_rank(below: Floats, above: Floats) -> Floats:
    others = below + above - 1
    return np.where(others > 0, np.clip((below - 0.5) / others, 0, 1), 0)


def _hazen(below: Floats, above: Floats) -> Floats:
    return below / (below + above)


def _uniform(below: Floats, above: Floats) -> Floats:
    return (below + 0.5) / (below + above + 1)


def _savage(below: Floats, above: Floats) -> Floats:
    """Return ψ(x + r) − ψ(x) for x = n − r + 1, without the cancelling subtraction."""
    rank, x = below + 0.5, above + 0.5
    small = x < _DIGAMMA_SERIES_FROM
    # ψ(x + 1) = ψ(x) + 1/x lifts small arguments into the reach of the series.
    steps = x[small, None] + np.arange(_DIGAMMA_SERIES_FROM)
    lifted = (rank[small, None] / (steps * (steps + rank[small, None]))).sum(axis=1)
    x[small] += _DIGAMMA_SERIES_FROM

    y = x + rank
    series_x, series_y = (np.polyval(_DIGAMMA_COEFFICIENTS, 1 / (t * t)) for t in (x, y))
    scores: Floats = np.log1p(rank / x) + (rank / (2 * x * y) + (series_x - series_y))
    scores[small] += lifted
    return scores


def _offset_lower(offset: float, below: Floats, above: Floats) -> Floats:
    padding = 0.5 - offset
    return normal_order.lower_quantile(below + padding, above + padding, below - above)


def _rough_rankit_lower(below: Floats, above: Floats) -> Floats:
    return np.asarray(ndtri(below / (below + above)))


def _mirrored(lower_half: Kernel, below: Floats, above: Floats) -> Floats:
    """Extend a kernel from the lower half to all ranks, exactly antisymmetrically."""
    scores = lower_half(np.minimum(below, above), np.maximum(below, above))
    return np.copysign(scores, below - above, out=scores)


def _offset_family(offset: float) -> Family:
    return Family(partial(_mirrored, partial(_offset_lower, offset)), normal=True, offset=offset)


FAMILIES: dict[FamilyName, Family] = {
    "rank": Family(_rank, linear=True, keeps_unit=True),
    "fraction": Family(_fraction, linear=True, cumulative=True),
    "percent_rank": Family(_percent_rank, linear=True, clipped=True),
    "hazen": Family(_hazen, linear=True),
    "uniform": Family(_uniform, linear=True),
    "savage": Family(_savage),
    "exact": Family(partial(_mirrored, normal_pieces.expected_lower), normal=True, exact=True),
    "royston": Family(
        partial(_mirrored, royston.interpolated_lower),
        normal=True,
        smooth=partial(_mirrored, royston.smooth_lower),
    ),
    "blom": _offset_family(3 / 8),
    "tukey": _offset_family(1 / 3),
    "waerden": _offset_family(0),
    "rankit": _offset_family(1 / 2),
}

#: Twice as quick as `rankit`, but with only absolute accuracy at the median. That serves a sum.
ROUGH_RANKIT = Family(partial(_mirrored, _rough_rankit_lower), normal=True, offset=1 / 2)
