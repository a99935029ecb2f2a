"""The largest relative error of each family against mpmath: ``python -m benchmarks.accuracy``."""

from collections.abc import Iterator

import numpy as np

from sklearn_rankscores import expected_normal_scores, rank_scores
from tests import precise

from .measure import print_machine, print_table

SIZES = [10, 1000, 10**5, 10**7]

# Quadrature is at its worst beside the median of the largest samples that it serves whole.
HARDEST_SIZES = range(249, 258)


def errors(family: str) -> Iterator[str]:
    rng = np.random.default_rng(0)
    for n in SIZES:
        scores = rank_scores(np.arange(n), family)
        log_uniform = np.exp(rng.uniform(0, np.log(n), 60)).astype(int)
        ranks = {*precise.telling_ranks(n), *log_uniform, *rng.integers(1, n, 40)}
        worst = max(
            precise.relative_error(scores[r - 1], precise.score(family, r, n)) for r in ranks
        )
        yield f"{worst:.1e}"


def worst_at_any_rank(n: int) -> float:
    lower_half = enumerate(expected_normal_scores(n)[: n // 2], start=1)
    return max(precise.relative_error(s, precise.score("exact", r, n)) for r, s in lower_half)


if __name__ == "__main__":
    print_machine("mpmath")
    header = ["Family", *(f"n = {n:,}" for n in SIZES)]
    families = ["exact", "blom", "tukey", "waerden", "rankit", "savage"]
    print_table("Relative error", header, ([f"`{name}`", *errors(name)] for name in families))
    reported = (
        [
            f"`{method}`",
            *(
                f"{expected_normal_scores(n, method=method, return_error=True)[1]:.1e}"
                for n in SIZES
            ),
        ]
        for method in ("exact", "royston")
    )
    print_table("Absolute error reported by return_error", header, reported)
    worst = max(map(worst_at_any_rank, HARDEST_SIZES))
    print(f"\nRelative error of `exact` at every rank, n in {HARDEST_SIZES}: {worst:.1e}")
