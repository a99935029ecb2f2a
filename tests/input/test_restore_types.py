"""`restore_types`, by each library's own strict equality."""

import datetime as dt
import pickle
from decimal import Decimal

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import polars.testing
import pyarrow as pa
import pytest
import skops.io
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from scipy import sparse

import sklearn_rankscores.dask
from sklearn_rankscores import GroupedScoreTransformer, NormalScoreTransformer, RankScoreTransformer

from ..helpers import DATA, assert_equal, column, transformer
from ..strategies import readings, rules

pytestmark = pytest.mark.filterwarnings("ignore:Nothing to rank")

INTEGERS = [f"{sign}{size}" for sign in "iu" for size in (1, 2, 4, 8)]
UNITS = ["s", "ms", "us", "ns"]
N_ROWS = 6
HAS_DATEUTIL = pd.__version__ >= "3"  # pandas 2.2 cannot read the zones of a recent dateutil


def round_trip(X, model=None):
    model = RankScoreTransformer() if model is None else model
    scores = model.fit_transform(X)
    return pickle.loads(pickle.dumps(model)).inverse_transform(scores, restore_types=True)


def values_of(dtype):
    elements = {"allow_nan": False} if np.dtype(dtype).kind == "f" else None
    return hnp.arrays(dtype, N_ROWS, elements=elements)


def times(kind, unit, bound):
    ticks = hnp.arrays("i8", N_ROWS, elements=st.integers(-bound, bound))
    return ticks.map(lambda ticks: ticks.astype(f"{kind}8[{unit}]"))


def instants(units=UNITS):
    """Draw years that every library can print: 1700 to 2240."""
    return st.one_of([times("M", u, 85 * 10 ** (8 + 3 * UNITS.index(u))) for u in units])


NUMBERS = st.sampled_from([*INTEGERS, "?", "f4", "f8"]).flatmap(values_of)
DURATIONS = st.sampled_from(UNITS[1:]).flatmap(lambda unit: times("m", unit, 2**62))
GAPS = hnp.arrays(bool, N_ROWS)
ZONES = st.sampled_from(["UTC", "America/New_York", "Asia/Kolkata"])
CODES = hnp.arrays("i1", N_ROWS, elements=st.integers(-1, 2))
CATEGORIES = st.sampled_from(
    [
        pd.Index(["low", "mid", "high"]),
        pd.Index(["c", 1, (2, "x")], dtype=object),
        pd.Index([3, 1, 2], dtype="i2"),
        pd.interval_range(0.0, 1.5, 3),
        pd.interval_range(pd.Timestamp("2020"), periods=3),
        pd.date_range("2020", periods=3, tz="Asia/Tokyo")[[0, 2, 1]],
        pd.period_range("2020", periods=3, freq="M"),
    ]
)


@st.composite
def arrow_columns(draw, for_polars=False):
    kind, gaps = draw(st.sampled_from("nnttdDcx")), draw(GAPS)
    if kind == "c":
        indices = pa.array(draw(CODES).clip(0), mask=gaps)
        return pa.DictionaryArray.from_arrays(indices, ["low", "mid", "high"], ordered=True)
    if kind == "x":
        cents = draw(values_of("i4")).tolist()
        return pa.array([Decimal(c) / 100 for c in cents], pa.decimal128(12, 2), mask=gaps)
    source = {"n": NUMBERS, "t": instants(UNITS[for_polars:]), "d": DURATIONS}
    array = pa.array(draw(source.get(kind, times("M", "D", 10**5))), mask=gaps)
    if kind == "t" and draw(st.booleans()):
        return array.cast(pa.timestamp(array.type.unit, draw(ZONES)))
    return array.cast(pa.date64()) if kind == "D" and not for_polars and gaps[0] else array


