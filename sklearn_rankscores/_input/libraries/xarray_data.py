"""The arrays of xarray, which are read as NumPy's are, but whose coordinates label them."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

from .library import Library

if TYPE_CHECKING:
    from pandas import Index


class Xarray(Library):
    def labels_along(self, data: object, axis: int) -> Index | None:
        dimensions = self.dimensions(data)
        indexes = getattr(data, "xindexes", {})  # a Variable has none
        if axis >= len(dimensions) or dimensions[axis] not in indexes:
            return None
        try:
            labels: Index = indexes[dimensions[axis]].to_pandas_index()
        except TypeError:  # it is of another kind, such as a tree of points
            return None
        return labels

    def dimensions(self, data: object) -> tuple[Hashable, ...]:
        return tuple(getattr(data, "dims", ()))

    def how_to_align(self, labels: str, axis: int) -> str:
        return ".reindex_like(X)"
