"""Score a few values, then compare a searched pipeline with two other scalers."""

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

X, y = load_breast_cancer(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)
learner = make_pipeline(StandardScaler(), LogisticRegression())
# `bandwidth` runs from pure ranks, at 0, towards a linear scaler.
grid = [
    {"scores": [NormalScoreTransformer()], "scores__bandwidth": [0, 0.5, 2]},
    {"scores": [RankScoreTransformer("uniform")], "scores__bandwidth": [0, 0.5]},
]
search = GridSearchCV(Pipeline([("scores", "passthrough"), ("learn", learner)]), grid, cv=3)
models = {
    "ours, searched": search,
    "StandardScaler": learner,
    "QuantileTransformer": make_pipeline(QuantileTransformer(n_quantiles=300), learner),
}

print("\nAccuracy of logistic regression on the breast cancer data")
print(f"{'':20} {'cross-validated':>15} {'held out':>9}")
for name, model in models.items():
    folds = cross_val_score(model, X_train, y_train)  # the search runs again inside each fold
    held_out = model.fit(X_train, y_train).score(X_test, y_test)
    print(f"{name:20} {folds.mean():15.3f} {held_out:9.3f}")
print("The search chose", search.best_estimator_["scores"])
