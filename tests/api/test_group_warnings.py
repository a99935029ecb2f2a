"""The warnings of new dates, and of rows that are alone in their group."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

from sklearn_rankscores import GroupedScoreTransformer as Grouped
from sklearn_rankscores import NormalScoreRegressor, NormalScoreTransformer, rank_scores

from ..helpers import r_table

OF_LONE_ROWS = "only one with a value in their group.*min_group_size, which counts weight"


def panel(rng, labels):
    return np.column_stack([labels, rng.normal(size=len(labels))])


def test_a_date_that_a_split_cuts_in_two_does_not_hide_the_new_ones(rng):
    X = panel(rng, np.arange(1000) // 10)
    model = Grouped(NormalScoreTransformer(), 0).fit(X[:505])
    with pytest.warns(UserWarning, match="490 of these 495 rows.*such as 51.*reference='batch'"):
        model.transform(X[505:])
    scores = model.set_params(reference="batch").fit(X[:505]).transform(X[505:])
    assert_allclose(scores, rank_scores(X[505:, 1:], "exact", groups=X[505:, 0]))


@pytest.mark.parametrize(
    ("labels", "warns"),
    [
        ([0] * 4 + [7] * 5, True),
        ([0] * 5 + [7] * 5, False),
        ([0] + [7] * 9 + [8], True),
        ([0] + [7] * 8 + [8], False),
        ([0] + [np.nan] * 9, False),
        ([0] + [np.nan] * 4 + [7] * 5, False),
    ],
)
def test_new_labels_must_be_most_of_the_rows_and_not_rare(rng, labels, warns):
    model = Grouped(NormalScoreTransformer(), 0).fit(panel(rng, np.arange(20) % 2))
    if warns:
        with pytest.warns(UserWarning, match="not seen in fit"):
            model.transform(panel(rng, labels))
    else:
        assert np.isfinite(model.transform(panel(rng, labels))).all()
    assert np.isnan(model.set_params(unseen="nan").transform(panel(rng, labels))).any()


@pytest.mark.parametrize("method", ["fit", "fit_transform"])
@pytest.mark.filterwarnings("ignore:The labels .* differ only")
def test_job_titles_that_occur_once(method):
    loans = r_table("openintro/loans_full_schema")[["emp_title", "annual_income"]]
    model = Grouped(NormalScoreTransformer(), "emp_title")
    with pytest.warns(UserWarning, match=f"'annual_income'.*{OF_LONE_ROWS}, above 1:"):
        getattr(model, method)(loans)
    assert np.mean(model.transform(loans) == 0) > 0.4
    assert np.mean(model.set_params(min_group_size=2).fit_transform(loans) == 0) < 0.06


def test_a_row_is_alone_where_the_others_have_a_gap_or_no_weight(rng, make_frame):
    labels, x = np.arange(40) // 2, rng.normal(size=40)
    is_second_of_five = np.isin(np.arange(40), [1, 3, 5, 7, 9])
    model = Grouped(NormalScoreTransformer(), "g")
    with pytest.warns(UserWarning, match=f"column 'gaps', 5 of the 40 rows.*{OF_LONE_ROWS}"):
        model.fit(make_frame({"g": labels, "x": x, "gaps": np.where(is_second_of_five, np.nan, x)}))
    table, weights = make_frame({"g": labels, "x": x}), 300 * ~is_second_of_five
    with pytest.warns(UserWarning, match=f"{OF_LONE_ROWS}, above 300:"):
        model.fit(table, sample_weight=weights)
    weights[9] = 300  # which leaves just a tenth of the rows alone
    model.fit(table, sample_weight=weights)
    weights[9] = 0
    scores = model.set_params(min_group_size=301).fit_transform(table, sample_weight=weights)
    assert (scores != 0).all()


@pytest.mark.parametrize("weights", [None, 3])
def test_the_regressor_counts_rows(rng, weights):
    X = pd.DataFrame(panel(rng, np.maximum(np.arange(100), 49)), columns=["g", "x"])
    y = rng.lognormal(size=100)
    with pytest.warns(UserWarning, match="50 of the 100 rows are the only one.*above 1"):
        NormalScoreRegressor(Ridge(), by="g", min_group_size=1).fit(X, y, weights)
    with pytest.warns(UserWarning, match="50 of the 51 groups.*scored among all") as caught:
        NormalScoreRegressor(Ridge(), by="g", min_group_size=2).fit(X, y, weights)
    assert len(caught) == 1
