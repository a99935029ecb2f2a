"""What a fit learns: each column's reference values, and the curve that they define.

A `FullModel` has every distinct value, so it can take more rows, and build any curve when it
is first needed. A `ThinnedModel` has dropped values, so it has only the curves that it kept.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from .._core import ragged
from .._core.arrays import Array, Floats, Indices, Mask, quietly
from .._core.curve import Curve, build_curve, score_values
from .._core.entries import GrowingEntries, sorting_order
from .._core.numbers import as_plain, negated
from .._core.scores.ties import SPLITTING_RULES, Scorer
from .._core.tally import Tally, merge_tallies
from .settings import Rule

# Merging only when the new chunks are this many times what is already merged keeps the
# cost of all merges near that of the last one, and memory in proportion to the result.
_GROWTH_BETWEEN_MERGES = 3

# The most that rounding two Normal scores to float32 adds to the distance between them.
_FLOAT32_ALLOWANCE = 2.0**-20

# What saving a thinned column takes besides its scores, in numbers: its tails and more arrays.
_COST_OF_THINNING = 64


class Curves(NamedTuple):
    """A model's two functions.

    `spanned` gives ties the spans that ``interpolation="quantile"`` needs, and `plain` serves
    the other interpolations. Under some rules `plain` serves them all, and stands alone.
    """

    plain: Curve
    spanned: Curve | None

    def apply(self, change: Callable[[Curve], Curve]) -> "Curves":
        return Curves(change(self.plain), None if self.spanned is None else change(self.spanned))


class Model(ABC):
    """The reference of each column, negated if the rule is descending.

    A column's `totals` is the weight of its `n_rows`: those that have a value and some weight.
    """

    rule: Rule
    fuzz: Floats
    totals: Array
    n_rows: Array

    @abstractmethod
    def tally(self) -> Tally: ...

    @abstractmethod
    def curve(self, spans: bool = False) -> Curve:
        """Return the fitted function, with the spans of all ties if `spans` is set."""

    @abstractmethod
    def select(self, columns: Indices) -> Self:
        """Return the model of these columns, in this order."""

    @abstractmethod
    def thin(self, max_error: float) -> "ThinnedModel":
        """Return a model whose scores are within `max_error` of the full reference's."""

    @abstractmethod
    def _curves_in_memory(self) -> Iterable[Curve | None]: ...

    @property
    def sample_sizes(self) -> Array:
        """Count each column's rows. If all the weights are whole, a row counts as its weight."""
        return self.n_rows if self.totals.dtype.kind == "f" else self.totals

    def values_of(self, columns: slice) -> Array:
        """Return the reference values of neighbouring columns, in no particular order."""
        values = self.tally().section(columns).values
        return negated(values) if self.rule.descending else values

    def nbytes(self) -> int:
        curves = [curve for curve in self._curves_in_memory() if curve is not None]
        return self.tally().nbytes() + sum(curve.scores.nbytes for curve in curves)

    @cached_property
    def values_by_column(self) -> list[Array]:
        values = self.tally().values
        values = negated(values) if self.rule.descending else values
        return [as_plain(column) for column in self._by_column(values)]

    @cached_property
    def weights_by_column(self) -> list[Array]:
        tally = self.tally()
        return self._by_column(tally.all_weights().astype(np.int64 if tally.is_whole else float))

    @cached_property
    def scores_by_column(self) -> list[Array]:
        return self._by_column(self.curve().at_values)

    def _by_column(self, entries: Array) -> list[Array]:
        """Return read-only views, ascending by value: writes would corrupt the model."""
        entries = entries.view()
        entries.flags.writeable = False
        columns = np.split(entries, self.tally().bounds[1:-1])
        return [column[::-1] for column in columns] if self.rule.descending else columns


class _Waiting(NamedTuple):
    """The tallies that are yet to be merged, newest first, so that one more copies nothing."""

    newest: Tally
    earlier: "_Waiting | None"
    size: int

    def in_order(self) -> list[Tally]:
        tallies = []
        link: _Waiting | None = self
        while link is not None:
            tallies.append(link.newest)
            link = link.earlier
        return tallies[::-1]


