"""Numbering the groups that columns of labels define, of any hashable type.

Labels are compared as their `keys`. There can be a million, so the loops over them are `map`s,
which run in C.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain, count, repeat, zip_longest
from typing import NamedTuple
from unicodedata import normalize

import narwhals.stable.v2 as nw
import numpy as np

from .._core.arrays import Array, Indices, quietly
from .._core.numbers import to_exact
from .._core.ranking import distinct
from .._model.groups import MatchedGroups
from .._model.table import NO_GROUP, Groups, for_each_code
from .columns import PLAIN_TYPES, TIME_TYPES, read_series, read_vector, unwrapped
from .keys import TUPLE, canonical_label, kind_of, original_label, with_instants
from .kinds import DURATION, NUMBER, ZONED_INSTANT, Column
from .libraries import Series, library_behind
from .messages import warn
from .tables import as_narwhals

# A library's own coding has a fixed cost, which fewer rows would not repay.
_MANY_ROWS = 2000
# Up to this, every combination of several keys can have a place in an array.
_CODES_PER_ROW = 4


LabelColumn = Array | Series

#: For each column of labels, a label of each plain form.
Spellings = list[dict[str, Hashable]]


class Part(NamedTuple):
    """One column's distinct keys, and which of them each group has."""

    keys: GroupKeys
    positions: Indices

    def keys_in_use(self) -> GroupKeys:
        """Leave out the keys that are only in rows where another column's key is missing."""
        is_used = np.zeros(len(self.keys), dtype=bool)
        is_used[self.positions] = True
        return self.keys if is_used.all() else take(self.keys, np.flatnonzero(is_used))


class JoinedKeys:
    """Stands for a list of tuples, which would take far longer to make than to score the rows.

    >>> letters, numbers = Part(["a", "b"], np.array([0, 1])), Part([7], np.array([0, 0]))
    >>> list(JoinedKeys([letters, numbers]))
    [('tuple', 'a', 7), ('tuple', 'b', 7)]
    """

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = parts

    def __len__(self) -> int:
        return len(self.parts[0].positions)

    def __getitem__(self, group: int) -> Hashable:
        return TUPLE, *(part.keys[part.positions[group]] for part in self.parts)

    def __iter__(self) -> Iterator[Hashable]:
        return zip(repeat(TUPLE), *(take(*part) for part in self.parts))


GroupKeys = list[Hashable] | JoinedKeys


def take(keys: GroupKeys, positions: Indices) -> GroupKeys:
    if isinstance(keys, JoinedKeys):
        return JoinedKeys([Part(part.keys, part.positions[positions]) for part in keys.parts])
    return list(map(keys.__getitem__, positions.tolist()))  # `map` loops in C


class Labels(NamedTuple):
    """The distinct labels as `keys`, and each row's position among them, or −1 if missing."""

    codes: Indices
    keys: GroupKeys

    @property
    def groups(self) -> Groups:
        return Groups(self.codes, max(len(self.keys), 1), partial(_quote, self.keys))

    def in_order_of_appearance(self) -> Labels:
        codes, first_rows = _by_appearance(self.codes, len(self.keys))
        return Labels(codes, take(self.keys, self.codes[first_rows]))


class FittedLabels:
    """The labels that a fit saw, numbered in order of first appearance."""

    def __init__(self, keys: list[Hashable]) -> None:
        self.keys = keys
        self._numbers = dict(zip(keys, count()))
        self.name_of = partial(_quote, keys)

    def number_of(self, label: object) -> int | None:
        """Return one label's number, or None if the fit did not see it."""
        (key,) = self._as_fitted([_key_of_row(label)])
        return self._numbers.get(key)

    def match(self, labels: Labels) -> MatchedGroups:
        """Find the number that each of these labels had in the fit."""
        keys = list(labels.keys)
        numbers = self._numbers_of(keys)
        new = np.flatnonzero(numbers == NO_GROUP)
        if new.size:
            converted = self._as_fitted([keys[i] for i in new.tolist()])
            numbers[new] = self._numbers_of(converted)
            if unseen := [key for key in converted if key not in self._numbers]:
                self._check_unseen(unseen, others_match=len(unseen) < len(keys))
        return MatchedGroups(labels.groups, numbers)

    def _check_unseen(self, unseen: list[Hashable], others_match: bool) -> None:
        """Refuse a label that could never match, unless it is a stray spelling among matches."""
        if others_match and warn_of_like_spellings(unseen, self._spellings):
            return
        for kind, key in {kind_of(key): key for key in unseen}.items():
            if self.keys and kind not in map(kind_of, self.keys):
                known = self.keys[0]
                raise ValueError(
                    f"The label {original_label(key)!r} is of kind '{kind}', but those in the fit "
                    f"were of kind '{kind_of(known)}', such as {original_label(known)!r}. Convert "
                    "the labels."
                )
        if not others_match:
            warn_of_like_spellings(unseen, self._spellings)

    def _as_fitted(self, keys: Sequence[Hashable]) -> Sequence[Hashable]:
        return with_instants(keys, like=self.keys[0]) if self.keys else keys

    def _numbers_of(self, keys: Sequence[Hashable]) -> Indices:
        return np.fromiter(map(self._numbers.get, keys, repeat(NO_GROUP)), np.intp, len(keys))

    @cached_property
    def _spellings(self) -> Spellings:
        return spellings_of(self.keys)


