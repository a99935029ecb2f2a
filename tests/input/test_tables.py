"""Data as people have it: dtypes, containers, missing values and sparse matrices."""

import datetime
import subprocess
import sys
import tracemalloc
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline

from sklearn_rankscores import (
    NormalScoreTransformer,
    RankScoreTransformer,
    match_quantiles,
    rank_scores,
)

from ..helpers import assert_close, assert_equal, assert_same_model, column

X = np.array([[3.0, 0], [1, 1], [3, 1], [2, 0]])
RANKS = np.array([[3.5, 1.5], [1, 3.5], [3.5, 3.5], [2, 1.5]])


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def assert_ranks(data, expected):
    model = RankScoreTransformer()
    assert_array_equal(model.fit_transform(data), np.asarray(expected, float), strict=True)
    assert_array_equal(model.fit(data).transform(data), expected)
    assert_array_equal(np.asarray(rank_scores(data)), expected)


@pytest.mark.parametrize(
    "data",
    [
        *(X.astype(t) for t in ["i1", "u2", ">i4", "u8", "f2", "f4", ">f8", "g", "O"]),
        X.tolist(),
        [[Decimal(int(v)) / 10 for v in row] for row in X],
        read_only(X),
        np.asfortranarray(X),
        np.repeat(X, 2, axis=0)[::2],
        np.ma.array(X),
        sparse.csr_matrix(X),
        sparse.coo_array(X),
        sparse.lil_array(X.astype(int)),
        pd.DataFrame(X).astype(pd.SparseDtype(float, 0)),
    ],
    ids=lambda data: f"{type(data).__name__} {getattr(data, 'dtype', '')}",
)
def test_any_container_of_the_same_numbers(data):
    assert_ranks(data, RANKS)


def test_dataframe_columns_of_mixed_types(make_frame):
    columns = {
        "flag": [True, False, None],
        "count": [None, 7, 5],
        "price": [Decimal("0.10"), None, Decimal("0.25")],
        "size": [2.5, 1.5, 0.5],
    }
    assert_ranks(make_frame(columns), [[2, np.nan, 1, 3], [1, 2, np.nan, 2], [np.nan, 1, 2, 1]])


@pytest.mark.parametrize(
    "data",
    [
        *([[1], [gap], [2]] for gap in [np.nan, -np.nan, None, pd.NA, Decimal("NaN")]),
        np.ma.array([[1], [0], [2]], mask=[[0], [1], [0]]),
        pd.DataFrame({"a": [1, None, 2]}, dtype="Int8"),
        pl.DataFrame({"a": [1, np.nan, 2]}, strict=False),
    ],
)
def test_missing_values_are_left_out(data):
    assert_ranks(data, [[1], [np.nan], [2]])
    assert RankScoreTransformer().fit(data).n_samples_seen_.tolist() == [2]


def test_an_empty_column_warns_by_name(make_frame):
    frame = make_frame({"full": [1.0, 2.0], "empty": [None, None]})
    model = RankScoreTransformer()
    with pytest.warns(UserWarning, match="column 'empty'") as caught:
        scores = model.fit_transform(frame)
    assert [warning.filename for warning in caught] == [__file__]
    assert_array_equal(scores, [[1, np.nan], [2, np.nan]])
    new = make_frame({"full": [1.5], "empty": [3.0]})
    assert_array_equal(model.transform(new), [[1.5, np.nan]])
    assert_array_equal(model.inverse_transform([[1, 1]]), [[1, np.nan]])


@pytest.mark.parametrize("low", [2**53, -(2**63), 2**63 - 2, 2**64 - 2])
def test_large_integers_stay_distinct_beside_floats(make_frame, low):
    ids = np.array([low + 1, low], dtype=np.uint64 if low > 2**63 else np.int64)
    frame = make_frame({"id": ids, "size": [0.5, 1.5]})
    for data in frame, [[low + 1, 0.5], [low, 1.5]]:
        assert_ranks(data, [[2, 1], [1, 2]])
    assert RankScoreTransformer().fit(frame).reference_values_[0].tolist() == [low, low + 1]


