"""The tables, record batches and arrays of Arrow."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from narwhals.dtypes import DType

from ..._core.arrays import Array, Floats, Indices, Mask
from ..._model.table import for_each_code
from ..casting import Cast, nearest_periods
from ..dtypes import (
    ARROW_BATCH,
    ARROW_TABLE,
    CODES,
    OBJECTS,
    WIDEST_INTEGER_DIGITS,
    ColumnType,
    Types,
    type_of_periods,
)
from ..keys import canonical_label
from ..kinds import CATEGORY, Column, Kind
from . import Frame, Library, Series, classes_by_kind, names_at, type_of_series, wrap_series

if TYPE_CHECKING:
    from pandas import Index
    from pandas.api.extensions import ExtensionArray

    # The type of the cells is known only at run time.
    ArrowArray = pa.Array[Any]
    ChunkedArray = pa.ChunkedArray[Any]
    Field = pa.Field[Any]

# For so few rows, a conversion for each column costs more than a second copy of the table.
_SHORT_COLUMN = 1000


class Arrow(Library):
    def for_narwhals(self, data: object) -> object:
        return pa.chunked_array([data]) if isinstance(data, pa.Array) else _unbatched(data)

    def for_scikit_learn(self, data: object) -> object:
        return _unbatched(data)

    def dtype_classes(self, frame: Frame) -> list[type[DType]]:
        # A type's id leaves out its parameters, on which the class of narwhals' does not depend.
        return classes_by_kind(frame, [dtype.id for dtype in frame.to_native().schema.types])

    def as_one_array(self, frame: Frame, is_mixed: bool) -> Array:
        table: pa.Table = frame.to_native()
        if is_mixed or table.num_rows > _SHORT_COLUMN:
            return super().as_one_array(frame, is_mixed)
        (batch,) = table.combine_chunks().to_batches()
        cells = pa.concat_arrays(batch.columns).to_numpy(zero_copy_only=False)
        return cells.reshape(table.num_columns, -1).T

    def unwrapped(self, series: Series) -> Series:
        chunked = series.to_native()
        plain = without_views(chunked)
        return series if plain is chunked else wrap_series(plain).alias(series.name)

    def objects(self, series: Series) -> list[object]:
        return [cell for chunk in series.to_native().chunks for cell in _objects(chunk)]

    def codes(self, series: Series) -> Indices | None:
        return codes_of(series.to_native())

    def ordered_categories(self, series: Series, label: str) -> Column | None:
        """Read a dictionary column, whose chunks can each list only some of the categories."""
        chunked = series.to_native()
        if not chunked.type.ordered:
            return None
        orders = [
            [canonical_label(each) for each in _objects(chunk.dictionary)]
            for chunk in chunked.chunks
        ]
        longest = max(orders, key=len)
        categories = tuple(key for key in dict.fromkeys(longest) if key is not None)
        position = {key: float(i) for i, key in enumerate(categories)} | {None: np.nan}
        parts = []
        for chunk, order in zip(chunked.chunks, orders, strict=True):
            known = np.array([position.get(key, -1) for key in order], dtype=float)
            is_unknown_or_out_of_order = np.diff(known[~np.isnan(known)], prepend=0) < 0
            if is_unknown_or_out_of_order.any():
                raise ValueError(
                    f"Cannot rank {label}: its chunks list their categories in different ways. "
                    "Give them one ordered dictionary."
                )
            codes = chunk.indices.cast("int64").fill_null(-1).to_numpy()
            parts.append(for_each_code(known, codes, if_missing=np.nan))
        return Column(np.concatenate(parts), Kind(CATEGORY, categories))

    def take_rows(self, data: object, rows: Indices) -> object | None:
        if isinstance(data, pa.Table | pa.RecordBatch):
            columns = [_take(column, rows) for column in data.columns]
            return type(data).from_arrays(columns, schema=data.schema)
        return _take(data, rows) if isinstance(data, pa.Array | pa.ChunkedArray) else None

    def types_of(self, data: object, columns: Sequence[int]) -> Types:
        table = _unbatched(data)
        assert isinstance(table, pa.Table)
        schema = table.schema
        types = [_type_of(table.column(j), schema.field(j)) for j in columns]
        container = ARROW_BATCH if isinstance(data, pa.RecordBatch) else ARROW_TABLE
        return Types(container, types, names=names_at(schema.names, columns))

    def like(self, data: object, scores: Floats) -> object:
        if not isinstance(data, pa.Table | pa.RecordBatch):
            return super().like(data, scores)
        columns = list(map(_scores_like, data.columns, scores.T))
        return type(data).from_arrays(columns, names=data.schema.names)

    def new_series(self, given: Series, scores: Floats, is_null: Mask) -> Series:
        return wrap_series(pa.chunked_array([pa.array(scores, mask=is_null)]))

    def restore(self, columns: Sequence[Cast], types: Types, index: Index | None) -> object:
        fields, arrays = [], []
        for name, column in zip(types.names, columns, strict=True):
            field, array = restore_column(column)
            fields.append(field.with_name(name))
            arrays.append(array)
        if types.container == ARROW_BATCH:
            return pa.record_batch(arrays, schema=pa.schema(fields))
        return pa.table(arrays, schema=pa.schema(fields))


def without_views(chunked: ChunkedArray) -> ChunkedArray:
    """Return `string_view` and `binary_view`, for which Arrow has few functions, as plain types."""
    plain = _type_without_views(chunked.type)
    if plain == chunked.type:
        return chunked
    chunks = [_converted(chunk, plain) for chunk in chunked.chunks]
    return pa.chunked_array(chunks, plain)  # type: ignore[call-overload,no-any-return]


def _type_without_views(dtype: pa.DataType) -> pa.DataType:
    if isinstance(dtype, pa.DictionaryType):
        values = _type_without_views(dtype.value_type)
        return pa.dictionary(dtype.index_type, values, dtype.ordered)  # type: ignore[call-overload,no-any-return]
    if isinstance(dtype, pa.StructType):
        return pa.struct([field.with_type(_type_without_views(field.type)) for field in dtype])
    if pa.types.is_string_view(dtype):
        return pa.large_string()
    return pa.large_binary() if pa.types.is_binary_view(dtype) else dtype


def _converted(array: ArrowArray, dtype: pa.DataType) -> ArrowArray:
    if isinstance(array, pa.DictionaryArray) and isinstance(dtype, pa.DictionaryType):
        dictionary = array.dictionary.cast(dtype.value_type)
        return pa.DictionaryArray.from_arrays(array.indices, dictionary, ordered=dtype.ordered)
    return array.cast(dtype)


def _take(column: ArrowArray | ChunkedArray, rows: Indices) -> Any:
    """Take rows from a column of any type, and keep that type."""
    chunked = pa.chunked_array([column]) if isinstance(column, pa.Array) else column
    plain = without_views(chunked)
    if plain is chunked:
        return column.take(rows)
    return _converted(plain.take(rows).combine_chunks(), column.type)


def codes_of(chunked: ChunkedArray) -> Indices | None:
    if pa.types.is_string(chunked.type) or pa.types.is_large_string(chunked.type):
        chunked = chunked.dictionary_encode()
    if not pa.types.is_dictionary(chunked.type):
        return None
    # Each chunk may have a dictionary of its own, and then its codes follow the last chunk's.
    parts, dictionary, offset = [], None, 0
    for chunk in chunked.chunks:
        assert isinstance(chunk, pa.DictionaryArray)
        if dictionary is not None and not chunk.dictionary.equals(dictionary):
            offset += len(dictionary)
        dictionary = chunk.dictionary
        indices = chunk.indices.cast(pa.int64())
        own = (indices.fill_null(-1 - offset) if indices.null_count else indices).to_numpy()
        parts.append(own + offset)
    return np.concatenate(parts)


def type_of_pandas_array(array: ExtensionArray) -> ColumnType:
    """Describe a column of a pandas frame that Arrow holds."""
    chunked: ChunkedArray = array.__arrow_array__()  # type: ignore[attr-defined]
    return _type_of(chunked, pa.field("", chunked.type))


def _type_of(chunked: ChunkedArray, field: Field) -> ColumnType:
    dtype = field.type
    if isinstance(dtype, pa.DictionaryType):
        fullest = max(chunked.chunks, key=lambda chunk: len(chunk.dictionary))  # type: ignore[attr-defined]
        return ColumnType(CODES, native=("arrow", _stream_of(field, fullest.take(np.arange(0)))))
    describe: Callable[[pa.DataType], tuple[ColumnType, bytes]] = _describe
    if isinstance(dtype, pa.BaseExtensionType):
        if dtype.extension_name == "pandas.period":
            return type_of_periods(str(chunked[:0].to_pandas().dtype))
        describe = _describe.__wrapped__  # it need not be hashable
    own, end_of_stream = describe(dtype)
    native = "arrow", pa.schema([field]).serialize().to_pybytes() + end_of_stream
    has_nan = pa.types.is_floating(dtype) and not chunked.null_count and _has_nan(chunked)
    return ColumnType(own.dtype, own.zone, native, has_nan, own.is_mixed)


@lru_cache(maxsize=64)
def _describe(dtype: pa.DataType) -> tuple[ColumnType, bytes]:
    """Return a column's type, and what follows the schema in the stream of its `native` dtype.

    Both are slow to find, and a wide table has few dtypes.
    """
    field, no_rows = pa.field("", dtype), pa.nulls(0, dtype)  # type: ignore[call-overload]
    end_of_stream = _stream_of(field, no_rows)[pa.schema([field]).serialize().size :]
    if pa.types.is_date64(dtype):
        return ColumnType("<M8[D]"), end_of_stream
    return type_of_series(wrap_series(pa.chunked_array([no_rows]))), end_of_stream


def _scores_like(given: ArrowArray | ChunkedArray, scores: Floats) -> Any:
    """Return what `Library.like` does for a column, without narwhals' cost for each."""
    is_null = np.isnan(scores)
    if not is_null.any():
        return pa.array(scores)
    if pa.types.is_floating(given.type):
        is_null &= ~np.isnan(np.asarray(given)) | np.asarray(given.is_null())
    return pa.array(scores, mask=is_null)


