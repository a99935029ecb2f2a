"""Reading sample weights."""

from __future__ import annotations

from typing import TYPE_CHECKING, NoReturn

import numpy as np

from .._core.arrays import Array, Floats, quietly
from .._core.numbers import as_numbers, rounded
from .._model.table import is_sparse
from .alignment import check_rows
from .tables import read_numbers

if TYPE_CHECKING:
    from pandas import Index

MAX_TOTAL_WEIGHT = 10**15


@quietly
def read_weights(
    sample_weight: object,
    n_rows: int,
    index: Index | None = None,
    *,
    may_be_zero: bool = False,
    unit: str = "rows",
) -> Array | None:
    """Read the weights of a table with so many rows and this pandas index."""
    if sample_weight is None:
        return None
    if np.isscalar(sample_weight):
        sample_weight = np.full(n_rows, sample_weight)
    weights = weight_vector(sample_weight, n_rows, unit)
    check_rows(sample_weight, "sample_weight", index, unit)
    if weights.any() or not may_be_zero:
        check_total_weight(weights.sum())
    return simplest(weights)


@quietly
def weight_vector(sample_weight: object, n_rows: int, unit: str = "rows") -> Floats:
    table = read_numbers(sample_weight, "sample_weight", allow_vector=True)
    if not table.is_vector or table.shape[0] != n_rows or is_sparse(table.values):
        refuse_shape(table.shape[:1] if table.is_vector else table.shape, n_rows, unit)
    weights = rounded(as_numbers(table.values[:, 0]))
    invalid = np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))
    if invalid.size:
        raise ValueError(
            "sample_weight must be finite and not negative; "
            f"got {weights[invalid[0]]} in row {invalid[0]}."
        )
    return weights


def simplest(weights: Floats) -> Array | None:
    """Return the weights as int64 if all are whole, and None for ones."""
    if (weights != np.floor(weights)).any():
        return weights
    return None if (weights == 1).all() else weights.astype(np.int64)


def refuse_shape(shape: tuple[int, ...], n_rows: int, unit: str = "rows") -> NoReturn:
    raise ValueError(
        f"sample_weight must be a dense vector with one weight for each of the {n_rows} {unit}; "
        f"got shape {shape}."
    )


def check_total_weight(total: float) -> None:
    if total == 0:
        raise ValueError("sample_weight is all zero: at least one weight must be above 0.")
    if total > MAX_TOTAL_WEIGHT:
        raise ValueError(
            f"The total of sample_weight is {total:.6g}, over the limit of 10^15 (1e15) "
            "up to which ranks are exact. Scale the weights down."
        )
