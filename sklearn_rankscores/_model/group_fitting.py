"""Fitting a table group by group, and scoring each group among its own rows."""

from dataclasses import replace

import numpy as np

from .._core.arrays import Array, Mask
from .._core.quiet import quietly
from . import fitting
from .building import join
from .groups import Fallback, GroupedModel, MatchedGroups
from .model import Model
from .progress import Progress
from .settings import Rule, Settings
from .sparse import densify
from .table import NO_GROUP, Groups, NameOf, Table
from .table_scoring import naming_columns


def fit_groups(
    table: Table, groups: Groups, settings: Settings, fallback: Fallback, progress: Progress
) -> GroupedModel:
    progress = _for_each_pass(progress, fallback)
    by_group = fitting.fit(table, _by_group(settings, groups), progress, groups)
    grouped = _completed(by_group, table, groups, settings, fallback, progress)
    grouped.model.curve(settings.options.has_spans)  # so that serving starts quickly
    return grouped


def fit_and_score_groups(
    table: Table,
    groups: Groups,
    settings: Settings,
    fallback: Fallback,
    seed: int,
    name_of: NameOf,
    progress: Progress,
) -> tuple[GroupedModel, Array]:
    """Return the result of `fit_groups`, and the scores of the table's own rows."""
    progress = _for_each_pass(progress, fallback)
    by_group, own_scores = fitting.fit_and_score(
        table, _by_group(settings, groups), seed, _of_features(name_of, groups), progress, groups
    )
    grouped = _completed(by_group, table, groups, settings, fallback, progress)
    scores = densify(own_scores)

    is_new = _is_outside_a_reference(grouped, table, groups, fallback.min_size)
    rows = np.flatnonzero(is_new.any(axis=1))
    if rows.size:
        some = replace(table, values=densify(table.values)[rows], weights=None)
        matched = MatchedGroups.of_rows(groups.codes[rows], groups.name_of)
        new = grouped.score(some, matched, fallback, settings.options, settings.n_jobs, name_of)
        scores[rows] = np.where(is_new[rows], new, scores[rows])
    return grouped, scores


@quietly
def score_batch(
    table: Table,
    groups: Groups,
    settings: Settings,
    min_size: float,
    seed: int,
    name_of: NameOf,
    progress: Progress,
) -> Array:
    """Score each group among its own rows, or give NaN where it has too few."""
    by_group = settings.for_groups(groups.n_groups)
    with naming_columns(_of_features(name_of, groups), "value", settings.rule.descending):
        scores, totals = fitting.score_own_rows(table, by_group, seed, groups, progress=progress)
    is_small = (totals < min_size).reshape(-1, groups.n_groups).T
    if is_small.any():
        scores[is_small[groups.codes]] = np.nan
    return np.asarray(scores, settings.rule.output_dtype(table.is_float32))


@quietly
def weightless_groups(values: Array, weights: Array, groups: Groups, rule: Rule) -> Mask:
    """Say, in shape (n_groups, n_features), where there are values and all are of weight 0."""
    codes = groups.codes
    is_present = ~np.isnan(values) & (codes != NO_GROUP)[:, None]
    if rule.ignore_implicit_zeros:
        is_present &= values != 0
    rows, features = np.nonzero(is_present)
    weighs = weights[rows] > 0
    is_weightless = np.zeros((groups.n_groups, values.shape[1]), dtype=bool)
    is_weightless[codes[rows], features] = True
    is_weightless[codes[rows[weighs]], features[weighs]] = False
    return is_weightless


def _for_each_pass(progress: Progress, fallback: Fallback) -> Progress:
    """Halve the progress if every row is fitted twice: in its group, and pooled."""
    return progress.stage(1 / 2) if fallback.unseen == "pooled" else progress


def _by_group(settings: Settings, groups: Groups) -> Settings:
    # A row of weight 0 is scored again as a new value, and only then can it be out of bounds.
    clipping = settings.options._replace(out_of_bounds="clip")
    return replace(settings, options=clipping).for_groups(groups.n_groups)


def _of_features(name_of: NameOf, groups: Groups) -> NameOf:
    """Name each group of a feature as that feature."""
    return lambda column: name_of(column // groups.n_groups)


def _completed(
    by_group: Model,
    table: Table,
    groups: Groups,
    settings: Settings,
    fallback: Fallback,
    progress: Progress,
) -> GroupedModel:
    """Add the reference of all the rows, if the fallback needs it."""
    model = by_group
    n_features = table.shape[1]
    if fallback.unseen == "pooled":
        pooled = fitting.fit(table, settings, progress)
        first = len(by_group.totals)
        parts = [(np.arange(first), by_group), (first + np.arange(n_features), pooled)]
        model = join(parts)
    return GroupedModel(model, n_features, groups.n_groups, groups.name_of)


def _is_outside_a_reference(
    grouped: GroupedModel, table: Table, groups: Groups, min_size: float
) -> Mask:
    """Mark the training cells of weight 0, and those that their group does not serve."""
    numbers = np.append(np.arange(grouped.n_groups), NO_GROUP)  # the code −1 picks the last
    is_outside: Mask = ~grouped.has_reference(numbers, min_size).T[groups.codes]
    if table.weights is not None:
        is_outside |= (table.weights == 0)[:, None]
    return is_outside
