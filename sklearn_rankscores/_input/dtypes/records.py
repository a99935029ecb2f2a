"""Descriptions of dtypes that need no dataframe library."""

import re
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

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


#: A library's own dtype, as plain data that can be saved. It is one of:
#:
#: ()                                  the NumPy dtype and the zone say it all
#: ("named", name)                     pandas: any dtype that has a name, such as "Int16"
#: ("sparse", fill_value)              pandas
#: ("period", name)                    pandas, and Arrow's extension for it
#: ("categorical", levels, ordered)    pandas
#: ("polars", name, *arguments)        polars
#: ("enum", categories)                polars
#: ("arrow", stream)                   a column of no rows, in Arrow's IPC format
NativeDtype = tuple[Any, ...]
#: One level of a pandas index: (labels, dtype, name), and then any "categorical" dtype's items.
Level = tuple[Any, ...]

#: Any extension type, such as a period that pandas wrote to Parquet. It cannot be restored.
POLARS_EXTENSION = "polars", "Extension"


class ColumnType(NamedTuple):
    #: The NumPy dtype that holds the values, or `CODES`.
    dtype: str
    zone: str | None = None
    native: NativeDtype = ()
    #: Whether a polars or Arrow column marked what is missing as NaN, and not as null.
    has_nan: bool = False
    #: Whether the dtype stands for several, and so may not hold all their values: see `settle`.
    is_mixed: bool = False

    @property
    def is_period(self) -> bool:
        return self.native[:1] == ("period",)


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


def name_of_dtype(dtype: np.dtype[Any]) -> str:
    """Name long double by its letter, as its size differs between processors and systems."""
    return f"{dtype.str[0]}g" if dtype.type is np.longdouble else dtype.str


def name_of_dateutil_zone(path: str) -> str:
    """Name a zone by the end of its file's path, which differs between machines.

    >>> name_of_dateutil_zone("/usr/share/zoneinfo/posix/Europe/London")
    'dateutil/Europe/London'
    """
    end = takewhile(lambda part: part[:1].isupper(), reversed(re.split(r"[\\/]+", path)))
    return "dateutil/" + ("/".join(reversed(list(end))) or "unnamed")
