"""Reading a transformer's parameters."""

from dataclasses import replace
from typing import get_args

from .._core.curve_reading import CurveOptions, Interpolation, OutOfBoundsRule
from .._core.limits import Limits
from .._core.scores.ties import TieRule
from .._model.settings import Settings
from . import annotations
from . import checks as check
from .tables.schema import Schema
from .units import check_fuzz, read_limits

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
