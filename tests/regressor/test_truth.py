"""`NormalScoreRegressor`'s means and intervals, against seeded data whose truth is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import TimeSeriesSplit

from sklearn_rankscores import NormalScoreRegressor as Regressor
from sklearn_rankscores import NormalScoreTransformer, RankScoreTransformer

pytestmark = pytest.mark.filterwarnings("ignore:.*fewer than min_group_size")

#: Settings that must not disturb any claim. X's last column is a label that means nothing.
CROSSINGS = {
    "plain": {},
    "weights": {"weighted": True},
    "by": {"by": -1},
    "in time order": {"cv": TimeSeriesSplit()},
    "descending": {"transformer": NormalScoreTransformer(descending=True)},
    "ranks": {"transformer": RankScoreTransformer()},
    "all": {
        "weighted": True,
        "by": -1,
        "cv": TimeSeriesSplit(),
        "transformer": NormalScoreTransformer(descending=True, bandwidth=0.5),
    },
}
crossed = pytest.mark.parametrize("settings", CROSSINGS.values(), ids=CROSSINGS)


def fit(X, y, rng, weighted=False, **settings):
    if settings.get("by") == -1:
        settings["by"] = X.shape[1] - 1
    return Regressor(Ridge(), **settings).fit(
        X, y, rng.integers(1, 4, len(y)) if weighted else None
    )


def labelled(x, n_groups=2):
    return np.column_stack([x, np.arange(len(x)) % n_groups])


def chance_covered(model, X, truth):
    """Return the chance that each row's 90% interval holds a continuous target."""
    low, high = model.predict_quantiles(X, [0.05, 0.95]).T
    return truth.cdf(high) - truth.cdf(low)


def by_fifth(values):
    return values.reshape(5, -1).mean(axis=1)


def normal_grid(n):
    return stats.norm.ppf((np.arange(n) + 0.5) / n)


def widening(u):
    return stats.lognorm(0.1 + u, scale=np.exp(2 * u))


def skewed(x):
    return stats.lognorm(1, scale=np.exp(x / 2))


@crossed
def test_an_uneven_spread_is_covered_in_every_fifth(rng, settings):
    new, coverages, totals = np.linspace(0, 1, 1000), [], []
    for u in rng.random((3, 4000)):
        model = fit(labelled(u), widening(u).rvs(random_state=rng), rng, **settings)
        assert model.method_ == "local"
        coverages.append(by_fifth(chance_covered(model, labelled(new), widening(new))))
        totals.append(model.predict(labelled(new)).sum() / widening(new).mean().sum())
    assert_allclose(np.mean(coverages, axis=0), 0.9, atol=0.03)
    assert_allclose(np.mean(totals), 1, atol=0.05)


@crossed
def test_zeros_keep_their_share_and_the_means_their_total(rng, settings):
    x, new = rng.normal(size=20_000), normal_grid(2000)
    model = fit(labelled(x), rng.poisson(np.exp(x - 2)), rng, **settings)
    truth = stats.poisson(np.exp(new - 2))
    assert_allclose(model.predict(labelled(new)).sum(), truth.mean().sum(), rtol=0.05)
    quantiles = model.predict_quantiles(labelled(new), (np.arange(100) + 0.5) / 100)
    assert_allclose(by_fifth((quantiles == 0).mean(axis=1)), by_fifth(truth.pmf(0)), atol=0.035)
    assert_allclose(np.mean(quantiles[:, 50] > 0), np.mean(truth.median() > 0), atol=0.02)


def test_each_group_keeps_its_own_share_of_zeros(rng):
    X, shares = labelled(rng.normal(size=6000), 3), np.array([0, 0.4, 0.9])
    is_positive = rng.random(6000) >= shares[np.arange(6000) % 3]
    y = is_positive * skewed(X[:, 0]).rvs(random_state=rng)
    model = Regressor(Ridge(), by=1).fit(X, y)
    quantiles = model.predict_quantiles(X, (np.arange(100) + 0.5) / 100)
    assert_allclose((quantiles == 0).reshape(-1, 3, 100).mean(axis=(0, 2)), shares, atol=0.03)
    assert_allclose(model.predict(X).reshape(-1, 3).sum(0), y.reshape(-1, 3).sum(0), rtol=0.03)


