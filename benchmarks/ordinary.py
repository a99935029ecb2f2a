"""The speed benchmark's mid-sized tables and small calls."""

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
from numpy.testing import assert_array_equal
from scipy.stats import rankdata
from sklearn.preprocessing import StandardScaler

from sklearn_rankscores import NormalScoreTransformer, rank_scores

from . import peers
from .measure import Rows, Work, compare, race

rng = np.random.default_rng()

_FIRST_CALL = """
import time
import numpy as np
from sklearn.preprocessing import QuantileTransformer
from sklearn_rankscores import NormalScoreTransformer
X = np.random.default_rng().lognormal(size=(700, 25)).round(2)
start = time.perf_counter()
{model}.fit_transform(X)
print(time.perf_counter() - start)
"""


def table(n_rows: int, n_columns: int) -> Any:
    """Return skewed columns and counts in turn, each with 0 to 25% missing."""
    X = rng.lognormal(size=(n_rows, n_columns))
    X[:, 1::2] = rng.poisson(rng.uniform(0.3, 10, n_columns // 2), (n_rows, n_columns // 2))
    X[rng.random(X.shape) < rng.uniform(0, 0.25, n_columns)] = np.nan
    return X


def on_new_data(work: Callable[[Any], object], inputs: list[Any]) -> Work:
    """Give each run an input of its own, so that nothing kept from the last one can help."""
    remaining = iter(inputs)
    return lambda: work(next(remaining))


def _fold(model: Any, n_rows: int, X: Any) -> None:
    model.fit_transform(X[:n_rows])
    model.transform(X[n_rows:])


def folds() -> Rows:
    for n_rows, n_columns, bandwidth, goal in [
        (500, 30, 0, 5),
        (2000, 20, 0, 5),
        (10**4, 50, 0, 3.5),
        (10**5, 20, 0, 3.5),
        (500, 30, 0.5, 5),
        (10**4, 50, 0.5, 3.3),
    ]:
        tables = [table(n_rows + n_rows // 4, n_columns) for _ in range(9)]
        ours = NormalScoreTransformer(bandwidth=bandwidth)
        models = {"ours": ours, "QT": peers.quantile_transformer(n_rows)}
        work = {name: on_new_data(partial(_fold, m, n_rows), tables) for name, m in models.items()}
        name = f"one fold, {n_rows:,} × {n_columns}, `bandwidth={bandwidth}`"
        yield from race(name, work, tables[0].size, {"QT": goal}, len(tables))

    shares = np.linspace(0.01, 0.5, 500)
    tables = [
        np.where(rng.random((1000, 500)) < shares, np.nan, rng.normal(size=(1000, 500)))
        for _ in range(9)
    ]
    work = {
        "ours": on_new_data(NormalScoreTransformer().fit_transform, tables),
        "rankdata + ndtri": on_new_data(lambda rival: rival(), list(map(peers.scipy_blom, tables))),
    }
    name = "`fit_transform`, 1,000 × 500, each column its own n"
    yield from race(name, work, tables[0].size, {"rankdata + ndtri": 1.5}, len(tables))


def _each(work: Callable[[Any], object], inputs: list[Any]) -> Work:
    return lambda: [work(each) for each in inputs]


def small_calls() -> Rows:
    dtypes = ["float64", "int64", "float32", "bool", "int32"]
    columns = {f"x{j}": rng.normal(0, 9, 10**4).astype(dtypes[j % 5]) for j in range(50)}
    for name, frame in ("pandas", pd.DataFrame(columns)), ("polars", pl.DataFrame(columns)):
        rows = [frame[i : i + 1] for i in range(50)]
        models = {"ours": NormalScoreTransformer(), "StandardScaler": StandardScaler()}
        work = {peer: _each(model.fit(frame).transform, rows) for peer, model in models.items()}
        name = f"`transform`, one row of 50, {name} of mixed dtypes"
        yield from race(name, work, 50 * len(rows), {"StandardScaler": 1 / 1.6}, rounds=15)

    X, rows = rng.normal(size=(10**5, 50)), list(rng.normal(size=(50, 1, 50)))
    work = {peer: _each(model.fit(X).transform, rows) for peer, model in models.items()}
    name = "`transform`, one row of 50, array"
    yield from race(name, work, 50 * len(rows), {"StandardScaler": 0.7}, rounds=15)

    rows = [np.where(np.arange(50) == i, 99.0 * (-1) ** i, row) for i, row in enumerate(rows)]
    work = {peer: _each(model.transform, rows) for peer, model in models.items()}
    name = "`transform`, one row of 50, array, a value beyond the range"
    yield from race(name, work, 50 * len(rows), {"StandardScaler": 0.7}, rounds=15)

    for name, scores, make, goal in [
        ("ranks", "rank", rng.normal, 1),
        ("`exact` with ties", "exact", partial(rng.poisson, 9), 5),
    ]:
        windows = [make(size=n) * 1.0 for n in rng.integers(90, 111, 200)]
        assert_array_equal(rank_scores(windows[0]), rankdata(windows[0]))
        work = {
            "ours": _each(partial(rank_scores, scores=scores), windows),
            "rankdata": _each(rankdata, windows),
        }
        name = f"`rank_scores` of about 100 values, {name}"
        yield from race(name, work, sum(map(len, windows)), {"rankdata": 1 / goal}, rounds=15)


def first_call() -> Rows:
    """Time the first call in new processes, which have imported all that they need."""
    models = {
        "ours": "NormalScoreTransformer()",
        "QT": "QuantileTransformer(n_quantiles=700, output_distribution='normal')",
    }
    times: dict[str, list[float]] = {name: [] for name in models}
    for _ in range(7):
        for name, model in models.items():
            command = [sys.executable, "-c", _FIRST_CALL.format(model=model)]
            times[name].append(float(subprocess.check_output(command)))
    yield from compare("the first `fit_transform`, 700 × 25", times, 700 * 25, {"QT": 0.5})
