"""Saying why a column cannot be ranked, and what to do about it."""

from collections.abc import Sequence
from numbers import Complex, Real

from ..keys import is_missing, missing_types

_BY_ORDER = (
    "ordered categories that are listed from lowest to highest "
    "(pandas.Categorical(..., categories=[...], ordered=True), or polars.Enum([...]))"
)
_TO_NUMBERS = "Convert it to numbers"
_ADVICE = {
    "text": f"{_TO_NUMBERS}, to dates, or to {_BY_ORDER}",
    "unordered categorical values": f"Convert it to {_BY_ORDER}",
    "complex numbers": "Complex data not supported: take the real part or the modulus",
    "times of day": "Convert them to durations since midnight",
}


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


def not_numbers(label: str, holds: str, cells: Sequence[object]) -> ValueError:
    """Explain a column that cannot be ranked, quoting the cell that is most to blame."""
    is_bad = [is_no_number(cell) for cell in cells]
    present = [row for row, cell in enumerate(cells) if is_bad[row] or not is_missing(cell)]
    if any(is_bad):
        row = is_bad.index(True)
    else:
        texts = (row for row in present if isinstance(cells[row], str | bytes))
        row = next(texts, present[0])
    advice = _ADVICE.get(holds, _TO_NUMBERS)
    if holds == "text" and not any(is_bad):
        advice = _TO_NUMBERS
    elif holds == "text" and sum(is_bad) < len(present):
        advice = f"{_TO_NUMBERS}, once such cells are corrected or marked as missing"
    return ValueError(
        f"Cannot rank {label}: it holds {holds}, such as {cells[row]!r} in row {row}. "
        f"{advice}; or leave the column out (ColumnTransformer)."
    )
