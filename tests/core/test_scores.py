"""The promised accuracy of every family, against mpmath."""

import math
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from sklearn_rankscores import expected_normal_scores, rank_scores
from sklearn_rankscores._core.scores import normal_order, normal_pieces
from sklearn_rankscores._core.scores.families import get_family

from .. import precise
from ..helpers import DATA, NORMAL_FAMILIES

BOUNDS = {"savage": 2e-15, "exact": 1e-13} | dict.fromkeys(
    ["blom", "tukey", "waerden", "rankit", 0.44], 1e-14
)
ORDER_STATISTICS = pd.read_csv(DATA / "normal_order.csv", converters={"score": float})


@pytest.mark.parametrize("n", [2, 7, 64, 513, 1537, 10**4, 10**7])
@pytest.mark.parametrize("family", BOUNDS)
def test_scores_meet_their_bound(family, n):
    scores = get_family(family).all_scores(n)
    for r in precise.telling_ranks(n):
        assert precise.relative_error(scores[r - 1], precise.score(family, r, n)) < BOUNDS[family]
    assert (np.diff(scores) > 0).all()


@pytest.mark.parametrize("family", BOUNDS)
@pytest.mark.parametrize(
    ("below", "weight", "above"),
    [(0, 0.25, 3), (0.25, 1, 1.75), (2.5, 0.75, 1e6), (300.25, 0.5, 301), (4e14, 1, 4e14 + 1)],
)
def test_real_ranks_meet_the_bound(family, below, weight, above):
    weights = 1.0 * np.array([below, weight, above])
    score = rank_scores([0, 1, 2], family, ties="midrank", sample_weight=weights)[1]
    expected = precise.score(family, below + (weight + 1) / 2, weights.sum())
    assert precise.relative_error(score, expected) < BOUNDS[family]


@pytest.mark.parametrize("n", ORDER_STATISTICS["n"].unique().tolist())
def test_tabulated_order_statistics_and_the_error_estimate(n):
    rows = ORDER_STATISTICS[ORDER_STATISTICS["n"] == n]
    scores, estimate = expected_normal_scores(n, return_error=True)
    assert_allclose(scores[rows["r"] - 1], rows["score"], rtol=1e-13)
    assert np.abs(scores[rows["r"] - 1] - rows["score"]).max() <= estimate < 1e-12


@pytest.mark.parametrize("family", NORMAL_FAMILIES)
@pytest.mark.parametrize("n", [1, 2, 3, 8, 41, 1001, 20_000])
def test_normal_scores_are_antisymmetric_and_increasing(family, n):
    scores = rank_scores(np.arange(n), family)
    assert_array_equal(scores, -scores[::-1])
    assert (np.diff(scores) > 0).all()


@pytest.mark.parametrize("family", [*BOUNDS, "royston"])
@pytest.mark.parametrize(
    "sizes", [(1, 40_000, 3), (20_000, 20_001), (700, 33, 300_000, 900), (10**5, 3000, 99_999)]
)
def test_a_large_tie_gets_the_mean_of_its_scores(family, sizes):
    untied = get_family(family).all_scores(sum(sizes))
    means = [math.fsum(run) / len(run) for run in np.split(untied, np.cumsum(sizes)[:-1])]
    scores = rank_scores(np.arange(len(sizes)), family, sample_weight=sizes)
    assert_allclose(scores, means, rtol=BOUNDS.get(family, 1e-13))


@pytest.mark.parametrize("family", [*BOUNDS, "royston"])
@pytest.mark.parametrize("n", [1500, 2048, 2049, 9000, 70_000])
def test_ties_of_every_size_get_their_means_with_or_without_a_table(family, n, rng):
    """A column of many values makes a table pay, which the others of its length then read."""
    edges = np.unique(np.append([0, n], n * rng.random(25) ** 3).astype(int))
    untied = get_family(family).all_scores(n)
    means = [math.fsum(run) / len(run) for run in np.split(untied, edges[1:-1])]
    x = np.arange(len(means)).repeat(np.diff(edges))
    alone = rank_scores(x, family)
    assert_allclose(alone[edges[:-1]], means, rtol=BOUNDS.get(family, 1e-13))
    assert_array_equal(rank_scores(np.column_stack([x, np.arange(n) // 2]), family)[:, 0], alone)


def test_an_error_estimate_is_computed_for_each_n():
    assert len({expected_normal_scores(n, return_error=True)[1] for n in (5, 50, 5000)}) == 3


def test_a_tolerance_out_of_reach_warns_and_returns_the_best():
    with pytest.warns(ConvergenceWarning, match="tol=1e-20"):
        assert_array_equal(expected_normal_scores(50, tol=1e-20), expected_normal_scores(50))


def test_royston_reports_its_distance_from_the_exact_scores():
    scores, distance = expected_normal_scores(15, method="royston", return_error=True)
    exact = [float(precise.score("exact", r, 15)) for r in range(1, 8)]
    assert distance == pytest.approx(np.abs(scores[:7] - exact).max(), abs=1e-13)


def test_royston_of_one_and_two():
    assert expected_normal_scores(1, method="royston").tolist() == [0]
    assert expected_normal_scores(2, method="royston").tolist() == [-0.5641896, 0.5641896]


def test_royston_is_interpolated_between_ranks():
    whole = expected_normal_scores(6, method="royston")
    tied = rank_scores([1, 1, 2, 3, 4, 5], "royston", ties="midrank")
    assert tied[0] == pytest.approx(whole[:2].mean(), rel=1e-15)


@pytest.mark.parametrize("lowest", [0.5, 127.5, 4095.5])
def test_every_polynomial_piece_matches_what_it_was_fitted_to(rng, lowest):
    is_outer = lowest < 1
    below = rng.integers(1, 255, 20_000) / 2 if is_outer else lowest / rng.uniform(0, 1, 20_000)
    above = below * np.exp(rng.uniform(0, 1, 20_000) ** 2 * np.log(1e15 / below))
    expected = (normal_order.by_quadrature if is_outer else normal_order.by_series)(below, above)
    assert_allclose(normal_pieces.expected_lower(below, above), expected, rtol=4e-14)


def test_the_pieces_of_real_outer_ranks_match_quadrature_and_mpmath(rng):
    below = np.exp(rng.uniform(np.log(0.5), np.log(127.5), 3000))
    above = below * np.exp(rng.uniform(0, 1, 3000) ** 2 * np.log(1e15 / below))
    scores = normal_pieces.expected_lower(below, above)
    assert_allclose(scores, normal_order.by_quadrature(below, above), rtol=4e-14)
    for score, low, high in zip(scores[:10], below, above, strict=False):
        expected = precise.score("exact", low + 0.5, low + high)
        assert precise.relative_error(score, expected) < BOUNDS["exact"]


def test_a_piece_does_not_depend_on_those_that_are_fitted_with_it():
    pieces = np.array([0, 3, 47, 900, 2000])
    inner = partial(normal_pieces._fit_inner, 128)
    for fit in normal_pieces._fit_whole, normal_pieces._fit_real, inner:
        assert_array_equal(fit(pieces), np.hstack([fit(pieces[[i]]) for i in range(5)]))


def test_every_rank_of_the_largest_sample_of_outer_ranks_meets_the_bound():
    for r, score in enumerate(expected_normal_scores(255)[100:127], start=101):
        assert precise.relative_error(score, precise.score("exact", r, 255)) < BOUNDS["exact"]
