"""Weights that average below 1 give the scores of the same weights divided by their mean."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sklearn_rankscores import (
    GroupedScoreTransformer,
    NormalScoreTransformer,
    RankScoreTransformer,
    rank_scores,
)

from ..helpers import FAMILIES, TIE_RULES, column, transformer


@pytest.fixture
def shares(rng):
    weights = rng.exponential(size=300) * (rng.random(300) < 0.9)
    return weights / weights.sum()


def at_mean_1(weights, x):
    return weights / weights[~np.isnan(x) & (weights > 0)].mean()


def test_equal_shares_give_the_scores_of_no_weights(rng):
    x, shares = rng.lognormal(size=1000), np.full(1000, 0.001)
    for scores in "exact", "percent_rank", "savage":
        assert_allclose(
            rank_scores(x, scores, sample_weight=shares), rank_scores(x, scores), atol=1e-10
        )


@pytest.mark.parametrize("n", [9, 49, 99, 1000])
def test_equal_shares_fall_in_the_buckets_of_no_weights(n):
    for k in 4, 10, 100:
        buckets = rank_scores(range(n), n_buckets=k, sample_weight=np.full(n, 1 / n))
        assert buckets.tolist() == [k * rank // (n + 1) for rank in range(1, n + 1)]


@pytest.mark.parametrize(
    "settings",
    [
        *({"scores": scores} for scores in FAMILIES if scores != "rank"),
        *({"ties": ties, "random_state": 0} for ties in TIE_RULES),
        {"bandwidth": 0.5},
        {"interpolation": "quantile", "descending": True},
        {"fuzz": 0.05, "out_of_bounds": "extrapolate"},
    ],
    ids=str,
)
def test_each_column_has_its_own_mean(table, shares, settings):
    model = transformer(**{"scores": "blom"} | settings)
    for x in table.T:
        own = model.fit_transform(column(x), None, at_mean_1(shares, x))
        new = model.transform(column(x + 0.013))
        assert_allclose(model.fit_transform(column(x), None, shares), own, atol=1e-9)
        for each in model, pickle.loads(pickle.dumps(model)):
            assert_allclose(each.transform(column(x + 0.013)), new, atol=1e-9)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_chunks_share_one_mean(table, shares, container):
    weights = 100 * shares * np.repeat([0.1, 4, 1], 100)
    whole, chunked = NormalScoreTransformer(), NormalScoreTransformer()
    whole.fit(container(table), None, weights)
    for rows in np.split(np.arange(300), 3):
        chunked = pickle.loads(pickle.dumps(chunked))
        chunked.partial_fit(container(table[rows]), None, weights[rows])
    expected = [rank_scores(x, "exact", sample_weight=at_mean_1(weights, x)) for x in table.T]
    for model in whole, chunked:
        assert_allclose(model.transform(table).T, expected, atol=1e-11)


def test_each_group_has_its_own_mean(make_frame, rng):
    x, labels = rng.poisson(9, 200), np.arange(200) % 2
    weights = rng.uniform(1, 3, 200) * np.where(labels, 1, 0.01)
    expected = np.empty(200)
    for rows, unit in (labels == 0, weights[::2].mean()), (labels == 1, 1):
        expected[rows] = rank_scores(x[rows], "blom", sample_weight=weights[rows] / unit)
    model, frame = (
        GroupedScoreTransformer(transformer("blom"), "g"),
        make_frame({"g": labels, "x": x}),
    )
    for scores in (
        rank_scores(x, "blom", groups=labels, sample_weight=weights),
        model.fit_transform(frame, None, weights).ravel(),
        model.transform(frame).ravel(),
    ):
        assert_allclose(scores, expected, atol=1e-12)


def test_a_long_column_that_is_counted(rng):
    x, weights = rng.poisson(3, 20_000), rng.uniform(0.001, 0.01, 20_000)
    expected = rank_scores(x, "exact", sample_weight=weights / weights.mean())
    assert_allclose(rank_scores(x, "exact", sample_weight=weights), expected, atol=1e-11)


def test_plain_ranks_and_the_attributes_keep_the_weights_unit():
    X, weights = column([1, 2, 2]), [0.5, 0.25, 0.25]
    assert_array_equal(
        RankScoreTransformer().fit_transform(X, None, weights).T, [[0.75, 1.25, 1.25]]
    )
    model = NormalScoreTransformer().fit(X, None, weights)
    assert (model.n_samples_seen_[0], model.reference_weights_[0].tolist()) == (1, [0.5, 0.5])
