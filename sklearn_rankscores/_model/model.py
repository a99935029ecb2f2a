"""What a fit learns: each column's reference values, and the curve that they define."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any, Self

import numpy as np

from .._core import ragged
from .._core.arrays import Array, Floats, Indices
from .._core.blocks import ragged_blocks
from .._core.curve import Curve, build_curve, score_values
from .._core.entries import Entries
from .._core.limits import Limits
from .._core.numbers import as_numbers, as_plain
from .._core.reading import Reading
from .._core.scores.ties import Scorer
from .._core.tally import Tally, tally_block
from .jobs import quietly
from .reading import check_limits, invert_table, score_table
from .settings import Rule
from .table import Table

# Merging only when the new chunks are this many times what is already merged keeps the
# cost of all merges near that of the last one, and memory in proportion to the result.
_GROWTH_BETWEEN_MERGES = 3

# The most that rounding two Normal scores to float32 adds to the distance between them.
_FLOAT32_ALLOWANCE = 2.0**-20


class Model:
    """The reference of each column, negated if the rule is descending.

    A full model is its `tallies`, one for each chunk of rows. They are merged, and
    the curves are built, when first needed; threads that race to do so get equal results.
    `scores` are those of the tally's values, if the fit computed them. They come in pieces,
    as columns of one size share theirs.

    A thinned model is its `curves`. Their key says whether ties have the spans that
    ``interpolation="quantile"`` adds.
    """

    def __init__(
        self,
        rule: Rule,
        fuzz: Floats,
        totals: Array,
        tallies: Sequence[Tally],
        scores: Sequence[Floats] = (),
    ) -> None:
        self.rule = rule
        self.fuzz = fuzz
        self.totals = totals
        self.max_error: float | None = None
        self.tallies = tuple(tallies)
        self.curves: dict[bool, Curve] = {}
        self.scores = scores

    @classmethod
    def thinned(
        cls, rule: Rule, totals: Array, curves: dict[bool, Curve], max_error: float
    ) -> Self:
        tally = curves[False].tally
        model = cls(rule, curves[False].fuzz, totals, [tally])
        model.max_error = max_error
        model.curves = {key: replace(curve, tally=tally) for key, curve in curves.items()}
        return model

    @classmethod
    def join(cls, parts: Iterable[tuple[Indices, Self]], capacity: int) -> Self:
        """Put together the models of different columns, each given after its columns' numbers.

        They have at most `capacity` reference values in all.
        """
        piles = {name: ragged.Pile(capacity) for name in ("values", "weights", "margins")}
        columns, fuzz, totals, sizes, thinned = [], [], [], [], []
        scores: list[Sequence[Floats]] = []
        for own, part in parts:
            tally = part.tally()
            columns.append(own)
            fuzz.append(part.fuzz)
            totals.append(part.totals)
            sizes.append(tally.sizes)
            scores.append(part.scores)
            if part.max_error is not None:
                thinned.append(part.curves)
                continue
            for name, pile in piles.items():
                pile.add(getattr(tally, name), len(tally.values))
        in_turn = np.concatenate(columns)
        order = np.argsort(in_turn)
        if part.max_error is not None:
            curves = {key: Curve.join([c[key] for c in thinned], columns) for key in part.curves}
            return cls.thinned(part.rule, np.concatenate(totals)[order], curves, part.max_error)

        values, weights, margins = (pile.joined() for pile in piles.values())
        tally = Tally(values, ragged.bounds_of(np.concatenate(sizes)), weights, margins)
        pieces = list(chain(*scores)) if all(scores) else []
        model = cls(part.rule, np.concatenate(fuzz), np.concatenate(totals), [tally], pieces)
        return model if (in_turn[1:] > in_turn[:-1]).all() else model.select(order)

    def select(self, columns: Indices) -> Self:
        """Return the model of these columns, in this order."""
        tally = self.tally()
        starts = tally.bounds[columns]
        sizes = tally.bounds[columns + 1] - starts
        entries = ragged.ranges(starts, sizes)
        tally = tally.pick(entries, ragged.bounds_of(sizes))
        fuzz, totals = self.fuzz[columns], self.totals[columns]
        if self.max_error is None:
            scores = [self._joined_scores()[entries]] if self.scores else []
            return type(self)(self.rule, fuzz, totals, [tally], scores)
        curves = {
            key: Curve(tally, curve.scores.take(entries, axis=1), fuzz, curve.tails[columns])
            for key, curve in self.curves.items()
        }
        return self.thinned(self.rule, totals, curves, self.max_error)

    def check_extends(self, rule: Rule, fuzz: Floats) -> None:
        """Refuse to add rows that would not give the result of one fit."""
        if self.max_error is not None:
            raise ValueError(
                "partial_fit needs the full reference, but this one was thinned by "
                "max_error or compact. Call fit to start again."
            )
        rule = replace(rule, is_current=self.rule.is_current)
        changed = [name for name, value in vars(rule).items() if value != getattr(self.rule, name)]
        changed += [] if np.array_equal(fuzz, self.fuzz) else ["fuzz"]
        if changed:
            raise ValueError(
                f"partial_fit cannot carry on, as {' and '.join(changed)} changed since the "
                "last chunk. Restore the setting, or call fit to start again."
            )

    def merge(self, *others: Self) -> Self:
        """Return the full model of these rows and of the others' together."""
        totals = sum((other.totals for other in others), start=self.totals)
        tallies = sum((other.tallies for other in others), start=self.tallies)
        model = type(self)(self.rule, self.fuzz, totals, tallies)
        merged, *waiting = (len(tally.values) + len(totals) for tally in tallies)
        if sum(waiting) > _GROWTH_BETWEEN_MERGES * merged:
            model.tally()
        return model

    @quietly
    def thin(self, max_error: float | None, scorer: Scorer | None = None) -> Self:
        """Return a model whose scores are within `max_error`, or this one for None."""
        if max_error is None:
            return self
        allowance = _FLOAT32_ALLOWANCE if self.rule.family.normal else 0
        bound = max(max_error - allowance, max_error / 2)
        # Both curves keep the same values, so `interpolation` can still be changed.
        keys = list(self.curves) if self.max_error else {False, self.rule.has_quantile_curve}
        curves = {key: self.curve(key, scorer).thinned(bound) for key in keys}
        return self.thinned(self.rule, self.totals, curves, max_error)

    @quietly
    def score(self, table: Table, reading: Reading, n_jobs: int | None) -> Any:
        """Return the scores of new values."""
        return score_table(self.curve(reading.has_spans), self.rule, reading, table, n_jobs)

    @quietly
    def invert(self, table: Table, reading: Reading, n_jobs: int | None) -> Any:
        """Return the values that have these scores."""
        self.check_limits(reading.limits, table)
        return invert_table(self.curve(reading.has_spans), self.rule, reading, table, n_jobs)

    @quietly
    def check_limits(self, limits: Limits | None, table: Table, is_final: bool = True) -> None:
        """Refuse limits that do not suit the table's columns. More rows may follow if not final."""
        if limits is not None:
            check_limits(self.tally(), self.rule, limits, table, is_final)

    def nbytes(self) -> int:
        arrays = [array for tally in self.tallies for array in vars(tally).values()]
        arrays += [curve.scores for curve in self.curves.values()]
        return sum(array.nbytes for array in arrays if array is not None)

    @quietly
    def tally(self) -> Tally:
        tallies = self.tallies
        if len(tallies) > 1:
            tallies = self.tallies = (_merge(tallies),)
        return tallies[0]

    @quietly
    def curve(self, spans: bool = False, scorer: Scorer | None = None) -> Curve:
        """Return the fitted function, with the spans of all ties if `spans` is set."""
        key = spans and self.rule.has_quantile_curve
        if key not in self.curves:
            if self.max_error is not None:
                raise ValueError(
                    "interpolation='quantile' needs the spans of ties, which this model lost "
                    "when sklearn-rankscores 1.0 thinned it. Fit it again."
                )
            tally, scorer = self.tally(), scorer or self.rule.new_scorer()
            if not self.scores:
                self.scores = [score_values(tally, self.fuzz, scorer)]
            spanner = scorer if key or scorer.splits_ties else None
            self.curves[key] = build_curve(tally, self.fuzz, self._joined_scores(), spanner)
        return self.curves[key]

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

    def _joined_scores(self) -> Floats:
        pieces = self.scores
        if len(pieces) > 1:
            pieces = self.scores = [np.concatenate(pieces)]
        return pieces[0]

    def _by_column(self, entries: Array) -> list[Array]:
        """Return read-only views, ascending by value: writes would corrupt the model."""
        entries = entries.view()
        entries.flags.writeable = False
        columns = np.split(entries, self.tally().bounds[1:-1])
        return [column[::-1] for column in columns] if self.rule.descending else columns


def _merge(tallies: Sequence[Tally]) -> Tally:
    every_column = np.arange(len(tallies[0].sizes))
    parts, columns = [], []
    for block in ragged_blocks(Entries.join(tallies, [every_column] * len(tallies))):
        tally = tally_block(as_numbers(block.values), block.weights, block.margins)
        parts.append(tally.compressed())
        columns.append(block.place.columns)
    return Tally.join(parts, columns)
