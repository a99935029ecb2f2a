"""Weighted values of many columns, end to end, and how to put such sets together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from . import ragged
from .arrays import Array, Floats, Indices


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

    def pick(self, entries: Any, bounds: Indices) -> Self:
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

    @classmethod
    def join(cls, parts: Sequence["Entries"], columns: Sequence[Indices]) -> Self:
        """Put parts together. `columns` gives the numbers of each part's columns.

        Parts that share a column follow each other in it, and are not sorted together.
        """
        bounds, destinations = ragged.layout([part.sizes for part in parts], columns)

        def gather(arrays: list[Array | None]) -> Any:
            given = [array.dtype for array in arrays if array is not None]
            if not given:
                return None
            whole = np.empty(bounds[-1], dtype=np.result_type(*set(given)))
            for destination, array in zip(destinations, arrays, strict=True):
                whole[destination] = 1 if array is None else array
            return whole

        return cls(
            gather([part.values for part in parts]),
            bounds,
            gather([part.weights for part in parts]),
            gather([part.margins for part in parts]),
        )
