"""The contenders in the study of targets.

Each takes a learner, the training X and y, and new rows. It returns a column of means, and then
one of quantiles for each of `LEVELS`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from mapie.regression import ConformalizedQuantileRegressor
from quantile_forest import RandomForestQuantileRegressor
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import KFold, cross_val_predict, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PowerTransformer, StandardScaler

from sklearn_rankscores import NormalScoreRegressor

Contender = Callable[[Any, Any, Any, Any], Any]

LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]
RIDGE = make_pipeline(StandardScaler(), RidgeCV())
BOOSTING = HistGradientBoostingRegressor(max_iter=60, max_depth=4, random_state=0)


def smeared(scale: Any, is_clipped: bool, learner: Any, X: Any, y: Any, new: Any) -> Any:
    """Add the residuals of a cross-validation to each prediction, on the given scale."""
    z = scale.fit_transform(y[:, None]).ravel()
    residuals = z - cross_val_predict(learner, X, z, cv=KFold(shuffle=True, random_state=0))
    predicted = clone(learner).fit(X, z).predict(new)

    def back(scores: Any) -> Any:
        # Like ours, a transformed peer stays in the training range. Beyond it, it can be NaN.
        scores = scores.clip(z.min(), z.max()) if is_clipped else scores
        return scale.inverse_transform(scores.reshape(-1, 1)).reshape(scores.shape)

    grid = np.quantile(predicted, np.linspace(0, 1, 201))
    means = np.interp(predicted, grid, back(grid[:, None] + residuals).mean(axis=1))
    return np.column_stack([means, back(predicted[:, None] + np.quantile(residuals, LEVELS))])


def ours(method: Any, learner: Any, X: Any, y: Any, new: Any) -> Any:
    model = NormalScoreRegressor(learner, method=method).fit(X, y)
    return np.column_stack([model.predict(new), model.predict_quantiles(new, LEVELS)])


def quantile_boosting(learner: Any, X: Any, y: Any, new: Any) -> Any:
    models = [clone(learner).set_params(loss="quantile", quantile=level) for level in LEVELS]
    return np.column_stack([each.fit(X, y).predict(new) for each in [clone(learner), *models]])


def conformalised(learner: Any, X: Any, y: Any, new: Any) -> Any:
    """Conformalise the two intervals of quantile boosting on a quarter of the rows."""
    X_fit, X_held, y_fit, y_held = train_test_split(X, y, random_state=0)
    ends = []
    for level in 0.9, 0.5:
        model = ConformalizedQuantileRegressor(clone(learner).set_params(loss="quantile"), level)
        medians, interval = (
            model.fit(X_fit, y_fit).conformalize(X_held, y_held).predict_interval(new)
        )
        ends.append(interval[:, :, 0].T)
    (lowest, highest), (low, high) = ends
    means = clone(learner).fit(X, y).predict(new)
    return np.column_stack([means, lowest, low, medians, high, highest])


def quantile_forest(learner: Any, X: Any, y: Any, new: Any) -> Any:
    forest = RandomForestQuantileRegressor(
        min_samples_leaf=5, max_samples_leaf=None, random_state=0
    )
    forest.fit(X, y)
    return np.column_stack([forest.predict(new, "mean"), forest.predict(new, LEVELS)])


LOG = FunctionTransformer(np.log1p, np.expm1, check_inverse=False)
SCALES: dict[str, Contender] = {
    "Raw values": partial(smeared, FunctionTransformer(), False),
    "`log1p`": partial(smeared, LOG, True),
    "`PowerTransformer`": partial(smeared, PowerTransformer(), True),
}
OURS: dict[str, Contender] = {
    "Ours, smearing": partial(ours, "smearing"),
    "Ours, local": partial(ours, "local"),
}
INTERVAL_PEERS: dict[str, Contender] = {
    "Quantile loss": quantile_boosting,
    "MAPIE": conformalised,
    "quantile-forest": quantile_forest,
}
