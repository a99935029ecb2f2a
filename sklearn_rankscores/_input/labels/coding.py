"""Reading the labels of groups: one key or several, of any hashable type."""

from collections.abc import Hashable, Sequence
from functools import cached_property, partial
from itertools import count, repeat
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from ..._core import ragged
from ..._core.arrays import Array, Indices
from ..._core.numbers import to_exact
from ..._core.ranking import distinct
from ..._model.jobs import quietly
from ..._model.table import NUMBER, Groups
from ..keys import TUPLE, key_of, kind_of, label_of
from ..tables.frames import PLAIN_TYPES, TIME_TYPES, read_series, to_objects, unwrapped
from ..tables.vectors import Column, read_vector
from ..times import DURATION, ZONED_INSTANT
from .key_columns import key_columns, struct_fields
from .spelling import Spellings, spellings_of, warn_of_like_spellings


class Labels(NamedTuple):
    """The distinct labels as `keys`, and each row's position among them, or −1 if missing."""

    codes: Indices
    keys: list[Hashable]

    @property
    def groups(self) -> Groups:
        return Groups(self.codes, max(len(self.keys), 1), partial(_quote, self.keys))

    def in_order_of_appearance(self) -> "Labels":
        rows, bounds = ragged.group_by(self.codes, len(self.keys))
        first_rows = rows[bounds[:-1]]
        order = np.argsort(first_rows)
        new_codes = np.append(np.argsort(order), -1)  # so that −1 stays −1
        codes = new_codes[self.codes]
        return Labels(codes, _take(self.keys, order))


class FittedLabels:
    """The labels that a fit saw, numbered in order of first appearance."""

    def __init__(self, keys: list[Hashable]) -> None:
        self.keys, self._numbers = keys, dict(zip(keys, count()))
        self.name_of = partial(_quote, keys)

    def number_of(self, label: Any) -> int | None:
        """Return one label's number, or None if the fit did not see it."""
        return self._numbers.get(_key_of_row(label))

    def match(self, labels: Labels) -> Indices:
        """Return the number of each of these labels' keys, or −1 if the fit did not see it."""
        keys = labels.keys
        numbers = np.fromiter(map(self._numbers.get, keys, repeat(-1)), np.intp, len(keys))
        unseen = [key for key in _take(keys, np.flatnonzero(numbers < 0)) if key is not None]
        example_of_kind = {kind_of(key): key for key in unseen}
        for kind, key in example_of_kind.items():
            if self.keys and kind not in map(kind_of, self.keys):
                known = self.keys[0]
                raise ValueError(
                    f"The label {label_of(key)!r} is of kind '{kind}', but those in the fit were "
                    f"of kind '{kind_of(known)}', such as {label_of(known)!r}. Convert the labels."
                )
        if unseen:
            warn_of_like_spellings(unseen, self._spellings)
        return numbers

    @cached_property
    def _spellings(self) -> Spellings:
        return spellings_of(self.keys)


def read_labels(groups: Any, n_rows: int, index: Any = None, names: Sequence[str] = ()) -> Labels:
    """Read the argument `groups`, as `key_columns` finds it."""
    return label_rows(key_columns(groups, n_rows, index, names))


@quietly
def label_rows(columns: Sequence[Any]) -> Labels:
    """Label rows by these NumPy vectors or narwhals series, which are equally long."""
    first, *others = parts = [_read_column(column) for column in columns]
    if not others:
        return first
    codes = first.codes
    for other in others:
        is_missing = (codes < 0) | (other.codes < 0)
        pairs, codes = distinct(np.where(is_missing, np.nan, codes * len(other.keys) + other.codes))
    # Any one row of each group has its keys. The spare last place takes the rows with no label.
    a_row = np.empty(len(pairs) + 1, dtype=np.intp)
    a_row[codes] = np.arange(len(codes))
    keys = zip(repeat(TUPLE), *(_take(part.keys, part.codes[a_row[:-1]]) for part in parts))
    return Labels(codes, list(keys)).in_order_of_appearance()


def _read_column(column: Any) -> Labels:
    if not isinstance(column, nw.Series):
        if column.dtype.kind not in "biufmM":
            return _from_objects(column.tolist())
        is_date = column.dtype == "datetime64[D]"
        return _from_numbers(read_vector(column, "groups"), column.dtype.kind, is_date)
    if fields := struct_fields(column):
        return label_rows(fields)
    column = unwrapped(column)
    dtype = column.dtype
    if type(dtype) not in PLAIN_TYPES | TIME_TYPES:
        return _from_objects(to_objects(column))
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
    except TypeError:
        return _from_each_object(labels)
    keys = seen if set(map(type, seen)) <= {str, int} else list(map(key_of, seen))
    # Python takes the two 01:30s of a clock change for equal, and NumPy 1 and one second.
    kinds = "" if keys is seen else " ".join(set(map(kind_of, keys)))
    if ZONED_INSTANT in kinds or DURATION in kinds:
        return _from_each_object(labels)
    return _coded(labels, seen, keys)


def _from_each_object(labels: list[Any]) -> Labels:
    """Label rows without comparing their objects, but only those objects' keys."""
    ids = list(map(id, labels))
    seen = dict(zip(ids, labels, strict=True))
    return _coded(ids, list(seen), list(map(_key_of_row, seen.values())))


def _coded(labels: list[Any], seen: list[Any], own_keys: list[Hashable]) -> Labels:
    """Label rows, given their distinct objects and each one's key."""
    keys = [key for key in dict.fromkeys(own_keys) if key is not None]
    position = dict(zip(keys, count()))
    code = dict(zip(seen, map(position.get, own_keys, repeat(-1)), strict=True))
    return Labels(np.fromiter(map(code.__getitem__, labels), np.intp, len(labels)), keys)


def _key_of_row(label: Any) -> Hashable:
    """Return the key of a label that may be a list of keys, and not a tuple of them."""
    key = key_of(tuple(label) if isinstance(label, list | np.ndarray) else label)
    try:
        hash(key)
    except TypeError as error:
        raise TypeError(
            f"The labels in groups must be hashable; got an {error}. Each label in that "
            "argument must be a string, a number, a date, a tuple or the like."
        ) from error
    return key


def _quote(keys: list[Hashable], position: int) -> str:
    return repr(label_of(keys[position]))


def _take(keys: list[Hashable], positions: Array) -> list[Hashable]:
    return list(map(keys.__getitem__, positions.tolist()))
