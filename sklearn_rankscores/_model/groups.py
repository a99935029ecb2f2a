"""Models with a reference for each group of rows, and perhaps one of all the rows.

To a `Model`, those are just more columns: the groups of the table's first column (a *feature*),
those of its second and so on, and then the pooled reference of each feature.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, Floats, Indices, Mask
from .._core.limits import Limits
from .._core.numbers import as_numbers
from .._core.reading import CurveOptions
from . import fitting
from .applying import naming_columns
from .jobs import Progress, part_of, quietly
from .layouts import densify
from .model import Model, join
from .settings import Rule, Settings
from .table import Groups, Table, describe_columns

# Relative. Adding a million equal weights one by one drifts by a tenth of this.
_ROUNDING_OF_A_SUM = 1e-10


class Fallback(NamedTuple):
    """The parameters `unseen` and `min_group_size`."""

    unseen: str
    min_size: float


class GroupedModel(NamedTuple):
    """A model of `n_features` columns in `n_groups` groups.

    Its methods take a table with groups of its own, and the `numbers` that those groups
    have in this model, where −1 is a group that the fit did not see.
    """

    model: Model
    n_features: int
    n_groups: int
    name_of: Callable[[int], str]

    @property
    def has_pooled(self) -> bool:
        return len(self.model.totals) > self.n_features * self.n_groups

    def is_empty(self) -> Mask:
        """Say which features had no values at all."""
        totals = self.model.totals
        last = totals[-self.n_features :] if self.has_pooled else totals
        return np.asarray(~last.reshape(self.n_features, -1).any(axis=1))

    def select_group(self, number: int) -> Model:
        return self.model.select(self._columns_of(np.array([number])).ravel())

    def score(
        self, table: Table, numbers: Indices, fallback: Fallback, options: CurveOptions, n_jobs: Any
    ) -> Any:
        return self.model.score(self._assign_references(table, numbers, fallback), options, n_jobs)

    def invert(
        self, table: Table, numbers: Indices, fallback: Fallback, options: CurveOptions, n_jobs: Any
    ) -> Any:
        table = self._assign_references(table, numbers, fallback)
        # If no reference serves any row, then no limits need to suit one.
        limits = None if np.isnan(table.values).all() else self._for_each_column(options.limits)
        return self.model.invert(table, options._replace(limits=limits), n_jobs)

    def check_limits(self, limits: Limits | None, table: Table, min_size: float) -> None:
        """Refuse values outside the limits, and a tail that a group in use could not have."""
        limits = self._for_each_column(limits)
        named = replace(table, describe=partial(self._describe, table.names))
        in_use = np.flatnonzero(reaches(self.model.totals, min_size))
        self.model.check_limits(limits, named, is_final=False)
        self.model.check_limits(limits, replace(named, columns=in_use))

    def has_reference(self, numbers: Indices, min_size: float) -> Mask:
        """Say, in shape (n_features, len(numbers)), where a group's own reference serves it."""
        totals = self.model.totals[self._columns_of(np.maximum(numbers, 0))]
        is_large = reaches(totals, min_size) if self.model.rule.is_current else totals >= min_size
        return (numbers >= 0) & is_large

    def _assign_references(self, table: Table, numbers: Indices, fallback: Fallback) -> Table:
        """Point each cell at its group's reference, or else at what `unseen` says."""
        assert table.groups is not None
        groups = table.groups
        if groups.codes.min() < 0:  # the rows that have no label become one last, unseen group
            numbers = np.append(numbers, -1)
            groups = groups._replace(codes=groups.codes % len(numbers), n_groups=len(numbers))
        is_served, values = self.has_reference(numbers, fallback.min_size), table.values
        others: Any = 0
        if fallback.unseen == "pooled":
            others = self._pooled_columns()
        elif not is_served.all() and fallback.unseen == "raise":
            raise _no_reference(table, numbers, is_served, fallback.min_size)
        elif not is_served.all():
            values = np.where(is_served.T[groups.codes], as_numbers(values), np.nan)
            others = np.argmax(self.model.totals)  # NaN reads nothing; this one's limits are sound
        columns = np.where(is_served, self._columns_of(numbers), others).ravel()
        describe = partial(self._describe, table.names)
        return replace(table, values=values, groups=groups, columns=columns, describe=describe)

    def _columns_of(self, numbers: Indices) -> Indices:
        return np.arange(self.n_features)[:, None] * self.n_groups + numbers

    def _pooled_columns(self) -> Indices:
        if not self.has_pooled:
            raise ValueError(
                "unseen='pooled' needs the reference of all the rows, which a fit stores only "
                "under that setting. Fit again."
            )
        return np.arange(self.n_features)[:, None] + self.n_features * self.n_groups

    def _for_each_column(self, limits: Limits | None) -> Limits | None:
        features = np.arange(self.n_features)
        pooled = features if self.has_pooled else features[:0]
        return limits and limits.select(np.append(features.repeat(self.n_groups), pooled))

    def _describe(self, names: Any, column: int) -> str:
        feature, group = divmod(column, self.n_groups)
        if feature >= self.n_features:
            return describe_columns(names, [column - self.n_features * self.n_groups])
        return f"{describe_columns(names, [feature])} of group {self.name_of(group)}"


