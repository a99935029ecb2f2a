"""Arguments are matched by position. Their labels, if they have any, must not say otherwise.

Nothing is aligned, as position is sometimes what is meant.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .libraries import labels_along, library_of
from .messages import first_few, warn

if TYPE_CHECKING:
    from pandas import Index


def refuse_another_order(
    given: Index | None, wanted: Index | Sequence[Hashable] | None, name: str, of: str, align: str
) -> None:
    """Refuse the `wanted` labels in another order. The other arguments word the message."""
    if given is None or wanted is None or len(given) != len(wanted):
        return
    import pandas as pd  # which made the `given` labels

    wanted = wanted if isinstance(wanted, pd.Index) else pd.Index(wanted)
    if given.nlevels != wanted.nlevels or given.equals(wanted):
        return
    codes, _ = pd.factorize(given.append(wanted), use_na_sentinel=False)
    of_given, of_wanted = codes.reshape(2, -1)
    if (of_given == of_wanted).all() or (np.sort(of_given) != np.sort(of_wanted)).any():
        return
    if not given.is_unique:
        align = "take both from one dataframe, as labels that repeat cannot be aligned"
    by_label = f"To match by label, {align}."
    by_position = f"To match by position, pass np.asarray({name})."
    ways_out = f"{by_label} {by_position}"
    if only_counts(given) or only_counts(wanted):
        ways_out = (
            "The labels 0, 1, 2, … may be new ones, from a step that kept the order and dropped "
            f"the old labels: then position is right. {by_position} {by_label}"
        )
    raise ValueError(
        f"{name} has the labels of {of} in another order, and is matched by position. {ways_out}"
    )


def check_rows(
    argument: object,
    name: str,
    index: Index | None,
    unit: str = "rows",
    *,
    axis: int = 0,
    may_differ: bool = False,
) -> bool:
    """Check the labels along an argument's `axis` against the data's `index`. Say if it warned."""
    own = labels_along(argument, axis)
    if own is None or index is None or own.equals(index):
        return False
    align = library_of(argument).how_to_align("columns" if unit == "columns" else "index", axis)
    refuse_another_order(own, index, name, f"the data's {unit}", f"pass {name}{align}")
    if may_differ or only_counts(own) or only_counts(index):
        return False
    warn(
        f"{name} has an index that differs from that of the data. They are matched by position, "
        "not by index. If that pairs the wrong rows, take both from one dataframe; to keep this "
        f"pairing, pass np.asarray({name})."
    )
    return True


def check_setting(setting: object, name: str, columns: Sequence[Hashable] | None) -> None:
    """Check a parameter that has a value for each of these columns."""
    if columns is not None and (own := labels_along(setting)) is not None:
        align = f"reindex it to the columns' order: {first_few(columns)}"
        refuse_another_order(own, columns, name, "the columns", align)


def check_column_labels(table: object, name: str, fitted: Sequence[Hashable]) -> None:
    """Check the labels that are not text, on which scikit-learn is silent."""
    given = column_labels(table)
    if given is not None and given != list(fitted):
        import pandas as pd

        align = f"put its columns in the fit's order: {first_few(fitted, str)}"
        refuse_another_order(pd.Index(given), fitted, name, "the fit's columns", align)


def column_labels(table: object) -> list[Hashable] | None:
    """Return a pandas frame's column labels, or an xarray's, as plain data that can be saved."""
    labels = labels_along(table, 1) if getattr(table, "ndim", 0) == 2 else None
    if labels is None:
        return None
    if labels.dtype.kind in "iuf" and not labels.hasnans:
        return [int(each) if each % 1 == 0 else str(each) for each in labels.tolist()]
    return list(map(str, labels))


def only_counts(index: Index) -> bool:
    """Say whether an index is 0, 1, 2 and so on, and so says nothing about the rows."""
    from pandas import RangeIndex

    return index.equals(RangeIndex(len(index)))
