"""Speed and memory beside the peers: ``python -m benchmarks.speed [section ...]``.

Ours is ``NormalScoreTransformer()``. It keeps no scores from one call to the next.
"""

import pickle
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import qnorm
from kditransform import KDITransformer
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtri

from sklearn_rankscores import (
    NormalScoreTransformer,
    expected_normal_scores,
    match_quantiles,
    rank_scores,
)

from . import groups, growth, labels, ordinary, peers, real, regressor, threads, weights
from .measure import RACE, Rows, Work, median_times, peak_bytes, print_machine, print_table, race

TALL, WIDE = (10**6, 10), (200, 20_000)

rng = np.random.default_rng(0)


def ours(X: Any, **parameters: Any) -> Work:
    return lambda: NormalScoreTransformer(**parameters).fit_transform(X)


def check_agreement(X: Any) -> None:
    blom = ours(X, scores="blom", ties="midrank")()
    tolerance = 1e-6 if blom.dtype == np.float32 else 1e-9
    exact_input = X.astype(float) if blom.dtype == np.float32 else X
    assert_allclose(blom, peers.scipy_blom(exact_input)(), atol=tolerance)


def fit_transform() -> Rows:
    for name, X, goals in [
        ("10^6 × 10, continuous", rng.normal(size=TALL), {"rankdata + ndtri": 3, "polars": 1}),
        (
            "10^6 × 10, 50 values",
            rng.integers(0, 50, TALL) * 1.0,
            {"rankdata + ndtri": 4, "polars": 1},
        ),
        ("10^6 × 10, Poisson counts", rng.poisson(3, TALL) * 1.0, {"polars": 1}),
        ("200 × 20,000", rng.normal(size=WIDE), {"QT": 40}),
    ]:
        check_agreement(X)
        rankers = peers.plain_ranks(X)
        for ranker in rankers.values():
            assert_array_equal(rank_scores(X), np.asarray(ranker()))
        contenders = {
            "ours": ours(X),
            "QT": partial(peers.quantile_transformer(len(X)).fit_transform, X),
            "rankdata + ndtri": peers.scipy_blom(X),
        }
        yield from race(f"`fit_transform`, {name}", contenders | rankers, X.size, goals)


def transform() -> Rows:
    for name, reference_shape, new_shape, calls, goal in [
        ("10^6 × 10, reference of 10^4", (10**4, 10), TALL, 1, 8),
        ("10^6 × 10, reference of 10^6", TALL, TALL, 1, 4),
        ("one row of 50, reference of 10^5", (10**5, 50), (1, 50), 50, 30),
    ]:
        X, batches = rng.normal(size=reference_shape), rng.normal(size=(calls, *new_shape))
        models = {"ours": NormalScoreTransformer(), "QT": peers.quantile_transformer(len(X))}
        own, rival = (model.fit(X).transform(batches[0]) for model in models.values())
        assert np.median(np.abs(own - rival)) < 0.03  # QT has only a subsample to go on
        contenders: dict[str, Work] = {
            peer: partial(lambda m, b: [m.transform(new) for new in b], model, batches)
            for peer, model in models.items()
        }
        yield from race(f"`transform`, {name}", contenders, batches.size, {"QT": goal})


def inverse() -> Rows:
    for exponent, goal in (4, 4), (6, 2):
        X, scores = rng.normal(size=(10**exponent, 10)), rng.normal(size=TALL)
        models = {"ours": NormalScoreTransformer(), "QT": peers.quantile_transformer(len(X))}
        contenders = {
            peer: partial(m.fit(X).inverse_transform, scores) for peer, m in models.items()
        }
        assert np.median(np.abs(contenders["ours"]() - contenders["QT"]())) < 0.03
        name = f"`inverse_transform`, 10^6 × 10, reference of 10^{exponent}"
        yield from race(name, contenders, scores.size, {"QT": goal})

    X, scores = rng.lognormal(size=(10**4, 4)).round(2), rng.normal(size=(10**6, 4))
    for case, model, dtype in [
        ('`interpolation="quantile"`', NormalScoreTransformer(interpolation="quantile"), float),
        ("float32", NormalScoreTransformer(), np.float32),
    ]:
        models = {"ours": model, "QT": peers.quantile_transformer(len(X))}
        contenders = {
            peer: partial(m.fit(X.astype(dtype)).inverse_transform, scores.astype(dtype))
            for peer, m in models.items()
        }
        assert np.median(np.abs(contenders["ours"]() - contenders["QT"]())) < 0.03
        name = f"`inverse_transform`, 10^6 × 4, 10^4 tied rows, {case}"
        yield from race(name, contenders, scores.size, {"QT": 3.5})


