"""Normal Q-Q plots."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import narwhals.stable.v2 as nw
import numpy as np

from .._api.conventions import get_fitted
from .._api.transformers import NormalScoreTransformer
from .._core.arrays import Array, Floats
from .._core.numbers import as_numbers, rounded, stack
from .._core.scores.families import NormalFamilyName
from .._core.scores.ties import TieRule
from .._extras import import_extra
from .._input import parameters as check
from .._input.annotations import Data, Weights
from .._input.kinds import NUMBER, ZONED_INSTANT, Kind
from .._input.libraries.library import Series
from .._input.libraries.registry import library_behind, library_of, row_labels_of
from .._input.tables.containers import as_narwhals
from .._input.tables.frames import read_series
from .._input.tables.readers import read_table
from .._input.tables.schema import Schema
from .._input.weights import read_weights
from .._input.wording import describe_columns
from .._model.model import ThinnedModel
from .._model.sparse import densify, is_sparse
from .drawing import Spans, draw, make_panels
from .value_axes import ValueAxis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Features = str | int | Sequence[str | int] | None

_MOST_PANELS_BY_DEFAULT = 64


class NormalScoreDisplay:
    """Q-Q plots of columns against their Normal scores, a panel for each.

    A Normal column follows the reference line, which passes through the quartiles.
    A tie is drawn as a bar over its span of scores. Infinite values are ranked but not
    drawn. Dates, durations and ordered categories are labelled as themselves. Create a
    display with `from_data` or `from_estimator`. It needs matplotlib.

    Parameters
    ----------
    scores : list of ndarrays
        The Normal scores of each column, in the order of `values`.
    values : list of ndarrays
        The values of each column, ascending.
    feature_names : list of str
        The label of each column.

    Attributes
    ----------
    ax_ : matplotlib Axes, or ndarray of Axes
        The panel, or a flat array of the panels if there are several.
    figure_ : matplotlib Figure
        The figure that holds them.

    See Also
    --------
    NormalScoreTransformer : Computes the scores.

    scipy.stats.probplot : One column, against approximate medians of order statistics.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_rankscores import NormalScoreDisplay
    >>> X = load_wine(as_frame=True).data
    >>> display = NormalScoreDisplay.from_data(X, features=["alcohol", "proline"])
    >>> display.ax_[1].get_ylabel()
    'proline'
    """

    def __init__(
        self, *, scores: Sequence[Floats], values: Sequence[Floats], feature_names: Sequence[str]
    ) -> None:
        self.scores = scores
        self.values = values
        self.feature_names = feature_names
        self._spans: list[Spans] | None = None
        self._value_axes = [ValueAxis()] * len(values)

    @classmethod
    def from_data(
        cls,
        x: Data,
        *,
        features: Features = None,
        scores: NormalFamilyName | float = "exact",
        ties: TieRule = "average",
        sample_weight: Weights | None = None,
        ax: Axes | Sequence[Axes] | Array | None = None,
        n_cols: int = 3,
        scatter_kwargs: Mapping[str, object] | None = None,
        line_kwargs: Mapping[str, object] | None = None,
    ) -> Self:
        """Plot a vector, or the columns of a table.

        Parameters
        ----------
        x : array-like, series, dataframe or sparse matrix of 1 or 2 dimensions
            The values. Missing ones are left out.
        features : str, int or list of them, default=None
            The columns to plot, by name or position. None plots all, up to 64.
        scores : str or float, default="exact"
            A family of `NormalScoreTransformer`.
        ties : str, default="average"
            A tie rule. It says where on its bar the point of a tie lies.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies. Rows of weight 0 are not drawn.
        ax : matplotlib Axes or array-like of Axes, default=None
            As in `plot`.
        n_cols : int, default=3
            As in `plot`.
        scatter_kwargs, line_kwargs : dict, default=None
            As in `plot`.

        Returns
        -------
        display : NormalScoreDisplay
            The display, already drawn.
        """
        import_extra("matplotlib", extra="plot")
        columns, names, value_axes = _chosen_columns(x, features)
        columns = rounded(as_numbers(columns))
        weights = read_weights(sample_weight, len(columns), row_labels_of(x))
        normal = NormalScoreTransformer(scores, ties=ties, random_state=0)
        all_scores = np.asarray(normal.fit_transform(columns, sample_weight=weights))
        is_drawn = ~np.isnan(all_scores) & (True if weights is None else weights[:, None] > 0)
        # Scores ascend with values, so the two can be sorted apart.
        in_order = [
            [np.sort(column[drawn]) for column, drawn in zip(table.T, is_drawn.T, strict=True)]
            for table in (all_scores, columns)
        ]
        display = cls(scores=in_order[0], values=in_order[1], feature_names=names)
        display._spans = _spans_of(normal, range(len(names)))
        display._value_axes = value_axes
        return display.plot(
            ax, n_cols=n_cols, scatter_kwargs=scatter_kwargs, line_kwargs=line_kwargs
        )

    @classmethod
    def from_estimator(
        cls,
        estimator: NormalScoreTransformer,
        *,
        features: Features = None,
        ax: Axes | Sequence[Axes] | Array | None = None,
        n_cols: int = 3,
        scatter_kwargs: Mapping[str, object] | None = None,
        line_kwargs: Mapping[str, object] | None = None,
    ) -> Self:
        """Plot the reference of a fitted transformer: a point for each distinct value.

        Parameters
        ----------
        estimator : NormalScoreTransformer
            A fitted transformer.
        features : str, int or list of them, default=None
            The columns to plot, by name or position. None plots all, up to 64.
        ax : matplotlib Axes or array-like of Axes, default=None
            As in `plot`.
        n_cols : int, default=3
            As in `plot`.
        scatter_kwargs, line_kwargs : dict, default=None
            As in `plot`.

        Returns
        -------
        display : NormalScoreDisplay
            The display, already drawn.
        """
        if not isinstance(estimator, NormalScoreTransformer):
            raise TypeError(
                f"estimator must be a fitted NormalScoreTransformer; got a "
                f"{type(estimator).__name__}. Pass that step of a pipeline, or use from_data."
            )
        scores, values = estimator.reference_scores_, estimator.reference_values_
        names = estimator.get_feature_names_out().tolist()
        chosen = _positions(features, names)
        display = cls(
            scores=[scores[j] for j in chosen],
            values=[values[j].astype(float) for j in chosen],
            feature_names=[names[j] for j in chosen],
        )
        display._spans = _spans_of(estimator, chosen)
        schema = get_fitted(estimator).schema
        display._value_axes = [_axis_of_fitted(schema, j) for j in chosen]
        return display.plot(
            ax, n_cols=n_cols, scatter_kwargs=scatter_kwargs, line_kwargs=line_kwargs
        )

    def plot(
        self,
        ax: Axes | Sequence[Axes] | Array | None = None,
        *,
        n_cols: int = 3,
        scatter_kwargs: Mapping[str, object] | None = None,
        line_kwargs: Mapping[str, object] | None = None,
    ) -> Self:
        """Draw the panels.

        Parameters
        ----------
        ax : matplotlib Axes or array-like of Axes, default=None
            One for each panel, or one whose space the panels share. None makes a figure.
        n_cols : int, default=3
            The most panels in a row, unless `ax` has one for each.
        scatter_kwargs, line_kwargs : dict, default=None
            Properties of the points and of the reference line, as for ``Axes.plot``. The
            points also take one `s`, `edgecolors`, `facecolors` or `linewidths`, as in
            ``Axes.scatter``.

        Returns
        -------
        display : NormalScoreDisplay
            This display.
        """
        panels = make_panels(ax, len(self.values), n_cols)
        for i, (panel, name) in enumerate(zip(panels, self.feature_names, strict=True)):
            scores, values = np.asarray(self.scores[i]), np.asarray(self.values[i])
            spans = self._spans[i] if self._spans else Spans(scores, scores, values)
            axis = self._value_axes[i]
            spans = spans._replace(values=axis.heights(spans.values, values))
            heights = axis.heights(values, values)
            draw(panel, scores, heights, spans, scatter_kwargs or {}, line_kwargs or {})
            axis.label_ticks(panel, values)
            panel.set_xlabel("Normal score")
            panel.set_ylabel(name, parse_math=False, usetex=False)
        self.ax_: Any = panels[0] if len(panels) == 1 else np.array(panels)
        self.figure_ = panels[0].figure
        return self


def _chosen_columns(x: object, features: Features) -> tuple[Array, list[str], list[ValueAxis]]:
    """Choose before reading, so that a dataframe's other columns may hold anything."""
    native = as_narwhals(x, "x")
    if isinstance(native, nw.DataFrame):
        labels = library_of(x).column_labels(x, native)
        chosen = _positions(features, labels)
        if not len(native):
            read_table(x, "x")  # to refuse it
        vectors, axes = [], []
        for j in chosen:
            series = native.get_column(native.columns[j])
            values, kind = read_series(series, describe_columns(labels, [j]))
            vectors.append(values)
            axes.append(_axis_of(kind, series))
        return stack(vectors).T, [str(labels[j]) for j in chosen], axes
    table = read_table(x, "x", allow_vector=True)
    names = [f"x{j}" for j in range(table.shape[1])]
    if table.is_vector:
        names = [str(getattr(x if native is None else native, "name", None) or "x")]
    chosen = _positions(features, names)
    matrix = table.values.tocsc() if is_sparse(table.values) else table.values
    axes = [_axis_of(table.kinds.get(j, NUMBER), native) for j in chosen]
    return densify(matrix[:, chosen]), [names[j] for j in chosen], axes


