"""What we ask of each library of containers, with the answers that narwhals can give.

`pandas_data`, `polars_data` and `arrow_data` each import their library, so they are imported only
on meeting that library's data.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, cast

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.dtypes import DType

from ..._core.arrays import Array, Floats, Indices, Mask
from ..._model.table import Table
from ..casting import Cast
from ..dtypes import ARROW_BATCH, ARROW_TABLE, PANDAS, POLARS, ColumnType, NativeDtype, Types
from ..keys import canonical_label
from ..kinds import CATEGORY, Column, Kind

if TYPE_CHECKING:
    from pandas import Index

Frame = nw.DataFrame[Any]
Series = nw.Series[Any]

#: The package that builds each container that a fit can have been given.
PACKAGES = {PANDAS: "pandas", POLARS: "polars", ARROW_TABLE: "pyarrow", ARROW_BATCH: "pyarrow"}


class Library:
    """Serves the libraries that have no subclass, such as Modin, and all that is no frame.

    `data` is what a user passed. A `Frame` or a `Series` is that, wrapped by narwhals.
    """

    # The way in

    def for_narwhals(self, data: object) -> object:
        """Adapt what narwhals refuses. NumPy would round a bare column's integers beside nulls."""
        return data

    def for_scikit_learn(self, data: object) -> object:
        return data

    def index_of(self, data: object) -> Index | None:
        return None

    def labels_along(self, data: object, axis: int) -> Index | None:
        """Return the labels that the library would align an argument on, along this axis."""
        return None

    def dimensions(self, data: object) -> tuple[Hashable, ...]:
        """Return the names of the axes, if they have any."""
        return ()

    def column_labels(self, data: object, frame: Frame) -> list[Hashable]:
        """Return the labels of a frame as it was given, which `for_narwhals` may have changed."""
        return list(frame.columns)

    def levels(self, data: object) -> list[object]:
        """Return the levels of an index that has several, and none for anything else."""
        return []

    def dtype_classes(self, frame: Frame) -> list[type[DType]]:
        return [type(dtype) for dtype in frame.schema.values()]

    def as_sparse(self, frame: Frame) -> Table | None:
        """Return the table of a frame that stands for a sparse matrix."""
        return None

    def as_one_array(self, frame: Frame, is_mixed: bool) -> Array:
        """Convert columns of numbers and booleans in one call."""
        return frame.to_numpy()

    def unwrapped(self, series: Series) -> Series:
        """Return a series that only wraps another kind of storage as that storage."""
        return series

    def times_in_utc(self, series: Series) -> Array:
        return np.asarray(series.to_native().to_numpy())

    def objects(self, series: Series) -> list[object]:
        return series.to_list()

    def codes(self, series: Series) -> Indices | None:
        """Give equal cells of text or categories one small number, and missing ones −1.

        Return None for a column that the library cannot compare as `canonical_label` would.
        """
        return None

    def ordered_categories(self, series: Series, label: str) -> Column | None:
        """Read a column of categories, or return None if they have no order."""
        if series.dtype != nw.Enum:
            return None
        categorical = series.to_native().cat
        return column_of_codes(categorical.codes.to_numpy(), categorical.categories)

    def struct_fields(self, series: Series) -> list[object]:
        return list(series.to_native().flatten())

    def take_rows(self, data: object, rows: Indices) -> object | None:
        """Return these rows, or None if brackets take them."""
        return None

    def types_of(self, data: object, columns: Sequence[int]) -> Types:
        """Describe these columns of a frame, which are in their order."""
        frame: Frame = nw.from_native(cast("Any", data), eager_only=True)
        return Types(str(frame.implementation), [], names=names_at(frame.columns, columns))

    # The way back

    def like(self, data: object, scores: Floats) -> object:
        """Return `scores` in the kind of dataframe or series that `data` is, if it is one."""
        given: object = nw.from_native(data, allow_series=True, pass_through=True)
        if isinstance(given, nw.Series):
            return self._scores_of(given, scores).to_native()
        if not isinstance(given, nw.DataFrame):
            return scores
        columns = {
            name: self._scores_of(given.get_column(name), own)
            for name, own in zip(given.columns, scores.T, strict=True)
        }
        return nw.from_dict(columns, backend=given.implementation).to_native()

    def new_series(self, given: Series, scores: Floats, is_null: Mask) -> Series:
        return wrap_series(type(given.to_native())(scores, nw.maybe_get_index(given)))

    def restore(self, columns: Sequence[Cast], types: Types, index: Index | None) -> object:
        """Undo `types_of`."""
        raise NotImplementedError

    # Advice in messages

    def how_to_align(self, labels: str, axis: int) -> str:
        return f".reindex(columns=X.{labels})" if axis else f".reindex(X.{labels})"

    def _scores_of(self, given: Series, scores: Floats) -> Series:
        """Make null of each cell with no score, unless it was NaN: polars sorts NaN on top."""
        is_null: Mask = np.isnan(scores)
        if given.dtype.is_float() and is_null.any():
            is_null &= ~given.is_nan().fill_null(False).to_numpy()
        return self.new_series(given, scores, is_null).alias(given.name)


