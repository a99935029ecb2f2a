"""The time zones of pandas, by names that another machine knows too."""

import datetime
import os
import re

import pandas as pd
from dateutil import tz

from ..warnings import warn

_DATEUTIL = "dateutil/"


def name_of_zone(zone: datetime.tzinfo) -> str:
    if file := re.fullmatch(r"tzfile\(['\"](.*)['\"]\)", str(zone)):
        # /etc/localtime is a link to the zone's own file, and is another zone on another machine.
        path = os.path.realpath(file[1]) if file[1].endswith("localtime") else file[1]
        return _DATEUTIL + (_name_in_path(path) or path)
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):  # zoneinfo or pytz
        return str(name)
    offset = zone.utcoffset(None)
    return str(zone if offset is None else datetime.timezone(offset))


def zone_named(name: str) -> datetime.tzinfo:
    """Undo `name_of_zone`. Where this machine lacks the zone, warn and return UTC."""
    zone: datetime.tzinfo | None
    if name.startswith(_DATEUTIL):
        path = name.removeprefix(_DATEUTIL)  # formats 3 and 4 saved some paths whole
        zone = tz.gettz(_name_in_path(path) or path)
    else:
        try:
            zone = pd.DatetimeTZDtype(tz=name).tz
        except (LookupError, ValueError, OSError):
            zone = None
    if zone is None:
        warn(
            f"The time zone {name!r} of the fit is not known on this machine, so its times come "
            "back in UTC. They are the same instants: convert them with .dt.tz_convert."
        )
    return zone or datetime.UTC


def _name_in_path(path: str) -> str | None:
    r"""Return the end of a path of any system, if that names a zone.

    >>> _name_in_path(r"C:\\Users\\me\\tz\\Europe\\London"), _name_in_path("/data/my_zone")
    ('Europe/London', None)
    """
    parts = re.split(r"[\\/]+", path)
    # As in Europe/London, America/Indiana/Knox and Japan. Folders such as posix/ are dropped.
    for n_parts in 3, 2, 1:
        name = "/".join(parts[-n_parts:])
        is_plain = re.fullmatch(r"[A-Z][\w/+-]*", name) is not None
        if is_plain and isinstance(tz.gettz(name), tz.tzfile):
            return name
    return None
