"""What the model is given: rows and columns of numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from scipy import sparse

from .._core.arrays import Array, Indices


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
    weights
        Those of the rows: integers if all are whole, else floats. None stands for ones.
    groups
        If groups of rows are ranked apart: their rows in turn, and their sizes.
    first_column
        The model's number for the first column, if the table has only some of them.
    """

    values: Any
    is_float32: bool = False
    names: Sequence[Any] | None = None
    is_vector: bool = False
    weights: Array | None = None
    groups: tuple[Indices, Indices] | None = None
    first_column: int = 0

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape  # type: ignore[no-any-return]


def is_sparse(data: Any) -> bool:
    """Ask SciPy, whose own annotation narrows `data` to a class without methods."""
    return sparse.issparse(data)


def describe_columns(names: Sequence[Any] | None, columns: Sequence[int]) -> str:
    """Name columns for a message: by label if they have one, else by number."""
    shown = [str(j) if names is None else repr(names[j]) for j in columns[:10]]
    more = f" and {len(columns) - len(shown)} more" if len(columns) > len(shown) else ""
    return f"column{'s' * (len(columns) > 1)} {', '.join(shown)}{more}"
