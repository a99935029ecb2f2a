"""Saying why a column cannot be ranked, and what to do about it."""

import re
from collections.abc import Callable, Sequence
from numbers import Complex, Real

from ..iso_times import read_iso_time
from ..keys import is_missing, missing_types
from ..kinds import Column
from ..times import is_time_type
from ..wording import Names, describe_columns
from .text_advice import MOST_TITLE_ROWS, TITLE_ADVICE, advice_for, is_explained, suggests_a_title

_BY_ORDER = (
    "ordered categories that are listed from lowest to highest "
    "(pandas.Categorical(..., categories=[...], ordered=True), or polars.Enum([...]))"
)
_TO_NUMBERS = "Convert it to numbers"
_ONCE_CORRECTED = "once such cells are corrected or marked as missing"
_ADVICE = {
    "unordered categorical values": f"Convert it to {_BY_ORDER}",
    "complex numbers": "Complex data not supported: take the real part or the modulus",
    "times of day": "Convert them to durations since midnight",
}

# So many distinct cells are enough to find the causes by.
_MOST_STUDIED = 10_000

_HEADER = re.compile(r"(?!(n/?a|null|none|missing|unknown)$)[^\W\d].*", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}-\d\d")
# Such as 31/12/2020, 2020.12.31, 31 Dec 2020 and December 31, 2020.
_OTHER_DATE = re.compile(
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[ -]\w{3,9}[ -]\d{2,4}|\w{3,9} \d{1,2},? \d{4}"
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
    if suggests_a_title(names) and TITLE_ADVICE not in message:
        message += f" {TITLE_ADVICE}."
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
    bad_first = [cells[row] for row in bad + present]
    studied = list(dict.fromkeys(c for c in bad_first if isinstance(c, str)))[:_MOST_STUDIED]
    if not bad:
        texts = (row for row in present if isinstance(cells[row], str | bytes))
        return next(texts, present[0]), ". ".join(advice_for(studied)) or _TO_NUMBERS

    dates = {row for row in bad if _looks_like_a_date(cells[row])}
    others = [row for row in bad if row not in dates]
    unexplained = [row for row in others[:_MOST_STUDIED] if not _is_a_disguised_number(cells[row])]
    n_numbers = len(present) - len(bad) + len(others[:_MOST_STUDIED]) - len(unexplained)
    if _may_be_a_header(unexplained, present, cells):
        return unexplained[0], f"{TITLE_ADVICE}. If that cell is no header, correct it"
    if len(dates) > n_numbers and len(dates) < len(present):
        no_date = next(row for row in present if row not in dates)
        return no_date, f"Convert it to dates, {_ONCE_CORRECTED}"
    if n_numbers == 0:
        return bad[0], f"{_TO_NUMBERS}, to dates, or to {_BY_ORDER}"
    advice = advice_for(studied)
    if not advice:
        return bad[0], f"{_TO_NUMBERS}, {_ONCE_CORRECTED}"
    if unexplained:
        advice.append(f"Cells such as {cells[unexplained[0]]!r} must be corrected, or made NaN")
    return bad[0], ". ".join(advice)


def _is_a_disguised_number(cell: object) -> bool:
    return isinstance(cell, str) and is_explained(cell)


def _may_be_a_header(unexplained: list[int], present: list[int], cells: Sequence[object]) -> bool:
    """Say whether the only stray texts come before all the values, and are not marks of gaps."""
    n_stray = len(unexplained)
    if not 0 < n_stray < min(len(present) - 1, MOST_TITLE_ROWS) or unexplained != present[:n_stray]:
        return False
    return _HEADER.fullmatch(str(cells[unexplained[-1]]).strip()) is not None


def _present_rows(cells: Sequence[object]) -> list[int]:
    return [row for row, cell in enumerate(cells) if is_no_number(cell) or not is_missing(cell)]


def _looks_like_a_date(cell: object) -> bool:
    if not isinstance(cell, str):
        return is_time_type(type(cell))
    if _ISO_DATE.match(cell):
        return read_iso_time(cell) is not None
    return _OTHER_DATE.match(cell) is not None
