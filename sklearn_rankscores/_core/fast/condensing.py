"""A shortcut for samples that are mostly repeats: count the common values, sort the rest."""

import numpy as np

from ..arrays import PROBE_STRIDE, Array, Indices, is_one_long_sample, slices
from .search import Directory

_LEAST_SHARE_OF_REPEATS = 0.6


def condense(block: Array) -> tuple[Array, Indices, Indices] | None:
    """Return a much shorter weighted block of the same sample, if there is one.

    Returns its values, which may still repeat, their counts, which may be 0, and the
    flat position among them of each of the block's values.
    """
    if not is_one_long_sample(block):
        return None
    row = block[0]
    probe = row[::PROBE_STRIDE]
    common, times_seen = np.unique(probe[~np.isnan(probe)], return_counts=True)
    # Good and Turing: the repeats' share of the probe is the common values' share of the row.
    if times_seen[times_seen > 1].sum() < _LEAST_SHARE_OF_REPEATS * len(probe):
        return None

    directory = Directory(common)
    entries, is_rare = np.empty(len(row), dtype=np.intp), np.empty(len(row), dtype=bool)
    for chunk in slices(len(row)):
        entries[chunk] = found = directory.guess(row[chunk])
        np.not_equal(common.take(found), row[chunk], out=is_rare[chunk])
    rare = np.flatnonzero(is_rare)
    entries[rare] = len(common) + np.arange(len(rare))
    values = np.append(common, row[rare])
    return values[None], np.bincount(entries, minlength=len(values))[None], entries[None]
