"""Finding the `Library` of some data, and importing no library that the user has not."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

from ..dtypes.records import ARROW_BATCH, ARROW_TABLE, PANDAS, POLARS
from .library import Frame, Library, Series

if TYPE_CHECKING:
    from pandas import Index

#: The package that builds each container that a fit can have been given.
PACKAGES = {PANDAS: "pandas", POLARS: "polars", ARROW_TABLE: "pyarrow", ARROW_BATCH: "pyarrow"}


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
        from .xarray_data import Xarray

        return Xarray()
    return Library()


@cache
def _library_of_class(cls: type) -> Library:
    """Look at the bases too, so that a subclass of a frame counts as that frame."""
    packages = [base.__module__.partition(".")[0] for base in cls.__mro__]
    known = [package for package in packages if package in PACKAGES.values()]
    return library_named(known[0] if known else packages[0])