@pytest.mark.parametrize("library", [pd, pl])
def test_large_integers_stay_distinct_beside_nulls(library):
    values = [2**53 + 1, None, 2**53]
    series = pd.Series(values, dtype="Int64") if library is pd else pl.Series(values)
    assert_ranks(series.to_frame(), [[2], [np.nan], [1]])


@pytest.mark.parametrize("descending", [False, True])
@pytest.mark.parametrize(
    ("values", "dtype"),
    [
        ([-(2**63), -(2**53) - 1, -3, 0, 2**63 - 1], np.int64),
        ([0, 2**63, 2**64 - 1], np.uint64),
        ([-1, 2**63 + 1], object),
        ([0.5, 2**53 + 1], object),
        ([2**53 + 1, np.inf], object),
    ],
)
def test_large_reference_values_are_reported_exactly(values, dtype, descending):
    model = RankScoreTransformer(descending=descending).fit([[value] for value in values])
    assert model.reference_values_[0].dtype == dtype
    assert model.reference_values_[0].tolist() == values


def test_more_float32_values_than_float32_can_count():
    x = np.arange(2**24 + 3, dtype=np.int32).view(np.float32)
    assert (RankScoreTransformer().fit_transform(column(x)).ravel() == x.view(np.int32) + 1).all()


@pytest.mark.parametrize("wrap", [np.asarray, pd.DataFrame, pl.DataFrame, sparse.csr_array])
def test_only_normal_scores_of_float32_are_float32(wrap, table):
    narrow = table.astype(np.float32)
    expected = NormalScoreTransformer().fit_transform(narrow.astype(float)).astype(np.float32)
    model = NormalScoreTransformer()
    assert_array_equal(model.fit_transform(wrap(narrow)), expected, strict=True)
    assert_array_equal(model.transform(wrap(narrow)), expected, strict=True)
    assert RankScoreTransformer().fit_transform(wrap(narrow)).dtype == np.float64
    assert np.asarray(rank_scores(wrap(narrow), "blom")).dtype == np.float64


@pytest.mark.parametrize("wrap", [np.array, np.asfortranarray, sparse.csc_array])
@pytest.mark.parametrize("ignore_zeros", [False, True])
def test_the_input_is_neither_changed_nor_kept(wrap, ignore_zeros, table):
    data = wrap(table)
    model = RankScoreTransformer(descending=True, ignore_implicit_zeros=ignore_zeros)
    model.fit_transform(data)
    model.inverse_transform(data)
    assert_array_equal(data.toarray() if sparse.issparse(data) else data, table)
    data *= 2
    assert_same_model(model, RankScoreTransformer(**model.get_params()).fit(table))


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (["1", "2"], "text"),
        ([datetime.time(12)] * 2, "times of day"),
    ],
)
def test_a_column_of_no_numbers_is_named(make_frame, values, kind):
    with pytest.raises(ValueError, match=f"column 'bad'.*{kind}.*Convert"):
        RankScoreTransformer().fit(make_frame({"good": [1, 2], "bad": values}))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame({"bad": pd.Categorical([1, 2])}), "column 'bad'.*categorical"),
        (pl.DataFrame({"bad": ["a"]}, {"bad": pl.Categorical}), "column 'bad'.*categorical"),
        (pd.DataFrame({"bad": [1j]}), "column 'bad'.*complex"),
        (np.array([[1j]]), "column 0.*complex"),
        (sparse.csr_array([[1j]]), "column 0.*complex"),
        ([[1, "2"]], "column 1.*text"),
        ([[1, 2], [3]], "same length"),
        (np.empty((2, 0)), "no columns"),
    ],
)
def test_bad_tables_are_explained(data, message):
    for call in RankScoreTransformer().fit, rank_scores:
        with pytest.raises(ValueError, match=message):
            call(data)


