"""Descriptions of dtypes that need no dataframe library. `saving` makes tuples of them."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

#: In place of a NumPy dtype: the positions of categories.
CODES = "codes"

# What `Types.container` can be, other than the name of a library that we cannot build.
NUMPY = "numpy"
SPARSE = "sparse"
PANDAS = "pd"
POLARS = "polars"
ARROW_TABLE = "pyarrow"
ARROW_BATCH = "batch"


class Level(NamedTuple):
    """One level of a pandas index. Its labels and its name are keys."""

    labels: tuple[Hashable, ...]
    dtype: str
    name: Hashable


@dataclass(frozen=True)
class PandasDtype:
    name: str


@dataclass(frozen=True)
class PandasPeriod:
    name: str


@dataclass(frozen=True)
class PandasCategories:
    levels: tuple[Level, ...]
    ordered: bool


@dataclass(frozen=True)
class PolarsDtype:
    name: str
    arguments: tuple[int | None, ...] = ()


@dataclass(frozen=True)
class PolarsEnum:
    categories: tuple[str, ...]


@dataclass(frozen=True)
class ArrowField:
    """A column of no rows in Arrow's own stream format, which has its type and its dictionary."""

    stream: bytes


NativeDtype = PandasDtype | PandasPeriod | PandasCategories | PolarsDtype | PolarsEnum | ArrowField


class ColumnType(NamedTuple):
    #: The NumPy dtype that holds the values, or `CODES`.
    dtype: str
    zone: str | None = None
    #: The library's own dtype, if the above does not imply it.
    native: NativeDtype | None = None
    #: Whether a polars or Arrow column marked what is missing as NaN, and not as null.
    has_nan: bool = False
    #: Whether the dtype stands for several, and so may be a float where some were integers.
    is_mixed: bool = False


class Types(NamedTuple):
    container: str
    columns: list[ColumnType]
    #: The column labels of a pandas frame.
    levels: tuple[Level, ...] = ()
    #: Those of any other frame.
    names: tuple[str, ...] = ()
