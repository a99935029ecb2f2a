"""`NormalScoreRegressor`, against its recipe written out."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import skops.io
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, RepeatedKFold, TimeSeriesSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

from sklearn_rankscores import NormalScoreRegressor as Regressor
from sklearn_rankscores import NormalScoreTransformer, RankScoreTransformer

from ..helpers import assert_close, column

SHARES = [0, 0.05, 0.5, 0.9, 1]


@pytest.fixture
def data(rng):
    X = rng.normal(size=(200, 2))
    return X, np.exp(X @ [0.5, -0.3] + rng.normal(size=200)).round(1)


def by_hand(X, z, cv, weights=None):
    """Return the predicted scores, and the residuals repeated by their weights."""
    weights, residuals = np.ones(len(z), int) if weights is None else weights, []
    for train, test in cv.split(X):
        ridge = Ridge().fit(X[train], z[train], weights[train])
        residuals.extend((z[test] - ridge.predict(X[test])).repeat(weights[test]))
    return Ridge().fit(X, z, weights).predict(X)[:, None], np.array(residuals)


def back(transformer, scores):
    return transformer.inverse_transform(column(scores)).reshape(scores.shape)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "cv", [KFold(5), TimeSeriesSplit(3), RepeatedKFold(n_repeats=2, random_state=0)]
)
@pytest.mark.parametrize(
    "inner",
    [
        None,
        RankScoreTransformer("savage", interpolation="quantile"),
        NormalScoreTransformer(limits=(0, np.inf), tail_exponent=2, max_error=0.05),
    ],
)
def test_it_follows_the_recipe(data, rng, inner, cv, weighted):
    (X, y), weights = data, rng.integers(0, 4, 200) if weighted else None
    model = Regressor(Ridge(), transformer=inner, cv=cv, method="smearing").fit(X, y, weights)
    inner = clone(inner or NormalScoreTransformer(bandwidth=0.5))
    scores, residuals = by_hand(
        X, inner.fit_transform(column(y), None, weights).ravel(), cv, weights
    )
    assert_close(model.predict(X), back(inner, scores + residuals).mean(axis=1))
    expected = back(inner, scores + np.quantile(residuals, SHARES))
    assert_close(model.predict_quantiles(X, SHARES), expected)
    assert_array_equal(model.predict_quantiles(X, 0.5), model.predict_quantiles(X, SHARES)[:, 2])
    if not weighted:
        assert_close(np.sort(model.residuals_), np.sort(residuals))


def test_a_descending_transformer_gives_the_same_quantiles(data):
    up, down = (
        Regressor(Ridge(), transformer=NormalScoreTransformer(descending=d)).fit(*data)
        for d in (False, True)
    )
    assert_close(down.predict_quantiles(data[0], SHARES), up.predict_quantiles(data[0], SHARES))


def test_the_mean_and_the_coverage_are_right_in_bounded_memory(rng):
    X = rng.normal(size=(40_000, 1))
    y = np.exp(X[:, 0] / 2 + 0.7 * rng.normal(size=40_000))
    model = Regressor(Ridge(), transformer=NormalScoreTransformer())
    model.fit(X[:20_000], y[:20_000], rng.uniform(0.5, 1, 20_000))
    tracemalloc.start()
    means, peak = model.predict(X), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6  # every score at once would take 320 MB
    assert np.median(np.abs(means / np.exp(X[:, 0] / 2 + 0.7**2 / 2) - 1)) < 0.03
    low, high = model.predict_quantiles(X[20_000:], [0.05, 0.95]).T
    assert np.mean((low <= y[20_000:]) & (y[20_000:] <= high)) == pytest.approx(0.9, abs=0.01)


class OnLastColumn(RegressorMixin, BaseEstimator):
    """Ridge regression that takes any container, and notes the one that it predicted for."""

    def fit(self, X, y, sample_weight=None):
        self.ridge_ = Ridge().fit(self.read(X), y, sample_weight)
        return self

    def predict(self, X):
        self.given_ = X
        return self.ridge_.predict(self.read(X))

    def read(self, X):
        return column(X[:, -1] if isinstance(X, np.ndarray) else np.asarray(X["x"]), float)


expects_a_new_label = pytest.mark.filterwarnings("ignore:.*a label that fit never saw")


def check_groups(make, by, data, rng):
    (X, y), weights = data, rng.integers(1, 3, 200)
    labels = np.array(["a", "b", "c", None])[np.arange(200) % 4]
    y, X = y * np.where(labels == "b", 1000, 1), X[:, :1]
    model = Regressor(OnLastColumn(), by=by, cv=KFold(5), method="smearing").fit(
        make({"g": labels, "x": X[:, 0]}), y, weights
    )
    assert model.transformer_.groups_ == ["a", "b", "c"]

    z, inner = np.empty(200), {}
    for label in None, "a", "b", "c":
        rows = (labels == label) | (label is None)
        inner[label] = NormalScoreTransformer(bandwidth=0.5)
        z[rows] = inner[label].fit_transform(column(y[rows]), None, weights[rows]).ravel()
    scores, residuals = by_hand(X, z, KFold(5), weights)
    new = make({"g": np.array(["b", "new", None, "a"]), "x": X[:4, 0]})
    values = [back(inner[g], scores[i] + residuals) for i, g in enumerate(["b", None, None, "a"])]
    assert_close(model.predict(new), np.mean(values, axis=1))
    assert model.regressor_.given_ is new
    assert_close(model.predict_quantiles(new, 1), np.max(values, axis=1))


@expects_a_new_label
def test_each_group_of_a_frame_has_its_own_scale(make_frame, data, rng):
    check_groups(make_frame, "g", data, rng)


@expects_a_new_label
def test_groups_in_an_index_or_an_array(data, rng):
    check_groups(lambda columns: pd.DataFrame(columns).set_index("g"), "g", data, rng)
    check_groups(lambda columns: np.column_stack(list(columns.values())), 0, data, rng)


def test_any_input_that_the_regressor_takes(data):
    X, y = data
    plain = Regressor(KernelRidge()).fit(X, pd.DataFrame({"y": y}))
    on_kernel = Regressor(KernelRidge(kernel="precomputed"), n_jobs=2).fit(X @ X.T, pd.Series(y))
    assert_allclose(on_kernel.predict(X[:5] @ X.T), plain.predict(X[:5]))
    texts = ["large one" if value > 1 else "small one" for value in y]
    words = Regressor(make_pipeline(CountVectorizer(), Ridge())).fit(texts, y, np.full(200, 2))
    assert np.diff(words.predict(["small", "large"])) > 1


@pytest.mark.parametrize("routing", [False, True])
def test_groups_and_weights_reach_it_under_grid_search(data, rng, routing):
    (X, y), groups, weights = data, np.arange(200) % 7, rng.integers(1, 4, 200)
    splits = list(GroupKFold(3).split(X, y, groups))
    expected = Regressor(Ridge(), cv=splits).fit(X, y, weights).predict(X)
    with config_context(enable_metadata_routing=routing, transform_output="pandas"):
        model = Regressor(Ridge(), cv=GroupKFold(3))
        assert_close(clone(model).fit(X, y, weights, groups=groups).predict(X), expected)
        if routing:
            model.set_score_request(sample_weight=False)
            search = GridSearchCV(model, {"regressor__alpha": [1, 1e6]}, cv=2, error_score="raise")
            assert_close(
                search.fit(X, y, groups=groups, sample_weight=weights).predict(X), expected
            )


def test_it_is_saved_whole(data):
    X, y = pd.DataFrame(data[0], columns=["a", "b"]).assign(g=np.arange(200) % 2), data[1]
    steps = make_pipeline(make_column_transformer((StandardScaler(), ["a", "b"])), Ridge())
    model = Regressor(steps, by=X.columns[2:]).fit(X, y, 1 + X["g"] / 2)
    saved, ours = (
        skops.io.dumps(model),
        ["GroupedScoreTransformer", "NormalScoreRegressor", "NormalScoreTransformer"],
    )
    untrusted = skops.io.get_untrusted_types(data=saved)
    assert [name for name in untrusted if "rankscores" in name] == [
        f"sklearn_rankscores.{n}" for n in ours
    ]
    for opened in pickle.loads(pickle.dumps(model)), skops.io.loads(saved, trusted=untrusted):
        assert_array_equal(opened.predict(X), model.predict(X))


@pytest.mark.parametrize(
    ("parameters", "arguments", "message"),
    [
        ({}, {"y": [np.nan] + [1] * 199}, "missing.*row 0"),
        ({}, {"y": np.ones((200, 2))}, "y must be one column"),
        ({}, {"y": ["a"] * 200}, "y.*text"),
        ({}, {"y": np.ones(200, "M8[s]")}, "y must hold numbers"),
        ({}, {"y": np.ones(199)}, "inconsistent numbers of samples"),
        ({"regressor": StandardScaler()}, {}, "regressor must be"),
        ({"regressor": KNeighborsRegressor()}, {"sample_weight": 2}, "does not take it"),
        ({"regressor": Ridge(alpha=-1)}, {}, "alpha"),
        ({"regressor": DummyRegressor(strategy="constant")}, {}, "onstant"),
        ({"transformer": StandardScaler()}, {}, "transformer must be"),
        ({"transformer": RankScoreTransformer(ignore_implicit_zeros=True)}, {}, "zeros count"),
        ({"by": "g"}, {}, "'g', which is not in X"),
        ({"cv": []}, {}, "cv must have some test rows"),
        ({"cv": [([0, 1], [2])]}, {"sample_weight": np.arange(200) != 2}, "zero in the test folds"),
    ],
)
def test_bad_input_is_explained_and_loses_nothing(data, parameters, arguments, message):
    model = Regressor(Ridge()).fit(*data)
    before = model.predict(data[0])
    with pytest.raises((ValueError, TypeError), match=message):
        model.set_params(**parameters).fit(data[0], **{"y": data[1] + 1} | arguments)
    assert_array_equal(model.predict(data[0]), before)


@pytest.mark.parametrize("quantiles", [95, [0.5, np.nan], [], [[0.5]], "median", True])
def test_bad_quantiles_are_refused(data, quantiles):
    with pytest.raises(ValueError, match="quantiles must be a number from 0 to 1"):
        Regressor(Ridge()).fit(*data).predict_quantiles(data[0], quantiles)


#: These stack three tables of the same rows, one in each fold, and then ask that equal rows in one
#: fold be one observation. A table of a few codes looks just the same, and its rows are many.
EXPECTED_FAILURES = {
    f"check_sample_weight_equivalence_on_{kind}_data": "its copies are also rows that repeat"
    for kind in ("dense", "sparse")
}


@pytest.mark.parametrize(
    ("estimator", "check"),
    list(estimator_checks.estimator_checks_generator(Regressor(Ridge()))),
    ids=lambda item: getattr(getattr(item, "func", None), "__name__", None),
)
def test_estimator_checks(estimator, check, request):
    reason = EXPECTED_FAILURES.get(check.func.__name__)
    if reason is not None:
        check(clone(estimator).set_params(method="smearing"))  # which counts no observations
        request.applymarker(pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True))
    check(estimator)


def test_feature_names():
    estimator_checks.check_dataframe_column_names_consistency("Regressor", Regressor(Ridge()))
