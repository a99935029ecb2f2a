"""Fit a linear model to the Normal scores of a skewed target, and predict in its units."""

import numpy as np
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_val_score

from sklearn_rankscores import NormalScoreRegressor, NormalScoreTransformer

rng = np.random.default_rng(0)
X = rng.normal(size=(1000, 5))
y = np.exp(X @ [0.8, 0.5, -0.5, 0.2, 0] + 0.3 * rng.normal(size=1000))

# The limits let a prediction go beyond the targets seen in training, but never below 0.
normal = NormalScoreTransformer(limits=(0, np.inf), tail_exponent=(1, 1.5))
models = {"raw": Ridge(), "Normal scores": NormalScoreRegressor(Ridge(), transformer=normal)}

errors = {}
for name, model in models.items():
    errors[name] = -cross_val_score(model, X, y, scoring="neg_mean_absolute_error").mean()
    print(f"Mean absolute error, target as {name}: {errors[name]:.2f}")
