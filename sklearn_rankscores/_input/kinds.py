"""What a column's numbers stand for. Only columns of one kind can be compared."""

from collections.abc import Hashable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from .._core.arrays import Array

# These names are saved, and are shown in messages.
INSTANT = "instant"
ZONED_INSTANT = "instant with a time zone"
DURATION = "duration"
CATEGORY = "ordered category"

TIMES = (INSTANT, ZONED_INSTANT, DURATION)


class Kind(NamedTuple):
    """Categories are listed by their keys, from lowest to highest."""

    name: str
    categories: tuple[Hashable, ...] = ()


NUMBER = Kind("number")

#: The columns that may come as text, by position, with the name of the kind that a fit saw.
TextColumns = Mapping[int, str]
NO_TEXT: TextColumns = MappingProxyType({})


class Column(NamedTuple):
    """A column as floats or a wide array, with NaN for what is missing."""

    values: Array
    kind: Kind = NUMBER
