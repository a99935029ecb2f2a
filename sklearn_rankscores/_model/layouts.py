"""Laying a table out as blocks for the core, and its results out as a table again."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._core import ragged
from .._core.arrays import BLOCK_SIZE, Array, Floats, Indices
from .._core.blocks import Block, dense_blocks, ragged_blocks
from .._core.counting import blocks_for_counting, with_estimates
from .._core.entries import Entries, stack_rows
from .._core.numbers import as_numbers
from .._core.scores.ties import SPLITTING_RULES
from .settings import Rule
from .table import NO_GROUP, Groups, Matrix, Table, densify, is_sparse, sparse_class_for


class Layout(NamedTuple):
    """Blocks, the shape of the array for their results, and the way back to a table."""

    blocks: Iterator[Block]
    shape: tuple[int, ...]
    to_table: Callable[[Floats], Matrix]


def lay_out(
    table: Table,
    rule: Rule,
    groups: Groups | None = None,
    *,
    holds_scores: bool = False,
    may_count: bool = False,
) -> Layout:
    """Lay out the columns, with an entry for each cell that gets a result.

    In a sparse table that `holds_scores`, a stored 0 is a score like any other.
    """
    values, weights = table.values, table.weights
    if groups is not None:
        layout = _lay_out_groups(densify(values), rule, weights, groups)
        return layout._replace(blocks=map(with_estimates, layout.blocks)) if may_count else layout
    if not rule.ignore_implicit_zeros:
        columns = densify(values).T
        cut_up = blocks_for_counting if may_count else dense_blocks
        # Real weights cost each block thousands of calls, which short columns can share. Random
        # ties cannot, as their draws depend on the blocks.
        can_share = weights is not None and weights.dtype.kind == "f" and rule.ties != "random"
        size = 4 * BLOCK_SIZE if can_share and table.shape[0] <= BLOCK_SIZE // 2 else BLOCK_SIZE
        return Layout(cut_up(columns, weights, size), columns.shape, np.ndarray.transpose)

    matrix = _non_zeros(values, keep_stored_zeros=holds_scores)

    def to_table(scores: Floats) -> Matrix:
        result = sparse.csc_array((scores, matrix.indices, matrix.indptr), shape=matrix.shape)
        return sparse_class_for(values)(result) if is_sparse(values) else result.toarray()

    return Layout(ragged_blocks(_entries(matrix, weights)), (matrix.nnz,), to_table)


def lay_out_to_rank(table: Table, rule: Rule, groups: Groups | None) -> Layout:
    # Splitting ties needs the rows in order, and a row of weight 0 needs a look-up.
    may_count = rule.ties not in SPLITTING_RULES and (table.weights is None or table.weights.all())
    return lay_out(table, rule, groups, may_count=bool(may_count))


def blocks_to_fit(table: Table, rule: Rule, groups: Groups | None) -> Iterator[Block]:
    """Lay out the columns for a fit alone. A sparse column's zeros are one weighted entry."""
    if groups is not None or rule.ignore_implicit_zeros or not is_sparse(table.values):
        return lay_out_to_rank(table, rule, groups).blocks
    matrix = _non_zeros(table.values)
    margins = rule.new_scorer().margins(table.weights)
    parts = [_entries(matrix, table.weights, margins), _zeros(matrix, table.weights, margins)]
    blocks = ragged_blocks(stack_rows(parts))
    if table.weights is None:
        return blocks
    is_gap = np.isnan(matrix.data) & (table.weights[matrix.indices] > 0)
    n_rows = np.count_nonzero(table.weights) - ragged.sums(is_gap, matrix.indptr)
    return (block._replace(row_counts=n_rows[block.position.columns]) for block in blocks)


def _lay_out_groups(table: Array, rule: Rule, weights: Array | None, groups: Groups) -> Layout:
    """Make a column of each group's rows in each of the table's columns."""
    n_columns = table.shape[1]
    rows, bounds = ragged.group_by(groups.codes, groups.n_groups)
    weights = None if weights is None else np.tile(weights[rows], n_columns)
    # `take` is far quicker than indexing, but copies all that is not in C order.
    in_turn = table.T.take(rows, axis=1) if table.flags.f_contiguous else table.take(rows, axis=0).T
    values = as_numbers(in_turn).ravel()
    bounds = ragged.bounds_of(np.tile(bounds[1:] - bounds[:-1], n_columns))
    ignored = np.flatnonzero(values == 0) if rule.ignore_implicit_zeros else np.arange(0)
    values[ignored] = np.nan

    def to_table(scores: Floats) -> Floats:
        scores[ignored] = 0
        if not rows.size:
            return np.full(table.shape, np.nan, scores.dtype)
        position = np.zeros(len(table), dtype=np.intp)
        position[rows] = np.arange(len(rows))
        columns = scores.reshape(n_columns, -1).take(position, axis=1)
        columns[:, groups.codes == NO_GROUP] = np.nan
        return columns.T

    return Layout(ragged_blocks(Entries(values, bounds, weights)), values.shape, to_table)


def _non_zeros(table: Matrix, keep_stored_zeros: bool = False) -> sparse.csc_array:
    """Return a new CSC matrix, with one entry for each cell that is not 0."""
    matrix = sparse.csc_array(table if is_sparse(table) else as_numbers(table), copy=True)
    matrix.sum_duplicates()
    if not keep_stored_zeros:
        matrix.eliminate_zeros()
    return matrix


def _entries(
    matrix: sparse.csc_array, weights: Array | None, margins: Floats | None = None
) -> Entries:
    return Entries(
        as_numbers(matrix.data),
        matrix.indptr.astype(np.intp),
        None if weights is None else weights[matrix.indices],
        None if margins is None else margins[matrix.indices],
    )


def _zeros(matrix: sparse.csc_array, weights: Array | None, margins: Floats | None) -> Entries:
    """Return one entry for each column, with the weight of the rows where it is 0."""
    n_rows, n_columns = matrix.shape
    values = np.zeros(n_columns)
    bounds = np.arange(n_columns + 1)
    if weights is None:
        return Entries(values, bounds, n_rows - np.diff(matrix.indptr).astype(np.int64))

    # The total less the non-zeros' weight could cancel to noise. So both leave out the
    # rows that are heavier than the column's heaviest zero.
    order = np.argsort(-weights)
    heaviest_zero, positions, is_heavier = _first_zeros(matrix, order)
    by_weight = weights[order]
    _, lighter = ragged.sums_around(by_weight, np.array([0, n_rows]))
    from_here_on = np.append(by_weight + lighter, 0).astype(weights.dtype)
    non_zero = ragged.sums(np.where(is_heavier, 0, by_weight[positions]), matrix.indptr)
    if margins is not None:
        order = np.argsort(margins)
        margins = np.append(margins[order], 1)[_first_zeros(matrix, order).position]
    return Entries(values, bounds, from_here_on[heaviest_zero] - non_zero, margins)


class _FirstZeros(NamedTuple):
    position: Indices
    non_zero_positions: Indices
    is_before_it: Array


def _first_zeros(matrix: sparse.csc_array, order: Indices) -> _FirstZeros:
    """Put the rows in this order, and find each column's first zero among its non-zeros.

    >>> found = _first_zeros(sparse.csc_array([[5], [0], [7]]), order=np.array([2, 1, 0]))
    >>> [array.tolist() for array in found]
    [[1], [0, 2], [True, False]]
    """
    reordered = matrix[order].sorted_indices()
    is_before = reordered.indices == ragged.ranges(0, np.diff(reordered.indptr))
    return _FirstZeros(ragged.sums(is_before, reordered.indptr), reordered.indices, is_before)
