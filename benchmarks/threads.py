"""What a second thread gives: the speed-up of ``n_jobs=2`` over one job, beside NumPy's sort."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from numpy.testing import assert_array_equal

from sklearn_rankscores import NormalScoreTransformer

from .measure import Rows, speed_ups

HEADER = ["Table", "`fit_transform`", "`transform`", "NumPy's sort"]
ROUNDS = 15


def sort_columns(columns: Any, n_threads: int) -> None:
    with ThreadPoolExecutor(n_threads) as pool:
        list(pool.map(np.sort, columns))


def second_thread(X: Any, new: Any) -> list[float]:
    two, one = (NormalScoreTransformer(n_jobs=n_jobs) for n_jobs in (2, 1))
    assert_array_equal(two.fit_transform(X), one.fit_transform(X))
    assert_array_equal(two.transform(new), one.transform(new))
    columns = np.ascontiguousarray(X.T)
    pairs = [
        (partial(two.fit_transform, X), partial(one.fit_transform, X)),
        (partial(two.transform, new), partial(one.transform, new)),
        (partial(sort_columns, columns, 2), partial(sort_columns, columns, 1)),
    ]
    return [speed_ups({"two": two, "one": one}, ROUNDS)[1][0] for two, one in pairs]


def all_rows() -> Rows:
    rng = np.random.default_rng(0)
    makers = {"distinct": rng.normal, "counts": lambda size: rng.poisson(3, size) * 1.0}
    for shape in (10**6, 10), (10**6, 20), (10**5, 100), (10**5, 20), (10**4, 100), (10**4, 20):
        for name, make in makers.items():
            ratios = second_thread(make(size=shape), make(size=shape))
            yield [f"{shape[0]:,} × {shape[1]}, {name}", *(f"{ratio:.2f}×" for ratio in ratios)]
