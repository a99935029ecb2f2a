"""Reading a transformer's parameters, and those that are in each column's own units.

`fuzz` and `limits` can be times. Whether that suits a column is checked if the `schema` is
given, which is only after a fit.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.arrays import Floats
from .._core.limits import Limits
from .._core.reading import INTERPOLATIONS, OUT_OF_BOUNDS_RULES, CurveOptions
from .._model.settings import Settings
from .._model.table import NUMBER, describe_columns
from . import parameters as check
from .keys import is_missing
from .parameters import is_number, refuse
from .tables.schema import Schema
from .times import DURATION, INSTANT, ZONED_INSTANT, is_time_type, read_time

_TIMES = (INSTANT, ZONED_INSTANT, DURATION)


def read_settings(transformer: Any, n_columns: int) -> Settings:
    """Check every parameter."""
    t, is_normal = transformer, hasattr(transformer, "limits")
    rule = check.check_rule(t.scores, t.ties, t.descending, t.ignore_implicit_zeros, is_normal)
    check.check_seed(t.random_state)
    fuzz = check_fuzz(t.fuzz, n_columns)
    rule = replace(rule, bandwidth=check.check_bandwidth(t.bandwidth, rule.ties, fuzz))
    _read_limits(t, n_columns)
    max_error = None if t.max_error is None else check.check_positive("max_error", t.max_error)
    return Settings(rule, fuzz, max_error, read_options(t), check.check_n_jobs(t.n_jobs))


def read_options(
    transformer: Any, inverting: Schema | None = None, restore_types: Any = False
) -> CurveOptions:
    """Check the parameters that are read at each call, the limits only when `inverting`."""
    return CurveOptions(
        check.check_option("interpolation", transformer.interpolation, INTERPOLATIONS),
        check.check_option("out_of_bounds", transformer.out_of_bounds, OUT_OF_BOUNDS_RULES),
        None if inverting is None else _read_limits(transformer, inverting.n_columns, inverting),
        check.check_flag("restore_types", restore_types),
    )


def check_units(transformer: Any, schema: Schema) -> Limits | None:
    """Check that `fuzz` and `limits` suit the fitted columns, and return the limits."""
    check_fuzz(transformer.fuzz, schema.n_columns, schema)
    return _read_limits(transformer, schema.n_columns, schema)


def check_fuzz(fuzz: Any, n_columns: int, schema: Schema | None = None) -> Floats:
    """Return one fuzz for each column."""
    if is_number(fuzz) and fuzz == 0:
        return np.zeros(n_columns)
    numbers, times = _read(fuzz, n_columns)
    is_valid = numbers is not None and all(0 <= number < np.inf for number in numbers)
    if not is_valid or set(times.values()) - {DURATION}:
        each = f", or one for each of the {n_columns} columns" * (n_columns > 1)
        refuse("fuzz", fuzz, f"a finite number that is not negative, or such a duration{each}")
    _check_kinds("fuzz", times, schema, lambda _, kind: kind in _TIMES)
    return np.full(n_columns, numbers)


def _read_limits(transformer: Any, n_columns: int, schema: Schema | None = None) -> Limits | None:
    limits = getattr(transformer, "limits", None)
    tail_exponent = getattr(transformer, "tail_exponent", 1)
    exponents, times = _read(tail_exponent, 2)
    if exponents is None or times or not all(0 < exponent < np.inf for exponent in exponents):
        allowed = "a finite number above 0, or a (lower, upper) pair of them"
        refuse("tail_exponent", tail_exponent, allowed)
    if limits is None:
        return None
    allowed = (
        "None or a pair (low, high), where each is None, a finite number (high may be inf), a "
        f"time, or one of those for each of the {n_columns} columns, and low is not above high"
    )
    if not _is_sequence(limits) or len(limits) != 2:
        refuse("limits", limits, allowed)
    ends = np.empty((n_columns, 2))
    for side, limit in enumerate(limits):
        numbers, times = _read(limit, n_columns)
        if numbers is None or -np.inf in numbers or (side == 0 and np.inf in numbers):
            refuse("limits", limits, allowed)
        _check_kinds("limits", times, schema, str.__eq__)
        ends[:, side] = numbers
    if (ends[:, 0] > ends[:, 1]).any():
        refuse("limits", limits, allowed)
    is_time = np.zeros(n_columns, dtype=bool)
    if schema is not None:
        is_time[[j for j, kind in schema.kinds.items() if kind.name in _TIMES]] = True
    return Limits(ends, np.full(2, exponents), is_time)


def _is_sequence(value: Any) -> bool:
    is_array = hasattr(value, "__array__") and np.ndim(value) > 0
    return is_array or isinstance(value, list | tuple | range)


def _read(value: Any, n_columns: int) -> tuple[list[float] | None, dict[int, str]]:
    """Read one value, or one for each column. Return None if it is neither.

    The numbers are nanoseconds for a time, and NaN for None. Also returns the kind of
    time that each column got, if it got one.
    """
    is_each = _is_sequence(value)
    items = list(value) if is_each else [value[()] if isinstance(value, np.ndarray) else value]
    if is_each and len(items) != n_columns:
        return None, {}
    numbers, times = [], {}
    for j, item in enumerate(items):
        if item is None or (is_number(item) and item == item):
            numbers.append(np.nan if item is None else float(item))
        elif is_time_type(type(item)) and not is_missing(item):
            times[j], nanoseconds = read_time(item)
            numbers.append(float(nanoseconds))
        else:
            return None, {}
    return numbers, times if is_each or not times else dict.fromkeys(range(n_columns), times[0])


def _check_kinds(
    name: str, times: dict[int, str], schema: Schema | None, suits: Callable[[str, str], bool]
) -> None:
    for j, given in times.items():
        if schema is None or schema.is_empty[j]:
            continue
        own = schema.kinds.get(j, NUMBER).name
        if not suits(given, own):
            raise ValueError(
                f"{name} gives {describe_columns(schema.names, [j])} a value of kind '{given}', "
                f"but the column is of kind '{own}'. Give each column a value in its own units."
            )
