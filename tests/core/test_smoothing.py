"""`bandwidth`, against the direct sum over all pairs."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sklearn_rankscores import GroupedScoreTransformer, NormalScoreTransformer, RankScoreTransformer

from .. import naive
from ..helpers import (
    FAMILIES,
    assert_close,
    assert_same_model,
    column,
    hostile_samples,
    transformer,
)
from ..strategies import TAME, any_numbers, vectors, weights_for

BANDWIDTHS = [0.003, 0.05, 0.5, 2, 10]

pytestmark = pytest.mark.filterwarnings("ignore:Nothing to rank")


def smoothed(x, bandwidth, weights=None, scores="rankit"):
    return (
        transformer(scores, bandwidth=bandwidth)
        .fit(column(x), sample_weight=weights)
        .reference_scores_[0]
    )


@given(vectors(TAME) | any_numbers(), st.sampled_from(BANDWIDTHS), st.data())
def test_small_columns_match_the_direct_sum(x, bandwidth, data):
    weights = data.draw(weights_for(x))
    scores = smoothed(x, bandwidth, weights)
    assert_allclose(scores, naive.rankits(x, bandwidth, weights), atol=1e-5)
    assert (np.diff(scores) > 0).all()


SAMPLES = hostile_samples(20_000) | {
    "outlier": np.append(np.random.default_rng(0).normal(size=20_000), 1e12),
    "tiny": np.random.default_rng(0).lognormal(size=20_000) * 1e-290,
    "huge": np.random.default_rng(0).normal(size=20_000) * 1e300,
}


@pytest.mark.parametrize("bandwidth", BANDWIDTHS)
@pytest.mark.parametrize("name", SAMPLES)
def test_long_columns_match_the_direct_sum(name, bandwidth):
    scores = smoothed(SAMPLES[name], bandwidth)
    ends = np.r_[:20, -20:0] % len(scores)
    chosen = np.append(ends, np.linspace(0, len(scores) - 1, 40).astype(int))
    assert_allclose(
        scores[chosen], naive.rankits(SAMPLES[name], bandwidth, chosen=chosen), atol=2e-5
    )
    assert (np.diff(scores) > 0).all()


@pytest.mark.parametrize("bandwidth", BANDWIDTHS)
def test_light_values_in_the_tail_of_heavy_ones(rng, bandwidth):
    x = np.append(rng.normal(size=50), rng.uniform(-15, 15, 900) * max(bandwidth, 0.3))
    weights = np.append(np.full(50, 1e13), np.ones(900))
    assert_allclose(
        smoothed(x, bandwidth, weights), naive.rankits(x, bandwidth, weights), atol=1e-4
    )


@pytest.mark.parametrize("scores", [family for family in FAMILIES if family != "royston"])
def test_each_family_scores_the_smoothed_rank(rng, scores):
    x = rng.lognormal(size=30).round(1)
    ranks = naive.weight_around(x, 0.5)[0] + 0.5
    inflation = 1 if isinstance(transformer(scores), RankScoreTransformer) else np.sqrt(1.25)
    expected = [inflation * naive.score(scores, Fraction(r), Fraction(30)) for r in ranks]
    assert_allclose(smoothed(x, 0.5, scores=scores), expected, atol=1e-7)


def test_it_runs_from_ranks_to_a_linear_scaler(rng):
    x = column(rng.gamma(3, size=2000))
    ranks, near_ranks, near_linear = (
        NormalScoreTransformer(bandwidth=b).fit_transform(x) for b in (0, 1e-12, 1000)
    )
    assert_allclose(near_ranks, ranks, atol=1e-12)
    assert np.corrcoef(near_linear.T, x.T)[0, 1] > 1 - 1e-9
    assert_allclose(
        NormalScoreTransformer(bandwidth=1e300).fit_transform(x), near_linear, atol=1e-4
    )
    normal = NormalScoreTransformer(bandwidth=2).fit_transform(rng.normal(5, 3, (5000, 1)))
    assert normal.std() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("ties", ["average", "midrank"])
def test_every_way_of_fitting_gives_the_same_curve(rng, ties):
    X = np.column_stack([rng.poisson(1, 70_000), rng.normal(size=70_000), np.zeros(70_000)])
    X[rng.random(X.shape) < 0.1] = np.nan

    def new(**parameters):
        return NormalScoreTransformer(bandwidth=0.5, ties=ties, **parameters)

    fitted = NormalScoreTransformer(bandwidth=0.5).fit(X)
    scores = fitted.transform(X)
    assert_array_equal(new(n_jobs=2).fit_transform(X), scores)
    assert_array_equal(fitted.inverse_transform(scores), X)
    assert_same_model(new().fit(sparse.csc_array(X)), fitted)
    assert_same_model(new().partial_fit(X[:999]).partial_fit(X[999:]), fitted)
    assert_same_model(
        new().fit(X[:99], sample_weight=[2] * 99), new().fit(X[:99].repeat(2, axis=0))
    )
    assert_array_equal(
        new(interpolation="quantile").fit(X).transform(X + 0.3), fitted.transform(X + 0.3)
    )
    assert_allclose(new(max_error=0.01).fit_transform(X), scores, atol=0.01)
    assert_close(new(descending=True).fit_transform(-X), scores)

    labels = rng.zipf(1.5, 3000)
    by_group = GroupedScoreTransformer(new(), 0).fit_transform(
        np.column_stack([labels, X[:3000, 1]])
    )
    for rows in (labels == label for label in range(1, 12)):
        assert_array_equal(by_group[rows], new().fit_transform(X[:3000, [1]][rows]))


@pytest.mark.parametrize(("name", "value"), [("ties", "min"), ("ties", "random"), ("fuzz", 0.5)])
def test_what_smoothing_cannot_be_combined_with(name, value):
    with pytest.raises(ValueError, match=f"{name} must be .* with bandwidth=1; got {value!r}"):
        RankScoreTransformer(bandwidth=1, **{name: value}).fit([[1]])


@pytest.mark.parametrize("wild", [99999999, -1e300, 1.7e308])
@pytest.mark.parametrize("scale", [1, 1e-300])
def test_a_wild_value_leaves_the_others_their_spread(rng, wild, scale):
    x = scale * rng.normal(size=999)
    scores = NormalScoreTransformer(bandwidth=0.5).fit_transform(column(np.append(x, wild)))
    assert scores[:-1].std() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("scores", ["fraction", "percent_rank"])
@pytest.mark.parametrize("descending", [False, True])
@pytest.mark.parametrize("bandwidth", [1e-6, 0.3])
def test_light_values_at_an_end_keep_shares_of_their_own(scores, descending, bandwidth):
    model, X = transformer(scores, bandwidth=bandwidth, descending=descending), column(range(1, 6))
    shares = model.fit_transform(X, sample_weight=[1, 1, 2.6, 0.2, 0.2])
    assert 0 <= shares.min() < shares.max() <= 1
    assert_array_equal(model.inverse_transform(shares), X)


@pytest.mark.parametrize("far", [np.inf, 1e30])
def test_parting_close_values_does_not_move_the_others(rng, far):
    x = np.append(rng.normal(size=100_000), [0.3, 0.1 + 0.2, far, -far])
    scores, finite = smoothed(x, 1e10), np.sort(x)[1:-1]
    assert (np.diff(scores) > 0).all()
    assert_allclose(scores[1:-1], (finite - finite.mean()) / finite.std(), atol=0.01)
    assert_allclose(scores[[1, -2]], naive.rankits(x, 1e10, chosen=[1, -2]), atol=1e-4)
