"""The speed benchmark's converted models, in onnxruntime on one thread."""

from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import onnxruntime
from numpy.testing import assert_allclose
from skl2onnx import to_onnx
from sklearn.preprocessing import QuantileTransformer

import sklearn_rankscores.onnx  # noqa: F401
from sklearn_rankscores import NormalScoreTransformer

from .measure import Rows, Work, race

rng = np.random.default_rng()


def serve(model: Any, batches: Any) -> Work:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    # This check of skl2onnx's leaves the graph as it is, and for QT's would take minutes.
    with mock.patch("skl2onnx.algebra.onnx_operator.OnnxOperator._verify_add_to_"):
        graph = to_onnx(model, batches[0])
    session = onnxruntime.InferenceSession(graph.SerializeToString(), options)
    run = partial(session.run, None)
    assert_allclose(run({"X": batches[0]})[0], model.transform(batches[0]), atol=1e-3)
    return lambda: [run({"X": batch}) for batch in batches]


def in_onnxruntime() -> Rows:
    X = rng.lognormal(size=(10**5, 20))
    for max_error, n_rows, calls, goal in (
        (None, 1, 200, 2),
        (1e-3, 1, 200, 2),
        (1e-3, 10**4, 1, 1),
        (None, 10**4, 1, 0),
    ):
        batches = rng.lognormal(size=(calls, n_rows, 20))
        # skl2onnx converts only the uniform output.
        models = {
            "ours": NormalScoreTransformer(max_error=max_error),
            "uniform QT": QuantileTransformer(),
        }
        work = {peer: serve(model.fit(X), batches) for peer, model in models.items()}
        name = f"ONNX, {n_rows:,} × 20, reference of 10^5, `max_error={max_error}`"
        yield from race(name, work, batches.size, {"uniform QT": goal} if goal else {}, rounds=15)
