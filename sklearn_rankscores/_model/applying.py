"""Reading a whole table off a curve, in either direction, and saying what cannot be read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from .._core.arrays import Array, Floats, Indices, Mask
from .._core.blocks import Block
from .._core.curve import Curve
from .._core.inverse import invert
from .._core.limits import Limits
from .._core.lookup import look_up
from .._core.numbers import EXACT_INTEGER_LIMIT, as_numbers, as_plain, negated, rounded
from .._core.reading import CurveOptions, OutOfBoundsError
from .._core.tally import Tally
from .jobs import run
from .layouts import lay_out
from .settings import Rule
from .sparse import Matrix
from .table import NameOf, Route, Table


def score_table(
    curve: Curve, rule: Rule, options: CurveOptions, table: Table, route: Route, n_jobs: int | None
) -> Matrix:
    layout = lay_out(table, rule, route.groups)
    out = np.empty(layout.shape, rule.output_dtype(table.is_float32))
    read = partial(look_up, curve, options)
    task = partial(_read_block, read, route.columns, negate=rule.descending)
    for place, scores in run(task, layout.blocks, n_jobs):
        place.store(scores, out)
    return layout.to_table(out)


def invert_table(
    curve: Curve, rule: Rule, options: CurveOptions, table: Table, route: Route, n_jobs: int | None
) -> Matrix:
    if options.limits is not None and rule.descending:
        options = options._replace(limits=options.limits.mirrored())
    layout = lay_out(table, rule, route.groups, holds_scores=True)
    # The slower, exact arithmetic is needed only where float64 is coarser than whole numbers.
    is_wide = options.is_exact and _has_large_values(curve.tally)
    out = np.empty(layout.shape, complex if is_wide else float)
    read = partial(invert, curve, options._replace(is_exact=is_wide), table.is_float32)
    task = partial(_read_block, read, route.columns, negate=False)
    for place, values in run(task, layout.blocks, n_jobs):
        place.store(negated(values) if rule.descending else values, out)
    if options.is_exact:
        return layout.to_table(out)
    # float32 scores give float32 values, unless the values are too large for that.
    narrowed = out.astype(rule.output_dtype(table.is_float32), copy=False)
    overflowed = narrowed is not out and (np.isinf(narrowed) != np.isinf(out)).any()
    return layout.to_table(out if overflowed else narrowed)


def check_limits(
    tally: Tally, rule: Rule, limits: Limits, columns: Indices, name_of: NameOf, is_final: bool
) -> None:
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


def _has_large_values(tally: Tally) -> bool:
    is_filled = tally.sizes > 0
    ends = np.append(tally.bounds[:-1][is_filled], tally.bounds[1:][is_filled] - 1)
    return bool((np.abs(tally.values[ends]) >= EXACT_INTEGER_LIMIT).any())


def _exceeds(high: Floats, low: Floats, is_strict: Mask) -> Mask:
    """Return high > low, except where float32 rounds both to one number that it can hold."""
    narrow = high.astype(np.float32)
    is_rounding = (narrow == low.astype(np.float32)) & np.isfinite(narrow)
    return np.asarray((high > low) & (is_strict | ~is_rounding))


@contextmanager
def naming_columns(name_of: NameOf, noun: str, is_negated: bool = False) -> Iterator[None]:
    """Put the core's complaint about an input out of bounds in the user's terms."""
    try:
        yield
    except OutOfBoundsError as error:
        column, given = error.args
        raise ValueError(
            f"The {noun} {as_plain(negated(given) if is_negated else given)[0]} in "
            f"{name_of(column)} is outside the fitted range, and "
            "out_of_bounds='raise'. The other rules are 'clip', 'nan' and 'extrapolate'."
        ) from None


def _read_block(
    read: Callable[[Indices, Array], Floats], columns: Indices | None, block: Block, negate: bool
) -> Floats:
    own = block.place.columns
    return read(own if columns is None else columns[own], as_numbers(block.values, negate))
