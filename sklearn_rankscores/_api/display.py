"""Normal Q-Q plots."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import narwhals.stable.v2 as nw
import numpy as np
from scipy.special import ndtri

from .._core.arrays import Floats
from .._core.numbers import as_numbers, rounded
from .._input import parameters as check
from .._input.tables import as_narwhals, read_table
from .._input.weights import read_weights
from .._model.layouts import densify
from .._model.table import is_sparse
from .extras import import_extra
from .transformers import NormalScoreTransformer

Features = str | int | Sequence[str | int] | None

# Points closer than this share of the panel, both ways, are drawn once.
_RESOLUTION = 1 / 2000
_PANEL_INCHES = (3.6, 3.0)
_MOST_PANELS_BY_DEFAULT = 64


class NormalScoreDisplay:
    """Q-Q plots of columns against their Normal scores, a panel for each.

    A Normal column follows the reference line, which passes through the quartiles.
    Infinite values are ranked but not drawn. Create a display with `from_data` or
    `from_estimator`. It needs matplotlib.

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

    @classmethod
    def from_data(
        cls,
        x: Any,
        *,
        features: Features = None,
        scores: str | float = "exact",
        ties: str = "average",
        sample_weight: Any = None,
        ax: Any = None,
        n_cols: int = 3,
        scatter_kwargs: Mapping[str, Any] | None = None,
        line_kwargs: Mapping[str, Any] | None = None,
    ) -> Self:
        """Plot a vector, or the columns of a table.

        Parameters
        ----------
        x : {array-like, series, dataframe, sparse matrix} of 1 or 2 dimensions
            The values. Missing ones are left out.
        features : str, int or list of them, default=None
            The columns to plot, by name or position. None plots all, up to 64.
        scores : str or float, default="exact"
            A family of `NormalScoreTransformer`.
        ties : str, default="average"
            A tie rule. "ordinal" draws tied values as a flat run of points.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies. Rows of weight 0 are not drawn.
        ax, n_cols, scatter_kwargs, line_kwargs
            As in `plot`.

        Returns
        -------
        display : NormalScoreDisplay
            The display, already drawn.
        """
        import_extra("matplotlib", extra="plot")
        columns, names = _chosen_columns(x, features)
        columns = rounded(as_numbers(columns))
        weights = read_weights(sample_weight, len(columns))
        normal = NormalScoreTransformer(scores, ties=ties, random_state=0)
        all_scores = np.asarray(normal.fit_transform(columns, sample_weight=weights))
        is_drawn = ~np.isnan(all_scores) & (True if weights is None else weights[:, None] > 0)
        # Scores ascend with values, so the two can be sorted apart.
        in_order = [
            [np.sort(column[drawn]) for column, drawn in zip(table.T, is_drawn.T, strict=True)]
            for table in (all_scores, columns)
        ]
        display = cls(scores=in_order[0], values=in_order[1], feature_names=names)
        return display.plot(
            ax, n_cols=n_cols, scatter_kwargs=scatter_kwargs, line_kwargs=line_kwargs
        )

    @classmethod
    def from_estimator(
        cls,
        estimator: NormalScoreTransformer,
        *,
        features: Features = None,
        ax: Any = None,
        n_cols: int = 3,
        scatter_kwargs: Mapping[str, Any] | None = None,
        line_kwargs: Mapping[str, Any] | None = None,
    ) -> Self:
        """Plot the reference of a fitted transformer: a point for each distinct value.

        Parameters
        ----------
        estimator : NormalScoreTransformer
            A fitted transformer.
        features : str, int or list of them, default=None
            The columns to plot, by name or position. None plots all, up to 64.
        ax, n_cols, scatter_kwargs, line_kwargs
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
        return display.plot(
            ax, n_cols=n_cols, scatter_kwargs=scatter_kwargs, line_kwargs=line_kwargs
        )

    def plot(
        self,
        ax: Any = None,
        *,
        n_cols: int = 3,
        scatter_kwargs: Mapping[str, Any] | None = None,
        line_kwargs: Mapping[str, Any] | None = None,
    ) -> Self:
        """Draw the panels.

        Parameters
        ----------
        ax : matplotlib Axes or array-like of Axes, default=None
            One for each panel, or one whose space the panels share. None makes a figure.
        n_cols : int, default=3
            The most panels in a row, unless `ax` has one for each.
        scatter_kwargs, line_kwargs : dict, default=None
            Properties of the points and of the reference line, as for ``Axes.plot``.

        Returns
        -------
        display : NormalScoreDisplay
            This display.
        """
        panels = _panels(ax, len(self.values), n_cols)
        for panel, scores, values, name in zip(
            panels, self.scores, self.values, self.feature_names, strict=True
        ):
            is_finite = np.isfinite(values)
            scores, values = scores[is_finite], values[is_finite]
            (points,) = panel.plot(*_visible(scores, values), ".")
            (line,) = panel.plot(*_quartile_line(scores, values), color="0.4", linewidth=1)
            points.set(**(scatter_kwargs or {}))
            line.set(**(line_kwargs or {}))
            panel.set(xlabel="Normal score", ylabel=name)
        self.ax_ = panels[0] if len(panels) == 1 else np.array(panels)
        self.figure_ = panels[0].figure
        return self


def _chosen_columns(x: Any, features: Features) -> tuple[Any, list[str]]:
    """Choose before reading, so that a dataframe's other columns may hold anything."""
    native = as_narwhals(x, "x")
    if isinstance(native, nw.DataFrame):
        chosen = _positions(features, native.columns)
        table = read_table(native[:, chosen].to_native(), "x")
        return table.values, [str(native.columns[j]) for j in chosen]
    table = read_table(x, "x", allow_vector=True)
    names = [f"x{j}" for j in range(table.shape[1])]
    if table.is_vector:
        names = [str(getattr(native, "name", None) or "x")]
    chosen = _positions(features, names)
    values = table.values.tocsc() if is_sparse(table.values) else table.values
    return densify(values[:, chosen]), [names[j] for j in chosen]


