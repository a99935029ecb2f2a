"""Reading arrays, lists, dataframes and sparse matrices as tables of numbers."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._core.arrays import Array
from .._core.numbers import EXACT_INTEGER_LIMIT, as_numbers, stack
from .._model.table import Table, describe_columns, is_sparse
from .objects import not_numbers, read_objects

_KINDS = {"U": "text", "S": "text", "T": "text", "M": "dates", "m": "dates", "c": "complex"}


def read_table(data: Any, name: str = "X", *, allow_vector: bool = False) -> Table:
    """Read the argument called `name`, which must have a row and a column."""
    native = as_narwhals(data, name)
    if isinstance(native, nw.DataFrame):
        table = _read_frame(native)
    elif isinstance(native, nw.Series):
        values = _read_series(native, f"column {native.name!r}" if native.name else name)
        table = Table(values[:, None], native.dtype == nw.Float32, [native.name or 0], True)
    else:
        table = _read_array(data, name)

    if table.is_vector and not allow_vector:
        raise ValueError(
            f"Expected a 2D table for {name}, got a 1D array instead. Reshape your data "
            "with array.reshape(-1, 1) or series.to_frame() if it is one column, or "
            "with array.reshape(1, -1) if it is one row."
        )
    for size, unit, word in zip(
        table.shape, ["sample", "feature"], ["rows", "columns"], strict=True
    ):
        if size == 0:
            raise ValueError(
                f"{name} has no {word}: found 0 {unit}(s) (shape={table.shape}) while a "
                "minimum of 1 is required."
            )
    return table


def as_narwhals(data: Any, name: str) -> Any:
    """Wrap a dataframe or series, pass on anything else, and refuse lazy collections."""
    if isinstance(data, np.ndarray | list | tuple):
        return data
    if hasattr(type(data), "__dask_graph__") and data.__dask_graph__() is not None:
        raise TypeError(
            f"{name} is a Dask collection, which this would pull into memory. Use "
            "sklearn_rankscores.dask.fit(estimator, X) and "
            f"sklearn_rankscores.dask.transform(estimator, X), or pass {name}.compute()."
        )
    native = nw.from_native(_wrappable(data), allow_series=True, pass_through=True)
    if isinstance(native, nw.LazyFrame):
        raise TypeError(f"{name} is a lazy frame. Collect it first: pass {name}.collect().")
    return native


def like(data: Any, scores: Array) -> Any:
    """Return `scores` in the kind of dataframe or series that `data` is, if it is one."""
    if nw.dependencies.is_pandas_dataframe(data):
        # Narwhals cannot carry over repeated or multi-level column labels.
        return nw.dependencies.get_pandas().DataFrame(scores, data.index, data.columns)
    native = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(native, nw.DataFrame):
        columns = dict(zip(native.columns, scores.T, strict=True))
        return nw.from_dict(columns, backend=native.implementation).to_native()
    if isinstance(native, nw.Series):
        result = nw.new_series(native.name, scores, backend=native.implementation).to_native()
        index = nw.maybe_get_index(native)
        return result if index is None else result.set_axis(index)
    return scores


def _wrappable(data: Any) -> Any:
    """Adapt what narwhals refuses. NumPy would round a bare column's integers beside nulls."""
    pandas, pyarrow = nw.dependencies.get_pandas(), nw.dependencies.get_pyarrow()
    if pandas and isinstance(data, pandas.DataFrame) and not data.columns.is_unique:
        return data.set_axis(range(data.shape[1]), axis=1)
    if pandas and isinstance(data, pandas.Index):
        return pandas.Series(data.to_flat_index())
    if pandas and isinstance(data, pandas.api.extensions.ExtensionArray):
        return pandas.Series(data)
    if pyarrow and isinstance(data, pyarrow.Array):
        return pyarrow.chunked_array([data])
    return data


