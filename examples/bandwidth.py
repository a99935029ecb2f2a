"""One column's curve at several bandwidths. Saves bandwidth.png."""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_rankscores import NormalScoreTransformer

rng = np.random.default_rng(0)
x = np.sort(np.concatenate([rng.normal(2, 0.4, 200), rng.normal(8, 1.2, 100), [22]]))[:, None]

figure, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
curves = {b: NormalScoreTransformer(bandwidth=b).fit_transform(x) for b in (0, 0.5, 2, 10)}
for bandwidth, scores in curves.items():
    ax.plot(x, scores, label=f"bandwidth={bandwidth}")
ax.plot(x, np.full_like(x, -3.3), "|", color="0.4", alpha=0.4)
ax.set(xlabel="Value: two clusters and an outlier", ylabel="Normal score")
ax.spines[["top", "right"]].set_visible(False)
ax.legend(frameon=False)
figure.savefig("bandwidth.png", dpi=110)