@pytest.mark.parametrize("data", [np.empty((0, 2)), pd.DataFrame({"a": []})])
def test_a_fit_needs_rows(data):
    with pytest.raises(ValueError, match="no rows"):
        RankScoreTransformer().fit(data)


def test_no_rows_get_no_scores(make_frame):
    table = make_frame({"x": [3, 1], "g": ["a", "b"]})[:0]
    numbers = make_frame({"x": [3, 1]})
    assert_equal(rank_scores(numbers[:0]), rank_scores(numbers)[:0])
    for groups in None, [], table["g"], table, [table["g"], table["x"]]:
        scores = rank_scores(table["x"], "exact", groups=groups, sample_weight=table["x"])
        assert (type(scores), len(scores)) == (type(table["x"]), 0)
    for name in "groups", "sample_weight":
        with pytest.raises(ValueError, match=f"{name} must.* 0 rows"):
            rank_scores(table["x"], **{name: [1, 2]})


@pytest.mark.parametrize(
    ("x", "axis"),
    [([], 0), (np.empty((0, 3)), 1), (np.empty((0, 2, 3)), 0), (np.empty((0, 2, 3)), 2)],
)
def test_an_empty_array_keeps_its_shape(x, axis):
    assert_equal(rank_scores(x, axis=axis, n_buckets=5), np.empty(np.shape(x)))


def test_a_polars_query_whose_filter_matches_nothing():
    ranks = pl.col("x").map_batches(rank_scores, return_dtype=pl.Float64)
    result = pl.LazyFrame({"x": [3, 1]}).filter(pl.col("x") > 5).select(ranks).collect()
    assert_equal(result, pl.DataFrame(schema={"x": pl.Float64}))


@pytest.mark.parametrize("function", [rank_scores, match_quantiles])
def test_a_polars_column_with_no_name_keeps_it(function):
    table = pl.read_csv(pd.DataFrame({"x": [3, 1]}).to_csv().encode())
    assert function(table).columns == table.columns == ["", "x"]


def test_sparse_arrays_need_none_of_the_matrix_classes():
    """SciPy is dropping those."""
    program = """
import sklearn.model_selection, sklearn.pipeline, sklearn.frozen
from scipy import sparse
X = sparse.coo_array([[5], [0], [2]])
for name in dir(sparse):
    if name.endswith("_matrix") or "spmatrix" in name:
        delattr(sparse, name)
from sklearn_rankscores import RankScoreTransformer
model = RankScoreTransformer(ignore_implicit_zeros=True)
back = model.inverse_transform(model.fit_transform(X.tocsc()))
print(type(model.transform(X)).__name__, type(back).__name__, *back.data)
print(*RankScoreTransformer().fit(X).transform(X).ravel())
"""
    printed = subprocess.check_output([sys.executable, "-W", "error", "-c", program], text=True)
    assert printed.split() == ["csr_array", "csc_array", "5.0", "2.0", "3.0", "1.0", "2.0"]


def test_a_transformer_takes_two_dimensions():
    with pytest.raises(ValueError, match="3 dimensions"):
        RankScoreTransformer().fit(np.ones((2, 2, 2)))


@pytest.mark.parametrize("names", [["b", "a"], ["z_a", "z_b"]])
def test_scores_with_other_names_get_the_line_that_works(make_frame, names):
    model = RankScoreTransformer().fit(make_frame({"a": [10, 20], "b": [40, 30]}))
    X = make_frame({name: [1, 2] if name.endswith("a") else [2, 1] for name in names})
    with pytest.raises(ValueError, match="feature names were 'a', 'b'") as error:
        model.inverse_transform(X)
    line = str(error.value).partition(" pass ")[2].removesuffix(".")
    assert model.inverse_transform(eval(line, {"X": X, "np": np})).tolist() == [[10, 40], [20, 30]]


