"""The container and the dtypes that a fit was given, as plain data. See also `restoring`."""

import datetime
import re
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.dependencies import get_pandas, get_polars, get_pyarrow

from ..._core.arrays import Mask
from ..._model.table import Table, is_sparse
from ..keys import is_missing, key_of
from ..times import ZONED_INSTANT, is_time_type, read_time
from .containers import as_narwhals, is_pandas, unbatched
from .readers import as_dense

CODES, PANDAS = "codes", "pd"


class ColumnType(NamedTuple):
    """Its fields are saved by position, so they are part of the format."""

    #: The NumPy dtype that holds the values, or `CODES` for the positions of categories.
    dtype: str
    zone: str | None = None
    #: The library's own dtype, if the above does not imply it: a tag, and what rebuilds it.
    native: tuple[Any, ...] = ()
    #: Whether a polars or Arrow column marked what is missing as NaN, and not as null.
    has_nan: bool = False
    #: Whether the dtype stands for several, and so may be a float where some were integers.
    is_mixed: bool = False

    @property
    def tag(self) -> str | None:
        return self.native[0] if self.native else None


class Types(NamedTuple):
    """`library` is that of a frame, "batch" for an Arrow record batch, "numpy" or "sparse"."""

    library: str
    labels: Any
    columns: list[ColumnType]

    def extended(self, later: "Types", was_empty: Mask, is_empty: Mask) -> "Types":
        """Return types that hold later rows too. A column with no values has no say."""
        columns, is_alike = list(self.columns), later.library == self.library
        if later.columns != columns:
            for j in np.flatnonzero(~is_empty):
                new = later.columns[j] if is_alike else later.columns[j]._replace(native=())
                columns[j] = new if was_empty[j] else _holding_both(columns[j], new)
        return Types("sparse" if later.library == "sparse" else self.library, self.labels, columns)


def types_of(X: Any, table: Table, columns: Sequence[int] | None = None) -> Types:
    """Describe these columns of X, a frame or an array, which were read as `table`."""
    if is_sparse(table.values):
        return Types("sparse", None, [ColumnType("<f8")] * table.shape[1])
    chosen = list(range(table.shape[1]) if columns is None else columns)
    if is_pandas(X):
        return Types(PANDAS, _plain_index(X.columns[chosen]), _of_pandas_frame(X, chosen))
    frame = as_narwhals(X, "X")
    if isinstance(frame, nw.DataFrame):
        library = str(frame.implementation) if unbatched(X) is X else "batch"
        native, names = frame.to_native(), [*map(frame.columns.__getitem__, chosen)]
        if library in ("pyarrow", "batch"):
            return Types(library, names, [_of_arrow(native[n], native.field(n)) for n in names])
        return Types(library, names, [_of_polars(native[n]) for n in names if library == "polars"])
    array = as_dense(X, "X")
    if array.dtype.kind in "biufmM":
        return Types("numpy", None, [ColumnType(array.dtype.str)] * len(chosen))
    return Types("numpy", None, [_of_objects(array[:, j]) for j in chosen])


def _holding_both(first: ColumnType, second: ColumnType) -> ColumnType:
    if first == second or CODES in (first.dtype, second.dtype):  # the first chunk sets the order
        return first
    # Decimals and periods hold less than their NumPy dtype does, so only an equal one is kept.
    is_alike = first.native == second.native and first.dtype == second.dtype
    dtype, native = _common_dtype([first.dtype, second.dtype]), first.native if is_alike else ()
    has_nan, is_mixed = first.has_nan or second.has_nan, first.is_mixed or not is_alike
    return ColumnType(dtype, first.zone, native, has_nan, is_mixed)


def _common_dtype(dtypes: list[Any]) -> str:
    try:
        return np.result_type(*dtypes).str
    except (TypeError, OverflowError):  # units with no common one, such as months and days
        return f"<{np.dtype(dtypes[0]).kind}8[ns]"


def _of_pandas_frame(frame: Any, columns: list[int]) -> list[ColumnType]:
    """Take a column out only if its dtype says too little, as that is slow in a wide frame."""
    dtypes = frame.dtypes.tolist()
    plain = {d: ColumnType(d.str) for d in set(dtypes) if isinstance(d, np.dtype) and d.kind != "O"}
    return [plain.get(dtypes[j]) or _of_pandas(frame.iloc[:, j]) for j in columns]


