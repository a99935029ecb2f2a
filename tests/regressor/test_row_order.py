"""`NormalScoreRegressor` on tables in the order that they come in."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.metrics import root_mean_squared_error
from sklearn.model_selection import GroupKFold, KFold
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from sklearn_rankscores import NormalScoreRegressor as Regressor
from sklearn_rankscores import RankScoreTransformer

from ..helpers import r_table

BOOSTING = HistGradientBoostingRegressor(max_iter=50, early_stopping=False)
NEIGHBOURS = make_pipeline(StandardScaler(), KNeighborsRegressor())
OF_RUNS = r"come in runs.*groups=.*TimeSeriesSplit.*KFold\(shuffle=True, random_state=0\)"


def held_out(model, X, y, rng):
    """Fit 70% of the rows, in their order. Return the others' total, RMSE and coverage."""
    is_new = rng.random(len(y)) < 0.3
    means = model.fit(X[~is_new], y[~is_new]).predict(X[is_new])
    low, high = model.predict_quantiles(X[is_new], [0.05, 0.95]).T
    y = y[is_new]
    return means.sum() / y.sum(), root_mean_squared_error(y, means), y.between(low, high).mean()


def clusters(rng, n_clusters, size):
    labels = np.arange(n_clusters).repeat(size)
    X = np.column_stack([rng.normal(size=(n_clusters, 2))[labels], rng.normal(size=len(labels))])
    noise = rng.normal(size=n_clusters)[labels] + 0.5 * rng.normal(size=len(labels))
    return X, np.exp(X[:, 2] / 2 + noise), labels


def test_sales_in_the_order_of_their_cities(rng):
    table = r_table("ggplot2/txhousing").dropna()
    X = pd.get_dummies(table[["city", "year", "month", "median", "listings", "inventory"]])
    model = Regressor(make_pipeline(StandardScaler(), Ridge()))
    with pytest.warns(UserWarning, match=OF_RUNS):
        total, error, covered = held_out(model, X, table["sales"], rng)
    assert_allclose([total, covered], [1, 0.9], atol=0.03)
    assert error < 300


def test_diamonds_in_the_order_of_their_prices_do_as_shuffled_ones(rng):
    table = r_table("ggplot2/diamonds")[::5].select_dtypes("number")
    X, y = table.drop(columns="price"), table["price"]
    order, shuffled = y.argsort(kind="stable"), rng.permutation(len(y))
    _, expected, _ = held_out(Regressor(BOOSTING), X.iloc[shuffled], y.iloc[shuffled], rng)
    for rows in order, slice(None):  # as shipped, they are sorted in stretches
        total, error, covered = held_out(Regressor(BOOSTING), X.iloc[rows], y.iloc[rows], rng)
        assert_allclose([total, covered], [1, 0.9], atol=0.02)
        assert_allclose(error, expected, rtol=0.15)


def test_the_votes_of_films_add_up_on_the_uniform_scale():
    films = r_table("ggplot2movies/movies")
    for seed in range(3):
        some = films.sample(1000, random_state=seed).sort_index()
        X, y = some[["year", "length", "rating", "Action", "Comedy", "Short"]], some["votes"]
        model = Regressor(Ridge(), transformer=RankScoreTransformer("uniform")).fit(X, y)
        assert_allclose(model.predict(X).sum(), y.sum(), rtol=0.05)


@pytest.mark.parametrize(("n_clusters", "size"), [(20, 50), (100, 20)])
def test_clusters_warn_and_groups_give_them_their_coverage(rng, n_clusters, size):
    X, y, labels = clusters(rng, n_clusters, size)
    new, truth, _ = clusters(rng, 2000, 1)

    def coverage(model):
        low, high = model.predict_quantiles(new, [0.05, 0.95]).T
        return np.mean((low <= truth) & (truth <= high))

    with pytest.warns(UserWarning, match=OF_RUNS):
        assert coverage(Regressor(NEIGHBOURS).fit(X, y)) < 0.82
    assert coverage(Regressor(NEIGHBOURS).fit(X, y, groups=labels)) > 0.84
    Regressor(NEIGHBOURS, cv=KFold(shuffle=True, random_state=1)).fit(X, y)