@st.composite
def pandas_columns(draw):
    kind = draw(
        st.sampled_from(["plain", "gaps", "nullable", "zone", "period", "category", "arrow"])
    )
    if kind == "plain":
        return pd.Series(draw(NUMBERS | values_of("f2") | instants() | DURATIONS))
    if kind == "category":
        return pd.Series(pd.Categorical.from_codes(draw(CODES), draw(CATEGORIES), ordered=True))
    if kind == "arrow":
        return pd.Series(pd.arrays.ArrowExtensionArray(draw(arrow_columns())))
    series = pd.Series(pd.array(draw(NUMBERS)) if kind == "nullable" else draw(instants()))
    if kind == "zone":
        offset = dt.timezone(dt.timedelta(hours=-3))
        zone = draw(ZONES | st.sampled_from([offset, *["dateutil/Europe/Paris"] * HAS_DATEUTIL]))
        series = series.dt.tz_localize("UTC").dt.tz_convert(zone)
    if kind == "period":
        series = series.dt.to_period(draw(st.sampled_from(["Y", "Q", "M", "W", "D", "h"])))
    return series.mask(draw(GAPS))


def named(columns):
    return st.lists(columns, min_size=1, max_size=3).map(
        lambda c: dict(zip("abc", c, strict=False))
    )


def to_polars(columns):
    levels = pl.Enum(["low", "mid", "high"])
    return pl.DataFrame(
        {
            name: pl.Series(c.to_pylist(), dtype=levels)
            if hasattr(c, "dictionary")
            else pl.Series(c)
            for name, c in columns.items()
        }
    )


ARRAY_DTYPES = [*INTEGERS, "?", "f2", "f4", "f8", ">i4", "M8[ns]", "M8[us]", "m8[s]", "m8[ns]"]
TABLES = {
    "pandas": named(pandas_columns()).map(pd.DataFrame),
    "polars": named(arrow_columns(for_polars=True)).map(to_polars),
    "arrow": named(arrow_columns()).map(pa.table) | named(arrow_columns()).map(pa.record_batch),
    "numpy": (
        st.sampled_from(ARRAY_DTYPES).flatmap(values_of)
        | st.sampled_from("YMWDh").flatmap(lambda unit: times("M", unit, 10**4))
    ).map(lambda values: values.reshape(-1, 2)),
}


@pytest.mark.parametrize("library", TABLES)
@given(st.data(), rules(fuzz=st.just(0)), readings())
def test_the_scores_of_a_training_table_come_back_as_that_table(library, data, rule, reading):
    X = data.draw(TABLES[library])
    assert_equal(round_trip(X, transformer(**rule, **reading)), X)


MIXED = pd.DataFrame(
    {
        "when": pd.to_datetime(
            ["2024-03-01 10:00:00.001", "2024-03-01 10:00:00.005", None], utc=True
        ),
        "id": 2**60 + np.array([1, 11, 4]),
        "level": pd.Categorical(["low", "high", "low"], ["low", "mid", "high"], ordered=True),
        "month": pd.PeriodIndex(["2020-01", "2020-05", "2020-05"], freq="M"),
        "flag": [False, True, True],
        "size": np.float32([0.1, 0.2, np.nan]),
    },
    index=pd.Index([7, 8, 9], name="row"),
)


@pytest.mark.parametrize(
    "to_library", [lambda X: X, pa.table, lambda X: pl.from_pandas(X[["when", "id"]])]
)
def test_skops_trusts_only_our_class(to_library):
    X = to_library(MIXED.reset_index(drop=True))
    model, name = NormalScoreTransformer().fit(X), "sklearn_rankscores.NormalScoreTransformer"
    opened = skops.io.loads(skops.io.dumps(model), trusted=[name])
    assert_equal(opened.inverse_transform(model.transform(X), restore_types=True), X)


@pytest.mark.parametrize(
    "labels",
    [
        pd.RangeIndex(2),
        pd.Index(["b", "a"], dtype=object, name="what"),
        pd.Index([5, 2]),
        pd.to_datetime(["2020", "2021"]),
        pd.MultiIndex.from_tuples([("a", 1), ("b", 2)], names=["x", None]),
    ],
)
def test_any_column_labels_come_back(labels):
    X = pd.DataFrame([[1, 2.5], [3, 4.5]]).set_axis(labels, axis=1)
    assert_equal(round_trip(X), X)


