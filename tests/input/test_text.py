"""Tables that come as text: dates and categories, after a fit."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from sklearn_rankscores import RankScoreTransformer

#: Each text, and the same instant in its plainest form.
INSTANTS = {
    "2024-03": "2024-03-01",
    "20240310": "2024-03-10",
    "2024-03-10 10": "2024-03-10 10:00",
    "20240310T103015.25": "2024-03-10 10:30:15.25",
    "2024-03-10T10:30:15.123456789": "2024-03-10 10:30:15.123456789",
    "2024-03-10T10:30Z": "2024-03-10 10:30+00:00",
    "2024-03-10 10:30:15 +01": "2024-03-10 09:30:15+00:00",
    "2024-03-10T10:30+0130": "2024-03-10 09:00+00:00",
}


@pytest.mark.parametrize(("text", "plain"), INSTANTS.items())
def test_an_instant_is_read_as_its_writer_meant_it(text, plain):
    instant = pd.Timestamp(plain).as_unit("ns")
    neighbours = [instant + pd.Timedelta(step, "ns") for step in (-1, 0, 1)]
    model = RankScoreTransformer().fit(pd.DataFrame({"when": neighbours}))
    assert model.transform(pd.DataFrame({"when": [text]})) == 2


@pytest.mark.parametrize(
    "text",
    ["2024-03-10T24:00", "2024-03-10T10:60", "2024-02-30", "2024-W10", "04/03/2024", "now", ""],
)
def test_what_is_no_iso_date_to_pandas_is_refused(text):
    model = RankScoreTransformer().fit([[dt.datetime(2024, 3, 10)]])
    with pytest.raises(ValueError, match="in row 1 is no ISO 8601 date"):
        model.transform([["2024-02-28"], [text]])


def test_offsets_may_differ_but_text_without_one_is_not_utc():
    hours = pd.date_range("2024-03-10 09:00", periods=3, freq="h", tz="UTC")
    model = RankScoreTransformer().fit(hours.to_frame().to_numpy())
    texts = [["2024-03-10T12:00+01:00"], ["2024-03-10T12:00+03:00"], ["2024-03-10T10:00Z"]]
    assert model.transform(texts).ravel().tolist() == [3, 1, 2]
    with pytest.raises(ValueError, match="Convert them to one kind"):
        model.transform([*texts, ["2024-03-10T10:00"]])


@pytest.mark.parametrize(
    "labels", [[5, 1, 2], [5.5, 1.0, 2.0], ["5", "1", "2"], [2**60 + 1, 2**60, 2]]
)
def test_numbers_match_the_ordered_categories_that_they_label(make_frame, labels):
    codes = pd.DataFrame({"grade": pd.Categorical(labels, labels, ordered=True)})
    model = RankScoreTransformer().fit(codes)
    numbers = [int(label) if isinstance(label, str) else label for label in labels]
    for cells in numbers[::-1], list(map(str, numbers[::-1])):
        assert_array_equal(model.transform(make_frame({"grade": cells})).ravel(), [3, 2, 1])
    assert_array_equal(model.transform(make_frame({"grade": [2, None]})).ravel(), [3, np.nan])
    with pytest.raises(ValueError, match="category 3 in column 'grade' is unknown"):
        model.transform(make_frame({"grade": [2, 3]}))

    model.partial_fit(make_frame({"grade": [2, 2]}))
    assert model.reference_weights_[0].tolist() == [1, 1, 3]
    back = model.inverse_transform(model.transform(codes), restore_types=True)
    pd.testing.assert_frame_equal(back, codes)


@pytest.mark.parametrize("text", ["true", "01", " 1", "1e0"])
def test_other_text_is_not_guessed_to_be_a_category(text):
    model = RankScoreTransformer().fit(pl.DataFrame({"x": ["0", "1"]}, {"x": pl.Enum(["0", "1"])}))
    with pytest.raises(ValueError, match=f"category {text!r} in column 'x' is unknown"):
        model.transform(pl.DataFrame({"x": [text]}))


def test_labelled_amounts_are_positions():
    X = pd.DataFrame({"pay": pd.Categorical([0, 10, 400, 20], ordered=True)})
    model = RankScoreTransformer(bandwidth=0.5)
    assert_array_equal(model.fit_transform(X), model.fit_transform([[0], [1], [3], [2]]))
