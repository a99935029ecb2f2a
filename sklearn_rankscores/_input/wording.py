"""Listing things, and naming columns, in messages."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

#: The labels of a dataframe's columns, or None where columns have only numbers.
Names = Sequence[Hashable] | None

Item = TypeVar("Item")

_MOST_LISTED = 10


def first_few(items: Sequence[Item], show: Callable[[Item], str] = repr) -> str:
    """List things in a message, without letting it grow long."""
    listed = ", ".join(show(item) for item in items[:_MOST_LISTED])
    if len(items) <= _MOST_LISTED:
        return listed
    return f"{listed} and {len(items) - _MOST_LISTED} more"


def describe_columns(names: Names, columns: Sequence[int], noun: str = "column") -> str:
    """Name columns for a message: by label if they have one, else by number."""
    if len(columns) > 1:
        noun += "s"
    shown = first_few(columns, str if names is None else lambda j: repr(names[j]))
    return f"{noun} {shown}"
