"""A table of numbers, with what is known of where it came from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..._core.numbers import stack
from ..._model.table import Table
from ..kinds import NUMBER, Column, Kind
from ..wording import Names, describe_columns

if TYPE_CHECKING:
    from pandas import Index


@dataclass(frozen=True, kw_only=True)
class InputTable(Table):
    """The model sees only the `Table`.

    Attributes
    ----------
    names
        The column labels of a dataframe.
    index
        The row labels of a pandas frame or series.
    coordinate
        Those of an xarray.
    kinds
        By position, those of the columns that are dates, durations or categories.
    is_vector
        Whether the input had one dimension. It is then the only column.
    """

    names: Names = None
    index: Index | None = None
    kinds: dict[int, Kind] = field(default_factory=dict)
    is_vector: bool = False
    coordinate: Index | None = None

    @property
    def row_labels(self) -> Index | None:
        return self.coordinate if self.index is None else self.index

    def name_of(self, column: int) -> str:
        return describe_columns(self.names, [column])


def table_of(
    columns: Sequence[Column],
    is_float32: bool,
    names: Names,
    index: Index | None = None,
    is_vector: bool = False,
) -> InputTable:
    kinds = {j: column.kind for j, column in enumerate(columns) if column.kind != NUMBER}
    vectors = [column.values for column in columns]
    values = vectors[0][:, None] if len(vectors) == 1 else stack(vectors).T
    return InputTable(
        values, is_float32=is_float32, names=names, index=index, kinds=kinds, is_vector=is_vector
    )
