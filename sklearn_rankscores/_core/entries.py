"""Weighted values of many columns, end to end, and how to put such sets together."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from . import ragged
from .arrays import Array, Floats, Indices

# Columns this long are quicker to copy one by one than to pick by an index.
_LONG_PIECE = 1000


@dataclass(frozen=True)
class Entries:
    """Weighted values in any order. The subclasses in `tally` promise more.

    Attributes
    ----------
    values
        One column after another, as in `ragged`.
    bounds
        Where each column starts, and where the last one ends.
    weights
        Integers if all are whole, else floats. None stands for ones.
    margins
        Only where ties are split among rows of fractional weight: the least of the
        `Scorer.margins` of each entry's rows. None stands for ones.
    """

    values: Array
    bounds: Indices
    weights: Array | None = None
    margins: Floats | None = None

    @property
    def sizes(self) -> Indices:
        return self.bounds[1:] - self.bounds[:-1]

    @property
    def is_whole(self) -> bool:
        return self.weights is None or self.weights.dtype.kind != "f"

    def all_weights(self) -> Array:
        return np.ones(len(self.values), np.uint8) if self.weights is None else self.weights

    def totals(self) -> Array:
        """Return each column's total weight."""
        return self.sizes if self.weights is None else ragged.sums(self.weights, self.bounds)

    def pick(self, entries: Indices | slice, bounds: Indices) -> Self:
        """Keep the entries that this NumPy index picks, as columns with these bounds."""
        weights = None if self.weights is None else self.weights[entries]
        margins = None if self.margins is None else self.margins[entries]
        return type(self)(self.values[entries], bounds, weights, margins)

    def section(self, columns: slice) -> Self:
        """Return a view of neighbouring columns."""
        bounds = self.bounds[columns.start : columns.stop + 1]
        return self.pick(slice(bounds[0], bounds[-1]), bounds - bounds[0])

    def compressed(self) -> Self:
        """Hold whole weights in the narrowest type, as they often outlive the fit."""
        if self.weights is None or not self.is_whole:
            return self
        largest = self.weights.max(initial=1)
        # A signed type, as uint64 with int64 would promote to float.
        narrowest = np.min_scalar_type(-int(largest) - 1)
        weights = None if largest == 1 else self.weights.astype(narrowest, copy=False)
        return type(self)(self.values, self.bounds, weights, self.margins)

    def copy(self) -> Self:
        weights = None if self.weights is None else self.weights.copy()
        margins = None if self.margins is None else self.margins.copy()
        return type(self)(self.values.copy(), self.bounds, weights, margins)

    def nbytes(self) -> int:
        return sum(array.nbytes for array in vars(self).values() if array is not None)

    @classmethod
    def concatenate(cls, parts: Collection["Entries"]) -> Self:
        """Put the parts' columns one after another."""
        whole = GrowingEntries(sum(len(part.values) for part in parts))
        for part in parts:
            whole.add(part)
        return whole.finish(cls)


Finished = TypeVar("Finished", bound=Entries)


class GrowingEntries:
    """Columns that are put one after another as they come, up to `capacity` entries in all."""

    def __init__(self, capacity: int) -> None:
        self._values = ragged.GrowingArray(capacity)
        self._weights = ragged.GrowingArray(capacity)
        self._margins = ragged.GrowingArray(capacity)
        self._sizes: list[Indices] = []

    def add(self, part: Entries) -> None:
        self._sizes.append(part.sizes)
        self._values.add(part.values, len(part.values))
        self._weights.add(part.weights, len(part.values))
        self._margins.add(part.margins, len(part.values))

    def finish(self, cls: type[Finished]) -> Finished:
        bounds = ragged.bounds_of(np.concatenate(self._sizes))
        return cls(self._values.joined(), bounds, self._weights.joined(), self._margins.joined())


def sorting_order(columns: Sequence[Indices]) -> Indices | None:
    """Return the order that sorts the columns' numbers, or None if they came in turn."""
    in_turn = np.concatenate(columns)
    return None if (in_turn[1:] > in_turn[:-1]).all() else np.argsort(in_turn)


def stack_rows(parts: Sequence[Entries]) -> Entries:
    """Put together parts that have the same columns. Their entries are not sorted together."""
    n_parts, n_columns = len(parts), len(parts[0].sizes)
    n_entries = sum(len(part.values) for part in parts)
    if n_columns == 1 or n_entries >= _LONG_PIECE * n_parts * n_columns:
        pieces = [part.section(slice(j, j + 1)) for j in range(n_columns) for part in parts]
        whole = Entries.concatenate(pieces)
        return replace(whole, bounds=whole.bounds[::n_parts])
    whole = Entries.concatenate(parts)
    by_column = np.arange(n_parts * n_columns).reshape(n_parts, n_columns).T.ravel()
    entries, bounds = ragged.select(whole.bounds, by_column)
    return whole.pick(entries, bounds[::n_parts])
