"""Tensors as input everywhere, and the transformers under `array_api_dispatch`."""

import pickle
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from unittest import SkipTest

import array_api_compat
import array_api_strict as strict
import jax
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import estimator_checks_generator

from sklearn_rankscores import (
    GroupedScoreTransformer,
    NormalScoreDisplay,
    NormalScoreRegressor,
    NormalScoreTransformer,
    RankScoreTransformer,
    match_quantiles,
    rank_scores,
    tie_statistics,
)
from sklearn_rankscores._input.tensors import on_host

from ..helpers import assert_same_model
from . import SETTINGS, awkward_table, fitted, new_rows

pytestmark = pytest.mark.filterwarnings("ignore:Nothing to rank")

EXACT = {
    "torch": lambda X: torch.tensor(X, requires_grad=X.dtype.kind == "f"),
    "strict": lambda X: strict.asarray(X, device=strict.Device("device1")),
}
if torch.cuda.is_available():
    EXACT["cuda"] = lambda X: torch.tensor(X, device="cuda")
    if find_spec("cupy"):
        EXACT["cupy"] = import_module("cupy").asarray
WITHOUT_FLOAT64 = {
    "jax": jax.numpy.asarray,
    "strict, narrow": lambda X: strict.asarray(np.float32(X), device=strict.Device("no_float64")),
}
SIXTEEN_BITS = {
    "torch, half": lambda X: torch.tensor(X).half(),
    "torch, bfloat16": lambda X: torch.tensor(X).bfloat16(),
    "jax, bfloat16": lambda X: jax.numpy.asarray(X, "bfloat16"),
}
TENSORS = EXACT | WITHOUT_FLOAT64 | SIXTEEN_BITS


@pytest.fixture
def _dispatch():
    with config_context(array_api_dispatch=True):
        yield


def assert_lives_with(result, given):
    assert type(result) is type(given)
    assert array_api_compat.device(result) == array_api_compat.device(given)


@pytest.mark.parametrize("library", TENSORS)
def test_every_estimator_and_function_takes_tensors(library, rng):
    X = rng.integers(0, 40, (60, 3)) / 4  # which 16 bits hold
    X[:, 0], X[5, 2] = np.arange(60) % 3, np.nan
    y, weights = rng.integers(0, 99, 60) / 2, rng.integers(1, 4, 60) / 1

    def results(convert):
        table, target, w, labels = map(convert, (X, y, weights, X[:, 0]))
        model = NormalScoreTransformer(fuzz=convert(np.full(3, 0.25)))
        grouped = GroupedScoreTransformer(NormalScoreTransformer(), 0)
        regressor = NormalScoreRegressor(Ridge(), by=0)
        regressor.fit(convert(X[:, :2]), target, w, groups=convert(np.arange(60.0) % 7))
        return [
            model.fit_transform(table, sample_weight=w),
            pickle.loads(pickle.dumps(model)).partial_fit(table).inverse_transform(table),
            grouped.fit_transform(table),
            grouped.inverse_transform(convert(X[:, 1:]), labels),
            regressor.predict_quantiles(convert(X[:, :2]), convert(np.array([0.25, 0.5]))),
            np.array(regressor.score(convert(X[:, :2]), target, w)),
            rank_scores(table, groups=[labels, w], sample_weight=w),
            rank_scores([target, w], axis=None),
            rank_scores(
                convert(X.reshape(6, 10, 3)), axis=(0, 1), groups=convert(y.reshape(6, 10))
            ),
            match_quantiles(table, target),
            np.array(tie_statistics(target)),
            NormalScoreDisplay.from_data(target, groups=labels).scores[0],
        ]

    for result, expected in zip(results(TENSORS[library]), results(np.asarray), strict=True):
        assert type(result) is np.ndarray
        assert_allclose(result, expected, rtol=1e-5, atol=1e-6)


