"""Records as they come from JSON, and errors that give the line that works."""

import json

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from sklearn_rankscores import GroupedScoreTransformer, RankScoreTransformer, dask, rank_scores

from ..helpers import assert_equal

TIMES = pd.to_datetime(["2024-03-01T10:00:00.000000002", None, "2024-03-01T10:00:00.000000001"])


def through_json(frame):
    def as_text(time):
        return None if time is pd.NaT else time.isoformat()

    return json.loads(json.dumps(frame.to_dict("records"), default=as_text))


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_instants_may_come_as_iso_text(make_frame, zone):
    X = pd.DataFrame({"when": TIMES.tz_localize(zone), "n": [1, 2, 3]})
    model = RankScoreTransformer().fit(X)
    records = pd.DataFrame(through_json(X)).astype(object)
    served = make_frame(records.where(records.notna(), None).to_dict("list"))
    assert_array_equal(model.transform(served), [[2, 1], [np.nan, 2], [1, 3]])
    model.partial_fit(served)
    assert model.reference_weights_[0].tolist() == [2, 2]
    assert_equal(model.inverse_transform(model.transform(X), restore_types=True), X)


def test_each_form_of_iso_text():
    model = RankScoreTransformer().fit(np.array([["2024-01"], ["2024-02"], ["2024-03"]], "M8[M]"))
    texts = ["2024-02", "2024-02-01", "20240201", "2024-02-01 00:00", "2024-02-01T00:00:00.000"]
    for X in np.array(texts)[:, None], pd.DataFrame(texts), pd.DataFrame(texts, dtype="category"):
        assert model.transform(X).ravel().tolist() == [2] * 5
    lazy = dask.transform(model, dd.from_pandas(pd.DataFrame(texts), 2))
    assert lazy.compute()[0].tolist() == [2] * 5
    with pytest.raises(ValueError, match=r"'01/02/2024' in row 1 is no ISO 8601 date"):
        model.transform([["2024-02"], ["01/02/2024"]])
    with pytest.raises(ValueError, match="'instant with a time zone', but in the fit it was"):
        model.transform([["2024-02-01T00:00Z"]])


def test_a_chunk_of_text_can_be_finer_than_the_dates_of_the_fit():
    model = RankScoreTransformer().fit(pl.DataFrame({"a": np.array(["2024-01-01"], "M8[D]")}))
    model.partial_fit(pl.DataFrame({"a": ["2024-01-01T12:00"]}))
    back = model.inverse_transform([[2]], restore_types=True)
    assert back["a"][0].isoformat() == "2024-01-01T12:00:00"


@pytest.mark.parametrize("by", ["day", ["site", "day"]])
def test_dates_that_label_groups_may_come_as_iso_text(by):
    days = pd.to_datetime(["2024-01-01", "2024-01-02"] * 2)
    X = pd.DataFrame({"day": days, "site": 1, "x": [1, 9, 2, 8]})
    model = GroupedScoreTransformer(RankScoreTransformer(), by, unseen="raise").fit(X)
    assert model.transform(pd.DataFrame(through_json(X)))[:, -1].tolist() == [1, 2, 2, 1]


@pytest.mark.parametrize("is_grouped", [False, True])
def test_records_and_rows_get_the_line_that_works(is_grouped):
    level = pd.Categorical(["lo", "hi"], ["lo", "hi"], ordered=True)
    X = pd.DataFrame({"when": TIMES.dropna(), "level": level, "n": [1, 1]})
    model = RankScoreTransformer()
    model = (GroupedScoreTransformer(model, "n") if is_grouped else model).fit(X)
    records, expected = through_json(X), model.transform(X)
    for wrong, line in [
        (records, "got a 1D array"),
        (records[0], "an array or a table; got a dict"),
        (X.iloc[1], r"X\.iloc\[\[i\]\]"),
        (X.iloc[1].tolist(), "got a 1D array"),
        (np.ones((2, 2, 3)), "a table of 2 dimensions; got 3"),
    ]:
        with pytest.raises(ValueError, match=line):
            model.transform(wrong)
    assert_array_equal(model.transform(pd.DataFrame(records)), expected)
    assert_array_equal(model.transform(X.iloc[[1]]), expected[1:])


def test_every_column_of_text_is_named(make_frame):
    columns = {"a": ["x"], "b": [1], "c": ["y"], "d": ["z"]}
    with pytest.raises(ValueError, match=r"column 'a': .*Nor can columns 'c', 'd' be ranked"):
        rank_scores(make_frame(columns))
    for rows in [["x", 1, "y"]], np.array([["x", 1, "y"]]):
        with pytest.raises(ValueError, match=r"column 0: .*Nor can column 2 be"):
            rank_scores(rows)


@pytest.mark.parametrize("shape", [(4, 4), (3, 5), (2, 3, 4)])
def test_a_label_for_each_cell_gets_the_lines_that_work(rng, shape):
    x, groups = rng.normal(size=shape), rng.integers(0, 2, shape)
    with pytest.raises(ValueError, match=r"(columns|along axis 1)\. .*by date and sector") as error:
        rank_scores(x, axis=1, groups=groups)
    first, second = str(error.value).partition("pool the cells: ")[2].split("; ")
    names = {"np": np, "rank_scores": rank_scores, "x": x, "groups": groups}
    exec(first, names)
    ranks = eval(second.partition(". For")[0], names)
    long = pd.DataFrame({"x": x.ravel(), "g": groups.ravel(), "date": names["dates"].ravel()})
    assert_array_equal(ranks.ravel(), long.groupby(["date", "g"])["x"].rank())


def test_along_the_rows_many_keys_are_refused_and_errors_say_columns(rng):
    x = rng.normal(size=(3, 8))
    with pytest.raises(ValueError, match="groups has the shape of x"):
        rank_scores(x, groups=x > 0)
    assert (rank_scores(x, groups=[pd.Series([0, 0, 0])] * 8) == rank_scores(x)).all()
    assert (rank_scores(x, axis=1, groups=list(np.zeros((3, 8)))) == rank_scores(x, axis=1)).all()
    for name in "groups", "sample_weight":
        with pytest.raises(ValueError, match="each of the 8 columns"):
            rank_scores(x, axis=1, **{name: [1, 2, 3]})
