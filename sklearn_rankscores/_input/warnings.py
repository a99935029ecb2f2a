"""Warnings about data that can be scored, but probably not as its owner expects."""

import inspect
import warnings

import numpy as np

from .._core.arrays import Array, Mask
from .._model.group_fitting import weightless_groups
from .._model.groups import reaches
from .._model.settings import Rule, Settings
from .._model.sparse import densify
from .._model.table import NO_GROUP, Groups, Table
from .wording import Names, describe_columns, first_few

_SHARES_OF_THE_WEIGHT = {
    ("rankit", "midrank"),
    (0.5, "midrank"),
    ("fraction", "max"),
    ("hazen", "average"),
    ("hazen", "midrank"),
}
_LIBRARIES = {"sklearn_rankscores", "sklearn", "skl2onnx", "joblib", "contextlib"}
_SMALLEST_SOUND_MEAN_WEIGHT = 0.5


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


def warn_of_small_weights(
    weights: Array | None, settings: Settings, groups: Groups | None = None, min_size: float = 0
) -> None:
    """Warn once if the weights are light, overall or in one of the groups."""
    if weights is None or weights.dtype.kind != "f":
        return
    has_warned = warn_of_small_total(weights.sum(), int(np.count_nonzero(weights)), settings)
    if has_warned or groups is None:
        return
    totals, counts = groups.sums(weights), groups.sums(weights > 0)
    is_light = totals < _SMALLEST_SOUND_MEAN_WEIGHT * counts
    if not _depends_on_scale(settings):  # it then matters only to `min_group_size`
        is_light &= (counts >= min_size) & ~reaches(totals, min_size)
    if is_light.any():
        group = int(is_light.argmax())
        _warn_of_scale(totals[group], counts[group], groups.name_of(group), min_size)


def warn_of_small_total(total: float, n_positive: int, settings: Settings) -> bool:
    """Warn if the weights are light and that changes the scores. Say whether it did."""
    is_light = total < _SMALLEST_SOUND_MEAN_WEIGHT * n_positive and _depends_on_scale(settings)
    if is_light:
        _warn_of_scale(total, n_positive)
    return is_light


def _warn_of_scale(
    total: float, n_positive: int, group: str | None = None, min_size: float = 0
) -> None:
    where = "" if group is None else f" in the group {group}"
    how = "" if group is None else " within each group"
    too_few = "" if total >= min_size else f", which is below min_group_size={min_size:g}"
    warn(
        f"The positive values of sample_weight average {total / n_positive:.3g}{where}, and "
        f"weights count as frequencies, so these scores are those of a sample of {total:.3g}"
        f"{too_few}. Rescale the weights to mean 1{how}. (Normal scores with scores='rankit' "
        "and ties='midrank' do not depend on their scale, and nor does scores='hazen', unless "
        "interpolation='quantile'.)"
    )


def _depends_on_scale(settings: Settings) -> bool:
    rule = settings.rule
    if rule.ties == "dense":
        return False
    if rule.bandwidth:
        return (rule.scores, "midrank") not in _SHARES_OF_THE_WEIGHT
    is_share = (rule.scores, rule.ties) in _SHARES_OF_THE_WEIGHT
    return not is_share or settings.options.interpolation == "quantile"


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