@pytest.mark.parametrize("crossing", ["plain", "weights", "in time order", "descending"])
@pytest.mark.parametrize("size", [1, 5, 20])
def test_groups_of_any_size_are_covered(rng, size, crossing):
    n_groups, new = 2000 // size, rng.normal(size=4000)
    x = rng.normal(size=2000)
    y = skewed(x).rvs(random_state=rng)
    model = fit(labelled(x, n_groups), y, rng, by=1, **CROSSINGS[crossing])
    covered = chance_covered(model, labelled(new, n_groups), skewed(new))
    assert_allclose(covered.mean(), 0.9, atol=0.035)
    assert_allclose(model.predict(labelled(x, n_groups)).sum(), y.sum(), rtol=0.1)


@pytest.mark.parametrize("crossing", ["plain", "weights", "descending"])
def test_thirty_rows_are_covered(rng, crossing):
    new, coverages = normal_grid(100), []
    for x in rng.normal(size=(50, 30)):
        model = fit(x[:, None], skewed(x).rvs(random_state=rng), rng, **CROSSINGS[crossing])
        coverages.append(chance_covered(model, new[:, None], skewed(new)).mean())
    assert_allclose(np.mean(coverages), 0.9, atol=0.03)


@pytest.mark.parametrize("method", ["auto", "smearing"])
@pytest.mark.parametrize("seed", [0, 1, 7, 11])  # the last three predict just above the zeros
def test_a_rare_heavy_tail_is_in_the_mean(seed, method):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(100_000, 1))
    y = np.where(rng.random(100_000) < 0.01, rng.lognormal(8, 1.5, 100_000), 0)
    model = Regressor(Ridge(), method=method).fit(X, y)
    assert_allclose(model.predict(X[:5000]).mean(), y.mean(), rtol=0.03)


@pytest.mark.filterwarnings("ignore:.*so far beyond")
@pytest.mark.parametrize("sigma", [0.5, 3])
@pytest.mark.parametrize("sign", [1, -1])
def test_smearing_many_residuals_is_within_one_per_cent_of_smearing_each(rng, sigma, sign):
    X = rng.normal(size=(20_000, 1))
    y = sign * np.exp(X[:, 0] + sigma * rng.standard_t(5, 20_000).clip(-8, 8))
    model, new = Regressor(Ridge(), method="smearing").fit(X, y), np.linspace(-4, 4, 41)[:, None]
    scores = model.regressor_.predict(new)[:, None] + model.residuals_
    each = model.transformer_.inverse_transform(scores.reshape(-1, 1)).reshape(scores.shape)
    assert_allclose(model.predict(new), each.mean(axis=1), rtol=0.01)


@pytest.mark.parametrize("is_count", [False, True])
def test_a_table_with_two_distinct_rows(rng, is_count):
    for _ in range(5):
        x = rng.integers(0, 2, 2000)
        truth = stats.poisson(0.2 + 2 * x) if is_count else widening(0.9 * x)
        y = truth.rvs(random_state=rng)
        model = Regressor(Ridge(), method="local").fit(x[:, None], y)
        low, high = model.predict_quantiles(x[:, None], [0.05, 0.95]).T
        for rows in x == 0, x == 1:
            assert_allclose(model.predict(x[rows, None])[0], y[rows].mean(), rtol=0.1)
            assert np.mean(((low <= y) & (y <= high))[rows]) > 0.87
            assert np.mean(((low < y) & (y < high))[rows]) < 0.93


def test_weights_give_the_truth_of_the_rows_that_they_stand_for(rng):
    """Large targets are sampled a fifth as often, and weighted to make up for it."""
    u, new = rng.random(12_000), np.linspace(0, 1, 1000)
    y = widening(u).rvs(random_state=rng)
    weights = np.where(y > widening(u).median(), 5, 1)
    is_drawn = rng.random(12_000) < 1 / weights
    model = Regressor(Ridge()).fit(u[is_drawn, None], y[is_drawn], weights[is_drawn])
    assert_allclose(by_fifth(chance_covered(model, new[:, None], widening(new))), 0.9, atol=0.035)
    assert_allclose(model.predict(new[:, None]).sum(), widening(new).mean().sum(), rtol=0.06)


