"""What the model is given: rows and columns of numbers, and which reference serves each cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from scipy import sparse

from .._core.arrays import Array, Indices, Mask

if TYPE_CHECKING:
    from typing_extensions import TypeIs

#: The other formats are accepted too, as are sparse matrices. They have every method that we call.
Sparse = sparse.csr_array | sparse.csc_array
Matrix = Array | Sparse

MAX_DENSE_CELLS = 2**31

#: Names the column, or the group, that has this number, for a message.
NameOf = Callable[[int], str]

#: The code of a row that has no group.
NO_GROUP = -1


def is_sparse(data: object) -> "TypeIs[Sparse]":
    return type(data) is not np.ndarray and sparse.issparse(data)  # the first test is quicker


def densify(matrix: Matrix) -> Array:
    if not is_sparse(matrix):
        return matrix
    check_dense_output(matrix)
    return matrix.toarray(order="F")


def check_dense_output(matrix: Matrix) -> None:
    if is_sparse(matrix) and int(matrix.shape[0]) * int(matrix.shape[1]) > MAX_DENSE_CELLS:
        raise ValueError(
            f"The scores of this sparse input of shape {matrix.shape} are dense, and over "
            "the limit of 2^31 cells. Transform fewer rows at a time, or rank only the "
            "non-zeros with a transformer's ignore_implicit_zeros=True and the default set_output."
        )


def sparse_class_for(matrix: Sparse) -> type[Sparse]:
    """Return the class of a sparse matrix's sparse scores: CSC for CSC, and otherwise CSR."""
    is_csc = matrix.format == "csc"
    is_array = isinstance(matrix, sparse.sparray)
    if is_array:
        return sparse.csc_array if is_csc else sparse.csr_array
    # SciPy is dropping its matrix classes, so they are named only when one was given.
    return cast("type[Sparse]", sparse.csc_matrix if is_csc else sparse.csr_matrix)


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
