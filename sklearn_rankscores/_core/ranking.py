"""Scoring a block's own rows, which needs no look-up: the sort says where each one is."""

import numpy as np

from .arrays import Array, Floats, Indices
from .fast.condensing import condense
from .fast.sorting import stable_sort
from .ragged import spread
from .scores.ties import Scorer
from .tally import Tally, sort_block


def score_block(
    block: Array,
    weights: Array | None,
    margins: Floats | None,
    fuzz: Floats,
    scorer: Scorer,
    seed: list[int],
) -> tuple[Floats, Tally]:
    """Return the scores of a block's values, and its tally.

    Missing values get NaN, and so do rows of weight 0.
    """
    if weights is None and not scorer.splits_ties and (condensed := condense(block)):
        values, counts, entry_of_row = condensed
        scores, tally = score_block(values, counts, None, fuzz, scorer, seed)
        return scores.take(entry_of_row), tally

    rows, positions = sort_block(block, weights, margins)
    tally, rows_per_value = rows.tally()
    groups, values_per_group = tally.tie_groups(fuzz)
    if not scorer.splits_ties:
        in_order = spread(spread(scorer.score(groups), values_per_group), rows_per_value)
    else:
        if len(groups.values) < len(rows.values) and (fuzz.any() or scorer.ties == "random"):
            group = spread(spread(np.arange(len(groups.values)), values_per_group), rows_per_value)
            order = _order_within_ties(group, positions, seed if scorer.ties == "random" else None)
            rows, positions = rows.pick(order, rows.bounds), positions[order]
        in_order = scorer.score(rows)
        if not rows.is_whole:
            # Rounding must not take a row out of the range where the inverse finds it.
            limits = scorer.score_with_range(groups)[::2]
            lowest, highest = spread(spread(limits, values_per_group), rows_per_value)
            in_order = np.clip(in_order, lowest, highest)

    scores = np.empty(block.size) if len(positions) == block.size else np.full(block.size, np.nan)
    scores[positions] = in_order
    return scores.reshape(block.shape), tally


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
