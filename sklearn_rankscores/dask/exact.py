"""The exact fit: every distinct value of a column is brought to one worker.

Each partition is reduced to values and counts, in bundles of columns. Each bundle is
merged over the partitions, and thinned if `max_error` is set. The client joins them.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._core.arrays import slices
from .._extras import import_extra
from .._input.tables.schema import Schema
from .._model import fitting
from .._model.model import FullModel, Model, join
from .._model.settings import Settings
from .partitions import compute, dask, merge_in_a_tree
from .source import Partition, Source, Summary, check_summary, merge_summaries, no_rows

if TYPE_CHECKING:
    from dask.delayed import Delayed

# Workers decide by this size when to spill to disk.
import_extra("dask.sizeof", extra="dask").sizeof.register(Model, Model.nbytes)


def fit_exactly(source: Source, settings: Settings, progress: bool) -> tuple[Model, Schema]:
    shared = dask.delayed(settings, traverse=False)
    models, columns = [], []
    summaries: list[Delayed] = []
    for band in source.bands:
        # With as many bundles as partitions, a merge is no larger than a partition.
        bundles = list(slices(len(band.columns), len(band.columns) // len(band.partitions)))
        counted = source.map(band, _count, shared, bundles, nout=len(bundles) + 1)
        of_partitions, *by_bundle = zip(*counted, strict=True)
        summaries.extend(of_partitions)
        for bundle, parts in zip(bundles, by_bundle, strict=True):
            models.append(merge_in_a_tree(_merge, parts, max_error=settings.max_error))
            columns.append(np.array(band.columns[bundle]))
    models, summary = compute([models, merge_in_a_tree(merge_summaries, summaries)], progress)
    if summary is None:
        raise no_rows()
    schema = check_summary(summary, settings)
    capacity = sum(len(model.tally().values) for model in models)
    return join(zip(columns, models, strict=True), settings.max_error, capacity), schema


def _count(partition: Partition, settings: Settings, bundles: list[slice]) -> list[Summary | Model]:
    """Return a partition's summary, and a full model for each bundle."""
    fuzz = settings.fuzz[partition.columns]
    models = [
        fitting.fit(partition.some_columns(bundle), Settings(settings.rule, fuzz[bundle]))
        for bundle in bundles
    ]
    totals = np.concatenate([model.totals for model in models])
    return [partition.summary(totals, len(settings.fuzz)), *models]


def _merge(first: FullModel, *others: FullModel, max_error: float | None = None) -> Model:
    merged = first.merge(*others)
    merged.tally()  # merge the values here, and not later on the client
    return merged if max_error is None else merged.thin(max_error)
