"""The fit in which no worker needs a whole column, from summaries that can be merged.

A *sketch* keeps the values at ranks that are evenly spaced in score. Each takes the weight of
those dropped after it, so a merged sketch has only rough ranks. It serves to choose *cuts*.

A *lumped* tally has exact ranks. It keeps the cuts, and the first and the last value between
each two of them. The others there become one entry, a *lump*. What is first or last among all
the rows is so in every part that has it, so lumping the merged parts again loses nothing.

One pass sketches the columns, to choose their cuts. A second lumps them at those cuts, which
gives exact scores to all but the lumps. If the scores on either side of every lump are within
`max_error`, the lumps can be dropped. If not, both passes are run again with a finer sketch.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .._core import ragged
from .._core.arrays import BLOCK_SIZE, Array, Floats, Indices, Mask, quietly, slices
from .._core.numbers import narrow, remainders, rounded
from .._core.scores.families import Family
from .._core.tally import Tally, merge_tallies, pool
from .._input.checks import refuse
from .._input.messages import warn
from .._input.schema import Schema
from .._model import fitting
from .._model.model import FullModel, Model, ThinnedModel, error_bound
from .._model.settings import Rule, Settings
from .source import Partition, Source, Summary, check_summary, merge_summaries, no_rows

# Each level of merging blurs a sketch by up to its spacing, so that must be well within the bound.
_STEPS_PER_BOUND = 3
# Ranks grow with the number of rows, which the first pass does not know yet.
_FIRST_SPACING_OF_RANKS = 1e-3
# With fewer distinct values than this, keeping them all costs too little to warn of.
_MANY_VALUES = 5000
# Φ⁻¹ is flattest at the median, where its slope is √(2π).
_LEAST_NORMAL_SLOPE = 2.5

#: Makes the tally of the column with this number smaller.
Reducer = Callable[[int, Tally], Tally]

_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class _Reduced(NamedTuple):
    """Some rows of some columns."""

    summary: Summary
    tallies: dict[int, Tally]
    n_rows: Array
    checksums: Floats


def check_low_memory(settings: Settings) -> None:
    """Refuse the settings under which a score depends on more than the weight on either side."""
    rule = settings.rule
    because = " with low_memory=True"
    if settings.max_error is None:
        refuse("max_error", None, f"a number above 0{because}, {_advice_on_error(rule)}")
    if settings.fuzz.any():
        refuse("fuzz", settings.fuzz.max().item(), f"0{because}")
    if rule.bandwidth:
        refuse("bandwidth", rule.bandwidth, f"0{because}")
    if rule.ties == "dense":
        refuse("ties", rule.ties, f"any other rule{because}")


def fit_in_low_memory(source: Source, settings: Settings, progress: bool) -> tuple[Model, Schema]:
    assert settings.max_error is not None
    rule = settings.rule
    bound = error_bound(rule, settings.max_error)
    step = bound / _STEPS_PER_BOUND
    is_rank = rule.scores == "rank"
    spacings = np.full(len(settings.fuzz), _FIRST_SPACING_OF_RANKS if is_rank else step)
    first = _run_pass(source, settings, progress, partial(_sketch, rule, spacings))
    if first is None:
        raise no_rows()
    schema = check_summary(first.summary)
    _warn_if_nothing_can_go(first, rule, settings.max_error)

    def run_again(reducer: Reducer) -> dict[int, Tally]:
        return _check_unchanged(first, _run_pass(source, settings, progress, reducer)).tallies

    sketches = first.tallies
    totals = np.array([tally.totals()[0] for tally in sketches.values()])
    if is_rank and (totals * spacings > step).any():
        spacings = step / np.maximum(totals, step)
        sketches = run_again(partial(_sketch, rule, spacings))
    while True:
        cuts = [tally.values for tally in sketches.values()]
        model, is_lump = _lumped_model(
            run_again(partial(_lump, cuts)), first.n_rows, cuts, settings
        )
        rises = _largest_rises(model, is_lump)
        if not (rises > bound).any():
            return _without_lumps(model, is_lump, settings.max_error), schema
        spacings = spacings / np.where(rises > bound, 2 * rises / bound, 1)
        sketches = run_again(partial(_sketch, rule, spacings))


def _advice_on_error(rule: Rule) -> str:
    if rule.scores == "rank":
        return "in ranks, such as a thousandth of the number of rows"
    return "such as 0.01" if rule.family.normal or not rule.family.linear else "such as 0.001"


def _warn_if_nothing_can_go(first: _Reduced, rule: Rule, max_error: float) -> None:
    """A value can be dropped only if the scores of its two neighbours are within `max_error`."""
    total, n_rows = first.summary.total, first.n_rows.max(initial=1)
    if rule.scores == "rank":
        least_step = min(total / n_rows, 1)
    elif max(len(tally.values) for tally in first.tallies.values()) >= _MANY_VALUES:
        least_step = (_LEAST_NORMAL_SLOPE if rule.family.normal else 1) / n_rows
    else:
        return
    if max_error < 2 * least_step:
        warn(
            f"max_error={max_error:g} is too small to drop any value, as scores={rule.scores!r} "
            f"rises by {least_step:.2g} or more from each row to the next. So low_memory=True "
            "keeps them all, in more memory than the default mode. Choose a larger max_error, "
            f"{_advice_on_error(rule)}."
        )


def _sketch(rule: Rule, spacings: Floats, column: int, tally: Tally) -> Tally:
    return sketch(tally, rule.family, spacings[column])


def _lump(cuts: Sequence[Array], column: int, tally: Tally) -> Tally:
    return lump(tally, cuts[column])[0]


def _run_pass(
    source: Source, settings: Settings, progress: bool, reducer: Reducer
) -> _Reduced | None:
    """Reduce every column over all the partitions. Return None if those have no rows."""
    graph = source.graph.copy()
    shared = graph.share(reducer)
    tasks = []
    for band in source.bands:
        reduced = source.map(graph, band, _reduce, shared, settings.rule, len(settings.fuzz))
        tasks.append(graph.merge_in_a_tree(_merge, reduced, shared))
    bands = graph.compute(tasks, progress)
    return None if None in bands else _merge(lambda _, tally: tally, *bands)


def _check_unchanged(first: _Reduced, later: _Reduced | None) -> _Reduced:
    checksums = 0 if later is None else later.checksums
    has_changed = ~np.isclose(checksums, first.checksums, rtol=1e-12, atol=0)
    if later is None or has_changed.any():
        name = first.summary.schema.name_of(int(has_changed.argmax()))
        raise ValueError(
            f"X changed between two passes, in {name}. low_memory=True reads it several times. "
            "A sum or a mean after a shuffle or a merge can differ in its last bit from one pass "
            "to the next, and what is random differs unless it has a seed. Pass X.persist(), or "
            "write X to disk and read it back."
        )
    return later


@quietly
def _reduce(partition: Partition, reducer: Reducer, rule: Rule, n_columns: int) -> _Reduced:
    tallies = {}
    n_rows, checksums = np.zeros(n_columns, np.int64), np.zeros(n_columns)
    for run in slices(len(partition.columns), BLOCK_SIZE // partition.table.shape[0]):
        some = partition.some_columns(run)
        model = fitting.fit(some, Settings(rule, np.zeros(some.shape[1])))
        n_rows[partition.columns[run]] = model.n_rows
        for i, j in enumerate(partition.columns[run]):
            tally = model.tally().section(slice(i, i + 1))
            tallies[j] = reducer(j, tally)
            checksums[j] = checksum(tally)
    sizes = np.array([len(tally.values) for tally in tallies.values()])
    return _Reduced(partition.summary(sizes, n_columns), tallies, n_rows, checksums)


@quietly
def _merge(reducer: Reducer, *parts: _Reduced) -> _Reduced:
    by_column: dict[int, list[Tally]] = {}
    for part in parts:
        for j, tally in part.tallies.items():
            by_column.setdefault(j, []).append(tally)
    tallies = {j: reducer(j, merge_tallies(own)) for j, own in by_column.items()}
    summary = merge_summaries(*(part.summary for part in parts))
    n_rows = np.sum([part.n_rows for part in parts], axis=0)
    return _Reduced(summary, tallies, n_rows, np.sum([part.checksums for part in parts], axis=0))


@quietly
def _lumped_model(
    tallies: dict[int, Tally], n_rows: Array, cuts: Sequence[Array], settings: Settings
) -> tuple[FullModel, Mask]:
    is_lump = np.concatenate([lump(tally, cuts[j])[1] for j, tally in tallies.items()])
    whole = Tally.concatenate(tallies.values())
    return FullModel(settings.rule, settings.fuzz, whole.totals(), n_rows, whole), is_lump


def _without_lumps(model: FullModel, is_lump: Mask, max_error: float) -> ThinnedModel:
    curves = model.both_curves().apply(lambda curve: curve.keep(~is_lump))
    is_full = ragged.sums(is_lump, model.tally().bounds) == 0
    thinned = ThinnedModel(model.rule, model.totals, model.n_rows, curves, max_error, is_full)
    return thinned.thin(max_error)


def _largest_rises(model: FullModel, is_lump: Mask) -> Floats:
    """Return each column's largest rise in score from the value below a lump to that above it."""
    scores = model.curve().at_values
    lumps = np.flatnonzero(is_lump)
    rises = np.zeros(len(model.totals))
    column = model.tally().bounds.searchsorted(lumps, side="right") - 1
    np.maximum.at(rises, column, scores[lumps + 1] - scores[lumps - 1])
    return rises


