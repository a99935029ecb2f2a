"""Reading arrays, lists, dataframes and sparse matrices as tables of numbers."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from ..._core.arrays import Array
from ..._core.numbers import EXACT_INTEGER_LIMIT
from ..._core.quiet import quietly
from ..._model.sparse import Matrix, Sparse, is_sparse
from ..kinds import NO_TEXT, TextColumns
from ..libraries.registry import index_of, labels_along
from ..wording import describe_columns
from .containers import as_narwhals
from .frames import read_frame, read_series
from .input_table import InputTable, table_of
from .refusals import COMPLEX_NUMBERS, is_no_number, not_numbers, read_each_column
from .vectors import as_float64, read_vector

# NumPy would iterate over anything else, or take it for one value.
_ARRAY_HOOKS = ("__array__", "__array_interface__")


class NoRowsError(ValueError):
    """A table has no rows, which only `rank_scores` accepts."""


@quietly
def read_table(
    data: object, name: str = "X", *, allow_vector: bool = False, as_text: TextColumns = NO_TEXT
) -> InputTable:
    """Read the argument called `name`, which must have a row and a column."""
    wrapped = as_narwhals(data, name)
    if isinstance(wrapped, nw.DataFrame):
        table = read_frame(wrapped, as_text)
    elif wrapped is None:
        table = read_array(as_array(data, name, allow_vector), name, as_text=as_text)
        table = with_coordinate(table, data)
    else:
        if not allow_vector:
            check_shape(wrapped.shape, name)
        column = read_series(wrapped, f"column {wrapped.name!r}" if wrapped.name else name)
        is_float32 = wrapped.dtype == nw.Float32
        table = table_of([column], is_float32, [wrapped.name or 0], index_of(data), is_vector=True)
    check_shape(table.shape, name)
    return table


def with_coordinate(table: InputTable, data: object, axis: int = 0) -> InputTable:
    """Label the rows of a table that was read from an xarray, along this axis."""
    if type(data) is np.ndarray:  # to serve a row quickly
        return table
    return replace(table, coordinate=labels_along(data, axis))


def check_shape(shape: tuple[int, ...], name: str) -> None:
    if len(shape) == 1:
        raise ValueError(
            f"Expected a 2D table for {name}, got a 1D array instead. Reshape your data "
            "with array.reshape(-1, 1) or series.to_frame() if it is one column, or "
            "with array.reshape(1, -1) if it is one row. Take a row of a dataframe with double "
            f"brackets, {name}.iloc[[i]], which keeps each column's dtype."
        )
    needed = f"(shape={shape}) while a minimum of 1 is required."
    if shape[0] == 0:
        raise NoRowsError(f"{name} has no rows: found 0 sample(s) {needed}")
    if shape[1] == 0:
        raise ValueError(f"{name} has no columns: found 0 feature(s) {needed}")


def read_numbers(data: object, name: str, *, allow_vector: bool = False) -> InputTable:
    """Read weights or scores, which cannot be dates or categories."""
    return check_numbers(read_table(data, name, allow_vector=allow_vector), name)


def check_numbers(table: InputTable, name: str) -> InputTable:
    if table.kinds:
        j = min(table.kinds)
        where = "it" if table.is_vector else table.name_of(j)
        kind = table.kinds[j]
        raise ValueError(f"{name} must hold numbers, but {where} is of kind '{kind.name}'.")
    return table


def read_array(
    array: Matrix, name: str, numbers: Sequence[int] | None = None, as_text: TextColumns = NO_TEXT
) -> InputTable:
    """Read the result of `as_array`, or those of its columns that had these `numbers`."""
    is_vector = array.ndim == 1
    is_float32 = array.dtype.kind == "f" and array.dtype.itemsize == 4
    if is_vector:
        array = array.reshape((array.shape[0], 1))
    is_plain = array.dtype.kind in "biuf" and array.dtype.itemsize <= 8
    if 0 in array.shape or (is_plain and not isinstance(array, np.ma.MaskedArray)):
        return InputTable(array, is_float32=is_float32, names=numbers, is_vector=is_vector)

    def label(column: int) -> str:
        return name if is_vector else describe_columns(numbers, [column])

    if is_sparse(array):
        return InputTable(_read_unusual_sparse(array, label), is_vector=is_vector)
    unexpected = [j for j in range(array.shape[1]) if j not in as_text]
    if array.dtype.kind in "UST" and unexpected:
        # One bad cell has made text of all the columns, so find those that have one.
        bad = [j for j in unexpected if any(is_no_number(cell) for cell in array[:, j].tolist())]
        j, *others = bad or unexpected
        raise not_numbers(label(j), "text", array[:, j].tolist()).naming(others, numbers)
    columns = read_each_column(
        lambda j: read_vector(array[:, j], label(j), as_text.get(j)), array.shape[1], numbers
    )
    return table_of(columns, is_float32, numbers, is_vector=is_vector)


def _read_unusual_sparse(matrix: Sparse, label: Callable[[int], str]) -> Sparse:
    """Refuse complex numbers, and narrow long doubles."""
    matrix = matrix.tocsc()
    if matrix.dtype.kind == "c":
        j = int(np.argmax(np.diff(matrix.indptr) > 0))
        raise not_numbers(label(j), COMPLEX_NUMBERS, matrix[:, [j]].toarray().ravel().tolist())
    for j, (start, stop) in enumerate(pairwise(matrix.indptr)):
        as_float64(matrix.data[start:stop], label(j), matrix.indices[start:stop])
    return matrix.astype(float)


def as_array(data: object, name: str, allow_vector: bool) -> Matrix:
    """Return a sparse matrix or a NumPy array of any dtype: a table, or perhaps a vector."""
    array = data if is_sparse(data) else as_dense(data, name)
    if array.ndim not in (1, 2):
        allowed = "an array or table of 1 or 2" if allow_vector else "a table of 2"
        found = f"{array.ndim} dimensions" if array.ndim else f"one {type(data).__name__}"
        raise ValueError(f"{name} must be {allowed} dimensions; got {found}.")
    if array.ndim == 1 and not allow_vector:
        check_shape(array.shape, name)
    return array


def as_dense(data: object, name: str) -> Array:
    """Return an array of any number of dimensions, and keep a list's cells as they are."""
    if isinstance(data, np.ma.MaskedArray):
        return data
    if not isinstance(data, list | tuple):
        if not (isinstance(data, Sequence) or any(hasattr(data, name) for name in _ARRAY_HOOKS)):
            raise ValueError(f"{name} must be an array or a table; got a {type(data).__name__}.")
        return np.asarray(data)
    try:
        if np.ma.MaskedArray in set(map(type, data)):  # `map` is quickest for a long list
            return np.ma.stack(data)
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"The rows of {name} must all have the same length.") from error
    # NumPy gives a list one dtype, which can round integers or make text or dates of numbers.
    rounds = array.dtype.kind == "f" and (np.abs(array) >= np.float64(EXACT_INTEGER_LIMIT)).any()
    if not rounds and array.dtype.kind not in "UScmM":
        return array
    return np.array(_as_lists(data, array.ndim), dtype=object)


def _as_lists(data: Sequence[Any], depth: int) -> list[object]:
    """Turn inner arrays into lists, or NumPy would turn their nanoseconds into integers."""
    return list(data) if depth == 1 else [_as_lists(part, depth - 1) for part in data]
