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
        indexes: dict[Hashable, Index] = getattr(data, "indexes", {})  # a Variable has none
        return indexes.get(dimensions[axis]) if axis < len(dimensions) else None

    def dimensions(self, data: object) -> tuple[Hashable, ...]:
        return tuple(getattr(data, "dims", ()))

    def how_to_align(self) -> str:
        return ".reindex_like(X)"
