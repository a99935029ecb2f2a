"""One exact representation for floats and 64-bit integers.

Values are float64 wherever that loses nothing. An array that holds an integer which
float64 would round is *wide*: complex, with the nearest float as the real part and the
remainder as the imaginary part. NumPy sorts and compares complex numbers by real part
first, which is the order of the integers, and promotes floats to match. So all that
needs to know about wide arrays is here.
"""

import numpy as np

from .arrays import Array, Floats

EXACT_INTEGER_LIMIT = 2**53


def as_numbers(raw: Array, negate: bool = False) -> Array:
    """Copy to C-ordered float64, or to a wide array if need be. −0.0 becomes 0.0."""
    if raw.dtype.kind in "iu" and raw.dtype.itemsize == 8 and _exceeds_floats(raw):
        raw = _widen(raw)
    raw = narrow(raw)
    dtype = complex if is_wide(raw) else float
    combine = np.subtract if negate else np.add
    numbers: Array = combine(0.0, raw, dtype=dtype, order="C")
    return numbers


def is_wide(values: Array) -> bool:
    return values.dtype.kind == "c"


def narrow(values: Array) -> Array:
    """Return a float view of a wide array that has no remainders, else the array."""
    return values.real if is_wide(values) and not values.imag.any() else values


def difference(high: Array, low: Array) -> Floats:
    """Return high − low as floats. It is 0 only for equal values, NaN for inf − inf."""
    gap: Array = high - low
    return gap.real + gap.imag if is_wide(gap) else gap


def as_plain(values: Array) -> Array:
    """Return the same numbers in a dtype that means what it says."""
    values = narrow(values)
    if not is_wide(values):
        return values
    for dtype in (np.int64, np.uint64):
        lowest, highest = _widen(np.array([np.iinfo(dtype).min, np.iinfo(dtype).max], dtype))
        if lowest <= values.min() and values.max() <= highest and not (values.real % 1).any():
            # The nearest float can be just out of range, so add in halves, which wrap around.
            high, low = (half.astype(np.int64) for half in np.divmod(values.real, 2**32))
            return ((high << 32) + low + values.imag.astype(np.int64)).view(dtype)
    mixed = [int(v.real) + int(v.imag) if v.imag else v.real for v in values.tolist()]
    return np.array(mixed, dtype=object)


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