def reaches(totals: Array, min_size: float) -> Mask:
    """Return totals >= min_size, where six weights of 1/6 count as 1 despite their rounding."""
    return totals >= min_size - min(_ROUNDING_OF_A_SUM * min_size, 0.5)


def fit_groups(
    table: Table,
    settings: Settings,
    fallback: Fallback,
    seed: int | None,
    progress: Progress | None,
) -> tuple[GroupedModel, Any]:
    """Fit a table that has groups. With a seed, also return the scores of its rows."""
    assert table.groups is not None
    n_groups, n_features = table.groups.n_groups, table.shape[1]
    # A row of weight 0 is scored again below, and only there can it be out of bounds.
    clipping = settings.options._replace(out_of_bounds="clip")
    by_group = replace(settings, options=clipping).for_groups(n_groups)
    if fallback.unseen == "pooled":
        progress = part_of(progress, 1 / 2)  # every row is fitted twice
    if seed is None:
        model, scores = fitting.fit(table, by_group, progress), None
    else:
        model, scores = fitting.fit_and_score(table, by_group, seed, progress)
    if fallback.unseen == "pooled":
        model = _with_pooled(model, table, settings, progress)
    grouped = GroupedModel(model, n_features, n_groups, table.groups.name_of)
    if scores is None:
        model.curve(settings.options.has_spans)
    else:
        _score_rows_outside_a_reference(grouped, table, settings, fallback, scores)
    return grouped, scores


@quietly
def score_batch(
    table: Table, settings: Settings, seed: int, min_size: float, progress: Progress | None
) -> Floats:
    """Score each group among its own rows, or give NaN where it has too few."""
    assert table.groups is not None
    n_groups, names = table.groups.n_groups, table.names
    named = replace(table, describe=lambda column: describe_columns(names, [column // n_groups]))
    with naming_columns(named, "value", settings.rule.descending):
        scores, totals = fitting.score_own_rows(
            table, settings.for_groups(n_groups), seed, progress=progress
        )
    is_small = ~reaches(totals, min_size).reshape(-1, n_groups).T
    if is_small.any():
        scores[is_small[table.groups.codes]] = np.nan
    return np.asarray(scores, settings.rule.output_dtype(table.is_float32))


@quietly
def weightless_groups(table: Table, rule: Rule) -> Mask:
    """Say, in shape (n_groups, n_features), where there are values and all are of weight 0."""
    assert table.groups is not None
    assert table.weights is not None
    codes, values = table.groups.codes, densify(table.values)
    is_present = ~np.isnan(values) & (codes >= 0)[:, None]
    if rule.ignore_implicit_zeros:
        is_present &= values != 0
    rows, features = np.nonzero(is_present)
    weighs = table.weights[rows] > 0
    is_weightless = np.zeros((table.groups.n_groups, table.shape[1]), dtype=bool)
    is_weightless[codes[rows], features] = True
    is_weightless[codes[rows[weighs]], features[weighs]] = False
    return is_weightless


def _with_pooled(
    by_group: Model, table: Table, settings: Settings, progress: Progress | None
) -> Model:
    pooled = fitting.fit(replace(table, groups=None), settings, progress)
    first, end = len(by_group.totals), len(by_group.totals) + table.shape[1]
    parts = [(np.arange(first), by_group), (np.arange(first, end), pooled)]
    return join(parts, settings.max_error, sum(len(part.tally().values) for _, part in parts))


def _score_rows_outside_a_reference(
    grouped: GroupedModel, table: Table, settings: Settings, fallback: Fallback, scores: Floats
) -> None:
    """Score as new values the training cells of weight 0, and those that no group serves."""
    assert table.groups is not None
    codes = table.groups.codes
    numbers = np.append(np.arange(grouped.n_groups), -1)  # so that the code −1 picks the last
    is_new = ~grouped.has_reference(numbers, fallback.min_size).T[codes]
    if table.weights is not None:
        is_new |= (table.weights == 0)[:, None]
    rows = np.flatnonzero(is_new.any(axis=1))
    if rows.size:
        used = np.setdiff1d(codes[rows], -1)
        groups = Groups(np.where(codes[rows] < 0, -1, used.searchsorted(codes[rows])), len(used))
        groups = groups._replace(name_of=lambda group: grouped.name_of(used[group]))
        some = replace(table, values=table.values[rows], weights=None, groups=groups)
        new = grouped.score(some, used, fallback, settings.options, settings.n_jobs)
        scores[rows] = np.where(is_new[rows], new, scores[rows])


def _no_reference(table: Table, numbers: Indices, is_served: Mask, min_size: float) -> ValueError:
    assert table.groups is not None
    feature, group = np.argwhere(~is_served)[0]
    if group not in table.groups.codes:
        problem = "A label is missing"
    elif numbers[group] < 0:
        problem = f"The group {table.groups.name_of(group)} was not seen in fit"
    else:
        problem = (
            f"The group {table.groups.name_of(group)} had fewer than min_group_size="
            f"{min_size:g} values in {describe_columns(table.names, [feature])}"
        )
    return ValueError(f"{problem}, and unseen='raise'. The other rules are 'pooled' and 'nan'.")
