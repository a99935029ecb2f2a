"""Scoring a block's own rows, which needs no look-up: the sort says where each one is."""

import numpy as np

from .arrays import Array, Floats, Indices
from .fast.condensing import condense
from .fast.sorting import stable_sort
from .scores.ties import Scorer, spread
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
    tally, rows_per_value = rows.pool()
    groups, values_per_group = tally.pool(fuzz) if fuzz.any() else (tally, None)
    if not scorer.splits_ties:
        in_order = spread(spread(scorer.score(groups), values_per_group), rows_per_value)
    else:
        if len(groups.values) < len(rows.values) and (fuzz.any() or scorer.ties == "random"):
            group = spread(spread(np.arange(len(groups.values)), values_per_group), rows_per_value)
            turn = _turns(group, positions, seed if scorer.ties == "random" else None)
            rows, positions = rows.pick(turn, rows.bounds), positions[turn]
        in_order = scorer.score(rows)
        if not rows.is_whole:
            # Rounding must not take a row out of the range where the inverse finds it.
            limits = scorer.score_with_range(groups)[::2]
            lowest, highest = spread(spread(limits, values_per_group), rows_per_value)
            in_order = np.clip(in_order, lowest, highest)

    scores = np.empty(block.size) if len(positions) == block.size else np.full(block.size, np.nan)
    scores[positions] = in_order
    return scores.reshape(block.shape), tally


def _turns(group: Indices, positions: Indices, seed: list[int] | None) -> Indices:
    """Order sorted rows within their tie groups: at random, or else by position."""
    if seed is None:
        turn = stable_sort(positions.astype(float)[None])[1][0]
    else:
        turn = np.random.default_rng(seed).permutation(len(group))
    return turn[stable_sort(group[turn].astype(float)[None])[1][0]]  # type: ignore[no-any-return]
