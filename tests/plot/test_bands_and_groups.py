"""The confidence bands and the groups of a Q-Q plot."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklearn_rankscores import NormalScoreDisplay, NormalScoreTransformer, rank_scores

from ..helpers import column, r_table


def band(ax, group=0, line=1):
    """Return the band's scores, and its two edges as Normal scores: with the line taken out."""
    scores, values = ax.collections[group].get_paths()[0].vertices[:-1].T
    slope, intercept = np.polyfit(*ax.lines[line].get_data(), 1)
    lower, upper = np.split((values - intercept) / slope, 2)
    return scores[: len(lower)], lower, upper[::-1]


def beta_interval(ranks, n, confidence):
    return stats.norm.ppf(stats.beta(ranks, n - ranks + 1).interval(confidence))


@pytest.mark.parametrize(
    "settings", [{}, {"descending": True}, {"max_error": 0.3}, {"ties": "max"}]
)
@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_band_is_the_beta_interval_at_every_rank(rng, settings, is_weighted):
    x, weights = rng.normal(size=80).round(1), rng.integers(0, 4, 80) if is_weighted else None
    n = weights.sum() if is_weighted else 80
    model = NormalScoreTransformer("waerden", **settings).fit(column(x), None, weights)
    of_data = NormalScoreDisplay.from_data(x, scores="waerden", sample_weight=weights)
    for display in (
        NormalScoreDisplay.from_estimator(model, confidence=0.9),
        of_data.plot(confidence=0.9),
    ):
        scores, *edges = band(display.ax_)
        ranks = np.arange(1, n + 1)
        assert_allclose(scores, stats.norm.ppf(ranks / (n + 1)), atol=1e-12)
        assert_allclose(edges, beta_interval(ranks, n, 0.9), atol=1e-9)


def test_other_weights_count_as_their_effective_size(rng):
    x, weights = np.sort(rng.normal(size=50)), rng.lognormal(7, 1, 50)
    x[7] = np.nan
    display = NormalScoreDisplay.from_data(x, sample_weight=weights, confidence=0.95)
    weights = np.delete(weights, 7)
    n = weights.sum() ** 2 / (weights @ weights)
    ranks = (weights.cumsum() - weights / 2) / weights.sum() * n + 0.5
    scores, *edges = band(display.ax_)
    assert_allclose(scores, display.scores[0])
    assert_allclose(edges, beta_interval(ranks, n, 0.95), atol=1e-9)


@pytest.mark.parametrize("spread", [0, 0.6])
def test_each_rank_of_a_normal_sample_is_inside_at_the_stated_rate(rng, spread):
    ax, is_inside = plt.subplots()[1], []
    for x in rng.normal(size=(400, 60)):
        weights = rng.lognormal(7, spread, 60) if spread else None
        for artist in [*ax.lines, *ax.collections]:
            artist.remove()
        NormalScoreDisplay.from_data(x, sample_weight=weights, confidence=0.9, ax=ax)
        _, lower, upper = band(ax)  # about the true line, which is x = z
        is_inside.append((lower <= np.sort(x)) & (np.sort(x) <= upper))
    assert_allclose(np.mean(is_inside), 0.9, atol=0.025)
    assert_allclose(np.mean(is_inside, axis=0), 0.9, atol=0.07)


@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_million_rows_have_a_short_band_that_runs_along_a_large_tie(rng, is_weighted):
    x, weights = (
        rng.normal(size=10**6).clip(-0.5),
        rng.uniform(0.5, 1.5, 10**6) if is_weighted else None,
    )
    scores, lower, upper = band(
        NormalScoreDisplay.from_data(x, sample_weight=weights, confidence=0.95).ax_
    )
    assert len(scores) < 1100
    assert scores[0] < -4.5 < 4.5 < scores[-1]
    assert ((lower < scores) & (scores < upper)).all()


