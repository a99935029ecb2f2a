"""Score a few values, and see what scores do for a model when a table has some wrong cells."""

import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score, train_test_split
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import QuantileTransformer, StandardScaler

from sklearn_rankscores import NormalScoreTransformer, RankScoreTransformer

values = [[0], [0], [0], [3], [12], [250]]
views = {
    "rank": RankScoreTransformer(),
    "Normal score": NormalScoreTransformer(),
    "QuantileTransformer": QuantileTransformer(n_quantiles=6, output_distribution="normal"),
}
print(f"{'value':20}", *(f"{value:7}" for (value,) in values))
for name, view in views.items():
    print(f"{name:20}", *(f"{score:7.2f}" for (score,) in view.fit_transform(values)))

# The table is clean, so we add the outliers: 2% of its cells get a slipped decimal point.
clean, y = load_breast_cancer(return_X_y=True)
spoiled = np.where(np.random.default_rng(0).random(clean.shape) < 0.02, 100 * clean, clean)

learner = make_pipeline(StandardScaler(), LogisticRegression())
# `bandwidth` runs from pure ranks, at 0, towards a linear scaler.
steps = Pipeline([("scores", NormalScoreTransformer()), ("learn", learner)])
search = GridSearchCV(steps, {"scores__bandwidth": [0, 0.5, 2]}, cv=3)
quantiles = QuantileTransformer(n_quantiles=300, output_distribution="normal")
models = {
    "StandardScaler": learner,
    "QuantileTransformer": make_pipeline(quantiles, learner),
    "ours, searched": search,
}

print("\nCross-validated accuracy of logistic regression on the breast cancer data")
print(f"{'':20} {'as it is':>9}  with 2% of the cells made 100 times too large")
accuracy = {}
for name, model in models.items():  # the search runs again inside each fold
    accuracy[name] = [cross_val_score(model, X, y).mean() for X in (clean, spoiled)]
    print(f"{name:20} {accuracy[name][0]:9.3f} {accuracy[name][1]:6.3f}")
print("Scores guard against wild values. They add little on a clean table, and nothing for trees.")

X_train, X_test, y_train, y_test = train_test_split(spoiled, y, random_state=0)
held_out = search.fit(X_train, y_train).score(X_test, y_test)
print(f"\nThe search chose {search.best_estimator_['scores']}: {held_out:.3f} on held-out rows.")
