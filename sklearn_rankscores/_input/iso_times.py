"""Instants as ISO 8601 text, in which JSON and CSV carry them.

`datetime.fromisoformat` would not do: it misreads some forms, and differs between Pythons.
"""

import datetime
import re

from .kinds import INSTANT, ZONED_INSTANT
from .times import EPOCH

_SECOND = 10**9
_HOUR, _MINUTE = 3600 * _SECOND, 60 * _SECOND

_DATE = re.compile(
    r"(?P<year>\d{4})(?P<dash>-?)"
    r"(?:(?P<month>\d\d)(?P=dash)(?P<day>\d\d)|W(?P<week>\d\d)(?:(?P=dash)(?P<weekday>\d)(?!\d))?)",
    re.ASCII,
)
_YEAR_AND_MONTH = re.compile(r"\d{4}-\d\d", re.ASCII)

# Hours, then perhaps minutes and seconds, and then perhaps a fraction of the last of those.
_CLOCK = r"\d\d(?:(?::\d\d){1,2}|(?:\d\d){1,2})?(?:[.,]\d+)?"
_ZONE = rf"\s?(?:[Zz]|(?P<sign>[-+−])(?P<offset>{_CLOCK}))"
# A sign after a date starts an offset, as in XML's 2024-03-10-05:00, unless seconds follow.
_ZONE_ALONE = re.compile(rf"(?!-\d\d:\d\d:)(?P<zone>{_ZONE})", re.ASCII)
# In 2024-03-10/12 and in 2024-03-10 10.30, the number is seldom meant as hours and their fraction.
_SEPARATOR = r"[Tt]|[\s_](?!\d\d[.,])|[^\d+Zz](?=\d\d:|\d{4})"
_TIME = re.compile(rf"(?:{_SEPARATOR})(?P<time>{_CLOCK})(?P<zone>{_ZONE})?", re.ASCII)


def read_iso_time(text: str) -> tuple[str, int] | None:
    """Return the kind and the nanoseconds of an instant, or None if the text is not one.

    >>> read_iso_time("1970-01-01T01:00:00.000000001+01:00"), read_iso_time("1/2/1970")
    (('instant with a time zone', 1), None)
    """
    if _YEAR_AND_MONTH.fullmatch(text):
        text += "-01"
    date = _DATE.match(text)
    if date is None:
        return None
    try:
        midnight = (_day_of(date) - EPOCH).days * 24 * _HOUR
        if date.end() == len(text):
            return INSTANT, midnight
        rest = _ZONE_ALONE.fullmatch(text, date.end()) or _TIME.fullmatch(text, date.end())
        if rest is None:
            return None
        instant = midnight + _read_clock(rest.groupdict().get("time", "00"), longest=24 * _HOUR)
        offset = _read_clock(rest["offset"] or "00", longest=24 * _HOUR - 1)
    except ValueError:
        return None
    if rest["zone"] is None:
        return INSTANT, instant
    return ZONED_INSTANT, instant - offset if rest["sign"] == "+" else instant + offset


def _day_of(date: re.Match[str]) -> datetime.datetime:
    year = int(date["year"])
    if date["week"]:
        return datetime.datetime.fromisocalendar(year, int(date["week"]), int(date["weekday"] or 1))
    return datetime.datetime(year, int(date["month"]), int(date["day"]))


def _read_clock(clock: str, longest: int) -> int:
    """Return the whole nanoseconds of a text that matches `_CLOCK`.

    >>> _read_clock("00:01.5", _HOUR) // _SECOND
    90
    """
    digits, _, fraction = clock.replace(":", "").replace(",", ".").partition(".")
    hours, minutes, seconds = int(digits[:2]), int(digits[2:4] or 0), int(digits[4:] or 0)
    nanoseconds = hours * _HOUR + minutes * _MINUTE + seconds * _SECOND
    if fraction:
        unit = {2: _HOUR, 4: _MINUTE, 6: _SECOND}[len(digits)]
        nanoseconds += int(fraction) * unit // 10 ** len(fraction)
    if minutes > 59 or seconds > 59 or nanoseconds > longest:
        raise ValueError(f"{clock} is no time of day.")
    return nanoseconds


def why_ambiguous(text: str) -> str | None:
    """Explain a text that is read as a day in some zone, but may have been meant as a time.

    >>> why_ambiguous("2024-03-10-10")[-41:], why_ambiguous("2024-03-10T10-05")
    ("For a time of day, write '2024-03-10T10'.", None)
    """
    date = _DATE.match(text)
    zone = date and _ZONE_ALONE.fullmatch(text, date.end())
    if not date or not zone or zone["sign"] != "-":
        return None
    return (
        f"{text!r} is ambiguous: after a date, -{zone['offset']} can be a time of day or an offset "
        f"from UTC. For a time of day, write '{date[0]}T{zone['offset']}'."
    )