def _read_array(data: Any, name: str) -> Table:
    array: Any = data if is_sparse(data) else _as_array(data, name)
    if array.ndim not in (1, 2):
        found = f"{array.ndim} dimensions" if array.ndim else f"one {type(data).__name__}"
        raise ValueError(f"{name} must be an array or table of 1 or 2 dimensions; got {found}.")
    is_vector = array.ndim == 1
    is_float32 = array.dtype.kind == "f" and array.dtype.itemsize == 4
    if is_vector:
        array = array.reshape(array.shape[0], 1)

    def label(column: int) -> str:
        return name if is_vector else f"column {column}"

    is_masked = isinstance(array, np.ma.MaskedArray)
    if array.dtype.kind == "O" and array.size:
        objects = np.where(np.ma.getmaskarray(array), np.nan, array) if is_masked else array
        values = stack([read_objects(c, label(j)) for j, c in enumerate(objects.T)]).T
    else:
        values = _require_real(array.data if is_masked else array, label(0))
        if is_masked:
            values = as_numbers(np.asarray(values))
            values[np.ma.getmaskarray(array)] = np.nan
    return Table(values, is_float32, None, is_vector)


def _as_array(data: Any, name: str) -> Array:
    if isinstance(data, np.ma.MaskedArray):
        return data
    if not isinstance(data, list | tuple):
        return np.asarray(data)
    try:
        if np.ma.MaskedArray in set(map(type, data)):
            return np.ma.stack(data)
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"The rows of {name} must all have the same length.") from error
    # NumPy gives a list one dtype, which can round its integers or make text of numbers.
    rounds = array.dtype.kind == "f" and (np.abs(array) >= np.float64(EXACT_INTEGER_LIMIT)).any()
    return np.array(data, dtype=object) if rounds or array.dtype.kind in "USc" else array


def _require_real(array: Array, label: str) -> Array:
    if array.dtype.kind not in "biuf" and 0 not in array.shape:
        raise not_numbers(label, _KINDS.get(array.dtype.kind, str(array.dtype)))
    return array


def _read_frame(frame: nw.DataFrame[Any]) -> Table:
    names = frame.columns
    if 0 in frame.shape:
        return Table(np.empty(frame.shape), False)
    dtypes = set(frame.schema.values())
    is_float32 = dtypes == {nw.Float32()}
    if len(dtypes) == 1 and _converts_whole(dtype := dtypes.pop()):
        # One call is far quicker than one a column, but nulls turn integers to floats.
        values = frame.to_numpy()
        if values.dtype.kind in ("f" if dtype.is_float() else "iu"):
            return Table(values, is_float32, names)
    columns = [
        _read_series(frame.get_column(name), describe_columns(names, [j]))
        for j, name in enumerate(names)
    ]
    return Table(stack(columns).T, is_float32, names)


def _converts_whole(dtype: nw.dtypes.DType) -> bool:
    return (dtype.is_float() or dtype.is_integer()) and dtype not in (nw.Int128, nw.UInt128)


def _read_series(series: nw.Series[Any], label: str) -> Array:
    """Return floats or a wide array, with NaN for nulls."""
    dtype = series.dtype
    if dtype.is_float():
        values = series.to_numpy()
        if values.dtype.kind == "f":
            return values
    if _converts_whole(dtype) or dtype == nw.Boolean:
        if not series.null_count():
            return as_numbers(series.to_numpy())
        present = as_numbers(series.drop_nulls().to_numpy())
        values = np.full(len(series), np.nan, dtype=present.dtype)
        values[~series.is_null().to_numpy()] = present
        return values
    if series.null_count() == len(series):
        return np.full(len(series), np.nan)
    if dtype.is_temporal():
        raise not_numbers(label, "dates")
    if dtype in (nw.Categorical, nw.Enum):
        raise not_numbers(label, "categories")
    if dtype.is_nested():
        raise not_numbers(label, str(dtype))
    return read_objects(np.fromiter(series.to_list(), dtype=object), label)
