"""The score families in mpmath, for real ranks and sample sizes."""

import mpmath as mp

from .naive import OFFSETS

DIGITS = 40


@mp.workdps(DIGITS)
def score(family, r, n):
    r, n = mp.mpf(float(r)), mp.mpf(float(n))
    if family == "savage":
        return mp.digamma(n + 1) - mp.digamma(n - r + 1)
    if family == "exact":
        return _expected_order_statistic(r, n)
    c = mp.mpf(1) / 3 if family == "tukey" else mp.mpf(OFFSETS.get(family, family))
    return _quantile((r - c) / (n + 1 - 2 * c))


def telling_ranks(n):
    """Return both ends, both sides of each change of method, and those beside the median."""
    changes = [4, 16, 32, 128, 256, 768, 4096, 2**14, 2**17, n // 4]
    ranks = {1, 2, n // 2, n // 2 + 1, n // 2 + 2, n - 15, n - 14, n}
    ranks |= {*changes, *(r - 1 for r in changes)}
    return sorted(r for r in ranks if 1 <= r <= n and 2 * r != n + 1)


def relative_error(actual, expected):
    return float(abs(mp.mpf(float(actual)) - expected) / abs(expected))


def _quantile(p):
    return mp.sqrt(2) * mp.erfinv(2 * p - 1)


def _expected_order_statistic(r, n):
    """Integrate by the trapezoidal rule, outwards until the density is below 1e-28."""
    if 2 * r > n + 1:
        return -_expected_order_statistic(n + 1 - r, n)

    def log_density(z):
        return (r - 1) * mp.log(mp.ncdf(z)) + (n - r) * mp.log(mp.ncdf(-z)) - z * z / 2

    p = r / (n + 1)
    centre = _quantile(p)
    step = mp.sqrt(p * (1 - p) / (n + 2)) / mp.npdf(centre) / (12 if r < 30 else 3)
    peak, mass, moment = log_density(centre), 1, centre
    for signed_step in step, -step:
        z, density = centre, 1
        while density > 1e-28:
            z += signed_step
            density = mp.exp(log_density(z) - peak)
            mass, moment = mass + density, moment + z * density
    return moment / mass
