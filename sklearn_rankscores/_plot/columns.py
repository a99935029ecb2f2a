"""Choosing and reading the columns to plot, whose dates, durations and labels show as such."""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from .._core.arrays import Array, Floats
from .._core.numbers import stack
from .._input import checks as check
from .._input.columns import read_series
from .._input.keys import original_label
from .._input.kinds import CATEGORY, DURATION, INSTANT, NUMBER, ZONED_INSTANT, Kind
from .._input.libraries import Series, library_behind, library_of
from .._input.messages import describe_columns
from .._input.schema import Schema
from .._input.tables import as_narwhals, read_table
from .._model.table import densify, is_sparse

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NANOSECONDS = {
    "days": 86400e9,
    "h": 3600e9,
    "min": 60e9,
    "s": 1e9,
    "ms": 1e6,
    "µs": 1e3,
    "ns": 1.0,
}
# A unit is used if the longest duration is at least so many of it.
_FEWEST_UNITS = 2
_MOST_LABELS = 12
# matplotlib has no dates outside the years 1 to 9999, and its ticks may step a little beyond.
_DRAWABLE_DATES = np.array(["0002-01-01", "9999-12-31"], dtype="datetime64[D]")

Features = str | int | Sequence[str | int] | None

_MOST_PANELS_BY_DEFAULT = 64


class ValueAxis(NamedTuple):
    kind: Kind = NUMBER
    zone: str | None = None

    def heights(self, values: Floats, all_values: Floats) -> Floats:
        """Convert some of a column's numbers to the units of the axis."""
        if self.kind.name in (INSTANT, ZONED_INSTANT):
            from matplotlib.dates import date2num

            return values / _NANOSECONDS["days"] + float(date2num(np.datetime64("1970-01-01")))
        if self.kind.name == DURATION:
            return values / _NANOSECONDS[_unit_for(all_values)]
        return values

    def label_ticks(self, panel: Axes, all_values: Floats) -> None:
        if self.kind.name in (INSTANT, ZONED_INSTANT):
            _label_dates(panel, self.zone)
        elif self.kind.name == DURATION:
            panel.yaxis.set_major_formatter(f"{{x:g}} {_unit_for(all_values)}")
        elif self.kind.name == CATEGORY:
            keys = self.kind.categories
            positions = range(0, len(keys), (len(keys) - 1) // _MOST_LABELS + 1)
            labels = [str(original_label(keys[position])) for position in positions]
            panel.set_yticks(positions, labels, parse_math=False, usetex=False)
            panel.set_ylim(-0.5, len(keys) - 0.5)


def _unit_for(durations: Floats) -> str:
    longest = np.abs(durations).max(initial=0)
    units = (unit for unit, length in _NANOSECONDS.items() if longest >= _FEWEST_UNITS * length)
    return next(units, "ns")


def _label_dates(panel: Axes, zone_name: str | None) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

    zone = _zone_named(zone_name)
    panel.yaxis_date(zone)
    locator = AutoDateLocator(tz=zone)
    panel.yaxis.set_major_locator(locator)
    panel.yaxis.set_major_formatter(ConciseDateFormatter(locator, tz=zone))
    limits = np.array(panel.get_ylim())
    drawable = limits.clip(*date2num(_DRAWABLE_DATES))
    if (drawable != limits).any():
        panel.set_ylim(*drawable)


def _zone_named(name: str | None) -> datetime.tzinfo:
    from dateutil.tz import gettz  # matplotlib needs it too

    if name is None:
        return datetime.UTC
    offset_or_name = f"UTC{name}" if name[0] in "+-" else name.removeprefix("dateutil/")
    return gettz(offset_or_name) or datetime.UTC


def chosen_columns(x: object, features: Features) -> tuple[Array, list[str], list[ValueAxis]]:
    """Choose before reading, so that a dataframe's other columns may hold anything."""
    native = as_narwhals(x, "x")
    if isinstance(native, nw.DataFrame):
        labels = library_of(x).column_labels(x, native)
        chosen = positions_of(features, labels)
        if not len(native):
            read_table(x, "x")  # to refuse it
        vectors, axes = [], []
        for j in chosen:
            series = native.get_column(native.columns[j])
            values, kind = read_series(series, describe_columns(labels, [j]))
            vectors.append(values)
            axes.append(_axis_of(kind, series))
        return stack(vectors).T, [str(labels[j]) for j in chosen], axes
    table = read_table(x, "x", allow_vector=True)
    names = [f"x{j}" for j in range(table.shape[1])]
    if table.is_vector:
        names = [str(getattr(x if native is None else native, "name", None) or "x")]
    chosen = positions_of(features, names)
    matrix = table.values.tocsc() if is_sparse(table.values) else table.values
    axes = [_axis_of(table.kinds.get(j, NUMBER), native) for j in chosen]
    return densify(matrix[:, chosen]), [names[j] for j in chosen], axes


def _axis_of(kind: Kind, series: Series | None) -> ValueAxis:
    if series is None or kind.name != ZONED_INSTANT:
        return ValueAxis(kind)
    types = library_behind(series).types_of(series.to_frame().to_native(), [0]).columns
    return ValueAxis(kind, types[0].zone if types else None)


def axis_of_fitted(schema: Schema, column: int) -> ValueAxis:
    types = [] if schema.types is None else schema.types.columns
    return ValueAxis(schema.kinds.get(column, NUMBER), types[column].zone if types else None)


def positions_of(features: Features, names: Sequence[Hashable]) -> list[int]:
    if features is None:
        if len(names) > _MOST_PANELS_BY_DEFAULT:
            check.refuse("features", None, f"given, to choose among these {len(names)} columns")
        return list(range(len(names)))
    positions = []
    for feature in np.array(features, dtype=object, ndmin=1):
        if check.is_integer(feature) and -len(names) <= feature < len(names):
            positions.append(int(feature) % len(names))
        elif isinstance(feature, str) and feature in names:
            positions.extend(j for j, name in enumerate(names) if name == feature)
        else:
            check.refuse("features", feature, f"positions below {len(names)}, or names in {names}")
    if not positions:
        check.refuse("features", features, "at least one column")
    return positions
