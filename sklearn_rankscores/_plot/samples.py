"""Scoring what a panel shows of one column: the points, spans and band of each group of rows."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri

from .._core.arrays import Array, Floats, Indices, quietly
from .._input.checks import draw_seed
from .._input.messages import warn_of_empty_columns
from .._model import fitting
from .._model.model import Model, ThinnedModel
from .._model.settings import Settings
from .._model.table import Groups, Table, densify

# A band is found at every rank of a sample this small, and at about so many of a larger one.
_MOST_RANKS = 1000


class Spans(NamedTuple):
    """For each distinct value, ascending, the scores at which its tie starts and stops."""

    starts: Floats
    stops: Floats
    values: Floats


class Ranks(NamedTuple):
    """Some ranks of a sample of this `size`, and the scores at which they are drawn."""

    scores: Floats
    ranks: Floats
    size: float

    def band(self, confidence: float) -> tuple[Floats, Floats]:
        """Return the central interval of each Normal order statistic: Φ⁻¹ of that of a Beta."""
        from_top, outside = self.size + 1 - self.ranks, (1 - confidence) / 2
        # The upper end is the mirror image of a lower one, which keeps its digits.
        lower = ndtri(betaincinv(self.ranks, from_top, outside))
        return lower, -ndtri(betaincinv(from_top, self.ranks, outside))


class Sample(NamedTuple):
    """A panel's points. `ranks` has the ranks for their band, or the reason why none is drawn."""

    spans: Spans
    ranks: Ranks | str
    is_smoothed: bool = False


def sample_of_points(scores: Floats, values: Floats) -> Sample:
    """Take each point for one rank, as nothing else is known of a display that is made by hand."""
    ranks = _spaced_ranks(len(scores))
    at_ranks = np.sort(scores)[ranks.astype(np.intp) - 1]
    return Sample(Spans(scores, scores, values), Ranks(at_ranks, ranks, len(scores)))


def sample_of(model: Model, column: int, row_weights: Array | None = None) -> Sample:
    """`row_weights` are those of the column's rows that are not missing, if they are known."""
    has_lost_spans = isinstance(model, ThinnedModel) and model.has_lost_spans
    curve = model.curve(spans=not has_lost_spans)
    own = slice(*curve.tally.bounds[column : column + 2])
    lowest, highest = curve.scores[0, own], curve.scores[-1, own]
    if model.rule.descending:
        lowest, highest = highest[::-1], lowest[::-1]
    spans = Spans(lowest, highest, model.values_by_column[column].astype(float))
    return Sample(spans, _ranks_of(model, column, row_weights), bool(model.rule.bandwidth))


@quietly
def _ranks_of(model: Model, column: int, row_weights: Array | None) -> Ranks | str:
    if model.rule.bandwidth or model.rule.ties == "dense":
        setting = "bandwidth" if model.rule.bandwidth else "ties='dense'"
        return f"the scores under {setting} are not those of ranks. Use from_data without it"
    total = model.totals[column]
    if model.totals.dtype.kind != "f" or total == 0:
        ranks = _spaced_ranks(int(total))
        return Ranks(model.rule.family(ranks - 0.5, total + 0.5 - ranks), ranks, total)
    if row_weights is None:
        return (
            "this model was fitted with weights that are not whole, and lacks their effective "
            "sample size. Use from_data, with sample_weight"
        )
    size = 1 / np.sum((row_weights / total) ** 2)  # Kish's
    weights, scores = model.weights_by_column[column], model.scores_by_column[column]
    edges = weights.cumsum() / total
    levels = edges - weights / total / 2

    # A value has the band of its own middle. A large tie has one all along its bar instead.
    along = (_spaced_ranks(int(size)) - 0.5) / int(size)
    values_along = edges.searchsorted(along)
    is_large = weights > 2 * np.maximum(row_weights.max(), total / size)
    is_shown = np.full(len(weights), len(weights) <= _MOST_RANKS)
    is_shown[values_along] = is_shown[[0, -1]] = True
    is_shown &= ~is_large
    along = along[is_large[values_along]]
    total = max(total, model.n_rows[column])  # light weights were rescaled to a mean of 1
    scores = np.append(scores[is_shown], model.rule.family(along * total, (1 - along) * total))
    levels = np.append(levels[is_shown], along)
    order = levels.argsort()
    return Ranks(scores[order], levels[order] * size + 0.5, size)


def _spaced_ranks(size: int) -> Floats:
    """Return whole ranks from the first to the last, about evenly spaced in Normal scores."""
    if size <= _MOST_RANKS:
        return np.arange(1.0, size + 1)
    lower_half = np.round(size * ndtr(np.linspace(ndtri(1 / size), 0, _MOST_RANKS // 2)))
    return np.unique(np.append(lower_half, size + 1 - lower_half))


class ScoredColumn(NamedTuple):
    """The rows that are drawn, ascending by value, with their groups; and each group's sample."""

    scores: Floats
    values: Floats
    groups: Indices
    samples: list[Sample]


def score_columns(
    table: Floats,
    weights: Array | None,
    groups: Groups | None,
    settings: Settings,
    names: list[str],
) -> list[ScoredColumn]:
    is_weighed = np.ones(len(table), dtype=bool) if weights is None else weights > 0
    parts = []
    for group in range(1 if groups is None else groups.n_groups):
        rows = is_weighed if groups is None else is_weighed & (groups.codes == group)
        own_weights = None if weights is None else weights[rows]
        parts.append(_score_group(table[rows], own_weights, settings, group))
    columns = [_joined(by_group) for by_group in zip(*parts, strict=True)]
    is_empty = np.array([not len(column.values) for column in columns])
    warn_of_empty_columns(is_empty, names, settings.rule)
    return columns


def _score_group(
    table: Floats, weights: Array | None, settings: Settings, group: int
) -> list[ScoredColumn]:
    if not len(table):  # a fit needs a row
        table, weights = np.full((1, table.shape[1]), np.nan), None
    seed = draw_seed(settings.rule, random_state=0)
    model, all_scores = fitting.fit_and_score(Table(table, weights), settings, seed, str)
    columns = []
    for j, (scores, values) in enumerate(zip(densify(all_scores).T, table.T, strict=True)):
        is_drawn = ~np.isnan(values)
        sample = sample_of(model, j, None if weights is None else weights[is_drawn])
        # Scores ascend with values, so the two can be sorted apart.
        scores, values = np.sort(scores[is_drawn]), np.sort(values[is_drawn])
        columns.append(ScoredColumn(scores, values, np.full(len(values), group, np.int8), [sample]))
    return columns


def _joined(parts: tuple[ScoredColumn, ...]) -> ScoredColumn:
    if len(parts) == 1:
        return parts[0]
    values = np.concatenate([part.values for part in parts])
    order = values.argsort(kind="stable")
    return ScoredColumn(
        np.concatenate([part.scores for part in parts])[order],
        values[order],
        np.concatenate([part.groups for part in parts])[order],
        [sample for part in parts for sample in part.samples],
    )
