"""A shortcut for `np.unique` on columns of few values, which most real ones are: count, not sort.

Each row gets a *slot* in a small table, which it shares with just the rows of the same value. The
slot of a whole number is its distance from the least, and that of any other is a hash of its bits.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Floats, Indices, Mask, slices
from ..numbers import are_floats, as_numbers, narrow, rounded
from .sorting import stable_sort

#: A shorter column is quicker to sort with its neighbours than to count alone.
SHORTEST_COUNTED = 2**13
# A column with fewer rows than this for each distinct value is sorted too.
_ROWS_PER_VALUE = 8

_SLOTS_PER_VALUE, _FEWEST_SLOTS = 8, 2**11
_ODD_MULTIPLIER = np.uint64(0xD6E8FEB86659FD93)
# Add 2^52 to a small whole number, and the sum's low bits are that number: a quick cast to int64.
_WHOLE = np.float64(2**52)


class Slots(NamedTuple):
    """``values[of_rows]`` is the column. Only NaN and unused values can be in several slots."""

    values: Array
    of_rows: Indices


def estimate_distinct(block: Array) -> Floats:
    """Estimate how many distinct values each column has. A wrong answer costs only time."""
    # Among 3 √n rows, enough values repeat to tell n / 8 distinct ones from n.
    stride = int(block.shape[1] ** 0.5) // 3 | 1
    probe = np.sort(rounded(block[:, ::stride]).astype(float, order="C"))
    repeats = probe[:, 1:] == probe[:, :-1]
    n_seen = (probe == probe).sum(axis=1) - repeats.sum(axis=1)
    n_repeated = repeats[:, 0] + (repeats[:, 1:] > repeats[:, :-1]).sum(axis=1)
    n_once = n_seen - n_repeated
    # After Chao (1984): the more of the probe's values occur only once, the more it has missed.
    estimates = n_seen + n_once * np.minimum(n_once / (2 * n_repeated + 1), stride)
    # Whole numbers in a small range need no hash and no sort, so each counts for less.
    spans = np.fmax.reduce(probe, axis=1) - probe[:, 0] + 1
    is_whole = ~(probe > np.floor(probe)).any(axis=1)
    return np.asarray(np.where(is_whole, np.fmin(estimates, spans / 4), estimates))


def counting_pays(n_distinct: Floats | float, n_rows: int) -> Mask:
    return np.asarray(n_distinct * _ROWS_PER_VALUE <= n_rows)


def find_slots(raw: Array, negate: bool, n_distinct: float) -> Slots | None:
    """Return the slots of ``as_numbers(raw, negate)``, or None if it has too many values."""
    if not counting_pays(n_distinct, len(raw)):
        return None
    raw = narrow(raw)
    if not are_floats(raw):
        return None
    slots = _by_distance(raw) if raw.dtype.kind == "f" else _of_integers(np.ascontiguousarray(raw))
    if slots is not None:
        return slots._replace(values=as_numbers(slots.values, negate))
    column = as_numbers(raw, negate)  # which has no −0.0, so equal numbers have equal bits
    return _by_hash(column, n_distinct) if are_floats(column) else None


def _of_integers(column: Array) -> Slots | None:
    low, high = int(column.min()), int(column.max())
    if high - low >= len(column) or high >= np.iinfo(np.intp).max:
        return None
    of_rows = column.astype(np.intp, copy=False)
    return Slots(np.arange(low, high + 1), of_rows - low if low else of_rows)


def _by_distance(column: Floats) -> Slots | None:
    sample = column[:: len(column) // 64 + 1]
    if (sample > np.floor(sample)).any():
        return None
    column = np.ascontiguousarray(column, float)
    low, high = np.floor(np.fmin.reduce(column)), np.fmax.reduce(column)
    if not -_WHOLE / 2 < low <= high < min(low + len(column), _WHOLE / 2):
        return None
    if np.isnan(column.min()):
        column = np.fmin(column, np.floor(high) + 1)  # the last slot
    shifted = column + (_WHOLE - low)
    if any((shifted[own] - (_WHOLE - low) != column[own]).any() for own in slices(len(column))):
        return None
    of_rows = shifted.view(np.int64)
    of_rows -= _WHOLE.view(np.int64)
    return Slots(np.append(np.arange(low, np.floor(high) + 1), np.nan), of_rows)


def _by_hash(column: Floats, n_distinct: float) -> Slots | None:
    n_bits = int(max(min(_SLOTS_PER_VALUE * n_distinct, len(column)), _FEWEST_SLOTS)).bit_length()
    bits = column.view(np.uint64)
    hashes = bits * _ODD_MULTIPLIER
    hashes >>= np.uint64(64 - n_bits)
    of_rows, values = hashes.view(np.int64), np.full(2**n_bits, np.nan)
    values[of_rows] = column
    # Of the values that collide, one has kept the slot. The others get new ones.
    kept = values.view(np.uint64)
    differs = [kept.take(of_rows[own], mode="clip") != bits[own] for own in slices(len(bits))]
    displaced = np.flatnonzero(np.concatenate(differs))
    if not displaced.size:
        return Slots(values, of_rows)
    if 3 * len(displaced) > len(column):
        return None
    (others,), (order,) = stable_sort(column[None, displaced])
    is_new = np.append(True, others[1:] != others[:-1])
    of_rows[displaced[order]] = len(values) - 1 + is_new.cumsum()
    return Slots(np.append(values, others[is_new]), of_rows)
