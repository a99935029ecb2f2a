"""Fits in chunks. That they equal one fit is also in the properties."""

import copy
import pickle

import numpy as np
import pytest

from sklearn_rankscores import NormalScoreTransformer, RankScoreTransformer

from ..helpers import assert_same_model


def test_partial_fit_needs_the_full_reference(table):
    thin = NormalScoreTransformer(max_error=0.1).fit(table)
    assert not hasattr(thin, "partial_fit")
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


def test_thousands_of_rows_one_by_one_and_a_copy_that_goes_its_own_way(rng):
    X = rng.normal(size=(8000, 1)).round(3)
    model = NormalScoreTransformer().partial_fit(X[:5000])
    for row in X[5000:-1]:
        model.partial_fit([row])
    other = copy.copy(model).partial_fit([[99]])
    assert_same_model(model.partial_fit(X[-1:]), NormalScoreTransformer().fit(X))
    assert_same_model(other, NormalScoreTransformer().fit(np.vstack([X[:-1], [99]])))