@pytest.mark.parametrize(
    ("settings", "weights", "message"),
    [
        ({}, [0.5, 1, 2], "not whole.*from_data"),
        ({"max_error": 1}, [0.5, 1, 2], "not whole.*from_data"),
        ({"bandwidth": 1}, None, "bandwidth are not those of ranks"),
        ({"ties": "dense"}, None, "'dense' are not those of ranks"),
    ],
)
def test_a_model_that_can_have_no_band_says_why(settings, weights, message):
    model = NormalScoreTransformer(**settings).fit([[1], [2], [4]], None, weights)
    with pytest.raises(ValueError, match=message):
        NormalScoreDisplay.from_estimator(model, confidence=0.95)
    assert not plt.get_fignums()
    assert not NormalScoreDisplay.from_estimator(model).ax_.collections


@pytest.mark.parametrize("confidence", [0, 1, 95, True, "0.95", np.nan])
def test_a_bad_confidence_is_named(confidence):
    with pytest.raises(ValueError, match="confidence must be"):
        NormalScoreDisplay.from_data([1, 2], confidence=confidence)


def test_a_display_that_is_made_by_hand_can_have_a_band():
    ranks = np.arange(1, 10)
    scores = stats.norm.ppf(ranks / 10)
    display = NormalScoreDisplay(scores=[scores], values=[3 * scores], feature_names=["x"])
    assert_allclose(band(display.plot(confidence=0.8).ax_)[1:], beta_interval(ranks, 9, 0.8))


@pytest.mark.parametrize("is_weighted", [False, True])
def test_each_group_is_drawn_as_it_would_be_alone(make_frame, rng, is_weighted):
    x, labels = rng.normal(size=90), np.array(["b", "a", None] * 30)
    x[:9:2], weights = np.nan, rng.uniform(0.5, 1, 90) if is_weighted else np.ones(90)
    frame = make_frame({"x": x, "y": 2 * x, "g": labels.tolist()})
    display = NormalScoreDisplay.from_data(
        frame, features=["x", "y"], groups=frame["g"], sample_weight=weights, confidence=0.9
    )
    ax = display.ax_[0]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["b", "a"]
    for i, label in enumerate("ba"):
        rows, n = labels == label, len(ax.lines) // 2
        alone = NormalScoreDisplay.from_data(x[rows], sample_weight=weights[rows], confidence=0.9)
        for drawn, expected in zip(ax.lines[n * i : n * i + n], alone.ax_.lines, strict=True):
            assert_allclose(drawn.get_xydata(), expected.get_xydata())
            assert to_rgb(drawn.get_color()) == to_rgb(f"C{i}")
        assert_allclose(band(ax, i, n * i + 1), band(alone.ax_))

    scores = rank_scores(x, "exact", groups=labels, sample_weight=weights)
    order = np.where(np.isnan(scores), np.nan, x).argsort()[: np.isfinite(scores).sum()]
    assert_array_equal(display.values[0], x[order])
    assert_allclose(display.scores[0], scores[order], atol=1e-14)


def test_groups_may_be_empty_tied_or_of_dates_and_have_any_name():
    days = pd.Series(pd.to_datetime(["2020", "2021", "2023", None, "2022", "2022", "2024"]))
    labels, weights = ["_a", "_a", "_a", "$", "c", "c", "d"], [1, 1, 1, 1, 1, 1, 0]
    display = NormalScoreDisplay.from_data(
        days, groups=labels, sample_weight=weights, confidence=0.9
    )
    display.figure_.savefig(io.BytesIO())
    assert [text.get_text() for text in display.ax_.get_legend().get_texts()] == [
        "_a",
        "$",
        "c",
        "d",
    ]
    assert len(display.values[0]) == 5


def test_twenty_groups_have_twenty_colours_and_more_are_refused():
    table = r_table("AER/Guns")
    some = table[: 20 * 23]
    legend = NormalScoreDisplay.from_data(some["violent"], groups=some["state"]).ax_.get_legend()
    assert len({to_rgb(handle.get_color()) for handle in legend.legend_handles}) == 20
    with pytest.raises(ValueError, match=r"groups must have 1 to 20 labels.*got 51"):
        NormalScoreDisplay.from_data(table["violent"], groups=table["state"])
