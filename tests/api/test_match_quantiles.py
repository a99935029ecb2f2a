"""`match_quantiles`, against limma and against `np.quantile`."""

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

from ..helpers import assert_close, count_warnings, r_table
from ..strategies import EIGHTHS

may_be_inflated = pytest.mark.filterwarnings("ignore:The result's standard deviation")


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


@pytest.mark.filterwarnings("ignore:The value .* is absent from the result")
@given(tables(3), tables(3))
@may_be_inflated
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


@may_be_inflated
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
        ([[np.inf, -np.inf]], None, "no mean quantile"),
    ],
)
def test_bad_input_is_explained(x, reference, message):
    with pytest.raises(ValueError, match=message):
        match_quantiles(x, reference)


DRY, WET = [0] * 8 + [5, 9], [0, 0, 0, 1, 2, 3, 4, 5, 6, 7]


def test_a_tie_that_steps_over_the_dry_days_warns_once():
    with pytest.warns(UserWarning, match="value 0 is 30% .*ties='random'") as caught:
        assert match_quantiles(DRY, WET).tolist() == [1.5] * 8 + [6, 7]
    assert [warning.filename for warning in caught] == [__file__]
    x = pd.DataFrame({"fine": range(10), "dry": DRY, "also": DRY})
    for reference in WET, np.transpose([WET] * 3):
        with pytest.warns(UserWarning, match="result in column 'dry'") as caught:
            match_quantiles(x, reference)
        assert len(caught) == 1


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
@may_be_inflated
def test_other_ties_do_not_warn(x, reference):
    assert np.isfinite(match_quantiles(x, reference)).all()


@pytest.mark.parametrize("ties", ["ordinal", "random"])
@given(x=tables(3), reference=tables(3))
@may_be_inflated
def test_split_ties_give_the_distribution_of_the_reference(ties, x, reference):
    matched = match_quantiles(x, reference, ties=ties, random_state=0)
    assert_array_equal(np.isnan(matched), np.isnan(x))
    for own, sample, result in zip(x.T, reference.T, matched.T, strict=True):
        own, result = own[~np.isnan(own)], result[~np.isnan(own)]
        shares = np.linspace(0, 1, len(own)) if len(own) > 1 else 0.5
        assert_close(result[np.lexsort((result, own))], np.nanquantile(sample, shares))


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
    with pytest.raises(ValueError, match=r"ties must be one of 'average', 'ordinal', 'random'"):
        match_quantiles(DRY, ties="min")


@pytest.mark.parametrize("axis", [0, 1, 2])
@may_be_inflated
def test_a_cell_with_no_observations_is_nan_and_is_named(rng, axis):
    x, reference = rng.normal(size=(5, 2, 3)), rng.normal(size=(7, 2, 3))
    expected = naive(x.reshape(5, 6), reference.reshape(7, 6).T).reshape(x.shape)
    reference[:, 1, 2] = expected[:, 1, 2] = np.nan
    with pytest.warns(UserWarning, match=r"for cell \(1, 2\)\. ") as caught:
        matched = match_quantiles(*(np.moveaxis(a, 0, axis) for a in (x, reference)), axis=axis)
    assert count_warnings(caught, besides="The result's standard deviation") == 1
    assert_close(np.moveaxis(matched, axis, 0), expected)


def test_a_column_or_a_row_with_no_observations():
    x = pd.DataFrame({"land": [2, 1], "sea": [np.nan, np.nan]})
    for axis, name in (0, "column 'sea'"), (1, "row 'sea'"):
        table = x.T if axis else x
        with pytest.warns(UserWarning, match=f"only missing values for {name}") as caught:
            pd.testing.assert_frame_equal(match_quantiles(table, table, axis=axis), table * 1.0)
        assert len(caught) == 1


def by_hazen(x, reference):
    present = ~np.isnan(x)
    result, levels = np.full(len(x), np.nan), (rankdata(x[present]) - 0.5) / max(present.sum(), 1)
    result[present] = np.nanquantile(reference, levels, method="hazen")
    return result


@pytest.mark.parametrize("shape", [(1, 3), (7, 3), (40, 1), (40, 3), (500, 3)])
@pytest.mark.parametrize("gaps", [0, 0.3])
def test_hazens_method_matches_numpy(rng, shape, gaps):
    x, reference = rng.normal(size=(40, 3)).round(1), rng.lognormal(size=shape)
    x[rng.random(x.shape) < gaps] = reference[1:][rng.random(reference[1:].shape) < gaps] = np.nan
    expected = [by_hazen(x[:, j], reference[:, j % shape[1]]) for j in range(3)]
    assert_close(match_quantiles(x.T, reference.T, axis=1, method="hazen"), expected)

    mean = np.nanquantile(x, (np.arange(40) + 0.5) / 40, axis=0, method="hazen").mean(axis=1)
    assert_close(match_quantiles(x, method="hazen").T, [by_hazen(own, mean) for own in x.T])


@pytest.mark.parametrize("ties", ["average", "ordinal", "random"])
def test_the_methods_agree_at_equal_lengths(rng, make_frame, ties):
    x = make_frame({"a": rng.poisson(30, 333), "b": rng.normal(size=333)})
    for reference in None, np.append(rng.normal(size=332), np.inf):
        linear, hazen = (
            match_quantiles(x, reference, ties=ties, method=method, random_state=0)
            for method in ("linear", "hazen")
        )
        assert linear.equals(hazen)


@pytest.mark.parametrize("unit", [1, 1e300, 1e-300])
def test_a_short_sample_of_wages_warns_and_hazen_keeps_the_spread(unit):
    few, many = r_table("AER/CPS1985")["wage"], unit * r_table("AER/CPS1988")["wage"]
    with pytest.warns(
        UserWarning, match=r"is 1\.94 times the reference's.*method='hazen'"
    ) as caught:
        match_quantiles(few, many)
    assert len(caught) == 1
    matched = match_quantiles(few, many, method="hazen")
    assert np.std(matched / unit) == pytest.approx(np.std(many / unit), rel=0.1)


def test_only_a_short_column_that_hazen_mends_warns(rng):
    reference, x = np.append(rng.normal(size=999), 50), rng.normal(size=(1000, 2))
    match_quantiles(x, reference)
    x[30:, 1] = np.nan
    with pytest.warns(UserWarning, match="deviation in column 1 is"):
        match_quantiles(x, np.append(reference, np.nan))
    # Two large ties land far apart under either method.
    flags, reference = np.arange(100) % 2, np.repeat([-1, 0, 1], [300, 400, 300])
    with pytest.warns(UserWarning, match="stepped over") as caught:
        assert match_quantiles(flags, reference).std() > 1.2 * reference.std()
    assert len(caught) == 1


def test_an_unknown_method_is_refused():
    with pytest.raises(ValueError, match="method must be one of 'linear', 'hazen'; got 'weibull'"):
        match_quantiles([1, 2], method="weibull")
