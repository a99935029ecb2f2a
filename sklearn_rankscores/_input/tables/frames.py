"""Reading the dataframes and series of pandas, polars and Arrow."""

from collections.abc import Collection, Hashable, Iterable
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.dependencies import get_pandas, get_pyarrow
from scipy import sparse

from ..._core import ragged
from ..._core.arrays import Array
from ..._core.numbers import EXACT_INTEGER_LIMIT, as_numbers
from ..._model.table import Kind, Table, describe_columns
from ..keys import key_of
from ..times import ZONED_INSTANT
from .containers import index_of, is_pandas
from .vectors import CATEGORY, Column, as_categories, not_numbers, read_vector, table_of

_FLOATS = {nw.Float32, nw.Float64}
_LONG_INTEGERS = {nw.Int64, nw.UInt64}
_INTEGERS = {nw.Int8, nw.Int16, nw.Int32, nw.UInt8, nw.UInt16, nw.UInt32, *_LONG_INTEGERS}

#: The types of dtype that NumPy holds as they are, nulls apart.
PLAIN_TYPES = {nw.Boolean, *_FLOATS, *_INTEGERS}
TIME_TYPES = {nw.Date, nw.Datetime, nw.Duration}


def read_frame(frame: nw.DataFrame[Any], categories: Collection[int] = ()) -> Table:
    native, names = frame.to_native(), frame.columns
    if 0 in frame.shape:
        return Table(np.empty(frame.shape))
    index = index_of(native)
    types = _types_of_columns(frame)
    is_float32 = set(types) == {nw.Float32}
    if set(types) == {nw.Unknown} and (matrix := _as_sparse(native)) is not None:
        return Table(
            matrix, all(t.subtype == np.float32 for t in native.dtypes), names, index=index
        )

    # One call is far quicker than one for each column.
    plain = [j for j, cls in enumerate(types) if cls in PLAIN_TYPES]
    part = frame if len(plain) == len(names) else frame[:, plain]
    values = _as_one_array(part, {types[j] for j in plain}) if plain else None
    if values is not None and part is frame:
        return Table(values, is_float32, names, index=index)
    read = {} if values is None else dict(zip(plain, as_numbers(values.T), strict=True))
    columns = [
        Column(read[j])
        if j in read
        else read_series(frame.get_column(name), describe_columns(names, [j]), j in categories)
        for j, name in enumerate(names)
    ]
    return table_of(columns, is_float32, names, index=index)


def read_series(series: nw.Series[Any], label: str, is_category: bool = False) -> Column:
    series = unwrapped(series)
    dtype, native = series.dtype, series.to_native()
    if type(dtype) in _FLOATS and (values := series.to_numpy()).dtype.kind == "f":
        return Column(values)
    n_nulls = series.null_count()
    if n_nulls == len(series):
        return Column(np.full(len(series), np.nan))
    if type(dtype) in PLAIN_TYPES:
        # Nulls go first, or they would turn large integers into floats.
        present = as_numbers((series.drop_nulls() if n_nulls else series).to_numpy())
        if not n_nulls:
            return Column(present)
        values = np.full(len(series), np.nan, dtype=present.dtype)
        values[~series.is_null().to_numpy()] = present
        return Column(values)
    if type(dtype) in TIME_TYPES:
        is_zoned = getattr(dtype, "time_zone", None) is not None
        # polars and Arrow give UTC of their own accord.
        in_utc = native.dt.tz_convert(None) if is_zoned and is_pandas(native) else native
        values, kind = read_vector(in_utc.to_numpy(), label)
        return Column(values, Kind(ZONED_INSTANT) if is_zoned else kind)
    if dtype in (nw.Categorical, nw.Enum):
        return _read_categories(series, label, is_category)
    if dtype.is_nested():
        raise not_numbers(label, f"values of type {dtype}", series.to_list())
    return read_vector(np.fromiter(to_objects(series), dtype=object), label, is_category)


def unwrapped(series: nw.Series[Any]) -> Any:
    """Return a pandas series that is sparse as a dense one, and an Arrow-backed one as Arrow."""
    native = series.to_native()
    if is_pandas(native) and isinstance(native.dtype, get_pandas().SparseDtype):
        return nw.from_native(native.sparse.to_dense(), series_only=True)
    if is_pandas(native) and isinstance(native.dtype, get_pandas().ArrowDtype):
        return nw.from_native(native.array.__arrow_array__(), series_only=True)
    return series


def to_objects(series: nw.Series[Any]) -> list[Any]:
    if not series.implementation.is_pyarrow():
        return series.to_list()
    return [cell for chunk in series.to_native().chunks for cell in arrow_objects(chunk)]


