"""The speed benchmark's regressor, beside a `TransformedTargetRegressor` that gives a median."""

import warnings
from functools import partial

import numpy as np
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.preprocessing import QuantileTransformer

from sklearn_rankscores import NormalScoreRegressor

from .measure import Rows, Work, race

N_FITTED, N_NEW = 30_000, 200_000
PEER = "TransformedTargetRegressor"

rng = np.random.default_rng(0)


def beside_its_peer() -> Rows:
    work: dict[str, Work]
    for n_groups in 1, 100, 10_000:
        new = np.column_stack([rng.normal(size=(N_NEW, 4)), rng.integers(0, n_groups, N_NEW)])
        X = new[:N_FITTED]
        y = np.exp(X[:, 0] / 2 + rng.normal(size=N_FITTED))
        peer = TransformedTargetRegressor(Ridge(), transformer=QuantileTransformer()).fit(X, y)
        for method in "local", "smearing":
            model = NormalScoreRegressor(Ridge(), by=4 if n_groups > 1 else None, method=method)
            rows = new[:20_000] if method == "smearing" and n_groups > 1 else new
            with warnings.catch_warnings(action="ignore"):  # of small and unseen groups
                model.fit(X, y)
                work = {"ours": partial(model.predict, rows), PEER: partial(peer.predict, rows)}
                goals = {PEER: 0.1} if method == "local" else {}
                yield from race(f"`predict`, {method}, {n_groups} groups", work, len(rows), goals)

    boosting = HistGradientBoostingRegressor(early_stopping=False)
    for name, target in ("distinct", y), ("counts", rng.poisson(y / 4)):
        models = {
            "ours": NormalScoreRegressor(boosting, method="local"),
            "smearing": NormalScoreRegressor(boosting, method="smearing"),
        }
        work = {method: partial(each.fit, X, target) for method, each in models.items()}
        yield from race(f"`fit` of boosting, local, {name}", work, N_FITTED, {"smearing": 0.5})
