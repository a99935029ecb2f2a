"""Advice on columns of text. tests/input/test_text.py has more of the separators."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from sklearn_rankscores import GroupedScoreTransformer, RankScoreTransformer, rank_scores
from sklearn_rankscores._input.tables.refusals import is_no_number
from sklearn_rankscores._input.tables.text_advice import advice_for

from . import told

IN_GENERAL = r"Correct that cell.*\(sep, decimal, na_values\).*ordered categories"


def read(cells, **options):
    return pd.read_csv(io.StringIO("\n".join(["x", *cells])), sep=";", **options)["x"]


def options_in(advice):
    return {name: eval(value) for name, value in re.findall(r"(\w+)=('[^']+'|\"'\")", advice)}


@pytest.mark.parametrize(
    ("cells", "quoted"),
    [
        (["7.25", "6.9", "7,4", "8.1"], "7,4"),
        (["1,234.5", "7,4"], "1,234.5"),
        (["0.250", "1.200.000"], "1.200.000"),
        (["NY", "ND", "TX"], "NY"),
        (["ND", "ND"], "ND"),
        (["<18", "18-24", ">65"], "<18"),
        (["<18", ">=18"], "<18"),
        (["0.5", "<0.01", "oops"], "<0.01"),
        (["12%", "most"], "12%"),
        (["3", "4", "9" * 100_000 + "x"], "999"),
    ],
    ids=lambda each: str(each)[:30],
)
def test_advice_that_would_not_serve_every_cell_is_general(make_frame, cells, quoted):
    said = told(f"such as '{quoted}.*{IN_GENERAL}", rank_scores, make_frame({"x": cells})).string
    assert not re.search("thousands|detection|percent|dates", said)


def test_the_general_advice():
    told(IN_GENERAL, rank_scores, read(["7.25", "6.9", "7,4", "8.1"]))
    assert rank_scores(read(["7.25", "6.9", "7.4", "8.1"])).tolist() == [2, 1, 3, 4]
    told(IN_GENERAL, rank_scores, read(["3", "?", "1"]))
    assert_array_equal(rank_scores(read(["3", "?", "1"], na_values="?")), [2, np.nan, 1])
    bands = ["18-24", "<18", ">65"]
    told(IN_GENERAL, rank_scores, bands)
    ordered = pd.Categorical(bands, categories=["<18", "18-24", ">65"], ordered=True)
    assert rank_scores(ordered).tolist() == [2, 1, 3]


def test_a_number_among_the_text_counts_as_a_cell():
    told(IN_GENERAL, rank_scores, pd.Series([7.25, "7,4", 8.1]))


@pytest.mark.parametrize(
    "cells",
    [
        ["1 484 279", "2 371 748", "950"],
        ["1'484'279.5", "2'371'748", "950"],
        ["1 484,5", "2 371", "950,25"],
        ["1\u202f484,5", "2\u202f371", "950,25"],
        ["14,84,279", "23,71,748.5", "950"],
        ["1.484.279", "2.371.748", "950"],
        ["1,5", "2,25e3", "-9,5"],
    ],
)
def test_both_ways_to_deal_with_separators(cells):
    said = told("each cell's text, (.*), and convert it to a number", rank_scores, cells)
    assert "dates" not in said.string
    edited = cells
    for separator in re.findall("remove every (.+?)(?: and then|$)", said[1]):
        edited = [cell.replace(eval(separator), "") for cell in edited]
    if "change ',' to '.'" in said[1]:
        edited = [cell.replace(",", ".") for cell in edited]
    assert rank_scores(list(map(float, edited))).tolist() == [2, 3, 1]
    if cells[0].isascii():
        assert rank_scores(read(cells, **options_in(said.string))).tolist() == [2, 3, 1]


@given(st.lists(st.text("0159.,", min_size=1, max_size=9), min_size=1, max_size=4))
def test_advice_reads_every_cell_and_changes_no_plain_number(cells):
    advice = advice_for(cells) or ""
    for choice in re.split(r", or with|\. Or, in", advice):
        if options := options_in(choice):
            for cell, value in zip(cells, read(cells, **options), strict=True):
                assert not isinstance(value, str)
                is_ambiguous = re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell)
                assert is_no_number(cell) or is_ambiguous or value == pytest.approx(float(cell))


@pytest.mark.parametrize("cells", [["12%", "80 %", "7.5"], ["$1,200.50", "$3,000", "-$80"]])
def test_signs_are_removed(cells):
    said = told("Remove the (percent|currency) signs", rank_scores, cells)
    cells = [cell.replace({"percent": "%", "currency": "$"}[said[1]], "") for cell in cells]
    assert rank_scores(read(cells, **options_in(said.string))).tolist() == [2, 3, 1]


def test_values_beyond_a_detection_limit():
    column = pd.Series(["0.5", "<0.02", "ND", "0.03", ">100", "99"])
    told("under every measured value, such as half the lowest limit", rank_scores, column)
    replaced = column.replace({"<0.02": "0.01", "ND": "0.01", ">100": "101"}).astype(float)
    assert rank_scores(replaced).tolist() == [4, 1.5, 1.5, 3, 6, 5]


def test_a_title_is_skipped():
    lines = ["rain", "0", "2.5", "1"]
    told("If the file has a title above its header.*skiprows=", rank_scores, read(lines))
    text = io.StringIO("\n".join(["Weather report", *lines]))
    assert rank_scores(pd.read_csv(text, skiprows=1))["rain"].tolist() == [1, 3, 2]


def test_dates_as_text_are_converted():
    days = pd.Series(["2024-03-10", "2023-12-31", "2024-01-05"])
    told("Convert it to dates", rank_scores, days)
    assert rank_scores(pd.to_datetime(days)).tolist() == [3, 1, 2]
    days[3] = "Total"
    told("'Total' in row 3. Convert it to dates, once.*marked as missing", rank_scores, days)
    assert_array_equal(rank_scores(pd.to_datetime(days.mask(days == "Total"))), [3, 1, 2, np.nan])


@pytest.mark.parametrize("text", ["2024-03-10-10", "2024-03-10-10:00", "2024-03-10-1000"])
def test_an_hour_or_an_offset(text):
    X = pd.DataFrame({"when": pd.date_range("2024-03-10 09:00", periods=3, freq="h")})
    ambiguity = "is ambiguous.*time of day or an offset.*write '(.*)'"
    model = RankScoreTransformer().fit(X)
    written = told(ambiguity, model.transform, pd.DataFrame({"when": [text]}))[1]
    assert model.transform(pd.DataFrame({"when": [written]})) == 2

    grouped = GroupedScoreTransformer(RankScoreTransformer(), "when", unseen="raise")
    grouped.fit(pd.concat([X, X]).assign(x=[1, 2, 3, 4, 5, 6]))
    written = told(ambiguity, grouped.transform, pd.DataFrame({"when": [text], "x": 5}))[1]
    assert grouped.transform(pd.DataFrame({"when": [written], "x": 5})) == 2


def test_text_that_is_no_date_after_a_fit():
    model = RankScoreTransformer().fit(np.array([["2024-01-01"], ["2024-12-31"]], "M8[D]"))
    example = told("such as '(.*?)'.*mark it as missing", model.transform, [["31/12/2024"]])[1]
    assert_array_equal(model.transform([[example], [None]]).ravel(), [2, np.nan])
