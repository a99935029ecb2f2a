"""Warnings about groups whose fitted references cannot serve their rows."""

import numpy as np

from .._core.arrays import Mask
from .._input.tables.input_table import InputTable
from .._input.warnings import warn
from .._model.groups import Fallback, GroupedModel, MatchedGroups
from .._model.sparse import densify
from .._model.table import NO_GROUP, Groups

_MOST_ALONE = 0.1
# Rare labels, such as job titles, have fewer rows each than new dates have.
_ROWS_OF_A_BATCH = 5


def of_new_labels(matched: MatchedGroups) -> None:
    """Warn where pooling serves most of a call, whose labels look like new dates."""
    codes = matched.groups.codes
    is_new = matched.numbers == NO_GROUP
    if is_new.all():
        if len(codes) == 1:
            return
        problem = f"None of these {len(codes)} rows has a label that was seen in fit, so all are"
    elif is_new.any():
        sizes = matched.groups.sizes()[is_new]
        if 2 * sizes.sum() <= len(codes) or sizes.mean() < _ROWS_OF_A_BATCH:
            return
        example = matched.groups.name_of(int(is_new.argmax()))
        problem = (
            f"{sizes.sum()} of these {len(codes)} rows have a label that was not seen in fit, "
            f"such as {example}, so they are"
        )
    else:
        return
    warn(
        f"{problem} scored against all the training rows (unseen='pooled'). To score new groups, "
        "such as later dates, each among its own rows, use reference='batch'."
    )


def of_lone_rows(
    model: GroupedModel, table: InputTable, groups: Groups, fallback: Fallback
) -> None:
    """Warn where many rows are the whole of their group's reference."""
    n_rows = table.shape[0]
    if groups.n_groups <= _MOST_ALONE * n_rows:
        return
    is_alone = _has_one_row(model, table, groups)
    is_alone &= model.has_reference(np.arange(groups.n_groups), fallback.min_size)
    n_alone = np.count_nonzero(is_alone, axis=1)
    column = int(n_alone.argmax())
    if n_alone[column] > _MOST_ALONE * n_rows:
        heaviest = model.group_totals()[is_alone].max()
        warn(
            f"In {table.name_of(column)}, {n_alone[column]} of the {n_rows} rows are the only one "
            "with a value in their group, and a reference of one row gives every value the same "
            f"score. Raise min_group_size, which counts weight, above {heaviest:g}: such groups "
            f"then follow unseen={fallback.unseen!r}."
        )


def of_lone_targets(n_alone: int, n_rows: int) -> None:
    """Do as `of_lone_rows` for a regressor, whose `min_group_size` counts rows."""
    if n_alone > _MOST_ALONE * n_rows:
        warn(
            f"{n_alone} of the {n_rows} rows are the only one in their group, and a reference of "
            "one row gives every target the same score. Raise min_group_size above 1: such groups "
            "are then scored among all the rows."
        )


def _has_one_row(model: GroupedModel, table: InputTable, groups: Groups) -> Mask:
    """Say, in shape (n_features, n_groups), where just one row of positive weight has a value."""
    if table.weights is None:
        return np.asarray(model.group_totals() == 1)
    values = densify(table.values)
    counts = ~np.isnan(values) & (table.weights > 0)[:, None]
    if model.model.rule.ignore_implicit_zeros:
        counts &= values != 0
    return np.array([groups.sums(column) == 1 for column in counts.T])
