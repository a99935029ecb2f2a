"""The speed benchmark's weighted tables. `QuantileTransformer` takes weights from 1.10."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from sklearn_rankscores import NormalScoreTransformer

from . import peers
from .measure import Rows, Work, race

rng = np.random.default_rng(0)

#: How to draw so many weights, and the speed-up that is aimed for.
WEIGHTS: dict[str, tuple[Callable[[int], Any], float]] = {
    "none": (lambda n: None, 4),
    "whole, 1 to 4": (lambda n: rng.integers(1, 5, n), 3),
    "lognormal, of mean 1": (lambda n: rng.lognormal(-0.5, 1, n), 2.5),
    "`lognormal(7, 1)`": (lambda n: rng.lognormal(7, 1, n), 2),
}


def survey_table(shape: tuple[int, int]) -> Any:
    """Every other column holds counts."""
    X = rng.lognormal(size=shape)
    X[:, 1::2] = rng.poisson(3, X[:, 1::2].shape)
    return X


def beside_the_peer() -> Rows:
    for shape in (20_000, 20), (10**6, 5):
        X = survey_table(shape)
        for name, (draw, goal) in WEIGHTS.items():
            weights = draw(len(X))
            models = {"ours": NormalScoreTransformer(), "QT": peers.quantile_transformer(len(X))}
            work: dict[str, Work] = {
                peer: partial(model.fit_transform, X, sample_weight=weights)
                for peer, model in models.items()
            }
            label = f"`fit_transform`, {shape[0]:,} × {shape[1]}, {name}"
            yield from race(label, work, X.size, {"QT": goal}, rounds=9)

    X = sparse.random_array((10_000, 20_000), density=5e-4, format="csr", rng=rng)
    fit = NormalScoreTransformer().fit
    work = {"ours": partial(fit, X, None, rng.uniform(0.5, 1.5, 10_000)), "none": partial(fit, X)}
    yield from race("`fit`, sparse, weights from 0.5 to 1.5", work, X.nnz, {"none": 0.1})
