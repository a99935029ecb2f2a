"""The exact fit: every distinct value of a column is brought to one worker.

Each partition is reduced to values and counts. Then, level by level, the columns are cut into a
few bundles while a few partitions are put together. So no task holds much more than a partition,
until a bundle is one column. A bundle that has all the rows is merged, and thinned if `max_error`
is set. The client joins those.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._core.arrays import Array, Indices, slices
from .._core.tally import Tally, merge_tallies
from .._extras import import_extra
from .._input.schema import Schema
from .._model import fitting
from .._model.model import FullModel, Model, join
from .._model.settings import Settings
from .source import Partition, Source, Summary, check_summary, merge_summaries, no_rows
from .task_graph import PARTS_PER_MERGE, Graph

if TYPE_CHECKING:
    from dask.task_spec import TaskRef

# For so few parts, one more level would cost more than it saves.
_MOST_AT_THE_LAST_LEVEL = 2 * PARTS_PER_MERGE


class _Counts(NamedTuple):
    """Some rows of some columns: their weight, their number, and tallies yet to be merged."""

    totals: Array
    n_rows: Array
    tallies: tuple[Tally, ...]

    def nbytes(self) -> int:
        return sum(tally.nbytes() for tally in self.tallies)


# Workers decide by these sizes when to spill to disk.
_sizeof = import_extra("dask.sizeof", extra="dask").sizeof
_sizeof.register(Model, Model.nbytes)
_sizeof.register(_Counts, _Counts.nbytes)


def fit_exactly(source: Source, settings: Settings, progress: bool) -> tuple[Model, Schema]:
    graph = source.graph.copy()
    shared = graph.share(settings)
    tasks, columns = [], []
    summaries: list[TaskRef] = []
    for band in source.bands:
        bundles = _bundles(len(band.columns), len(band.partitions))
        n_results = len(bundles) + 1
        counted = source.map(graph, band, _count, shared, len(bundles), if_empty=[None] * n_results)
        unpacked = (graph.unpack(results, n_results) for results in counted)
        of_partitions, *by_bundle = zip(*unpacked, strict=True)
        summaries.extend(of_partitions)
        for bundle, parts in zip(bundles, by_bundle, strict=True):
            for own, task in _models(graph, np.array(band.columns[bundle]), parts, shared):
                columns.append(own)
                tasks.append(task)
    tasks.append(graph.merge_in_a_tree(merge_summaries, summaries))
    *models, summary = graph.compute(tasks, progress)
    if summary is None:
        raise no_rows()
    schema = check_summary(summary)
    return join(list(zip(columns, models, strict=True))), schema


def _models(
    graph: Graph, columns: Indices, parts: Sequence[TaskRef], settings: TaskRef
) -> Iterator[tuple[Indices, TaskRef]]:
    """Add the models of these columns, in bundles, given the counts of all their rows."""
    is_last_level = len(parts) <= _MOST_AT_THE_LAST_LEVEL
    if is_last_level or len(columns) == 1:
        last = parts if is_last_level else [graph.merge_in_a_tree(_merge, parts)]
        yield columns, graph.call(_as_model, settings, columns, *last)
        return
    runs = list(slices(len(parts), PARTS_PER_MERGE))
    bundles = _bundles(len(columns), len(runs))
    regrouped = [
        graph.unpack(graph.call(_regroup, len(bundles), *parts[run]), len(bundles)) for run in runs
    ]
    for bundle, own_parts in zip(bundles, zip(*regrouped, strict=True), strict=True):
        yield from _models(graph, columns[bundle], own_parts, settings)


def _bundles(n_columns: int, n_parts: int) -> list[slice]:
    """Cut the columns into bundles, so that tasks stay the same size from level to level.

    A task of the next level takes the rows of k parts, so it gets one of k bundles.
    """
    n_bundles = min(n_columns, n_parts if n_parts <= _MOST_AT_THE_LAST_LEVEL else PARTS_PER_MERGE)
    edges = [n_columns * i // n_bundles for i in range(n_bundles + 1)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _count(partition: Partition, settings: Settings, n_bundles: int) -> list[Summary | _Counts]:
    """Return a partition's summary, and its counts for each bundle."""
    model = fitting.fit(partition.table, Settings(settings.rule, settings.fuzz[partition.columns]))
    counts = _Counts(model.totals, model.n_rows, (model.tally(),))
    return [partition.summary(model.totals, len(settings.fuzz)), *_split(counts, n_bundles)]


def _regroup(n_bundles: int, *parts: _Counts | None) -> Sequence[_Counts | None]:
    """Put the parts' rows together, and cut their columns into bundles."""
    counts = _put_together(parts)
    return [None] * n_bundles if counts is None else _split(counts, n_bundles)


def _put_together(parts: Sequence[_Counts | None]) -> _Counts | None:
    filled = [part for part in parts if part is not None]  # an empty partition gives None
    if not filled:
        return None
    # Real weights are added up at each level, so that their roundings follow one fixed tree.
    has_real_weights = any(part.totals.dtype.kind == "f" for part in filled)
    return _merge(*filled) if has_real_weights else _gathered(filled)


def _gathered(parts: Sequence[_Counts]) -> _Counts:
    totals = sum((part.totals for part in parts[1:]), start=parts[0].totals)
    n_rows = np.sum([part.n_rows for part in parts], axis=0)
    return _Counts(totals, n_rows, tuple(tally for part in parts for tally in part.tallies))


def _merge(*parts: _Counts) -> _Counts:
    totals, n_rows, tallies = _gathered(parts)
    return _Counts(totals, n_rows, (merge_tallies(tallies),))


def _split(counts: _Counts, n_bundles: int) -> list[_Counts]:
    """Copy each bundle out, as a view would keep all the others in memory."""
    if n_bundles == 1:
        return [counts]
    return [
        _Counts(
            counts.totals[bundle],
            counts.n_rows[bundle],
            tuple(each.section(bundle).copy() for each in counts.tallies),
        )
        for bundle in _bundles(len(counts.totals), n_bundles)
    ]


def _as_model(settings: Settings, columns: Indices, *parts: _Counts | None) -> Model | None:
    counts = _put_together(
        [_put_together(parts[run]) for run in slices(len(parts), PARTS_PER_MERGE)]
    )
    if counts is None:
        return None
    tally = merge_tallies(counts.tallies)
    model = FullModel(settings.rule, settings.fuzz[columns], counts.totals, counts.n_rows, tally)
    return model if settings.max_error is None else model.thin(settings.max_error)
