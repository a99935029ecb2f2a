"""The look-up of `_core.lookup` as ONNX operators, all of opset 9 and all in double.

Every column takes each step of one unrolled search together, so the number of
operators grows with log n and not with the number of columns. Steps that a model's
settings cannot need are left out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import ragged
from .._core.arrays import Array, Floats, Indices
from .._core.curve import Curve
from .._core.numbers import rounded
from .._core.reading import CurveOptions
from .._model.settings import Rule

OPSET = 9

_KEYS_PER_ROW = 16
_INT32 = 6  # onnx.TensorProto.INT32


def _method(operator: str) -> Callable[..., "Tensor"]:
    return lambda tensor, *others: tensor.emit(operator, tensor, *others)


def _arithmetic(operator: str) -> Callable[["Tensor", Any], "Tensor"]:
    """Return an operator that onnxruntime's optimiser cannot mistake for doing nothing.

    It drops x + c and x − c if a one-element c is 0 as a float32, and x × c and x / c if that
    is 1. The same sum with its signs turned is exact, and stays.
    """

    def apply(x: "Tensor", c: Any) -> "Tensor":
        neutral = operator in ("Mul", "Div")
        if isinstance(c, Tensor) or np.size(c) > 1 or c == neutral or np.float32(c) != neutral:
            return x.emit(operator, x, c)
        if neutral:
            return -x.emit(operator, x, -c)
        return -x.emit("Sub", c if operator == "Sub" else -c, x)

    return apply


@dataclass(frozen=True)
class Tensor:
    """A value in the graph. `emit` adds an operator on tensors and arrays, and returns its own."""

    name: str
    emit: Callable[..., "Tensor"]

    __add__, __sub__, __mul__, __truediv__ = map(_arithmetic, ["Add", "Sub", "Mul", "Div"])
    __lt__, __gt__, __and__ = map(_method, ["Less", "Greater", "And"])
    __neg__, __abs__, is_nan, choose = map(_method, ["Neg", "Abs", "IsNaN", "Where"])

    def pick(self, table: Array) -> "Tensor":
        return self.emit("Gather", table, self)

    def is_infinite(self) -> "Tensor":
        return abs(self) > np.finfo(float).max


def score(x: Tensor, curve: Curve, rule: Rule, options: CurveOptions) -> Tensor:
    """Return the scores of a table of doubles."""
    # An empty column gets one value, whose score is NaN.
    gaps, sizes = curve.tally.bounds[:-1][curve.tally.sizes == 0], np.maximum(curve.tally.sizes, 1)
    values = np.insert(rounded(curve.tally.values), gaps, 0)
    scores = list(np.insert(curve.scores, gaps, np.nan, axis=1))
    last = sizes.cumsum() - 1
    first, fuzz = last + 1 - sizes, curve.fuzz

    given, x = x, -x if rule.descending else x
    left = _search(x.emit("Reshape", x, np.array([0, 0, 1], dtype=np.int64)), values, sizes)
    right = (left < last).choose(left + np.int64(1), left)
    x0, x1, s0, s1 = (
        left.pick(values),
        right.pick(values),
        left.pick(scores[-1]),
        right.pick(scores[0]),
    )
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
    if fuzz.any() or len(scores) > 1:
        in_reach = (short < past).choose(right, left).pick(scores[len(scores) // 2])
    result = ((past > fuzz) & (short > fuzz)).choose(between, in_reach)
    if options.out_of_bounds != "clip" or len(scores) > 1:
        for side, (end, outward) in enumerate([(first, -1), (last, 1)]):
            distance, reach = x - values[end], outward * fuzz
            is_beyond = distance > reach if side else distance < reach
            ends = values[end], scores[-side][end], reach
            result = is_beyond.choose(
                _beyond(x, distance, ends, curve.tails[:, side], options), result
            )
    if rule.ignore_implicit_zeros:
        result = (abs(given) > 0.0).choose(result, 0.0)
    return given.is_nan().choose(given, result)


def _search(x: Tensor, keys: Floats, sizes: Indices) -> Tensor:
    """Find the last key of each column that is not above x, or else the first.

    The keys are cut into rows, and the rows' first keys are searched in the same way to
    choose one. An operator costs far more than a comparison, so this beats bisection.
    """
    bounds, n_rows = ragged.bounds_of(sizes), -(-sizes // _KEYS_PER_ROW)
    start = bounds[:-1].repeat(n_rows) + _KEYS_PER_ROW * ragged.ranges(0, n_rows)
    top: Any = np.minimum(start + _KEYS_PER_ROW, bounds[1:].repeat(n_rows)) - 1
    # A row descends, and ends in −inf so that it has a key that is not above x.
    places = top[:, None] - np.arange(min(_KEYS_PER_ROW, int(sizes.max())))
    rows: Any = np.where(places > start[:, None], keys.take(places, mode="clip"), -np.inf)
    if n_rows.max() > 1:
        row = _search(x, keys[start], n_rows)
        rows, top = row.pick(rows), row.pick(top)
    is_above = x.emit("Cast", x < rows, to=_INT32)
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


def _beyond(
    x: Tensor,
    distance: Tensor,
    ends: tuple[Floats, Floats, Floats],
    tails: Floats,
    options: CurveOptions,
) -> Any:
    (edge, clipped, reach), (rise, run) = ends, tails.T
    if options.out_of_bounds != "extrapolate":
        return np.nan if options.out_of_bounds == "nan" else clipped
    runs, halved = (distance - reach) / run, (x / 2.0 - edge / 2 - reach / 2) / run
    extrapolated = runs.is_infinite().choose(halved * 2.0, runs) * rise + clipped
    return x.emit("Where", rise > 0, extrapolated, clipped)
