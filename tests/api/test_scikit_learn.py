"""The transformers as scikit-learn uses them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtri
from scipy.stats import rankdata
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.datasets import load_diabetes
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.metrics import get_scorer
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from sklearn_rankscores import NormalScoreTransformer, RankScoreTransformer

from ..helpers import FURTHER_CHECKS, assert_same_model, transformer

ESTIMATORS = [
    RankScoreTransformer(),
    NormalScoreTransformer(),
    RankScoreTransformer("savage", ties="dense", descending=True, interpolation="nearest"),
    RankScoreTransformer("uniform", ties="max", ignore_implicit_zeros=True, n_jobs=2),
    NormalScoreTransformer("blom", ties="midrank", fuzz=0.01, out_of_bounds="extrapolate"),
    NormalScoreTransformer("royston", ties="min", max_error=1e-3),
    NormalScoreTransformer(bandwidth=0.5, interpolation="quantile", limits=(-1e3, 1e3)),
]


@pytest.fixture(scope="module")
def diabetes():
    return load_diabetes(return_X_y=True, as_frame=True)


@pytest.mark.parametrize(
    ("estimator", "check"),
    [pair for each in ESTIMATORS for pair in estimator_checks.estimator_checks_generator(each)],
    ids=lambda item: getattr(getattr(item, "func", None), "__name__", None),
)
@pytest.mark.filterwarnings("ignore:Nothing to rank")
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS[:2], ids=str)
@pytest.mark.parametrize(
    "name",
    [
        *FURTHER_CHECKS,
        *(f"check_sample_weight_equivalence_on_{kind}_data" for kind in ("dense", "sparse")),
    ],
)
@pytest.mark.filterwarnings("ignore:X (does not have valid|has) feature names")
def test_further_checks(estimator, name):
    getattr(estimator_checks, name)(type(estimator).__name__, estimator)


def test_a_pipeline_step(diabetes):
    X, y = diabetes
    model = make_pipeline(NormalScoreTransformer("waerden", ties="midrank"), Ridge()).fit(X, y)
    by_hand = ndtri(rankdata(X, axis=0) / (len(X) + 1))
    assert_allclose(model.predict(X), Ridge().fit(by_hand, y).predict(by_hand))


def test_a_column_transformer_component(diabetes):
    X = diabetes[0].set_index(np.arange(442) + 1000)
    parts = [("z", NormalScoreTransformer(), ["bmi"]), ("r", RankScoreTransformer(), ["age", "bp"])]
    scores = ColumnTransformer(parts).set_output(transform="pandas").fit_transform(X)
    assert list(scores) == ["z__bmi", "r__age", "r__bp"]
    pd.testing.assert_series_equal(scores["r__age"], X["age"].rank(), check_names=False)


def test_a_grid_search_over_scores_and_ties(diabetes):
    grid = {"scores": ["exact", "blom", 0.1], "ties": ["average", "max", "random"]}
    search = GridSearchCV(
        make_pipeline(NormalScoreTransformer(random_state=0), Ridge()),
        {f"normalscoretransformer__{name}": values for name, values in grid.items()},
        cv=3,
        error_score="raise",
    ).fit(*diabetes)
    assert len(set(search.cv_results_["mean_test_score"])) == 9
    assert search.best_score_ == cross_val_score(search.best_estimator_, *diabetes, cv=3).mean()


@pytest.mark.parametrize("scores", ["exact", "savage"])
def test_the_transformer_of_a_target(rng, scores):
    x = rng.normal(size=(500, 1))
    y = np.exp(3 * x[:, 0])
    features = transformer(scores).fit_transform(x)
    model = TransformedTargetRegressor(LinearRegression(), transformer=transformer(scores))
    assert_allclose(model.fit(features, y).predict(features), y, rtol=1e-9)


def test_weights_are_routed_through_a_search_a_pipeline_and_a_column_transformer(diabetes, rng):
    X, y = diabetes
    weights = rng.integers(0, 4, len(X))
    with config_context(enable_metadata_routing=True):
        normal = NormalScoreTransformer().set_fit_request(sample_weight=True)
        ridge = Ridge().set_fit_request(sample_weight=True)
        r2 = get_scorer("r2").set_score_request(sample_weight=True)
        pipeline = make_pipeline(ColumnTransformer([("z", normal, ["bmi", "s5"])]), ridge)
        search = GridSearchCV(
            pipeline, {"ridge__alpha": [1, 10]}, scoring=r2, cv=2, error_score="raise"
        )
        best = search.fit(X, y, sample_weight=weights).best_estimator_
    repeated = X.index.repeat(weights)
    expected = clone(best).fit(X.loc[repeated], y[repeated])
    assert_same_model(best[0].named_transformers_["z"], expected[0].named_transformers_["z"])
    assert_allclose(best.predict(X), expected.predict(X))


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_a_dataframe_round_trip_does_not_warn(diabetes, output):
    model = NormalScoreTransformer().set_output(transform=output)
    assert_array_equal(model.inverse_transform(model.fit_transform(diabetes[0])), diabetes[0])


@pytest.mark.parametrize("method", ["transform", "inverse_transform"])
def test_columns_in_another_order_are_refused(diabetes, method):
    X = diabetes[0]
    with pytest.raises(ValueError, match="same order"):
        getattr(NormalScoreTransformer().fit(X), method)(X.iloc[:, ::-1])


def test_the_inverse_checks_the_number_of_columns(diabetes):
    with pytest.raises(ValueError, match="expecting 10 features"):
        NormalScoreTransformer().fit(diabetes[0]).inverse_transform([[0.0]])


def test_an_unfitted_transformer_says_so():
    model = NormalScoreTransformer()
    for call in model.transform, model.inverse_transform, model.compact:
        with pytest.raises(NotFittedError):
            call([[1.0]])
    assert not hasattr(model, "reference_values_")