def test_a_label_with_two_spreads_is_covered_in_each(rng):
    x, new = rng.normal(size=5000), normal_grid(1000)

    def truth(X):
        return stats.lognorm(np.where(X[:, 1], 1, 0.3), scale=np.exp(X[:, 0] / 2))

    model = Regressor(Ridge(), by=1).fit(labelled(x), truth(labelled(x)).rvs(random_state=rng))
    assert model.method_ == "local"
    covered = chance_covered(model, labelled(new), truth(labelled(new)))
    assert_allclose(covered.reshape(-1, 2).mean(axis=0), 0.9, atol=0.025)


@crossed
@pytest.mark.parametrize("n_groups", [2, 100])
@pytest.mark.parametrize("has_zeros", [False, True])
@pytest.mark.filterwarnings("ignore:.*so far beyond")
def test_the_mean_never_falls_as_the_prediction_rises(rng, settings, n_groups, has_zeros):
    x, new = rng.normal(size=1000), np.linspace(-9, 9, 3001)
    y = skewed(x).rvs(random_state=rng)
    model = fit(labelled(x, n_groups), np.floor(y) if has_zeros else y, rng, **settings)
    for label in 0, 1:
        means = model.predict(np.column_stack([new, np.full(len(new), label)]))
        assert (np.diff(means) >= 0).all()
        assert means[2000] > 2 * means[1000]


@pytest.mark.parametrize("n_distinct", [60, 59, 6])
def test_the_scale_of_the_weights_does_not_matter(rng, n_distinct):
    """The targets are rounded, so equal rows of X can be alike without being copies."""
    new, coverages = normal_grid(100), []
    unsmoothed = NormalScoreTransformer("rankit", ties="midrank")  # which no scale affects
    for x in rng.normal(size=(20, n_distinct))[:, np.arange(60) % n_distinct]:
        y = skewed(x).rvs(random_state=rng).round(1)
        models = [
            Regressor(LinearRegression(), transformer=unsmoothed).fit(x[:, None], y, weight)
            for weight in (1, 1000, 0.37)
        ]
        coverages.append([chance_covered(m, new[:, None], skewed(new)).mean() for m in models])
    assert_allclose(coverages, np.array(coverages)[:, [0, 0, 0]], atol=1e-6)
    assert np.mean(coverages) > 0.87


@pytest.mark.parametrize("method", ["smearing", "local"])
@pytest.mark.parametrize("by", [None, 1])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_trend_that_leaves_the_training_range_warns(rng, method, by, sign):
    X = labelled(np.arange(300.0))
    y = sign * (100 + X[:, 0] + 5 * rng.normal(size=300))
    model = Regressor(Ridge(), by=by, method=method).fit(X[:200], y[:200])
    model.predict(X[:200])
    for predict in model.predict, lambda rows: model.predict_quantiles(rows, 0.5):
        with pytest.warns(UserWarning, match="1 of these 2 rows lie so far beyond") as caught:
            predict(X[[100, 299]])
        assert len(caught) == 1
    model.set_params(transformer=NormalScoreTransformer(out_of_bounds="extrapolate"))
    assert sign * model.fit(X[:200], y[:200]).predict(X[299:]) > np.abs(y[:200]).max()


@pytest.mark.parametrize("method", ["smearing", "local"])
def test_an_interval_of_zeros_does_not_warn(rng, method):
    x = rng.normal(size=2000)
    model = Regressor(Ridge(), method=method).fit(x[:, None], rng.poisson(np.exp(x - 2)))
    assert model.predict_quantiles([[-30]], [0.05, 0.95]).tolist() == [[0, 0]]


@pytest.mark.parametrize("by", [None, 1])
def test_nan_and_raise_apply_to_just_the_rows_beyond_the_range(rng, by):
    X = labelled(np.arange(300.0))
    y = 100 + X[:, 0] + 5 * rng.normal(size=300)
    weights = np.arange(300) < 200  # the rest lie beyond the range, and must still be scored
    clip, nan, raises = (
        Regressor(Ridge(), by=by, transformer=NormalScoreTransformer(out_of_bounds=rule)).fit(
            X, y, weights
        )
        for rule in ("clip", "nan", "raise")
    )
    for model in nan, raises:
        assert_allclose(model.predict(X[:200]), clip.predict(X[:200]))
    assert np.isnan(nan.predict(X[[100, 299]])).tolist() == [False, True]
    assert np.isnan(nan.predict_quantiles(X[[100, 299]], [0, 1])).sum(axis=1).tolist() == [0, 2]
    with pytest.raises(ValueError, match="first is row 1, and out_of_bounds='raise'"):
        raises.predict(X[[100, 299]])
