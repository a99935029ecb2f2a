"""The keys of groups that several columns define, made only when they are stored or named."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Indices
from ..keys import TUPLE


class Part(NamedTuple):
    """One column's distinct keys, and which of them each group has."""

    keys: "GroupKeys"
    positions: Indices

    def keys_in_use(self) -> "GroupKeys":
        """Leave out the keys that are only in rows where another column's key is missing."""
        is_used = np.zeros(len(self.keys), dtype=bool)
        is_used[self.positions] = True
        return self.keys if is_used.all() else take(self.keys, np.flatnonzero(is_used))


class JoinedKeys:
    """Stands for a list of tuples, which would take far longer to make than to score the rows.

    >>> letters, numbers = Part(["a", "b"], np.array([0, 1])), Part([7], np.array([0, 0]))
    >>> list(JoinedKeys([letters, numbers]))
    [('tuple', 'a', 7), ('tuple', 'b', 7)]
    """

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = parts

    def __len__(self) -> int:
        return len(self.parts[0].positions)

    def __getitem__(self, group: int) -> Hashable:
        return TUPLE, *(part.keys[part.positions[group]] for part in self.parts)

    def __iter__(self) -> Iterator[Hashable]:
        return zip(repeat(TUPLE), *(take(*part) for part in self.parts))


GroupKeys = list[Hashable] | JoinedKeys


def take(keys: GroupKeys, positions: Indices) -> GroupKeys:
    if isinstance(keys, JoinedKeys):
        return JoinedKeys([Part(part.keys, part.positions[positions]) for part in keys.parts])
    return list(map(keys.__getitem__, positions.tolist()))  # `map` loops in C
