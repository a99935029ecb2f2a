"""`NormalScoreRegressor`'s methods beside its other settings, and beside other estimators."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import BaggingRegressor, StackingRegressor, VotingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LassoCV, Ridge, RidgeCV
from sklearn.metrics import make_scorer, mean_pinball_loss
from sklearn.model_selection import GridSearchCV, KFold, StratifiedKFold
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_rankscores import NormalScoreRegressor as Regressor
from sklearn_rankscores import NormalScoreTransformer

from ..helpers import assert_close, column

SHARES = [0, 0.01, 0.05, 0.5, 0.51, 0.95, 1]

each_method = pytest.mark.parametrize("method", ["smearing", "local"])
with_and_without_groups = pytest.mark.parametrize("by", [None, 1])


@pytest.fixture
def data(rng):
    """A target with zeros, in groups of 60 rows."""
    X = np.column_stack([rng.normal(size=240), np.arange(240) % 4])
    return X, np.exp(X[:, 0] / 2 + rng.normal(size=240)) * (rng.random(240) < 0.7)


def results(model, X):
    return np.column_stack([model.predict(X), model.predict_quantiles(X, SHARES)])


@with_and_without_groups
def test_local_results_are_ordered_in_range_and_each_rows_own(data, by):
    X, y = data
    model = Regressor(Ridge(), by=by, method="local").fit(X, y)
    together = results(model, X)
    assert (np.diff(together[:, 1:]) >= 0).all()
    assert (together.min(), together.max()) == (y.min(), y.max())
    assert_close(np.vstack([results(model, X[[i]]) for i in range(9)]), together[:9])
    assert_array_equal(results(clone(model).fit(X, y), X), together)
    assert_array_equal(results(pickle.loads(pickle.dumps(model)), X), together)


@with_and_without_groups
def test_whole_weights_give_the_local_results_of_repeated_rows(data, rng, by):
    (X, y), weights = data, rng.integers(0, 4, 240)
    weights[:4] = 1  # so that the groups appear in one order
    splits, rows = list(KFold(5).split(X)), np.arange(240).repeat(weights)
    of_copies = [[np.flatnonzero(np.isin(rows, part)) for part in split] for split in splits]
    weighted = Regressor(Ridge(), by=by, cv=splits, method="local").fit(X, y, weights)
    repeated = Regressor(Ridge(), by=by, cv=of_copies, method="local").fit(X[rows], y[rows])
    assert_allclose(results(weighted, X), results(repeated, X), rtol=1e-6, atol=1e-9)


@with_and_without_groups
def test_limits_lead_local_results_beyond_the_targets_and_no_further(rng, by):
    X = np.column_stack([rng.normal(size=80), np.arange(80) % 2])
    y = 1 / (1 + np.exp(-X[:, 0] - 0.5 * rng.normal(size=80)))
    limited = NormalScoreTransformer(limits=(0, 1))
    model = Regressor(Ridge(), transformer=limited, by=by, method="local").fit(X, y)
    low, high = results(model, np.array([[-3.5, 0], [3.5, 0]]))[:, [0, 4]]
    assert ((low >= 0) & (low < y.min())).all()
    assert ((high <= 1) & (high > y.max())).all()


@pytest.mark.parametrize("y", [[3] * 10, [0] * 9 + [7], [1, 2] * 5, [-1e300, 1e300] * 5])
def test_the_barest_targets_give_finite_local_results(y):
    X = column(np.arange(10.0))
    predicted = results(Regressor(Ridge()).fit(X, y), X)
    assert ((min(y) <= predicted) & (predicted <= max(y))).all()


@each_method
def test_no_rows_get_no_predictions(data, method):
    model = Regressor(DummyRegressor(), method=method).fit(*data)
    assert results(model, data[0][:0]).shape == (0, 1 + len(SHARES))


@pytest.mark.filterwarnings("ignore:.*a label that fit never saw")
def test_small_and_unseen_groups_are_scored_among_all_rows(make_frame, data):
    (X, y), labels = data, np.repeat([0, 1, 2, 3], [230, 4, 3, 3])
    model = Regressor(FirstColumn(), by="g")
    with pytest.warns(UserWarning, match=r"2 of the 4 groups.*min_group_size=4") as caught:
        model.fit(make_frame({"x": X[:, 0], "g": labels}), y)
    assert len(caught) == 1
    new = results(model, make_frame({"x": np.zeros(4), "g": np.array([2, 3, 99, 1])}))
    assert_array_equal(new[:2], new[[2, 2]])
    assert not np.allclose(new[3], new[2])


def test_a_group_is_as_large_as_its_rows_of_any_weight(data):
    (X, y), weights = data, np.ones(240)
    X[:8, 1], weights[:8] = np.repeat([7, 8], 4), [0.2] * 4 + [9, 9, 9, 0]
    with pytest.warns(UserWarning, match=r"1 of the 6 groups.*: 8"):
        Regressor(Ridge(), by=1, transformer=NormalScoreTransformer("rankit", ties="midrank")).fit(
            X, y, weights
        )


@each_method
def test_a_quantile_is_predicted_by_a_pipeline_and_scored_by_a_search(data, method):
    X, y = data
    steps = make_pipeline(StandardScaler(), Regressor(Ridge(), method=method, quantile=0.95))
    scorer = make_scorer(mean_pinball_loss, alpha=0.95, greater_is_better=False)
    grid = {"normalscoreregressor__quantile": [None, 0.5, 0.95]}
    search = GridSearchCV(steps, grid, scoring=scorer).fit(X, y)
    scaler, model = (step for _, step in search.best_estimator_.steps)
    X = scaler.transform(X)
    assert_array_equal(search.predict(data[0]), model.predict_quantiles(X, 0.95))
    assert_array_equal(model.set_params(quantile=0).predict(X), model.predict_quantiles(X, 0))


@pytest.mark.parametrize(
    "setting",
    [
        {"method": "Local"},
        {"min_group_size": 0},
        {"min_group_size": 2.5},
        {"quantile": 95},
        {"quantile": [0.5]},
    ],
    ids=str,
)
def test_a_bad_setting_is_named(data, setting):
    with pytest.raises((ValueError, TypeError), match=f"{next(iter(setting))} must be"):
        Regressor(Ridge(), **setting).fit(*data)


@each_method
@pytest.mark.parametrize("make", [np.array, pd.DataFrame])
def test_labels_are_read_before_the_regressor_can_overwrite_them(data, method, make):
    X, y = data[0], data[1] * 10 ** data[0][:, 1]
    copying, in_place = (
        Regressor(make_pipeline(StandardScaler(copy=copy), Ridge()), by=1, method=method)
        .fit(make(X.copy()), y)
        .predict(make(X.copy()))
        for copy in (True, False)
    )
    assert_close(in_place, copying)


class FirstColumn(RegressorMixin, BaseEstimator):
    """Ridge regression on the first column, which keeps the validation targets that it gets."""

    def fit(self, X, y, X_val=None, y_val=None, eval_set=None):
        self.ridge_ = Ridge().fit(np.asarray(X)[:, :1], y)
        self.y_, self.y_val_, self.eval_set_ = y, y_val, eval_set
        self.lengths_.append(None if y_val is None else len(y_val))
        return self

    def predict(self, X):
        return self.ridge_.predict(np.asarray(X)[:, :1])

    lengths_ = []  # noqa: RUF012, as all the clones are to share it


@with_and_without_groups
@pytest.mark.parametrize("routing", [False, True])
def test_validation_targets_are_scored_as_y_is(data, by, routing):
    X, y = data
    FirstColumn.lengths_.clear()
    with config_context(enable_metadata_routing=routing):
        learner = FirstColumn()
        if routing:
            learner.set_fit_request(X_val=True, y_val=True, eval_set=True)
        model = Regressor(learner, by=by)
        fitted = model.fit(X, y, X_val=X[::-1], y_val=y[::-1], eval_set=[(X[:9], y[:9])]).regressor_
    assert_close(fitted.y_val_, fitted.y_[::-1])
    assert_close(fitted.eval_set_[0][1], fitted.y_[:9])
    assert FirstColumn.lengths_ == [240] * 6  # no fold takes them for rows of X


def test_validation_targets_reach_the_last_step_of_a_pipeline(data):
    X, y = data
    model = Regressor(make_pipeline(FirstColumn())).fit(X, y, firstcolumn__y_val=y[:9])
    assert_close(model.regressor_[-1].y_val_, model.regressor_[-1].y_[:9])


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"y_val": [1, 2]}, "X_val and the tables in eval_set need the columns of X"),
        ({"eval_set": "holdout"}, r"eval_set must be a tuple \(X, y\)"),
        ({"X_val": np.zeros((1, 2)), "y_val": [np.nan]}, "y_val.*missing"),
    ],
)
def test_validation_targets_that_cannot_be_scored_are_refused(data, params, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Regressor(FirstColumn(), by=1).fit(*data, **params)


def test_the_splitter_gets_the_target_itself(data, rng):
    X, y = data[0], rng.integers(0, 4, 240)
    expected = Regressor(Ridge(), cv=list(StratifiedKFold().split(X, y))).fit(X, y)
    assert_close(Regressor(Ridge(), cv=StratifiedKFold()).fit(X, y).residuals_, expected.residuals_)


@pytest.mark.parametrize("learner", [Ridge(), RidgeCV(), LassoCV(cv=2), "pipeline"], ids=str)
def test_a_regressor_that_declines_weights_gets_none(data, rng, learner):
    (X, y), weights = data, rng.integers(1, 9, 240)
    with config_context(enable_metadata_routing=True):
        if learner == "pipeline":
            steps = StandardScaler(), Ridge()
            learner = make_pipeline(*(step.set_fit_request(sample_weight=False) for step in steps))
        else:
            learner = clone(learner).set_fit_request(sample_weight=False)
        model = Regressor(learner).fit(X, y, weights)
        assert repr(model.regressor_.get_metadata_routing()) == repr(learner.get_metadata_routing())
    scores = NormalScoreTransformer(bandwidth=0.5).fit_transform(column(y), None, weights).ravel()
    assert_close(model.regressor_.predict(X), clone(learner).fit(X, scores).predict(X))


def test_bagging_around_a_regressor_without_weights_is_explained(data):
    with pytest.raises(TypeError, match=r"BaggingRegressor did.*put the ensemble inside"):
        BaggingRegressor(Regressor(KNeighborsRegressor())).fit(*data)
    inside = Regressor(BaggingRegressor(KNeighborsRegressor(), random_state=0)).fit(*data)
    assert_allclose(inside.predict(data[0]).mean(), data[1].mean(), rtol=0.2)


class Boosted(Ridge):
    """Takes the arguments of LightGBM's, XGBoost's and glum's `fit`."""

    def fit(
        self,
        X,
        y,
        sample_weight=None,
        eval_X=None,
        eval_y=None,
        base_margin=None,
        init_score=None,
        offset=None,
        init_model=None,
        xgb_model=None,
    ):
        self.y_, self.eval_y_ = y, eval_y
        return super().fit(X, y, sample_weight)


