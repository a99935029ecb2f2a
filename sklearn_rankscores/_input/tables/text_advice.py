"""What will make numbers of a column of text. Advice is given only if it serves every cell."""

import re
from collections.abc import Collection

# No pattern here has two ways to match a run of digits, so none is slow on a long cell.
_LIMIT_IN_WORDS = re.compile(
    r"[<>≤≥]=? ?(LO[DQ]|[MRL]?DL|[LU]LOQ)|N\.?D\.?|BDL|BLQ|BLD", re.IGNORECASE
)
_BEYOND_A_LIMIT = re.compile(r"^[<>≤≥]=?")
#: The marks that may stand around a number, and what to do about each.
_MARKS = {
    _BEYOND_A_LIMIT: (
        "A cell beyond a detection limit is not missing: it is among the lowest or the highest "
        "values. Replace all those below by one number under every measured value, such as half "
        "the lowest limit, and all those above by one over every measured value"
    ),
    re.compile(r"%$"): "Remove the percent signs. Other cells must be per cent too",
    re.compile(r"^[$€£¥]|(?<=^-)[$€£¥]|[$€£¥]$"): (
        "Remove the currency signs. All cells must be in one currency"
    ),
}

_PLAIN = "", "."
#: The separators of thousands and of decimals that a column can have, the likelier first.
_SEPARATORS = [_PLAIN, (",", "."), ("", ","), (".", ",")]
_SEPARATORS += [(space, point) for space in " '\u00a0\u202f" for point in ".,"]


def advice_for(cells: Collection[str]) -> str | None:
    """Return how to read these distinct cells as numbers, or None if no one way reads them all.

    >>> advice_for(["7,4", "10"])[:32], advice_for(["7,4", "7.25"]), advice_for(["ND", "NY"])
    ("Read the file with decimal=',', ", None, None)
    """
    measured = [cell.strip() for cell in cells if not _LIMIT_IN_WORDS.fullmatch(cell.strip())]
    if all(map(_BEYOND_A_LIMIT.match, measured)):
        return None
    advice = [_MARKS[_BEYOND_A_LIMIT]] if len(measured) < len(cells) else []
    for mark, remedy in _MARKS.items():
        if any(map(mark.search, measured)):
            measured = [mark.sub("", cell).strip() for cell in measured]
            advice.append(remedy)
    readings = [each for each in _SEPARATORS if all(map(_number(*each).fullmatch, measured))]
    if not readings:
        return None
    if on_separators := _on_separators(readings, measured):
        advice.append(on_separators)
    return ". ".join(dict.fromkeys(advice)) or None


def _number(thousands: str, decimal: str) -> re.Pattern[str]:
    """Groups are strict, so 7.25 is never read as 725. Indian ones are 12,34,567."""
    mark, point = re.escape(thousands), re.escape(decimal)
    middle = r"\d{2,3}" if thousands == "," else r"\d{3}"
    whole = rf"\d+|[1-9]\d{{0,2}}({mark}{middle})*{mark}\d{{3}}" if thousands else r"\d+"
    number = rf"(({whole})({point}\d*)?|{point}\d+)(e[-+]?\d+)?"
    return re.compile(rf"[-+]?({number}|inf|infinity|nan)", re.ASCII | re.IGNORECASE)


def _on_separators(readings: list[tuple[str, str]], cells: list[str]) -> str | None:
    """`readings` are all that suit the cells. Two that differ leave the choice to the user."""
    thousands, decimal = readings[0]
    example = next((cell for cell in cells if "," in cell or "." in cell), None)
    if example and _PLAIN in readings and (".", ",") in readings:
        return (
            f"If {example} is {example.replace('.', '')}, read the file with thousands='.' and "
            "decimal=','. If not, convert it to numbers"
        )
    if example and (",", ".") in readings and ("", ",") in readings:
        return (
            f"Read the file with thousands=',' if {example} is {example.replace(',', '')}, or with "
            f"decimal=',' if it is {example.replace(',', '.')}"
        )
    if (thousands, decimal) == _PLAIN:
        return None
    options, edits = [], []
    if thousands:
        options.append(f"thousands={thousands!r}")
        edits.append(f"remove every {thousands!r}")
    if decimal == ",":
        options.append("decimal=','")
        edits.append("change ',' to '.'")
    # In words, as one call of `str.replace` does different things in pandas and in polars.
    in_place = f"each cell's text, {' and then '.join(edits)}, and convert it to a number"
    spaces = "A space separates its groups of digits. " if thousands.isspace() else ""
    if not thousands.isascii():  # which pandas cannot take as a separator
        return f"{spaces}In {in_place}"
    return (
        f"{spaces}Read the file with {' and '.join(options)}, if all its numbers are written so. "
        f"Or, in {in_place}"
    )