def test_values_between_and_beyond_are_the_nearest_that_the_dtype_holds():
    model = RankScoreTransformer(ties="dense", out_of_bounds="extrapolate").fit(MIXED)
    back = model.inverse_transform(np.tile([[1.3], [1.7], [6]], 6), restore_types=True)
    assert back["when"].dt.strftime("%S.%f").tolist() == ["00.002200", "00.003800", "00.021000"]
    assert (back["id"] - 2**60).tolist() == [2, 3, 26]
    assert back["level"].tolist() == ["mid", "mid", "high"]
    assert back["month"].astype(str).tolist() == ["2020-02", "2020-04", "2021-09"]
    assert back["flag"].tolist() == [False, True, True]
    for dtype in INTEGERS:
        model.fit(column([1, 2], dtype))
        ends = model.inverse_transform([[-1e40], [-np.inf], [1e40]], restore_types=True).ravel()
        assert ends.tolist() == [np.iinfo(dtype).min] * 2 + [np.iinfo(dtype).max]


def test_limits_and_smoothing_keep_the_types():
    low, X = pd.Timestamp("2024-03-01", tz="UTC"), MIXED[["when", "id"]]
    model = NormalScoreTransformer(bandwidth=0.5, limits=([low, None], None), descending=True)
    assert_equal(round_trip(X, model.set_output(transform="pandas")), X)
    assert model.inverse_transform([[99, 99]], restore_types=True).iloc[0].tolist() == [
        low,
        2**60 + 1,
    ]


def test_a_missing_result_is_the_missing_value_of_its_type():
    back = (
        RankScoreTransformer()
        .fit(MIXED)
        .inverse_transform([[1] * 6, [np.nan] * 6], restore_types=True)
    )
    assert back.isna().to_numpy().tolist() == [[False] * 6, [True] * 6]
    assert back.dtypes.equals(MIXED.astype({"id": "Int64", "flag": "boolean"}).dtypes)
    assert back["id"][0] == 2**60 + 1
    model = RankScoreTransformer().fit(column([True, False]))
    assert_equal(model.inverse_transform([[2], [np.nan]], restore_types=True), column([1, np.nan]))
    X = pl.DataFrame({"nan": [1, np.nan], "null": [1.0, None], "text": None}, strict=False)
    assert_equal(round_trip(X.cast({"text": pl.String})), X.cast({"text": pl.String}))


def test_python_objects_come_back_as_what_they_were_read_as():
    cells = {"d": [dt.date(9999, 1, 1), None], "n": [2**60 + 1, 3], "x": [Decimal("0.5"), None]}
    expected = {"d": np.array(cells["d"], "M8[s]"), "n": cells["n"], "x": [0.5, np.nan]}
    assert_equal(round_trip(pd.DataFrame(cells, dtype=object)), pd.DataFrame(expected))
    assert_equal(round_trip([[1, 2], [3, 4]]), np.array([[1, 2], [3, 4]]))
    rows = [[dt.datetime(2020, 1, 1, tzinfo=dt.UTC), 2**60 + 1], [None, 0.5]]
    assert round_trip(rows).tolist() == rows


@pytest.mark.parametrize(
    ("chunks", "dtype"),
    [
        ([np.int8([1]), np.uint8([200])], "i2"),
        ([np.int32([1]), np.float32([0.5])], "f8"),
        ([np.array([np.nan]), np.int8([1]), np.array([np.nan])], "i1"),
        ([np.array([1], "M8[s]"), np.array([1], "M8[ms]")], "M8[ms]"),
        ([np.int64([2**60 + 1]), np.uint64([2**63 + 1])], "u8"),
    ],
)
@pytest.mark.parametrize(
    "wrap", [column, lambda c: pd.DataFrame({"a": c}), lambda c: pa.table({"a": c})]
)
def test_chunks_get_a_dtype_that_holds_them_all(chunks, dtype, wrap):
    model = RankScoreTransformer()
    for chunk in chunks:
        model.partial_fit(wrap(chunk))
    values = np.concatenate([chunk.astype(dtype) for chunk in chunks if chunk == chunk])
    assert_equal(
        model.inverse_transform(model.transform(wrap(values)), restore_types=True), wrap(values)
    )


