"""Warnings about groups whose fitted references cannot serve their rows."""

from .._input.warnings import warn
from .._model.groups import MatchedGroups
from .._model.table import NO_GROUP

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