@quietly
def label_rows(columns: Sequence[LabelColumn]) -> Labels:
    """Label rows by these columns, which are equally long."""
    parts = [_read_column(column) for column in columns]
    first, *others = parts
    if not others:
        return first
    codes, n_codes = first.codes, len(first.keys)
    for other in others:
        is_missing = (codes < 0) | (other.codes < 0)
        codes, n_codes = codes * len(other.keys) + other.codes, n_codes * len(other.keys)
        codes[is_missing] = NO_GROUP
        if n_codes > _CODES_PER_ROW * len(codes):
            found, codes = distinct(np.where(is_missing, np.nan, codes))
            n_codes = len(found)
    codes, first_rows = _by_appearance(codes, n_codes)
    return Labels(codes, JoinedKeys([Part(part.keys, part.codes[first_rows]) for part in parts]))


def _by_appearance(codes: Indices, n_codes: int) -> tuple[Indices, Indices]:
    """Number the codes that occur in order of first appearance. Also return those first rows.

    >>> [each.tolist() for each in _by_appearance(np.array([3, -1, 0, 3]), 4)]
    [[0, -1, 1, 0], [0, 2]]
    """
    n_rows = len(codes)
    # The spare last places take the rows with no label, and the codes with no row.
    first_row = np.full(n_codes + 1, n_rows)
    np.minimum.at(first_row, codes, np.arange(n_rows))
    is_first = np.zeros(n_rows + 1, dtype=bool)
    is_first[first_row[:-1]] = True
    first_rows = np.flatnonzero(is_first[:-1])
    numbers = np.full(n_codes + 1, NO_GROUP)
    numbers[codes[first_rows]] = np.arange(len(first_rows))
    return numbers[codes], first_rows


def _read_column(column: LabelColumn) -> Labels:
    if isinstance(column, np.ndarray):
        if column.dtype.kind not in "biufmM":
            return _from_objects(column.tolist())
        is_date = column.dtype == "datetime64[D]"
        return _from_numbers(read_vector(column, "groups"), column.dtype.kind, is_date)
    if fields := struct_fields(column):
        return label_rows(fields)
    column = unwrapped(column)
    dtype = column.dtype
    if type(dtype) not in PLAIN_TYPES | TIME_TYPES:
        return _from_series_of_objects(column)
    dtype_kind = "f"
    if dtype == nw.Boolean:
        dtype_kind = "b"
    elif dtype.is_integer():
        dtype_kind = "i"
    return _from_numbers(read_series(column, "groups"), dtype_kind, is_date=dtype == nw.Date)


def _from_numbers(column: Column, dtype_kind: str, is_date: bool) -> Labels:
    """Give the keys that `canonical_label` would, without calling it for each label."""
    values, codes = distinct(column.values)
    numbers = to_exact(values)
    keys: Iterable[Hashable]
    if column.kind != NUMBER:
        keys = zip(repeat(column.kind.name), numbers if is_date else map(int, numbers))
    elif dtype_kind == "f":
        keys = numbers
    else:
        keys = map(bool if dtype_kind == "b" else int, numbers)
    return Labels(codes, list(keys))


def _from_series_of_objects(series: Series) -> Labels:
    """Let the library find the equal cells if it can, so that only one of each is converted."""
    library = library_behind(series)
    codes = library.codes(series) if len(series) >= _MANY_ROWS else None
    if codes is None:
        return _from_objects(library.objects(series))
    codes, first_rows = _by_appearance(codes, int(codes.max()) + 1)
    found = _from_objects(library.objects(series[first_rows]))
    if len(found.keys) == len(first_rows):
        return Labels(codes, found.keys)
    return Labels(for_each_code(found.codes, codes), found.keys)  # some were missing, or equal