def _has_nan(chunked: ChunkedArray) -> bool:
    return bool(np.count_nonzero(np.isnan(chunked.to_numpy())))


def restore_column(column: Cast) -> tuple[Field, ArrowArray]:
    """Return the column, and its field without a name."""
    own = column.type
    if own.is_period or not own.native:
        array = _restore_without_a_field(column)
        return pa.field("", array.type), array
    _, stream = own.native
    no_rows = pa.ipc.open_stream(stream).read_next_batch()
    field = no_rows.schema.field(0)
    if isinstance(no_rows[0], pa.DictionaryArray):
        array = _restore_categories(column, no_rows[0].dictionary, field)
    elif column.is_missing.all() and not own.has_nan:
        array = pa.nulls(len(column.values), field.type)
    elif pa.types.is_decimal(field.type):
        array = pa.array(column.as_decimals(field.type.precision, field.type.scale), field.type)
    else:
        is_null = None if own.has_nan else column.is_missing
        array = pa.array(column.values, mask=is_null).cast(field.type)
    return field.with_nullable(field.nullable or array.null_count > 0), array


def _restore_without_a_field(column: Cast) -> ArrowArray:
    """Return periods, or a column whose chunks differed in type."""
    if column.type.is_period:
        return pa.array(nearest_periods(column))
    if column.type.dtype == OBJECTS:
        largest = 10**WIDEST_INTEGER_DIGITS - 1
        whole = column.as_integers(-largest, largest)
        return pa.array(whole, pa.decimal128(WIDEST_INTEGER_DIGITS, 0))
    array: ArrowArray = pa.array(column.values, mask=column.is_missing)
    if column.type.zone:
        return array.cast(pa.timestamp(array.type.unit, column.type.zone))
    return array


