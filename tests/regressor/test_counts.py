"""`NormalScoreRegressor` on tables of counts, and on the survey weights that look like them."""

from itertools import permutations

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeRegressor

from sklearn_rankscores import NormalScoreRegressor as Regressor

from ..helpers import r_table
from .test_truth import chance_covered, normal_grid, skewed


def raw_and_counted(name, features, target):
    table = pd.get_dummies(r_table(name)[[*features, target]], drop_first=True, dtype=float)
    counted = table.value_counts().reset_index()
    counts, y = counted.pop("count"), counted.pop(target)
    return (table.drop(columns=target), table[target]), (counted, y, counts)


@pytest.mark.parametrize("learner", [Ridge(), DecisionTreeRegressor()], ids=str)
@pytest.mark.parametrize(
    ("name", "features", "target"),
    [
        ("AER/DoctorVisits", ["gender", "private"], "visits"),
        ("AER/DoctorVisits", ["gender"], "visits"),
        ("Ecdat/Tobacco", ["region", "occupation"], "stobacco"),
        ("modeldata/mlc_churn", ["voice_mail_plan"], "number_vmail_messages"),
    ],
)
def test_a_table_of_counts_gives_what_its_rows_do(learner, name, features, target):
    (X, y), counted = raw_and_counted(name, features, target)
    model = Regressor(learner).fit(*counted)
    of_rows = Regressor(learner, cv=KFold(shuffle=True, random_state=0)).fit(X, y)
    assert_allclose(model.predict(X).sum(), y.sum(), rtol=0.02)
    assert np.abs(model.predict(X) - of_rows.predict(X)).mean() < 0.05 * y.mean()
    upper, of_all = (each.predict_quantiles(X, 0.9) for each in (model, of_rows))
    assert_allclose(np.mean(y <= upper), np.mean(y <= of_all), atol=0.02)


@pytest.mark.parametrize(
    "crossing", ["sparse", "polars", "pipeline", "by", "smearing", "empty cells", "huge", "shares"]
)
def test_counts_meet_the_other_settings(crossing):
    _, (X, y, counts) = raw_and_counted("AER/DoctorVisits", ["gender", "private"], "visits")
    model, name = Regressor(Ridge()), "sample_weight"
    if crossing == "sparse":
        X = sparse.csr_array(X)
    elif crossing == "polars":
        X = pl.from_pandas(X)
    elif crossing == "pipeline":
        model, name = Regressor(make_pipeline(Ridge())), "ridge__sample_weight"
    elif crossing == "by":
        model.set_params(by=list(X), min_group_size=100)
    elif crossing == "smearing":
        model.set_params(method="smearing")
    elif crossing == "shares":
        model, counts = Regressor(DecisionTreeRegressor()), counts / counts.sum()
    else:
        counts = counts * (y < 8) if crossing == "empty cells" else counts * 10**9
    predicted = model.fit(X, y, **{name: counts}).predict(X)
    assert_allclose(counts @ predicted, counts @ y, rtol=0.2 if crossing == "smearing" else 0.02)


@pytest.mark.parametrize("is_a_count", [False, True])
def test_a_forest_covers_under_whole_survey_weights(rng, is_a_count):
    x, new = rng.normal(size=600), normal_grid(100)
    y = skewed(x).rvs(random_state=rng)
    y, weights = y.round() if is_a_count else y, rng.integers(500, 3000, 600)
    forest = RandomForestRegressor(20, random_state=0)
    model = Regressor(forest).fit(x[:, None], y, weights)
    assert chance_covered(model, new[:, None], skewed(new)).mean() > 0.85
    assert len(model.residuals_) == 600


def test_rows_that_repeat_are_no_table_of_counts(rng):
    X, y, weights = rng.integers(0, 2, (300, 2)), rng.poisson(2, 300), rng.integers(1, 900, 300)
    shuffled = Regressor(Ridge(), cv=KFold(shuffle=True, random_state=0)).fit(X, y, weights)
    assert_array_equal(Regressor(Ridge()).fit(X, y, weights).predict(X), shuffled.predict(X))


def test_a_kind_of_row_may_have_one_target_alone(rng):
    kinds = rng.choice(3, 1500, p=[0.35, 0.35, 0.3])
    y = (kinds > 0) * (rng.random(1500) < 0.6) * rng.geometric(0.1, 1500)
    rows, counts = np.unique(np.column_stack([kinds, y]), axis=0, return_counts=True)
    model = Regressor(DecisionTreeRegressor()).fit(rows[:, :1], rows[:, 1], counts)
    assert_allclose(model.predict(kinds[:, None]).sum(), y.sum(), rtol=0.03)


def test_one_great_population_makes_no_table_of_counts():
    counties = r_table("ggplot2/midwest").query("state == 'IL'")
    X, y, people = (
        counties[["perchsd", "percollege"]],
        counties["percbelowpoverty"],
        counties["poptotal"],
    )
    model, is_covered = Regressor(RandomForestRegressor(random_state=0)), []
    for seen, new in permutations([slice(0, None, 2), slice(1, None, 2)]):
        model.fit(X[seen], y[seen], people[seen])
        is_covered += list(y[new].between(*model.predict_quantiles(X[new], [0.05, 0.95]).T))
    assert np.mean(is_covered) > 0.8
