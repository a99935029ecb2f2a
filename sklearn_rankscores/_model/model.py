"""What a fit learns: each column's reference values, and the curve that they define.

A `FullModel` has every distinct value, so it can take more rows, and build any curve when it
is first needed. A `ThinnedModel` has dropped values, so it has only the curves that it kept.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any, Self, TypeVar

import numpy as np

from .._core import ragged
from .._core.arrays import Array, Floats, Indices
from .._core.blocks import ragged_blocks
from .._core.curve import Curve, build_curve, score_values
from .._core.entries import stack_rows
from .._core.limits import Limits
from .._core.numbers import as_numbers, as_plain
from .._core.reading import CurveOptions
from .._core.scores.ties import Scorer
from .._core.tally import Tally, tally_block
from .applying import check_limits, invert_table, score_table
from .jobs import quietly
from .settings import Rule
from .table import Table

# Merging only when the new chunks are this many times what is already merged keeps the
# cost of all merges near that of the last one, and memory in proportion to the result.
_GROWTH_BETWEEN_MERGES = 3

# The most that rounding two Normal scores to float32 adds to the distance between them.
_FLOAT32_ALLOWANCE = 2.0**-20

Whole = TypeVar("Whole")


class Model(ABC):
    """The reference of each column, negated if the rule is descending.

    There are up to two `curves`. That under the key True gives ties the spans that
    ``interpolation="quantile"`` needs, and that under False serves the other interpolations.
    """

    rule: Rule
    fuzz: Floats
    totals: Array
    curves: dict[bool, Curve]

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

    @quietly
    def score(self, table: Table, options: CurveOptions, n_jobs: int | None) -> Any:
        """Return the scores of new values."""
        return score_table(self.curve(options.has_spans), self.rule, options, table, n_jobs)

    @quietly
    def invert(self, table: Table, options: CurveOptions, n_jobs: int | None) -> Any:
        """Return the values that have these scores."""
        self.check_limits(options.limits, table)
        return invert_table(self.curve(options.has_spans), self.rule, options, table, n_jobs)

    @quietly
    def check_limits(self, limits: Limits | None, table: Table, is_final: bool = True) -> None:
        """Refuse limits that do not suit the table's columns. More rows may follow if not final."""
        if limits is not None:
            check_limits(self.tally(), self.rule, limits, table, is_final)

    def nbytes(self) -> int:
        arrays = [*vars(self.tally()).values(), *(curve.scores for curve in self.curves.values())]
        return sum(array.nbytes for array in arrays if array is not None)

    @cached_property
    def values_by_column(self) -> list[Array]:
        values = self.tally().values
        values = 0.0 - values if self.rule.descending else values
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


class FullModel(Model):
    """Every distinct value, in one tally for each chunk of rows.

    The tallies are merged, and the curves are built, when first needed. Threads that race to
    do so get equal results. `scores` are those of the tally's values, if the fit computed
    them. They come in pieces, as columns of one size share theirs.
    """

    def __init__(
        self,
        rule: Rule,
        fuzz: Floats,
        totals: Array,
        tallies: Sequence[Tally],
        scores: Sequence[Floats] = (),
    ) -> None:
        self.rule, self.fuzz, self.totals = rule, fuzz, totals
        self.tallies, self.scores, self.curves = tuple(tallies), scores, {}

    @quietly
    def tally(self) -> Tally:
        tallies = self.tallies
        if len(tallies) > 1:
            tallies = self.tallies = (merge_tallies(tallies),)
        return tallies[0]

    def curve(self, spans: bool = False) -> Curve:
        key = spans and self.rule.has_quantile_curve
        return self.curves.get(key) or self._build_curve(key, self.rule.new_scorer())

    def select(self, columns: Indices) -> Self:
        entries, bounds = ragged.select(self.tally().bounds, columns)
        tally = self.tally().pick(entries, bounds)
        scores = [self._joined_scores()[entries]] if self.scores else []
        return type(self)(self.rule, self.fuzz[columns], self.totals[columns], [tally], scores)

    @quietly
    def thin(self, max_error: float, scorer: Scorer | None = None) -> "ThinnedModel":
        """Keep both curves, as `interpolation` may still be changed. Blocks share a `scorer`."""
        scorer, bound = scorer or self.rule.new_scorer(), error_bound(self.rule, max_error)
        curves = {
            key: (self.curves.get(key) or self._build_curve(key, scorer)).thinned(bound)
            for key in {False, self.rule.has_quantile_curve}
        }
        return ThinnedModel(self.rule, self.totals, curves, max_error)

    @classmethod
    def concatenate(cls, parts: Iterable[Self], capacity: int) -> Self:
        others = []  # all but the tallies, so that each of those is freed once it is copied

        def tallies() -> Iterator[Tally]:
            for part in parts:
                others.append((part.rule, part.fuzz, part.totals, part.scores))
                yield part.tally()

        tally = Tally.concatenate(tallies(), capacity)
        rules, fuzz, totals, scores = zip(*others, strict=True)
        pieces = list(chain(*scores)) if all(scores) else []
        return cls(rules[0], np.concatenate(fuzz), np.concatenate(totals), [tally], pieces)

    def check_extends(self, rule: Rule, fuzz: Floats) -> None:
        """Refuse to add rows that would not give the result of one fit."""
        rule = replace(rule, is_current=self.rule.is_current)
        changed = [name for name, value in vars(rule).items() if value != getattr(self.rule, name)]
        changed += [] if np.array_equal(fuzz, self.fuzz) else ["fuzz"]
        if changed:
            raise ValueError(
                f"partial_fit cannot carry on, as {' and '.join(changed)} changed since the "
                "last chunk. Restore the setting, or call fit to start again."
            )

    def merge(self, *others: Self) -> Self:
        """Return the model of these rows and of the others' together."""
        totals = sum((other.totals for other in others), start=self.totals)
        tallies = sum((other.tallies for other in others), start=self.tallies)
        model = type(self)(self.rule, self.fuzz, totals, tallies)
        merged, *waiting = (len(tally.values) + len(totals) for tally in tallies)
        if sum(waiting) > _GROWTH_BETWEEN_MERGES * merged:
            model.tally()
        return model

    @quietly
    def _build_curve(self, spans: bool, scorer: Scorer) -> Curve:
        tally = self.tally()
        if not self.scores:
            self.scores = [score_values(tally, self.fuzz, scorer)]
        spanner = scorer if spans or scorer.splits_ties else None
        self.curves[spans] = build_curve(tally, self.fuzz, self._joined_scores(), spanner)
        return self.curves[spans]

    def _joined_scores(self) -> Floats:
        pieces = self.scores
        if len(pieces) > 1:
            pieces = self.scores = [np.concatenate(pieces)]
        return pieces[0]


