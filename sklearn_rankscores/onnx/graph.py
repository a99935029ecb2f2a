"""The look-up of `_core.gaps` as ONNX operators, all of opset 9 and all in double.

Every column takes each step of one unrolled search together, so the number of
operators grows with log n and not with the number of columns. Steps that a model's
settings cannot need are left out.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core import ragged
from .._core.arrays import Array, Floats, Indices
from .._core.curve import Curve
from .._core.gaps import CurveOptions
from .._core.numbers import rounded
from .._model.settings import Rule

OPSET = 9

_KEYS_PER_ROW = 16
_INT32 = 6  # onnx.TensorProto.INT32


@dataclass(frozen=True)
class Tensor:
    """A value in the graph. `emit` adds an operator on tensors and arrays, and returns its own."""

    name: str
    emit: Callable[..., Tensor]

    def __add__(self, other: Operand) -> Tensor:
        if _looks_like(other, 0):
            return -self.emit("Sub", -other, self)
        return self.emit("Add", self, other)

    def __sub__(self, other: Operand) -> Tensor:
        if _looks_like(other, 0):
            return -self.emit("Sub", other, self)
        return self.emit("Sub", self, other)

    def __mul__(self, other: Operand) -> Tensor:
        if _looks_like(other, 1):
            return -self.emit("Mul", self, -other)
        return self.emit("Mul", self, other)

    def __truediv__(self, other: Operand) -> Tensor:
        if _looks_like(other, 1):
            return -self.emit("Div", self, -other)
        return self.emit("Div", self, other)

    def __lt__(self, other: Operand) -> Tensor:  # type: ignore[misc]
        return self.emit("Less", self, other)

    def __gt__(self, other: Operand) -> Tensor:  # type: ignore[misc]
        return self.emit("Greater", self, other)

    def __and__(self, other: Tensor) -> Tensor:
        return self.emit("And", self, other)

    def __neg__(self) -> Tensor:
        return self.emit("Neg", self)

    def __abs__(self) -> Tensor:
        return self.emit("Abs", self)

    def equals(self, other: Tensor) -> Tensor:
        """Compare two doubles that hold float32 values. Opset 9 has `Equal` only for integers."""
        return abs(self - other) < np.finfo(float).tiny

    def is_nan(self) -> Tensor:
        return self.emit("IsNaN", self)

    def is_infinite(self) -> Tensor:
        return abs(self) > np.finfo(float).max

    def choose(self, if_true: Operand, if_false: Operand) -> Tensor:
        return self.emit("Where", self, if_true, if_false)

    def pick(self, table: Array) -> Tensor:
        """Return ``table[self]``."""
        return self.emit("Gather", table, self)


Operand = Tensor | Array | np.int64 | float


def _looks_like(operand: Operand, neutral: int) -> bool:
    """Say whether onnxruntime's optimiser would wrongly take this constant for 0, or for 1.

    It drops x + c and x − c if a one-element c is 0 as a float32, and x × c and x / c if that
    is 1. The same sum with its signs turned is exact, and stays.
    """
    if isinstance(operand, Tensor) or np.size(operand) > 1:
        return False
    return bool(operand != neutral and np.float32(operand) == neutral)


class _End(NamedTuple):
    """One end of each column's curve. `reach` is the fuzz, with the sign of the way outwards."""

    value: Floats
    score: Floats
    reach: Floats
    tails: Floats


