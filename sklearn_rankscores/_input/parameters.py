"""Reading a transformer's parameters.

`fuzz` and `limits` are in each column's own units, and so can be times. Whether that suits a column
is checked if the `schema` is given, which is only after a fit.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeGuard, get_args

import numpy as np

from .._core.arrays import Floats
from .._core.gaps import CurveOptions, Interpolation, OutOfBoundsRule
from .._core.limits import Limits
from .._core.scores.ties import TieRule
from .._model.settings import Settings
from . import annotations
from . import checks as check
from .alignment import check_setting
from .checks import is_number, refuse
from .keys import is_missing
from .kinds import DURATION, NUMBER, TIMES, is_time_type, read_time
from .schema import Schema
from .tensors import is_tensor, on_host

_INTERPOLATIONS: tuple[Interpolation, ...] = get_args(Interpolation)
_OUT_OF_BOUNDS_RULES: tuple[OutOfBoundsRule, ...] = get_args(OutOfBoundsRule)


class Parameters:
    """What both transformers have, as the user gave it."""

    scores: str | float
    ties: TieRule
    fuzz: annotations.Fuzz
    descending: bool
    bandwidth: float
    interpolation: Interpolation
    out_of_bounds: OutOfBoundsRule
    max_error: float | None
    ignore_implicit_zeros: bool
    random_state: annotations.RandomState
    n_jobs: int | None


class NormalParameters(Parameters):
    """A transformer gives Normal scores if it derives from this."""

    limits: annotations.Limits | None
    tail_exponent: float | tuple[float, float]


def read_settings(given: Parameters, n_columns: int) -> Settings:
    """Check every parameter."""
    is_normal = isinstance(given, NormalParameters)
    rule = check.check_rule(
        given.scores, given.ties, given.descending, given.ignore_implicit_zeros, is_normal
    )
    check.check_seed(given.random_state)
    fuzz = check_fuzz(given.fuzz, n_columns)
    rule = replace(rule, bandwidth=check.check_bandwidth(given.bandwidth, rule.ties, fuzz))
    _limits_of(given, n_columns)
    max_error = None
    if given.max_error is not None:
        max_error = check.check_positive("max_error", given.max_error)
    return Settings(rule, fuzz, max_error, read_options(given), check.check_n_jobs(given.n_jobs))


def read_options(
    given: Parameters, inverting: Schema | None = None, is_exact: bool = False
) -> CurveOptions:
    """Check the parameters that are read at each call, the limits only when `inverting`."""
    return CurveOptions(
        check.check_option("interpolation", given.interpolation, _INTERPOLATIONS),
        check.check_option("out_of_bounds", given.out_of_bounds, _OUT_OF_BOUNDS_RULES),
        None if inverting is None else _limits_of(given, inverting.n_columns, inverting),
        bool(is_exact),
    )


def check_units(given: Parameters, schema: Schema) -> Limits | None:
    """Check that `fuzz` and `limits` suit the fitted columns, and return the limits."""
    check_fuzz(given.fuzz, schema.n_columns, schema)
    return _limits_of(given, schema.n_columns, schema)


def _limits_of(given: Parameters, n_columns: int, schema: Schema | None = None) -> Limits | None:
    if not isinstance(given, NormalParameters):
        return None
    return read_limits(given.limits, given.tail_exponent, n_columns, schema)


class _Amounts(NamedTuple):
    """One number for all the columns, or one for each: nanoseconds for a time, and NaN for None."""

    numbers: list[float]
    #: The kind of time that each column got, if it got one.
    times: dict[int, str]


def check_fuzz(fuzz: object, n_columns: int, schema: Schema | None = None) -> Floats:
    """Return one fuzz for each column."""
    if is_number(fuzz) and fuzz == 0:
        return np.zeros(n_columns)
    amounts = _read(fuzz, n_columns)
    if (
        amounts is None
        or not all(0 <= number < np.inf for number in amounts.numbers)
        or any(kind != DURATION for kind in amounts.times.values())
    ):
        allowed = "a finite number that is not negative, or such a duration"
        if n_columns > 1:
            allowed += f", or one for each of the {n_columns} columns"
        refuse("fuzz", fuzz, allowed)
    _check_columns("fuzz", fuzz, amounts.times, schema, suits=lambda given, own: own in TIMES)
    return np.full(n_columns, amounts.numbers)


def read_limits(
    limits: object, tail_exponent: object, n_columns: int, schema: Schema | None = None
) -> Limits | None:
    exponents = _check_exponents(tail_exponent)
    if limits is None:
        return None
    allowed = (
        "None or a pair (low, high), where each is None, a finite number (high may be inf), a "
        f"time, or one of those for each of the {n_columns} columns, and low is not above high"
    )
    sides = list(on_host(limits)) if is_sequence(limits) else []
    if len(sides) != 2:
        refuse("limits", limits, allowed)
    ends = np.empty((n_columns, 2))
    for side, limit in enumerate(sides):
        amounts = _read(limit, n_columns)
        if amounts is None:
            refuse("limits", limits, allowed)
        _check_columns(
            "limits", limit, amounts.times, schema, suits=lambda given, own: given == own
        )
        ends[:, side] = amounts.numbers
    low, high = ends.T
    if (np.isinf(low) | (high == -np.inf) | (low > high)).any():
        refuse("limits", limits, allowed)
    is_time = np.zeros(n_columns, dtype=bool)
    if schema is not None:
        is_time[[j for j, kind in schema.kinds.items() if kind.name in TIMES]] = True
    return Limits(ends, np.full(2, exponents), is_time)


def is_sequence(value: object) -> TypeGuard[Sequence[Any]]:
    """Say whether a parameter holds several values: in a list, an array, a series or the like."""
    if isinstance(value, list | tuple | range):
        return True
    if is_tensor(value):
        return bool(getattr(value, "ndim", 0))
    return hasattr(value, "__array__") and np.ndim(value) > 0


def _check_exponents(tail_exponent: object) -> list[float]:
    amounts = _read(tail_exponent, 2)
    if amounts is None or amounts.times or not all(0 < each < np.inf for each in amounts.numbers):
        allowed = "a finite number above 0, or a (lower, upper) pair of them"
        refuse("tail_exponent", tail_exponent, allowed)
    return amounts.numbers


def _read(value: object, n_columns: int) -> _Amounts | None:
    """Read one value, or one for each column. Return None if it is neither."""
    value = on_host(value)
    if is_sequence(value):
        items = list(value)
        return _read_each(items) if len(items) == n_columns else None
    amounts = _read_each([value[()] if isinstance(value, np.ndarray) else value])
    if amounts is None or not amounts.times:
        return amounts
    return amounts._replace(times=dict.fromkeys(range(n_columns), amounts.times[0]))


def _read_each(items: list[object]) -> _Amounts | None:
    numbers, times = [], {}
    for j, item in enumerate(items):
        if item is None:
            numbers.append(np.nan)
        elif is_number(item) and not is_missing(item):
            numbers.append(float(item))
        elif is_time_type(type(item)) and not is_missing(item):
            times[j], nanoseconds = read_time(item)
            numbers.append(float(nanoseconds))
        else:
            return None
    return _Amounts(numbers, times)


def _check_columns(
    name: str,
    setting: object,
    times: dict[int, str],
    schema: Schema | None,
    suits: Callable[[str, str], bool],
) -> None:
    if schema is None:
        return
    check_setting(setting, name, schema.names)
    for j, given in times.items():
        own = schema.kinds.get(j, NUMBER).name
        if not schema.is_empty[j] and not suits(given, own):
            raise ValueError(
                f"{name} gives {schema.name_of(j)} a value of kind '{given}', "
                f"but the column is of kind '{own}'. Give each column a value in its own units."
            )
