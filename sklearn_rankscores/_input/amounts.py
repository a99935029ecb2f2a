"""Ordered categories whose labels are numbers, as an amount with value labels from Stata or SPSS.

They are ranked rightly, but whatever measures a distance sees only their positions.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import SupportsFloat

import numpy as np

from .._core.arrays import Floats
from .._core.quiet import quietly
from .keys import number_in
from .kinds import Kind
from .warnings import warn
from .wording import Names, describe_columns

TO_AMOUNTS = (
    "convert the column to numbers: read the file with convert_categoricals=False, or use "
    "astype(float) if no label is text. Then make NaN of any code for no answer"
)


def number_of_label(key: Hashable) -> Hashable:
    """Return the number that a label is, or spells, or None."""
    if isinstance(key, str):
        return number_in(key)
    return key if isinstance(key, SupportsFloat) else None


def advice_on_amounts(*kinds: Kind) -> str:
    """Return a sentence to end a refusal with, if any of these kinds may be an amount."""
    if all(_steps(kind.categories) is None for kind in kinds):
        return ""
    return f" The labels are numbers. If they are amounts, then in every call {TO_AMOUNTS}."


def warn_of_positions(kinds: Mapping[int, Kind], names: Names, measurer: str) -> None:
    """Warn of the columns whose positions are not in proportion to their labels."""
    uneven = [j for j, kind in sorted(kinds.items()) if _is_uneven(kind.categories)]
    if uneven:
        warn(
            f"The ordered categories of {describe_columns(names, uneven)} are unevenly spaced "
            f"numbers, and {measurer} measures their positions, 0, 1, 2 and so on. To measure the "
            f"numbers themselves, {TO_AMOUNTS}."
        )


def warn_of_measured_positions(
    kinds: Mapping[int, Kind], names: Names, fuzz: Floats, bandwidth: float = 0
) -> None:
    if bandwidth:
        warn_of_positions(kinds, names, "bandwidth")
    else:
        warn_of_positions({j: kind for j, kind in kinds.items() if fuzz[j]}, names, "fuzz")


def _is_uneven(categories: Sequence[Hashable]) -> bool:
    steps = _steps(categories)
    # The tolerance passes over labels that were rounded, such as the months of a year.
    return steps is not None and not np.allclose(steps, steps[0], rtol=0.02, atol=0)


@quietly
def _steps(categories: Sequence[Hashable]) -> Floats | None:
    """Return how far the labels rise with each position, or None unless they are rising numbers.

    A few may be text, as pandas puts a value label in its code's place.

    >>> _steps([10, "20", "Refused", 80]).tolist(), _steps([2, 1]), _steps(["low", "high"])
    ([10.0, 30.0], None, None)
    """
    numbers = np.array([number_of_label(key) for key in categories], dtype=float)
    positions = np.flatnonzero(~np.isnan(numbers))
    if len(positions) < 2 or 2 * len(positions) <= len(categories):
        return None
    steps = np.diff(numbers[positions]) / np.diff(positions)
    return steps if (steps > 0).all() else None
