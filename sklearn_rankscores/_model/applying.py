"""Reading a whole table off a curve, in either direction, and saying what cannot be read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from .._core.arrays import Array, Floats, Indices, Mask
from .._core.blocks import Block
from .._core.curve import Curve
from .._core.inverse import invert
from .._core.limits import Limits
from .._core.lookup import look_up
from .._core.numbers import EXACT_INTEGER_LIMIT, as_numbers, as_plain, rounded
from .._core.reading import CurveOptions, OutOfBoundsError
from .._core.tally import Tally
from .jobs import run
from .layouts import lay_out
from .settings import Rule
from .table import Table

_NEGATIVE = "is its largest, and the hyperbolic tail (an upper limit of inf) needs 0 or more"


def score_table(
    curve: Curve, rule: Rule, options: CurveOptions, table: Table, n_jobs: int | None
) -> Any:
    layout = lay_out(table, rule)
    out = np.empty(layout.shape, rule.output_dtype(table.is_float32))
    task = partial(_read_block, partial(look_up, curve, options), rule.descending, table.columns)
    with naming_columns(table, "value", rule.descending):
        for place, scores in run(task, layout.blocks, n_jobs):
            place.store(scores, out)
    return layout.to_table(out)


def invert_table(
    curve: Curve, rule: Rule, options: CurveOptions, table: Table, n_jobs: int | None
) -> Any:
    if options.limits is not None and rule.descending:
        options = options._replace(limits=options.limits.mirrored())
    layout = lay_out(table, rule, holds_scores=True)
    # The slower, exact arithmetic is needed only where float64 is coarser than whole numbers.
    is_wide = options.is_exact and _has_large_values(curve.tally)
    out = np.empty(layout.shape, complex if is_wide else float)
    read = partial(invert, curve, options._replace(is_exact=is_wide), table.is_float32)
    task = partial(_read_block, read, False, table.columns)
    with naming_columns(table, "score"):
        for place, values in run(task, layout.blocks, n_jobs):
            place.store(0.0 - values if rule.descending else values, out)
    if options.is_exact:
        return layout.to_table(out)
    # float32 scores give float32 values, unless the values are too large for that.
    narrowed = out.astype(rule.output_dtype(table.is_float32), copy=False)
    overflowed = narrowed is not out and (np.isinf(narrowed) != np.isinf(out)).any()
    return layout.to_table(out if overflowed else narrowed)


def check_limits(tally: Tally, rule: Rule, limits: Limits, table: Table, is_final: bool) -> None:
    columns = np.arange(len(limits.ends)) if table.columns is None else table.columns
    columns = columns[tally.bounds[columns] < tally.bounds[columns + 1]]
    first, last = tally.bounds[columns], tally.bounds[columns + 1] - 1
    ends = rounded(tally.values[np.stack([first, last])])
    smallest, largest = 0.0 - ends[::-1] if rule.descending else ends
    low, high = limits.ends[columns].T
    is_strict = limits.is_time[columns]
    for is_bad, values, problem in [
        (_exceeds(low, smallest, is_strict), smallest, "is below its lower limit"),
        (_exceeds(largest, high, is_strict), largest, "is above its upper limit"),
        (np.isinf(high) & (largest < 0) & is_final, largest, _NEGATIVE),
    ]:
        for i in np.flatnonzero(is_bad):
            own = tuple(None if np.isnan(end) else float(end) for end in (low[i], high[i]))
            raise ValueError(
                f"The training value {values[i]} in {table.name_of(columns[i])} {problem}. "
                f"Its limits are {own}."
            )


def _has_large_values(tally: Tally) -> bool:
    ends = np.append(tally.bounds[:-1], tally.bounds[1:] - 1)[np.tile(tally.sizes > 0, 2)]
    return bool((np.abs(tally.values[ends]) >= EXACT_INTEGER_LIMIT).any())


def _exceeds(high: Floats, low: Floats, is_strict: Mask) -> Mask:
    """Return high > low, except where float32 rounds both to one number that it can hold."""
    narrow = high.astype(np.float32)
    is_rounding = (narrow == low.astype(np.float32)) & np.isfinite(narrow)
    return np.asarray((high > low) & (is_strict | ~is_rounding))


@contextmanager
def naming_columns(table: Table, noun: str, negated: bool = False) -> Iterator[None]:
    """Put the core's complaint about an input out of bounds in the user's terms."""
    try:
        yield
    except OutOfBoundsError as error:
        column, given = error.args
        raise ValueError(
            f"The {noun} {as_plain(0.0 - given if negated else given)[0]} in "
            f"{table.name_of(column)} is outside the fitted range, and "
            "out_of_bounds='raise'. The other rules are 'clip', 'nan' and 'extrapolate'."
        ) from None


def _read_block(
    read: Callable[[Indices, Array], Floats], negate: bool, columns: Indices | None, block: Block
) -> Floats:
    own = block.place.columns
    return read(own if columns is None else columns[own], as_numbers(block.values, negate))
