"""The columns that a fit saw: holding later tables to them, and giving numbers back as them."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from narwhals.dependencies import is_into_dataframe

from .._core.arrays import Array, Mask, quietly
from .._core.limits import Limits
from .._core.numbers import as_numbers, rounded, to_exact
from .._core.ranking import distinct
from .._model.table import Matrix, Table, densify, for_each_code, is_sparse
from .casting import Range, cast, restore_array, restore_array_of_objects
from .dtypes import (
    CODES,
    NUMPY,
    PANDAS,
    POLARS_EXTENSION,
    SPARSE,
    ColumnType,
    Types,
    merge_types,
    settle,
    types_of_array,
)
from .keys import original_label
from .kinds import CATEGORY, DURATION, NUMBER, Kind, TextColumns
from .libraries import PACKAGES, library_named, library_of
from .messages import Names, describe_columns, first_few
from .tables import InputTable, as_dense, as_native

if TYPE_CHECKING:
    from pandas import Index


@dataclass(frozen=True)
class Schema:
    """The scored columns' labels, their kinds other than numbers, and which had no values.

    A column that had no values is of any kind.
    """

    names: Names
    kinds: dict[int, Kind]
    is_empty: Mask
    #: None where there is no way back.
    types: Types | None = None
    is_float32: bool = False

    @classmethod
    def of(
        cls, table: InputTable, is_empty: Mask | None = None, types: Types | None = None
    ) -> Schema:
        if is_empty is None:
            is_empty = np.isnan(densify(table.values)).all(axis=0)
        return cls(table.names, table.kinds, is_empty, types, table.is_float32)

    @property
    def n_columns(self) -> int:
        return len(self.is_empty)

    @property
    def feature_names(self) -> Array | None:
        """The labels, if they are all strings: only then does scikit-learn use them."""
        return np.array(self.names, dtype=object) if _are_strings(self.names) else None

    @property
    def text_columns(self) -> TextColumns:
        """The columns that later tables may give as labels, or as ISO 8601 text."""
        return {
            j: kind.name
            for j, kind in self.kinds.items()
            if kind.name != DURATION and not self.is_empty[j]
        }

    def name_of(self, column: int) -> str:
        return describe_columns(self.names, [column])

    def conform(self, table: InputTable, start: int = 0) -> InputTable:
        """Check a table's kinds, and give its categories the positions that they had.

        The table may hold only some of the columns: those from `start` on.
        """
        if not (self.kinds or table.kinds):
            return table
        renumbered = {}
        for j in self._differences(table.kinds, start, table.shape[1]):
            own = j - start
            fitted, given = self.kinds.get(j, NUMBER), table.kinds.get(own, NUMBER)
            cells = _column_of(table.values, own)
            if np.isnan(cells).all():
                continue
            if given == NUMBER and _has_numbers_as_labels(fitted):
                cells, given = _as_categories(cells)
            if fitted.name != CATEGORY or given.name != CATEGORY:
                raise _other_kind(table.name_of(j), fitted, given)
            renumbered[own] = _positions(rounded(cells), given, fitted, table.name_of(j))
        if not renumbered:
            return table
        values = as_numbers(densify(table.values))
        for own, positions in renumbered.items():
            values[:, own] = positions
        return replace(table, values=values)

    def check_scores(self, scores: InputTable, name: str, restore_types: bool) -> None:
        """Check the columns given to the inverse. `transform` may have added or dropped names."""
        if restore_types and (problem := self._why_no_types(scores)):
            raise ValueError(f"restore_types=True cannot give back the fit's types: {problem}.")
        fitted, given = list(self.names or []), list(scores.names or [])
        n = self.n_columns
        needed = f"{name} must have the {n} scored columns, in the same order."
        if _are_strings(given) and _are_strings(fitted) and given != fitted:
            fix = f"by position, pass np.asarray({name})"
            if set(fitted) <= set(given):
                chosen = f".select({fitted})" if scores.index is None else f"[{fitted}]"
                fix = f"by name, pass {name}{chosen}"
            raise ValueError(
                f"{needed} The feature names were {first_few(fitted)} in the fit, and are "
                f"{first_few(given)} here: to match them {fix}."
            )
        if scores.shape[1] != n:
            raise ValueError(
                f"{needed} It has {scores.shape[1]}, but the model is expecting {n} features."
            )

    def extended(self, later: Schema) -> Schema:
        """Return the schema after more rows. A column that was empty takes their kind."""
        kinds = {j: kind for j, kind in self.kinds.items() if not self.is_empty[j]}
        kinds |= {j: kind for j, kind in later.kinds.items() if self.is_empty[j]}
        types = None
        if self.types and later.types:
            types = merge_types(self.types, later.types, self.is_empty, later.is_empty)
        is_float32 = all(each.is_float32 for each in (self, later) if not each.is_empty.all())
        return Schema(self.names, kinds, self.is_empty & later.is_empty, types, is_float32)

    def merge(self, other: Schema) -> Schema:
        """Put together the schemas of two partitions, which were read apart."""
        for j in self._differences(other.kinds, 0, self.n_columns):
            if not other.is_empty[j]:
                first, second = self.kinds.get(j, NUMBER), other.kinds.get(j, NUMBER)
                raise ValueError(
                    f"The partitions differ in {self.name_of(j)}: "
                    f"{_describe(first)} in one, and {_describe(second)} in another. "
                    "Give them one dtype, with astype."
                )
        return self.extended(other)

    def _why_no_types(self, scores: InputTable) -> str | None:
        if self.types is None:
            return "this model was saved without them, before format 3. Fit it again"
        if self.types.container == SPARSE or is_sparse(scores.values):
            return "the input is sparse. Leave restore_types out, and convert with astype"
        if any(own.dtype == CODES and not own.native for own in self.types.columns):
            return "a column's categories came in a chunk of another library. Use one for all"
        extensions = [
            j for j, own in enumerate(self.types.columns) if own.native == POLARS_EXTENSION
        ]
        if extensions:
            return (
                f"{self.name_of(extensions[0])} is of a polars Extension type. Fit on its "
                ".ext.storage(), and convert the result back with .ext.to(dtype)"
            )
        if self.types.container not in (NUMPY, *PACKAGES):
            return f"it cannot build a {self.types.container} frame. Fit on pandas"
        return None

    def _differences(self, given: Mapping[int, Kind], start: int, n_columns: int) -> list[int]:
        """List where `given`, the kinds of the columns from `start` on, are not the fit's."""
        columns = {j for j in self.kinds if start <= j < start + n_columns}
        return [
            j
            for j in sorted(columns | {start + j for j in given})
            if not self.is_empty[j] and self.kinds.get(j) != given.get(j - start)
        ]


