"""Noticing where the labels of pandas or xarray say that two arguments differ in row order."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from .._core.arrays import Array
from .libraries.registry import library_of, row_labels_of
from .warnings import warn

if TYPE_CHECKING:
    from pandas import Index


def warn_of_another_index(arguments: Iterable[object], name: str, index: Index | None) -> None:
    """Warn once where aligning an argument on the table's labels would pair other rows."""
    if index is None:
        return
    for argument in arguments:
        own = row_labels_of(argument)
        if own is None or own.equals(index):
            continue
        is_reordered = _have_the_same_labels(own, index)
        if is_reordered or not (counts_from(own, 0) or counts_from(index, 0)):
            warn_of_matching_by_position(name, is_reordered, library_of(argument).how_to_align())
            return


def counts_from(index: Index, start: int) -> bool:
    """Say whether an index only numbers the rows, and so says nothing about them."""
    from pandas import RangeIndex

    return index.equals(RangeIndex(start, start + len(index)))


def hashes_of(index: Index) -> Array:
    """Return a uint64 for each label, which is the same in every process."""
    from pandas.util import hash_pandas_object

    return hash_pandas_object(index).to_numpy()


def warn_of_matching_by_position(
    name: str, is_reordered: bool, align: str = ".reindex(X.index)"
) -> None:
    if is_reordered:
        problem = "the same index as the data, in another order"
    else:
        problem = "an index that differs from that of the data"
    warn(
        f"{name} has {problem}. Rows are matched by position, not by index. To match by index, "
        f"pass {name}{align}; to keep this pairing, pass {name}.to_numpy()."
    )


def _have_the_same_labels(first: Index, second: Index) -> bool:
    if first.nlevels != second.nlevels:
        return False
    return bool(first.isin(second).all() and second.isin(first).all())
