"""Advice on containers, kinds of column, settings and saved models."""

import datetime as dt
import io
from decimal import Decimal

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sklearn_rankscores import (
    NormalScoreTransformer,
    RankScoreTransformer,
    match_quantiles,
    rank_scores,
)

from .. import released
from ..helpers import assert_equal, column
from . import told

VALUES, RANKS = [30, 10, 20], [3, 1, 2]


def ranks_of(X):
    return RankScoreTransformer().fit_transform(X).ravel().tolist()


@pytest.mark.parametrize("exponent", [400, -400])
def test_numbers_beyond_float64(exponent):
    numbers = [value * Decimal(10) ** exponent for value in VALUES]
    told("take logarithms", rank_scores, numbers)
    assert rank_scores([each.ln() for each in numbers]).tolist() == RANKS


def test_kinds_are_made_one():
    days = [dt.datetime(2024, 1, 3), dt.datetime(2024, 1, 1, tzinfo=dt.UTC), dt.date(2024, 1, 2)]
    told("Convert them to one kind", rank_scores, days)
    X = pd.DataFrame({"day": pd.to_datetime(days, utc=True)})
    assert ranks_of(X) == RANKS
    model, naive = RankScoreTransformer().fit(X), X["day"].dt.tz_localize(None)
    told("Convert the column to the dtype that it had then", model.transform, naive.to_frame())
    assert model.transform(naive.dt.tz_localize("UTC").to_frame()).ravel().tolist() == RANKS


def test_a_setting_gets_the_columns_own_unit():
    X = pd.DataFrame({"day": pd.to_datetime(["2024-01-01", "2024-01-02"]), "x": [1, 9]})
    told("a value in its own units", rank_scores, X, fuzz=dt.timedelta(1))
    assert rank_scores(X, fuzz=[dt.timedelta(1), 1]).to_numpy().tolist() == [[1.5, 1], [1.5, 2]]


def test_every_category_is_listed():
    def fitted(categories):
        sizes = pd.Categorical(["S", "L"], categories, ordered=True)
        return RankScoreTransformer().fit(pd.DataFrame({"size": sizes}))

    new = pd.DataFrame({"size": ["M"]})
    told("List them all", fitted(["S", "L"]).transform, new)
    assert fitted(["S", "M", "L"]).transform(new) == 1.5


def test_arrows_chunks_get_one_dictionary():
    def chunk(codes, labels):
        return pa.DictionaryArray.from_arrays(codes, labels, ordered=True)

    apart = pa.chunked_array([chunk([1, 0], ["S", "L"]), chunk([0], ["M"])])
    told("one ordered dictionary", rank_scores, apart)
    together = pa.chunked_array([chunk([2, 0], list("SML")), chunk([1], list("SML"))])
    assert rank_scores(together).to_pylist() == RANKS


def test_what_is_no_table_is_made_one():
    told(r"array\.reshape\(-1, 1\) or series\.to_frame\(\)", ranks_of, np.array(VALUES))
    assert (
        ranks_of(np.array(VALUES).reshape(-1, 1)) == ranks_of(pd.Series(VALUES).to_frame()) == RANKS
    )
    told("Collect it", ranks_of, pl.LazyFrame({"a": VALUES}))
    assert ranks_of(pl.LazyFrame({"a": VALUES}).collect()) == RANKS
    told(r"Pass X\.compute\(\)", ranks_of, da.from_array(column(VALUES)))
    assert ranks_of(da.from_array(column(VALUES)).compute()) == RANKS


@pytest.mark.parametrize("library", [pd, pl])
def test_what_is_no_table_is_refused_by_its_type(library):
    df = library.DataFrame({"key": [1, 2], "value": [5, 6]})
    grouped = df.groupby("key") if library is pd else df.group_by("key")
    for wrong in grouped, pl.col("value"), {"value": [5, 6]}, iter([5, 6]):
        told(f"must be an array or a table; got a {type(wrong).__name__}", rank_scores, wrong)
        told("groups must", rank_scores, df["value"], groups=wrong)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"ties": "lowest"}, [1, 1, 3]),
        ({"ties": "ignore"}, [1, 2, 3]),
        ({"scores": "ridit"}, [1 / 3, 1 / 3, 5 / 6]),
        ({"scores": "vdw"}, [-0.337245, -0.337245, 0.67449]),
    ],
)
def test_another_programs_word_is_translated(given, expected):
    X = column([1, 1, 2])
    ours = told(r"Use (.*)\.", RankScoreTransformer(**given).fit, X)[1]
    model = eval(ours if "Transformer" in ours else f"RankScoreTransformer({ours})")
    assert isinstance(model, RankScoreTransformer | NormalScoreTransformer)
    assert_allclose(model.fit_transform(X).ravel(), expected, atol=1e-6)


def test_chunks_and_thinning():
    X, model = column(np.arange(100)), RankScoreTransformer(max_error=5)
    with pytest.raises(AttributeError) as hidden:
        model.partial_fit(X)
    assert "Fit the chunks with max_error=None, then call compact" in str(hidden.value.__cause__)
    model.set_params(max_error=None).partial_fit(X[:50])
    told("Restore the setting", model.set_params(ties="min").partial_fit, X[50:])
    small = model.set_params(ties="average").partial_fit(X[50:]).compact(5)
    assert_allclose(small.transform(X), X + 1, atol=5)
    told("Call fit to start again", small.set_params(max_error=None).partial_fit, X)
    assert small.fit(X).partial_fit(X).n_samples_seen_ == 200


