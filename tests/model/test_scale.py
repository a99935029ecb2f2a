"""Thinned references and chunked fits. Their guarantees are also in the properties."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_rankscores import NormalScoreTransformer, RankScoreTransformer

from ..helpers import assert_same_model, column


def test_ten_million_rows_compact_to_under_500_kb(rng):
    X = rng.normal(size=(10**7, 1))
    full = NormalScoreTransformer().fit(X)
    small = full.compact(1e-3)
    assert len(pickle.dumps(small)) < 500_000
    ends = full.reference_values_[0][np.r_[:3000, -3000:0]]
    new = column(np.concatenate([ends, np.nextafter(ends, 0), rng.uniform(-7, 7, 10**5)]))
    assert_allclose(small.transform(new), full.transform(new), rtol=0, atol=1e-3)


def test_the_bound_holds_for_float32_scores(rng):
    X = rng.normal(size=(300_000, 1)).astype(np.float32)
    full, thin = (NormalScoreTransformer(interpolation="lower", max_error=e) for e in (None, 1e-4))
    assert_allclose(thin.fit_transform(X), full.fit_transform(X), rtol=0, atol=1e-4)


def test_fit_thins_each_column_as_it_goes(rng):
    X = rng.normal(size=(70_000, 60))
    tracemalloc.start()
    NormalScoreTransformer(max_error=0.01).fit(X)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < X.nbytes / 3


def test_compact_returns_a_copy(table):
    full = NormalScoreTransformer().fit(table)
    small = full.compact(0.5)
    assert (full.max_error, small.max_error) == (None, 0.5)
    assert len(small.reference_values_[0]) < 30 < len(full.reference_values_[0])
    assert_array_equal(small.n_samples_seen_, full.n_samples_seen_)
    with pytest.raises(ValueError, match=r"max_error must be at least 0\.5"):
        small.compact(0.1)


def test_partial_fit_needs_the_full_reference(table):
    thin = NormalScoreTransformer(max_error=0.1).fit(table)
    assert not hasattr(thin, "partial_fit")
    with pytest.raises(AttributeError, match="then call compact"):
        thin.partial_fit(table)
    with pytest.raises(ValueError, match="was thinned"):
        thin.set_params(max_error=None).partial_fit(table)


def test_a_later_chunk_joins_two_fuzz_groups():
    model = RankScoreTransformer(fuzz=1).partial_fit([[0], [2]])
    assert model.transform([[0], [2]]).tolist() == [[1], [2]]
    assert model.partial_fit([[1]]).transform([[0], [2]]).tolist() == [[2], [2]]


def test_a_later_chunk_brings_a_first_value():
    with pytest.warns(UserWarning, match="column 1"):
        model = RankScoreTransformer().partial_fit([[1, np.nan]])
    assert model.partial_fit([[2, 5]]).transform([[2, 5]]).tolist() == [[2, 1]]


def test_many_chunks_with_a_save_between_them(rng):
    X = rng.normal(size=(120_000, 3)).round(4)
    model = NormalScoreTransformer()
    for i, chunk in enumerate(np.split(X, 30)):
        model = pickle.loads(pickle.dumps(model)) if i == 17 else model
        model.partial_fit(chunk)
    assert_same_model(model, NormalScoreTransformer().fit(X))


def test_counts_outgrow_the_narrow_type_of_a_chunk():
    model = RankScoreTransformer()
    for _ in range(5):
        model.partial_fit(np.zeros((100, 1)))
    assert model.reference_weights_[0].tolist() == [500]


def test_chunks_that_would_not_make_one_fit_are_refused():
    model = RankScoreTransformer().partial_fit([[1]], sample_weight=[6e14])
    with pytest.raises(ValueError, match=r"10\^15"):
        model.partial_fit([[2]], sample_weight=[6e14])
    with pytest.raises(ValueError, match="expecting 1 features"):
        model.partial_fit([[2, 3]])
    with pytest.raises(ValueError, match="descending changed"):
        model.set_params(descending=True).partial_fit([[2]])
    assert model.reference_values_[0].tolist() == [1]


@pytest.mark.parametrize("missing", [0, 0.02])
def test_fit_transform_peaks_below_four_times_its_input(rng, missing):
    X = np.where(rng.random((200_000, 20)) < missing, np.nan, rng.normal(size=(200_000, 20)))
    tracemalloc.start()
    NormalScoreTransformer().fit_transform(X)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 4 * X.nbytes
