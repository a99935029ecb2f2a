"""Fitting a table, scoring its own rows, or doing both with one sort."""

from functools import partial
from typing import Any

import numpy as np

from .._core.arrays import Floats
from .._core.blocks import Block
from .._core.lookup import look_up
from .._core.numbers import as_numbers
from .._core.ranking import bucket, score_block
from .._core.reading import OutOfBoundsError
from .._core.scores.ties import Scorer
from .._core.tally import Tally, tally_block
from .jobs import quietly, run
from .layouts import blocks_to_count, check_dense_output, lay_out
from .model import Model, naming_columns
from .settings import Settings
from .table import Table, is_sparse


@quietly
def fit(table: Table, settings: Settings) -> Model:
    """Return the model of a table's columns."""
    task = partial(_fit_block, settings, settings.rule.new_scorer())
    blocks = blocks_to_count(table, settings.rule)
    places, parts = zip(*run(task, blocks, settings.n_jobs), strict=True)
    return Model.join(parts, [place.columns for place in places])


@quietly
def fit_and_score(table: Table, settings: Settings, seed: int) -> tuple[Model, Any]:
    """Return the model of a table's columns, and the scores of the table's own rows."""
    rule, scorer = settings.rule, settings.rule.new_scorer()
    is_densified = is_sparse(table.values) and not rule.ignore_implicit_zeros
    if is_densified:
        check_dense_output(table.values)
    # Both of these must be scored against the reference as it is kept.
    if not scorer.splits_ties and (is_densified or settings.max_error):
        model = fit(table, settings)
        return model, model.score(table, settings.reading, settings.n_jobs)

    layout = lay_out(table, rule)
    out = np.empty(layout.shape, rule.output_dtype(table.is_float32))
    parts, columns = [], []
    task = partial(_score_block, settings, scorer, seed)
    with naming_columns(table, "value", rule.descending):
        for place, (scores, part) in run(task, layout.blocks, settings.n_jobs):
            place.store(scores, out)
            parts.append(part)
            columns.append(place.columns)
    return Model.join(parts, columns), layout.to_table(out)


@quietly
def score_own_rows(
    table: Table, settings: Settings, seed: int, n_buckets: int | None = None
) -> Any:
    """Return the scores of a table's own rows in float64, or their buckets. Keep no model."""
    layout = lay_out(table, settings.rule)
    out = np.empty(layout.shape)
    task = partial(_score_block, settings, settings.rule.new_scorer(), seed)
    for place, (scores, model) in run(task, layout.blocks, settings.n_jobs):
        if n_buckets is not None:
            is_dense = settings.rule.ties == "dense"
            sizes = model.tally().tie_groups(model.fuzz)[0].sizes if is_dense else model.totals
            scores = bucket(scores, sizes, n_buckets)
        place.store(scores, out)
    return layout.to_table(out)


def _fit_block(settings: Settings, scorer: Scorer, block: Block) -> Model:
    values = as_numbers(block.values, settings.rule.descending)
    return _model(settings, scorer, block, tally_block(values, block.weights, block.margins))


def _score_block(
    settings: Settings, scorer: Scorer, seed: int, block: Block
) -> tuple[Floats, Model]:
    values, columns = as_numbers(block.values, settings.rule.descending), block.place.columns
    fuzz, own_seed = settings.fuzz[columns], [seed, columns[0]]
    scores, tally = score_block(values, block.weights, block.margins, fuzz, scorer, own_seed)
    model = _model(settings, scorer, block, tally)
    if block.weights is not None and not block.weights.all():
        # Rows of weight 0 are not in the reference, and are scored as new values.
        weightless = block.weights == 0
        new = np.where(weightless, values, np.nan)
        try:
            curve = model.curve(settings.reading.has_spans, scorer)
            new = look_up(curve, settings.reading, np.arange(len(columns)), new)
        except OutOfBoundsError as error:
            raise OutOfBoundsError(columns[error.args[0]], error.args[1]) from None
        np.copyto(scores, new, where=weightless)
    return scores, model


def _model(settings: Settings, scorer: Scorer, block: Block, tally: Tally) -> Model:
    fuzz = settings.fuzz[block.place.columns]
    full = Model(settings.rule, fuzz, tally.totals(), [tally.compressed()])
    return full.thin(settings.max_error, scorer)