def _restore_categories(column: Cast, dictionary: ArrowArray, field: Field) -> ArrowArray:
    place_of = {canonical_label(label): i for i, label in enumerate(_objects(dictionary))}
    places = np.array([place_of[key] for key in column.categories], dtype=np.intp)
    codes = for_each_code(places, column.values, if_missing=0)
    indices = pa.array(codes, field.type.index_type, mask=column.is_missing)
    return pa.DictionaryArray.from_arrays(indices, dictionary, ordered=field.type.ordered)


def _stream_of(field: Field, no_rows: ArrowArray) -> bytes:
    schema = pa.schema([field])
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, schema) as stream:
        stream.write_batch(pa.record_batch([no_rows], schema=schema))
    return sink.getvalue().to_pybytes()


def _objects(array: ArrowArray) -> list[object]:
    """Return `to_pylist`, which would make dicts of pandas' intervals, and ints of its periods."""
    if isinstance(array, pa.DictionaryArray):
        array = _converted(array, _type_without_views(array.type)).dictionary_decode()  # type: ignore[attr-defined]
    if _extension_name(array.type).startswith("pandas."):
        return list(array.to_pandas())
    cells = array.to_pylist()
    if pa.types.is_struct(array.type):
        return [None if cell is None else tuple(cell.values()) for cell in cells]
    return cells


def _extension_name(dtype: pa.DataType) -> str:
    return getattr(dtype, "extension_name", "")


def _unbatched(data: object) -> object:
    """Return a record batch as a table, which narwhals and scikit-learn know."""
    return pa.Table.from_batches([data]) if isinstance(data, pa.RecordBatch) else data
