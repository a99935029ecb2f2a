"""One exact representation for floats and 64-bit integers.

Values are float64 wherever that loses nothing. An array that holds an integer which
float64 would round is *wide*: complex, with the nearest float as the real part and the
remainder as the imaginary part. NumPy sorts and compares complex numbers by real part
first, which is the order of the integers, and promotes floats to match. Other modules
sort, compare and copy values as they are, and do all else through the functions here.

>>> wide = as_numbers(np.array([2**53, 2**53 + 1]))
>>> rounded(wide) - 2**53, remainders(wide), difference(wide[1:], wide[:1])
(array([0., 0.]), array([0., 1.]), array([1.]))
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from .arrays import Array, Floats

EXACT_INTEGER_LIMIT = 2**53
_EXPONENT_BITS = 0x7FF << 52


def as_numbers(raw: Array, negate: bool = False) -> Array:
    """Copy to C-ordered float64, or to a wide array if need be. −0.0 becomes 0.0."""
    if raw.dtype.kind in "iu" and raw.dtype.itemsize == 8 and _exceeds_floats(raw):
        raw = _widen(raw)
    raw = narrow(raw)
    combine = np.subtract if negate else np.add
    numbers: Array = combine(0.0, raw, dtype=float if are_floats(raw) else complex, order="C")
    return numbers


def negated(values: Array) -> Array:
    """Return −values, but 0.0 for 0.0: −0.0 would be printed, and has other bits."""
    return 0.0 - values


def from_exact(numbers: Sequence[int | Fraction | float]) -> Array:
    """Convert Python's exact numbers, which may be beyond 64 bits, and its floats."""
    nearest, rest = np.array(numbers, dtype=float), np.zeros(len(numbers))
    for i, number in enumerate(numbers):
        if not isinstance(number, float):
            rest[i] = number - (int if isinstance(number, int) else Fraction)(nearest[i])
    return with_remainders(nearest, rest)


def to_exact(values: Array) -> list[int | float]:
    """Return Python's numbers: an integer wherever a float would round."""
    if are_floats(values):
        return list(values.tolist())
    return [int(v.real) + int(v.imag) if v.imag else v.real for v in values.tolist()]


def stack(columns: Sequence[Array]) -> Array:
    """Return vectors of numbers as one block, which is wide if any of them is."""
    return np.array(columns, dtype=float if are_floats(*columns) else complex)


def are_floats(*arrays: Array) -> bool:
    """Say whether none of the arrays is wide, so that plain float arithmetic is exact."""
    return "c" not in [array.dtype.kind for array in arrays]


def rounded(values: Array) -> Floats:
    """Return a view of the nearest floats. Not every library's arrays have a real part."""
    return getattr(values, "real", values)


def float32_rounding(values: Floats) -> Floats:
    """Return how far a number can be from the float32 that it rounds to: half their spacing."""
    power_of_two: Floats = (values.view(np.int64) & _EXPONENT_BITS).view(np.float64)
    power_of_two.clip(2.0**-126, 2.0**127, out=power_of_two)
    power_of_two *= 2.0**-24
    return power_of_two


def remainders(values: Array) -> Floats | None:
    """Return what `rounded` leaves out, or None for an array that is not wide."""
    return None if are_floats(values) else values.imag.copy()


def with_remainders(nearest: Floats, rest: Floats | None) -> Array:
    """Undo `rounded` and `remainders`."""
    return nearest if rest is None else narrow(nearest + 1j * rest)


def narrow(values: Array) -> Array:
    """Return a float view of a wide array that has no remainders, else the array."""
    return values if are_floats(values) or values.imag.any() else values.real


def difference(high: Array, low: Array) -> Floats:
    """Return high − low as floats. It is 0 only for equal values, NaN for inf − inf."""
    gap: Array = high - low
    return gap.real + gap.imag if isinstance(gap, np.ndarray) and not are_floats(gap) else gap


def as_plain(values: Array) -> Array:
    """Return the same numbers in a dtype that means what it says."""
    values = narrow(values)
    if are_floats(values):
        return values
    for dtype in (np.int64, np.uint64):
        lowest, highest = _widen(np.array([np.iinfo(dtype).min, np.iinfo(dtype).max], dtype))
        if lowest <= values.min() and values.max() <= highest and not (values.real % 1).any():
            return nearest_whole(values, dtype)
    return np.array(to_exact(values), dtype=object)


def nearest_whole(values: Array, dtype: Any, unit: float = 1) -> Array:
    """Return values / unit as the nearest integers that `dtype` holds. NaN gives 0.

    >>> nearest_whole(np.array([2.0**60 + 2.6j, -np.inf]), "u8") % 10
    array([9, 0], dtype=uint64)
    """
    limits = np.iinfo(dtype)
    step, beyond = 2**20, 2.0**70 * unit
    values = np.where(np.isnan(values), 0, values)
    # Floats hold the whole steps exactly, and the rest to well within a unit.
    high, rest = np.divmod(np.clip(values.real, -beyond, beyond), step * unit)
    carry, low = np.divmod(np.rint((rest + np.clip(values.imag, -beyond, beyond)) / unit), step)
    high += carry
    is_over = (high - limits.max // step) * step + low > limits.max % step
    is_under = (high - limits.min // step) * step + low < limits.min % step
    whole: Array = (high.astype(np.int64) * step + low.astype(np.int64)).astype(dtype)
    whole[is_over], whole[is_under] = limits.max, limits.min
    return whole


def _exceeds_floats(integers: Array) -> bool:
    largest = max(int(integers.max(initial=0)), -int(integers.min(initial=0)))
    return largest > EXACT_INTEGER_LIMIT


def _widen(integers: Array) -> Array:
    low_bits = integers & 0xFFFFFFFF
    high, low = (integers - low_bits).astype(float), low_bits.astype(float)
    wide = np.empty(integers.shape, dtype=complex)
    wide.real = high + low
    wide.imag = (high - wide.real) + low
    return wide
