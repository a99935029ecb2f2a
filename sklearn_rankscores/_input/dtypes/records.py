"""Descriptions of dtypes that need no dataframe library. `saving` makes tuples of them."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

#: In place of a NumPy dtype: the positions of categories.
CODES = "codes"
#: Python's integers or, in a column that `is_mixed`, its integers and floats. It is never saved.
OBJECTS = "|O"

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
    #: A categorical level's categories, whose order and unused members its labels do not show.
    categories: "PandasCategories | None" = None


@dataclass(frozen=True)
class PandasDtype:
    name: str


@dataclass(frozen=True)
class PandasSparse:
    #: As a key.
    fill_value: Hashable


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


#: Any extension type, such as a period that pandas wrote to Parquet. It cannot be restored.
POLARS_EXTENSION = PolarsDtype("Extension")


@dataclass(frozen=True)
class PolarsEnum:
    categories: tuple[str, ...]


@dataclass(frozen=True)
class ArrowField:
    """A column of no rows in Arrow's own stream format, which has its type and its dictionary."""

    stream: bytes


NativeDtype = (
    PandasDtype
    | PandasSparse
    | PandasPeriod
    | PandasCategories
    | PolarsDtype
    | PolarsEnum
    | ArrowField
)


class ColumnType(NamedTuple):
    #: The NumPy dtype that holds the values, or `CODES`.
    dtype: str
    zone: str | None = None
    #: The library's own dtype, if the above does not imply it.
    native: NativeDtype | None = None
    #: Whether a polars or Arrow column marked what is missing as NaN, and not as null.
    has_nan: bool = False
    #: Whether the dtype stands for several, and so may not hold all their values: see `settling`.
    is_mixed: bool = False


class Types(NamedTuple):
    container: str
    columns: list[ColumnType]
    #: The column labels of a pandas frame.
    levels: tuple[Level, ...] = ()
    #: The column names of any other frame.
    names: tuple[str, ...] = ()

    @property
    def is_one_array(self) -> bool:
        return self.container == NUMPY and len(set(self.columns)) == 1
