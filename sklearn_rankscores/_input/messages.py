"""Naming columns in messages, and warning of data that is probably not as its owner expects."""

import inspect
import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np

from .._core.arrays import Mask
from .._model.groups import weightless_groups
from .._model.settings import Rule
from .._model.table import NO_GROUP, Groups, Table, densify

#: The labels of a dataframe's columns, or None where columns have only numbers.
Names = Sequence[Hashable] | None

Item = TypeVar("Item")

_MOST_LISTED = 10

_LIBRARIES = {"sklearn_rankscores", "sklearn", "skl2onnx", "joblib", "contextlib"}


def first_few(items: Sequence[Item], show: Callable[[Item], str] = repr) -> str:
    """List things in a message, without letting it grow long."""
    listed = ", ".join(show(item) for item in items[:_MOST_LISTED])
    if len(items) <= _MOST_LISTED:
        return listed
    return f"{listed} and {len(items) - _MOST_LISTED} more"


def describe_columns(names: Names, columns: Sequence[int], noun: str = "column") -> str:
    """Name columns for a message: by label if they have one, else by number."""
    if len(columns) > 1:
        noun += "s"
    shown = first_few(columns, str if names is None else lambda j: repr(names[j]))
    return f"{noun} {shown}"


def warn_of_empty_columns(is_empty: Mask, names: Names, rule: Rule) -> None:
    if is_empty.any():
        kinds = "missing, zero" if rule.ignore_implicit_zeros else "missing"
        warn(
            f"Nothing to rank in {describe_columns(names, np.flatnonzero(is_empty).tolist())}: "
            f"every value is {kinds} or of weight 0. Scores there are NaN."
        )


def warn_of_weightless_groups(table: Table, names: Names, groups: Groups, rule: Rule) -> None:
    """Warn of groups that have values and no reference. A group with no values is no surprise."""
    if table.weights is None or table.weights.all():
        return
    is_weightless = weightless_groups(densify(table.values), table.weights, groups, rule)
    if is_weightless.any():
        which = first_few(np.flatnonzero(is_weightless.any(axis=1)).tolist(), groups.name_of)
        where = describe_columns(names, np.flatnonzero(is_weightless.any(axis=0)).tolist())
        warn(f"Nothing to rank in group {which} of {where}: every value there is of weight 0.")


def warn_of_single_rows(groups: Groups) -> None:
    """Warn if no group of a batch has a second row to be ranked against."""
    n_labelled = np.count_nonzero(groups.codes != NO_GROUP)
    if 0 < n_labelled <= groups.n_groups and groups.sizes().max() == 1:
        warn(
            "Every group in this call has one row. Under reference='batch' a row is scored among "
            "its group's rows in the same call, so these scores are the same whatever the values. "
            "Pass whole groups, such as all the firms of a date, or use reference='fitted'."
        )


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the caller's line, however many frames of a pipeline intervene."""
    frame = inspect.currentframe()
    level = 1
    while (
        frame
        and frame.f_back
        and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES
    ):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
