"""The one message for a column that is not numbers. Each thing that it lists leads to the ranks."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from sklearn_rankscores import RankScoreTransformer, rank_scores

from . import told

WHAT_TO_CHECK = (
    r"how the file was read: the separator, the decimal and thousands marks, the words for a "
    r"missing value, and any title.*dates with their format stated.*ordered categories.*leave"
)


def read(lines, **options):
    return pd.read_csv(io.StringIO("\n".join(lines)), **{"sep": ";"} | options)


@pytest.mark.parametrize(
    ("cells", "row"),
    [
        (["7.25", "6.9", "7,4"], 2),
        (["NY", "ND"], 0),
        (["0.5", "<0.01", "oops"], 1),
        (["12%", "most"], 0),
        (["3", "4", "9" * 100_000 + "x"], 2),
        ([None, "1", "2"], 1),
        (["04/03/2024", "05/03/2024"], 0),
        (["2024-01-01", "2024-01-02", "Total"], 2),
        (["1/2/2024", "1/3/2024", "n/a"], 2),
    ],
    ids=lambda each: str(each)[:30],
)
def test_every_cause_gets_the_same_message_and_its_first_cell(make_frame, cells, row):
    said = told(WHAT_TO_CHECK, rank_scores, make_frame({"x": cells})).string
    assert said.startswith(
        f"Cannot rank column 'x': it holds text, such as {cells[row]!r} in row {row}"
    )


@pytest.mark.parametrize(
    "cells", [pd.Categorical([3, 1]), np.array([3j, 1]), pd.Series([dt.time(3), dt.time(1)])]
)
def test_what_else_has_no_order_gets_it_too(cells):
    told(f"in row 0.*{WHAT_TO_CHECK}", rank_scores, cells)


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        (["x,y", "2,0", "3,0", "1,0"], {"sep": ","}),
        (["x", "7,4", "10", "0,25"], {"decimal": ","}),
        (["x", "1,484.5", "2,371", "950"], {"thousands": ","}),
        (["x", "2", "3", "1", "?"], {"na_values": "?"}),
        (["Weather report", "x", "2", "3", "1"], {"skiprows": 1}),
    ],
)
def test_the_file_is_read_again(lines, options):
    told(WHAT_TO_CHECK, rank_scores, read(lines))
    assert rank_scores(read(lines, **options))["x"].tolist()[:3] == [2, 3, 1]


def test_dates_are_converted_with_their_format():
    days = ["04/03/2024", "03/04/2024", "05/01/2024"]
    told("format stated, as day and month can swap", rank_scores, days)
    assert rank_scores(pd.to_datetime(days, format="%d/%m/%Y")).tolist() == [2, 3, 1]
    assert rank_scores(pl.Series(days).str.to_date("%d/%m/%Y")).to_list() == [2, 3, 1]


def test_labels_become_ordered_categories():
    bands = ["18-24", "<18", ">65"]
    told("ordered categories, listed from lowest to highest", rank_scores, bands)
    ordered = pd.Categorical(bands, categories=["<18", "18-24", ">65"], ordered=True)
    assert rank_scores(ordered).tolist() == [2, 1, 3]


def test_text_that_is_no_date_after_a_fit():
    model = RankScoreTransformer().fit(np.array([["2024-01-01"], ["2024-12-31"]], "M8[D]"))
    example = told("such as '(.*?)'.*mark it as missing", model.transform, [["31/12/2024"]])[1]
    assert_array_equal(model.transform([[example], [None]]).ravel(), [2, np.nan])
