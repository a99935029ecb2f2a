"""Laying a table out as samples for the core, and its results out as a table again."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._core import ragged
from .._core.arrays import Array, Floats, Indices
from .._core.blocks import Block, dense_blocks, ragged_blocks
from .._core.numbers import as_numbers
from .._core.scores.ties import SPLITTING_RULES
from .._core.tally import Tally, assemble, margins_of
from .._input.parameters import Rule
from .._input.tables import is_sparse

MAX_DENSE_CELLS = 2**31


@dataclass(frozen=True)
class Samples:
    """Blocks, the shape of the array for their results, and the way back to a table."""

    blocks: Iterator[Block]
    shape: tuple[int, ...]
    to_table: Callable[[Floats], Any]


def columns_to_score(
    table: Any, rule: Rule, weights: Array | None = None, *, holds_scores: bool = False
) -> Samples:
    """Make a sample of each column, with an entry for each cell that gets a result.

    In a sparse table that `holds_scores`, a stored 0 is a score like any other.
    """
    margins = _margins(weights, rule)
    if not rule.ignore_implicit_zeros:
        columns = densify(table).T
        return Samples(dense_blocks(columns, weights, margins), columns.shape, np.transpose)

    matrix = _non_zeros(table, keep_stored_zeros=holds_scores)

    def to_table(scores: Floats) -> Any:
        cls = sparse.csc_matrix if sparse.isspmatrix(table) else sparse.csc_array
        result = cls((scores, matrix.indices, matrix.indptr), shape=matrix.shape)
        if not is_sparse(table):
            return result.toarray()
        return result if table.format == "csc" else result.tocsr()

    return Samples(ragged_blocks(_entries(matrix, weights, margins)), (matrix.nnz,), to_table)


def columns_to_count(table: Any, rule: Rule, weights: Array | None) -> Iterator[Block]:
    """Make a sample of each column. A sparse column's zeros are one weighted entry."""
    if rule.ignore_implicit_zeros or not is_sparse(table):
        return columns_to_score(table, rule, weights).blocks
    matrix, margins = _non_zeros(table), _margins(weights, rule)
    parts = [_entries(matrix, weights, margins), _zeros(matrix, weights, margins)]
    return ragged_blocks(assemble(parts, [np.arange(matrix.shape[1])] * 2))


def groups_to_score(
    table: Any, rule: Rule, weights: Array | None, rows: Indices, sizes: Indices
) -> Samples:
    """Make a sample of each group in each column. `rows` lists the groups' rows in turn."""
    table = densify(table)
    n_columns = table.shape[1]
    weights = None if weights is None else np.tile(weights[rows], n_columns)
    values = as_numbers(table.T[:, rows]).ravel()
    bounds = ragged.bounds_of(np.tile(sizes, n_columns))

    def to_table(scores: Floats) -> Floats:
        columns = np.full(table.shape[::-1], np.nan)
        columns[:, rows] = scores.reshape(n_columns, -1)
        return columns.T

    entries = Tally(values, bounds, weights, _margins(weights, rule))
    return Samples(ragged_blocks(entries), values.shape, to_table)


def densify(table: Any) -> Any:
    check_dense_output(table)
    return table.toarray(order="F") if is_sparse(table) else table


def check_dense_output(table: Any) -> None:
    if is_sparse(table) and int(table.shape[0]) * int(table.shape[1]) > MAX_DENSE_CELLS:
        raise ValueError(
            f"The scores of this sparse input of shape {table.shape} are dense, and over "
            "the limit of 2^31 cells. Transform fewer rows at a time, or rank only the "
            "non-zeros with a transformer's ignore_implicit_zeros=True."
        )


def _margins(weights: Array | None, rule: Rule) -> Floats | None:
    if weights is None or weights.dtype.kind != "f" or rule.ties not in SPLITTING_RULES:
        return None
    return margins_of(weights)


def _non_zeros(table: Any, keep_stored_zeros: bool = False) -> Any:
    """Return a new CSC matrix, with one entry for each cell that is not 0."""
    matrix = sparse.csc_array(table if is_sparse(table) else as_numbers(table), copy=True)
    matrix.sum_duplicates()
    if not keep_stored_zeros:
        matrix.eliminate_zeros()
    return matrix


def _entries(matrix: Any, weights: Array | None, margins: Floats | None) -> Tally:
    return Tally(
        as_numbers(matrix.data),
        matrix.indptr.astype(np.intp),
        None if weights is None else weights[matrix.indices],
        None if margins is None else margins[matrix.indices],
    )


def _zeros(matrix: Any, weights: Array | None, margins: Floats | None) -> Tally:
    """Return one entry for each column, with the weight of the rows where it is 0."""
    n_rows, n_columns = matrix.shape
    values, bounds = np.zeros(n_columns), np.arange(n_columns + 1)
    if weights is None:
        return Tally(values, bounds, n_rows - np.diff(matrix.indptr).astype(np.int64))

    # The total less the non-zeros' weight could cancel to noise. So both leave out the
    # rows that are heavier than the column's heaviest zero.
    order = np.argsort(-weights)
    heaviest_zero, turns, is_earlier = _first_zero(matrix, order)
    by_weight = weights[order]
    _, lighter = ragged.sums_around(by_weight, np.array([0, n_rows]))
    from_turn = np.append(by_weight + lighter, 0).astype(weights.dtype)
    non_zero = ragged.sums(np.where(is_earlier, 0, by_weight[turns]), matrix.indptr)
    if margins is not None:
        order = np.argsort(margins)
        margins = np.append(margins[order], 1)[_first_zero(matrix, order)[0]]
    return Tally(values, bounds, from_turn[heaviest_zero] - non_zero, margins)


def _first_zero(matrix: Any, order: Indices) -> tuple[Indices, Indices, Array]:
    """Take the rows in this order, and return the turn of each column's first zero.

    Also returns the turns of the non-zeros, and which of them come before that zero.
    """
    reordered = matrix[order].sorted_indices()
    is_earlier = reordered.indices == ragged.ranges(0, np.diff(reordered.indptr))
    return ragged.sums(is_earlier, reordered.indptr), reordered.indices, is_earlier
