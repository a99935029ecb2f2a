"""A shortcut for columns that are mostly repeats: count the common values, sort the rest."""

import numpy as np

from ..arrays import PROBE_STRIDE, Array, Indices, slices
from .search import Directory

# The sort is as quick where a column fits the cache, has many rare values, or is mostly a few.
_SHORTEST = 2**18
_LEAST_SHARE_OF_REPEATS = 0.95
_MOST_SHARE_OF_ONE_VALUE = 0.1


def condensing_pays(block: Array) -> bool:
    """Say whether the block is one long column of some dozens or hundreds of values."""
    if len(block) > 1 or block.size < _SHORTEST:
        return False
    _, times_seen = _probe(block[0])
    # Good and Turing: the repeats' share of the probe is the common values' share of all.
    repeats, total = times_seen[times_seen > 1].sum(), times_seen.sum()
    is_spread = times_seen.max(initial=0) < _MOST_SHARE_OF_ONE_VALUE * total
    return bool(is_spread and repeats > _LEAST_SHARE_OF_REPEATS * total)


def condense(block: Array) -> tuple[Array, Indices, Indices]:
    """Return a much shorter weighted block of the same column.

    Returns its values, which may still repeat, their counts, which may be 0, and the
    flat position among them of each of the block's values.
    """
    column = block[0]
    common, _ = _probe(column)
    directory = Directory(common)
    common = np.append(common, np.nan)
    entries, is_rare = np.empty(len(column), dtype=np.intp), np.empty(len(column), dtype=bool)
    for chunk in slices(len(column)):
        x = column[chunk]
        found = directory.guess(x)
        np.not_equal(common.take(found, mode="clip"), x, out=is_rare[chunk])
        if is_rare[chunk].any():
            is_missing = x != x
            is_rare[chunk] ^= is_missing
            np.maximum(found, is_missing * (len(common) - 1), out=found)
        entries[chunk] = found
    rare = np.flatnonzero(is_rare)
    entries[rare] = len(common) + np.arange(len(rare))
    values = np.append(common, column[rare])
    return values[None], np.bincount(entries, minlength=len(values))[None], entries[None]


def _probe(column: Array) -> tuple[Array, Indices]:
    """Return the distinct values of a sample of the column, and how often it has each."""
    probe = column[::PROBE_STRIDE]
    return np.unique(probe[~np.isnan(probe)], return_counts=True)