class FullModel(Model):
    """Every distinct value, in a tally and in those of any later chunks of rows.

    The tallies are merged, and the curves are built, when first needed. Threads that race to
    do so get equal results. `scores` are those of the tally's values, if the fit computed
    them. They come in pieces, as columns of one size share theirs. If they are `pinned`, they
    were saved with the model, and do not follow from the tally.
    """

    def __init__(
        self,
        rule: Rule,
        fuzz: Floats,
        totals: Array,
        n_rows: Array,
        tally: Tally,
        scores: Sequence[Floats] = (),
        waiting: _Waiting | None = None,
        pinned: bool = False,
    ) -> None:
        self.rule = rule
        self.fuzz = fuzz
        self.totals = totals
        self.n_rows = n_rows
        self._tallies = tally, waiting  # one attribute, so that no thread sees half a merge
        self.scores = scores
        self.pinned = pinned
        self._plain: Curve | None = None
        self._spanned: Curve | None = None

    def tally(self) -> Tally:
        merged, waiting = self._tallies
        if waiting is not None:
            merged = merge_tallies([merged, *waiting.in_order()])
            self._tallies = merged, None
        return merged

    def curve(self, spans: bool = False, scorer: Scorer | None = None) -> Curve:
        if spans and self.rule.has_quantile_curve:
            if self._spanned is None:
                self._spanned = self._build_curve(scorer, spans=True)
            return self._spanned
        if self._plain is None:
            self._plain = self._build_curve(scorer, spans=False)
        return self._plain

    def both_curves(self, scorer: Scorer | None = None) -> Curves:
        """Return all that any `interpolation` could need. Blocks can share a `scorer`."""
        scorer = scorer or self.rule.new_scorer()
        plain = self.curve(spans=False, scorer=scorer)
        if not self.rule.has_quantile_curve:
            return Curves(plain, None)
        return Curves(plain, self.curve(spans=True, scorer=scorer))

    def select(self, columns: Indices) -> Self:
        entries, bounds = ragged.select(self.tally().bounds, columns)
        tally = self.tally().pick(entries, bounds)
        scores = [self._joined_scores()[entries]] if self.scores else []
        totals, n_rows = self.totals[columns], self.n_rows[columns]
        return type(self)(
            self.rule, self.fuzz[columns], totals, n_rows, tally, scores, pinned=self.pinned
        )

    @quietly
    def thin(self, max_error: float, scorer: Scorer | None = None) -> "ThinnedModel":
        return self.unthinned(max_error, scorer).thin(max_error)

    def unthinned(self, max_error: float, scorer: Scorer | None = None) -> "ThinnedModel":
        """Return the model with this `max_error` that has dropped nothing."""
        curves, is_full = self.both_curves(scorer), np.full(len(self.totals), not self.pinned)
        return ThinnedModel(self.rule, self.totals, self.n_rows, curves, max_error, is_full)

    def check_extends(self, rule: Rule, fuzz: Floats) -> None:
        """Refuse to add rows that would not give the result of one fit."""
        if self.pinned:
            raise ValueError(
                "partial_fit cannot carry on, as this model was saved with scores that another "
                "rule smoothed. Fit it anew, on all the rows."
            )
        changed = [name for name, value in vars(rule).items() if value != getattr(self.rule, name)]
        if not np.array_equal(fuzz, self.fuzz):
            changed.append("fuzz")
        if changed:
            raise ValueError(
                f"partial_fit cannot carry on, as {' and '.join(changed)} changed since the "
                "last chunk. Restore the setting, or call fit to start again."
            )

    def merge(self, other: Self) -> Self:
        """Return the model of these rows and of the other's. This one stays as it is."""
        totals, chunk = self.totals + other.totals, other.tally()
        merged, waiting = self._tallies
        # A column costs something even where it has no values.
        size = len(chunk.values) + len(totals) + (0 if waiting is None else waiting.size)
        waiting = _Waiting(chunk, waiting, size)
        n_rows = self.n_rows + other.n_rows
        model = type(self)(self.rule, self.fuzz, totals, n_rows, merged, waiting=waiting)
        if size > _GROWTH_BETWEEN_MERGES * (len(merged.values) + len(totals)):
            model.tally()
        return model

    def _curves_in_memory(self) -> Iterable[Curve | None]:
        return self._plain, self._spanned

    @quietly
    def _build_curve(self, scorer: Scorer | None, spans: bool) -> Curve:
        scorer = scorer or self.rule.new_scorer()
        tally = scorer.rescaled(self.tally(), self.totals, self.n_rows)
        if not self.scores:
            self.scores = [score_values(tally, self.fuzz, scorer)]
        span_scorer = scorer if spans or scorer.splits_ties else None
        curve = build_curve(tally, self.fuzz, self._joined_scores(), span_scorer)
        return replace(curve, tally=self.tally())  # which has the weights' own unit

    def _joined_scores(self) -> Floats:
        pieces = self.scores
        if len(pieces) > 1:
            pieces = self.scores = [np.concatenate(pieces)]
        return pieces[0]