def _from_objects(labels: list[object]) -> Labels:
    try:
        seen = list(dict.fromkeys(labels))
    except TypeError:
        return _from_each_object(labels)
    if set(map(type, seen)) <= {str, int}:  # they are their own keys
        return _coded(labels, seen, seen)
    keys = list(map(canonical_label, seen))
    # Python takes the two 01:30s of a clock change for equal, and NumPy 1 and one second.
    kinds = " ".join(set(map(kind_of, keys)))
    if ZONED_INSTANT in kinds or DURATION in kinds:
        return _from_each_object(labels)
    return _coded(labels, seen, keys)


def _from_each_object(labels: list[object]) -> Labels:
    """Label rows without comparing their objects, but only those objects' keys."""
    ids = list(map(id, labels))
    seen = dict(zip(ids, labels, strict=True))
    return _coded(ids, list(seen), list(map(_key_of_row, seen.values())))


def _coded(
    labels: Sequence[object], seen: Sequence[object], own_keys: Sequence[Hashable]
) -> Labels:
    """Label rows, given their distinct objects and each one's key."""
    keys = [key for key in dict.fromkeys(own_keys) if key is not None]
    position = dict(zip(keys, count()))
    code = dict(zip(seen, map(position.get, own_keys, repeat(NO_GROUP)), strict=True))
    return Labels(np.fromiter(map(code.__getitem__, labels), np.intp, len(labels)), keys)


def _key_of_row(label: object) -> Hashable:
    """Return the key of a label that may be a list of keys, and not a tuple of them."""
    key = canonical_label(tuple(label) if isinstance(label, list) else label)
    try:
        hash(key)
    except TypeError as error:
        raise TypeError(
            f"The labels in groups must be hashable; got an {error}. Each label in that "
            "argument must be a string, a number, a date, a tuple or the like."
        ) from error
    return key


def _quote(keys: GroupKeys, position: int) -> str:
    return repr(original_label(keys[position]))


def struct_fields(column: LabelColumn) -> list[Series]:
    """Return the fields of a struct column, and none for any other column."""
    if isinstance(column, np.ndarray) or column.dtype != nw.Struct:
        return []
    column = unwrapped(column)
    assert isinstance(column.dtype, nw.Struct)
    fields = library_behind(column).struct_fields(column)
    return [
        as_series(field).alias(described.name)
        for field, described in zip(fields, column.dtype.fields, strict=True)
    ]


def as_series(column: object) -> Series:
    series = as_narwhals(column, "groups")
    assert isinstance(series, nw.Series)
    return series


def spellings_of(keys: GroupKeys) -> Spellings:
    return [{_plain(label): label for label in labels} for labels in _by_column(keys)]


def warn_of_like_spellings(keys: GroupKeys, fitted: Spellings | None = None) -> bool:
    """Warn once if a label is nearly another, or nearly one of the `fitted`. Say if it was."""
    pair = _like_pair(keys, fitted or [])
    if pair is None:
        return False
    first, second = map(ascii if _look_alike(*pair) else repr, pair)
    warn(
        f"The labels {first} and {second} differ only in letter case, outer spaces, Unicode form "
        "or type, and are different groups. If they are meant to be one, read all the labels as "
        "text, and clean them: normalise to NFKC, strip the spaces and lower the case."
    )
    return True


def _like_pair(keys: GroupKeys, fitted: Spellings) -> tuple[Hashable, Hashable] | None:
    for i, labels in enumerate(_by_column(keys)):
        known = fitted[i] if i < len(fitted) else {}
        if str not in set(map(type, chain(labels, known.values()))):  # one of a pair is text
            continue
        forms = list(map(_plain, labels))
        if not known and len(set(forms)) == len(forms):
            continue
        seen: dict[str, Hashable] = {}
        for label, form in zip(labels, forms, strict=True):
            other = known[form] if form in known else seen.setdefault(form, label)
            if other != label:
                return other, label
    return None


def _plain(label: Hashable) -> str:
    """Return the form that two spellings of one label share.

    >>> _plain("Rain "), _plain(1.0), _plain("1")
    ('rain', '1', '1')
    """
    return normalize("NFKC", str(label)).strip().casefold().removesuffix(".0")


def _look_alike(first: Hashable, second: Hashable) -> bool:
    return normalize("NFC", repr(first)) == normalize("NFC", repr(second))


def _by_column(keys: GroupKeys) -> list[list[Hashable]]:
    """Return the distinct labels in each of the columns that make up these keys."""
    if isinstance(keys, JoinedKeys):
        return [labels for part in keys.parts for labels in _by_column(part.keys_in_use())]
    if not keys or not all(type(key) is tuple and key[0] == TUPLE for key in keys):
        return [keys]
    _tags, *columns = zip_longest(*keys)  # type: ignore[call-overload]
    return [labels for column in columns for labels in _by_column(list(dict.fromkeys(column)))]