@with_and_without_groups
def test_eval_y_is_scored_alone_or_in_a_tuple(data, by):
    X, y = data
    model = Regressor(Boosted(), by=by)
    fitted = model.fit(X, y, eval_X=X[::-1], eval_y=y[::-1]).regressor_
    assert_close(fitted.eval_y_, fitted.y_[::-1])
    fitted = model.fit(X, y, eval_X=(X[:9], X[9:]), eval_y=(y[:9], y[9:])).regressor_
    assert isinstance(fitted.eval_y_, tuple)
    assert_close(np.concatenate(fitted.eval_y_), fitted.y_)
    with pytest.raises(TypeError, match="eval_X is a tuple of 2 tables"):
        model.fit(X, y, eval_X=(X, X), eval_y=y)


class Stopping(Ridge):
    def fit(self, X, y, X_val=None, y_val=None, eval_set=None):
        assert len(X_val) == len(y_val) == 240
        self.y_, self.y_val_, self.eval_set_ = y, y_val, eval_set
        return super().fit(X, y)


@with_and_without_groups
def test_validation_targets_are_scored_under_aliases_inside_a_pipeline(data, by):
    X, y = data
    with config_context(enable_metadata_routing=True):
        learner = Stopping().set_fit_request(X_val="rows", y_val="truth", eval_set="pairs")
        model = Regressor(make_pipeline(learner), by=by)
        fitted = model.fit(X, y, rows=X[::-1], truth=y[::-1], pairs=[(X, y)]).regressor_[-1]
    assert_close(fitted.y_val_, fitted.y_[::-1])
    assert_close(fitted.eval_set_[0][1], fitted.y_)