def _are_strings(names: Names) -> bool:
    if not names:
        return False
    return all(isinstance(name, str) for name in names)


def _column_of(values: Matrix, column: int) -> Array:
    if is_sparse(values):
        return values.tocsc()[:, [column]].toarray().ravel()
    return values[:, column]


def _has_numbers_as_labels(kind: Kind) -> bool:
    texts = (str(key) for key in kind.categories)
    return any(re.fullmatch(r"[-+.e\d]*\d|True|False", text) for text in texts)


@quietly
def _as_categories(cells: Array) -> tuple[Array, Kind]:
    """Take each distinct number for a label."""
    numbers, codes = distinct(as_numbers(cells))
    keys = tuple(int(key) if key % 1 == 0 else key for key in to_exact(numbers))
    return np.where(codes < 0, np.nan, codes), Kind(CATEGORY, keys)


def _positions(codes: Array, given: Kind, fitted: Kind, label: str) -> Array:
    """Match categories by their label or else its text, which is what JSON and CSV carry."""
    by_label = {key: i for i, key in enumerate(fitted.categories)}
    known = np.array([by_label.get(key, -1) for key in given.categories])
    if (known < 0).any():
        by_text = {text: i for key, i in by_label.items() for text in _texts_of(key)}
        for i in np.flatnonzero(known < 0):
            found = {by_text[text] for text in _texts_of(given.categories[i]) if text in by_text}
            known[i] = found.pop() if len(found) == 1 else -1
    positions = for_each_code(known, np.nan_to_num(codes, nan=-1).astype(np.intp), np.nan)
    if (positions < 0).any():
        unknown = original_label(given.categories[int(codes[positions < 0][0])])
        raise ValueError(
            f"The category {unknown!r} in {label} is unknown: the fit saw {_describe(fitted)}. "
            "Categories match by their labels. List them all in the dtype of the training column "
            "or, if they are amounts, convert that column to numbers."
        )
    return positions


def _texts_of(key: Hashable) -> list[str]:
    """A whole number is written as 2 or, in a column that has gaps, as 2.0."""
    if type(key) is int or (type(key) is float and key.is_integer()):
        return [f"{int(key)}", f"{int(key)}.0"]
    return [str(original_label(key))]


def _other_kind(label: str, fitted: Kind, given: Kind) -> ValueError:
    return ValueError(
        f"The kind of {label} is '{given.name}', but in the fit it was '{fitted.name}'. "
        "Convert the column to the dtype that it had then."
    )


def _describe(kind: Kind) -> str:
    if kind.name != CATEGORY:
        return f"the kind '{kind.name}'"
    return f"the categories {first_few(kind.categories, lambda key: repr(original_label(key)))}"


def types_of(X: object, table: Table, columns: Sequence[int] | None = None) -> Types:
    """Describe these columns of X, a frame or an array, which were read as `table`."""
    if is_sparse(table.values):
        return Types(SPARSE, [ColumnType("<f8")] * table.shape[1])
    if columns is None:
        columns = range(table.shape[1])
    library = library_of(native := as_native(X))
    if is_into_dataframe(library.for_scikit_learn(native)):
        return library.types_of(native, columns)
    return types_of_array(as_dense(X, "X"), columns)


@quietly
def restore(
    values: Array,
    schema: Schema,
    index: Index | None,
    limits: Limits | None,
    reference_of: Callable[[int], Array],
) -> object:
    """Give the result of an exact inverse its types, and in pandas this index.

    `reference_of` returns the training values of a column.
    """
    types = schema.types
    assert types is not None  # `Schema.check_scores` has refused the rest
    n_columns = len(types.columns)
    ends = np.full((n_columns, 2), np.nan) if limits is None else limits.ends
    holds_objects = types.container in (NUMPY, PANDAS)
    if types.is_one_array:
        own = types.columns[0]
        if own.is_mixed:
            reference = np.concatenate([reference_of(j) for j in range(n_columns)])
            own = settle(own, reference, "the array", holds_objects)
        return restore_array(cast(values, own, Range(*ends.T)))

    columns = []
    for j, own in enumerate(types.columns):
        if own.is_mixed:
            own = settle(own, reference_of(j), schema.name_of(j), holds_objects)
        categories = schema.kinds.get(j, NUMBER).categories
        columns.append(cast(values[:, j], own, Range(*ends[j]), categories))
    if types.container == NUMPY:
        return restore_array_of_objects(columns)
    return library_named(PACKAGES[types.container]).restore(columns, types, index)