def arrow_objects(array: Any) -> list[Any]:
    """Return `to_pylist`, which would make dicts of pandas' intervals, and ints of its periods."""
    if hasattr(array, "dictionary"):
        array = array.dictionary_decode()
    is_from_pandas = getattr(array.type, "extension_name", "").startswith("pandas.")
    if is_from_pandas:
        return list(array.to_pandas())
    cells: list[Any] = array.to_pylist()
    is_struct = get_pyarrow().types.is_struct(array.type)
    return [cell and tuple(cell.values()) for cell in cells] if is_struct else cells


def _types_of_columns(frame: nw.DataFrame[Any]) -> list[Any]:
    if not is_pandas(frame.to_native()):
        return [type(dtype) for dtype in frame.schema.values()]
    # narwhals takes microseconds to translate a pandas dtype, so ask once for each.
    dtypes = frame.to_native().dtypes.tolist()
    a_column = dict(zip(map(id, dtypes), frame.columns, strict=True))
    types = {key: type(frame.get_column(name).dtype) for key, name in a_column.items()}
    return [types[id(dtype)] for dtype in dtypes]


def _as_one_array(frame: nw.DataFrame[Any], types: set[Any]) -> Array | None:
    """Convert plain columns in one call, or return None if that could round some."""
    native, is_mixed = frame.to_native(), len(types) > 1
    # For mixed or nullable columns, pandas would choose objects.
    if is_pandas(native) and (
        is_mixed or not all(isinstance(t, np.dtype) for t in set(native.dtypes))
    ):
        values: Array = native.to_numpy(dtype=float, na_value=np.nan)
    else:
        values = native.to_numpy() if is_pandas(native) else frame.to_numpy()
    if values.dtype.kind != "f":
        return values if values.dtype.kind in "biu" else None
    if is_mixed and values.dtype != np.float64:
        return frame.select(nw.all().cast(nw.Float64)).to_numpy()
    may_round = types & _LONG_INTEGERS and (np.abs(values) >= EXACT_INTEGER_LIMIT).any()
    return None if may_round else values


def _as_sparse(frame: Any) -> Any:
    """Return the matrix of a pandas frame whose columns are all sparse and filled with 0."""
    if not is_pandas(frame) or not all(map(_is_filled_with_zeros, frame.dtypes)):
        return None
    arrays = [series.array for _, series in frame.items()]
    stored = [as_numbers(array.sp_values) for array in arrays]
    rows = np.concatenate([array.sp_index.to_int_index().indices for array in arrays])
    bounds = ragged.bounds_of(np.array(list(map(len, stored))))
    return sparse.csc_array((np.concatenate(stored), rows, bounds), shape=frame.shape)


def _is_filled_with_zeros(dtype: Any) -> bool:
    if not isinstance(dtype, get_pandas().SparseDtype):
        return False
    is_plain = dtype.subtype.kind in "biuf" and dtype.subtype.itemsize <= 8
    return bool(is_plain and key_of(dtype.fill_value) == 0)


def _read_categories(series: nw.Series[Any], label: str, is_category: bool) -> Column:
    native = series.to_native()
    if series.implementation.is_pyarrow():
        if native.type.ordered:
            return _read_dictionaries(native, label)
    elif series.dtype == nw.Enum:
        if series.implementation.is_polars():
            codes, labels = native.to_physical().to_numpy().astype(float), native.dtype.categories
        else:
            codes, labels = native.cat.codes.to_numpy(), native.cat.categories
        return Column(np.where(codes < 0, np.nan, codes), Kind(CATEGORY, _keys(labels)))
    if is_category:
        return as_categories(to_objects(series))
    raise not_numbers(label, "unordered categorical values", to_objects(series))


def _read_dictionaries(chunked: Any, label: str) -> Column:
    """Read an ordered Arrow column. Its chunks can each list only some of the categories."""
    orders = [_keys(arrow_objects(chunk.dictionary)) for chunk in chunked.chunks]
    longest = max(orders, key=len)
    categories = tuple(key for key in dict.fromkeys(longest) if key is not None)
    position = {key: i for i, key in enumerate(categories)} | {None: np.nan}
    parts = []
    for chunk, order in zip(chunked.chunks, orders, strict=True):
        known = np.array([*(position.get(key, -1) for key in order), np.nan])  # NaN is for nulls
        is_unknown_or_out_of_order = np.diff(known[~np.isnan(known)], prepend=0) < 0
        if is_unknown_or_out_of_order.any():
            raise ValueError(
                f"Cannot rank {label}: its chunks list their categories in different ways. "
                "Give them one ordered dictionary."
            )
        parts.append(known[chunk.indices.cast("int64").fill_null(-1).to_numpy()])
    return Column(np.concatenate(parts), Kind(CATEGORY, categories))


def _keys(labels: Iterable[Any]) -> tuple[Hashable, ...]:
    return tuple(map(key_of, labels))
