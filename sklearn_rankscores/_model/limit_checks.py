"""Refusing `limits` that a model's training values do not suit."""

import numpy as np

from .._core.arrays import Floats, Indices, Mask
from .._core.limits import Limits
from .._core.numbers import negated, rounded
from .._core.quiet import quietly
from .model import Model
from .table import NameOf


@quietly
def check_within_limits(
    model: Model,
    limits: Limits | None,
    name_of: NameOf,
    columns: Indices | None = None,
    is_final: bool = True,
) -> None:
    """Check these columns, or all. More rows may follow if the model is not final."""
    if limits is None:
        return
    tally, rule = model.tally(), model.rule
    columns = np.arange(len(model.totals)) if columns is None else columns
    columns = columns[tally.bounds[columns] < tally.bounds[columns + 1]]
    first = rounded(tally.values[tally.bounds[columns]])
    last = rounded(tally.values[tally.bounds[columns + 1] - 1])
    smallest, largest = (negated(last), negated(first)) if rule.descending else (first, last)
    low, high = limits.ends[columns].T
    is_strict = limits.is_time[columns]

    def refuse_any(is_bad: Mask, values: Floats, problem: str) -> None:
        if is_bad.any():
            i = is_bad.argmax()
            own = tuple(None if np.isnan(end) else float(end) for end in (low[i], high[i]))
            raise ValueError(
                f"The training value {values[i]} in {name_of(columns[i])} {problem}. "
                f"Its limits are {own}."
            )

    refuse_any(_exceeds(low, smallest, is_strict), smallest, "is below its lower limit")
    refuse_any(_exceeds(largest, high, is_strict), largest, "is above its upper limit")
    if is_final:
        problem = "is its largest, and the hyperbolic tail (an upper limit of inf) needs 0 or more"
        refuse_any(np.isinf(high) & (largest < 0), largest, problem)


def _exceeds(high: Floats, low: Floats, is_strict: Mask) -> Mask:
    """Return high > low, except where float32 rounds both to one number that it can hold."""
    narrow = high.astype(np.float32)
    is_rounding = (narrow == low.astype(np.float32)) & np.isfinite(narrow)
    return np.asarray((high > low) & (is_strict | ~is_rounding))