class ThinnedModel(Model):
    """Curves that keep some of the values, the same in each, at the full reference's scores."""

    def __init__(
        self, rule: Rule, totals: Array, curves: dict[bool, Curve], max_error: float
    ) -> None:
        self.rule, self.fuzz, self.totals = rule, curves[False].fuzz, totals
        self.curves = {key: replace(c, tally=curves[False].tally) for key, c in curves.items()}
        self.max_error = max_error

    def tally(self) -> Tally:
        return self.curves[False].tally

    def curve(self, spans: bool = False) -> Curve:
        key = spans and self.rule.has_quantile_curve
        if key not in self.curves:
            raise ValueError(
                "interpolation='quantile' needs the spans of ties, which this model lost "
                "when sklearn-rankscores 1.0 thinned it. Fit it again."
            )
        return self.curves[key]

    def select(self, columns: Indices) -> Self:
        curves = {key: curve.select(columns) for key, curve in self.curves.items()}
        return type(self)(self.rule, self.totals[columns], curves, self.max_error)

    @quietly
    def thin(self, max_error: float) -> "ThinnedModel":
        bound = error_bound(self.rule, max_error)
        curves = {key: curve.thinned(bound) for key, curve in self.curves.items()}
        return ThinnedModel(self.rule, self.totals, curves, max_error)

    @classmethod
    def concatenate(cls, parts: Iterable[Self], capacity: int) -> Self:
        first, *_ = parts = list(parts)
        curves = {key: Curve.concatenate([p.curves[key] for p in parts]) for key in first.curves}
        totals = np.concatenate([part.totals for part in parts])
        return cls(first.rule, totals, curves, first.max_error)


def join(parts: Iterable[tuple[Indices, Model]], max_error: float | None, capacity: int) -> Model:
    """Put together models that are thinned alike, each given after the numbers of its columns.

    They have at most `capacity` reference values in all.
    """
    cls = FullModel if max_error is None else ThinnedModel
    model, order = _concatenate(cls.concatenate, parts, capacity)
    return model if order is None else model.select(order)


def error_bound(rule: Rule, max_error: float) -> float:
    """Return how far thinning may move a score, so that float32 output is within `max_error`."""
    return max(max_error - _FLOAT32_ALLOWANCE * rule.family.normal, max_error / 2)


def merge_tallies(tallies: Sequence[Tally]) -> Tally:
    rows = stack_rows(tallies)
    parts = (
        (place.columns, tally_block(as_numbers(values), weights, margins).compressed())
        for place, values, weights, margins in ragged_blocks(rows)
    )
    tally, order = _concatenate(Tally.concatenate, parts, len(rows.values))
    return tally if order is None else tally.pick(*ragged.select(tally.bounds, order))


def _concatenate(
    concatenate: Callable[[Any, int], Whole], parts: Iterable[tuple[Indices, Any]], capacity: int
) -> tuple[Whole, Indices | None]:
    """Concatenate parts as they come. Also return the order that sorts their columns, if any."""
    numbers = []

    def without_numbers() -> Iterator[Any]:
        for columns, part in parts:
            numbers.append(columns)
            yield part

    whole, in_turn = concatenate(without_numbers(), capacity), np.concatenate(numbers)
    return whole, None if (in_turn[1:] > in_turn[:-1]).all() else np.argsort(in_turn)