def test_implicit_and_stored_zeros_are_one_group():
    stored_zero_and_duplicate = sparse.coo_array(([-1, 0, 1, 1], ([0, 1, 3, 3], [0] * 4)), (5, 1))
    assert_ranks(stored_zero_and_duplicate, column([1, 3, 3, 5, 3]))


@pytest.mark.parametrize("cls", [sparse.csr_matrix, sparse.csr_array, sparse.csc_array])
def test_ignoring_zeros_keeps_the_pattern(cls):
    data = cls(column([-4, 0, 9, 0, 5]))
    model = NormalScoreTransformer(ignore_implicit_zeros=True)
    scores = model.fit_transform(data)
    assert type(scores) is cls
    assert_array_equal(scores.indices, data.indices)
    assert_close(scores.data, np.array([-1, 1, 0]) * 1.5 / np.sqrt(np.pi))
    assert_array_equal(model.inverse_transform(scores).toarray(), data.toarray())


def test_a_tall_sparse_column_needs_memory_for_its_non_zeros_only(rng):
    n_rows, values = 20_000_000, rng.normal(size=20_000)
    data = sparse.csc_array((values, np.arange(20_000) * 1000, [0, 20_000]), shape=(n_rows, 1))
    tracemalloc.start()
    model = NormalScoreTransformer().fit(data)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < n_rows  # less than a byte for each row
    assert model.n_samples_seen_.tolist() == [n_rows]
    assert len(np.unique(model.transform(column([0, *values])))) == 20_001


def test_too_large_a_dense_output_is_refused():
    data = sparse.csc_array((2**22, 513))
    fitted = RankScoreTransformer().fit(data)
    for call in fitted.transform, fitted.fit_transform, rank_scores:
        with pytest.raises(ValueError, match=r"2\^31 cells"):
            call(data)


def test_the_limit_shows_the_shape_as_given():
    with pytest.raises(ValueError, match=r"shape \(4194304, 513\)"):
        rank_scores(sparse.csc_array((2**22, 513)), axis=1)


@pytest.mark.parametrize("cell", ["#N/A", "<0.5", "1,5", "12 kg", ""])
def test_the_cell_that_made_text_of_a_column_is_quoted(make_frame, cell):
    frame = make_frame({"good": [1, 2, 3, 4], "bad": ["1.5", None, cell, "x"]})
    for data, name in (frame, "'bad'"), (np.array([[1, 2], [3, 4], [5, cell]]), "1"):
        with pytest.raises(ValueError, match=f"column {name}.*'{cell}' in row 2") as caught:
            rank_scores(data)
        assert "ncode" not in str(caught.value)


def test_a_record_batch_is_a_table():
    batch = pa.record_batch({"id": [2**53 + 1, 2**53], "size": [0.5, None]})
    assert_ranks(batch, [[2, 1], [1, np.nan]])
    assert rank_scores(batch).to_pydict() == {"id": [2, 1], "size": [1, None]}
    with pytest.raises(ValueError, match="same order"):
        RankScoreTransformer().partial_fit(batch).partial_fit(batch.select(["size", "id"]))


def test_a_frame_of_sparse_columns_is_a_sparse_matrix():
    columns = {"id": [2**53 + 1, 0, 2**53], "size": [0, -1.5, np.nan], "flag": [True, False, True]}
    frame = pd.DataFrame(
        {k: pd.arrays.SparseArray(v, fill_value=type(v[1])(0)) for k, v in columns.items()}
    )
    assert_ranks(frame, [[3, 2, 2.5], [1, 1, 1], [2, np.nan, 2.5]])
    model, expected = (
        RankScoreTransformer(ignore_implicit_zeros=True),
        [[2, 0, 1.5], [0, 1, 0], [1, np.nan, 1.5]],
    )
    assert_array_equal(model.fit_transform(frame).toarray(), expected)
    assert_array_equal(model.set_output(transform="pandas").transform(frame), expected)
    assert_ranks(pd.DataFrame({"a": pd.arrays.SparseArray([2, np.nan, 0])}), [[2], [np.nan], [1]])


