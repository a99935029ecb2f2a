"""Each fast path against the plain NumPy call, on distributions that defeat shortcuts."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata

from sklearn_rankscores import NormalScoreTransformer, RankScoreTransformer, rank_scores
from sklearn_rankscores._core import ragged, sorting
from sklearn_rankscores._core.interpolating import Lines, interpolate_most
from sklearn_rankscores._core.numbers import as_numbers
from sklearn_rankscores._core.search import Directory, bisect

from ..helpers import POOLING_RULES, assert_same_model, column, hostile_samples

N = 70_000
SAMPLES = hostile_samples(N)


@pytest.fixture(params=SAMPLES)
def sample(request):
    return SAMPLES[request.param]


@pytest.fixture
def numbers(sample):
    with np.errstate(all="ignore"):
        yield as_numbers(sample)


@pytest.mark.parametrize("n_rows", [1, 7, 1000])
def test_sorts(numbers, n_rows):
    block = numbers.reshape(n_rows, -1)
    ordered, order = sorting.stable_sort(block)
    assert_array_equal(ordered, np.sort(block))
    present = ~np.isnan(ordered)
    expected = np.argsort(block, kind="stable")
    assert_array_equal((order % block.shape[1])[present], expected[present])


@pytest.mark.parametrize("stray", [0.5, -0.5, 32767, 4e4, -4e4, np.inf, -np.inf, 2**62 + 1j])
def test_counts_sort_with_strays_that_the_probe_missed(rng, stray):
    block = np.where(rng.random((3, 5000)) < 0.1, np.nan, rng.integers(-9, 9, (3, 5000)))
    block = block.astype(np.result_type(block, stray))
    block[:, 1:100:2], block[:, 2:100:2] = stray, stray + 1
    assert sorting._looks_like_counts(block)
    with np.errstate(invalid="ignore"):  # as the model calls it
        ordered, order = sorting.stable_sort(block)
    assert_array_equal(ordered, np.sort(block))
    assert_array_equal(order % 5000, np.argsort(block, kind="stable"))


@pytest.mark.parametrize("n_values", [1, 2, 5, 3000, N])
def test_searches(numbers, n_values):
    queries = numbers[~np.isnan(numbers)]
    values = np.unique(queries[:n_values])
    beside = [np.nextafter(queries.real, way) for way in (-np.inf, np.inf)]
    queries = np.concatenate([queries, *beside])
    expected = np.maximum(np.searchsorted(values, queries, side="right") - 1, 0)
    assert_array_equal(bisect(values, np.array(0), np.array(len(values)), queries), expected)
    assert_array_equal(Directory(values).find(queries), expected)


def test_a_directory_too_large_for_the_cache(rng):
    values, queries = np.sort(rng.normal(size=400_000)), rng.normal(size=N)
    expected = np.maximum(np.searchsorted(values, queries, side="right") - 1, 0)
    assert_array_equal(Directory(values).find(queries), expected)


@pytest.mark.parametrize("name", ["normal", "heavy tails", "timestamps"])
def test_the_interpolating_shortcut_serves_nearly_every_value(name):
    x = SAMPLES[name]
    values, scores = np.unique(x[:5000]), np.arange(5000.0)
    lines = Lines(values[None], scores[None], is_clipped=False)
    with np.errstate(all="ignore"):
        result, rest = interpolate_most(lines, np.array([0, 5000]), np.array([0]), x[None])
    assert len(rest) < N / 20
    assert_allclose(np.delete(result, rest), np.delete(np.interp(x, values, scores), rest))


@pytest.mark.parametrize("n_fitted", [1, 5000])
@pytest.mark.parametrize("out_of_bounds", ["clip", "extrapolate"])
def test_a_long_column_is_transformed_as_its_pieces_are(sample, n_fitted, out_of_bounds):
    fitted = NormalScoreTransformer(out_of_bounds=out_of_bounds).fit(column(sample[:n_fitted]))
    pieces = [fitted.transform(piece) for piece in np.split(column(sample), 20)]
    assert_array_equal(fitted.transform(column(sample)), np.concatenate(pieces))


@pytest.mark.parametrize("ties", ["average", "min", "max", "dense", "ordinal"])
def test_plain_ranks_are_scipys(sample, ties):
    present = ~np.isnan(sample)
    ranks = rank_scores(sample, ties=ties)
    # SciPy 1.11 takes a sample with both infinities for one with NaN.
    _, codes = np.unique(sample[present], return_inverse=True)
    assert_array_equal(ranks[present], rankdata(codes, ties))
    assert np.isnan(ranks[~present]).all()


def test_a_long_column_fits_alike_both_ways(sample):
    X, at_once, in_turn = column(sample), NormalScoreTransformer(), NormalScoreTransformer()
    assert_array_equal(at_once.fit_transform(X), in_turn.fit(X).transform(X))
    assert_same_model(at_once, in_turn)
    values, counts = np.unique(sample[~np.isnan(sample)], return_counts=True)
    assert_array_equal(in_turn.reference_values_[0], values)
    assert_array_equal(in_turn.reference_weights_[0], counts)


@pytest.mark.parametrize("ties", POOLING_RULES)
@pytest.mark.parametrize("shape", [(40, 3000), (1500, 60)])
def test_columns_of_every_length_are_scored_as_if_alone(rng, ties, shape):
    X = rng.normal(size=shape).round(2)
    X[rng.random(shape) < np.linspace(0, 0.6, shape[1])] = np.nan
    scores = NormalScoreTransformer(ties=ties).fit_transform(X)
    for j in range(0, shape[1], shape[1] // 20):
        assert_array_equal(scores[:, j], rank_scores(X[:, j], "exact", ties=ties))
    ranks = RankScoreTransformer().fit(X).transform(X)
    assert_array_equal(ranks, rankdata(X, axis=0, nan_policy="omit"))


def test_a_full_cache_of_score_tables_changes_nothing(rng, monkeypatch):
    X = np.where(rng.random((3000, 100)) < 0.3, np.nan, rng.normal(size=(3000, 100)))
    expected = rank_scores(X, "blom")
    monkeypatch.setattr("sklearn_rankscores._core.scores.ties._MOST_CACHED_ENTRIES", 1000)
    assert_array_equal(rank_scores(X, "blom"), expected)


@pytest.mark.parametrize("n_fitted", [1, 5000])
def test_the_inverse_is_the_same_with_and_without_the_shortcut(sample, rng, n_fitted, monkeypatch):
    fitted = NormalScoreTransformer().fit(column(sample[:n_fitted]))
    scores = column(np.concatenate([2 * rng.normal(size=N), fitted.reference_scores_[0], [np.nan]]))
    quick = fitted.inverse_transform(scores), fitted.transform(column(sample))
    monkeypatch.setattr("sklearn_rankscores._core.lookup.interpolate_most", lambda *_: None)
    assert_array_equal(quick[0], fitted.inverse_transform(scores))
    assert_array_equal(quick[1], fitted.transform(column(sample)))


@pytest.mark.parametrize("out_of_bounds", ["clip", "nan", "extrapolate"])
@pytest.mark.parametrize("interpolation", ["linear", "quantile"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("n_rows", [1, 300, 40_000])
@pytest.mark.parametrize("make", [NormalScoreTransformer, RankScoreTransformer])
def test_ends_spans_and_float32_are_the_same_with_and_without_the_shortcut(
    table, rng, make, n_rows, dtype, interpolation, out_of_bounds, monkeypatch
):
    X = np.column_stack([table, rng.poisson(1, 300), np.ones(300)]).astype(dtype)
    fitted = make(interpolation=interpolation, out_of_bounds=out_of_bounds).fit(X)
    new = X[rng.integers(0, 300, n_rows)]
    lowest = make(ties="min").fit(X).transform(new)  # the ends of the spans
    strays = rng.choice([0, 0, 0, 1e-7, -1e-7, 0.01, -0.3, 3, -400, np.inf], new.shape)

    def results():
        scores = [(each + strays).astype(dtype) for each in (fitted.transform(new), lowest)]
        return [
            fitted.transform((new + strays).astype(dtype)),
            *map(fitted.inverse_transform, scores),
        ]

    quick = results()
    monkeypatch.setattr("sklearn_rankscores._core.lookup.interpolate_most", lambda *_: None)
    assert_array_equal(quick, results())


@pytest.mark.parametrize("ties", POOLING_RULES)
@pytest.mark.parametrize("shape", [(3000, 30), (40_000, 17)])
def test_counts_beside_continuous_columns_are_scored_as_if_alone(rng, ties, shape):
    X = rng.lognormal(size=shape).round(4)
    X[:, ::2] = rng.poisson(3, X[:, ::2].shape)
    X[rng.random(shape) < rng.uniform(0, 0.25, shape[1])] = np.nan
    model = NormalScoreTransformer(ties=ties)
    scores, new = model.fit_transform(X), model.transform(X[:2000] + 0.5)
    for j in range(4):
        alone = NormalScoreTransformer(ties=ties).fit(X[:, [j]])
        assert_array_equal(scores[:, [j]], alone.transform(X[:, [j]]))
        assert_array_equal(new[:, [j]], alone.transform(X[:2000, [j]] + 0.5))


def test_running_sums_do_not_drift(rng):
    weights = rng.exponential(size=N)
    before, after = ragged.sums_around(weights, np.array([0, N]))
    for i in 0, 1, 40_000, N - 1:
        assert (before[i], after[i]) == (math.fsum(weights[:i]), math.fsum(weights[i + 1 :]))
