"""The tails of GSLIB's back-transform: bounded by a power, or hyperbolic."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from .arrays import Floats, Indices, Mask
from .numbers import negated


class Limits(NamedTuple):
    """Where the inverse ends, below and above the curve.

    Attributes
    ----------
    ends
        Of shape (n_columns, 2). NaN is no limit, and an infinity is the hyperbolic tail.
    exponents
        One for each side.
    is_time
        For each column, whether it holds times, which no rounding to float32 can excuse.
    is_mirrored
        Whether the values are negated, so that side 0 has the formula of the upper tail.
    """

    ends: Floats
    exponents: Floats
    is_time: Mask
    is_mirrored: bool = False

    def mirrored(self) -> "Limits":
        ends = negated(self.ends[:, ::-1])
        return self._replace(
            ends=ends, exponents=self.exponents[::-1], is_mirrored=not self.is_mirrored
        )

    def select(self, columns: Indices) -> "Limits":
        return self._replace(ends=self.ends[columns], is_time=self.is_time[columns])

    def values(
        self, column: Indices, side: Indices, edge: Floats, start: Floats, score: Floats
    ) -> Floats:
        """Return the values of scores beyond `start`, where the curve ends at the value `edge`."""
        limit, exponent, inward = self.ends[column, side], self.exponents[side], 1 - 2 * side
        # The edge can be beyond its limit by a rounding to float32.
        limit = np.where(side, np.maximum(limit, edge), np.minimum(limit, edge))
        # The share of the tail's probability that is still further out. No 1 − Φ is formed.
        log_outside = np.minimum(log_ndtr(inward * score) - log_ndtr(inward * start), 0)
        log_inside = np.where(
            log_outside < -np.log(2), np.log1p(-np.exp(log_outside)), np.log(-np.expm1(log_outside))
        )
        is_upper = side != self.is_mirrored
        log_share = np.where(is_upper, log_inside, log_outside) / exponent
        bounded = _between(
            np.where(is_upper, edge, limit), np.where(is_upper, limit, edge), log_share
        )
        hyperbolic = np.where(edge == 0, 0, edge * np.exp(-log_outside / exponent))
        values = np.where(np.isinf(limit), hyperbolic, bounded)
        return np.where(np.isinf(edge), edge, values)


def _between(start: Floats, stop: Floats, log_share: Floats) -> Floats:
    """Go this share of the way, measuring from the nearer end to keep the digits there."""
    half = np.where(np.isinf(stop - start), stop / 2 - start / 2, (stop - start) / 2)
    middle, is_early = start + half, log_share < -np.log(2)
    values = np.where(
        is_early, start + 2 * np.exp(log_share) * half, stop + 2 * np.expm1(log_share) * half
    )
    end = np.where(is_early, start, stop)
    return np.asarray(np.clip(values, np.minimum(end, middle), np.maximum(end, middle)))
