"""A model's curves as arrays that can go to any device, and reading them there.

The model and the fit stay on the host. A device only searches, gathers and does arithmetic.
"""

from collections.abc import Callable
from math import nan
from typing import NamedTuple, Self

import numpy as np

from .._core import ragged
from .._core.arrays import quietly
from .._core.curve import Curve
from .._core.gaps import CurveOptions, Gaps, Knots, Namespace, Tensor, gaps_at, scores_in, values_in
from .._core.numbers import negated, rounded
from .settings import Rule

#: For each input in a block, finds the last knot of its column that is not above it.
Search = Callable[[Tensor], Tensor]


class PortableCurves(NamedTuple):
    """`column`, `first`, `last` and `is_empty` have the shape (n_columns, 1).

    A column with no values has one knot, and its inputs count as missing. `is_empty` is None if
    there is no such column.
    """

    knots: Knots
    column: Tensor
    first: Tensor
    last: Tensor
    is_empty: Tensor | None
    options: CurveOptions
    descending: bool
    ignores_zeros: bool

    @classmethod
    @quietly
    def of(cls, curve: Curve, rule: Rule, options: CurveOptions) -> Self:
        """Return NumPy's arrays. The curve must not be wide."""
        tally = curve.tally
        is_empty = tally.sizes == 0
        vacant = tally.bounds[:-1][is_empty]
        bounds = ragged.bounds_of(np.maximum(tally.sizes, 1))
        first, last = bounds[:-1, None], bounds[1:, None] - 1
        values = np.insert(rounded(tally.values), vacant, 0)
        copies = curve.float32_copies(options.has_steps, options.has_ends)
        knots = Knots(
            values,
            np.insert(curve.scores, vacant, 0, axis=1),
            curve.fuzz.copy() if curve.fuzz.any() else None,
            curve.tails.copy(),
            None if copies is None else np.insert(copies, vacant, np.nan),
            is_bounded=bool(np.abs(values).max() < np.finfo(np.float32).max / 2),
        )
        return cls(
            knots,
            np.arange(len(first))[:, None],
            first,
            last,
            is_empty[:, None] if is_empty.any() else None,
            options,
            rule.descending,
            rule.ignore_implicit_zeros,
        )

    def scores(self, xp: Namespace, search: Search, block: Tensor, is_float32: bool) -> Tensor:
        """Score a block of values. `is_float32` says whether they were given so."""
        x = self._without_empty_columns(xp, -block if self.descending else block)
        options = self.options
        if is_float32 and self.knots.copies is not None:
            every_column = self.column[:, 0] >= 0
            options = options._replace(is_float32=every_column)
        scores, _ = scores_in(self._gaps(xp, search(x)), options, x)
        return xp.where(block == 0, 0.0, scores) if self.ignores_zeros else scores

    def values(self, xp: Namespace, search: Search, block: Tensor, is_float32: bool) -> Tensor:
        """Invert a block of scores. `search` goes by the score just below each value."""
        s = self._without_empty_columns(xp, block)
        rounding = half_float32_spacing(xp, s) if is_float32 else 0.0
        values = values_in(self._gaps(xp, search(s)), self.options, s, rounding)
        if self.descending:
            values = negated(values)
        return xp.where(block == 0, 0.0, values) if self.ignores_zeros else values

    def _without_empty_columns(self, xp: Namespace, block: Tensor) -> Tensor:
        return block if self.is_empty is None else xp.where(self.is_empty, nan, block)

    def _gaps(self, xp: Namespace, left: Tensor) -> Gaps:
        return gaps_at(xp, self.knots, self.column, left, xp.minimum(left + 1, self.last))


def half_float32_spacing(xp: Namespace, values: Tensor) -> Tensor:
    """Return `float32_rounding` of float64 values, without a view of their bits."""
    # The small addition keeps a power of two in its own octave, however the logarithm is rounded.
    octave = xp.floor(xp.log2(xp.abs(values)) + 1e-9)
    return 2.0 ** (xp.clip(octave, -126.0, 127.0) - 24)
