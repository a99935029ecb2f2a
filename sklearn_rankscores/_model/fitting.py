"""Fitting a table, scoring its own rows, or doing both with one sort."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._core.arrays import Array, Floats, Indices, quietly
from .._core.blocks import Block
from .._core.counting import ByValue, by_row, store, tally_by_counting
from .._core.lookup import OutOfBoundsError, look_up
from .._core.numbers import as_numbers
from .._core.ranking import Scored, bucket, score_block, score_by_counting
from .._core.scores.ties import Scorer, light_means
from .._core.tally import Tally, tally_block
from .jobs import NO_PROGRESS, Progress, run
from .layouts import blocks_to_fit, lay_out_to_rank
from .model import FullModel, Model, ModelBuilder
from .scoring import naming_columns, score_table
from .settings import Settings
from .table import (
    Groups,
    Matrix,
    NameOf,
    ReferenceMap,
    Table,
    check_dense_output,
    densify,
    is_sparse,
)


@quietly
def fit(
    table: Table, settings: Settings, progress: Progress = NO_PROGRESS, groups: Groups | None = None
) -> Model:
    """Return the model of a table's columns."""
    capacity = table.values.size
    if is_sparse(table.values):
        capacity += table.shape[1]  # each column's zeros add one value
    builder = ModelBuilder(settings.rule, capacity)
    task = partial(_fit_block, settings, settings.rule.new_scorer())
    for position, part in run(task, blocks_to_fit(table, settings.rule, groups), settings.n_jobs):
        builder.add(position.columns, part)
        progress.advance(len(position.columns) / len(settings.fuzz))
        del part  # or it would be held while the next is computed
    return builder.finish()


@quietly
def fit_and_score(
    table: Table,
    settings: Settings,
    seed: int,
    name_of: NameOf,
    progress: Progress = NO_PROGRESS,
    groups: Groups | None = None,
) -> tuple[Model, Matrix]:
    """Return the model of a table's columns, and the scores of the table's own rows."""
    rule = settings.rule
    scorer = rule.new_scorer()
    is_densified = is_sparse(table.values) and not rule.ignore_implicit_zeros
    if is_densified:
        check_dense_output(table.values)
    # Implicit zeros have no rows to sort, and a thinned curve gives other scores than the sort.
    if not scorer.splits_ties and (is_densified or settings.max_error):
        model = fit(table, settings, progress, groups)
        return model, score_table(
            model, table, settings.options, settings.n_jobs, name_of, ReferenceMap(groups)
        )

    layout = lay_out_to_rank(table, rule, groups)
    out = np.empty(layout.shape, rule.output_dtype(table.is_float32))
    builder = ModelBuilder(rule, capacity=out.size)
    sort_and_score = partial(_fit_and_score_block, settings, scorer, seed)
    with naming_columns(name_of, "value", rule.descending):
        for position, (scores, part) in run(sort_and_score, layout.blocks, settings.n_jobs):
            store(scores, position, out)
            del scores  # or they would be held while the next are computed
            if groups is not None and isinstance(part, FullModel):
                part.scores = ()  # groups seldom share them, so they would double the memory
            builder.add(position.columns, part)
            progress.advance(len(position.columns) / len(settings.fuzz))
            del part
    return builder.finish(), layout.to_table(out)


@quietly
def score_own_rows(
    table: Table,
    settings: Settings,
    seed: int,
    groups: Groups | None = None,
    *,
    n_buckets: int | None = None,
    on_tally: Callable[[Tally, Indices], None] | None = None,
    progress: Progress = NO_PROGRESS,
) -> tuple[Array, Floats]:
    """Return the scores of a table's own rows in float64, or their buckets. Keep no model.

    Also returns each column's total weight. `on_tally` is shown each block's tally and columns.
    """
    layout = lay_out_to_rank(table, settings.rule, groups)
    out = np.empty(layout.shape)
    totals = np.empty(len(settings.fuzz))
    task = partial(_score_block, settings, settings.rule.new_scorer(), seed)
    blocks = layout.blocks if n_buckets is None else map(_without_light_weights, layout.blocks)
    for position, (scores, tally, _) in run(task, blocks, settings.n_jobs):
        if n_buckets is not None:
            tie_groups, _ = tally.tie_groups(settings.fuzz[position.columns])
            n_ranks = tie_groups.sizes if settings.rule.ties == "dense" else tie_groups.totals()
            scores = bucket(by_row(scores), n_ranks, n_buckets)
        store(scores, position, out)
        totals[position.columns] = tally.totals()
        if on_tally is not None:
            on_tally(tally, position.columns)
        progress.advance(len(position.columns) / len(totals))
    return densify(layout.to_table(out)), totals


def _without_light_weights(block: Block) -> Block:
    """Rescale the weights beforehand, as plain ranks would keep their unit."""
    if block.weights is None:
        return block
    totals = np.where(np.isnan(block.values), 0, block.weights).sum(axis=1)
    means = light_means(totals, block.n_rows())
    return block if means is None else block._replace(weights=block.weights / means[:, None])


def _fit_block(settings: Settings, scorer: Scorer, block: Block) -> Model:
    if block.n_distinct is not None:
        return _model(settings, scorer, block, tally_by_counting(block, settings.rule.descending))
    values = as_numbers(block.values, settings.rule.descending)
    margins = scorer.margins(block.weights) if block.margins is None else block.margins
    tally = tally_block(values, block.weights, margins)
    return _model(settings, scorer, block, tally)


def _fit_and_score_block(
    settings: Settings, scorer: Scorer, seed: int, block: Block
) -> tuple[Floats | ByValue, Model]:
    scores, tally, at_values = _score_block(settings, scorer, seed, block)
    return scores, _model(settings, scorer, block, tally, at_values)


def _score_block(settings: Settings, scorer: Scorer, seed: int, block: Block) -> Scored:
    columns = block.position.columns
    if block.n_distinct is not None:
        return score_by_counting(block, settings.rule.descending, settings.fuzz[columns], scorer)
    values = as_numbers(block.values, settings.rule.descending)
    own_seed = [seed, columns[0]]
    scored = score_block(values, block.weights, settings.fuzz[columns], scorer, own_seed)
    if block.weights is not None and not block.weights.all():
        # Rows of weight 0 are not in the reference, and are scored as new values.
        model = _model(settings, scorer, block, scored.tally, scored.at_values)
        curve = model.curve(settings.options.has_spans)
        weightless = block.weights == 0
        new = np.where(weightless, values, np.nan)
        try:
            new = look_up(curve, settings.options, np.arange(len(columns)), new)
        except OutOfBoundsError as error:
            within_block, given = error.args
            raise OutOfBoundsError(columns[within_block], given) from None
        assert not isinstance(scored.rows, ByValue)  # this block was sorted
        np.copyto(scored.rows, new, where=weightless)
    return scored


def _model(
    settings: Settings, scorer: Scorer, block: Block, tally: Tally, scores: Floats | None = None
) -> Model:
    fuzz = settings.fuzz[block.position.columns]
    pieces = [] if scores is None else [scores]
    totals = tally.totals()
    n_rows = totals if block.weights is None else block.n_rows()
    model = FullModel(settings.rule, fuzz, totals, n_rows, tally.compressed(), pieces)
    return model if settings.max_error is None else model.thin(settings.max_error, scorer)
