"""Groups that have no reference of their own: new dates, and rows that are alone."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from sklearn_rankscores import GroupedScoreTransformer as Grouped
from sklearn_rankscores import NormalScoreRegressor, NormalScoreTransformer, rank_scores

from ..helpers import r_table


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


@pytest.mark.parametrize("is_weighted", [False, True])
def test_houses_that_are_alone_in_their_zip_code_are_scored_among_all(rng, is_weighted):
    houses = r_table("modeldata/Sacramento")[["zip", "price"]]
    weights = rng.uniform(50, 300, len(houses)) if is_weighted else None
    is_alone = ~houses["zip"].duplicated(keep=False)
    assert houses["price"][is_alone].nunique() > 1
    pooled = rank_scores(houses["price"], "exact", sample_weight=weights)
    within = rank_scores(houses["price"], "exact", sample_weight=weights, groups=houses["zip"])
    model = Grouped(NormalScoreTransformer(), "zip")
    for scores in model.fit_transform(houses, None, weights), model.transform(houses):
        assert_allclose(scores.ravel(), np.where(is_alone, pooled, within), atol=1e-12)


@pytest.mark.parametrize(
    ("weights", "has_its_own"),
    [
        (None, [False, True, False]),
        ([2, 1, 1, 1, 1], [True, True, False]),
        ([1, 1, 0, 2, 9], [False, False, True]),
        ([300.5, 1, 1, 2, 9], [False, True, False]),
        ([0.01] * 5, [False, True, False]),
    ],
)
def test_a_groups_size_counts_rows_unless_all_weights_are_whole(make_frame, weights, has_its_own):
    table = make_frame({"g": list("abbcc"), "x": [1.0, 2.0, 3.0, 4.0, np.nan]})
    fitted = Grouped(NormalScoreTransformer(), "g", unseen="nan").fit(table, None, weights)
    for model in fitted, pickle.loads(pickle.dumps(fitted)):
        assert np.isfinite(model.transform(table)[[0, 1, 3], 0]).tolist() == has_its_own


def test_a_batch_scores_a_row_that_is_alone(rng):
    model = Grouped(NormalScoreTransformer(), 0, reference="batch")
    assert model.fit_transform(panel(rng, [0, 1, 1]))[0] == 0


@pytest.mark.parametrize("method", ["fit", "fit_transform"])
def test_a_batch_refuses_weights(rng, method):
    model = Grouped(NormalScoreTransformer(), 0, reference="batch")
    with pytest.raises(ValueError, match=r"takes no sample_weight.*rank_scores"):
        getattr(model, method)(panel(rng, [0, 0, 1, 1]), sample_weight=[1, 2, 1, 2])


def test_routed_weights_pass_a_batch_by(rng):
    X, y, weights = panel(rng, np.arange(60) // 6), rng.normal(size=60), rng.uniform(1, 3, 60)
    expected = Ridge().fit(rank_scores(X[:, 1:], "exact", groups=X[:, 0]), y, weights)
    with config_context(enable_metadata_routing=True):
        batch = Grouped(NormalScoreTransformer(), 0, reference="batch")
        model = make_pipeline(batch, Ridge().set_fit_request(sample_weight=True))
        assert_allclose(clone(model).fit(X, y, sample_weight=weights)[-1].coef_, expected.coef_)


@pytest.mark.parametrize("weights", [None, 3])
def test_the_regressor_counts_rows(rng, weights):
    X = pd.DataFrame(panel(rng, np.maximum(np.arange(100), 49)), columns=["g", "x"])
    y = rng.lognormal(size=100)
    with pytest.warns(UserWarning, match="50 of the 51 groups.*scored among all") as caught:
        NormalScoreRegressor(Ridge(), by="g", min_group_size=2).fit(X, y, weights)
    assert len(caught) == 1
