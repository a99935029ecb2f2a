"""Expected Normal order statistics, for real ranks and sample sizes.

The statistic of rank r in n is the mean of Φ⁻¹(U), where U ~ Beta(a, b), a = r and
b = n − r + 1. It is computed for a ≤ b, in one of two regimes:

- a < 128: the trapezoidal rule on z = Φ⁻¹(U). The density is smooth and vanishes at
  both ends, so the error falls geometrically with the step.
- a ≥ 128: the Taylor series of Φ⁻¹ about the mean of U, taken term by term against the
  Beta's exact central moments. It is asymptotic, and two terms gain a factor of about a.

Both keep their *relative* accuracy next to the median, where the statistic is near 0.
Both are slow, so most scores come from the polynomials that `normal_pieces` fits to them.
"""

from functools import cache, partial

import numpy as np
from scipy.special import erfinv, log_ndtr, ndtri

from ..arrays import CHUNK_SIZE, Floats, in_chunks

SERIES_FROM_RANK = 128
_SERIES_TERMS = 24

# For quadrature: first rank, step, and nodes left and right. Low ranks have long left tails.
_QUADRATURES = [(0, 0.18, 300, 70), (4, 0.35, 50, 28), (32, 0.6, 20, 16)]

# Nodes lie on multiples of this spacing, so that one table of log Φ serves them all.
_LATTICE_SPACING = 2.0**-10
_LATTICE_RADIUS = 20 * 2**10


def lower_quantile(lower: Floats, upper: Floats, excess: Floats) -> Floats:
    """Return Φ⁻¹(lower / (lower + upper)), given excess = lower − upper ≤ 0.

    Near the median a rounded probability has lost the digits that the result is made
    of, so the exact `excess` is used there.
    """
    total = lower + upper
    central = 3 * lower > upper
    tail = ~central
    quantile = np.empty_like(total)
    quantile[central] = np.sqrt(2) * erfinv(excess[central] / total[central])
    quantile[tail] = ndtri(lower[tail] / total[tail])
    return quantile


def by_quadrature(below: Floats, above: Floats) -> Floats:
    """Return the statistics of ranks in the lower half, and below `SERIES_FROM_RANK`."""
    scores = np.empty_like(below)
    regime = np.searchsorted([first for first, *_ in _QUADRATURES], below + 0.5, side="right") - 1
    for i, (_, step, left, right) in enumerate(_QUADRATURES):
        chosen, kernel = regime == i, partial(_quadrature, step=step, left=left, right=right)
        scores[chosen] = in_chunks(
            kernel, below[chosen], above[chosen], CHUNK_SIZE // (left + right)
        )
    return scores


def estimate_error(scores: Floats) -> float:
    """Bound the largest absolute error in a full, ascending set of expected scores.

    They are measured against a finer and wider quadrature at each of its ranks, and
    against a longer series at ranks that spread from there to the median.
    """
    n = len(scores)
    inner = np.geomspace(SERIES_FROM_RANK, max(n // 2, SERIES_FROM_RANK), 256).round()
    truncation = 0.0
    for ranks, finer in [
        (np.arange(1, 32), partial(_quadrature, step=0.1, left=450, right=150)),
        (np.arange(32, SERIES_FROM_RANK), partial(_quadrature, step=0.4, left=40, right=40)),
        (inner, partial(by_series, terms=_SERIES_TERMS + 4)),
    ]:
        below = ranks[2 * ranks <= n] - 0.5
        gaps = finer(below, n - below) - scores[below.astype(int)]
        truncation = np.abs(gaps).max(initial=truncation)
    rounding = 8 * np.finfo(float).eps * scores[-1]
    return float(2 * truncation + rounding)


@cache
def _lattice() -> tuple[Floats, ...]:
    """Return z, log Φ(z), log Φ(−z) and −z²/2 at every node."""
    z = np.arange(-_LATTICE_RADIUS, _LATTICE_RADIUS + 1) * _LATTICE_SPACING
    return z, log_ndtr(z), log_ndtr(-z), -z * z / 2


def _quadrature(below: Floats, above: Floats, step: float, left: int, right: int) -> Floats:
    """Integrate on so many nodes `left` and `right`, `step` standard deviations apart."""
    total = below + above + 1
    p = (below + 0.5) / total
    centre = ndtri(p)
    deviation = np.sqrt(2 * np.pi * p * (1 - p) / (total + 1)) * np.exp(centre**2 / 2)
    spacing = np.maximum(np.floor(step * deviation / _LATTICE_SPACING), 1)
    middle = np.rint(centre / (spacing * _LATTICE_SPACING))
    nodes = middle.astype(np.intp)[:, None] + np.arange(-left, right + 1)
    nodes *= spacing.astype(np.intp)[:, None]

    nodes += _LATTICE_RADIUS
    z, log_cdf, log_sf, log_normal = (row.take(nodes, mode="clip") for row in _lattice())
    density = (below[:, None] - 0.5) * log_cdf
    density += (above[:, None] - 0.5) * log_sf
    density += log_normal
    density -= density[:, [left]]
    np.exp(density, out=density)

    # Near the median the two sides of z * density cancel. The nodes are symmetric about
    # 0, so the density's odd part alone gives the same sum, from terms of one sign.
    near = np.abs(centre) < deviation
    half_log_ratio = (below - above)[near, None] * (log_cdf[near] - log_sf[near]) / 2
    z[near] *= np.tanh(half_log_ratio)
    mean: Floats = (z * density).sum(axis=1) / density.sum(axis=1)
    return mean


@cache
def _taylor_polynomial(order: int) -> Floats:
    """Return P's coefficients, lowest first: P(z) / φ(z)^k = Φ⁻¹⁽ᵏ⁾ / k!."""
    if order == 1:
        return np.ones(1)
    previous = _taylor_polynomial(order - 1)
    derivative = np.append(previous[1:] * np.arange(1, len(previous)), [0, 0])
    return np.asarray((derivative + (order - 1) * np.append(0, previous)) / order)


def by_series(below: Floats, above: Floats, terms: int = _SERIES_TERMS) -> Floats:
    """Return the statistics of ranks in the lower half, from `SERIES_FROM_RANK` on."""
    a, b = below + 0.5, above + 0.5
    total = a + b
    z = lower_quantile(a, b, below - above)
    z_squared = z * z
    # Moments are those of (U − mean) / φ(z), whose powers neither overflow nor vanish.
    scale = np.sqrt(2 * np.pi) * np.exp(z_squared / 2) / total
    spread, skew = a * b * scale * scale, (above - below) * scale

    previous, moment = np.ones_like(z), np.zeros_like(z)
    correction = np.zeros_like(z)
    for k in range(1, terms):
        previous, moment = moment, k * (spread * previous + skew * moment) / (total + k)
        highest, *others = _taylor_polynomial(k + 1)[::-2].tolist()  # the rest are 0
        term = np.full_like(z, highest)
        for coefficient in others:
            term *= z_squared
            term += coefficient
        if k % 2:
            term *= z
        correction += term * moment
    return z + correction