def sketch(tally: Tally, family: Family, spacing: float) -> Tally:
    """Keep the two ends, and a value every `spacing` in score, or in share if scores are linear.

    Steps of one size in score are a concave function of the share in weight. So values that are
    close in score within every part are close in score among all the rows too.
    """
    n, weights = len(tally.values), tally.weights
    if n < 3:
        return tally
    total = tally.totals()[0]
    least = max((1 if weights is None else min(weights[0], weights[-1])) / total, 1e-300)
    reach = 0.5 if family.linear else -ndtri(least) if family.normal else max(-np.log(least), 1)
    if reach >= n * spacing:
        return tally
    steps = np.arange(0, reach, spacing)
    if family.normal or family.linear:
        from_below = from_above = ndtr(-steps) if family.normal else 0.5 - steps
    else:  # Savage scores, which are −log of the share above
        from_below, from_above = 0.5 - steps[steps < 1] / 2, np.exp(-steps) / 2
    is_kept = np.zeros(n, dtype=bool)
    is_kept[_holding(weights, total * from_below)] = is_kept[-1] = True
    is_kept[::-1][_holding(None if weights is None else weights[::-1], total * from_above)] = True
    return pool(tally, is_kept[1:], Tally)[0]


def lump(tally: Tally, cuts: Array) -> tuple[Tally, Mask]:
    """Return the lumped tally, and which of its entries are lumps.

    >>> lumped, is_lump = lump(Tally(np.arange(8.0), np.array([0, 8])), cuts=np.array([2.0]))
    >>> lumped.values.tolist(), lumped.weights.tolist(), lumped.values[is_lump].tolist()
    ([0.0, 1.0, 2.0, 3.0, 4.0, 7.0], [1, 1, 1, 1, 3, 1], [4.0])
    """
    values = narrow(tally.values)
    is_edge = np.zeros(len(values) + 1, dtype=bool)
    is_edge[[0, -1]] = is_edge[values.searchsorted(cuts)] = True
    is_edge[values.searchsorted(cuts, side="right")] = True
    is_first, is_exact = is_edge[:-1], is_edge[:-1] | is_edge[1:]
    opens = is_exact.copy()
    opens[1:] |= is_first[:-1]
    return pool(tally, opens[1:], Tally)[0], ~is_exact[opens]


def checksum(tally: Tally) -> float:
    """Return a number that adds up over parts, and changes if a value or its weight does."""
    total = 0.0
    for chunk in slices(len(tally.values)):
        bits, rest = rounded(tally.values[chunk]).view(np.uint64), remainders(tally.values[chunk])
        bits = bits if rest is None else bits ^ rest.view(np.uint64)
        hashes = np.square((bits * _ODD_MULTIPLIER).view(np.int64).astype(float))
        total += (hashes if tally.weights is None else hashes * tally.weights[chunk]).sum()
    return total


def _holding(weights: Array | None, below: Floats) -> Indices:
    """Return the entries that hold the points with so much weight below them."""
    return below.astype(np.intp) if weights is None else weights.cumsum().searchsorted(below)
