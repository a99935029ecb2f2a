"""The types in the public signatures.

Containers are described by what they have, and not by name. A type checker takes a class of
a library that is not installed for `Any`, and every argument would then match it. narwhals'
own protocols miss record batches, and take an xarray for a series.
"""

from collections.abc import Sequence, Sized
from datetime import date, timedelta
from typing import Never, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Float64s = NDArray[np.float64]

Ranked = TypeVar("Ranked")
Ranked_co = TypeVar("Ranked_co", covariant=True)


class Shaped(Protocol):
    @property
    def shape(self) -> Sequence[int]: ...


#: A list, an array, a sparse matrix, a series or a dataframe.
Data = Shaped | Sized


class SparseMatrix(Protocol):
    def tocsc(self) -> Shaped: ...

    @property
    def format(self) -> str: ...


class Rankable(Protocol[Ranked_co]):
    """A pandas or polars series, or a pandas frame. Its scores have the type of its own ranks."""

    def rank(self) -> Ranked_co: ...


class DataFrame(Protocol):
    """A polars frame, or an Arrow table or record batch."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def schema(self) -> Sized: ...


class ChunkedArray(Protocol):
    """Arrow's series. pandas and xarray claim every attribute, but define these otherwise."""

    @property
    def chunks(self) -> Sequence[object]: ...

    def index(self, value: Never, /) -> object: ...


class NumPyLike(Protocol):
    """An array or a sparse matrix."""

    @property
    def dtype(self) -> np.dtype[np.generic]: ...


class PandasArray(Protocol):
    """A pandas index or extension array. A series sorts itself into a series."""

    def argsort(self) -> NDArray[np.intp]: ...


class ArrowArray(Protocol):
    def buffers(self) -> Sequence[object]: ...

    def index(self, value: Never, /) -> object: ...


#: The containers whose scores come in the same class.
Container = TypeVar("Container", bound=DataFrame | ChunkedArray)
#: The containers whose scores come as an array. No series or frame must match this too.
Unlabelled = Sequence[object] | NumPyLike | PandasArray | ArrowArray

Number = float | np.floating | np.integer
Duration = timedelta | np.timedelta64
Instant = date | np.datetime64

#: One for all the columns, or one for each.
Fuzz = Number | Duration | Shaped | Sequence[Number | Duration]
Limit = Number | Duration | Instant | None
Limits = Sequence[Limit | Shaped | Sequence[Limit]] | Shaped

Axis = int | tuple[int, ...] | None
Weights = Data | Number
By = str | int | Sequence[str | int] | Shaped
RandomState = int | np.random.RandomState | np.random.Generator | None
