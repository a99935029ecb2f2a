"""Royston's approximation to expected Normal order statistics.

J. P. Royston (1982), Algorithm AS 177, Applied Statistics 31, 161–165, part 177.3. It is
defined at whole ranks, and interpolated linearly between them.
"""

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats

_SCORE_OF_TWO = 0.5641896

# For ranks 1, 2, 3, and 4 or more.
_EPSILON = np.array([0.419885, 0.450536, 0.456936, 0.468488])
_DELTA_1 = np.array([0.112063, 0.121770, 0.239299, 0.215159])
_DELTA_2 = np.array([0.080122, 0.111348, -0.211867, -0.115049])
_GAMMA = np.array([0.474798, 0.469051, 0.208597, 0.259784])
_LAMBDA = np.array([0.282765, 0.304856, 0.407708, 0.414093])

# For ranks 1 to 7 of small samples: the coefficients of 1, n⁻² and n⁻⁴, in millionths.
_CORRECTION = np.array(
    [
        [9.5, -6195, 93380],
        [28.7, -9569, 175160],
        [1.9, -6728, 410400],
        [0, -17614, 2157600],
        [-7.0, -8278, 2376000],
        [-6.2, -3570, 2065000],
        [-1.6, 1075, 2065000],
    ]
)


def interpolated_lower(below: Floats, above: Floats) -> Floats:
    """Score real ranks in the lower half, on lines through the whole ranks.

    The last line ends at the median, where the score is 0. The first one carries on
    below rank 1, which only weights under 1 reach.
    """
    rank, n = below + 0.5, below + above
    median = (n + 1) / 2
    scores = _SCORE_OF_TWO * (below - above)  # the line of n = 2 also serves n < 2
    larger = n > 2
    rank, n, median = rank[larger], n[larger], median[larger]

    last = np.floor(n / 2)
    left = np.clip(np.floor(rank), 1, last)
    right = np.where(left < last, left + 1, median)
    left_score = _published(left, n)
    right_score = np.where(left < last, _published(left + 1, n), 0)
    share = (rank - left) / (right - left)
    scores[larger] = (1 - share) * left_score + share * right_score
    return scores


def smooth_lower(below: Floats, above: Floats) -> Floats:
    """Evaluate the formula itself at real ranks: it has no corners beyond rank 7."""
    return _published(below + 0.5, below + above)


def _published(rank: Floats, n: Floats) -> Floats:
    j = np.minimum(rank, 4).astype(np.intp) - 1
    q = (rank - _EPSILON[j]) / (n + _GAMMA[j])
    power = q ** (_LAMBDA[j] - np.where(rank < 4, 0, 0.283833 / (rank - 0.106136)))
    p = q + (_DELTA_1[j] + _DELTA_2[j] * power) * power / n

    small = (rank <= 7) & (n <= np.where(rank == 4, 40, 20))
    r, m = rank[small], n[small]
    c1, c2, c3 = _CORRECTION[r.astype(np.intp) - 1].T
    polynomial = 1e-6 * (c1 + (c2 + c3 / (m * m)) / (m * m))
    p[small] -= np.where((r == 1) & (m == 4), 1.9e-5, polynomial)
    scores: Floats = ndtri(p)
    return scores
