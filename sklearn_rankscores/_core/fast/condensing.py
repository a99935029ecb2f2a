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
    # Good and Turing: the repeats' share of the probe is the common values' share of all.
    if times_seen[times_seen > 1].sum() < _LEAST_SHARE_OF_REPEATS * len(probe):
        return None

    directory = Directory(common)
    entries, is_rare = np.empty(len(column), dtype=np.intp), np.empty(len(column), dtype=bool)
    for chunk in slices(len(column)):
        entries[chunk] = found = directory.guess(column[chunk])
        np.not_equal(common.take(found), column[chunk], out=is_rare[chunk])
    rare = np.flatnonzero(is_rare)
    entries[rare] = len(common) + np.arange(len(rare))
    values = np.append(common, column[rare])
    return values[None], np.bincount(entries, minlength=len(values))[None], entries[None]
