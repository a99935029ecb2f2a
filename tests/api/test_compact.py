"""`compact` and `max_error`. Their guarantee is also in the properties."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.datasets import load_digits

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


@pytest.mark.parametrize("settings", [{}, {"ties": "ordinal"}, {"bandwidth": 0.5}], ids=str)
@pytest.mark.parametrize("max_error", [1e-4, 0.01, 0.5])
def test_thinning_never_makes_a_saved_model_much_larger(rng, settings, max_error):
    digits = load_digits().data
    for X in digits, rng.normal(size=(1000, 9)), np.c_[digits[:, 9], rng.normal(size=len(digits))]:
        full = NormalScoreTransformer(**settings).fit(X)
        for small in full.compact(max_error), clone(full).set_params(max_error=max_error).fit(X):
            assert len(pickle.dumps(small)) <= 1.1 * len(pickle.dumps(full))
            opened = pickle.loads(pickle.dumps(small))
            assert_array_equal(opened.transform(X + 0.01), small.transform(X + 0.01))
