"""What we assume of scikit-learn's private names, and of what differs between its versions."""

import copy
import pickle
import re
import subprocess
import sys
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.linear_model import LassoCV, Ridge
from sklearn.metrics import make_scorer, r2_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_rankscores
from sklearn_rankscores import NormalScoreRegressor, NormalScoreTransformer, dask
from sklearn_rankscores import _compatibility as compatibility
from sklearn_rankscores._regressor.folds import take

from .. import released
from ..helpers import SKLEARN_VERSION, all_estimators, needs_automatic_requests, needs_callbacks


@pytest.fixture
def routing():
    with config_context(enable_metadata_routing=True):
        yield


@pytest.fixture
def data(rng):
    X = np.column_stack([np.arange(240) % 2, rng.normal(size=240)])
    return X, X[:, 1] + rng.normal(size=240), rng.integers(1, 9, 240)


def test_no_other_module_uses_a_private_name_of_scikit_learn():
    private = re.compile(
        r"sklearn[\w.]*\._|from sklearn\S* import [^\n]*\b_\w|sklearn\.callback"
        r"|_skl_|_sklearn_output|\b_metadata_request\b|\.requests\b"
    )
    modules = Path(sklearn_rankscores.__file__).parent.rglob("*.py")
    users = [path.name for path in modules if private.search(path.read_text(encoding="utf-8"))]
    assert users == ["_compatibility.py"]


def test_the_mixins_are_scikit_learns_own_in_the_versions_that_have_them():
    for mixin, since in [
        (compatibility.CallbackSupportMixin, (1, 9)),
        (compatibility.AutoRequestMixin, (1, 10)),
    ]:
        assert mixin.__module__.startswith("sklearn.") == (since <= SKLEARN_VERSION)


@pytest.mark.usefixtures("routing")
def test_requests_are_in_one_attribute_and_can_be_read_and_made_again():
    scaler = StandardScaler().set_fit_request(sample_weight="w").set_transform_request(copy=False)
    assert vars(scaler).keys() - vars(StandardScaler()).keys() == {compatibility.REQUESTS}
    requests = compatibility.saved_requests(vars(scaler)[compatibility.REQUESTS])
    assert requests == {"fit": {"sample_weight": "w"}, "transform": {"copy": False}}
    compatibility.set_requests(other := StandardScaler(), requests)
    assert repr(other.get_metadata_routing()) == repr(scaler.get_metadata_routing())


@pytest.mark.usefixtures("routing")
def test_the_requests_of_an_estimator_and_of_those_within_it_can_be_read():
    ridge = Ridge().set_fit_request(sample_weight="w")
    assert compatibility.fit_requests(ridge, "sample_weight") == ("w", [])
    own, nested = compatibility.fit_requests(make_pipeline(ridge), "sample_weight")
    assert (own, set(nested) - {None}) == (None, {"w"})
    router = LassoCV().set_fit_request(sample_weight=False)
    assert compatibility.fit_requests(router, "sample_weight")[0] is False


@pytest.mark.usefixtures("routing")
def test_a_clone_that_has_declined_weights_is_fitted_and_still_declines_them(data):
    X, y, _ = data
    fitted = compatibility.fit_clone(LassoCV().set_fit_request(sample_weight=False), X, y, {})
    assert_array_equal(fitted.coef_, LassoCV().fit(X, y).coef_)
    assert compatibility.fit_requests(fitted, "sample_weight")[0] is False


def test_set_output_comes_before_the_global_setting():
    assert compatibility.output_container(StandardScaler()) == "default"
    with config_context(transform_output="polars"):
        assert compatibility.output_container(StandardScaler()) == "polars"
        chosen = StandardScaler().set_output(transform="pandas")
        assert compatibility.output_container(chosen) == "pandas"


def test_rows_are_taken_by_position_from_any_container():
    rows, table = np.array([2, 0]), np.arange(6).reshape(3, 2)
    for container in table, table.tolist(), pd.DataFrame(table, index=[2, 1, 0]):
        assert_array_equal(take(container, rows), table[rows])
    assert_array_equal(take(sparse.csr_array(table), rows).toarray(), table[rows])
    assert_array_equal(take(table, [1], axis=1), table[:, [1]])