def test_the_states_of_a_real_panel_warn_with_weights_too(rng):
    table = r_table("AER/Guns")
    X = table[["year", "prisoners", "afam", "population", "income", "density"]]
    with pytest.warns(UserWarning, match=OF_RUNS):
        Regressor(BOOSTING).fit(X, table["violent"], rng.integers(0, 4, len(X)))


@pytest.mark.parametrize(
    ("name", "target"),
    [("AER/DoctorVisits", "visits"), ("ISLR/Auto", "mpg"), ("AER/HousePrices", "price")],
)
def test_tables_that_are_merely_sorted_do_not_warn(name, target):
    table = r_table(name).select_dtypes("number")
    for rows in (
        table,
        table.sort_values(target),
        table.sort_values(table.columns[1], kind="stable"),
    ):
        model = Regressor(BOOSTING).fit(rows.drop(columns=target), rows[target])
        assert_allclose(
            model.predict(rows.drop(columns=target)).sum(), rows[target].sum(), rtol=0.1
        )


def test_shuffled_rows_cost_no_further_fit(rng, monkeypatch):
    sizes, fit = [], Ridge.fit
    monkeypatch.setattr(Ridge, "fit", lambda self, X, y: sizes.append(len(y)) or fit(self, X, y))
    X, y, _ = clusters(rng, 50, 20)
    order = rng.permutation(1000)
    Regressor(Ridge()).fit(X[order], y[order])
    assert sizes == [800] * 5 + [1000]


def test_a_learner_that_refuses_new_clusters_is_still_fitted(rng):
    _, y, labels = clusters(rng, 50, 20)
    model = Regressor(make_pipeline(OneHotEncoder(), Ridge())).fit(labels[:, None], y)
    assert_allclose(model.predict(labels[:, None]).sum(), y.sum(), rtol=0.05)


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize(("cv", "n_clusters"), [(5, 30), (None, 30), (5, 3)])
def test_with_groups_a_number_keeps_each_in_one_fold(rng, routing, cv, n_clusters):
    X, y, labels = clusters(rng, n_clusters, 10)
    splits = list(GroupKFold(min(5, n_clusters)).split(X, y, labels))
    with config_context(enable_metadata_routing=routing):
        model = Regressor(Ridge(), cv=cv).fit(X, y, groups=labels)
    assert_array_equal(model.residuals_, Regressor(Ridge(), cv=splits).fit(X, y).residuals_)


@pytest.mark.parametrize(
    ("groups", "message"), [([0] * 20, "two labels or more"), (["a", None] * 10, "none missing")]
)
def test_groups_that_cannot_make_folds_are_explained(rng, groups, message):
    with pytest.raises(ValueError, match=message):
        Regressor(Ridge()).fit(*clusters(rng, 2, 10)[:2], groups=groups)


@pytest.mark.parametrize("light", [0, 0.001])
def test_only_the_runs_that_have_weight_count(rng, light):
    X, y, _ = clusters(rng, 400, 20)
    is_clustered = np.arange(8000) >= 6000
    X[:6000], y[:6000] = rng.normal(size=(6000, 3)), rng.permutation(y)[:6000]
    with pytest.warns(UserWarning, match=OF_RUNS):
        Regressor(BOOSTING).fit(X, y, np.where(is_clustered, 2, light))
    Regressor(BOOSTING).fit(X, y, np.where(is_clustered, light, 2))


def test_weightless_rows_between_a_clusters_rows_do_not_hide_it(rng):
    X, y, _ = clusters(rng, 100, 60)
    weights = np.arange(6000) % 3 == 0
    y[~weights] = rng.permutation(y)[~weights] * 100 * rng.choice([-1, 1], 4000)
    with pytest.warns(UserWarning, match=OF_RUNS):
        Regressor(BOOSTING).fit(X, y, weights)


def test_looking_for_runs_leaves_the_filters_of_warnings_alone(rng):
    """They are shared by all threads, so even a change that is undone can silence others."""
    seen = []

    class Watching(Ridge):
        def fit(self, X, y):
            seen.append(warnings.filters[0][0])
            return super().fit(X, y)

    X = np.sin(np.arange(500) / 20)[:, None]
    Regressor(Watching()).fit(X, X[:, 0] + 0.1 * rng.normal(size=500))
    assert seen == [warnings.filters[0][0]] * 7
