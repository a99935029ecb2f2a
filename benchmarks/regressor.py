"""The speed benchmark's regressor, beside a `TransformedTargetRegressor` that gives a median."""

from functools import partial

import numpy as np
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge

from sklearn_rankscores import NormalScoreRegressor, NormalScoreTransformer

from .measure import Rows, Work, race

N_FITTED, N_NEW = 30_000, 200_000
PEER = "TransformedTargetRegressor"

rng = np.random.default_rng(0)


def beside_its_peer() -> Rows:
    new = np.column_stack([rng.normal(size=(N_NEW, 4)), rng.integers(0, 100, N_NEW)])
    X = new[:N_FITTED]
    y = np.exp(X[:, 0] / 2 + rng.normal(size=N_FITTED))
    normal = NormalScoreTransformer(bandwidth=0.5)
    peer = TransformedTargetRegressor(Ridge(), transformer=normal).fit(X, y)
    work: dict[str, Work]
    for by, rows, goals in (None, new, {PEER: 0.5}), (4, new[:20_000], {}):
        for method in "smearing", "local":
            model = NormalScoreRegressor(Ridge(), by=by, method=method).fit(X, y)
            work = {"ours": partial(model.predict, rows), PEER: partial(peer.predict, rows)}
            yield from race(f"`predict`, {method}, `by={by}`", work, len(rows), goals)

    boosting = HistGradientBoostingRegressor(early_stopping=False)
    for name, target in ("distinct", y), ("counts", rng.poisson(y / 4)):
        models = {
            "ours": NormalScoreRegressor(boosting, method="local"),
            "smearing": NormalScoreRegressor(boosting, method="smearing"),
        }
        work = {method: partial(each.fit, X, target) for method, each in models.items()}
        yield from race(f"`fit` of boosting, local, {name}", work, N_FITTED, {"smearing": 0.5})