def test_groups_weights_thinning_and_dask():
    frame = MIXED.assign(g=["a", "b", "a"])[["when", "g", *MIXED.columns[1:]]]
    model = GroupedScoreTransformer(NormalScoreTransformer(), "g").set_output(transform="pandas")
    scores = model.fit_transform(frame, sample_weight=[1.5, 1, 2])
    assert_equal(model.inverse_transform(scores, frame, restore_types=True), MIXED)
    own = model.transformer_for("a").compact(1e-3)
    assert_equal(own.inverse_transform(scores.iloc[::2], restore_types=True), MIXED.iloc[::2])
    array = np.int16([[1, 2, 3], [6, 5, 4]])
    for X, lazy in (MIXED, dd.from_pandas(MIXED, 2)), (array, da.from_array(array, 1)):
        model = sklearn_rankscores.dask.fit(RankScoreTransformer(), lazy)
        back = model.inverse_transform(model.transform(X), restore_types=True)
        assert_equal(back if X is array else back.set_axis(X.index), X)


def test_a_gaussian_copula_keeps_each_tie_its_share(rng):
    rain, kind = rng.gamma(1, 5, 2000).round(1) * (rng.random(2000) < 0.4), rng.integers(0, 3, 2000)
    table = pd.DataFrame({"rain": rain, "n": rng.poisson(1 + rain), "kind": pd.cut(kind, 3)})
    normal = NormalScoreTransformer(interpolation="quantile")
    correlation = np.corrcoef(normal.fit_transform(table).T)
    draws = rng.multivariate_normal(np.zeros(3), correlation, 100_000)
    copy = normal.inverse_transform(draws, restore_types=True)
    assert copy.dtypes.equals(table.dtypes)
    for name in table:
        shares = table[name].value_counts(normalize=True).iloc[:3].loc[lambda share: share > 0.05]
        drawn = copy[name].value_counts(normalize=True)[shares.index]
        np.testing.assert_allclose(drawn, shares, atol=0.01)


def test_what_cannot_be_restored_says_why():
    matrix, model = sparse.csr_array([[1.0], [2.0]]), RankScoreTransformer()
    for fitted_on, scores in (matrix, [[1]]), (matrix.toarray(), matrix):
        with pytest.raises(ValueError, match="the input is sparse"):
            model.fit(fitted_on).inverse_transform(scores, restore_types=True)
    with pytest.raises(ValueError, match="restore_types must be True or False"):
        model.inverse_transform([[1]], restore_types="yes")
    old = pickle.loads((DATA / "format_1" / "plain.pickle").read_bytes())
    old.partial_fit(pd.DataFrame({"size": [1], "id": [1]}))
    with pytest.raises(ValueError, match="before format 3"):
        pickle.loads(pickle.dumps(old)).inverse_transform([[0, 0]], restore_types=True)


def test_unusual_types_still_fit_and_never_come_back_wrong():
    months_and_days = [[np.timedelta64(1, "M")], [np.timedelta64(40, "D")]]
    assert_equal(
        round_trip(months_and_days), column([2629746, 40 * 86400], "m8[s]").astype("m8[ns]")
    )
    if hasattr(pl, "Int128"):
        X = pl.DataFrame({"a": [10**25 + 1, None, 3]}, {"a": pl.Int128})
        assert_equal(round_trip(X), X)
    model = RankScoreTransformer().partial_fit(pl.DataFrame({"level": [None]}))
    with pytest.raises(ValueError, match="chunk of another library"):
        model.partial_fit(MIXED[["level"]]).inverse_transform([[1]], restore_types=True)


