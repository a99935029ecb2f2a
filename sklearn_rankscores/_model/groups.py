"""Models with a reference for each group of rows, and perhaps one of all the rows.

To a `Model`, those are just more columns: the groups of the first column of the table, those
of the second and so on, and then the pooled reference of each.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, Floats, Indices, Mask
from .._core.numbers import as_numbers
from . import fitting
from .jobs import quietly
from .layouts import densify
from .model import Model
from .reading import naming_columns
from .settings import Rule, Settings
from .table import Table, describe_columns

# Relative. Adding a million equal weights one by one drifts by a tenth of this.
_ROUNDING_OF_A_SUM = 1e-10


class GroupedModel(NamedTuple):
    """A model of `n_features` columns in `n_groups` groups."""

    model: Model
    n_features: int
    n_groups: int

    @property
    def has_pooled(self) -> bool:
        return len(self.model.totals) > self.n_features * self.n_groups

    def columns_of(self, groups: Indices) -> Indices:
        """Return the model's columns for these groups, in shape (n_features, len(groups))."""
        return np.arange(self.n_features)[:, None] * self.n_groups + groups

    def locate(self, column: int) -> tuple[int, int | None]:
        """Return the feature and the group of a model's column. A pooled one has no group."""
        feature, group = divmod(column, self.n_groups)
        is_pooled = feature >= self.n_features
        return (column - self.n_features * self.n_groups, None) if is_pooled else (feature, group)

    def per_column(self, per_feature: Array) -> Array:
        """Give each of the model's columns the entry of its feature."""
        pooled = per_feature if self.has_pooled else per_feature[:0]
        return np.concatenate([per_feature.repeat(self.n_groups, axis=0), pooled])

    def is_empty(self) -> Mask:
        """Say which features had no values at all."""
        totals = self.model.totals
        last = totals[-self.n_features :] if self.has_pooled else totals
        return np.asarray(~last.reshape(self.n_features, -1).any(axis=1))

    def is_served(self, groups: Indices, min_size: float) -> Mask:
        """Say, like `columns_of`, where groups have a reference. An unseen one is −1."""
        totals = self.model.totals[self.columns_of(np.maximum(groups, 0))]
        is_large = reaches(totals, min_size) if self.model.rule.is_current else totals >= min_size
        return (groups >= 0) & is_large

    def directed(self, table: Table, groups: Indices, is_served: Mask, use_pooled: bool) -> Table:
        """Point a table's groups, which are the model's `groups`, at their references.

        The cells that have none go to the pooled reference, or else become missing.
        """
        assert table.groups is not None
        pooled = np.arange(self.n_features)[:, None] + self.n_features * self.n_groups
        # Missing values read nothing, so any column will do whose limits are sound.
        others = pooled if use_pooled else np.argmax(self.model.totals)
        columns = np.where(is_served, self.columns_of(groups), others).ravel()
        if use_pooled or is_served.all():
            return replace(table, columns=columns)
        values = np.where(is_served.T[table.groups.codes], as_numbers(table.values), np.nan)
        return replace(table, values=values, columns=columns)


def reaches(totals: Array, min_size: float) -> Mask:
    """Return totals >= min_size, where six weights of 1/6 count as 1 despite their rounding."""
    return totals >= min_size - min(_ROUNDING_OF_A_SUM * min_size, 0.5)


def fit_groups(
    table: Table, settings: Settings, pooled: bool, seed: int | None
) -> tuple[GroupedModel, Any]:
    """Fit a table that has groups. With a seed, also score its rows within their groups."""
    assert table.groups is not None
    n_groups, n_features = table.groups.n_groups, table.shape[1]
    by_group = settings.for_groups(n_groups)
    if seed is None:
        model, scores = fitting.fit(table, by_group), None
    else:
        model, scores = fitting.fit_and_score(table, by_group, seed)
    if pooled:
        whole = fitting.fit(replace(table, groups=None), settings)
        if model.scores:
            whole.curve()  # or the groups' scores would have to be computed again
        numbers = np.split(np.arange((n_groups + 1) * n_features), [n_groups * n_features])
        capacity = len(model.tally().values) + len(whole.tally().values)
        model = Model.join(zip(numbers, [model, whole], strict=True), capacity)
    return GroupedModel(model, n_features, n_groups), scores


@quietly
def score_batch(table: Table, settings: Settings, seed: int, min_size: float) -> Floats:
    """Score each group among its own rows, or give NaN where it has too few."""
    assert table.groups is not None
    n_groups, names = table.groups.n_groups, table.names
    named = replace(table, describe=lambda column: describe_columns(names, [column // n_groups]))
    with naming_columns(named, "value", settings.rule.descending):
        scores, totals = fitting.score_own_rows(table, settings.for_groups(n_groups), seed)
    is_small = ~reaches(totals, min_size).reshape(-1, n_groups).T
    if is_small.any():
        scores[is_small[table.groups.codes]] = np.nan
    return np.asarray(scores, settings.rule.output_dtype(table.is_float32))


@quietly
def group_totals(table: Table, rule: Rule, weights: Array | None) -> Floats:
    """Return the total weight of each group's values, in shape (n_groups, n_features)."""
    assert table.groups is not None
    (codes, n_groups), values = table.groups, densify(table.values)
    counts = ~np.isnan(values) & (codes >= 0)[:, None]
    if rule.ignore_implicit_zeros:
        counts &= values != 0
    rows, features = np.nonzero(counts)
    cells, shape = codes[rows] * table.shape[1] + features, (n_groups, table.shape[1])
    totals = np.bincount(cells, None if weights is None else weights[rows], np.prod(shape))
    return totals.reshape(shape).astype(float)
