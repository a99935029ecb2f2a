"""Noticing where the labels of pandas or xarray say that two arguments differ in row order."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from .._core.arrays import Array
from .libraries.registry import library_of, row_labels_of
from .warnings import warn

if TYPE_CHECKING:
    from pandas import Index


def warn_of_another_index(
    arguments: Iterable[object], name: str, index: Index | None, unit: str = "rows"
) -> None:
    """Warn once where aligning an argument on the table's labels would pair other rows."""
    if index is None:
        return
    for argument in arguments:
        if warn_if_reordered(argument, name, index, unit):
            return
        own = row_labels_of(argument)
        if own is not None and not (
            own.equals(index) or counts_from(own, 0) or counts_from(index, 0)
        ):
            warn_of_matching_by_position(name, is_reordered=False)
            return


def warn_if_reordered(argument: object, name: str, index: Index | None, unit: str = "rows") -> bool:
    """Warn if an argument has the table's labels in another order. Say whether it has."""
    own = row_labels_of(argument)
    if index is None or own is None or own.equals(index) or not _have_the_same_labels(own, index):
        return False
    align = library_of(argument).how_to_align("columns" if unit == "columns" else "index")
    warn_of_matching_by_position(name, is_reordered=True, align=align if own.is_unique else None)
    return True


def counts_from(index: Index, start: int) -> bool:
    """Say whether an index only numbers the rows, and so says nothing about them."""
    from pandas import RangeIndex

    return index.equals(RangeIndex(start, start + len(index)))


def hashes_of(index: Index) -> Array:
    """Return a uint64 for each label, which is the same in every process."""
    from pandas.util import hash_pandas_object

    return hash_pandas_object(index).to_numpy()


def warn_of_matching_by_position(name: str, is_reordered: bool, align: str | None = None) -> None:
    """`align` is the call that puts the rows in order. None can, if labels repeat or differ."""
    if is_reordered:
        problem = "the same index as the data, in another order"
    else:
        problem = "an index that differs from that of the data"
    remedy = (
        f"put {name} in the data's order, such as by {name}{align}"
        if align
        else "take both from one dataframe"
    )
    warn(
        f"{name} has {problem}. Rows are matched by position, not by index. If that pairs the "
        f"wrong rows, {remedy}; to keep this pairing, pass np.asarray({name})."
    )


def _have_the_same_labels(first: Index, second: Index) -> bool:
    if first.nlevels != second.nlevels:
        return False
    return bool(first.isin(second).all() and second.isin(first).all())
