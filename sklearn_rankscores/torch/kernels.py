"""What only the layer needs: PyTorch's batched search, the curves' slopes, and float32 curves."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import Self

import numpy as np
import torch

from .._core import ragged
from .._core.arrays import quietly
from .._core.curve import Curve
from .._core.gaps import Tensor, gaps_at
from .._core.numbers import rounded
from .._core.tally import Tally, pool
from .._model.portable import PortableCurves, half_float32_spacing

# Columns share a search if their lengths are within a factor of 4, or are all up to this.
_SHORT_COLUMN = 256


class Constants(torch.nn.Module):
    """A module whose tensors follow a network to another device, but not to another dtype.

    They are plain attributes, as weight averaging would change buffers.
    """

    def _apply(self, change: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        for name, tensor in list(vars(self).items()):
            if isinstance(tensor, torch.Tensor):
                changed = change(tensor)
                is_cast = changed.dtype != tensor.dtype
                setattr(self, name, tensor.to(changed.device) if is_cast else changed)
        super()._apply(change, recurse)
        return self


class BatchedSearch(Constants):
    """Finds each input's last knot that is not above it, or else its column's first.

    `torch.searchsorted` needs columns of one length. Padding them all would be ruinous for one
    amount beside many flags, and a call for each is slow, so those of like length share a call.
    """

    def __init__(self, keys: Tensor, first: Tensor, last: Tensor) -> None:
        super().__init__()
        keys, first, last = keys.cpu(), first.cpu(), last.cpu()
        n_gaps = (last - first)[:, 0]
        classes = (n_gaps.clamp(min=_SHORT_COLUMN).double().log2() / 2).ceil()
        order = classes.argsort(stable=True)
        self._n_columns: list[int] = classes.unique(return_counts=True)[1].tolist()
        for i, columns in enumerate(order.split(self._n_columns)):
            # Without a column's first key, the count of those up to an input is its knot's number.
            steps = torch.arange(1, max(int(n_gaps[columns].max()), 1) + 1, device="cpu")
            places = first[columns] + steps
            padded = keys[places.minimum(last[columns])].masked_fill(places > last[columns], inf)
            setattr(self, f"table_{i}", padded)
        self.order, self.inverse_order = order, order.argsort()
        self.first, self.last = first.clone(), last.clone()

    def forward(self, block: Tensor, is_strict: bool = False) -> Tensor:
        """If it `is_strict`, find the last knot that is below. NaN gets any knot of its column."""
        parts = block.index_select(0, self.order).split(self._n_columns)
        counts = [
            torch.searchsorted(getattr(self, f"table_{i}"), part, right=not is_strict)
            for i, part in enumerate(parts)
        ]
        found = torch.cat(counts).index_select(0, self.inverse_order) + self.first
        return found.minimum(self.last)


def needs_slopes(tensor: Tensor) -> bool:
    """Say whether a gradient can be asked of it: backwards, forwards, or through `torch.func`."""
    if tensor.requires_grad or torch._C._are_functorch_transforms_active():  # noqa: SLF001
        return True
    return torch.autograd.forward_ad.unpack_dual(tensor).tangent is not None


def with_slopes(
    result: Tensor,
    block: Tensor,
    curves: PortableCurves,
    search: BatchedSearch,
    is_inverse: bool,
    is_float32: bool,
) -> Tensor:
    """Give a result the curve's slopes as its gradient, by adding slope × 0.

    Autograd through the look-up would give 0 on every knot, and NaN from the rules not taken.
    """
    is_mirrored = curves.descending and not is_inverse
    x = -block.detach() if is_mirrored else block.detach()
    rounding = half_float32_spacing(torch, x) if is_float32 else 0.0
    # A knot belongs to the gap on its right in the user's terms, and the last one to the last gap.
    left = search(x - rounding if is_mirrored else x + rounding, is_strict=is_mirrored)
    left = left.minimum(curves.last - 1).maximum(curves.first)
    gaps = gaps_at(torch, curves.knots, curves.column, left, (left + 1).minimum(curves.last))
    x0, x1 = gaps.x0 + gaps.fuzz, gaps.x1 - gaps.fuzz
    rise, run = gaps.s1 - gaps.s0, x1 - x0
    start, stop = (gaps.s0, gaps.s1) if is_inverse else (x0, x1)
    is_sloped = (start - rounding <= x) & (x <= stop + rounding) & curves.options.is_linear
    if curves.options.out_of_bounds == "extrapolate":
        lowest, highest = _ends(curves, is_inverse)
        is_upper = x > highest + rounding
        is_outside = is_upper | (x < lowest - rounding)
        _, tail_rise, tail_run = gaps.tail(is_upper)
        rise, run = tail_rise.where(is_outside, rise), tail_run.where(is_outside, run)
        is_sloped = is_sloped | is_outside
    slopes = run / rise if is_inverse else rise / run
    is_sloped = is_sloped & (slopes > 0) & slopes.isfinite() & x.isfinite() & ~result.isnan()
    if curves.ignores_zeros:
        is_sloped = is_sloped & (x != 0)
    slopes = (-slopes if curves.descending else slopes).where(is_sloped, 0.0)
    sloped = block.where(is_sloped, 0.0)
    return result + slopes * (sloped - sloped.detach())


def _ends(curves: PortableCurves, is_inverse: bool) -> tuple[Tensor, Tensor]:
    """Return the inputs at which each column's two tails start."""
    knots, first, last = curves.knots, curves.first, curves.last
    if is_inverse:
        return knots.just_below[first], knots.just_above[last]
    fuzz = 0.0 if knots.fuzz is None else knots.fuzz[curves.column]
    return knots.values[first] - fuzz, knots.values[last] + fuzz


@quietly
def merged_in_float32(curve: Curve) -> Curve:
    """Make one knot, with their mean score, of the values that round alike."""
    tally = curve.tally
    copies = replace(tally, values=rounded(tally.values).astype(np.float32).astype(float))
    merged, counts = pool(copies, copies.values[1:] != copies.values[:-1], Tally)
    if counts is None:
        return replace(curve, tally=merged)
    edges = ragged.bounds_of(counts)
    first, last = edges[:-1], edges[1:] - 1
    means = ragged.sums(curve.at_values * tally.all_weights(), edges) / merged.all_weights()
    scores = means.clip(curve.at_values[first], curve.at_values[last])[None]
    if len(curve.scores) > 1:
        scores = np.vstack([curve.scores[0, first], scores, curve.scores[-1, last]])
    return replace(curve, tally=merged, scores=scores)