@pytest.mark.parametrize("rule", ["nan", "raise"])
def test_a_validation_target_beyond_the_range_is_still_scored(data, rule):
    X, y = data
    model = Regressor(Boosted(), transformer=NormalScoreTransformer(out_of_bounds=rule))
    fitted = model.fit(X, y, eval_X=X[:1], eval_y=[1e9]).regressor_
    assert fitted.eval_y_ == fitted.y_.max()


@pytest.mark.parametrize("name", ["base_margin", "init_score", "offset", "init_model", "xgb_model"])
def test_what_cannot_be_put_on_the_scale_of_the_scores_is_refused(data, name):
    X, y = data
    with pytest.raises(ValueError, match=f"{name}.*column of X"):
        Regressor(make_pipeline(Boosted())).fit(X, y, **{f"boosted__{name}": y})
    with config_context(enable_metadata_routing=True):
        learner = make_pipeline(Boosted().set_fit_request(**{name: "alias"}))
        with pytest.raises(ValueError, match=r"alias.*column of X"):
            Regressor(learner).fit(X, y, alias=y)
    Regressor(Boosted()).fit(X, y, **{name: None})


def test_only_a_final_learner_must_not_be_frozen(data):
    frozen = FrozenEstimator(Ridge().fit(*data))
    members = [("old", frozen), ("new", Ridge())]
    for learner in frozen, make_pipeline(frozen), VotingRegressor(members):
        with pytest.raises(ValueError, match=r"frozen learner.*fitted anew"):
            Regressor(learner).fit(*data)
    scaler = FrozenEstimator(StandardScaler().fit(data[0]))
    for learner in make_pipeline(scaler, Ridge()), StackingRegressor(members):
        predicted = Regressor(learner).fit(*data).predict(data[0])
        assert_allclose(predicted.mean(), data[1].mean(), rtol=0.05)


