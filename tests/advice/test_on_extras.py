"""The advice of Q-Q plots, Dask and ONNX."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_rankscores import (
    GroupedScoreTransformer,
    NormalScoreDisplay,
    NormalScoreTransformer,
    RankScoreTransformer,
)
from sklearn_rankscores.dask import fit

from ..helpers import assert_same_model, column
from . import told

X = column(np.sin(np.arange(60.0)))


@pytest.fixture(autouse=True)
def _in_one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def test_plots_of_too_much_or_of_a_pipeline():
    labels = np.arange(60) // 2
    told("Join some", NormalScoreDisplay.from_data, X, groups=labels)
    assert len(NormalScoreDisplay.from_data(X, groups=labels // 10).ax_.get_legend().texts) == 3
    pipeline = make_pipeline(NormalScoreTransformer()).fit(X)
    told("Pass that step of a pipeline", NormalScoreDisplay.from_estimator, pipeline)
    assert_array_equal(NormalScoreDisplay.from_estimator(pipeline[0]).values[0], np.sort(X[:, 0]))


@pytest.mark.parametrize(("settings", "weight"), [({"bandwidth": 1}, None), ({}, 1.5)])
def test_a_band_comes_from_the_data(settings, weight):
    fitted = NormalScoreTransformer(**settings).fit(X, sample_weight=weight)
    told("Use from_data", NormalScoreDisplay.from_estimator, fitted, confidence=0.9)
    (band,) = NormalScoreDisplay.from_data(X, sample_weight=weight, confidence=0.9).ax_.collections
    assert band.get_paths()[0].contains_point((0, np.median(X)))


def assert_fits_all_of_x(table, **options):
    assert_same_model(fit(RankScoreTransformer(), table, **options), RankScoreTransformer().fit(X))


def test_what_is_no_dask_table_is_made_one():
    lazy = da.from_array(X, 20)
    told("call the estimator's own methods", assert_fits_all_of_x, X)
    told(r"Pass X\.data", assert_fits_all_of_x, xr.DataArray(lazy))
    assert_fits_all_of_x(xr.DataArray(lazy).data)
    told(r"pass X\[:, None\]", assert_fits_all_of_x, lazy[:, 0])
    assert_fits_all_of_x(lazy[:, 0][:, None])

    of_unknown_width = lazy[:, lazy[0] < 9]
    of_wrong_width = da.hstack([lazy, lazy]).rechunk((20, 2)).map_blocks(lambda block: block[:, :1])
    for table in of_unknown_width, of_wrong_width:
        told(r"all X\.compute_chunk_sizes\(\)", assert_fits_all_of_x, table)
        assert_fits_all_of_x(table.compute_chunk_sizes())


def test_partitions_get_one_dtype():
    def sizes(labels):
        return pd.DataFrame({"size": pd.Categorical(labels, labels, ordered=True)})

    table = dd.from_map(sizes, [["S", "M"], ["M", "L"]])
    told("Give them one dtype, with astype", fit, RankScoreTransformer(), table)
    one = table.astype(pd.CategoricalDtype(["S", "M", "L"], ordered=True))
    assert fit(RankScoreTransformer(), one).reference_scores_[0].tolist() == [1, 2.5, 4]


def test_weights_stay_in_the_frame():
    rows = pd.DataFrame({"x": X[:, 0], "w": 1 + np.arange(60) % 4})
    table = dd.from_pandas(rows, 3).shuffle("x", shuffle_method="disk")
    told(
        "with the column's name",
        fit,
        RankScoreTransformer(),
        table[["x"]],
        sample_weight=rows["w"],
    )
    expected = RankScoreTransformer().fit(rows[["x"]], sample_weight=rows["w"])
    assert_same_model(fit(RankScoreTransformer(), table, sample_weight="w"), expected)


@pytest.mark.parametrize("max_error", [None, 0.5])
def test_low_memory_gets_a_bound_that_drops_values(rng, max_error):
    rows = rng.normal(size=(20_000, 1))
    model, lazy = RankScoreTransformer(max_error=max_error), da.from_array(rows, 5000)
    told("a thousandth of the number of rows", fit, model, lazy, low_memory=True)
    fit(model.set_params(max_error=20), lazy, low_memory=True)
    assert len(model.reference_values_[0]) < 4000
    assert_allclose(model.transform(rows).ravel(), rankdata(rows), atol=20)


def test_data_that_changes_is_persisted():
    noisy = da.from_array(X, 20).map_blocks(
        lambda block: np.random.default_rng().random(block.shape)
    )
    model = RankScoreTransformer(max_error=3)
    told(r"Pass X\.persist\(\)", fit, model, noisy, low_memory=True)
    rows = noisy.persist()
    fit(model, rows, low_memory=True)
    assert_allclose(model.transform(rows.compute()).ravel(), rankdata(rows), atol=3)


@pytest.fixture
def in_onnx(needs_onnx):
    onnxruntime = pytest.importorskip("onnxruntime")
    import skl2onnx

    import sklearn_rankscores.onnx  # noqa: F401

    def scores_of(model, rows, declared=None, **options):
        graph = skl2onnx.to_onnx(model, rows[:1] if declared is None else declared, **options)
        session = onnxruntime.InferenceSession(graph.SerializeToString())
        return session.run(None, {session.get_inputs()[0].name: rows})[0]

    return scores_of


def test_settings_that_a_graph_cannot_have(in_onnx):
    model = RankScoreTransformer(out_of_bounds="raise").fit(X)
    told("Set out_of_bounds='nan', and check the output", in_onnx, model, X)
    model.set_params(out_of_bounds="nan")
    assert_array_equal(np.isnan(in_onnx(model, X + 1)), X.max() < X + 1)
    told("Correct initial_types", in_onnx, model, X, np.ones((1, 2)))
    opset = int(told(r"Ask for (\d+) or later", in_onnx, model, X, target_opset=8)[1])
    assert_allclose(in_onnx(model, X, target_opset=opset).ravel(), rankdata(X))


def test_columns_that_a_graph_cannot_hold(in_onnx):
    days, ids = column([3, 1, 2], "M8[D]"), 2**60 + column([3, 1, 2])
    for given, advice, mended in [
        (days, "Convert times to seconds", days.astype("M8[s]").astype(float)),
        (ids, "Subtract an offset", (ids - 2**60).astype(float)),
    ]:
        told(advice, in_onnx, RankScoreTransformer().fit(given), mended)
        assert in_onnx(RankScoreTransformer().fit(mended), mended).ravel().tolist() == [3, 1, 2]


def test_each_group_gets_a_graph(in_onnx):
    table = np.hstack([np.arange(60)[:, None] % 2, X])
    grouped = GroupedScoreTransformer(RankScoreTransformer(), 0).fit(table)
    told(r"Convert each transformer_for\(label\)", in_onnx, grouped, table)
    assert_allclose(in_onnx(grouped.transformer_for(1), X[1::2]), grouped.transform(table)[1::2])


def test_a_tie_after_an_earlier_step_gets_its_fuzz(in_onnx, rng):
    counts = rng.poisson(2, (500, 3)).astype(np.float32)
    model = NormalScoreTransformer(interpolation="quantile")
    pipeline = make_pipeline(StandardScaler(), model).fit(counts)
    model.set_params(
        fuzz=float(told(r"Set fuzz above that rounding \((\S+)", in_onnx, pipeline, counts)[1])
    )
    assert_allclose(in_onnx(pipeline.fit(counts), counts), pipeline.transform(counts), atol=1e-6)
