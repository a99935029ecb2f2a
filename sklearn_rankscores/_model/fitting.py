"""Running the core on every block of a table, with joblib.

Tasks return their results and write to nothing shared, so any back end will do. Threads
are the default, as NumPy releases the GIL.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from .._core.arrays import Array, Floats
from .._core.blocks import Block, Place
from .._core.lookup import Lookup, OutOfBoundsError
from .._core.numbers import as_numbers
from .._core.ranking import score_block
from .._core.tally import Tally, tally_block
from .._input.parameters import Rule
from .layouts import Samples, columns_to_count
from .model import Reference

Result = TypeVar("Result")


class Fit:
    """The settings of one fit, and the tasks that apply them to its blocks."""

    def __init__(
        self,
        rule: Rule,
        fuzz: Floats,
        max_error: float | None = None,
        n_jobs: int | None = 1,
        new_lookup: Callable[..., Lookup] = Lookup,
    ) -> None:
        self.rule = rule
        self.fuzz = fuzz
        self.max_error = max_error
        self.n_jobs = n_jobs
        self._new_lookup = new_lookup
        self._scorer = rule.new_scorer()

    def count(self, table: Any, weights: Array | None = None) -> Reference:
        """Return the reference of a dense or sparse table's columns."""
        blocks = columns_to_count(table, self.rule, weights)
        places, parts = zip(*_run(self._count_block, blocks, self.n_jobs), strict=True)
        return Reference.from_columns(parts, [place.samples for place in places])

    def score(self, samples: Samples, seed: int) -> Any:
        """Return the table of the samples' own scores."""
        out = np.empty(samples.shape)
        for place, (scores, _) in self._scored_blocks(samples, seed):
            place.store(scores, out)
        return samples.to_table(out)

    def count_and_score(self, samples: Samples, seed: int, dtype: type) -> tuple[Reference, Any]:
        """Do both, with one sort."""
        out: Floats = np.empty(samples.shape, dtype=dtype)
        parts, columns = [], []
        for place, (scores, part) in self._scored_blocks(samples, seed):
            place.store(scores, out)
            parts.append(part)
            columns.append(place.samples)
        return Reference.from_columns(parts, columns), samples.to_table(out)

    def _scored_blocks(
        self, samples: Samples, seed: int
    ) -> Iterator[tuple[Place, tuple[Floats, Reference]]]:
        return _run(partial(self._score_block, seed), samples.blocks, self.n_jobs)

    def _count_block(self, block: Block) -> Reference:
        values = as_numbers(block.values, self.rule.descending)
        return self._reference(block, tally_block(values, block.weights, block.margins))

    def _score_block(self, seed: int, block: Block) -> tuple[Floats, Reference]:
        values = as_numbers(block.values, self.rule.descending)
        samples = block.place.samples
        fuzz, own_seed = self.fuzz[samples], [seed, samples[0]]
        scores, tally = score_block(
            values, block.weights, block.margins, fuzz, self._scorer, own_seed
        )
        reference = self._reference(block, tally)
        if block.weights is not None and not block.weights.all():
            # Rows of weight 0 are not in the reference, and are scored as new values.
            weightless = block.weights == 0
            lookup = self._new_lookup(reference.curve(self._scorer))
            try:
                new = lookup.scores(np.arange(len(samples)), np.where(weightless, values, np.nan))
            except OutOfBoundsError as error:
                raise OutOfBoundsError(samples[error.args[0]], error.args[1]) from None
            np.copyto(scores, new, where=weightless)
        return scores, reference

    def _reference(self, block: Block, tally: Tally) -> Reference:
        reference = Reference.full(self.rule, self.fuzz[block.place.samples], tally)
        return reference.compacted(self.max_error, self._scorer)


def look_up_scores(
    lookup: Lookup, samples: Samples, descending: bool, dtype: type, n_jobs: int | None
) -> Any:
    """Return the table of the scores of new values."""
    out: Floats = np.empty(samples.shape, dtype=dtype)
    for place, scores in _run(partial(_scores, lookup, descending), samples.blocks, n_jobs):
        with np.errstate(over="ignore"):  # an extrapolated score may not fit a float32
            place.store(scores, out)
    return samples.to_table(out)


def look_up_values(
    lookup: Lookup, samples: Samples, descending: bool, were_float32: bool, n_jobs: int | None
) -> Floats:
    """Return the values of scores, as the array that `samples.to_table` takes."""
    out = np.empty(samples.shape)
    task = partial(_values, lookup, descending, were_float32)
    for place, values in _run(task, samples.blocks, n_jobs):
        place.store(values, out)
    return out


def _scores(lookup: Lookup, descending: bool, block: Block) -> Floats:
    return lookup.scores(block.place.samples, as_numbers(block.values, descending))


def _values(lookup: Lookup, descending: bool, were_float32: bool, block: Block) -> Floats:
    values = lookup.values(block.place.samples, as_numbers(block.values), were_float32)
    return 0.0 - values if descending else values


def _run(
    task: Callable[[Block], Result], blocks: Iterator[Block], n_jobs: int | None
) -> Iterator[tuple[Place, Result]]:
    """Yield each block's result in turn, so that only a few are held at once."""
    first_two = list(islice(blocks, 2))
    n_jobs = effective_n_jobs(n_jobs) if len(first_two) > 1 else 1
    blocks = chain(first_two, blocks)
    if n_jobs == 1:
        yield from (_call(task, block) for block in blocks)
        return
    try:
        parallel = Parallel(n_jobs, prefer="threads", return_as="generator")
    except ValueError:  # this back end can only return a list
        parallel = Parallel(n_jobs, prefer="threads")
    yield from parallel(delayed(_call)(task, block) for block in blocks)


def _call(task: Callable[[Block], Result], block: Block) -> tuple[Place, Result]:
    # The core lets extreme values overflow or give NaN, and then mends those results.
    with np.errstate(all="ignore"):
        return block.place, task(block)