def test_the_weights_of_the_last_step_serve_as_sample_weight(data):
    (X, y), learner = data, make_pipeline(StandardScaler(), Ridge())
    weights = np.where(y > np.median(y), 5, 1)
    expected = Regressor(learner).fit(X, y, weights).predict(X)
    assert_allclose(weights @ expected, weights @ y, rtol=0.03)
    for each in learner, GridSearchCV(learner, {"ridge__alpha": [1]}, cv=2):
        assert_close(Regressor(each).fit(X, y, ridge__sample_weight=weights).predict(X), expected)
    with config_context(enable_metadata_routing=True):
        learner[0].set_fit_request(sample_weight=False)
        learner[1].set_fit_request(sample_weight="w")
        assert_close(Regressor(learner).fit(X, y, w=weights).predict(X), expected)


def test_the_weights_of_an_earlier_step_stay_its_own(data, rng):
    model = Regressor(make_pipeline(StandardScaler(), Ridge()))
    model.fit(*data, standardscaler__sample_weight=rng.integers(2, 9, 240))
    assert model.transformer_.n_samples_seen_ == 240


@each_method
def test_an_unseen_label_among_known_ones_warns_once(make_frame, data, method):
    (X, y), cities = data, np.array(["Waco", "Tyler"] * 120, dtype=object)

    def table(labels):
        return make_frame({"x": X[: len(labels), 0], "city": list(labels)})

    model = Regressor(FirstColumn(), by="city", method=method).fit(table(cities), y)
    for labels, message in [
        (["Waco", "Paris", "Paris"], "2 of these 3 rows.*never saw, such as 'Paris'"),
        (["Paris"], "1 of these 1 rows"),
        (["Paris", "Lyon"], "None of these 2 rows"),
        (["Waco", None], "1 of these 2 rows have a missing label"),
    ]:
        with pytest.warns(UserWarning, match=message) as caught:
            model.predict(table(labels))
        assert len(caught) == 1
    cities[:9] = None
    model.fit(table(cities), y).predict(table(["Waco", None]))


def test_a_search_reaches_the_default_transformer_and_keeps_its_other_settings(data):
    search = GridSearchCV(Regressor(Ridge()), {"transformer__bandwidth": [0, 2]}, cv=2)
    best = search.set_params(error_score="raise").fit(*data).best_estimator_
    assert best.transformer_.bandwidth == search.best_params_["transformer__bandwidth"]
    model = Regressor(Ridge()).set_params(transformer__out_of_bounds="extrapolate")
    assert (model.transformer.bandwidth, model.transformer.out_of_bounds) == (0.5, "extrapolate")
    assert model.set_params(transformer=None, transformer__scores="blom").transformer.bandwidth
