"""Normal Q-Q plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._api.conventions import get_fitted
from .._api.transformers import NormalScoreTransformer
from .._core.arrays import Array, Floats, Indices
from .._core.numbers import as_numbers, rounded
from .._core.scores.families import NormalFamilyName
from .._core.scores.ties import TieRule
from .._extras import import_extra
from .._input import checks as check
from .._input.annotations import Data, Weights
from .._input.keys import original_label
from .._input.label_columns import read_labels
from .._input.labels import Labels, warn_of_like_spellings
from .._input.libraries import labels_along
from .._input.parameters import read_settings
from .._input.weights import read_weights
from .columns import Features, ValueAxis, axis_of_fitted, chosen_columns, positions_of
from .drawing import Style, colours_of_groups, draw, draw_legend, make_panels
from .samples import Sample, sample_of, sample_of_points, score_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_GROUPS = 20


class NormalScoreDisplay:
    """Q-Q plots of columns against their Normal scores, a panel for each.

    A Normal column follows the reference line, which passes through the quartiles.
    A tie is drawn as a bar over its span of scores. Infinite values are ranked but not
    drawn. Dates, durations and ordered categories are labelled as themselves. Create a
    display with `from_data` or `from_estimator`. It needs matplotlib.

    Parameters
    ----------
    scores : list of ndarrays
        The Normal scores of each column, in the order of `values`. With groups, each is its
        row's score within its group.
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
        #: For each column: a sample for each group, and the group of each point.
        self._samples: list[list[Sample]] | None = None
        self._groups: list[Indices] = []
        self._group_names: list[str] = []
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
        groups: Data | None = None,
        confidence: float | None = None,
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
            Frequencies. Rows of weight 0 are not drawn. Whole weights count as so many rows in
            the band too, so **divide survey weights by their mean**. Other weights count as
            Kish's effective sample size, (Σw)² / Σw².
        groups : array-like of shape (n_samples,) or (n_samples, n_keys), default=None
            Labels of up to 20 groups, as in `rank_scores`. Each is scored among its own rows, and
            has its own colour, line and band. A row with no label is left out.
        confidence : float, default=None
            Draws a pointwise band about the estimated line, as in `plot`.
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
        table, names, value_axes = chosen_columns(x, features)
        table = rounded(as_numbers(table))
        weights = read_weights(sample_weight, len(table), labels_along(x))
        labels = None if groups is None else _read_groups(groups, x, len(table))
        settings = read_settings(NormalScoreTransformer(scores, ties=ties), len(names))
        row_groups = None if labels is None else labels.groups
        columns = score_columns(table, weights, row_groups, settings, names)
        display = cls(
            scores=[column.scores for column in columns],
            values=[column.values for column in columns],
            feature_names=names,
        )
        display._samples = [column.samples for column in columns]
        if labels is not None:
            display._groups = [column.groups for column in columns]
            display._group_names = [str(original_label(key)) for key in labels.keys]
        display._value_axes = value_axes
        return display.plot(
            ax,
            confidence=confidence,
            n_cols=n_cols,
            scatter_kwargs=scatter_kwargs,
            line_kwargs=line_kwargs,
        )

    @classmethod
    def from_estimator(
        cls,
        estimator: NormalScoreTransformer,
        *,
        features: Features = None,
        confidence: float | None = None,
        ax: Axes | Sequence[Axes] | Array | None = None,
        n_cols: int = 3,
        scatter_kwargs: Mapping[str, object] | None = None,
        line_kwargs: Mapping[str, object] | None = None,
    ) -> Self:
        """Plot the training values of a fitted transformer: a point for each distinct one.

        Parameters
        ----------
        estimator : NormalScoreTransformer
            A fitted transformer.
        features : str, int or list of them, default=None
            The columns to plot, by name or position. None plots all, up to 64.
        confidence : float, default=None
            Draws a pointwise band about the estimated line, as in `plot`. It is refused under
            `bandwidth` or ``ties="dense"``, and for weights that are not whole: use `from_data`.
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
        chosen = positions_of(features, names)
        display = cls(
            scores=[scores[j] for j in chosen],
            values=[values[j].astype(float) for j in chosen],
            feature_names=[names[j] for j in chosen],
        )
        fitted = get_fitted(estimator)
        display._samples = [[sample_of(fitted.model, j)] for j in chosen]
        display._value_axes = [axis_of_fitted(fitted.schema, j) for j in chosen]
        return display.plot(
            ax,
            confidence=confidence,
            n_cols=n_cols,
            scatter_kwargs=scatter_kwargs,
            line_kwargs=line_kwargs,
        )

    def plot(
        self,
        ax: Axes | Sequence[Axes] | Array | None = None,
        *,
        confidence: float | None = None,
        n_cols: int = 3,
        scatter_kwargs: Mapping[str, object] | None = None,
        line_kwargs: Mapping[str, object] | None = None,
    ) -> Self:
        """Draw the panels.

        Parameters
        ----------
        ax : matplotlib Axes or array-like of Axes, default=None
            One for each panel, or one whose space the panels share. None makes a figure.
        confidence : float, default=None
            A number such as 0.95 draws a band about the line, within which each rank of a Normal
            sample falls with that chance. It is **pointwise**, so a few points of a large Normal
            sample fall outside. It treats the line as the truth, though that is **estimated** from
            the quartiles, so near those it holds more than its share of the points.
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
        points = [
            (np.asarray(s), np.asarray(v)) for s, v in zip(self.scores, self.values, strict=True)
        ]
        samples = self._samples or [[sample_of_points(*each)] for each in points]
        _check_confidence(confidence, samples)
        panels = make_panels(ax, len(self.values), n_cols)
        style = Style(confidence, scatter_kwargs or {}, line_kwargs or {})
        for i, (panel, name) in enumerate(zip(panels, self.feature_names, strict=True)):
            self._draw_column(panel, i, *points[i], samples[i], style)
            panel.set_xlabel("Normal score")
            panel.set_ylabel(name, parse_math=False, usetex=False)
        self.ax_: Any = panels[0] if len(panels) == 1 else np.array(panels)
        self.figure_ = panels[0].figure
        return self

    def _draw_column(
        self,
        panel: Axes,
        column: int,
        scores: Floats,
        values: Floats,
        samples: list[Sample],
        style: Style,
    ) -> None:
        axis = self._value_axes[column]
        heights = axis.heights(values, values)
        colours = colours_of_groups(len(samples)) if self._groups else [None]
        drawn = []
        for group, (sample, colour) in enumerate(zip(samples, colours, strict=True)):
            rows = self._groups[column] == group if self._groups else slice(None)
            spans = sample.spans._replace(values=axis.heights(sample.spans.values, values))
            sample = sample._replace(spans=spans)
            drawn.append(draw(panel, scores[rows], heights[rows], sample, style, colour))
        if self._groups:
            draw_legend(panel, drawn, self._group_names)
        axis.label_ticks(panel, values)


def _read_groups(groups: object, x: object, n_rows: int) -> Labels:
    labels = read_labels(groups, n_rows, labels_along(x))
    if not 0 < len(labels.keys) <= _MOST_GROUPS:
        raise ValueError(
            f"groups must have 1 to {_MOST_GROUPS} labels, so that their colours can be told "
            f"apart; got {len(labels.keys)}. Join some, or plot a few at a time."
        )
    warn_of_like_spellings(labels.keys)
    return labels


def _check_confidence(confidence: object, samples: list[list[Sample]]) -> None:
    if confidence is None:
        return
    if not check.is_number(confidence) or not 0 < confidence < 1:
        check.refuse("confidence", confidence, "None, or a number between 0 and 1 such as 0.95")
    for sample in chain.from_iterable(samples):
        if isinstance(sample.ranks, str):
            raise ValueError(f"confidence cannot be drawn: {sample.ranks}.")
