"""Does it help a model? ``python -m benchmarks.models``.

Each learner's strength of regularisation is tuned inside each fold, for each scaler.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn import datasets
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, RepeatedKFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import PowerTransformer, StandardScaler
from sklearn.svm import SVC, SVR

from sklearn_rankscores import NormalScoreTransformer

from .measure import print_machine, print_table
from .peers import quantile_transformer

TABLES = ["breast_cancer", "wine", "iris", "digits", "diabetes"]
RIVALS = ["QuantileTransformer", "PowerTransformer", "StandardScaler"]
FOLDS = RepeatedKFold(n_splits=5, n_repeats=3, random_state=0)

# Losses this close count as a draw.
DRAW = 0.02


def learners(is_regression: bool) -> dict[str, GridSearchCV]:
    strengths, neighbours = [0.1, 1, 10], {"n_neighbors": [3, 9, 27]}
    if is_regression:
        svr = TransformedTargetRegressor(SVR(), transformer=StandardScaler())
        grids = [
            (Ridge(), {"alpha": [1, 10, 100]}),
            (svr, {"regressor__C": strengths}),
            (KNeighborsRegressor(), neighbours),
        ]
    else:
        grids = [
            (LogisticRegression(max_iter=2000), {"C": strengths}),
            (SVC(), {"C": strengths}),
            (KNeighborsClassifier(), neighbours),
        ]
    searches = [GridSearchCV(model, grid, cv=3) for model, grid in grids]
    return dict(zip(["linear", "kernel", "neighbours"], searches, strict=True))


def losses() -> Iterator[tuple[str, str, Any]]:
    """Yield each scaler's error rate or, for a regression, its 1 − R²."""
    for table in TABLES:
        X, y = getattr(datasets, f"load_{table}")(return_X_y=True)
        X = X[:, X.std(axis=0) > 0]
        quantiles = quantile_transformer(len(X) * 4 // 5)
        scalers = [NormalScoreTransformer(), quantiles, PowerTransformer(), StandardScaler()]
        for name, learner in learners(table == "diabetes").items():
            pipelines = [Pipeline([("scale", s), ("learn", learner)]) for s in scalers]
            scores = [cross_val_score(p, X, y, cv=FOLDS, n_jobs=-1).mean() for p in pipelines]
            yield table, name, 1 - np.array(scores)


def main() -> None:
    print_machine()
    results = list(losses())
    print_table(
        "Loss, in percent",
        ["Data", "Learner", "Ours", *RIVALS],
        (
            [
                table,
                learner,
                *(f"**{100 * v:.2f}**" if v == min(loss) else f"{100 * v:.2f}" for v in loss),
            ]
            for table, learner, loss in results
        ),
    )
    ratios = np.array([loss[0] / loss[1:] for *_, loss in results]).T
    print_table(
        "Ours against each",
        ["Rival", "Wins", "Draws", "Losses", "Our loss / its loss, geometric mean"],
        (
            [
                rival,
                sum(r < 1 - DRAW),
                sum(abs(r - 1) <= DRAW),
                sum(r > 1 + DRAW),
                f"{np.exp(np.log(r).mean()):.2f}",
            ]
            for rival, r in zip(RIVALS, ratios, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