def _axis_of(kind: Kind, series: Series | None) -> ValueAxis:
    if series is None or kind.name != ZONED_INSTANT:
        return ValueAxis(kind)
    frame = series.to_frame()
    types = library_behind(frame).types_of(frame.to_native(), frame, [0]).columns
    return ValueAxis(kind, types[0].zone if types else None)


def _axis_of_fitted(schema: Schema, column: int) -> ValueAxis:
    types = [] if schema.types is None else schema.types.columns
    return ValueAxis(schema.kinds.get(column, NUMBER), types[column].zone if types else None)


def _positions(features: Features, names: Sequence[Hashable]) -> list[int]:
    if features is None:
        if len(names) > _MOST_PANELS_BY_DEFAULT:
            check.refuse("features", None, f"given, to choose among these {len(names)} columns")
        return list(range(len(names)))
    positions = []
    for feature in np.array(features, dtype=object, ndmin=1):
        if check.is_integer(feature) and -len(names) <= feature < len(names):
            positions.append(int(feature) % len(names))
        elif isinstance(feature, str) and feature in names:
            positions.extend(j for j, name in enumerate(names) if name == feature)
        else:
            check.refuse("features", feature, f"positions below {len(names)}, or names in {names}")
    if not positions:
        check.refuse("features", features, "at least one column")
    return positions


def _spans_of(estimator: NormalScoreTransformer, columns: Iterable[int]) -> list[Spans]:
    model = get_fitted(estimator).model
    has_lost_spans = isinstance(model, ThinnedModel) and model.has_lost_spans
    curve = model.curve(spans=not has_lost_spans)
    spans = []
    for j in columns:
        own = slice(*curve.tally.bounds[j : j + 2])
        lowest, highest = curve.scores[0, own], curve.scores[-1, own]
        if model.rule.descending:
            lowest, highest = highest[::-1], lowest[::-1]
        spans.append(Spans(lowest, highest, model.values_by_column[j].astype(float)))
    return spans
