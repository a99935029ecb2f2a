"""Reading the labels of groups: one key or several, of any hashable type."""

from collections.abc import Hashable, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.dependencies import get_pandas

from .._core import ragged
from .._core.arrays import Array, Indices
from .._core.numbers import to_exact
from .._core.ranking import distinct
from .._model.jobs import quietly
from .._model.table import NUMBER, Groups
from .containers import as_narwhals, warn_of_another_order
from .frames import PLAIN_TYPES, TIME_TYPES, read_series, unwrapped
from .keys import TUPLE, key_of, kind_of, label_of
from .kinds import Column
from .objects import read_vector
from .parameters import is_integer


class Labels(NamedTuple):
    """The distinct labels as `keys`, and each row's position among them, or −1 if missing."""

    codes: Indices
    keys: list[Hashable]

    @property
    def groups(self) -> Groups:
        return Groups(self.codes, max(len(self.keys), 1))

    def with_missing_as_a_group(self) -> "Labels":
        """Give the rows that have no label a last group, whose key is None."""
        if self.codes.min() >= 0:
            return self
        return Labels(self.codes % (len(self.keys) + 1), [*self.keys, None])

    def of_rows(self, rows: Indices) -> "Labels":
        """Return the labels of these rows, without the keys that they do not use."""
        used, codes = distinct(np.where(self.codes[rows] < 0, np.nan, self.codes[rows]))
        return Labels(codes, _take(self.keys, used.astype(np.intp)))

    def numbered_by(self, fitted: dict[Hashable, int]) -> Indices:
        """Return each key's number among the fitted ones, or −1 if it is not there."""
        numbers = np.fromiter(map(fitted.get, self.keys, repeat(-1)), np.intp, len(self.keys))
        unseen = [key for key in _take(self.keys, np.flatnonzero(numbers < 0)) if key is not None]
        for kind, key in dict(zip(map(kind_of, unseen), unseen, strict=True)).items():
            if fitted and kind not in map(kind_of, fitted):
                known = next(iter(fitted))
                raise ValueError(
                    f"The label {label_of(key)!r} is of kind '{kind}', but those in the fit were "
                    f"of kind '{kind_of(known)}', such as {label_of(known)!r}. Convert the labels."
                )
        return numbers

    def in_order_of_appearance(self) -> "Labels":
        rows, bounds = ragged.group_by(self.codes, len(self.keys))
        order = np.argsort(rows[bounds[:-1]])
        codes = np.append(np.argsort(order), -1)[self.codes]
        return Labels(codes, _take(self.keys, order))


@quietly
def read_labels(groups: Any, n_rows: int, index: Any = None) -> Labels:
    """Read the argument `groups`, for a table with so many rows and this pandas index."""
    if is_integer(groups):
        raise ValueError(
            f"groups must have a label for each row; got {groups}. To cut the ranks into that "
            f"many buckets, as GROUPS= does in SAS, use rank_scores(x, n_buckets={groups})."
        )
    are_names = isinstance(groups, list) and len(groups) != n_rows and _are_few_names(groups)
    if isinstance(groups, str) or are_names:
        raise ValueError(
            f"groups must have one label for each of the {n_rows} rows; got {groups!r}. It takes "
            f"columns and not their names: pass groups=df[{groups!r}]."
        )
    columns = _key_columns(groups)
    if not columns or any(column.shape != (n_rows,) for column in columns):
        shape = getattr(groups, "shape", columns[0].shape if columns else ())
        raise ValueError(
            f"groups must have one label for each of the {n_rows} rows; got shape {shape}."
        )
    warn_of_another_order(groups, "groups", index)
    return label_rows(columns)


@quietly
def label_rows(columns: Sequence[Any]) -> Labels:
    """Label rows by these NumPy vectors or narwhals series, which are equally long."""
    first, *others = parts = [_read_column(column) for column in columns]
    if not others:
        return first
    codes = first.codes
    for other in others:
        pairs = np.where(
            (codes < 0) | (other.codes < 0), np.nan, codes * len(other.keys) + other.codes
        )
        values, codes = distinct(pairs)
    a_row = np.empty(len(values) + 1, dtype=np.intp)
    a_row[codes] = np.arange(len(codes))
    keys = zip(repeat(TUPLE), *(_take(part.keys, part.codes[a_row[:-1]]) for part in parts))
    return Labels(codes, list(keys)).in_order_of_appearance()


def _are_few_names(items: list[Any]) -> bool:
    return 0 < len(items) <= 5 and all(isinstance(item, str) for item in items)


def _key_columns(groups: Any) -> list[Any]:
    if get_pandas() and isinstance(groups, get_pandas().MultiIndex):
        groups = groups.to_frame(index=False, name=list(range(groups.nlevels)))
    native = as_narwhals(groups, "groups")
    if isinstance(native, nw.DataFrame):
        return list(native.iter_columns())
    if isinstance(native, nw.Series):
        return [native]
    # NumPy would make rows of a list of tuples, and equal text of 1 and "1".
    is_list = isinstance(groups, list | tuple)
    array = np.fromiter(groups, dtype=object) if is_list else np.asanyarray(groups)
    return list(array.T) if array.ndim == 2 else [array]


def _read_column(column: Any) -> Labels:
    if not isinstance(column, nw.Series):
        if column.dtype.kind not in "biufmM":
            return _from_objects(column.tolist())
        is_date = column.dtype == "datetime64[D]"
        return _from_numbers(read_vector(column, "groups"), column.dtype.kind, is_date)
    column = unwrapped(column)
    dtype, native = column.dtype, column.to_native()
    if dtype == nw.Struct:
        is_polars = column.implementation.is_polars()
        fields = native.struct.unnest().get_columns() if is_polars else native.flatten()
        return label_rows([nw.from_native(field, series_only=True) for field in fields])
    if type(dtype) not in PLAIN_TYPES | TIME_TYPES:
        return _from_objects(column.to_list())
    letter = "b" if dtype == nw.Boolean else "i" if dtype.is_integer() else "f"
    return _from_numbers(read_series(column, "groups"), letter, dtype == nw.Date)


def _from_numbers(column: Column, dtype_kind: str, is_date: bool) -> Labels:
    """Give the keys that `key_of` would, without calling it for each label."""
    values, codes = distinct(column.values)
    keys: Any = to_exact(values)
    if column.kind != NUMBER:
        keys = zip(repeat(column.kind.name), keys if is_date else map(int, keys))
    elif dtype_kind != "f":
        keys = map(bool if dtype_kind == "b" else int, keys)
    return Labels(codes, list(keys))


def _from_objects(labels: list[Any]) -> Labels:
    try:
        seen = list(dict.fromkeys(labels))
    except TypeError as error:
        raise TypeError(
            f"The labels in groups must be hashable; got an {error}. Each label in that "
            "argument must be a string, a number, a date, a tuple or the like."
        ) from error
    own_keys = seen if set(map(type, seen)) <= {str, int} else list(map(key_of, seen))
    keys = [key for key in dict.fromkeys(own_keys) if key is not None]
    position = dict(zip(keys, range(len(keys)), strict=True))
    code = dict(zip(seen, map(position.get, own_keys, repeat(-1)), strict=True))
    return Labels(np.fromiter(map(code.__getitem__, labels), np.intp, len(labels)), keys)


def _take(keys: list[Hashable], positions: Array) -> list[Hashable]:
    return list(map(keys.__getitem__, positions.tolist()))
