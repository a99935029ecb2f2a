"""Recognising dataframes and series, and giving results back in the same kind."""

from collections.abc import Iterable
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.dependencies import get_pandas, get_polars, get_pyarrow

from ..._core.arrays import Floats, Mask
from ..warnings import warn

# The method that brings a lazy frame into memory, where it is not `collect`.
_COLLECT = {"duckdb": "df", "ibis": "to_pandas", "pyspark": "toPandas", "sqlframe": "toPandas"}


def as_narwhals(data: Any, name: str) -> Any:
    """Wrap a dataframe or series, pass on anything else, and refuse lazy collections."""
    if isinstance(data, np.ndarray | list | tuple):
        return data
    if is_dask(data):
        raise TypeError(
            f"{name} is a Dask collection, which this would pull into memory. "
            f"Pass {name}.compute(){_way_through_dask(data, name)}."
        )
    if get_polars() and isinstance(data, get_polars().Expr):
        inside = " To score inside a query: expr.map_batches(rank_scores, return_dtype=pl.Float64)."
        raise TypeError(
            f"{name} is a polars expression, which holds no data. Evaluate it first: pass "
            f"df.select(expr){'' if name == 'X' else '.to_series()'}.{inside * (name == 'x')}"
        )
    native = nw.from_native(_wrappable(data), allow_series=True, pass_through=True)
    if isinstance(native, nw.LazyFrame):
        method = _COLLECT.get(str(native.implementation).partition("[")[0], "collect")
        raise TypeError(f"{name} is a lazy frame. Collect it first: pass {name}.{method}().")
    return native


def unbatched(data: Any) -> Any:
    """Return an Arrow record batch as a table, which narwhals and scikit-learn know."""
    pyarrow = get_pyarrow()
    is_batch = pyarrow and isinstance(data, pyarrow.RecordBatch)
    return pyarrow.Table.from_batches([data]) if is_batch else data


def is_pandas(data: Any) -> bool:
    """Say whether `data` is a pandas frame or series."""
    pandas = get_pandas()
    return pandas is not None and isinstance(data, (pandas.DataFrame, pandas.Series))


def is_dask(data: Any) -> bool:
    return hasattr(type(data), "__dask_graph__") and data.__dask_graph__() is not None


def column_labels(data: Any, frame: nw.DataFrame[Any]) -> list[Any]:
    """Return the labels of a frame as it was given: `as_narwhals` renames repeated ones."""
    return list(data.columns if is_pandas(data) else frame.columns)


def index_of(data: Any) -> Any:
    return data.index if is_pandas(data) else None


def warn_of_another_index(arguments: Iterable[Any], name: str, index: Any) -> None:
    """Warn once where pandas would align an argument on the table's index, and pair other rows."""
    for own in map(index_of, arguments):
        if own is None or index is None or own.equals(index):
            continue
        is_reordered = (
            own.nlevels == index.nlevels and own.isin(index).all() and index.isin(own).all()
        )
        if is_reordered or not (counts_from(own, 0) or counts_from(index, 0)):
            warn_of_matching_by_position(name, is_reordered)
            return


def counts_from(index: Any, start: int) -> bool:
    """Say whether a pandas index only numbers the rows, and so says nothing about them."""
    return bool(index.equals(get_pandas().RangeIndex(start, start + len(index))))


def warn_of_matching_by_position(name: str, is_reordered: bool) -> None:
    problem = "the same index as the data, in another order"
    warn(
        f"{name} has {problem if is_reordered else 'an index that differs from that of the data'}. "
        "Rows are matched by position, not by index. To match by index, pass "
        f"{name}.reindex(X.index); to keep this pairing, pass {name}.to_numpy()."
    )


def like(data: Any, scores: Floats) -> Any:
    """Return `scores` in the kind of dataframe or series that `data` is, if it is one."""
    if isinstance(data, np.ndarray):
        return scores
    if is_pandas(data):
        pandas = get_pandas()
        if data.ndim == 1:
            return pandas.Series(scores, data.index, name=data.name)
        return pandas.DataFrame(scores, data.index, data.columns)
    table = unbatched(data)
    native = nw.from_native(table, allow_series=True, pass_through=True)
    if isinstance(native, nw.Series):
        return _with_nulls(native, scores).to_native()
    if not isinstance(native, nw.DataFrame):
        return scores
    columns = {
        s.name: _with_nulls(s, c) for s, c in zip(native.iter_columns(), scores.T, strict=True)
    }
    frame = nw.from_dict(columns, backend=native.implementation).to_native()
    return frame if table is data else frame.combine_chunks().to_batches()[0]


def _with_nulls(given: Any, scores: Floats) -> Any:
    """Make null of each cell with no score, unless it was NaN: polars sorts NaN on top."""
    is_null: Mask = np.isnan(scores)
    if given.dtype.is_float() and is_null.any():
        is_null &= ~given.is_nan().fill_null(False).to_numpy()
    if given.implementation.is_polars():
        native = get_polars().Series(scores.copy()).scatter(np.flatnonzero(is_null), None)
    elif given.implementation.is_pyarrow():
        native = get_pyarrow().chunked_array([get_pyarrow().array(scores, mask=is_null)])
    else:  # the relatives of pandas
        native = type(given.to_native())(scores, nw.maybe_get_index(given))
    return nw.from_native(native, series_only=True).alias(given.name)


def _way_through_dask(data: Any, name: str) -> str:
    if name.upper() != "X":
        return ""
    table = f"{name}.data" if hasattr(data, "dims") else name  # xarray wraps a Dask array
    return (
        f", or use sklearn_rankscores.dask.fit(estimator, {table}) and "
        f"sklearn_rankscores.dask.transform(estimator, {table})"
    )


def _wrappable(data: Any) -> Any:
    """Adapt what narwhals refuses. NumPy would round a bare column's integers beside nulls."""
    pandas, pyarrow = get_pandas(), get_pyarrow()
    if pandas and isinstance(data, pandas.DataFrame) and not data.columns.is_unique:
        return data.set_axis(range(data.shape[1]), axis=1)
    if pandas and isinstance(data, pandas.Index):
        return pandas.Series(data.to_flat_index())
    if pandas and isinstance(data, pandas.api.extensions.ExtensionArray):
        return pandas.Series(data)
    if pyarrow and isinstance(data, pyarrow.Array):
        return pyarrow.chunked_array([data])
    return unbatched(data)
