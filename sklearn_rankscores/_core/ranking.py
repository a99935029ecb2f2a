"""Scoring a block's own rows, which needs no look-up: the sort says where each one is."""

from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from .arrays import Array, Floats, Indices
from .blocks import Block, BlockPosition
from .counting import SHORTEST_COUNTED, ByValue, count_block, estimate_distinct
from .numbers import EXACT_INTEGER_LIMIT
from .ragged import spread
from .scores.ties import Scorer
from .sorting import stable_sort
from .tally import Tally, sort_block

# Relative. Weights that are not whole can leave a rank this far short of a bucket's edge.
_ROUNDING_OF_A_RANK = 2.0**-48


class Scored(NamedTuple):
    """The scores of a block's rows, its tally, and the scores of the tally's values.

    The last is None if ties were split, as the rows then did not need them.
    """

    rows: Floats | ByValue
    tally: Tally
    at_values: Floats | None


def score_block(
    block: Array,
    weights: Array | None,
    fuzz: Floats,
    scorer: Scorer,
    seed: list[int],
) -> Scored:
    """Score a block's values.

    Missing values get NaN, and so do rows of weight 0.
    """
    rows, positions = sort_block(block, weights, scorer.margins(weights))
    tally, rows_per_value = rows.tally()
    rescaled = partial(scorer.rescaled, totals=tally.totals(), n_rows=rows.sizes)
    groups, values_per_group = rescaled(tally).tie_groups(fuzz)
    at_values = None
    if not scorer.splits_ties:
        at_values = spread(scorer.score(groups), values_per_group)
        in_order = spread(at_values, rows_per_value)
    else:
        if len(groups.values) < len(rows.values) and (fuzz.any() or scorer.ties == "random"):
            group = spread(spread(np.arange(len(groups.values)), values_per_group), rows_per_value)
            order = _order_within_ties(group, positions, seed if scorer.ties == "random" else None)
            rows, positions = rows.pick(order, rows.bounds), positions[order]
        in_order = scorer.score(rescaled(rows))
        if not rows.is_whole:
            # Rounding must not take a row out of the range where the inverse finds it.
            limits = scorer.spans(groups, scorer.score(groups))
            lowest, highest = spread(spread(limits, values_per_group), rows_per_value)
            in_order = np.clip(in_order, lowest, highest)

    scores = np.empty(block.size) if len(positions) == block.size else np.full(block.size, np.nan)
    scores[positions] = in_order
    return Scored(scores.reshape(block.shape), tally, at_values)


def score_by_counting(block: Block, negate: bool, fuzz: Floats, scorer: Scorer) -> Scored:
    """Do as `score_block`, for a block that has its `n_distinct` and a rule that splits no tie."""
    tally, inverses = count_block(block, negate)
    rescaled = tally if tally.is_whole else scorer.rescaled(tally, tally.totals(), block.n_rows())
    groups, values_per_group = rescaled.tie_groups(fuzz)
    at_values = spread(scorer.score(groups), values_per_group)
    by_column = np.split(at_values, tally.bounds[1:-1])
    return Scored(ByValue(inverses, by_column, block.values.shape[1]), tally, at_values)


def distinct(values: Array) -> tuple[Array, Indices]:
    """Return a vector's distinct values, and each entry's position among them or −1 for NaN."""
    if len(values) >= SHORTEST_COUNTED:
        whole = BlockPosition(np.arange(1), slice(1))
        block = Block(whole, values[None], n_distinct=estimate_distinct(values[None]))
        tally, (inverse,) = count_block(block, negate=False)
        places = np.empty(len(values), np.intp)
        return tally.values, inverse.write(np.arange(len(tally.values)), places, missing=-1)
    if len(values) == 1 and values[0] == values[0]:  # one row to serve
        return values, np.zeros(1, dtype=np.intp)
    is_present, codes = ~np.isnan(values), np.full(len(values), -1)
    found, codes[is_present] = np.unique(values[is_present], return_inverse=True)
    return found, codes


def bucket(ranks: Floats, totals: Array, n_buckets: int) -> Floats:
    """Return ⌊k r / (n + 1)⌋ for k buckets, where no rounding moves a whole or half rank.

    >>> bucket(np.array([[29.0]]), np.array([49]), 100)
    array([[58.]])
    """
    limits = np.broadcast_to(totals[:, None] + 1.0, ranks.shape)
    if totals.dtype.kind == "f":
        ranks = ranks * (1 + _ROUNDING_OF_A_RANK)
    # Floor division is exact, and so is the product while it is below 2^52.
    buckets: Floats = (n_buckets * ranks) // limits
    large = n_buckets * ranks >= EXACT_INTEGER_LIMIT / 2
    pairs = zip(ranks[large].tolist(), limits[large].tolist(), strict=True)
    buckets[large] = [n_buckets * Fraction(rank) // Fraction(limit) for rank, limit in pairs]
    return np.minimum(buckets, n_buckets - 1)


def _order_within_ties(group: Indices, positions: Indices, seed: list[int] | None) -> Indices:
    """Return the order in which sorted rows take their tie group's scores.

    It is random if there is a seed, and otherwise that of their positions in the table.

    >>> _order_within_ties(np.array([0, 0, 1, 1]), np.array([3, 1, 0, 2]), None).tolist()
    [1, 0, 2, 3]
    """
    if seed is None:
        order = _argsort(positions)
    else:
        order = np.random.default_rng(seed).permutation(len(group))
    return order.take(_argsort(group[order]))


def _argsort(integers: Indices) -> Indices:
    return stable_sort(integers.astype(float)[None])[1].ravel()
