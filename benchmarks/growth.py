"""How time grows: each main call at a usual size, and at ten times it."""

from collections.abc import Callable
from functools import partial
from operator import truediv
from statistics import median
from typing import Any

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from sklearn.linear_model import Ridge

import sklearn_rankscores.dask
from sklearn_rankscores import (
    GroupedScoreTransformer,
    NormalScoreRegressor,
    NormalScoreTransformer,
    match_quantiles,
    rank_scores,
)

from .measure import Rows, Work, race, timed

HEADER = ["Work", "What grows", "From", "Seconds", "Tenfold takes"]
LIBRARIES = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "Arrow": pa.table}

rng = np.random.default_rng(0)


def fit_and_transform(X: Any) -> Work:
    return lambda: NormalScoreTransformer().fit(X).transform(X)


def round_trip(X: Any) -> Work:
    model = NormalScoreTransformer()
    return partial(model.inverse_transform, model.fit_transform(X), restore_types=True)


def tall(n_rows: int) -> Any:
    return rng.normal(size=(n_rows, 10))


def wide(library: str, n_columns: int) -> Any:
    return LIBRARIES[library]({f"gene {j}": rng.normal(size=10) for j in range(n_columns)})


def in_groups(n_groups: int) -> Any:
    return np.column_stack([rng.integers(0, n_groups, 50 * n_groups), tall(50 * n_groups)[:, :4]])


def grouped(n_groups: int) -> Work:
    X, model = in_groups(n_groups), GroupedScoreTransformer(NormalScoreTransformer(), 0)
    return lambda: model.fit(X).transform(X)


def regression(n_groups: int) -> Work:
    X, model = in_groups(n_groups), NormalScoreRegressor(Ridge(), by=0)
    y = np.exp(X[:, 1] / 2 + rng.normal(size=len(X)))
    return lambda: model.fit(X, y).predict(X)


def row_by_row(n_chunks: int) -> Work:
    first, rows = tall(100_000)[:, :1], tall(n_chunks)[:, :1, None]
    return partial(in_chunks, [first, *rows])


def in_chunks(chunks: Any) -> Any:
    model = NormalScoreTransformer()
    for chunk in chunks:
        model.partial_fit(chunk)
    return model.reference_values_  # which merges those that are still waiting


def partitions(n_partitions: int) -> Any:
    return rng.normal(size=(n_partitions, 2000, 100))


def small_partitions(n_partitions: int) -> Any:
    return rng.normal(size=(n_partitions, 200, 20))


def on_dask(chunks: Any, job: str = "`dask.fit`", is_frame: bool = False) -> Work:
    X = da.from_array(np.vstack(chunks), chunks=(chunks.shape[1], -1), name=False)
    if is_frame:
        X = dd.from_dask_array(X)
    low_memory = job == "`low_memory=True`"
    model = NormalScoreTransformer(max_error=0.05 if low_memory else None).fit(chunks[0])

    def work() -> Any:
        with dask.config.set(scheduler="synchronous"):
            if job == "`dask.transform`":
                return sklearn_rankscores.dask.transform(model, X).compute()
            return sklearn_rankscores.dask.fit(model, X, low_memory=low_memory)

    return work


def dask_case(job: str, kind: str) -> tuple[str, str, int, Callable[[int], Work]]:
    def set_up(n_partitions: int) -> Work:
        return on_dask(small_partitions(n_partitions), job, is_frame=kind == "dataframe")

    return f"{job}, {kind}", "partitions of 200 × 20", 300, set_up


#: The work, what grows, its usual size, and the function that sets up a size.
CASES: list[tuple[str, str, int, Callable[[int], Work]]] = [
    ("`fit` and `transform`, 10 columns", "rows", 10**5, lambda n: fit_and_transform(tall(n))),
    ("The inverse, with types", "rows", 10**5, lambda n: round_trip(pd.DataFrame(tall(n)))),
    ("`rank_scores`", "rows", 10**5, lambda n: partial(rank_scores, tall(n), "exact")),
    ("`match_quantiles`", "rows", 10**5, lambda n: partial(match_quantiles, tall(n))),
    *(
        (f"{name}, {each}", "columns", 3000, lambda n, each=each, work=work: work(wide(each, n)))
        for name, work in [
            ("`fit` and `transform`, 10 rows", fit_and_transform),
            ("The inverse, with types", round_trip),
        ]
        for each in LIBRARIES
    ),
    ("Grouped `fit` and `transform`", "groups of 50", 1000, grouped),
    ("The regressor with `by`", "groups of 50", 300, regression),
    ("`partial_fit`, after 100,000 rows", "chunks of one row", 1000, row_by_row),
    ("`partial_fit`", "chunks of 2,000 × 100", 10, lambda n: partial(in_chunks, partitions(n))),
    *(
        dask_case(job, kind)
        for job in ("`dask.fit`", "`low_memory=True`", "`dask.transform`")
        for kind in ("array", "dataframe")
    ),
]


def tenfold() -> Rows:
    for name, unit, size, set_up in CASES:
        usual, large = timed({"usual": set_up(size), "large": set_up(10 * size)}, 3).values()
        ratio = median(map(truediv, large, usual))
        yield [name, unit, f"{size:,}", f"{median(usual):.2g}", f"{ratio:.1f}×"]


def beside_the_simpler_way() -> Rows:
    chunks = partitions(100)
    work = {"ours": on_dask(chunks), "`partial_fit`": partial(in_chunks, chunks)}
    yield from race("`dask.fit`, 100 partitions", work, chunks.size, {"`partial_fit`": 1 / 4})
    for library in "polars", "Arrow":
        frames = {"ours": wide(library, 30_000), "pandas": wide("pandas", 30_000)}
        work = {name: fit_and_transform(frame) for name, frame in frames.items()}
        yield from race(f"10 × 30,000 in {library}", work, 300_000, {"pandas": 1 / 4})
