"""The one message for a column that cannot be ranked. It guesses no cause."""

import re
from collections.abc import Callable, Sequence
from itertools import chain
from numbers import Complex, Real

from ..keys import is_missing, missing_types
from ..kinds import Column
from ..wording import Names, describe_columns

_WHAT_TO_CHECK = (
    "Check how the file was read: the separator, the decimal and thousands marks, the words for a "
    "missing value, and any title above the header. Convert dates with their format stated, as day "
    "and month can swap. Convert labels that have an order to ordered categories, listed from "
    "lowest to highest. Or leave the column out."
)
#: scikit-learn's checks look for the words in brackets.
COMPLEX_NUMBERS = "complex numbers (Complex data not supported)"
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}")


class NotNumbersError(ValueError):
    """A column holds values that have no order."""

    def __str__(self) -> str:
        return f"{self.args[0]} {_WHAT_TO_CHECK}"

    def naming(self, others: Sequence[int], names: Names) -> "NotNumbersError":
        """Return this error, with the other columns that are like it."""
        if not others:
            return self
        return NotNumbersError(
            f"{self.args[0]} Nor can {describe_columns(names, others)} be ranked."
        )


def not_numbers(label: str, holds: str, cells: Sequence[object]) -> NotNumbersError:
    """Quote the first cell that is no number or, among dates, the first that is no date."""
    bad = [row for row, cell in enumerate(cells) if is_no_number(cell)]
    no_dates = [row for row in bad if not _DATE.match(str(cells[row]))]
    texts = [row for row, cell in enumerate(cells) if isinstance(cell, str | bytes)]
    present = (row for row, cell in enumerate(cells) if not is_missing(cell))
    row = next(chain(no_dates, bad, texts, present))
    return NotNumbersError(
        f"Cannot rank {label}: it holds {holds}, such as {cells[row]!r} in row {row}."
    )


def not_an_instant(label: str, text: str, row: int) -> ValueError:
    return ValueError(
        f"Cannot rank {label}: it held dates in the fit, and the text {text!r} in row {row} is no "
        "ISO 8601 date, such as '2024-12-31' or '2024-12-31T23:59:00'. Correct it, or mark it "
        "as missing."
    )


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
        raise refusals[first].naming(others, names)
    return columns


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
