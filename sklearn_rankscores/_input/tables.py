"""Reading arrays, lists, dataframes and sparse matrices as tables of numbers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.dtypes import DType

from .._core.arrays import Array, Floats, quietly
from .._core.numbers import EXACT_INTEGER_LIMIT, as_numbers, stack
from .._model.table import Matrix, Sparse, Table, is_sparse
from .columns import (
    COMPLEX_NUMBERS,
    LONG_INTEGERS,
    PLAIN_TYPES,
    as_float64,
    is_no_number,
    not_numbers,
    read_each_column,
    read_series,
    read_vector,
)
from .kinds import NO_TEXT, NUMBER, Column, Kind, TextColumns
from .libraries import Frame, Series, index_of, labels_along, library_behind, library_of
from .messages import Names, describe_columns
from .tensors import is_tensor, on_host

if TYPE_CHECKING:
    from pandas import Index

# NumPy would iterate over anything else, or take it for one value.
_ARRAY_HOOKS = ("__array__", "__array_interface__")


@dataclass(frozen=True, kw_only=True)
class InputTable(Table):
    """The model sees only the `Table`.

    Attributes
    ----------
    names
        The column labels of a dataframe.
    index
        The row labels of a pandas frame or series.
    coordinate
        Those of an xarray.
    kinds
        By position, those of the columns that are dates, durations or categories.
    is_vector
        Whether the input had one dimension. It is then the only column.
    """

    names: Names = None
    index: Index | None = None
    kinds: dict[int, Kind] = field(default_factory=dict)
    is_vector: bool = False
    coordinate: Index | None = None

    @property
    def row_labels(self) -> Index | None:
        return self.coordinate if self.index is None else self.index

    def name_of(self, column: int) -> str:
        return describe_columns(self.names, [column])


def table_of(
    columns: Sequence[Column],
    is_float32: bool,
    names: Names,
    index: Index | None = None,
    is_vector: bool = False,
) -> InputTable:
    kinds = {j: column.kind for j, column in enumerate(columns) if column.kind != NUMBER}
    vectors = [column.values for column in columns]
    values = vectors[0][:, None] if len(vectors) == 1 else stack(vectors).T
    return InputTable(
        values, is_float32=is_float32, names=names, index=index, kinds=kinds, is_vector=is_vector
    )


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
    if type(data) is np.ndarray or isinstance(data, np.ma.MaskedArray):
        return data
    data = on_host(data)
    if not isinstance(data, list | tuple):
        if not (isinstance(data, Sequence) or any(hasattr(data, name) for name in _ARRAY_HOOKS)):
            raise ValueError(f"{name} must be an array or a table; got a {type(data).__name__}.")
        return np.asarray(data)
    if data and is_tensor(data[0]):
        data = list(map(on_host, data))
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


def read_frame(frame: Frame, as_text: TextColumns = NO_TEXT) -> InputTable:
    if 0 in frame.shape:
        return InputTable(np.empty(frame.shape))
    classes = library_behind(frame).dtype_classes(frame)
    table = _read_columns(frame, classes, as_text)
    if table.is_float32 or nw.Float32 not in classes:
        return table
    return replace(table, float32_columns=[j for j, cls in enumerate(classes) if cls is nw.Float32])


def _read_columns(frame: Frame, classes: list[type[DType]], as_text: TextColumns) -> InputTable:
    library = library_behind(frame)
    names = frame.columns
    index = library.index_of(frame.to_native())
    is_float32 = set(classes) == {nw.Float32}
    if set(classes) == {nw.Unknown} and (sparse := library.as_sparse(frame)):
        return InputTable(sparse.values, is_float32=sparse.is_float32, names=names, index=index)

    # One call for all the plain columns is far quicker than one for each.
    plain = [j for j, cls in enumerate(classes) if cls in PLAIN_TYPES]
    is_all_plain = len(plain) == len(names)
    read: dict[int, Array] = {}
    if plain:
        part = frame if is_all_plain else frame[:, plain]
        values = _as_one_array(part, {classes[j] for j in plain})
        if values is not None and is_all_plain:
            return InputTable(values, is_float32=is_float32, names=names, index=index)
        if values is not None:
            read = dict(zip(plain, as_numbers(values.T), strict=True))

    def read_column(j: int) -> Column:
        if j in read:
            return Column(read[j])
        label = describe_columns(names, [j])
        return read_series(frame.get_column(names[j]), label, as_text.get(j))

    return table_of(read_each_column(read_column, len(names), names), is_float32, names, index)


def _as_one_array(frame: Frame, classes: set[type[DType]]) -> Array | None:
    """Convert plain columns in one call, or return None if that could round some."""
    is_mixed = len(classes) > 1
    values = library_behind(frame).as_one_array(frame, is_mixed)
    if values.dtype.kind != "f":
        return values if values.dtype.kind in "biu" else None
    if is_mixed and values.dtype != np.float64:
        return frame.select(nw.all().cast(nw.Float64)).to_numpy()
    if not classes & LONG_INTEGERS:
        return values
    largest = max(np.fmax.reduce(values, axis=None), -np.fmin.reduce(values, axis=None))
    return None if largest >= EXACT_INTEGER_LIMIT else values


def as_narwhals(data: object, name: str) -> Frame | Series | None:
    """Wrap a dataframe or series, return None for anything else, and refuse lazy collections."""
    if isinstance(data, np.ndarray | list | tuple) or is_tensor(data):
        return None
    if is_dask(data):
        raise TypeError(
            f"{name} is a Dask collection, which this would pull into memory. Pass "
            f"{name}.compute() or, for a transformer, use sklearn_rankscores.dask.fit and "
            "sklearn_rankscores.dask.transform."
        )
    adapted = library_of(data).for_narwhals(data)
    wrapped: object = nw.from_native(adapted, allow_series=True, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame):
        raise TypeError(f"{name} is a lazy frame. Collect it into memory first.")
    return wrapped if isinstance(wrapped, nw.DataFrame | nw.Series) else None


def as_native(data: object) -> object:
    """Unwrap what a user has wrapped in narwhals."""
    return nw.to_native(data, pass_through=True)


def is_dask(data: object) -> bool:
    graph_of = getattr(type(data), "__dask_graph__", None)
    return graph_of is not None and graph_of(data) is not None


def like(data: object, scores: Floats) -> object:
    """Return `scores` in the kind of dataframe or series that `data` is, if it is one."""
    if isinstance(data, np.ndarray):
        return scores
    data = as_native(data)
    return library_of(data).like(data, scores)