@needs_callbacks
def test_callbacks_are_in_the_attributes_that_we_leave_out_of_a_saved_model(data):
    seen = set()

    class Spy(StandardScaler):
        def fit(self, X, y=None):
            context = compatibility.start_callbacks(self, "fit", 0)
            assert isinstance(context, sklearn.callback.CallbackContext)
            seen.update(vars(self).keys() - vars(StandardScaler()).keys())
            assert compatibility.has_callbacks(self)
            return compatibility.run_with_callbacks(self, lambda: self)

    pipeline = make_pipeline(Spy()).set_callbacks(sklearn.callback.ProgressBar()).fit(data[0])
    assert seen == set(compatibility.CALLBACK_ATTRIBUTES)
    assert seen.isdisjoint(vars(pipeline[0]))
    assert not compatibility.has_callbacks(pipeline[0])


@pytest.mark.usefixtures("routing")
@pytest.mark.parametrize("model", all_estimators(), ids=lambda model: type(model).__name__)
@pytest.mark.parametrize("alias", [True, False, "w"])
def test_a_request_survives_pickling_and_copying(model, alias, data):
    model = clone(model).set_fit_request(sample_weight=alias)
    for each in model, clone(model).fit(*data[:2]):
        for other in pickle.loads(pickle.dumps(each)), copy.copy(each), copy.deepcopy(each):
            assert repr(other.get_metadata_routing()) == repr(model.get_metadata_routing())


@pytest.mark.usefixtures("routing")
def test_a_model_with_a_request_goes_to_other_processes_and_to_dask(data):
    X, y, weights = data
    normal = NormalScoreTransformer().set_fit_request(sample_weight=True)
    steps = make_pipeline(normal, Ridge().set_fit_request(sample_weight=True))
    scorer = make_scorer(r2_score).set_score_request(sample_weight=True)
    one, two = (
        GridSearchCV(steps, {"ridge__alpha": [1, 99]}, scoring=scorer, n_jobs=n_jobs)
        .fit(X, y, sample_weight=weights)
        .cv_results_["mean_test_score"]
        for n_jobs in (1, 2)
    )
    assert_allclose(one, two)
    lazy = dask.transform(normal.fit(X), da.from_array(X, 100))
    assert_array_equal(lazy.compute(), normal.transform(X))


@needs_automatic_requests
@pytest.mark.usefixtures("routing")
@pytest.mark.parametrize("model", all_estimators(), ids=lambda model: type(model).__name__)
@pytest.mark.parametrize("is_reopened", [False, True])
@pytest.mark.parametrize("is_declined", [False, True])
def test_weights_are_requested_unless_they_are_declined(model, data, is_reopened, is_declined):
    X, y, weights = data
    model = clone(model).set_fit_request(**{"sample_weight": False} if is_declined else {})
    if is_reopened:
        model = pickle.loads(pickle.dumps(model))
    expected = clone(model).fit(X, y, None if is_declined else weights)
    if isinstance(model, NormalScoreRegressor):
        if is_declined:
            model.regressor.set_fit_request(sample_weight=False)
        steps = make_pipeline(StandardScaler(with_mean=False, with_std=False), model)
        assert_allclose(steps.fit(X, y, sample_weight=weights).predict(X), expected.predict(X))
    else:
        steps = make_pipeline(model, Ridge()).fit(X, y, sample_weight=weights)
        assert_array_equal(steps[0].transform(X), expected.transform(X))


@needs_automatic_requests
@pytest.mark.usefixtures("routing")
@pytest.mark.parametrize(("version", "name"), [(1, "plain"), (1, "requested"), (3, "requested")])
def test_a_released_model_requests_weights_wherever_it_had_not_said(version, name):
    routing = sklearn.utils.metadata_routing.get_routing_for_object(
        released.open_fixture(version, name)
    )
    assert routing.consumes("partial_fit", ["sample_weight"]) == {"sample_weight"}
    expected = {"w"} if name == "requested" else {"sample_weight"}
    assert routing.consumes("fit", ["sample_weight", "w"]) == expected


@pytest.mark.usefixtures("routing")
def test_a_request_of_none_still_refuses_weights(data):
    X, y, weights = data
    normal = NormalScoreTransformer().set_fit_request(sample_weight=None)
    with pytest.raises(UnsetMetadataPassedError, match="NormalScoreTransformer"):
        make_pipeline(normal, Ridge()).fit(X, y, sample_weight=weights)


def test_no_private_function_of_scikit_learn_can_stop_the_import_or_a_fit():
    program = """
import sklearn.frozen, sklearn.linear_model, sklearn.model_selection, sklearn.pipeline
del sklearn.utils._safe_indexing
from sklearn_rankscores import NormalScoreRegressor
NormalScoreRegressor(sklearn.linear_model.Ridge()).fit([[i] for i in range(9)], list(range(9)))
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
