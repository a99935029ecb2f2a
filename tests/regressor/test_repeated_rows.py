"""`NormalScoreRegressor` where rows repeat, as they do wherever the features are codes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import KFold, TimeSeriesSplit
from sklearn.tree import DecisionTreeRegressor

from sklearn_rankscores import NormalScoreRegressor as Regressor

from ..helpers import r_table
from .test_truth import chance_covered, labelled, normal_grid, skewed

LEARNERS = [
    Ridge(),
    LinearRegression(),
    DecisionTreeRegressor(min_samples_leaf=5),
    HistGradientBoostingRegressor(max_iter=40, early_stopping=False),
]
each_learner = pytest.mark.parametrize("learner", LEARNERS, ids=lambda each: type(each).__name__)
each_crossing = pytest.mark.parametrize("crossing", ["plain", "by", "weights", "groups", "time"])

AMOUNTS = stats.lognorm(0.3, scale=np.exp(2))


def fit_to_a_flag(learner, crossing, is_set, y, rng):
    """Return the mean and the 90% interval, in a row for either value of the flag."""
    n_columns = 2 if crossing == "by" else 1
    model = Regressor(
        learner,
        by=1 if crossing == "by" else None,
        cv=TimeSeriesSplit() if crossing == "time" else 5,
    )
    model.fit(
        labelled(is_set)[:, :n_columns],
        y,
        rng.lognormal(0, 0.5, len(y)) if crossing == "weights" else None,
        **({"groups": np.arange(len(y)) // 50} if crossing == "groups" else {}),
    )
    new = np.array([[0, 0], [1, 0]])[:, :n_columns]
    return np.column_stack([model.predict(new), model.predict_quantiles(new, [0.05, 0.95])])


@each_learner
@each_crossing
def test_a_block_of_zeros_leaves_the_other_rows_their_interval(rng, learner, crossing):
    is_set = rng.random(5000) < 0.1
    y = is_set * AMOUNTS.rvs(5000, random_state=rng)
    unset, flagged = fit_to_a_flag(learner, crossing, is_set, y, rng)
    assert_allclose(unset, 0, atol=0.05)
    assert_allclose(flagged, [AMOUNTS.mean(), *AMOUNTS.interval(0.9)], rtol=0.08)


@each_learner
@each_crossing
@pytest.mark.parametrize("share", [0.1, 0.5])
def test_a_target_that_the_flag_decides(rng, learner, crossing, share):
    is_set = rng.random(5000) < share
    results = fit_to_a_flag(learner, crossing, is_set, 10.0 * is_set, rng)
    assert_allclose(results, [[0, 0, 0], [10, 10, 10]], atol=0.15)


def test_a_block_that_lies_in_one_fold_is_many_rows(rng):
    """As in a sorted table."""
    x = rng.normal(size=2000)
    y = skewed(x).rvs(random_state=rng)
    x[:400], y[:400] = -4, 0
    model, new = Regressor(Ridge(), cv=KFold()).fit(x[:, None], y), normal_grid(100)
    assert_allclose(chance_covered(model, new[:, None], skewed(new)).mean(), 0.9, atol=0.02)
    assert model.predict_quantiles([[-4]], 0.5) == 0


@pytest.mark.parametrize("counts", [20, 1 + np.arange(30) % 12], ids=["even", "uneven"])
def test_copies_that_groups_keep_together_are_one_observation(rng, counts):
    new, covered = normal_grid(100), []
    for x in rng.normal(size=(40, 30)):
        y, rows = skewed(x).rvs(random_state=rng), np.arange(30).repeat(counts)
        model = Regressor(Ridge()).fit(x[rows, None], y[rows], groups=rows)
        covered.append(chance_covered(model, new[:, None], skewed(new)).mean())
    assert_allclose(np.mean(covered), 0.91, atol=0.025)


@each_learner
def test_a_real_table_that_is_summed_up_into_counts_keeps_its_total(learner):
    table = r_table("Ecdat/Tobacco")[["region", "occupation", "nkids", "stobacco"]]
    table = pd.get_dummies(table, drop_first=True)
    counted = table.value_counts().reset_index()
    counts, y = counted.pop("count"), counted.pop("stobacco")
    model = Regressor(learner, cv=KFold(shuffle=True, random_state=0)).fit(counted, y, counts)
    assert_allclose(counts @ model.predict(counted), table["stobacco"].sum(), rtol=0.05)


def test_a_value_that_two_rows_share_is_a_tie(rng):
    """Its two of the 21 levels are its own, where a value of one row would have only a point."""
    y = np.append([5.0, 5.0], np.linspace(0, 10, 18))
    model = Regressor(Ridge()).fit(rng.normal(size=(20, 1)), y)
    quantiles = model.predict_quantiles([[0.0]], (np.arange(1000) + 0.5) / 1000)
    assert_allclose(np.mean(quantiles == 5), 2 / 21, atol=0.04)


@each_learner
@pytest.mark.parametrize(
    ("name", "features", "target"),
    [
        ("modeldata/mlc_churn", ["voice_mail_plan", "churn"], "number_vmail_messages"),
        ("AER/PSID1976", ["participation", "city", "college"], "hours"),
        ("ISLR/Default", ["default", "student"], "balance"),
    ],
)
def test_real_codes_do_as_well_as_jittered_ones(rng, learner, name, features, target):
    table = r_table(name).sample(frac=1, random_state=0)
    X, y = pd.get_dummies(table[features], drop_first=True).to_numpy(float), table[target]
    is_new, levels = rng.random(len(y)) < 0.3, [0.05, 0.25, 0.5, 0.75, 0.95]

    def loss(learner, X):
        model = Regressor(learner).fit(X[~is_new], y[~is_new])
        quantiles = zip(model.predict_quantiles(X[is_new], levels).T, levels, strict=True)
        return sum(mean_pinball_loss(y[is_new], each, alpha=level) for each, level in quantiles)

    assert loss(learner, X) < 1.05 * loss(Ridge(), X + 1e-5 * rng.normal(size=X.shape))
