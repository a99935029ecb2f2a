"""`match_quantiles`, against limma and against `np.quantile`."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.stats import rankdata

from sklearn_rankscores import match_quantiles

from ..helpers import assert_close
from ..strategies import EIGHTHS


def naive(x, references):
    result = np.full(x.shape, np.nan)
    for own, reference, out in zip(x.T, references, result.T, strict=True):
        ranks = rankdata(own[~np.isnan(own)])
        shares = (ranks - 1) / (len(ranks) - 1) if len(ranks) > 1 else 0.5
        out[~np.isnan(own)] = np.nanquantile(reference, shares)
    return result


def tables(width):
    row = st.lists(EIGHTHS | st.sampled_from([0, np.nan]), min_size=width, max_size=width)
    return st.lists(row, max_size=12).map(lambda rows: np.array([[1.0] * width, *rows]))


def test_the_results_of_limma():
    """From `normalizeQuantiles` in limma 3.54.1."""
    gap = [[1, 1], [2, np.nan], [3, 3]]
    assert_array_equal(match_quantiles(gap), gap)
    columns = [[5, 2, 3, 4], [4, 1, 4, 2], [3, 4, 6, 8]]
    expected = [[17 / 3, 2, 3, 14 / 3], [31 / 6, 2, 31 / 6, 3], [2, 3, 14 / 3, 17 / 3]]
    assert_close(match_quantiles(columns, axis=1), expected)


@given(tables(3), tables(3))
def test_every_kind_of_reference_matches_numpy(x, reference):
    mean = np.nanquantile(x, np.linspace(0, 1, len(x)), axis=0).mean(axis=1)
    for argument, each in (
        (None, [mean] * 3),
        (reference, reference.T),
        (reference[:, 0], [reference[:, 0]] * 3),
    ):
        expected = naive(x, each)
        assert_close(match_quantiles(x, argument), expected)
        assert_close(
            match_quantiles(x.T, None if argument is None else argument.T, axis=1).T, expected
        )


def test_many_blocks_and_dimensions(rng):
    x = rng.poisson(40, (3000, 60)) * np.where(rng.random((3000, 60)) < 0.1, np.nan, 1)
    mean = np.nanquantile(x, np.linspace(0, 1, 3000), axis=0).mean(axis=1)
    expected = naive(x, [mean] * 60)
    assert_close(match_quantiles(x), expected)
    assert_close(match_quantiles(x.reshape(3000, 6, 10)), expected)


def test_containers(make_frame):
    x = make_frame({"a": [5, None, 4], "b": 2**60 + np.arange(3)})
    matched = match_quantiles(x, make_frame({"a": [10, 20], "b": [0.0, 1.0]}))
    assert type(matched) is type(x)
    assert_array_equal(np.asarray(matched["b"]), [0, 0.5, 1])
    assert_array_equal(np.asarray(matched["a"]), [20, np.nan, 10])
    with pytest.raises(ValueError, match="names of x in another order"):
        match_quantiles(x, make_frame({"b": [1], "a": [2]}))


def test_series_and_sparse_matrices():
    series = pd.Series([3, 1], index=["p", "q"], name="x")
    pd.testing.assert_series_equal(match_quantiles(series, pl.Series([5, 7])), series + 4.0)
    assert_close(match_quantiles(sparse.csr_array([[0], [0], [4]]), [0, 8]), [2, 2, 8])


def test_extremes():
    assert match_quantiles([1, 2, 3], [-1.7e308, 1.7e308]).tolist() == [-1.7e308, 0, 1.7e308]
    assert match_quantiles([1, 2, 3], [0, np.inf]).tolist() == [0, np.inf, np.inf]
    assert match_quantiles([np.inf, 0], [1, 2, np.inf]).tolist() == [np.inf, 1]
    assert (match_quantiles(np.full((2, 4), 1.7e308)) == 1.7e308).all()


@pytest.mark.parametrize("x", [[[1, np.nan], [2, np.nan]], [[np.nan, np.nan]]])
def test_a_column_with_no_values_has_no_say(x):
    with pytest.warns(UserWarning, match="Nothing to rank in column"):
        assert_array_equal(match_quantiles(x), x)


@pytest.mark.parametrize(
    ("x", "reference", "message"),
    [
        ([[1, 2, 3]], [[1, 2]], "one for each of the 3 in x; got 2"),
        ([[1, 2]], [[1, np.nan]], "only missing values to match column 1"),
        ([1], [], "reference has no rows"),
        ([1], ["a"], "reference.*text"),
        (np.array([1], "M8[s]"), None, "x must hold numbers"),
        ([1], np.array([1], "m8[s]"), "reference must hold numbers"),
        ([[np.inf, -np.inf]], None, "no mean quantile"),
    ],
)
def test_bad_input_is_explained(x, reference, message):
    with pytest.raises(ValueError, match=message):
        match_quantiles(x, reference)
