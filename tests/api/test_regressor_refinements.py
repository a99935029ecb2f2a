"""What "local" adds to plain Mondrian bins. Each test fails if its refinement is taken out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold, RepeatedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder

from sklearn_rankscores import NormalScoreRegressor as Regressor
from sklearn_rankscores import RankScoreTransformer

from .test_regressor_truth import by_fifth, chance_covered, labelled, normal_grid, skewed

pytestmark = pytest.mark.filterwarnings("ignore:.*(fewer than min_group_size|so far beyond)")

ON_X = make_pipeline(FunctionTransformer(lambda X: X[:, :1]), Ridge())
NEW = normal_grid(1000)


def precise(x):
    return stats.lognorm(0.02, scale=np.exp(x))


def coverages(rng, truth, n_rows, n_fits, **settings):
    """Return the chance that each of `NEW` is covered, averaged over several fits."""
    covered = []
    for x in rng.normal(size=(n_fits, n_rows)):
        model = Regressor(Ridge(), **settings).fit(x[:, None], truth(x).rvs(random_state=rng))
        covered.append(chance_covered(model, NEW[:, None], truth(NEW)))
    return np.mean(covered, axis=0)


def test_the_conformal_rank_allows_for_a_new_row(rng):
    assert 0.895 < coverages(rng, skewed, 40, 60).mean() < 0.93


def test_the_trend_within_a_bin_does_not_count_as_spread(rng):
    assert_allclose(coverages(rng, precise, 500, 10).mean(), 0.9, atol=0.035)


def test_repeated_folds_are_no_more_evidence(rng):
    cv = RepeatedKFold(n_repeats=8, random_state=0)
    assert_allclose(by_fifth(coverages(rng, skewed, 60, 12, cv=cv)), 0.91, atol=0.045)


def test_bins_do_not_exploit_the_leak_of_a_groups_mean(rng):
    labels, truth = np.arange(2000)[:, None] % 100, skewed(np.zeros(2000))
    model = Regressor(make_pipeline(OneHotEncoder(), Ridge()), by=0)
    model.fit(labels, truth.rvs(random_state=rng))
    assert_allclose(chance_covered(model, labels, truth).mean(), 0.905, atol=0.02)


def test_bins_narrow_towards_the_ends(rng):
    x = rng.normal(size=20_000)
    model = Regressor(Ridge()).fit(x[:, None], rng.poisson(np.exp(x - 2)))
    assert_allclose(model.predict([[2.5], [3]]), np.exp([0.5, 1]), rtol=0.15)


def test_a_weak_learner_is_read_on_the_regression_line(rng):
    """Beside many zeros, the scores of the smallest claims say nothing about a prediction."""
    x = rng.normal(size=20_000)
    y = (rng.random(20_000) < expit(x - 2.5)) * rng.lognormal(0, 1.2, 20_000)
    means = Regressor(Ridge()).fit(x[:, None], y).predict(NEW[:, None])
    truth = expit(NEW - 2.5) * np.exp(1.2**2 / 2)
    assert np.sqrt(np.mean((means - truth) ** 2)) < 0.35 * truth.mean()


def test_a_strong_learner_is_read_through_the_targets_own_scores(rng):
    x = rng.normal(size=500)
    y, to_uniform = precise(x).rvs(random_state=rng), FunctionTransformer(stats.norm.cdf)
    model = Regressor(make_pipeline(to_uniform, Ridge(1e-3)), transformer=RankScoreTransformer())
    new = np.array([[-2.2], [2.2]])
    assert_allclose(model.fit(x[:, None], y).predict(new), np.exp(new[:, 0]), rtol=0.2)


def test_the_odds_are_calibrated_to_the_total(rng):
    for x in rng.normal(size=(5, 1000)):
        y = np.exp(x / 2 + 2 * rng.normal(size=1000))
        assert_allclose(
            Regressor(Ridge()).fit(x[:, None], y).predict(x[:, None]).sum(), y.sum(), rtol=0.03
        )


def test_small_and_large_groups_have_their_own_residuals(rng):
    labels = np.append(np.arange(2000) // 5, 400 + np.arange(2000) // 100)
    covered = []
    for x, new in rng.normal(size=(3, 2, 4000)):
        X = np.column_stack([x, labels])
        model = Regressor(ON_X, by=1).fit(X, skewed(x).rvs(random_state=rng))
        covered.append(chance_covered(model, np.column_stack([new, labels]), skewed(new)))
    assert_allclose(np.reshape(covered, (3, 2, -1)).mean(axis=(0, 2)), [0.92, 0.9], atol=0.02)


def test_the_ends_of_the_smallest_groups_are_weighed_as_new_rows(rng):
    x = rng.normal(size=20_000)
    model = Regressor(ON_X, by=1).fit(labelled(x, 5000), skewed(x).rvs(random_state=rng))
    assert 0.9 < chance_covered(model, labelled(x[::-1], 5000), skewed(x[::-1])).mean() < 0.938


def test_rows_without_a_group_learn_from_their_like(rng):
    labels = np.append(np.zeros(4000), 1 + np.arange(1000))
    X = np.column_stack([rng.normal(size=5000), labels])
    truth = skewed(X[:, 0] + 4 * (labels > 0))
    model = Regressor(ON_X, by=1).fit(X, truth.rvs(random_state=rng))
    assert_allclose(chance_covered(model, X, truth)[4000:].mean(), 0.9, atol=0.025)


def test_equal_rows_of_a_coarse_table_are_not_taken_for_copies(rng):
    x = np.arange(2000) % 2
    y = rng.random(2000) < 0.2 + 0.6 * x
    model = Regressor(Ridge()).fit(x[:, None], y)
    assert_allclose(model.predict([[0], [1]]), [y[::2].mean(), y[1::2].mean()], atol=0.02)


class Jittered(RegressorMixin, BaseEstimator):
    """Predicts X itself, but for roundings such as another processor would make."""

    def __init__(self, seed):
        self.seed = seed

    def fit(self, X, y, sample_weight=None):
        self.is_fitted_ = True
        return self

    def predict(self, X):
        return X[:, 0] * (1 + 2e-16 * np.random.default_rng(self.seed).integers(-2, 3, len(X)))


@pytest.mark.parametrize("by", [None, 1])
@pytest.mark.parametrize("n_rows", [24, 400])
def test_results_do_not_depend_on_rounding_or_on_the_order_of_equal_residuals(rng, by, n_rows):
    X = labelled(rng.integers(-2, 3, n_rows) / 3, n_rows // 6)
    y, weights = rng.poisson(np.exp(X[:, 0] + 2)), rng.integers(1, 9, n_rows)
    results = []
    for seed in range(3):
        model = Regressor(Jittered(seed), by=by, cv=KFold()).fit(X, y, weights)
        quantiles = model.predict_quantiles(X, np.linspace(0, 1, 21))
        results.append(np.column_stack([model.predict(X), quantiles]))
    assert_allclose(results[1:], results[:1] * 2, rtol=1e-8, atol=1e-8)