def _of_pandas(series: Any) -> ColumnType:
    pandas, dtype = get_pandas(), series.dtype
    if isinstance(dtype, pandas.ArrowDtype):
        return _of_arrow(series.array.__arrow_array__())
    if isinstance(dtype, pandas.CategoricalDtype):
        native = "categorical", _plain_index(dtype.categories), dtype.ordered
        return ColumnType(CODES, native=native)
    if isinstance(dtype, pandas.DatetimeTZDtype):
        return ColumnType(dtype.base.str, _name_of_zone(dtype.tz))
    if isinstance(dtype, pandas.PeriodDtype):
        unit = "ns" if str(dtype).endswith("ns]") else "us"
        return ColumnType(f"<M8[{unit}]", native=("period", str(dtype)))
    if isinstance(dtype, np.dtype):
        return _of_objects(series)
    held = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", np.dtype(float)))
    return ColumnType(held.str if held.kind != "O" else "<f8", native=("named", str(dtype)))


def _of_polars(series: Any) -> ColumnType:
    polars, dtype = get_polars(), series.dtype
    if dtype == polars.Enum:
        return ColumnType(CODES, native=("enum", tuple(dtype.categories)))
    if dtype == polars.Object:
        return _of_objects(series)
    arguments = (dtype.precision, dtype.scale) if dtype == polars.Decimal else ()
    is_implied = dtype.is_temporal() or dtype.is_nested()
    return _of_series(series, () if is_implied else ("polars", type(dtype).__name__, *arguments))


def _of_arrow(chunked: Any, field: Any = None) -> ColumnType:
    """Keep a column of no rows in Arrow's own format, which has its type and its dictionary."""
    pyarrow = get_pyarrow()
    if getattr(chunked.type, "extension_name", "") == "pandas.period":
        return _of_pandas(chunked[:0].to_pandas())
    is_dictionary = pyarrow.types.is_dictionary(chunked.type)
    if is_dictionary:
        no_rows = max(chunked.chunks, key=lambda chunk: len(chunk.dictionary)).take(np.arange(0))
    else:
        no_rows = pyarrow.nulls(0, chunked.type)
    schema, sink = pyarrow.schema([field or ("", chunked.type)]), pyarrow.BufferOutputStream()
    with pyarrow.ipc.new_stream(sink, schema) as stream:
        stream.write_batch(pyarrow.record_batch([no_rows], schema=schema))
    native = "arrow", sink.getvalue().to_pybytes()
    if is_dictionary or pyarrow.types.is_date64(chunked.type):
        return ColumnType(CODES if is_dictionary else "<M8[D]", native=native)
    return _of_series(chunked, native)


def _of_series(column: Any, native: tuple[Any, ...]) -> ColumnType:
    series = nw.from_native(column, series_only=True)
    dtype: Any = series.dtype
    if dtype in (nw.Datetime, nw.Duration, nw.Date):
        held = f"<{'m' if dtype == nw.Duration else 'M'}8[{getattr(dtype, 'time_unit', 'D')}]"
        return ColumnType(held, getattr(dtype, "time_zone", None), native)
    name = str(dtype).lower().replace("boolean", "bool")
    has_nan = dtype.is_float() and not series.null_count() and bool(series.is_nan().any())
    if re.fullmatch(r"bool|(u?int|float)(8|16|32|64)", name):
        return ColumnType(np.dtype(name).str, None, native, has_nan)
    return ColumnType("<f8", None, native, is_mixed=dtype.is_integer())


def _of_objects(cells: Iterable[Any]) -> ColumnType:
    """Return the dtype that Python objects are read as."""
    present = [cell for cell in cells if not is_missing(cell)]
    classes = set(map(type, present))
    if classes and all(map(is_time_type, classes)):
        zone = "UTC" if read_time(present[0])[0] == ZONED_INSTANT else None
        return ColumnType(_common_dtype(list(set(map(_dtype_of_time, present)))), zone)
    if classes and classes <= {bool, np.bool_}:
        return ColumnType("|b1")
    are_integers = classes and all(issubclass(cls, Integral) for cls in classes)
    fits = are_integers and -(2**63) <= min(present) <= max(present) < 2**63
    return ColumnType("<i8") if fits else ColumnType("<f8", is_mixed=True)


def _dtype_of_time(time: Any) -> Any:
    python = {datetime.date: "M8[D]", datetime.datetime: "M8[us]", datetime.timedelta: "m8[us]"}
    return python.get(type(time)) or getattr(getattr(time, "asm8", time), "dtype", "M8[ns]")


def _name_of_zone(zone: Any) -> str:
    if file := re.fullmatch(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", str(zone)):
        return f"dateutil/{file[1]}"
    offset = zone.utcoffset(None)
    return str(zone if offset is None or "/" in str(zone) else datetime.timezone(offset))


def _plain_index(index: Any) -> tuple[Any, ...]:
    """Return the keys, the dtype and the name of each level of a pandas index."""
    if index.nlevels > 1:
        return tuple(_plain_index(index.get_level_values(i))[0] for i in range(index.nlevels))
    is_plain = index.inferred_type in ("string", "integer")
    labels = tuple(index.tolist() if is_plain else map(key_of, index))
    return ((labels, str(index.dtype), key_of(index.name)),)
