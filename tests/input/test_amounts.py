"""Amounts with value labels, which Stata's and SPSS's readers give as ordered categories."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge

import sklearn_rankscores.dask
from sklearn_rankscores import (
    GroupedScoreTransformer,
    NormalScoreDisplay,
    NormalScoreRegressor,
    NormalScoreTransformer,
    RankScoreTransformer,
    match_quantiles,
    rank_scores,
    tie_statistics,
)

PAY = pd.DataFrame({"pay": [0, 10, 10, 20, 50, 400, 20, 10]})

MEASURERS = {
    "bandwidth": lambda X: NormalScoreTransformer(bandwidth=0.5).fit_transform(X),
    "bandwidth, in a chunk": lambda X: (
        RankScoreTransformer(bandwidth=1).partial_fit(X).transform(X)
    ),
    "bandwidth, by group": lambda X: GroupedScoreTransformer(
        NormalScoreTransformer(bandwidth=0.5), "g"
    ).fit_transform(X.assign(g=1)),
    "bandwidth, in Dask": lambda X: sklearn_rankscores.dask.fit(
        NormalScoreTransformer(bandwidth=0.5), dd.from_pandas(X, 2)
    ).transform(X),
    "fuzz": lambda X: RankScoreTransformer(fuzz=10).fit(X).transform(X),
    "fuzz, in a function": lambda X: rank_scores(X, fuzz=10),
    "fuzz, of ties": lambda X: tie_statistics(X["pay"], fuzz=10),
    "a Q-Q plot": lambda X: NormalScoreDisplay.from_data(X).values,
    "a Q-Q plot, of a fit": lambda X: (
        NormalScoreDisplay.from_estimator(NormalScoreTransformer().fit(X)).values
    ),
}

REFUSERS = {
    "a new amount": lambda X: RankScoreTransformer().fit(X).transform(PAY + 1),
    "after a fit on numbers": lambda X: RankScoreTransformer().fit(PAY).transform(X),
    "a target": lambda X: NormalScoreRegressor(Ridge()).fit(PAY, X["pay"]).predict(PAY),
    "weights": lambda X: rank_scores(PAY, sample_weight=X["pay"]),
    "a reference": lambda X: match_quantiles(PAY, X),
    "across columns": lambda X: rank_scores(X.assign(other=15), axis=1),
}


@pytest.fixture(params=[{999: "Refused"}, {0: "Nothing"}], ids=["unused label", "used label"])
def stata_file(request, tmp_path):
    PAY.to_stata(tmp_path / "pay.dta", write_index=False, value_labels={"pay": request.param})
    return tmp_path / "pay.dta"


@pytest.mark.parametrize("name", MEASURERS)
def test_what_measures_distances_warns(stata_file, name):
    measure, measurer = MEASURERS[name], name.partition(",")[0]
    message = f"'pay' are unevenly spaced numbers, and {measurer} measures their positions"
    with pytest.warns(UserWarning, match=f"{message}.*convert_categoricals=False") as caught:
        measure(pd.read_stata(stata_file))
    assert len(caught) == 1
    assert_array_equal(measure(pd.read_stata(stata_file, convert_categoricals=False)), measure(PAY))


@pytest.mark.parametrize("name", REFUSERS)
def test_each_refusal_says_to_convert_to_numbers(stata_file, name):
    call = REFUSERS[name]
    with pytest.raises(ValueError, match=r"convert the column to numbers.*convert_categoricals"):
        call(pd.read_stata(stata_file))
    assert_array_equal(call(pd.read_stata(stata_file, convert_categoricals=False)), call(PAY))


@pytest.mark.parametrize("by", [None, "g"])
def test_limits_that_are_amounts_are_refused_with_the_way_out(by):
    model, X = NormalScoreTransformer(limits=(1, 500)), PAY + 5
    if by:
        model, X = GroupedScoreTransformer(model, by), X.assign(g=1)
    labelled = X.astype({"pay": pd.CategoricalDtype(ordered=True)})
    with pytest.raises(ValueError, match=r"is a position.*convert the column to numbers"):
        model.fit(labelled)
    model.fit(labelled.astype(float))
    groups = {"groups": [1, 1]} if by else {}
    assert_allclose(model.inverse_transform([[-30], [30]], **groups).ravel(), [1, 500])
    with pytest.raises(ValueError, match=r"Its limits are \(1\.0, 500\.0\)\.$"):
        model.fit(X.assign(pay=0))


def test_polars_and_arrow_warn_too():
    ordered = PAY.astype(pd.CategoricalDtype(ordered=True))
    as_text = pl.Series(
        PAY["pay"].astype(str).tolist(), dtype=pl.Enum(["0", "10", "20", "50", "400"])
    )
    for table in pa.table(ordered), as_text:
        with pytest.warns(UserWarning, match=r"measures their positions.*astype\(float\)"):
            rank_scores(table, fuzz=10)
    assert_array_equal(rank_scores(ordered.astype(float), fuzz=10), rank_scores(PAY, fuzz=10))


@pytest.mark.parametrize(
    "labels",
    [[1, 2, 3, 4], np.float32([0.1, 0.2, 0.3, 0.4]), [9, 5, 2, 1], list("dcba"), ["no", 2, 3, 4]],
)
def test_even_steps_and_other_labels_get_no_warning(labels):
    X = pd.DataFrame({"level": pd.Categorical(labels, labels, ordered=True)})
    model = NormalScoreTransformer(bandwidth=0.5)
    assert_array_equal(model.fit_transform(X), model.fit_transform(np.arange(4)[:, None]))


def test_ranks_alone_need_no_warning(stata_file):
    X = pd.read_stata(stata_file).assign(other=PAY["pay"])
    assert_array_equal(rank_scores(X, fuzz=[0, 1])["pay"], PAY["pay"].rank())
