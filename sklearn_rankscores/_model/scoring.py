"""Reading a whole table off a model, in either direction, and saying what cannot be read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from .._core.arrays import Array, Floats, Indices, Mask, quietly
from .._core.blocks import Block
from .._core.counting import ByValue, by_row, read_each_value_once, store
from .._core.gaps import CurveOptions
from .._core.limits import Limits
from .._core.lookup import OutOfBoundsError, invert, look_up
from .._core.numbers import EXACT_INTEGER_LIMIT, as_numbers, as_plain, negated, rounded
from .._core.tally import Tally
from .jobs import run
from .layouts import lay_out
from .model import Model
from .table import DIRECT, Matrix, NameOf, ReferenceMap, Table


@quietly
def score_table(
    model: Model,
    table: Table,
    options: CurveOptions,
    n_jobs: int | None,
    name_of: NameOf = str,
    reference_map: ReferenceMap = DIRECT,
) -> Matrix:
    """Return the scores of new values. `name_of` names the model's columns in errors."""
    rule = model.rule
    # Counting would lose the order of the rows, of which an error quotes the first.
    layout = lay_out(table, rule, reference_map.groups, may_count=options.out_of_bounds != "raise")
    out = np.empty(layout.shape, rule.output_dtype(table.is_float32))
    if (marks := table.were_float32()) is not None:
        options = options._replace(is_float32=_served_by(model, marks, reference_map))
    read = partial(look_up, model.curve(options.has_spans), options)
    task = partial(_read_block, read, reference_map.columns, negate=rule.descending)
    with naming_columns(name_of, "value", rule.descending):
        for position, scores in run(task, layout.blocks, n_jobs):
            store(scores, position, out)
    return layout.to_table(out)


@quietly
def invert_table(
    model: Model,
    table: Table,
    options: CurveOptions,
    n_jobs: int | None,
    name_of: NameOf = str,
    reference_map: ReferenceMap = DIRECT,
) -> Matrix:
    """Return the values that have these scores."""
    check_within_limits(model, options.limits, name_of, reference_map.columns)
    rule, curve = model.rule, model.curve(options.has_spans)
    if options.limits is not None and rule.descending:
        options = options._replace(limits=options.limits.mirrored())
    layout = lay_out(table, rule, reference_map.groups, holds_scores=True)
    # The slower, exact arithmetic is needed only where float64 is coarser than whole numbers.
    is_wide = options.is_exact and has_large_values(curve.tally)
    out = np.empty(layout.shape, complex if is_wide else float)
    read = partial(invert, curve, options._replace(is_exact=is_wide), table.is_float32)
    task = partial(_read_block, read, reference_map.columns, negate=False)
    with naming_columns(name_of, "score"):
        for position, values in run(task, layout.blocks, n_jobs):
            store(negated(by_row(values)) if rule.descending else values, position, out)
    return layout.to_table(out)


def _served_by(model: Model, marks: Mask, reference_map: ReferenceMap) -> Mask:
    """Mark the model's columns that serve the marked ones of a table."""
    groups, columns = reference_map
    if groups is not None:
        marks = marks.repeat(groups.n_groups)
    if columns is None:
        return marks
    is_served = np.zeros(len(model.totals), dtype=bool)
    is_served[columns[marks]] = True
    return is_served


def has_large_values(tally: Tally) -> bool:
    is_filled = tally.sizes > 0
    ends = np.append(tally.bounds[:-1][is_filled], tally.bounds[1:][is_filled] - 1)
    return bool((np.abs(tally.values[ends]) >= EXACT_INTEGER_LIMIT).any())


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
) -> Floats | ByValue:
    own = block.position.columns if columns is None else columns[block.position.columns]
    if block.n_distinct is None:
        return read(own, as_numbers(block.values, negate))
    return read_each_value_once(read, own, block, negate)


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
