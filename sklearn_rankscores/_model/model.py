"""What a fit learns: each column's reference sample, and the curve that it defines."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from .._core.arrays import Array, Floats, Indices
from .._core.blocks import ragged_blocks
from .._core.curve import Curve, assemble_curves, build_curve
from .._core.numbers import as_numbers, as_plain
from .._core.scores.families import get_family
from .._core.scores.ties import Scorer
from .._core.tally import Tally, assemble, tally_block
from .._input.parameters import Rule

# Merging only when the new chunks are this many times what is already merged keeps the
# cost of all merges near that of the last one, and memory in proportion to the result.
_GROWTH_BETWEEN_MERGES = 3

# The most that rounding two Normal scores to float32 adds to the distance between them.
_FLOAT32_ALLOWANCE = 2.0**-20


class Reference:
    """The reference samples of some columns, negated if the rule is descending.

    A full reference is its `tallies`, one for each chunk of rows. They are merged, and
    the curve is built, when first needed; threads that race to do so get equal results.
    A thinned reference is its curve.
    """

    def __init__(self, rule: Rule, fuzz: Floats, totals: Array, tallies: Sequence[Tally]) -> None:
        self.rule = rule
        self.fuzz = fuzz
        self.totals = totals
        self.max_error: float | None = None
        self._tallies = tuple(tallies)
        self._curve: Curve | None = None

    @classmethod
    def full(cls, rule: Rule, fuzz: Floats, tally: Tally) -> Self:
        return cls(rule, fuzz, tally.totals(), [tally.compressed()])

    @classmethod
    def thinned(cls, rule: Rule, totals: Array, curve: Curve, max_error: float) -> Self:
        reference = cls(rule, curve.fuzz, totals, [curve.tally])
        reference.max_error, reference._curve = max_error, curve
        return reference

    @classmethod
    def from_columns(cls, parts: Sequence[Self], columns: Sequence[Indices]) -> Self:
        """Join the references of different columns, whose numbers are in `columns`."""
        rule, max_error = parts[0].rule, parts[0].max_error
        order = np.argsort(np.concatenate(columns))
        totals = np.concatenate([part.totals for part in parts])[order]
        if max_error is not None:
            curve = assemble_curves([part.curve() for part in parts], columns)
            return cls.thinned(rule, totals, curve, max_error)
        fuzz = np.concatenate([part.fuzz for part in parts])[order]
        return cls(rule, fuzz, totals, [assemble([part.tally() for part in parts], columns)])

    def check_extends(self, rule: Rule, fuzz: Floats) -> None:
        """Refuse to add rows that would not give the result of one fit."""
        if self.max_error is not None:
            raise ValueError(
                "partial_fit needs the full reference, but this one was thinned by "
                "max_error or compact. Call fit to start again."
            )
        changed = [name for name, value in vars(rule).items() if value != getattr(self.rule, name)]
        changed += [] if np.array_equal(fuzz, self.fuzz) else ["fuzz"]
        if changed:
            raise ValueError(
                f"partial_fit cannot carry on, as {' and '.join(changed)} changed since the "
                "last chunk. Restore the setting, or call fit to start again."
            )

    def with_rows(self, *others: Self) -> Self:
        """Return the full reference of these rows and of the others' together."""
        totals = sum((other.totals for other in others), start=self.totals)
        tallies = sum((other._tallies for other in others), start=self._tallies)
        reference = type(self)(self.rule, self.fuzz, totals, tallies)
        merged, *waiting = (len(tally.values) + len(totals) for tally in tallies)
        if sum(waiting) > _GROWTH_BETWEEN_MERGES * merged:
            reference.tally()
        return reference

    def compacted(self, max_error: float | None, scorer: Scorer | None = None) -> Self:
        """Return a reference whose scores are within `max_error`, or this one for None."""
        if max_error is None:
            return self
        allowance = _FLOAT32_ALLOWANCE if get_family(self.rule.scores).normal else 0
        with np.errstate(all="ignore"):
            curve = self.curve(scorer).thinned(max(max_error - allowance, max_error / 2))
        return self.thinned(self.rule, self.totals, curve, max_error)

    def nbytes(self) -> int:
        arrays = [array for tally in self._tallies for array in vars(tally).values()]
        arrays.append(self._curve and self._curve.scores)
        return sum(array.nbytes for array in arrays if array is not None)

    def tally(self) -> Tally:
        tallies = self._tallies
        if len(tallies) > 1:
            with np.errstate(all="ignore"):
                tallies = self._tallies = (_merge(tallies),)
        return tallies[0]

    def curve(self, scorer: Scorer | None = None) -> Curve:
        if self._curve is None:
            with np.errstate(all="ignore"):
                self._curve = build_curve(self.tally(), self.fuzz, scorer or self.rule.new_scorer())
        return self._curve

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


def _merge(tallies: Sequence[Tally]) -> Tally:
    every_column = np.arange(len(tallies[0].sizes))
    parts, columns = [], []
    for block in ragged_blocks(assemble(tallies, [every_column] * len(tallies))):
        parts.append(
            tally_block(as_numbers(block.values), block.weights, block.margins).compressed()
        )
        columns.append(block.place.samples)
    return assemble(parts, columns)
