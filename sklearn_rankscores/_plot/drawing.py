"""Drawing the panels of a Q-Q plot with matplotlib."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from .._core.arrays import Floats
from .._extras import import_extra
from .._input import checks as check
from .samples import Ranks, Sample, Spans

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from matplotlib.typing import ColorType as Colour

# Points closer than this share of the panel, both ways, are drawn once.
_RESOLUTION = 1 / 2000
_PANEL_INCHES = (3.6, 3.0)
_BAR_POINTS = 3
_BAND_ALPHA = 0.18
_LEGEND_ROWS = 5
# A sloping line is a curve on a log axis, which matplotlib draws only through its vertices.
_VERTICES = 500

# What `Axes.scatter` calls the properties of a line's markers.
_MARKER_PROPERTIES = {
    **dict.fromkeys(["edgecolor", "edgecolors", "ec"], "markeredgecolor"),
    **dict.fromkeys(["facecolor", "facecolors", "fc"], "markerfacecolor"),
    "linewidths": "markeredgewidth",
}


class Style(NamedTuple):
    """The arguments of `plot` that are the same for every panel."""

    confidence: float | None
    scatter_kwargs: Mapping[str, object]
    line_kwargs: Mapping[str, object]


class _Line(NamedTuple):
    """The reference line, through a point, and between the scores at its `ends`."""

    ends: Floats
    score: float
    value: float
    slope: float

    def at(self, scores: Floats) -> Floats:
        return self.value + (scores - self.score) * self.slope

    def vertices(self) -> tuple[Floats, Floats]:
        scores = np.linspace(self.ends[0], self.ends[1], _VERTICES if self.slope else 2)
        return scores, self.at(scores)


def draw(
    panel: Axes, scores: Floats, values: Floats, sample: Sample, style: Style, colour: Colour | None
) -> Line2D:
    """Draw the points, the line and its band, and a bar over each tie. Return the points.

    Only a group has a `colour`.
    """
    from matplotlib.lines import Line2D

    is_finite = np.isfinite(values)
    spans = Spans(*(array[np.isfinite(sample.spans.values)] for array in sample.spans))
    (points,) = panel.plot(*_visible(scores[is_finite], values[is_finite]), ".", color=colour)
    properties = _as_line_properties(style.scatter_kwargs)
    points.set(**properties)

    line = _quartile_line(spans, sample.is_smoothed)
    vertices = (scores[:0], values[:0]) if line is None else line.vertices()
    drawn_line = Line2D(*vertices, color=colour or "0.4", linewidth=1)
    drawn_line.set(**style.line_kwargs)
    panel.add_artist(drawn_line)  # unlike `plot`, this leaves the limits to the points
    if style.confidence is not None and line is not None and isinstance(sample.ranks, Ranks):
        _draw_band(panel, line, sample.ranks, style.confidence, drawn_line.get_color())

    bars = _bars(spans)
    if bars[0].size:
        has_colour = colour is not None or bool({"c", "color"} & properties.keys())
        panel.plot(
            *bars,
            color=_colour_of_bars(points, has_colour),
            alpha=points.get_alpha(),
            linewidth=_BAR_POINTS,
            solid_capstyle="butt",
            zorder=points.get_zorder() - 0.1,
        )
    return points


def colours_of_groups(n_groups: int) -> Sequence[Colour]:
    from matplotlib import color_sequences, rcParams

    colours = rcParams["axes.prop_cycle"].by_key().get("color", [])
    if len(colours) < n_groups:
        pairs = color_sequences["tab20"]  # each dark colour is followed by a light one
        colours = [*pairs[::2], *pairs[1::2]]
    return list(colours[:n_groups])


def draw_legend(panel: Axes, points: list[Line2D], names: list[str]) -> None:
    # Names are set afterwards, or one that starts with "_" would be left out.
    legend = panel.legend(
        points,
        ["name"] * len(names),
        loc="upper left",
        fontsize="small" if len(names) <= _LEGEND_ROWS else "xx-small",
        ncols=-(-len(names) // (2 * _LEGEND_ROWS)),
        handlelength=1,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False, usetex=False)


def _draw_band(panel: Axes, line: _Line, ranks: Ranks, confidence: float, colour: Colour) -> None:
    from matplotlib.collections import PolyCollection

    lower, upper = (line.at(end) for end in ranks.band(confidence))
    outline = np.column_stack(
        [np.append(ranks.scores, ranks.scores[::-1]), np.append(lower, upper[::-1])]
    )
    band = PolyCollection([outline], facecolor=colour, alpha=_BAND_ALPHA, linewidth=0)
    panel.add_collection(band, autolim=False)


def _colour_of_bars(points: Line2D, has_colour: bool) -> Colour:
    """Return the points' fill or, if that is none or only their edge was chosen, their edge."""
    from matplotlib.colors import same_color

    face, edge = points.get_markerfacecolor(), points.get_markeredgecolor()
    is_chosen = has_colour or not same_color(face, points.get_color())
    if same_color(edge, "none") or (is_chosen and not same_color(face, "none")):
        return face
    return edge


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


def _quartile_line(spans: Spans, is_smoothed: bool) -> _Line | None:
    scores, values = np.column_stack(spans[:2]).ravel(), np.repeat(spans.values, 2)
    if not len(scores) or scores[0] == scores[-1]:
        return None
    if scores[0] > scores[-1]:
        scores, values = scores[::-1], values[::-1]
    ends = scores[[0, -1]]
    anchors: Floats = np.clip(ndtri([0.25, 0.75]), *ends)
    if anchors[0] == anchors[1]:
        anchors = ends
    if is_smoothed:
        # A tie has no span here, so the gap beside it can hold a quartile and end at a wild value.
        anchors = scores[np.abs(scores - anchors[:, None]).argmin(axis=1)]
    lower, upper = np.interp(anchors, scores, values)
    slope = 0 if lower == upper else (upper - lower) / (anchors[1] - anchors[0])
    return _Line(ends, anchors[0], lower, slope)
