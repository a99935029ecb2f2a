"""A shortcut for columns that are mostly repeats: count the common values, sort the rest."""

import numpy as np

from ..arrays import PROBE_STRIDE, Array, Indices, is_one_long_column, slices
from .search import Directory

_LEAST_SHARE_OF_REPEATS = 0.6


def condense(block: Array) -> tuple[Array, Indices, Indices] | None:
    """Return a much shorter weighted block of the same column, if there is one.

    Returns its values, which may still repeat, their counts, which may be 0, and the
    flat position among them of each of the block's values.
    """
    if not is_one_long_column(block):
        return None
    column = block[0]
    probe = column[::PROBE_STRIDE]
    common, times_seen = np.unique(probe[~np.isnan(probe)], return_counts=True)
    repeats = times_seen[times_seen > 1].sum()
    # Good and Turing: the repeats' share of the probe is the common values' share of all.
    if repeats <= _LEAST_SHARE_OF_REPEATS * times_seen.sum():
        return None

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