def score(given: Tensor, curve: Curve, rule: Rule, options: CurveOptions) -> Tensor:
    """Return the scores of a table of doubles."""
    # An empty column gets one value, whose score is NaN.
    gaps = curve.tally.bounds[:-1][curve.tally.sizes == 0]
    sizes = np.maximum(curve.tally.sizes, 1)
    values = np.insert(rounded(curve.tally.values), gaps, 0)
    scores = list(np.insert(curve.scores, gaps, np.nan, axis=1))
    last = sizes.cumsum() - 1
    first = last + 1 - sizes
    fuzz = curve.fuzz

    x = -given if rule.descending else given
    left = _search(x.emit("Reshape", x, np.array([0, 0, 1], dtype=np.int64)), values, sizes)
    right = (left < last).choose(left + np.int64(1), left)
    x0, x1 = left.pick(values), right.pick(values)
    s0, s1 = left.pick(scores[-1]), right.pick(scores[0])
    copies = curve.float32_copies(options.has_steps, options.has_ends)
    if copies is not None and options.is_float32 is not None:
        copies = np.where(options.is_float32.repeat(sizes), np.insert(copies, gaps, np.nan), np.nan)
        x = x.equals(left.pick(copies)).choose(x0, x.equals(right.pick(copies)).choose(x1, x))
    past, short = x - x0, x1 - x

    if options.is_linear:
        is_bounded = np.isfinite(values[last] - values[first]).all()
        between = s0 + _share_of_gap(x, x0, x1, past, fuzz, is_bounded) * (s1 - s0)
        between = (between > s1).choose(s1, between)
    elif options.interpolation == "nearest":
        between = (short < past).choose(s1, s0)
    elif options.interpolation == "midpoint":
        between = (s0 + s1) / 2.0
    else:
        between = s0 if options.interpolation == "lower" else s1

    in_reach = s0
    if fuzz.any() or len(scores) > 1 or copies is not None:
        in_reach = (short < past).choose(right, left).pick(scores[len(scores) // 2])
    result = ((past > fuzz) & (short > fuzz)).choose(between, in_reach)
    if options.out_of_bounds != "clip" or len(scores) > 1:
        lower = _End(values[first], scores[0][first], -fuzz, curve.tails[:, 0])
        distance = x - lower.value
        result = (distance < lower.reach).choose(_beyond(x, distance, lower, options), result)
        upper = _End(values[last], scores[-1][last], fuzz, curve.tails[:, 1])
        distance = x - upper.value
        result = (distance > upper.reach).choose(_beyond(x, distance, upper, options), result)
    if rule.ignore_implicit_zeros:
        result = (abs(given) > 0.0).choose(result, 0.0)
    return given.is_nan().choose(given, result)


def _search(x: Tensor, keys: Floats, sizes: Indices) -> Tensor:
    """Find the last key of each column that is not above x, or else the first.

    The keys are cut into rows, and the rows' first keys are searched in the same way to
    choose one. An operator costs far more than a comparison, so this beats bisection.
    """
    bounds = ragged.bounds_of(sizes)
    n_rows = (sizes + _KEYS_PER_ROW - 1) // _KEYS_PER_ROW
    start = bounds[:-1].repeat(n_rows) + _KEYS_PER_ROW * ragged.ranges(0, n_rows)
    tops = np.minimum(start + _KEYS_PER_ROW, bounds[1:].repeat(n_rows)) - 1
    # A row descends, and ends in −inf so that it has a key that is not above x.
    places = tops[:, None] - np.arange(min(_KEYS_PER_ROW, int(sizes.max())))
    rows = np.where(places > start[:, None], keys.take(places, mode="clip"), -np.inf)
    row: Operand = rows
    top: Operand = tops
    if n_rows.max() > 1:
        chosen = _search(x, keys[start], n_rows)
        row, top = chosen.pick(rows), chosen.pick(tops)
    is_above = x.emit("Cast", x < row, to=_INT32)
    return x.emit("Sub", top, x.emit("ArgMin", is_above, axis=2, keepdims=0))


def _share_of_gap(
    x: Tensor, x0: Tensor, x1: Tensor, past: Tensor, fuzz: Floats, is_bounded: bool
) -> Tensor:
    width = x1 - x0
    share = (past - fuzz) / (width - 2 * fuzz) if fuzz.any() else past / width
    if is_bounded:
        return share
    x, x0, x1 = x / 2.0, x0 / 2.0, x1 / 2.0
    halved = (x - x0 - fuzz / 2) / (x1 - x0 - fuzz)
    halved = x0.is_infinite().choose(x1.is_infinite().choose(0.5, 1.0), halved)
    return width.is_infinite().choose(halved, share)


def _beyond(x: Tensor, distance: Tensor, end: _End, options: CurveOptions) -> Operand:
    if options.out_of_bounds != "extrapolate":
        return np.nan if options.out_of_bounds == "nan" else end.score
    rise, run = end.tails.T
    runs = (distance - end.reach) / run
    halved = (x / 2.0 - end.value / 2 - end.reach / 2) / run
    extrapolated = runs.is_infinite().choose(halved * 2.0, runs) * rise + end.score
    return x.emit("Where", rise > 0, extrapolated, end.score)
