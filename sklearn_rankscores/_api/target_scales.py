"""The scale on which a regressor learns its target: one for all rows, or one for each group."""

import numpy as np
from sklearn.base import clone

from .._core.arrays import Array, Floats, Indices
from .._input.labels.by import Keys, read_keyed_table, with_values
from .._input.labels.coding import label_rows
from .._input.tables.input_table import InputTable
from .._model.groups import Fallback, MatchedGroups
from .._model.sparse import densify
from .._model.table import for_each_code
from .base_transformer import BaseScoreTransformer
from .conventions import get_fitted
from .grouped import GroupedScoreTransformer, grouped_fit


class CommonScale:
    """All rows are of one group, whose number is 0."""

    keys = None

    def __init__(self, transformer: BaseScoreTransformer) -> None:
        self.transformer = transformer

    @property
    def is_descending(self) -> bool:
        return get_fitted(self.transformer).model.rule.descending

    def fit_and_score(self, X: object, target: Floats, weights: Array | None) -> Floats:
        scores = self.transformer.fit_transform(target[:, None], sample_weight=weights)
        return np.asarray(scores).ravel()

    def group_numbers(self, X: object, n_rows: int) -> Indices:
        return np.zeros(n_rows, dtype=np.intp)

    def invert(self, scores: Floats, numbers: Indices) -> Floats:
        """Return the targets of scores of shape (n, n_rows), in the rows' groups."""
        table = InputTable(scores.reshape(-1, 1))
        values = get_fitted(self.transformer).invert(table, self.transformer)
        return densify(values).reshape(scores.shape)


class GroupedScale:
    """Each group has the number that the transformer gave it, or −1 to be scored among all."""

    def __init__(self, transformer: GroupedScoreTransformer, keys: Keys) -> None:
        self.transformer = transformer
        #: Where the labels are in the regressor's X.
        self.keys = keys

    @property
    def is_descending(self) -> bool:
        return grouped_fit(self.transformer).model.model.rule.descending

    def fit_and_score(self, X: object, target: Floats, weights: Array | None) -> Floats:
        table = with_values(read_keyed_table(X).key_columns(self.keys), target)
        return np.asarray(self.transformer.fit_transform(table, sample_weight=weights)).ravel()

    def group_numbers(self, X: object, n_rows: int) -> Indices:
        labels = label_rows(read_keyed_table(X).key_columns(self.keys))
        matched = grouped_fit(self.transformer).labels.match(labels)
        return for_each_code(matched.numbers, labels.codes)

    def invert(self, scores: Floats, numbers: Indices) -> Floats:
        """Return the targets of scores of shape (n, n_rows), in the rows' groups."""
        fit = grouped_fit(self.transformer)
        matched = MatchedGroups.of_rows(numbers, fit.labels.name_of).tiled(len(scores))
        table = InputTable(scores.reshape(-1, 1))
        values = fit.invert(table, matched, Fallback("pooled", 1), self.transformer.transformer)
        return values.reshape(scores.shape)


TargetScale = CommonScale | GroupedScale


def new_scale(transformer: BaseScoreTransformer, by: object, X: object) -> TargetScale:
    """Return a scale that is still to be fitted."""
    if by is None:
        return CommonScale(clone(transformer))
    keys = read_keyed_table(X).resolve(by)
    return GroupedScale(GroupedScoreTransformer(clone(transformer), list(range(len(keys)))), keys)


def fitted_scale(
    transformer: BaseScoreTransformer | GroupedScoreTransformer, keys: Keys | None
) -> TargetScale:
    """Put a scale together again from the two attributes of it that a regressor keeps."""
    if isinstance(transformer, GroupedScoreTransformer):
        assert keys is not None
        return GroupedScale(transformer, keys)
    return CommonScale(transformer)
