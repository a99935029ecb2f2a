"""What the Q-Q plots draw."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import same_color
from matplotlib.dates import date2num
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.exceptions import NotFittedError

from sklearn_rankscores import NormalScoreDisplay, NormalScoreTransformer, RankScoreTransformer

from ..helpers import PUBLISHED, r_table


def points(ax):
    return ax.lines[0].get_xydata().T


def test_a_sample_against_its_scores():
    display = NormalScoreDisplay.from_data(pd.Series([50, 10, None, 30, 20, 40], name="age"))
    scores, values = points(display.ax_)
    assert_allclose(scores, PUBLISHED["nag_g01da_exact_3_decimals"]["5"], atol=5e-4)
    assert values.tolist() == [10, 20, 30, 40, 50]
    assert (display.ax_.get_xlabel(), display.ax_.get_ylabel()) == ("Normal score", "age")
    assert display.figure_ is display.ax_.figure


@pytest.mark.parametrize("descending", [False, True])
def test_the_line_finds_the_normal_despite_outliers(descending):
    x = stats.norm(10, 2).ppf((np.arange(1000) + 0.5) / 1000)
    x[-20:] *= 1000
    fitted = NormalScoreTransformer("rankit", descending=descending).fit(x[:, None])
    line = NormalScoreDisplay.from_estimator(fitted).ax_.lines[1]
    assert_allclose(np.polyfit(*line.get_data(), 1), [-2 if descending else 2, 10])


def test_features_are_chosen_by_name_or_position(make_frame):
    frame = make_frame({"a": [1.0, 2.0], "text": ["x", "y"], "c": [6.0, 5.0]})
    panels = NormalScoreDisplay.from_data(frame, features=["c", 0]).ax_
    assert [ax.get_ylabel() for ax in panels] == ["c", "a"]
    assert points(panels[0])[1].tolist() == [5, 6]


def test_an_estimator_shows_its_reference(table):
    fitted = NormalScoreTransformer().fit(pd.DataFrame(table, columns=list("abcd")))
    ax = NormalScoreDisplay.from_estimator(fitted, features="b").ax_
    assert ax.get_ylabel() == "b"
    assert_array_equal(points(ax), [fitted.reference_scores_[1], np.unique(table[:, 1])])


def test_given_axes_and_styles_are_used(table):
    figure, axes = plt.subplots(2, 2)
    styles = {"scatter_kwargs": {"c": "red"}, "line_kwargs": {"lw": 3}}
    display = NormalScoreDisplay.from_data(sparse.coo_array(table), ax=axes, **styles)
    assert display.ax_.tolist() == axes.ravel().tolist()
    assert (axes[1, 1].lines[0].get_color(), axes[1, 1].lines[1].get_linewidth()) == ("red", 3)
    assert display.plot(axes[0, 0]).figure_ is figure
    assert len(figure.axes) == 8
    with pytest.raises(ValueError, match="4 Axes; got 2"):
        display.plot(axes[0])


def test_a_million_rows_draw_few_points_and_every_outlier(rng):
    x = rng.standard_cauchy(10**6)
    _, values = points(NormalScoreDisplay.from_data(x).ax_)
    assert len(values) < 5000
    assert_array_equal(values[np.r_[:20, -20:0]], np.sort(x)[np.r_[:20, -20:0]])


@pytest.mark.parametrize(
    ("x", "weights", "drawn"),
    [([7, 7], None, [7, 7]), ([-np.inf, 1, 2], None, [1, 2]), ([1, 2, 3], [1, 0, 2], [1, 3])],
)
def test_awkward_samples(x, weights, drawn):
    display = NormalScoreDisplay.from_data(x, sample_weight=weights)
    display.figure_.canvas.draw()
    assert points(display.ax_)[1].tolist() == drawn


def test_bad_arguments_are_explained(table):
    for features in "z", 4, []:
        with pytest.raises(ValueError, match="features must be"):
            NormalScoreDisplay.from_data(table, features=features)
    with pytest.raises(ValueError, match="among these 300 columns"):
        NormalScoreDisplay.from_data(table[:, :3].T)
    with pytest.raises(TypeError, match="must be a fitted NormalScoreTransformer"):
        NormalScoreDisplay.from_estimator(RankScoreTransformer().fit(table))
    with pytest.raises(NotFittedError):
        NormalScoreDisplay.from_estimator(NormalScoreTransformer())


@pytest.mark.parametrize("parameters", [None, {}, {"descending": True}, {"max_error": 0.1}])
def test_a_tie_is_drawn_over_its_span_and_the_line_meets_the_quartiles(parameters):
    x = np.repeat([0.0, 1], [90, 10])
    if parameters is None:
        ax = NormalScoreDisplay.from_data(x, scores="waerden").ax_
    else:
        fitted = NormalScoreTransformer("waerden", **parameters).fit(x[:, None])
        ax = NormalScoreDisplay.from_estimator(fitted).ax_
    sign = -1 if parameters == {"descending": True} else 1
    scores, values = ax.lines[2].get_xydata()[[0, 1, 3, 4]].T
    assert_allclose(sign * scores, stats.norm.ppf(np.array([1, 90, 91, 100]) / 101))
    assert values.tolist() == [0, 0, 1, 1]
    assert ax.lines[1].get_ydata().tolist() == [0, 0]


def test_names_are_text_and_may_repeat():
    frame = pd.DataFrame([[1, 2, 3]], columns=["cost_$_per_$", "b", "b"])
    for features, names in [(None, list(frame)), ("b", ["b", "b"]), ([0, 0], ["cost_$_per_$"] * 2)]:
        display = NormalScoreDisplay.from_data(frame, features=features)
        display.figure_.savefig(io.BytesIO())
        assert [ax.get_ylabel() for ax in display.ax_] == names


def test_a_feature_can_be_drawn_twice(make_frame):
    panels = NormalScoreDisplay.from_data(make_frame({"a": [2, 1]}), features=["a", "a"]).ax_
    assert [points(ax)[1].tolist() for ax in panels] == [[1, 2], [1, 2]]


def test_the_keywords_of_scatter():
    style = {"s": 9, "edgecolors": "none", "alpha": 0.5}
    drawn = NormalScoreDisplay.from_data([1, 2], scatter_kwargs=style).ax_.lines[0]
    assert (drawn.get_markersize(), drawn.get_markeredgecolor(), drawn.get_alpha()) == (
        3,
        "none",
        0.5,
    )


def tick_labels(ax):
    ax.figure.canvas.draw()
    return [label.get_text() for label in ax.get_yticklabels()]


@pytest.mark.parametrize("is_fitted", [False, True])
def test_dates_durations_and_labels_are_drawn_as_themselves(is_fitted):
    X = pd.DataFrame(
        {
            "day": pd.to_datetime(["2012", "2014", "2016"]),
            "open": pd.date_range("2024-01-02 09:00", periods=3, freq="h", tz="America/New_York"),
            "wait": pd.to_timedelta([0, 3, 10], "h"),
            "size": pd.Categorical(["S", "$L$", "S"], ["S", "M", "$L$"], ordered=True),
            "until": np.array(["2020", "2021", "9999-12-31"], "M8[s]"),
        }
    )
    if is_fitted:
        display = NormalScoreDisplay.from_estimator(NormalScoreTransformer().fit(X))
    else:
        display = NormalScoreDisplay.from_data(X)
    day, opening, wait, size, until = display.ax_
    assert_allclose(points(day)[1], date2num(X["day"]))
    assert {"2012", "2016"} <= set(tick_labels(day))
    assert {"09:00", "11:00"} <= set(tick_labels(opening))
    assert "10 h" in tick_labels(wait)
    assert points(wait)[1].tolist() == [0, 3, 10]
    assert tick_labels(size) == ["S", "M", "$L$"]
    assert max(map(int, tick_labels(until))) > 8000


def test_the_limits_follow_the_points_and_not_the_line_or_the_band():
    ax = NormalScoreDisplay.from_data(r_table("datasets/airquality")["Ozone"], confidence=0.95).ax_
    assert ax.lines[1].get_ydata().min() < -40
    assert_allclose(ax.get_ylim(), np.array([1, 168]) + 0.05 * np.array([-167, 167]))


def test_the_line_is_right_on_a_log_axis():
    bilirubin = r_table("survival/pbc")["bili"]
    ax = NormalScoreDisplay.from_data(bilirubin).ax_
    ax.set_yscale("log")
    scores, values = ax.lines[1].get_data()
    drawn = np.interp(stats.norm.ppf([0.25, 0.75]), scores[values > 0], np.log(values[values > 0]))
    assert_allclose(np.exp(drawn), bilirubin.quantile([0.25, 0.75]), rtol=1e-3)
    assert ax.get_ylim()[0] > 0.2


@pytest.mark.parametrize(
    ("style", "colour"),
    [
        ({"edgecolors": "k"}, "k"),
        ({"facecolors": "none", "edgecolors": "r", "c": "g"}, "r"),
        ({"facecolors": "g", "edgecolors": "k"}, "g"),
        ({"c": "r", "edgecolors": "k"}, "r"),
        ({"edgecolors": "none"}, "C0"),
    ],
)
def test_a_bar_has_the_colour_that_was_chosen_for_the_points(style, colour):
    ax = NormalScoreDisplay.from_data([0, 0, 0, 1], scatter_kwargs=style).ax_
    assert same_color(ax.lines[2].get_color(), colour)
