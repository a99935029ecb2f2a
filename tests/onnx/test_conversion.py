"""Converted transformers, in the real onnxruntime."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_wine
from sklearn.ensemble import (
    GradientBoostingClassifier,
    GradientBoostingRegressor,
    RandomForestClassifier,
    RandomForestRegressor,
)
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import SVR

from sklearn_rankscores import (
    GroupedScoreTransformer,
    NormalScoreTransformer,
    RankScoreTransformer,
    dask,
)

from ..helpers import INTERPOLATIONS, column, transformer
from ..strategies import EXTREME, TAME, readings, rules, weights_for


@pytest.fixture(autouse=True)
def _register_the_converters(needs_onnx):
    import sklearn_rankscores.onnx  # noqa: F401


def to_onnx(*arguments, **options):
    import skl2onnx

    return skl2onnx.to_onnx(*arguments, **options)


def serve(model, example, X, **options):
    """Convert, check and run a model, and return its last output."""
    import onnx
    import onnxruntime

    graph = to_onnx(model, example[:1], **options)
    onnx.checker.check_model(graph, full_check=True)
    settings = onnxruntime.SessionOptions()
    settings.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(graph.SerializeToString(), settings)
    is_frame = isinstance(X, pd.DataFrame)
    feed = {
        each.name: X[[each.name]].to_numpy() if is_frame else X for each in session.get_inputs()
    }
    return session.run(None, feed)[-1]


def tables(cells):
    return st.lists(st.tuples(TAME, cells), min_size=1, max_size=20).map(np.array)


ANY = st.floats() | EXTREME | TAME


@pytest.mark.filterwarnings("ignore:Nothing to rank")
@given(tables(TAME) | tables(ANY), tables(ANY), rules(), readings(), st.data())
def test_every_setting_agrees_with_transform(X, new, rule, reading, data):
    may_smooth = rule["ties"] in ("average", "midrank") and not rule["fuzz"]
    model = transformer(
        **rule | {"fuzz": [0, rule["fuzz"]]},
        **reading,
        bandwidth=data.draw(st.sampled_from([0, 0.5 * may_smooth])),
        max_error=data.draw(st.sampled_from([None, 0.5])),
        ignore_implicit_zeros=data.draw(st.booleans()),
    ).fit(X, sample_weight=data.draw(weights_for(X)))
    with np.errstate(all="ignore"):
        new = np.vstack([new, X, X + rule["fuzz"], X - rule["fuzz"], X + 0.0625])
        new = np.vstack([new, np.nextafter(new, np.inf), np.nextafter(new, -np.inf)])
    assert_array_equal(serve(model, X, new), model.transform(new), strict=True)


@pytest.mark.parametrize("scores", ["exact", "rank"])
@pytest.mark.parametrize(("given", "returned"), [("f4", "f4"), ("i8", "f8")])
def test_other_input_is_scored_in_double_and_rounded_once(rng, scores, given, returned):
    X, new = rng.normal(0, 99, (2, 3000, 3))
    model, new = transformer(scores).fit(X), new.astype(given)
    expected = model.transform(new.astype(float)).astype(returned)
    assert_array_equal(serve(model, new, new), expected, strict=True)
    assert serve(model, new, new[:0]).shape == (0, 3)


@pytest.mark.parametrize("interpolation", INTERPOLATIONS)
@pytest.mark.parametrize("descending", [False, True])
def test_a_float32_copy_is_the_training_value(interpolation, descending):
    X = np.repeat([[0.1, 3], [0.3, 0.7], [0.7, 1.1]], [6, 3, 1], axis=0)
    settings = {"interpolation": interpolation, "descending": descending, "out_of_bounds": "nan"}
    model, copy = NormalScoreTransformer(**settings).fit(X), X.astype(np.float32)
    assert_allclose(serve(model, copy, copy), model.transform(X), atol=1e-6)
    assert_array_equal(serve(model, copy, copy), model.transform(copy))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_pipeline_from_an_array(dtype):
    X, y = load_wine(return_X_y=True)
    X = X.astype(dtype)
    columns = make_column_transformer(
        (NormalScoreTransformer(bandwidth=0.5), [5, 0, 2]),
        (RankScoreTransformer("uniform"), slice(6, 9)),
        remainder=StandardScaler(),
    )
    model = make_pipeline(columns, LogisticRegression()).fit(X[::2], y[::2])
    served = serve(model, X, X, options={"zipmap": False})
    assert_allclose(served, model.predict_proba(X), atol=1e-5 if dtype == "f4" else 1e-12)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(
    "learner", [LogisticRegression(), RandomForestClassifier(5, random_state=0)]
)
def test_a_pipeline_from_named_columns(dtype, learner):
    X, y = load_wine(return_X_y=True, as_frame=True)
    X = X[["alcohol", "hue", "proline", "magnesium"]].astype(dtype)
    X = X.astype({"proline": "i8", "magnesium": "i8"}).assign(
        shade=np.where(X["hue"] > 1, "a", "b")
    )
    columns = make_column_transformer(
        (NormalScoreTransformer(), ["proline", "alcohol"]),
        (RankScoreTransformer("savage"), ["magnesium"]),
        (OneHotEncoder(), ["shade"]),
        (StandardScaler(), ["hue"]),
    )
    model = make_pipeline(columns, learner).fit(X[::2], y[::2])
    assert_allclose(
        serve(model, X, X, options={"zipmap": False}), model.predict_proba(X), atol=1e-5
    )


def test_named_columns_are_matched_by_name():
    frame = pd.DataFrame({"a": [1, 2, 3], "b": [0.5, 0.25, np.nan]})
    model = RankScoreTransformer().fit(frame)
    assert_array_equal(serve(model, frame[["b", "a"]], frame), frame.rank())


def test_the_graph_grows_with_log_n_and_not_with_the_columns(rng):
    def size(*shape):
        X = rng.normal(size=shape)
        return len(to_onnx(NormalScoreTransformer().fit(X), X[:1]).graph.node)

    assert size(256, 2) == size(256, 200)
    assert size(2**16, 2) - size(2**12, 2) == size(2**12, 2) - size(2**8, 2) <= 10


@pytest.mark.parametrize("target", [None, 9, 13, 18])
def test_the_lowest_opset_serves_unless_another_is_asked_for(table, target):
    model = NormalScoreTransformer().fit(table)
    graph = to_onnx(model, table[:1], target_opset=target)
    assert {each.version for each in graph.opset_import if not each.domain} == {target or 9}
    assert_array_equal(serve(model, table, table, target_opset=target), model.transform(table))


@pytest.mark.parametrize(
    ("model", "X", "options", "message"),
    [
        (RankScoreTransformer(out_of_bounds="raise"), [[1]], {}, "cannot raise.*'nan'"),
        (RankScoreTransformer(), [[2**53 + 1]], {}, r"column 0 has integers beyond 2\^53.*offset"),
        (
            RankScoreTransformer(),
            column([1], "m8[s]"),
            {},
            "column 0 is of kind 'duration'.*seconds",
        ),
        (
            RankScoreTransformer(),
            pd.DataFrame({"a": pd.cut([1], 1)}),
            {},
            "'a' is of kind 'ordered",
        ),
        (
            GroupedScoreTransformer(RankScoreTransformer(), 0),
            [[1, 2], [1, 3]],
            {},
            "groups.*transformer_for",
        ),
        (RankScoreTransformer(), [[1]], {"target_opset": 8}, "Ask for 9"),
        (RankScoreTransformer(), [[1, 2]], {}, "has 2 features"),
    ],
)
def test_what_a_graph_cannot_do_is_refused(model, X, options, message):
    from skl2onnx.common.data_types import DoubleTensorType

    with pytest.raises(ValueError, match=message):
        to_onnx(model.fit(X), initial_types=[("X", DoubleTensorType([None, 1]))], **options)


def test_too_large_a_graph_and_an_unfitted_model_are_refused(table, monkeypatch):
    monkeypatch.setattr("sklearn_rankscores.onnx._MOST_BYTES", 1000)
    with pytest.raises(ValueError, match=r"holds 2 GB.*compact"):
        to_onnx(NormalScoreTransformer().fit(table), table[:1])
    with pytest.raises(NotFittedError):
        to_onnx(NormalScoreTransformer(), table[:1])


@pytest.mark.parametrize("x", [[0, 1.00000005], [1e-50, 3e-50], [0, 0.99999999], [-1e-60, 1]])
@pytest.mark.parametrize("fuzz", [0, 1e-70])
@pytest.mark.parametrize("weight", [1, 1.00000005])
@pytest.mark.parametrize("descending", [False, True])
def test_constants_that_float32_takes_for_0_or_1(x, fuzz, weight, descending):
    model = RankScoreTransformer(out_of_bounds="extrapolate", fuzz=fuzz, descending=descending)
    model.fit(column(x), sample_weight=[weight] * 2)
    new = column([-3, 0, 2e-70, 0.4, 1, 7]) * x[1]
    assert_array_equal(serve(model, column(x, float), new), model.transform(new))


@pytest.mark.parametrize(
    "learner",
    [
        RandomForestRegressor(3, random_state=0),
        GradientBoostingRegressor(n_estimators=3),
        GradientBoostingClassifier(n_estimators=3),
        SVR(),
        LogisticRegression(),
        Ridge(),
    ],
)
@pytest.mark.parametrize("named", [False, True])
def test_integers_alone_suit_any_learner(rng, learner, named):
    X = rng.poisson(3, (80, 2))
    y, steps = X.sum(axis=1) % 2, NormalScoreTransformer()
    if named:
        X = pd.DataFrame(X, columns=["a", "b"])
        steps = make_column_transformer((steps, ["a"]), (RankScoreTransformer(), ["b"]))
    model = make_pipeline(steps, learner).fit(X, y)
    served = serve(model, X, X)
    if hasattr(learner, "classes_"):
        assert_allclose([row[1] for row in served], model.predict_proba(X)[:, 1], atol=1e-5)
    else:
        tolerance = 1e-12 if isinstance(learner, Ridge) else 1e-5
        assert_allclose(served.ravel(), model.predict(X), atol=tolerance)


@pytest.mark.parametrize(
    "setting",
    [
        {"interpolation": "quantile"},
        {"interpolation": "lower"},
        {"ties": "ordinal"},
        {"out_of_bounds": "nan"},
    ],
)
def test_a_jump_at_a_computed_tie_warns_and_fuzz_cures_it(rng, setting):
    X = rng.poisson(3, (500, 3)).astype("f4")
    model = make_pipeline(StandardScaler(), NormalScoreTransformer(**setting))
    with pytest.warns(UserWarning, match="columns 0, 1, 2.*StandardScaler.*Set fuzz") as caught:
        to_onnx(model.fit(X), X[:1])
    assert len(caught) == 1
    model[1].set_params(fuzz=1e-5)
    assert_allclose(serve(model.fit(X), X, X), model.transform(X), atol=1e-6)


def test_no_warning_without_a_jump_a_tie_or_a_computation(rng):
    counts, jumping = rng.poisson(3, (500, 3)), NormalScoreTransformer(interpolation="quantile")
    for model, X in [
        (make_pipeline(StandardScaler(), NormalScoreTransformer()), counts),
        (make_pipeline(StandardScaler(), jumping), rng.normal(size=(50, 3))),
        (make_pipeline(SimpleImputer(), jumping, StandardScaler()), counts),
        (make_column_transformer((jumping, [0, 2])), counts),
    ]:
        X = X.astype("f4")
        assert to_onnx(model.fit(X), X[:1]).graph.node


def test_a_fit_in_low_memory_exports(rng):
    frame = pd.DataFrame({"x": rng.lognormal(size=9000), "n": rng.poisson(3, 9000)})
    model = NormalScoreTransformer(max_error=0.1, out_of_bounds="extrapolate")
    dask.fit(model, dd.from_pandas(frame.assign(w=2), 9), sample_weight="w", low_memory=True)
    opened = pickle.loads(pickle.dumps(model))
    assert_array_equal(serve(opened, frame, 2 * frame), model.transform(2 * frame))
