"""Why a column of numbers was read as text, and what will give it its right ranks."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..wording import Names

#: A title has at most so many lines, the header's own included.
MOST_TITLE_ROWS = 6

_NUMBER = r"[-+−]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?"
_LIMIT = rf"(?:[<>]=?|[≤≥])\s*(?:{_NUMBER}\s*%?|LO[DQ]|[MRL]?DL|[LU]LOQ)|N\.?D\.?|BDL|BLQ|BLD"
# What pandas, polars and Arrow call a column whose header is empty.
_NO_NAME = re.compile(r"Unnamed: [1-9]\d*|_duplicated_\d+")

TITLE_ADVICE = (
    "The file seems to have a title above its header, so that the header was read as data. Read "
    "it again without the title: skiprows= in pandas, or skip_rows= in polars"
)


class _Cause(NamedTuple):
    cells: re.Pattern[str]
    advice: str


_DETECTION_LIMIT = _Cause(
    re.compile(_LIMIT, re.IGNORECASE),
    "A cell beyond a detection limit is not missing: it is among the lowest or the highest values. "
    "Replace all those below by one number under every measured value, such as half the lowest "
    "limit, and all those above by one over every measured value",
)
_PERCENT = _Cause(
    re.compile(rf"{_NUMBER}\s*%"),
    "Remove the percent sign: column.str.rstrip('% '). Other cells must be per cent too",
)
_CURRENCY = _Cause(
    re.compile(rf"-?[$€£¥]\s*{_NUMBER}|{_NUMBER}\s*[$€£¥]"),
    "Remove the currency sign: column.str.replace('[$€£¥]', '', regex=True)",
)
_SPACED = _Cause(
    re.compile(r"[-+]?\d{1,3}(?:[\s']\d{3})+(?:[.,]\d+)?"),
    "Its thousands separator is a space or an apostrophe: read the file with that as thousands=",
)

# 7,4 and 1.234,5 and 1.200.000 can only be continental. 1,234.5 and 1,200,000 can only be English.
_CONTINENTAL = re.compile(
    r"\d*,(?!\d{3}$)\d+|(?:0|\d{4,}),\d+|\d{1,3}(?:\.\d{3})+,\d+|\d{1,3}(?:\.\d{3}){2,}"
)
_ENGLISH = re.compile(r"\d{1,3}(?:,\d{2,3})+\.\d+|\d{1,3}(?:,\d{2,3})+,\d{3}")
# 1,900 and 1.900 can be either.
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SIGNS = "+-−<>=≤≥%$€£¥ \u00a0\u202f"


def advice_for(texts: Sequence[str]) -> list[str]:
    """Return the advice that these distinct cells call for, if they are numbers in disguise."""
    causes = _DETECTION_LIMIT, _PERCENT, _CURRENCY, _SPACED
    advice = [each.advice for each in causes if any(each.cells.fullmatch(t.strip()) for t in texts)]
    separators = _advice_on_separators([text.strip(_SIGNS) for text in texts])
    return advice if separators is None else [*advice, separators]


def is_explained(text: str) -> bool:
    return bool(advice_for([text]))


def suggests_a_title(names: Names) -> bool:
    return any(isinstance(name, str) and _NO_NAME.fullmatch(name) for name in names or ())


def _advice_on_separators(texts: list[str]) -> str | None:
    if any(map(_CONTINENTAL.fullmatch, texts)):
        return (
            "It has a decimal comma, or points between its thousands: read the file with "
            "decimal=',' and, for such points, thousands='.'"
        )
    if any(map(_ENGLISH.fullmatch, texts)):
        return "Its commas separate thousands: read the file with thousands=','"
    unclear = next(filter(_EITHER.fullmatch, texts), None)
    if unclear is None:
        return None
    if "," in unclear:
        return (
            f"Read the file with thousands=',' if {unclear} is {unclear.replace(',', '')}, or "
            f"with decimal=',' if it is {unclear.replace(',', '.')}"
        )
    if all(_EITHER.fullmatch(text) for text in texts if "." in text):
        return (
            f"If {unclear} is {unclear.replace('.', '')}, read the file with thousands='.' and "
            "decimal=','. If not, convert it to numbers"
        )
    return None