def smoothing() -> Rows:
    X = rng.normal(size=TALL)
    for bandwidth in 0.003, 0.05, 0.5, 10:
        contenders = {"ours": ours(X, bandwidth=bandwidth), "`bandwidth=0`": ours(X)}
        if bandwidth == 0.5:
            contenders["kditransform"] = partial(KDITransformer(alpha=0.5).fit_transform, X)
        name = f"`fit_transform`, 10^6 × 10, `bandwidth={bandwidth}`"
        yield from race(name, contenders, X.size, {"`bandwidth=0`": 1 / 3})


def others() -> Rows:
    X, n = rng.normal(size=TALL), TALL[0]
    fits = {"ours": NormalScoreTransformer(), "QT": peers.quantile_transformer(n)}
    yield from race("`fit`, 10^6 × 10", {k: partial(m.fit, X) for k, m in fits.items()}, X.size, {})

    scores: dict[str, Work] = {
        "ours": lambda: expected_normal_scores(n),
        "Blom by ndtri": lambda: ndtri((np.arange(1, n + 1) - 3 / 8) / (n + 1 / 4)),
    }
    assert_allclose(*(np.asarray(work()) for work in scores.values()), atol=0.03)
    yield from race("`expected_normal_scores(10**6)`", scores, n, {"Blom by ndtri": 1 / 3})

    x, codes = pd.Series(X[:, 0]), rng.integers(0, 10**4, n)
    grouped: dict[str, Work] = {
        "ours": lambda: rank_scores(x, groups=codes),
        "pandas": lambda: x.groupby(codes).rank(),
    }
    assert_array_equal(*(np.asarray(work()) for work in grouped.values()))
    yield from race("`rank_scores`, 10^6 rows in 10^4 groups", grouped, n, {"pandas": 1})

    def weighted(weight: int) -> Work:
        model, weights = NormalScoreTransformer(), np.full(1000, weight)
        return lambda: [model.fit_transform(X[:1000, :1], None, weights) for _ in range(20)]

    heavy = {"ours": weighted(10**9), "weights of 10^4": weighted(10**4)}
    yield from race("1,000 rows of weight 10^9", heavy, 20_000, {"weights of 10^4": 1})

    def in_chunks() -> Any:
        model = NormalScoreTransformer()
        for chunk in np.split(X, 100):
            model.partial_fit(chunk)
        return model.transform(X)

    chunks = {"ours": in_chunks, "one fit": lambda: NormalScoreTransformer().fit(X).transform(X)}
    assert_array_equal(*(work() for work in chunks.values()))
    yield from race("100 `partial_fit` calls, then `transform`", chunks, X.size, {"one fit": 1 / 3})


def matching() -> Rows:
    shape = 20_000, 500
    for name, X in (
        ("distinct", rng.lognormal(size=shape)),
        ("counts", rng.poisson(30, shape) * 1.0),
    ):
        work = {"ours": partial(match_quantiles, X), "qnorm": partial(qnorm.quantile_normalize, X)}
        if name == "distinct":  # qnorm averages a tie's quantiles, where limma takes its mid-rank
            assert_allclose(work["ours"](), work["qnorm"]())
        yield from race(f"`match_quantiles`, 20,000 × 500, {name}", work, X.size, {"qnorm": 1})


def with_gaps(shape: tuple[int, int]) -> Any:
    return np.where(
        rng.random(shape) < np.linspace(0.01, 0.5, shape[1]), np.nan, rng.normal(size=shape)
    )


def hostile_tables(shape: tuple[int, int]) -> dict[str, Callable[[], Any]]:
    normal = partial(rng.normal, size=shape)
    return {
        "heavy tails of both signs": lambda: rng.standard_cauchy(shape) ** 3,
        "tight cluster, one far outlier": lambda: np.vstack([1 + 1e-9 * normal(), [1e300] * 4]),
        "two tight clusters": lambda: rng.choice([-1e6, 1e6], shape) + 1e-4 * normal(),
        "timestamps, float seconds": lambda: 1.7e9 + rng.uniform(0, 3e7, shape),
        "timestamps, int64 nanoseconds": lambda: 17 * 10**17 + rng.integers(0, 3 * 10**16, shape),
        "sorted": lambda: np.sort(normal(), axis=0),
        "reversed": lambda: np.sort(normal(), axis=0)[::-1].copy(),
        "90% zeros": lambda: np.where(rng.random(shape) < 0.9, 0, normal()),
        "float32": lambda: normal().astype(np.float32),
        "Fortran order": lambda: np.asfortranarray(normal()),
        "pandas": lambda: pd.DataFrame(normal()),
        "polars": lambda: pl.DataFrame(normal()),
        "NaN, a different n a column": lambda: with_gaps(shape),
    }


