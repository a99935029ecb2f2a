"""Holding later tables to the kinds of column that the fit saw."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, Mask
from .._core.numbers import as_numbers, rounded, stack
from .._model.table import NUMBER, Kind, Table, describe_columns, first_few, is_sparse
from .keys import label_of

CATEGORY = "ordered category"


class Column(NamedTuple):
    """A column as floats or a wide array, with NaN for what is missing."""

    values: Array
    kind: Kind = NUMBER


class Kinds(NamedTuple):
    """The kinds that a fit saw: those other than numbers, and the columns that are of any."""

    by_column: dict[int, Kind]
    is_empty: Mask

    @property
    def category_columns(self) -> set[int]:
        """The columns that have an order, so that later tables can give just their labels."""
        kinds = self.by_column.items()
        return {j for j, kind in kinds if kind.name == CATEGORY and not self.is_empty[j]}

    def conform(self, table: Table) -> Table:
        """Check a table's kinds, and give its categories the positions that they had."""
        values, start = table.values, 0 if table.columns is None else table.columns[0]
        for j in self._differences(table.kinds, start, table.shape[1]):
            own = j - start
            fitted, given = self.by_column.get(j, NUMBER), table.kinds.get(own, NUMBER)
            if _is_all_missing(values, own):
                continue
            label = describe_columns(table.names, [j])
            if not fitted.name == given.name == CATEGORY:
                raise _other_kind(label, fitted, given)
            values = as_numbers(values) if values is table.values else values
            values[:, own] = _positions(rounded(values[:, own]), given, fitted, label)
        return table if values is table.values else replace(table, values=values)

    def extended(self, later: Mapping[int, Kind]) -> dict[int, Kind]:
        """Return the kinds after more rows. A column that was empty takes theirs."""
        kept = {j: kind for j, kind in self.by_column.items() if not self.is_empty[j]}
        return kept | {j: kind for j, kind in later.items() if self.is_empty[j]}

    def merge(self, other: "Kinds", names: Sequence[Any] | None) -> "Kinds":
        """Put together the kinds of two partitions, which were read apart."""
        for j in self._differences(other.by_column, 0, len(self.is_empty)):
            if not other.is_empty[j]:
                first, second = (kinds.by_column.get(j, NUMBER) for kinds in (self, other))
                raise ValueError(
                    f"The partitions differ in {describe_columns(names, [j])}: "
                    f"{_describe(first)} in one, and {_describe(second)} in another. "
                    "Give them one dtype, with astype."
                )
        return Kinds(self.extended(other.by_column), self.is_empty & other.is_empty)

    def _differences(self, given: Mapping[int, Kind], start: int, n_columns: int) -> list[int]:
        columns = {j for j in self.by_column if start <= j < start + n_columns}
        return [
            j
            for j in sorted(columns | {start + j for j in given})
            if not self.is_empty[j] and self.by_column.get(j) != given.get(j - start)
        ]


def table_of(columns: Sequence[Column], is_float32: bool, names: Any, **details: Any) -> Table:
    kinds = {j: column.kind for j, column in enumerate(columns) if column.kind != NUMBER}
    vectors = [column.values for column in columns]
    values = vectors[0][:, None] if len(vectors) == 1 else stack(vectors).T
    return Table(values, is_float32, names, kinds=kinds, **details)


def _is_all_missing(values: Any, column: int) -> bool:
    cells = values.tocsc()[:, [column]].toarray() if is_sparse(values) else values[:, column]
    return bool(np.isnan(cells).all())


def _positions(codes: Array, given: Kind, fitted: Kind, label: str) -> Array:
    position: dict[Hashable, int] = {key: i for i, key in enumerate(fitted.categories)}
    if not position.keys() >= set(given.categories):
        # In JSON or CSV, a category such as an interval of `pandas.cut` has become its text.
        position = {str(label_of(key)): i for key, i in position.items()} | position
    known = np.array([*(position.get(key, -1) for key in given.categories), np.nan])
    positions: Array = known[np.nan_to_num(codes, nan=-1).astype(np.intp)]
    if (positions < 0).any():
        unknown = label_of(given.categories[int(codes[positions < 0][0])])
        raise ValueError(
            f"The category {unknown!r} in {label} is unknown: the fit saw {_describe(fitted)}. "
            "List every category in the dtype of the training column."
        )
    return positions


def _other_kind(label: str, fitted: Kind, given: Kind) -> ValueError:
    return ValueError(
        f"The kind of {label} is '{given.name}', but in the fit it was '{fitted.name}'. "
        "Convert the column to the dtype that it had then."
    )


def _describe(kind: Kind) -> str:
    if kind.name != CATEGORY:
        return f"the kind '{kind.name}'"
    return f"the categories {first_few(kind.categories, lambda key: repr(label_of(key)))}"
