"""Results are the same for any number of jobs, and from many threads at once."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone, is_regressor
from sklearn.linear_model import Ridge

from sklearn_rankscores import NormalScoreRegressor, NormalScoreTransformer
from sklearn_rankscores._model import jobs
from sklearn_rankscores._model.layouts import lay_out
from sklearn_rankscores._model.settings import Rule
from sklearn_rankscores._model.table import Table

from ..helpers import all_estimators, assert_jobs_agree


@pytest.mark.parametrize("shape", [(40_000, 3), (100, 2000), (140_000, 2)])
@pytest.mark.parametrize("ties", ["average", "random"])
@pytest.mark.parametrize("n_jobs", [2, -1])
def test_any_number_of_threads(shape, ties, n_jobs):
    assert_jobs_agree(shape, ties, n_jobs)


@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
@pytest.mark.filterwarnings("ignore:.*fork")
def test_processes(backend):
    with joblib.parallel_config(backend):
        assert_jobs_agree((40_000, 3), "random", 2)
        assert_jobs_agree((300_000, 2), "average", 2)  # whose ties are averaged by their moments


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_an_error_in_a_job_names_the_column(backend):
    X = np.zeros((200_000, 3))
    model = NormalScoreTransformer(out_of_bounds="raise", n_jobs=2).fit(X)
    X[7, 2] = 5
    with joblib.parallel_config(backend), pytest.raises(ValueError, match=r"5\.0 in column 2"):
        model.transform(X)


@pytest.mark.parametrize(
    ("shape", "n_values", "uses_threads"),
    [
        ((10**5, 8), 10**9, True),
        ((10**5, 30), 3, True),
        ((10**5, 2), 10**9, False),
        ((10**6, 1), 10**9, False),
        ((10**4, 300), 3, False),
    ],
)
def test_threads_start_only_for_work_that_repays_them(shape, n_values, uses_threads, rng):
    blocks = lay_out(Table(rng.integers(0, n_values, shape)), Rule(), may_count=True).blocks
    with np.errstate(all="ignore"):
        done = list(jobs.run(lambda block: threading.get_ident(), blocks, n_jobs=2))
    assert_array_equal(np.concatenate([place.columns for place, _ in done]), range(shape[1]))
    assert {thread != threading.get_ident() for _, thread in done} == {uses_threads}


def test_one_estimator_serves_many_threads(rng):
    X, batches = rng.normal(size=(20_000, 3)).round(3), rng.normal(size=(32, 5000, 3))
    alone = NormalScoreTransformer().fit(X)
    expected = [alone.transform(batch) for batch in batches]
    # Both leave work for the first transform, at which the threads race.
    chunked = NormalScoreTransformer().partial_fit(X[:9000]).partial_fit(X[9000:])
    for model in chunked, pickle.loads(pickle.dumps(alone)):
        with ThreadPoolExecutor(8) as pool:
            assert_array_equal(list(pool.map(model.transform, batches)), expected)


@pytest.mark.parametrize(
    "model",
    [*all_estimators(), NormalScoreRegressor(Ridge(), by=0, method="smearing")],
    ids=repr,
)
def test_using_a_model_adds_no_attribute(model, rng):
    """Or a thread that walks through them, as `check_is_fitted` does, could raise."""
    X = np.column_stack([np.arange(100) % 2, rng.normal(size=100)])
    model = clone(model).fit(X, X[:, 1] + rng.normal(size=100))
    for each in model, pickle.loads(pickle.dumps(model)):
        before = list(vars(each))
        getattr(each, "predict" if is_regressor(each) else "transform")(X)
        for name in dir(each):
            getattr(each, name, None)
        assert list(vars(each)) == before
