"""Dates, durations and ordered categories, and the rule that a column keeps its kind."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import skops.io
from numpy.testing import assert_array_equal

from sklearn_rankscores import GroupedScoreTransformer as Grouped
from sklearn_rankscores import (
    NormalScoreTransformer,
    RankScoreTransformer,
    rank_scores,
    tie_statistics,
)

from ..helpers import assert_same_model, column

LEVELS = ["low", "mid", "high"]
DAYS = np.array(["2020-01-01", "2020-01-03", "2020-01-11"], dtype="M8[D]")
TOKYO = dt.timezone(dt.timedelta(hours=9))


def ordered(labels, levels=LEVELS):
    return pd.DataFrame({"a": pd.Categorical(labels, levels, ordered=True)})


def dictionary(indices, levels=LEVELS):
    return pa.DictionaryArray.from_arrays(pa.array(indices, pa.int8()), levels, ordered=True)


def assert_ranks(data, expected):
    model = RankScoreTransformer()
    for ranks in model.fit_transform(data), model.transform(data), rank_scores(data):
        assert_array_equal(np.asarray(ranks, dtype=float).ravel(), expected)


@pytest.mark.parametrize(
    "make",
    [
        lambda n: dt.date(2019 + n, 1, 1),
        lambda n: dt.datetime(2020, 1, 1, microsecond=n),
        lambda n: dt.datetime(2020, 1, 1, microsecond=n, tzinfo=dt.UTC),
        lambda n: dt.timedelta(days=50_000, microseconds=n),
    ],
)
def test_times_in_every_container(make_frame, make):
    values = [make(1), None, make(2)]
    for data in make_frame({"a": values}), [[value] for value in values]:
        assert_ranks(data, [1, np.nan, 2])


@pytest.mark.parametrize("kind", "Mm")
@pytest.mark.parametrize("unit", ["Y", "M", "W", "D", "h", "s", "10ms", "us", "ns", "ps", "as"])
def test_every_numpy_unit_is_exact_far_from_1970(kind, unit):
    far = 10**6 if unit in "YMWD" else 2**62
    times = column([far + 1, -(2**63), far, -far]).astype(f"{kind}8[{unit}]")
    assert_ranks(times, [3, np.nan, 2, 1])
    assert_ranks(list(times), [3, np.nan, 2, 1])
    assert_ranks(np.ma.array(times, mask=[0, 0, 1, 0]), [2, np.nan, np.nan, 1])


def test_periods_and_a_date_beyond_int64_nanoseconds():
    assert_ranks(
        pd.DataFrame({"a": pd.PeriodIndex(["2021", None, "2020"], freq="Y")}), [2, np.nan, 1]
    )
    ends = [dt.datetime.max, dt.datetime.max - dt.timedelta(microseconds=1), dt.datetime.min]
    assert_ranks(pl.DataFrame({"a": ends}), [3, 2, 1])


@pytest.mark.parametrize(
    "convert",
    [
        lambda days: column(days.astype("M8[ns]")),
        lambda days: column(days.tolist(), object),
        lambda days: pd.DataFrame(days.astype("M8[ms]")),
        lambda days: [[pd.Timestamp(day)] for day in days],
    ],
)
def test_a_fit_in_seconds_serves_any_unit(convert):
    model = RankScoreTransformer().fit(column(DAYS.astype("M8[s]")))
    assert_array_equal(
        model.transform(convert(DAYS + np.array([1, 0, -2], "m8[D]"))).ravel(), [1.5, 2, 2.75]
    )


def test_a_fit_in_one_zone_serves_another(make_frame):
    utc = pd.DataFrame({"a": pd.to_datetime(DAYS.astype("M8[s]"), utc=True)})
    model = RankScoreTransformer().fit(utc)
    assert model.transform(make_frame({"a": [dt.datetime(2020, 1, 2, 9, tzinfo=TOKYO)]})) == 1.5
    new_york = pl.from_pandas(utc).with_columns(
        pl.col("a").dt.convert_time_zone("America/New_York")
    )
    assert model.transform(new_york).ravel().tolist() == [1, 2, 3]


def test_as_numbers_times_are_nanoseconds():
    model = RankScoreTransformer().fit(column(DAYS))
    nanoseconds = DAYS.astype("M8[ns]").astype(np.int64)
    assert_array_equal(model.reference_values_[0], nanoseconds)
    assert model.inverse_transform([[2]]) == nanoseconds[1]
    assert rank_scores(DAYS, fuzz=2 * 86400e9).tolist() == [1.5, 1.5, 3]
    assert tie_statistics(DAYS[[0, 0, 1]]).tied_pairs == 1


@pytest.mark.parametrize(
    "frame",
    [
        ordered(["low", "high", None, "mid"]),
        pl.DataFrame({"a": ["low", "high", None, "mid"]}, {"a": pl.Enum(LEVELS)}),
        pa.table({"a": dictionary([0, 2, None, 1])}),
        pa.table({"a": dictionary([0, 2, None, 1])}).to_pandas(types_mapper=pd.ArrowDtype),
        pa.table({"a": pa.chunked_array([dictionary([0, 1], LEVELS[::2]), dictionary([None, 1])])}),
    ],
)
def test_ordered_categories_are_ranked_by_their_order_and_matched_by_label(frame):
    assert_ranks(frame, [1, 3, np.nan, 2])
    model = RankScoreTransformer().fit(ordered(["high", "low", "mid"], ["none", *LEVELS]))
    assert model.reference_values_[0].tolist() == [1, 2, 3]
    assert_array_equal(model.transform(frame).ravel(), [1, 3, np.nan, 2])


def test_an_unknown_category_is_named():
    model = RankScoreTransformer().fit(ordered(LEVELS))
    assert model.transform(ordered(["low"], ["top", "low"])) == 1
    for call in model.transform, model.partial_fit:
        with pytest.raises(ValueError, match=r"category 'top' in column 'a' is unknown"):
            call(ordered(["low", "top"], ["low", "top"]))


def test_arrow_chunks_that_disagree_on_the_order_are_refused():
    with pytest.raises(ValueError, match="chunks list their categories in different ways"):
        rank_scores(pa.chunked_array([dictionary([0]), dictionary([0], LEVELS[::-1])]))


def test_bins_are_saved_as_plain_data():
    bins = pd.DataFrame({"a": pd.cut([9, 1, 5], [0, 2, 6, 10])})
    saved = pickle.dumps(RankScoreTransformer().fit(bins))
    assert b"pandas" not in saved
    assert pickle.loads(saved).transform(bins).ravel().tolist() == [3, 1, 2]


KINDS = {
    "number": pd.DataFrame({"a": [1]}),
    "instant": pd.DataFrame({"a": pd.to_datetime(["2020"])}),
    "instant with a time zone": pd.DataFrame({"a": pd.to_datetime(["2020"], utc=True)}),
    "duration": pd.DataFrame({"a": pd.to_timedelta(["1h"])}),
    "ordered category": ordered(["mid"]),
}


@pytest.mark.parametrize("fitted", KINDS)
@pytest.mark.parametrize("given", KINDS)
def test_a_column_keeps_its_kind_unless_it_is_empty(fitted, given):
    model = pickle.loads(pickle.dumps(RankScoreTransformer().fit(KINDS[fitted])))
    nothing = KINDS[given].reindex([9])
    assert np.isnan(model.transform(nothing))
    with pytest.warns(UserWarning, match="Nothing to rank"):
        late = RankScoreTransformer().partial_fit(nothing)
    assert_same_model(late.partial_fit(KINDS[fitted]).partial_fit(nothing), model)
    for call in [model.transform, late.partial_fit] * (fitted != given):
        with pytest.raises(ValueError, match=f"column 'a' is '{given}'.*was '{fitted}'"):
            call(KINDS[given])


def test_kinds_are_not_mixed():
    with pytest.raises(ValueError, match=r"mixes.*row 0 \(instant\).*5 in row 1 \(number\)"):
        rank_scores([dt.date(2020, 1, 1), 5])
    with pytest.raises(ValueError, match=r"row 0 \(duration\).*row 1 \(number\)"):
        rank_scores([np.timedelta64(1, "D"), 5])
    both = pd.DataFrame({"a": DAYS, "b": [1, 2, 3]})
    with pytest.raises(ValueError, match="Cannot rank across columns 'a', 'b'"):
        rank_scores(both, axis=1)
    assert rank_scores(both.assign(b=DAYS[::-1]), axis=1)["a"].tolist() == [1, 1.5, 2]


def test_weights_and_scores_must_be_numbers():
    with pytest.raises(ValueError, match="sample_weight must hold numbers"):
        rank_scores([1, 2, 3], sample_weight=DAYS - DAYS[0])
    with pytest.raises(ValueError, match="X must hold numbers"):
        RankScoreTransformer().fit(column(DAYS)).inverse_transform(column(DAYS))


@pytest.mark.parametrize(
    "served",
    [
        pd.DataFrame({"a": ["high", None, "low"], "x": 1}),
        pd.DataFrame({"a": ["high", np.nan, "low"], "x": 1}, dtype=object),
        pd.DataFrame({"a": pd.Categorical(["high", None, "low"]), "x": 1}),
        pl.DataFrame({"a": ["high", None, "low"], "x": 1}),
        pl.DataFrame({"a": pl.Series(["high", None, "low"], dtype=pl.Categorical), "x": 1}),
        pa.table({"a": ["high", None, "low"], "x": [1] * 3}),
        pa.table({"a": pa.array(["high", None, "low"]).dictionary_encode(), "x": [1] * 3}),
        [["high", 1], [None, 1], ["low", 1]],
    ],
)
@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
def test_a_fitted_category_can_be_served_as_its_labels(served):
    frame = ordered(LEVELS).assign(x=1)
    model = RankScoreTransformer().fit(frame)
    assert_array_equal(model.transform(served)[:, 0], [3, np.nan, 1])
    assert_array_equal(Grouped(model, "x").fit(frame).transform(served).ravel(), [3, np.nan, 1])
    assert model.partial_fit(served).reference_weights_[0].tolist() == [2, 1, 2]


def test_text_must_be_a_fitted_category():
    model = RankScoreTransformer().fit(ordered(LEVELS))
    assert model.transform(pd.DataFrame({"a": ["mid"]})) == 2
    with pytest.raises(ValueError, match="category 'Mid' in column 'a' is unknown"):
        model.transform(pd.DataFrame({"a": ["Mid"]}))
    with pytest.raises(ValueError, match="it holds text"):
        model.fit(pd.DataFrame({"a": ["mid"]}))


def test_bins_and_periods_match_from_arrow_and_bins_from_csv():
    months = pd.PeriodIndex(["2020-03", "2020-01", "2020-02"], freq="M")
    frame = pd.DataFrame({"a": pd.cut([9.5, 1, 5], 3), "b": months})
    table, text = pa.table(frame), frame.assign(a=frame["a"].astype(str))
    for fitted, served in (frame, table), (table, frame), (table, text):
        assert RankScoreTransformer().fit(fitted).transform(served).T.tolist() == [[3, 1, 2]] * 2


SECONDS = pd.DataFrame({"t": pd.Timestamp("2024") + pd.to_timedelta([0, 2, 5], "s")})


@pytest.mark.parametrize(
    "fuzz",
    [
        pd.Timedelta("2s"),
        np.timedelta64(2, "s"),
        dt.timedelta(seconds=2),
        np.array([2 * 10**9], "m8[ns]"),
    ],
)
def test_fuzz_can_be_a_duration(fuzz):
    expected = [1.5, 1.5, 3]
    for frame in SECONDS, SECONDS - SECONDS["t"][0]:
        assert rank_scores(frame["t"], fuzz=fuzz).tolist() == expected
        assert rank_scores(frame.T, fuzz=fuzz, axis=1).to_numpy().ravel().tolist() == expected
        assert tie_statistics(frame["t"], fuzz=fuzz).tied_pairs == 1
        model = RankScoreTransformer(fuzz=fuzz)
        assert Grouped(model, "g").fit_transform(frame.assign(g=0)).ravel().tolist() == expected
        saved = skops.io.dumps(model.fit(frame))
        assert skops.io.get_untrusted_types(data=saved) == [
            "sklearn_rankscores.RankScoreTransformer"
        ]
        opened = skops.io.loads(saved, trusted=["sklearn_rankscores.RankScoreTransformer"])
        assert opened.fuzz == fuzz
        assert opened.fit_transform(frame).ravel().tolist() == expected
    for call in (
        lambda: model.fit([[1]]),
        lambda: Grouped(model, 1).fit([[1, 2]]),
        lambda: rank_scores([1], fuzz=fuzz),
    ):
        with pytest.raises(ValueError, match="fuzz gives column 0 a value of kind 'duration'"):
            call()


@pytest.mark.parametrize("low", [pd.Timestamp("2023"), np.datetime64("2023"), dt.date(2023, 1, 1)])
def test_a_limit_can_be_an_instant(low):
    model = NormalScoreTransformer(limits=([low, 0], None)).fit(SECONDS.assign(x=1))
    opened = pickle.loads(pickle.dumps(model))
    assert opened.inverse_transform([[-99, -99]]).tolist() == [[pd.Timestamp("2023").value, 0]]
    for limit, message in [
        (pd.Timestamp("2024-01-01 00:00:01"), "below its lower limit"),
        (pd.Timestamp("2023", tz="UTC"), "column 't' a value of kind 'instant with a time zone'"),
        (pd.NaT, "limits must be"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.set_params(limits=(limit, None)).fit(SECONDS)


@pytest.mark.parametrize("name", ["bandwidth", "max_error", "n_jobs", "tail_exponent"])
def test_a_numpy_duration_is_no_number(name):
    with pytest.raises(ValueError, match=f"{name} must be"):
        NormalScoreTransformer(**{name: np.timedelta64(2, "s")}).fit(SECONDS)
