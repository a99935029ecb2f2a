"""What the model is given: rows and columns of numbers."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._core.arrays import Array, Indices

_MOST_LISTED = 10


class Kind(NamedTuple):
    """What a column's numbers stand for. Categories are listed from lowest to highest."""

    name: str
    categories: tuple[Hashable, ...] = ()


NUMBER = Kind("number")


class Groups(NamedTuple):
    """Each row's group, from 0 to `n_groups` − 1, or −1 for a row that has none."""

    codes: Indices
    n_groups: int
    #: Quotes a group's label for a message.
    name_of: Callable[[int], str] = str


@dataclass(frozen=True)
class Table:
    """Rows and columns of numbers. It may share memory with the input, so is only read.

    Attributes
    ----------
    values
        A 2-D array of real numbers, a wide array, or a sparse matrix.
    is_float32
        Whether the input was float32 throughout.
    names
        The column labels of a dataframe.
    is_vector
        Whether the input had one dimension. It is then the only column.
    kinds
        By position, those of the columns that are dates, durations or categories.
    index
        The row labels of a pandas frame or series.
    weights
        Those of the rows: integers if all are whole, else floats. None stands for ones.
    groups
        If given, each group's rows of each column are a column of their own to the model:
        number ``column * n_groups + group``.
    columns
        The model's numbers for those columns, if they are not simply all of its own.
    describe
        Names one of the model's columns for a message, where `names` cannot.
    """

    values: Any
    is_float32: bool = False
    names: Sequence[Any] | None = None
    is_vector: bool = False
    kinds: dict[int, Kind] = field(default_factory=dict)
    index: Any = None
    weights: Array | None = None
    groups: Groups | None = None
    columns: Indices | None = None
    describe: Callable[[int], str] | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape  # type: ignore[no-any-return]

    def name_of(self, column: int) -> str:
        """Name one of the model's columns for a message."""
        return self.describe(column) if self.describe else describe_columns(self.names, [column])


def first_few(items: Sequence[Any], show: Callable[[Any], str] = repr) -> str:
    """List things in a message, without letting it grow long."""
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(map(show, items[:_MOST_LISTED])) + more


def is_sparse(data: Any) -> bool:
    """Ask SciPy, whose own annotation narrows `data` to a class without methods."""
    return type(data) is not np.ndarray and sparse.issparse(data)  # the first test is quicker


def describe_columns(names: Sequence[Any] | None, columns: Sequence[int]) -> str:
    """Name columns for a message: by label if they have one, else by number."""
    shown = first_few(columns, str if names is None else lambda j: repr(names[j]))
    return f"column{'s' * (len(columns) > 1)} {shown}"