@pytest.mark.parametrize(
    "schema",
    [
        [pl.Int8, pl.Float32],
        [pl.Int32, pl.Float32],
        [pl.Int64, pl.UInt64],
        [pl.Int64, pl.Boolean],
    ],
)
def test_a_frame_read_in_one_call_keeps_every_integer(schema):
    top = int(np.iinfo(str(schema[0]).lower()).max)
    frame = pl.DataFrame({"a": [top, top - 1], "b": [0, 1]}).cast(
        dict(zip("ab", schema, strict=True))
    )
    for data in frame, frame.to_pandas(), frame.to_arrow():
        assert_ranks(data, [[2, 1], [1, 2]])


@pytest.mark.skipif(np.finfo("g").maxexp <= 1024, reason="long doubles are float64 here")
@pytest.mark.parametrize("wrap", [np.asarray, pd.DataFrame, sparse.csr_array, np.ndarray.tolist])
def test_long_doubles_beyond_float64_do_not_tie_silently(wrap):
    with pytest.raises(ValueError, match=r"column 0: 1e\+400 in row 1 overflows float64"):
        rank_scores(wrap(column(["1", "1e400"], "g")))
    with pytest.raises(ValueError, match="1e-400 in row 1 is too small"):
        rank_scores(wrap(column(["1", "1e-400"], "g")))


def test_a_decimal_beyond_float64_is_refused():
    with pytest.raises(ValueError, match="overflows float64"):
        rank_scores([Decimal("1e400"), Decimal("Infinity")])


def test_the_callers_floating_point_settings_do_not_matter():
    tiny, model = column([1e-44], "f4"), NormalScoreTransformer().fit(column([-1, 0, 1], "f4"))
    with np.errstate(all="raise"):
        back = model.inverse_transform(model.transform(tiny))
    assert 0 < back.item() < 1e-43


def test_a_warning_in_a_pipeline_points_at_the_caller():
    columns = make_column_transformer((RankScoreTransformer(), [0]))
    with pytest.warns(UserWarning, match="Nothing to rank") as caught:
        make_pipeline(columns, "passthrough").fit([[np.nan]])
    assert [warning.filename for warning in caught] == [__file__]


def test_lazy_containers_are_not_collected():
    with pytest.raises(TypeError, match="Collect it"):
        RankScoreTransformer().fit(duckdb.sql("select 1 as a"))
    with pytest.raises(TypeError, match=r"X\.compute\(\).*dask\.fit"):
        RankScoreTransformer().fit(xarray.DataArray(X).chunk(2))


def test_a_huge_sparse_frame_is_refused_a_dense_output_and_loses_nothing():
    column = pd.arrays.SparseArray(np.append(1.0, np.zeros(2**21)), fill_value=0.0)
    huge = pd.DataFrame(dict.fromkeys(range(1025), column))
    model = RankScoreTransformer(ignore_implicit_zeros=True).fit(huge)
    with pytest.raises(ValueError, match=r"2\^31 cells.*set_output"):
        model.set_output(transform="pandas").transform(huge)
    with pytest.raises(ValueError, match=r"2\^31 cells.*set_output"):
        model.fit([[1], [2]]).fit_transform(huge)
    assert model.transform([[2]]).to_numpy() == 2


def test_a_failure_of_set_output_loses_nothing():
    model = RankScoreTransformer(ignore_implicit_zeros=True).set_output(transform="pandas")
    with pytest.raises(ValueError, match="sparse"):
        model.fit([[1], [2]]).fit_transform(sparse.eye_array(3, format="csr"))
    assert model.transform([[2]]).to_numpy() == 2
