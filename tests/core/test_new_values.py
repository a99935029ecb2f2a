"""Worked cases of ties, interpolation, tails and the inverse."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chisquare

from sklearn_rankscores import NormalScoreTransformer, RankScoreTransformer, rank_scores

from .. import naive
from ..helpers import NORMAL_FAMILIES, assert_close, column, transformer


def ranks_of(new, reference, **parameters):
    return RankScoreTransformer(**parameters).fit(column(reference)).transform(column(new)).ravel()


@pytest.mark.parametrize("scale", [1, 1e-9, 1e-300, 5e-324, 5e307])
def test_three_values_at_any_scale(scale):
    scores = NormalScoreTransformer().fit_transform(column([1, 2, 3]) * scale)
    assert_close(scores, np.array([-1, 0, 1]) * 1.5 / np.sqrt(np.pi))


@pytest.mark.parametrize(("ties", "expected"), [("average", -0.1718), ("midrank", -0.1226)])
def test_a_block_of_zeros(ties, expected):
    assert rank_scores([0] * 9 + [1], "blom", ties=ties)[0] == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(("ties", "expected"), [("min", 1 / 3), ("max", 5 / 6)])
def test_savage_ties(ties, expected):
    assert_close(rank_scores([5, 5, 9], "savage", ties=ties)[:2], [expected] * 2)


def test_fuzz_ties_what_rounding_split():
    assert rank_scores([0.1 + 0.2, 0.3]).tolist() == [2, 1]
    assert rank_scores([0.1 + 0.2, 0.3], fuzz=1e-12).tolist() == [1.5, 1.5]


def test_fuzz_chains_and_can_differ_by_column():
    X = np.tile(column(np.linspace(0, 1, 11)), 2)
    assert RankScoreTransformer(fuzz=[0.11, 0]).fit_transform(X).T.tolist() == [
        [6] * 11,
        list(range(1, 12)),
    ]


@pytest.mark.parametrize("scores", NORMAL_FAMILIES)
@pytest.mark.parametrize("n", [1, 2, 50_001])
def test_a_constant_column_scores_zero(scores, n):
    model = transformer(scores, out_of_bounds="extrapolate")
    assert not model.fit_transform(np.full((n, 1), 7.0)).any()
    assert not model.transform([[-5], [99]]).any()


def test_random_ties_are_uniform_and_independent_between_columns():
    ranks = rank_scores(np.zeros((3, 6000)), ties="random", random_state=0)
    orders = Counter(map(tuple, ranks.T))
    assert len(orders) == 6
    assert chisquare(list(orders.values())).pvalue > 1e-3
    tall = rank_scores(np.zeros((70_000, 2)), ties="random", random_state=0)
    assert abs(np.corrcoef(tall.T)[0, 1]) < 0.02


@pytest.mark.parametrize("source", [int, np.random.RandomState, np.random.default_rng])
def test_random_ties_follow_the_seed(source):
    x = np.arange(60) // 20
    first, again, other = (rank_scores(x, ties="random", random_state=source(s)) for s in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first != other).any()
    assert_array_equal((first - 1) // 20, x)


@pytest.mark.parametrize(
    ("interpolation", "expected"),
    [
        ("linear", [1.2, 1.5, 1.9]),
        ("lower", [1, 1, 1]),
        ("higher", [2, 2, 2]),
        ("midpoint", [1.5, 1.5, 1.5]),
        ("nearest", [1, 1, 2]),
    ],
)
def test_interpolation(interpolation, expected):
    assert_close(ranks_of([12, 15, 19], [10, 20], interpolation=interpolation), expected)


@pytest.mark.parametrize("ties", ["ordinal", "random"])
def test_transform_runs_between_the_ends_of_split_groups(ties):
    assert_close(ranks_of([-1, 0, 0.5, 1, 2], [0, 0, 0, 1, 1], ties=ties), [1, 2, 3.5, 4.5, 5])


def test_extreme_values_interpolate_without_overflow():
    assert_close(ranks_of([0, 0.85e308], [-1.7e308, 1.7e308]), [1.5, 1.75])
    assert_close(ranks_of([1.5e-300], [1e-300, 2e-300]), [1.5])
    assert_close(ranks_of([-np.inf, -1e308, 9, np.inf], [-np.inf, 0, 1, np.inf]), [1, 2, 3, 4])


def test_raise_names_the_column_and_the_value():
    X = pd.DataFrame({"age": [1, 2], "income": [10, 20]})
    model = RankScoreTransformer(out_of_bounds="raise", descending=True).fit(X)
    with pytest.raises(ValueError, match=r"value 25\.0 in column 'income'"):
        model.transform(X.assign(income=[15, 25]))
    with pytest.raises(ValueError, match=r"score 2\.5 in column 1"):
        model.inverse_transform([[1, 2.5]])


def test_extrapolation_continues_a_straight_sample():
    model = RankScoreTransformer(out_of_bounds="extrapolate").fit(column(np.arange(1, 21) * 10))
    assert_close(model.transform(column([-50, 205, 1000])), [-5, 20.5, 100])
    assert_close(model.inverse_transform(column([-5, 20.5, 100])), [-50, 205, 1000])


@pytest.mark.parametrize("n", [2, 100])
def test_two_nearly_equal_extremes_do_not_blow_up_the_slope(n):
    x = np.append(np.linspace(0, 1, n), 1 + 1e-12)
    model = NormalScoreTransformer(out_of_bounds="extrapolate").fit(column(x))
    end, just_beyond, far = model.transform(column([x[-1], x[-1] + 1e-9, 2])).ravel()
    assert end < just_beyond < end + 1e-7
    assert just_beyond < far < 12


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({}, [10, 12.5, 35, 40]),
        ({"interpolation": "lower"}, [10, 10, 40, 40]),
        ({"out_of_bounds": "nan"}, [np.nan, 12.5, 35, np.nan]),
    ],
)
def test_the_inverse_between_and_beyond(parameters, expected):
    model = RankScoreTransformer(**parameters).fit(column([10, 20, 40]))
    assert_close(model.inverse_transform(column([0, 1.25, 2.75, 4])), expected)


@pytest.mark.parametrize("ties", ["average", "ordinal"])
def test_float32_scores_come_back(rng, ties):
    X = rng.lognormal(size=(2000, 1)).round(2).astype(np.float32)
    model = NormalScoreTransformer(ties=ties, out_of_bounds="raise")
    assert_array_equal(model.inverse_transform(model.fit_transform(X)), X, strict=True)


def test_fitted_attributes():
    X = [[20, 1], [10, np.nan], [20, 2]]
    model = RankScoreTransformer(descending=True).fit(X)
    assert [v.tolist() for v in model.reference_values_] == [[10, 20], [1, 2]]
    assert [w.tolist() for w in model.reference_weights_] == [[1, 2], [1, 1]]
    assert [s.tolist() for s in model.reference_scores_] == [[3, 1.5], [2, 1]]
    assert model.n_samples_seen_.tolist() == [3, 2]
    assert_allclose(model.transform(X)[:, 1], [2, np.nan, 1])


@pytest.mark.parametrize(("interpolation", "median"), [("linear", 2), ("quantile", 0)])
def test_the_inverse_of_the_middle_score_beside_a_tie(interpolation, median):
    model = NormalScoreTransformer(interpolation=interpolation).fit(column([0, 0, 0, 0, 10]))
    assert_close(model.inverse_transform([[0]]), median)


@pytest.mark.parametrize("ties", ["average", "midrank", "min", "max", "ordinal"])
def test_the_quantile_inverse_is_numpys_quantile_function(rng, ties):
    x, shares = rng.poisson(2, 200), np.linspace(0, 1, 1001)
    model = RankScoreTransformer("percent_rank", ties=ties, out_of_bounds="raise").fit(column(x))
    model.set_params(interpolation="quantile")
    assert_close(model.inverse_transform(column(shares)), np.quantile(x, shares))


@pytest.mark.parametrize("max_error", [None, 0.01])
def test_normal_draws_get_their_share_of_zeros(rng, max_error):
    rain = np.append(np.zeros(570), rng.gamma(0.7, 9, 430))
    model = NormalScoreTransformer(max_error=max_error).fit(column(rain))
    drawn = model.set_params(interpolation="quantile").inverse_transform(
        rng.normal(size=(10**5, 1))
    )
    assert np.mean(drawn == 0) == pytest.approx(0.57, abs=0.005)
    assert drawn.min() == 0


@pytest.mark.parametrize("n_values", [1, 2, 3, 4, 12, 13, 16, 17, 50])
@pytest.mark.parametrize("interpolation", ["linear", "quantile"])
@pytest.mark.parametrize("settings", [{}, {"ties": "ordinal"}, {"descending": True, "fuzz": 0.02}])
def test_extrapolation_follows_the_chord(rng, n_values, interpolation, settings):
    x = rng.lognormal(size=n_values).repeat(rng.integers(1, 4, n_values))
    new = [x.min() - 3, x.max() + 0.5]
    model = transformer(
        "blom", interpolation=interpolation, out_of_bounds="extrapolate", **settings
    )
    expected = naive.Column(x, "blom", **settings).transform(new, interpolation, "extrapolate")
    assert_close(model.fit(column(x)).transform(column(new)), expected)
