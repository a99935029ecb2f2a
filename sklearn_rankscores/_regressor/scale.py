"""The scale on which a regressor learns its target: one for all rows, or one for each group."""

from typing import NamedTuple, Self

import numpy as np
from sklearn.base import clone

from .._api.base_transformer import BaseScoreTransformer
from .._api.conventions import get_fitted
from .._api.grouped import GroupedScoreTransformer, grouped_fit, settings_of, store_groups
from .._core.arrays import Array, Floats, Indices, Mask
from .._core.gaps import CurveOptions
from .._core.numbers import negated, rounded
from .._fitted import check_grouped_fit
from .._input.checks import check_n_jobs, draw_seed
from .._input.dtypes import NUMPY, ColumnType, Types
from .._input.label_columns import ByColumns, read_labelled_table
from .._input.labels import Labels, label_rows, warn_of_like_spellings
from .._input.messages import first_few, warn
from .._input.parameters import read_options, read_settings
from .._input.schema import Schema
from .._input.weights import simplest
from .._model.groups import Fallback, MatchedGroups, fit_and_score_groups
from .._model.jobs import NO_PROGRESS
from .._model.model import Model
from .._model.scoring import invert_table, score_table
from .._model.table import DIRECT, NO_GROUP, NameOf, ReferenceMap, Table, densify, for_each_code


class Scale(NamedTuple):
    """A model of the target, which has a column for each group and a last one for all rows.

    Without groups it has only the last. Each row is served by one of these `columns`.
    """

    model: Model
    options: CurveOptions
    n_jobs: int | None
    name_of: NameOf

    @property
    def pooled(self) -> int:
        """The column of all the rows."""
        return len(self.model.totals) - 1

    @property
    def is_descending(self) -> bool:
        return self.model.rule.descending

    def ascending(self, scores: Floats) -> Floats:
        """Give scores the sign with which they rise with the target."""
        return negated(scores) if self.is_descending else scores

    def clipping(self) -> "Scale":
        """Return this scale, but ending at each column's smallest and largest value."""
        return self._replace(options=CurveOptions(self.options.interpolation))

    def always_answering(self) -> "Scale":
        """Return this scale, but clipping where it would give NaN or raise."""
        if self.options.out_of_bounds in ("nan", "raise"):
            return self._replace(options=self.options._replace(out_of_bounds="clip"))
        return self

    def score(self, targets: Floats, columns: Indices) -> Floats:
        table = Table(targets[:, None])
        reference_map = self._map_to_references(columns, n_copies=1)
        scores = score_table(
            self.model, table, self.options, self.n_jobs, self.name_of, reference_map
        )
        return densify(scores).ravel()

    def invert(self, scores: Floats, columns: Indices) -> Floats:
        """Return the targets of scores of shape (n, n_rows)."""
        table = Table(scores.reshape(-1, 1))
        reference_map = self._map_to_references(columns, n_copies=len(scores))
        targets = invert_table(
            self.model, table, self.options, self.n_jobs, self.name_of, reference_map
        )
        return densify(targets).reshape(scores.shape)

    def ends(self, columns: Indices) -> tuple[Floats, Floats]:
        """Return these columns' smallest and largest targets, and the weights of those.

        Both have the shape (len(columns), 2).
        """
        tally = self.model.tally()
        places = np.column_stack([tally.bounds[columns], tally.bounds[columns + 1] - 1])
        if self.is_descending:
            places = places[:, ::-1]
        weights = np.ones(places.shape) if tally.weights is None else tally.weights[places]
        return self.ascending(rounded(tally.values[places])), weights

    def _map_to_references(self, columns: Indices, n_copies: int) -> ReferenceMap:
        if self.pooled == 0:
            return DIRECT
        return ReferenceMap(*MatchedGroups.of_rows(columns, self.name_of).tiled(n_copies))


def scale_of(transformer: BaseScoreTransformer | GroupedScoreTransformer) -> Scale:
    """Return the scale of a regressor's `transformer_`, under its present settings."""
    if isinstance(transformer, BaseScoreTransformer):
        common = get_fitted(transformer)
        options = read_options(transformer, common.schema)
        return Scale(common.model, options, check_n_jobs(transformer.n_jobs), _name_of_target)
    fitted, given = grouped_fit(transformer), settings_of(transformer)
    options = read_options(given, fitted.schema)
    if options.limits is not None:
        options = options._replace(limits=fitted.model.for_each_column(options.limits))
    name_of = fitted.model.names(_name_of_target)
    return Scale(fitted.model.model, options, check_n_jobs(given.n_jobs), name_of)


def fit_common_scale(
    transformer: BaseScoreTransformer, target: Floats, weights: Array | None
) -> tuple[BaseScoreTransformer, Floats]:
    """Return a fitted clone, and the rows' scores."""
    fitted = _always_scoring(transformer)
    scores = fitted.fit_transform(target[:, None], sample_weight=weights)
    return fitted.set_params(out_of_bounds=transformer.out_of_bounds), np.asarray(scores).ravel()