class ThinnedModel(Model):
    """Curves that keep some of the values, the same in each, at the full reference's scores.

    It has both curves, as `interpolation` may still be changed. A column `is_full` if it has kept
    all its values, so that its scores need not be saved.
    """

    def __init__(
        self,
        rule: Rule,
        totals: Array,
        n_rows: Array,
        curves: Curves,
        max_error: float,
        is_full: Mask,
    ) -> None:
        self.rule = rule
        self.fuzz = curves.plain.fuzz
        self.totals = totals
        self.n_rows = n_rows
        self.is_full = is_full
        # The two curves have equal tallies, so they share one.
        self.curves = curves.apply(lambda curve: replace(curve, tally=curves.plain.tally))
        self.max_error = max_error

    @property
    def has_lost_spans(self) -> bool:
        """Say whether this model was saved without the spanned curve that its rule has."""
        return self.rule.has_quantile_curve and self.curves.spanned is None

    def tally(self) -> Tally:
        return self.curves.plain.tally

    def curve(self, spans: bool = False) -> Curve:
        if spans and self.has_lost_spans:
            raise ValueError(
                "interpolation='quantile' needs the spans of ties, which this thinned model was "
                "saved without. Fit it again."
            )
        if spans and self.curves.spanned is not None:
            return self.curves.spanned
        return self.curves.plain

    def select(self, columns: Indices) -> Self:
        curves = self.curves.apply(lambda curve: curve.select(columns))
        totals, n_rows, is_full = self.totals[columns], self.n_rows[columns], self.is_full[columns]
        return type(self)(self.rule, totals, n_rows, curves, self.max_error, is_full)

    @quietly
    def thin(self, max_error: float) -> "ThinnedModel":
        is_kept = self.curves.plain.needed_within(error_bound(self.rule, max_error))
        stays_full = self.is_full & ~self._thinning_pays(is_kept)
        is_kept |= stays_full.repeat(self.tally().sizes)
        curves = self.curves.apply(lambda curve: curve.keep(is_kept))
        return ThinnedModel(self.rule, self.totals, self.n_rows, curves, max_error, stays_full)

    def _thinning_pays(self, is_kept: Mask) -> Mask:
        """Say which columns drop more numbers than the scores of the rest take to save."""
        n_scores = np.full(len(is_kept), 3 if self.rule.ties in SPLITTING_RULES else 1)
        if self.curves.spanned is not None:
            n_scores[self.curves.spanned.has_span] += 3  # a span's two ends, and its place
        saving = ragged.sums(np.where(is_kept, -n_scores, 1), self.tally().bounds)
        return np.asarray(saving > _COST_OF_THINNING)

    def _curves_in_memory(self) -> Iterable[Curve | None]:
        return self.curves


def error_bound(rule: Rule, max_error: float) -> float:
    """Return how far thinning may move a score, so that float32 output is within `max_error`."""
    if not rule.family.normal:  # only Normal scores come as float32
        return max_error
    return max(max_error - _FLOAT32_ALLOWANCE, max_error / 2)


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
