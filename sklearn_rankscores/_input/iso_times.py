"""Instants as ISO 8601 text, in which JSON and CSV carry them."""

import datetime
import re
from fractions import Fraction

from .times import read_time

_YEAR_AND_MONTH = re.compile(r"\d{4}-\d\d")
_BEYOND_MICROSECONDS = re.compile(r"[.,]\d{6}(\d{1,3})")


def read_iso_time(text: str) -> tuple[str, int | Fraction] | None:
    """Return the kind and the nanoseconds of an instant, or None if the text is not one.

    >>> read_iso_time("1970-01-01T01:00:00.000000001+01:00"), read_iso_time("1/2/1970")
    (('instant with a time zone', 1), None)
    """
    if _YEAR_AND_MONTH.fullmatch(text):
        text += "-01"
    try:
        kind, nanoseconds = read_time(datetime.datetime.fromisoformat(text))
    except ValueError:
        return None
    if finer := _BEYOND_MICROSECONDS.search(text):  # Python drops these digits
        nanoseconds += int(finer[1].ljust(3, "0"))
    return kind, nanoseconds
