"""The van der Waerden, Normal-scores, Savage and Kruskal–Wallis tests, and a tie correction."""

import numpy as np
from scipy import stats
from sklearn.datasets import load_iris

from sklearn_rankscores import rank_scores, tie_statistics


def k_sample_statistic(x, groups, scores):
    """Return the statistic that is chi-square with k − 1 degrees of freedom if groups agree."""
    a = np.asarray(rank_scores(x, scores))
    is_present = ~np.isnan(a)  # a missing value has no score
    a, groups = a[is_present], np.asarray(groups)[is_present]
    _, group, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    return (np.bincount(group, a - a.mean()) ** 2 / sizes).sum() / a.var(ddof=1)


X, species = load_iris(return_X_y=True)
width, n = X[:, 1], len(X)

for scores in "waerden", "exact", "savage", "rank":
    statistic = k_sample_statistic(width, species, scores)
    print(f"{scores:8} chi-square {statistic:.2f}, p = {stats.chi2.sf(statistic, 2):.1e}")

correction = 1 - 12 * tie_statistics(width).rank_variance / (n**3 - n)
print(f"Tie correction {correction:.6f}; SciPy's {stats.tiecorrect(stats.rankdata(width)):.6f}")