class TargetGroups(NamedTuple):
    """The groups of the target. Those that are `is_large` have a scale of their own."""

    transformer: GroupedScoreTransformer
    by_columns: ByColumns
    is_large: Mask

    @classmethod
    def fit(
        cls,
        transformer: BaseScoreTransformer,
        target: Floats,
        weights: Array | None,
        X: object,
        by: object,
        min_rows: int,
        unit_of_counts: float | None,
    ) -> tuple[Self, Floats, Indices]:
        """Also return the rows' scores, and the column of the `Scale` that serves each."""
        labelled = read_labelled_table(X)
        by_columns = labelled.resolve(by)
        labels = label_rows(labelled.label_columns(by_columns)).in_order_of_appearance()
        warn_of_like_spellings(labels.keys)
        table = Table(target[:, None], None if weights is None else simplest(weights))
        grouped = GroupedScoreTransformer(
            clone(transformer), list(range(len(by_columns))), min_group_size=min_rows
        )
        scores = _fit_groups(grouped, table, labels, len(by_columns), labelled.names_of(by_columns))

        counted = None
        if weights is not None:
            counted = np.rint(weights / unit_of_counts) if unit_of_counts else weights > 0
        sizes = labels.groups.sums(counted)
        is_large = sizes[: len(labels.keys)] >= min_rows
        if not is_large.all():
            small = np.flatnonzero(~is_large).tolist()
            warn(
                f"{len(small)} of the {len(is_large)} groups in by have fewer than min_group_size="
                f"{min_rows} rows, so their targets are scored among all the rows: "
                f"{first_few(small, labels.groups.name_of)}."
            )
        fitted, scale = cls(grouped, by_columns, is_large), scale_of(grouped).always_answering()
        columns = fitted._columns_of_groups(labels.codes)
        pooled = np.flatnonzero(columns == scale.pooled)
        if pooled.size:
            scores[pooled] = scale.score(target[pooled], columns[pooled])
        return fitted, scores, columns

    def columns_of(self, X: object, warns_of_unseen: bool = True) -> Indices:
        """Return the column of the `Scale` that serves each row."""
        labels = label_rows(read_labelled_table(X).label_columns(self.by_columns))
        matched = grouped_fit(self.transformer).labels.match(labels)
        numbers = matched.by_row()
        if warns_of_unseen and (numbers == NO_GROUP).any():
            self._warn_of_unseen(matched, numbers == NO_GROUP)
        return self._columns_of_groups(numbers)

    def _warn_of_unseen(self, matched: MatchedGroups, has_no_group: Mask) -> None:
        codes, n_rows = matched.groups.codes, len(has_no_group)
        is_unseen = has_no_group & (codes != NO_GROUP)
        if is_unseen.any():
            example = matched.groups.name_of(codes[is_unseen.argmax()])
            problem = f"a label that fit never saw, such as {example}"
        elif not self._saw_missing_labels():
            is_unseen, problem = has_no_group, "a missing label, which fit never saw"
        else:
            return
        message = (
            f"{np.count_nonzero(is_unseen)} of these {n_rows} rows have {problem}. They are "
            "predicted on the scale of all the training rows, which can be far from their own "
            "group's. Fit again with some rows of that group, or without by."
        )
        if n_rows > 1 and has_no_group.all():
            message += (
                f" None of these {n_rows} rows has a label that was seen in fit: by suits groups "
                "that come again, and not those, such as dates, that are always new."
            )
        warn(message)

    def _saw_missing_labels(self) -> bool:
        totals = grouped_fit(self.transformer).model.model.totals
        return not np.isclose(totals[:-1].sum(), totals[-1], rtol=1e-10, atol=0)

    def _columns_of_groups(self, numbers: Indices) -> Indices:
        pooled = grouped_fit(self.transformer).model.n_groups
        own = np.where(self.is_large, np.arange(len(self.is_large)), pooled)
        return for_each_code(own, numbers, if_missing=pooled)


def _always_scoring(transformer: BaseScoreTransformer) -> BaseScoreTransformer:
    """Return a clone that scores a row of weight 0 however far out it is, as the learner needs."""
    copy: BaseScoreTransformer = clone(transformer)
    if copy.out_of_bounds in ("nan", "raise"):
        copy.set_params(out_of_bounds="clip")
    return copy


def _fit_groups(
    grouped: GroupedScoreTransformer,
    table: Table,
    labels: Labels,
    n_labels: int,
    label_names: list[str],
) -> Floats:
    """Fit the target's groups, and return its scores.

    `grouped` then takes a table of the labels and, after those, the target.
    """
    given = _always_scoring(grouped.transformer)
    settings, fallback = read_settings(given, 1), Fallback("pooled", grouped.min_group_size or 1)
    seed = draw_seed(settings.rule, given.random_state)
    model, scores = fit_and_score_groups(
        table, labels.groups, settings, fallback, seed, _name_of_target, NO_PROGRESS
    )
    by_columns: ByColumns = list(range(n_labels))
    names = [*label_names, "y"] if label_names and "y" not in label_names else None
    types = Types(NUMPY, [ColumnType("<f8")])
    schema = Schema(["y"] if names else [len(by_columns)], {}, model.is_empty(), types)
    store_groups(
        grouped, check_grouped_fit(given, by_columns, schema, model, labels, fallback), names
    )
    return scores.ravel().copy()


def _name_of_target(column: int) -> str:
    return "y"
