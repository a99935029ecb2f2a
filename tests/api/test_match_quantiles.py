"""`match_quantiles`, against limma and against `np.quantile`."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.stats import rankdata

from sklearn_rankscores import match_quantiles

from ..helpers import assert_close, r_table
from ..strategies import EIGHTHS


def naive(x, references, method="hazen"):
    result = np.full(x.shape, np.nan)
    for own, reference, out in zip(x.T, references, result.T, strict=True):
        ranks = rankdata(own[~np.isnan(own)])
        out[~np.isnan(own)] = np.nanquantile(reference, levels(ranks, method), method=method)
    return result


def levels(ranks, method="hazen"):
    if method == "hazen" or len(ranks) == 1:
        return (ranks - 0.5) / len(ranks)
    return (ranks - 1) / (len(ranks) - 1)


def mean_quantiles(x, method="hazen"):
    at_ranks = levels(np.arange(1, len(x) + 1), method)
    return np.nanquantile(x, at_ranks, axis=0, method=method).mean(axis=1)


def tables(width):
    row = st.lists(EIGHTHS | st.sampled_from([0, np.nan]), min_size=width, max_size=width)
    return st.lists(row, max_size=12).map(lambda rows: np.array([[1.0] * width, *rows]))


def test_the_results_of_limma():
    """From `normalizeQuantiles` in limma 3.54.1."""
    gap = [[1, 1], [2, np.nan], [3, 3]]
    assert_array_equal(match_quantiles(gap, method="linear"), gap)
    columns = [[5, 2, 3, 4], [4, 1, 4, 2], [3, 4, 6, 8]]
    expected = [[17 / 3, 2, 3, 14 / 3], [31 / 6, 2, 31 / 6, 3], [2, 3, 14 / 3, 17 / 3]]
    assert_close(match_quantiles(columns, axis=1), expected)


@given(tables(3), tables(3), st.sampled_from(["hazen", "linear"]))
def test_every_kind_of_reference_matches_numpy(x, reference, method):
    match = partial(match_quantiles, ties="average", method=method)
    for argument, each in (
        (None, [mean_quantiles(x, method)] * 3),
        (reference, reference.T),
        (reference[:, 0], [reference[:, 0]] * 3),
    ):
        expected = naive(x, each, method)
        assert_close(match(x, argument), expected)
        assert_close(match(x.T, None if argument is None else argument.T, axis=1).T, expected)


def test_many_blocks_and_dimensions(rng):
    x = rng.poisson(40, (3000, 60)) * np.where(rng.random((3000, 60)) < 0.1, np.nan, 1)
    expected = naive(x, [mean_quantiles(x)] * 60)
    assert_close(match_quantiles(x), expected)
    assert_close(match_quantiles(x.reshape(3000, 6, 10)), expected)


def test_containers(make_frame):
    x = make_frame({"a": [5, None, 4], "b": 2**60 + np.arange(3)})
    matched = match_quantiles(x, make_frame({"a": [10, 20], "b": [0.0, 1.0]}))
    assert type(matched) is type(x)
    assert_array_equal(np.asarray(matched["b"]), [0, 0.5, 1])
    assert_array_equal(np.asarray(matched["a"]), [20, np.nan, 10])
    with pytest.raises(ValueError, match="'a' is at position 0 in x, and at 1"):
        match_quantiles(x, make_frame({"b": [1], "a": [2]}))


def test_series_and_sparse_matrices():
    series = pd.Series([3, 1], index=["p", "q"], name="x")
    pd.testing.assert_series_equal(match_quantiles(series, pl.Series([5, 7])), series + 4.0)
    assert_close(match_quantiles(sparse.csr_array([[0], [0], [4]]), [0, 8]), [4 / 3, 4 / 3, 8])


def test_extremes():
    assert match_quantiles([1, 2, 3], [-1.7e308, 1.7e308]).tolist() == [-1.7e308, 0, 1.7e308]
    assert match_quantiles([1, 2, 3], [0, np.inf]).tolist() == [0, np.inf, np.inf]
    assert match_quantiles([np.inf, 0], [1, 2, np.inf]).tolist() == [np.inf, 1.25]
    assert (match_quantiles(np.full((2, 4), 1.7e308)) == 1.7e308).all()


@pytest.mark.parametrize("x", [[[1, np.nan], [2, np.nan]], [[np.nan, np.nan]]])
def test_a_column_with_no_values_has_no_say(x):
    with pytest.warns(UserWarning, match="Nothing to rank in column"):
        assert_array_equal(match_quantiles(x), x)


@pytest.mark.parametrize(
    ("x", "reference", "message"),
    [
        ([[1, 2, 3]], [[1, 2]], "one for each of the 3 in x; got 2"),
        ([[1, 2]], [[np.nan, np.nan]], "reference has only missing values"),
        (np.ones((5, 2, 3)), np.ones((7, 3, 2)), r"shape \(2, 3\), and .* in \(3, 2\)"),
        (
            xarray.DataArray(np.ones((5, 2, 2)), dims=["time", "lat", "lon"]),
            xarray.DataArray(np.ones((7, 2, 2)), dims=["time", "lon", "lat"]),
            "Transpose one",
        ),
        ([1], [], "reference has no rows"),
        ([1], ["a"], "reference.*text"),
        (np.array([1], "M8[s]"), None, "x must hold numbers"),
        ([1], np.array([1], "m8[s]"), "reference must hold numbers"),
        ([[1, -np.inf], [2, 3]], None, "infinite value in column 1"),
        (np.ones((4, 5)), np.ones((6, 7)), r"axis=\(0, 1\)"),
    ],
)
def test_bad_input_is_explained(x, reference, message):
    with pytest.raises(ValueError, match=message):
        match_quantiles(x, reference)


DRY, WET = [0] * 8 + [5, 9], [0, 0, 0, 1, 2, 3, 4, 5, 6, 7]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("method", ["hazen", "linear"])
def test_a_tie_that_steps_over_the_dry_days_is_refused(sign, method):
    dry, wet = sign * np.array(DRY), sign * np.array(WET)
    with pytest.raises(ValueError, match=r"0 is 30% .*ties='random'.*ties='average'"):
        match_quantiles(dry, wet, method=method)
    matched = match_quantiles(dry, wet, ties="average", method=method)
    assert (sign * matched).tolist() == [1.5] * 8 + [6, 7]
    x = pd.DataFrame({"fine": range(10), "dry": dry, "also": dry})
    for reference in wet, np.transpose([wet] * 3):
        with pytest.raises(ValueError, match="result for column 'dry'"):
            match_quantiles(x, reference, method=method)


@pytest.mark.parametrize(
    ("x", "reference"),
    [
        (WET, DRY),  # the zeros remain
        (DRY, [0] * 9 + list(range(1, 92))),  # they are less than a tenth
        (
            [0, 0, 1, 2, 3, 4],
            [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 9.5, 9.5, *range(10, 18)],
        ),  # no tie did
        (np.transpose([DRY, WET]), None),
    ],
)
def test_other_ties_are_averaged(x, reference):
    assert_array_equal(match_quantiles(x, reference), match_quantiles(x, reference, ties="average"))


@pytest.mark.parametrize("ties", ["ordinal", "random"])
@given(x=tables(3), reference=tables(3))
def test_split_ties_give_the_distribution_of_the_reference(ties, x, reference):
    matched = match_quantiles(x, reference, ties=ties, random_state=0)
    assert_array_equal(np.isnan(matched), np.isnan(x))
    for own, sample, result in zip(x.T, reference.T, matched.T, strict=True):
        own, result = own[~np.isnan(own)], result[~np.isnan(own)]
        expected = np.nanquantile(sample, levels(np.arange(1, len(own) + 1)), method="hazen")
        assert_close(result[np.lexsort((result, own))], expected)


def test_the_order_within_a_tie():
    assert match_quantiles(DRY, WET, ties="ordinal").tolist() == WET
    x = np.zeros((50, 2))
    first, again, other = (
        match_quantiles(x, range(50), ties="random", random_state=seed) for seed in (0, 0, 1)
    )
    assert_array_equal(first, again)
    assert (first != other).any()
    assert (first[:, 0] != first[:, 1]).any()
    assert match_quantiles([[0, 1], [0, 3]], ties="ordinal").tolist() == [[0.5, 0.5], [1.5, 1.5]]
    with pytest.raises(
        ValueError, match=r"ties must be one of 'auto', 'average', 'ordinal', 'random'"
    ):
        match_quantiles(DRY, ties="min")


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_cell_with_no_observations_is_nan_and_is_named(rng, axis):
    x, reference = rng.normal(size=(5, 2, 3)), rng.normal(size=(7, 2, 3))
    expected = naive(x.reshape(5, 6), reference.reshape(7, 6).T).reshape(x.shape)
    reference[:, 1, 2] = expected[:, 1, 2] = np.nan
    with pytest.warns(UserWarning, match=r"for cell \(1, 2\)\. ") as caught:
        matched = match_quantiles(*(np.moveaxis(a, 0, axis) for a in (x, reference)), axis=axis)
    assert len(caught) == 1
    assert_close(np.moveaxis(matched, axis, 0), expected)


def test_a_column_or_a_row_with_no_observations():
    x = pd.DataFrame({"land": [2, 1], "sea": [np.nan, np.nan]})
    for axis, name in (0, "column 'sea'"), (1, "row 'sea'"):
        table = x.T if axis else x
        with pytest.warns(UserWarning, match=f"only missing values for {name}") as caught:
            pd.testing.assert_frame_equal(match_quantiles(table, table, axis=axis), table * 1.0)
        assert len(caught) == 1


@pytest.mark.parametrize("ties", ["average", "ordinal", "random"])
def test_the_methods_agree_at_equal_lengths(rng, make_frame, ties):
    x = make_frame({"a": rng.poisson(30, 333), "b": rng.normal(size=333)})
    for reference in None, np.append(rng.normal(size=332), np.inf):
        linear, hazen = (
            match_quantiles(x, reference, ties=ties, method=method, random_state=0)
            for method in ("linear", "hazen")
        )
        assert linear.equals(hazen)


def test_a_short_sample_keeps_the_spread_of_wages_and_the_mean_of_fire_losses():
    few, many = r_table("AER/CPS1985")["wage"], r_table("AER/CPS1988")["wage"]
    assert match_quantiles(few, many).std() == pytest.approx(many.std(), rel=0.1)
    losses = r_table("evir/danish").iloc[:, -1]
    assert match_quantiles(range(30), losses).mean() == pytest.approx(losses.mean(), rel=0.15)
    assert match_quantiles(range(30), losses, method="linear").mean() > 3 * losses.mean()


def test_an_unknown_method_is_refused():
    with pytest.raises(ValueError, match="method must be one of 'hazen', 'linear'; got 'weibull'"):
        match_quantiles([1, 2], method="weibull")