@pytest.mark.usefixtures("_dispatch")
@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("library", EXACT)
def test_every_setting_gives_numpys_bits(settings, library):
    X = awkward_table()
    model = fitted(settings, X)
    scores = np.vstack([model.transform(X[:150]), new_rows(X)])
    for method, rows in (model.transform, new_rows(X)), (model.inverse_transform, scores):
        for dtype in np.float64, np.float32:
            with np.errstate(over="ignore"):
                on_the_host = rows.astype(dtype)
            given = EXACT[library](on_the_host)
            result = method(given)
            assert_lives_with(result, given)
            assert_array_equal(on_host(result), method(on_the_host), strict=True)


@pytest.mark.usefixtures("_dispatch")
@pytest.mark.parametrize("settings", SETTINGS[::7], ids=str)
@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16, torch.int32])
def test_no_table_is_copied_to_the_host(settings, dtype):
    model, x = fitted(settings, awkward_table(True)), torch.empty(5, 8, dtype=dtype, device="meta")
    assert model.inverse_transform(model.transform(x)).is_meta


@pytest.mark.usefixtures("_dispatch")
@pytest.mark.parametrize("library", TENSORS)
@pytest.mark.parametrize(
    "settings", [{}, {"out_of_bounds": "raise"}, {"limits": (-9, 99)}], ids=str
)
def test_a_model_that_was_fitted_on_one_library_serves_any(library, settings, rng):
    X = rng.integers(0, 40, (60, 3)) / 4
    given, expected = TENSORS[library](X), NormalScoreTransformer(**settings).fit(X)
    model = NormalScoreTransformer(**settings)
    assert_lives_with(model.fit_transform(given), given)
    assert_same_model(model, expected)
    for other in map(TENSORS.get, TENSORS):
        scores = model.transform(other(X))
        assert_allclose(on_host(scores), expected.transform(X), atol=1e-6)
        for restores in False, True:
            values = model.inverse_transform(scores, restore_types=restores)
            assert_lives_with(values, other(X))
            assert_array_equal(on_host(values), X)


@pytest.mark.usefixtures("_dispatch")
def test_jax_with_64_bits_computes_where_it_is_traced(table):
    model = NormalScoreTransformer(interpolation="quantile").fit(table)
    with jax.enable_x64():
        for transform in jax.jit(model.transform), model.transform:
            assert_allclose(transform(jax.numpy.asarray(table)), model.transform(table), atol=1e-14)


@pytest.mark.usefixtures("_dispatch")
def test_what_the_host_must_do_comes_back():
    ids = torch.tensor([[2**60 + 2], [2**60 + 1], [2**60]])
    model = RankScoreTransformer().fit(ids)
    assert model.transform(ids).ravel().tolist() == [3, 2, 1]
    assert torch.equal(model.inverse_transform(model.transform(ids), restore_types=True), ids)
    with pytest.raises(ValueError, match="outside the fitted range"):
        model.set_params(out_of_bounds="raise").transform(ids + 1)
    for wrong, message in (torch.ones(2, 2), "expecting 1 features"), (torch.ones(2), "1D array"):
        with pytest.raises(ValueError, match=message):
            RankScoreTransformer().fit([[1]]).transform(wrong)


@pytest.mark.usefixtures("_dispatch")
def test_a_pipeline_stays_in_its_library_both_ways(rng):
    X = torch.tensor(rng.lognormal(size=(50, 3)))
    pipeline = make_pipeline(NormalScoreTransformer(), PCA(svd_solver="full"))
    assert torch.allclose(pipeline.inverse_transform(pipeline.fit_transform(X)), X)


@pytest.mark.parametrize("estimator", [RankScoreTransformer(), NormalScoreTransformer()], ids=str)
def test_scikit_learns_array_api_checks(estimator):
    n_run = 0
    for own, check in estimator_checks_generator(estimator):
        name = check.func.__name__
        # As for StandardScaler, that one is not met: our models serve any library.
        if "array_api" in name and name != "check_array_api_same_namespace":
            with suppress(SkipTest):  # for a library or a device that is not here
                check(own)
                n_run += 1
    assert n_run >= 4


def test_importing_the_package_imports_no_library_of_tensors():
    libraries = {"torch", "jax", "array_api_compat"}
    code = f"import sys, sklearn_rankscores; assert not {libraries} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
