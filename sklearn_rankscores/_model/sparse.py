"""Telling sparse matrices from arrays, and making arrays of them within a limit."""

from typing import TYPE_CHECKING, cast

import numpy as np
from scipy import sparse

from .._core.arrays import Array

if TYPE_CHECKING:
    from typing_extensions import TypeIs

#: The other formats are accepted too, as are sparse matrices. They have every method that we call.
Sparse = sparse.csr_array | sparse.csc_array
Matrix = Array | Sparse

MAX_DENSE_CELLS = 2**31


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
