"""A bad parameter is named, with its value and what is allowed, and nothing is lost."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sklearn_rankscores import (
    NormalScoreTransformer,
    RankScoreTransformer,
    expected_normal_scores,
    rank_scores,
)


def complaint(name, value):
    return f"{name} must be .+; got {re.escape(repr(value))}"


@pytest.mark.parametrize("method", ["fit", "fit_transform"])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("scores", v) for v in ["best", 0.6, -0.1, np.nan, True, None, ["blom"]]),
        *(("fuzz", v) for v in [-1, np.nan, np.inf, "1", None, [1, 2, 3], [1, -1]]),
        *(("max_error", v) for v in [0, -1, np.nan, "small"]),
        *(("bandwidth", v) for v in [-1, np.inf, "auto", None]),
        *(("limits", v) for v in [0, (0,), (-np.inf, 9), (0, np.nan), (3, 0), ([0] * 3, 9), "ab"]),
        *(("tail_exponent", v) for v in [0, (1, -1), (1, 1, 1), None]),
        ("ties", "mean"),
        ("descending", "yes"),
        ("interpolation", "cubic"),
        ("out_of_bounds", None),
        ("ignore_implicit_zeros", 1),
        ("random_state", "seed"),
        ("n_jobs", 0),
        ("n_jobs", 1.5),
    ],
)
def test_transformer_parameters(method, name, value):
    with pytest.raises(ValueError, match=complaint(name, value)):
        getattr(NormalScoreTransformer(**{name: value}), method)([[1, 2]])


@pytest.mark.parametrize(
    ("model", "pointer"),
    [
        (RankScoreTransformer(ties="lowest"), "ties='min'"),
        (RankScoreTransformer(ties="HIGHEST"), "ties='max'"),
        (RankScoreTransformer(ties="ignore"), "ties='ordinal'"),
        (RankScoreTransformer(ties="low"), "ties='min'"),
        (RankScoreTransformer(ties="high"), "ties='max'"),
        (RankScoreTransformer(ties="first"), "ties='ordinal'"),
        (RankScoreTransformer("nplus1"), "scores='uniform'"),
        (NormalScoreTransformer("VW"), "scores='waerden'"),
        (NormalScoreTransformer("normal"), "scores='exact'"),
        (NormalScoreTransformer("vdw"), "scores='waerden'"),
        (NormalScoreTransformer("savage"), "RankScoreTransformer(scores='savage')"),
        (RankScoreTransformer("vdw"), "NormalScoreTransformer(scores='waerden')"),
        (RankScoreTransformer(0.375), "NormalScoreTransformer(scores=0.375)"),
    ],
)
def test_other_words_get_a_pointer(model, pointer):
    with pytest.raises(ValueError, match=re.escape(f"Use {pointer}")):
        model.fit([[1]])


@pytest.mark.parametrize(
    ("name", "value"),
    [("scores", "z"), ("axis", 1), ("axis", (0, -1)), ("n_buckets", 0), ("n_buckets", 2.0)],
)
def test_rank_scores_parameters(name, value):
    with pytest.raises(ValueError, match=complaint(name, value)):
        rank_scores([1, 2], **{name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [("n", 0), ("n", 2.5), ("n", 2**31 + 1), ("method", "blom"), ("tol", 0), ("return_error", 1)],
)
def test_expected_normal_scores_parameters(name, value):
    with pytest.raises(ValueError, match=complaint(name, value)):
        expected_normal_scores(**{"n": 5, name: value})


@pytest.mark.parametrize("method", ["fit", "fit_transform", "partial_fit"])
@pytest.mark.parametrize(
    ("columns", "weights"),
    [({"a": ["x"], "b": [1]}, None), ({"c": [1]}, [-1]), ({"a": [1], "b": [1]}, [np.nan])],
)
def test_a_failed_fit_changes_nothing(method, columns, weights):
    X = pd.DataFrame({"a": [1, 2], "b": [4, 3]})
    model = RankScoreTransformer().fit(X)
    with pytest.raises(ValueError, match=r"text|sample_weight|feature names"):
        getattr(model, method)(pd.DataFrame(columns), sample_weight=weights)
    assert model.feature_names_in_.tolist() == ["a", "b"]
    assert_array_equal(model.transform(X), [[1, 2], [2, 1]])