def _positions(features: Features, names: list[Any]) -> list[int]:
    if features is None:
        if len(names) > _MOST_PANELS_BY_DEFAULT:
            check.refuse("features", None, f"given, to choose among these {len(names)} columns")
        return list(range(len(names)))
    positions = []
    for feature in np.array(features, dtype=object, ndmin=1):
        if check.is_integer(feature) and -len(names) <= feature < len(names):
            positions.append(int(feature) % len(names))
        elif isinstance(feature, str) and feature in names:
            positions.append(names.index(feature))
        else:
            check.refuse("features", feature, f"positions below {len(names)}, or names in {names}")
    if not positions:
        check.refuse("features", features, "at least one column")
    return positions


def _panels(ax: Any, n_panels: int, n_cols: int) -> list[Any]:
    pyplot = import_extra("matplotlib.pyplot", extra="plot")
    if not check.is_integer(n_cols) or n_cols < 1:
        check.refuse("n_cols", n_cols, "an integer above 0")
    n_cols = min(n_cols, n_panels)
    n_rows = -(-n_panels // n_cols)
    given = [] if ax is None else list(np.ravel(ax))
    if len(given) == n_panels:
        return given
    if ax is None:
        size = np.multiply(_PANEL_INCHES, (n_cols, n_rows))
        figure = pyplot.figure(figsize=size, layout="constrained")
        grid = figure.add_gridspec(n_rows, n_cols)
    elif len(given) == 1 and given[0].get_subplotspec() is not None:
        figure, grid = given[0].figure, given[0].get_subplotspec().subgridspec(n_rows, n_cols)
        given[0].set_axis_off()
    else:
        raise ValueError(f"ax must be one subplot, or {n_panels} Axes; got {len(given)} Axes.")
    return [figure.add_subplot(grid[i]) for i in range(n_panels)]


def _visible(scores: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Keep the last point, and the first in each cell of a fine grid over the panel."""
    if len(scores) * _RESOLUTION <= 1:
        return scores, values
    is_kept = np.zeros(len(scores), dtype=bool)
    for halves in scores / 2, values / 2:
        cells = np.floor((halves - halves[0]) / (np.ptp(halves) or 1) / _RESOLUTION)
        is_kept[1:] |= cells[1:] != cells[:-1]
    is_kept[[0, -1]] = True
    return scores[is_kept], values[is_kept]


def _quartile_line(scores: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return the two ends of the line, or no points if there is no line."""
    if not len(scores) or scores[0] == scores[-1]:
        return scores[:0], values[:0]
    if scores[0] > scores[-1]:
        scores, values = scores[::-1], values[::-1]
    ends = scores[[0, -1]]
    anchors: Floats = np.clip(ndtri([0.25, 0.75]), *ends)
    if anchors[0] == anchors[1]:
        anchors = ends
    lower, upper = np.interp(anchors, scores, values)
    return ends, lower + (ends - anchors[0]) / (anchors[1] - anchors[0]) * (upper - lower)
