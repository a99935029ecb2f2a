"""Scores for each date; and declustered Normal scores, with the way back."""

import numpy as np
from scipy.stats import norm

from sklearn_rankscores import NormalScoreTransformer, rank_scores

rng = np.random.default_rng(0)

# Returns of 200 stocks on three dates, each far more volatile than the last.
dates = np.repeat(np.arange("2024-03-04", "2024-03-07", dtype="datetime64[D]"), 200)
returns = rng.standard_t(3, 600) * np.repeat([0.002, 0.01, 0.05], 200)
signal = rank_scores(returns, "blom", groups=dates)
for date in np.unique(dates):
    today = dates == date
    print(f"{date}: sd of returns {returns[today].std():.3f}, of scores {signal[today].std():.3f}")

# Ore grades along a seam, drilled most densely where it is rich.
position = np.concatenate([rng.uniform(0, 100, 100), rng.uniform(80, 100, 300)])
grade = np.exp(position / 50 + 0.2 * rng.normal(size=400))
true_median = np.exp(1)

# Each cell of the seam gets the same total weight, however many holes it has.
cell = (position // 10).astype(int)
weights = 1 / np.bincount(cell)[cell]
declustered = NormalScoreTransformer("rankit", ties="midrank")
declustered.fit(grade[:, None], sample_weight=weights)

# Whatever is kriged or simulated on the Normal scale comes back as grades.
low, median, high = declustered.inverse_transform(norm.ppf([[0.1], [0.5], [0.9]])).ravel()
print(f"Median grade: {np.median(grade):.2f} as drilled, {median:.2f} declustered,", end=" ")
print(f"{true_median:.2f} in truth. The middle 80% runs from {low:.2f} to {high:.2f}.")
