"""Settings and tables that the tests of tensors share."""

from itertools import product

import numpy as np

from ..helpers import INTERPOLATIONS, transformer

OTHER_SETTINGS = [
    {"scores": "exact"},
    {"scores": "rank", "ties": "ordinal", "descending": True},
    {"scores": "savage", "fuzz": 0.15, "ties": "max"},
    {"scores": "blom", "bandwidth": 0.5, "descending": True},
    {"scores": "percent_rank", "ignore_implicit_zeros": True, "ties": "min"},
    {"scores": "rankit", "max_error": 0.2, "ties": "midrank"},
]
SETTINGS = [
    {"interpolation": interpolation, "out_of_bounds": rule, **other}
    for interpolation, rule, other in product(
        INTERPOLATIONS, ["clip", "nan", "extrapolate"], OTHER_SETTINGS
    )
]


def awkward_table(is_bounded=False):
    """Columns that are long, tied, mostly zero, gappy, constant, empty, infinite and huge."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1200, 8))
    X[:, 1] = X[:, 1].round(1)
    X[rng.random(1200) < 0.7, 2] = 0
    X[rng.random(1200) < 0.7, 3] = np.nan
    X[:, 4], X[:, 5] = 0.1, np.nan
    if not is_bounded:
        X[:2, 6], X[:, 7] = [-np.inf, np.inf], rng.choice([-1.7e308, 1.7e308, 1.6e308], 1200)
    return X


def new_rows(X):
    edges = np.array([np.nan, np.inf, -np.inf, 0, 9, -9, 1e-310])[:, None] + np.zeros(X.shape[1])
    return np.vstack([X[:150], X[:150] * 0.9 + 0.03, edges])


def fitted(settings, X):
    weights = np.random.default_rng(1).integers(1, 4, len(X)) if "fuzz" in settings else None
    return transformer(**settings).fit(X, sample_weight=weights)