def hostile() -> Rows:
    wide = {
        "pandas, 200 × 20,000": lambda: pd.DataFrame(rng.normal(size=WIDE)),
        "three values, 200 × 20,000": lambda: rng.integers(0, 3, WIDE) * 1.0,
        "NaN, 200 × 20,000": lambda: with_gaps(WIDE),
        "NaN, 2,000 × 2,000": lambda: with_gaps((2000, 2000)),
    }
    for name, make in (hostile_tables((10**6, 4)) | wide).items():
        X = make()
        check_agreement(X if isinstance(X, np.ndarray) else X.to_numpy())
        contenders = {"ours": ours(X), "rankdata + ndtri": peers.scipy_blom(np.asarray(X))}
        yield from race(name, contenders, X.shape[0] * X.shape[1], {"rankdata + ndtri": 1})


def hostile_transform() -> Rows:
    references = hostile_tables((10**5, 4))
    for name, make in hostile_tables((10**6, 4)).items():
        X, new = references[name](), make()
        models = {"ours": NormalScoreTransformer(), "QT": peers.quantile_transformer(len(X))}
        contenders = {peer: partial(model.fit(X).transform, new) for peer, model in models.items()}
        yield from race(name, contenders, 4 * len(new), {})


def memory() -> Rows:
    for n_rows in (10**5, 10**6, 10**7):
        X = rng.normal(size=(n_rows, 10))
        contenders = {"ours": ours(X), "rankdata + ndtri": peers.scipy_blom(X)}
        own, peer = median_times(contenders, rounds=3).values()
        times = [f"{own / X.size * 1e9:.0f}", f"{peer / own:.2f}×"]
        peaks = [peak_bytes(work) for work in contenders.values()]
        pickled = len(pickle.dumps(NormalScoreTransformer().fit(X)))
        yield [
            f"{n_rows:,} × 10",
            *times,
            *(f"{size / X.nbytes:.2f}×" for size in (*peaks, pickled)),
        ]


def onnx() -> Rows:
    try:
        from . import serving
    except ImportError as error:
        print(f"Left out, as it needs the onnx extra and onnxruntime: {error}", file=sys.stderr)
    else:
        yield from serving.in_onnxruntime()


SECTIONS: dict[str, tuple[list[str], Callable[[], Rows]]] = {
    "real": (real.HEADER, partial(real.beside_peers, real.TABLES)),
    "more_real": (real.HEADER, partial(real.beside_peers, real.OTHER_TABLES)),
    "arrow": (RACE, real.beside_arrow),
    "float32": (["Transformer", "Largest move"], real.served_in_float32),
    "ordinary": (RACE, ordinary.folds),
    "small_calls": (RACE, ordinary.small_calls),
    "first_call": (RACE, ordinary.first_call),
    "fit_transform": (RACE, fit_transform),
    "transform": (RACE, transform),
    "inverse": (RACE, inverse),
    "smoothing": (RACE, smoothing),
    "threads": (threads.HEADER, threads.all_rows),
    "others": (RACE, others),
    "weights": (RACE, weights.beside_the_peer),
    "matching": (RACE, matching),
    "groups": (RACE, groups.beside_peers),
    "labels": (RACE, labels.text_labels),
    "group_growth": (
        ["Table", "`fit_transform`, ns", "`transform`, ns", "Peak / scored values"],
        groups.growth,
    ),
    "growth": (growth.HEADER, growth.tenfold),
    "pairs": (RACE, growth.beside_the_simpler_way),
    "onnx": (RACE, onnx),
    "regressor": (RACE, regressor.beside_its_peer),
    "hostile": (RACE, hostile),
    "hostile_transform": (RACE, hostile_transform),
    "memory": (
        ["Table", "ns a value", "Speed-up", "Peak / input", "Peer's peak", "Pickle / input"],
        memory,
    ),
}

if __name__ == "__main__":
    print_machine("pandas", "polars", "pyarrow", "bottleneck")
    for section in sys.argv[1:] or SECTIONS:
        header, rows = SECTIONS[section]
        print_table(section, header, rows())
