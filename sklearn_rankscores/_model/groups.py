"""Models with a reference for each group of rows, and perhaps one of all the rows.

To a `Model`, those are just more columns: the groups of the table's first column (a *feature*),
those of its second and so on, and then the pooled reference of each feature.
"""

from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple, Self

import numpy as np

from .._core.arrays import Array, Indices, Mask, quietly
from .._core.gaps import CurveOptions
from .._core.limits import Limits
from .._core.numbers import as_numbers
from . import fitting
from .jobs import Progress
from .model import Model, join
from .scoring import check_within_limits, invert_table, naming_columns, score_table
from .settings import Rule, Settings
from .table import NO_GROUP, Groups, NameOf, ReferenceMap, Table, densify, for_each_code

Unseen = Literal["pooled", "nan", "raise"]


class Fallback(NamedTuple):
    """The parameters `unseen` and `min_group_size`."""

    unseen: Unseen
    min_size: float


class MatchedGroups(NamedTuple):
    """A table's own groups, and the number that each has in a model, or −1 if it is unseen."""

    groups: Groups
    numbers: Indices

    @classmethod
    def of_rows(cls, numbers: Indices, name_of: NameOf) -> Self:
        """Match rows whose groups are given, and named, by their numbers in the model."""
        used = np.setdiff1d(numbers, NO_GROUP)
        codes = np.where(numbers == NO_GROUP, NO_GROUP, used.searchsorted(numbers))
        return cls(Groups(codes, len(used), lambda group: name_of(used[group])), used)

    def by_row(self) -> Indices:
        """Return each row's number in the model, or −1 if its label is unseen or missing."""
        return for_each_code(self.numbers, self.groups.codes)

    def tiled(self, n_copies: int) -> Self:
        """Return the groups of a table that holds these rows so many times over."""
        codes = np.tile(self.groups.codes, n_copies)
        return self._replace(groups=self.groups._replace(codes=codes))

    def with_a_group_for_all(self) -> "MatchedGroups":
        """Put the rows that have no label in one last group, which is unseen."""
        codes = self.groups.codes
        n_groups = len(self.numbers)
        if codes.min() != NO_GROUP:
            return self
        codes = np.where(codes == NO_GROUP, n_groups, codes)
        groups = Groups(codes, n_groups + 1, self.groups.name_of)
        return MatchedGroups(groups, np.append(self.numbers, NO_GROUP))


