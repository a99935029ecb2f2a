"""The vertical axis of a Q-Q plot, on which dates, durations and labels read as themselves."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._core.arrays import Floats
from .._input.keys import label_of
from .._input.kinds import CATEGORY, DURATION, INSTANT, NUMBER, ZONED_INSTANT, Kind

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
            labels = [str(label_of(keys[position])) for position in positions]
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
