"""Zero-inflated and skewed columns, before and after. Saves before_and_after.png."""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.preprocessing import QuantileTransformer

from sklearn_rankscores import NormalScoreTransformer

rng = np.random.default_rng(0)
n = 2000
columns = {
    "Claims: 40% zeros": np.where(rng.random(n) < 0.4, 0, rng.gamma(2, 500, n)),
    "Income: skewed, capped": np.minimum(rng.lognormal(3.5, 0.8, n), 150),
}
X = np.column_stack(list(columns.values()))
quantiles = QuantileTransformer(output_distribution="normal")
views = {
    "Simulated data": (X, "0.55"),
    "QuantileTransformer": (quantiles.fit_transform(X), "tab:orange"),
    "NormalScoreTransformer": (NormalScoreTransformer().fit_transform(X), "tab:blue"),
}

figure, axes = plt.subplots(2, 3, figsize=(9, 3.8), sharey="row", layout="constrained")
for panels, (title, (table, colour)) in zip(axes.T, views.items(), strict=True):
    panels[0].set_title(title)
    for ax, name, values in zip(panels, columns, table.T, strict=True):
        summary = f"mean {values.mean():z.2f}, sd {values.std():.2f}"
        print(f"{title:23} {name:23} {summary}")
        ax.hist(values, bins=44, range=None if table is X else (-5.5, 5.5), color=colour)
        ax.text(0.97, 0.88, name if table is X else summary, ha="right", transform=ax.transAxes)
        ax.margins(y=0.25)
        ax.spines[["top", "right"]].set_visible(False)
figure.supylabel("Rows", fontsize="medium")
figure.savefig("before_and_after.png", dpi=110)
