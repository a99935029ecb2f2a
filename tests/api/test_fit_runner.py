"""What scikit-learn's callbacks hear of a fit."""

import pickle
import uuid

import numpy as np
import pytest
import rich
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_validate
from sklearn.pipeline import make_pipeline

from sklearn_rankscores import GroupedScoreTransformer, NormalScoreRegressor, NormalScoreTransformer
from sklearn_rankscores._model import fitting

from ..helpers import SKLEARN_VERSION, all_estimators, needs_automatic_requests, needs_callbacks

pytestmark = needs_callbacks


class Listener(sklearn.callback.FitCallback if SKLEARN_VERSION >= (1, 10) else object):
    def __init__(self):
        self.heard = []

    def setup(self, estimator, context):
        self.heard.append("setup")

    def teardown(self, estimator, context):
        self.heard.append("teardown")

    def on_fit_task_begin(self, estimator, context):
        self.heard.append(f"begin {context.task_name}")

    def on_fit_task_end(self, estimator, context, *, fitted_estimator=None):
        self.heard.append(f"end {context.task_name}")
        self.fitted = fitted_estimator


@pytest.fixture
def data(rng):
    X = np.column_stack([np.arange(240) % 2, rng.normal(size=(240, 2))])
    return X, X[:, 1] + rng.normal(size=240), rng.integers(1, 9, 240)


BATCH = GroupedScoreTransformer(NormalScoreTransformer(), 0, reference="batch")


@pytest.mark.parametrize(
    ("model", "method", "n_steps"),
    [
        (model, method, n_steps)
        for model, n_steps in zip([*all_estimators(), BATCH], [3, 3, 4, 6, 4], strict=True)
        for method in ("fit", "partial_fit", "fit_transform")
        if hasattr(model, method)
    ],
)
@pytest.mark.parametrize("routing", [False, True])
def test_each_fit_reports_its_steps_and_gives_the_same_model(model, method, n_steps, routing, data):
    listener, plain = Listener(), clone(model)
    model = clone(model).set_callbacks(listener)
    if getattr(model, "reference", None) == "batch":
        data = data[:2]  # which takes no weights
    with config_context(enable_metadata_routing=routing):
        for each in model, plain:
            getattr(each, method)(*data)
    steps = ["begin step", "end step"] * n_steps
    assert listener.heard == ["setup", f"begin {method}", *steps, f"end {method}", "teardown"]
    read = "predict" if hasattr(model, "predict") else "transform"
    for each in model, listener.fitted:
        assert_array_equal(getattr(each, read)(data[0]), getattr(plain, read)(data[0]))
    assert b"Listener" not in pickle.dumps(model)
    assert vars(pickle.loads(pickle.dumps(model))).keys() <= vars(plain).keys()


def test_steps_end_as_the_columns_are_fitted(rng, monkeypatch):
    listener, tally_block = Listener(), fitting.tally_block

    def noting(*arguments):
        listener.heard.append("column")
        return tally_block(*arguments)

    monkeypatch.setattr(fitting, "tally_block", noting)
    NormalScoreTransformer().set_callbacks(listener).fit(rng.normal(size=(70_000, 3)))
    assert listener.heard[2:-2] == ["begin step", "column", "end step"] * 3


def test_a_wide_table_takes_a_hundred_steps(rng):
    listener = Listener()
    NormalScoreTransformer(n_jobs=2).set_callbacks(listener).fit(rng.normal(size=(50, 3000)))
    assert listener.heard.count("end step") == 100


def test_a_failed_fit_tears_down_and_loses_nothing(data):
    listener = Listener()
    model = NormalScoreTransformer(limits=(-9, 9)).fit(data[0]).set_callbacks(listener)
    before = dict(vars(model))
    with pytest.raises(ValueError, match="limit"):
        model.fit(100 * data[0])
    assert listener.heard[-1] == "teardown"
    assert vars(model) == before


def test_a_pipeline_shows_our_steps_in_its_progress_bar(data, capsys, monkeypatch):
    # Or the lines are cut short. An earlier test may have made this console already.
    monkeypatch.setattr(rich.get_console(), "width", 200)
    steps = make_pipeline(NormalScoreTransformer(), NormalScoreRegressor(Ridge()))
    steps.set_callbacks(sklearn.callback.ProgressBar()).fit(*data[:2])
    assert capsys.readouterr().out.count("100%") == 3


@needs_automatic_requests
@pytest.mark.parametrize("routing", [False, True])
def test_a_monitor_scores_with_the_weights(data, routing):
    with config_context(enable_metadata_routing=routing):
        monitor = sklearn.callback.ScoringMonitor(scoring_train="r2")
        model = NormalScoreRegressor(Ridge()).set_callbacks(monitor).fit(*data)
    (logged,) = monitor.get_logs().train_scores
    assert_allclose(logged["r2"], model.score(*data))


class Scribe(Listener):
    """Leaves a file for each fit that it hears of, as it may be in another process."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    def on_fit_task_begin(self, estimator, context):
        if context.task_name.startswith("fit"):
            (self.folder / f"{type(estimator).__name__} {uuid.uuid4()}").touch()

    def count(self, cls):
        return len(list(self.folder.glob(f"{cls.__name__} *")))


@pytest.mark.parametrize("model", all_estimators(), ids=lambda model: type(model).__name__)
def test_callbacks_reach_the_workers_of_a_cross_validation(model, data, tmp_path):
    scribe = Scribe(tmp_path)
    model = clone(model).set_callbacks(scribe)
    steps = model if hasattr(model, "predict") else make_pipeline(model, Ridge())
    cross_validate(steps, *data[:2], cv=3, n_jobs=2, error_score="raise")
    assert scribe.count(type(model)) == 3


def test_a_fitted_model_is_saved_without_the_callbacks_of_its_transformer(data):
    normal = NormalScoreTransformer().set_callbacks(Listener())
    models = (
        GroupedScoreTransformer(normal, 0),
        NormalScoreRegressor(Ridge(), transformer=normal, by=0),
    )
    for model in *models, clone(normal).fit(data[0]).compact(0.1):
        assert b"Listener" not in pickle.dumps(model.fit(*data))
    assert b"Listener" in pickle.dumps(normal)


@needs_automatic_requests  # which came with the mixin
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_propagated_callback_reaches_every_fit_of_the_learner(data, tmp_path, n_jobs):
    class Propagated(Scribe, sklearn.callback.AutoPropagatedCallbackMixin):
        max_propagation_depth = None

    scribe, learner = (
        Propagated(tmp_path),
        make_pipeline(NormalScoreTransformer(), NormalScoreRegressor(Ridge())),
    )
    model = NormalScoreRegressor(learner, n_jobs=n_jobs).set_callbacks(scribe).fit(*data[:2])
    assert scribe.count(NormalScoreTransformer) == 6
    assert b"Propagated" not in pickle.dumps(model)
    model.set_callbacks(sklearn.callback.ProgressBar(max_propagation_depth=None)).fit(*data[:2])
