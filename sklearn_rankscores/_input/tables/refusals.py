"""Saying why a column cannot be ranked, and what to do about it."""

import re
from collections.abc import Callable, Sequence
from numbers import Complex, Real

from ..iso_times import read_iso_time
from ..keys import is_missing, missing_types
from ..kinds import Column
from ..times import is_time_type
from ..wording import Names, describe_columns
from .text_advice import advice_for

_BY_ORDER = (
    "ordered categories that are listed from lowest to highest "
    "(pandas.Categorical(..., categories=[...], ordered=True), or polars.Enum([...]))"
)
_TO_NUMBERS = "Convert it to numbers"
_IN_GENERAL = (
    "Correct that cell, or check how the file was read (sep, decimal, na_values). If its text has "
    f"an order, convert it to {_BY_ORDER}"
)
_ON_A_TITLE = (
    "If the file has a title above its header, the header was read as data: read it again with "
    "skiprows= in pandas, or skip_rows= in polars"
)
_ADVICE = {
    "unordered categorical values": f"{_TO_NUMBERS} if it holds amounts, or else to {_BY_ORDER}",
    "complex numbers": "Complex data not supported: take the real part or the modulus",
    "times of day": "Convert them to durations since midnight",
}

# A title has at most so many lines, the header's own included.
_MOST_TITLE_ROWS = 6
# What pandas, polars and Arrow call a column whose header is empty.
_NO_NAME = re.compile(r"Unnamed: [1-9]\d*|_duplicated_\d+")
_ISO_DATE = re.compile(r"\d{4}-\d\d")
# Such as 31/12/2020, 2020.12.31, 31 Dec 2020 and December 31, 2020.
_OTHER_DATE = re.compile(
    r"(\d{1,4}([-/.])\d{1,2}\2\d{1,4}|\d{1,2}[ -][^\W\d]{3,9}[ -]\d{2,4}"
    r"|[^\W\d]{3,9} \d{1,2},? \d{4})($|[ T,])"
)


class NotNumbersError(ValueError):
    """A column holds values that have no order."""


def read_each_column(read: Callable[[int], Column], n_columns: int, names: Names) -> list[Column]:
    """Read on after a column is refused, so that one error can name them all."""
    columns = []
    refusals: dict[int, NotNumbersError] = {}
    for j in range(n_columns):
        try:
            columns.append(read(j))
        except NotNumbersError as error:
            refusals[j] = error
        except (TypeError, ValueError):
            if not refusals:  # the first fault is the one to explain
                raise
    if refusals:
        first, *others = refusals
        raise naming_others(refusals[first], others, names)
    return columns


def naming_others(error: NotNumbersError, others: Sequence[int], names: Names) -> ValueError:
    message = str(error)
    if others:
        message += f" Nor can {describe_columns(names, others)} be ranked."
    has_no_names = any(isinstance(name, str) and _NO_NAME.fullmatch(name) for name in names or ())
    if has_no_names and _ON_A_TITLE not in message:
        message += f" {_ON_A_TITLE}."
    return ValueError(message)


def is_no_number(cell: object) -> bool:
    """Say whether a cell is neither missing, nor a real number, nor the text of one."""
    if isinstance(cell, Complex) and not isinstance(cell, Real):
        return True
    try:
        float(cell)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return type(cell) not in missing_types()
    except OverflowError:
        pass
    return False


def not_numbers(label: str, holds: str, cells: Sequence[object]) -> NotNumbersError:
    """Explain a column that cannot be ranked, quoting the cell that is most to blame."""
    bad = [row for row, cell in enumerate(cells) if is_no_number(cell)]
    if holds == "text":
        row, advice = _blame_text(cells, bad)
    else:
        row = bad[0] if bad else _present_rows(cells)[0]
        advice = _ADVICE.get(holds, _TO_NUMBERS)
    return NotNumbersError(
        f"Cannot rank {label}: it holds {holds}, such as {cells[row]!r} in row {row}. "
        f"{advice}; or leave the column out (ColumnTransformer)."
    )


def not_an_instant(label: str, text: str, row: int) -> NotNumbersError:
    return NotNumbersError(
        f"Cannot rank {label}: it held dates in the fit, and the text {text!r} in row {row} is no "
        "ISO 8601 date, such as '2024-12-31' or '2024-12-31T23:59:00'. Correct it, or mark it "
        "as missing."
    )


def _blame_text(cells: Sequence[object], bad: list[int]) -> tuple[int, str]:
    """Return the row to quote and the advice, given the rows that are no numbers."""
    present = _present_rows(cells)
    texts = (row for row in present if isinstance(cells[row], str | bytes))
    first = bad[0] if bad else next(texts, present[0])
    advice = advice_for(dict.fromkeys(str(cells[row]) for row in present))
    if advice or not bad:
        return first, advice or _TO_NUMBERS

    no_dates = [row for row in present if not _looks_like_a_date(cells[row])]
    if not no_dates:
        return first, "Convert it to dates"
    are_dates = 2 * len(no_dates) <= len(present)
    strays = no_dates if are_dates else bad
    if len(strays) < min(len(present) - 1, _MOST_TITLE_ROWS) and strays == present[: len(strays)]:
        return strays[0], f"{_ON_A_TITLE}. If not: {_IN_GENERAL}"
    if are_dates:
        return strays[0], "Convert it to dates, once such cells are corrected or marked as missing"
    return first, _IN_GENERAL


def _present_rows(cells: Sequence[object]) -> list[int]:
    return [row for row, cell in enumerate(cells) if is_no_number(cell) or not is_missing(cell)]


def _looks_like_a_date(cell: object) -> bool:
    if not isinstance(cell, str):
        return is_time_type(type(cell))
    if _ISO_DATE.match(cell):
        return read_iso_time(cell) is not None
    return _OTHER_DATE.match(cell) is not None