def test_the_other_rules_for_a_value_out_of_bounds():
    model = RankScoreTransformer(out_of_bounds="raise").fit([[1], [2]])
    rules = told(r"other rules are '(\w+)', '(\w+)' and '(\w+)'", model.transform, [[3]]).groups()
    scores = [model.set_params(out_of_bounds=rule).transform([[3]]).item() for rule in rules]
    assert_array_equal(scores, [2, np.nan, 3])


def test_a_huge_sparse_matrix():
    X = sparse.eye_array(50_000, format="csr")
    model = RankScoreTransformer().fit(X)
    told("fewer rows at a time.*ignore_implicit_zeros=True", model.transform, X)
    assert model.transform(X[:2]).diagonal().tolist() == [50_000] * 2
    assert model.set_params(ignore_implicit_zeros=True).fit_transform(X).sum() == 50_000


def round_trip(model, X):
    return model.inverse_transform(model.transform(X), restore_types=True)


def test_types_that_cannot_be_restored():
    X = sparse.csr_array(column(VALUES))
    model = RankScoreTransformer().fit(X)
    told("Leave restore_types out, and convert with astype", round_trip, model, X)
    assert_equal(model.inverse_transform(model.transform(X)).astype(int), X.toarray())

    old = released.open_fixture(1, "plain")
    told("Fit it again", round_trip, old, released.X)
    assert_equal(round_trip(old.fit(released.X), released.X), released.X)

    sizes = pd.DataFrame({"size": pd.Categorical(["S", "L"], ["S", "L"], ordered=True)})
    with pytest.warns(UserWarning, match="Nothing to rank"):
        model = RankScoreTransformer().partial_fit(pl.DataFrame({"size": [None]}))
    told("Use one for all", round_trip, model.partial_fit(sizes), sizes)
    assert_equal(round_trip(model.fit(sizes).partial_fit(sizes), sizes), sizes)


def test_a_dataframe_keeps_wide_integers_beside_a_gap():
    X, scores = column([2**60 + 1, 2**60 + 2]), [[1.0], [np.nan]]
    invert = RankScoreTransformer().fit(X).inverse_transform
    told("Fit on a dataframe", invert, scores, restore_types=True)
    back = RankScoreTransformer().fit(pd.DataFrame(X)).inverse_transform(scores, restore_types=True)
    assert back[0].tolist() == [2**60 + 1, pd.NA]


@pytest.mark.filterwarnings("ignore:.*[Ee]xtension type")
def test_a_period_that_polars_read_from_parquet():
    periods = pd.DataFrame({"month": pd.PeriodIndex(["2020-03", "2020-01", "2020-02"], freq="M")})
    X = pl.read_parquet(io.BytesIO(periods.to_parquet()))
    model, dtype = RankScoreTransformer().fit(X), X["month"].dtype
    if dtype == pl.Int64:
        pytest.skip("this polars reads an extension type as its storage")
    told(r"'month' is of a polars Extension.*\.ext\.storage\(\).*\.ext\.to", round_trip, model, X)
    stored = X.select(pl.col("month").ext.storage())
    assert_equal(round_trip(model.fit(stored), stored).select(pl.col("month").ext.to(dtype)), X)


def test_a_model_that_lost_its_spans_is_fitted_again():
    model = released.open_fixture(1, "thinned").set_params(interpolation="quantile")
    told("Fit it again", model.transform, released.NEW)
    full = RankScoreTransformer("uniform", interpolation="quantile").fit(released.X)
    assert_allclose(
        model.fit(released.X).transform(released.X), full.transform(released.X), atol=0.5
    )


def field(rng, latitudes, n_times=50):
    values = np.float64(latitudes) + 0.01 * rng.normal(size=(n_times, len(latitudes)))
    return xr.DataArray(values, {"lat": latitudes}, dims=["time", "lat"])


@pytest.mark.parametrize(
    ("own", "given"),
    [
        ([30.1, 0.1, 15.1], np.float32([0.1, 30.1, 15.1])),
        (np.float32([30.1, 15.1, 0.1]), [0.1, 15.1, 30.1]),
        ([30, 0, 15], [0.0, 30.0, 15.0]),
    ],
)
def test_coordinates_are_put_in_order(rng, own, given):
    x, reference = field(rng, own), field(rng, given)
    call = told(r"by label, pass (reference.*)\. To match", match_quantiles, x, reference)[1]
    assert_allclose(match_quantiles(x, eval(call)).mean(axis=0), own, atol=0.01)


def test_a_references_columns_are_put_in_order(rng):
    x, reference = (field(rng, labels).to_pandas() for labels in ([30, 5, 15], [5, 30, 15]))
    order = told(r"in the order of x \((.*?)\)", match_quantiles, x, reference)[1]
    assert_allclose(match_quantiles(x, reference[eval(f"[{order}]")]).mean(), x.columns, atol=0.01)

    reference = field(rng, [5, 15, 40]).to_pandas()
    told("select the same ones in both", match_quantiles, x, reference)
    assert_allclose(match_quantiles(x[[5, 15]], reference[[5, 15]]).mean(), [5, 15], atol=0.01)


def test_a_grid_is_transposed(rng):
    means = np.arange(6).reshape(2, 3)
    x, reference = rng.normal(size=(50, 2, 3)), means.T + 0.01 * rng.normal(size=(50, 3, 2))
    told("transpose", match_quantiles, x, reference)
    assert_allclose(match_quantiles(x, reference.transpose(0, 2, 1)).mean(axis=0), means, atol=0.01)


def test_dry_days_get_their_share():
    x, reference = np.repeat([0, 1.0], [80, 20]), np.append(np.zeros(30), np.arange(1.0, 71))
    told("pass ties='random'", match_quantiles, x, reference)
    assert np.mean(match_quantiles(x, reference, ties="random") == 0) == 0.3