def wrap_series(native: Any) -> Series:
    series: Series = nw.from_native(native, series_only=True)
    return series


def classes_by_kind(frame: Frame, kinds: Sequence[Hashable]) -> list[type[DType]]:
    """Return `dtype_classes`, given a key for each column that is equal only where those are.

    narwhals takes microseconds to translate a dtype, so it is asked once for each kind.
    """
    a_column = dict(zip(kinds, frame.columns, strict=True))
    classes = {kind: type(frame.get_column(name).dtype) for kind, name in a_column.items()}
    return [classes[kind] for kind in kinds]


def names_at(names: Sequence[str], columns: Sequence[int]) -> tuple[str, ...]:
    return tuple(names[j] for j in columns)


def column_of_codes(codes: Array, categories: Sequence[object]) -> Column:
    """Read the positions of ordered categories, where a negative one is missing."""
    keys = tuple(canonical_label(label) for label in categories)
    return Column(np.where(codes < 0, np.nan, codes), Kind(CATEGORY, keys))


def type_of_series(series: Series, native: NativeDtype = ()) -> ColumnType:
    """Describe a polars or Arrow column of numbers or times, by its dtype alone."""
    dtype = series.dtype
    if isinstance(dtype, nw.Date):
        return ColumnType("<M8[D]", native=native)
    if isinstance(dtype, nw.Datetime):
        return ColumnType(f"<M8[{dtype.time_unit}]", dtype.time_zone, native)
    if isinstance(dtype, nw.Duration):
        return ColumnType(f"<m8[{dtype.time_unit}]", native=native)
    name = str(dtype).lower().replace("boolean", "bool")
    if not re.fullmatch(r"bool|(u?int|float)(8|16|32|64)", name):  # NumPy lacks it
        return ColumnType("<f8", native=native, is_mixed=dtype.is_integer())
    return ColumnType(np.dtype(name).str, native=native)


class Xarray(Library):
    """Its arrays are read as NumPy's are, but their coordinates label them."""

    def labels_along(self, data: object, axis: int) -> Index | None:
        dimensions = self.dimensions(data)
        indexes = getattr(data, "xindexes", {})  # a Variable has none
        if axis >= len(dimensions) or dimensions[axis] not in indexes:
            return None
        try:
            labels: Index = indexes[dimensions[axis]].to_pandas_index()
        except TypeError:  # it is of another kind, such as a tree of points
            return None
        return labels

    def dimensions(self, data: object) -> tuple[Hashable, ...]:
        return tuple(getattr(data, "dims", ()))

    def how_to_align(self, labels: str, axis: int) -> str:
        return ".reindex_like(X)"


def library_of(data: object) -> Library:
    cls: type = type(data)
    return _library_of_class(cls)


def library_behind(wrapped: Frame | Series) -> Library:
    return library_of(wrapped.to_native())


def index_of(data: object) -> Index | None:
    """Return the row labels of a pandas frame or series, and None for anything else."""
    return library_of(data).index_of(data)


def labels_along(data: object, axis: int = 0) -> Index | None:
    """Return pandas' labels along an axis, or xarray's coordinate."""
    return library_of(data).labels_along(data, axis)


@cache
def library_named(package: str) -> Library:
    if package == "pandas":
        from .pandas_data import Pandas

        return Pandas()
    if package == "polars":
        from .polars_data import Polars

        return Polars()
    if package == "pyarrow":
        from .arrow_data import Arrow

        return Arrow()
    if package == "xarray":
        return Xarray()
    return Library()


@cache
def _library_of_class(cls: type) -> Library:
    """Look at the bases too, so that a subclass of a frame counts as that frame."""
    packages = [base.__module__.partition(".")[0] for base in cls.__mro__]
    known = [package for package in packages if package in PACKAGES.values()]
    return library_named(known[0] if known else packages[0])