class GroupedModel(NamedTuple):
    """A model of `n_features` columns in `n_groups` groups."""

    model: Model
    n_features: int
    n_groups: int
    name_of_group: NameOf

    @property
    def has_pooled(self) -> bool:
        return len(self.model.totals) > self.n_features * self.n_groups

    def is_empty(self) -> Mask:
        """Say which features had no values at all."""
        totals = self.model.totals
        last = totals[-self.n_features :] if self.has_pooled else totals
        return np.asarray(~last.reshape(self.n_features, -1).any(axis=1))

    def values_of(self, feature: int) -> Array:
        """Return a feature's reference values in all its groups, and then in its pooled one."""
        first = feature * self.n_groups
        values = self.model.values_of(slice(first, first + self.n_groups))
        if not self.has_pooled:
            return values
        pooled = self.n_features * self.n_groups + feature
        return np.append(values, self.model.values_of(slice(pooled, pooled + 1)))

    def select_group(self, number: int) -> Model:
        return self.model.select(self._columns_of(np.array([number])).ravel())

    def score(
        self,
        table: Table,
        matched: MatchedGroups,
        fallback: Fallback,
        options: CurveOptions,
        n_jobs: int | None,
        name_of: NameOf,
    ) -> Array:
        table, reference_map = self._map_to_references(table, matched, fallback, name_of)
        return densify(
            score_table(self.model, table, options, n_jobs, self.names(name_of), reference_map)
        )

    def invert(
        self,
        table: Table,
        matched: MatchedGroups,
        fallback: Fallback,
        options: CurveOptions,
        n_jobs: int | None,
        name_of: NameOf,
    ) -> Array:
        table, reference_map = self._map_to_references(table, matched, fallback, name_of)
        if options.limits is not None:
            # If no reference serves any row, then no limits need to suit one.
            is_served = not np.isnan(densify(table.values)).all()
            limits = self.for_each_column(options.limits) if is_served else None
            options = options._replace(limits=limits)
        return densify(
            invert_table(self.model, table, options, n_jobs, self.names(name_of), reference_map)
        )

    def check_groups_within_limits(
        self, limits: Limits | None, min_size: float, name_of: NameOf
    ) -> None:
        """Refuse values outside the limits, and a tail that a group in use could not have."""
        if limits is None:
            return
        limits = self.for_each_column(limits)
        names = self.names(name_of)
        in_use = np.flatnonzero(self.model.sample_sizes >= min_size)
        check_within_limits(self.model, limits, names, is_final=False)
        check_within_limits(self.model, limits, names, columns=in_use)

    def has_reference(self, numbers: Indices, min_size: float) -> Mask:
        """Say, in shape (n_features, len(numbers)), where a group's own reference serves it."""
        sizes = self.model.sample_sizes[self._columns_of(np.maximum(numbers, 0))]
        is_served: Mask = (numbers != NO_GROUP) & (sizes >= min_size)
        return is_served

    def for_each_column(self, limits: Limits) -> Limits:
        features = np.arange(self.n_features)
        feature_of_column = features.repeat(self.n_groups)
        if self.has_pooled:
            feature_of_column = np.append(feature_of_column, features)
        return limits.select(feature_of_column)

    def names(self, name_of_feature: NameOf) -> NameOf:
        return partial(self._name_of_column, name_of_feature)

    def _map_to_references(
        self, table: Table, matched: MatchedGroups, fallback: Fallback, name_of: NameOf
    ) -> tuple[Table, ReferenceMap]:
        """Point each cell at its group's reference, or else at what `unseen` says."""
        groups, numbers = matched.with_a_group_for_all()
        is_served = self.has_reference(numbers, fallback.min_size)
        columns = self._columns_of(numbers)
        if fallback.unseen == "pooled":
            columns = np.where(is_served, columns, self._pooled_columns())
        elif not is_served.all():
            if fallback.unseen == "raise":
                raise _no_reference(matched, is_served, fallback.min_size, name_of)
            values = as_numbers(densify(table.values))
            table = replace(table, values=np.where(is_served.T[groups.codes], values, np.nan))
            # NaN reads nothing, but it needs a column whose limits are sound.
            columns = np.where(is_served, columns, np.argmax(self.model.sample_sizes))
        return table, ReferenceMap(groups, columns.ravel())

    def _columns_of(self, numbers: Indices) -> Indices:
        return np.arange(self.n_features)[:, None] * self.n_groups + numbers

    def _pooled_columns(self) -> Indices:
        if not self.has_pooled:
            raise ValueError(
                "unseen='pooled' needs the reference of all the rows, which a fit stores only "
                "under that setting. Fit again."
            )
        return np.arange(self.n_features)[:, None] + self.n_features * self.n_groups

    def _name_of_column(self, name_of_feature: NameOf, column: int) -> str:
        feature, group = divmod(column, self.n_groups)
        if feature >= self.n_features:
            return name_of_feature(column - self.n_features * self.n_groups)
        return f"{name_of_feature(feature)} of group {self.name_of_group(group)}"


def _no_reference(
    matched: MatchedGroups, is_served: Mask, min_size: float, name_of: NameOf
) -> ValueError:
    groups, numbers = matched
    feature, group = np.argwhere(~is_served)[0]
    if group not in groups.codes:
        problem = "A label is missing"
    elif numbers[group] == NO_GROUP:
        problem = f"The group {groups.name_of(group)} was not seen in fit"
    else:
        problem = (
            f"The group {groups.name_of(group)} had fewer than min_group_size="
            f"{min_size:g} values in {name_of(feature)}"
        )
    return ValueError(f"{problem}, and unseen='raise'. The other rules are 'pooled' and 'nan'.")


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
