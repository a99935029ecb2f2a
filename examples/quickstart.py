"""Grid-search a pipeline with both transformers on the breast cancer data."""

from sklearn.compose import ColumnTransformer
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import Pipeline

from sklearn_rankscores import NormalScoreTransformer, RankScoreTransformer

data = load_breast_cancer()
X_train, X_test, y_train, y_test = train_test_split(data.data, data.target, random_state=0)
is_error = ["error" in name for name in data.feature_names]

columns = ColumnTransformer(
    [("errors", RankScoreTransformer("uniform"), is_error)], remainder=NormalScoreTransformer()
)
search = GridSearchCV(
    Pipeline([("scores", columns), ("model", LogisticRegression())]),
    {
        "scores__errors__scores": ["uniform", "savage"],
        # From pure ranks to nearly a linear scaler.
        "scores__remainder__bandwidth": [0, 0.5, 2],
    },
).fit(X_train, y_train)

print("Best settings:", search.best_params_)
print(f"Held-out accuracy: {search.score(X_test, y_test):.3f}")
