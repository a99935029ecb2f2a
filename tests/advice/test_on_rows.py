"""Advice on weights, labels and groups. tests/api/test_group_warnings.py has two more."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone

from sklearn_rankscores import GroupedScoreTransformer, RankScoreTransformer, rank_scores

from ..helpers import all_estimators
from . import told

PANEL = pd.DataFrame({"key": ["a", "a", "b", "b"], "x": [5, 6, 8, 7]})
RANKS = [1, 2, 2, 1]


def by(key, **settings):
    return GroupedScoreTransformer(RankScoreTransformer(), key, **settings)


def test_huge_weights_are_scaled_down():
    x, weights = PANEL["x"], np.full(4, 1e16)
    told("Scale the weights down", rank_scores, x, "hazen", sample_weight=weights)
    assert_allclose(
        rank_scores(x, "hazen", sample_weight=weights / 1e9), np.array([1, 3, 7, 5]) / 8
    )


def test_a_batch_with_weights_goes_to_the_function():
    model = GroupedScoreTransformer(RankScoreTransformer(), "key", reference="batch")
    told(r"rank_scores\(x, groups=", model.fit, PANEL[["key", "x"]], sample_weight=[3, 1, 1, 1])
    ranks = rank_scores(PANEL["x"], groups=PANEL["key"], sample_weight=[3, 1, 1, 1])
    assert ranks.tolist() == [2, 4, 2, 1]


@pytest.mark.parametrize("name", ["sample_weight", "groups"])
@pytest.mark.parametrize("form", ["rows", "columns", "xarray"])
def test_an_index_in_another_order_is_aligned(name, form):
    X, axis = pd.DataFrame({"x": [5, 6, 8]}, index=list("abc")), int(form == "columns")
    argument = pd.Series([1, 1, 2], list("abc"))
    expected = rank_scores(X["x"], **{name: argument})
    X, argument = X.T if axis else X, argument[::-1]
    if form == "xarray":
        X, argument = X["x"].to_xarray(), argument.to_xarray()
    calls = told(
        r"by label, pass (\S*)\. .* pass (\S*)\.", rank_scores, X, axis=axis, **{name: argument}
    )
    aligned, as_it_is = (eval(call, {"X": X, name: argument, "np": np}) for call in calls.groups())
    assert_array_equal(np.ravel(rank_scores(X, axis=axis, **{name: aligned})), expected)
    by_position = rank_scores([5, 6, 8], **{name: [2, 1, 1]})
    assert_array_equal(np.ravel(rank_scores(X, axis=axis, **{name: as_it_is})), by_position)


@pytest.mark.parametrize("index", [list("ppqq"), list("pqrs")], ids=["repeats", "differs"])
def test_an_index_that_cannot_be_aligned_is_not_advised_to_be(index):
    table = PANEL.set_axis(index)
    other = table["key"].set_axis(list("qqpp"))
    said = told("take both from one dataframe", rank_scores, table["x"], groups=other)
    assert "reindex" not in said.string
    assert rank_scores(table["x"], groups=table["key"]).tolist() == RANKS


@pytest.mark.parametrize("model", all_estimators(), ids=lambda model: type(model).__name__)
@pytest.mark.parametrize(
    "labels", [[7, 2023, 2024], [0, 1, 2], list(pd.date_range("2024", periods=3))]
)
def test_columns_that_are_not_named_by_text_are_put_in_order(rng, model, labels):
    X = pd.DataFrame(np.column_stack([np.arange(40) % 2, rng.normal(size=(40, 2))]), columns=labels)
    model = clone(model).fit(X, rng.normal(size=40))
    call = getattr(model, "predict", None) or model.transform
    swapped = X.iloc[:, [0, 2, 1]]
    for table in swapped, xr.DataArray(swapped):
        told("another order.*put its columns in the fit's order: (7|0|2024-01-01)", call, table)
    assert_allclose(call(swapped[labels]), call(X.to_numpy()), atol=1e-12)
    assert_allclose(call(X.set_axis([5, 6, 9], axis=1)), call(X), atol=1e-12)
    if isinstance(model, GroupedScoreTransformer):
        told("scores has the labels", model.inverse_transform, swapped.iloc[:, 1:], X[labels[0]])
    elif hasattr(model, "partial_fit"):
        for method in model.inverse_transform, model.partial_fit:
            told("another order", method, swapped)


def test_labels_are_cleaned():
    labels = pd.Series(["Caf\u00e9", "cafe\u0301 ", "tea", "tea"])
    told("NFKC, strip the spaces and lower the case", rank_scores, PANEL["x"], groups=labels)
    cleaned = labels.str.normalize("NFKC").str.strip().str.lower()
    assert rank_scores(PANEL["x"], groups=cleaned).tolist() == RANKS

    labels = pd.Series([1, "1", "tea", "tea"])
    told("read all the labels as text", rank_scores, PANEL["x"], groups=labels)
    assert rank_scores(PANEL["x"], groups=labels.astype(str)).tolist() == RANKS

    model, as_text = by("key").fit(PANEL.assign(key=[1, 1, 2, 2])), PANEL.assign(key=list("1122"))
    told("Convert the labels", model.transform, as_text)
    assert model.transform(as_text.astype(int)).ravel().tolist() == RANKS


def test_what_may_be_rows_or_columns_of_labels():
    keys = [np.array([1, 1]), np.array([2, 2])]
    told(r"np\.vstack\(groups\) for rows, or np\.column_stack", rank_scores, [5, 6], groups=keys)
    assert rank_scores([5, 6], groups=np.vstack(keys)).tolist() == [1, 1]
    assert rank_scores([5, 6], groups=np.column_stack(keys)).tolist() == [1, 2]


def test_a_label_in_each_cell():
    x, groups = np.array([[3, 1, 2], [1, 3, 2]]), np.array([[0, 0, 1], [0, 1, 1]])
    dates, call = told(r"dates = (.*); (.*\]\))\.", rank_scores, x, axis=1, groups=groups).groups()
    dates = eval(dates)
    assert eval(call).tolist() == [[2, 1, 1], [1, 2, 1]]


def test_the_inverse_gets_the_fits_keys():
    X = PANEL.assign(year=2024)
    model, keys = by(["key", "year"]).fit(X), X[["year", "key"]].rename(columns={"year": "y"})
    scores = model.transform(X)
    told(
        "Give it those names, or put its keys in that order", model.inverse_transform, scores, keys
    )
    for mended in keys.rename(columns={"y": "year"}), keys[["key", "y"]]:
        assert model.inverse_transform(scores, mended).ravel().tolist() == [5, 6, 8, 7]


def test_tables_that_groups_cannot_be_read_from():
    twice = pd.concat([PANEL, PANEL["x"].rename("key")], axis=1)
    told("Give a position", by("key").fit, twice)
    numbers = PANEL.assign(key=[1, 1, 2, 2])
    for X in sparse.csr_array(numbers.to_numpy()), dd.from_pandas(numbers, 1):
        table = eval(told(r"Pass (X\S*)\.", by(0).fit, X)[1])
        assert by(0).fit_transform(table).ravel().tolist() == RANKS


def test_a_batch_of_single_rows():
    model = by("key", reference="batch").fit(PANEL)
    told("Pass whole groups.*or use reference='fitted'", model.transform, PANEL[1:3])
    assert model.transform(PANEL).ravel().tolist() == RANKS
    assert by("key").fit(PANEL).transform(PANEL[1:3]).ravel().tolist() == [2, 2]


def test_the_other_rules_for_an_unseen_label():
    model, new = by("key", unseen="raise").fit(PANEL), pd.DataFrame({"key": ["c"], "x": [7]})
    told("other rules are 'pooled' and 'nan'", model.transform, new)
    assert np.isnan(model.set_params(unseen="nan").transform(new))
    told("Fit again", model.set_params(unseen="pooled").transform, new)
    assert model.fit(PANEL).transform(new) == 3
