"""A regressor's transformer as a `Scale`: one reference for all rows, or one for each group."""

from typing import NamedTuple, Self

import numpy as np
from sklearn.base import clone

from .._core.arrays import Array, Floats, Indices, Mask
from .._input.checks import check_n_jobs
from .._input.labels.by import Keys, read_keyed_table, with_values
from .._input.labels.coding import label_rows
from .._input.parameters import read_options
from .._input.warnings import warn
from .._input.wording import first_few
from .._model.groups import MatchedGroups
from .._model.regression.scale import Scale
from .._model.table import NO_GROUP, for_each_code
from .base_transformer import BaseScoreTransformer
from .conventions import get_fitted
from .grouped import GroupedScoreTransformer, grouped_fit, settings_of


class CommonScale(NamedTuple):
    """All rows are served by the transformer's one column."""

    transformer: BaseScoreTransformer

    @classmethod
    def fit(
        cls, transformer: BaseScoreTransformer, target: Floats, weights: Array | None
    ) -> tuple[Self, Floats, Indices]:
        """Also return the rows' scores, and their columns."""
        scale = cls(_always_scoring(transformer))
        scores = scale.transformer.fit_transform(target[:, None], sample_weight=weights)
        scale.transformer.set_params(out_of_bounds=transformer.out_of_bounds)
        return scale, np.asarray(scores).ravel(), np.zeros(len(target), dtype=np.intp)

    def scale(self) -> Scale:
        fitted = get_fitted(self.transformer)
        options = read_options(self.transformer, fitted.schema)
        return Scale(fitted.model, options, check_n_jobs(self.transformer.n_jobs), lambda _: "y")


class GroupedScale(NamedTuple):
    """`keys` say where the labels are in X, and `is_large` which groups have their own scale."""

    transformer: GroupedScoreTransformer
    keys: Keys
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
        are_counts: bool,
    ) -> tuple[Self, Floats, Indices]:
        """Also return the rows' scores, and their columns."""
        keyed = read_keyed_table(X)
        keys = keyed.resolve(by)
        grouped = GroupedScoreTransformer(
            _always_scoring(transformer), list(range(len(keys))), min_group_size=min_rows
        )
        table = with_values(keyed.key_columns(keys), target)
        scores = np.asarray(grouped.fit_transform(table, sample_weight=weights)).ravel().copy()

        labels = grouped_fit(grouped).labels
        numbers = _match_groups(grouped, keys, X).by_row()
        is_counted = (
            numbers != NO_GROUP if weights is None else (numbers != NO_GROUP) & (weights > 0)
        )
        counts = weights[is_counted] if weights is not None and are_counts else None
        sizes = np.bincount(numbers[is_counted], counts, minlength=len(labels.keys))
        is_large = sizes >= min_rows
        if not is_large.all():
            small = np.flatnonzero(~is_large).tolist()
            warn(
                f"{len(small)} of the {len(is_large)} groups in by have fewer than min_group_size="
                f"{min_rows} rows, so their targets are scored among all the rows: "
                f"{first_few(small, labels.name_of)}."
            )
        fitted = cls(grouped, keys, is_large)
        columns = fitted._columns_of_groups(numbers)
        scale = fitted.scale()
        pooled = np.flatnonzero(columns == scale.pooled)
        if pooled.size:
            scores[pooled] = scale.score(target[pooled], columns[pooled])
        grouped.set_params(transformer__out_of_bounds=transformer.out_of_bounds)
        return fitted, scores, columns

    def scale(self) -> Scale:
        fitted, given = grouped_fit(self.transformer), settings_of(self.transformer)
        options = read_options(given, fitted.schema)
        if options.limits is not None:
            options = options._replace(limits=fitted.model.for_each_column(options.limits))
        name_of = fitted.model.names(lambda _: "y")
        return Scale(fitted.model.model, options, check_n_jobs(given.n_jobs), name_of)

    def columns_of(self, X: object, warns_of_unseen: bool = True) -> Indices:
        """Return the column of the `Scale` that serves each row."""
        matched = _match_groups(self.transformer, self.keys, X)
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


TargetScale = CommonScale | GroupedScale


def groups_with_a_reference(transformer: GroupedScoreTransformer) -> Mask:
    """Return the `is_large` of format 3, which went by a group's total weight."""
    fitted = grouped_fit(transformer)
    numbers = np.arange(len(fitted.labels.keys))
    return np.asarray(fitted.model.has_reference(numbers, min_size=1)[0])


def _always_scoring(transformer: BaseScoreTransformer) -> BaseScoreTransformer:
    """Return a clone that scores a row of weight 0 however far out it is, as the learner needs."""
    copy: BaseScoreTransformer = clone(transformer)
    if copy.out_of_bounds in ("nan", "raise"):
        copy.set_params(out_of_bounds="clip")
    return copy


def _match_groups(transformer: GroupedScoreTransformer, keys: Keys, X: object) -> MatchedGroups:
    labels = label_rows(read_keyed_table(X).key_columns(keys))
    return grouped_fit(transformer).labels.match(labels)
