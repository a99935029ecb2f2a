"""Noticing columns in another order, where their labels are not text and scikit-learn is silent."""

from collections import Counter
from collections.abc import Hashable, Sequence

from .libraries.registry import library_of
from .warnings import warn
from .wording import first_few


def column_keys(table: object) -> list[Hashable] | None:
    """Return a pandas frame's column labels, or an xarray's, as plain data that can be saved."""
    labels = library_of(table).labels_along(table, 1) if getattr(table, "ndim", 0) == 2 else None
    if labels is None:
        return None
    are_integers = labels.dtype.kind in "iu" and not labels.hasnans
    return labels.tolist() if are_integers else list(map(str, labels))


def warn_of_another_column_order(table: object, name: str, fitted: Sequence[Hashable]) -> None:
    given = column_keys(table)
    if given is not None and given != list(fitted) and Counter(given) == Counter(fitted):
        labels = first_few(fitted, str)
        warn(
            f"{name} has the columns of the fit in another order, and they are matched by "
            f"position. Put them in the fit's order: {labels}."
        )