@pytest.mark.parametrize(
    "zone", ["EST", "GMT", "CET", "Etc/GMT+3", dt.timezone(dt.timedelta(hours=2))]
)
def test_zones_keep_their_names(zone):
    times = pd.to_datetime(["2020", "2021"]).tz_localize(zone)
    X = pd.DataFrame({"a": times, "b": pd.Categorical(times, ordered=True)}).set_axis(times, axis=1)
    assert_equal(round_trip(X), X)
    assert str(round_trip(X).dtypes.iloc[0]) == str(times.dtype)


def test_categorical_column_labels_keep_their_order():
    sizes = pd.Categorical(list("SLML"), ["S", "M", "L", "XL"], ordered=True)
    bins = pd.cut([1, 5, 9, 9], [0, 3, 6, 10])
    for keys in sizes, bins, [sizes, bins]:
        X = pd.crosstab(np.array([0, 0, 1, 1]), keys).reset_index(drop=True)
        assert_equal(round_trip(X), X)
    saved = skops.io.dumps(RankScoreTransformer().fit(X))
    assert skops.io.get_untrusted_types(data=saved) == ["sklearn_rankscores.RankScoreTransformer"]


@pytest.mark.parametrize("dtype", [float, int, bool, np.float32, np.uint8])
def test_sparse_columns_beside_dense_ones(dtype):
    X = pd.get_dummies(pd.DataFrame({"n": [1, 2, 3], "c": list("aba")}), sparse=True, dtype=dtype)
    X["filled"] = pd.arrays.SparseArray([7, 7, 1], fill_value=7)
    X["gaps"] = pd.arrays.SparseArray([np.nan, 0.5, 1])
    assert_equal(round_trip(X), X)


def test_decimals_saturate():
    X = pl.DataFrame({"a": [Decimal("1.5"), Decimal("900")]}, {"a": pl.Decimal(5, 2)})
    for table in X, X.to_arrow():
        model = NormalScoreTransformer(limits=(None, np.inf), out_of_bounds="extrapolate").fit(
            table
        )
        back = model.inverse_transform([[2], [np.inf], [-99]], restore_types=True)
        assert list(map(str, back["a"])) == ["999.99", "999.99", "-999.99"]
    largest = pa.table({"a": pa.array([Decimal("9999999999999999.99"), 1], pa.decimal128(18, 2))})
    assert_equal(round_trip(largest), largest)


def days(*texts):
    return list(np.array(texts, "M8[D]"))


@pytest.mark.parametrize(
    ("X", "limits", "expected"),
    [
        (column([3, 7]), (0.5, 9.5), [1, 9]),
        (column([3, 7], "u1"), (0.3, 9.7), [1, 9]),
        (pd.DataFrame({"a": [-7, -3]}), (-9.5, -0.5), [-9, -1]),
        (column([True, True]), (0.2, 1), [True, True]),
        (
            pd.DataFrame({"a": pd.Categorical(["c", "c"], list("abcde"), ordered=True)}),
            (0.2, 3.8),
            ["b", "d"],
        ),
        (
            pl.DataFrame({"a": [Decimal(3), Decimal(7)]}, {"a": pl.Decimal(5, 1)}),
            (0.52, 9.58),
            [Decimal("0.6"), Decimal("9.5")],
        ),
        (
            column(days("2020-01-05", "2020-01-06")),
            (dt.datetime(2020, 1, 1, 3), dt.datetime(2020, 1, 9, 21)),
            days("2020-01-02", "2020-01-09"),
        ),
        (
            pd.DataFrame({"a": pd.PeriodIndex(["2020-05", "2020-06"], freq="M")}),
            (dt.date(2020, 1, 3), dt.date(2020, 9, 28)),
            [pd.Period("2020-02"), pd.Period("2020-09")],
        ),
    ],
)
@pytest.mark.parametrize("descending", [False, True])
def test_rounding_stays_within_the_limits(X, limits, expected, descending):
    model = NormalScoreTransformer(limits=limits, descending=descending).fit(X)
    back = model.inverse_transform(column([9, -9] if descending else [-9, 9]), restore_types=True)
    assert list(back.ravel() if isinstance(back, np.ndarray) else back["a"]) == expected
    assert_equal(round_trip(X, model), X)
