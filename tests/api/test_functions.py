"""What the three functions add to the core: containers, axes, groups and tie sums."""

import datetime
from collections import Counter

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import rankdata

import sklearn_rankscores
from sklearn_rankscores import rank_scores, tie_statistics


def test_the_public_names():
    public = {name for name in dir(sklearn_rankscores) if not name.startswith("_")} - {
        "dask",
        "onnx",
    }
    assert public == set(sklearn_rankscores.__all__)


@pytest.mark.parametrize("axis", [0, 1, -1, -2])
def test_either_axis(table, axis):
    assert_array_equal(rank_scores(table, axis=axis), rankdata(table, axis=axis, nan_policy="omit"))


def test_pandas_keeps_its_labels(table):
    labels = pd.MultiIndex.from_product([["a", "b"], [1, 1]])
    frame = pd.DataFrame(table, index=np.arange(300)[::-1] // 2, columns=labels)
    pd.testing.assert_frame_equal(rank_scores(frame), frame.rank())
    pd.testing.assert_frame_equal(rank_scores(frame, axis=1), frame.rank(axis=1))
    pd.testing.assert_series_equal(rank_scores(frame.iloc[:, 3]), frame.iloc[:, 3].rank())


def test_polars_keeps_its_labels(table):
    frame = pl.DataFrame(table[:, :3], schema=["ab", "b", "long"])
    assert rank_scores(frame).equals(frame.select(pl.all().rank()))
    assert rank_scores(frame["b"]).equals(frame["b"].rank(), check_names=True)


@pytest.mark.parametrize(
    "groups",
    [
        ["A", "B", "A", "B", None],
        [1, "1", 1, "1", pd.NA],
        [(1, 2), (2, 1), (1, 2), (2, 1), np.nan],
        [datetime.date(2020, 1, day) for day in (1, 2, 1, 2)] + [pd.NaT],
        np.array([0.0, 1, -0.0, 1, np.nan]),
        np.array([1, 2, 1, 2, "NaT"], dtype="M8[D]"),
        np.ma.array([1, 2, 1, 2, 1], mask=[0, 0, 0, 0, 1]),
        pd.Series(["A", "B", "A", "B", None], dtype="category", index=[4, 3, 2, 1, 0]),
        pd.Series([2**60, 2**60 + 1, 2**60, 2**60 + 1, None], dtype="Int64"),
        pd.array([2**60, 2**60 + 1, 2**60, 2**60 + 1, None], dtype="Int64"),
        pd.to_datetime(["2020", "2021", "2020", "2021", None], utc=True),
        pa.array([2**60, 2**60 + 1, 2**60, 2**60 + 1, None]),
        pl.Series(["A", "B", "A", "B", None]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*Unicode form or type")
def test_labels_of_any_type(groups):
    assert_array_equal(rank_scores([1, 10, 2, 20, 5], groups=groups), [1, 1, 2, 2, np.nan])


def test_the_levels_of_an_index_as_labels():
    groups = pd.MultiIndex.from_arrays([[1, 1, 1, 2], ["a", "b", "a", "a"]])
    assert rank_scores([5, 6, 7, 8], groups=groups).tolist() == [1, 1, 2, 1]


@pytest.mark.parametrize("wrap", [pd.array, pa.array, lambda x: pd.Index(x, dtype="Int64")])
def test_a_bare_nullable_column_keeps_large_integers(wrap):
    assert_array_equal(rank_scores(wrap([2**60 + 1, None, 2**60])), [2, np.nan, 1])


def test_no_label_at_all():
    assert np.isnan(rank_scores([1, 2], groups=[None, None])).all()


@pytest.mark.parametrize(("ours", "theirs"), [("average", "average"), ("ordinal", "first")])
def test_groups_of_very_unequal_size_match_pandas(rng, ours, theirs):
    frame = pd.DataFrame(rng.normal(size=(90_000, 2)).round(2)).mask(lambda x: x > 2)
    groups = rng.zipf(1.6, len(frame))
    expected = frame.groupby(groups).rank(method=theirs)
    pd.testing.assert_frame_equal(rank_scores(frame, ties=ours, groups=groups), expected)
    assert_array_equal(
        rank_scores(frame.to_numpy().T, ties=ours, groups=groups, axis=1).T, expected
    )


def test_bad_groups_are_refused():
    with pytest.raises(ValueError, match="groups must have one label for each of the 2 rows"):
        rank_scores([1, 2], groups=["a"])
    with pytest.raises(TypeError, match="groups must be hashable"):
        rank_scores([1, 2], groups=[{1}, {2}])


def sums_over(sizes):
    terms = [
        (t * (t - 1) / 2, (t**3 - t) / 12, t * (t - 1) * (2 * t + 5), t * (t - 1) * (t - 2))
        for t in sizes
    ]
    return tuple(float(sum(term)) for term in zip(*terms, strict=True))


def test_tie_statistics_leave_out_missing_values(rng):
    x = rng.integers(0, 30, 500).tolist()
    assert tie_statistics([*x, None, np.nan, np.nan]) == sums_over(Counter(x).values())
    assert tie_statistics([np.nan]) == tie_statistics([1, 2]) == (0, 0, 0, 0)


def test_tie_statistics_do_not_overflow():
    assert tie_statistics(np.zeros(10**7, dtype=np.int8)) == sums_over([10**7])


def test_tie_statistics_under_both_readings_of_fuzz():
    assert tie_statistics([0, 0.5], fuzz=0.5).tied_pairs == 1
    assert tie_statistics([0, 0.5], fuzz=np.nextafter(0.5, 0)).tied_pairs == 0


def test_tie_statistics_take_one_sample():
    with pytest.raises(ValueError, match="1-D"):
        tie_statistics([[1, 2]])


@pytest.mark.parametrize("wrap", [pl.Series, lambda values: pa.chunked_array([values])])
def test_a_cell_with_no_score_is_null_unless_it_was_nan(wrap):
    ranks = rank_scores(wrap([1.0, None, np.nan, 3.0, 4.0]), groups=[1, 1, 1, 1, None])
    assert str(pl.Series(ranks).to_list()) == "[1.0, None, nan, 2.0, None]"


@pytest.mark.parametrize("wrap", [pl.DataFrame, pa.table])
def test_nulls_stay_null_in_a_frame(wrap):
    ranks = rank_scores(wrap({"a": [5, None, 3], "b": [None, 1.0, 2.0]}))
    assert pl.DataFrame(ranks).rows() == [(2, None), (None, 1), (1, 2)]


def test_percent_rank_is_that_of_sql(rng):
    frame = pd.DataFrame(
        {"x": rng.integers(0, 9, 60), "g": [0] + [1, 2] * 29 + [1], "i": range(60)}
    )
    query = "select percent_rank() over (partition by g order by x) from frame order by i"
    ours = rank_scores(frame["x"], "percent_rank", ties="min", groups=frame["g"])
    assert ours.tolist() == [row[0] for row in duckdb.sql(query).fetchall()]


@pytest.mark.parametrize("ties", ["average", "min", "max", "dense", "ordinal"])
@pytest.mark.parametrize("k", [1, 4, 100, 2**53])
def test_buckets_in_exact_arithmetic(rng, ties, k):
    x, groups = rng.integers(0, 40, 200), np.arange(200) // 49
    buckets = rank_scores(x, ties=ties, groups=groups, n_buckets=k)
    for rows in (groups == g for g in range(5)):
        n = len(set(x[rows])) if ties == "dense" else int(rows.sum())
        expected = [k * int(2 * r) // (2 * n + 2) for r in rankdata(x[rows], ties)]
        assert buckets[rows].tolist() == expected


def test_buckets_of_weights_and_gaps():
    assert rank_scores(np.arange(49), n_buckets=100)[28] == 58
    buckets = rank_scores([1, 2, None, 3], sample_weight=[3, 0, 1, 1], n_buckets=10)
    assert_array_equal(buckets, [4, 6, np.nan, 8])
    with pytest.raises(ValueError, match="scores must be 'rank' when n_buckets"):
        rank_scores([1], "blom", n_buckets=2)


@pytest.mark.parametrize("axis", [0, 1, 2, 3, -1, -3])
def test_any_number_of_dimensions_matches_scipy(rng, axis):
    x = rng.integers(0, 5, (3, 4, 5, 6)).astype(float)
    x[rng.random(x.shape) < 0.1] = np.nan
    expected = rankdata(x, axis=axis, nan_policy="omit")
    for given in x, x.tolist(), np.ma.masked_invalid(x), (x * 60).astype("m8[s]"):
        assert_array_equal(rank_scores(given, axis=axis), expected)

    options = {
        "groups": np.arange(x.shape[axis]) % 2,
        "sample_weight": 1.5 + np.arange(x.shape[axis]),
    }
    x = np.nan_to_num(x)
    by_line = np.apply_along_axis(rank_scores, axis, x, "blom", **options)
    assert_array_equal(rank_scores(x, "blom", axis=axis, **options), by_line)
    with pytest.raises(ValueError, match="axis must be one of"):
        rank_scores(x, axis=4)


def test_a_cube_takes_a_fuzz_for_each_line():
    cube = np.arange(8.0).reshape(2, 2, 2)
    assert rank_scores(cube, axis=2, fuzz=[[0, 1], [0, 0]])[..., 0].tolist() == [[1, 1.5], [1, 1]]
