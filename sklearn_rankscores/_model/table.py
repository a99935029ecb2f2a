"""What the model is given: rows and columns of numbers, and which reference serves each cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array, Indices, Mask
from .sparse import Matrix

#: Names the column, or the group, that has this number, for a message.
NameOf = Callable[[int], str]

#: The code of a row that has no group.
NO_GROUP = -1


@dataclass(frozen=True)
class Table:
    """Rows and columns of numbers. It may share memory with the input, so is only read.

    Attributes
    ----------
    values
        A 2-D array of real numbers, a wide array, or a sparse matrix.
    weights
        The rows' weights: integers if all are whole, else floats. None stands for ones.
    is_float32
        Whether the input was float32 throughout.
    float32_columns
        If it was not, the positions of any columns that were.
    """

    values: Matrix
    weights: Array | None = None
    is_float32: bool = False
    float32_columns: Sequence[int] = ()

    @property
    def shape(self) -> tuple[int, int]:
        n_rows, n_columns = self.values.shape
        return n_rows, n_columns

    def were_float32(self) -> Mask | None:
        """Mark the columns that were given as float32, or return None if none was."""
        if not (self.is_float32 or self.float32_columns):
            return None
        marks = np.full(self.shape[1], self.is_float32)
        marks[list(self.float32_columns)] = True
        return marks


class Groups(NamedTuple):
    """Each row's group, from 0 to `n_groups` − 1, or `NO_GROUP`.

    To the model, each group's rows of each of a table's columns are a column of their own:
    number ``column * n_groups + group``.
    """

    codes: Indices
    n_groups: int
    name_of: NameOf = str

    def sizes(self) -> Indices:
        """Count each group's rows."""
        return self.sums(None)

    def sums(self, per_row: Array | None) -> Array:
        """Add up each group's rows. None stands for ones."""
        return np.bincount(self.codes + 1, per_row, self.n_groups + 1)[1:]  # less `NO_GROUP`


class ReferenceMap(NamedTuple):
    """Which of a model's columns serves each cell of a table.

    The table's columns are first cut into `groups`, if there are any. `columns` has the model's
    number for each column that results, unless those are simply all of its own.
    """

    groups: Groups | None = None
    columns: Indices | None = None


DIRECT = ReferenceMap()


def for_each_code(per_code: Array, codes: Indices, if_missing: float = NO_GROUP) -> Array:
    """Return ``per_code[codes]``, with `if_missing` wherever the code is −1.

    >>> for_each_code(np.array([7, 8]), codes=np.array([1, -1, 0])).tolist()
    [8, -1, 7]
    """
    # The index −1 picks the last entry, so no second pass over the codes is needed.
    return np.append(per_code, if_missing)[codes]
