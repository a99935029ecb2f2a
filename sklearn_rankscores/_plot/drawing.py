"""Drawing the panels of a Q-Q plot with matplotlib."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from .._core.arrays import Floats
from .._extras import import_extra
from .._input import parameters as check

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Points closer than this share of the panel, both ways, are drawn once.
_RESOLUTION = 1 / 2000
_PANEL_INCHES = (3.6, 3.0)
_BAR_POINTS = 3

# What `Axes.scatter` calls the properties of a line's markers.
_MARKER_PROPERTIES = {
    **dict.fromkeys(["edgecolor", "edgecolors", "ec"], "markeredgecolor"),
    **dict.fromkeys(["facecolor", "facecolors", "fc"], "markerfacecolor"),
    "linewidths": "markeredgewidth",
}


class Spans(NamedTuple):
    """For each distinct value, ascending, the scores at which its tie starts and stops."""

    starts: Floats
    stops: Floats
    values: Floats


def draw(
    panel: Axes,
    scores: Floats,
    values: Floats,
    spans: Spans,
    scatter_kwargs: Mapping[str, object],
    line_kwargs: Mapping[str, object],
) -> None:
    """Draw the points, the line through the quartiles, and a bar over each tie."""
    is_finite = np.isfinite(values)
    spans = Spans(*(array[np.isfinite(spans.values)] for array in spans))
    (points,) = panel.plot(*_visible(scores[is_finite], values[is_finite]), ".")
    (line,) = panel.plot(*_quartile_line(spans), color="0.4", linewidth=1)
    points.set(**_as_line_properties(scatter_kwargs))
    line.set(**line_kwargs)
    bars = _bars(spans)
    if bars[0].size:
        panel.plot(
            *bars,
            color=points.get_color(),
            alpha=points.get_alpha(),
            linewidth=_BAR_POINTS,
            solid_capstyle="butt",
            zorder=points.get_zorder() - 0.1,
        )


def _as_line_properties(scatter_kwargs: Mapping[str, Any]) -> dict[str, object]:
    properties = {_MARKER_PROPERTIES.get(name, name): v for name, v in scatter_kwargs.items()}
    if "s" in properties:  # an area
        return {"marker": "o", "markersize": np.sqrt(properties.pop("s"))} | properties
    return properties


def _bars(spans: Spans) -> tuple[Floats, Floats]:
    """Return one broken line over the ties that are wide enough to see."""
    starts, stops, values = spans
    widths = np.abs(stops - starts)
    is_seen = widths > _RESOLUTION * np.abs(stops[-1:] - starts[:1]).sum()
    gaps = np.full(len(values), np.nan)
    x, y = (np.column_stack([*ends, gaps])[is_seen] for ends in [(starts, stops), (values, values)])
    return x.ravel(), y.ravel()


def make_panels(ax: object, n_panels: int, n_cols: int) -> list[Axes]:
    pyplot = import_extra("matplotlib.pyplot", extra="plot")
    if not check.is_integer(n_cols) or n_cols < 1:
        check.refuse("n_cols", n_cols, "an integer above 0")
    n_cols = min(n_cols, n_panels)
    n_rows = -(-n_panels // n_cols)
    given = [] if ax is None else list(np.ravel(np.array(ax, dtype=object)))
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


def _quartile_line(spans: Spans) -> tuple[Floats, Floats]:
    """Return the two ends of the line, or no points if there is no line."""
    scores, values = np.column_stack(spans[:2]).ravel(), np.repeat(spans.values, 2)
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
