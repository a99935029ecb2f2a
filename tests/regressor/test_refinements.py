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
from sklearn_rankscores import NormalScoreTransformer

from .test_truth import by_fifth, chance_covered, labelled, normal_grid, skewed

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
    means = Regressor(Ridge()).fit(x[:, None], y).predict(NEW[10:-10, None])
    truth = expit(NEW[10:-10] - 2.5) * np.exp(1.2**2 / 2)
    assert np.sqrt(np.mean((means - truth) ** 2)) < 0.25 * truth.mean()


def test_a_strong_learner_is_read_through_the_targets_own_scores(rng):
    errors = []
    for x in rng.lognormal(0, 1.5, size=(5, 100)):
        learner = make_pipeline(NormalScoreTransformer(bandwidth=0.5), Ridge(1e-3))
        model = Regressor(learner).fit(x[:, None], x * rng.lognormal(0, 0.02, 100))
        errors.append(np.abs(np.log(model.predict(x[:, None]) / x)).mean())
    assert np.mean(errors) < 0.2


def test_the_odds_are_calibrated_to_the_total(rng):
    for x in rng.normal(size=(10, 40)):
        y = np.exp(x + 0.3 * rng.normal(size=40))
        means = Regressor(Ridge()).fit(x[:, None], y).predict(x[:, None])
        assert_allclose(means.sum(), y.sum(), rtol=0.05)


def test_small_and_large_groups_have_their_own_residuals(rng):
    labels = np.append(np.arange(4000) // 4, 1000 + np.arange(4000) // 100)
    X, new = (np.column_stack([x, labels]) for x in rng.normal(size=(2, 8000)))
    targets, truth = (stats.lognorm(0.2, scale=np.exp(rows[:, 0])) for rows in (X, new))
    model = Regressor(ON_X, by=1).fit(X, targets.rvs(random_state=rng))
    assert_allclose(chance_covered(model, new, truth).reshape(2, -1).mean(axis=1), 0.91, atol=0.035)


def test_a_small_groups_tails_take_their_slope_from_all_its_values(rng):
    x, levels = rng.normal(size=4000), [0.05, 0.95]
    model = Regressor(ON_X, by=1).fit(labelled(x, 800), skewed(x).rvs(random_state=rng))
    widths = np.diff(model.predict_quantiles(labelled(x, 800), levels))
    assert widths.mean() < 2.6 * np.diff(skewed(x[:, None]).ppf(levels)).mean()


def test_survey_weights_on_a_coarse_table_are_not_taken_for_observations(rng):
    x = np.arange(120) % 8 / 4
    truth, covered = stats.poisson(np.exp(x + 2)), []
    for weights in rng.integers(500, 3000, (20, 120)):
        model = Regressor(Ridge()).fit(x[:, None], truth.rvs(random_state=rng), weights)
        low, high = model.predict_quantiles(x[:, None], [0.05, 0.95]).T
        covered.append(truth.cdf(high) - truth.cdf(low - 1e-9))
    assert np.mean(covered) > 0.905  # the ties on the bounds add to the 90%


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
