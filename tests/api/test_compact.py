"""`compact` and `max_error`. Their guarantee is also in the properties."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_rankscores import NormalScoreTransformer

from ..helpers import column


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
