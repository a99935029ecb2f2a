"""Scoring the columns of a Q-Q plot, each group of rows on its own."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array, Floats, Indices
from .._input.checks import draw_seed
from .._input.warnings import warn_of_empty_columns
from .._model import fitting
from .._model.settings import Settings
from .._model.sparse import densify
from .._model.table import Groups, Table
from .samples import Sample, sample_of


class ScoredColumn(NamedTuple):
    """The rows that are drawn, ascending by value, with their groups; and each group's sample."""

    scores: Floats
    values: Floats
    groups: Indices
    samples: list[Sample]


def score_columns(
    table: Floats,
    weights: Array | None,
    groups: Groups | None,
    settings: Settings,
    names: list[str],
) -> list[ScoredColumn]:
    is_weighed = np.ones(len(table), dtype=bool) if weights is None else weights > 0
    parts = []
    for group in range(1 if groups is None else groups.n_groups):
        rows = is_weighed if groups is None else is_weighed & (groups.codes == group)
        own_weights = None if weights is None else weights[rows]
        parts.append(_score_group(table[rows], own_weights, settings, group))
    columns = [_joined(by_group) for by_group in zip(*parts, strict=True)]
    is_empty = np.array([not len(column.values) for column in columns])
    warn_of_empty_columns(is_empty, names, settings.rule)
    return columns


def _score_group(
    table: Floats, weights: Array | None, settings: Settings, group: int
) -> list[ScoredColumn]:
    if not len(table):  # a fit needs a row
        table, weights = np.full((1, table.shape[1]), np.nan), None
    seed = draw_seed(settings.rule, random_state=0)
    model, all_scores = fitting.fit_and_score(Table(table, weights), settings, seed, str)
    columns = []
    for j, (scores, values) in enumerate(zip(densify(all_scores).T, table.T, strict=True)):
        is_drawn = ~np.isnan(values)
        sample = sample_of(model, j, None if weights is None else weights[is_drawn])
        # Scores ascend with values, so the two can be sorted apart.
        scores, values = np.sort(scores[is_drawn]), np.sort(values[is_drawn])
        columns.append(ScoredColumn(scores, values, np.full(len(values), group, np.int8), [sample]))
    return columns


def _joined(parts: tuple[ScoredColumn, ...]) -> ScoredColumn:
    if len(parts) == 1:
        return parts[0]
    values = np.concatenate([part.values for part in parts])
    order = values.argsort(kind="stable")
    return ScoredColumn(
        np.concatenate([part.scores for part in parts])[order],
        values[order],
        np.concatenate([part.groups for part in parts])[order],
        [sample for part in parts for sample in part.samples],
    )
