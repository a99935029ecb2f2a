"""A seed gives the draws that it gave in release 1.3, so that published analyses reproduce.

`data/seeded_draws.json` was written once, by that release: with its package first on the path,
run ``python -m tests.core.test_seeded_draws``. Never change the cases here, or those digests.
"""

import hashlib
import json
from functools import partial
from itertools import product

import numpy as np
import pytest
from scipy import sparse

from sklearn_rankscores import (
    GroupedScoreTransformer,
    RankScoreTransformer,
    match_quantiles,
    rank_scores,
)

from ..helpers import DATA

DIGESTS = DATA / "seeded_draws.json"
#: One block, stacks of short columns, and long columns that are a block each.
SHAPES = [(60, 3), (900, 7), (300, 500), (40_000, 3)]
RANDOM = {"ties": "random", "random_state": 7}


def scrambled(n, salt):
    """Return whole numbers that look random, and are the same under every NumPy."""
    steps = np.arange(salt, n + salt, dtype=np.uint64)
    return ((steps * steps * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(40)).astype(np.int64)


def of_a_function(X, weights, n_groups):
    # The groups differ much in size, so that they are stacked in several ways.
    labels = np.sqrt(scrambled(len(X), 2) % n_groups**2).astype(int) if n_groups else None
    return rank_scores(X, sample_weight=weights, groups=labels, **RANDOM)


def of_a_transformer(X, weights, container=np.asarray, **settings):
    model = RankScoreTransformer(**RANDOM, **settings)
    scores = model.fit_transform(container(X), None, weights)
    return scores.toarray() if sparse.issparse(scores) else scores


def of_groups(X, weights, reference):
    labels = np.sqrt(scrambled(len(X), 2) % 81).astype(int)
    model = GroupedScoreTransformer(RankScoreTransformer(**RANDOM), 0, reference=reference)
    return model.set_params(min_group_size=1).fit_transform(
        np.column_stack([labels, X]), None, weights
    )


CALLS = {
    "function": partial(of_a_function, n_groups=0),
    "3 groups": partial(of_a_function, n_groups=3),
    "40 groups": partial(of_a_function, n_groups=40),
    "transformer": of_a_transformer,
    "fuzz, descending": partial(of_a_transformer, fuzz=1, descending=True),
    "sparse": partial(of_a_transformer, container=sparse.csr_array),
    "non-zeros": partial(of_a_transformer, container=sparse.csc_array, ignore_implicit_zeros=True),
    "fitted groups": partial(of_groups, reference="fitted"),
    "batch": partial(of_groups, reference="batch"),
    "matching": lambda X, _: match_quantiles(X, np.arange(9.0), method="linear", **RANDOM),
}
CASES = [
    (call, shape, weighting, gaps)
    for call, shape, gaps in product(CALLS, SHAPES, ["full", "gaps"])
    for weighting in ["no weights", "whole", "quarters"]
    if call != "batch" or weighting == "no weights"
    # This has a group of one row of weight 0.75, which release 1.3 took for too small.
    if (call, shape, weighting) != ("fitted groups", (60, 3), "quarters")
]


def digest(call, shape, weighting, gaps):
    X = (scrambled(shape[0] * shape[1], 0) % 12 - 4).clip(0).reshape(shape) ** 1.5 // 1
    if gaps == "gaps":
        X[scrambled(X.size, 5).reshape(shape) % (3 + np.arange(shape[1]) % 5) == 0] = np.nan
    whole = 1 + scrambled(shape[0], 9) % 4
    weights = {"no weights": None, "whole": whole, "quarters": 0.5 + whole / 4}[weighting]
    # The offset keeps every score away from where a rounding could change its digits.
    digits = np.floor(1000 * np.nan_to_num(CALLS[call](X, weights), nan=-1) + np.pi)
    return hashlib.sha256(digits.astype("<i8").tobytes()).hexdigest()[:12]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_seed_gives_the_draws_of_release_1_3(case):
    assert digest(*case) == json.loads(DIGESTS.read_text())[str(case)]


if __name__ == "__main__":
    with DIGESTS.open("x") as file:
        json.dump({str(case): digest(*case) for case in CASES}, file, indent=0)
