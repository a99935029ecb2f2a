"""The regressor's advice. tests/regressor/test_row_order.py has that of `groups=`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.ensemble import BaggingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score, root_mean_squared_error
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, TimeSeriesSplit  # noqa: F401
from sklearn.multioutput import MultiOutputRegressor
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_rankscores import NormalScoreRegressor as Regressor
from sklearn_rankscores import NormalScoreTransformer

from ..helpers import r_table
from ..regressor.test_row_order import BOOSTING, NEIGHBOURS, clusters
from . import told


@pytest.fixture
def data(rng):
    X = rng.uniform(-1, 1, size=(1000, 1))
    return X, 100 * np.exp(X[:, 0] + 0.2 * rng.normal(size=1000))


def coverage(model, X, y):
    low, high = model.predict_quantiles(X, [0.05, 0.95]).T
    return np.mean((low <= y) & (y <= high))


def assert_predicts_well(model, X, y):
    assert r2_score(y, model.predict(X)) > 0.8


def test_a_search_passes_groups_on_under_routing(rng):
    (X, y, patients), (new, truth, _) = clusters(rng, 100, 20), clusters(rng, 2000, 1)
    grid = {"regressor__kneighborsregressor__n_neighbors": [5]}
    search = GridSearchCV(Regressor(NEIGHBOURS), grid, cv=GroupKFold(2), error_score="raise")
    told(
        r"only under sklearn\.set_config\(enable_metadata_routing=True\)",
        search.fit,
        X,
        y,
        groups=patients,
    )
    with config_context(enable_metadata_routing=True):
        best = search.fit(X, y, groups=patients).best_estimator_
    assert_allclose(coverage(best, new, truth), 0.9, atol=0.04)


def test_new_rows_from_the_same_runs_get_seeded_folds(rng):
    X, y, _ = clusters(rng, 100, 40)
    cv = eval(told(r"same runs, pass cv=(.*), which", Regressor(NEIGHBOURS).fit, X[::2], y[::2])[1])
    first, second = (Regressor(NEIGHBOURS, cv=cv).fit(X[::2], y[::2]) for _ in range(2))
    assert_array_equal(first.predict(X), second.predict(X))
    assert_allclose(coverage(first, X[1::2], y[1::2]), 0.9, atol=0.03)


def fits_for_a_forecast(X, y):
    """Return the fit that warns, and the one that it advises."""
    shuffled, advice = (
        Regressor(BOOSTING),
        r"intervals.* cv=(\S*); .*bias into the mean.*latest rows",
    )
    with pytest.warns(UserWarning, match=advice):
        shuffled.fit(X, y)
    return shuffled, Regressor(BOOSTING, cv=eval(told(advice, clone(shuffled).fit, X, y)[1])).fit(
        X, y
    )


def test_a_splitter_for_time_covers_far_more_of_a_series_that_wanders(rng):
    covered = []
    for level in rng.normal(size=(6, 60)).repeat(40, axis=1):
        X = np.column_stack([np.arange(2400), rng.normal(size=2400)])
        y = np.exp(level + X[:, 1] / 2 + 0.2 * rng.normal(size=2400))
        covered.append(
            [coverage(m, X[1600:], y[1600:]) for m in fits_for_a_forecast(X[:1600], y[:1600])]
        )
    shuffled, in_time = np.mean(covered, axis=0)
    # The new rows have only 20 levels in each series, so the coverage itself varies widely.
    assert shuffled + 0.25 < in_time < 0.95


def test_the_latest_rows_show_where_a_splitter_for_time_does_harm():
    rooms = r_table("modeldata/hotel_rates")[::3].select_dtypes("number")
    y, n = rooms.pop("avg_price_per_room"), len(rooms) * 4 // 5
    fits = fits_for_a_forecast(rooms[:n], y[:n])
    shuffled, in_time = (model.predict(rooms[n:]).sum() / y[n:].sum() for model in fits)
    assert in_time < 0.75 < 0.85 < shuffled < 1.05


def test_rows_beyond_the_range_because_of_extreme_features():
    farms = r_table("plm/RiceFarms")
    X, y = farms[["size", "seed", "urea", "phosphate", "pesticide", "totlabor"]], farms["goutput"]
    is_new, cv = np.arange(len(y)) % 3 == 1, KFold(shuffle=True, random_state=0)
    raw = Regressor(make_pipeline(StandardScaler(), Ridge()), cv=cv).fit(X[~is_new], y[~is_new])
    said = told("score the features too, with a NormalScoreTransformer", raw.predict, X[is_new])
    assert "extrapolate" not in said.string
    scored = Regressor(make_pipeline(NormalScoreTransformer(), Ridge()), cv=cv)
    error = root_mean_squared_error(
        y[is_new], scored.fit(X[~is_new], y[~is_new]).predict(X[is_new])
    )
    with pytest.warns(UserWarning, match="so far beyond"):
        assert error < root_mean_squared_error(y[is_new], raw.predict(X[is_new]))


def test_rows_beyond_the_range_because_of_a_trend(rng):
    t = np.arange(300.0)[:, None]
    y = 100 + t[:, 0] + 5 * rng.normal(size=300)
    told("If y has a trend, take that out", Regressor(Ridge()).fit(t[:200], y[:200]).predict, t)
    rest = y - Ridge().fit(t[:200], y[:200]).predict(t)
    model = Regressor(Ridge()).fit(t[:200], rest[:200])
    assert_allclose(coverage(model, t[200:], rest[200:]), 0.9, atol=0.07)


class WithAnOffset(RegressorMixin, BaseEstimator):
    def fit(self, X, y, sample_weight=None, offset=None, init_model=None):
        self.ridge_ = Ridge().fit(X, y, sample_weight)
        return self

    def predict(self, X):
        return self.ridge_.predict(X)


def test_an_offset_or_a_fitted_model_becomes_a_column(data, rng):
    (X, y), model = data, Regressor(WithAnOffset())
    noise, earlier = rng.normal(size=X.shape), KNeighborsRegressor().fit(X, y)
    told("as a column of X", model.fit, noise, y, offset=X[:, 0])
    assert_predicts_well(model.fit(np.hstack([noise, X]), y), np.hstack([noise, X]), y)

    told("predictions to the learner as a column of X", model.fit, X, y, init_model=earlier)
    told(
        "predictions to the learner as a column of X", Regressor(FrozenEstimator(earlier)).fit, X, y
    )
    stacked = earlier.predict(X)[:, None]
    assert_predicts_well(Regressor(BOOSTING).fit(stacked, y), stacked, y)


def test_an_exposure_divides_the_target_and_weighs_it(rng):
    X, exposure = rng.normal(size=(5000, 1)), rng.uniform(0.5, 2, 5000)
    claims, model = rng.poisson(exposure * np.exp(X[:, 0])), Regressor(WithAnOffset())
    told(
        "divide y by it and pass it as sample_weight", model.fit, X, claims, offset=np.log(exposure)
    )
    rates = model.fit(X, claims / exposure, exposure).predict([[0], [1]])
    assert_allclose(rates, np.exp([0, 1]), rtol=0.1)


def test_the_ensemble_goes_inside(data):
    neighbours = KNeighborsRegressor()
    told("put the ensemble inside", BaggingRegressor(Regressor(neighbours)).fit, *data)
    assert_predicts_well(Regressor(BaggingRegressor(neighbours, random_state=0)).fit(*data), *data)


def test_a_group_that_fit_never_saw(data):
    (x, y), shop = data, np.arange(1000) % 3
    X, y, is_new = np.column_stack([x, shop]), y * 10.0**shop, shop == 2
    model = Regressor(Ridge(), by=1).fit(X[~is_new], y[~is_new])
    told("Fit again with some rows of that group", model.predict, X[is_new])
    assert_predicts_well(model.fit(X, y), X[is_new], y[is_new])


def test_groups_that_cannot_make_folds(data):
    model, labels = Regressor(Ridge()), pd.Series(["a", "b", None, "c"] * 250, dtype=object)
    told("Give the rows that have no label one of their own", model.fit, *data, groups=labels)
    assert_predicts_well(model.fit(*data, groups=labels.fillna("none")), *data)
    told("leave groups out", model.fit, *data, groups=np.ones(1000))
    assert_predicts_well(model.fit(*data), *data)


def test_targets_of_the_wrong_shape_or_with_gaps(data):
    (X, y), model = data, Regressor(Ridge())
    told(r"Pass y\.ravel\(\)", model.fit, X, y[:, None])
    both = np.column_stack([y, -y])
    told("See MultiOutputRegressor", model.fit, X, both)
    assert_predicts_well(MultiOutputRegressor(model).fit(X, both), X, both)
    told("in row 0. Leave such rows out", model.fit, X, np.append(np.nan, y[1:]))
    assert_predicts_well(model.fit(X[1:], y[1:]), X, y)


@pytest.mark.parametrize("name", ["y", "groups"])
def test_a_permuted_index_is_aligned(data, name):
    X = pd.DataFrame(data[0])
    given = {"y": pd.Series(data[1]), "groups": pd.Series(np.arange(1000) // 10)}
    expected = Regressor(Ridge()).fit(X, **given).predict(X)
    given[name] = given[name].sample(frac=1, random_state=0)
    call = told(
        rf"{name} has the labels.*by label, pass (\S*)\.", Regressor(Ridge()).fit, X, **given
    )[1]
    given[name] = eval(call, {"X": X, **given})
    assert_array_equal(Regressor(Ridge()).fit(X, **given).predict(X), expected)


def test_only_the_target_may_be_shifted(data):
    X, y = pd.DataFrame(data[0])[1:-1], pd.Series(data[1], index=np.arange(1, 1001))[1:-1]
    assert_predicts_well(Regressor(Ridge()).fit(X, y), X, y)
    told("groups has an index that differs", Regressor(Ridge()).fit, X, y, groups=y // 50)
