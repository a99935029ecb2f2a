"""Putting a model together from those of its columns, as they come."""

from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array, Floats, Indices
from .._core.curve import Curve
from .._core.entries import GrowingEntries, sorting_order
from .._core.tally import Tally
from .model import Curves, FullModel, Model, ThinnedModel
from .settings import Rule


class ModelBuilder:
    """Takes models that are all full, or all thinned alike, of at most `capacity` values in all.

    A full model's tally is copied at once, so that the caller can free it.
    """

    def __init__(self, rule: Rule, capacity: int) -> None:
        self._rule = rule
        self._columns: list[Indices] = []
        self._fuzz: list[Floats] = []
        self._totals: list[Floats] = []
        self._n_rows: list[Array] = []
        self._tally = GrowingEntries(capacity)
        self._scores: list[Sequence[Floats]] = []
        self._thinned: list[ThinnedModel] = []

    def add(self, columns: Indices, part: Model) -> None:
        """Add the model of the columns that have these numbers."""
        self._columns.append(columns)
        self._fuzz.append(part.fuzz)
        self._totals.append(part.totals)
        self._n_rows.append(part.n_rows)
        if isinstance(part, FullModel):
            self._tally.add(part.tally())
            self._scores.append(part.scores)
        elif isinstance(part, ThinnedModel):
            self._thinned.append(part)

    def finish(self) -> Model:
        totals, n_rows = np.concatenate(self._totals), np.concatenate(self._n_rows)
        build = self._thinned_model if self._thinned else self._full_model
        model, order = build(totals, n_rows), sorting_order(self._columns)
        return model if order is None else model.select(order)

    def _full_model(self, totals: Array, n_rows: Array) -> FullModel:
        fuzz = np.concatenate(self._fuzz)
        scores = [piece for own in self._scores for piece in own] if all(self._scores) else []
        return FullModel(self._rule, fuzz, totals, n_rows, self._tally.finish(Tally), scores)

    def _thinned_model(self, totals: Array, n_rows: Array) -> ThinnedModel:
        plain = [part.curves.plain for part in self._thinned]
        spanned = [part.curves.spanned for part in self._thinned if part.curves.spanned is not None]
        curves = Curves(Curve.concatenate(plain), Curve.concatenate(spanned) if spanned else None)
        is_full = np.concatenate([part.is_full for part in self._thinned])
        max_error = self._thinned[0].max_error
        return ThinnedModel(self._rule, totals, n_rows, curves, max_error, is_full)


def join(parts: Sequence[tuple[Indices, Model]]) -> Model:
    """Put together models that are at hand, each given after the numbers of its columns."""
    capacity = sum(len(part.tally().values) for _, part in parts)
    builder = ModelBuilder(parts[0][1].rule, capacity)
    for columns, part in parts:
        builder.add(columns, part)
    return builder.finish()
